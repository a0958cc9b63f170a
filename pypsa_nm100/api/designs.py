"""A design's sizes, and the problem that it is to face."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pypsa_nm100.api.messages import warn
from pypsa_nm100.api.scenario import PathLike, Scenario
from pypsa_nm100.errors import InputError, plain_list
from pypsa_nm100.model.audit import TOLERANCE
from pypsa_nm100.model.components import SizeKey, Sizes
from pypsa_nm100.model.problem import Problem
from pypsa_nm100.model.system import System
from pypsa_nm100.report.opening import read_summary, sizes_in
from pypsa_nm100.report.result import Result


def design_against(
    design: Result | PathLike, scenario: Scenario | None, job: str, year: int | None = None
) -> tuple[Problem, Sizes]:
    """Match a design to a scenario, or with None, to its own. `job` names the study in messages.

    Of a pathway, on either side, it takes the `year`, or by default the last.
    """
    summary = design.summary if isinstance(design, Result) else read_summary(Path(design))
    if summary.get("model") == "pypsa":
        raise InputError(
            "This is the result of a network of your own, which no scenario matches. "
            f"The {job} needs a design from `nm100 build`."
        )
    years = [int(each) for each in summary.get("years", ())]
    year = chosen_year(years or (scenario.years if scenario else []), year)
    sizes = sizes_in(summary["years"][str(year)] if years else summary)
    if scenario is None:
        assert isinstance(design, Result)
        own = design if year is None else design.years[year]
        problem = Problem(own._system, own._origin)
    else:
        problem = _problem_in(scenario, year)
    system, origin = problem.system, problem.provenance
    _require_none("design", system.capacities.keys() - sizes.keys())
    _require_none("scenario", sizes.keys() - system.capacities.keys())
    cautions = _cautions(summary, sizes, system, job)
    warn(cautions)
    origin = replace(origin, warnings=[*origin.warnings, *cautions])
    if summary.get("dataset") == "sample" and origin.dataset != "sample":
        note = f"{origin.dataset_note} The design was sized on SYNTHETIC data."
        origin = replace(origin, dataset_note=note)
    return Problem(system, origin), {key: max(0.0, size) for key, size in sizes.items()}


def chosen_year(years: list[int], year: int | None) -> int | None:
    """Check the year that is asked of a pathway, or take its last. With no `years`, it is None."""
    if year is None:
        return max(years, default=None)
    if not years:
        raise InputError(f"There is no pathway to take {year} from. Leave out --year.")
    if year not in years:
        raise InputError(
            f"The pathway has no year {year}. Choose from: {plain_list(map(str, years), 100)}."
        )
    return int(year)


def _problem_in(scenario: Scenario, year: int | None) -> Problem:
    """Give a scenario's problem. A pathway's has room for all that its earlier years may add."""
    if year is None or not scenario.years:
        return scenario._problem
    if year not in scenario.years:
        return scenario.in_year(year)._problem
    found = scenario._pathway_problem
    origin = replace(found.provenance, name=f"{found.provenance.name}-{year}")
    return Problem(found.pathway.within_reach(found.pathway.years.index(year)), origin)


def _require_none(lacking: str, missing: set[SizeKey]) -> None:
    if missing:
        raise InputError(
            f"The {lacking} has no {', '.join(sorted(map(str, missing)))}. "
            "Give the scenario the same sites, plants, storage and lines as the design, by name."
        )


def _cautions(summary: Mapping[str, Any], sizes: Sizes, system: System, job: str) -> list[str]:
    cautions = []
    if summary.get("other_components"):
        cautions.append(f"The design has PyPSA components of your own. The {job} leaves them out.")
    too_large = [
        str(key)
        for key, size in sizes.items()
        if size > system.capacities[key].maximum * (1 + TOLERANCE) + TOLERANCE
    ]
    if too_large:
        cautions.append(
            f"The design's {plain_list(too_large)} is more than this scenario allows, and is used "
            "all the same. To take a plant out, set its `availability` to 0."
        )
    return cautions
