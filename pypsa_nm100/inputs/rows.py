"""From a table as it was saved to one row for each time of one series."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from pypsa_nm100.errors import InputError, suggest
from pypsa_nm100.inputs.publishers.layout import Layout
from pypsa_nm100.inputs.tables.table import TIME_WORD, Table, holds_numbers, tidy
from pypsa_nm100.inputs.times.stamps import Stamps
from pypsa_nm100.model.arrays import Duration, Index, Mask, Times

# How a time starts: with a number, perhaps after the names of a weekday and a month.
_START_OF_TIME = r"^\W*(?:[A-Za-z]{3,9}\W+){0,2}\d+(?:\W? ?[\dA-Z]|[年년]|[.,]0*$|$)"
# How a date starts, even a broken one: with a digit, a month in English or German, or a weekday.
_START_OF_DATE = re.compile(
    r"(?i)\W*(?:\d|jan|feb|mar|apr|ma[yi]|ju[nl]|aug|sep|o[ck]t|nov|de[cz]"
    r"|mon|tue|wed|thu|fri|sat|sun)"
)
# With a larger share of its rows off the grid, a file has no one step.
_MOST_SHARE_BETWEEN_STEPS = 0.2
# Fewer rows than this share with repeated times are slips, or a change of clocks.
_LEAST_SHARE_OF_REPEATS = 0.25


class SeveralSeries(InputError):
    """A table holds more than one series, and `where` must pick one."""


def data_rows(table: Table, layout: Layout, time_columns: list[str]) -> tuple[Table, list[str]]:
    """Keep the rows of data, and give a note of the first thing left out that may matter.

    Blank rows, comments and repeats of the header go in silence. Blocks under other headings,
    and totals or remarks below the last time, get the note. Any other row stays, so that a
    broken time is refused later.
    """
    cells, time_heading = table.cells, time_columns[0]
    untimed = _lack_a_time(cells[time_heading])
    if len(time_columns) == 2:
        # A date alone on its row is a title for that day's rows.
        kept = untimed | (cells.count(axis=1) > 1)
        cells, untimed = cells[kept], untimed[kept]
        table = table.with_cells(cells)
    if not untimed.any():
        return table, []

    last_timed_line = max(cells.index[~untimed], default=0)
    dropped: set[int] = set()
    notes = []
    headers: dict[int, bool] = {}  # by line: whether it repeats the table's own
    for line, row in cells[untimed].iterrows():
        filled = _filled(row)
        first = next(iter(filled.values()), "")
        repeats = time_heading.casefold() in [cell.casefold() for cell in filled.values()]
        if repeats and not _spells_its_headings(filled):
            if layout.publisher != "Open-Meteo":  # its daily table follows the hourly one
                raise InputError(
                    f"{table.place(line)}: a second table, with other headings. "
                    "Give it its own file."
                )
            dropped.update(cells.loc[line:].index)
            break
        if repeats or (_is_header(filled) and line < last_timed_line):
            headers[line] = repeats
            dropped.update([line, *_titles_above(cells, line)])
            if not repeats:
                notes.append(f"{table.place(line)}: left out the blocks headed '{first[:40]}'.")
        elif not filled or first.startswith("#"):
            dropped.add(line)
        elif line > last_timed_line and not first[0].isdigit():
            dropped.add(line)
            notes.append(
                f"{table.place(line)}: left out '{first[:30]}', which stands below the last time."
            )

    cells = cells.drop(index=list(dropped | _under_other_headers(cells, headers)))
    if cells.empty:
        raise InputError(
            f"{table.label}: no row has a time in column '{time_heading}'. Check `time_column`."
        )
    return table.with_cells(cells), notes[:1]


def _lack_a_time(times: pd.Series) -> pd.Series:
    if holds_numbers(times):
        return times.isna()
    return ~times.astype("str").str.contains(_START_OF_TIME, na=False)


def _filled(row: pd.Series) -> dict[str, str]:
    """Give a row's cells that are not blank, by their headings."""
    return {heading: tidy(str(cell)) for heading, cell in row.dropna().items() if str(cell).strip()}


def _spells_its_headings(filled: dict[str, str]) -> bool:
    """Tell whether each cell is its column's heading, which may have gained a unit."""
    return all(heading.casefold().startswith(cell.casefold()) for heading, cell in filled.items())


def _is_header(filled: dict[str, str]) -> bool:
    texts = list(filled.values())
    has_digits = re.search(r"\d", "".join(texts))
    return len(texts) > 1 and bool(TIME_WORD.search(texts[0])) and not has_digits


def _titles_above(cells: pd.DataFrame, header_line: int) -> list[int]:
    """Find a block's title: a lone cell, which is no date, in the two lines above its header."""
    titles = []
    for line, row in cells.loc[header_line - 2 : header_line - 1].iterrows():
        texts = list(_filled(row).values())
        if len(texts) == 1 and not _START_OF_DATE.match(texts[0]):
            titles.append(line)
    return titles


def _under_other_headers(cells: pd.DataFrame, headers: dict[int, bool]) -> set[int]:
    """Give the lines from each header that is not the table's own, down to the next header."""
    lines: set[int] = set()
    ends = [*list(headers)[1:], cells.index[-1]]
    for (start, is_own), end in zip(headers.items(), ends, strict=False):
        if not is_own:
            lines.update(cells.loc[start:end].index)
    return lines


