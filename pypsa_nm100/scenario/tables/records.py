"""A table's rows as they were saved. Of a long table, only those that are kept are ever split."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Sequence

import pyarrow as pa
import pyarrow.csv

from pypsa_nm100 import limits
from pypsa_nm100.errors import InputError

# For fewer rows than this, Arrow gains nothing.
_LEAST_ROWS_FOR_ARROW = 1000
# The last rows may be totals or footnotes, of another width.
_FOOT_ROWS = 20


class Records:
    """The rows of a text, by their numbers from 1. A row is a line, unless a cell has a break."""

    def __init__(self, label: str, text: str, delimiter: str) -> None:
        self._label, self._delimiter = label, delimiter
        self._lines = text.split("\n", limits.STEPS + 1)
        if not self._lines[-1]:
            self._lines.pop()
        if len(self._lines) > limits.STEPS:
            raise InputError(f"{label}: more than the limit of {limits.STEPS:,} rows. Trim it.")
        self._all: list[list[str]] | None = None
        if '"' in text and any(line.count('"') % 2 for line in self._lines):
            self._all = self._split(io.StringIO(text))

    def __len__(self) -> int:
        return len(self._lines if self._all is None else self._all)

    def rows(self, numbers: Sequence[int]) -> list[list[str]]:
        """Give these rows' cells."""
        if self._all is not None:
            return [self._all[number - 1] for number in numbers]
        found = self._split(self._lines[number - 1] for number in numbers)
        if len(found) < len(numbers):  # a quote in mid-cell has evened out one that opens a cell
            raise InputError(f"{self._label}: its quotes do not pair up. Look for an unclosed one.")
        return found

    def column(self, numbers: Sequence[int], column: int) -> list[str]:
        """Give one cell of each of these rows."""
        if self._all is None and len(numbers) >= _LEAST_ROWS_FOR_ARROW:
            cells = self._column_by_arrow(numbers[:-_FOOT_ROWS], column)
            if cells is not None:
                return cells + self.column(numbers[-_FOOT_ROWS:], column)
        return [cells[column] if column < len(cells) else "" for cells in self.rows(numbers)]

    def refuse_unclosed_quote(self, width: int) -> None:
        """Refuse a cell that has swallowed rows. In a column of remarks, nothing else shows it."""
        for number, cells in enumerate(self._all or [], start=1):
            later_lines = [line for cell in cells if "\n" in cell for line in cell.split("\n")[1:]]
            if any(line.count(self._delimiter) >= max(width - 1, 1) for line in later_lines):
                raise InputError(
                    f"{self._label}, row {number}: a quote is not closed, so the rows below are "
                    "part of one cell. Close it, or delete it."
                )

    def _split(self, lines: Iterable[str]) -> list[list[str]]:
        try:
            return list(csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"{self._label}: {error}. Look for an unclosed quote.") from None

    def _column_by_arrow(self, numbers: Sequence[int], column: int) -> list[str] | None:
        """Read a column quickly. None if the rows differ in width, or pad their quotes."""
        lines = self._lines
        text = "\n".join([lines[number - 1] for number in numbers])
        if f'{self._delimiter} "' in text:
            return None
        name = f"f{column}"
        try:
            table = pa.csv.read_csv(
                pa.BufferReader(text.encode()),
                pa.csv.ReadOptions(autogenerate_column_names=True, use_threads=False),
                pa.csv.ParseOptions(delimiter=self._delimiter, ignore_empty_lines=False),
                pa.csv.ConvertOptions(include_columns=[name], column_types={name: pa.string()}),
            )
        except pa.ArrowException:
            return None
        return list(table[name].to_numpy().tolist()) if len(table) == len(numbers) else None
