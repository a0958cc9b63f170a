"""One solve as a row of a table. It needs only its arguments, so a worker needs no shared disk."""

from __future__ import annotations

import re
from typing import Any

from pypsa_nm100.engines.driver.dead_ends import solve_pathway_or_explain
from pypsa_nm100.engines.driver.diagnose import solve_or_explain
from pypsa_nm100.engines.runtime.machine import TooLarge
from pypsa_nm100.engines.runtime.options import Options
from pypsa_nm100.errors import InfeasibleError, InputError, Nm100Error, TimeLimitError
from pypsa_nm100.model.pathways.pathway import Pathway
from pypsa_nm100.model.pathways.solution import PathwaySolution, total_co2_t
from pypsa_nm100.model.solution import Solution, co2_t
from pypsa_nm100.model.system import System
from pypsa_nm100.model.totals import totals
from pypsa_nm100.studies.findings import size_columns

_TOTALS = ("generation_mwh", "curtailed_fraction", "land_km2", "unserved_mwh")
_TOTALS_IF_IT_EMITS = (
    "demand_mwh",
    "cost_per_mwh_served",
    "co2_t",
    "clean_fraction",
    "co2_shadow_price_per_t",
    "clean_shadow_price_per_mwh",
)
_STATUS_OF_ERROR: dict[type, str] = {
    InputError: "bad_input",
    TooLarge: "error",  # it may fit another time
    InfeasibleError: "infeasible",
    TimeLimitError: "time_limit",
}


def sized(system: System, options: Options) -> tuple[System, Solution]:
    """Size a system, to its standard if it has one. It comes back with the cuts for that."""
    if system.standard is None:
        return system, solve_or_explain(system, options)
    from pypsa_nm100.studies.standard.sizing import size_to_standard  # Numba is slow to load

    return size_to_standard(system, options)


def sized_pathway(pathway: Pathway, options: Options) -> tuple[Pathway, PathwaySolution]:
    """Size a pathway, to the standards that its years have. It comes back with their cuts."""
    if not any(system.standard for system in pathway.systems):
        return pathway, solve_pathway_or_explain(pathway, options)
    from pypsa_nm100.studies.standard.sizing import size_pathway_to_standard

    return size_pathway_to_standard(pathway, options)


def run_row(system: System | Pathway, options: Options) -> dict[str, Any]:
    """Solve a system or a pathway. The row holds no timings, so it is the same wherever it ran."""
    try:
        if isinstance(system, Pathway):
            return pathway_row(*sized_pathway(system, options))
        _, solution = sized(system, options)
    except Nm100Error as error:
        return failure_row(error)
    found = totals(system, solution)
    shown = (*_TOTALS, *_TOTALS_IF_IT_EMITS) if system.emits else _TOTALS
    return {
        "status": solution.status,
        "objective": solution.objective,
        "lower_bound": solution.lower_bound,
        "engine": solution.engine,
        **size_columns(solution.sizes),
        **{key: found[key] for key in shown},
        **{key: value for key, value in found.items() if key.startswith("renewable_")},
        **_risk_columns(solution),
    }


def pathway_row(pathway: Pathway, solution: PathwaySolution) -> dict[str, Any]:
    """Give the present value, and then each year's figures, as in `years.2030.cost_per_year`."""
    row: dict[str, Any] = {
        "status": solution.status,
        "objective": solution.objective,
        "lower_bound": solution.lower_bound,
        "engine": solution.engine,
        "total_co2_t": total_co2_t(pathway, solution.years),
    }
    for period, year in zip(pathway.periods, solution.years, strict=True):
        own = {
            "cost_per_year": period.horizons_per_year * year.objective,
            "co2_t_per_year": period.horizons_per_year * co2_t(period.system, year.dispatch),
            **size_columns(year.sizes),
            **_risk_columns(year),
        }
        row |= {f"years.{period.year}.{name}": value for name, value in own.items()}
    return row


def _risk_columns(solution: Solution) -> dict[str, float]:
    if solution.judgement is None:
        return {}
    columns = {"cost_without_standard": solution.judgement.cost_without_standard}
    for name in solution.judgement.standard:
        found = solution.judgement.reliability[name]
        columns |= {name: found["mean"], f"{name}_error": found["standard_error"]}
    return columns


def failure_row(error: BaseException) -> dict[str, Any]:
    """Make the row of a run that failed, with its reason on one line."""
    reason = str(error) if isinstance(error, Nm100Error) else f"{type(error).__name__}: {error}"
    # A line that ends in no full stop or colon is an item of a list.
    reason = re.sub(r"(?<![.:])\n\s*", "; ", reason)
    reason = reason.replace("\n  ", " ").replace("\n", " ")
    status = _STATUS_OF_ERROR.get(type(error), "error")
    return {"status": status, "objective": None, "reason": reason}
