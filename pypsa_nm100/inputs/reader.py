"""The one reader for data files: any known format in, rows on one time convention out."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pypsa_nm100 import limits
from pypsa_nm100.errors import InputError, suggest
from pypsa_nm100.inputs import rows
from pypsa_nm100.inputs.publishers.known import Layout, recognise
from pypsa_nm100.inputs.publishers.special import WIND_RESOURCE, read_special
from pypsa_nm100.inputs.quantities import split_unit
from pypsa_nm100.inputs.tables.files import read_bytes, read_texts
from pypsa_nm100.inputs.tables.table import NoTable, Table, find_table, tidy
from pypsa_nm100.inputs.times import zones
from pypsa_nm100.inputs.times.stamps import Stamps, from_iso, read_stamps, time_columns
from pypsa_nm100.inputs.times.stated import stated_offsets_hours, stated_zone
from pypsa_nm100.model.spells import stamp
from pypsa_nm100.model.system import Times

TYPICAL_YEAR = 2001  # any year without 29 February


@dataclass(frozen=True)
class Hints:
    """What the user says about a file. `timezone` overrules a publisher's; `default_timezone` does not."""

    timezone: str | float | None = None
    default_timezone: str | float | None = None
    stamp: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    time_column: str | None = None
    sheet: str | None = None
    where: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class DataFile:
    """The rows as the file has them, and the start of each one's interval.

    `starts` is in UTC if `utc_offset_hours`, the file's standard time, is known. It is NaT for a row
    that stands for the hour skipped in spring.
    """

    table: Table
    layout: Layout
    starts: Times
    step: Any
    utc_offset_hours: float | None
    time_columns: list[str]
    sha256: str
    notes: tuple[str, ...]

    @property
    def step_hours(self) -> float:
        return float(self.step / zones.HOUR)


def find_column(table: Table, name: str) -> str:
    """The heading that `name` means: exactly, or else but for case, spacing and a bracketed unit."""

    def words(heading: str) -> str:
        return re.sub(r"[\W_]+", "", tidy(heading).casefold())

    headings = list(table.cells)
    for same in (tidy, words):
        if len(found := [heading for heading in headings if same(heading) == same(name)]) == 1:
            return str(found[0])
    if len(found := [heading for heading in headings if words(split_unit(heading)[0]) == words(name)]) == 1:
        return str(found[0])
    raise InputError(f"{table.label}: no column '{name}'. {suggest(name, headings)}")


def read_file(path: Path, hints: Hints | None = None, data: bytes | None = None) -> DataFile:
    """`data`, if given, stands for the file's content."""
    hints = hints or Hints()
    data = read_bytes(path, limits.DATA_FILE_BYTES) if data is None else data
    table, layout = _find(path, read_texts(path, data, hints.sheet))
    layout = replace(layout, decimal=hints.decimal or layout.decimal)
    preferred = re.escape(find_column(table, hints.time_column)) if hints.time_column else layout.time_column
    table = rows.hours_as_rows(table)
    columns = time_columns(table, preferred)
    if layout.time_column and not re.fullmatch(layout.time_column, columns[0], re.IGNORECASE):
        layout = replace(layout, zone=None)  # the publisher's zone is that of its usual column
    whole, iso = table, from_iso(table.cells[columns[0]])
    table, dropped = (table, []) if iso else rows.data_rows(table, layout, columns)
    table = rows.one_series(table, layout, {find_column(table, name): value for name, value in hints.where.items()})
    iso = iso if table is whole else from_iso(table.cells[columns[0]])
    stamps = read_stamps(table, columns, hints.date_order or layout.date_order, iso)
    if layout.publisher == "ENTSO-E":
        table, stamps = rows.at_finest_step(table, stamps)
    step = zones.usual_step(stamps.wall)
    if step is None:
        raise InputError(f"{table.label}: all rows have one time, so the step is unknown. Give at least two times.")
    if step >= 24 * zones.HOUR:
        raise InputError(
            f"{table.label}: the rows are daily or coarser ({step / zones.HOUR:g} hours apart), which hides "
            "day and night. Use hourly data; if the hour is in a column of its own, call that column `hour`."
        )
    starts, layout, offset = _starts(table, layout, stamps, step, hints)
    sha256 = hashlib.sha256(data).hexdigest()
    return DataFile(table, layout, starts, step, offset, columns, sha256, (*layout.notes, *dropped))


