"""Costs."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from pypsa_nm100.scenario.schema.fields import Money
from pypsa_nm100.scenario.schema.keys import Finding, Place
from pypsa_nm100.scenario.schema.root import Scenario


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
