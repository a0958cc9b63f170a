"""The fast engine beside the PyPSA model and the native MILP."""

from __future__ import annotations

import math
import time
from dataclasses import asdict, replace
from typing import Any

import pandas as pd

from pypsa_nm100.engines.driver.diagnose import explain
from pypsa_nm100.engines.driver.plan import pick
from pypsa_nm100.engines.driver.run import solve_system
from pypsa_nm100.engines.runtime.options import Options, plain_options, progress
from pypsa_nm100.errors import InputError, Nm100Error
from pypsa_nm100.model.audit import audit
from pypsa_nm100.model.solution import OPTIMAL_GAP, relative_gap
from pypsa_nm100.model.system import System
from pypsa_nm100.studies.findings import Findings, size_columns
from pypsa_nm100.studies.run import failure_row, sized


def compare(system: System, options: Options) -> Findings:
    """Solve with each engine in turn. Each gets the whole time limit."""
    if system.standard:  # they are compared under the cuts that stand for it
        system, _ = sized(system, plain_options(options.machine, options.time_limit_seconds))
    fast = pick(system, Options(engine=options.engine))
    rows = []
    for engine in dict.fromkeys([fast, "pypsa", "native"]):
        progress.info("Running the %s engine", engine)
        rows.append({"engine": engine} | _row(system, _options_for(engine, options)))
    table = pd.DataFrame(rows).astype({"objective": float})
    if (table.status == "infeasible").all():
        raise explain(system, plain_options(options.machine, options.time_limit_seconds))
    return Findings(table, {"verdict": verdict(rows)})


def verdict(rows: list[dict[str, Any]]) -> str:
    """Say `agree` or `disagree`, or `undecided` if one ran out of time but contradicts none."""
    statuses = {row["status"] for row in rows}
    solved = [row for row in rows if row["objective"] is not None]
    highest_bound = max((row["lower_bound"] for row in solved), default=-math.inf)
    if any(relative_gap(highest_bound, row["objective"]) > OPTIMAL_GAP for row in solved):
        return "disagree"
    if "error" in statuses or (solved and "infeasible" in statuses):
        return "disagree"
    return "agree" if statuses == {"optimal"} else "undecided"


def _options_for(engine: str, options: Options) -> Options:
    """Leave out the options that are meant for another engine."""
    return replace(
        options,
        engine=engine,
        all_binaries=options.all_binaries and engine in ("pypsa", "native"),
        solver=options.solver if engine == "pypsa" else "highs",
        solver_options=options.solver_options if engine == "pypsa" else {},
        mps_path=options.mps_path if engine == "native" else None,
    )


def _row(system: System, options: Options) -> dict[str, Any]:
    start = time.perf_counter()
    try:
        solution = solve_system(system, options)
    except InputError:
        raise
    except Nm100Error as error:
        return failure_row(error) | {"solve_seconds": time.perf_counter() - start}
    checked = audit(system, solution)
    return {
        "status": solution.status,
        "objective": solution.objective,
        "lower_bound": solution.lower_bound,
        "solve_seconds": solution.solve_seconds,
        "audit": "passed" if checked.passed else "failed",
        "largest_violation": max(checked.violations.values()),
        **asdict(solution.model_size),
        **size_columns(solution.sizes),
    }
