"""A commented scenario that runs, from whatever data files the user has."""

from __future__ import annotations

import json
from dataclasses import replace
from pathlib import Path

import numpy as np

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.hints import Hints
from pypsa_nm100.inputs.times import zones
from pypsa_nm100.inputs.timeseries.series import Series
from pypsa_nm100.model.spells import stamp
from pypsa_nm100.scenario.starter import costs, snippets
from pypsa_nm100.scenario.starter.fleet.fleet import Fleet
from pypsa_nm100.scenario.starter.gathering import gather
from pypsa_nm100.scenario.starter.roles import Entry
from pypsa_nm100.scenario.starter.snippets import Draft, Place, Span, as_yaml

_HEAD = "# An nm100 scenario. Size it with `nm100 build FILE`. Paths are relative to this file."
_SAMPLE = """\
timezone: UTC-7                  # for files that state no zone
horizon: {years: [2019]}
# These series come from nm100's own data set, which is SYNTHETIC until you run `nm100 fetch`.
# For your data, write {file: load.csv, column: demand_mw}, or run `nm100 init FILE...`.
demand: {dataset: demand}
sites:"""
_SAMPLE_SITES = (("mesa", "solar", "pv1"), ("ridge", "wind", "wind1"))
_YEAR = zones.hours(8760)
# A site that shares this much with the demand is of the same year, and narrows the horizon.
_MOST_OF_A_YEAR = zones.hours(8000)


def scenario_text(
    paths: list[Path],
    target: Path,
    hints: Hints,
    column: str | None,
    places: list[Place],
    fleet: Fleet | None,
) -> tuple[str, list[str]]:
    """Write the scenario for `target`, and list the assumptions that the user should check."""
    draft, entries = Draft(target, hints), gather(paths, hints, column)
    for entry in entries:
        draft.assumed.extend(entry.assumed)
    timezone = hints.default_timezone
    assumed_zone = _zone_to_assume(entries, places, draft)
    if assumed_zone:
        timezone = assumed_zone
        entries = gather(paths, replace(hints, default_timezone=timezone), column)

    lines = _body(entries, places, timezone, draft, fleet) if paths or places else _sample(fleet)
    if fleet is None:
        lines.append(_with_price(costs.TAIL_IN_WEIGHTS, entries, draft))
    else:
        has_sites = bool(places or _sites_among(entries) or not paths)
        tail = costs.tail_in_money(fleet, draft, has_sites)
        lines.append(_with_price(tail, entries, draft))
    head = [
        _HEAD,
        costs.IN_MONEY if fleet else costs.IN_WEIGHTS,
        f"name: {json.dumps(target.stem)}",
    ]
    checks = [f"# CHECK: {' '.join(note.split())}" for note in draft.assumed]
    return "\n".join([*head, *checks, *lines]), draft.assumed


def _sample(fleet: Fleet | None) -> list[str]:
    lines = [_SAMPLE]
    for name, kind, series in _SAMPLE_SITES:
        lines += [f"  - name: {name}", f"    kind: {kind}", f"    weather: {{dataset: {series}}}"]
        lines += ["    model: paper", *costs.size_lines(kind, name, fleet)]
    return lines


def _zone_to_assume(entries: list[Entry], places: list[Place], draft: Draft) -> str | None:
    """Choose a zone for the files that state none, if other files or places need them to."""
    offsets = [file.utc_offset_hours for entry in entries for file in entry.files]
    if None not in offsets:
        return None
    local_offsets = [offset for offset in offsets if offset not in (None, 0)]
    if local_offsets:
        zone, reason = f"UTC{local_offsets[0]:+g}", "like the others"
    elif places:
        zone, reason = f"UTC{round(places[0].longitude / 15):+g}", "going by the sites"
    elif 0 in offsets:
        raise InputError(
            "Some files are in UTC and others state no zone. Give the zone of those with "
            "--timezone."
        )
    else:
        return None
    draft.assumed.append(
        f"Files that state no zone are ASSUMED to be in {zone}, {reason}. Check `timezone`."
    )
    return zone


