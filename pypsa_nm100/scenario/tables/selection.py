"""Which of a table's rows are items: those that `where` keeps, less totals and footnotes."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Mapping
from contextlib import suppress
from itertools import accumulate, islice, takewhile

from pypsa_nm100.errors import InputError, suggest
from pypsa_nm100.inputs.tables.numbers import cell_number, means_missing
from pypsa_nm100.inputs.tables.table import tidy
from pypsa_nm100.scenario.tables.cells import TextRow, TextTable
from pypsa_nm100.scenario.tables.columns import Columns, joined

_COMPARISON = re.compile(r"(?P<sign>[<>]=?) ?(?P<number>-?\d+(?:\.\d+)?)")
_OPERATORS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_YEAR_IN_DATE = re.compile(r"(?<!\d)(?:18|19|20|21)\d\d(?!\d)")
_TOTALS = re.compile(r"(?i)(grand |sub[- ]?)?totals?:?|sum:?|summe|gesamt|insgesamt|合计|合計")
_WORD_FOR_TOTALS = re.compile(
    r"(?i)(?<![a-z])((sub)?totals?|sum|summe|(ins)?gesamt|all|合计|合計)(?![a-z])"
)
_FOOTNOTE = re.compile(r"(?i)[*†¹²³]|\(?\d\) |(notes?|sources?|quelle)\b|(\S+ ){6}")
_KEYS_OF_SIZES = ("existing_mw", "existing_power_mw", "max_mw", "demand.share")
# A total may be rounded by this share.
_ROUNDING_SHARE = 1e-3


class Condition:
    """The values that `where` allows in one column."""

    def __init__(self, values: list[str], decimal: str | None = None) -> None:
        self._decimal = decimal
        self._texts = {tidy(value).casefold() for value in values}
        self._numbers = {number_or_year(value, ".", or_year=False) for value in values} - {None}
        self._comparisons = [found for value in values if (found := _COMPARISON.fullmatch(value))]

    def allows(self, cell: str) -> bool:
        """Tell whether a cell has one of the values. Case does not matter, and 7 is 7.0."""
        text = tidy(cell).casefold()
        if text in self._texts or ("" in self._texts and means_missing(text)):
            return True
        if self._numbers and number_or_year(text, self._decimal, or_year=False) in self._numbers:
            return True
        number = number_or_year(text, self._decimal) if self._comparisons else None
        return number is not None and any(
            _OPERATORS[each["sign"]](number, float(each["number"])) for each in self._comparisons
        )


def number_or_year(text: str, decimal: str | None, or_year: bool = True) -> float | None:
    """Read a cell as a number, or else take the year of its date. None if it is neither."""
    for mark in [decimal] if decimal else [".", ","]:
        with suppress(ValueError):
            return cell_number(text, mark)[0]
    year = _YEAR_IN_DATE.search(text) if or_year else None
    return float(year[0]) if year else None


def matching(
    table: TextTable,
    columns: Columns,
    where: Mapping[str, list[str]],
    decimal: str | None,
    may_be_none: bool = False,
) -> list[int]:
    """Give the numbers of the rows that `where` keeps. Each distinct cell is judged once."""
    numbers = list(table.numbers)
    if columns.units_row:
        numbers.remove(columns.units_row.number)
    for name, values in where.items():
        cells = _cells(table, numbers, *columns.named(name))
        condition = Condition(values, decimal)
        allowed = {cell for cell in set(cells) if condition.allows(cell)}
        if not allowed and not may_be_none:
            cure = suggest(values[0], sorted({tidy(cell) for cell in cells} - {""}))
            rows = "no row" if len(numbers) >= len(table.numbers) - 1 else "no row that is left"
            raise InputError(
                f"{table.label}: {rows} has '{' or '.join(values)}' in column '{name}'. {cure}"
            )
        numbers = [number for number, cell in zip(numbers, cells, strict=True) if cell in allowed]
    return numbers


def _cells(table: TextTable, numbers: list[int], columns: list[int], is_number: bool) -> list[str]:
    if len(columns) == 1 and columns[0] >= 0:  # the usual case, done quickly
        return table.records.column(numbers, columns[0])
    rows = map(TextRow, numbers, table.records.rows(numbers))
    if not is_number:
        return [joined(row, columns) for row in rows]
    texts = ([joined(row, [column]) for column in columns] for row in rows)
    return [next((text for text in each if not means_missing(text)), "") for each in texts]


def without_margins(rows: list[TextRow], columns: Columns) -> tuple[list[TextRow], list[TextRow]]:
    """Part the rows of items from those of totals and footnotes."""
    of_several_cells = (row.number for row in reversed(rows) if any(row.cells[:-1]))
    last_full_row = next(of_several_cells, math.inf)
    items: list[TextRow] = []
    margins: list[TextRow] = []
    for row in rows:
        is_footnote = row.number > last_full_row and _FOOTNOTE.match(row.cells[-1])
        if is_footnote or _is_total(row, columns, above=items):
            margins.append(row)
        else:
            items.append(row)
    return items, margins


def _is_total(row: TextRow, columns: Columns, above: list[TextRow]) -> bool:
    """Go by the word alone. With other words, or with no name, the size must be a sum too."""
    name = joined(row, [column for column in columns.of_key.get("name", []) if column >= 0])
    if name and not _WORD_FOR_TOTALS.search(name):
        return False
    first = next(cell for cell in row.cells if cell)
    if _TOTALS.fullmatch(name or first):
        return True
    size = _size_of(row, columns)
    if not size or "name" not in columns.of_key:
        return False
    sums = islice(accumulate(_size_of(each, columns) for each in reversed(above)), 1, None)
    within_reach = takewhile(lambda total: total <= size * (1 + _ROUNDING_SHARE), sums)
    return any(math.isclose(size, total, rel_tol=_ROUNDING_SHARE) for total in within_reach)


def _size_of(row: TextRow, columns: Columns) -> float:
    key = next((key for key in _KEYS_OF_SIZES if columns.of_key.get(key)), "")
    cell, _ = columns.filled(row, key) or ("", 0)
    return number_or_year(cell, None, or_year=False) or 0.0
