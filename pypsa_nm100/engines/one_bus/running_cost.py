"""Cuts on the running cost of a design: trade, variable costs and unserved energy.

That cost is convex in the sizes. Any values of stored energy give a linear bound on it, which is
its Lagrangian, and the optimal values make that bound touch.

In each step the *sources* are the sites, by their running costs, then the tie, and then backup.
The tie is counted from its full export, so that its use is never negative. Taking the sources in
merit order, each one raises what can flow into the store.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pypsa_nm100.engines.one_bus.dispatch_rule import Corridor, corridor, source_costs
from pypsa_nm100.engines.one_bus.form import (
    BOUNDARY,
    CHARGE,
    DISCHARGE,
    ENERGY,
    RUNNING,
    SITES,
    Cut,
    OneBus,
    Sensitivity,
)
from pypsa_nm100.engines.one_bus.sizing_lp import Master
from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.components import Backup
from pypsa_nm100.model.system import System

# The last two sources.
_TIE, _BACKUP = -2, -1
# Prices within this share of each other are equal, and so are any two below the second figure.
_EQUAL_SHARE = 1e-10
_ZERO_PRICE = 1e-15
# A point may be below its cut by this share of the costs, or by twice this share of the peak
# demand, which is what HiGHS resolves.
_TOLERANCE = 1e-9


class Lagrangian(NamedTuple):
    """The running cost is at least `row @ point + constant`, which rises by `rise` per MW."""

    row: Array
    constant: float
    rise: Array


def obstacle(system: System) -> str | None:
    """Say why these cuts would not be exact, if they would not."""
    if system.curtailment.cost is not None:
        return "curtailment has a cost"
    if any(tie.export_fraction is not None for tie in system.trades):
        return "exports are limited by generation while energy has a price"
    if any(np.any((tie.price < 0) & (tie.import_mw > system.demand_mw)) for tie in system.trades):
        return "imports at a negative price can exceed demand"
    if system.backup and math.isfinite(system.backup.max_mwh):
        has_other_prices = replace(system, backup=None).priced
        if has_other_prices or np.ptp(system.backup.price):
            return "a supply target is combined with running costs"
    return None


def running_cut(
    master: Master,
    point: Array,
    row: Array,
    constant: float,
    sensitivity: Callable[[], Sensitivity],
) -> list[Cut]:
    """Return the cut that holds the running cost above `row @ point + constant`, if broken."""
    cost = row @ point + constant
    all_costs = abs(float(cost))
    if master.upper[RUNNING] == np.inf:  # with a limit, the column counts MWh and not costs
        all_costs += master.cost[:RUNNING] @ point[:RUNNING] / master.cost[RUNNING]
    if cost - point[RUNNING] <= _TOLERANCE * max(all_costs, 2 * master.problem.scale_mw):
        return []
    row = -row
    row[RUNNING] = 1.0
    return [Cut(row, constant, sensitivity)]


class RunningCost:
    """Opens the master's column for the running cost, which counts in multiples of `unit`."""

    def __init__(self, problem: OneBus, master: Master) -> None:
        self._problem = problem
        self._master = master
        system, store, backup = problem.system, problem.store, problem.system.backup
        if backup and math.isfinite(backup.max_mwh):
            # Under a supply target the column counts unserved MWh, and the target bounds it.
            by_the_mwh = replace(system, backup=Backup(np.ones(problem.steps)))
            sources = source_costs(by_the_mwh, problem.price)
            self.unit = 1.0
            master.price_running(float(backup.price[0]), 0.0, backup.max_mwh)
        else:
            sources = source_costs(system, problem.price)
            paid = master.cost[master.cost > 0]
            typical = float(np.quantile(paid, 0.5, method="lower")) if len(paid) else 0.0
            self.unit = max(float(np.abs(sources.cost).max()), typical, store.variable_cost) or 1.0
            earned = np.maximum(
                problem.price * problem.export_mw, -problem.price * problem.import_mw
            )
            least_cost = -float(earned.sum()) * problem.step_hours
            master.price_running(self.unit, least_cost / self.unit, np.inf)
        self._cost = sources.cost / self.unit
        self._wear = store.variable_cost / self.unit
        self._source_of_site = sources.of_site
        self._is_of_source = sources.of_site == np.arange(len(sources.cost[:_TIE]))[:, None]
        self._merit_order = np.argsort(self._cost, axis=0, kind="stable")
        self._sorted_cost = np.take_along_axis(self._cost, self._merit_order, axis=0)
        backup_mw = problem.demand_mw if backup else np.zeros(problem.steps)
        self._tie_and_backup_mw = np.array([problem.import_mw + problem.export_mw, backup_mw])
        self._load_mw = problem.demand_mw + problem.export_mw
        # What one more MWh in the store costs from each source: by discharging less, or charging.
        by_discharging_less = (self._sorted_cost - self._wear) * store.discharge_efficiency
        by_charging = self._sorted_cost / store.charge_efficiency
        self._slopes = np.concatenate([by_discharging_less, by_charging])

    def __call__(self, point: Array) -> list[Cut]:
        """Return the cut at this point, if its running cost is too low."""
        row, constant, _ = self.lagrangian(point)
        # The rise is found again if it is needed, since one for every cut would fill the memory.
        return running_cut(
            self._master, point, row, constant, lambda: Sensitivity(0, self.lagrangian(point).rise)
        )

    def lagrangian(self, point: Array) -> Lagrangian:
        """Find the bound that touches at this point, in multiples of `unit`."""
        problem, store, hours = self._problem, self._problem.store, self._problem.step_hours
        inflows_mw = self._inflows_mw(point)
        value = self._water_values(point, inflows_mw)
        buys_below = value * store.charge_efficiency
        sells_above = self._wear + value / store.discharge_efficiency

        # The store holds the price between those two, as far as its ratings let it.
        if_idle = self._marginal_cost(inflows_mw, 0.0, np.inf)
        if_discharging = self._marginal_cost(inflows_mw, -point[DISCHARGE], float(self._cost.max()))
        if_charging = self._marginal_cost(inflows_mw, point[CHARGE], np.inf)
        price = np.minimum(np.maximum(if_idle, buys_below), sells_above)
        price = np.maximum(price, if_discharging)
        price = np.minimum(price, np.maximum(if_charging, self._sorted_cost[0]))

        # Each size lowers the running cost by the rent that it earns at those prices.
        rent = np.maximum(price - self._cost, 0.0)
        row = np.zeros(problem.width)
        row[SITES] = -hours * np.einsum("sk,sk->s", problem.profiles, rent[self._source_of_site])
        # Supply beyond demand never costs less than zero, so a worthless store is never charged.
        row[CHARGE] = -hours * np.sum(np.maximum(buys_below - price, 0.0), where=value > 0)
        row[DISCHARGE] = -hours * np.maximum(price - sells_above, 0.0).sum()
        fall = value[:-1] - problem.retention * value[1:]
        row[ENERGY] = fall @ np.where(fall > 0, problem.min_soe[1:-1], problem.max_soe[1:-1])
        row[BOUNDARY] = value[-1] - problem.retention * value[0]
        constant = price @ self._load_mw - self._cost[_TIE] @ problem.export_mw
        constant -= np.sum(rent[_TIE:] * self._tie_and_backup_mw)
        rise = price - rent[_BACKUP] if problem.system.backup else price
        return Lagrangian(row, float(hours * constant), hours * rise)

    def cheapest(self, point: Array) -> Corridor:
        """Find the corridor that holds exactly the dispatches of least running cost."""
        problem, store = self._problem, self._problem.store
        inflows_mw = self._inflows_mw(point)
        value = self._water_values(point, inflows_mw)
        leeway = _EQUAL_SHARE * np.abs(value) + _ZERO_PRICE

        def inflow_up_to(price: Array) -> Array:
            in_use = np.sum(self._sorted_cost <= price, axis=0, keepdims=True)
            return np.asarray(np.take_along_axis(inflows_mw, in_use, axis=0)[0])

        def inflow_mw(shift: Array) -> Array:
            charging = inflow_up_to(value * store.charge_efficiency + shift)
            discharging = inflow_up_to(self._wear + value / store.discharge_efficiency + shift)
            charging = charging.clip(0.0, point[CHARGE])
            return np.asarray(charging + discharging.clip(-point[DISCHARGE], 0.0))

        # Where the value falls the store must be empty, and where it rises, full.
        allowed = corridor(problem, point)
        fall = np.concatenate([[0.0], value[:-1] - problem.retention * value[1:], [0.0]])
        margin = np.append(leeway, 0.0)
        return Corridor(
            least_mw=inflow_mw(-leeway),
            most_mw=inflow_mw(leeway),
            low_mwh=np.where(fall < -margin, allowed.high_mwh, allowed.low_mwh),
            high_mwh=np.where(fall > margin, allowed.low_mwh, allowed.high_mwh),
        )

    def _inflows_mw(self, point: Array) -> Array:
        """Return the store's inflow with no source in use, and then with each further one."""
        of_sites_mw = (self._is_of_source * point[SITES]) @ self._problem.profiles
        limits_mw = np.concatenate([of_sites_mw, self._tie_and_backup_mw])
        in_order_mw = np.take_along_axis(limits_mw, self._merit_order, axis=0)
        return np.cumsum(np.concatenate([[-self._load_mw], in_order_mw]), axis=0)

    def _water_values(self, point: Array, inflows_mw: Array) -> Array:
        from pypsa_nm100.engines.one_bus.water_values import water_values  # Numba loads slowly

        problem, store, hours = self._problem, self._problem.store, self._problem.step_hours
        out_mwh = np.clip(inflows_mw, -point[DISCHARGE], 0) * (hours / store.discharge_efficiency)
        in_mwh = np.clip(inflows_mw, 0, point[CHARGE]) * (hours * store.charge_efficiency)
        lengths = np.concatenate([np.diff(out_mwh, axis=0), np.diff(in_mwh, axis=0)])
        low, high = problem.state_limits_mwh(point)
        return water_values(self._slopes, lengths, out_mwh[0], low, high, problem.retention)

    def _marginal_cost(self, inflows_mw: Array, at_mw: float, beyond: float) -> Array:
        """Return the cost of the last source that an inflow needs, or `beyond` if none reaches."""
        found = np.full(self._problem.steps, beyond)
        for rank in reversed(range(len(self._sorted_cost))):
            np.copyto(found, self._sorted_cost[rank], where=inflows_mw[rank + 1] >= at_mw)
        found[inflows_mw[0] >= at_mw] = -np.inf
        return found
