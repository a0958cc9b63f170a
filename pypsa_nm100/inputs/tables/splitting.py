"""Split a text into cells: the first lines one by one, and the rows of data all at once."""

from __future__ import annotations

import csv
import io
import re
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
from pandas.api.internals import create_dataframe_from_blocks

from pypsa_nm100 import limits
from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.tables.table import NUMBER, Table, tidy

# A header is looked for within this many lines. No known publisher's preamble is longer.
HEAD_LINES = 150
# Enough for those lines, and saves copying the rest of a large file.
_HEAD_CHARACTERS = 1_000_000
# The comma is last: where another mark is about as common, the commas are decimal.
_DELIMITERS = ("\t", ";", "|", ",")
_ABOUT_AS_COMMON = 0.8
# A column beside the table with values in no more than this share of the rows is no series.
_MOST_SHARE_OF_STRAYS = 0.25
_TEXT_DTYPE = pd.StringDtype("pyarrow", na_value=np.nan)


class Head(NamedTuple):
    """The first lines of a text, split into cells by the delimiter that most of them share."""

    rows: list[list[str]]
    delimiter: str


def head_of(text: str, count: int = HEAD_LINES) -> Head:
    """Split the first `count` lines. A blank line gives an empty row."""
    lines = text[:_HEAD_CHARACTERS].split("\n", count)[:count]
    delimiter = _find_delimiter(lines)
    return Head([_split_line(line, delimiter) for line in lines], delimiter)


def delimiter_of(text: str) -> str:
    """Find the delimiter that most of the first lines share."""
    return _find_delimiter(text[:_HEAD_CHARACTERS].split("\n", HEAD_LINES)[:HEAD_LINES])


def _find_delimiter(lines: list[str]) -> str:
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in lines if line.strip()]
    lines_with = {mark: sum(mark in line for line in unquoted) for mark in _DELIMITERS}
    enough = _ABOUT_AS_COMMON * max(lines_with.values())
    delimiter = next(mark for mark in _DELIMITERS if lines_with[mark] >= enough)
    if not lines_with[delimiter]:
        return ","
    # A mark that some lines lack, among commas whose count never varies, is only text.
    commas_are_steady = len({line.count(",") for line in unquoted}) == 1
    if commas_are_steady and lines_with[","] > lines_with[delimiter]:
        return ","
    return delimiter


def _split_line(line: str, delimiter: str) -> list[str]:
    """Split a line into tidy cells, without the empty ones at its end."""
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
    row = [tidy(cell) for cell in cells]
    while row and not row[-1]:
        row.pop()
    return row


def read_rows(
    label: str,
    text: str,
    delimiter: str,
    names: list[str],
    skipped_lines: int,
    preamble: list[list[str]],
    is_sheet: bool = False,
) -> Table:
    """Make a table, with the headings `names`, of all that follows the skipped lines.

    In a text, a value right beside the last column shows a row that was split wrongly. In a
    worksheet it cannot, and is only a stray cell.
    """
    body = text.split("\n", skipped_lines)[-1] if skipped_lines else text
    if len(body) > limits.STEPS and body.count("\n") > limits.STEPS:
        raise InputError(
            f"{label}: more than the limit of {limits.STEPS:,} rows. Trim it, or average it."
        )
    unnamed = [i for i, name in enumerate(names) if not name]
    names = _unique([name or f"column {i + 1}" for i, name in enumerate(names)])
    first_line = skipped_lines + 1
    if delimiter == ",":
        cells = _regular_rows(body, names, first_line)
        if cells is not None:
            return Table(label, _without_strays(cells, unnamed), preamble)

    try:
        cells = _any_rows(body, delimiter, len(names))
    except (pd.errors.ParserError, pd.errors.EmptyDataError) as error:
        raise InputError(
            f"{label}: the rows from line {first_line} on cannot be split ({error}). "
            "Look for an unclosed quote."
        ) from error
    cells.index = np.arange(first_line, first_line + len(cells))
    named = cells.iloc[:, : len(names)].set_axis(names, axis=1)
    table = Table(label, named, preamble, delimiter)
    if len(cells.columns) > len(names) and not is_sheet:
        _refuse_values_in(cells.iloc[:, len(names)], table)
    return table.with_cells(_without_strays(named, unnamed))


