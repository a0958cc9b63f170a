"""Cells to numbers: decimal commas, thousands marks, units in cells and words for "missing"."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from pypsa_nm100 import limits
from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.tables.table import Table, tidy
from pypsa_nm100.model.arrays import Array

_MISSING = {
    "",
    "-",
    "--",
    "na",
    "n/a",
    "n/e",
    "nan",
    "null",
    "none",
    "missing",
    "empty",
    "#n/a",
    "m",
    ".",
    "nd",
    "n.d.",
}
_CELL = re.compile(
    r"'?(?P<open>\()?(?P<sign>[-+])?[$€£¥]? ?(?P<digits>[\d.,]+(?:[ ']\d{3}[\d.,]*)*)(?P<power>[eE][-+]?\d+)?"
    r"(?P<minus>-)? ?(?P<unit>%|[kKMG]?Wh?|m/s|km/h|[$€£¥])?(?(open)\))"
)
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}


def to_numbers(table: Table, column: str, decimal: str | None = None) -> tuple[Array, str | None]:
    """A column's values, NaN where missing, and the unit if the cells state one."""
    cells = table.cells[column]
    unit = None
    if cells.dtype.kind in "iuf" and decimal != ",":
        values = cells.to_numpy(dtype=float)
    else:
        codes, texts = pd.factorize(cells.astype("str"))
        parsed, unit = _parse(
            table, column, [tidy(text) for text in texts.tolist()], codes, decimal
        )
        values = np.append(parsed, np.nan)[codes]
    if (huge := np.abs(values) > limits.MAGNITUDE).any():
        raise InputError(
            f"{table.place(cells.index[huge.argmax()], column)}: {values[huge][0]:g} is not a usable value. "
            "Correct it, or leave the cell empty."
        )
    return values, unit


def _parse(
    table: Table, column: str, texts: list[str], codes: Array, decimal: str | None
) -> tuple[Array, str | None]:
    def refuse(i: int, problem: str) -> InputError:
        line = table.cells.index[int(np.argmax(codes == i))]
        return InputError(f"{table.place(line, column)}: '{texts[i][:40]}' {problem}")

    present = {i: text for i, text in enumerate(texts) if text.lower() not in _MISSING}
    decimal = decimal or decimal_mark(list(present.values()), table.delimiter)
    values, units = np.full(len(texts), np.nan), {}
    for i, text in present.items():
        try:
            values[i], units[i] = cell_number(text, decimal)
        except ValueError as error:
            raise refuse(i, str(error)) from None
    if len(found := set(units.values())) > 1:
        for i in (i for i, unit in units.items() if unit not in (None, *"$€£¥")):
            raise refuse(i, "has a unit that other cells lack. Use one unit throughout.")
    return values, found.pop() if len(found) == 1 else None


def _digits(match: re.Match[str]) -> str:
    return match["digits"].replace(" ", "").replace("'", "")


def cell_number(text: str, decimal: str | None) -> tuple[float, str | None]:
    """One cell's value and unit. A ValueError says what is wrong with it."""
    if not (match := _CELL.fullmatch(tidy(text))):
        raise ValueError("is not a number. Correct it, or leave the cell empty.")
    digits = _digits(match)
    if decimal is None and not digits.isdigit():
        raise ValueError(
            "could hold a decimal mark or a thousands mark. Set `decimal` to '.' or ','."
        )
    thousands = "." if decimal == "," else ","
    whole, _, fraction = digits.partition(decimal or ".")
    number = f"{whole.replace(thousands, '')}.{fraction}"
    if (thousands in whole and not _GROUPED[thousands].fullmatch(whole)) or not number.replace(
        ".", "", 1
    ).isdigit():
        raise ValueError(
            f"is not a number with '{decimal}' as its decimal mark. Use one style throughout."
        )
    negative = match["sign"] == "-" or match["open"] or match["minus"]
    return float(number + (match["power"] or "")) * (-1 if negative else 1), match["unit"]


def decimal_mark(texts: list[str], delimiter: str) -> str | None:
    """The mark that the numbers themselves show to be decimal. None if only the writer could know."""
    votes, doubtful = {".": 0, ",": 0}, False
    for number in map(_digits, filter(None, map(_CELL.fullmatch, texts))):
        marks = [mark for mark in ".," if mark in number]
        if len(marks) == 2:
            votes[max(marks, key=number.rindex)] += 1
        elif marks and number.count(marks[0]) > 1:
            votes["," if marks[0] == "." else "."] += 1
        elif marks and not _GROUPED[marks[0]].fullmatch(number):
            votes[marks[0]] += 1
        else:
            doubtful |= bool(marks)
    if any(votes.values()):
        return max(votes, key=lambda mark: votes[mark])
    return None if doubtful and delimiter != "," else "."
