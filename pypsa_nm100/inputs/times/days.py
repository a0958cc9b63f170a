"""Days whose steps are spread over columns, brought to a row for each step with one time of day."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from pypsa_nm100.inputs.tables.table import TIME_WORD, Table
from pypsa_nm100.inputs.times import periods
from pypsa_nm100.inputs.times.headings import PARTS, heading_like
from pypsa_nm100.inputs.times.written import has_time_of_day

_NUMBERED = re.compile(r"(?i)(?:he|hr|hh?|hour|p|period|interval)?(?:[ _]?ending)?[ _]?(\d\d?)")
_CLOCK = re.compile(
    r"(?i)(?:he|hr|h|hour)?(?:[ _]?ending)?[ _]?(\d\d?)(?::(\d\d))?(?::00)? ?(?:([ap])m)?(?: ?- ?\d.*)?"
)
_DAY_MINUTES = 1440


def _clock_texts(minutes: list[int]) -> list[str]:
    return [f"{minute // 60:02}:{minute % 60:02}" for minute in minutes]


def _steps(headings: list[str]) -> tuple[str, dict[str, object]] | None:
    """The heading for the new column, and its value for each of the day's columns in order. None if there are none."""
    numbers = {name: int(match[1]) for name in headings if (match := _NUMBERED.fullmatch(name))}
    if (
        len(numbers) in (24, 48, 96)
        and np.ptp(list(numbers.values())) == len(numbers) - 1
        and min(numbers.values()) < 2
    ):
        return "hour" if len(numbers) == 24 else "period", dict(
            sorted(numbers.items(), key=lambda pair: pair[1])
        )
    minutes = {}
    for name in headings:
        if match := _CLOCK.fullmatch(name):
            hour = (
                int(match[1]) % 12 + 12 * (match[3].lower() == "p") if match[3] else int(match[1])
            )
            minutes[name] = 60 * hour + int(match[2] or 0)
    if len(minutes) < 24:
        return None
    names, step = list(minutes), _DAY_MINUTES // len(minutes)
    if (minutes[names[0]], minutes[names[-1]]) == (step, 0):
        minutes[names[-1]] = _DAY_MINUTES
    names.sort(key=minutes.__getitem__)
    found = [minutes[name] for name in names]
    if found not in (list(range(0, _DAY_MINUTES, step)), list(range(step, _DAY_MINUTES + 1, step))):
        return None
    return "time", dict(zip(names, _clock_texts(found), strict=True))


def steps_as_rows(table: Table) -> Table:
    """For a table with a row for each day and a column for each step. Any other is left as it is."""
    if len(table.headings) < 25 or not (found := _steps(table.headings)):
        return _with_clock(table)
    heading, steps = found
    others = table.cells.drop(columns=list(steps))
    dating = [
        name
        for name in others
        if TIME_WORD.search(name) or re.fullmatch("|".join(PARTS.values()), name, re.I)
    ]
    clocks = (
        heading_like(replace(table, cells=others), pattern)
        for pattern in (PARTS["hour"], periods.HEADING)
    )
    if any(
        name and others[name].nunique() > 1 and name.lower() != "time" for name in clocks
    ) or any(has_time_of_day(others[name]) for name in others):
        return table  # the numbers name places
    # Other numbers beside the steps are the day's totals or peaks.
    numeric = others.astype("str").apply(
        lambda cells: cells.str.fullmatch(r"[-\d ]*[.,]?[\d,]*", na=True).all()
    )
    kept = [
        name for name in others if name in dating or not numeric[name] or _is_dated(others[name])
    ]
    cells = others[kept].iloc[np.arange(len(others)).repeat(len(steps))]
    cells = cells.rename(columns={name: "date" for name in kept if name.lower() == heading})
    added = {
        heading: np.tile(list(steps.values()), len(others)),
        "value": table.cells[list(steps)].to_numpy().ravel(),
    }
    return replace(table, cells=cells.assign(**added))


def _is_dated(cells: pd.Series) -> bool:
    return bool(
        cells.astype("str").str.match(r"\d+-\d+-\d|(19|20)\d\d[01]\d[0-3]\d$", na=False).any()
    )


def _with_clock(table: Table) -> Table:
    """An hour's column beside one that numbers its quarters becomes a column of start times."""
    if not (part := heading_like(table, periods.HEADING)) or not (
        hour := heading_like(table, PARTS["hour"])
    ):
        return table
    hours, parts = (pd.to_numeric(table.cells[name], errors="coerce") for name in (hour, part))
    if (
        hours.isna().any()
        or parts.isna().any()
        or parts.min() != 1
        or parts.max() not in (2, 4, 6, 12)
    ):
        return table
    minutes = 60 * (hours - (hours.min() > 0)) + 60 / parts.max() * (parts - 1)
    cells = table.cells.drop(columns=[hour, part]).assign(
        time=_clock_texts(minutes.astype(int).tolist())
    )
    return replace(table, cells=cells)
