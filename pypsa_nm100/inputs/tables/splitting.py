"""Split a text into cells."""

from __future__ import annotations

import csv
import io
import re
import warnings
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
from pandas.api.internals import create_dataframe_from_blocks

from pypsa_nm100 import limits
from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.tables.table import _NUMBER, Table, tidy

_HEAD_LINES = 150
_NUMERIC, _TEXT = (pa.int64(), pa.float64()), pd.StringDtype("pyarrow", na_value=np.nan)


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
