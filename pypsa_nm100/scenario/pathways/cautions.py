"""What a pathway's keys allow, but the planner probably did not mean."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from pypsa_nm100.errors import quoted_list
from pypsa_nm100.model.pathways.pathway import Pathway
from pypsa_nm100.scenario.document import Document
from pypsa_nm100.scenario.pathways.by_year import Schedule
from pypsa_nm100.scenario.schema.keys import Place
from pypsa_nm100.scenario.schema.root import Scenario


def cautions(schedule: Schedule, first: Scenario, pathway: Pathway) -> Iterator[str]:
    """Yield each warning. `first` is the scenario of the first year."""
    if overruled := _overruled(schedule):
        row = next(iter(overruled.values()))
        yield (
            f"{quoted_list(overruled)} was set, but `pathway.by_year` overrules `{row}` in every "
            f"year. Set one year's value as in `pathway.by_year.{row}.{pathway.years[-1]}`, or "
            f"drop them all with `pathway.by_year.{row}=null`."
        )
    yield from _late_retirements(first, pathway)
    yield from _planned_in_vain(pathway)
    if math.isfinite(pathway.max_total_t) and pathway.is_myopic:
        yield (
            "A myopic year saves none of `pathway.max_total_t` for later ones: each may spend all "
            "that is left. To share it out, give `emissions.max_t_per_year` by year."
        )
    if math.isfinite(pathway.max_total_t) and not any(each.emits for each in pathway.systems):
        yield "`pathway.max_total_t` is set, but no plant or tie has a `co2_t_per_mwh`."


def _late_retirements(scenario: Scenario, pathway: Pathway) -> Iterator[str]:
    items = [item for group in scenario.groups.values() for item in group]
    for period in pathway.periods:
        end = period.year + period.length_years
        late = [
            item for item in items if period.year < (getattr(item, "retire_year", 0) or 0) < end
        ]
        if late:
            yield (
                f"{quoted_list(item.name for item in late)} has a `retire_year` among the years "
                f"that {period.year} stands for, so it is counted as standing through {end - 1}. "
                f"To have it go on time, add that year to `pathway.years`."
            )


def _planned_in_vain(pathway: Pathway) -> Iterator[str]:
    for earlier, later in pairwise(pathway.periods):
        before = earlier.system.capacities
        names = dict.fromkeys(
            key.name
            for key, size in later.system.capacities.items()
            if size.retired > before[key].existing + before[key].retired
        )
        if names:
            yield (
                f"More of {quoted_list(names)} is planned to exist in {later.year}, but by then "
                "its `retire_year` takes all that exists. To have it stand, remove that, and give "
                "what exists in each year under `pathway.by_year`."
            )


@dataclass(frozen=True)
class _Mark:
    """Stands for a key's value, to show where the key leads."""

    key: str


def _overruled(schedule: Schedule) -> dict[str, str]:
    """Find the keys that were set to no effect, each with the row of `by_year` that overrules it.

    This goes by place, as one has many spellings, such as `sites.*.cost` and `sites.mesa.cost`.
    """
    document, rows = schedule.document, schedule.changes_in(schedule.spec.years[0])
    set_keys = [key for key in document.set_keys if not key.startswith("pathway")]
    found = {key: key for key in set_keys if key in rows}
    by_year = _places(document, rows) if set_keys else {}
    for key in set_keys:
        for place in _places(document, [key]):
            for of_row, row in by_year.items():
                is_within = place[: len(of_row)] == of_row
                is_around = of_row[: len(place)] == place and _holds(document.content, of_row)
                if is_within or is_around:
                    found.setdefault(key, row)
    return found


def _places(document: Document, keys: Iterable[str]) -> dict[Place, str]:
    marked = document.changed({})
    for key in keys:
        if not marked.is_key_of_a_table(key):
            marked.set_in_place(key, _Mark(key))
    return dict(_marks(marked.content, ()))


def _marks(node: Any, place: Place) -> Iterator[tuple[Place, str]]:
    """Find the marks. A list of one adds nothing to a place, as it may be written as its item."""
    if isinstance(node, _Mark):
        yield place, node.key
    elif isinstance(node, list) and len(node) == 1:
        yield from _marks(node[0], place)
    elif isinstance(node, dict | list):
        for part, inner in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _marks(inner, (*place, part))


def _holds(node: Any, place: Place) -> bool:
    """Tell whether anything is written at a place."""
    for part in place:
        if isinstance(node, list) and len(node) == 1:
            node = node[0]
        try:
            node = node[part]
        except (LookupError, TypeError):
            return False
    return True
