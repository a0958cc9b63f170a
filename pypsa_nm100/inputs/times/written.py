"""Stamps as people write them, such as `Jan 31, 2020 1:00 PM EST` or `31.01.2020 13:00 - 14:00`.

pandas is not used for these. It does not read 24:00, and takes 01/02/2020 one way without a word.
"""

from __future__ import annotations

import itertools
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.tables.table import DATE_IN_PARTS, Table, tidy
from pypsa_nm100.inputs.times import zones
from pypsa_nm100.inputs.times.dates import read_dates
from pypsa_nm100.model.arrays import Array, Times

_STAMP = re.compile(
    r"'?(?:[A-Za-z]{3,9},? )??"  # a spreadsheet's quote, and the day of the week
    rf"(?P<date>{DATE_IN_PARTS}|\d{{8}})"  # or 20200131
    r"(?:[T:,_ ]*(?P<hour>\d{1,2})"
    r"(?:[:.]?(?P<minute>\d\d)(?::?(?P<second>\d\d(?:[.,]\d+)?))?)?[H時时시]?)?"
    r" ?(?P<half_day>[AaPp])?(?(half_day)\.?[Mm]\.?)"  # AM or p.m.
    r" ?\(?(?P<zone>[A-Z]{1,4})? ?(?P<offset>[-+]\d\d?(?::?\d\d)?)?\)?"  # MST, or (UTC-07:00)
    r"(?: (?:-|to) .*)?"  # the end of an interval
)
# Marks of daylight or standard time, such as AD and AS. They name no zone, and the order of the
# rows tells the two apart.
_DAYLIGHT_FLAG = re.compile(r"DST|[A-Z][DS]")
_NOT_A_TIME = "is not a date and time. Write it like 2020-01-31 13:00, or delete the row."


class Written(NamedTuple):
    """What a column of written stamps says.

    `hours_of_day` are as written, so they may reach 24. With `are_intervals`, each cell gives a
    start and an end, and `wall` has the start.
    """

    wall: Times
    hours_of_day: Array
    offset_hours: Array | None
    are_intervals: bool


class _Clock(NamedTuple):
    """The part of a stamp that follows its date. The offset from UTC is NaN if not stated."""

    hour_of_day: float
    offset_hours: float


class _BadStamp(Exception):
    def __init__(self, row: int, problem: str) -> None:
        self.row, self.problem = row, problem


def looks_dated(cells: pd.Series) -> bool:
    """Tell whether any of a column's first five filled cells is a stamp."""
    if cells.dtype.kind == "f":
        return False
    first_cells = (cells.array[row] for row in range(min(50, len(cells))))
    filled = itertools.islice(filter(pd.notna, first_cells), 5)
    return any(_STAMP.fullmatch(tidy(str(cell))) for cell in filled)


