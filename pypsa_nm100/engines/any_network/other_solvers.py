"""A model through linopy: for another solver than HiGHS, or for what a `Program` cannot say."""

from __future__ import annotations

import math
from typing import Any

import linopy
import numpy as np

from pypsa_nm100.engines.highs.solver import swallow_banner
from pypsa_nm100.engines.lp.program import Outcome
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.engines.runtime.options import Options
from pypsa_nm100.engines.runtime.waiting import interruptibly
from pypsa_nm100.errors import InputError, Nm100Error, suggest

# Each solver's own names for the time limit and the relative gap.
OPTION_NAMES = {
    "highs": ("time_limit", "mip_rel_gap"),
    "gurobi": ("TimeLimit", "MIPGap"),
    "cplex": ("timelimit", "mip.tolerances.mipgap"),
    "xpress": ("timelimit", "miprelstop"),
    "scip": ("limits/time", "limits/gap"),
    "cbc": ("sec", "ratioGap"),
    "glpk": ("tmlim", "mipgap"),
    "copt": ("TimeLimit", "RelGap"),
    "mosek": ("MSK_DPAR_OPTIMIZER_MAX_TIME", "MSK_DPAR_MIO_TOL_REL_GAP"),
}
_SILENT: dict[str, dict[str, Any]] = {
    "highs": {"output_flag": False},
    "scip": {"display/verblevel": 0},
}


def obstacle(model: Any, name: str) -> str | None:
    """Say why this solver cannot be used, if it cannot."""
    installed = list(linopy.available_solvers)
    if name not in installed:
        cure = suggest(name, installed)
        return f"Solver {name} not installed: linopy finds no solver '{name}'. {cure}"
    if name == "highs" and model.is_quadratic and has_integers(model):
        return (
            "HiGHS cannot solve a model with both integers and quadratic costs. "
            "Name another --solver."
        )
    return None


def has_integers(model: Any) -> bool:
    """Tell whether the solver has to search, so that it ends with a gap and has no prices."""
    discrete = (model.binaries, model.integers, model.semi_continuous, model.variables.sos)
    return any(len(variables) for variables in discrete)


def solve(model: Any, options: Options, clock: Clock) -> Outcome:
    """Solve, and leave the solution in the model.

    The outcome's values and duals are empty arrays, which only say that there are some.
    """
    name = options.solver
    if reason := obstacle(model, name):
        raise InputError(reason)
    if not clock.remaining_seconds:
        return Outcome("stopped")
    swallow_banner()
    limits = (math.ceil(clock.remaining_seconds), options.gap)
    settings: dict[str, Any] = dict(zip(OPTION_NAMES.get(name, ()), limits, strict=False))
    settings |= _SILENT.get(name, {})
    if name == "highs" and options.threads:
        settings["threads"] = options.threads
    settings |= {"progress": False, "reformulate_sos": "auto", **options.solver_options}
    status, condition = interruptibly(lambda: model.solve(name, **settings))
    if condition in ("infeasible", "infeasible_or_unbounded", "unbounded"):
        return Outcome("unbounded" if condition == "unbounded" else "infeasible")
    objective = model.objective.value
    if status != "ok" or objective is None or not math.isfinite(objective):
        if condition == "time_limit" or not clock.remaining_seconds:
            return Outcome("stopped")
        raise Nm100Error(f"The solver {name} ended with '{condition}'. Try another --solver.")
    # linopy's status `ok` includes a time limit, so only the condition proves anything.
    if condition != "optimal":
        return Outcome("stopped", np.zeros(0), objective=objective)
    if has_integers(model):
        bound = objective - _gap(model, name, settings) * abs(objective)
        return Outcome("solved", np.zeros(0), None, objective, bound)
    return Outcome("solved", np.zeros(0), np.zeros(0), objective, objective)


def _gap(model: Any, name: str, settings: dict[str, Any]) -> float:
    """Return the gap that the solver reports, or else the loosest that it was allowed."""
    reported = model.solver.report and model.solver.report.mip_gap
    if reported is not None and math.isfinite(reported):
        return float(reported)
    if name not in OPTION_NAMES:
        return math.inf
    _, gap_name = OPTION_NAMES[name]
    return max(float(value) for key, value in settings.items() if key.lower() == gap_name.lower())
