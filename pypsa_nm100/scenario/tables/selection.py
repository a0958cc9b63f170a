"""Which of a table's rows are items: those that `where` keeps, less totals and footnotes."""

from __future__ import annotations

import datetime
import math
import operator
import re
from collections.abc import Mapping
from contextlib import suppress
from itertools import accumulate, islice, takewhile

from pypsa_nm100.errors import InputError, suggest
from pypsa_nm100.inputs.tables.numbers import cell_number, means_missing
from pypsa_nm100.inputs.tables.table import tidy
from pypsa_nm100.inputs.times.dates import full_year
from pypsa_nm100.scenario.tables.cells import TextRow, TextTable
from pypsa_nm100.scenario.tables.columns import Columns, joined

_COMPARISON = re.compile(r"(?P<sign>[<>]=?) ?(?P<number>-?\d+(?:\.\d+)?)")
_OPERATORS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_OF_DATES = re.compile(r"(?i)date|datum|year|jahr|retire|commission|closure|betrieb|\bcod\b")
_YEAR_IN_DATE = re.compile(r"(?<!\d)(?P<year>(?:18|19|20|21)\d\d)(?:[01]\d[0-3]\d)?(?!\d)")
_SHORT_YEAR_IN_DATE = re.compile(r"(?:\d\d?[-/. ])?(?:\d\d?|[A-Za-z]{3})[-/ ](?P<year>\d\d)")
# 9999 stands for "never". A larger number counts days from 1900.
_LAST_YEAR = 9999
_SPREADSHEET_DAY_ZERO = datetime.date(1899, 12, 30)
_LAST_DAY = 2_958_465
_TOTALS = re.compile(r"(?i)(grand |sub[- ]?)?totals?:?|sum:?|summe|gesamt|insgesamt|合计|合計")
_WORD_FOR_TOTALS = re.compile(
    r"(?i)(?<![a-z])((sub)?totals?|sum|summe|(ins)?gesamt|all|合计|合計)(?![a-z])"
)
_FOOTNOTE = re.compile(r"(?i)[*†¹²³]|\(?\d\) |(notes?|sources?|quelle)\b|(\S+ ){6}")
_KEYS_OF_SIZES = ("existing_mw", "existing_power_mw", "max_mw", "demand.share")
# A total may be rounded by this share.
_ROUNDING_SHARE = 1e-3


class Condition:
    """The values that `where` allows under one heading."""

    def __init__(self, heading: str, values: list[str], decimal: str | None) -> None:
        self._decimal = decimal
        self._is_of_dates = bool(_OF_DATES.search(heading))
        self._texts = {_plain(value) for value in values}
        self._numbers = {number_of(value, ".") for value in values} - {None}
        self._comparisons = [found for value in values if (found := _COMPARISON.fullmatch(value))]

    def allows(self, cell: str) -> bool:
        """Tell whether a cell has one of the values. Case does not matter, and 7 is 7.0."""
        text = _plain(cell)
        if text in self._texts or ("" in self._texts and means_missing(text)):
            return True
        if self._numbers and number_of(text, self._decimal) in self._numbers:
            return True
        if not self._comparisons:
            return False
        number = None if self._is_of_dates else number_of(text, self._decimal)
        number = year_of(text) if number is None else number
        return number is not None and any(
            _OPERATORS[each["sign"]](number, float(each["number"])) for each in self._comparisons
        )


def _plain(cell: str) -> str:
    return tidy(cell).casefold().removesuffix(".")


def number_of(text: str, decimal: str | None = None) -> float | None:
    """Read a cell as a number, or give None."""
    for mark in [decimal] if decimal else [".", ","]:
        with suppress(ValueError):
            return cell_number(text, mark)[0]
    return None


def year_of(text: str) -> float | None:
    """Read a year, or that of a date or of a spreadsheet's day number. None if there is none."""
    if match := _YEAR_IN_DATE.search(text):
        return float(match["year"])
    if match := _SHORT_YEAR_IN_DATE.fullmatch(text):
        return float(full_year(int(match["year"])))
    number = number_of(text)
    if number is not None and number > _LAST_YEAR:
        return (_SPREADSHEET_DAY_ZERO + datetime.timedelta(days=min(number, _LAST_DAY))).year
    return number or None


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
        condition = Condition(name, values, decimal)
        allowed = {cell for cell in set(cells) if condition.allows(cell)}
        if not allowed and not may_be_none:
            present = sorted({tidy(cell) for cell in cells} - {""})
            cure = suggest(values[0], present) if present else "That column is empty."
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
    return number_of(cell) or 0.0