def has_time_of_day(cells: pd.Series) -> bool:
    """Tell whether a column has stamps other than midnight, going by a sample of its rows."""
    first_rows = range(min(25, len(cells)))
    spread_rows = range(0, len(cells), len(cells) // 25 + 1)
    for row in itertools.chain(first_rows, spread_rows):
        match = _STAMP.fullmatch(tidy(str(cells.array[row])))
        clock = _read_clock(match) if match else None
        if clock is not None and clock.hour_of_day > 0:
            return True
    return False


def from_texts(table: Table, column: str, texts: list[str], date_order: str | None) -> Written:
    """Read one text for each row of the table. `column` is named in messages."""
    if re.search(r"\d\s+to\s+\d", texts[0]):
        texts = [re.sub(r"\s+to\s+", " - ", text) for text in texts]
    has_end_times = bool(re.search(r"\d:\d\d.* - ", texts[0]))
    starts = [text.partition(" - ")[0] for text in texts] if has_end_times else texts
    try:
        dates, clocks = _dates_and_clocks(starts)
        hours_of_day = np.array([clock.hour_of_day for clock in clocks])
        offsets = np.array([clock.offset_hours for clock in clocks])
        # ENTSO-E's intervals name the zone only around a change of clocks.
        are_partly_zoned = has_end_times and np.isnan(offsets).any()
        offset_hours = None if are_partly_zoned else _all_or_none(offsets)
        days = _read_days(dates, date_order)
    except _BadStamp as bad:
        place = table.place_of_row(bad.row, column)
        raise InputError(f"{place}: '{texts[bad.row].strip()[:50]}' {bad.problem}") from None
    wall = days + zones.hours(hours_of_day)
    return Written(wall, hours_of_day, offset_hours, are_intervals=" - " in texts[0])


def _dates_and_clocks(texts: list[str]) -> tuple[list[str], list[_Clock]]:
    """Part each stamp into its date, still as text, and its clock."""
    dates, clocks = [], []
    # Dates and times of day repeat, so most rows are two look-ups and no parsing.
    known_dates: set[str] = set()
    known_clocks: dict[str, _Clock] = {}
    for row, text in enumerate(texts):
        first_word, _, rest = text.partition(" ")
        if first_word in known_dates and rest in known_clocks:
            dates.append(first_word)
            clocks.append(known_clocks[rest])
            continue
        match = _STAMP.fullmatch(tidy(text))
        if not match:
            raise _BadStamp(row, _NOT_A_TIME)
        clock = _read_clock(match)
        if clock is None:
            raise _BadStamp(
                row,
                "has an hour or a zone that is not known. Write it like 2020-01-31 13:00-07:00.",
            )
        if match["date"] == first_word:
            known_dates.add(first_word)
            known_clocks[rest] = clock
        dates.append(match["date"])
        clocks.append(clock)
    return dates, clocks


def _read_clock(stamp: re.Match[str]) -> _Clock | None:
    """Read a stamp's time of day and zone. None if they make no sense."""
    hour, minute = int(stamp["hour"] or 0), int(stamp["minute"] or 0)
    second = float((stamp["second"] or "0").replace(",", "."))
    if stamp["half_day"]:
        if hour > 12:
            return None
        hour = hour % 12 + (12 if stamp["half_day"] in "Pp" else 0)
    hour_of_day = hour + minute / 60 + second / 3600
    if hour_of_day > 24 or minute > 59:
        return None

    zone = stamp["zone"]
    if zone and zone not in zones.ZONE_HOURS and not _DAYLIGHT_FLAG.fullmatch(zone):
        return None
    if stamp["offset"]:
        return _Clock(hour_of_day, zones.offset_hours(stamp["offset"]))
    return _Clock(hour_of_day, zones.ZONE_HOURS.get(zone, np.nan))


def _all_or_none(offset_hours: Array) -> Array | None:
    """Return the offsets if every row states one, and None if no row does."""
    unstated = np.isnan(offset_hours)
    if unstated.all():
        return None
    if unstated.any():
        minority = unstated if unstated.mean() < 0.5 else ~unstated
        raise _BadStamp(
            int(minority.argmax()),
            "differs from the other rows in stating a zone. State it in all or none.",
        )
    return offset_hours


def _read_days(dates: list[str], date_order: str | None) -> Times:
    """Read the dates day-first and month-first, and keep the one reading that makes sense."""
    codes, distinct = pd.factorize(np.array(dates, dtype=object))
    orders = [date_order] if date_order else ["mdy", "dmy"]
    readings: list[Times] = [read_dates(list(distinct), order)[codes] for order in orders]
    valid = [days for days in readings if not np.isnat(days).any()]
    if not valid:
        best = min(readings, key=lambda days: np.isnat(days).sum())
        raise _BadStamp(int(np.isnat(best).argmax()), _NOT_A_TIME)
    if len(valid) == 1 or np.array_equal(valid[0], valid[1]):
        return valid[0]
    # Read the wrong way round, consecutive days lie months apart.
    consecutive = [days for days in valid if np.ptp(days) == np.timedelta64(len(distinct) - 1, "D")]
    if len(consecutive) != 1:
        raise _BadStamp(
            len(dates) - 1, "could be day-first or month-first. Set `date_order` to dmy or mdy."
        )
    return consecutive[0]
