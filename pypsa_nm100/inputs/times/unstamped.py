"""Times for rows that have none: from the user's word, from their count, or from a file beside."""

from __future__ import annotations

import datetime
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from pypsa_nm100 import limits
from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.tables.containers import read_texts
from pypsa_nm100.inputs.tables.files import read_bytes
from pypsa_nm100.inputs.tables.locating import find_table
from pypsa_nm100.inputs.tables.table import TIME_WORD, Table
from pypsa_nm100.inputs.times.headings import time_columns
from pypsa_nm100.inputs.times.typical import HOURS_IN_COMMON_YEAR, HOURS_IN_LEAP_YEAR, typical_year

_HOURS_IN_A_YEAR = (HOURS_IN_COMMON_YEAR, HOURS_IN_LEAP_YEAR)
# A clock may count to 12 or to 24.
_MINUTES_PER_HALF_DAY = 720


class Stamped(NamedTuple):
    """A table with times in its first column, and a note for each thing assumed to make them."""

    table: Table
    is_typical_year: bool
    notes: list[str]


def without_margins(table: Table) -> Table:
    """Drop the blank rows and totals at the end.

    A blank row in between is a missing value, and stays. It goes only where it must be spacing:
    if half the rows are blank, or the others are whole years, or are numbered without a break.
    """
    texts = table.cells.astype("str")
    has_number = texts.apply(lambda cells: cells.str.match(r"\W*\d", na=False)).any(axis=1)
    is_total = texts.iloc[:, 0].str.match(r"(?i)total|sum|average|mean", na=False)
    rows = np.flatnonzero(has_number.to_numpy() & ~is_total.to_numpy())
    if not rows.size:
        raise InputError(
            f"{table.label}: no column holds times. Name the one that does with `time_column`."
        )
    packed = table.with_cells(table.cells.iloc[rows])
    are_whole_years = any(len(rows) % hours == 0 for hours in _HOURS_IN_A_YEAR)
    if has_number.mean() <= 0.5 or are_whole_years or _counting_columns(packed):
        return packed
    return table.with_cells(table.cells.iloc[: rows[-1] + 1])


def with_snapshots(path: Path, table: Table) -> Table | None:
    """Give a series that PyPSA exported its times, as `snapshot`. None for any other file.

    PyPSA numbers the rows of a file such as loads-p_set.csv, and keeps their times beside it.
    """
    beside = path.with_name("snapshots.csv")
    if not re.fullmatch(r"\w+-\w+\.csv", path.name) or not beside.is_file():
        return None
    counter = table.headings[0]
    if counter not in _counting_columns(table):
        return None
    text = read_texts(beside, read_bytes(beside, limits.DATA_FILE_BYTES))[""]
    snapshots = find_table(str(beside), text)
    columns = time_columns(snapshots)
    if not columns:
        return None
    if len(snapshots.cells) != len(table.cells):
        raise InputError(f"{table.label}: {beside} has another number of rows. Export both again.")
    times = snapshots.cells[columns[0]].to_numpy()
    return table.with_cells(table.cells.drop(columns=counter).assign(snapshot=times))


def with_stamps(
    table: Table, start: datetime.datetime | None, step_minutes: float | None
) -> Stamped:
    """Give the rows regular times. What the user does not say is told from the rows' count."""
    counters, row_count = _counting_columns(table), len(table.cells)
    if not start:
        _refuse_unknown_times(table, counters)
    minutes = step_minutes or (60 if counters else _step_minutes_of_a_year(row_count))
    hours = row_count * minutes / 60 if minutes else 0
    if not minutes or not (start or counters or hours in _HOURS_IN_A_YEAR):
        raise InputError(
            f"{table.label}: its {row_count:,} rows have no times, and are not a whole year. Give "
            "`start` and `step_minutes` (--start, --step-minutes), or name a column of times with "
            "`time_column`."
        )

    _refuse_uneven_clock(table, minutes)
    first = pd.Timestamp(start or str(typical_year(leap=hours == HOURS_IN_LEAP_YEAR)))
    times = pd.date_range(first, periods=row_count, freq=pd.Timedelta(minutes=minutes))
    cells = table.cells.drop(columns=counters)
    cells.insert(0, "time_" if "time" in cells else "time", times.strftime("%Y-%m-%dT%H:%M:%S%z"))

    is_typical_year = not start and hours <= HOURS_IN_LEAP_YEAR
    assumed, notes = [], []
    if not step_minutes:
        assumed.append(f"steps of {minutes:g} minutes")
    if not start:
        assumed.append(f"{'a typical year' if is_typical_year else 'years'} from 1 January")
    if assumed:
        notes.append(
            f"{table.label}: its rows have no times, and are taken as {', in '.join(assumed)}. "
            "`start` and `step_minutes` overrule that."
        )
    return Stamped(table.with_cells(cells), is_typical_year, notes)


def _counting_columns(table: Table) -> list[str]:
    """Name the columns that only number the rows, or the hours of each day."""
    found = []
    for heading in table.headings:
        values = pd.to_numeric(table.cells[heading], errors="coerce").to_numpy(dtype=float)
        rises = np.diff(values)
        if "hour" in heading.lower():
            rises %= 24
        if values[0] in (0, 1) and (rises == 1).all():
            found.append(heading)
    return found


def _refuse_unknown_times(table: Table, counters: list[str]) -> None:
    """Refuse times in a form that is not known. They must not pass for none."""
    for heading, cells in table.cells.items():
        if heading in counters:
            continue
        if TIME_WORD.search(heading):
            may_be_time = cells.notna()
        else:
            has_several_numbers = cells.astype("str").str.contains(r"\d.*\d\D+\d", na=False)
            may_be_time = has_several_numbers & pd.to_numeric(cells, errors="coerce").isna()
        if may_be_time.mean() > 0.5:
            # Rows that have stamps may have gaps, which counting from a start would hide.
            is_stamp = re.search(r"\d\D+\d+\D+\d|\d{6}", str(cells.iloc[0]))
            is_clock = re.fullmatch(r"\d\d?(:\d\d){1,2}( ?[AP]M)?", str(cells.iloc[0]).strip())
            other_cure = "" if is_stamp and not is_clock else ", or give `start` and `step_minutes`"
            raise InputError(
                f"{table.place_of_row(0, heading)}: '{cells.iloc[0]}' is not a date and time. "
                f"Write it like 2020-01-31 13:00{other_cure}."
            )


def _refuse_uneven_clock(table: Table, step_minutes: float) -> None:
    """Refuse to count rows from a start if their own times of day show another step, or a gap."""
    for heading, cells in table.cells.items():
        if not re.search(r"\d:\d\d", str(cells.iloc[0])):
            continue
        clock = cells.astype("str").str.extract(r"(\d\d?):(\d\d)").astype(float)
        rises = np.diff(60 * clock[0] + clock[1])
        is_off = np.abs((rises - step_minutes + 1) % _MINUTES_PER_HALF_DAY - 1) >= 1
        if is_off.any():
            row = int(is_off.argmax()) + 1
            raise InputError(
                f"{table.place_of_row(row, heading)}: '{cells.iloc[row]}' is not "
                f"{step_minutes:g} minutes after the row above, so the rows cannot be counted "
                "from a start. Write each time like 2020-01-31 13:00."
            )
        return


def _step_minutes_of_a_year(row_count: int) -> float | None:
    """Find the whole number of minutes, up to 60, with which the rows fill one year exactly."""
    for hours in _HOURS_IN_A_YEAR:
        per_hour, rest = divmod(row_count, hours)
        if rest == 0 and 60 % per_hour == 0:
            return 60 / per_hour
    return None
