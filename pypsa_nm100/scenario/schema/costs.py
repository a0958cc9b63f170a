"""Which costs a scenario pays, and whether they are weights or money. The two may not be mixed."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from pypsa_nm100.scenario.schema.fields import Money
from pypsa_nm100.scenario.schema.keys import Finding, Place
from pypsa_nm100.scenario.schema.parts import StorageSpec
from pypsa_nm100.scenario.schema.root import Scenario
from pypsa_nm100.scenario.schema.sites import SiteSpec

_COST_KEYS = ("cost", "energy_cost", "power_cost", "charge_power_cost", "keep_cost")


class SizeSpec(NamedTuple):
    """One size of a site or a store. These are the sizes whose costs have default weights."""

    group: str
    item: SiteSpec | StorageSpec
    cost_key: str
    existing: float
    least: float
    most: float | None

    @property
    def name_and_key(self) -> tuple[str, str]:
        """What tells it from the scenario's other sizes."""
        return self.item.name, self.cost_key

    @property
    def cost(self) -> float | Money:
        """The cost that was given, or the default."""
        cost: float | Money = getattr(self.item, self.cost_key)
        return cost

    @property
    def has_own_cost(self) -> bool:
        """Whether the user gave its cost."""
        return self.cost_key in self.item.model_fields_set

    @property
    def is_unpriced(self) -> bool:
        """Whether it has no cost of its own, and nothing says that it is meant to grow."""
        if self.has_own_cost:
            return False
        if self.most is not None:
            return self.most == self.existing
        return self.existing > 0 and self.least <= self.existing

    @property
    def may_go(self) -> bool:
        """Whether what exists of it is retired in some year, or may be."""
        return (
            self.item.retire_year is not None or getattr(self.item, "keep_cost", None) is not None
        )


class StoreSizes(NamedTuple):
    """A store's two sizes."""

    energy: SizeSpec
    power: SizeSpec


def site_size(site: SiteSpec) -> SizeSpec:
    """Gather the keys of a site's size."""
    return SizeSpec("sites", site, "cost", site.existing_mw, site.min_mw, site.max_mw)


def store_sizes(store: StorageSpec) -> StoreSizes:
    """Gather the keys of a store's sizes."""
    energy_mwh = (store.existing_energy_mwh, store.min_energy_mwh, store.max_energy_mwh)
    power_mw = (store.existing_power_mw, store.min_power_mw, store.max_power_mw)
    return StoreSizes(
        energy=SizeSpec("storage", store, "energy_cost", *energy_mwh),
        power=SizeSpec("storage", store, "power_cost", *power_mw),
    )


def unpriced(scenario: Scenario) -> list[SizeSpec]:
    """List the sizes that have no cost of their own, and are not meant to grow."""
    sizes = [site_size(site) for site in scenario.sites]
    for store in scenario.stores:
        sizes += store_sizes(store)
    return [size for size in sizes if size.is_unpriced]


def tied_to_unpriced(scenario: Scenario) -> list[SizeSpec]:
    """List the other sizes with no cost of their own, which a duration ties to an unpriced one."""
    tied = []
    for store in scenario.stores:
        if not (store.duration_hours or store.discharge_hours):
            continue
        energy, power = store_sizes(store)
        for size, other in ((energy, power), (power, energy)):
            if other.is_unpriced and not size.is_unpriced and not size.has_own_cost:
                tied.append(size)
    return tied


def _costs_that_count(scenario: Scenario) -> dict[Place, float | Money]:
    """Give each cost of a size that is in money, or is a weight that may be paid."""
    sites = map(site_size, scenario.sites)
    cannot_grow = [size for size in sites if size.most == size.existing and not size.may_go]
    sizes = unpriced(scenario) + tied_to_unpriced(scenario) + cannot_grow
    never_paid = {(size.group, *size.name_and_key) for size in sizes}
    found: dict[Place, float | Money] = {}
    for group, items in scenario.groups.items():
        for i, item in enumerate(items):
            for key in _COST_KEYS:
                cost = getattr(item, key, 0) or 0
                if isinstance(cost, Money) or (cost and (group, item.name, key) not in never_paid):
                    found[group, i, key] = cost
    return found


def weights_that_count(scenario: Scenario) -> dict[Place, float]:
    """Give each cost of a size that is a weight, and may be paid."""
    costs = _costs_that_count(scenario)
    return {place: cost for place, cost in costs.items() if not isinstance(cost, Money)}


def in_money(scenario: Scenario) -> bool:
    """Tell whether any cost of a size is in money. Then all must be."""
    return any(isinstance(cost, Money) for cost in _costs_that_count(scenario).values())


def check_money(scenario: Scenario) -> Iterator[Finding]:
    """Find weights among costs in money, and money that lacks a discount rate."""
    if not in_money(scenario):
        return
    for place, cost in _costs_that_count(scenario).items():
        group, _, key = place
        if group == "storage" and scenario.storage is None:
            if key == "energy_cost":  # once is enough
                yield Finding(
                    ("storage",),
                    "the default store's costs are not in money. List your own, or none as "
                    "`storage: []`.",
                )
        elif not isinstance(cost, Money):
            yield Finding(
                place,
                f"this is the weight {cost:g}, but other costs are in money. Give it in money, or "
                "as 0.",
            )
        elif cost.overnight and cost.discount_rate is None and scenario.discount_rate is None:
            yield Finding(place, "`overnight` needs a `discount_rate`, here or at the top level.")
