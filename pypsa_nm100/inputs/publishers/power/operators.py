"""Grid operators whose headings tell them apart, and whose files do not state their clock."""

from __future__ import annotations

from pypsa_nm100.inputs.publishers.layout import Layout, has
from pypsa_nm100.inputs.tables.table import Table

_MW = {"power": "MW"}


def ercot(table: Table) -> Layout | None:
    if not (has(table, "hour[ _]?end(ing)?", "coast") and has(table, "ercot|total")):
        return None
    return Layout(
        "ERCOT",
        marks="end",
        zone="America/Chicago",
        date_order="mdy",
        values=("ercot", "total"),
        units=_MW,
    )


def pjm(table: Table) -> Layout | None:
    if has(table, "datetime[ _]beginning[ _]utc"):
        return Layout(
            "PJM",
            *("datetime[ _]beginning[ _]utc", "start", 0),
            local_offset_hours=-5,
            date_order="mdy",
            values=("mw", "estimated_load_hourly", ".*load.*mw"),
            groups=("load_area", "area"),
        )
    return None


def nyiso(table: Table) -> Layout | None:
    if not has(table, "time ?stamp", "name", "ptid"):
        return None
    zone = None if has(table, "time zone") else "America/New_York"
    values = ("load", "integrated load", r"lbmp .*")
    return Layout(
        "NYISO",
        zone=zone,
        date_order="mdy",
        values=values,
        groups=("name",),
        units=_MW,
        extra_rows=True,
    )


def aemo(table: Table) -> Layout | None:
    if not has(table, time := "settlementdate|interval_datetime", "region(id)?"):
        return None
    values = ("totaldemand", "operational_demand")
    return Layout("AEMO", time, "end", 10, values=values, groups=("region", "regionid"), units=_MW)


def neso(table: Table) -> Layout | None:
    if not has(table, "settlement_date", "settlement_period", "nd|tsd"):
        return None
    return Layout("NESO", zone="Europe/London", date_order="dmy", values=("nd", "tsd"), units=_MW)
