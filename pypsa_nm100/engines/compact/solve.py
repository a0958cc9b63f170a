"""Systems through the `interior` engine: an optimum, the extreme of a size, or a shared design."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pypsa_nm100.engines.cleaning.by_rule import by_rule
from pypsa_nm100.engines.cleaning.netting import netted
from pypsa_nm100.engines.compact.columns import Design, Operation
from pypsa_nm100.engines.compact.model import build
from pypsa_nm100.engines.compact.pools import alike_plants, alike_sites
from pypsa_nm100.engines.highs.estimate import fastest_method
from pypsa_nm100.engines.linear import solve as linear
from pypsa_nm100.engines.linear.tidy import runs_both_ways
from pypsa_nm100.engines.linear.zero_limits import with_least_prices
from pypsa_nm100.engines.lp.certificate import PROVEN_GAP
from pypsa_nm100.engines.lp.program import Outcome
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.engines.runtime.futures import Odds, SharedDesign
from pypsa_nm100.engines.runtime.options import Extreme, NeedsBinaries, Options
from pypsa_nm100.model.arrays import Array, Index
from pypsa_nm100.model.loops import loop_lines, looping_mw
from pypsa_nm100.model.solution import Solution, relative_gap, total_cost
from pypsa_nm100.model.system import System

# Among equally cheap dispatches, import before discharging, and export before curtailing.
_IMPORT_WEIGHT = 0.2
# For the LP and the leanest solve of it. The solver makes a closer estimate later.
_BYTES_PER_COLUMN = 700


def solve(
    system: System, options: Options, clock: Clock, extreme: Extreme | None = None
) -> Solution:
    """Solve the LP, and find a dispatch at its cost that burns no energy.

    If there is none, it raises `NeedsBinaries`.
    """
    check_memory([system], clock)
    design, (operation,) = build([system])
    design.add_costs(operation.costs)
    if extreme:
        design.aim_at(extreme)
    program = design.program()
    outcome = linear.solve(program, clock, fastest_method(system), insist=options.engine != "auto")
    values = linear.feasible_values(outcome, clock)
    if extreme and outcome.status != "solved":
        raise clock.expired()
    cleaner = _Cleaner(operation, outcome, options, extreme)

    # The dispatch rule is the quickest way, but it keeps the sizes as they are.
    free_sizes = np.zeros(0, dtype=np.intp) if extreme else _free_sizes(design, values)
    clean = None if len(free_sizes) else cleaner.by_rule(values)
    if clean is None and (len(free_sizes) or burns_energy(operation, values)):
        weights = tidying_weights(operation, free_sizes)
        if outcome.status != "solved":
            outcome = linear.redispatched(program, outcome, weights, clock)
        outcome = linear.tidied(program, outcome, weights, free_sizes, clock)
        values = linear.feasible_values(outcome, clock)
        if len(free_sizes):
            clean = cleaner.by_rule(values)
    clean = clean or cleaner.netted(values)
    if clean is None:
        raise NeedsBinaries if outcome.status == "solved" else clock.expired()

    clean = replace(clean, solve_seconds=clock.elapsed_seconds, model_size=program.size)
    duals = linear.without_idle_prices(program, outcome).duals
    if duals is not None:
        duals = with_least_prices(program, values, duals, operation.emission_rows, clock)
        prices, shadow_prices = operation.prices(duals)
        clean = replace(clean, prices=prices, shadow_prices=shadow_prices)
    return replace(clean, notes=outcome.notes)


def solve_for_futures(
    futures: Sequence[System], odds: Odds, options: Options, clock: Clock
) -> SharedDesign:
    """Solve the two-stage LP, with Rockafellar and Uryasev's rows for the CVaR."""
    check_memory(futures, clock)
    design, operations = build(futures)
    if odds.risk_weight:
        value_at_risk = design.add_column("value_at_risk", -np.inf, np.inf, odds.risk_weight)
    for operation, probability in zip(operations, odds.probabilities, strict=True):
        design.add_costs(operation.costs, (1 - odds.risk_weight) * probability)
        if odds.risk_weight:
            weight = odds.risk_weight * probability / (1 - odds.risk_level)
            excess = design.add_column("excess", 0, np.inf, weight)
            design.add_total("tail", [*operation.costs, (value_at_risk, -1), (excess, -1)], 0)
    program = design.program()
    outcome = linear.solve(program, clock, {}, insist=options.engine != "auto")
    free_sizes = _free_sizes(design, linear.feasible_values(outcome, clock))
    weights = np.zeros(design.width)
    weights[free_sizes] = 1.0
    values = linear.feasible_values(
        linear.tidied(program, outcome, weights, free_sizes, clock), clock
    )
    engine = "interior" if outcome.engine == "interior" else "highs"
    return SharedDesign(design.sizes(values), outcome.bound, engine)


