"""What an engine returns: sizes, a dispatch, a cost and a proven bound on that cost."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.components import Plant, Sizes, Trade
from pypsa_nm100.model.system import System

OPTIMAL_GAP = 1e-6


@dataclass(frozen=True, eq=False)
class Dispatch:
    """One row for each component, in the System's order, and one column for each step.

    `output_mw` is after curtailment. `flow_mw` is measured at the sending end, positive when that is
    the line's `from` bus. `other_mw` is what components outside the System inject at each bus.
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


@dataclass(frozen=True)
class ModelSize:
    rows: int = 0
    columns: int = 0
    binaries: int = 0


@dataclass(frozen=True)
class ShadowPrices:
    """What the cost would fall by with one more tonne allowed, and with one more MWh from what emits."""

    co2_per_t: float = 0.0
    emitting_per_mwh: float = 0.0


@dataclass(frozen=True, eq=False)
class Solution:
    """`prices` is the cost of one more MWh at each bus and step. Only an LP has it, and `shadow_prices`."""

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

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.lower_bound)

    @property
    def status(self) -> str:
        """`optimal` only where the bound proves it; no engine can set this."""
        return "optimal" if self.gap <= OPTIMAL_GAP else "feasible"


def relative_gap(objective: float, lower_bound: float) -> float:
    excess = objective - lower_bound
    return 0.0 if excess <= 1e-9 else excess / max(abs(objective), 1e-9)


def emitters(system: System, dispatch: Dispatch) -> list[tuple[Plant | Trade, Array]]:
    """The plants and ties that emit or remove CO2, each with what it supplies. Exports earn no credit."""
    items: list[Plant | Trade] = [*system.plants, *system.trades]
    supplied_mw = [*dispatch.plant_mw, *dispatch.trade_mw.clip(0)]
    return [(item, mw) for item, mw in zip(items, supplied_mw, strict=True) if item.co2_t_per_mwh]


def co2_t(system: System, dispatch: Dispatch) -> float:
    return float(sum(item.co2_t_per_mwh * mw.sum() for item, mw in emitters(system, dispatch))) * system.step_hours


def cost_by_component(system: System, sizes: Sizes, dispatch: Dispatch) -> dict[str, float]:
    """The terms of objective (4)."""
    tau = system.step_hours
    costs = {str(key): size.cost * (sizes[key] - size.existing) for key, size in system.capacities.items()}
    for site, output_mw in zip(system.sites, dispatch.output_mw, strict=True):
        if site.variable_cost:
            costs[f"sites.{site.name}.running"] = site.variable_cost * output_mw.sum() * tau
    for plant, plant_mw in zip(system.plants, dispatch.plant_mw, strict=True):
        if plant.variable_cost.any():
            costs[f"plants.{plant.name}.running"] = plant.variable_cost @ plant_mw * tau
    for store, discharge_mw in zip(system.stores, dispatch.discharge_mw, strict=True):
        if store.variable_cost:
            costs[f"storage.{store.name}.running"] = store.variable_cost * discharge_mw.sum() * tau
    for trade, trade_mw in zip(system.trades, dispatch.trade_mw, strict=True):
        if trade.price.any():
            costs[f"trade.{trade.name}"] = trade.price @ trade_mw * tau
    if system.emissions.price_per_t:
        costs["emissions"] = system.emissions.price_per_t * co2_t(system, dispatch)
    if system.curtailment.cost is not None:
        curtailed_mw = np.sum(system.available_mw(sizes) - dispatch.output_mw, axis=0)
        costs["curtailment"] = system.curtailment.cost @ curtailed_mw * tau
    if system.backup and system.backup.price.any():
        costs["backup"] = system.backup.price @ dispatch.unserved_mw.sum(axis=0) * tau
    return {name: float(cost) for name, cost in costs.items()}


def total_cost(system: System, sizes: Sizes, dispatch: Dispatch) -> float:
    return sum(cost_by_component(system, sizes, dispatch).values())
