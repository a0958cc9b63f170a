"""From a table's stamps to the start of each interval: what they mark, and on whose clock."""

from __future__ import annotations

import datetime
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.hints import Hints
from pypsa_nm100.inputs.publishers.layout import Layout
from pypsa_nm100.inputs.tables.table import Table
from pypsa_nm100.inputs.times import zones
from pypsa_nm100.inputs.times.stamps import Stamps
from pypsa_nm100.inputs.times.stated import (
    stated_offsets_hours,
    stated_zone,
    zone_in_heading,
    zone_in_title,
)
from pypsa_nm100.inputs.times.typical import in_typical_year, is_typical_year
from pypsa_nm100.model.arrays import Duration, Times
from pypsa_nm100.model.spells import stamp


class UnknownZone(InputError):
    """The scenario's zone cannot stand in for this file's."""


class Placed(NamedTuple):
    """A table's rows, placed in time.

    `starts` are in UTC if `utc_offset_hours`, that of the file's standard time, is known.
    `layout` now holds what was found out on the way.
    """

    starts: Times
    utc_offset_hours: float | None
    layout: Layout


def place_in_time(
    table: Table, layout: Layout, stamps: Stamps, step: Duration, hints: Hints
) -> Placed:
    """Find the start of each row's interval."""
    layout = _with_marks(table, layout, stamps, step, hints)
    # The lead is the time from an interval's start to its stamp.
    lead = {"start": 0 * step, "middle": step // 2, "end": step}[str(layout.marks)]
    wall = stamps.wall
    if layout.typical or is_typical_year(wall - lead, step):
        wall = in_typical_year(wall - lead) + lead
        layout = replace(layout, typical=True)

    offsets = stamps.offset_hours
    if offsets is None and hints.timezone is None and layout.zone is None:
        offsets = stated_offsets_hours(table, stamps.columns)
    if offsets is not None:
        return Placed(wall - lead - zones.hours(offsets), float(offsets.min()), layout)

    name, layout = _choose_zone(table, layout, stamps, hints)
    if name is None:
        _refuse_change_of_clocks(table, stamps, step)
        return Placed(wall - lead, None, layout)
    zone = _parse_zone(table, name)
    offset = zones.standard_offset_hours(zone, pd.Timestamp(wall[0]).year)
    if layout.typical or layout.standard_time:
        zone = zones.parse_zone(offset)
    if stamps.elapsed is None:
        starts = zones.starts_in_utc(wall, lead, zone)
    else:
        # Only the midnight is on the wall clock. The periods count on from there.
        starts = zones.starts_in_utc(wall - stamps.elapsed, lead, zone) + stamps.elapsed

    line = _first_value_in_skipped_hour(table, stamps, starts)
    if line is not None:
        raise InputError(
            f"{table.place(line)}: this time does not exist in {name}, whose clocks skip that "
            f"hour. If the file keeps standard time all year, set its `timezone` to UTC{offset:+g}."
        )
    if layout.local_offset_hours is not None:
        offset = layout.local_offset_hours
    return Placed(starts, offset, layout)


def _with_marks(
    table: Table, layout: Layout, stamps: Stamps, step: Duration, hints: Hints
) -> Layout:
    """Settle whether the stamps mark the start, the middle or the end of their intervals."""
    if stamps.elapsed is not None:
        return replace(layout, marks="start")
    marks = hints.stamp or layout.marks or stamps.marks

    first_minute = pd.Timestamp(stamps.wall[0]).minute
    hourly_at_half_past = step == zones.HOUR and first_minute == 30
    has_column_of_minutes = len(stamps.columns) == 5  # after the year, month, day and hour
    if hourly_at_half_past and (marks == "sample" or (marks is None and has_column_of_minutes)):
        return replace(layout, marks="middle")
    if marks == "sample":
        return replace(layout, marks="start", sun_minutes=0.0)

    starts_a_step_late = _time_of_day(stamps.wall.min()) == step
    ends_at_midnight = _time_of_day(stamps.wall.max()) == np.timedelta64(0)
    if marks is None and starts_a_step_late and ends_at_midnight:
        return replace(layout, marks="end").with_note(
            f"{table.label}: its days run from a step past midnight to midnight, so stamps are "
            "taken as ends."
        )
    return replace(layout, marks=marks or "start")


def _time_of_day(time: np.datetime64) -> Duration:
    return np.timedelta64(time - time.astype("datetime64[D]"))


def _choose_zone(
    table: Table, layout: Layout, stamps: Stamps, hints: Hints
) -> tuple[zones.ZoneName | None, Layout]:
    """Take the zone from the most trusted place that names one. The layout may gain a note."""
    if layout.unknown_zone and hints.timezone is None:
        raise UnknownZone(
            f"{table.label}: it does not say whether its rows are in UTC or in local time. Set "
            "this file's own `timezone` (--timezone): UTC, unless local time was asked for when "
            "it was downloaded."
        )
    in_heading = zone_in_heading(stamps.columns)
    if in_heading is not None and hints.timezone not in (None, "UTC", in_heading):
        layout = layout.with_note(
            f"{table.label}: the heading '{stamps.columns[0]}' states its zone, so `timezone` is "
            "not used."
        )
    in_table = stated_zone(table, stamps.columns)
    for name in (in_heading, hints.timezone, layout.zone, in_table):
        if name is not None:
            return name, layout
    in_title = zone_in_title(table)
    if in_title is None:
        return hints.default_timezone, layout
    zone = _parse_zone(table, in_title)
    if hints.default_timezone is not None and zone != _parse_zone(table, hints.default_timezone):
        layout = layout.with_note(
            f"{table.label}: its title gives its zone as {zone}, so the scenario's "
            f"{hints.default_timezone} is not used for it. Its own `timezone` overrules that."
        )
    return in_title, layout


def _parse_zone(table: Table, name: zones.ZoneName) -> datetime.tzinfo:
    try:
        return zones.parse_zone(name)
    except InputError as error:
        raise InputError(f"{table.label}: {error} Set this file's `timezone`.") from None


def _first_value_in_skipped_hour(table: Table, stamps: Stamps, starts: Times) -> int | None:
    """Find the line of a value at a time that the clock skipped. An empty row there is harmless."""
    skipped = np.isnat(starts)
    if not skipped.any():
        return None
    cells = table.cells[skipped].drop(columns=stamps.columns)
    filled = cells.apply(pd.to_numeric, errors="coerce").dropna(how="all")
    return int(filled.index[0]) if filled.size else None


def _refuse_change_of_clocks(table: Table, stamps: Stamps, step: Duration) -> None:
    """Refuse a table with no known zone whose stamps show daylight saving."""
    change = zones.clock_change(stamps.wall, step)
    if stamps.elapsed is not None and stamps.elapsed.max() >= zones.DAY:  # a day of 25 hours
        change = stamps.wall[stamps.elapsed.argmax()] - stamps.elapsed.max()
    if change is not None:
        raise InputError(
            f"{table.label}: an hour is skipped or repeated at {stamp(change)}, as under daylight "
            "saving. Set `timezone` (--timezone) to the file's zone, such as America/Denver."
        )
