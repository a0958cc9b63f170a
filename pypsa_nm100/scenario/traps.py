"""What a scenario may say, but a planner probably did not mean."""

from __future__ import annotations

import re
from collections.abc import Iterator

from pypsa_nm100.errors import listed
from pypsa_nm100.scenario.schema.costs import in_money, unpriced
from pypsa_nm100.scenario.schema.root import Scenario

# "gas" and "oil" must be words of their own, or "biogas" and "boiler" would count.
_FOSSIL = re.compile(
    r"coal|lignite|petrol|diesel|ccgt|ocgt|naturalgas|fueloil|(?<![a-z])(gas|oil)(?![a-z])"
)
_CLEAN = re.compile(r"hydro|nuclear|geothermal|bio|solar|wind")
_MOST_NAMED = 50


def scenario_traps(scenario: Scenario) -> list[str]:
    """A warning for each trap that this scenario falls into."""
    return [*_missing_rates(scenario), *_growth_at_default_weights(scenario)]


def _missing_rates(scenario: Scenario) -> Iterator[str]:
    rules, ties = scenario.emissions, scenario.trade or []
    if rules.max_t_per_year is None and rules.clean_fraction is None and not rules.price_per_t:
        return
    if not any(plant.co2_t_per_mwh for plant in scenario.plants) and not any(
        tie.co2_t_per_mwh for tie in ties
    ):
        yield "`emissions` is set, but no plant or tie has a `co2_t_per_mwh`."
    emitting_kinds = {plant.kind.lower() for plant in scenario.plants if plant.co2_t_per_mwh > 0}
    suspects = []
    for plant in scenario.plants:
        kind = _words(plant.kind) if "kind" in plant.model_fields_set else ""
        by_name = _FOSSIL.search(_words(plant.name)) and not _CLEAN.search(kind)
        should_emit = plant.kind.lower() in emitting_kinds or _FOSSIL.search(kind) or by_name
        if should_emit and "co2_t_per_mwh" not in plant.model_fields_set:
            suspects.append(plant.name)
    cure = "has no `co2_t_per_mwh`, so `emissions` counts {} as clean. Give its rate, or 0 if that is right."
    if suspects:
        yield f"Plant {listed(suspects, _MOST_NAMED)} {cure.format('it')}"
    importing = [tie for tie in ties if tie.import_mw != 0 and tie.import_fraction != 0]
    if unrated := [tie.name for tie in importing if "co2_t_per_mwh" not in tie.model_fields_set]:
        yield f"Tie {listed(unrated, _MOST_NAMED)} {cure.format('its imports')}"


def _words(label: str) -> str:
    """In lower case, with `GasUnit` as two words."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label).lower()


def _growth_at_default_weights(scenario: Scenario) -> Iterator[str]:
    if in_money(scenario):
        return  # then they stay as they are
    growing = [size for size in unpriced(scenario) if size.most is None]
    for group, limits in (
        ("sites", "`max_mw`"),
        ("storage", "`max_energy_mwh` and `max_power_mw`"),
    ):
        if names := dict.fromkeys(size.name for size in growing if size.place[0] == group):
            yield (
                f"In `{group}`, {listed(names, _MOST_NAMED)} exists and has no cost, so it may grow at the default "
                f"weight. To keep it as it is, set {limits} to what exists. Otherwise give its cost."
            )
