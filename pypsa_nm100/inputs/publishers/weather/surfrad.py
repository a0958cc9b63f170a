"""NOAA's SURFRAD: a name, a place, and rows of 48 numbers with no headings."""

from __future__ import annotations

import io
import re
from typing import Any

import pandas as pd

from pypsa_nm100.inputs.publishers.layout import Layout, timed_table
from pypsa_nm100.inputs.tables.table import Table

START = re.compile(r".*\n\s*(-?[\d.]+)\s+(-?[\d.]+)\s+(-?\d+) m\b.*\n\s*\d{4}\s")
# Counted from 0. Each is followed by a flag, which is 1 for a bad value.
_FIELDS = {
    8: "ghi (W/m2)",
    12: "dni (W/m2)",
    14: "dhi (W/m2)",
    38: "temp_air (C)",
    42: "wind_speed (m/s)",
    46: "pressure (mbar)",
}


def surfrad(label: str, text: str) -> tuple[Table, Layout]:
    latitude, longitude, elevation = map(float, START.findall(text[:2000])[0])
    rows = pd.read_csv(
        io.StringIO(text.lstrip()), sep=r"\s+", skiprows=2, header=None, na_values=["-9999.9"]
    )
    times = pd.to_datetime(
        rows[[0, 2, 3, 4, 5]].set_axis(["year", "month", "day", "hour", "minute"], axis=1)
    )
    cells = pd.DataFrame({name: rows[at].mask(rows[at + 1] == 1) for at, name in _FIELDS.items()})
    # Its stations are all in the west, though it writes their longitudes as positive.
    place: dict[str, Any] = {
        "latitude": latitude,
        "longitude": -abs(longitude),
        "elevation_m": elevation,
    }
    return timed_table(label, times, cells, 3), Layout(
        "SURFRAD", marks="end", zone=0, wind_height_m=10.0, **place
    )
