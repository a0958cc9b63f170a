"""A table's time columns to wall-clock stamps, with any zone that the cells themselves state."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.tables.table import Table
from pypsa_nm100.inputs.times import periods, zones
from pypsa_nm100.inputs.times.dates import midnights
from pypsa_nm100.inputs.times.headings import speaks_of_ends
from pypsa_nm100.inputs.times.machine import WallTimes, from_numbers
from pypsa_nm100.inputs.times.written import from_texts, looks_dated
from pypsa_nm100.model.arrays import Array, Durations, Mask, Times

# Offsets that differ by more than this are not one zone's summer and winter.
_MOST_CLOCK_CHANGE_HOURS = 1.5
# What a spreadsheet or a database adds to a date.
_MIDNIGHT = r"[ T](?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? ?AM)$"


@dataclass(frozen=True)
class Stamps:
    """Each row's time, as the file gives it.

    Attributes
    ----------
    wall
        What a clock on the wall shows.
    offset_hours
        Each row's offset from UTC, if the cells state it.
    columns
        The headings of the columns that were read.
    marks : {"start", "end", None}
        The point of its interval that a stamp marks, if the heading or the cells imply it.
    elapsed
        For numbered periods only: the time since midnight. On a day when the clocks change, the
        wall clock does not show it.
    """

    wall: Times
    offset_hours: Array | None
    columns: list[str]
    marks: str | None
    elapsed: Durations | None = None


def read_stamps(
    table: Table, columns: list[str], date_order: str | None, iso: WallTimes | None = None
) -> Stamps:
    """Read the time `columns`. `iso` is what `from_iso` has made of them already, if anything."""
    date_order = date_order or _date_order_in(columns[0])
    if _ends_with_periods(table, columns):
        days = read_stamps(table, columns[:-1], date_order).wall
        elapsed = periods.since_midnight(table, columns[-1])
        return Stamps(days + elapsed, None, columns, "start", elapsed)

    stamps, counts_to_24 = _as_written(table, columns, date_order, iso)
    if _offsets_are_interval_ends(stamps):
        stamps = replace(stamps, offset_hours=None, marks="start")
    closing = _closing_midnights(stamps.wall)
    if closing.any():
        stamps = replace(stamps, wall=np.where(closing, stamps.wall + zones.DAY, stamps.wall))
    if stamps.marks is None and (closing.any() or counts_to_24):
        stamps = replace(stamps, marks="end")
    return stamps


def _date_order_in(heading: str) -> str | None:
    """Read the order from a heading such as `Date (MM/DD/YYYY)`."""
    match = re.search(r"(?i)(?P<mdy>mm?[/.-]dd?[/.-]yy)|(?P<dmy>dd?[/.-]mm?[/.-]yy)", heading)
    return match.lastgroup if match else None


def _ends_with_periods(table: Table, columns: list[str]) -> bool:
    """Tell whether the last column numbers the periods of a day, which the others give."""
    if len(columns) not in (2, 4):  # after a date, or after a year, a month and a day
        return False
    cells = table.cells[columns[-1]]
    if not str(cells.array[0]).strip().removesuffix(".0").isdigit():
        return False
    if re.fullmatch(periods.HEADING, columns[-1], re.IGNORECASE):
        return True
    # Hours ending are periods too, once a day has 25.
    return bool(pd.to_numeric(cells, errors="coerce").max() == 25)


def _as_written(
    table: Table, columns: list[str], date_order: str | None, iso: WallTimes | None
) -> tuple[Stamps, bool]:
    """Read the cells at face value. Also tell whether their hours count up to 24."""
    marks = "end" if speaks_of_ends(" ".join(columns)) else None
    first_column = table.cells[columns[0]]
    if len(columns) > 2 and not looks_dated(first_column):
        wall, hours_of_day = _from_parts(table, columns)
        return Stamps(wall, None, columns, marks), _count_to_24(hours_of_day)
    if len(columns) == 1:
        times = iso or from_numbers(first_column)
        if times:
            return Stamps(times.wall, times.offset_hours, columns, marks), False
    written = from_texts(table, columns[0], _joined_texts(table, columns), date_order)
    if written.are_intervals:
        marks = "start"
    stamps = Stamps(written.wall, written.offset_hours, columns, marks)
    return stamps, _count_to_24(written.hours_of_day)


def _count_to_24(hours_of_day: Array) -> bool:
    """Tell whether the hours reach 24 and never show 0. Such hours can only mark ends."""
    return bool(hours_of_day.max() == 24 and hours_of_day.min() > 0)


def _from_parts(table: Table, columns: list[str]) -> tuple[Times, Array]:
    """Read a year, month, day, and any hour and minute. Return the times and the hours of day."""
    parts = [
        pd.to_numeric(table.cells[name], errors="coerce").to_numpy(dtype=float) for name in columns
    ]
    year, month, day = np.nan_to_num(parts[:3], posinf=0, neginf=0).astype(np.int64)
    days = midnights(year, month, day)
    hours_of_day = np.zeros(len(days))
    if len(parts) > 3:
        hours_of_day += parts[3]
    if len(parts) > 4:
        hours_of_day += parts[4] / 60

    is_valid = ~np.isnat(days) & (hours_of_day >= 0) & (hours_of_day <= 24)
    if not is_valid.all():
        line = table.cells.index[is_valid.argmin()]
        found = ", ".join(f"{name} {table.cells.at[line, name]}" for name in columns)
        raise InputError(
            f"{table.place(line)}: {found} is not a date and time. Correct the row, or delete it."
        )
    return days + zones.hours(hours_of_day), hours_of_day


def _joined_texts(table: Table, columns: list[str]) -> list[str]:
    """Join a date, and any hour and minute in columns of their own, into one text a row."""
    parts = [table.cells[name].astype("str").fillna("").str.removesuffix(".0") for name in columns]
    texts = parts[0]
    if len(parts) > 1:
        hour = parts[1]
        # Among times such as 2330, 15 means 00:15.
        digits = 4 if hour.str.fullmatch(r"\d{3,4}").any() else 2
        texts = texts.str.replace(_MIDNIGHT, "", regex=True) + " " + hour.str.zfill(digits)
    if len(parts) > 2:
        texts = texts + ":" + parts[2].str.rjust(2, "0")
    return list(texts.tolist())


def _offsets_are_interval_ends(stamps: Stamps) -> bool:
    """Tell whether cells such as 13:00-14:00 were misread, with their ends as offsets.

    Such "offsets" vary widely, and their size is always one step past the time of day.
    """
    offsets = stamps.offset_hours
    if offsets is None or np.ptp(offsets) <= _MOST_CLOCK_CHANGE_HOURS:
        return False
    end_seconds = -3600 * offsets
    length_seconds = (end_seconds - stamps.wall.astype(int)).round() % 86400
    return bool(length_seconds.min() == length_seconds.max())


def _closing_midnights(wall: Times) -> Mask:
    """Mark the rows at 00:00 that end the day whose date they bear, as 24:00 would."""
    closing = np.zeros(len(wall), dtype=bool)
    steps = np.diff(wall)
    if len(wall) <= 2 or steps.min() >= -zones.DAY / 2:
        return closing
    is_midnight = wall == wall.astype("datetime64[D]")
    is_a_day_early = steps[1:] + zones.DAY == steps[:-1]
    closing[2:] = is_midnight[2:] & is_a_day_early
    # Where a day has a midnight at its start too, it was only listed twice.
    return closing & ~np.isin(wall, wall[~closing])
