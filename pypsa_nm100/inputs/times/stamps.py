"""A table's time columns to wall-clock stamps, with any zone that the cells themselves state."""

from __future__ import annotations

import itertools
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.tables.table import TIME_WORD, Table, tidy
from pypsa_nm100.inputs.times import periods
from pypsa_nm100.model.arrays import Array, Mask, Times

Iso = tuple[Times, Array | None]
_MONTHS = {
    name: i + 1
    for i, name in enumerate(
        ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
    )
}
ZONE_HOURS = {
    "Z": 0,
    "UTC": 0,
    "GMT": 0,
    "WET": 0,
    "WEST": 1,
    "CET": 1,
    "CEST": 2,
    "EET": 2,
    "EEST": 3,
}
ZONE_HOURS |= {
    "EST": -5,
    "EDT": -4,
    "CST": -6,
    "CDT": -5,
    "MST": -7,
    "MDT": -6,
    "PST": -8,
    "PDT": -7,
}
_STAMP = re.compile(
    r"'?(?:[A-Za-z]{3,9},? )??"
    r"(?P<date>\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{1,2}[-/. ]*[A-Za-z]{3,9}[-/., ]+\d{2,4}"
    r"|[A-Za-z]{3,9}\.? \d{1,2},? \d{4}|\d{8})"
    r"(?:[T:,_ ]*(?P<hour>\d{1,2})(?:[:.]?(?P<minute>\d\d)(?::?(?P<second>\d\d(?:[.,]\d+)?))?)?H?)?"
    r" ?(?P<half>[AaPp])?(?(half)\.?[Mm]\.?)"
    r" ?\(?(?P<zone>[A-Z]{1,4})? ?(?P<offset>[-+]\d\d?(?::?\d\d)?)?\)?(?P<end> (?:-|to) .*)?"
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d(:\d\d){0,2}(?P<zone>Z|[-+][\d:]+)?")
_FIRST_YEAR, _END_YEAR, _DAY = 1800, 2300, np.timedelta64(86400, "s")
PARTS = {
    "year": r"year|yr|yyyy",
    "month": r"month|mo|mon|mm",
    "day": r"day|dy|dd",
    "hour": r"((opr|local|utc|delivery)[ _]?)?(hour|hr|he|hh|time)"
    r"([ _]?(end(ing|ed)?|beginning|number|of[ _]day))?( \(.*\))?",
    "minute": r"minute|min|mi",
}
_ENDING = re.compile(r"(?i)end(ed)?(\b|_)|ending|end(time|date)|(?<![a-z])he(?![a-z])")


@dataclass(frozen=True)
class Stamps:
    """`offset_hours` is each row's stated offset from UTC. `marks` is what the heading or cells imply.

    `elapsed` is for numbered periods: the time since midnight, which the wall clock need not show.
    """

    wall: Times
    offset_hours: Array | None
    columns: list[str]
    marks: str | None
    elapsed: Any = None


def heading_like(table: Table, pattern: str) -> str | None:
    return next((name for name in table.cells if re.fullmatch(pattern, name, re.IGNORECASE)), None)


def _looks_dated(cells: pd.Series) -> bool:
    filled = (cells.array[row] for row in range(min(50, len(cells))) if pd.notna(cells.array[row]))
    return cells.dtype.kind != "f" and any(
        _STAMP.fullmatch(tidy(str(cell))) for cell in itertools.islice(filled, 5)
    )


def has_time_of_day(cells: pd.Series) -> bool:
    rows = itertools.chain(range(min(25, len(cells))), range(0, len(cells), len(cells) // 25 + 1))
    matches = (_STAMP.fullmatch(tidy(str(cells.array[row]))) for row in rows)
    return any((clock := _clock(*match.groups()[1:-1])) and clock[0] for match in matches if match)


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


def read_stamps(
    table: Table, columns: list[str], date_order: str | None, iso: Iso | None
) -> Stamps:
    """`iso` is what `from_iso` made of the one time column."""
    cells, last = table.cells, table.cells[columns[-1]]
    if order := re.search(r"(?i)(m)m?[/.-]dd?[/.-]yy|dd?[/.-]mm?[/.-]yy", columns[0]):
        date_order = date_order or ("mdy" if order[1] else "dmy")
    # Hours ending are periods too, once a day has 25.
    numbered = len(columns) in (2, 4) and str(last.array[0]).strip().removesuffix(".0").isdigit()
    if numbered and (
        re.fullmatch(periods.HEADING, columns[-1], re.IGNORECASE)
        or pd.to_numeric(last, errors="coerce").max() == 25
    ):
        days, elapsed = (
            read_stamps(table, columns[:-1], date_order, None).wall,
            periods.since_midnight(table, columns[-1]),
        )
        return Stamps(days + elapsed, None, columns, "start", elapsed)
    marks = "end" if _ENDING.search(" ".join(columns)) or _ENDING.search(columns[-1]) else None
    if len(columns) > 2 and not _looks_dated(cells[columns[0]]):
        wall, hours = _from_parts(table, columns)
        offsets = None
    elif len(columns) == 1 and (quick := iso or _from_number(cells[columns[0]])):
        (wall, offsets), hours = quick, np.zeros(1)
    else:
        date, *clock = (
            cells[name].astype("str").fillna("").str.removesuffix(".0") for name in columns
        )
        digits = (
            4 if clock and clock[0].str.fullmatch(r"\d{3,4}").any() else 2
        )  # as in 2330, or 15 for 00:15
        texts = (
            date.str.removesuffix(" 00:00:00") + " " + clock[0].str.zfill(digits) if clock else date
        ).tolist()
        texts = (
            [f"{text}:{minute:0>2}" for text, minute in zip(texts, clock[1], strict=True)]
            if clock[1:]
            else texts
        )
        wall, hours, offsets, intervals = _from_text(table, columns[0], texts, date_order)
        marks = "start" if intervals else marks
    if (
        offsets is not None
        and np.ptp(offsets) > 1.5
        and not np.ptp((-3600 * offsets - wall.astype(int)).round() % 86400)
    ):
        offsets, marks = (
            None,
            "start",
        )  # intervals such as 13:00-14:00, whose ends look like offsets
    if (closing := _closing_midnights(wall)).any():
        wall, marks = wall + closing * _DAY, marks or "end"
    # Hours that run up to 24 and never show 0 can only mark the ends of intervals.
    if marks is None and hours.max() == 24 and hours.min() > 0:
        marks = "end"
    return Stamps(wall, offsets, columns, marks)


def _closing_midnights(wall: Times) -> Mask:
    """Rows at 00:00 that end the day whose date they bear, as 24:00 would."""
    closing = np.zeros(len(wall), dtype=bool)
    if len(wall) > 2 and (steps := np.diff(wall)).min() < -_DAY / 2:
        closing[2:] = (steps[1:] + _DAY == steps[:-1]) & (
            wall[2:] == wall[2:].astype("datetime64[D]")
        )
    # Where a day has a midnight at its start too, it was only listed twice.
    return closing & ~np.isin(wall, wall[~closing]) if closing.any() else closing


def _seconds(hours: Array) -> Any:
    return np.rint(hours * 3600).astype("timedelta64[s]")


def _days(year: Any, month: Any, day: Any) -> Times:
    """NaT where there is no such date."""
    first = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = first.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    valid = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == first)
    valid &= (year >= _FIRST_YEAR) & (year < _END_YEAR)
    return np.where(valid, days, np.datetime64("NaT")).astype("datetime64[s]")


def _from_parts(table: Table, columns: list[str]) -> tuple[Times, Array]:
    parts = [
        pd.to_numeric(table.cells[name], errors="coerce").to_numpy(dtype=float) for name in columns
    ]
    hours = np.zeros(len(parts[0])) + sum(
        part / per_hour for part, per_hour in zip(parts[3:], (1, 60), strict=False)
    )
    days = _days(*(np.nan_to_num(part, posinf=0, neginf=0).astype(np.int64) for part in parts[:3]))
    if (bad := np.isnat(days) | ~((hours >= 0) & (hours <= 24))).any():
        line = table.cells.index[bad.argmax()]
        found = ", ".join(f"{name} {table.cells.at[line, name]}" for name in columns)
        raise InputError(
            f"{table.place(line)}: {found} is not a date and time. Correct the row, or delete it."
        )
    return days + _seconds(hours), hours


def from_iso(cells: pd.Series) -> Iso | None:
    """Wall times and their offsets from UTC, if every cell is an ISO stamp written like the first."""
    if not (match := _ISO.fullmatch(str(cells.array[0]))):
        return None
    try:
        texts = pa.array(cells.array)
        if texts.null_count:
            return None
        utc = None
        if match["zone"]:
            if np.ptp(pa.compute.binary_length(texts).to_numpy()):
                return None
            utc = np.asarray(texts.cast(pa.timestamp("s", "UTC")))
            texts = pa.compute.utf8_slice_codeunits(texts, 0, match.start("zone"))
        wall = np.asarray(texts.cast(pa.timestamp("s")))
    except pa.ArrowException:
        return None
    if wall.min() < np.datetime64(str(_FIRST_YEAR)) or wall.max() >= np.datetime64(str(_END_YEAR)):
        return None
    return wall, None if utc is None else (wall - utc).astype(float) / 3600


def _from_number(cells: pd.Series) -> Iso | None:
    """Unix times, and spreadsheet day numbers."""
    if not len(cells) or not re.fullmatch(r"[\d.,eE+]+", str(cells.array[0]).strip()):
        return None
    numbers = pd.to_numeric(cells.astype("str").str.replace(",", "."), errors="coerce").to_numpy(
        dtype=float
    )
    low, high = numbers.min(), numbers.max()
    if low > 10_000 and high < 100_000 and np.any(numbers % 1):
        return np.datetime64("1899-12-30", "s") + 60 * np.rint(numbers * 1440).astype(
            "timedelta64[s]"
        ), None
    for per_second in (1, 1e3, 1e6, 1e9):
        if (
            low > 3e8 * per_second and high < 1.95e9 * per_second
        ):  # above this lie dates such as 2020010100
            return np.rint(numbers / per_second).astype("datetime64[s]"), np.zeros(len(numbers))
    return None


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


def offset_hours(text: str) -> float:
    """Hours from a signed offset such as -7, +0530 or -07:00."""
    digits = text[1:].replace(":", "")
    hours = int(digits) if len(digits) <= 2 else int(digits[:-2]) + int(digits[-2:]) / 60
    return -hours if text[0] == "-" else hours


def _read_dates(dates: list[str], order: str) -> Times:
    rows = []
    for date in dates:
        parts = re.findall(r"\d+|[A-Za-z]+", date)
        if len(parts) == 1:
            parts = [date[:4], date[4:6], date[6:]]
        elif len(parts[0]) < 4 or parts[0].isalpha():
            month_first = parts[0].isalpha() or (order == "mdy" and parts[1].isdigit())
            parts = [parts[2], *(parts[:2] if month_first else parts[1::-1])]
        year, month, day = (
            int(part) if part.isdigit() else _MONTHS.get(part[:3].lower(), 0) for part in parts
        )
        rows.append((year if year > 99 else year + (2000 if year < 70 else 1900), month, day))
    return _days(*np.array(rows, dtype=np.int64).T)
