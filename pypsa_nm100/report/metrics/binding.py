"""The spells that size a system, found from its prices."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.components import Plant, Trade
from pypsa_nm100.model.solution import Solution
from pypsa_nm100.model.spells import runs, span, stamp
from pypsa_nm100.model.system import System

# Hours at the charging limit have no price, yet belong to the spell around them.
_SPELL_BRIDGE_HOURS = 12
# The table is for reading, and later spells add little.
_MOST_LISTED = 50
# With this weight for every bus, a system with no demand gets the plain mean.
_LEAST_WEIGHT_MW = 1e-12
# A solver's prices are off by these shares of themselves, and of the largest.
_PRICE_ERROR = 1e-6
_PRICE_NOISE = 1e-9


class BindingSpell(NamedTuple):
    """A run of scarce steps, and what one more MW of demand all through it would cost."""

    steps: slice
    cost_of_one_more_mw: float


def bus_weights(mean_demand_mw: Array) -> Array:
    """Weigh the buses' prices by their mean demand."""
    return np.asarray(mean_demand_mw.clip(0) + _LEAST_WEIGHT_MW)


def mean_price(system: System, prices: Array) -> Array:
    """Average each step's prices over the buses, weighted by their mean demand."""
    weights = bus_weights(np.array([bus.demand_mw.mean() for bus in system.buses]))
    return np.asarray(weights @ prices / weights.sum())


def binding_spells(system: System, solution: Solution) -> list[BindingSpell]:
    """Find the spells that size the system, dearest first.

    A step counts when its price is above anything that running costs alone could explain.
    """
    if solution.prices is None:
        return []
    price = mean_price(system, solution.prices)
    threshold = _dearest_ordinary_price(system, solution) * (1 + _PRICE_ERROR)
    is_scarce = price > threshold + _PRICE_NOISE * np.abs(price).max()
    spells = [
        BindingSpell(steps, float(price[steps].sum()) * system.step_hours)
        for steps in runs(is_scarce, int(_SPELL_BRIDGE_HOURS / system.step_hours))
    ]
    return sorted(spells, key=lambda spell: -spell.cost_of_one_more_mw)


def spells_table(system: System, solution: Solution) -> pd.DataFrame:
    """Tabulate the dearest binding spells, with their demand and generation."""
    generation_mw = system.available_mw(solution.sizes).sum(axis=0)
    rows = []
    for steps, cost in binding_spells(system, solution)[:_MOST_LISTED]:
        start, end = span(system, steps)
        row = {
            "start": stamp(start),
            "end": stamp(end),
            "hours": (steps.stop - steps.start) * system.step_hours,
            "mean_demand_mw": system.demand_mw[steps].mean(),
            "mean_generation_mw": generation_mw[steps].mean(),
            "cost_of_one_more_mw": cost,
        }
        rows.append(row)
    return pd.DataFrame(rows)


def _dearest_ordinary_price(system: System, solution: Solution) -> float:
    """Price a MWh from the dearest source, by way of the store that loses the most."""
    shadow = solution.shadow_prices
    per_t = system.emissions.price_per_t + shadow.co2_per_t

    def with_emissions(cost: Array, supplier: Plant | Trade) -> float:
        for_shares = shadow.emitting_per_mwh if supplier.co2_t_per_mwh > 0 else 0.0
        for_shares += 0.0 if supplier.renewable else shadow.non_renewable_per_mwh
        return float(cost.max() + supplier.co2_t_per_mwh * per_t + for_shares)

    costs = [0.0]
    costs += [site.variable_cost for site in system.sites]
    costs += [with_emissions(plant.variable_cost, plant) for plant in system.plants]
    costs += [with_emissions(tie.price, tie) for tie in system.trades]
    round_trips = [store.charge_efficiency * store.discharge_efficiency for store in system.stores]
    store_costs = [store.variable_cost for store in system.stores]
    return max(costs) / min(round_trips, default=1.0) + max(store_costs, default=0.0)
