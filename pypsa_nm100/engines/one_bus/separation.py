"""Find the windows of time in which a design fails, and turn each into a cut.

With the sizes fixed, the states that the store can reach form an interval. Its top must stay above
the lowest state allowed (`Shortfall`), and its bottom below the highest (`Overflow`). A window runs
from a state at which the store was at its limit to one at which it breaks the other limit.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from pypsa_nm100.engines.one_bus.form import (
    BOUNDARY,
    CHARGE,
    DISCHARGE,
    ENERGY,
    SITES,
    Cut,
    OneBus,
    Sensitivity,
    no_sensitivity,
    running_ceiling,
)
from pypsa_nm100.model.arrays import Array, Index

# A fault below this share of the peak demand is none.
_TOLERANCE = 1e-8
# Around the end of each failing window, this much time is scanned first from then on.
_FOCUS_BEFORE_HOURS = 96
_FOCUS_AFTER_HOURS = 24
# The windows that one scan turns into cuts. More mean fewer scans, but a larger LP.
_WINDOWS_IN_FOCUS = 4
_WINDOWS_IN_HORIZON = 8
_OVERFLOWING_WINDOWS = 3


def _worst_windows(
    breach_mwh: Array, touches: Index, count: int, tolerance: float
) -> Iterator[tuple[int, int]]:
    """Yield the first and last state of the worst windows, at most one from each of `touches`."""
    worst = np.maximum.reduceat(breach_mwh, touches)
    broken = np.flatnonzero(worst > tolerance)
    for number in broken[np.argsort(-worst[broken])[:count]]:
        first = int(touches[number])
        end = touches[number + 1] if number + 1 < len(touches) else len(breach_mwh)
        yield first, first + int(breach_mwh[first:end].argmax())


def _discounts(problem: OneBus, length: int) -> Array:
    """Return what is left at a window's end of one MWh added in each of its steps."""
    if problem.retention == 1:
        return np.ones(length)
    return np.asarray(problem.retention ** np.arange(length - 1.0, -1.0, -1.0))


class _Stretch:
    """The horizon, or some of its steps, with their data gathered for a fast scan.

    `gaps` are the places of the steps after which time jumps, and `boundaries` those of the states
    that are the boundary state.
    """

    def __init__(self, problem: OneBus, steps: Index | None = None) -> None:
        if steps is None:
            self.states = np.arange(problem.steps + 1)
            self.profiles, self.residual_mw = problem.profiles, problem.residual_mw
        else:
            self.states = np.append(steps, steps[-1] + 1)
            self.profiles = problem.profiles.take(steps, axis=1)
            self.residual_mw = problem.residual_mw[steps]
        self.gaps = np.flatnonzero(np.diff(self.states) > 1)
        self.min_soe, self.max_soe = problem.min_soe[self.states], problem.max_soe[self.states]
        self.boundaries = [end for end in (0, -1) if self.states[end] in (0, problem.steps)]


class Shortfall:
    """Cuts for designs that run empty. It scans the spells that were hard before the horizon."""

    def __init__(self, problem: OneBus) -> None:
        self._problem = problem
        self._tolerance = _TOLERANCE * problem.scale_mw
        self._whole = _Stretch(problem)
        self._focus: _Stretch | None = None
        self._is_hard = np.zeros(problem.steps, dtype=bool)

    def __call__(self, point: Array) -> list[Cut]:
        """Return some cuts that the point breaks, or none if it never runs empty."""
        if self._focus:
            cuts, _ = self._scan(self._focus, point, _WINDOWS_IN_FOCUS)
            if cuts:
                return cuts
        cuts, last_steps = self._scan(self._whole, point, _WINDOWS_IN_HORIZON)
        if cuts:
            self._widen_focus(last_steps)
        return cuts

    def _widen_focus(self, last_steps: list[int]) -> None:
        before = int(_FOCUS_BEFORE_HOURS / self._problem.step_hours) + 1
        after = int(_FOCUS_AFTER_HOURS / self._problem.step_hours) + 2
        for last in last_steps:
            self._is_hard[max(0, last - before) : last + after] = True
        steps = np.flatnonzero(self._is_hard)
        saves_time = 2 * len(steps) < self._problem.steps
        self._focus = _Stretch(self._problem, steps) if saves_time else None

    def _scan(self, stretch: _Stretch, point: Array, count: int) -> tuple[list[Cut], list[int]]:
        """Return the cuts that a stretch gives, and the step at which each one fails."""
        problem = self._problem
        spare_mw = point[SITES] @ stretch.profiles
        spare_mw -= stretch.residual_mw
        cuts, last_steps = [], []
        peak = int(spare_mw.argmin())
        if spare_mw[peak] + point[DISCHARGE] < -self._tolerance:
            last_steps.append(int(stretch.states[peak]))
            cuts.append(self._rating_cut(last_steps[0]))
        change_mwh = problem.stored_mwh(np.minimum(spare_mw, point[CHARGE]))
        if len(stretch.gaps):
            # The step before a gap refills the store, so each spell starts full.
            change_mwh[stretch.gaps] = point[ENERGY] + np.abs(change_mwh).sum()
        low, high = stretch.min_soe * point[ENERGY], stretch.max_soe * point[ENERGY]
        low[stretch.boundaries] = high[stretch.boundaries] = point[BOUNDARY]
        top, touches = running_ceiling(high, change_mwh, problem.retention)
        for first, last in _worst_windows(low - top, touches, count, self._tolerance):
            cut = self._window_cut(int(stretch.states[first]), int(stretch.states[last]), point)
            if cut.bound - cut.row @ point > self._tolerance:
                cuts.append(cut)
                last_steps.append(int(stretch.states[last]))
        return cuts, last_steps

    def _rating_cut(self, step: int) -> Cut:
        """Require generation and the store's rating to cover one step."""
        row = np.zeros(self._problem.width)
        row[SITES] = self._problem.profiles[:, step]
        row[DISCHARGE] = 1.0
        return self._cut(row, self._problem.residual_mw[step], step, np.ones(1))

    def _window_cut(self, first: int, last: int, point: Array) -> Cut:
        """Require a store that starts full to last the window, by the tangent at this point."""
        problem, store = self._problem, self._problem.store
        profiles, residual_mw = problem.profiles[:, first:last], problem.residual_mw[first:last]
        spare_mw = point[SITES] @ profiles - residual_mw
        is_at_rating = spare_mw > point[CHARGE]
        mwh_per_mw = np.where(spare_mw > 0, store.charge_efficiency, 1 / store.discharge_efficiency)
        mwh_per_mw *= problem.step_hours
        if problem.retention < 1:
            mwh_per_mw *= _discounts(problem, last - first)
        row = np.zeros(problem.width)
        row[CHARGE] = mwh_per_mw @ is_at_rating
        mwh_per_mw[is_at_rating] = 0.0
        row[SITES] = profiles @ mwh_per_mw
        problem.add_state_limit(row, first, problem.max_soe, problem.retention ** (last - first))
        problem.add_state_limit(row, last, problem.min_soe, -1.0)
        return self._cut(row, float(residual_mw @ mwh_per_mw), first, mwh_per_mw)

    def _cut(self, row: Array, bound: float, first_step: int, rise: Array) -> Cut:
        if self._problem.system.backup:  # it may take any demand, which then plays no part here
            return Cut(row, bound, no_sensitivity)
        return Cut(row, bound, partial(Sensitivity, first_step, rise))


