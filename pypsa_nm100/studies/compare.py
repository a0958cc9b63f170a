"""The fast engine beside the PyPSA model and the native MILP."""

from __future__ import annotations

import math
import time
from dataclasses import asdict, replace
from typing import Any

import pandas as pd

from pypsa_nm100.engines.driver.dead_ends import solve_pathway_or_explain
from pypsa_nm100.engines.driver.diagnose import explain
from pypsa_nm100.engines.driver.pathway import solve_pathway
from pypsa_nm100.engines.driver.plan import pick
from pypsa_nm100.engines.driver.run import solve_system
from pypsa_nm100.engines.runtime.options import Options, plain_options, progress
from pypsa_nm100.errors import InputError, Nm100Error
from pypsa_nm100.model.audit import Audit, audit
from pypsa_nm100.model.components import Sizes
from pypsa_nm100.model.pathways.audit import audit_pathway
from pypsa_nm100.model.pathways.pathway import Pathway
from pypsa_nm100.model.pathways.solution import PathwaySolution
from pypsa_nm100.model.solution import OPTIMAL_GAP, Solution, relative_gap
from pypsa_nm100.model.system import System
from pypsa_nm100.studies.findings import Findings, size_columns
from pypsa_nm100.studies.run import failure_row, sized, sized_pathway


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


def compare_pathway(pathway: Pathway, options: Options) -> Findings:
    """Likewise for a pathway, with perfect foresight: myopic ones may rightly differ."""
    pathway, plain = (
        replace(pathway, is_myopic=False),
        plain_options(options.machine, options.time_limit_seconds),
    )
    if any(system.standard for system in pathway.systems):
        pathway, _ = sized_pathway(pathway, plain)
    rows = []
    for engine in ("interior", "pypsa", "native"):
        progress.info("Running the %s engine", engine)
        rows.append({"engine": engine} | _row(pathway, _options_for(engine, options)))
    table = pd.DataFrame(rows).astype({"objective": float})
    if (table.status == "infeasible").all():
        solve_pathway_or_explain(pathway, plain)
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


def _row(system: System | Pathway, options: Options) -> dict[str, Any]:
    start = time.perf_counter()
    try:
        solution, checked, sizes = _audited(system, options)
    except InputError:
        raise
    except Nm100Error as error:
        return failure_row(error) | {"solve_seconds": time.perf_counter() - start}
    return {
        "status": solution.status,
        "objective": solution.objective,
        "lower_bound": solution.lower_bound,
        "solve_seconds": solution.solve_seconds,
        "audit": "passed" if checked.passed else "failed",
        "largest_violation": max(checked.violations.values()),
        **asdict(solution.model_size),
        **size_columns(sizes),
    }


def _audited(
    system: System | Pathway, options: Options
) -> tuple[Solution | PathwaySolution, Audit, Sizes]:
    """Solve, and return the solution, its audit, and its sizes or those of its last year."""
    if isinstance(system, Pathway):
        found = solve_pathway(system, options)
        return found, audit_pathway(system, found), found.years[-1].sizes
    solution = solve_system(system, options)
    return solution, audit(system, solution), solution.sizes
