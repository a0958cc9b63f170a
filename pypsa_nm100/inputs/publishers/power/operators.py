"""Grid operators whose headings tell them apart, and whose files do not state their clock."""

from __future__ import annotations

from pypsa_nm100.inputs.publishers.clues import has_headings
from pypsa_nm100.inputs.publishers.layout import Layout
from pypsa_nm100.inputs.tables.table import Table

_IN_MW = {"power": "MW"}


def ercot(table: Table) -> Layout | None:
    """Recognise the load of Texas by weather zone."""
    if not has_headings(table, "hour[ _]?end(ing)?", "coast", "ercot|total"):
        return None
    return Layout(
        "ERCOT",
        marks="end",
        zone="America/Chicago",
        date_order="mdy",
        values=("ercot", "total"),
        units=_IN_MW,
    )


def pjm(table: Table) -> Layout | None:
    """Recognise the exports of PJM's Data Miner, for the eastern US."""
    time_column = "datetime[ _]beginning[ _]utc"
    if not has_headings(table, time_column):
        return None
    return Layout(
        "PJM",
        time_column=time_column,
        marks="start",
        zone=0,
        local_offset_hours=-5,
        date_order="mdy",
        values=("mw", "estimated_load_hourly", ".*load.*mw"),
    )


def nyiso(table: Table) -> Layout | None:
    """Recognise New York's load and prices by zone. Some files give each row's time zone."""
    if not has_headings(table, "time ?stamp", "name", "ptid"):
        return None
    return Layout(
        "NYISO",
        zone=None if has_headings(table, "time zone") else "America/New_York",
        date_order="mdy",
        values=("load", "integrated load", r"lbmp .*"),
        units=_IN_MW,
        extra_rows=True,
    )


def aemo(table: Table) -> Layout | None:
    """Recognise Australia's demand by region. The market keeps UTC+10 all year."""
    time_column = "settlementdate|interval_datetime"
    if not has_headings(table, time_column, "region(id)?"):
        return None
    return Layout(
        "AEMO",
        time_column=time_column,
        marks="end",
        zone=10,
        values=("totaldemand", "operational_demand"),
        units=_IN_MW,
    )


def neso(table: Table) -> Layout | None:
    """Recognise Great Britain's national demand (ND), or that of its transmission system (TSD)."""
    if not has_headings(table, "settlement_date", "settlement_period", "nd|tsd"):
        return None
    return Layout(
        "NESO", zone="Europe/London", date_order="dmy", values=("nd", "tsd"), units=_IN_MW
    )