def matching(table: Table, where: Mapping[str, str]) -> Table:
    """Keep the rows that have the value in `where` under each of its headings, in any case."""
    for heading, value in where.items():
        cells = table.cells[heading]
        texts = cells.astype("str").str.strip()
        wanted = texts.str.casefold() == str(value).casefold()
        if cells.dtype.kind == "f":  # such as a latitude, which may be stored roughly
            wanted |= np.isclose(cells, pd.to_numeric(value, errors="coerce"), rtol=0, atol=1e-4)
        if not wanted.any():
            cure = suggest(value, texts.dropna().unique())
            raise InputError(f"{table.label}: no row has '{value}' in column '{heading}'. {cure}")
        table = table.with_cells(table.cells[wanted])
    return table


def check_one_series(table: Table, stamps: Stamps) -> None:
    """Refuse a table whose times repeat for several regions, stations or the like."""
    if (stamps.wall[1:] > stamps.wall[:-1]).all():
        return
    times = stamps.wall.astype(np.int64)
    if stamps.offset_hours is not None:
        times = times - np.rint(3600 * stamps.offset_hours).astype(np.int64)
    is_repeated = pd.Series(times).duplicated(keep=False).to_numpy()
    if is_repeated.mean() < _LEAST_SHARE_OF_REPEATS:
        return
    heading = _heading_that_tells_apart(table, stamps.columns, times)
    if heading is None:
        return
    names = [str(name).strip() for name in table.cells[heading].dropna().unique()]
    raise SeveralSeries(
        f"{table.label}: column '{heading}' names {len(names)} series "
        f"({', '.join(names[:12])}). "
        f'Pick one with `where: {{"{heading}": {names[0]}}}`, '
        f'or --where "{heading}={names[0]}".'
    )


def _heading_that_tells_apart(table: Table, time_columns: list[str], times: Index) -> str | None:
    """Find the column of labels that leaves the fewest repeats. Text goes before numbers."""
    distinct_times = len(np.unique(times))
    ranks = {}
    for heading, cells in table.cells.drop(columns=time_columns).items():
        codes, labels = pd.factorize(cells)
        is_text = pd.to_numeric(pd.Series(labels), errors="coerce").isna().all()
        # A label holds for most times, as a value does not.
        most_labels = len(times) if is_text else 2 * len(times) // max(distinct_times, 2)
        if not 2 <= len(labels) <= most_labels or (not is_text and distinct_times < 3):
            continue
        rows_told_apart = len(pd.DataFrame({"time": times, "label": codes}).drop_duplicates())
        if rows_told_apart - distinct_times >= _LEAST_SHARE_OF_REPEATS * len(times) / 2:
            ranks[heading] = (rows_told_apart, is_text, -len(labels))
    return max(ranks, key=lambda heading: ranks[heading], default=None)


def between_steps(starts: Times, step: Duration, layout: Layout) -> Mask:
    """Mark the few extra readings that lie between regular ones, and so can be left out.

    A reading is extra if the regular ones on both sides of it are there.
    """
    seconds, step_seconds = starts.astype(np.int64), int(step.astype(np.int64))
    into_step = seconds % step_seconds
    none = np.zeros(len(starts), dtype=bool)
    if into_step.min() == into_step.max():
        return none
    seconds_late = (into_step - pd.Series(into_step).mode()[0]) % step_seconds
    off_grid = (seconds_late > 0) & ~np.isnat(starts)
    if off_grid.mean() >= _MOST_SHARE_BETWEEN_STEPS:
        return none
    if layout.extra_rows:
        return np.asarray(off_grid)
    regular_before = seconds - seconds_late
    regular_after = np.minimum(regular_before + step_seconds, seconds[~off_grid].max())
    return np.asarray(off_grid & np.isin(regular_before, seconds) & np.isin(regular_after, seconds))


def at_finest_step(table: Table, stamps: Stamps) -> tuple[Table, Stamps]:
    """Repeat each long interval's row for each short step in it.

    ENTSO-E's zones move from hours to quarters within a year. Their cells give each interval as
    `31.01.2020 13:00 - 31.01.2020 13:15`.
    """
    texts = table.cells[stamps.columns[0]].astype("str")
    minute_hands = texts.str.extract(r" \d\d:(\d\d).* - \S+ \d\d:(\d\d)").to_numpy(dtype=float)
    start_minute, end_minute = minute_hands.T
    minutes = (end_minute - start_minute) % 60
    minutes[minutes == 0] = 60
    finest = minutes.min()
    if np.isnan(minutes).any() or minutes.max() == finest or (minutes % finest).any():
        return table, stamps

    rows = np.arange(len(minutes)).repeat((minutes / finest).astype(int))
    copy_number = np.arange(len(rows)) - rows.searchsorted(rows)  # 0, 1, 2, 3 within an hour
    wall = stamps.wall[rows] + copy_number * np.timedelta64(int(60 * finest), "s")
    offsets = None if stamps.offset_hours is None else stamps.offset_hours[rows]
    longer = table.with_cells(table.cells.iloc[rows])
    return longer, replace(stamps, wall=wall, offset_hours=offsets)
