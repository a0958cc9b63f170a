"""Checks between the sections of a scenario. Each finding gives the problem and its cure."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from pypsa_nm100.errors import suggest
from pypsa_nm100.scenario.schema.costs import check_money
from pypsa_nm100.scenario.schema.fields import as_list
from pypsa_nm100.scenario.schema.keys import Finding, Place
from pypsa_nm100.scenario.schema.root import Scenario

NETWORK_SUPPLIES_IT = "the network supplies this. Remove the key."

# The lists whose items stand at buses. No two of all their items may share a name.
_GROUPS = ("sites", "plants", "storage", "trade", "lines")
# Shares are typed with few digits, so their sum may be off by this much.
_SHARE_TOLERANCE = 1e-6


def cross_check(scenario: Scenario) -> list[Finding]:
    """Check a scenario that stands alone."""
    findings = [*_check_own_names(scenario), *_check_demand(scenario), *check_money(scenario)]
    # Islands can be traced only once every name is right.
    return findings or list(_check_islands(scenario))


def check_attachment(scenario: Scenario) -> list[Finding]:
    """Check additions to a network that has its own demand, lines and snapshots."""
    needless = [key for key in ("demand", "lines", "horizon") if key in scenario.model_fields_set]
    findings = [Finding((key,), NETWORK_SUPPLIES_IT) for key in needless]
    return [*findings, *_check_own_names(scenario), *check_money(scenario)]


def _check_own_names(scenario: Scenario) -> Iterator[Finding]:
    keys = {"name", "bus", "from_bus", "to"}
    lists = scenario.groups | {"buses": scenario.buses}
    content = {
        group: [item.model_dump(by_alias=True, include=keys) for item in items]
        for group, items in lists.items()
    }
    return check_names(content)


def check_names(content: Mapping[str, Any]) -> Iterator[Finding]:
    """Check names and buses. It takes plain values, so it works even if other keys are wrong."""
    items, buses = _items_in(content, *_GROUPS), _items_in(content, "buses")
    yield from _check_unique(items)
    yield from _check_unique(buses)

    bus_names = dict.fromkeys(str(bus["name"]) for bus in buses.values() if "name" in bus)
    for place, item in items.items():
        group, _ = place
        for key in ("from", "to") if group == "lines" else ("bus",):
            bus = item.get(key)
            if bus is None and key == "bus" and len(bus_names) > 1:
                name = item.get("name", group)
                yield Finding((*place, key), f"'{name}' needs a `bus`. {suggest('', bus_names)}")
            elif bus is not None and str(bus) not in bus_names:
                cure = suggest(bus, bus_names) if bus_names else "List it under `buses`."
                yield Finding((*place, key), f"there is no bus '{bus}'. {cure}")


def _items_in(content: Mapping[str, Any], *groups: str) -> dict[Place, dict[str, Any]]:
    found: dict[Place, dict[str, Any]] = {}
    for group in groups:
        for i, item in enumerate(as_list(content.get(group))):
            if isinstance(item, dict) and "table" not in item:
                found[group, i] = item
    return found


def _check_unique(items: dict[Place, dict[str, Any]]) -> Iterator[Finding]:
    seen = set()
    for place, item in items.items():
        if "name" not in item:
            continue
        name = str(item["name"])
        if name in seen:
            yield Finding((*place, "name"), f"the name '{name}' is used twice. Give each its own.")
        seen.add(name)


def _suppliers(scenario: Scenario) -> list[Any]:
    """List all that brings energy into the system."""
    reservoirs = [store for store in scenario.stores if store.inflow]
    return [*scenario.sites, *scenario.plants, *(scenario.trade or []), *reservoirs]


def _check_demand(scenario: Scenario) -> Iterator[Finding]:
    if not _suppliers(scenario):
        yield Finding(("sites",), "there is nothing to supply the demand. Add a site or a plant.")
    demands = [bus.demand for bus in scenario.buses if bus.demand]
    shares = [demand.share for demand in demands if demand.shared]
    if scenario.demand is None and (shares or not demands):
        yield Finding(("demand",), "this key is missing. Add it, as in `demand: {file: load.csv}`.")
    elif scenario.demand and scenario.buses and abs(sum(shares) - 1) > _SHARE_TOLERANCE:
        yield Finding(
            ("buses",),
            f"the buses' shares of the top-level demand add up to {sum(shares):g}. Make them add "
            "up to 1, as in `demand: {share: 0.8}`, or give each bus its own file and drop the "
            "top-level `demand`.",
        )


def _check_islands(scenario: Scenario) -> Iterator[Finding]:
    """Find demand that no line connects to any supply. With `supply`, backup may serve it."""
    if len(scenario.buses) < 2 or scenario.supply.model_fields_set:
        return
    island_of = {bus.name: {bus.name} for bus in scenario.buses}
    for line in scenario.lines:
        may_be_built = line.cost is not None and line.max_mw != 0
        if line.existing_mw or may_be_built:
            joined = island_of[line.from_bus] | island_of[line.to]
            for name in joined:
                island_of[name] = joined

    supplied = {item.bus for item in _suppliers(scenario)}
    supplied |= {bus.name for bus in scenario.buses if bus.demand and bus.demand.share < 0}
    for i, bus in enumerate(scenario.buses):
        island = island_of[bus.name]
        if bus.demand and bus.demand.share and not island & supplied:
            yield Finding(
                ("buses", i),
                f"bus '{bus.name}' has demand, but its island ({', '.join(sorted(island))}) has no "
                "site, plant or trade. Add one there, or a line with a rating or a cost.",
            )
