"""Find the table in a text: its delimiter, its header and its rows, whatever stands around them."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

_DATE = re.compile(
    r"'?(\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{1,2}[-/. ]*[A-Za-z]{3,9}[-/., ]+\d{2,4}"
    r"|([A-Za-z]{3,9},? )?[A-Za-z]{3,9}\.? \d{1,2},? \d{4}|(19|20)\d\d[01]\d[0-3]\d([T: ]?\d|$)"
    r"|\d\d?/\d\d? \d\d?:\d\d)"
)
_NUMBER = re.compile(r"[-+]?[\d.,]*\d[\d.,]*([eE][-+]?\d+)?")
TIME_WORD = re.compile(r"(?i)time|date|stamp|epoch|period|snapshot|^\W*(year|yr|ts)\W*$")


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
