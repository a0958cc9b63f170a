"""EnergyPlus weather files."""

from __future__ import annotations

import io
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from pypsa_nm100.inputs.publishers.layout import Layout, timed_table
from pypsa_nm100.inputs.tables.table import Table

START = re.compile(r"(?is)LOCATION,.*?DATA PERIODS")
_MISSING = {
    "ghi": 9999,
    "dni": 9999,
    "dhi": 9999,
    "temp_air": 99.9,
    "wind_speed": 999,
    "pressure": 999999,
}
_PVGIS_SUN_MINUTES = 10.0  # where an older file does not say


def epw(label: str, text: str) -> tuple[Table, Layout]:
    from pvlib.iotools import read_epw

    # A buffer, because pvlib would download a file name that starts with "http".
    cells, meta = read_epw(io.StringIO(text.strip()))
    # Writers differ on the minute field, so rows are placed by their order within the hour.
    per_hour = int(re.findall(r"(?i)DATA PERIODS,[^,]*,\s*(\d+)", text[:20000])[0])
    times = cells.index.tz_localize(None) + pd.to_timedelta(
        np.arange(len(cells)) % per_hour * 60 / per_hour, "min"
    )
    cells = cells.rename(columns={"atmospheric_pressure": "pressure"})[list(_MISSING)]
    layout = Layout(
        "EPW", marks="start", zone=meta["TZ"], wind_height_m=10.0, typical=times.year.nunique() > 1
    )
    layout = replace(
        layout, latitude=meta["latitude"], longitude=meta["longitude"], elevation_m=meta["altitude"]
    )
    # PVGIS writes its UTC rows unshifted under a local zone. Its comment, or its source with no town, gives it away.
    offset = re.search(r"Irradiance Time Offset \(h\):\s*(-?[\d.]+)", text[:3000])
    if (offset or (meta["data_type"], meta["city"]) == ("ECMWF/ERA", "unknown")) and meta["TZ"]:
        note = f"{label}: the header says UTC{meta['TZ']:+g}, but PVGIS writes these rows in UTC. Read as UTC."
        minutes = 60 * (float(offset[1]) % 1) if offset else _PVGIS_SUN_MINUTES
        layout = replace(
            layout, zone=0, local_offset_hours=meta["TZ"], sun_minutes=minutes, notes=(note,)
        )
    return timed_table(label, times, cells.mask(cells == pd.Series(_MISSING)), 9), layout
