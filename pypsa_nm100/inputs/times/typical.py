"""Typical years, and times for rows that have no year or no stamps at all."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pypsa_nm100.inputs.tables.table import Table
from pypsa_nm100.model.arrays import Times

_HOUR = np.timedelta64(3600, "s")
_NO_YEAR = r"^\s*(\d\d?/\d\d?)(\s+\d\d?:\d\d)"


def typical_year(leap: bool) -> int:
    """The year in which a typical one is laid out."""
    return 2000 if leap else 2001


def is_typical_year(starts: Times, step: Any) -> bool:
    """One pass through the calendar, with the year jumping between months."""
    if len(starts) * step != 8760 * _HOUR or np.ptp(starts) < 8784 * _HOUR:
        return False
    return len(np.unique(in_typical_year(starts))) == len(starts)


def in_typical_year(starts: Times) -> Times:
    months = starts.astype("datetime64[M]")
    number, into = months.astype(int) % 12, starts - months
    # An end stamp of 1 March at midnight, in a leap year's February, is only the last step of the 28th.
    leap = np.count_nonzero((number == 1) & (into >= 28 * 24 * _HOUR)) > 1
    return np.asarray(
        (np.datetime64(str(typical_year(bool(leap))), "M") + number).astype("datetime64[s]") + into
    )


def with_year(table: Table) -> Table | None:
    """A table whose dates lack a year, with a typical one put in. None for any other."""
    if re.match(r"\d{4}-", str(table.cells.iat[0, 0])):
        return None
    cells, lower = table.cells, {name.lower(): name for name in table.headings}
    if {"month", "day"} <= lower.keys() and not lower.keys() & {"year", "yr", "yyyy", "date"}:
        month, day = (
            pd.to_numeric(cells[lower[part]], errors="coerce") for part in ("month", "day")
        )
        if month.notna().any() and not any(
            re.match(r"\d{4}-|\d+/\d+/", str(cell)) for cell in cells.iloc[0]
        ):
            years = np.where(
                month.notna(), typical_year(((month == 2) & (day == 29)).any()), np.nan
            )
            return replace(table, cells=cells.assign(year=years))
    for name in table.headings:
        if re.match(_NO_YEAR, str(cells[name].array[0])):
            year = typical_year(cells[name].str.contains("0?2/29|29/0?2").any())
            dated = cells[name].str.replace(_NO_YEAR, rf"\1/{year}\2", regex=True)
            return replace(table, cells=cells.assign(**{name: dated}))
    return None
