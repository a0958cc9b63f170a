"""PVGIS's typical years and hourly series, as CSV or JSON."""

from __future__ import annotations

import io
import re

from pypsa_nm100.inputs.publishers.layout import Layout, Parsed
from pypsa_nm100.inputs.tables.table import timed_table

START = re.compile(r"Latitude \(decimal degrees\)")
# Irradiance on the plane of the modules: G(i), or its parts Gb(i), Gd(i) and Gr(i).
_ON_THE_PLANE = r"^G.?\(i\)"


def pvgis(label: str, text: str) -> Parsed:
    """Read the rows with pvlib, and the place and the plant from the text above them."""
    from pvlib.iotools import read_pvgis_hourly, read_pvgis_tmy

    form = "json" if text.lstrip().startswith("{") else "csv"
    is_typical = "time(UTC)" in text
    if is_typical:
        cells, _ = read_pvgis_tmy(io.BytesIO(text.encode()), pvgis_format=form, map_variables=False)
    else:
        cells, _ = read_pvgis_hourly(io.StringIO(text), pvgis_format=form, map_variables=False)

    on_the_plane = cells.filter(regex=_ON_THE_PLANE)
    if _stated(text, "slope") == 0 and len(on_the_plane.columns):
        cells["G(h)"] = on_the_plane.sum(axis=1)  # a level plane's irradiance is GHI
    times = cells.index.tz_localize(None)
    offset_hours = _stated(text, "irradiance.time.offset") or 0.0
    peak_kw = _stated(text, "nominal power|peak_power")
    layout = Layout(
        "PVGIS",
        marks="start",
        zone=0,
        typical=is_typical,
        values=("p",),
        latitude=_stated(text, "latitude"),
        longitude=_stated(text, "longitude"),
        elevation_m=_stated(text, "elevation"),
        wind_height_m=10.0,
        sun_minutes=60 * offset_hours + times[0].minute,
        rated=None if peak_kw is None else 1000 * peak_kw,  # P is in W
    )
    return Parsed(timed_table(label, times.floor("h"), cells, first_line=1), layout)


def _stated(text: str, name: str) -> float | None:
    """Find the number after a name and a colon. Both the CSV and the JSON give them so."""
    match = re.search(rf"(?:{name})[^:\n]*:\s*(?P<number>-?[\d.]+)", text[:3000], re.IGNORECASE)
    return float(match["number"]) if match else None
