"""Checks between the sections of a scenario. Each yields (place, problem and cure)."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from pypsa_nm100.errors import suggest
from pypsa_nm100.scenario.schema.costs import _money
from pypsa_nm100.scenario.schema.fields import as_list
from pypsa_nm100.scenario.schema.keys import Finding, Place
from pypsa_nm100.scenario.schema.root import Scenario

_GROUPS = ("sites", "plants", "storage", "trade", "lines")
_NAMED: Any = {
    group: {"__all__": {"name", "bus", "from_bus", "to"}} for group in (*_GROUPS, "buses")
}


def cross_check(scenario: Scenario) -> list[Finding]:
    found = [*_names(scenario), *_demand(scenario), *_money(scenario)]
    return found or list(_islands(scenario))


def check_attachment(scenario: Scenario) -> list[Finding]:
    """For additions to a network that has its own demand and lines."""
    own = [key for key in ("demand", "lines", "horizon") if key in scenario.model_fields_set]
    found: list[Finding] = [((key,), "the network supplies this. Remove the key.") for key in own]
    return [*found, *_names(scenario), *_money(scenario)]


def _names(scenario: Scenario) -> Iterator[Finding]:
    with_default_store = scenario.model_copy(update={"storage": scenario.stores})
    return check_names(with_default_store.model_dump(by_alias=True, include=_NAMED))


def check_names(content: Mapping[str, Any]) -> Iterator[Finding]:
    """Names and buses, on plain data, so that they can be checked even where other keys are wrong."""

    def listed(*groups: str) -> list[tuple[Place, dict[str, Any]]]:
        found = (
            ((group, i), item)
            for group in groups
            for i, item in enumerate(as_list(content.get(group)))
        )
        return [
            (place, item) for place, item in found if isinstance(item, dict) and "table" not in item
        ]

    for items in (listed(*_GROUPS), listed("buses")):
        seen = set()
        for place, item in items:
            if (name := str(item.get("name", place))) in seen:
                yield (*place, "name"), f"the name '{name}' is used twice. Give each its own."
            seen.add(name)
    buses = dict.fromkeys(str(item["name"]) for _, item in listed("buses") if "name" in item)
    for place, item in listed(*_GROUPS):
        for key in ("from", "to") if place[0] == "lines" else ("bus",):
            if (bus := item.get(key)) is None and key == "bus" and len(buses) > 1:
                yield (
                    (*place, key),
                    f"'{item.get('name', place[0])}' needs a `bus`. {suggest('', buses)}",
                )
            elif bus is not None and str(bus) not in buses:
                cure = suggest(bus, buses) if buses else "List it under `buses`."
                yield (*place, key), f"there is no bus '{bus}'. {cure}"


def _demand(scenario: Scenario) -> Iterator[Finding]:
    demands = [bus.demand for bus in scenario.buses if bus.demand]
    shares = [demand.share for demand in demands if demand.shared]
    if not (scenario.sites or scenario.plants or scenario.trade):
        yield ("sites",), "there is nothing to supply the demand. Add a site or a plant."
    if scenario.demand is None and (shares or not demands):
        yield ("demand",), "this key is missing. Add it, as in `demand: {file: load.csv}`."
    elif scenario.demand and scenario.buses and abs(sum(shares) - 1) > 1e-6:
        yield (
            ("buses",),
            (
                f"the buses' shares of the top-level demand add up to {sum(shares):g}. Make them add up to 1, "
                "as in `demand: {share: 0.8}`, or give each bus its own file and drop the top-level `demand`."
            ),
        )


def _islands(scenario: Scenario) -> Iterator[Finding]:
    if len(scenario.buses) < 2 or scenario.supply.model_fields_set:
        return
    island = {bus.name: {bus.name} for bus in scenario.buses}
    for line in scenario.lines:
        if line.existing_mw or (line.cost is not None and line.max_mw != 0):
            joined = island[line.from_bus] | island[line.to]
            island |= dict.fromkeys(joined, joined)
    supplied = {
        item.bus
        for group in (scenario.sites, scenario.plants, scenario.trade or [])
        for item in group
    }
    for i, bus in enumerate(scenario.buses):
        if bus.demand and bus.demand.share and not island[bus.name] & supplied:
            yield (
                ("buses", i),
                (
                    f"bus '{bus.name}' has demand, but its island ({', '.join(sorted(island[bus.name]))}) has no site, "
                    "plant or trade. Add one there, or a line with a rating or a cost."
                ),
            )
