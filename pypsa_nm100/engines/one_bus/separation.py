"""Find the windows of time in which a design fails, and turn each into a linear cut.

With sizes fixed, the states that the store can reach form an interval. Its top must stay above the
lowest state allowed (`Shortfall`), and its bottom below the highest (`Overflow`).
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from pypsa_nm100.engines.one_bus.form import BOUNDARY, CHARGE, DISCHARGE, ENERGY, SITES, Cut, OneBus, running_ceiling
from pypsa_nm100.model.arrays import Array, Index

_TOLERANCE = 1e-8  # of peak demand
_FOCUS_BEFORE_HOURS, _FOCUS_AFTER_HOURS = 96, 24


def _worst_windows(breach: Array, touches: Index, count: int, tolerance: float) -> Iterator[tuple[int, int]]:
    """The most broken (first state, last state) pairs, at most one from each touch of the limit."""
    if count == 1:
        last = int(breach.argmax())
        if breach[last] > tolerance:
            yield int(touches[touches.searchsorted(last, side="right") - 1]), last
        return
    worst = np.maximum.reduceat(breach, touches)
    broken = np.flatnonzero(worst > tolerance)
    for run in broken[np.argsort(-worst[broken])[:count]]:
        first = int(touches[run])
        stop = touches[run + 1] if run + 1 < len(touches) else len(breach)
        yield first, first + int(breach[first:stop].argmax())


def _known(first: int, rise: Array) -> Callable[[], tuple[int, Array]]:
    return lambda: (first, rise)


def _discounts(problem: OneBus, length: int) -> Array:
    """What is left at a window's end of one MWh added in each of its steps."""
    return np.asarray(problem.retention ** np.arange(length - 1.0, -1.0, -1.0))


class _Stretch:
    """Some of the horizon's steps, with their data gathered for a fast scan."""

    def __init__(self, problem: OneBus, steps: Index | None = None) -> None:
        self.states = np.arange(problem.steps + 1) if steps is None else np.append(steps, steps[-1] + 1)
        self.gaps = np.flatnonzero(np.diff(self.states) > 1) if steps is not None else None
        self.profiles = problem.profiles if steps is None else problem.profiles.take(steps, axis=1)
        self.residual_mw = problem.residual_mw if steps is None else problem.residual_mw[steps]
        self.min_soe, self.max_soe = problem.min_soe[self.states], problem.max_soe[self.states]
        self.ends = [end for end in (0, -1) if self.states[end] in (0, problem.steps)]


class Shortfall:
    """Cuts for designs that run empty. Scans the spells seen to be hard before the whole horizon."""

    def __init__(self, problem: OneBus) -> None:
        self._problem = problem
        self._tolerance = _TOLERANCE * problem.scale_mw
        self._whole = _Stretch(problem)
        self._focus: _Stretch | None = None
        self._hard = np.zeros(problem.steps, dtype=bool)

    def __call__(self, point: Array) -> list[Cut]:
        if self._focus and (cuts := self._scan(self._focus, point, 4)[0]):
            return cuts
        cuts, last_steps = self._scan(self._whole, point, 8)
        if cuts:
            before = int(_FOCUS_BEFORE_HOURS / self._problem.step_hours) + 1
            after = int(_FOCUS_AFTER_HOURS / self._problem.step_hours) + 2
            for last in last_steps:
                self._hard[max(0, last - before) : last + after] = True
            steps = np.flatnonzero(self._hard)
            self._focus = _Stretch(self._problem, steps) if 2 * len(steps) < len(self._hard) else None
        return cuts

    def _scan(self, stretch: _Stretch, point: Array, count: int) -> tuple[list[Cut], list[int]]:
        problem = self._problem
        spare_mw = point[SITES] @ stretch.profiles
        spare_mw -= stretch.residual_mw
        cuts, last_steps = [], []
        peak = int(spare_mw.argmin())
        if spare_mw[peak] + point[DISCHARGE] < -self._tolerance:
            last_steps.append(int(stretch.states[peak]))
            cuts.append(self._rating_cut(last_steps[0]))
        change_mwh = problem.stored_mwh(np.minimum(spare_mw, point[CHARGE]))
        if stretch.gaps is not None:
            # The step before a gap refills the store, so each spell starts full.
            change_mwh[stretch.gaps] = point[ENERGY] + np.abs(change_mwh).sum()
        low, high = stretch.min_soe * point[ENERGY], stretch.max_soe * point[ENERGY]
        low[stretch.ends] = high[stretch.ends] = point[BOUNDARY]
        top, touches = running_ceiling(high, change_mwh, problem.retention)
        for first, last in _worst_windows(low - top, touches, count, self._tolerance):
            cut = self._window_cut(int(stretch.states[first]), int(stretch.states[last]), point)
            if cut.bound - cut.row @ point > self._tolerance:
                cuts.append(cut)
                last_steps.append(int(stretch.states[last]))
        return cuts, last_steps

    def _rating_cut(self, step: int) -> Cut:
        row = np.zeros(self._problem.width)
        row[SITES], row[DISCHARGE] = self._problem.profiles[:, step], 1.0
        return Cut(row, self._problem.residual_mw[step], lambda: (step, self._firm(np.ones(1))))

    def _window_cut(self, first: int, last: int, point: Array) -> Cut:
        problem, store = self._problem, self._problem.store
        profiles, residual_mw = problem.profiles[:, first:last], problem.residual_mw[first:last]
        spare_mw = point[SITES] @ profiles - residual_mw
        at_rating = spare_mw > point[CHARGE]
        slope = np.where(spare_mw > 0, store.charge_efficiency, 1 / store.discharge_efficiency)
        slope *= problem.step_hours
        if problem.retention < 1:
            slope *= _discounts(problem, last - first)
        row = np.zeros(problem.width)
        row[CHARGE] = slope @ at_rating
        slope[at_rating] = 0.0
        row[SITES] = profiles @ slope
        problem.state_term(row, first, problem.max_soe, problem.retention ** (last - first))
        problem.state_term(row, last, problem.min_soe, -1.0)
        return Cut(row, float(residual_mw @ slope), lambda: (first, self._firm(slope)))

    def _firm(self, rise: Array) -> Array:
        """Demand that backup may take does not enter these cuts."""
        return 0 * rise if self._problem.system.backup else rise


