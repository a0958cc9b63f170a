"""The one reader for data files: any known format in, rows on one time convention out."""

from __future__ import annotations

import hashlib
import re
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from pypsa_nm100 import limits
from pypsa_nm100.errors import InputError, quoted_list, suggest
from pypsa_nm100.inputs import rows
from pypsa_nm100.inputs.clock import place_in_time
from pypsa_nm100.inputs.hints import Hints
from pypsa_nm100.inputs.publishers.known import recognise
from pypsa_nm100.inputs.publishers.layout import Layout, Parsed
from pypsa_nm100.inputs.quantities import split_unit
from pypsa_nm100.inputs.sheets import several_sheets, tables_of_data
from pypsa_nm100.inputs.tables.containers import read_texts
from pypsa_nm100.inputs.tables.files import read_bytes
from pypsa_nm100.inputs.tables.table import Table, tidy
from pypsa_nm100.inputs.times import typical, unstamped, zones
from pypsa_nm100.inputs.times.days import one_day
from pypsa_nm100.inputs.times.days.in_columns import from_column_for_each_day
from pypsa_nm100.inputs.times.days.in_rows import from_row_for_each_day
from pypsa_nm100.inputs.times.headings import time_columns
from pypsa_nm100.inputs.times.machine import from_iso
from pypsa_nm100.inputs.times.stamps import Stamps, read_stamps
from pypsa_nm100.inputs.times.stated import stated_unit
from pypsa_nm100.model.arrays import Duration, Times


@dataclass(frozen=True)
class DataFile:
    """The rows as the file has them, and the start of each one's interval.

    `starts` is in UTC if `utc_offset_hours`, that of the file's standard time, is known. It is NaT
    for a row that stands for the hour skipped in spring. `notes` tell what was assumed or left out.
    """

    table: Table
    layout: Layout
    starts: Times
    step: Duration
    utc_offset_hours: float | None
    time_columns: list[str]
    sha256: str
    notes: tuple[str, ...]

    @property
    def step_hours(self) -> float:
        """The length of a step."""
        return float(self.step / zones.HOUR)

    def for_column(self, heading: str) -> DataFile:
        """Return the file with the times of one column, which may differ from the others'."""
        if heading not in self.layout.instants or self.layout.marks != "end":
            return self
        layout = replace(self.layout, marks="start", instants=())
        return replace(self, starts=self.starts + self.step, layout=layout)


class _Timed(NamedTuple):
    table: Table
    layout: Layout
    time_columns: list[str]


def read_file(path: Path, hints: Hints | None = None, data: bytes | None = None) -> DataFile:
    """Read a file of series. `data`, if given, stands for its content."""
    hints = hints or Hints()
    if data is None:
        data = read_bytes(path, limits.DATA_FILE_BYTES)

    sha256 = hashlib.sha256(data).hexdigest()
    sheets = tables_of_data(path, read_texts(path, data, hints.sheet, hints.encoding))
    if len(sheets) == 1:
        return _read_table(path, next(iter(sheets.values())), hints, sha256)
    try:
        parts = {name: _read_table(path, sheet, hints, sha256) for name, sheet in sheets.items()}
    except InputError as error:
        raise InputError(f"{several_sheets(path, sheets)} To read them all: {error}") from None
    return _joined(path, parts)


def _read_table(path: Path, parsed: Parsed, hints: Hints, sha256: str) -> DataFile:
    # Bring the table to one row for each step.
    table, layout = parsed
    where = {find_column(table, name): value for name, value in hints.where.items()}
    table = rows.matching(table, where)
    layout = recognise(table, layout)
    if hints.decimal:
        layout = replace(layout, decimal=hints.decimal)
    if layout.prepare:
        table = layout.prepare(table)
    table = from_column_for_each_day(table) or from_row_for_each_day(table)

    # Read its stamps. A column of nothing but ISO stamps shows that every row is one of data.
    table, layout, columns = _with_time_columns(path, table, layout, hints)
    iso = from_iso(table.cells[columns[0]]) if len(columns) == 1 else None
    left_out: list[str] = []
    if iso is None:
        table, left_out = rows.data_rows(table, layout, columns)
    stamps = read_stamps(table, columns, hints.date_order or layout.date_order, iso)
    if layout.has_publisher or not hints.merges_duplicates:
        rows.check_one_series(table, stamps)
    if layout.publisher == "ENTSO-E":
        table, stamps = rows.at_finest_step(table, stamps)

    # Place the rows in time.
    step = _step_of(table, stamps)
    starts, utc_offset_hours, layout = place_in_time(table, layout, stamps, step, hints)
    between = rows.between_steps(starts, step, layout)
    if between.any():
        left_out.append(
            f"{table.place_of_row(int(between.argmax()))}: left out {between.sum():,} readings, "
            "from here on, that lie between the regular steps."
        )
        table, starts = table.with_cells(table.cells[~between]), starts[~between]
    return DataFile(
        table=table,
        layout=layout,
        starts=starts,
        step=step,
        utc_offset_hours=utc_offset_hours,
        time_columns=columns,
        sha256=sha256,
        notes=(*layout.notes, *left_out),
    )


