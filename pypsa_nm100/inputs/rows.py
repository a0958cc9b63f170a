"""From a table as it was saved to one row for each time of one series."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from pypsa_nm100.errors import InputError, suggest
from pypsa_nm100.inputs.publishers.known import Layout
from pypsa_nm100.inputs.tables.table import Table, tidy
from pypsa_nm100.inputs.times.stamps import Stamps

_HOUR_HEADING = re.compile(r"(?i)(?:he|hr|h|hour)?(?:[ _]?ending)?[ _]?(\d\d?)(?::00){0,2}")


def hours_as_rows(table: Table) -> Table:
    """A table with a row for each day and a column for each hour, turned into one with a row for each hour."""
    hours = {int(match[1]): name for name in table.cells if (match := _HOUR_HEADING.fullmatch(name))}
    if sorted(hours) not in (list(range(24)), list(range(1, 25))):
        return table
    # Numeric columns beside the hours are the day's totals or peaks.
    kept = [name for name, cells in table.cells.items() if name not in hours.values() and cells.dtype.kind != "f"]
    cells = table.cells[kept].iloc[np.arange(len(table.cells)).repeat(24)]
    values = table.cells[[hours[hour] for hour in sorted(hours)]].to_numpy().ravel()
    return replace(table, cells=cells.assign(hour=np.tile(sorted(hours), len(table.cells)), value=values))


def data_rows(table: Table, layout: Layout, columns: list[str]) -> tuple[Table, list[str]]:
    """Leave out blank rows, repeats of the header, and totals or notes below the table."""
    cells = table.cells
    times = cells[columns[0]]
    odd = times.isna()
    if times.dtype.kind not in "iuf":
        odd |= ~times.astype("str").str.contains(r"^\W*(?:[A-Za-z]{3,9}\W+){0,2}\d+(?:\W?[\dA-Z]|[.,]0*$|$)", na=False)
    if not odd.any():
        return table, []
    last_dated = cells.index[~odd][-1] if not odd.all() else 0
    drop, notes = [], []
    for line, row in cells[odd].iterrows():
        filled = {name: tidy(str(cell)) for name, cell in row.dropna().items() if str(cell).strip()}
        first = next(iter(filled.values()), "")
        if columns[0] in filled.values() and not all(name.startswith(cell) for name, cell in filled.items()):
            if layout.publisher != "Open-Meteo":  # its daily table follows the hourly one
                raise InputError(f"{table.place(line)}: a second table, with other headings. Give it its own file.")
            drop += list(cells.index[cells.index >= line])
            break
        if not filled or columns[0] in filled.values() or first.startswith("#"):
            drop.append(line)
        elif line > last_dated and not first[0].isdigit():
            drop.append(line)
            notes.append(f"{table.place(line)}: left out '{first[:30]}', which stands below the last time.")
    if (cells := cells.drop(index=drop)).empty:
        raise InputError(f"{table.label}: no row has a time in column '{columns[0]}'. Check `time_column`.")
    return replace(table, cells=cells), notes[:1]


def one_series(table: Table, layout: Layout, where: Mapping[str, str]) -> Table:
    """Keep the rows that `where` asks for, and make sure that one series is left."""
    if layout.publisher == "EIA API" and "type" in table.cells and table.cells["type"].nunique() > 1:
        where = {"type": "D", **where}
    cells = table.cells
    for column, value in where.items():
        found = cells[column].astype("str").str.strip()
        if not (wanted := found.str.casefold() == str(value).casefold()).any():
            cure = suggest(value, found.dropna().unique())
            raise InputError(f"{table.label}: no row has '{value}' in column '{column}'. {cure}")
        cells = cells[wanted]
    for column in cells:
        if column.lower() in layout.groups and len(found := cells[column].dropna().unique()) > 1:
            raise InputError(
                f"{table.label}: column '{column}' names {len(found)} series ({', '.join(map(str, found[:12]))}). "
                f'Pick one with `where: {{"{column}": {found[0]}}}`, or --where "{column}={found[0]}".'
            )
    return replace(table, cells=cells) if where else table


def at_finest_step(table: Table, stamps: Stamps) -> tuple[Table, Stamps]:
    """ENTSO-E's zones move from hours to quarters within a year. Repeat each long interval's power."""
    texts = table.cells[stamps.columns[0]].astype("str")
    ends = texts.str.extract(r" \d\d:(\d\d).* - \S+ \d\d:(\d\d)").to_numpy(dtype=float)
    minutes = (ends[:, 1] - ends[:, 0] - 1) % 60 + 1
    if np.isnan(minutes).any() or not np.ptp(minutes) or (minutes % minutes.min()).any():
        return table, stamps
    rows = np.arange(len(minutes)).repeat((minutes / minutes.min()).astype(int))
    into = (np.arange(len(rows)) - rows.searchsorted(rows)) * np.timedelta64(int(60 * minutes.min()), "s")
    offsets = None if stamps.offset_hours is None else stamps.offset_hours[rows]
    stamps = replace(stamps, wall=stamps.wall[rows] + into, offset_hours=offsets)
    return replace(table, cells=table.cells.iloc[rows]), stamps
