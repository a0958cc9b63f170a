"""The lines of YAML for one source, or for one site."""

from __future__ import annotations

import datetime
import json
import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs import columns
from pypsa_nm100.inputs.hints import Hints
from pypsa_nm100.inputs.times import zones
from pypsa_nm100.inputs.timeseries.calendar import absent_leap_days
from pypsa_nm100.inputs.timeseries.repairs import hours_of
from pypsa_nm100.inputs.timeseries.series import Series
from pypsa_nm100.model.spells import runs
from pypsa_nm100.scenario.starter.roles import Entry

_SOLAR_MODEL = "    solar: {tracking: fixed, dc_ac_ratio: 1.3}  # or single_axis"
_WIND_MODEL = "    wind: {turbine: GE130/3200, hub_height_m: 100}"
_WIND_MODEL_WITH_HEIGHT = (
    "    wind: {turbine: GE130/3200, hub_height_m: 100, measured_height_m: 100}"
)
_PAPER_MODEL = (
    "    model: paper                 # for the physical model, give latitude and longitude instead"
)
# A recent common year, for demand that is of no past year.
_STAND_IN_YEAR = 2019
# A year's download has a day more at each end, so hours that spill over need no other year.
_SPILL = zones.hours(14)
# Duplicates are a slip up to this count, or this share of the steps. More are a second series.
_MOST_DUPLICATES = 48
_MOST_DUPLICATE_SHARE = 1 / 20
_PLACE = re.compile(
    r"(?P<kind>solar|wind)\s*:\s*"
    r"(?P<latitude>[-+]?\d+(?:\.\d*)?)\s*,\s*(?P<longitude>[-+]?\d+(?:\.\d*)?)"
)


class Place(NamedTuple):
    """A site whose weather is to be downloaded."""

    kind: str
    latitude: float
    longitude: float


class Span(NamedTuple):
    """A stretch of time."""

    start: np.datetime64
    end: np.datetime64


@dataclass(frozen=True)
class Draft:
    """The file that is being written, the user's hints, and what has been assumed so far."""

    target: Path
    hints: Hints
    assumed: list[str] = field(default_factory=list)


def parse_place(text: str) -> Place:
    """Read a place such as `solar:35.05,-106.54`."""
    match = _PLACE.fullmatch(text.strip().lower())
    if match:
        place = Place(match["kind"], float(match["latitude"]), float(match["longitude"]))
        if abs(place.latitude) <= 90 and abs(place.longitude) <= 180:
            return place
    raise InputError(
        f"--site {text}: give solar or wind, a latitude and a longitude, as in solar:35.05,-106.54."
    )


def as_yaml(value: Any) -> str:
    """Write a value so that YAML reads it back the same. JSON is valid YAML."""
    return json.dumps(value, ensure_ascii=False)


def relative_names(entry: Entry, draft: Draft) -> list[str]:
    """Give the paths of an entry's files, as seen from the scenario."""
    return [relative_name(path, draft.target) for path in entry.paths]


def relative_name(path: Path, target: Path) -> str:
    """Give a path as seen from the scenario at `target`."""
    return Path(os.path.relpath(path.resolve(), target.parent.resolve())).as_posix()


def source_lines(entry: Entry, draft: Draft, indent: str, is_other_year: bool = False) -> list[str]:
    """Write the keys of a source."""
    names, file, hints = relative_names(entry, draft), entry.files[0], draft.hints
    files = as_yaml(names if len(names) > 1 else names[0])
    lines = [f"file: {files}  # read as: {file.layout.publisher}"]
    if entry.column:
        lines.append(f"column: {as_yaml(entry.column)}")
    if entry.where:
        lines.append(f"where: {as_yaml(entry.where)}")
    is_workbook = "(sheet '" in file.table.label
    if hints.sheet is not None and is_workbook:
        lines.append(f"sheet: {as_yaml(hints.sheet)}")
    if file.layout.unknown_zone:
        lines.append(f"timezone: {as_yaml(hints.default_timezone)}")
    if is_other_year:
        lines.append("align: calendar  # other years, laid on the demand's dates")
    repairs = _repairs_needed(entry)
    if repairs:
        keys = ", ".join(f"{key}: {value}" for key, value in repairs.items())
        lines.append(f"repair: {{{keys}}}")
        draft.assumed.append(
            f"{entry.paths[0].name} has gaps or duplicates, so its `repair` is switched on."
        )
    return [indent + line for line in lines]


