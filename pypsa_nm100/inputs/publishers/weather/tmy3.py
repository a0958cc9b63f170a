"""NREL's typical years (TMY3), and SolarAnywhere's files, which start like them.

The first line has seven fields: the station's number, name and state, and then its zone, latitude,
longitude and elevation. SolarAnywhere adds text that describes the data.
"""

from __future__ import annotations

import re

from pypsa_nm100.inputs.publishers.clues import has_headings, number
from pypsa_nm100.inputs.publishers.layout import Layout
from pypsa_nm100.inputs.tables.table import Table

_STATION_FIELDS = 7


def tmy3(table: Table) -> Layout | None:
    """Recognise a TMY3 file by its first line and the heading of its dates."""
    stations = [row for row in table.preamble if len(row) == _STATION_FIELDS]
    if not stations or not has_headings(table, r"date \(mm/dd/yyyy\)"):
        return None
    _, _, _, zone, latitude, longitude, elevation_m = map(number, stations[-1])
    return Layout(
        "TMY3",
        marks="end",
        zone=zone,
        typical=True,
        missing=(-9900,),
        latitude=latitude,
        longitude=longitude,
        elevation_m=elevation_m,
        wind_height_m=10.0,
    )


def solar_anywhere(table: Table) -> Layout | None:
    """Recognise SolarAnywhere by its description, which also says what its stamps mark."""
    row = next((row for row in table.preamble if _has_description(row)), None)
    if row is None:
        return None
    _, _, _, zone, latitude, longitude, elevation_m = map(number, row[:_STATION_FIELDS])
    description = " ".join(row[_STATION_FIELDS:])
    marks = "end"
    if "Averaging Method: Beginning" in description:
        marks = "start"
    elif "Averaging Method: Middle" in description:
        marks = "middle"
    local_time = r"observationtime ?\(lst\)"
    return Layout(
        "SolarAnywhere",
        time_column=local_time if has_headings(table, local_time) else None,
        marks=marks,
        zone=zone,
        date_order="mdy",
        typical="Typical" in description,
        missing=(-999, -9900),
        latitude=latitude,
        longitude=longitude,
        elevation_m=elevation_m,
        wind_height_m=10.0,
    )


def _has_description(row: list[str]) -> bool:
    if len(row) <= _STATION_FIELDS:
        return False
    return bool(re.search("Averaging Method|Data Version", row[_STATION_FIELDS]))
