"""NREL's tables with a header of fields: WIND Toolkit, NSRDB, and SAM's CSV from other sources."""

from __future__ import annotations

from pypsa_nm100.inputs.publishers.clues import has_headings, number, place_in, preamble_fields
from pypsa_nm100.inputs.publishers.layout import Layout
from pypsa_nm100.inputs.tables.table import Table


def wind_toolkit(table: Table) -> Layout | None:
    """Recognise the WIND Toolkit.

    Its rows are in UTC unless local time was asked for, so the site's zone says nothing of them.
    """
    fields = preamble_fields(table)
    if "datatimezone" not in fields and "sitetimezone" not in fields:
        return None
    zone = number(fields.get("datatimezone"))
    return Layout(
        "WIND Toolkit",
        marks="sample",
        zone=zone,
        local_offset_hours=number(fields.get("sitetimezone", fields.get("localtimezone"))),
        unknown_zone=zone is None,
        **place_in(fields),
    )


def solar_resource(table: Table) -> Layout | None:
    """Recognise the System Advisor Model's CSV of weather, in which NSRDB and others publish."""
    fields = preamble_fields(table)
    from_nasa = fields.get("source", "").upper() == "NASA/POWER"
    from_nsrdb = not from_nasa and ("localtimezone" in fields or "locationid" in fields)
    states_place = {"timezone", "latitude", "longitude"} <= fields.keys()
    if from_nsrdb:
        publisher, wind_height_m = "NSRDB", 2.0
    elif not (states_place and has_headings(table, "year", "hour")):
        return None
    elif from_nasa:
        publisher, wind_height_m = "NASA POWER", 10.0
    else:
        publisher, wind_height_m = "SAM weather", None
    return Layout(
        publisher,
        marks="start" if from_nasa else "sample",
        zone=number(fields.get("timezone")),
        local_offset_hours=number(fields.get("localtimezone")),
        decimal="." if table.delimiter == "," else None,
        missing=(-9999, -999),
        units={"pressure": "mbar"},
        wind_height_m=wind_height_m,
        **place_in(fields),
    )
