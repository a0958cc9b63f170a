"""The `native` engine: the paper's MILP in HiGHS, started only from its own relaxation.

The relaxation is solved, and repaired into a point that runs each pair of flows one way. If that
point costs no more, it is optimal. If not, HiGHS searches over the binaries from it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from pypsa_nm100.atomic import staged
from pypsa_nm100.engines.highs import solve as highs
from pypsa_nm100.engines.highs.solver import load, mip_options
from pypsa_nm100.engines.lp.assembly import ColumnBlock, RowBlock
from pypsa_nm100.engines.lp.free_sizes import least_values
from pypsa_nm100.engines.lp.program import Program
from pypsa_nm100.engines.native.columns import Milp, NativeModel
from pypsa_nm100.engines.native.milp import add_binaries, largest_sizes, relaxation_of
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.engines.runtime.options import Options, progress
from pypsa_nm100.errors import InfeasibleError, Nm100Error
from pypsa_nm100.model.arrays import Array, Index, Mask
from pypsa_nm100.model.components import Sizes
from pypsa_nm100.model.loops import bus_order, runs_forward
from pypsa_nm100.model.solution import ModelSize, Solution, relative_gap
from pypsa_nm100.model.system import System

# The big M holds for designs up to a cap on the cost. With no design, a cap is guessed and raised.
_CAP_GROWTH = 10.0
_MOST_CAP_RAISES = 4
# A cap taken from a design is this share above its cost, so that rounding does not cut it off.
_CAP_MARGIN = 1e-6
# The repair may cost this share more than the relaxation, for the same reason.
_REPAIR_MARGIN = 1e-10
# A flow below this counts as none.
_NOISE_MW = 1e-10
# The repaired point may break a row of the MILP by this share of its largest value.
_ROW_TOLERANCE = 1e-6
# For the last LP, even after the time limit.
_LEAST_SECONDS = 2.0


class Found(NamedTuple):
    """The best `values` for the `relaxed` program. It has `duals` only if no binary was needed."""

    relaxed: Milp
    values: Array
    duals: Array | None
    cost: float
    lower_bound: float
    seconds: float
    size: ModelSize


def solve(system: System, options: Options, clock: Clock) -> Solution:
    """Size a system."""
    found = search(
        lambda: relaxation_of(system), lambda cap: [largest_sizes(system, cap)], options, clock
    )
    return replace(
        read_solution(found.relaxed.models[0], found),
        objective=found.cost,
        lower_bound=found.lower_bound,
        solve_seconds=found.seconds,
        model_size=found.size,
    )


def read_solution(model: NativeModel, found: Found) -> Solution:
    """Read one system's sizes, dispatch and prices. Its cost is left to the caller."""
    solution = Solution(*model.read(found.values), math.inf, -math.inf, "native")
    if found.duals is None:
        return solution
    prices, shadow_prices = model.prices(found.duals)
    return replace(solution, prices=prices, shadow_prices=shadow_prices)


def search(
    write: Callable[[], Milp],
    largest_within: Callable[[float], list[Sizes]],
    options: Options,
    clock: Clock,
) -> Found:
    """Solve the MILP of the relaxation that `write` makes.

    `largest_within` says how large each model's sizes can be, if the whole costs no more than so.
    """
    relaxed = write()
    program = relaxed.program()
    progress.info("Solving the relaxation")
    outcome = highs.solve(program, clock)
    if outcome.status == "infeasible":
        raise InfeasibleError("No design meets the demand.")
    if outcome.values is None or outcome.duals is None:
        raise clock.expired()
    best = _repair(relaxed, program, outcome.values, clock)
    cost, bound = math.inf, outcome.bound
    is_exact, enough_mw = False, math.inf
    if best is not None:
        cost = program.objective(best)
        is_exact = relative_gap(cost, bound) <= options.gap
        if is_exact:
            enough_mw = float(np.abs(best).max())

    cap = 2 * abs(bound) + 1.0
    for _ in range(_MOST_CAP_RAISES + 1):
        if best is not None:
            cap = cost + _CAP_MARGIN * abs(cost)
        whole = write()
        for model, largest in zip(whole.models, largest_within(cap), strict=True):
            add_binaries(model, largest, enough_mw)
        milp = whole.program()
        start = None if best is None else _with_binaries(whole, milp, best)
        if is_exact and not options.all_binaries:
            break
        progress.info("Solving the MILP: bound %.8g", bound)
        found = highs.solve(milp, clock, mip_options(options.gap), start)
        # M is valid only up to the cap, and so is what the solver proves.
        proven = cap if found.status == "infeasible" else min(cap, found.bound)
        bound = max(bound, proven)
        if found.values is not None and found.objective < cost:
            best = _polished(relaxed, program, found.values[: relaxed.width], clock)
            cost = program.objective(best)
        if found.status == "stopped" or cost <= cap:
            break
        cap *= _CAP_GROWTH

    if best is None and not clock.remaining_seconds:
        raise clock.expired()
    if best is None:
        raise InfeasibleError("No design meets the demand.")
    seconds = clock.elapsed_seconds
    if options.mps_path:
        _write_mps(whole, milp, Path(options.mps_path))
    if not is_exact:  # the repair has done this for its own point
        best = least_values(program, best, _free_sizes(relaxed, program))
    duals = outcome.duals if is_exact else None
    return Found(relaxed, best, duals, cost, min(bound, cost), seconds, milp.size)


