"""EnergyPlus weather files."""

from __future__ import annotations

import io
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pypsa_nm100.inputs.publishers.layout import Layout, Parsed
from pypsa_nm100.inputs.tables.table import timed_table

START = re.compile(r"(?is)LOCATION,.*?DATA PERIODS")
_HEADER_LINES = 8
# The columns that are used, each with its code for "no value".
_MISSING_CODES = {
    "ghi": 9999,
    "dni": 9999,
    "dhi": 9999,
    "temp_air": 99.9,
    "wind_speed": 999,
    "pressure": 999999,
}
# How far into the hour PVGIS's irradiance holds, where an older file does not say.
_PVGIS_SUN_MINUTES = 10.0


def epw(label: str, text: str) -> Parsed:
    """Read the file with pvlib."""
    from pvlib.iotools import read_epw

    # A buffer, because pvlib would download a file name that starts with "http".
    cells, header = read_epw(io.StringIO(text.strip()))
    # Writers differ on the minute field, so rows are placed by their order within the hour.
    rows_per_hour = int(re.findall(r"(?i)DATA PERIODS,[^,]*,\s*(\d+)", text[:20_000])[0])
    minutes = np.arange(len(cells)) % rows_per_hour * 60 / rows_per_hour
    times = cells.index.tz_localize(None) + pd.to_timedelta(minutes, "min")

    cells = cells.rename(columns={"atmospheric_pressure": "pressure"})[list(_MISSING_CODES)]
    cells = cells.mask(cells == pd.Series(_MISSING_CODES))
    layout = Layout(
        "EPW",
        marks="start",
        zone=header["TZ"],
        typical=times.year.nunique() > 1,
        latitude=header["latitude"],
        longitude=header["longitude"],
        elevation_m=header["altitude"],
        wind_height_m=10.0,
    )
    table = timed_table(label, times, cells, first_line=_HEADER_LINES + 1)
    return Parsed(table, _corrected_for_pvgis(label, text, header, layout))


def _corrected_for_pvgis(label: str, text: str, header: dict[str, Any], layout: Layout) -> Layout:
    """Read PVGIS's rows as UTC. It writes them unshifted, under a header with the local zone."""
    # Its comment gives it away, or in older files its source with no town.
    comment = re.search(r"Irradiance Time Offset \(h\):\s*(?P<hours>-?[\d.]+)", text[:3000])
    is_older_pvgis = header["data_type"] == "ECMWF/ERA" and header["city"] == "unknown"
    if not (comment or is_older_pvgis) or header["TZ"] == 0:
        return layout
    sun_minutes = 60 * (float(comment["hours"]) % 1) if comment else _PVGIS_SUN_MINUTES
    layout = replace(layout, zone=0, local_offset_hours=header["TZ"], sun_minutes=sun_minutes)
    return layout.with_note(
        f"{label}: the header says UTC{header['TZ']:+g}, but PVGIS writes these rows in UTC. "
        "Read as UTC."
    )
