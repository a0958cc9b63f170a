"""Systems through the `interior` engine: the optimum, the extremes of a size, and one design for many futures."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pypsa_nm100.engines import cleaning
from pypsa_nm100.engines.compact.model import Design
from pypsa_nm100.engines.highs import solver as highs
from pypsa_nm100.engines.interior.presolve import Unsuited
from pypsa_nm100.engines.interior.solve import Interior
from pypsa_nm100.engines.options import Clock, Extreme, Options, handed_over
from pypsa_nm100.engines.program import Outcome
from pypsa_nm100.errors import InfeasibleError
from pypsa_nm100.model.solution import Solution, relative_gap, total_cost
from pypsa_nm100.model.system import Array, Sizes, System

# Among equally cheap dispatches, import before discharging, and export before curtailing.
_IMPORT_WEIGHT = 0.2


class Wasteful(Exception):
    """The LP burns energy in a store or a line, so binaries must decide."""


def solve(system: System, options: Options, clock: Clock, extreme: Extreme | None = None) -> Solution:
    """May raise `Wasteful` or `Unsuited`, for the whole PyPSA model to take over."""
    design = Design([system])
    (operation,) = design.futures
    design.pay(operation.costs)
    if extreme:
        design.aim_at(extreme)
    program = design.program()
    interior = Interior(program, clock, insist=options.engine != "auto")
    values = _values(outcome := interior.solve(), clock)
    assert outcome.duals is not None
    prices, shadow_prices = operation.prices(outcome.duals)
    bound = -math.inf if extreme else outcome.bound
    most = extreme.max_cost if extreme else bound

    def raw(values: Array) -> Solution:
        sizes, dispatch = design.sizes(values), operation.dispatch(values)
        return Solution(sizes, dispatch, total_cost(system, sizes, dispatch), bound, "interior")

    def as_cheap(found: Solution | None) -> Solution | None:
        return found if found and relative_gap(found.objective, most) <= max(options.gap, 1e-7) else None

    # A size that costs nothing would otherwise be any size that is large enough.
    idle = [design.size[key] for key, size in system.capacities.items() if not size.cost and size.lower < size.maximum]
    idle = [] if extreme else idle
    if idle or not (clean := as_cheap(cleaning.by_rule(system, raw(values)))):
        weights = np.zeros(len(program.cost))
        weights[idle] = system.steps
        for columns, sign in operation.net_imports:
            weights[columns] = sign * _IMPORT_WEIGHT
        for pair in operation.opposed:
            weights[np.array(pair)] = 1.0
        if idle or any(interior.runs_both_ways(values, *pair) for pair in operation.opposed):
            values = _values(interior.calmed(outcome, weights), clock)
        lossy = [line.name for line in system.lines if line.efficiency < 1]
        both = [values[np.array(pair)].min(axis=0) for pair in operation.opposed[len(system.stores) :]]
        found = raw(values)
        clean = as_cheap(cleaning.by_rule(system, found) if idle else None) or as_cheap(
            cleaning.netted(system, found, dict(zip(lossy, both, strict=True)))
        )
    if clean is None:
        raise Wasteful
    seconds = clock.elapsed_seconds
    return replace(clean, solve_seconds=seconds, prices=prices, shadow_prices=shadow_prices, model_size=program.size)


def two_stage(
    futures: Sequence[System], probabilities: Array, risk: tuple[float, float], options: Options, clock: Clock
) -> tuple[Sizes, float, str]:
    """The sizes, a proven bound on their cost, and the engine. A share of the running cost is its CVaR."""
    design, (weight, level) = Design(futures), risk
    threshold = design.single(-np.inf, np.inf, weight) if weight else None
    for operation, probability in zip(design.futures, probabilities, strict=True):
        design.pay(operation.costs, (1 - weight) * probability)
        if threshold is not None:
            excess = design.single(0, np.inf, weight * probability / (1 - level))
            design.total([*operation.costs, (threshold, -1), (excess, -1)], 0)
    program = design.program()
    try:
        outcome = Interior(program, clock, insist=options.engine != "auto").solve()
    except Unsuited as reason:
        handed_over(reason, clock)
        outcome = replace(highs.run(highs.load(program), clock), engine="highs")
    return design.sizes(_values(outcome, clock)), outcome.bound, outcome.engine


def _values(outcome: Outcome, clock: Clock) -> Array:
    if outcome.status == "infeasible":
        raise InfeasibleError("No design meets the demand.")
    if outcome.status != "solved" or outcome.values is None:
        raise clock.expired()
    return outcome.values
