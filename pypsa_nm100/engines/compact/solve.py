"""Systems through the `interior` engine: the optimum, the extremes of a size, and one design for many futures."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pypsa_nm100.engines.cleaning import clean as cleaning
from pypsa_nm100.engines.compact.model import Design, Operation
from pypsa_nm100.engines.highs.solver import fastest_method
from pypsa_nm100.engines.linear import solve as linear
from pypsa_nm100.engines.linear.tidy import runs_both_ways
from pypsa_nm100.engines.lp.certificate import PROVEN_GAP
from pypsa_nm100.engines.lp.program import Outcome, Program
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.engines.runtime.options import Extreme, Options, Unbounded
from pypsa_nm100.errors import InfeasibleError
from pypsa_nm100.model.arrays import Array, Index
from pypsa_nm100.model.components import Sizes
from pypsa_nm100.model.loops import loop_lines, looping_mw
from pypsa_nm100.model.solution import Solution, relative_gap, total_cost
from pypsa_nm100.model.system import System

# Among equally cheap dispatches, import before discharging, and export before curtailing.
_IMPORT_WEIGHT = 0.2


class Wasteful(Exception):
    """The LP burns energy in a store or a line, so binaries must decide."""


def solve(system: System, options: Options, clock: Clock, extreme: Extreme | None = None) -> Solution:
    """May raise `Wasteful`, for the whole PyPSA model to take over."""
    design = Design([system])
    (operation,) = design.futures
    design.pay(operation.costs)
    if extreme:
        design.aim_at(extreme)
    program = design.program()
    outcome = linear.solve(program, clock, fastest_method(system), insist=options.engine != "auto")
    values = _values(outcome, clock, proven=extreme is not None)
    bound = -math.inf if extreme else outcome.bound
    # With no proof the time has run out, and any clean dispatch is better than none.
    most = extreme.max_cost if extreme else bound if outcome.status == "solved" else math.inf

    def raw(values: Array) -> Solution:
        sizes, dispatch = design.sizes(values), operation.dispatch(values)
        return Solution(sizes, dispatch, total_cost(system, sizes, dispatch), bound, outcome.engine)

    def as_cheap(found: Solution | None) -> Solution | None:
        return found if found and relative_gap(found.objective, most) <= max(options.gap, PROVEN_GAP) else None

    free_sizes = np.zeros(0, dtype=np.intp) if extreme else _free_sizes(design, values)
    clean = None if len(free_sizes) else as_cheap(cleaning.by_rule(system, raw(values)))
    if clean is None:
        in_loops = loop_lines(system)
        looping = bool(in_loops) and looping_mw(system, operation.dispatch(values).flow_mw, in_loops).any()
        if len(free_sizes) or looping or any(runs_both_ways(values, *pair) for pair in operation.opposed):
            weights = _weights(program, operation, free_sizes)
            if outcome.status != "solved":
                outcome = linear.redispatched(program, outcome, weights, clock)
            outcome = linear.tidied(program, outcome, weights, free_sizes, clock)
            values = _values(outcome, clock, proven=False)
        lossy = [line.name for line in system.lines if line.efficiency < 1]
        both = [values[np.array(pair)].min(axis=0) for pair in operation.opposed[len(system.stores) :]]
        found = raw(values)
        clean = as_cheap(cleaning.by_rule(system, found)) if len(free_sizes) else None
        clean = clean or as_cheap(cleaning.netted(system, found, dict(zip(lossy, both, strict=True))))
    if clean is None:
        raise Wasteful if outcome.status == "solved" else clock.expired()
    clean = replace(clean, solve_seconds=clock.elapsed_seconds, model_size=program.size, notes=outcome.notes)
    duals = linear.without_idle_prices(program, outcome).duals
    if duals is None:
        return clean
    prices, shadow_prices = operation.prices(duals)
    return replace(clean, prices=prices, shadow_prices=shadow_prices)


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
    outcome = linear.solve(program, clock, {}, insist=options.engine != "auto")
    free_sizes = _free_sizes(design, _values(outcome, clock, proven=False))
    weights = np.zeros(len(program.cost))
    weights[free_sizes] = 1.0
    values = _values(linear.tidied(program, outcome, weights, free_sizes, clock), clock, proven=False)
    return design.sizes(values), outcome.bound, "interior" if outcome.engine == "interior" else "highs"


def _free_sizes(design: Design, values: Array) -> Index:
    """The columns of the sizes that cost nothing and have grown."""
    sizes = [(design.size[key], size) for key, size in design.capacities.items()]
    return np.array([column for column, size in sizes if not size.cost and values[column] > size.lower], dtype=np.intp)


def _weights(program: Program, operation: Operation, free_sizes: Index) -> Array:
    """What to have least of among the optima. A size counts as much as a flow in every step."""
    weights = np.zeros(len(program.cost))
    weights[free_sizes] = operation.system.steps
    for columns, sign in operation.net_imports:
        weights[columns] = sign * _IMPORT_WEIGHT
    for pair in operation.opposed:
        weights[np.array(pair)] = 1.0
    return weights


def _values(outcome: Outcome, clock: Clock, proven: bool) -> Array:
    """Feasible values, which must be optimal if `proven` is asked for; or the error that says why not."""
    if outcome.status == "infeasible":
        raise InfeasibleError("No design meets the demand.")
    if outcome.status == "unbounded":
        raise Unbounded
    if outcome.values is None or (proven and outcome.status != "solved"):
        raise clock.expired()
    return outcome.values