def _find(path: Path, texts: dict[str, str]) -> tuple[Table, Layout]:
    found, failure = {}, NoTable(f"{path}: the workbook has no sheets. Save it again.")
    for sheet, text in texts.items():
        label = f"{path} (sheet '{sheet}')" if sheet else str(path)
        try:
            found[sheet] = read_special(label, text) or ((table := find_table(label, text)), recognise(table))
        except NoTable as error:
            failure = error
    tables = {sheet: pair for sheet, pair in found.items() if len(pair[0].cells) > 1 or len(found) == 1}
    tables = {sheet: pair for sheet, pair in tables.items() if pair[1].publisher != "table"} or tables
    if len(tables) > 1:
        raise InputError(f"{path}: several sheets hold data ({', '.join(tables)}). Name one with `sheet`.")
    if not tables:
        raise failure
    return next(iter(tables.values()))


def _starts(
    table: Table, layout: Layout, stamps: Stamps, step: Any, hints: Hints
) -> tuple[Times, Layout, float | None]:
    wall = stamps.wall
    marks = hints.stamp or layout.marks or stamps.marks
    half_past = step == zones.HOUR and wall[0].astype("datetime64[m]").astype(int) % 60 == 30
    if marks == "sample" or (marks is None and len(stamps.columns) == 5):
        marks = "middle" if half_past else "start"
        layout = layout if half_past or not layout.marks else replace(layout, sun_minutes=0.0)
    lead = {"end": step, "middle": step // 2}.get(marks or "start", 0 * step)
    layout = replace(layout, marks=marks or "start")
    if layout.typical or _is_typical_year(wall - lead, step):
        wall, layout = _in_typical_year(wall - lead) + lead, replace(layout, typical=True)
    offsets = stamps.offset_hours
    if offsets is None and hints.timezone is None and layout.zone is None:
        offsets = stated_offsets_hours(table, stamps.columns)
    if offsets is not None:
        return wall - lead - zones.hours(offsets), layout, float(offsets.min())
    names = (hints.timezone, layout.zone, stated_zone(table, stamps.columns), hints.default_timezone)
    if (name := next((name for name in names if name is not None), None)) is None:
        if (change := zones.clock_change(wall, step)) is not None:
            raise InputError(
                f"{table.label}: an hour is skipped or repeated at {stamp(change)}, as under daylight saving. "
                "Set `timezone` (--timezone) to the file's zone, such as America/Denver."
            )
        return wall - lead, layout, None
    try:
        zone = zones.parse_zone(name)
    except InputError as error:
        raise InputError(f"{table.label}: {error} Set this file's `timezone`.") from None
    offset = zones.standard_offset_hours(zone, pd.Timestamp(wall[0]).year)
    if layout.typical or layout.publisher == WIND_RESOURCE:
        zone = zones.parse_zone(offset)
    starts = zones.starts_in_utc(wall, lead, zone)
    skipped = table.cells[np.isnat(starts)].drop(columns=stamps.columns) if np.isnat(starts).any() else None
    if skipped is not None and (filled := skipped.apply(pd.to_numeric, errors="coerce").dropna(how="all")).size:
        raise InputError(
            f"{table.place(filled.index[0])}: this time does not exist in {name}, whose clocks skip that hour. "
            f"If the file keeps standard time all year, set its `timezone` to UTC{offset:+g}."
        )
    return starts, layout, offset if layout.local_offset_hours is None else layout.local_offset_hours


def _is_typical_year(starts: Times, step: Any) -> bool:
    """One pass through the calendar, with the year jumping between months."""
    if len(starts) * step != 8760 * zones.HOUR or np.ptp(starts) < 8784 * zones.HOUR:
        return False
    return len(np.unique(_in_typical_year(starts))) == len(starts)


def _in_typical_year(starts: Times) -> Times:
    months = starts.astype("datetime64[M]")
    in_year = np.datetime64(str(TYPICAL_YEAR), "M") + months.astype(int) % 12
    return np.asarray(in_year.astype("datetime64[s]") + (starts - months))
