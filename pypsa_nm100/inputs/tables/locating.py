"""Find the table in a text."""

from __future__ import annotations

import itertools
import re
from collections import Counter

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.tables.splitting import _HEAD_LINES, head_rows, read_rows
from pypsa_nm100.inputs.tables.table import _DATE, _NUMBER, TIME_WORD, Table

_GLANCE_LINES, _GLANCE_PREAMBLE = 20, 3
_UNIT = re.compile(
    r"(?i)[(\[]?\s*([kmg]?wh?|w/m\^?2|m/s|km/h|mph|°?[cf]|%|-|p\.?u\.?|m?bar|[hk]?pa|utc)?\s*[)\]]?"
)


class NoTable(InputError):
    """Nothing in the text looks like a table with times."""


def _time_position(row: list[str], timed: list[int]) -> int | None:
    """Where a row of data has its time: a date, or a number under a heading that speaks of time."""
    dated = next((i for i, cell in enumerate(row) if _DATE.match(cell)), None)
    numbered = (i for i in timed if i < len(row) and _NUMBER.fullmatch(row[i]) and len(row[i]) > 3)
    return dated if dated is not None else next(numbered, None)


def _locate(rows: list[list[str]]) -> tuple[int, int, int] | None:
    """The header's row (-1 if there is none), the first row of data, and the column of the time."""
    timed: list[int] = []
    positions = {}
    for i, row in enumerate(rows):
        # Beside Year, Month and Day, regions may be headed by their numbers.
        worded = row[:3] if row and row[0].lower() == "year" else row
        if row and not any(_NUMBER.fullmatch(cell) or _DATE.match(cell) for cell in worded):
            timed = [j for j, cell in enumerate(row) if TIME_WORD.search(cell)] or timed
        if row:
            positions[i] = _time_position(row, timed)
    found = Counter(at for at in reversed(positions.values()) if at is not None)
    if not found:
        return None
    column, count = found.most_common(1)[0]
    if 5 * count < len(rows) and 5 * count < sum(map(_is_numeric, rows)):
        return None  # a stray number under a heading that speaks of time
    timed_rows = [i for i, at in positions.items() if at == column]
    # A date in a title has no number beside it. Rows of data that have none are regained below.
    valued = (
        i
        for i in timed_rows
        if re.search(r"[0-9]", "".join(rows[i][:column] + rows[i][column + 1 :]))
    )
    first = next(valued, timed_rows[0])
    for i in reversed([i for i in positions if i < first]):
        cell = rows[i][column] if column < len(rows[i]) else ""
        others = rows[i][:column] + rows[i][column + 1 :]
        # A row of numbers with a blank or broken time is data, to be refused later, not a header.
        numeric = bool(others) and all(_NUMBER.fullmatch(other) or not other for other in others)
        named = TIME_WORD.search(cell) or (
            not cell and others == [str(n) for n in range(len(others))]
        )
        if not (_DATE.match(cell) or cell[:1].isdigit() or (numeric and not named)):
            return i, first, column
        first = i
    return -1, first, column


def _is_numeric(row: list[str]) -> bool:
    return 2 * sum(bool(_NUMBER.fullmatch(cell)) for cell in row) >= sum(map(bool, row)) > 0


def _locate_numbers(rows: list[list[str]]) -> tuple[int, int, int] | None:
    """As `_locate`, for rows with no dates: the longest run of rows of numbers, and the row above it."""
    filled = [i for i, row in enumerate(rows) if row]
    runs = [
        list(run)
        for numeric, run in itertools.groupby(filled, lambda i: _is_numeric(rows[i]))
        if numeric
    ]
    if len(run := max(runs, key=len, default=[])) < 2:
        return None
    words = [sum(bool(cell) and not _NUMBER.fullmatch(cell) for cell in rows[i]) for i in run[:2]]
    if words[0] > words[1]:  # a header, some of whose names are numbers
        return run[0], run[1], 0
    return max((i for i in filled if i < run[0]), default=-1), run[0], 0


def _header(rows: list[list[str]], at: int, column: int) -> tuple[list[str], int]:
    """The columns' names, with a row of units or a second row of names joined in, and its first row."""
    names, above = ["" if cell == "-" else cell for cell in rows[at]], rows[at - 1] if at else []
    others = names[:column] + names[column + 1 :]
    has_units = all(_UNIT.fullmatch(cell) for cell in others) and not TIME_WORD.search(
        "".join(names[column : column + 1])
    )
    lone_unit = len(above) == len(names) == 1 and _UNIT.fullmatch(names[0])
    if lone_unit or (
        len(above) >= max(2, len(names)) and (has_units or not "".join(names[column : column + 1]))
    ):
        return [
            _with_unit(*pair) for pair in itertools.zip_longest(above, names, fillvalue="")
        ], at - 1
    return names, at


def _with_unit(name: str, unit: str) -> str:
    bare = unit.strip("()[] ")
    is_new = name and unit and not re.search(rf"(?<![A-Za-z]){re.escape(bare)}[)\]]$", name)
    return f"{name} ({bare})" if is_new else name or unit


def find_table(label: str, text: str) -> Table:
    rows, delimiter = head_rows(text, _GLANCE_LINES)
    found = _locate(rows)
    # Most tables start at once. Only the others need the longer, slower look.
    if (
        found is None
        or found[1] > _GLANCE_PREAMBLE
        or len({len(row) for row in rows[found[1] :]}) > 1
    ):
        rows, delimiter = head_rows(text)
        found = _locate(rows) or _locate_numbers(rows)
    if found is None:
        raise NoTable(
            f"{label}: found no rows with dates or numbers in the first {_HEAD_LINES} lines. It needs a header "
            "row, then rows with a time such as 2020-01-31 13:00 and values, split by commas, semicolons or tabs."
        )
    at, first, column = found
    names, top = _header(rows, at, column) if at >= 0 else ([""] * len(rows[first]), first)
    return read_rows(label, text, delimiter, names, first, rows[:top])
