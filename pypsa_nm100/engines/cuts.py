"""The `cuts` engine: exact sizing of one bus and one store, through a small LP in the sizes alone."""

from __future__ import annotations

import math

import numpy as np

from pypsa_nm100.engines import onebus, running
from pypsa_nm100.engines.dispatch import run_rule
from pypsa_nm100.engines.master import Master, Separator
from pypsa_nm100.engines.onebus import Cut, OneBus
from pypsa_nm100.engines.options import Clock, Extreme, Options, Unbounded
from pypsa_nm100.engines.separation import Overflow, Shortfall
from pypsa_nm100.errors import InfeasibleError
from pypsa_nm100.model.solution import Solution, total_cost
from pypsa_nm100.model.system import Array, System


def obstacle(system: System) -> str | None:
    """Why this engine does not apply, if it does not."""
    if system.curtailment.limited:
        return "curtailment is limited"
    return onebus.obstacle(system) or (running.obstacle(system) if system.priced or system.backup else None)


class Search:
    """A master LP and its sources of cuts. The cuts stay valid when the objective changes."""

    def __init__(self, system: System, clock: Clock) -> None:
        self.problem = problem = OneBus(system)
        self.master = Master(problem)
        self._clock = clock
        self._separators: list[Separator] = [Shortfall(problem)]
        # Under constant state limits the store can always idle, so it cannot overflow.
        if np.ptp(problem.store.min_soe) or np.ptp(problem.store.max_soe):
            self._separators.append(Overflow(problem))
        self.running = running.RunningCost(problem, self.master) if system.priced or system.backup else None
        if self.running:
            self._separators.append(self.running)

    def _separate(self, point: Array) -> list[Cut]:
        return next((cuts for separate in self._separators if (cuts := separate(point))), [])

    def best(self) -> Array:
        point = self.master.converge(self._separate, self._clock)
        if point is None:
            raise InfeasibleError("No design meets the demand.")
        return point


def solve(system: System, options: Options, clock: Clock) -> Solution:
    search = Search(system, clock)
    point = search.best()
    seconds = clock.elapsed_seconds
    sizes = search.problem.sizes(point)
    dispatch = run_rule(search.problem, point, search.running and search.running.cheapest(point))
    return Solution(
        sizes,
        dispatch,
        objective=total_cost(system, sizes, dispatch),
        lower_bound=search.master.objective(point),
        engine="cuts",
        solve_seconds=seconds,
        prices=search.master.prices()[None],
        model_size=search.master.size,
    )


def extremes(system: System, wanted: list[Extreme], clock: Clock) -> list[Solution | None]:
    """A design at each extreme, or None where the size is unbounded. Rising cost caps share no cuts."""
    found: list[Solution | None] = []
    search, cap = None, -math.inf
    for extreme in wanted:
        if search is None or extreme.max_cost != cap:
            search, cap = Search(system, clock), extreme.max_cost
            search.master.cap_cost(cap)
        weights = np.zeros(search.problem.width)
        weights[search.problem.columns[extreme.key]] = extreme.sign
        search.master.aim(weights)
        try:
            point = search.best()
        except Unbounded:
            found.append(None)
            continue
        sizes = search.problem.sizes(point)
        dispatch = run_rule(search.problem, point, search.running and search.running.cheapest(point))
        found.append(Solution(sizes, dispatch, total_cost(system, sizes, dispatch), -math.inf, "cuts"))
    return found
