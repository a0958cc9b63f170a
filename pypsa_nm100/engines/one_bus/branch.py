"""The `branch` engine: one bus and one store under a limit on curtailment.

A limit makes the store take energy, and the least it can gain is then concave in the site sizes.
So it is a spatial branch and bound over boxes of site sizes, and not over thousands of binaries.
Within a box a secant relaxes each step, which gives a lower bound that closes as the box shrinks.
A tangent restricts each step, which gives designs that are truly feasible.
"""

from __future__ import annotations

import heapq
import itertools
import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from pypsa_nm100.engines.one_bus import form
from pypsa_nm100.engines.one_bus.dispatch_rule import run_rule
from pypsa_nm100.engines.one_bus.form import SITES, Cut, OneBus
from pypsa_nm100.engines.one_bus.separation import Overflow, Shortfall
from pypsa_nm100.engines.one_bus.sizing_lp import Master
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.engines.runtime.options import Options, Unbounded, progress
from pypsa_nm100.errors import InfeasibleError, TimeLimitError
from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.solution import Solution, relative_gap, total_cost
from pypsa_nm100.model.system import System

# A box passes this many of its tightest cuts on to its halves.
_INHERITED_CUTS = 40
# Seeking a design is dear, so it is done in the first boxes, and then only in one of every few.
_FIRST_BOXES = 20
_DESIGN_EVERY_BOXES = 10
_PROGRESS_EVERY_BOXES = 20
# No gap below this can be proven, since the cuts hold only to this share.
_LEAST_GAP = 1e-8
# HiGHS's tolerance, as a share of a cost or of the peak demand.
_TOLERANCE = 1e-9
# Stands for an infinite size, where that is multiplied by zero.
_VAST = 1e30
# A box with no upper end is split as if it ended at this many times the point and the peak demand.
_REACH_TIMES = 4


def obstacle(system: System) -> str | None:
    """Say why this engine does not apply, if it does not."""
    if system.priced:
        return "energy has a price or a running cost"
    return "demand may go unserved" if system.backup else form.obstacle(system)


class _Box(NamedTuple):
    """Bounds on a point, with a bound on its cost. `number` breaks ties in the heap."""

    bound: float
    number: int
    lower: Array
    upper: Array
    cuts: list[Cut]


def solve(system: System, options: Options, clock: Clock) -> Solution:
    """Size a system."""
    tree = _Tree(OneBus(system), options.gap, clock)
    with suppress(TimeLimitError):
        tree.explore()
    if tree.best is None:
        raise clock.expired() if tree.boxes else InfeasibleError("No design meets the demand.")
    best = tree.with_least_free_sizes(tree.best)
    seconds, sizes = clock.elapsed_seconds, tree.problem.sizes(best)
    dispatch = run_rule(tree.problem, best)
    return Solution(
        sizes,
        dispatch,
        objective=total_cost(system, sizes, dispatch),
        lower_bound=tree.bound,
        engine="branch",
        solve_seconds=seconds,
        model_size=tree.size,
    )


