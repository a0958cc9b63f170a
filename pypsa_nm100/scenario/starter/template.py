"""A commented scenario that runs, from whatever data files the user has."""

from __future__ import annotations

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.hints import Hints
from pypsa_nm100.inputs.times import zones
from pypsa_nm100.inputs.timeseries.series import Series
from pypsa_nm100.model.spells import stamp
from pypsa_nm100.scenario.starter.roles import Place, gather
from pypsa_nm100.scenario.starter.snippets import _names, _place, _plant, _source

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


def scenario_text(
    paths: list[Path], target: Path, hints: Hints, column: str | None, places: list[Place]
) -> tuple[str, list[str]]:
    """The text, and the assumptions in it that the user should check."""
    head = f"{_HEAD}name: {json.dumps(target.stem)}\n"
    if not paths and not places:
        return head + _SAMPLE + _TAIL, []
    entries, timezone = gather(paths, hints, column), hints.default_timezone
    assumed = [note for entry in entries for note in entry.assumed]
    offsets = [file.utc_offset_hours for entry in entries for file in entry.files]
    if None in offsets and places and not any(offsets):
        timezone = f"UTC{round(places[0].longitude / 15):+g}"
        assumed.append(
            f"Files that state no zone are ASSUMED to be in {timezone}, going by the sites. Check `timezone`."
        )
        entries = gather(paths, replace(hints, default_timezone=timezone), column)
    elif None in offsets and (known := [offset for offset in offsets if offset is not None]):
        if not any(known):
            raise InputError(
                "Some files are in UTC and others state no zone. Give the zone of those with --timezone."
            )
        timezone = f"UTC{next(filter(None, known)):+g}"
        assumed.append(
            f"Files that state no zone are ASSUMED to be in {timezone}, like the others. Check `timezone`."
        )
        entries = gather(paths, replace(hints, default_timezone=timezone), column)
    demands, sites = (
        [e for e in entries if e.role == "demand"],
        [e for e in entries if e.role in ("solar", "wind")],
    )
    if not demands:
        raise InputError(
            "None of the files holds demand. Add one that does, or name its column with --column."
        )
    if not (sites or places):
        raise InputError(
            "None of the files holds weather or output per MW. Add one, or a place: --site solar:35,-106."
        )
    lines = (
        [f"timezone: {json.dumps(timezone)}  # for files that state no zone"] if timezone else []
    )
    demand = demands[0].series()[0][0]
    first, stop = whole = _covered(demand)
    other_years = []
    for entry in sites:
        series = entry.series()[0][0]
        start, end = _covered(series)
        overlap = min(stop, end) - max(first, start)
        if (
            end - start >= zones.hours(8760)
            and overlap < stop - first
            and overlap < zones.hours(8000)
            and not series.typical
        ):
            other_years.append(entry)
            assumed.append(
                f"{entry.paths[0].name} is for other dates than the demand, and is laid on it by the calendar."
            )
        elif not series.typical and overlap > zones.hours(0):
            first, stop = max(first, start), min(stop, end)
    if (first, stop) != whole or np.isnan(demand.values[[0, -1]]).any():
        shift = (
            zones.hours(zones.standard_offset_hours(zones.parse_zone(timezone), 2020))
            if timezone
            else demand.shift
        )
        lines.append(
            f"horizon: {{start: {stamp(first + shift)}:00, end: {stamp(stop + shift)}:00}}  # what all files cover"
        )
    lines += ["demand:", *_source(demands[0], target, "  ", False, assumed, hints), "sites:"]
    for i, entry in enumerate(sites):
        name = (
            entry.name
            if [e.name for e in sites].count(entry.name) == 1 and entry.name != "battery"
            else f"{entry.name}-{i + 1}"
        )
        lines += [
            f"  - name: {json.dumps(name, ensure_ascii=False)}",
            f"    kind: {entry.role}",
            f"    {entry.key}:",
        ]
        lines += _source(entry, target, "      ", entry in other_years, assumed, hints) + _plant(
            entry, assumed
        )
        lines += ["    cost: 1                      # per MW", "    # max_mw: 1000"]
    for count, place in enumerate(places, start=1):
        lines += _place(place, count, demand, (first, stop), assumed)
    tail = _TAIL
    for entry in [entry for entry in entries if entry.role == "price"][:1]:
        source = json.dumps(
            {"file": _names(entry, target)[0], "column": entry.column}, ensure_ascii=False
        )
        tail = tail.replace("price: 0}", f"price: {source}}}")
        assumed.append(
            f"'{entry.column}' is a price. It is offered as `trade.price`: remove the # there to use it."
        )
    return head + "".join(f"# CHECK: {note}\n" for note in assumed) + "\n".join(
        lines
    ) + "\n" + tail, assumed


def _covered(series: Series) -> tuple[Any, Any]:
    known = np.flatnonzero(~np.isnan(series.values))
    return series.start + known[0] * series.step, series.start + (known[-1] + 1) * series.step
