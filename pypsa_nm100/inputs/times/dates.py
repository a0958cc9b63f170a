"""Calendar dates, from their numbers or from text, many at a time."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from pypsa_nm100.model.arrays import Times

# A date outside these years is taken for a mistake.
FIRST_YEAR = 1800
LAST_YEAR = 2299

# Not from the `calendar` module, whose names follow the machine's language.
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MONTH_NUMBERS = {name: number for number, name in enumerate(_MONTHS, start=1)}
# A year of two digits is in the 1900s from here on, and in the 2000s below.
_FIRST_SHORT_YEAR = 70


def midnights(year: Any, month: Any, day: Any) -> Times:
    """Turn arrays of whole numbers into the start of each day. NaT where there is no such date."""
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    stays_in_its_month = days.astype("datetime64[M]") == months
    is_valid = stays_in_its_month & (month >= 1) & (month <= 12)
    is_valid &= (year >= FIRST_YEAR) & (year <= LAST_YEAR)
    return np.where(is_valid, days, np.datetime64("NaT")).astype("datetime64[s]")


def read_dates(dates: list[str], order: str) -> Times:
    """Read written dates, or give NaT. `order` is "dmy" or "mdy", for those like 01/02/2020."""
    numbers = np.array([_year_month_day(date, order) for date in dates], dtype=np.int64)
    year, month, day = numbers.T
    return midnights(year, month, day)


def is_date(text: str) -> bool:
    """Tell whether what has the shape of a date is one, in either order. `Unit 3 2020` is not."""
    return not all(np.isnat(read_dates([text], order)[0]) for order in ("dmy", "mdy"))


def _year_month_day(date: str, order: str) -> tuple[int, int, int]:
    parts = re.findall(r"\d+|[A-Za-z]+", date)
    if len(parts) == 1:  # 20200131
        year, month, day = date[:4], date[4:6], date[6:]
    elif parts[0].isalpha():  # Jan 31, 2020
        month, day, year = parts
    elif len(parts[0]) >= 4:  # 2020-01-31
        year, month, day = parts
    elif order == "mdy" and parts[1].isdigit():  # 01/31/2020
        month, day, year = parts
    else:  # 31/01/2020, or 31 Jan 2020
        day, month, year = parts
    month_number = int(month) if month.isdigit() else _MONTH_NUMBERS.get(month[:3].lower(), 0)
    return full_year(int(year)), month_number, int(day)


def full_year(year: int) -> int:
    """Give a year of two digits its century."""
    if year > 99:
        return year
    return year + (1900 if year >= _FIRST_SHORT_YEAR else 2000)
