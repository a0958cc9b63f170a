"""Cells to numbers: decimal commas, thousands marks, units in cells and words for "missing"."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from pypsa_nm100 import limits
from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.tables.table import Table, holds_numbers, tidy
from pypsa_nm100.model.arrays import Array

CURRENCY_SIGNS = ("$", "€", "£", "¥")

_MISSING_SIGNS = {"", "-", "--", "."}
_MISSING_WORDS = {"nan", "null", "none", "missing", "empty"}
_MISSING_SHORT = {"na", "n/a", "#n/a", "n/e", "m", "nd", "n.d."}
_MISSING = _MISSING_SIGNS | _MISSING_WORDS | _MISSING_SHORT
_CELL = re.compile(
    r"'?"  # a spreadsheet's mark for text
    r"(?P<bracket>\()?"  # accountants put negative numbers in brackets
    r"(?P<sign>[-+])?[$€£¥]? ?"
    r"(?P<digits>[\d.,]+(?:[ ']\d{3}[\d.,]*)*)"  # 1,234.5 or 1 234,5 or 1'234.5
    r"(?P<exponent>[eE][-+]?\d+)?"
    r"(?P<trailing_minus>-)? ?"
    r"(?P<unit>%|[kKMG]?Wh?|m/s|km/h|[$€£¥])?"
    r"(?(bracket)\))"
)
# Whole numbers in which the mark parts groups of three digits.
_IN_THOUSANDS = {
    ".": re.compile(r"[1-9]\d{0,2}(\.\d{3})+"),
    ",": re.compile(r"[1-9]\d{0,2}(,\d{3})+"),
}
_OTHER_MARK = {".": ",", ",": "."}


class Numbers(NamedTuple):
    """A column's values, NaN where missing, and the unit that its cells state, if any."""

    values: Array
    unit: str | None


def means_missing(cell: str) -> bool:
    """Tell whether a cell is empty, or has a word or a sign for "no value"."""
    return cell.strip().lower() in _MISSING


def to_numbers(table: Table, column: str, decimal: str | None = None) -> Numbers:
    """Read a column as numbers. Without a `decimal` mark, the cells must show which it is."""
    cells = table.cells[column]
    if holds_numbers(cells) and decimal != ",":
        numbers = Numbers(cells.to_numpy(dtype=float), None)
    else:
        numbers = _parse_column(table, column, decimal)
    huge = np.abs(numbers.values) > limits.MAGNITUDE
    if huge.any():
        row = int(huge.argmax())
        raise InputError(
            f"{table.place_of_row(row, column)}: {numbers.values[row]:g} is not a usable value. "
            "Correct it, or leave the cell empty."
        )
    return numbers


def _parse_column(table: Table, column: str, decimal: str | None) -> Numbers:
    # Each distinct text is parsed once. `codes` numbers each row's text, with -1 for no text.
    codes, distinct = pd.factorize(table.cells[column].astype("str"))
    texts = [tidy(text) for text in distinct.tolist()]

    def refuse(code: int, problem: str) -> InputError:
        place = table.place_of_row(int(np.argmax(codes == code)), column)
        return InputError(f"{place}: '{texts[code][:40]}' {problem}")

    present = {code: text for code, text in enumerate(texts) if not means_missing(text)}
    decimal = decimal or decimal_mark(list(present.values()), table.delimiter)
    values = np.full(len(texts) + 1, np.nan)  # the last is for code -1
    units = {}
    for code, text in present.items():
        try:
            values[code], units[code] = cell_number(text, decimal)
        except ValueError as error:
            raise refuse(code, str(error)) from None

    distinct_units = set(units.values())
    if len(distinct_units) == 1:
        return Numbers(values[codes], distinct_units.pop())
    for code, unit in units.items():
        if unit is not None and unit not in CURRENCY_SIGNS:
            raise refuse(code, "has a unit that other cells lack. Use one unit throughout.")
    return Numbers(values[codes], None)


def cell_number(text: str, decimal: str | None) -> tuple[float, str | None]:
    """Return one cell's value and unit. A ValueError says what is wrong with the cell."""
    match = _CELL.fullmatch(tidy(text))
    if not match:
        raise ValueError("is not a number. Correct it, or leave the cell empty.")
    digits = _digits(match)
    if decimal is None and not digits.isdigit():
        raise ValueError(
            "could hold a decimal mark or a thousands mark. Set `decimal` to '.' or ','."
        )
    decimal = decimal or "."
    thousands = _OTHER_MARK[decimal]
    whole, _, fraction = digits.partition(decimal)
    is_well_grouped = thousands not in whole or _IN_THOUSANDS[thousands].fullmatch(whole)
    whole = whole.replace(thousands, "")
    if not is_well_grouped or not (whole + fraction).isdigit():
        raise ValueError(
            f"is not a number with '{decimal}' as its decimal mark. Use one style throughout."
        )
    value = float(f"{whole}.{fraction}{match['exponent'] or ''}")
    if match["sign"] == "-" or match["bracket"] or match["trailing_minus"]:
        value = -value
    return value, match["unit"]


def decimal_mark(texts: list[str], delimiter: str) -> str | None:
    """Find the mark that most numbers show to be decimal. None if only the writer could know."""
    votes = {".": 0, ",": 0}
    any_in_doubt = False
    for text in texts:
        match = _CELL.fullmatch(text)
        if not match:
            continue
        digits = _digits(match)
        if "." not in digits and "," not in digits:
            continue
        mark = _decimal_shown_by(digits)
        if mark is None:
            any_in_doubt = True
        else:
            votes[mark] += 1
    if any(votes.values()):
        return "," if votes[","] > votes["."] else "."
    # A comma-separated file was written where the decimal mark is a dot.
    return None if any_in_doubt and delimiter != "," else "."


def _decimal_shown_by(digits: str) -> str | None:
    """Find the decimal mark of a number that has a mark. None for 1,234, which could be either."""
    last_mark = "." if digits.rfind(".") > digits.rfind(",") else ","
    if _OTHER_MARK[last_mark] in digits:  # 1,234.5
        return last_mark
    if digits.count(last_mark) > 1:  # 1,234,567
        return _OTHER_MARK[last_mark]
    if _IN_THOUSANDS[last_mark].fullmatch(digits):
        return None
    return last_mark


def _digits(match: re.Match[str]) -> str:
    return match["digits"].replace(" ", "").replace("'", "")
