"""What a publisher's files leave unsaid, and helpers to find what they say in their preamble."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from pypsa_nm100.inputs.quantities import Quantity
from pypsa_nm100.inputs.tables.table import Table


@dataclass(frozen=True)
class Layout:
    """How to read one table. Patterns match a whole heading, in any case.

    marks: what a stamp marks; `sample` is the middle of an hour, or the start of a shorter step.
    sun_minutes: when irradiance holds, counted from the interval's start, if not at its middle.
    values: the headings that hold the main series, best first.
    groups: headings whose values tell several series apart, such as a region.
    units: units that the headings omit, by quantity or by heading, or under `power`.
    weather: what headings hold, where the general rules cannot tell.
    prepare: brings the table into a shape that the general rules can read.
    standard_time: its clock never follows daylight saving. unknown_zone: only the user can say what it is.
    extra_rows: there are readings between the regular ones. pages: the rows in this reply, and in all its pages.
    """

    publisher: str = "table"
    time_column: str | None = None
    marks: str | None = None
    zone: str | float | None = None
    local_offset_hours: float | None = None
    date_order: str | None = None
    decimal: str | None = None
    typical: bool = False
    missing: tuple[float, ...] = ()
    values: tuple[str, ...] = ()
    groups: tuple[str, ...] = ()
    units: dict[str, str] = field(default_factory=dict)
    latitude: float | None = None
    longitude: float | None = None
    elevation_m: float | None = None
    wind_height_m: float | None = None
    sun_minutes: float | None = None
    rated: float | None = None
    notes: tuple[str, ...] = ()
    weather: dict[str, Quantity] = field(default_factory=dict)
    prepare: Callable[[Table], Table] | None = None
    standard_time: bool = False
    unknown_zone: bool = False
    extra_rows: bool = False
    pages: tuple[int, int] | None = None
    credit: str | None = None


def number(text: Any) -> float | None:
    try:
        return float(str(text).replace(",", "."))
    except ValueError:
        return None


def has(table: Table, *patterns: str) -> bool:
    return _has(tuple(table.headings), patterns)


@lru_cache(maxsize=256)  # a scenario's many files share their headings
def _has(headings: tuple[str, ...], patterns: tuple[str, ...]) -> bool:
    lines = "\n".join(headings)
    lines = "\n".join((lines, lines.replace("_", " "), lines.replace(" ", "_")))
    return all(re.search(rf"(?im)^(?:{pattern})$", lines) for pattern in patterns)


def respelled(table: Table, names: Iterable[str]) -> Table:
    """With the publisher's own spelling for headings that differ from it only in case or spacing."""

    def letters(name: str) -> str:
        return re.sub(r"[ _]", "", name.lower())

    own = {letters(name): name for name in names if name not in table.headings}
    changed = {
        own[letters(heading)]: heading for heading in table.headings if letters(heading) in own
    }
    renamed = {heading: name for name, heading in changed.items()}
    return replace(table, cells=table.cells.rename(columns=renamed)) if renamed else table


def above(table: Table) -> str:
    return "\n".join(", ".join(row) for row in table.preamble)


def search(table: Table, pattern: str) -> float | None:
    match = re.search(pattern + r"\W*?(-?\d+(?:[.,]\d+)?)", above(table), re.IGNORECASE)
    return number(match[1]) if match else None


def fields(table: Table) -> dict[str, str]:
    """The preamble's values by name, in lower case with no spaces. They come in pairs, or as names above values."""
    found: dict[str, str] = {}
    for row, below in pairwise([*filter(None, table.preamble), list[str]()]):
        stacked = (
            len(row) > 2 and all(number(cell) is None for cell in row) and any(map(number, below))
        )
        for name, value in (
            zip(row, below, strict=False)
            if stacked
            else zip(row[::2], [*row[1::2], ""], strict=False)
        ):
            found.setdefault(re.sub(r"[\s_:]", "", name.lower()), value)
    return found


def place_in(stated: dict[str, str]) -> dict[str, Any]:
    """A layout's place, from `fields`."""
    names = {
        "latitude": ("latitude", "lat"),
        "longitude": ("longitude", "lon"),
        "elevation_m": ("elevation", "elev"),
    }
    return {
        key: number(stated.get(long, stated.get(short))) for key, (long, short) in names.items()
    }


def timed_table(label: str, times: Any, cells: pd.DataFrame, first_line: int) -> Table:
    cells = cells.reset_index(drop=True)
    cells.insert(0, "time", np.datetime_as_string(np.asarray(times, dtype="datetime64[m]")))
    return Table(label, cells.set_axis(cells.index + first_line), [])
