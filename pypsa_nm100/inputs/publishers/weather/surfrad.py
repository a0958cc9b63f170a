"""NOAA's SURFRAD: a name, a place, and rows of 48 numbers with no headings."""

from __future__ import annotations

import io
import re

import pandas as pd

from pypsa_nm100.inputs.publishers.layout import Layout, Parsed
from pypsa_nm100.inputs.tables.table import timed_table

# The station's name; then its latitude, longitude and elevation; then a row's year.
START = re.compile(r".*\n\s*(-?[\d.]+)\s+(-?[\d.]+)\s+(-?\d+) m\b.*\n\s*\d{4}\s")
_HEADER_LINES = 2
# The columns, counted from 0.
_TIME_COLUMNS = {"year": 0, "month": 2, "day": 3, "hour": 4, "minute": 5}
_VALUE_COLUMNS = {
    "ghi (W/m2)": 8,
    "dni (W/m2)": 12,
    "dhi (W/m2)": 14,
    "temp_air (C)": 38,
    "wind_speed (m/s)": 42,
    "pressure (mbar)": 46,
}
# Each value is followed by a flag.
_FLAG_OF_BAD_VALUE = 1


def surfrad(label: str, text: str) -> Parsed:
    """Read a station's day, without the values that are flagged as bad."""
    latitude, longitude, elevation_m = map(float, START.findall(text[:2000])[0])
    rows = pd.read_csv(
        io.StringIO(text.lstrip()),
        sep=r"\s+",
        skiprows=_HEADER_LINES,
        header=None,
        na_values=["-9999.9"],
    )
    times = pd.to_datetime(pd.DataFrame({part: rows[at] for part, at in _TIME_COLUMNS.items()}))
    cells = pd.DataFrame()
    for heading, column in _VALUE_COLUMNS.items():
        cells[heading] = rows[column].mask(rows[column + 1] == _FLAG_OF_BAD_VALUE)
    layout = Layout(
        "SURFRAD",
        marks="end",
        zone=0,
        latitude=latitude,
        # Its stations are all in the west, though it writes their longitudes as positive.
        longitude=-abs(longitude),
        elevation_m=elevation_m,
        wind_height_m=10.0,
    )
    return Parsed(timed_table(label, times, cells, first_line=_HEADER_LINES + 1), layout)