def _repairs_needed(entry: Entry) -> dict[str, Any]:
    repairs: dict[str, Any] = {}
    for series, clashes in entry.read():
        gap_hours = _longest_inner_gap_hours(series)
        if gap_hours > repairs.get("max_gap_hours", 0):
            repairs["max_gap_hours"] = gap_hours
        most_clashes = max(_MOST_DUPLICATES, _MOST_DUPLICATE_SHARE * len(clashes))
        if clashes.sum() > most_clashes or clashes.mean() > 0.5:
            raise InputError(
                f"{series.label}: {clashes.sum():,} times have several values, so this is more "
                "than one series. Pick one with --where, give one file, or add them up first."
            )
        if clashes.any():
            repairs["duplicates"] = "first"
    return repairs


def _longest_inner_gap_hours(series: Series) -> float:
    """Measure the longest gap but those at either end, which the horizon leaves out."""
    gaps = runs(np.isnan(series.values) & ~absent_leap_days(series))
    inner = [gap for gap in gaps if gap.start > 0 and gap.stop < len(series.values)]
    return max((hours_of(gap, series) for gap in inner), default=0)


def site_lines(entry: Entry, name: str, draft: Draft, is_other_year: bool) -> list[str]:
    """Write a site whose weather or output is in the user's files, all but its size."""
    lines = [f"  - name: {as_yaml(name)}", f"    kind: {entry.role}"]
    lines.append("    weather:" if entry.is_weather else "    profile:")
    lines += source_lines(entry, draft, "      ", is_other_year)
    if entry.is_weather:
        lines.append(_model_line(entry, draft))
    return lines


def _model_line(entry: Entry, draft: Draft) -> str:
    file, file_name = entry.files[0], entry.paths[0].name
    if entry.role == "solar":
        if file.layout.latitude is not None:
            return _SOLAR_MODEL
        draft.assumed.append(
            f"{file_name} has no coordinates, so it gets the paper's simple solar model."
        )
        return _PAPER_MODEL
    if columns.weather_columns(file)["wind_speed"].quantity.height_m is not None:
        return _WIND_MODEL
    draft.assumed.append(
        f"{file_name} does not state the wind's height, which is ASSUMED to be 100 m."
    )
    return _WIND_MODEL_WITH_HEIGHT


def place_lines(place: Place, name: str, demand: Series, span: Span, draft: Draft) -> list[str]:
    """Write a site whose weather `nm100 fetch` will download, for the years of the `span`."""
    start, end = span
    if end - start > 2 * zones.DAY:
        start, end = start + _SPILL, end - _SPILL
    first_year, last_year = pd.Timestamp(start).year, pd.Timestamp(end - demand.step).year
    years = f"years: {list(range(first_year, last_year + 1))}"
    if demand.typical or last_year > datetime.date.today().year:
        years = f"years: [{_STAND_IN_YEAR}], align: calendar"
        note = (
            f"The demand is for no past year, so the weather of {_STAND_IN_YEAR} is laid on it by "
            "the calendar."
        )
        if note not in draft.assumed:
            draft.assumed.append(note)
    return [
        f"  - name: {name}",
        f"    kind: {place.kind}",
        f"    latitude: {place.latitude}",
        f"    longitude: {place.longitude}",
        f"    weather: {{service: open_meteo, {years}}}  # `nm100 fetch FILE` gets it",
        _SOLAR_MODEL if place.kind == "solar" else _WIND_MODEL,
    ]
