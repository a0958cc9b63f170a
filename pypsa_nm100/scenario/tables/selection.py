"""Which of a table's rows are items: those that `where` keeps."""

from __future__ import annotations

import datetime
import operator
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

from pypsa_nm100.errors import InputError, suggest
from pypsa_nm100.inputs.tables.numbers import cell_number, means_missing
from pypsa_nm100.inputs.tables.table import tidy
from pypsa_nm100.inputs.times.dates import full_year
from pypsa_nm100.scenario.tables.cells import TextRow, TextTable
from pypsa_nm100.scenario.tables.columns import Columns, joined

_COMPARISON = re.compile(r"(?P<sign>[<>]=?) ?(?P<number>-?\d+(?:\.\d+)?)")
_OPERATORS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_OF_DATES = re.compile(
    r"(?i)date|datum|year|jahr|retire|commission|closure|betrieb|service|built|online|\bcod\b"
)
_YEAR_IN_DATE = re.compile(r"(?<!\d)(?P<year>(?:18|19|20|21)\d\d)(?:[01]\d[0-3]\d)?(?!\d)")
_SHORT_YEAR_IN_DATE = re.compile(r"(?:\d\d?[-/. ])?(?:\d\d?|[A-Za-z]{3})[-/ ](?P<year>\d\d)")
# 9999 stands for "never". A larger number counts days from 1900.
_LAST_YEAR = 9999
_SPREADSHEET_DAY_ZERO = datetime.date(1899, 12, 30)
_LAST_DAY = 2_958_465


class Condition:
    """The values that `where` allows under one heading."""

    def __init__(self, heading: str, values: list[str], decimal: str | None) -> None:
        self._decimal = decimal
        self._is_of_dates = bool(_OF_DATES.search(heading))
        self._texts = {_plain(value) for value in values}
        self._numbers = {number_of(value, ".") for value in values} - {None}
        found = filter(None, map(_COMPARISON.fullmatch, values))
        self._comparisons = [(each["sign"], float(each["number"])) for each in found]
        # "> 2020" and "< 2030" together can only mean what lies between.
        signs = [sign[0] for sign, _ in sorted(self._comparisons, key=lambda each: each[1])]
        self._is_a_range = signs == [">", "<"]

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
        if number is None:
            return False
        met = [_OPERATORS[sign](number, limit) for sign, limit in self._comparisons]
        return all(met) if self._is_a_range else any(met)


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


class Matching(NamedTuple):
    """The numbers of the rows that `where` keeps, and a note on each value that none has."""

    numbers: list[int]
    notes: list[str]


def matching(
    table: TextTable,
    columns: Columns,
    where: Mapping[str, list[str]],
    decimal: str | None,
    may_be_none: bool = False,
) -> Matching:
    """Find the rows that `where` keeps. Each distinct cell is judged once."""
    numbers, notes = list(table.numbers), []
    if columns.units.row:
        numbers.remove(columns.units.row.number)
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
        for value in values:
            is_a_word = value not in ("", "0") and not _COMPARISON.fullmatch(value)
            if is_a_word and not any(map(Condition(name, [value], decimal).allows, allowed)):
                notes.append(
                    f"{table.label}: no row that is kept has '{value}' in column '{name}'."
                )
        numbers = [number for number, cell in zip(numbers, cells, strict=True) if cell in allowed]
    return Matching(numbers, notes)


def _cells(table: TextTable, numbers: list[int], columns: list[int], is_number: bool) -> list[str]:
    if len(columns) == 1 and columns[0] >= 0:  # the usual case, done quickly
        return table.records.column(numbers, columns[0])
    rows = map(TextRow, numbers, table.records.rows(numbers))
    if not is_number:
        return [joined(row, columns) for row in rows]
    texts = ([joined(row, [column]) for column in columns] for row in rows)
    return [next((text for text in each if not means_missing(text)), "") for each in texts]
