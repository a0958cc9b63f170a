"""A commented scenario that runs, from whatever data files the user has."""

from __future__ import annotations

import datetime
import json
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs import columns
from pypsa_nm100.inputs.hints import Hints
from pypsa_nm100.inputs.times import zones
from pypsa_nm100.inputs.timeseries.calendar import absent_leap_days
from pypsa_nm100.inputs.timeseries.series import Series
from pypsa_nm100.model.spells import runs, stamp
from pypsa_nm100.scenario.starter.roles import Entry, Place, gather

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
_MODELS = {
    "solar": "    solar: {{tracking: fixed, dc_ac_ratio: 1.3}}  # or single_axis",
    "wind": "    wind: {{turbine: GE130/3200, hub_height_m: 100{}}}",
}
_STAND_IN_YEAR = 2019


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


def _place(
    place: Place, count: int, demand: Series, span: tuple[Any, Any], assumed: list[str]
) -> list[str]:
    # A year's download has a day more at each end, so hours that spill over need no other.
    margin = zones.hours(14) if span[1] - span[0] > zones.hours(48) else zones.hours(0)
    first, last = (
        int(str(time)[:4]) for time in (span[0] + margin, span[1] - margin - demand.step)
    )
    weather = f"years: {list(range(first, last + 1))}"
    if demand.typical or last > datetime.date.today().year:
        weather = f"years: [{_STAND_IN_YEAR}], align: calendar"
        note = f"The demand is for no past year, so the weather of {_STAND_IN_YEAR} is laid on it by the calendar."
        assumed += [note] * (note not in assumed)
    return [
        f"  - name: {place.kind}-place-{count}",
        f"    kind: {place.kind}",
        f"    latitude: {place.latitude}",
        f"    longitude: {place.longitude}",
        f"    weather: {{service: open_meteo, {weather}}}  # `nm100 fetch FILE` gets it",
        _MODELS[place.kind].format(""),
        "    cost: 1                      # per MW",
    ]


def _names(entry: Entry, target: Path) -> list[str]:
    return [
        Path(os.path.relpath(path.resolve(), target.parent.resolve())).as_posix()
        for path in entry.paths
    ]


def _covered(series: Series) -> tuple[Any, Any]:
    known = np.flatnonzero(~np.isnan(series.values))
    return series.start + known[0] * series.step, series.start + (known[-1] + 1) * series.step


def _source(
    entry: Entry, target: Path, indent: str, other_year: bool, assumed: list[str], hints: Hints
) -> list[str]:
    names = _names(entry, target)
    lines = [
        f"file: {json.dumps(names if len(names) > 1 else names[0], ensure_ascii=False)}  # read as: "
        f"{entry.files[0].layout.publisher}"
    ]
    lines += [f"column: {json.dumps(entry.column, ensure_ascii=False)}"] if entry.column else []
    lines += [f"where: {json.dumps(entry.where, ensure_ascii=False)}"] if entry.where else []
    in_workbook = hints.sheet is not None and "(sheet '" in entry.files[0].table.label
    lines += [f"sheet: {json.dumps(hints.sheet, ensure_ascii=False)}"] * in_workbook
    lines += [f"timezone: {json.dumps(hints.default_timezone)}"] * entry.files[
        0
    ].layout.unknown_zone
    lines += ["align: calendar  # other years, laid on the demand's dates"] * other_year
    repair: dict[str, Any] = {}
    for series, clashes in entry.series():
        gaps = [
            run
            for run in runs(np.isnan(series.values) & ~absent_leap_days(series))
            if run.start and run.stop < len(series.values)
        ]
        if hours := max(
            (float((run.stop - run.start) * series.step / zones.HOUR) for run in gaps), default=0
        ):
            repair["max_gap_hours"] = max(hours, repair.get("max_gap_hours", 0))
        if clashes.sum() > max(48, len(clashes) / 20) or clashes.mean() > 0.5:
            raise InputError(
                f"{series.label}: {clashes.sum():,} times have several values, so this is more than one series. "
                "Pick one with --where, give one file, or add them up first."
            )
        repair |= {"duplicates": "first"} if clashes.any() else {}
    if repair:
        lines.append(f"repair: {json.dumps(repair)}".replace('"', ""))
        assumed.append(
            f"{entry.paths[0].name} has gaps or duplicates, so its `repair` is switched on."
        )
    return [indent + line for line in lines]


def _plant(entry: Entry, assumed: list[str]) -> list[str]:
    if entry.key != "weather":
        return []
    file = entry.files[0]
    if entry.role == "solar" and file.layout.latitude is None:
        assumed.append(
            f"{entry.paths[0].name} has no coordinates, so it gets the paper's simple solar model."
        )
        return [
            "    model: paper                 # for the physical model, give latitude and longitude instead"
        ]
    if entry.role == "solar":
        return [_MODELS["solar"].format()]
    height = ""
    if columns.weather_columns(file)["wind_speed"][1].height_m is None:
        height = ", measured_height_m: 100"
        assumed.append(
            f"{entry.paths[0].name} does not state the wind's height, which is ASSUMED to be 100 m."
        )
    return [_MODELS["wind"].format(height)]
