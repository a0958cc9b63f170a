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
from pypsa_nm100.scenario.starter import snippets
from pypsa_nm100.scenario.starter.gathering import gather
from pypsa_nm100.scenario.starter.roles import Entry
from pypsa_nm100.scenario.starter.snippets import Draft, Place, Span, as_yaml

_HEAD = """\
# An nm100 scenario. Size it with `nm100 build FILE`. Paths are relative to this file.
# Costs are weights for the whole horizon. For real money, give each cost as
# {overnight: 1300000, fixed_per_year: 20000, lifetime_years: 30} and set `discount_rate`.
"""
_SAMPLE = """\
timezone: UTC-7                  # for files that state no zone
horizon: {years: [2019]}
# These series come from nm100's own data set, which is SYNTHETIC until you run `nm100 fetch`.
# For your data, write {file: load.csv, column: demand_mw}, or run `nm100 init FILE...`.
demand: {dataset: demand}
sites:
  - {name: mesa, kind: solar, weather: {dataset: pv1}, model: paper, cost: 1}
  - {name: ridge, kind: wind, weather: {dataset: wind1}, model: paper, cost: 1}
"""
_TAIL = """\
storage:
  - name: battery
    energy_cost: 1               # per MWh
    power_cost: 0.5              # per MW, one rating for both directions
    round_trip_efficiency: 0.85
    boundary_soe: 0.5            # the state at the start and the end; or `cyclic`
    # duration_hours: 4          # fixes energy / power
# plants: [{name: gas, kind: gas, existing_mw: 200, variable_cost: 0.001, co2_t_per_mwh: 0.45}]
# emissions: {clean_fraction: 0.8}
# trade: {import_mw: 500, export_mw: 500, price: 0}
# curtailment: {max_fraction: 0.8}
# supply: {target_fraction: 0.8} # leave 20% of the demand to backup
"""
_YEAR = zones.hours(8760)
# A site that shares this much with the demand is of the same year, and narrows the horizon.
_MOST_OF_A_YEAR = zones.hours(8000)


def scenario_text(
    paths: list[Path], target: Path, hints: Hints, column: str | None, places: list[Place]
) -> tuple[str, list[str]]:
    """Write the scenario for `target`, and list the assumptions that the user should check."""
    head = f"{_HEAD}name: {json.dumps(target.stem)}\n"
    if not paths and not places:
        return head + _SAMPLE + _TAIL, []

    draft, entries = Draft(target, hints), gather(paths, hints, column)
    for entry in entries:
        draft.assumed.extend(entry.assumed)
    timezone = hints.default_timezone
    assumed_zone = _zone_to_assume(entries, places, draft)
    if assumed_zone:
        timezone = assumed_zone
        entries = gather(paths, replace(hints, default_timezone=timezone), column)

    lines = _body(entries, places, timezone, draft)
    tail = _with_price(entries, draft)
    checks = [f"# CHECK: {note}" for note in draft.assumed]
    return head + "\n".join(checks + lines) + "\n" + tail, draft.assumed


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
    entries: list[Entry], places: list[Place], timezone: zones.ZoneName | None, draft: Draft
) -> list[str]:
    """Write the zone, the horizon, the demand and the sites."""
    demand_entry = next((entry for entry in entries if entry.role == "demand"), None)
    sites = [entry for entry in entries if entry.role in ("solar", "wind")]
    if demand_entry is None:
        raise InputError(
            "None of the files holds demand. Add one that does, or name its column with --column."
        )
    if not sites and not places:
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
    lines += ["demand:", *snippets.source_lines(demand_entry, draft, indent="  "), "sites:"]
    for entry, name, is_other_year in zip(sites, _site_names(sites), are_other_years, strict=True):
        lines += snippets.site_lines(entry, name, draft, is_other_year)
    for number, place in enumerate(places, start=1):
        lines += snippets.place_lines(place, number, demand, span, draft)
    return lines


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


def _site_names(sites: list[Entry]) -> list[str]:
    """Add a number to each name that another site, or the store, has too."""
    taken = [entry.name for entry in sites] + ["battery"]
    return [
        entry.name if taken.count(entry.name) == 1 else f"{entry.name}-{number}"
        for number, entry in enumerate(sites, start=1)
    ]


def _with_price(entries: list[Entry], draft: Draft) -> str:
    """Give the end of the file, with any column of prices offered for trade."""
    entry = next((entry for entry in entries if entry.role == "price"), None)
    if entry is None:
        return _TAIL
    draft.assumed.append(
        f"'{entry.column}' is a price. It is offered as `trade.price`: remove the # there to use "
        "it."
    )
    source = as_yaml({"file": snippets.relative_names(entry, draft)[0], "column": entry.column})
    return _TAIL.replace("price: 0}", f"price: {source}}}")