def _body(
    entries: list[Entry],
    places: list[Place],
    timezone: zones.ZoneName | None,
    draft: Draft,
    fleet: Fleet | None,
) -> list[str]:
    """Write the zone, the horizon, the demand and the sites."""
    demand_entry = next((entry for entry in entries if entry.role == "demand"), None)
    sites = _sites_among(entries)
    if demand_entry is None:
        raise InputError(
            "None of the files holds demand. Add one that does, or name its column with --column."
        )
    if not (sites or places or (fleet and fleet.has_plants)):
        raise InputError(
            "None of the files holds weather or output per MW. Add one, or a place: "
            "--site solar:35,-106."
        )
    demand = demand_entry.read()[0].series
    span, are_other_years = _common_span(demand, sites, draft)

    lines = []
    if timezone:
        lines.append(f"timezone: {as_yaml(timezone)}  # for files that state no zone")
    if span != Span(demand.start, demand.end):
        lines.append(_horizon_line(span, demand, timezone))
    lines += ["demand:", *snippets.source_lines(demand_entry, draft, indent="  ")]
    if sites or places:
        lines.append("sites:")
    for entry, name, is_other_year in zip(
        sites, _site_names(sites, fleet), are_other_years, strict=True
    ):
        lines += snippets.site_lines(entry, name, draft, is_other_year)
        lines += costs.size_lines(entry.role, name, fleet)
    for number, place in enumerate(places, start=1):
        name = f"{place.kind}-place-{number}"
        lines += snippets.place_lines(place, name, demand, span, draft)
        lines += costs.size_lines(place.kind, name, fleet)
    return lines


def _sites_among(entries: list[Entry]) -> list[Entry]:
    return [entry for entry in entries if entry.role in ("solar", "wind")]


def _common_span(demand: Series, sites: list[Entry], draft: Draft) -> tuple[Span, list[bool]]:
    """Find the times that all files cover, and tell for each site if it is of another year."""
    span, are_other_years = _covered(demand), []
    for entry in sites:
        series = entry.read()[0].series
        own = _covered(series)
        shared = Span(max(span.start, own.start), min(span.end, own.end))
        overlap = shared.end - shared.start
        falls_short = overlap < span.end - span.start and overlap < _MOST_OF_A_YEAR
        is_other_year = not series.typical and own.end - own.start >= _YEAR and falls_short
        are_other_years.append(bool(is_other_year))
        if is_other_year:
            draft.assumed.append(
                f"{entry.paths[0].name} is for other dates than the demand, and is laid on it by "
                "the calendar."
            )
        elif not series.typical and overlap > zones.hours(0):
            span = shared
    return span, are_other_years


def _covered(series: Series) -> Span:
    """Give the span from a series' first value to its last."""
    starts = series.times[~np.isnan(series.values)]
    return Span(starts[0], starts[-1] + series.step)


def _horizon_line(span: Span, demand: Series, timezone: zones.ZoneName | None) -> str:
    to_local = demand.shift
    if timezone:
        to_local = zones.hours(zones.standard_offset_hours(zones.parse_zone(timezone), 2020))
    start, end = stamp(span.start + to_local), stamp(span.end + to_local)
    return f"horizon: {{start: {start}:00, end: {end}:00}}  # what all files cover"


def _site_names(sites: list[Entry], fleet: Fleet | None) -> list[str]:
    """Add a number to each name that another site, a plant or a store has too."""
    taken = [entry.name for entry in sites] + ["battery", *(fleet.names if fleet else [])]
    return [
        entry.name if taken.count(entry.name) == 1 else f"{entry.name}-{number}"
        for number, entry in enumerate(sites, start=1)
    ]


def _with_price(tail: str, entries: list[Entry], draft: Draft) -> str:
    """Give the end of the file, with any column of prices offered for trade."""
    entry = next((entry for entry in entries if entry.role == "price"), None)
    if entry is None:
        return tail
    draft.assumed.append(
        f"'{entry.column}' is a price. It is offered as `trade.price`: remove the # there to use "
        "it."
    )
    source = as_yaml({"file": snippets.relative_names(entry, draft)[0], "column": entry.column})
    return tail.replace(costs.OFFER_OF_TRADE, costs.OFFER_OF_TRADE.replace("0}", f"{source}}}"))
