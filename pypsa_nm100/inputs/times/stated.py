"""A zone or a unit that a table states in a heading, a title line or a column of its own."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.tables.table import Table
from pypsa_nm100.inputs.times.zones import ZONE_HOURS, ZoneName
from pypsa_nm100.model.arrays import Array

_IANA_NAME = re.compile(
    r"(?:Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific|US)/[\w/-]+"
)
# The words for clocks that follow daylight saving.
_PREVAILING_TIMES = {
    "America/New_York": r"ept|est.edt|eastern(?! standard| europ)|\(et\)",
    "America/Chicago": r"cpt|cst.cdt|central(?! standard| europ)|\(ct\)",
    "America/Denver": r"mpt|mst.mdt|mountain(?! standard)|\(mt\)",
    "America/Los_Angeles": r"ppt|pst.pdt|pacific(?! standard|/)|\(pt\)",
    "Europe/Brussels": r"ces?t|central european",
    "Europe/London": r"gmt.bst|uk time",
    "Europe/Athens": r"ees?t|eastern european",
    "America/Halifax": r"atlantic( prevailing)? time",
    "America/Anchorage": r"alaska( prevailing)? time",
}
# Zones whose names hold those of others. They keep one offset all year.
_OTHER_STANDARD_HOURS = {
    "australian eastern standard": 10,
    "australian central standard": 9.5,
    "australian western standard": 8,
    "atlantic standard": -4,
    "india standard": 5.5,
    "china standard": 8,
    "japan standard": 9,
    "korea standard": 9,
    "greenwich mean|coordinated universal": 0,
}
# As in "Last day, in Pacific Time", or "All times are UTC". Nothing but a unit may follow.
_ZONE_IN_WORDS = re.compile(
    r"(?i)(?:(?P<words>(?:australian )?"
    r"\b(?:eastern|central|mountain|pacific|atlantic|alaska|western|india|china|japan|korea"
    r"|greenwich mean|coordinated universal)"
    r"(?: european| standard| prevailing)? time)(?: zone)?"
    r"|\b(?:times?|hours?|stamps?)(?: are| is)?(?: in)?[ :(]+"
    r"(?P<short>(?:utc|gmt)(?: ?[-+] ?\d[\d:]*|/bst)?|[ecmp][sp]t|ces?t))"
    r"\W*(?:(?:in )?[kmg]wh?\W*)?$"
)
# A title with these speaks of a time of printing, of office hours, or of another clock.
_OF_ANOTHER_CLOCK = re.compile(
    r"(?i)(?<![-+\d])(?<![-+] )\d\d?:\d\d|\d ?[ap]\.?m\b|daylight|\bdst\b|convert"
)
_STANDARD_TIMES = {"eastern": "EST", "central": "CST", "mountain": "MST", "pacific": "PST"}
# UTC or GMT at the start of a longer word, or at its end.
_JOINED_UTC = re.compile(r"(?i)^(utc|gmt)(?=[a-z])|(?<=[a-z])(utc|gmt)(?![a-z])")
_ZONE_LABEL = r"time[ _]?zone|tz"
_UNIT_LABEL = r"(?:value.)?units?|uom"
# A longer text after the word "unit" is a sentence.
_MOST_UNIT_CHARACTERS = 19


def zone_in_heading(time_columns: list[str]) -> ZoneName | None:
    """Find UTC, with any offset, as in `GMTIntervalEnd` or `HourUTC`. No setting overrules it."""
    heading = _JOINED_UTC.sub(r" \g<0> ", " ".join(time_columns))
    # "GMT/BST" is British time, not UTC.
    if not _find_word(r"(utc|gmt)(?!.bst)", heading):
        return None
    return _zone_in(heading)


def stated_zone(table: Table, time_columns: list[str]) -> ZoneName | None:
    """Find a zone in the time's heading, after the first interval, or under the label "zone"."""
    first_stamp = str(table.cells[time_columns[0]].array[0])
    _, _, interval_end = first_stamp.partition(" - ")
    for text in (" ".join(time_columns), interval_end, *_labelled_texts(table, _ZONE_LABEL)):
        zone = _zone_in(text) if text else None
        if zone is not None:
            return zone
    return None


def zone_in_title(table: Table) -> ZoneName | None:
    """Find the one zone that the lines above the header name, if they leave no doubt of it."""
    found = set()
    for row in table.preamble:
        line = " ".join(row)
        match = _ZONE_IN_WORDS.search(line)
        if match and not _OF_ANOTHER_CLOCK.search(line):
            found.add(_zone_in(match["words"] or match["short"].replace(" ", "")))
    found.discard(None)
    return found.pop() if len(found) == 1 else None


def stated_offsets_hours(table: Table, time_columns: list[str]) -> Array | None:
    """Read each row's offset from UTC from a column of zones, such as EST and EDT."""
    zones = _labelled_column(table, _ZONE_LABEL)
    if zones is None or _zone_in(" ".join(time_columns)) is not None:
        return None
    offsets: Array = zones.map(ZONE_HOURS).to_numpy(dtype=float)
    return None if np.isnan(offsets).any() else offsets


def stated_unit(table: Table) -> str | None:
    """Find the one unit that stands under the label "unit"."""
    units = _labelled_texts(table, _UNIT_LABEL)
    if len(units) > 1:
        raise InputError(
            f"{table.label}: its rows are in several units ({', '.join(units[:5])}). "
            "Keep one, or pick it with `where`."
        )
    if units and len(units[0]) <= _MOST_UNIT_CHARACTERS:
        return units[0]
    return None


def _zone_in(text: str) -> ZoneName | None:
    if match := _IANA_NAME.search(text):
        return match.group()
    if match := _find_word(r"(?:utc|gmt)\s*[-+]\d[\d:.]*", text):
        return match.group()
    for pattern, hours in _OTHER_STANDARD_HOURS.items():
        if _find_word(pattern, text):
            return hours
    if _find_word("australian", text):
        return None
    for name, pattern in _PREVAILING_TIMES.items():
        if _find_word(pattern, text):
            return name
    if match := _find_word(r"(?P<region>eastern|central|mountain|pacific) standard", text):
        return ZONE_HOURS[_STANDARD_TIMES[match["region"].lower()]]
    if match := _find_word(r"utc|gmt|[ecmp][sd]t", text):
        return ZONE_HOURS[match.group().upper()]
    return None


def _find_word(pattern: str, text: str) -> re.Match[str] | None:
    """Search in any case, for a match that no letter touches."""
    return re.search(rf"(?i)(?<![a-z])(?:{pattern})(?![a-z])", text)


def _labelled_column(table: Table, label: str) -> pd.Series | None:
    heading = table.heading_like(label)
    return None if heading is None else table.cells[heading].astype("str").str.strip()


def _labelled_texts(table: Table, label: str) -> list[str]:
    """List what follows the label in a title line, or else the values of the column it heads."""
    for row in table.preamble:
        if match := re.match(rf"(?i)\W*(?:{label})\W+(?P<text>.+)", " ".join(row)):
            return [match["text"]]
    cells = _labelled_column(table, label)
    return [] if cells is None else list(cells.dropna().unique())
