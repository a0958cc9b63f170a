"""NASA POWER's own CSV."""

from __future__ import annotations

import re

from pypsa_nm100.inputs.publishers.layout import Layout, above, search
from pypsa_nm100.inputs.tables.table import Table


def nasa_power(table: Table) -> Layout | None:
    text = above(table)
    if "nasa/power" not in text.lower():
        return None
    longitude = search(table, "longitude")
    # POWER's "LST" is solar time, in whole hours from the longitude.
    solar = re.search(r"\bin LST\b", text) and longitude is not None
    units = re.findall(r"(?m)^([A-Z0-9_]+) .*\(([^()]*)\)$", text)
    return Layout(
        "NASA POWER",
        marks="start",
        zone=round((longitude or 0) / 15) if solar else 0 if "in UTC" in text else None,
        missing=(-999,),
        units={name.lower(): unit for name, unit in units},
        latitude=search(table, "latitude"),
        longitude=longitude,
        elevation_m=search(table, "region ="),
    )
