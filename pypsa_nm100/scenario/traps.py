"""What a scenario may say, but a planner probably did not mean."""

from __future__ import annotations

import re
from collections.abc import Iterator

from pypsa_nm100.errors import quoted_list
from pypsa_nm100.scenario.schema.costs import in_money, unpriced
from pypsa_nm100.scenario.schema.parts import PlantSpec, TradeSpec
from pypsa_nm100.scenario.schema.root import Scenario

# "gas" and "oil" must be words of their own, or "biogas" and "boiler" would count.
_FOSSIL = re.compile(
    r"coal|lignite|petrol|diesel|ccgt|ocgt|naturalgas|fueloil|(?<![a-z])(gas|oil)(?![a-z])"
)
_CLEAN = re.compile(r"hydro|nuclear|geothermal|bio|solar|wind")
_PLAIN_KINDS = ("hydro", "geothermal", "biomass", "solar", "wind")
_MOST_NAMED = 50
_KEYS_OF_LIMITS = {"sites": "`max_mw`", "storage": "`max_energy_mwh` and `max_power_mw`"}


def scenario_traps(scenario: Scenario) -> list[str]:
    """Give a warning for each trap that this scenario falls into."""
    return [
        *_missing_rates(scenario),
        *_taken_as_renewable(scenario),
        *_growth_at_default_weights(scenario),
        *_no_outages(scenario),
        *_first_year_of_what_exists(scenario),
    ]


def _missing_rates(scenario: Scenario) -> Iterator[str]:
    """Warn of plants and ties that a rule on emissions counts as clean only for want of a rate."""
    rules, plants, ties = scenario.emissions, scenario.plants, scenario.trade or []
    has_budget = scenario.pathway is not None and scenario.pathway.max_total_t is not None
    is_limited = rules.max_t_per_year is not None or rules.clean_fraction is not None
    if not (is_limited or has_budget or rules.price_per_t):
        return
    rates = [plant.co2_t_per_mwh for plant in plants] + [tie.co2_t_per_mwh for tie in ties]
    if not any(rates) and (is_limited or rules.price_per_t):
        yield "`emissions` is set, but no plant or tie has a `co2_t_per_mwh`."

    emitting_kinds = {plant.kind.lower() for plant in plants if plant.co2_t_per_mwh > 0}
    unrated_plants = [
        plant.name
        for plant in plants
        if _lacks_rate(plant) and (plant.kind.lower() in emitting_kinds or _sounds_fossil(plant))
    ]
    if unrated_plants:
        yield _counted_as_clean("Plant", unrated_plants, "it")
    importing = [tie for tie in ties if tie.import_mw != 0 and tie.import_fraction != 0]
    unrated_ties = [tie.name for tie in importing if _lacks_rate(tie)]
    if unrated_ties:
        yield _counted_as_clean("Tie", unrated_ties, "its imports")


def _taken_as_renewable(scenario: Scenario) -> Iterator[str]:
    """Warn of plants that count as renewable by their labels, unless the kind leaves no doubt."""
    names = [
        plant.name
        for plant in scenario.plants
        if plant.is_renewable and plant.renewable is None and plant.kind.lower() not in _PLAIN_KINDS
    ]
    if names and scenario.emissions.renewable_fraction is not None:
        yield (
            f"Plant {quoted_list(names, _MOST_NAMED)} counts as renewable, by its kind or name. "
            "Set its `renewable` to true or false."
        )


def _first_year_of_what_exists(scenario: Scenario) -> Iterator[str]:
    names = [
        plant.name
        for plant in scenario.plants
        if plant.first_year and plant.existing_mw and plant.cost is None
    ]
    if names:
        yield (
            f"Plant {quoted_list(names, _MOST_NAMED)} has a `first_year` but no `cost`. What "
            "exists stands before that year too. For a unit that is yet to come, give its "
            "`existing_mw` under `pathway.by_year`."
        )


def _no_outages(scenario: Scenario) -> Iterator[str]:
    items = [item for group, items in scenario.groups.items() if group != "sites" for item in items]
    if scenario.reliability and not any(item.outage_rate for item in items):
        yield (
            "`reliability` is set, but nothing has an `outage_rate`, so nothing ever fails. The "
            "standard then only limits what a dispatch that knows nothing ahead leaves unserved. "
            "Give the plants their `outage_rate`."
        )


def _lacks_rate(item: PlantSpec | TradeSpec) -> bool:
    return "co2_t_per_mwh" not in item.model_fields_set


def _sounds_fossil(plant: PlantSpec) -> bool:
    """Go by the plant's kind, and by its name unless its kind is a clean one."""
    kind = _words(plant.kind)
    if _FOSSIL.search(kind):
        return True
    return bool(_FOSSIL.search(_words(plant.name))) and not _CLEAN.search(kind)


def _words(label: str) -> str:
    """Put a label in lower case, with `GasUnit` as two words."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label).lower()


def _counted_as_clean(noun: str, names: list[str], what: str) -> str:
    return (
        f"{noun} {quoted_list(names, _MOST_NAMED)} has no `co2_t_per_mwh`, so `emissions` "
        f"counts {what} as clean. Give its rate, or 0 if that is right."
    )


def _growth_at_default_weights(scenario: Scenario) -> Iterator[str]:
    """Warn of what exists, and may grow at a cost that the user never gave."""
    if in_money(scenario) or scenario.pathway:
        return  # then it stays as it is
    growing = [size for size in unpriced(scenario) if size.most is None and not size.may_go]
    for group, keys in _KEYS_OF_LIMITS.items():
        names = dict.fromkeys(size.item.name for size in growing if size.group == group)
        if names:
            yield (
                f"In `{group}`, {quoted_list(names, _MOST_NAMED)} exists and has no cost, so it "
                f"may grow at the default weight. To keep it as it is, set {keys} to what exists. "
                "Otherwise give its cost."
            )