class Overflow:
    """Cuts for designs that cannot get rid of energy.

    The least change of state is a concave function of the least inflow, which makes the problem
    non-convex. Here each step has a line in its place, `slope * inflow + intercept` in MWh. The
    default, the discharging line, is exact while curtailment is unlimited.
    """

    def __init__(
        self, problem: OneBus, slope: Array | None = None, intercept: Array | None = None
    ) -> None:
        self._problem = problem
        self._tolerance = _TOLERANCE * problem.scale_mw
        self._mwh_per_mw_out = problem.step_hours / problem.store.discharge_efficiency
        self._slope = np.full(problem.steps, self._mwh_per_mw_out) if slope is None else slope
        self._intercept = np.zeros(problem.steps) if intercept is None else intercept

    def __call__(self, point: Array) -> list[Cut]:
        """Return some cuts that the point breaks, or none if it never overflows."""
        problem = self._problem
        generation_mw = point[SITES] @ problem.profiles
        inflow_mw = problem.least_inflow_mw(generation_mw)
        inflow_slope = problem.least_inflow_slope(generation_mw)
        cuts = []
        peak = int(inflow_mw.argmax())
        if inflow_mw[peak] - point[CHARGE] > self._tolerance:
            row = np.zeros(problem.width)
            row[SITES] = -inflow_slope[peak] * problem.profiles[:, peak]
            row[CHARGE] = 1.0
            bound = row @ point + inflow_mw[peak] - point[CHARGE]
            cuts.append(Cut(row, bound, partial(Sensitivity, peak, -np.ones(1))))
        line_mwh = self._slope * inflow_mw + self._intercept
        change_mwh = np.maximum(line_mwh, -point[DISCHARGE] * self._mwh_per_mw_out)
        low, high = problem.state_limits_mwh(point)
        # The emptiest that the store can be is a ceiling, upside down.
        negative_bottom, touches = running_ceiling(-low, -change_mwh, problem.retention)
        breach_mwh = -negative_bottom - high
        windows = _worst_windows(breach_mwh, touches, _OVERFLOWING_WINDOWS, self._tolerance)
        for first, last in windows:
            steps, discounts = slice(first, last), _discounts(problem, last - first)
            is_at_rating = change_mwh[steps] > line_mwh[steps]
            mwh_per_mw = np.where(is_at_rating, 0.0, self._slope[steps] * discounts)
            row = np.zeros(problem.width)
            row[SITES] = -(problem.profiles[:, steps] @ (mwh_per_mw * inflow_slope[steps]))
            row[DISCHARGE] = self._mwh_per_mw_out * (discounts @ is_at_rating)
            kept_share = problem.retention ** (last - first)
            problem.add_state_limit(row, first, problem.min_soe, -kept_share)
            problem.add_state_limit(row, last, problem.max_soe, 1.0)
            bound = row @ point + breach_mwh[last]
            cuts.append(Cut(row, bound, partial(Sensitivity, first, -mwh_per_mw)))
        return cuts
