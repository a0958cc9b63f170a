"""Find the table in a text: its delimiter, its header and its rows, whatever stands around them."""

from __future__ import annotations

import csv
import io
import itertools
import re
import unicodedata
import warnings
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
from pandas.api.internals import create_dataframe_from_blocks

from pypsa_nm100 import limits
from pypsa_nm100.errors import InputError

_HEAD_LINES = 150
_GLANCE_LINES, _GLANCE_PREAMBLE = 20, 3
_NUMERIC, _TEXT = (pa.int64(), pa.float64()), pd.StringDtype("pyarrow", na_value=np.nan)
_DATE = re.compile(
    r"'?(\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{1,2}[-/. ]*[A-Za-z]{3,9}[-/., ]+\d{2,4}"
    r"|([A-Za-z]{3,9},? )?[A-Za-z]{3,9}\.? \d{1,2},? \d{4}|(19|20)\d\d[01]\d[0-3]\d([T: ]?\d|$)"
    r"|\d\d?/\d\d? \d\d?:\d\d)"
)
_NUMBER = re.compile(r"[-+]?[\d.,]*\d[\d.,]*([eE][-+]?\d+)?")
_UNIT = re.compile(
    r"(?i)[(\[]?\s*([kmg]?wh?|w/m\^?2|m/s|km/h|mph|°?[cf]|%|-|p\.?u\.?|m?bar|[hk]?pa|utc)?\s*[)\]]?"
)
TIME_WORD = re.compile(r"(?i)time|date|stamp|epoch|period|snapshot|^\W*(year|yr|ts)\W*$")


class NoTable(InputError):
    """Nothing in the text looks like a table with times."""


@dataclass(frozen=True)
class Table:
    """`cells` is indexed by line number. Columns that hold only plain numbers are already numeric."""

    label: str
    cells: pd.DataFrame
    preamble: list[list[str]]
    delimiter: str = ","

    @cached_property
    def headings(self) -> list[str]:
        return list(self.cells.columns)

    def place(self, line: object, column: str | None = None) -> str:
        return f"{self.label}, line {line}" + (f", column '{column}'" if column else "")


def tidy(text: str) -> str:
    """Fold full-width forms, odd spaces and typographic minus signs into plain ones."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\u2212", "-")
    return " ".join(text.split())


def _split(line: str, delimiter: str) -> list[str]:
    try:
        row = [
            tidy(cell)
            for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        ]
    except csv.Error:
        return []
    while row and not row[-1]:
        row.pop()
    return row


def head_rows(text: str, count: int = _HEAD_LINES) -> tuple[list[list[str]], str]:
    """The first lines as cells, and the delimiter that most of them share."""
    lines = text[:1_000_000].split("\n", count)[:count]
    filled = [re.sub(r'"[^"]*"', "", line) for line in lines if line.strip()]
    counts = {mark: sum(mark in line for line in filled) for mark in ("\t", ";", "|", ",")}
    # Where another mark is as common as the comma, the commas are decimal.
    delimiter = next(mark for mark, count in counts.items() if count >= 0.8 * max(counts.values()))
    # But a mark that some lines lack, among commas that never vary, is only text.
    steady = len({line.count(",") for line in filled}) == 1 and counts[","] > counts[delimiter]
    delimiter = "," if steady or not counts[delimiter] else delimiter
    return [_split(line, delimiter) for line in lines], delimiter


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


def read_rows(
    label: str, text: str, delimiter: str, names: list[str], first: int, preamble: Any
) -> Table:
    """Read the rows from line `first` (counted from 0) on."""
    body = text.split("\n", first)[-1] if first else text
    if len(body) > limits.STEPS and body.count("\n") > limits.STEPS:
        raise InputError(
            f"{label}: more than the limit of {limits.STEPS:,} rows. Trim it, or average it."
        )
    names = _unique([name or f"column {i + 1}" for i, name in enumerate(names)])
    if delimiter == "," and (cells := _regular_rows(body, names, first + 1)) is not None:
        return Table(label, cells, preamble)
    width = max(len(names), body[: body.find("\n")].count(delimiter) + 1)
    settings: dict[str, Any] = {
        "sep": delimiter,
        "header": None,
        "skip_blank_lines": False,
        "skipinitialspace": True,
    }
    # Only in a comma-separated file is a dot sure to be the decimal mark.
    settings |= {"dtype": None if delimiter == "," else str, "low_memory": False}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.ParserWarning)
            try:
                cells = pd.read_csv(io.BytesIO(body.encode()), names=range(width), **settings)
            except pd.errors.ParserError:
                width = 1 + max(line.count(delimiter) for line in body.split("\n"))
                cells = pd.read_csv(io.BytesIO(body.encode()), names=range(width), **settings)
    except (pd.errors.ParserError, pd.errors.EmptyDataError) as error:
        raise InputError(
            f"{label}: the rows from line {first + 1} on cannot be split ({error}). Look for an unclosed quote."
        ) from error
    cells.index = np.arange(first + 1, first + 1 + len(cells))
    table = Table(label, cells.iloc[:, : len(names)].set_axis(names, axis=1), preamble, delimiter)
    if width > len(names):
        extra = cells.iloc[:, len(names) :].dropna(how="all")
        extra = extra[extra.astype("str").fillna("").map(str.strip).ne("").any(axis=1)]
        if len(extra):
            raise InputError(
                f"{table.place(extra.index[0])}: more values than the header's {len(names)} names. "
                f"Name every column, and put quotes around values that hold a '{delimiter}'."
            )
    return table


def _regular_rows(body: str, names: list[str], first_line: int) -> pd.DataFrame | None:
    """The quick way, for unpadded rows that all have the header's width."""
    first = _split(line := body[: body.find("\n")], ",")
    if ", " in line or line.startswith(" ") or len(first) != len(names):
        return None
    texts = {
        name: pa.large_string()
        for name, cell in zip(names, first, strict=True)
        if not _NUMBER.fullmatch(cell)
    }
    try:
        rows = pa.csv.read_csv(
            pa.BufferReader(body.encode()),
            pa.csv.ReadOptions(column_names=names, use_threads=False),
            pa.csv.ParseOptions(ignore_empty_lines=False),
            pa.csv.ConvertOptions(column_types=texts, strings_can_be_null=True),
        )
    except pa.ArrowInvalid:
        return None
    if '"' in body and len(rows) != body.count("\n") + (body[-1] != "\n"):
        return None  # an unclosed quote has swallowed rows
    blocks = [
        (column.to_numpy()[None] if column.type in _NUMERIC else _as_texts(column), np.array([i]))
        for i, column in enumerate(rows.columns)
    ]
    lines = pd.RangeIndex(first_line, first_line + len(rows))
    return create_dataframe_from_blocks(blocks, lines, pd.Index(names, dtype=object))


def _as_texts(column: Any) -> Any:
    return pd.arrays.ArrowStringArray(column.cast(pa.large_string()), dtype=_TEXT)


def _unique(names: list[str]) -> list[str]:
    """Repeated names all get a number, so that asking for the bare name cannot pick one silently."""
    return [
        f"{name} #{names[: i + 1].count(name)}" if names.count(name) > 1 else name
        for i, name in enumerate(names)
    ]
