"""A commented scenario that runs, from whatever data files the user has."""

from __future__ import annotations

import json
import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs import columns, zones
from pypsa_nm100.inputs.align import absent_leap_days
from pypsa_nm100.inputs.reader import DataFile, Hints, find_column, read_file
from pypsa_nm100.inputs.series import Series, regular
from pypsa_nm100.model.spells import runs, stamp

_HUB_DATA_FROM_M = 40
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
# trade: {import_mw: 500, export_mw: 500, price: 0}
# curtailment: {max_fraction: 0.8}
# supply: {target_fraction: 0.8} # leave 20% of the demand to backup
"""


@dataclass
class _Entry:
    """One series that the scenario will use, from one file or from several years' files."""

    role: str  # demand, solar or wind
    key: str  # demand, weather or profile
    name: str
    column: str | None
    paths: list[Path] = field(default_factory=list)
    files: list[DataFile] = field(default_factory=list)

    def series(self) -> list[tuple[Series, Any]]:
        found = []
        for name in [self.column] if self.column else columns.weather_headings(self.files[0]):
            headings = [
                name if self.column else columns.weather_headings(file).get(name, [""])[0] for file in self.files
            ]
            if all(headings):
                values = [columns.raw_values(file, h)[0] for file, h in zip(self.files, headings, strict=True)]
                found.append(regular(self.files, values, name, None))
        return found


def _uses(path: Path, file: DataFile, column: str | None) -> list[_Entry]:
    weather = columns.weather_headings(file)
    sunny, windy = "ghi" in weather, "wind_speed" in weather
    windy = windy and (not sunny or (weather["wind_speed"][1].height_m or 0) >= _HUB_DATA_FROM_M)
    kinds = ["solar"] * sunny + ["wind"] * windy
    stem = re.sub(r"[^\w.-]+", "-", path.stem)[:40]
    if kinds and not file.layout.rated:
        return [_Entry(kind, "weather", f"{stem}-{kind}" if len(kinds) > 1 else stem, None) for kind in kinds]
    own_table = file.layout.publisher == "table"
    headings = (
        columns.numeric_headings(file)
        if own_table
        else [columns.main_heading(file, None if file.layout.rated else column)]
    )
    values = {name: columns.plain_values(file, name) / (file.layout.rated or 1) for name in headings}
    profiles = [
        name
        for name in headings
        if np.nanmax(values[name]) <= 1.5 and name != column and not re.search(r"(?i)demand|load", name)
    ]
    found = []
    for name in profiles:
        named = re.search(r"(?i)(wind)|solar|pv", f"{name} {path.name}")
        solar = not named[1] if named else np.mean(values[name] <= 0) > 0.35
        found.append(
            _Entry("solar" if solar else "wind", "profile", re.sub(": ", " ", name) if own_table else stem, name)
        )
    if rest := [name for name in headings if name not in profiles]:
        likely = [name for name in rest if re.search(r"(?i)demand|load", name)] or rest
        if column is None and len(likely) > 1:
            raise InputError(f"{path}: which column is the demand? Name it with --column: {', '.join(likely[:20])}.")
        found.append(_Entry("demand", "demand", "demand", find_column(file.table, column) if column else likely[0]))
    return found


