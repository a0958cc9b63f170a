"""NASA POWER's own CSV."""

from __future__ import annotations

import re

from pypsa_nm100.inputs.publishers.clues import number_after, preamble_text
from pypsa_nm100.inputs.publishers.layout import Layout
from pypsa_nm100.inputs.tables.table import Table

# A line above the header such as `WS10M  Wind Speed at 10 Meters (m/s)`.
_CODE_AND_UNIT = re.compile(r"(?m)^([A-Z0-9_]+) .*\(([^()]*)\)$")


def nasa_power(table: Table) -> Layout | None:
    """Recognise the file by its preamble, which also gives the place, the clock and the units."""
    text = preamble_text(table)
    if "nasa/power" not in text.lower():
        return None
    longitude = number_after(table, "longitude")
    zone = None
    if re.search(r"\bin LST\b", text) and longitude is not None:
        zone = round(longitude / 15)  # POWER's "LST" is solar time, in whole hours
    elif "in UTC" in text:
        zone = 0
    return Layout(
        "NASA POWER",
        marks="start",
        zone=zone,
        missing=(-999,),
        units={code.lower(): unit for code, unit in _CODE_AND_UNIT.findall(text)},
        latitude=number_after(table, "latitude"),
        longitude=longitude,
        elevation_m=number_after(table, "region ="),
    )
