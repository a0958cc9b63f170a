"""A table with a row for each day, and a column for each of its steps."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.tables.table import TIME_WORD, Table
from pypsa_nm100.inputs.times import periods
from pypsa_nm100.inputs.times.days.hour_parts import clock_texts, join_hour_and_part
from pypsa_nm100.inputs.times.headings import PART_HEADINGS
from pypsa_nm100.inputs.times.written import has_time_of_day

# A heading such as 1, HE01, Period 48 or 1시: a number, and a word for hour in one of many tongues.
_NUMBERED_HEADING = re.compile(
    r"(?i)(?:he|hr|hh?|hour|heure|hora|ora|stunde|uur|godz|час|p|period|interval)?"
    r"(?:[ _]?ending)?[-_. ]*(?P<number>\d\d?|100) ?(?:h|hr|uhr|ч|[時时点點시])?"
)
# A heading such as 13:30, 1 PM or 13:00 - 14:00.
_CLOCK_HEADING = re.compile(
    r"(?i)(?:he|hr|h|hour)?(?:[ _]?ending)?[ _]?"
    r"(?P<hour>\d\d?)(?::(?P<minute>\d\d))?(?::00)? ?(?:(?P<half_day>[ap])m)?(?: ?- ?\d.*)?"
)
# A cell such as -12.5, 1 200 or 1,200.
_ANY_NUMBER = r"[-\d ]*[.,]?[\d,]*"
# A cell such as 2020-01-31 or 20200131, which the pattern above takes for a number.
_DATE_OF_DIGITS = r"\d+-\d+-\d|(19|20)\d\d[01]\d[0-3]\d$"
_MINUTES_PER_DAY = 1440
_DAYS_PER_YEAR = 365


class _StepColumns(NamedTuple):
    """The columns of a day's steps in order, the time of each, and a heading for those times.

    The last `spare` columns are for the day on which the clocks go back.
    """

    headings: list[str]
    times: Sequence[int | str]
    time_heading: str
    spare: int = 0


def from_row_for_each_day(table: Table) -> Table:
    """Give each step a row, if the headings are a day's steps."""
    steps = None
    if len(table.headings) > 24:
        steps = _numbered_steps(table.headings) or _clock_steps(table)
    if steps is None:
        return join_hour_and_part(table)
    others = table.with_cells(table.cells.drop(columns=steps.headings))
    if _has_own_time_of_day(others):
        return table  # so the numbered headings are zones or meters, and not steps
    table = table.with_cells(table.cells[~_are_blank(table.cells)])

    kept = [name for name in others.headings if not _is_daily_figure(others.cells[name])]
    day_of_row = np.arange(len(table.cells)).repeat(len(steps.headings))
    cells = table.cells[kept].iloc[day_of_row]
    # A column of dates that is headed "time" would clash with the new one.
    clashing = {name: "date" for name in kept if name.lower() == steps.time_heading}
    added = {
        steps.time_heading: np.tile(steps.times, len(table.cells)),
        "value": table.cells[steps.headings].to_numpy().ravel(),
    }
    cells = cells.rename(columns=clashing).assign(**added)
    return table.with_cells(_without_unused_steps(cells, steps) if steps.spare else cells)


def _without_unused_steps(cells: pd.DataFrame, steps: _StepColumns) -> pd.DataFrame:
    """Drop the spare steps that are empty or 0, and the hour that the shortest day lacks."""
    texts = cells["value"].astype("str").str.strip().fillna("")
    is_unused = texts.str.fullmatch(r"0*[.,]?0*").to_numpy().reshape(-1, len(steps.headings))
    per_day = len(steps.headings) - steps.spare
    is_dropped = is_unused.copy()
    is_dropped[:, :per_day] = False
    if is_dropped[:, per_day:].all():  # no day is longer, so the headings follow the wall clock
        return cells[~is_dropped.ravel()]

    # The steps are counted from midnight, and one day in spring is short by the spare ones.
    unused_counts = is_unused[:, :per_day].sum(axis=1)
    at_night = is_unused[:, steps.spare : 3 * steps.spare].sum(axis=1)
    at_end = is_unused[:, per_day - steps.spare : per_day].sum(axis=1)
    is_short = (unused_counts == steps.spare) & (np.maximum(at_night, at_end) == steps.spare)
    if is_short.sum() <= len(is_short) // _DAYS_PER_YEAR + 1:
        is_dropped[is_short] = is_unused[is_short]
    numbers = np.cumsum(~is_dropped, axis=1) + int(steps.times[0]) - 1
    counted = cells.rename(columns={steps.time_heading: "period"}).assign(period=numbers.ravel())
    return counted[~is_dropped.ravel()]


