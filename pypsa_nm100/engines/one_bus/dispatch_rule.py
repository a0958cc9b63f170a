"""The dispatch rule for one bus and one store, shared by all engines.

Charge from surplus as early as possible, import only what is needed, export what would be curtailed,
and end on the boundary state.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pypsa_nm100.engines.one_bus.form import BOUNDARY, CHARGE, DISCHARGE, ENERGY, SITES, OneBus
from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.components import Sizes
from pypsa_nm100.model.solution import Dispatch
from pypsa_nm100.model.system import System


class Corridor(NamedTuple):
    """Bounds on the store's net inflow in each step, and on each of its states."""

    least_mw: Array
    most_mw: Array
    low_mwh: Array
    high_mwh: Array


def corridor(problem: OneBus, point: Array) -> Corridor:
    """All that the constraints allow."""
    generation_mw = point[SITES] @ problem.profiles
    return Corridor(
        np.maximum(problem.least_inflow_mw(generation_mw)[0], -point[DISCHARGE]),
        np.minimum(generation_mw - problem.residual_mw, point[CHARGE]),
        *problem.state_limits_mwh(point),
    )


def point_of(problem: OneBus, sizes: Sizes, boundary_mwh: float) -> Array:
    point = np.zeros(problem.width)
    for key, column in problem.columns.items():
        point[column] = sizes[key]
    if problem.store.charge_power is None:
        point[CHARGE] = point[DISCHARGE]
    share = problem.store.boundary_soe
    point[BOUNDARY] = boundary_mwh if share is None else share * point[ENERGY]
    return point


def run_rule(problem: OneBus, point: Array, within: Corridor | None = None) -> Dispatch:
    """Apply the rule, inside a narrower corridor where prices have already decided part of it."""
    system, store = problem.system, problem.store
    within = within or corridor(problem, point)
    available_mw = point[SITES, None] * problem.profiles
    wanted_mw = np.clip(available_mw.sum(axis=0) - problem.demand_mw, within.least_mw, within.most_mw)
    soe_mwh = _walk(problem, within, wanted_mw)
    change_mw = (soe_mwh[1:] - problem.retention * soe_mwh[:-1]) / problem.step_hours
    inflow_mw = np.maximum(change_mw / store.charge_efficiency, change_mw * store.discharge_efficiency)
    inflow_mw = np.clip(inflow_mw, within.least_mw, within.most_mw)
    inflow_mw[np.abs(inflow_mw) < 1e-11 * problem.scale_mw] = 0.0
    output_mw, trade_mw, unserved_mw = _supply(problem, available_mw, problem.demand_mw + inflow_mw)
    stores, trades = len(system.stores), len(system.trades)
    return Dispatch(
        output_mw=output_mw,
        charge_mw=np.maximum(inflow_mw, 0.0)[None][:stores],
        discharge_mw=np.maximum(-inflow_mw, 0.0)[None][:stores],
        soe_mwh=soe_mwh[None, 1:][:stores],
        trade_mw=trade_mw[None][:trades],
        flow_mw=np.zeros((0, problem.steps)),
        unserved_mw=unserved_mw[None],
        other_mw=np.zeros((1, problem.steps)),
        plant_mw=np.zeros((0, problem.steps)),
    )


def _walk(problem: OneBus, within: Corridor, wanted_mw: Array) -> Array:
    """A backward pass finds the states from which the rest is feasible; a forward pass stays in them."""
    keep = problem.retention
    least, most = problem.stored_mwh(within.least_mw).tolist(), problem.stored_mwh(within.most_mw).tolist()
    floor, roof = within.low_mwh.tolist(), within.high_mwh.tolist()
    low, high = floor[-1], roof[-1]
    # Plain comparisons, because min() and max() would triple the time of both loops.
    for k in range(problem.steps - 1, -1, -1):
        low, high = (low - most[k]) / keep, (high - least[k]) / keep
        bottom, top = floor[k], roof[k]
        floor[k] = low = bottom if low < bottom else top if low > top else low
        roof[k] = high = top if high > top else bottom if high < bottom else high
    state = floor[0]
    states = [state]
    for change, low, high, down, up in zip(
        problem.stored_mwh(wanted_mw).tolist(), floor[1:], roof[1:], least, most, strict=True
    ):
        kept = keep * state
        state = kept + change
        if state < low:
            state = low if low < kept + up else kept + up
        elif state > high:
            state = high if high > kept + down else kept + down
        states.append(state)
    return np.asarray(np.clip(np.array(states), within.low_mwh, within.high_mwh))


def merit_order(system: System, price: Array) -> tuple[list[float], Array]:
    """The sites' distinct running costs, and each source's cost: those sites, then trade, then backup."""
    tiers = sorted({site.variable_cost for site in system.sites})
    backup = system.backup.price if system.backup else np.zeros(system.steps)
    return tiers, np.array([*(np.full(system.steps, tier) for tier in tiers), price, backup])


def _supply(problem: OneBus, available_mw: Array, load_mw: Array) -> tuple[Array, Array, Array]:
    """Meet the load from the cheapest source first. Trade starts from its full export."""
    system = problem.system
    tiers, cost = merit_order(system, problem.price)
    tier_of = np.array([tiers.index(site.variable_cost) for site in system.sites], dtype=int)
    export_mw = problem.export_limit_mw(available_mw.sum(axis=0))
    limit_mw = np.array(
        [
            *(available_mw[tier_of == tier].sum(axis=0) for tier in range(len(tiers))),
            problem.import_mw + export_mw,
            problem.demand_mw * bool(system.backup),
        ]
    )
    used_mw = np.empty_like(limit_mw)
    for source in range(len(cost)):
        # On equal cost the earlier source goes first.
        ahead_mw = np.sum(limit_mw[:source] * (cost[:source] <= cost[source]), axis=0)
        ahead_mw += np.sum(limit_mw[source + 1 :] * (cost[source + 1 :] < cost[source]), axis=0)
        used_mw[source] = np.clip(load_mw + export_mw - ahead_mw, 0.0, limit_mw[source])
    share = np.divide(used_mw, limit_mw, out=np.zeros_like(used_mw), where=limit_mw > 0)
    return available_mw * share[tier_of], used_mw[-2] - export_mw, used_mw[-1]