def _gather(paths: list[Path], hints: Hints, column: str | None) -> list[_Entry]:
    entries: dict[Any, _Entry] = {}
    for path in paths:
        file = read_file(path, hints)
        for use in _uses(path, file, column):
            place = (file.layout.latitude, file.layout.longitude)
            # Several files are one series if they are the demand, or other years of one place.
            key: Any = "demand" if use.role == "demand" else (use.role, use.column, place, file.layout.publisher)
            if (
                key != "demand"
                and key in entries
                and any(file.starts[len(file.starts) // 2] in other.starts for other in entries[key].files)
            ):
                key = (path, use.name)
            entry = entries.setdefault(key, use)
            entry.paths.append(path)
            entry.files.append(file)
    return list(entries.values())


def scenario_text(paths: list[Path], target: Path, timezone: str | None, column: str | None) -> tuple[str, list[str]]:
    """The text, and the assumptions in it that the user should check."""
    head = f"{_HEAD}name: {json.dumps(target.stem)}\n"
    if not paths:
        return head + _SAMPLE + _TAIL, []
    entries = _gather(paths, Hints(default_timezone=timezone), column)
    assumed: list[str] = []
    offsets = [file.utc_offset_hours for entry in entries for file in entry.files]
    if None in offsets and (known := [offset for offset in offsets if offset is not None]):
        if not any(known):
            raise InputError("Some files are in UTC and others state no zone. Give the zone of those with --timezone.")
        timezone = f"UTC{next(filter(None, known)):+g}"
        assumed.append(f"Files that state no zone are ASSUMED to be in {timezone}, like the others. Check `timezone`.")
        entries = _gather(paths, Hints(default_timezone=timezone), column)
    demands, sites = [e for e in entries if e.role == "demand"], [e for e in entries if e.role != "demand"]
    if not demands or not sites:
        raise InputError(
            f"None of the files holds {'weather or output per MW' if demands else 'demand'}. Add one that does."
        )
    lines = [f"timezone: {json.dumps(timezone)}  # for files that state no zone"] if timezone else []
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
        shift = zones.hours(zones.standard_offset_hours(zones.parse_zone(timezone), 2020)) if timezone else demand.shift
        lines.append(
            f"horizon: {{start: {stamp(first + shift)}:00, end: {stamp(stop + shift)}:00}}  # what all files cover"
        )
    lines += ["demand:", *_source(demands[0], target, "  ", False, assumed), "sites:"]
    for i, entry in enumerate(sites):
        name = (
            entry.name
            if [e.name for e in sites].count(entry.name) == 1 and entry.name != "battery"
            else f"{entry.name}-{i + 1}"
        )
        lines += [f"  - name: {json.dumps(name, ensure_ascii=False)}", f"    kind: {entry.role}", f"    {entry.key}:"]
        lines += _source(entry, target, "      ", entry in other_years, assumed) + _plant(entry, assumed)
        lines += ["    cost: 1                      # per MW", "    # max_mw: 1000"]
    return head + "".join(f"# CHECK: {note}\n" for note in assumed) + "\n".join(lines) + "\n" + _TAIL, assumed


def _covered(series: Series) -> tuple[Any, Any]:
    known = np.flatnonzero(~np.isnan(series.values))
    return series.start + known[0] * series.step, series.start + (known[-1] + 1) * series.step


def _source(entry: _Entry, target: Path, indent: str, other_year: bool, assumed: list[str]) -> list[str]:
    names = [Path(os.path.relpath(path.resolve(), target.parent.resolve())).as_posix() for path in entry.paths]
    lines = [
        f"file: {json.dumps(names if len(names) > 1 else names[0], ensure_ascii=False)}  # read as: "
        f"{entry.files[0].layout.publisher}"
    ]
    lines += [f"column: {json.dumps(entry.column, ensure_ascii=False)}"] if entry.column else []
    lines += ["align: calendar  # other years, laid on the demand's dates"] * other_year
    repair: dict[str, Any] = {}
    for series, clashes in entry.series():
        gaps = [
            run
            for run in runs(np.isnan(series.values) & ~absent_leap_days(series))
            if run.start and run.stop < len(series.values)
        ]
        if hours := max((float((run.stop - run.start) * series.step / zones.HOUR) for run in gaps), default=0):
            repair["max_gap_hours"] = max(hours, repair.get("max_gap_hours", 0))
        repair |= {"duplicates": "first"} if clashes.any() else {}
    if repair:
        lines.append(f"repair: {json.dumps(repair)}".replace('"', ""))
        assumed.append(f"{entry.paths[0].name} has gaps or duplicates, so its `repair` is switched on.")
    return [indent + line for line in lines]


def _plant(entry: _Entry, assumed: list[str]) -> list[str]:
    if entry.key != "weather":
        return []
    file = entry.files[0]
    if entry.role == "solar" and file.layout.latitude is None:
        assumed.append(f"{entry.paths[0].name} has no coordinates, so it gets the paper's simple solar model.")
        return ["    model: paper                 # for the physical model, give latitude and longitude instead"]
    if entry.role == "solar":
        return ["    solar: {tracking: fixed, dc_ac_ratio: 1.3}  # or single_axis"]
    height = ""
    if columns.weather_headings(file)["wind_speed"][1].height_m is None:
        height = ", measured_height_m: 100"
        assumed.append(f"{entry.paths[0].name} does not state the wind's height, which is ASSUMED to be 100 m.")
    return [f"    wind: {{turbine: GE130/3200, hub_height_m: 100{height}}}"]
