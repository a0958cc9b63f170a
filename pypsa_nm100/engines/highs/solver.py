"""Run HiGHS on a matrix, within the time limit and open to Ctrl-C."""

from __future__ import annotations

import math
import os
import threading
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import highspy
import numpy as np

from pypsa_nm100.engines.lp.certificate import PROVEN_GAP
from pypsa_nm100.engines.lp.program import Outcome, Program
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.engines.runtime.waiting import interruptibly
from pypsa_nm100.errors import InputError, Nm100Error
from pypsa_nm100.model.solution import NEGLIGIBLE_COST

_Status = highspy.HighsModelStatus
_MOST_DUAL_INFEASIBILITY = 1e-7  # HiGHS's default tolerance
# HiGHS's tolerance on costs is absolute. If all are below this, they are scaled up to about 1.
_SMALL_COST = 0.1
# Simplex may give up if a cost is above this. They are then scaled down, to about 2 to this power.
_LARGE_COST = 1e6
_LARGE_COST_BITS = 20
_SETTLED = (_Status.kOptimal, _Status.kTimeLimit, _Status.kUnbounded)
_banner_lock = threading.Lock()


def swallow_banner() -> None:
    """Make the process's first solver unseen, since it prints a banner whatever its options."""
    with _banner_lock:  # two threads at once would each put back the other's standard output
        _make_the_first_solver()


@cache
def _make_the_first_solver() -> None:
    with suppress(OSError), Path(os.devnull).open("wb") as nowhere:
        kept = os.dup(1)
        os.dup2(nowhere.fileno(), 1)
        try:
            highspy.Highs()
        finally:
            os.dup2(kept, 1)
            os.close(kept)


def new_solver(options: Mapping[str, Any] | None = None) -> highspy.Highs:
    """Make a silent solver with these options."""
    swallow_banner()
    highs = highspy.Highs()
    for name, value in {"output_flag": False, **(options or {})}.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise InputError(
                f"HiGHS has no option {name} that takes {value!r}. See its list of options."
            )
    return highs


def load(program: Program, options: Mapping[str, Any] | None = None) -> highspy.Highs:
    """Make a solver that holds a program."""
    # By default HiGHS drops entries below 1e-9, such as the output of a very calm hour.
    highs = new_solver({"small_matrix_value": 1e-12, **(options or {})})
    matrix, largest = program.matrix, float(np.abs(program.cost).max(initial=0.0))
    _, bits = math.frexp(largest)
    highs.setOptionValue("user_objective_scale", -bits if 0 < largest < _SMALL_COST else 0)
    integer = np.zeros(len(program.cost)) if program.integer is None else program.integer
    highs.passModel(
        len(program.cost),
        len(program.row_lower),
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        program.offset,
        program.cost,
        program.lower,
        program.upper,
        program.row_lower,
        program.row_upper,
        matrix.indptr.astype(np.int32),
        matrix.indices.astype(np.int32),
        matrix.data,
        integer.astype(np.int32),
    )
    return highs


def mip_options(gap: float) -> dict[str, Any]:
    """Return the options for a search over integers that may stop at this gap."""
    # The tight tolerance keeps M times a nearly zero binary below what the audit allows.
    return {"mip_rel_gap": gap, "mip_abs_gap": 1e-10, "mip_feasibility_tolerance": 1e-9}


def _run_interruptibly(highs: highspy.Highs, clock: Clock) -> None:
    highs.setOptionValue("time_limit", highs.getRunTime() + clock.remaining_seconds)
    highs.HandleUserInterrupt = True
    interruptibly(highs.run, highs.cancelSolve)


def _unbounded_or_infeasible(highs: highspy.Highs, clock: Clock) -> Outcome:
    """Tell the two apart, by asking whether there is any point once nothing has a cost."""
    model, costless = highs.getLp(), new_solver()
    model.col_cost_ = np.zeros(highs.getNumCol())
    costless.passModel(model)
    _run_interruptibly(costless, clock)
    if costless.getModelStatus() == _Status.kTimeLimit:
        return Outcome("stopped")
    return Outcome("unbounded" if costless.getModelStatus() == _Status.kOptimal else "infeasible")


def _bound_of_an_optimum(info: Any) -> float:
    """Return the bound, which under the user's own options may be far below an "optimal" point."""
    if info.max_dual_infeasibility > _MOST_DUAL_INFEASIBILITY:
        return -math.inf
    objective: float = info.objective_function_value
    # HiGHS gives the difference of the two objectives over 1 plus the sum of their sizes.
    error = max(0.0, info.primal_dual_objective_error) * (1 + 2 * abs(objective))
    return objective - error if error > PROVEN_GAP * abs(objective) + NEGLIGIBLE_COST else objective


def run(highs: highspy.Highs, clock: Clock, mixed: bool = False) -> Outcome:
    """Solve the loaded program, which has integers if it is `mixed`."""
    if not clock.remaining_seconds:
        return Outcome("stopped")
    _run_interruptibly(highs, clock)
    if highs.getModelStatus() not in _SETTLED and not mixed:
        _ask_simplex(highs, clock)
    status, info = highs.getModelStatus(), highs.getInfo()
    if status == _Status.kUnboundedOrInfeasible:
        return _unbounded_or_infeasible(highs, clock)
    if status == _Status.kInfeasible:
        return Outcome("infeasible")
    if status == _Status.kUnbounded:
        return Outcome("unbounded")
    if status not in _SETTLED:
        raise Nm100Error(
            f"HiGHS ended with status {status.name}. Try another --engine or --solver."
        )
    solved, solution = status == _Status.kOptimal, highs.getSolution()
    objective = info.objective_function_value
    if mixed:
        bound = info.mip_dual_bound
    elif solved:
        bound = _bound_of_an_optimum(info)
    else:
        bound = -math.inf
    has_point = info.primal_solution_status == int(highspy.SolutionStatus.kSolutionStatusFeasible)
    if not (solved or has_point):
        return Outcome("stopped", bound=bound)
    duals = np.array(solution.row_dual) if solved and not mixed else None
    values = np.array(solution.col_value)
    return Outcome("solved" if solved else "stopped", values, duals, objective, bound)


def _ask_simplex(highs: highspy.Highs, clock: Clock) -> None:
    """Solve afresh, since HiPO has called feasible LPs infeasible, and a warm start can stall."""
    _, method = highs.getOptionValue("solver")
    if method in ("choose", "simplex") and highs.getModelStatus() == _Status.kInfeasible:
        return
    highs.clearSolver()
    highs.setOptionValue("solver", "simplex")
    largest = float(np.abs(highs.getLp().col_cost_).max(initial=0.0))
    if largest > _LARGE_COST:
        _, bits = math.frexp(largest)
        highs.setOptionValue("user_objective_scale", _LARGE_COST_BITS - bits)
    _run_interruptibly(highs, clock)
