"""The US Energy Information Administration's many forms of hourly demand."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from pypsa_nm100.inputs.publishers.layout import Layout, has
from pypsa_nm100.inputs.tables.table import Table

_MW = {"power": "MW"}


def eia(table: Table) -> Layout | None:
    if has(table, "utc time at end of hour"):
        return Layout(
            "EIA Form 930",
            time_column="utc time at end of hour",
            marks="end",
            zone=0,
            date_order="mdy",
            values=(r"demand \(mw\)",),
            groups=("balancing authority", "sub-region"),
        )
    if has(table, "ba|region", "utc time", "local date", "d|demand"):
        return Layout(
            "EIA Grid Monitor",
            "utc time",
            "end",
            0,
            date_order="mdy",
            values=("d", "demand"),
            units=_MW,
        )
    if has(table, r"timestamp \(hour ending\)"):
        values: tuple[str, ...] = (r"(total .* )?demand \(mwh\)",)
        return Layout(
            "EIA Grid Monitor", date_order="mdy", values=values, groups=("region code", "ba code")
        )
    if has(table, "period", "value") and (has(table, "respondent") or has(table, "subba")):
        return Layout(
            "EIA API",
            "period",
            "end",
            0,
            values=("value",),
            groups=("respondent", "subba", "type"),
            units=_MW,
            prepare=_demand_only,
        )
    if has(table, "series id: .*"):
        in_utc = has(table, r"series id: \S*\.h\b.*")
        return Layout("EIA series", marks="end", zone=0 if in_utc else None, date_order="mdy")
    if has(table, "date_time", r"(raw |cleaned )?demand \(mw\)"):
        values = (r"cleaned demand \(mw\)", r"demand \(mw\)")
        return Layout("EIA Form 930, Ruggles et al.", marks="end", zone=0, values=values)
    return None


def _demand_only(table: Table) -> Table:
    """A reply may hold forecasts and generation too."""
    kinds = table.cells.get("type", pd.Series(dtype="str"))
    return (
        replace(table, cells=table.cells[kinds == "D"])
        if kinds.nunique() > 1 and (kinds == "D").any()
        else table
    )
