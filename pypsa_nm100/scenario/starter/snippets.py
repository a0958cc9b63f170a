"""Snippets."""

from __future__ import annotations

import datetime
import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs import columns
from pypsa_nm100.inputs.hints import Hints
from pypsa_nm100.inputs.times import zones
from pypsa_nm100.inputs.timeseries.calendar import absent_leap_days
from pypsa_nm100.inputs.timeseries.series import Series
from pypsa_nm100.model.spells import runs
from pypsa_nm100.scenario.starter.roles import Entry, Place

_MODELS = {
    "solar": "    solar: {{tracking: fixed, dc_ac_ratio: 1.3}}  # or single_axis",
    "wind": "    wind: {{turbine: GE130/3200, hub_height_m: 100{}}}",
}
_STAND_IN_YEAR = 2019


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
