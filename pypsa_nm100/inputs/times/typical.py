"""Typical years: those made of months from different years, and those whose dates have no year."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from pypsa_nm100.inputs.tables.table import Table
from pypsa_nm100.inputs.times.zones import DAY, HOUR
from pypsa_nm100.model.arrays import Duration, Times

HOURS_IN_COMMON_YEAR = 8760
HOURS_IN_LEAP_YEAR = 8784

# A stamp such as 01/31 13:00.
_WITHOUT_YEAR = r"^\s*(\d\d?/\d\d?)(\s+\d\d?:\d\d)"


def typical_year(leap: bool) -> int:
    """Give the year in which a typical one is laid out."""
    return 2000 if leap else 2001


def is_typical_year(starts: Times, step: Duration) -> bool:
    """Tell whether the rows pass once through the calendar, while the year jumps between months."""
    fills_one_year = len(starts) * step == HOURS_IN_COMMON_YEAR * HOUR
    if not fills_one_year or np.ptp(starts) < HOURS_IN_LEAP_YEAR * HOUR:
        return False
    return len(np.unique(in_typical_year(starts))) == len(starts)


def in_typical_year(starts: Times) -> Times:
    """Move each time to the same date and hour of the typical year."""
    months = starts.astype("datetime64[M]")
    month_of_year = months.astype(int) % 12  # January is 0
    into_month = starts - months
    on_leap_day = (month_of_year == 1) & (into_month >= 28 * DAY)
    # One step there is only the last of the 28th, whose end was stamped 1 March in a leap year.
    year = typical_year(leap=bool(np.count_nonzero(on_leap_day) > 1))
    new_months = np.datetime64(str(year), "M") + month_of_year
    return np.asarray(new_months.astype("datetime64[s]") + into_month)


def with_year(table: Table) -> Table | None:
    """Put the typical year into a table whose dates have none. None for any other table."""
    if re.match(r"\d{4}-", str(table.cells.iat[0, 0])):
        return None  # the usual case, told quickly
    return _with_year_column(table) or _with_year_in_stamps(table)


def _with_year_column(table: Table) -> Table | None:
    """Add a column of years beside those of months and days."""
    headings = {heading.lower(): heading for heading in table.headings}
    if "month" not in headings or "day" not in headings:
        return None
    if headings.keys() & {"year", "yr", "yyyy", "date"}:
        return None
    month = pd.to_numeric(table.cells[headings["month"]], errors="coerce")
    day = pd.to_numeric(table.cells[headings["day"]], errors="coerce")
    has_whole_dates = any(re.match(r"\d{4}-|\d+/\d+/", str(cell)) for cell in table.cells.iloc[0])
    if month.isna().all() or has_whole_dates:
        return None
    year = typical_year(leap=((month == 2) & (day == 29)).any())
    return table.with_cells(table.cells.assign(year=np.where(month.notna(), year, np.nan)))


def _with_year_in_stamps(table: Table) -> Table | None:
    for heading in table.headings:
        stamps = table.cells[heading]
        if re.match(_WITHOUT_YEAR, str(stamps.array[0])):
            year = typical_year(leap=stamps.str.contains("0?2/29|29/0?2").any())
            dated = stamps.str.replace(_WITHOUT_YEAR, rf"\1/{year}\2", regex=True)
            return table.with_cells(table.cells.assign(**{heading: dated}))
    return None
