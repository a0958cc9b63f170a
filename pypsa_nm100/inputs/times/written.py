"""Stamps as people write them."""

from __future__ import annotations

import itertools
import re

import numpy as np
import pandas as pd

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.tables.table import Table, tidy
from pypsa_nm100.inputs.times.dates import _read_dates, _seconds
from pypsa_nm100.inputs.times.zones import ZONE_HOURS, offset_hours
from pypsa_nm100.model.arrays import Array, Times

_STAMP = re.compile(
    r"'?(?:[A-Za-z]{3,9},? )??"
    r"(?P<date>\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{1,2}[-/. ]*[A-Za-z]{3,9}[-/., ]+\d{2,4}"
    r"|[A-Za-z]{3,9}\.? \d{1,2},? \d{4}|\d{8})"
    r"(?:[T:,_ ]*(?P<hour>\d{1,2})(?:[:.]?(?P<minute>\d\d)(?::?(?P<second>\d\d(?:[.,]\d+)?))?)?H?)?"
    r" ?(?P<half>[AaPp])?(?(half)\.?[Mm]\.?)"
    r" ?\(?(?P<zone>[A-Z]{1,4})? ?(?P<offset>[-+]\d\d?(?::?\d\d)?)?\)?(?P<end> (?:-|to) .*)?"
)


def _looks_dated(cells: pd.Series) -> bool:
    filled = (cells.array[row] for row in range(min(50, len(cells))) if pd.notna(cells.array[row]))
    return cells.dtype.kind != "f" and any(
        _STAMP.fullmatch(tidy(str(cell))) for cell in itertools.islice(filled, 5)
    )


def has_time_of_day(cells: pd.Series) -> bool:
    rows = itertools.chain(range(min(25, len(cells))), range(0, len(cells), len(cells) // 25 + 1))
    matches = (_STAMP.fullmatch(tidy(str(cells.array[row]))) for row in rows)
    return any((clock := _clock(*match.groups()[1:-1])) and clock[0] for match in matches if match)


def _from_text(
    table: Table, column: str, texts: list[str], date_order: str | None
) -> tuple[Times, Array, Array | None, bool]:
    def refuse(row: int, problem: str) -> InputError:
        return InputError(
            f"{table.place(table.cells.index[row], column)}: '{texts[row].strip()[:50]}' {problem}"
        )

    not_a_time = "is not a date and time. Write it like 2020-01-31 13:00, or delete the row."
    if re.search(r"\d\s+to\s+\d", texts[0]):
        texts = [re.sub(r"\s+to\s+", " - ", text) for text in texts]
    dates, clocks, intervals = [], [], bool(re.search(r"\d:\d\d.* - ", texts[0]))
    # Dates and times of day repeat, so most rows are two look-ups.
    known_dates: set[str] = set()
    known_clocks: dict[str, tuple[float, float]] = {}
    for row, text in enumerate(texts):
        date, _, rest = (text := text.partition(" - ")[0] if intervals else text).partition(" ")
        if date not in known_dates or (clock := known_clocks.get(rest)) is None:
            if not (match := _STAMP.fullmatch(tidy(text))):
                raise refuse(row, not_a_time)
            if (clock := _clock(*match.groups()[1:-1])) is None:
                raise refuse(
                    row,
                    "has an hour or a zone that is not known. Write it like 2020-01-31 13:00-07:00.",
                )
            if match["date"] == date:
                known_dates.add(date)
                known_clocks[rest] = clock
            date = match["date"]
        dates.append(date)
        clocks.append(clock)
    hours, offsets = np.array(clocks).T
    if intervals and np.isnan(offsets).any():
        offsets[:] = np.nan  # ENTSO-E names the zone only around a change of clocks
    if (unzoned := np.isnan(offsets)).any() and not unzoned.all():
        odd = unzoned if unzoned.mean() < 0.5 else ~unzoned
        raise refuse(
            int(odd.argmax()),
            "differs from the other rows in stating a zone. State it in all or none.",
        )
    codes, unique = pd.factorize(np.array(dates, dtype=object))
    readings = {
        order: _read_dates(list(unique), order)[codes]
        for order in ([date_order] if date_order else ["mdy", "dmy"])
    }
    valid = {order: days for order, days in readings.items() if not np.isnat(days).any()}
    if not valid:
        raise refuse(
            int(min((np.isnat(days) for days in readings.values()), key=np.sum).argmax()),
            not_a_time,
        )
    if len(valid) == 2 and not np.array_equal(*valid.values()):
        # Read the wrong way round, consecutive days lie months apart.
        valid = {
            o: days
            for o, days in valid.items()
            if np.ptp(days) == np.timedelta64(len(unique) - 1, "D")
        }
        if len(valid) != 1:
            raise refuse(
                len(texts) - 1, "could be day-first or month-first. Set `date_order` to dmy or mdy."
            )
    wall = next(iter(valid.values())) + _seconds(hours)
    return wall, hours, None if unzoned.all() else offsets, intervals or " - " in texts[0]


def _clock(*groups: str | None) -> tuple[float, float] | None:
    """Hours since midnight and the offset from UTC (NaN if not stated), or None if they make no sense."""
    hour, minute, second, half, zone, offset = groups
    hours = int(hour or 0)
    if half:
        hours = hours % 12 + 12 * (half in "Pp") if hours <= 12 else 99
    time = hours + int(minute or 0) / 60 + float((second or "0").replace(",", ".")) / 3600
    if time > 24 or int(minute or 0) > 59 or zone not in (None, "DST", *ZONE_HOURS):
        return None
    return time, offset_hours(offset) if offset else ZONE_HOURS.get(zone or "", np.nan)
