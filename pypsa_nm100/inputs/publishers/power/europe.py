"""ENTSO-E's transparency platform, and Open Power System Data's copy of it."""

from __future__ import annotations

import re

from pypsa_nm100.inputs.publishers.layout import Layout, has
from pypsa_nm100.inputs.tables.table import Table


def entsoe(table: Table) -> Layout | None:
    pattern = r"(?:time|mtu) \((utc|[cew]et)(?:/[cew]est)?\)"
    match = next(
        filter(None, (re.fullmatch(pattern, name, re.IGNORECASE) for name in table.cells)), None
    )
    if not (
        match
        and table.cells[match[0]].head(5).astype("str").str.contains(r"\d\d[./]\d{4} .* - ").any()
    ):
        return None
    zone = {"utc": "UTC", "cet": "Europe/Brussels", "eet": "Europe/Athens", "wet": "Europe/Lisbon"}
    values = ("actual total load.*",)
    return Layout(
        "ENTSO-E",
        pattern,
        "start",
        zone[match[1].lower()],
        date_order="dmy",
        values=values,
        groups=("area",),
    )


def opsd(table: Table) -> Layout | None:
    if not has(table, "utc_timestamp"):
        return None
    return Layout(
        "OPSD", "utc_timestamp", "start", 0, values=(".*_load_actual_entsoe_transparency",)
    )
