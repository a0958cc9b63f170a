"""Scenario to System. Every part is tried, so that all of their errors are reported together."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from pypsa_nm100 import limits
from pypsa_nm100.errors import InputError, quoted_list
from pypsa_nm100.inputs.datasets import NOTE_FOR_2012, NOTES
from pypsa_nm100.inputs.timeseries.align import Horizon
from pypsa_nm100.model.components import Bus, Curtailment, Emissions
from pypsa_nm100.model.problem import Problem, Provenance
from pypsa_nm100.model.system import System
from pypsa_nm100.scenario.document import Document
from pypsa_nm100.scenario.parts import grid, rules
from pypsa_nm100.scenario.parts.context import ONLY_BUS, Context
from pypsa_nm100.scenario.parts.horizon import horizon_of
from pypsa_nm100.scenario.parts.plants import build_plant
from pypsa_nm100.scenario.parts.sites import build_site
from pypsa_nm100.scenario.parts.storage import build_store
from pypsa_nm100.scenario.schema.costs import in_money
from pypsa_nm100.scenario.schema.keys import Finding, Place
from pypsa_nm100.scenario.schema.source import all_sources
from pypsa_nm100.scenario.sources import Library, Sources
from pypsa_nm100.scenario.traps import scenario_traps

Part = TypeVar("Part")


class _Attempts:
    """Calls the builders of parts, and keeps their errors as findings."""

    def __init__(self) -> None:
        self.findings: list[Finding] = []

    def one(self, place: Place, build: Callable[..., Part], *arguments: Any) -> Part | None:
        """Return `build(*arguments)`, or None if it fails."""
        try:
            return build(*arguments)
        except InputError as error:
            # A fault in a file that many parts read is reported once.
            if all(finding.problem != str(error) for finding in self.findings):
                self.findings.append(Finding(place, str(error)))
            return None

    def each(
        self, group: str, specs: Sequence[Any], build: Callable[..., Part], *arguments: Any
    ) -> tuple[Part, ...]:
        """Return `build(spec, *arguments)` for each of a group's specs for which it succeeds."""
        parts = [self.one((group, i), build, spec, *arguments) for i, spec in enumerate(specs)]
        return tuple(part for part in parts if part is not None)


def assemble(document: Document, library: Library) -> Problem:
    """Validate a scenario, read its data, and build its system."""
    document = document.with_tables()
    scenario = document.validate()
    sources, attempts = Sources(scenario, document, library), _Attempts()

    place = ("demand",) if scenario.demand else ("buses",)
    horizon = attempts.one(place, horizon_of, sources)
    if horizon is None:
        raise document.error(attempts.findings)
    _check_size(document, sources, horizon)

    only_bus = scenario.buses[0].name if scenario.buses else ONLY_BUS
    context = Context(sources, horizon, only_bus, document.year)
    if scenario.buses:
        buses = attempts.each("buses", scenario.buses, grid.build_bus, context)
        if not attempts.findings:
            attempts.one(("buses",), grid.check_total_demand, buses, context)
    else:
        bus = attempts.one(("demand",), grid.build_only_bus, context)
        buses = () if bus is None else (bus,)
    return _build_around(buses, document, context, attempts)


def assemble_around(
    buses: tuple[Bus, ...], horizon: Horizon, document: Document, sources: Sources
) -> Problem:
    """Build a system whose buses and horizon are given, as those of a user's network are."""
    _check_size(document, sources, horizon)
    context = Context(sources, horizon, only_bus=buses[0].name)
    return _build_around(buses, document, context, _Attempts())


def _check_size(document: Document, sources: Sources, horizon: Horizon) -> None:
    count = len(sources.scenario.sites) + len(sources.scenario.plants)
    if count * len(horizon.starts) > limits.SITE_STEPS:
        problem = (
            f"sites and plants times steps is more than the limit of {limits.SITE_STEPS:,}. "
            "Use fewer of either."
        )
        raise document.error([Finding(("sites",), problem)])


def _build_around(
    buses: tuple[Bus, ...], document: Document, context: Context, attempts: _Attempts
) -> Problem:
    scenario = context.scenario
    demand_mw = np.zeros(context.steps) + sum(bus.demand_mw for bus in buses)
    sites = attempts.each("sites", scenario.sites, build_site, context)
    plants = attempts.each("plants", scenario.plants, build_plant, context)
    emissions = attempts.one(("emissions", "max_t_per_year"), rules.build_emissions, scenario)
    stores = attempts.each("storage", scenario.stores, build_store, context)
    trades = attempts.each("trade", scenario.trade or [], grid.build_trade, context, demand_mw)
    lines = attempts.each("lines", scenario.lines, grid.build_line, context)
    curtailment = attempts.one(("curtailment",), rules.build_curtailment, context)
    if attempts.findings:
        raise document.error(attempts.findings)

    if document.year is None:
        _warn_of_years(context)

    system = System(
        time=context.horizon.local,
        step_hours=context.step_hours,
        utc_offset_hours=context.horizon.utc_offset_hours,
        buses=buses,
        sites=sites,
        plants=plants,
        stores=stores,
        trades=trades,
        lines=lines,
        emissions=emissions or Emissions(),
        curtailment=curtailment or Curtailment(),
        backup=rules.build_backup(context, demand_mw),
        reserves=rules.build_reserves(scenario),
        standard=rules.build_standard(scenario),
        max_land_km2=math.inf if scenario.land.max_km2 is None else scenario.land.max_km2,
    )
    return Problem(system, _provenance(document, context.sources))


def _warn_of_years(context: Context) -> None:
    """Say which year `retire_year` and `first_year` are set against, as the scenario names none."""
    groups = [items for group, items in context.scenario.groups.items() if group != "trade"]
    names = [item.name for items in groups for item in items if item.retire_year or item.first_year]
    if names:
        context.warn(
            f"With no `pathway`, the `retire_year` or `first_year` of {quoted_list(names)} is set "
            f"against the horizon's first year, {context.year}. For another, add "
            "`pathway: {years: [YEAR]}`."
        )


def _provenance(document: Document, sources: Sources) -> Provenance:
    scenario, log = sources.scenario, sources.log
    dataset, note = document.origin or _dataset_and_note(sources)
    assumed = [*document.notes, *log.assumed]
    unnamed_unit = "money" if in_money(scenario) else "weighted MW and MWh"
    return Provenance(
        name=document.name,
        dataset=dataset,
        dataset_note=" ".join([note, *distinct(log.credits)]),
        cost_unit=scenario.currency or unnamed_unit,
        scenario=scenario.model_dump(mode="json", by_alias=True, exclude_unset=True),
        input_checksums={**document.checksums, **log.checksums},
        warnings=distinct(log.warnings + scenario_traps(scenario)),
        notes=distinct([*assumed, *document.remarks, *log.notes]),
        assumed=distinct(assumed),
        repairs=distinct(log.repairs),
    )


def _dataset_and_note(sources: Sources) -> tuple[str, str]:
    if sources.log.synthetic:
        return "sample", NOTES["sample"]
    roles = [source.dataset for source in all_sources(sources.scenario) if source.dataset]
    if not roles:
        return "user", "The scenario's own files."
    name = sources.library.dataset.name
    if name != "sample" and any(role.startswith("nm2012/") for role in roles):
        return name, NOTE_FOR_2012
    return name, NOTES[name]


def distinct(items: list[Part]) -> list[Part]:
    """Drop repeats, and keep the order."""
    return list({repr(item): item for item in items}.values())
