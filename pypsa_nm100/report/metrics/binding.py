"""The spells that size a system, found from its prices."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.solution import Solution
from pypsa_nm100.model.spells import runs, span, stamp
from pypsa_nm100.model.system import System

_SPELL_BRIDGE_HOURS = 12  # hours at the charging limit have no price, yet belong to the spell


def mean_price(system: System, prices: Array) -> Array:
    """Over the buses, weighted by their demand."""
    weights = np.array([bus.demand_mw.mean() for bus in system.buses]).clip(0) + 1e-12
    return np.asarray(weights @ prices / weights.sum())


def binding_steps(system: System, solution: Solution) -> list[tuple[slice, float]]:
    """The spells that size the system, dearest first, each with the cost of one more MW throughout it.

    A step counts when its price is above anything that running costs alone could explain.
    """
    if solution.prices is None:
        return []
    price = mean_price(system, solution.prices)
    running = [0.0, *(site.variable_cost for site in system.sites)]
    # What emits also pays for its tonnes, and for its part of the limits.
    per_t, per_mwh = (
        system.emissions.price_per_t + solution.shadow_prices.co2_per_t,
        solution.shadow_prices.emitting_per_mwh,
    )
    fuels = [(p.variable_cost, p.co2_t_per_mwh) for p in system.plants] + [
        (t.price, t.co2_t_per_mwh) for t in system.trades
    ]
    running += [cost.max() + rate * per_t + per_mwh * (rate > 0) for cost, rate in fuels]
    worst_trip = min(
        (store.charge_efficiency * store.discharge_efficiency for store in system.stores),
        default=1.0,
    )
    ordinary = max(running) / worst_trip + max(
        (store.variable_cost for store in system.stores), default=0.0
    )
    scarce = price > ordinary * (1 + 1e-6) + 1e-9 * np.abs(price).max()
    spells = [
        (steps, float(price[steps].sum()) * system.step_hours)
        for steps in runs(scarce, int(_SPELL_BRIDGE_HOURS / system.step_hours))
    ]
    return sorted(spells, key=lambda spell: -spell[1])


def binding_spells(system: System, solution: Solution) -> pd.DataFrame:
    generation_mw = system.available_mw(solution.sizes).sum(axis=0)
    return pd.DataFrame(
        dict(zip(("start", "end"), map(stamp, span(system, steps)), strict=True))
        | {
            "hours": (steps.stop - steps.start) * system.step_hours,
            "mean_demand_mw": system.demand_mw[steps].mean(),
        }
        | {"mean_generation_mw": generation_mw[steps].mean(), "cost_of_one_more_mw": cost}
        for steps, cost in binding_steps(system, solution)[:50]
    )
