"""Make a network's result, from a solve or a folder, and check that its costs add up."""

from __future__ import annotations

import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from pypsa_nm100.errors import InputError
from pypsa_nm100.model.audit import TOLERANCE, Audit
from pypsa_nm100.model.problem import Provenance
from pypsa_nm100.model.solution import OPTIMAL_GAP, ModelSize, relative_gap
from pypsa_nm100.network.generic.tables import Tables
from pypsa_nm100.report.any_network.result import NetworkResult
from pypsa_nm100.report.outline.of_network import costs_by_kind

_FROM_THE_SOLVER = (
    "status",
    "objective",
    "lower_bound",
    "gap",
    "engine",
    "solve_seconds",
    "audit",
    "model_size",
)

_CHANGED = "its files were changed, and no longer agree. Run `nm100 solve` on its network.nc."


def solver_facts(
    objective: float, lower_bound: float, engine: str, seconds: float, size: ModelSize, audit: Audit
) -> dict[str, Any]:
    gap = relative_gap(objective, lower_bound)
    found: dict[str, Any] = {
        "status": "optimal" if gap <= OPTIMAL_GAP else "feasible",
        "objective": objective,
        "lower_bound": lower_bound,
    }
    found |= {"gap": gap, "engine": engine, "solve_seconds": seconds, "model_size": asdict(size)}
    return found | {"audit": {"passed": audit.passed, "largest_violations": audit.violations}}


def solved_result(
    tables: Tables, origin: Provenance, facts: dict[str, Any], costs: pd.DataFrame
) -> NetworkResult:
    """The result of a fresh solve. `costs` are by item, and their table must add up to the objective."""
    table = costs_by_kind(tables, costs)
    excess = _unexplained(table, facts["objective"])
    failed = () if abs(excess) <= _allowed(table, tables.network) else ("cost_table",)
    found = Audit({"cost_table": abs(excess)}, failed).require(facts["engine"])
    facts["audit"]["largest_violations"] |= found.violations
    return NetworkResult(tables, origin, facts, table)


def _unexplained(costs: pd.DataFrame, objective: float) -> float:
    return objective - float(costs.cost.sum())


def _allowed(costs: pd.DataFrame, network: Any) -> float:
    """How far off the sum may be. The objective can be a small difference between all that stands and what existed."""
    constant = abs(network.objective_constant or 0.0)
    return float(TOLERANCE * (costs.cost.abs().sum() + TOLERANCE * constant) + 1e-9)


def _stored_costs(tables: Tables, summary: dict[str, Any]) -> pd.DataFrame:
    """The summary's table of costs. Before the audit checked that, it could be wrong, and is made anew."""
    if "cost_table" in summary["audit"]["largest_violations"]:
        return pd.DataFrame(summary["metrics"]["costs"], columns=["part", "kind", "cost"])
    table = costs_by_kind(tables, tables.costs())
    rest = _unexplained(table, summary["objective"])
    if abs(rest) > TOLERANCE * abs(summary["objective"]):
        table.loc[len(table)] = ["running", "not itemised", rest]
    return table


def reopened(network: Any, summary: dict[str, Any], folder: Path) -> NetworkResult:
    try:
        origin = Provenance(
            **{
                key: summary[key]
                for key in Provenance.__annotations__
                if key not in ("scenario", "assumed")
            }
        )
        facts = {key: summary[key] for key in _FROM_THE_SOLVER}
        tables = Tables(network, summary.get("solved_steps"))
        result = NetworkResult(tables, origin, facts, _stored_costs(tables, summary))
    except IndexError as error:
        raise InputError(f"{folder}: {_CHANGED}") from error
    except KeyError as error:
        raise InputError(
            f"{folder / 'summary.json'}: it lacks {error}. Solve the network again."
        ) from error
    same = network.is_solved and math.isclose(network.objective, result.objective, rel_tol=1e-9)
    adds_up = abs(_unexplained(result.metrics["costs"], result.objective)) <= _allowed(
        result.metrics["costs"], network
    )
    if not (same and adds_up) or result.summary["other_components"] != summary["other_components"]:
        raise InputError(f"{folder}: {_CHANGED}")
    return result
