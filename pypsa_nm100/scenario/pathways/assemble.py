"""From a scenario with a `pathway` to its periods. Errors name the years in which they arise."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from pydantic_core import to_jsonable_python

from pypsa_nm100 import limits
from pypsa_nm100.errors import InputError, listed
from pypsa_nm100.model.pathways.pathway import Pathway, Period
from pypsa_nm100.model.problem import WEIGHTS_UNIT, PathwayProblem, Problem, Provenance
from pypsa_nm100.scenario.assemble import assemble, distinct
from pypsa_nm100.scenario.document import Document
from pypsa_nm100.scenario.pathways.by_year import Schedule
from pypsa_nm100.scenario.pathways.cautions import cautions
from pypsa_nm100.scenario.pathways.checks import check_periods, check_years
from pypsa_nm100.scenario.schema.costs import site_size, store_sizes, unpriced
from pypsa_nm100.scenario.schema.keys import Finding
from pypsa_nm100.scenario.sources import Library

T = TypeVar("T")
_KEY_OF_MOST = {"cost": "max_mw", "energy_cost": "max_energy_mwh", "power_cost": "max_power_mw"}


def assemble_pathway(document: Document, library: Library) -> PathwayProblem:
    """Validate each year's scenario, read its data, and build the pathway."""
    schedule = Schedule(document)
    _check_years_drawn_on(schedule)
    spec, documents = schedule.spec, _documents(schedule, schedule.spec.years)
    scenarios = _in_each_year(schedule, documents, lambda each: each.validate(lambda _: []))
    if findings := list(check_years(spec, scenarios)):
        raise schedule.document.error(findings)
    first = _in_each_year(schedule, documents, Document.validate)[spec.years[0]]
    problems = _in_each_year(
        schedule, documents, lambda each: _assembled(each, library, len(documents))
    )

    systems = [problem.system for problem in problems.values()]
    pathway = Pathway(
        periods=tuple(map(Period, spec.years, spec.lengths_years, systems)),
        discount_rate=first.discount_rate or 0.0,
        is_myopic=spec.foresight == "myopic",
        max_total_t=math.inf if spec.max_total_t is None else spec.max_total_t,
    )
    if findings := list(check_periods(pathway)):
        raise schedule.document.error(findings)
    pathway = _without_absent_ac_lines(pathway)
    origins = {year: problem.provenance for year, problem in problems.items()}
    origin = _provenance(schedule, origins)
    warnings = [*origin.warnings, *cautions(schedule, first, pathway)]
    return PathwayProblem(pathway, replace(origin, warnings=warnings))


def year_alone(document: Document, year: int) -> Document:
    """Give a pathway's scenario with one year's values, and with no years before or after."""
    schedule = Schedule(document)
    found = _documents(schedule, sorted({*schedule.spec.years, year}))[year]
    return found.changed({"pathway": None, "name": f"{document.name[:95]}-{year}"})


def _check_years_drawn_on(schedule: Schedule) -> None:
    """Check the values between the pathway's years, in which interpolation could hide a fault."""
    between = schedule.years_drawn_on() - set(schedule.spec.years)
    if between:
        years = sorted({*schedule.spec.years, *between})
        documents = {year: schedule.in_year(year) for year in years}
        _in_each_year(schedule, documents, lambda each: each.validate(lambda _: []))


def _assembled(document: Document, library: Library, count: int) -> Problem:
    problem = assemble(document, library)
    if count * problem.system.steps > limits.STEPS:
        problem_text = (
            f"its years have more steps together than the limit of {limits.STEPS:,}. Use fewer "
            "years, or a shorter horizon."
        )
        raise document.error([Finding(("pathway",), problem_text)])
    return problem


def _documents(schedule: Schedule, years: list[int]) -> dict[int, Document]:
    """Give each year's scenario.

    A site or a store with no cost is told by what exists of it. So in a year in which nothing
    does, it is held to that, or it would be taken for a candidate at the default weight.
    """
    documents = {year: schedule.in_year(year) for year in years}
    scenarios = _in_each_year(schedule, documents, lambda each: each.validate(lambda _: []))
    staying = {size.name_and_key for each in scenarios.values() for size in unpriced(each)}
    for year, scenario in scenarios.items():
        sizes = [site_size(site) for site in scenario.sites]
        sizes += [size for store in scenario.stores for size in store_sizes(store)]
        held = {
            f"{size.group}.{size.item.name}.{_KEY_OF_MOST[size.cost_key]}": 0
            for size in sizes
            if size.name_and_key in staying
            and not (size.has_own_cost or size.existing or size.least)
        }
        if held:
            documents[year] = documents[year].changed(held)
    return documents


def _in_each_year(
    schedule: Schedule, documents: dict[int, Document], job: Callable[[Document], T]
) -> dict[int, T]:
    """Do a job for each year. Each fault is reported once, with its years unless that is all."""
    done, years_of = {}, defaultdict(list)
    for year, document in documents.items():
        try:
            done[year] = job(document)
        except InputError as error:
            for line in str(error).splitlines():
                years_of[line].append(str(year))
    lines, names = [], [key.rpartition(".")[2] for key in schedule.rows]
    for line, years in years_of.items():
        is_by_year = any(f"{name}:" in line or f"`{name}`" in line for name in names)
        if is_by_year or len(years) < len(documents):
            line = f"{line} (In {listed(years)}, with the values of `pathway.by_year`.)"
        lines.append(line)
    if lines:
        raise InputError("\n".join(lines))
    return done


def _without_absent_ac_lines(pathway: Pathway) -> Pathway:
    """In a year in which an AC line that comes or goes cannot stand, let it hold no angles."""
    found = []
    for number, system in enumerate(pathway.systems):
        lines = []
        for line in system.lines:
            sizes = [each.capacities[line.key] for each in pathway.systems]
            ever_stands = any(size.existing or size.retired or size.most_added for size in sizes)
            may_stand = sizes[number].existing or pathway.vintages(line.key, number)
            lines.append(line if may_stand or not ever_stands else replace(line, reactance=None))
        found.append(replace(system, lines=tuple(lines)))
    return pathway.with_systems(found)


def _provenance(schedule: Schedule, origins: dict[int, Provenance]) -> Provenance:
    """Join the years' records. A warning that is not for all of them names its years."""
    first, years_of = next(iter(origins.values())), defaultdict(list)
    for year, origin in origins.items():
        for warning in origin.warnings:
            years_of[warning].append(str(year))
    warnings = [
        warning if len(years) == len(origins) else f"In {listed(years)}: {warning}"
        for warning, years in years_of.items()
    ]
    rows = {
        key: {str(year): to_jsonable_python(row[year]) for year in sorted(row)}
        for key, row in schedule.rows.items()
    }
    pathway = schedule.spec.model_dump(mode="json", exclude_unset=True, exclude={"by_year"})
    # Synthetic data in any year is named.
    named = next((each for each in origins.values() if each.dataset == "sample"), first)
    all_of = list(origins.values())
    return replace(
        named,
        cost_unit="money" if first.cost_unit == WEIGHTS_UNIT else first.cost_unit,
        scenario=first.scenario | {"pathway": pathway | {"by_year": rows}},
        input_checksums={
            name: sha for each in all_of for name, sha in each.input_checksums.items()
        },
        warnings=warnings,
        notes=distinct([note for each in all_of for note in each.notes]),
        assumed=distinct([note for each in all_of for note in each.assumed]),
        repairs=distinct([repair for each in all_of for repair in each.repairs]),
    )
