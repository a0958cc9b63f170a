"""A system of one bus and at most one store, in the form that `cuts` and `branch` work on.

A design is a *point*: an array of the site sizes and five more entries, which count from its end.
A *cut* is a linear inequality that every feasible point meets.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pypsa_nm100.model.arrays import Array, Index, without_negative_zero
from pypsa_nm100.model.components import Capacity, SizeKey, Sizes, Store, Trade
from pypsa_nm100.model.system import System

SITES = slice(0, -5)
ENERGY = -5  # the store's size, in MWh
DISCHARGE = -4  # its ratings, in MW
CHARGE = -3
BOUNDARY = -2  # the MWh with which it starts and ends
RUNNING = -1  # the running cost

# The largest exponent of a discount factor, whose exponential is still far from overflow.
_MOST_EXPONENT = 400


class Sensitivity(NamedTuple):
    """How much a cut's bound rises with one more MW of demand, in each step from `first_step`."""

    first_step: int
    rise: Array


class Cut(NamedTuple):
    """An inequality that every feasible design meets: `row @ point >= bound`.

    Its sensitivity is worked out only if it binds, for the prices.
    """

    row: Array
    bound: float
    sensitivity: Callable[[], Sensitivity]


class Outlet(NamedTuple):
    """A way to shed a surplus. It takes at most `max_mw`, and at most a fraction of generation."""

    max_mw: Array
    max_fraction: Array


def no_sensitivity() -> Sensitivity:
    """Return the sensitivity of a cut that does not depend on the demand."""
    return Sensitivity(0, np.zeros(0))


def obstacle(system: System) -> str | None:
    """Say why the system does not have this form, if it does not."""
    if len(system.buses) > 1:
        return "there are several buses"
    if len(system.stores) > 1:
        return "there are several stores"
    if len(system.trades) > 1:
        return "there are several trade ties"
    if system.dispatches_fuel:
        return "there are plants, or rules on emissions"
    if system.reserves or system.adequacy_cuts:
        return "there are reserves, or a standard of reliability"
    if any(store.inflow_mw is not None or not store.can_charge for store in system.stores):
        return "the store has an inflow, or cannot charge"
    if system.demand_mw.min() < 0:
        return "demand is negative in some steps"
    return None


