"""A report of one day, which has its date in the title and only times of day in its rows."""

from __future__ import annotations

import re

import pandas as pd

from pypsa_nm100.inputs.tables.table import DATE_IN_PARTS, Table
from pypsa_nm100.inputs.times import periods
from pypsa_nm100.inputs.times.dates import is_date
from pypsa_nm100.inputs.times.days.in_columns import refuse_day_past_midnight
from pypsa_nm100.inputs.times.headings import time_of_day_column

_DATE = re.compile(rf"(?<![\w./-])(?:{DATE_IN_PARTS})(?![\w/-]|\.\d)")
# These go with the day on which a report was made, which is seldom the day that it is about.
_MADE_ON = re.compile(
    r"(?i)reported|printed|generated|created|exported|updated|issued|published|retrieved"
    r"|downloaded|run (?:on|at|date)|as of|version|revised|prepared|effective|\bstand\b"
)
# The hour that the clocks repeat may have so many rows.
_MOST_REPEATS = 12
_MOST_HOURS_A_DAY = 25


def with_date_of_title(table: Table) -> Table | None:
    """Put the title's date before each row. None if the table is no report of one day."""
    lines = [" ".join(row) for row in table.preamble]
    dates = {date for line in lines if not _MADE_ON.search(line) for date in _DATE.findall(line)}
    dates = set(filter(is_date, dates))
    heading = time_of_day_column(table) if len(dates) == 1 else None
    if heading is None:
        return None
    times = table.cells[heading].astype("str").str.strip()
    is_timed = times.str.match(r"\d", na=False)
    repeats = times[is_timed].duplicated().sum()
    if not is_timed.any() or repeats > min(_MOST_REPEATS, is_timed.sum() / 24):
        return None
    counts_hours = not re.fullmatch(periods.HEADING, heading, re.IGNORECASE)
    last = pd.to_numeric(times, errors="coerce").max()
    if counts_hours and _MOST_HOURS_A_DAY < last <= is_timed.sum():
        return None  # it numbers the hours of several days
    refuse_day_past_midnight(table, times[is_timed])
    cells = table.cells[is_timed].copy()
    cells.insert(0, "date of the title", dates.pop())
    return table.with_cells(cells)
