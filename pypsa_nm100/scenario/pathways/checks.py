"""Checks between the years of a pathway. Each finding names the key, the year and the cure."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from pypsa_nm100.model.components import Capacity, SizeKey
from pypsa_nm100.model.pathways.pathway import Pathway
from pypsa_nm100.scenario.schema.costs import weights_that_count
from pypsa_nm100.scenario.schema.keys import Finding, Place
from pypsa_nm100.scenario.schema.pathway import PathwaySpec
from pypsa_nm100.scenario.schema.root import Scenario

_BY_YEAR = ("pathway", "by_year")
# What is built in one year must be the same thing in the next.
_LASTING_KEYS = ("kind", "bus", "from_bus", "to")
_ROUNDED_UP = 1 + 1e-9


def check_years(spec: PathwaySpec, scenarios: dict[int, Scenario]) -> Iterator[Finding]:
    """Check each year's validated scenario against the pathway, and against the first year's."""
    first_year = spec.years[0]
    first = scenarios[first_year]
    if first.discount_rate is None and sum(spec.lengths_years) > 1:
        problem = f"a pathway needs this for its present value in {first_year}. Add it, as in 0.06."
        yield Finding(("discount_rate",), problem)
    yield from _check_money(scenarios)
    yield from _check_retirements(first, first_year)
    for year, scenario in scenarios.items():
        differing = _lasting(scenario).items() ^ _lasting(first).items()
        if differing:
            what = min(name for name, _ in differing)
            yield Finding(
                _BY_YEAR,
                f"{what} is not the same in {year} as in {first_year}. List each item once, for "
                "all years, and say when it stands with `first_year` and `retire_year`.",
            )
            return


def _check_money(scenarios: dict[int, Scenario]) -> Iterator[Finding]:
    said: set[Place] = set()
    for year, scenario in scenarios.items():
        for place, weight in weights_that_count(scenario).items():
            if place[0] == "storage" and scenario.storage is None:
                place = ("storage",)
                problem = (
                    f"the default store's costs are not in money, as a pathway from {year} needs. "
                    "List your own, or none as `storage: []`."
                )
            else:
                problem = (
                    f"in {year} this is the weight {weight:g}, but a pathway needs costs in money, "
                    "as in {overnight: 1.2e6, lifetime_years: 30} or {fixed_per_year: 6e4}."
                )
            if place not in said:
                said.add(place)
                yield Finding(place, problem)


def _check_retirements(scenario: Scenario, first_year: int) -> Iterator[Finding]:
    for group, items in scenario.groups.items():
        for i, item in enumerate(items):
            year = getattr(item, "retire_year", None)
            if year is not None and year < first_year:
                yield Finding(
                    (group, i, "retire_year"),
                    f"{year} is before the pathway's first year, {first_year}, which means that "
                    f"what exists of '{item.name}' never stands. If that is right, remove it, or "
                    f"write {first_year}. If not, give a later year.",
                )


def _lasting(scenario: Scenario) -> dict[str, Any]:
    """List, by what a message calls them, the things that all years must agree in."""
    found: dict[str, Any] = {"the list of buses": tuple(bus.name for bus in scenario.buses)}
    for group in ("sites", "plants", "storage", "lines"):
        items = scenario.groups[group]
        found[f"the list of {group}"] = tuple(item.name for item in items)
        for item in items:
            for key in _LASTING_KEYS:
                found[f"{group}.{item.name}.{key.removesuffix('_bus')}"] = getattr(item, key, None)
    for store in scenario.stores:
        name = f"whether storage.{store.name} has a charge_power_cost"
        found[name] = store.charge_power_cost is None
    return found


def check_periods(pathway: Pathway) -> Iterator[Finding]:
    """Check that each size can be within its limits in each year, and that so can the budget."""
    reach = [pathway.within_reach(number).capacities for number in range(len(pathway.periods))]
    for key in pathway.keys:
        place, could_retire = _place_of(pathway, key), False
        for number, year in enumerate(pathway.years):
            size, widest = pathway.size(key, number), reach[number][key]
            if not widest.is_possible:
                yield Finding(
                    place,
                    f"in {year} its least size is {widest.lower:g}, but `max_added_mw`, "
                    f"`first_year` and `retire_year` let only {widest.maximum:g} stand. Relax one.",
                )
                break
            if could_retire and size.firm:
                problem = (
                    f"it has one before {year}, but none then. Give it for that year too, or 0."
                )
                yield Finding((*place, "keep_cost"), problem)
                break
            could_retire |= bool(size.retirable)
    yield from _check_durations(pathway, reach)
    yield from _check_clocks(pathway)
    removes_co2 = any(plant.co2_t_per_mwh < 0 for each in pathway.systems for plant in each.plants)
    if pathway.max_total_t < 0 and not removes_co2:
        problem = "a budget below 0 needs a plant with a negative `co2_t_per_mwh`. Raise it."
        yield Finding(("pathway", "max_total_t"), problem)


def _check_durations(pathway: Pathway, reach: list[dict[SizeKey, Capacity]]) -> Iterator[Finding]:
    for position, first in enumerate(pathway.systems[0].stores):
        for period, sizes in zip(pathway.periods, reach, strict=True):
            hours = period.system.stores[position].duration_hours
            energy, power = sizes[first.energy_key], sizes[first.power_key]
            if hours and (
                hours * power.lower > _ROUNDED_UP * energy.maximum
                or energy.lower > _ROUNDED_UP * hours * power.maximum
            ):
                yield Finding(
                    ("storage", position),
                    f"in {period.year} its energy and power cannot fit its duration, as too little "
                    "may be added. Give both `existing_energy_mwh` and `existing_power_mw`, or "
                    "relax `first_year` and the limits on what is added.",
                )
                break


def _check_clocks(pathway: Pathway) -> Iterator[Finding]:
    first = pathway.periods[0]
    for period in pathway.periods:
        if period.system.utc_offset_hours != first.system.utc_offset_hours:
            yield Finding(
                ("timezone",),
                f"the series of {period.year} are not on the clock of those of {first.year}. "
                "Give one zone here for all years.",
            )
            return


def _place_of(pathway: Pathway, key: SizeKey) -> Place:
    names = dict.fromkeys(each.name for each in pathway.keys if each.group == key.group)
    return key.group, list(names).index(key.name)
