"""A zone or a unit that a table states outside its values: in a heading, a title line or a column of its own."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.tables.table import Table
from pypsa_nm100.inputs.times.headings import heading_like
from pypsa_nm100.inputs.times.zones import ZONE_HOURS
from pypsa_nm100.model.arrays import Array

# Clocks that follow daylight saving.
_PREVAILING = {
    "America/New_York": r"ept|est.edt|eastern(?! standard)|\(et\)",
    "America/Chicago": r"cpt|cst.cdt|central(?! standard| europ)|\(ct\)",
    "America/Denver": r"mpt|mst.mdt|mountain(?! standard)|\(mt\)",
    "America/Los_Angeles": r"ppt|pst.pdt|pacific(?! standard|/)|\(pt\)",
    "Europe/Brussels": r"ces?t|central european",
    "Europe/London": r"gmt.bst|uk time",
    "Europe/Athens": r"ees?t",
}
_ZONE_LABEL, _UNIT_LABEL = r"time[ _]?zone|tz", r"(?:value.)?units?|uom"


def _zone_in(text: str) -> str | float | None:
    def word(pattern: str) -> re.Match[str] | None:
        return re.search(rf"(?i)(?<![a-z])(?:{pattern})(?![a-z])", text)

    if found := re.search(
        r"(?:Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific|US)/[\w/-]+", text
    ):
        return found[0]
    if found := word(r"(?:utc|gmt)\s*[-+]\d[\d:.]*"):
        return found[0]
    if name := next((name for name, pattern in _PREVAILING.items() if word(pattern)), None):
        return name
    if found := word(r"(eastern|central|mountain|pacific) standard"):
        return ZONE_HOURS[f"{found[1][0].upper()}ST"]
    return ZONE_HOURS[found[0].upper()] if (found := word(r"utc|gmt|[ecmp][sd]t")) else None


def _column(table: Table, label: str) -> pd.Series | None:
    name = heading_like(table, label)
    return None if name is None else table.cells[name].astype("str").str.strip()


def _texts(table: Table, label: str) -> list[str]:
    """What follows the label in a title line, or else the distinct values of the column that it heads."""
    titles = [re.match(rf"(?i)\W*(?:{label})\W+(.+)", " ".join(row)) for row in table.preamble]
    if found := [match[1] for match in titles if match]:
        return found[:1]
    return [] if (cells := _column(table, label)) is None else list(cells.dropna().unique())


def zone_in_heading(time_columns: list[str]) -> str | float | None:
    """UTC, perhaps with an offset, as in `GMTIntervalEnd` or `HourUTC`. No setting overrules it."""
    heading = re.sub(
        r"(?i)^(utc|gmt)(?=[a-z])|(?<=[a-z])(utc|gmt)(?![a-z])", r" \g<0> ", " ".join(time_columns)
    )
    return (
        _zone_in(heading) if re.search(r"(?i)(?<![a-z])(utc|gmt)(?![a-z]|.bst)", heading) else None
    )


def stated_zone(table: Table, time_columns: list[str]) -> str | float | None:
    after_interval = str(table.cells[time_columns[0]].array[0]).partition(" - ")[2]
    texts = [" ".join(time_columns), after_interval, *_texts(table, _ZONE_LABEL)]
    return next((zone for text in texts if text and (zone := _zone_in(text)) is not None), None)


def stated_offsets_hours(table: Table, time_columns: list[str]) -> Array | None:
    """Each row's offset from UTC, from a column of zones such as EST and EDT."""
    if (cells := _column(table, _ZONE_LABEL)) is None or _zone_in(
        " ".join(time_columns)
    ) is not None:
        return None
    offsets: Array = cells.map(ZONE_HOURS).to_numpy(dtype=float)
    return None if np.isnan(offsets).any() else offsets


def stated_unit(table: Table) -> str | None:
    if len(found := _texts(table, _UNIT_LABEL)) > 1:
        raise InputError(
            f"{table.label}: its rows are in several units ({', '.join(found[:5])}). Keep one, or pick it with `where`."
        )
    return found[0] if found and len(found[0]) < 20 else None
