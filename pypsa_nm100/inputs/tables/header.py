"""Name the columns from a header of several rows: names, units, statistics and letters."""

from __future__ import annotations

import itertools
import re

from pypsa_nm100.inputs.tables.table import TIME_WORD

Row = list[str]

# A cell of a row of units. It may be empty.
_UNIT = re.compile(
    r"(?i)[(\[]?\s*([kmg]?wh?|w/m\^?2|m/s|km/h|mph|°?[cf]|%|-|p\.?u\.?|m?bar|[hk]?pa|utc)?\s*[)\]]?"
)
# What a row of units has under the heading of the time.
_UNIT_OF_TIME = re.compile(r"(?i)[(\[]?(ts|(yyyy|dd|mm|hh)\W[ymdhs\W]+)[)\]]?")
# How a logger has made each value of its samples.
_STATISTIC = re.compile(r"(?i)(avg|mean|smp|min|max|std|tot|sum|wvc|med|tm[xn]|inst)?")
# A label by which a report's formulas refer to a column, as in (A) or (D=A-B-C).
_REFERENCE = re.compile(r"[(\[]?(?P<label>[A-Z]|\d\d?)[)\]]?( ?=.+)?")


def names_and_preamble(rows: list[Row], time_column: int) -> tuple[Row, list[Row]]:
    """Name the columns from the last of these rows, and return the rows above those too."""
    rows = _without_remarks_on_columns(rows, time_column)
    lower = ["" if cell == "-" else cell for cell in rows[-1]]
    upper = rows[-2] if len(rows) > 1 else []
    if not _belong_together(upper, lower, time_column):
        return lower, rows[:-1]
    pairs = itertools.zip_longest(upper, lower, fillvalue="")
    return [_with_unit(name, unit) for name, unit in pairs], rows[:-2]


def _without_remarks_on_columns(rows: list[Row], time_column: int) -> list[Row]:
    """Drop a row of reference letters, and one of statistics above or below the units."""
    if any(_are_references(rows[-1], names) for names in rows[-3:-1]):
        rows = rows[:-1]
    if len(rows) < 3:
        return rows
    names, middle, last = rows[-3:]
    for statistics, units in ((last, middle), (middle, last)):
        are_statistics = any(statistics) and all(map(_STATISTIC.fullmatch, statistics))
        if are_statistics and _belong_together(names, units, time_column):
            pairs = itertools.zip_longest(names, statistics, fillvalue="")
            distinct = [f"{name} {word}" if names.count(name) > 1 else name for name, word in pairs]
            return [*rows[:-3], distinct, units]
    return rows


def _are_references(row: Row, names: Row) -> bool:
    """Tell whether a row runs A, B, C or (1), (2), (3), under names that differ by themselves."""
    filled = [(column, cell) for column, cell in enumerate(row) if cell]
    matches = [_REFERENCE.fullmatch(cell) for _, cell in filled]
    labels = [match["label"] for match in matches if match]
    if not labels or len(labels) < len(filled) or filled[-1][0] >= len(names):
        return False
    letters = [chr(ord("A") + i) for i in range(len(labels))]
    numbers = [str(i + 1) for i in range(len(labels))]
    are_in_brackets = filled[0][1][0] in "(["
    are_in_order = labels == letters or (labels == numbers and are_in_brackets)
    above = {names[column] for column, _ in filled} - {""}
    return are_in_order and len(above) == len(labels)


def _belong_together(upper: Row, lower: Row, time_column: int) -> bool:
    """Tell whether `lower` only gives units, or a second row of names, for the names in `upper`."""
    if len(upper) == len(lower) == 1:
        return bool(_UNIT.fullmatch(lower[0]))
    if len(upper) < max(2, len(lower)):
        return False
    time_heading = lower[time_column] if time_column < len(lower) else ""
    if not time_heading:
        return True
    if _UNIT_OF_TIME.fullmatch(time_heading) and TIME_WORD.search(upper[time_column]):
        return True
    others = lower[:time_column] + lower[time_column + 1 :]
    is_a_name = TIME_WORD.search(time_heading) or time_heading.lower().startswith("hour")
    return all(_UNIT.fullmatch(cell) for cell in others) and not is_a_name


def _with_unit(name: str, unit: str) -> str:
    """Put the unit in brackets after the name, unless it is there already."""
    if not name or not unit:
        return name or unit
    bare = unit.strip("()[] ")
    if re.search(rf"(?<![A-Za-z]){re.escape(bare)}[)\]]$", name):
        return name
    return f"{name} ({bare})"
