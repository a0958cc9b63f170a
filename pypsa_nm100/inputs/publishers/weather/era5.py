"""ERA5 from the Copernicus data store, as CSV or netCDF. Its variables have codes, and no units."""

from __future__ import annotations

import numpy as np

from pypsa_nm100.inputs.publishers.clues import has_headings, number, respelled
from pypsa_nm100.inputs.publishers.layout import Layout
from pypsa_nm100.inputs.quantities import Quantity
from pypsa_nm100.inputs.tables.numbers import to_numbers
from pypsa_nm100.inputs.tables.table import Table

_COORDINATES = ("valid_time", "time", "latitude", "longitude")
# Sunlight; wind to the east and north at 10 and 100 m; temperature at 2 m; surface pressure.
_VARIABLES = ("ssrd", "u10", "v10", "u100", "v100", "t2m", "sp")
# `ssrd` is J/m² over the hour before the stamp, whatever the file's step.
_SECONDS_SUMMED = 3600


def era5(table: Table) -> Layout | None:
    """Recognise a table with ERA5's codes for sunlight or wind."""
    if not has_headings(table, "(valid_)?time"):
        return None
    if not has_headings(table, "ssrd") and not has_headings(table, "u100?", "v100?"):
        return None
    cells = respelled(table, _COORDINATES + _VARIABLES).cells
    latitude = number(cells["latitude"].iloc[0]) if "latitude" in cells else None
    longitude = number(cells["longitude"].iloc[0]) if "longitude" in cells else None
    if longitude is not None and longitude > 180:
        longitude -= 360
    return Layout(
        "ERA5",
        time_column="valid_time" if "valid_time" in cells else "time",
        marks="end" if "ssrd" in cells else "start",
        zone=0,
        weather={"t2m": Quantity("temp_air", 2, "k"), "sp": Quantity("pressure", None, "pa")},
        latitude=latitude,
        longitude=longitude,
        prepare=_with_speeds_and_ghi,
    )


def _with_speeds_and_ghi(table: Table) -> Table:
    table = respelled(table, _COORDINATES + _VARIABLES)
    added = {}
    for height_m in (10, 100):
        if f"u{height_m}" in table.headings and f"v{height_m}" in table.headings:
            eastward = to_numbers(table, f"u{height_m}").values
            northward = to_numbers(table, f"v{height_m}").values
            added[f"wind speed at {height_m}m (m/s)"] = np.hypot(eastward, northward)
    if "ssrd" in table.headings:
        added["ghi (W/m2)"] = to_numbers(table, "ssrd").values / _SECONDS_SUMMED
    return table.with_cells(table.cells.assign(**added))
