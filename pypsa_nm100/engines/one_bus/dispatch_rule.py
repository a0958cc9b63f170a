"""The dispatch rule for one bus and one store, which all engines share.

Charge from surplus as early as possible, import only what is needed, export what would be
curtailed, and end on the boundary state.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pypsa_nm100.engines.one_bus.form import BOUNDARY, CHARGE, DISCHARGE, ENERGY, SITES, OneBus
from pypsa_nm100.model.arrays import Array, Index
from pypsa_nm100.model.components import Sizes
from pypsa_nm100.model.solution import Dispatch
from pypsa_nm100.model.system import System

# A flow below this share of the peak demand is rounding error.
_NOISE_SHARE_OF_PEAK = 1e-11


class Corridor(NamedTuple):
    """Bounds on the store's net inflow in each step, and on each of its states."""

    least_mw: Array
    most_mw: Array
    low_mwh: Array
    high_mwh: Array


class Sources(NamedTuple):
    """What can meet the load: the sites that share each running cost, the tie, and backup.

    `cost` has a row for each, in that order, and `of_site` gives each site's row.
    """

    cost: Array
    of_site: Index


def corridor(problem: OneBus, point: Array) -> Corridor:
    """Find all that the constraints allow."""
    generation_mw = point[SITES] @ problem.profiles
    least_mw = np.maximum(problem.least_inflow_mw(generation_mw), -point[DISCHARGE])
    most_mw = np.minimum(generation_mw - problem.residual_mw, point[CHARGE])
    return Corridor(least_mw, most_mw, *problem.state_limits_mwh(point))


def point_of(problem: OneBus, sizes: Sizes, boundary_mwh: float) -> Array:
    """Make a point of some sizes. `boundary_mwh` counts only if the store is cyclic."""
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
    surplus_mw = available_mw.sum(axis=0) - problem.demand_mw
    soe_mwh = _states_mwh(problem, within, np.clip(surplus_mw, within.least_mw, within.most_mw))
    change_mw = (soe_mwh[1:] - problem.retention * soe_mwh[:-1]) / problem.step_hours
    if_charging_mw = change_mw / store.charge_efficiency
    inflow_mw = np.maximum(if_charging_mw, change_mw * store.discharge_efficiency)
    inflow_mw = np.clip(inflow_mw, within.least_mw, within.most_mw)
    inflow_mw[np.abs(inflow_mw) < _NOISE_SHARE_OF_PEAK * problem.scale_mw] = 0.0
    output_mw, trade_mw, unserved_mw = _supply(problem, available_mw, problem.demand_mw + inflow_mw)
    no_rows = np.zeros((0, problem.steps))

    def table(row: Array, parts: tuple[Any, ...]) -> Array:
        return row[np.newaxis] if parts else no_rows

    return Dispatch(
        output_mw=output_mw,
        charge_mw=table(np.maximum(inflow_mw, 0.0), system.stores),
        discharge_mw=table(np.maximum(-inflow_mw, 0.0), system.stores),
        soe_mwh=table(soe_mwh[1:], system.stores),
        trade_mw=table(trade_mw, system.trades),
        flow_mw=no_rows,
        unserved_mw=table(unserved_mw, system.buses),
        other_mw=np.zeros((1, problem.steps)),
        plant_mw=no_rows,
        spill_mw=table(np.zeros(problem.steps), system.stores),
    )


def source_costs(system: System, price: Array) -> Sources:
    """List the sources' costs per MWh in each step, with the tie's at `price`."""
    site_costs, of_site = np.unique([s.variable_cost for s in system.sites], return_inverse=True)
    backup = system.backup.price if system.backup else np.zeros(system.steps)
    rows = [np.full(system.steps, cost) for cost in site_costs]
    return Sources(np.array([*rows, price, backup], dtype=float), of_site)


def _states_mwh(problem: OneBus, within: Corridor, wanted_mw: Array) -> Array:
    """Follow the wanted inflow, but stay in the states from which the rest is feasible.

    The loops use lists and plain comparisons, because min() and max() would triple their time.
    """
    keep = problem.retention
    least = problem.stored_mwh(within.least_mw).tolist()
    most = problem.stored_mwh(within.most_mw).tolist()

    # Backwards: narrow each state's limits to those from which the next state's can be reached.
    lowest, highest = within.low_mwh.tolist(), within.high_mwh.tolist()
    low, high = lowest[-1], highest[-1]
    for k in range(problem.steps - 1, -1, -1):
        low, high = (low - most[k]) / keep, (high - least[k]) / keep
        bottom, top = lowest[k], highest[k]
        if low < bottom:
            low = bottom
        elif low > top:
            low = top
        if high > top:
            high = top
        elif high < bottom:
            high = bottom
        lowest[k], highest[k] = low, high

    state = lowest[0]
    states = [state]
    wanted = problem.stored_mwh(wanted_mw).tolist()
    for change, low, high, down, up in zip(
        wanted, lowest[1:], highest[1:], least, most, strict=True
    ):
        kept = keep * state
        state = kept + change
        if state < low:
            state = low if low < kept + up else kept + up
        elif state > high:
            state = high if high > kept + down else kept + down
        states.append(state)
    return np.asarray(np.clip(np.array(states), within.low_mwh, within.high_mwh))


def _supply(problem: OneBus, available_mw: Array, load_mw: Array) -> tuple[Array, Array, Array]:
    """Meet the load in merit order. Return the MW of the sites, of the tie and of backup."""
    cost, source_of_site = source_costs(problem.system, problem.price)
    export_mw = problem.export_limit_mw(available_mw.sum(axis=0))
    of_sites_mw = [available_mw[source_of_site == i].sum(axis=0) for i in range(len(cost) - 2)]
    backup_mw = problem.demand_mw if problem.system.backup else np.zeros(problem.steps)
    # The tie starts from its full export.
    limit_mw = np.array([*of_sites_mw, problem.import_mw + export_mw, backup_mw])
    used_mw = np.empty_like(limit_mw)
    for source in range(len(cost)):
        # On equal cost the earlier source goes first.
        earlier, later = slice(source), slice(source + 1, None)
        ahead_mw = np.sum(limit_mw[earlier] * (cost[earlier] <= cost[source]), axis=0)
        ahead_mw += np.sum(limit_mw[later] * (cost[later] < cost[source]), axis=0)
        used_mw[source] = np.clip(load_mw + export_mw - ahead_mw, 0.0, limit_mw[source])
    used_share = np.divide(used_mw, limit_mw, out=np.zeros_like(used_mw), where=limit_mw > 0)
    *_, by_tie_mw, by_backup_mw = used_mw
    return available_mw * used_share[source_of_site], by_tie_mw - export_mw, by_backup_mw
