"""Stamps as programs write them: ISO 8601, Unix times and a spreadsheet's day numbers.

Each reader takes a whole column at once, and gives None if the column is of another kind.
"""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute

from pypsa_nm100.inputs.times.dates import FIRST_YEAR, LAST_YEAR
from pypsa_nm100.model.arrays import Array, Times

_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d(:\d\d){0,2}(?P<zone>Z|[-+][\d:]+)?")

_SPREADSHEET_DAY_ZERO = np.datetime64("1899-12-30", "s")
# Day numbers between these are the years 1927 to 2173.
_LEAST_DAY_NUMBER = 10_000
_MOST_DAY_NUMBER = 100_000
# Unix seconds between these are the years 1979 to 2031. Above lie dates such as 2020010100.
_LEAST_UNIX_SECONDS = 3e8
_MOST_UNIX_SECONDS = 1.95e9
# Unix times come in seconds, milliseconds, microseconds or nanoseconds.
_TICKS_PER_SECOND = (1, 1e3, 1e6, 1e9)


class WallTimes(NamedTuple):
    """The times that a clock on the wall shows, and each one's offset from UTC if it is stated."""

    wall: Times
    offset_hours: Array | None


def from_iso(cells: pd.Series) -> WallTimes | None:
    """Read a column in which every cell is an ISO stamp, written like the first."""
    match = _ISO.fullmatch(str(cells.array[0]))
    if not match:
        return None
    try:
        texts = pa.array(cells.array)
        if texts.null_count:
            return None
        if match["zone"]:
            times = _from_iso_with_zone(texts, match.start("zone"))
        else:
            times = WallTimes(np.asarray(texts.cast(pa.timestamp("s"))), None)
    except pa.ArrowException:
        return None
    if times is None or not _are_in_known_years(times.wall):
        return None
    return times


def _from_iso_with_zone(texts: pa.Array, zone_position: int) -> WallTimes | None:
    """Read each stamp with its zone and without. The difference is the offset."""
    lengths = pa.compute.binary_length(texts).to_numpy()
    if lengths.min() != lengths.max():
        return None
    utc = np.asarray(texts.cast(pa.timestamp("s", "UTC")))
    without_zone = pa.compute.utf8_slice_codeunits(texts, 0, zone_position)
    wall = np.asarray(without_zone.cast(pa.timestamp("s")))
    return WallTimes(wall, (wall - utc).astype(float) / 3600)


def _are_in_known_years(times: Times) -> bool:
    start, end = np.datetime64(str(FIRST_YEAR)), np.datetime64(str(LAST_YEAR + 1))
    return bool(start <= times.min() and times.max() < end)


def from_numbers(cells: pd.Series) -> WallTimes | None:
    """Read a column of a spreadsheet's day numbers, or of Unix times, which are in UTC."""
    if not len(cells) or not re.fullmatch(r"[\d.,eE+]+", str(cells.array[0]).strip()):
        return None
    with_dots = cells.astype("str").str.replace(",", ".")
    numbers = pd.to_numeric(with_dots, errors="coerce").to_numpy(dtype=float)
    low, high = numbers.min(), numbers.max()

    if low > _LEAST_DAY_NUMBER and high < _MOST_DAY_NUMBER and np.any(numbers % 1):
        minutes = np.rint(numbers * 1440).astype("timedelta64[m]")
        return WallTimes(_SPREADSHEET_DAY_ZERO + minutes, None)
    for per_second in _TICKS_PER_SECOND:
        if low > _LEAST_UNIX_SECONDS * per_second and high < _MOST_UNIX_SECONDS * per_second:
            utc = np.rint(numbers / per_second).astype("datetime64[s]")
            return WallTimes(utc, np.zeros(len(utc)))
    return None
