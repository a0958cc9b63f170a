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
from pypsa_nm100.model.system import System

_Status = highspy.HighsModelStatus
HIPO: Mapping[str, Any] = {"solver": "hipo"}
DEVEX: Mapping[str, Any] = {"simplex_dual_edge_weight_strategy": 1}
_MOST_DUAL_INFEASIBILITY = 1e-7  # HiGHS's default tolerance
_banner_lock = threading.Lock()


def swallow_banner() -> None:
    """The first solver made in a process prints a banner, before any option can stop it."""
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


def fastest_method(system: System) -> dict[str, Any]:
    """As measured by the `methods` benchmark. On one bus with one store HiPO stalls, and simplex starts over."""
    coupled = len(system.buses) > 1 or len(system.stores) > 1
    return dict(HIPO if coupled and system.steps * len(system.buses) > 1000 else DEVEX)


def new_solver(options: Mapping[str, Any] | None = None) -> highspy.Highs:
    swallow_banner()
    highs = highspy.Highs()
    for name, value in {"output_flag": False, **(options or {})}.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise InputError(f"HiGHS has no option {name} that takes {value!r}. See its list of options.")
    return highs


def load(program: Program, options: Mapping[str, Any] | None = None) -> highspy.Highs:
    # By default HiGHS drops entries below 1e-9, such as the output of a very calm hour.
    highs = new_solver({"small_matrix_value": 1e-12, **(options or {})})
    matrix, largest = program.matrix, float(np.abs(program.cost).max(initial=0.0))
    # HiGHS's tolerance on costs is absolute, and would swallow very small ones.
    highs.setOptionValue("user_objective_scale", -math.frexp(largest)[1] if 0 < largest < 0.1 else 0)
    integer = np.zeros(len(program.cost)) if program.integer is None else program.integer
    highs.passModel(
        *matrix.shape[::-1],
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        program.offset,
        *(program.cost, program.lower, program.upper, program.row_lower, program.row_upper),
        *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
        integer.astype(np.int32),
    )
    return highs


def mip_options(gap: float) -> dict[str, Any]:
    # The tight tolerance keeps M times a nearly zero binary below what the audit allows.
    return {"mip_rel_gap": gap, "mip_abs_gap": 1e-10, "mip_feasibility_tolerance": 1e-9}


def _run_interruptibly(highs: highspy.Highs, clock: Clock) -> None:
    highs.setOptionValue("time_limit", highs.getRunTime() + clock.remaining_seconds)
    highs.HandleUserInterrupt = True
    interruptibly(highs.run, highs.cancelSolve)


def _unbounded_or_infeasible(highs: highspy.Highs, clock: Clock) -> Outcome:
    """HiGHS knows only that there is no optimum. With no costs, it can tell whether there is any point."""
    (model := highs.getLp()).col_cost_ = np.zeros(highs.getNumCol())
    (costless := new_solver()).passModel(model)
    _run_interruptibly(costless, clock)
    if costless.getModelStatus() == _Status.kTimeLimit:
        return Outcome("stopped")
    return Outcome("unbounded" if costless.getModelStatus() == _Status.kOptimal else "infeasible")


def _bound_of_an_optimum(info: Any) -> float:
    """With the user's own options, HiGHS may call a point optimal whose duals are far from it."""
    if info.max_dual_infeasibility > _MOST_DUAL_INFEASIBILITY:
        return -math.inf
    objective: float = info.objective_function_value
    error = max(0.0, info.primal_dual_objective_error) * (1 + 2 * abs(objective))
    return objective - error if error > PROVEN_GAP * abs(objective) + 1e-9 else objective


def run(highs: highspy.Highs, clock: Clock, mixed: bool = False) -> Outcome:
    if not clock.remaining_seconds:
        return Outcome("stopped")
    _run_interruptibly(highs, clock)
    settled = (_Status.kOptimal, _Status.kTimeLimit, _Status.kUnbounded)
    if highs.getModelStatus() not in settled and not mixed:
        # HiPO has called feasible problems infeasible, and a warm start can stall: ask plain simplex.
        interior = highs.getOptionValue("solver")[1] not in ("choose", "simplex")
        if interior or highs.getModelStatus() != _Status.kInfeasible:
            highs.clearSolver()
            highs.setOptionValue("solver", "simplex")
            if (largest := float(np.abs(highs.getLp().col_cost_).max(initial=0.0))) > 1e6:  # simplex gives up on these
                highs.setOptionValue("user_objective_scale", 20 - math.frexp(largest)[1])
            _run_interruptibly(highs, clock)
    status, info = highs.getModelStatus(), highs.getInfo()
    if status == _Status.kUnboundedOrInfeasible:
        return _unbounded_or_infeasible(highs, clock)
    if status == _Status.kInfeasible:
        return Outcome("infeasible")
    if status == _Status.kUnbounded:
        return Outcome("unbounded")
    if status not in settled:
        raise Nm100Error(f"HiGHS ended with status {status.name}. Try another --engine or --solver.")
    solved, solution = status == _Status.kOptimal, highs.getSolution()
    objective = info.objective_function_value
    bound = info.mip_dual_bound if mixed else _bound_of_an_optimum(info) if solved else -math.inf
    if not solved and info.primal_solution_status != int(highspy.SolutionStatus.kSolutionStatusFeasible):
        return Outcome("stopped", bound=bound)
    duals = np.array(solution.row_dual) if solved and not mixed else None
    return Outcome("solved" if solved else "stopped", np.array(solution.col_value), duals, objective, bound)
