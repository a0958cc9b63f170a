"""What a scenario may say, but a planner probably did not mean."""

from __future__ import annotations

import re
from collections.abc import Iterator

from pypsa_nm100.errors import listed
from pypsa_nm100.scenario.schema.checks import in_money, unpriced
from pypsa_nm100.scenario.schema.root import Scenario

_FOSSIL = re.compile(r"(?i)(?<![a-z])(coal|lignite|gas|ccgt|ocgt|oil|diesel)(?![a-z])")
_MOST_NAMED = 50


def scenario_traps(scenario: Scenario) -> list[str]:
    """A warning for each trap that this scenario falls into."""
    return [*_missing_rates(scenario), *_growth_at_default_weights(scenario)]


def _missing_rates(scenario: Scenario) -> Iterator[str]:
    rules, ties = scenario.emissions, scenario.trade or []
    if rules.max_t_per_year is None and rules.clean_fraction is None and not rules.price_per_t:
        return
    if not any(plant.co2_t_per_mwh for plant in scenario.plants) and not any(tie.co2_t_per_mwh for tie in ties):
        yield "`emissions` is set, but no plant or tie has a `co2_t_per_mwh`."
    emitting_kinds = {plant.kind.lower() for plant in scenario.plants if plant.co2_t_per_mwh > 0}
    suspects = []
    for plant in scenario.plants:
        label = plant.kind if "kind" in plant.model_fields_set else plant.name
        should_emit = plant.kind.lower() in emitting_kinds or _FOSSIL.search(label)
        if should_emit and "co2_t_per_mwh" not in plant.model_fields_set:
            suspects.append(plant.name)
    cure = "has no `co2_t_per_mwh`, so `emissions` counts {} as clean. Give its rate, or 0 if that is right."
    if suspects:
        yield f"Plant {listed(suspects, _MOST_NAMED)} {cure.format('it')}"
    importing = [tie for tie in ties if tie.import_mw != 0 and tie.import_fraction != 0]
    if unrated := [tie.name for tie in importing if "co2_t_per_mwh" not in tie.model_fields_set]:
        yield f"Tie {listed(unrated, _MOST_NAMED)} {cure.format('its imports')}"


def _growth_at_default_weights(scenario: Scenario) -> Iterator[str]:
    if in_money(scenario):
        return  # then they stay as they are
    growing = [size for size in unpriced(scenario) if size.most is None]
    for group, limits in (("sites", "`max_mw`"), ("storage", "`max_energy_mwh` and `max_power_mw`")):
        if names := dict.fromkeys(size.name for size in growing if size.place[0] == group):
            yield (
                f"In `{group}`, {listed(names, _MOST_NAMED)} exists and has no cost, so it may grow at the default "
                f"weight. To keep it as it is, set {limits} to what exists. Otherwise give its cost."
            )