def _without_strays(cells: pd.DataFrame, unnamed: list[int]) -> pd.DataFrame:
    """Drop the notes and sums beside a table: nearly empty last columns with no heading."""
    if not unnamed:
        return cells
    is_sparse = cells.count().to_numpy() <= _MOST_SHARE_OF_STRAYS * len(cells)
    strays = [column for column in unnamed if column > 1 and is_sparse[column:].all()]
    return cells.drop(columns=cells.columns[strays])


def _any_rows(body: str, delimiter: str, least_width: int) -> pd.DataFrame:
    """Read rows of any width with pandas. The columns are numbered."""

    def read(width: int) -> pd.DataFrame:
        return pd.read_csv(
            io.BytesIO(body.encode()),
            names=range(width),
            sep=delimiter,
            header=None,
            skip_blank_lines=False,
            skipinitialspace=True,
            # Only in a comma-separated file is a dot sure to be the decimal mark.
            dtype=None if delimiter == "," else str,
            low_memory=False,
        )

    first_width = body[: body.find("\n")].count(delimiter) + 1
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.ParserWarning)
        try:
            return read(max(least_width, first_width))
        except pd.errors.ParserError:  # a later row is wider
            return read(max(line.count(delimiter) for line in body.split("\n")) + 1)


def _refuse_values_in(unnamed: pd.Series, table: Table) -> None:
    """Refuse a row that has more than blanks right after the last heading."""
    texts = unnamed.dropna().astype("str").str.strip()
    lines = texts.index[texts != ""]
    if len(lines):
        raise InputError(
            f"{table.place(lines[0])}: more values than the header's {len(table.headings)} names. "
            f"Name every column, and put quotes around values that hold a '{table.delimiter}'."
        )


def _regular_rows(body: str, names: list[str], first_line: int) -> pd.DataFrame | None:
    """Read unpadded rows that all have the header's width, quickly, with Arrow. Otherwise None."""
    line = body[: body.find("\n")]
    first_row = _split_line(line, ",")
    is_padded = ", " in line or line.startswith(" ")
    if is_padded or len(first_row) != len(names):
        return None
    # Arrow must not read the times by rules of its own.
    text_types = {
        name: pa.large_string()
        for name, cell in zip(names, first_row, strict=True)
        if not NUMBER.fullmatch(cell)
    }
    try:
        rows = pa.csv.read_csv(
            pa.BufferReader(body.encode()),
            pa.csv.ReadOptions(column_names=names, use_threads=False),
            pa.csv.ParseOptions(ignore_empty_lines=False),
            pa.csv.ConvertOptions(column_types=text_types, strings_can_be_null=True),
        )
    except pa.ArrowInvalid:
        return None
    if '"' in body and len(rows) != body.removesuffix("\n").count("\n") + 1:
        return None  # an unclosed quote has swallowed rows
    return _to_pandas(rows, pd.RangeIndex(first_line, first_line + len(rows)))


def _to_pandas(rows: pa.Table, lines: pd.Index) -> pd.DataFrame:
    """Make a frame of numbers and texts only, with no copy. Each column is a block of its own."""
    blocks = []
    for position, column in enumerate(rows.columns):
        if column.type in (pa.int64(), pa.float64()):
            values = column.to_numpy()[np.newaxis]
        else:
            values = pd.arrays.ArrowStringArray(column.cast(pa.large_string()), dtype=_TEXT_DTYPE)
        blocks.append((values, np.array([position])))
    return create_dataframe_from_blocks(blocks, lines, pd.Index(rows.column_names, dtype=object))


def _unique(names: list[str]) -> list[str]:
    """Give every repeat of a name a number, so that the bare name cannot pick one silently."""
    unique = []
    for i, name in enumerate(names):
        if names.count(name) > 1:
            unique.append(f"{name} #{names[: i + 1].count(name)}")
        else:
            unique.append(name)
    return unique