def _joined(path: Path, parts: dict[str, DataFile]) -> DataFile:
    """Make one file of sheets whose times follow on. Each row still knows its sheet."""
    names = sorted(parts, key=lambda name: np.nanmin(parts[name].starts))
    files = [parts[name] for name in names]
    for earlier, later in pairwise(files):
        apart = np.nanmin(later.starts) - np.nanmax(earlier.starts)
        are_alike = _conventions(earlier) == _conventions(later)
        if not (are_alike and zones.hours(0) <= apart <= zones.DAY + later.step):
            raise several_sheets(path, parts)
    cells = pd.concat(
        parts[name].table.cells.rename(index=lambda line, name=name: f"{line} of sheet '{name}'")
        for name in names
    )
    first = files[0]
    note = f"{path}: the sheets {quoted_list(names, 12)} follow on, and are read as one series."
    return replace(
        first,
        table=replace(first.table, label=str(path), cells=cells),
        starts=np.concatenate([file.starts for file in files]),
        notes=(note, *(note for file in files for note in file.notes)),
    )


def _conventions(file: DataFile) -> tuple[object, ...]:
    """List what sheets must share to be one series, beside their headings."""
    return file.step, file.utc_offset_hours, stated_unit(file.table), file.layout.units


def _with_time_columns(path: Path, table: Table, layout: Layout, hints: Hints) -> _Timed:
    """Find the columns of times. They are supplied where the table has no year, or no times."""
    dated = typical.with_year(table)
    if dated is not None:
        table = dated
        layout = replace(layout, typical=True).with_note(
            f"{table.label}: its dates have no year, so it is taken as a typical year."
        )
    preferred = layout.time_column
    if hints.time_column:
        preferred = re.escape(find_column(table, hints.time_column))
    columns = time_columns(table, preferred)
    if not (columns or hints.start or hints.step_minutes):
        of_one_day = one_day.with_date_of_title(table)
        if of_one_day is not None:
            date = of_one_day.cells.iat[0, 0]
            note = f"{table.label}: its rows are taken to be of {date}, the date in its title."
            return _Timed(of_one_day, layout.with_note(note), time_columns(of_one_day))
    if not columns:
        return _with_supplied_times(path, table, layout, hints)

    if hints.start or hints.step_minutes:
        raise InputError(
            f"{table.label}: it has times of its own. Remove `start` and `step_minutes`."
        )
    if layout.time_column and not re.fullmatch(layout.time_column, columns[0], re.IGNORECASE):
        layout = replace(layout, zone=None)  # the publisher's zone is that of its usual column
    return _Timed(table, layout, columns)


def _with_supplied_times(path: Path, table: Table, layout: Layout, hints: Hints) -> _Timed:
    table, layout = unstamped.without_margins(table), replace(layout, marks="start")
    if not (hints.start or hints.step_minutes):
        exported = unstamped.with_snapshots(path, table)
        if exported is not None:
            return _Timed(exported, layout, ["snapshot"])
    stamped = unstamped.with_stamps(table, hints.start, hints.step_minutes)
    notes = (*layout.notes, *stamped.notes)
    layout = replace(layout, typical=stamped.is_typical_year, notes=notes)
    return _Timed(stamped.table, layout, stamped.table.headings[:1])


def _step_of(table: Table, stamps: Stamps) -> Duration:
    step = zones.usual_step(stamps.wall)
    if step is None:
        raise InputError(
            f"{table.label}: all rows have one time, so the step is unknown. "
            "Give at least two times."
        )
    if step >= zones.DAY:
        raise InputError(
            f"{table.label}: the rows are daily or coarser ({step / zones.HOUR:g} hours apart), "
            "which hides day and night. Use hourly data; if the hour is in a column of its own, "
            "call that column `hour`."
        )
    return step


def find_column(table: Table, name: str) -> str:
    """Find the heading that `name` means. It may differ in case or spacing, or add a unit."""
    headings, letters = table.headings, _letters(name)
    matching = [heading for heading in headings if tidy(heading) == tidy(name)]
    if len(matching) != 1:
        matching = [heading for heading in headings if _letters(heading) == letters]
    if len(matching) != 1:
        matching = [each for each in headings if _letters(split_unit(each).words) == letters]
    if len(matching) != 1:
        cure = suggest(name, headings)
        if not name.isascii() and not "".join(headings).isascii():
            cure += " If those are garbled, give the file's `encoding` (--encoding)."
        raise InputError(f"{table.label}: no column '{name}'. {cure}")
    return matching[0]


def _letters(heading: str) -> str:
    return re.sub(r"[\W_]+", "", tidy(heading).casefold())


def missing_pages(files: list[DataFile]) -> list[str]:
    """Give a warning if these files are pages of a service's reply, and not all of them."""
    pages = [file.layout.page for file in files if file.layout.page]
    row_count = sum(page.rows for page in pages)
    whole_count = max((page.rows_in_all_pages for page in pages), default=0)
    if row_count >= whole_count:
        return []
    return [
        f"{files[0].table.label}: the reply has {row_count:,} of its {whole_count:,} rows, so the "
        "series is cut short. Add the other pages to `file`, or use `service: eia`."
    ]
