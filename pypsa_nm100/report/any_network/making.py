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

# The keys of summary.json that only the solve can tell. The rest is worked out from the network.
_FACT_KEYS = (
    "status",
    "objective",
    "lower_bound",
    "gap",
    "engine",
    "solve_seconds",
    "audit",
    "model_size",
)
_ORIGIN_KEYS = (
    "name",
    "dataset",
    "dataset_note",
    "cost_unit",
    "input_checksums",
    "warnings",
    "notes",
    "repairs",
)
# What rounding alone can leave: as a share of a stored objective, and in a sum of costs near zero.
_COST_ROUNDING = 1e-9
_CHANGED = "its files were changed, and no longer agree. Run `nm100 solve` on its network.nc."


def solver_facts(
    objective: float, lower_bound: float, engine: str, seconds: float, size: ModelSize, audit: Audit
) -> dict[str, Any]:
    """Gather what a solve tells, under the keys of summary.json."""
    gap = relative_gap(objective, lower_bound)
    return {
        "status": "optimal" if gap <= OPTIMAL_GAP else "feasible",
        "objective": objective,
        "lower_bound": lower_bound,
        "gap": gap,
        "engine": engine,
        "solve_seconds": seconds,
        "model_size": asdict(size),
        "audit": {"passed": audit.passed, "largest_violations": audit.violations},
    }


def solved_result(
    tables: Tables, origin: Provenance, facts: dict[str, Any], item_costs: pd.DataFrame
) -> NetworkResult:
    """Make the result of a fresh solve. It fails the audit unless the costs add up."""
    costs = costs_by_kind(tables, item_costs)
    violations = {"cost_table": abs(_unexplained(costs, facts["objective"]))}
    failed = () if _adds_up(costs, facts["objective"], tables.network) else ("cost_table",)
    Audit(violations, failed).require(facts["engine"])
    facts["audit"]["largest_violations"] |= violations
    return NetworkResult(tables, origin, facts, costs)


def reopened(network: Any, summary: dict[str, Any], folder: Path) -> NetworkResult:
    """Make the result that a folder holds, or raise an `InputError` if its files disagree."""
    try:
        origin = Provenance(**{key: summary[key] for key in _ORIGIN_KEYS})
        facts = {key: summary[key] for key in _FACT_KEYS}
        tables = Tables(network, summary.get("solved_steps"))
        result = NetworkResult(tables, origin, facts, _stored_costs(tables, summary))
    except IndexError as error:  # a solved step that the network does not have
        raise InputError(f"{folder}: {_CHANGED}") from error
    except KeyError as error:
        path = folder / "summary.json"
        raise InputError(f"{path}: it lacks {error}. Solve the network again.") from error
    agree = (
        network.is_solved
        and math.isclose(network.objective, result.objective, rel_tol=_COST_ROUNDING)
        and _adds_up(result.metrics["costs"], result.objective, network)
        and result.summary["other_components"] == summary["other_components"]
    )
    if not agree:
        raise InputError(f"{folder}: {_CHANGED}")
    return result


def _unexplained(costs: pd.DataFrame, objective: float) -> float:
    return objective - float(costs.cost.sum())


def _adds_up(costs: pd.DataFrame, objective: float, network: Any) -> bool:
    # PyPSA takes the cost of what existed off its objective. That subtraction loses digits.
    existing_cost = abs(network.objective_constant or 0.0)
    scale = costs.cost.abs().sum() + TOLERANCE * existing_cost
    return bool(abs(_unexplained(costs, objective)) <= TOLERANCE * scale + _COST_ROUNDING)


def _stored_costs(tables: Tables, summary: dict[str, Any]) -> pd.DataFrame:
    """Read the summary's costs. An earlier release did not audit them, so those are made anew."""
    if "cost_table" in summary["audit"]["largest_violations"]:
        return pd.DataFrame(summary["metrics"]["costs"], columns=["part", "kind", "cost"])
    costs = costs_by_kind(tables, tables.costs())
    rest = _unexplained(costs, summary["objective"])
    if abs(rest) > TOLERANCE * abs(summary["objective"]):
        costs.loc[len(costs)] = ["running", "not itemised", rest]
    return costs
