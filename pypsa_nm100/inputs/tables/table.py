"""A table of cells that knows the line on which each row stood, and what cells look like."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

# The ways to write a date whose parts stand apart.
DATE_IN_PARTS = (
    r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}"  # 2020-01-31, 1/31/20, 31.01.2020
    r"|\d{1,2}[-/. ]*[A-Za-z]{3,9}[-/., ]+\d{2,4}"  # 31-Jan-20
    r"|[A-Za-z]{3,9}\.? \d{1,2},? \d{4}"  # January 31, 2020
    r"|\d\d?\.? \d\d?\.? (?:19|20)\d\d(?!\d)"  # 31 01 2020, 31. 1. 2020
    r"|(?:19|20)\d\d\.? \d\d?\.? \d\d?(?!\d)\.?"  # 2020 01 31, 2020. 1. 31.
    r"|\d{4}[年년] ?\d\d?[月월] ?\d\d?[日일]"  # Chinese, Japanese and Korean
)
# How a cell that holds a date starts. A spreadsheet may have put a quote before it.
DATE = re.compile(
    r"'?((?i:mon|tue|wed|thu|fri|sat|sun)[A-Za-z]*[.,]? )?("  # any of them may follow a weekday
    rf"{DATE_IN_PARTS}"
    r"|(19|20)\d\d[01]\d[0-3]\d([T: ]?\d|$)"  # 20200131
    r"|\d\d?/\d\d? \d\d?:\d\d"  # 01/31 13:00, with no year
    r")"
)
# Digits with any decimal and thousands marks.
NUMBER = re.compile(r"[-+]?[\d.,]*\d[\d.,]*([eE][-+]?\d+)?")
# A heading that speaks of time.
TIME_WORD = re.compile(r"(?i)time|date|stamp|epoch|period|snapshot|^\W*(year|yr|ts)\W*$")


@dataclass(frozen=True)
class Table:
    """The cells below a header.

    Attributes
    ----------
    label
        Names the file, and the sheet, in messages.
    cells
        Indexed by line number. Columns that hold only plain numbers are already numeric.
    preamble
        The lines above the header, split into cells.
    """

    label: str
    cells: pd.DataFrame
    preamble: list[list[str]]
    delimiter: str = ","

    @cached_property
    def headings(self) -> list[str]:
        """The columns' names."""
        return list(self.cells.columns)

    def heading_like(self, pattern: str) -> str | None:
        """Find the first heading that matches `pattern` as a whole, in any case."""
        for heading in self.headings:
            if re.fullmatch(pattern, heading, re.IGNORECASE):
                return heading
        return None

    def with_cells(self, cells: pd.DataFrame) -> Table:
        """Return the same file's table, holding other cells."""
        return replace(self, cells=cells)

    def place(self, line: object, column: str | None = None) -> str:
        """Say where a line or a cell is, for a message."""
        if column:
            return f"{self.label}, line {line}, column '{column}'"
        return f"{self.label}, line {line}"

    def place_of_row(self, row: int, column: str | None = None) -> str:
        """Say where a row or a cell is, given the row's position among the cells."""
        return self.place(self.cells.index[row], column)


def timed_table(label: str, times: Any, cells: pd.DataFrame, first_line: int) -> Table:
    """Make a table of cells that were read by other means, with their times as its first column."""
    cells = cells.set_axis(pd.RangeIndex(first_line, first_line + len(cells)))
    cells.insert(0, "time", np.datetime_as_string(np.asarray(times, dtype="datetime64[m]")))
    return Table(label, cells, preamble=[])


def holds_numbers(cells: pd.Series) -> bool:
    """Tell whether a column was read as numbers, and not as text."""
    return cells.dtype.kind in "iuf"


def tidy(text: str) -> str:
    """Fold full-width forms, odd spaces and typographic minus signs into plain ones."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\u2212", "-")
    return " ".join(text.split())
