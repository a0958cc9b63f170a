"""The PyPSA model beside the native MILP and the fast engine."""

from __future__ import annotations

import math
import time
from dataclasses import asdict, replace
from typing import Any

import pandas as pd

from pypsa_nm100.engines.driver.diagnose import explain
from pypsa_nm100.engines.driver.plan import pick
from pypsa_nm100.engines.driver.run import solve_system
from pypsa_nm100.engines.runtime.options import Options, progress
from pypsa_nm100.errors import InputError, Nm100Error
from pypsa_nm100.model.audit import audit
from pypsa_nm100.model.solution import OPTIMAL_GAP, relative_gap
from pypsa_nm100.model.system import System
from pypsa_nm100.studies.findings import Findings, size_columns
from pypsa_nm100.studies.run import failure_row


def compare(system: System, options: Options) -> Findings:
    """Each engine gets the whole time limit."""
    fast = pick(system, Options(engine=options.engine))
    rows = []
    for engine in dict.fromkeys([fast, "pypsa", "native"]):
        progress.info("Running the %s engine", engine)
        own = replace(
            options,
            engine=engine,
            all_binaries=options.all_binaries and engine in ("pypsa", "native"),
        )
        own = own if engine == "pypsa" else replace(own, solver="highs", solver_options={})
        own = own if engine == "native" else replace(own, mps_path=None)
        rows.append({"engine": engine} | _row(system, own))
    table = pd.DataFrame(rows).astype({"objective": float})
    if (table.status == "infeasible").all():
        raise explain(system, Options(time_limit_seconds=options.time_limit_seconds))
    return Findings(table, {"verdict": verdict(rows)})


def _row(system: System, options: Options) -> dict[str, Any]:
    start = time.perf_counter()
    try:
        solution = solve_system(system, options)
    except InputError:
        raise
    except Nm100Error as error:
        return failure_row(error) | {"solve_seconds": time.perf_counter() - start}
    checked = audit(system, solution)
    return (
        {
            key: getattr(solution, key)
            for key in ("status", "objective", "lower_bound", "solve_seconds")
        }
        | {
            "audit": "passed" if checked.passed else "failed",
            "largest_violation": max(checked.violations.values()),
        }
        | asdict(solution.model_size)
        | size_columns(solution.sizes)
    )


def verdict(rows: list[dict[str, Any]]) -> str:
    """`agree`, `disagree`, or `undecided` if an engine ran out of time without contradicting the others."""
    statuses = {row["status"] for row in rows}
    solved = [row for row in rows if row["objective"] is not None]
    highest_bound = max((row["lower_bound"] for row in solved), default=-math.inf)
    contradicted = any(
        relative_gap(highest_bound, row["objective"]) > OPTIMAL_GAP for row in solved
    )
    if contradicted or "error" in statuses or (solved and "infeasible" in statuses):
        return "disagree"
    return "agree" if statuses == {"optimal"} else "undecided"