class _Tree:
    """The boxes still to search, as a heap with the lowest bound first, and the best design."""

    def __init__(self, problem: OneBus, gap: float, clock: Clock) -> None:
        self.problem = problem
        self._gap = max(gap, _LEAST_GAP)
        self._clock = clock
        root = Master(problem)
        self.size = root.size
        self.best: Array | None = None
        self.best_cost = math.inf
        self._shortfall = Shortfall(problem)
        self._numbers = itertools.count()
        self.boxes = [_Box(-math.inf, next(self._numbers), root.lower, root.upper, [])]

    @property
    def _cutoff(self) -> float:
        """The cost that a box must get below to be worth a visit."""
        return math.inf if self.best is None else self.best_cost - self._gap * abs(self.best_cost)

    @property
    def bound(self) -> float:
        """A cost that no design is below."""
        return min(self._cutoff, self.boxes[0].bound if self.boxes else math.inf)

    def explore(self) -> None:
        """Search until no box could hold a better design."""
        visits = 0
        while self.boxes and self.boxes[0].bound < self._cutoff:
            look_for_design = visits < _FIRST_BOXES or visits % _DESIGN_EVERY_BOXES == 0
            # It leaves the heap only once it is dealt with, so the bound holds at a time limit.
            children = self._visit(self.boxes[0], look_for_design)
            heapq.heappop(self.boxes)
            for child in children:
                heapq.heappush(self.boxes, child)
            visits += 1
            if self.best is not None and visits % _PROGRESS_EVERY_BOXES == 0:
                gap = relative_gap(self.best_cost, self.bound)
                progress.info("Best cost %.8g, proven within %.3g%%", self.best_cost, 100 * gap)

    def with_least_free_sizes(self, point: Array) -> Array:
        """Cut the free sizes, among the feasible designs that the tangents here allow."""
        overflow = self._tangents(point)
        return Master(self.problem).with_least_free_sizes(
            point, lambda trial: self._shortfall(trial) + overflow(trial), self._clock
        )

    def _converge(self, master: Master, overflow: Overflow) -> Array | None:
        found = master.converge(lambda point: self._shortfall(point) + overflow(point), self._clock)
        self.size = max(self.size, master.size, key=lambda size: size.rows)
        return found

    def _visit(self, box: _Box, look_for_design: bool) -> list[_Box]:
        """Bound a box, shrink it, and bound it again. Return its halves, if it needs any."""
        master = Master(self.problem)
        master.set_bounds(box.lower, box.upper)
        master.add(box.cuts)
        for tighten in (True, False):
            point = self._converge(master, self._secants(master.lower, master.upper))
            if point is None or master.objective(point) >= self._cutoff:
                return []
            true_overflow = self._tangents(point)
            if not true_overflow(point):
                self.best, self.best_cost = point, master.objective(point)
                return []
            if tighten and look_for_design:
                self._descend(point)
            if tighten and self.best is not None and not self._tighten(master):
                return []
        assert point is not None
        return self._split(master, point, max(box.bound, master.objective(point)))

    def _descend(self, start: Array) -> None:
        """Take tangents at a point, find the best design they allow, and repeat from there."""
        point, previous_cost = start, math.inf
        while True:
            master = Master(self.problem)
            found = self._converge(master, self._tangents(point))
            if found is None:
                return
            cost = master.objective(found)
            if cost >= previous_cost - _TOLERANCE * abs(cost):
                return
            point, previous_cost = found, cost
            if cost < self.best_cost:
                self.best, self.best_cost = point, cost

    def _tighten(self, master: Master) -> bool:
        """Shrink the box to the sizes that could beat the best design, and tell if any could."""
        master.cap_cost(self._cutoff)
        lower, upper = master.lower.copy(), master.upper.copy()
        for site, sign in itertools.product(range(len(self.problem.profiles)), (1.0, -1.0)):
            master.minimise_one(site, sign)
            with suppress(Unbounded):
                if (point := master.solve()) is None:
                    return False
                end = lower if sign > 0 else upper
                end[site] = point[site] - sign * _TOLERANCE * self.problem.scale_mw
        master.set_bounds(np.maximum(lower, master.lower), np.minimum(upper, master.upper))
        master.minimise(master.cost)
        return True

    def _inflow_range_mw(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        """Return the least and the most that the store could be forced to take, within a box."""
        problem = self.problem
        least = lower[SITES] @ problem.profiles
        most = np.minimum(upper[SITES], _VAST) @ problem.profiles
        # The inflow is convex in generation: greatest at an end, least at an end or a kink.
        at_ends = [problem.least_inflow_mw(least), problem.least_inflow_mw(most)]
        at_kinks = []
        for outlet in problem.outlets():
            kink_mw = outlet.max_mw / np.maximum(outlet.max_fraction, 1 / _VAST)
            at_kinks.append(problem.least_inflow_mw(np.clip(kink_mw, least, most)))
        return np.min(at_ends + at_kinks, axis=0), np.max(at_ends, axis=0)

    def _secants(self, lower: Array, upper: Array) -> Overflow:
        """Relax each step by the secant over the box's range of inflows."""
        low, high = self._inflow_range_mw(lower, upper)
        low, high = np.minimum(low, 0.0), np.maximum(high, 0.0)
        high[high == low] = 1.0
        at_low = self.problem.stored_mwh(low)
        slope = (self.problem.stored_mwh(high) - at_low) / (high - low)
        return Overflow(self.problem, slope, at_low - slope * low)

    def _tangents(self, point: Array) -> Overflow:
        """Restrict each step to the line, of charging or discharging, that holds at this point."""
        inflow_mw = self.problem.least_inflow_mw(point[SITES] @ self.problem.profiles)
        sign = np.where(inflow_mw > 0, 1.0, -1.0)
        return Overflow(self.problem, sign * self.problem.stored_mwh(sign))

    def _split(self, master: Master, point: Array, bound: float) -> list[_Box]:
        """Halve a box along the site that loosens the secants most."""
        lower, upper = master.lower, master.upper
        low, high = self._inflow_range_mw(lower, upper)
        reach = np.minimum(upper, _REACH_TIMES * (point + self.problem.scale_mw))
        may_go_either_way = (low < 0) & (high > 0)
        looseness = (reach - lower)[SITES] * (self.problem.profiles @ may_go_either_way)
        site = int(looseness.argmax())
        middle = (lower[site] + reach[site]) / 2
        below, above = upper.copy(), lower.copy()
        below[site] = above[site] = (middle + point[site]) / 2
        slack = [
            (cut.row @ point - cut.bound) / (np.abs(cut.row).max() or 1.0) for cut in master.cuts
        ]
        cuts = [master.cuts[i] for i in np.argsort(slack)[:_INHERITED_CUTS]]
        return [
            _Box(bound, next(self._numbers), lower, below, cuts),
            _Box(bound, next(self._numbers), above, upper, cuts),
        ]
