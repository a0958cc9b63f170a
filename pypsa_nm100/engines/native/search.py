"""The `native` engine: the paper's MILP in HiGHS, started only from its own relaxation."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import highspy
import numpy as np
from scipy import sparse

from pypsa_nm100.atomic import staged
from pypsa_nm100.engines.highs import solve as highs
from pypsa_nm100.engines.highs.solver import load, mip_options
from pypsa_nm100.engines.lp.free_sizes import least_values
from pypsa_nm100.engines.lp.program import Program
from pypsa_nm100.engines.native.milp import NativeModel
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.engines.runtime.options import Options, progress
from pypsa_nm100.errors import InfeasibleError, Nm100Error
from pypsa_nm100.model.arrays import Array, Index, Mask
from pypsa_nm100.model.loops import bus_order, runs_forward
from pypsa_nm100.model.solution import ShadowPrices, Solution, relative_gap
from pypsa_nm100.model.system import System

_CAP_GROWTH, _CAP_RAISES = 10.0, 4
_LEAST_SECONDS = 2.0  # for the last LP, even after the time limit


def solve(system: System, options: Options, clock: Clock) -> Solution:
    relaxed = NativeModel(system)
    program = relaxed.program()
    progress.info("Solving the relaxation")
    outcome = highs.solve(program, clock)
    if outcome.status == "infeasible":
        raise InfeasibleError("No design meets the demand.")
    if outcome.values is None or outcome.duals is None:
        raise clock.expired()
    prices = outcome.duals[np.array(relaxed.balance_rows)] / system.step_hours
    shadow = ShadowPrices(*(0.0 if row is None else max(0.0, -outcome.duals[row]) for row in relaxed.limit_rows))
    best = _repair(relaxed, program, outcome.values, clock)
    cost, bound = _cost(program, best), outcome.bound
    exact = best is not None and relative_gap(cost, bound) <= options.gap
    cap = 2 * abs(bound) + 1.0
    for _ in range(_CAP_RAISES + 1):
        cap = cap if best is None else cost + 1e-6 * abs(cost)
        model = NativeModel(system)
        model.add_binaries(cap, float(np.abs(best).max()) if exact and best is not None else math.inf)
        milp = model.program()
        start = None if best is None else _with_binaries(model, milp, best)
        if exact and not options.all_binaries:
            break
        progress.info("Solving the MILP: bound %.8g", bound)
        found = highs.solve(milp, clock, mip_options(options.gap), start)
        # M is valid only up to the cap, and so is what the solver proves.
        bound = max(bound, min(cap, math.inf if found.status == "infeasible" else found.bound))
        if found.values is not None and found.objective < cost:
            # The search leaves both flows of a pair within its tolerance of zero, and an LP makes one exactly so.
            rough = found.values[: len(program.cost)]
            exact_flows = _one_way(relaxed, program, rough, Clock(max(clock.remaining_seconds, _LEAST_SECONDS)))
            best = rough if exact_flows is None else exact_flows
            cost = _cost(program, best)
        if found.status == "stopped" or cost <= cap:
            break
        cap *= _CAP_GROWTH
    if best is None:
        raise InfeasibleError("No design meets the demand.") if clock.remaining_seconds else clock.expired()
    seconds = clock.elapsed_seconds
    if options.mps_path:
        _write_mps(model, milp, Path(options.mps_path))
    free_sizes = np.array([column for column in relaxed.size.values() if not program.cost[column]], dtype=np.intp)
    sizes, dispatch = relaxed.read(best if exact else least_values(program, best, free_sizes))
    design = Solution(sizes, dispatch, cost, min(bound, cost), "native", seconds, model_size=milp.size)
    return replace(design, prices=prices, shadow_prices=shadow) if exact else design


def _cost(program: Program, values: Array | None) -> float:
    return math.inf if values is None else float(program.cost @ values) + program.offset


def _repair(model: NativeModel, program: Program, values: Array, clock: Clock) -> Array | None:
    """Keep the relaxation's cost and paid sizes, build and move as little as possible, then fix the directions."""
    sizes = [column for column in model.size.values() if program.cost[column]]
    free_sizes = [column for column in model.size.values() if not program.cost[column]]
    lower, upper, moved = program.lower.copy(), program.upper.copy(), np.zeros(len(values))
    lower[sizes] = upper[sizes] = values[sizes]
    moved[free_sizes] = model.steps
    for forward, backward, *_ in model.opposed:
        moved[forward] = moved[backward] = 1.0
    cost = float(program.cost @ values)
    calm = Program(
        *(moved, lower, upper, sparse.vstack([program.matrix, sparse.csr_array(program.cost[None])], format="csr")),
        *(np.append(program.row_lower, -np.inf), np.append(program.row_upper, cost + 1e-10 * abs(cost))),
    )
    progress.info("Repairing the relaxation")
    with suppress(Nm100Error):  # HiGHS can fail on the row of costs, if they lie far apart
        found = highs.solve(calm, clock).values
        values = values if found is None else found
    if np.max(values[_against_the_flow(model, values)], initial=0.0) <= 1e-10:
        return values
    return _one_way(model, program, values, clock)


def _runs_forward(model: NativeModel, values: Array) -> list[Mask]:
    """For each pair of opposed flows, the way that `values` mostly run it, unless that would close a loop."""
    ways = [values[forward] >= values[backward] for forward, backward, *_ in model.opposed]
    if model.loop_lines:
        without_loops = runs_forward(model.system, model.flow_mw(values), model.loop_lines)
        for line, way in zip(model.loop_lines, without_loops, strict=True):
            ways[model.pair_of_line[line]] = way
    return ways


def _against_the_flow(model: NativeModel, values: Array) -> Index:
    """The columns that must be zero for each pair to run only one way."""
    pairs = zip(model.opposed, _runs_forward(model, values), strict=True)
    columns = [np.where(way, backward, forward) for (forward, backward, *_), way in pairs]
    return np.array(columns, dtype=np.intp).ravel()


def _one_way(model: NativeModel, program: Program, values: Array, clock: Clock) -> Array | None:
    """The best point that runs each step in the direction that `values` mostly does."""
    upper = program.upper.copy()
    upper[_against_the_flow(model, values)] = 0.0
    return highs.solve(replace(program, upper=upper), clock).values


def _with_binaries(model: NativeModel, milp: Program, values: Array) -> Array:
    """Complete a clean point with its binaries, and check it against every row of the MILP."""
    point = np.append(values, np.zeros(len(milp.cost) - len(values)))
    for way, (forward_on, backward_on) in zip(_runs_forward(model, values), model.modes, strict=True):
        point[forward_on], point[backward_on] = way, ~way
    if model.loop_lines:
        point[np.array(model.places)] = bus_order(model.system, model.flow_mw(values), model.loop_lines)
    rows = milp.matrix @ point
    excess = max(np.max(milp.row_lower - rows), np.max(rows - milp.row_upper))
    if excess > 1e-6 * max(1.0, float(np.abs(values).max())):
        raise Nm100Error(f"The repaired relaxation breaks the MILP by {excess:.3g}. Please report this.")
    return point


def _write_mps(model: NativeModel, milp: Program, path: Path) -> None:
    solver = load(milp)
    for blocks, rename in ((model.names, solver.passColName), (model.row_names, solver.passRowName)):
        for i, name in enumerate(f"{block}_{k}" for block, count in blocks for k in range(count)):
            rename(i, name)
    with staged(path.parent) as scratch:
        if solver.writeModel(str(scratch / path.name)) == highspy.HighsStatus.kError:
            raise OSError("HiGHS could not write the model")
