"""The `cuts` engine: exact sizing of one bus and one store, through a small LP in the sizes alone."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pypsa_nm100.engines.one_bus import form, running_cost
from pypsa_nm100.engines.one_bus.dispatch_rule import run_rule
from pypsa_nm100.engines.one_bus.form import OneBus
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
    """Why this engine does not apply, if it does not."""
    if system.curtailment.limited:
        return "curtailment is limited"
    return form.obstacle(system) or (running_cost.obstacle(system) if system.priced or system.backup else None)


def feasibility_separators(problem: OneBus) -> list[Separator]:
    # Under constant state limits the store can always idle, so it cannot overflow.
    varying = np.ptp(problem.store.min_soe) or np.ptp(problem.store.max_soe)
    return [Shortfall(problem), Overflow(problem)] if varying else [Shortfall(problem)]


def in_turn(separators: list[Separator]) -> Separator:
    """Ask each source of cuts only once the point satisfies those before it."""
    return lambda point: next((cuts for separate in separators if (cuts := separate(point))), [])


class Search:
    """A master LP and its sources of cuts. The cuts stay valid when the objective changes."""

    def __init__(self, system: System, clock: Clock) -> None:
        self.problem = problem = OneBus(system)
        self.master = Master(problem)
        self._clock = clock
        self.running = running_cost.RunningCost(problem, self.master) if system.priced or system.backup else None
        self.separate = in_turn(feasibility_separators(problem) + ([self.running] if self.running else []))

    def best(self) -> Array:
        point = self.master.converge(self.separate, self._clock)
        if point is None:
            raise InfeasibleError("No design meets the demand.")
        return point

    def solution(self, point: Array, lower_bound: float) -> Solution:
        seconds, sizes = self._clock.elapsed_seconds, self.problem.sizes(point)
        dispatch = run_rule(self.problem, point, self.running.cheapest(point) if self.running else None)
        cost = total_cost(self.problem.system, sizes, dispatch)
        return Solution(sizes, dispatch, cost, lower_bound, "cuts", seconds, model_size=self.master.size)


def solve(system: System, options: Options, clock: Clock) -> Solution:
    search = Search(system, clock)
    point = search.best()
    solution = search.solution(point, search.master.objective(point))
    prices = search.master.prices()
    least = search.master.with_least_free_sizes(point, search.separate, clock)
    if least is not point:
        solution = search.solution(least, solution.lower_bound)
    return replace(solution, prices=prices[None])


def extreme_finder(system: System, max_cost: float, clock: Clock) -> Callable[[SizeKey, int], Solution]:
    """A function from a size and a sign to the design at that extreme. All its calls share their cuts."""
    search = Search(system, clock)
    search.master.cap_cost(max_cost)

    def find(key: SizeKey, sign: int) -> Solution:
        search.master.aim(sign * np.eye(search.problem.width)[search.problem.columns[key]])
        return search.solution(search.best(), -math.inf)

    return find
