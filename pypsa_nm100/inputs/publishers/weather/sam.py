"""NREL's tables with a header of fields: WIND Toolkit, NSRDB, and SAM's CSV from other sources."""

from __future__ import annotations

from pypsa_nm100.inputs.publishers.layout import Layout, fields, has, number, place_in
from pypsa_nm100.inputs.tables.table import Table


def wind_toolkit(table: Table) -> Layout | None:
    """Its rows are in UTC unless local time was asked for, so the place's zone says nothing of them."""
    stated = fields(table)
    if not stated.keys() & {"datatimezone", "sitetimezone"}:
        return None
    zone, local = (
        number(stated.get("datatimezone")),
        number(stated.get("sitetimezone", stated.get("localtimezone"))),
    )
    return Layout(
        "WIND Toolkit",
        marks="sample",
        zone=zone,
        local_offset_hours=local,
        unknown_zone=zone is None,
        **place_in(stated),
    )


def solar_resource(table: Table) -> Layout | None:
    stated = fields(table)
    from_power = stated.get("source", "").upper() == "NASA/POWER"
    from_nsrdb = stated.keys() & {"localtimezone", "locationid"} and not from_power
    if not (
        from_nsrdb
        or ({"timezone", "latitude", "longitude"} <= stated.keys() and has(table, "year", "hour"))
    ):
        return None
    return Layout(
        "NSRDB" if from_nsrdb else "NASA POWER" if from_power else "SAM weather",
        marks="start" if from_power else "sample",
        zone=number(stated.get("timezone")),
        local_offset_hours=number(stated.get("localtimezone")),
        decimal="." if table.delimiter == "," else None,
        missing=(-9999, -999),
        units={"pressure": "mbar"},
        wind_height_m=2.0 if from_nsrdb else 10.0 if from_power else None,
        **place_in(stated),
    )
