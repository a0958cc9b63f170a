"""NREL's Measurement and Instrumentation Data Center (MIDC).

The heading of the time of day is its zone, and each station names its own instruments.
"""

from __future__ import annotations

import re
from functools import partial

import pandas as pd

from pypsa_nm100.inputs.publishers.clues import has_headings
from pypsa_nm100.inputs.publishers.layout import Layout
from pypsa_nm100.inputs.quantities import Quantity
from pypsa_nm100.inputs.tables.numbers import to_numbers
from pypsa_nm100.inputs.tables.table import Table

_ZONE_HOURS = {"EST": -5, "CST": -6, "MST": -7, "PST": -8, "AKST": -9, "HST": -10}
_NOT_LEVEL_SUNLIGHT = (
    r"accumulated|tilt|south|north|east|west|uv|par\b|illum|extraterr|normal|track|upwell|\d+ ?deg"
)


def midc(table: Table) -> Layout | None:
    """Recognise a station's file, dated in full or by the day of the year (DOY)."""
    clock_heading = next((name for name in table.headings if name.upper() in _ZONE_HOURS), None)
    if clock_heading is None:
        return None
    if not has_headings(table, r"date \(mm/dd/yyyy\)") and not has_headings(table, "year", "doy"):
        return None
    needs_stamps = has_headings(table, "doy")
    return Layout(
        "MIDC",
        marks="end",
        zone=_ZONE_HOURS[clock_heading.upper()],
        missing=(-7999, -99999),
        weather=_sunlight(table),
        prepare=partial(_with_stamps, clock_heading=clock_heading) if needs_stamps else None,
    )


def _sunlight(table: Table) -> dict[str, Quantity]:
    """Take the first instrument for each kind of sunlight."""
    light = [name for name in table.headings if name.lower().endswith("[w/m^2]")]
    level = [name for name in light if not re.search(_NOT_LEVEL_SUNLIGHT, name, re.IGNORECASE)]
    candidates = {
        "ghi": [name for name in level if name.lower().startswith("global")],
        "dni": [name for name in light if name.lower().startswith("direct")],
        "dhi": [name for name in level if name.lower().startswith("diffuse")],
    }
    return {
        headings[0]: Quantity(quantity, None, "w/m2")
        for quantity, headings in candidates.items()
        if headings
    }


def _with_stamps(table: Table, clock_heading: str) -> Table:
    """Make stamps from the year, the day of the year, and the time as HHMM."""
    headings = [str(table.heading_like("year")), str(table.heading_like("doy")), clock_heading]
    year, day, hhmm = (
        pd.Series(to_numbers(table, heading).values, table.cells.index) for heading in headings
    )
    new_year = pd.to_datetime(year.astype("str").str[:4], format="%Y", errors="coerce")
    minutes = 1440 * (day - 1) + 60 * (hhmm // 100) + hhmm % 100
    times = new_year + pd.to_timedelta(minutes, "min")
    cells = table.cells.drop(columns=headings)
    return table.with_cells(cells.assign(time=times.dt.strftime("%Y-%m-%d %H:%M")))
