"""Which columns hold the time."""

from __future__ import annotations

import re

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.tables.table import TIME_WORD, Table
from pypsa_nm100.inputs.times import periods
from pypsa_nm100.inputs.times.machine import _from_number
from pypsa_nm100.inputs.times.written import _looks_dated, has_time_of_day

PARTS = {
    "year": r"year|yr|yyyy",
    "month": r"month|mo|mon|mm",
    "day": r"day|dy|dd",
    "hour": r"((opr|local|utc|delivery)[ _]?)?(hour|hr|he|hh|time)"
    r"([ _]?(end(ing|ed)?|beginning|number|of[ _]day))?( \(.*\))?",
    "minute": r"minute|min|mi",
}
_ENDING = re.compile(r"(?i)end(ed)?(\b|_)|ending|end(time|date)|(?<![a-z])he(?![a-z])")


def heading_like(table: Table, pattern: str) -> str | None:
    return next((name for name in table.cells if re.fullmatch(pattern, name, re.IGNORECASE)), None)


def time_columns(table: Table, preferred: str | None) -> list[str]:
    """One column of stamps, a date and a time, or year, month, day, hour and perhaps minute. Or none."""
    if preferred and (found := heading_like(table, preferred)):
        return [found]
    parts = {part: heading_like(table, pattern) for part, pattern in PARTS.items()}
    dated = [
        name
        for name, cells in table.cells.items()
        if (cells.dtype.kind not in "iuf" or TIME_WORD.search(name)) and _looks_dated(cells)
    ]
    if timed := [name for name in dated if has_time_of_day(table.cells[name])]:
        return sorted(
            timed, key=lambda name: (not re.search("(?i)utc|gmt", name), bool(_ENDING.search(name)))
        )[:1]
    clock = [name for name in (parts["hour"], parts["minute"]) if name and name not in dated]
    clock = clock or [
        name for name in [heading_like(table, periods.HEADING)] if name and name not in dated
    ]
    if dated:
        clocks = (
            name
            for name, cells in table.cells.items()
            if re.match(r"\d\d?:\d\d", str(cells.array[0]))
        )
        return dated[:1] + (
            clock or sorted(clocks, key=lambda name: bool(_ENDING.search(name)))[:1]
        )
    if parts["year"] and parts["month"] and parts["day"]:
        return [parts["year"], parts["month"], parts["day"], *clock]
    if parts["year"] and (lacking := [part for part in ("month", "day") if not parts[part]]):
        raise InputError(
            f"{table.label}: it has a column of years, but none headed {' or '.join(lacking)}. "
            "Add it, or name a column of whole times with `time_column`."
        )
    numbered = [name for name in table.headings if TIME_WORD.search(name)]
    return [name for name in numbered if _from_number(table.cells[name].dropna().head(50))][:1]
