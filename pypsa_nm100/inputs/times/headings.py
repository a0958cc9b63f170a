"""Find which of a table's columns hold the time."""

from __future__ import annotations

import re

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.tables.table import TIME_WORD, Table, holds_numbers
from pypsa_nm100.inputs.times import periods
from pypsa_nm100.inputs.times.machine import from_numbers
from pypsa_nm100.inputs.times.written import has_time_of_day, looks_dated

# The headings of columns that each hold one part of a time.
PART_HEADINGS = {
    "year": r"year|yr|yyyy",
    "month": r"month|mo|mon|mm",
    "day": r"day|dy|dd",
    "hour": (
        r"((opr|local|utc|delivery)[ _]?)?(hour|hr|he|hh|time)"
        r"([ _]?(end(ing|ed)?|beginning|number|of[ _]day))?( \(.*\))?"
    ),
    "minute": r"minute|min|mi",
}
# HE is the markets' word for "hour ending".
_ENDING = re.compile(r"(?i)end(ed)?(\b|_)|ending|end(time|date)|(?<![a-z])he(?![a-z])")


def speaks_of_ends(heading: str) -> bool:
    """Tell whether a heading says that its stamps mark the ends of intervals."""
    return bool(_ENDING.search(heading))


def time_columns(table: Table, preferred: str | None = None) -> list[str]:
    """Name the columns that together give each row's time. The list is empty if there are none.

    They are one column of stamps; or a date and a time of day; or the year, month and day, and
    a time of day. A heading that matches the pattern `preferred` goes before all of those.
    """
    heading = table.heading_like(preferred) if preferred else None
    if heading:
        return [heading]

    dated = [name for name in table.headings if _holds_dates(table, name)]
    stamped = [name for name in dated if has_time_of_day(table.cells[name])]
    if stamped:
        in_utc = [name for name in stamped if re.search("(?i)utc|gmt", name)]
        return [_preferring_starts(in_utc or stamped)]

    time_of_day = _time_of_day_by_heading(table, dated)
    if dated:
        return [dated[0], *(time_of_day or _time_of_day_by_cells(table))]
    date_parts = _year_month_and_day(table)
    if date_parts:
        return date_parts + time_of_day
    for name in table.headings:
        if TIME_WORD.search(name) and from_numbers(table.cells[name].dropna().head(50)):
            return [name]
    return []


def _holds_dates(table: Table, heading: str) -> bool:
    cells = table.cells[heading]
    if holds_numbers(cells) and not TIME_WORD.search(heading):
        return False  # 20200131 is then just a number
    return looks_dated(cells)


def _preferring_starts(headings: list[str]) -> str:
    starts = [heading for heading in headings if not speaks_of_ends(heading)]
    return (starts or headings)[0]


def time_of_day_column(table: Table) -> str | None:
    """Name the column that gives each row's hour, time of day or period, if there is one."""
    found = _time_of_day_by_heading(table, []) or _time_of_day_by_cells(table)
    return found[0] if found else None


def _time_of_day_by_heading(table: Table, dated: list[str]) -> list[str]:
    """Find the columns of the hour and the minute, or else that of the period's number."""
    for patterns in ([PART_HEADINGS["hour"], PART_HEADINGS["minute"]], [periods.HEADING]):
        headings = [table.heading_like(pattern) for pattern in patterns]
        found = [heading for heading in headings if heading and heading not in dated]
        if found:
            return found
    return []


def _time_of_day_by_cells(table: Table) -> list[str]:
    """Find a column that starts with a time such as 13:00."""
    found = [
        name for name in table.headings if re.match(r"\d\d?:\d\d", str(table.cells[name].array[0]))
    ]
    return [_preferring_starts(found)] if found else []


def _year_month_and_day(table: Table) -> list[str]:
    year = table.heading_like(PART_HEADINGS["year"])
    if not year:
        return []
    found, lacking = [year], []
    for part in ("month", "day"):
        heading = table.heading_like(PART_HEADINGS[part])
        if heading:
            found.append(heading)
        else:
            lacking.append(part)
    if lacking:
        raise InputError(
            f"{table.label}: it has a column of years, but none headed {' or '.join(lacking)}. "
            "Add it, or name a column of whole times with `time_column`."
        )
    return found
