"""The one reader for data files: any known format in, rows on one time convention out."""

from __future__ import annotations

import hashlib
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from pypsa_nm100 import limits
from pypsa_nm100.errors import InputError, suggest
from pypsa_nm100.inputs import rows
from pypsa_nm100.inputs.clock import starts_of
from pypsa_nm100.inputs.hints import Hints
from pypsa_nm100.inputs.publishers.known import recognise
from pypsa_nm100.inputs.publishers.layout import Layout
from pypsa_nm100.inputs.quantities import split_unit
from pypsa_nm100.inputs.sheets import _find
from pypsa_nm100.inputs.tables.containers import read_texts
from pypsa_nm100.inputs.tables.files import read_bytes
from pypsa_nm100.inputs.tables.locating import find_table
from pypsa_nm100.inputs.tables.table import Table, tidy
from pypsa_nm100.inputs.times import days, typical, unstamped, zones
from pypsa_nm100.inputs.times.headings import time_columns
from pypsa_nm100.inputs.times.machine import from_iso
from pypsa_nm100.inputs.times.stamps import read_stamps
from pypsa_nm100.model.arrays import Times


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
    if (
        len(
            found := [
                heading for heading in headings if words(split_unit(heading)[0]) == words(name)
            ]
        )
        == 1
    ):
        return str(found[0])
    raise InputError(f"{table.label}: no column '{name}'. {suggest(name, headings)}")


def read_file(path: Path, hints: Hints | None = None, data: bytes | None = None) -> DataFile:
    """`data`, if given, stands for the file's content."""
    hints = hints or Hints()
    data = read_bytes(path, limits.DATA_FILE_BYTES) if data is None else data
    table, layout = _find(path, read_texts(path, data, hints.sheet))
    table = rows.chosen(
        table, {find_column(table, name): value for name, value in hints.where.items()}
    )
    layout = recognise(table, layout)
    layout = replace(layout, decimal=hints.decimal or layout.decimal)
    table = days.steps_as_rows(layout.prepare(table) if layout.prepare else table)
    table, layout, columns = _timed(path, table, layout, hints)
    iso = from_iso(table.cells[columns[0]]) if len(columns) == 1 else None
    table, dropped = (table, []) if iso else rows.data_rows(table, layout, columns)
    rows.check_one_series(table, layout)
    stamps = read_stamps(table, columns, hints.date_order or layout.date_order, iso)
    if layout.publisher == "ENTSO-E":
        table, stamps = rows.at_finest_step(table, stamps)
    step = zones.usual_step(stamps.wall)
    if step is None:
        raise InputError(
            f"{table.label}: all rows have one time, so the step is unknown. Give at least two times."
        )
    if step >= 24 * zones.HOUR:
        raise InputError(
            f"{table.label}: the rows are daily or coarser ({step / zones.HOUR:g} hours apart), which hides "
            "day and night. Use hourly data; if the hour is in a column of its own, call that column `hour`."
        )
    starts, layout, offset = starts_of(table, layout, stamps, step, hints)
    if (off := rows.off_the_grid(starts, step, layout)).any():
        where = table.place(table.cells.index[off][0])
        dropped.append(
            f"{where}: left out {off.sum():,} readings, from here on, that lie between the regular steps."
        )
        table, starts = replace(table, cells=table.cells[~off]), starts[~off]
    sha256 = hashlib.sha256(data).hexdigest()
    return DataFile(table, layout, starts, step, offset, columns, sha256, (*layout.notes, *dropped))


def _timed(
    path: Path, table: Table, layout: Layout, hints: Hints
) -> tuple[Table, Layout, list[str]]:
    """The columns of times, which are supplied where the table has no year or no times at all."""
    if dated := typical.with_year(table):
        note = f"{table.label}: its dates have no year, so it is taken as a typical year."
        table, layout = dated, replace(layout, typical=True, notes=(*layout.notes, note))
    preferred = (
        re.escape(find_column(table, hints.time_column))
        if hints.time_column
        else layout.time_column
    )
    if columns := time_columns(table, preferred):
        if hints.start or hints.step_minutes:
            raise InputError(
                f"{table.label}: it has times of its own. Remove `start` and `step_minutes`."
            )
        if layout.time_column and not re.fullmatch(layout.time_column, columns[0], re.IGNORECASE):
            layout = replace(layout, zone=None)  # the publisher's zone is that of its usual column
        return table, layout, columns
    table = _without_margins(table)
    if not (hints.start or hints.step_minutes) and (times := _snapshots(path, table)) is not None:
        cells = table.cells.drop(columns=table.headings[0]).assign(snapshot=times)
        return replace(table, cells=cells), replace(layout, marks="start"), ["snapshot"]
    table, is_typical, assumed = unstamped.with_stamps(table, hints.start, hints.step_minutes)
    notes = (*layout.notes, *filter(None, [assumed]))
    return (
        table,
        replace(layout, typical=is_typical, marks="start", notes=notes),
        table.headings[:1],
    )


def _without_margins(table: Table) -> Table:
    """Blank rows and totals at the end are no rows. A blank in between is a gap, unless the rest are whole."""
    filled = (
        table.cells.astype("str")
        .apply(lambda cells: cells.str.match(r"\W*\d", na=False))
        .any(axis=1)
        .to_numpy()
    )
    summed = (
        table.cells.iloc[:, 0]
        .astype("str")
        .str.match(r"(?i)total|sum|average|mean", na=False)
        .to_numpy()
    )
    if not (rows := np.flatnonzero(filled & ~summed)).size:
        raise InputError(
            f"{table.label}: no column holds times. Name the one that does with `time_column`."
        )
    packed = replace(table, cells=table.cells.iloc[rows])
    if (
        filled.mean() <= 0.5
        or not (len(rows) % 8760 and len(rows) % 8784)
        or unstamped.counters(packed)
    ):
        return packed
    return replace(table, cells=table.cells.iloc[: rows[-1] + 1])


def _snapshots(path: Path, table: Table) -> Any:
    """PyPSA numbers the rows of each series, and keeps their times in a file beside it."""
    beside = path.with_name("snapshots.csv")
    if not (
        re.fullmatch(r"\w+-\w+\.csv", path.name)
        and beside.is_file()
        and table.headings[0] in unstamped.counters(table)
    ):
        return None
    found = find_table(
        str(beside), read_texts(beside, read_bytes(beside, limits.DATA_FILE_BYTES))[""]
    )
    if not (columns := time_columns(found, None)):
        return None
    if len(found.cells) != len(table.cells):
        raise InputError(f"{table.label}: {beside} has another number of rows. Export both again.")
    return found.cells[columns[0]].to_numpy()


def missing_pages(files: list[DataFile]) -> list[str]:
    """A warning if these are pages of a reply, and not all of them."""
    pages = [file.layout.pages for file in files if file.layout.pages]
    rows, total = sum(own for own, _ in pages), max((whole for _, whole in pages), default=0)
    cure = "so the series is cut short. Add the other pages to `file`, or use `service: eia`."
    return [f"{files[0].table.label}: the reply has {rows:,} of its {total:,} rows, {cure}"] * (
        rows < total
    )