class Overflow:
    """Cuts for designs that cannot get rid of energy.

    The least change of state is a concave function of the least inflow, which makes the problem
    non-convex. Here each step has a line in its place, `slope * inflow + intercept` in MWh. The
    default, the discharging line, is exact while curtailment is unlimited.
    """

    def __init__(self, problem: OneBus, slope: Array | None = None, intercept: Array | None = None) -> None:
        self._problem = problem
        self._tolerance = _TOLERANCE * problem.scale_mw
        self._per_mw_discharged = problem.step_hours / problem.store.discharge_efficiency
        self._slope = np.full(problem.steps, self._per_mw_discharged) if slope is None else slope
        self._intercept = np.zeros(problem.steps) if intercept is None else intercept

    def __call__(self, point: Array) -> list[Cut]:
        problem = self._problem
        inflow_mw, rise = problem.least_inflow_mw(point[SITES] @ problem.profiles)
        cuts = []
        peak = int(inflow_mw.argmax())
        if inflow_mw[peak] - point[CHARGE] > self._tolerance:
            row = np.zeros(problem.width)
            row[SITES], row[CHARGE] = -rise[peak] * problem.profiles[:, peak], 1.0
            cuts.append(Cut(row, row @ point + inflow_mw[peak] - point[CHARGE], lambda: (peak, -np.ones(1))))
        line_mwh = self._slope * inflow_mw + self._intercept
        change_mwh = np.maximum(line_mwh, -point[DISCHARGE] * self._per_mw_discharged)
        low, high = problem.state_limits_mwh(point)
        depth, touches = running_ceiling(-low, -change_mwh, problem.retention)
        breach = -depth - high
        for first, last in _worst_windows(breach, touches, 3, self._tolerance):
            at_rating = change_mwh[first:last] > line_mwh[first:last]
            row, slope = self._window_row(first, last, at_rating, rise)
            cuts.append(Cut(row, row @ point + breach[last], _known(first, -slope)))
        return cuts

    def _window_row(self, first: int, last: int, at_rating: Array, rise: Array) -> tuple[Array, Array]:
        problem = self._problem
        discounts = _discounts(problem, last - first) if problem.retention < 1 else np.ones(last - first)
        slope = np.where(at_rating, 0.0, self._slope[first:last] * discounts)
        row = np.zeros(problem.width)
        row[SITES] = -(problem.profiles[:, first:last] @ (slope * rise[first:last]))
        row[DISCHARGE] = self._per_mw_discharged * (discounts @ at_rating)
        problem.state_term(row, first, problem.min_soe, -(problem.retention ** (last - first)))
        problem.state_term(row, last, problem.max_soe, 1.0)
        return row, slope
