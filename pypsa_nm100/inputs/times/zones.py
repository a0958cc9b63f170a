"""Wall-clock stamps to the one convention inside: the start of each interval, in UTC if the zone is known."""

from __future__ import annotations

import datetime
import re
import zoneinfo
from typing import Any

import numpy as np
import pandas as pd

from pypsa_nm100.errors import InputError, suggest
from pypsa_nm100.model.arrays import Mask, Times

HOUR = np.timedelta64(3600, "s")
_STANDARD_NAMES = ("Z", "UTC", "GMT", "EST", "CST", "MST", "PST")


def hours(count: Any) -> Any:
    return np.rint(np.multiply(count, 3600)).astype("timedelta64[s]")


def parse_zone(name: str | float) -> datetime.tzinfo:
    """An IANA name, which follows daylight saving, or a fixed offset such as UTC-7, -7 or MST."""
    text = re.sub(r"(?i)^(utc|gmt)\s*(?=[-+])", "", str(name).strip())
    if text.upper() in _STANDARD_NAMES:
        offset = float(ZONE_HOURS[text.upper()])
    elif re.fullmatch(r"[-+]?\d\d?(\.\d+)?", text):
        offset = float(text)
    elif re.fullmatch(r"[-+]\d\d?:?\d\d", text):
        offset = offset_hours(text)
    else:
        try:
            return zoneinfo.ZoneInfo(text)
        except (KeyError, ValueError, OSError):
            offset = np.nan
    if not -12 <= offset <= 14:
        cure = suggest(name, sorted(zoneinfo.available_timezones()))
        cure = (
            cure
            if cure.startswith("Did")
            else "Give a name such as America/Denver, or an offset such as UTC-7."
        )
        raise InputError(f"'{name}' is not a time zone. {cure}")
    return datetime.timezone(datetime.timedelta(hours=offset))


def standard_offset_hours(zone: datetime.tzinfo, year: int) -> float:
    offsets = (datetime.datetime(year, month, 15, tzinfo=zone).utcoffset() for month in (1, 7))
    return min(offset.total_seconds() / 3600 for offset in offsets if offset is not None)


def offset_label(offset: float) -> str:
    """As in ISO 8601: -07:00."""
    return "{}{:02d}:{:02d}".format(
        "-" if offset < 0 else "+", *divmod(round(abs(offset) * 60), 60)
    )


def usual_step(times: Times) -> Any:
    """The commonest distance between neighbouring stamps, or None if there is only one stamp."""
    distances = np.diff(times)
    if len(distances) and distances[0] > np.timedelta64(0) and (distances == distances[0]).all():
        return distances[0]
    found, counts = np.unique(np.diff(np.unique(times)), return_counts=True)
    return found[counts.argmax()] if len(found) else None


def starts_in_utc(wall: Times, lead: Any, zone: datetime.tzinfo) -> Times:
    """`lead` is the time from an interval's start to its stamp. NaT marks a time that the clock skipped."""
    if isinstance(zone, datetime.timezone):
        return np.asarray(wall - lead - hours(standard_offset_hours(zone, 2000)))
    # Across a clock change, some publishers stamp an interval's end on the clock of its start
    # (ERCOT), and others on the clock at its end (EIA). The right reading leaves no hole.
    readings = [_localise(wall - lead, zone), _localise(wall, zone) - lead][: 2 if lead else 1]
    if lead:  # ERCOT's older files do the one in autumn and the other in spring
        readings.append(np.where(np.isnat(readings[0]), readings[1], readings[0]))
    return min(
        readings, key=lambda found: int(np.isnat(found).sum()) + len(found) - len(np.unique(found))
    )


def _localise(wall: Times, zone: datetime.tzinfo) -> Times:
    index = pd.DatetimeIndex(wall)
    # Of a repeated time, the one that comes first in time is still on daylight saving.
    summer: Mask = ~index.duplicated(keep="first" if wall[0] <= wall[-1] else "last")
    utc = index.tz_localize(zone, ambiguous=summer, nonexistent="NaT").tz_convert(None)
    return np.asarray(utc.to_numpy().astype("datetime64[s]"))


def clock_change(wall: Times, step: Any) -> np.datetime64 | None:
    """A stamp at which a zoneless series skips or repeats an hour in the way that daylight saving does."""
    if (np.diff(wall) == step).all():
        return None
    ordered = np.sort(wall)
    distances = np.diff(ordered)
    for at in np.flatnonzero((distances == step + HOUR) | (distances == np.timedelta64(0)))[:200]:
        when = pd.Timestamp(ordered[at])
        months = (3, 4) if distances[at] else (10, 11)
        if when.day_of_week == 6 and when.hour <= 3 and when.month in months:
            return np.datetime64(ordered[at])
    return None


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


def offset_hours(text: str) -> float:
    """Hours from a signed offset such as -7, +0530 or -07:00."""
    digits = text[1:].replace(":", "")
    hours = int(digits) if len(digits) <= 2 else int(digits[:-2]) + int(digits[-2:]) / 60
    return -hours if text[0] == "-" else hours
