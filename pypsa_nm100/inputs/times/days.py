"""Reshape a table so that each row is one step, with its time of day in one column."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.tables.table import DATE_IN_PARTS, TIME_WORD, Table
from pypsa_nm100.inputs.times import periods
from pypsa_nm100.inputs.times.dates import is_date
from pypsa_nm100.inputs.times.headings import PART_HEADINGS, speaks_of_ends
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
# A heading such as 2020-01-31, perhaps with a weekday, a spreadsheet's midnight or a unit.
_DATE_HEADING = re.compile(
    rf"(?:[A-Za-z]{{3,9}},? )?(?P<date>{DATE_IN_PARTS})(?: 00:00:00)?[ *†]*(?P<unit>\(.*\))?"
)
_MINUTES_PER_DAY = 1440
_FEWEST_HOURS_A_DAY = 23
_MOST_HOURS_A_DAY = 25
_DAYS_PER_YEAR = 365


class _StepColumns(NamedTuple):
    """The columns of a day's steps in order, the time of each, and a heading for those times.

    The last `spare` columns are for the day on which the clocks go back.
    """

    headings: list[str]
    times: Sequence[int | str]
    time_heading: str
    spare: int = 0


def steps_as_rows(table: Table) -> Table:
    """Reshape a table that has a row or a column for each day, or one for the parts of each hour.

    Any other table is left as it is.
    """
    matches = filter(None, map(_DATE_HEADING.fullmatch, table.headings))
    dates = {match[0]: match for match in matches if is_date(match["date"])}
    for heading in table.headings if dates else []:
        if heading not in dates and (by_day := _from_column_for_each_day(table, dates, heading)):
            return by_day
    steps = None
    if len(table.headings) > 24:
        steps = _numbered_steps(table.headings) or _clock_steps(table)
    if steps is None:
        return _join_hour_and_part(table)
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


def _from_column_for_each_day(
    table: Table, dates: dict[str, re.Match[str]], time_heading: str
) -> Table | None:
    """Stack the columns that are headed by dates, if this other gives each row's time of day."""
    texts = table.cells[time_heading].astype("str").str.strip().str.removesuffix(".0")
    steps = texts.str.extract(r"(?i)^(?:he|hour|h)? ?(\d\d?(?::\d\d.*| ?[ap]m)?)$")[0].dropna()
    if len(steps) < _FEWEST_HOURS_A_DAY or steps.duplicated().any():
        return None
    refuse_day_past_midnight(table, steps)
    # A unit stands beside each date, or in the corner.
    units = {match["unit"] or "" for match in dates.values()} - {""}
    units = units or set(re.findall(r"[(\[][^()]*[)\]]$|(?i:^[kmg]wh?$)", time_heading))
    value_heading = f"value ({units.pop().strip('()[]')})" if len(units) == 1 else "value"
    name = "time"
    if steps.str.isdigit().all() and len(steps) > _MOST_HOURS_A_DAY:
        name = "period"
    elif speaks_of_ends(time_heading):
        name = "hour ending"
    cells = pd.DataFrame(
        {
            "date": np.repeat([match["date"] for match in dates.values()], len(steps)),
            name: np.tile(steps, len(dates)),
            value_heading: table.cells.loc[steps.index, list(dates)].to_numpy().ravel(order="F"),
        },
        index=np.tile(steps.index, len(dates)),
    )
    is_unused_25th = (cells[name] == "25") & ~(
        pd.to_numeric(cells[value_heading], errors="coerce") > 0
    )
    return table.with_cells(cells if name == "period" else cells[~is_unused_25th])


def refuse_day_past_midnight(table: Table, times: pd.Series) -> None:
    """Refuse a day whose times start again, as from 06:00 to 05:00. A last 00:00 is its end."""
    if times.str.contains(r"(?i)[ap]m").any():
        return
    hours = times.str.extract(r"^(\d+)")[0].astype(float).to_numpy()
    falls = np.flatnonzero(np.diff(hours[:-1]) < 0)
    if len(falls) == 1 and hours[-1] <= hours[0] + 1:
        raise InputError(
            f"{table.label}: its day runs from '{times.iloc[0]}' past midnight to "
            f"'{times.iloc[-1]}', so the date of some rows is not clear. Give each row its date."
        )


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
    return _StepColumns(in_order, _clock_texts(minutes), "time")


def _minute_of_day(heading: re.Match[str]) -> int:
    hour = int(heading["hour"])
    if heading["half_day"]:
        hour = hour % 12 + (12 if heading["half_day"].lower() == "p" else 0)
    return 60 * hour + int(heading["minute"] or 0)


def _clock_texts(minutes: list[int]) -> list[str]:
    return [f"{minute // 60:02}:{minute % 60:02}" for minute in minutes]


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


def _join_hour_and_part(table: Table) -> Table:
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
    return table.with_cells(cells.assign(time=_clock_texts(minutes.astype(int).tolist())))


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
