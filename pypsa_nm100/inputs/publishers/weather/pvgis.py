"""PVGIS's typical years and hourly series, as CSV or JSON."""

from __future__ import annotations

import io
import re

from pypsa_nm100.inputs.publishers.layout import Layout, timed_table
from pypsa_nm100.inputs.tables.table import Table

START = re.compile(r"Latitude \(decimal degrees\)")


def pvgis(label: str, text: str) -> tuple[Table, Layout]:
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
    return timed_table(label, times.floor("h"), cells, 1), layout