class _Cleaner:
    """Turns the LP's values into a solution that burns no energy, or None if that is dearer."""

    def __init__(
        self, operation: Operation, outcome: Outcome, options: Options, extreme: Extreme | None
    ) -> None:
        self._operation = operation
        self._system = operation.system
        self._engine = outcome.engine
        self._gap = max(options.gap, PROVEN_GAP)
        self._bound = -math.inf if extreme else outcome.bound
        if extreme:
            self._most_cost = extreme.max_cost
        elif outcome.status == "solved":
            self._most_cost = outcome.bound
        else:  # time has run out, and any clean dispatch is better than none
            self._most_cost = math.inf

    def by_rule(self, values: Array) -> Solution | None:
        """Apply the dispatch rule for one bus."""
        return self._if_as_cheap(by_rule(self._system, self._solution(values)))

    def netted(self, values: Array) -> Solution | None:
        """Net out the opposed flows."""
        both_ways_mw = self._operation.both_ways_mw(values)
        return self._if_as_cheap(netted(self._system, self._solution(values), both_ways_mw))

    def _solution(self, values: Array) -> Solution:
        sizes, dispatch = self._operation.design.sizes(values), self._operation.dispatch(values)
        cost = total_cost(self._system, sizes, dispatch)
        return Solution(sizes, dispatch, cost, self._bound, self._engine)

    def _if_as_cheap(self, found: Solution | None) -> Solution | None:
        if found and relative_gap(found.objective, self._most_cost) <= self._gap:
            return found
        return None


def check_memory(futures: Sequence[System], clock: Clock) -> None:
    """Raise `TooLarge` before the LP is built, if solving it would not fit."""
    columns = 0
    for system in futures:
        pools = len(alike_sites(system)) + len(alike_plants(system))
        columns += system.steps * (pools + len(system.lines) + 3 * len(system.stores))
    clock.machine.check_memory(_BYTES_PER_COLUMN * columns)


def burns_energy(operation: Operation, values: Array) -> bool:
    """Tell whether any pair runs both ways at once, or power goes round a loop."""
    if any(runs_both_ways(values, *flows) for flows in operation.opposed):
        return True
    numbers = loop_lines(operation.system)
    if not numbers:
        return False
    return bool(looping_mw(operation.system, operation.dispatch(values).flow_mw, numbers).any())


def _free_sizes(design: Design, values: Array) -> Index:
    """Find the columns of the sizes that cost nothing and have grown."""
    columns = [
        design.size[key]
        for key, size in design.system.capacities.items()
        if not size.cost and values[design.size[key]] > size.lower
    ]
    return np.array(columns, dtype=np.intp)


def tidying_weights(operation: Operation, free_sizes: Index) -> Array:
    """Say what to have least of among the optima. A size counts as a flow in every step does."""
    weights = np.zeros(operation.design.width)
    weights[free_sizes] = operation.system.steps
    for terms in operation.net_imports:
        for columns, sign in terms:
            weights[columns] = sign * _IMPORT_WEIGHT
    for flows in operation.opposed:
        weights[flows.forward] = weights[flows.backward] = 1.0
    return weights
