"""A system of one bus and at most one store, in the form that `cuts` and `branch` work on.

A design is a *point*: the site sizes, then five more entries, addressed from the end.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pypsa_nm100.model.arrays import Array, Index
from pypsa_nm100.model.components import Capacity, SizeKey, Sizes, Store
from pypsa_nm100.model.system import System

SITES = slice(0, -5)
ENERGY, DISCHARGE, CHARGE, BOUNDARY, RUNNING = range(-5, 0)


class Cut(NamedTuple):
    """`row @ point >= bound`. `sensitivity` gives a first step, and the bound's rise per MW of demand."""

    row: Array
    bound: float
    sensitivity: Callable[[], tuple[int, Array]]


def obstacle(system: System) -> str | None:
    """Why the system does not have this form, if it does not."""
    if len(system.buses) > 1:
        return "there are several buses"
    if len(system.stores) > 1:
        return "there are several stores"
    if len(system.trades) > 1:
        return "there are several trade ties"
    if system.dispatches_fuel:
        return "there are plants, or rules on emissions"
    if system.demand_mw.min() < 0:
        return "demand is negative in some steps"
    return None


class OneBus:
    def __init__(self, system: System) -> None:
        self.system = system
        self.steps, self.step_hours = system.steps, system.step_hours
        self.demand_mw, self.profiles = system.demand_mw, system.profiles
        self.width = len(system.sites) + 5
        self.scale_mw = float(self.demand_mw.max()) or 1.0
        zero, nothing = np.zeros(self.steps), Capacity(0.0, maximum=0.0)
        self.store = system.stores[0] if system.stores else Store("", "", nothing, nothing, zero, zero)
        self.retention = self.store.retention_per_hour**self.step_hours
        trade = system.trades[0] if system.trades else None
        self.import_mw = trade.import_mw if trade else zero
        self.export_mw = trade.export_mw if trade else zero
        self.price = trade.price if trade else zero
        self.export_fraction = trade.export_fraction if trade else None
        # What the sites and the store must supply once imports and backup have done all they may.
        self.residual_mw = (zero if system.backup else self.demand_mw) - self.import_mw
        # States are numbered 0 to K. The first and the last are the boundary state, set for each point.
        self.min_soe = np.concatenate([[0.0], self.store.min_soe])
        self.max_soe = np.concatenate([[0.0], self.store.max_soe])
        self.columns: dict[SizeKey, int] = {site.key: i for i, site in enumerate(system.sites)}
        for store in system.stores:
            self.columns[store.charge_key] = self.width + CHARGE
            self.columns[store.power_key] = self.width + DISCHARGE
            self.columns[store.energy_key] = self.width + ENERGY

    def sizes(self, point: Array) -> Sizes:
        return {key: float(point[self.columns[key]]) + 0.0 for key in self.system.capacities}

    def state_limits_mwh(self, point: Array) -> tuple[Array, Array]:
        low, high = self.min_soe * point[ENERGY], self.max_soe * point[ENERGY]
        low[[0, -1]] = high[[0, -1]] = point[BOUNDARY]
        return low, high

    def stored_mwh(self, inflow_mw: Array) -> Array:
        """The change of state that a net flow from the grid brings, with no step doing both."""
        store = self.store
        return self.step_hours * np.minimum(inflow_mw * store.charge_efficiency, inflow_mw / store.discharge_efficiency)

    def export_limit_mw(self, generation_mw: Array) -> Array:
        if self.export_fraction is None:
            return self.export_mw
        return np.minimum(self.export_mw, self.export_fraction * generation_mw)

    def outlets(self) -> list[tuple[Array, Array]]:
        """Curtailment and export: each takes at most min(a number of MW, a fraction of generation)."""
        rule, ones = self.system.curtailment, np.ones(self.steps)
        outlets = [
            (
                np.inf * ones if rule.max_mw is None else rule.max_mw,
                ones if rule.max_fraction is None else np.minimum(rule.max_fraction, 1.0),
            )
        ]
        if self.export_fraction is not None:
            outlets.append((self.export_mw, self.export_fraction))
        return outlets

    def least_inflow_mw(self, generation_mw: Array) -> tuple[Array, Array]:
        """What the store must take once curtailment and export are used up, and its slope in generation."""
        inflow = generation_mw - self.demand_mw - (self.export_mw if self.export_fraction is None else 0.0)
        slope = np.ones(self.steps)
        for limit_mw, fraction in self.outlets():
            share_mw = fraction * generation_mw
            inflow -= np.minimum(limit_mw, share_mw)
            slope -= fraction * (share_mw < limit_mw)
        return inflow, slope

    def state_term(self, row: Array, state: int, fractions: Array, weight: float) -> None:
        """Add `weight` times a limit on one state to a cut's row."""
        if state in (0, self.steps):
            row[BOUNDARY] += weight
        else:
            row[ENERGY] += weight * fractions[state]


def running_ceiling(high: Array, change: Array, retention: float) -> tuple[Array, Index]:
    """Solve top[0] = high[0], top[k+1] = min(high[k+1], retention * top[k] + change[k]) without a loop.

    Returns `top` and the states at which it touches `high`.
    """
    if retention == 1.0:
        total = np.empty(len(high))
        total[0] = 0.0
        np.cumsum(change, out=total[1:])
        room = high - total
        least = np.minimum.accumulate(room)
        return total + least, np.flatnonzero(least == room)
    top, touches = high.copy(), np.ones(len(high), dtype=bool)
    block = max(1, int(400 / -np.log(retention)))  # keeps the discount factors finite
    for start in range(0, len(change), block):
        part = change[start : start + block]
        states = slice(start + 1, start + 1 + len(part))
        growth = np.exp(-np.log(retention) * np.arange(1.0, len(part) + 1))
        total = np.cumsum(part * growth)
        room = high[states] * growth - total
        least = np.minimum(np.minimum.accumulate(room), top[start])
        top[states], touches[states] = (total + least) / growth, least == room
    return top, np.flatnonzero(touches)
