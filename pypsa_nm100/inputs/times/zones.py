"""Time zones, and the step from a wall clock to UTC across changes of daylight saving."""

from __future__ import annotations

import calendar
import datetime
import re
import zoneinfo
from typing import Any

import numpy as np
import pandas as pd

from pypsa_nm100.errors import InputError, suggest
from pypsa_nm100.model.arrays import Duration, Mask, Times

# A name that `parse_zone` knows, or an offset from UTC in hours.
ZoneName = str | float

HOUR = np.timedelta64(3600, "s")
DAY = 24 * HOUR

_UTC_HOURS = {"Z": 0, "UTC": 0, "GMT": 0}
_EUROPE_HOURS = {"WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3}
_US_STANDARD_HOURS = {"EST": -5, "CST": -6, "MST": -7, "PST": -8}
_US_DAYLIGHT_HOURS = {"EDT": -4, "CDT": -5, "MDT": -6, "PDT": -7}
# The offset from UTC that each abbreviation means in a stamp.
ZONE_HOURS = _UTC_HOURS | _EUROPE_HOURS | _US_STANDARD_HOURS | _US_DAYLIGHT_HOURS
# As the name of a whole file's zone, CET and its like follow daylight saving. These do not.
_FIXED_ZONE_HOURS = _UTC_HOURS | _US_STANDARD_HOURS

# A file with more faults than this is not looked through for a change of clocks.
_MOST_FAULTS_EXAMINED = 200


def hours(count: Any) -> Any:
    """Turn a number of hours, or an array of them, into durations in whole seconds."""
    return np.rint(np.multiply(count, 3600)).astype("timedelta64[s]")


def parse_zone(name: ZoneName) -> datetime.tzinfo:
    """Read an IANA name, which follows daylight saving, or a fixed offset: UTC-7, -7 or MST."""
    text = re.sub(r"(?i)^(utc|gmt)\s*(?=[-+])", "", str(name).strip())
    if text.upper() in _FIXED_ZONE_HOURS:
        offset = float(_FIXED_ZONE_HOURS[text.upper()])
    elif re.fullmatch(r"[-+]?\d\d?(\.\d+)?", text):
        offset = float(text)
    elif re.fullmatch(r"[-+]\d\d?:?\d\d", text):
        offset = offset_hours(text)
    else:
        try:
            return zoneinfo.ZoneInfo(text)
        except (KeyError, ValueError, OSError):
            raise _not_a_zone(name) from None
    if not -12 <= offset <= 14:
        raise _not_a_zone(name)
    return datetime.timezone(datetime.timedelta(hours=offset))


def _not_a_zone(name: ZoneName) -> InputError:
    cure = suggest(name, sorted(zoneinfo.available_timezones()))
    if not cure.startswith("Did you mean"):
        cure = "Give a name such as America/Denver, or an offset such as UTC-7."
    return InputError(f"'{name}' is not a time zone. {cure}")


def offset_hours(text: str) -> float:
    """Read a signed offset such as -7, +0530 or -07:00."""
    sign, digits = text[0], text[1:].replace(":", "")
    size = int(digits) if len(digits) <= 2 else int(digits[:-2]) + int(digits[-2:]) / 60
    return -size if sign == "-" else size


def offset_label(offset: float) -> str:
    """Write an offset in hours as ISO 8601 does: -07:00."""
    whole_hours, minutes = divmod(round(abs(offset) * 60), 60)
    sign = "-" if offset < 0 else "+"
    return f"{sign}{whole_hours:02d}:{minutes:02d}"


def standard_offset_hours(zone: datetime.tzinfo, year: int) -> float:
    """Find a zone's offset from UTC in winter, which is January or July."""
    offsets = [datetime.datetime(year, month, 15, tzinfo=zone).utcoffset() for month in (1, 7)]
    return min(offset.total_seconds() / 3600 for offset in offsets if offset is not None)


def usual_step(times: Times) -> Duration | None:
    """Find the commonest distance between neighbouring stamps. None if all are the same."""
    distances = np.diff(times)
    if len(distances) and distances[0] > np.timedelta64(0) and (distances == distances[0]).all():
        return np.timedelta64(distances[0])
    distinct, counts = np.unique(np.diff(np.unique(times)), return_counts=True)
    return np.timedelta64(distinct[counts.argmax()]) if len(distinct) else None


def starts_in_utc(wall: Times, lead: Duration, zone: datetime.tzinfo) -> Times:
    """Find when each interval starts, in UTC. NaT marks a time that the clock skipped.

    `lead` is the time from an interval's start to its stamp.
    """
    if isinstance(zone, datetime.timezone):  # a fixed offset, the same in any year
        return np.asarray(wall - lead - hours(standard_offset_hours(zone, 2000)))
    on_clock_of_start = _to_utc(wall - lead, zone)
    if not lead:
        return on_clock_of_start
    # Across a change of clocks, some publishers stamp an interval's end on the clock of its start
    # (ERCOT), and others on the clock at its end (EIA). ERCOT's older files do the one in autumn
    # and the other in spring. The right reading leaves no hole.
    on_clock_of_end = _to_utc(wall, zone) - lead
    mixed = np.where(np.isnat(on_clock_of_start), on_clock_of_end, on_clock_of_start)
    return min([on_clock_of_start, on_clock_of_end, mixed], key=_count_faults)


def _count_faults(times: Times) -> int:
    skipped = int(np.isnat(times).sum())
    repeated = len(times) - len(np.unique(times))
    return skipped + repeated


def _to_utc(wall: Times, zone: datetime.tzinfo) -> Times:
    index = pd.DatetimeIndex(wall)
    # Of a repeated time, the one that comes first in time is still on daylight saving.
    runs_forward = wall[0] <= wall[-1]
    is_summer: Mask = ~index.duplicated(keep="first" if runs_forward else "last")
    utc = index.tz_localize(zone, ambiguous=is_summer, nonexistent="NaT").tz_convert(None)
    return np.asarray(utc.to_numpy().astype("datetime64[s]"))


def clock_change(wall: Times, step: Duration) -> np.datetime64 | None:
    """Find a stamp at which an hour is skipped or repeated, in the way of daylight saving.

    That is early on a Sunday: skipped in March or April, or repeated in October or November.
    """
    if (np.diff(wall) == step).all():
        return None
    ordered = np.sort(wall)
    distances = np.diff(ordered)
    is_skip, is_repeat = distances == step + HOUR, distances == np.timedelta64(0)
    for row in np.flatnonzero(is_skip | is_repeat)[:_MOST_FAULTS_EXAMINED]:
        when = pd.Timestamp(ordered[row])
        months = (3, 4) if is_skip[row] else (10, 11)
        if when.day_of_week == calendar.SUNDAY and when.hour <= 3 and when.month in months:
            return np.datetime64(ordered[row])
    return None