def _are_blank(cells: pd.DataFrame) -> pd.Series:
    """Mark the rows that hold nothing, which must not get a time from the headings."""
    is_blank = cells.isna() | cells.astype("str").apply(lambda column: column.str.strip() == "")
    return is_blank.all(axis=1)


def _numbered_steps(headings: list[str]) -> _StepColumns | None:
    """Find headings that count a day's hours, half hours or quarters, from 0 or 1."""
    number_of = {}
    for heading in headings:
        if match := _NUMBERED_HEADING.fullmatch(heading):
            number_of[heading] = int(match["number"])
    numbers = sorted(number_of.values())
    count = len(numbers)
    if count not in (24, 25, 48, 50, 96, 100):
        return None
    starts_at_0_or_1 = numbers[0] <= 1
    is_consecutive = numbers[-1] - numbers[0] == count - 1
    if not (starts_at_0_or_1 and is_consecutive):
        return None
    in_order = sorted(number_of, key=lambda heading: number_of[heading])
    return _StepColumns(in_order, numbers, "hour" if count <= 25 else "period", count % 24)


def _clock_steps(table: Table) -> _StepColumns | None:
    """Find headings that give the start, or the end, of every step of a day."""
    minute_of = {}
    for heading in table.headings:
        if match := _CLOCK_HEADING.fullmatch(heading):
            minute_of[heading] = _minute_of_day(match)
    if len(minute_of) < 24:
        return None
    step = _MINUTES_PER_DAY // len(minute_of)
    as_written = list(minute_of)
    first, last = as_written[0], as_written[-1]
    if minute_of[first] == step and minute_of[last] == 0:
        minute_of[last] = _MINUTES_PER_DAY  # 00:00 stands for 24:00

    minutes = sorted(minute_of.values())
    starts = list(range(0, _MINUTES_PER_DAY, step))
    ends = list(range(step, _MINUTES_PER_DAY + 1, step))
    if minutes not in (starts, ends):
        return None
    in_order = sorted(minute_of, key=lambda heading: minute_of[heading])
    start = in_order.index(first)
    if start > 0 and as_written == in_order[start:] + in_order[:start]:
        raise InputError(
            f"{table.label}: its days run from '{first}' past midnight to '{last}', so the date of "
            "some columns is not clear. Start each row at midnight, or give a row for each step."
        )
    return _StepColumns(in_order, clock_texts(minutes), "time")


def _minute_of_day(heading: re.Match[str]) -> int:
    hour = int(heading["hour"])
    if heading["half_day"]:
        hour = hour % 12 + (12 if heading["half_day"].lower() == "p" else 0)
    return 60 * hour + int(heading["minute"] or 0)


def _has_own_time_of_day(table: Table) -> bool:
    for pattern in (PART_HEADINGS["hour"], periods.HEADING):
        heading = table.heading_like(pattern)
        # A column headed "time" may hold just the dates.
        if heading and heading.lower() != "time" and table.cells[heading].nunique() > 1:
            return True
    return any(has_time_of_day(table.cells[heading]) for heading in table.headings)


def _is_daily_figure(cells: pd.Series) -> bool:
    """Tell whether a column holds numbers that are no part of a date, such as totals or peaks."""
    any_part = "|".join(PART_HEADINGS.values())
    if TIME_WORD.search(cells.name) or re.fullmatch(any_part, cells.name, re.IGNORECASE):
        return False
    texts = cells.astype("str")
    are_numbers = texts.str.fullmatch(_ANY_NUMBER, na=True).all()
    are_dates = texts.str.match(_DATE_OF_DIGITS, na=False).any()
    return bool(are_numbers and not are_dates)
