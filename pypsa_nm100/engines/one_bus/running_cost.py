"""Cuts on the running cost of a design: trade, variable costs and unserved energy.

That cost is convex in the sizes. Any values of stored energy give a linear bound on it (its
Lagrangian), and the optimal ones make the bound touch.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pypsa_nm100.engines.one_bus.dispatch_rule import Corridor, corridor, merit_order
from pypsa_nm100.engines.one_bus.form import BOUNDARY, CHARGE, DISCHARGE, ENERGY, RUNNING, SITES, Cut, OneBus
from pypsa_nm100.engines.one_bus.sizing_lp import Master
from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.components import Backup
from pypsa_nm100.model.system import System

_TIE = 1e-10


def obstacle(system: System) -> str | None:
    """Why these cuts would not be exact, if they would not."""
    if system.curtailment.cost is not None:
        return "curtailment has a cost"
    if any(trade.export_fraction is not None for trade in system.trades):
        return "exports are limited by generation while energy has a price"
    if any(np.any((trade.price < 0) & (trade.import_mw > system.demand_mw)) for trade in system.trades):
        return "imports at a negative price can exceed demand"
    capped = system.backup and math.isfinite(system.backup.max_mwh)
    if system.backup and capped and (replace(system, backup=None).priced or np.ptp(system.backup.price)):
        return "a supply target is combined with running costs"
    return None


def running_cut(
    master: Master, point: Array, row: Array, constant: float, sensitivity: Callable[[], tuple[int, Array]]
) -> list[Cut]:
    """The cut that puts the running cost above `row @ point + constant`, if the point breaks it."""
    size = abs(cost := row @ point + constant)
    if master.upper[RUNNING] == np.inf:
        size += master.cost[:RUNNING] @ point[:RUNNING] / master.cost[RUNNING]
    if cost - point[RUNNING] <= max(1e-9 * size, 2e-9 * master.problem.scale_mw):
        return []
    row = -row
    row[RUNNING] = 1.0
    return [Cut(row, constant, sensitivity)]


class RunningCost:
    def __init__(self, problem: OneBus, master: Master) -> None:
        self._problem, self._master = problem, master
        system, backup = problem.system, problem.system.backup
        if backup and math.isfinite(backup.max_mwh):
            # Under a supply target the column counts unserved MWh, and the target bounds it.
            system, unit = replace(system, backup=Backup(np.ones(problem.steps))), 1.0
            tiers, cost = merit_order(system, problem.price)
            master.price_running(float(backup.price[0]), 0.0, backup.max_mwh)
        else:
            tiers, cost = merit_order(system, problem.price)
            weights = np.sort(master.cost[master.cost > 0])
            typical = float(weights[(len(weights) - 1) // 2]) if len(weights) else 0.0
            unit = max(float(np.abs(cost).max()), typical, problem.store.variable_cost)
            unit = unit or 1.0
            earned = np.maximum(problem.price * problem.export_mw, -problem.price * problem.import_mw)
            master.price_running(unit, -float(earned.sum()) * problem.step_hours / unit, np.inf)
        self.unit = unit
        self._cost, self._wear = cost / unit, problem.store.variable_cost / unit
        self._tier_of = np.array([tiers.index(site.variable_cost) for site in system.sites], dtype=int)
        self._in_tier = self._tier_of == np.arange(len(tiers))[:, None]
        self._order = np.argsort(self._cost, axis=0, kind="stable")
        self._sorted_cost = np.take_along_axis(self._cost, self._order, axis=0)
        self._fixed_limits_mw = np.array([problem.import_mw + problem.export_mw, problem.demand_mw * bool(backup)])
        self._load_mw = problem.demand_mw + problem.export_mw
        store = problem.store
        self._slopes = np.concatenate(
            [(self._sorted_cost - self._wear) * store.discharge_efficiency, self._sorted_cost / store.charge_efficiency]
        )

    def __call__(self, point: Array) -> list[Cut]:
        row, constant, _ = self.lagrangian(point)
        return running_cut(self._master, point, row, constant, lambda: (0, self.lagrangian(point)[2]))

    def _inflows_mw(self, point: Array) -> Array:
        """The store's inflow with no source in use, then with each further source of the merit order."""
        limits_mw = np.concatenate([self._in_tier * point[SITES] @ self._problem.profiles, self._fixed_limits_mw])
        steps = np.concatenate([-self._load_mw[None], np.take_along_axis(limits_mw, self._order, axis=0)])
        return np.cumsum(steps, axis=0)

    def _values(self, point: Array, inflows_mw: Array) -> Array:
        from pypsa_nm100.engines.one_bus.water_values import water_values  # numba loads only when needed

        problem, store = self._problem, self._problem.store
        out_mwh = np.clip(inflows_mw, -point[DISCHARGE], 0) * (problem.step_hours / store.discharge_efficiency)
        in_mwh = np.clip(inflows_mw, 0, point[CHARGE]) * (problem.step_hours * store.charge_efficiency)
        lengths = np.concatenate([np.diff(out_mwh, axis=0), np.diff(in_mwh, axis=0)])
        low, high = problem.state_limits_mwh(point)
        values: Array = water_values(self._slopes, lengths, out_mwh[0], low, high, problem.retention)
        return values

    def _marginal_cost(self, inflows_mw: Array, at_mw: float, beyond: float) -> Array:
        """The cost of the source on the margin at one inflow, or `beyond` once all are used up."""
        found = np.full(self._problem.steps, beyond)
        for cost, reach_mw in zip(self._sorted_cost[::-1], inflows_mw[:0:-1], strict=True):
            np.copyto(found, cost, where=reach_mw >= at_mw)
        found[inflows_mw[0] >= at_mw] = -np.inf
        return found

    def lagrangian(self, point: Array) -> tuple[Array, float, Array]:
        """The bound's row and constant, in multiples of `unit`, and its rise per MW of demand."""
        problem, store, tau = self._problem, self._problem.store, self._problem.step_hours
        inflows_mw = self._inflows_mw(point)
        value = self._values(point, inflows_mw)
        buy_below, sell_above = (value * store.charge_efficiency, self._wear + value / store.discharge_efficiency)
        price = np.minimum(np.maximum(self._marginal_cost(inflows_mw, 0.0, np.inf), buy_below), sell_above)
        price = np.maximum(price, self._marginal_cost(inflows_mw, -point[DISCHARGE], float(self._cost.max())))
        at_rating = self._marginal_cost(inflows_mw, point[CHARGE], np.inf)
        price = np.minimum(price, np.maximum(at_rating, self._sorted_cost[0]))
        rent = np.maximum(price - self._cost, 0.0)
        row = np.zeros(problem.width)
        row[SITES] = -tau * np.einsum("sk,sk->s", problem.profiles, rent[self._tier_of])
        # Supply beyond demand never costs less than zero, so a worthless store is never charged.
        row[CHARGE] = -tau * np.sum(np.maximum(buy_below - price, 0.0), where=value > 0)
        row[DISCHARGE] = -tau * np.maximum(price - sell_above, 0.0).sum()
        drop = value[:-1] - problem.retention * value[1:]
        row[ENERGY] = drop @ np.where(drop > 0, problem.min_soe[1:-1], problem.max_soe[1:-1])
        row[BOUNDARY] = value[-1] - problem.retention * value[0]
        constant = price @ self._load_mw - self._cost[-2] @ problem.export_mw
        constant -= np.sum(rent[-2:] * self._fixed_limits_mw)
        return row, float(tau * constant), tau * (price - rent[-1] * bool(problem.system.backup))

    def cheapest(self, point: Array) -> Corridor:
        """The corridor that holds exactly the dispatches of least running cost."""
        problem, store = self._problem, self._problem.store
        inflows_mw = self._inflows_mw(point)
        value = self._values(point, inflows_mw)
        tie = _TIE * np.abs(value) + 1e-15

        def inflow_mw(shift: Array) -> Array:
            def reach_mw(price: Array) -> Array:
                sources = np.sum(self._sorted_cost <= price + shift, axis=0, keepdims=True)
                return np.asarray(np.take_along_axis(inflows_mw, sources, axis=0)[0])

            charge_mw = np.clip(reach_mw(value * store.charge_efficiency), 0.0, point[CHARGE])
            return charge_mw + np.clip(
                reach_mw(self._wear + value / store.discharge_efficiency), -point[DISCHARGE], 0.0
            )

        allowed = corridor(problem, point)
        drop = np.concatenate([[0.0], value[:-1] - problem.retention * value[1:], [0.0]])
        margin = np.append(tie, 0.0)
        return Corridor(
            inflow_mw(-tie),
            inflow_mw(tie),
            np.where(drop < -margin, allowed.high_mwh, allowed.low_mwh),
            np.where(drop > margin, allowed.low_mwh, allowed.high_mwh),
        )
