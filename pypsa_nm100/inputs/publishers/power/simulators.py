"""Tools that simulate one plant, and state its rating."""

from __future__ import annotations

from pypsa_nm100.inputs.publishers.layout import Layout, above, has, search
from pypsa_nm100.inputs.tables.table import Table


def ninja(table: Table) -> Layout | None:
    text = above(table)
    if "renewables.ninja" not in text.lower():
        return None
    return Layout(
        "renewables.ninja",
        time_column="time",
        zone=0,
        values=("electricity", "national"),
        latitude=search(table, r"\blat\b"),
        longitude=search(table, r"\blon\b"),
        rated=search(table, r"\bcapacity"),
    )


def pvwatts(table: Table) -> Layout | None:
    output = r"ac system output \(w\)"
    if not has(table, output) or not (size_kw := search(table, r"dc system size \(kw\)")):
        return None
    latitude, longitude = (search(table, rf"{name}\w* \(dd\)") for name in ("lat", "lon"))
    return Layout(
        "PVWatts",
        values=(output,),
        rated=1000 * size_kw,
        latitude=latitude,
        longitude=longitude,
        standard_time=True,
    )
