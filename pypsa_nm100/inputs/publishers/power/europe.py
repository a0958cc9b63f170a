"""ENTSO-E's transparency platform, and Open Power System Data's copy of it."""

from __future__ import annotations

import re

from pypsa_nm100.inputs.publishers.clues import has_headings
from pypsa_nm100.inputs.publishers.layout import Layout
from pypsa_nm100.inputs.tables.table import Table

# As in `Time (CET/CEST)`. MTU is the market time unit.
_TIME_HEADING = r"(?:time|mtu) \((?P<zone>utc|[cew]et)(?:/[cew]est)?\)"
_ZONES = {"utc": "UTC", "cet": "Europe/Brussels", "eet": "Europe/Athens", "wet": "Europe/Lisbon"}
# As in `31.01.2020 13:00 - 31.01.2020 14:00`.
_INTERVAL = r"\d\d[./]\d{4} .* - "


def entsoe(table: Table) -> Layout | None:
    """Recognise ENTSO-E's exports, by intervals under a heading that names their zone."""
    for heading in table.headings:
        match = re.fullmatch(_TIME_HEADING, heading, re.IGNORECASE)
        if match and table.cells[heading].head(5).astype("str").str.contains(_INTERVAL).any():
            return Layout(
                "ENTSO-E",
                time_column=_TIME_HEADING,
                marks="start",
                zone=_ZONES[match["zone"].lower()],
                date_order="dmy",
                values=("actual total load.*",),
            )
    return None


def opsd(table: Table) -> Layout | None:
    """Recognise Open Power System Data's time series."""
    if not has_headings(table, "utc_timestamp"):
        return None
    values = (".*_load_actual_entsoe_transparency",)
    return Layout("OPSD", time_column="utc_timestamp", marks="start", zone=0, values=values)
