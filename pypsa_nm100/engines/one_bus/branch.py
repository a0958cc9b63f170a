"""The `branch` engine: one bus and one store under a limit on curtailment.

A limit makes the store take energy, and the least it can gain is then concave in the site sizes.
So search over boxes of site sizes, not over thousands of binaries. Within a box a secant relaxes
each step, which gives a lower bound that closes as the box shrinks. A tangent restricts each step,
which gives designs that are truly feasible.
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

_INHERITED_CUTS = 40


def obstacle(system: System) -> str | None:
    """Why this engine does not apply, if it does not."""
    if system.priced:
        return "energy has a price or a running cost"
    return "demand may go unserved" if system.backup else form.obstacle(system)


class _Box(NamedTuple):
    bound: float
    number: int
    lower: Array
    upper: Array
    cuts: list[Cut]


def solve(system: System, options: Options, clock: Clock) -> Solution:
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
    def __init__(self, problem: OneBus, gap: float, clock: Clock) -> None:
        self.problem, self._gap, self._clock = problem, max(gap, 1e-8), clock
        root = Master(problem)
        self.size = root.size
        self.best: Array | None = None
        self.best_cost = math.inf
        self._shortfall = Shortfall(problem)
        self._numbers = itertools.count()
        self.boxes = [_Box(-math.inf, next(self._numbers), root.lower, root.upper, [])]

    @property
    def _cutoff(self) -> float:
        return math.inf if self.best is None else self.best_cost - self._gap * abs(self.best_cost)

    @property
    def bound(self) -> float:
        return min(self._cutoff, self.boxes[0].bound if self.boxes else math.inf)

    def explore(self) -> None:
        visits = 0
        while self.boxes and self.boxes[0].bound < self._cutoff:
            # The box leaves the heap only once it is dealt with, so the bound holds at a time limit.
            children = self._visit(self.boxes[0], look_for_design=visits < 20 or visits % 10 == 0)
            heapq.heappop(self.boxes)
            for child in children:
                heapq.heappush(self.boxes, child)
            visits += 1
            if self.best is not None and visits % 20 == 0:
                gap = relative_gap(self.best_cost, self.bound)
                progress.info("Best cost %.8g, proven within %.3g%%", self.best_cost, 100 * gap)

    def with_least_free_sizes(self, point: Array) -> Array:
        """Among the designs that the tangents at this one allow, so that it stays feasible."""
        overflow = self._tangents(point)
        return Master(self.problem).with_least_free_sizes(
            point, lambda trial: self._shortfall(trial) + overflow(trial), self._clock
        )

    def _converge(self, master: Master, overflow: Overflow) -> Array | None:
        found = master.converge(lambda point: self._shortfall(point) + overflow(point), self._clock)
        self.size = max(self.size, master.size, key=lambda size: size.rows)
        return found

    def _visit(self, box: _Box, look_for_design: bool) -> list[_Box]:
        master = Master(self.problem)
        master.set_bounds(box.lower, box.upper)
        master.add(box.cuts)
        for tighten in (True, False):
            point = self._converge(master, self._secants(master.lower, master.upper))
            if point is None or master.objective(point) >= self._cutoff:
                return []
            if not self._tangents(point)(point):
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
            if found is None or (cost := master.objective(found)) >= previous_cost - 1e-9 * abs(cost):
                return
            point, previous_cost = found, cost
            if cost < self.best_cost:
                self.best, self.best_cost = point, cost

    def _tighten(self, master: Master) -> bool:
        """Shrink the box to the sizes that could beat the best design. False if none could."""
        master.cap_cost(self._cutoff)
        lower, upper = master.lower.copy(), master.upper.copy()
        for site, sign in itertools.product(range(len(self.problem.profiles)), (1.0, -1.0)):
            master.aim(sign * np.eye(self.problem.width)[site])
            with suppress(Unbounded):
                if (point := master.solve()) is None:
                    return False
                (lower if sign > 0 else upper)[site] = point[site] - sign * 1e-9 * self.problem.scale_mw
        master.set_bounds(np.maximum(lower, master.lower), np.minimum(upper, master.upper))
        master.aim(master.cost)
        return True

    def _inflow_range_mw(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        problem = self.problem
        least = lower[SITES] @ problem.profiles
        most = np.minimum(upper[SITES], 1e30) @ problem.profiles
        # The inflow is convex in generation: greatest at an end, least at an end or a kink.
        kinks = [np.clip(mw / np.maximum(share, 1e-30), least, most) for mw, share in problem.outlets()]
        inflows = [problem.least_inflow_mw(generation)[0] for generation in (least, most, *kinks)]
        return np.min(inflows, axis=0), np.maximum(inflows[0], inflows[1])

    def _secants(self, lower: Array, upper: Array) -> Overflow:
        low, high = self._inflow_range_mw(lower, upper)
        low, high = np.minimum(low, 0.0), np.maximum(high, 0.0)
        high[high == low] = 1.0
        at_low = self.problem.stored_mwh(low)
        slope = (self.problem.stored_mwh(high) - at_low) / (high - low)
        return Overflow(self.problem, slope, at_low - slope * low)

    def _tangents(self, point: Array) -> Overflow:
        inflow_mw = self.problem.least_inflow_mw(point[SITES] @ self.problem.profiles)[0]
        sign = np.where(inflow_mw > 0, 1.0, -1.0)
        return Overflow(self.problem, sign * self.problem.stored_mwh(sign))

    def _split(self, master: Master, point: Array, bound: float) -> list[_Box]:
        lower, upper = master.lower, master.upper
        low, high = self._inflow_range_mw(lower, upper)
        reach = np.minimum(upper, 4 * point + 4 * self.problem.scale_mw)
        looseness = (reach - lower)[SITES] * (self.problem.profiles @ ((low < 0) & (high > 0)))
        site = int(looseness.argmax())
        middle = (lower[site] + reach[site]) / 2
        below, above = upper.copy(), lower.copy()
        below[site] = above[site] = (middle + point[site]) / 2
        slack = [(cut.row @ point - cut.bound) / (np.abs(cut.row).max() or 1.0) for cut in master.cuts]
        cuts = [master.cuts[i] for i in np.argsort(slack)[:_INHERITED_CUTS]]
        return [
            _Box(bound, next(self._numbers), lower, below, cuts),
            _Box(bound, next(self._numbers), above, upper, cuts),
        ]
