"""ERA5 from the Copernicus data store, as CSV or netCDF. Its variables have codes, and no units."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from pypsa_nm100.inputs.publishers.layout import Layout, has, number, respelled
from pypsa_nm100.inputs.quantities import Quantity
from pypsa_nm100.inputs.tables.numbers import to_numbers
from pypsa_nm100.inputs.tables.table import Table

_SECONDS_SUMMED = 3600  # `ssrd` is J/m² over the hour before the stamp, whatever the file's step
_HEADINGS = (
    "valid_time",
    "time",
    "latitude",
    "longitude",
    "ssrd",
    "u10",
    "v10",
    "u100",
    "v100",
    "t2m",
    "sp",
)


def era5(table: Table) -> Layout | None:
    if not (has(table, "(valid_)?time") and (has(table, "ssrd") or has(table, "u100?", "v100?"))):
        return None
    cells = respelled(table, _HEADINGS).cells
    place: dict[str, Any] = {
        key: number(cells[key].iloc[0]) for key in ("latitude", "longitude") if key in cells
    }
    if (place.get("longitude") or 0) > 180:
        place["longitude"] -= 360
    return Layout(
        "ERA5",
        time_column="valid_time" if "valid_time" in cells else "time",
        marks="end" if "ssrd" in cells else "start",
        zone=0,
        groups=("latitude", "longitude"),
        weather={"t2m": Quantity("temp_air", 2, "k"), "sp": Quantity("pressure", None, "pa")},
        prepare=_with_speeds,
        **place,
    )


def _with_speeds(table: Table) -> Table:
    table = respelled(table, _HEADINGS)

    def values(name: str) -> Any:
        return to_numbers(table, name)[0]

    heights = [
        height for height in (10, 100) if {f"u{height}", f"v{height}"} <= set(table.headings)
    ]
    derived = {
        f"wind speed at {h}m (m/s)": np.hypot(values(f"u{h}"), values(f"v{h}")) for h in heights
    }
    derived |= {"ghi (W/m2)": values("ssrd") / _SECONDS_SUMMED} if "ssrd" in table.cells else {}
    return replace(table, cells=table.cells.assign(**derived))
