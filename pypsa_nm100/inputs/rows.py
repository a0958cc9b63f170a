"""From a table as it was saved to one row for each time of one series."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from pypsa_nm100.errors import InputError, suggest
from pypsa_nm100.inputs.publishers.layout import Layout
from pypsa_nm100.inputs.tables.table import TIME_WORD, Table, tidy
from pypsa_nm100.inputs.times.stamps import Stamps
from pypsa_nm100.model.arrays import Mask, Times

_DATED = re.compile(
    r"(?i)\W*(?:\d|jan|feb|mar|apr|ma[yi]|ju[nl]|aug|sep|o[ck]t|nov|de[cz]|mon|tue|wed|thu|fri|sat|sun)"
)


def data_rows(table: Table, layout: Layout, columns: list[str]) -> tuple[Table, list[str]]:
    """Leave out blank rows, repeats of the header, blocks under other headings, and totals or notes below."""
    cells = table.cells
    times = cells[columns[0]]
    odd = times.isna()
    if times.dtype.kind not in "iuf":
        odd |= ~times.astype("str").str.contains(
            r"^\W*(?:[A-Za-z]{3,9}\W+){0,2}\d+(?:\W?[\dA-Z]|[.,]0*$|$)", na=False
        )
    if len(columns) == 2:  # a date alone on its row heads that day's rows
        table = replace(table, cells=(cells := cells[kept := odd | (cells.count(axis=1) > 1)]))
        odd = odd[kept]
    if not odd.any():
        return table, []
    last_dated = cells.index[~odd][-1] if not odd.all() else 0
    drop: list[int] = []
    notes, blocks = [], []
    texts = {line: _filled(row) for line, row in cells[odd].iterrows()}
    for line, filled in texts.items():
        first = next(iter(filled.values()), "")
        repeats = columns[0].casefold() in map(str.casefold, filled.values())
        if repeats and not all(
            name.casefold().startswith(cell.casefold()) for name, cell in filled.items()
        ):
            if layout.publisher != "Open-Meteo":  # its daily table follows the hourly one
                raise InputError(
                    f"{table.place(line)}: a second table, with other headings. Give it its own file."
                )
            drop += list(cells.index[cells.index >= line])
            break
        if repeats or (_is_heading(filled) and line < last_dated):
            blocks.append((line, repeats))
            notes += [f"{table.place(line)}: left out the blocks headed '{first[:40]}'."] * (
                not repeats
            )
            # So goes the title of a block, which stands right above its headings.
            drop += [
                line,
                *(
                    above
                    for above, row in cells.loc[line - 2 : line - 1].iterrows()
                    if _is_title(row)
                ),
            ]
        elif not filled or first.startswith("#"):
            drop.append(line)
        elif line > last_dated and not first[0].isdigit():
            drop.append(line)
            notes.append(
                f"{table.place(line)}: left out '{first[:30]}', which stands below the last time."
            )
    for (start, ours), (end, _) in pairwise([*blocks, (cells.index[-1], True)]):
        drop += [] if ours else list(cells.loc[start:end].index)
    if (cells := cells.drop(index=list(set(drop)))).empty:
        raise InputError(
            f"{table.label}: no row has a time in column '{columns[0]}'. Check `time_column`."
        )
    return replace(table, cells=cells), notes[:1]


def _filled(row: Any) -> dict[str, str]:
    return {name: tidy(str(cell)) for name, cell in row.dropna().items() if str(cell).strip()}


def _is_title(row: Any) -> bool:
    cells = list(_filled(row).values())
    return len(cells) == 1 and not _DATED.match(cells[0])


def _is_heading(filled: dict[str, str]) -> bool:
    cells = list(filled.values())
    return (
        len(cells) > 1 and bool(TIME_WORD.search(cells[0])) and not re.search(r"\d", "".join(cells))
    )


def chosen(table: Table, where: Mapping[str, str]) -> Table:
    """The rows that `where` asks for."""
    cells = table.cells
    for column, value in where.items():
        found = cells[column].astype("str").str.strip()
        wanted = found.str.casefold() == str(value).casefold()
        if cells[column].dtype.kind == "f":
            wanted |= np.isclose(
                cells[column], pd.to_numeric(value, errors="coerce"), rtol=0, atol=1e-4
            )
        if not wanted.any():
            cure = suggest(value, found.dropna().unique())
            raise InputError(f"{table.label}: no row has '{value}' in column '{column}'. {cure}")
        cells = cells[wanted]
    return replace(table, cells=cells) if where else table


def check_one_series(table: Table, layout: Layout) -> None:
    for column in table.headings:
        if (
            column.lower() in layout.groups
            and len(found := table.cells[column].dropna().unique()) > 1
        ):
            raise InputError(
                f"{table.label}: column '{column}' names {len(found)} series ({', '.join(map(str, found[:12]))}). "
                f'Pick one with `where: {{"{column}": {found[0]}}}`, or --where "{column}={found[0]}".'
            )


def off_the_grid(starts: Times, step: Any, layout: Layout) -> Mask:
    """A few readings between the regular ones, where no regular one is missing for them."""
    seconds, length = starts.astype(np.int64), int(step.astype(np.int64))
    if not np.ptp(phases := seconds % length):
        return np.zeros(len(starts), dtype=bool)
    rest = (phases - pd.Series(phases).mode()[0]) % length
    off, before = (rest > 0) & ~np.isnat(starts), seconds - rest
    between = np.isin(before, seconds) & np.isin(
        (before + length).clip(max=seconds[~off].max()), seconds
    )
    return np.asarray(off & (between | layout.extra_rows) & (off.mean() < 0.2))


def at_finest_step(table: Table, stamps: Stamps) -> tuple[Table, Stamps]:
    """ENTSO-E's zones move from hours to quarters within a year. Repeat each long interval's power."""
    texts = table.cells[stamps.columns[0]].astype("str")
    ends = texts.str.extract(r" \d\d:(\d\d).* - \S+ \d\d:(\d\d)").to_numpy(dtype=float)
    minutes = (ends[:, 1] - ends[:, 0] - 1) % 60 + 1
    if np.isnan(minutes).any() or not np.ptp(minutes) or (minutes % minutes.min()).any():
        return table, stamps
    rows = np.arange(len(minutes)).repeat((minutes / minutes.min()).astype(int))
    into = (np.arange(len(rows)) - rows.searchsorted(rows)) * np.timedelta64(
        int(60 * minutes.min()), "s"
    )
    offsets = None if stamps.offset_hours is None else stamps.offset_hours[rows]
    stamps = replace(stamps, wall=stamps.wall[rows] + into, offset_hours=offsets)
    return replace(table, cells=table.cells.iloc[rows]), stamps
