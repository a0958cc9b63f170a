"""Formats that are not a header above rows of times. Each is turned into such a table."""

from __future__ import annotations

import io
import json
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.publishers.known import Layout, number, recognise
from pypsa_nm100.inputs.tables.table import Table, head_rows, read_rows

WIND_RESOURCE = "SAM wind resource"
_WEATHER = ["ghi", "dni", "dhi", "temp_air", "wind_speed", "pressure"]
_EPW_MISSING = {"ghi": 9999, "dni": 9999, "dhi": 9999, "temp_air": 99.9, "wind_speed": 999, "pressure": 999999}
_BROKEN = (ValueError, KeyError, IndexError, TypeError, AttributeError, RecursionError)


def read_special(label: str, text: str) -> tuple[Table, Layout] | None:
    start = text[:2000].lstrip()
    if start.startswith(("{", "[")):
        name, read = "JSON", _json
    elif start.upper().startswith("LOCATION,") and "DATA PERIODS" in text[:20000]:
        name, read = "EPW", _epw
    elif start.startswith("Latitude (decimal degrees)"):
        name, read = "PVGIS", _pvgis
    elif re.search(r"(?im)^(\W*(temperature|pressure|speed|direction)){2,}\W*\n.*m/s.*\n\W*\d", start):
        name, read = WIND_RESOURCE, _srw
    else:
        return None
    try:
        return read(label, text)
    except _BROKEN as error:
        problem = str(error).splitlines()[0][:200] if str(error) else type(error).__name__
        raise InputError(
            f"{label}: it starts as a {name} file but cannot be read as one ({problem}). "
            "Download it again, and use it as it was published."
        ) from error


def _table(label: str, times: Any, cells: pd.DataFrame, first_line: int) -> Table:
    cells = cells.reset_index(drop=True)
    cells.insert(0, "time", np.datetime_as_string(np.asarray(times, dtype="datetime64[m]")))
    return Table(label, cells.set_axis(cells.index + first_line), [])


def _offset_hours(text: str) -> float | None:
    match = re.search(r"Irradiance Time Offset \(h\):\s*(-?[\d.]+)", text[:3000])
    return float(match[1]) if match else None


def _epw(label: str, text: str) -> tuple[Table, Layout]:
    from pvlib.iotools import read_epw

    # A buffer, because pvlib would download a file name that starts with "http".
    cells, meta = read_epw(io.StringIO(text.strip()))
    times = cells.index.tz_localize(None)
    cells = cells.rename(columns={"atmospheric_pressure": "pressure"})[_WEATHER]
    layout = Layout("EPW", marks="start", zone=meta["TZ"], wind_height_m=10.0, typical=times.year.nunique() > 1)
    layout = replace(layout, latitude=meta["latitude"], longitude=meta["longitude"], elevation_m=meta["altitude"])
    # PVGIS writes its UTC rows unshifted under a local zone. Its comment line gives it away.
    if (offset := _offset_hours(text)) is not None and meta["TZ"]:
        note = f"{label}: the header says UTC{meta['TZ']:+g}, but PVGIS writes these rows in UTC. Read as UTC."
        layout = replace(layout, zone=0, local_offset_hours=meta["TZ"], sun_minutes=60 * (offset % 1), notes=(note,))
    return _table(label, times, cells.mask(cells == pd.Series(_EPW_MISSING)), 9), layout


def _pvgis(label: str, text: str) -> tuple[Table, Layout]:
    from pvlib.iotools import read_pvgis_hourly, read_pvgis_tmy

    form = "json" if text.lstrip().startswith("{") else "csv"
    if typical := "time(UTC)" in text:
        cells, _ = read_pvgis_tmy(io.BytesIO(text.encode()), pvgis_format=form, map_variables=False)
    else:
        cells, _ = read_pvgis_hourly(io.StringIO(text), pvgis_format=form, map_variables=False)

    def stated(pattern: str) -> float | None:
        match = re.search(pattern + r"[^:\n]*:\s*(-?[\d.]+)", text[:3000], re.IGNORECASE)
        return float(match[1]) if match else None

    times = cells.index.tz_localize(None)
    if stated("slope") == 0 and len(plane := cells.filter(regex=r"^G.?\(i\)").columns):
        cells["G(h)"] = cells[plane].sum(axis=1)  # a level plane's irradiance is GHI
    peak_kw = stated(r"(?:nominal power|peak_power)")
    layout = Layout(
        "PVGIS",
        marks="start",
        zone=0,
        typical=typical,
        values=("p",),
        latitude=stated("latitude"),
        longitude=stated("longitude"),
        elevation_m=stated("elevation"),
        wind_height_m=10.0,
        sun_minutes=60 * (stated("irradiance.time.offset") or 0.0) + times[0].minute,
        rated=peak_kw and 1000 * peak_kw,
    )
    return _table(label, times.floor("h"), cells, 1), layout


def _srw(label: str, text: str) -> tuple[Table, Layout]:
    rows, delimiter = head_rows(text)
    at = next(i for i, row in enumerate(rows) if "speed" in map(str.lower, row))
    names = [f"{what} at {float(height):.0f}m ({unit})" for what, unit, height in zip(*rows[at : at + 3], strict=True)]
    cells = read_rows(label, text, delimiter, names, at + 3, []).cells.dropna(how="all")
    per_hour, rest = divmod(len(cells), 8760)
    if not per_hour or rest not in (0, 24 * per_hour):
        raise ValueError(f"it has {len(cells):,} rows and no stamps, so it must be one whole year")
    # There are no stamps. The rows are one year of local standard time, usually without 29 February.
    year = int(number(rows[0][4]) or 2001)
    times = pd.date_range(str(year), str(year + 1), freq=f"{60 // per_hour}min", inclusive="left")
    times = times if rest else times[~((times.month == 2) & (times.day == 29))]
    latitude, longitude = map(number, rows[0][5:7])
    layout = Layout(WIND_RESOURCE, marks="start", latitude=latitude, longitude=longitude)
    layout = replace(layout, typical=number(rows[0][4]) is None)
    return replace(_table(label, times, cells, at + 4), delimiter=delimiter), layout


def _json(label: str, text: str) -> tuple[Table, Layout]:
    document = json.loads(text)
    if isinstance(document, dict) and "outputs" in document:
        return _pvgis(label, text)
    preamble = []
    if isinstance(document, list):
        cells = pd.DataFrame(document)
    elif "response" in document:  # EIA. Its `request` block echoes the key, and is never touched.
        cells = pd.DataFrame(document["response"]["data"])
    elif "series" in document:  # EIA's retired first API
        found = document["series"][0]
        cells = pd.DataFrame(found["data"], columns=["period", "value"]).assign(respondent=found["series_id"])
    elif "hourly" in document:  # Open-Meteo
        units = document.get("hourly_units", {})
        cells = pd.DataFrame(document["hourly"])
        cells = cells.rename(columns={name: f"{name} ({units[name]})" for name in units if name != "time"})
        keys = ["latitude", "longitude", "elevation", "utc_offset_seconds"]
        preamble = [keys, [str(document.get(key)) for key in keys]]
    else:
        raise ValueError("it is not a reply of EIA, PVGIS or Open-Meteo, nor a list of records")
    if cells.empty:
        raise ValueError("it holds no records")
    table = Table(label, cells.set_axis(cells.index + 1).rename(columns=str), preamble)
    return table, recognise(table)