class OneBus:
    """The system's arrays. If it has no store or no tie, one of size zero stands in.

    States are numbered from 0, before the first step, to `steps`, after the last. Both of those are
    the boundary state. `columns` gives each size's place in a point.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        self.steps = system.steps
        self.step_hours = system.step_hours
        self.demand_mw = system.demand_mw
        self.profiles = system.profiles
        self.width = len(system.sites) + 5
        self.scale_mw = float(self.demand_mw.max()) or 1.0
        zero, nothing = np.zeros(self.steps), Capacity(0.0, maximum=0.0)
        self.store = next(iter(system.stores), Store("", "", nothing, nothing, zero, zero))
        self.retention = self.store.retention_per_hour**self.step_hours
        self.min_soe = np.concatenate([[0.0], self.store.min_soe])
        self.max_soe = np.concatenate([[0.0], self.store.max_soe])
        tie = next(iter(system.trades), Trade("", "", zero, zero, zero))
        self.import_mw = tie.import_mw
        self.export_mw = tie.export_mw
        self.price = tie.price
        self.export_fraction = tie.export_fraction
        # What the sites and the store must supply once imports and backup have done all they may.
        self.residual_mw = (zero if system.backup else self.demand_mw) - self.import_mw
        self.columns: dict[SizeKey, int] = {site.key: i for i, site in enumerate(system.sites)}
        for store in system.stores:
            self.columns[store.charge_key] = self.width + CHARGE
            self.columns[store.power_key] = self.width + DISCHARGE
            self.columns[store.energy_key] = self.width + ENERGY

    def sizes(self, point: Array) -> Sizes:
        """Read the sizes from a point."""
        return {
            key: without_negative_zero(float(point[self.columns[key]]))
            for key in self.system.capacities
        }

    def state_limits_mwh(self, point: Array) -> tuple[Array, Array]:
        """Return the lowest and the highest that each state may be."""
        low, high = self.min_soe * point[ENERGY], self.max_soe * point[ENERGY]
        low[[0, -1]] = high[[0, -1]] = point[BOUNDARY]
        return low, high

    def stored_mwh(self, inflow_mw: Array) -> Array:
        """Return the change of state from a net flow into the store, which may be negative."""
        if_charging = inflow_mw * self.store.charge_efficiency
        if_discharging = inflow_mw / self.store.discharge_efficiency
        return self.step_hours * np.minimum(if_charging, if_discharging)

    def export_limit_mw(self, generation_mw: Array) -> Array:
        """Return the most that may be exported."""
        if self.export_fraction is None:
            return self.export_mw
        return np.minimum(self.export_mw, self.export_fraction * generation_mw)

    def outlets(self) -> list[Outlet]:
        """List curtailment, and exports if their limit follows the generation."""
        rule, ones = self.system.curtailment, np.ones(self.steps)
        max_mw = np.inf * ones if rule.max_mw is None else rule.max_mw
        max_fraction = ones if rule.max_fraction is None else np.minimum(rule.max_fraction, 1.0)
        outlets = [Outlet(max_mw, max_fraction)]
        if self.export_fraction is not None:
            outlets.append(Outlet(self.export_mw, self.export_fraction))
        return outlets

    def least_inflow_mw(self, generation_mw: Array) -> Array:
        """Return what the store must take once curtailment and exports are used up."""
        inflow_mw = generation_mw - self.demand_mw
        if self.export_fraction is None:
            inflow_mw -= self.export_mw
        for outlet in self.outlets():
            inflow_mw -= np.minimum(outlet.max_mw, outlet.max_fraction * generation_mw)
        return inflow_mw

    def least_inflow_slope(self, generation_mw: Array) -> Array:
        """Return how much that rises with one more MW of generation."""
        slope = np.ones(self.steps)
        for outlet in self.outlets():
            slope -= outlet.max_fraction * (outlet.max_fraction * generation_mw < outlet.max_mw)
        return slope

    def add_state_limit(self, row: Array, state: int, shares: Array, weight: float) -> None:
        """Add `weight` times a limit on one state to a cut's row. `shares` are of the size."""
        if state in (0, self.steps):
            row[BOUNDARY] += weight
        else:
            row[ENERGY] += weight * shares[state]


def running_ceiling(high: Array, change: Array, retention: float) -> tuple[Array, Index]:
    """Return the fullest that a store can be, and the states at which that touches `high`.

    It solves top[0] = high[0], top[k+1] = min(high[k+1], retention * top[k] + change[k]). Less the
    running total of the changes, that is a running minimum, so it needs no loop over the steps.
    """
    if retention == 1.0:
        total = np.empty(len(high))
        total[0] = 0.0
        np.cumsum(change, out=total[1:])
        room = high - total
        least = np.minimum.accumulate(room)
        return total + least, np.flatnonzero(least == room)
    # With losses, the same holds once each state is scaled up by what has been lost by then.
    top, touches = high.copy(), np.ones(len(high), dtype=bool)
    block = max(1, int(_MOST_EXPONENT / -np.log(retention)))
    for start in range(0, len(change), block):
        part = change[start : start + block]
        states = slice(start + 1, start + 1 + len(part))
        growth = np.exp(-np.log(retention) * np.arange(1.0, len(part) + 1))
        total = np.cumsum(part * growth)
        room = high[states] * growth - total
        least = np.minimum(np.minimum.accumulate(room), top[start])
        top[states] = (total + least) / growth
        touches[states] = least == room
    return top, np.flatnonzero(touches)
