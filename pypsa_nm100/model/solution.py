"""What an engine returns: sizes, a dispatch, a cost and a proven bound on that cost."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.components import Plant, Sizes, Trade
from pypsa_nm100.model.standard import Judgement
from pypsa_nm100.model.system import System

# A cost within this share of its bound is called optimal.
OPTIMAL_GAP = 1e-6
# So is one within this much, in the cost's own unit, since a share of zero means nothing.
NEGLIGIBLE_COST = 1e-9


@dataclass(frozen=True, eq=False)
class Dispatch:
    """Tables with a row for each component, in the System's order, and a column for each step.

    `output_mw` is the sites', after curtailment. `trade_mw` is positive for imports. `flow_mw`
    is measured at the sending end, and is positive when that is the line's `from_bus`.
    `unserved_mw` and `other_mw` have a row for each bus. The second is what components outside
    the System inject there. `spill_mw` is the part of each store's inflow that it does not keep.
    """

    output_mw: Array
    charge_mw: Array
    discharge_mw: Array
    soe_mwh: Array
    trade_mw: Array
    flow_mw: Array
    unserved_mw: Array
    other_mw: Array
    plant_mw: Array
    spill_mw: Array


@dataclass(frozen=True)
class ModelSize:
    """How large the program was that an engine solved."""

    rows: int = 0
    columns: int = 0
    binaries: int = 0


@dataclass(frozen=True, eq=False)
class ShadowPrices:
    """The fall in cost if one more tonne is allowed, or one more MWh from what emits.

    With reserves, it also has the cost of holding one more MW for an hour, in each step. The last
    is for one more MWh from what is not renewable.
    """

    co2_per_t: float = 0.0
    emitting_per_mwh: float = 0.0
    reserve_per_mw_hour: Array | None = None
    non_renewable_per_mwh: float = 0.0


@dataclass(frozen=True, eq=False)
class Solution:
    """A design with its dispatch.

    `prices` is the cost of one more MWh at each bus and step. Only an LP has it, and
    `shadow_prices`. `other_cost` is the part of the objective that is outside the System.
    A design that was sized to a standard has a `judgement`. In a year of a pathway, the objective
    also has the `standing_costs` of what exists by then, by the names of `cost_by_component`.
    """

    sizes: Sizes
    dispatch: Dispatch
    objective: float
    lower_bound: float
    engine: str
    solve_seconds: float = 0.0
    prices: Array | None = None
    model_size: ModelSize = ModelSize()
    other_cost: float = 0.0
    shadow_prices: ShadowPrices = ShadowPrices()
    notes: tuple[str, ...] = ()
    judgement: Judgement | None = None
    standing_costs: dict[str, float] = field(default_factory=dict)

    @property
    def gap(self) -> float:
        """The share of the cost by which it may be above the optimum."""
        return relative_gap(self.objective, self.lower_bound)

    @property
    def status(self) -> str:
        """The status, which is `optimal` only where the bound proves it. No engine can set this."""
        if self.judgement:
            return "estimated"
        return "optimal" if self.gap <= OPTIMAL_GAP else "feasible"


def relative_gap(objective: float, lower_bound: float) -> float:
    """Return how far a cost is above a bound, as a share of the cost. It is 0 if not above."""
    excess = objective - lower_bound
    if excess <= NEGLIGIBLE_COST:
        return 0.0
    return excess / max(abs(objective), NEGLIGIBLE_COST)


def emitters(system: System, dispatch: Dispatch) -> list[tuple[Plant | Trade, Array]]:
    """List the plants and ties that emit or remove CO2, each with the MW that it supplies."""
    items: list[Plant | Trade] = [*system.plants, *system.trades]
    supplied_mw = [*dispatch.plant_mw, *dispatch.trade_mw.clip(0)]  # exports earn no credit
    return [(item, mw) for item, mw in zip(items, supplied_mw, strict=True) if item.co2_t_per_mwh]


def co2_t(system: System, dispatch: Dispatch) -> float:
    """Add up the net tonnes emitted over the horizon."""
    t_per_hour = sum(item.co2_t_per_mwh * mw.sum() for item, mw in emitters(system, dispatch))
    return float(t_per_hour) * system.step_hours


def cost_by_component(system: System, sizes: Sizes, dispatch: Dispatch) -> dict[str, float]:
    """Work out the terms of the objective, (4), by dotted names such as `plants.gas.running`."""
    step_hours = system.step_hours
    costs = {}
    for key, size in system.capacities.items():
        kept, added = size.makeup(sizes[key])
        costs[str(key)] = size.cost * added
        if size.retirable:
            costs[f"{key.group}.{key.name}.keeping"] = size.keep_cost * kept
    for site, output_mw in zip(system.sites, dispatch.output_mw, strict=True):
        if site.variable_cost:
            costs[f"sites.{site.name}.running"] = site.variable_cost * output_mw.sum() * step_hours
    for plant, plant_mw in zip(system.plants, dispatch.plant_mw, strict=True):
        if plant.variable_cost.any():
            costs[f"plants.{plant.name}.running"] = plant.variable_cost @ plant_mw * step_hours
    for store, discharge_mw in zip(system.stores, dispatch.discharge_mw, strict=True):
        if store.variable_cost:
            per_hour = store.variable_cost * discharge_mw.sum()
            costs[f"storage.{store.name}.running"] = per_hour * step_hours
    for trade, trade_mw in zip(system.trades, dispatch.trade_mw, strict=True):
        if trade.price.any():
            costs[f"trade.{trade.name}"] = trade.price @ trade_mw * step_hours
    if system.emissions.price_per_t:
        costs["emissions"] = system.emissions.price_per_t * co2_t(system, dispatch)
    if system.curtailment.cost is not None:
        curtailed_mw = np.sum(system.available_mw(sizes) - dispatch.output_mw, axis=0)
        costs["curtailment"] = system.curtailment.cost @ curtailed_mw * step_hours
    if system.backup and system.backup.price.any():
        costs["backup"] = system.backup.price @ dispatch.unserved_mw.sum(axis=0) * step_hours
    return {name: float(cost) for name, cost in costs.items()}


def itemised_costs(system: System, solution: Solution) -> dict[str, float]:
    """Give all terms of a solution's objective but its `other_cost`."""
    costs = cost_by_component(system, solution.sizes, solution.dispatch)
    for name, cost in solution.standing_costs.items():
        costs[name] = costs.get(name, 0.0) + cost
    return costs


def total_cost(system: System, sizes: Sizes, dispatch: Dispatch) -> float:
    """Work out the objective, (4)."""
    return sum(cost_by_component(system, sizes, dispatch).values())