def _free_sizes(relaxed: Milp, program: Program) -> Index:
    columns = [column for column in relaxed.chosen if not program.cost[column]]
    return np.array(columns, dtype=np.intp)


def _repair(relaxed: Milp, program: Program, values: Array, clock: Clock) -> Array | None:
    """Keep the cost and the paid sizes, build and move as little as possible, and run one way."""
    paid_sizes = [column for column in relaxed.chosen if program.cost[column]]
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[paid_sizes] = upper[paid_sizes] = values[paid_sizes]
    weights = np.zeros(len(values))
    weights[_free_sizes(relaxed, program)] = relaxed.models[0].steps
    for model in relaxed.models:
        for flows in model.opposed:
            weights[flows.forward] = weights[flows.backward] = 1.0
    cost = float(program.cost @ values)
    least_cycling = Program(
        cost=weights,
        lower=lower,
        upper=upper,
        matrix=sparse.vstack([program.matrix, sparse.csr_array([program.cost])], format="csr"),
        row_lower=np.append(program.row_lower, -np.inf),
        row_upper=np.append(program.row_upper, cost + _REPAIR_MARGIN * abs(cost)),
    )
    progress.info("Repairing the relaxation")
    with suppress(Nm100Error):  # HiGHS can fail on the row of costs, if they lie far apart
        found = highs.solve(least_cycling, clock).values
        if found is not None:
            values = found
    if np.max(values[_against_the_flow(relaxed, values)], initial=0.0) <= _NOISE_MW:
        return values
    return _one_way(relaxed, program, values, clock)


def _polished(relaxed: Milp, program: Program, values: Array, clock: Clock) -> Array:
    """Make exactly zero the flows that the search left only within its tolerance of zero."""
    clock = clock.another(max(clock.remaining_seconds, _LEAST_SECONDS))
    found = _one_way(relaxed, program, values, clock)
    return values if found is None else found


def _directions(model: NativeModel, values: Array) -> list[Mask]:
    """Mark where each pair mostly runs forward, but for where that would close a loop."""
    is_forward = [values[flows.forward] >= values[flows.backward] for flows in model.opposed]
    if model.loop_lines:
        without_loops = runs_forward(model.system, model.flow_mw(values), model.loop_lines)
        for number, direction in zip(model.loop_lines, without_loops, strict=True):
            is_forward[model.place_in_opposed(number)] = direction
    return is_forward


def _against_the_flow(relaxed: Milp, values: Array) -> Index:
    """Find the columns that must be zero for each pair to run only one way."""
    columns = [
        np.where(is_forward, flows.backward, flows.forward)
        for model in relaxed.models
        for flows, is_forward in zip(model.opposed, _directions(model, values), strict=True)
    ]
    return np.concatenate([np.zeros(0, dtype=np.intp), *columns])


def _one_way(relaxed: Milp, program: Program, values: Array, clock: Clock) -> Array | None:
    """Find the best point that runs each step in the direction that `values` mostly does."""
    upper = program.upper.copy()
    upper[_against_the_flow(relaxed, values)] = 0.0
    return highs.solve(replace(program, upper=upper), clock).values


def _with_binaries(whole: Milp, milp: Program, values: Array) -> Array:
    """Complete a repaired point with its binaries, and check it against every row of the MILP."""
    point = np.append(values, np.zeros(len(milp.cost) - len(values)))
    for model in whole.models:
        for is_forward, switches in zip(_directions(model, values), model.switches, strict=True):
            point[switches.forward_on] = is_forward
            point[switches.backward_on] = ~is_forward
        if model.loop_lines:
            places = bus_order(model.system, model.flow_mw(values), model.loop_lines)
            point[np.array(model.places)] = places
    rows = milp.matrix @ point
    excess = max(np.max(milp.row_lower - rows), np.max(rows - milp.row_upper))
    if excess > _ROW_TOLERANCE * max(1.0, float(np.abs(values).max())):
        raise Nm100Error(
            f"The repaired relaxation breaks the MILP by {excess:.3g}. Please report this."
        )
    return point


def _write_mps(whole: Milp, milp: Program, path: Path) -> None:
    solver = load(milp)
    for column, name in enumerate(_member_names(whole.column_blocks)):
        solver.passColName(column, name)
    for row, name in enumerate(_member_names(whole.row_blocks)):
        solver.passRowName(row, name)
    with staged(path.parent) as scratch:
        if solver.writeModel(str(scratch / path.name)) == highspy.HighsStatus.kError:
            raise OSError("HiGHS could not write the model")


def _member_names(blocks: Sequence[ColumnBlock | RowBlock]) -> list[str]:
    return [f"{block.name}_{i}" for block in blocks for i in range(len(block.lower))]
