"""A table's time columns to wall-clock stamps, with any zone that the cells themselves state."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.tables.table import Table
from pypsa_nm100.inputs.times import periods
from pypsa_nm100.inputs.times.dates import _DAY, _days, _seconds
from pypsa_nm100.inputs.times.headings import _ENDING
from pypsa_nm100.inputs.times.machine import Iso, _from_number
from pypsa_nm100.inputs.times.written import _from_text, _looks_dated
from pypsa_nm100.model.arrays import Array, Mask, Times


@dataclass(frozen=True)
class Stamps:
    """`offset_hours` is each row's stated offset from UTC. `marks` is what the heading or cells imply.

    `elapsed` is for numbered periods: the time since midnight, which the wall clock need not show.
    """

    wall: Times
    offset_hours: Array | None
    columns: list[str]
    marks: str | None
    elapsed: Any = None


def read_stamps(
    table: Table, columns: list[str], date_order: str | None, iso: Iso | None
) -> Stamps:
    """`iso` is what `from_iso` made of the one time column."""
    cells, last = table.cells, table.cells[columns[-1]]
    if order := re.search(r"(?i)(m)m?[/.-]dd?[/.-]yy|dd?[/.-]mm?[/.-]yy", columns[0]):
        date_order = date_order or ("mdy" if order[1] else "dmy")
    # Hours ending are periods too, once a day has 25.
    numbered = len(columns) in (2, 4) and str(last.array[0]).strip().removesuffix(".0").isdigit()
    if numbered and (
        re.fullmatch(periods.HEADING, columns[-1], re.IGNORECASE)
        or pd.to_numeric(last, errors="coerce").max() == 25
    ):
        days, elapsed = (
            read_stamps(table, columns[:-1], date_order, None).wall,
            periods.since_midnight(table, columns[-1]),
        )
        return Stamps(days + elapsed, None, columns, "start", elapsed)
    marks = "end" if _ENDING.search(" ".join(columns)) or _ENDING.search(columns[-1]) else None
    if len(columns) > 2 and not _looks_dated(cells[columns[0]]):
        wall, hours = _from_parts(table, columns)
        offsets = None
    elif len(columns) == 1 and (quick := iso or _from_number(cells[columns[0]])):
        (wall, offsets), hours = quick, np.zeros(1)
    else:
        date, *clock = (
            cells[name].astype("str").fillna("").str.removesuffix(".0") for name in columns
        )
        digits = (
            4 if clock and clock[0].str.fullmatch(r"\d{3,4}").any() else 2
        )  # as in 2330, or 15 for 00:15
        texts = (
            date.str.removesuffix(" 00:00:00") + " " + clock[0].str.zfill(digits) if clock else date
        ).tolist()
        texts = (
            [f"{text}:{minute:0>2}" for text, minute in zip(texts, clock[1], strict=True)]
            if clock[1:]
            else texts
        )
        wall, hours, offsets, intervals = _from_text(table, columns[0], texts, date_order)
        marks = "start" if intervals else marks
    if (
        offsets is not None
        and np.ptp(offsets) > 1.5
        and not np.ptp((-3600 * offsets - wall.astype(int)).round() % 86400)
    ):
        offsets, marks = (
            None,
            "start",
        )  # intervals such as 13:00-14:00, whose ends look like offsets
    if (closing := _closing_midnights(wall)).any():
        wall, marks = wall + closing * _DAY, marks or "end"
    # Hours that run up to 24 and never show 0 can only mark the ends of intervals.
    if marks is None and hours.max() == 24 and hours.min() > 0:
        marks = "end"
    return Stamps(wall, offsets, columns, marks)


def _closing_midnights(wall: Times) -> Mask:
    """Rows at 00:00 that end the day whose date they bear, as 24:00 would."""
    closing = np.zeros(len(wall), dtype=bool)
    if len(wall) > 2 and (steps := np.diff(wall)).min() < -_DAY / 2:
        closing[2:] = (steps[1:] + _DAY == steps[:-1]) & (
            wall[2:] == wall[2:].astype("datetime64[D]")
        )
    # Where a day has a midnight at its start too, it was only listed twice.
    return closing & ~np.isin(wall, wall[~closing]) if closing.any() else closing


def _from_parts(table: Table, columns: list[str]) -> tuple[Times, Array]:
    parts = [
        pd.to_numeric(table.cells[name], errors="coerce").to_numpy(dtype=float) for name in columns
    ]
    hours = np.zeros(len(parts[0])) + sum(
        part / per_hour for part, per_hour in zip(parts[3:], (1, 60), strict=False)
    )
    days = _days(*(np.nan_to_num(part, posinf=0, neginf=0).astype(np.int64) for part in parts[:3]))
    if (bad := np.isnat(days) | ~((hours >= 0) & (hours <= 24))).any():
        line = table.cells.index[bad.argmax()]
        found = ", ".join(f"{name} {table.cells.at[line, name]}" for name in columns)
        raise InputError(
            f"{table.place(line)}: {found} is not a date and time. Correct the row, or delete it."
        )
    return days + _seconds(hours), hours
