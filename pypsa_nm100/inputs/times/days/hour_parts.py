"""A table with a column of hours, and one that numbers each hour's parts."""

from __future__ import annotations

import pandas as pd

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.tables.table import Table
from pypsa_nm100.inputs.times import periods
from pypsa_nm100.inputs.times.headings import PART_HEADINGS, speaks_of_ends


def join_hour_and_part(table: Table) -> Table:
    """Turn a column of hours, and one that numbers each hour's parts, into one of start times."""
    part_heading = table.heading_like(periods.HEADING)
    hour_heading = table.heading_like(PART_HEADINGS["hour"]) if part_heading else None
    if not part_heading or not hour_heading:
        return table
    hours = pd.to_numeric(table.cells[hour_heading], errors="coerce")
    parts = pd.to_numeric(table.cells[part_heading], errors="coerce")
    parts_per_hour = parts.max()
    if hours.isna().any() or parts.isna().any():
        return table
    if parts.min() != 1 or parts_per_hour not in (2, 4, 6, 12):
        return table
    if _are_hours_ending(table, hour_heading, hours):
        hours = hours - 1
    minutes = 60 * hours + 60 / parts_per_hour * (parts - 1)
    cells = table.cells.drop(columns=[hour_heading, part_heading])
    return table.with_cells(cells.assign(time=clock_texts(minutes.astype(int).tolist())))


def _are_hours_ending(table: Table, heading: str, hours: pd.Series) -> bool:
    """Tell whether the hours count from 1 to 24, and not from 0 to 23."""
    if hours.min() == 0:
        return False
    if hours.min() == 1 or hours.max() >= 24 or speaks_of_ends(heading):
        return True
    raise InputError(
        f"{table.label}: column '{heading}' runs from {hours.min():g} to {hours.max():g}, so it "
        "may count hours from 0 or from 1. Give a whole day, or a column of times."
    )


def clock_texts(minutes: list[int]) -> list[str]:
    """Write minutes since midnight as on a clock."""
    return [f"{minute // 60:02}:{minute % 60:02}" for minute in minutes]
