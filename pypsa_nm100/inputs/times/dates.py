"""Dates."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from pypsa_nm100.model.arrays import Array, Times

_MONTHS = {
    name: i + 1
    for i, name in enumerate(
        ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
    )
}
_FIRST_YEAR, _END_YEAR, _DAY = 1800, 2300, np.timedelta64(86400, "s")


def _seconds(hours: Array) -> Any:
    return np.rint(hours * 3600).astype("timedelta64[s]")


def _days(year: Any, month: Any, day: Any) -> Times:
    """NaT where there is no such date."""
    first = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = first.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    valid = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == first)
    valid &= (year >= _FIRST_YEAR) & (year < _END_YEAR)
    return np.where(valid, days, np.datetime64("NaT")).astype("datetime64[s]")


def _read_dates(dates: list[str], order: str) -> Times:
    rows = []
    for date in dates:
        parts = re.findall(r"\d+|[A-Za-z]+", date)
        if len(parts) == 1:
            parts = [date[:4], date[4:6], date[6:]]
        elif len(parts[0]) < 4 or parts[0].isalpha():
            month_first = parts[0].isalpha() or (order == "mdy" and parts[1].isdigit())
            parts = [parts[2], *(parts[:2] if month_first else parts[1::-1])]
        year, month, day = (
            int(part) if part.isdigit() else _MONTHS.get(part[:3].lower(), 0) for part in parts
        )
        rows.append((year if year > 99 else year + (2000 if year < 70 else 1900), month, day))
    return _days(*np.array(rows, dtype=np.int64).T)
