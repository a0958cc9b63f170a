"""From a table's stamps to the start of each interval: what they mark, and whose clock they are on."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.hints import Hints
from pypsa_nm100.inputs.publishers.layout import Layout
from pypsa_nm100.inputs.tables.table import Table
from pypsa_nm100.inputs.times import zones
from pypsa_nm100.inputs.times.stamps import Stamps
from pypsa_nm100.inputs.times.stated import stated_offsets_hours, stated_zone, zone_in_heading
from pypsa_nm100.inputs.times.typical import in_typical_year, is_typical_year
from pypsa_nm100.model.arrays import Times
from pypsa_nm100.model.spells import stamp

_DAY = 24 * zones.HOUR


class UnknownZone(InputError):
    """The scenario's zone cannot stand in for this file's."""


def _lead(
    table: Table, layout: Layout, stamps: Stamps, step: Any, hints: Hints
) -> tuple[Any, Layout]:
    """The time from an interval's start to its stamp."""
    wall, notes = stamps.wall, layout.notes
    marks = "start" if stamps.elapsed is not None else hints.stamp or layout.marks or stamps.marks
    half_past = step == zones.HOUR and wall[0].astype("datetime64[m]").astype(int) % 60 == 30
    if marks == "sample" or (marks is None and len(stamps.columns) == 5 and half_past):
        layout = layout if half_past or not layout.marks else replace(layout, sun_minutes=0.0)
        marks = "middle" if half_past else "start"
    first, last = (time - time.astype("datetime64[D]") for time in (wall.min(), wall.max()))
    if marks is None and (first, last) == (step, 0 * step):
        marks = "end"
        notes += (
            f"{table.label}: its days run from a step past midnight to midnight, so stamps are taken as ends.",
        )
    lead = {"end": step, "middle": step // 2}.get(marks or "start", 0 * step)
    return lead, replace(layout, marks=marks or "start", notes=notes)


def starts_of(
    table: Table, layout: Layout, stamps: Stamps, step: Any, hints: Hints
) -> tuple[Times, Layout, float | None]:
    """Also the layout with what was found out, and the offset of the file's standard time if that is known."""
    wall, (lead, layout) = stamps.wall, _lead(table, layout, stamps, step, hints)
    if layout.typical or is_typical_year(wall - lead, step):
        wall, layout = in_typical_year(wall - lead) + lead, replace(layout, typical=True)
    offsets = stamps.offset_hours
    if offsets is None and hints.timezone is None and layout.zone is None:
        offsets = stated_offsets_hours(table, stamps.columns)
    if offsets is not None:
        return wall - lead - zones.hours(offsets), layout, float(offsets.min())
    if layout.unknown_zone and hints.timezone is None:
        raise UnknownZone(
            f"{table.label}: it does not say whether its rows are in UTC or in local time. Set this file's own "
            "`timezone` (--timezone): UTC, unless local time was asked for when it was downloaded."
        )
    headed = zone_in_heading(stamps.columns)
    if headed is not None and hints.timezone not in (None, "UTC", headed):
        note = f"{table.label}: the heading '{stamps.columns[0]}' states its zone, so `timezone` is not used."
        layout = replace(layout, notes=(*layout.notes, note))
    names = (
        headed,
        hints.timezone,
        layout.zone,
        stated_zone(table, stamps.columns),
        hints.default_timezone,
    )
    if (name := next((name for name in names if name is not None), None)) is None:
        _check_no_change(table, stamps, step)
        return wall - lead, layout, None
    try:
        zone = zones.parse_zone(name)
    except InputError as error:
        raise InputError(f"{table.label}: {error} Set this file's `timezone`.") from None
    offset = zones.standard_offset_hours(zone, pd.Timestamp(wall[0]).year)
    if layout.typical or layout.standard_time:
        zone = zones.parse_zone(offset)
    if stamps.elapsed is None:
        starts = zones.starts_in_utc(wall, lead, zone)
    else:
        starts = zones.starts_in_utc(wall - stamps.elapsed, lead, zone) + stamps.elapsed
    skipped = (
        table.cells[np.isnat(starts)].drop(columns=stamps.columns)
        if np.isnat(starts).any()
        else None
    )
    if (
        skipped is not None
        and (filled := skipped.apply(pd.to_numeric, errors="coerce").dropna(how="all")).size
    ):
        raise InputError(
            f"{table.place(filled.index[0])}: this time does not exist in {name}, whose clocks skip that hour. "
            f"If the file keeps standard time all year, set its `timezone` to UTC{offset:+g}."
        )
    return (
        starts,
        layout,
        offset if layout.local_offset_hours is None else layout.local_offset_hours,
    )


def _check_no_change(table: Table, stamps: Stamps, step: Any) -> None:
    change = zones.clock_change(stamps.wall, step)
    if stamps.elapsed is not None and stamps.elapsed.max() >= _DAY:
        change = stamps.wall[stamps.elapsed.argmax()] - stamps.elapsed.max()
    if change is not None:
        raise InputError(
            f"{table.label}: an hour is skipped or repeated at {stamp(change)}, as under daylight saving. "
            "Set `timezone` (--timezone) to the file's zone, such as America/Denver."
        )
