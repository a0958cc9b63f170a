"""Tools that simulate one plant, and state its rating."""

from __future__ import annotations

from pypsa_nm100.inputs.publishers.clues import has_headings, number_after, preamble_text
from pypsa_nm100.inputs.publishers.layout import Layout
from pypsa_nm100.inputs.tables.table import Table


def ninja(table: Table) -> Layout | None:
    """Recognise renewables.ninja's output, for one place or a whole country."""
    if "renewables.ninja" not in preamble_text(table).lower():
        return None
    return Layout(
        "renewables.ninja",
        time_column="time",
        zone=0,
        values=("electricity", "national"),
        latitude=number_after(table, r"\blat\b"),
        longitude=number_after(table, r"\blon\b"),
        rated=number_after(table, r"\bcapacity"),
    )


def pvwatts(table: Table) -> Layout | None:
    """Recognise PVWatts's hourly output, which is in W."""
    output = r"ac system output \(w\)"
    if not has_headings(table, output):
        return None
    size_kw = number_after(table, r"dc system size \(kw\)")
    if not size_kw:
        return None
    return Layout(
        "PVWatts",
        values=(output,),
        rated=1000 * size_kw,
        latitude=number_after(table, r"lat\w* \(dd\)"),
        longitude=number_after(table, r"lon\w* \(dd\)"),
        standard_time=True,
    )
