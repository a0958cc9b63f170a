"""The System Advisor Model's files of wind: five lines of header, then a year of rows, unstamped.

The header's lines give the place, the source, and each column's quantity, unit and height.
"""

from __future__ import annotations

import calendar
import re
from dataclasses import replace

import pandas as pd

from pypsa_nm100.inputs.publishers.clues import number
from pypsa_nm100.inputs.publishers.layout import Layout, Parsed
from pypsa_nm100.inputs.tables.splitting import head_of, read_rows
from pypsa_nm100.inputs.tables.table import timed_table
from pypsa_nm100.inputs.times.dates import FIRST_YEAR, LAST_YEAR
from pypsa_nm100.inputs.times.typical import HOURS_IN_COMMON_YEAR, typical_year

START = re.compile(
    r"(?i)(?:.*\n){0,8}"
    r"([^\w\n]*(temp(erature)?|pres(sure)?|speed|velocity|dir(ection)?)){2,}\W*\n"  # quantities
    r".*m/s.*\n"  # units
    r"\W*\d"  # heights
)
# By their first three letters.
_QUANTITIES = {
    "tem": "temperature",
    "pre": "pressure",
    "spe": "speed",
    "vel": "speed",
    "dir": "direction",
}
_PLACE_FIELDS = ("id", "city", "state", "country", "year", "latitude", "longitude", "elevation")


def srw(label: str, text: str) -> Parsed:
    """Read the file, and give its rows the times of the year that it names, or of a typical one."""
    rows, delimiter = head_of(text)
    quantity_row = next(i for i, row in enumerate(rows) if _names_a_speed(row))
    first_data_row = quantity_row + 3
    headings = [
        f"{_QUANTITIES[quantity.lower()[:3]]} at {float(height):.0f}m ({unit})"
        for quantity, unit, height in zip(*rows[quantity_row:first_data_row], strict=True)
    ]
    cells = read_rows(label, text, delimiter, headings, first_data_row, []).cells.dropna(how="all")

    rows_per_hour, extra_rows = divmod(len(cells), HOURS_IN_COMMON_YEAR)
    if not rows_per_hour or extra_rows not in (0, 24 * rows_per_hour):
        raise ValueError(f"it has {len(cells):,} rows and no stamps, so it must be one whole year")
    has_leap_day = extra_rows > 0
    place = {name: number(cell) for name, cell in zip(_PLACE_FIELDS, rows[0], strict=False)}
    year = _usable_year(place.get("year"), has_leap_day)
    times = _times(year or typical_year(has_leap_day), rows_per_hour, has_leap_day)

    layout = Layout(
        "SAM wind resource",
        marks="start",
        standard_time=True,
        typical=year is None,
        missing=(-999,),
        latitude=place.get("latitude"),
        longitude=place.get("longitude"),
        elevation_m=place.get("elevation") or None,  # 0 is written for "not known"
    )
    if "NASA/POWER" in rows[quantity_row - 1]:
        layout = replace(layout, zone=0).with_note(
            f"{label}: it states no zone. Unless its own `timezone` says otherwise, it is taken as "
            "NASA POWER's UTC."
        )
    table = timed_table(label, times, cells, first_line=first_data_row + 1)
    return Parsed(replace(table, delimiter=delimiter), layout)


def _names_a_speed(row: list[str]) -> bool:
    return any(cell.lower() in ("speed", "velocity") for cell in row)


def _usable_year(stated: float | None, has_leap_day: bool) -> int | None:
    if stated is None or not FIRST_YEAR <= stated <= LAST_YEAR:
        return None
    if has_leap_day and not calendar.isleap(int(stated)):
        return None
    return int(stated)


def _times(year: int, rows_per_hour: int, has_leap_day: bool) -> pd.DatetimeIndex:
    step = f"{60 // rows_per_hour}min"
    times = pd.date_range(str(year), str(year + 1), freq=step, inclusive="left")
    if has_leap_day:
        return times
    return times[~((times.month == 2) & (times.day == 29))]
