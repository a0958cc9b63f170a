"""TMY3, and SolarAnywhere, whose first line is TMY3's with a field of text after it."""

from __future__ import annotations

import re

from pypsa_nm100.inputs.publishers.layout import Layout, has, number
from pypsa_nm100.inputs.tables.table import Table


def tmy3(table: Table) -> Layout | None:
    rows = [row for row in table.preamble if len(row) == 7]
    if not (rows and has(table, r"date \(mm/dd/yyyy\)")):
        return None
    zone, latitude, longitude, elevation = map(number, rows[-1][3:])
    return Layout(
        "TMY3",
        marks="end",
        zone=zone,
        typical=True,
        missing=(-9900,),
        latitude=latitude,
        longitude=longitude,
        elevation_m=elevation,
        wind_height_m=10.0,
    )


def solar_anywhere(table: Table) -> Layout | None:
    rows = [
        row
        for row in table.preamble
        if len(row) > 7 and re.search("Averaging Method|Data Version", row[7])
    ]
    if not rows:
        return None
    (zone, latitude, longitude, elevation), text = map(number, rows[0][3:7]), " ".join(rows[0][7:])
    method, local = (
        re.search(r"Averaging Method: (Beginning|Middle)", text),
        r"observationtime ?\(lst\)",
    )
    return Layout(
        "SolarAnywhere",
        time_column=local if has(table, local) else None,
        marks="end" if not method else "middle" if method[1] == "Middle" else "start",
        zone=zone,
        date_order="mdy",
        typical="Typical" in text,
        missing=(-999, -9900),
        latitude=latitude,
        longitude=longitude,
        elevation_m=elevation,
        wind_height_m=10.0,
    )
