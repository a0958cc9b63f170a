"""NREL's MIDC stations. The time's heading is its zone, and each station names its own instruments."""

from __future__ import annotations

import re
from dataclasses import replace

import pandas as pd

from pypsa_nm100.inputs.publishers.layout import Layout, has
from pypsa_nm100.inputs.quantities import Quantity
from pypsa_nm100.inputs.tables.numbers import to_numbers
from pypsa_nm100.inputs.tables.table import Table

_ZONES = {"EST": -5, "CST": -6, "MST": -7, "PST": -8, "AKST": -9, "HST": -10}
_NOT_LEVEL_SUNLIGHT = (
    r"accumulated|tilt|south|north|east|west|uv|par\b|illum|extraterr|normal|track|upwell|\d+ ?deg"
)


def midc(table: Table) -> Layout | None:
    zone = next((name for name in table.headings if name.upper() in _ZONES), None)
    if zone is None or not (has(table, r"date \(mm/dd/yyyy\)") or has(table, "year", "doy")):
        return None
    light = [name for name in table.headings if name.lower().endswith("[w/m^2]")]
    level = [name for name in light if not re.search(_NOT_LEVEL_SUNLIGHT, name, re.IGNORECASE)]
    firsts = (("ghi", "global", level), ("dni", "direct", light), ("dhi", "diffuse", level))
    named = {
        quantity: [name for name in names if name.lower().startswith(word)][:1]
        for quantity, word, names in firsts
    }
    return Layout(
        "MIDC",
        marks="end",
        zone=_ZONES[zone.upper()],
        missing=(-7999, -99999),
        weather={
            name: Quantity(quantity, None, "w/m2")
            for quantity, names in named.items()
            for name in names
        },
        prepare=(lambda raw: _with_stamps(raw, zone)) if has(table, "doy") else None,
    )


def _with_stamps(table: Table, clock: str) -> Table:
    """From the year, its day, and the time as HHMM."""
    parts = [
        next(name for name in table.headings if name.lower() == part) for part in ("year", "doy")
    ] + [clock]
    year, day, time = (pd.Series(to_numbers(table, name)[0], table.cells.index) for name in parts)
    minutes = 1440 * (day - 1) + time // 100 * 60 + time % 100
    times = pd.to_datetime(
        year.astype("str").str[:4], format="%Y", errors="coerce"
    ) + pd.to_timedelta(minutes, "min")
    return replace(
        table,
        cells=table.cells.drop(columns=parts).assign(time=times.dt.strftime("%Y-%m-%d %H:%M")),
    )
