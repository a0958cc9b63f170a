"""Checks between the sections of a scenario. Each yields (place, problem and cure)."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from pypsa_nm100.errors import suggest
from pypsa_nm100.scenario.schema.fields import Money, as_list
from pypsa_nm100.scenario.schema.root import Scenario

Place = tuple[str | int, ...]
Finding = tuple[Place, str]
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


def _items(scenario: Scenario) -> Iterator[tuple[Place, Any]]:
    groups: dict[str, Any] = {
        "sites": scenario.sites,
        "plants": scenario.plants,
        "storage": scenario.stores,
        "trade": scenario.trade,
        "lines": scenario.lines,
    }
    for group, items in groups.items():
        yield from (((group, i), item) for i, item in enumerate(items or []))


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


class Unpriced(NamedTuple):
    """A size that exists, and whose cost at `place` is left to its default. `most` is its limit, if it has one."""

    place: Place
    name: str
    most: float | None


def unpriced(scenario: Scenario) -> list[Unpriced]:
    """The sizes of sites and stores that exist, have no cost of their own, and are not told to grow."""
    sizes: list[tuple[Place, Any, float, float, float | None]] = []
    for i, site in enumerate(scenario.sites):
        sizes.append((("sites", i, "cost"), site, site.existing_mw, site.min_mw, site.max_mw))
    for i, store in enumerate(scenario.stores):
        energy = store.existing_energy_mwh, store.min_energy_mwh, store.max_energy_mwh
        power = store.existing_power_mw, store.min_power_mw, store.max_power_mw
        sizes += [
            (("storage", i, "energy_cost"), store, *energy),
            (("storage", i, "power_cost"), store, *power),
        ]
    found = []
    for place, item, existing, least, most in sizes:
        stays = most == existing or (most is None and existing > 0 and least <= existing)
        if stays and place[-1] not in item.model_fields_set:
            found.append(Unpriced(place, item.name, most))
    return found


def tied_to_unpriced(scenario: Scenario) -> dict[Place, str]:
    """The stores' sizes with no cost of their own, which a duration ties to an unpriced one: names by place."""
    places = {size.place for size in unpriced(scenario)}
    found: dict[Place, str] = {}
    for i, store in enumerate(scenario.stores):
        if not (store.duration_hours or store.discharge_hours):
            continue
        for own, other in (("energy_cost", "power_cost"), ("power_cost", "energy_cost")):
            follows = ("storage", i, other) in places and ("storage", i, own) not in places
            if follows and own not in store.model_fields_set:
                found["storage", i, own] = store.name
    return found


def costs(scenario: Scenario) -> dict[Place, Any]:
    """The costs of sizes that are not 0, but for the default weights of what exists."""
    keys = ("cost", "energy_cost", "power_cost", "charge_power_cost")
    found = {
        (*place, key): getattr(item, key, None) for place, item in _items(scenario) for key in keys
    }
    # A site that cannot grow never pays its weight.
    idle = {
        ("sites", i, "cost")
        for i, site in enumerate(scenario.sites)
        if site.max_mw == site.existing_mw
    }
    never_paid = (
        {size.place for size in unpriced(scenario)} | tied_to_unpriced(scenario).keys() | idle
    )
    return {
        place: cost
        for place, cost in found.items()
        if isinstance(cost, Money) or (cost and place not in never_paid)
    }


def in_money(scenario: Scenario) -> bool:
    """Whether any cost of a size is in money. Then all must be."""
    return any(isinstance(cost, Money) for cost in costs(scenario).values())


def _money(scenario: Scenario) -> Iterator[Finding]:
    for place, cost in costs(scenario).items() if in_money(scenario) else ():
        if place[0] == "storage" and scenario.storage is None:
            if place[-1] == "energy_cost":
                yield (
                    ("storage",),
                    "the default store's costs are not in money. List your own, or none as `storage: []`.",
                )
        elif not isinstance(cost, Money):
            yield (
                place,
                f"this is the weight {cost:g}, but other costs are in money. Give it in money, or as 0.",
            )
        elif cost.overnight and cost.discount_rate is None and scenario.discount_rate is None:
            yield place, "`overnight` needs a `discount_rate`, here or at the top level."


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
