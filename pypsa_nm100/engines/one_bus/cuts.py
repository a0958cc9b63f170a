"""The `cuts` engine: exact sizing of one bus and one store, by cutting planes.

A small LP in the sizes alone proposes a design. Each window of time in which that design fails
gives a cut, and the LP is solved again, until none fails.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pypsa_nm100.engines.one_bus import form, running_cost
from pypsa_nm100.engines.one_bus.dispatch_rule import run_rule
from pypsa_nm100.engines.one_bus.form import Cut, OneBus
from pypsa_nm100.engines.one_bus.separation import Overflow, Shortfall
from pypsa_nm100.engines.one_bus.sizing_lp import Master, Separator
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.engines.runtime.options import Options
from pypsa_nm100.errors import InfeasibleError
from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.components import SizeKey
from pypsa_nm100.model.solution import Solution, total_cost
from pypsa_nm100.model.system import System


def obstacle(system: System) -> str | None:
    """Say why this engine does not apply, if it does not."""
    if system.curtailment.limited:
        return "curtailment is limited"
    reason = form.obstacle(system)
    if not reason and (system.priced or system.backup):
        reason = running_cost.obstacle(system)
    return reason


def feasibility_separators(problem: OneBus) -> list[Separator]:
    """List the sources of the cuts that keep the store within its limits."""
    # Under constant state limits the store can always idle, so it cannot overflow.
    varying = np.ptp(problem.store.min_soe) or np.ptp(problem.store.max_soe)
    return [Shortfall(problem), Overflow(problem)] if varying else [Shortfall(problem)]


def in_turn(separators: list[Separator]) -> Separator:
    """Join sources of cuts, so that each is asked only once those before it have none."""

    def separate(point: Array) -> list[Cut]:
        for separator in separators:
            if cuts := separator(point):
                return cuts
        return []

    return separate


class Search:
    """A master LP and its sources of cuts. The cuts stay valid when the objective changes."""

    def __init__(self, system: System, clock: Clock) -> None:
        self.problem = problem = OneBus(system)
        self.master = Master(problem)
        self._clock = clock
        self.running = None
        separators = feasibility_separators(problem)
        if system.priced or system.backup:
            self.running = running_cost.RunningCost(problem, self.master)
            separators.append(self.running)
        self.separate = in_turn(separators)

    def best(self) -> Array:
        """Return the best feasible point."""
        point = self.master.converge(self.separate, self._clock)
        if point is None:
            raise InfeasibleError("No design meets the demand.")
        return point

    def solution(self, point: Array, lower_bound: float) -> Solution:
        """Dispatch a point by the rule."""
        seconds, sizes = self._clock.elapsed_seconds, self.problem.sizes(point)
        within = self.running.cheapest(point) if self.running else None
        dispatch = run_rule(self.problem, point, within)
        cost = total_cost(self.problem.system, sizes, dispatch)
        return Solution(
            sizes, dispatch, cost, lower_bound, "cuts", seconds, model_size=self.master.size
        )


def solve(system: System, options: Options, clock: Clock) -> Solution:
    """Size a system."""
    search = Search(system, clock)
    point = search.best()
    solution = search.solution(point, search.master.objective(point))
    prices = search.master.prices()
    least = search.master.with_least_free_sizes(point, search.separate, clock)
    if least is not point:
        solution = search.solution(least, solution.lower_bound)
    return replace(solution, prices=prices[np.newaxis])


def extreme_finder(
    system: System, max_cost: float, clock: Clock
) -> Callable[[SizeKey, int], Solution]:
    """Make a function from a size and a sign to the design at that extreme, which reuses cuts."""
    search = Search(system, clock)
    search.master.cap_cost(max_cost)

    def find(key: SizeKey, sign: int) -> Solution:
        search.master.minimise_one(search.problem.columns[key], sign)
        return search.solution(search.best(), -math.inf)

    return find
