"""Rows that are no items: totals and footnotes."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from itertools import accumulate, islice, takewhile
from typing import NamedTuple

from pypsa_nm100.errors import quoted_list
from pypsa_nm100.scenario.tables.cells import TextRow
from pypsa_nm100.scenario.tables.columns import Columns
from pypsa_nm100.scenario.tables.kinds import kind_of
from pypsa_nm100.scenario.tables.selection import number_of

_WORD_FOR_TOTALS = re.compile(
    r"(?i)(?<![a-z])((sub-?)?totals?|sum|summe|(ins)?gesamt|all|average|合计|合計)(?![a-z])"
)
# What else the name of a row of totals may say, beside a kind or another cell's words.
_WORDS_OF_ANY_TOTAL = re.compile(
    r"grand|sub|of|for|in|the|[kmg]wh?|fleet|system|portfolio|units?|plants?|stations?|capacity"
    r"|installed|net|gross|existing|owned|thermal|fossil|renewables?|generation|resources|weighted"
    r"|operating|service"
)
_FOOTNOTE = re.compile(r"(?i)[*†¹²³]|\(?\d\) |(notes?|sources?|quelle)\b|(\S+ ){6}")
_KEYS_OF_SIZES = ("existing_mw", "existing_power_mw", "max_mw", "demand.share")
# A total may be rounded by this share.
_ROUNDING_SHARE = 1e-2
_MOST_NAMED = 10


class Parted(NamedTuple):
    """A table's rows of items, those of totals and footnotes, and the items named like totals."""

    items: list[TextRow]
    margins: list[TextRow]
    doubtful_names: list[str]

    def notes(self, label: str) -> Iterator[str]:
        """Say which rows were left out, and which were kept in doubt."""
        if self.margins:
            rows = [f"row {row.number}, '{_start_of(row)}'" for row in self.margins[:_MOST_NAMED]]
            more = len(self.margins) - len(rows)
            rows += [f"{more:,} more"] if more else []
            yield f"{label}: left out as totals or footnotes: {'; '.join(rows)}."
        if self.doubtful_names:
            names = quoted_list(self.doubtful_names)
            yield f"{label}: {names} is taken for an item. If it is a total, delete its row."


def without_margins(rows: list[TextRow], columns: Columns) -> Parted:
    """Part the rows of items from those of totals and footnotes."""
    of_several_cells = (row.number for row in reversed(rows) if any(row.cells[:-1]))
    last_full_row = next(of_several_cells, math.inf)
    name_columns = [column for column in columns.of_key.get("name", []) if column >= 0]
    found = Parted([], [], [])
    for row in rows:
        names = list(filter(None, map(row.cell, name_columns)))
        is_footnote = row.number > last_full_row and _FOOTNOTE.match(row.cells[-1])
        if is_footnote or _is_total(row, names, columns, above=found.items):
            found.margins.append(row)
            continue
        found.items.append(row)
        if "total" in " ".join(names).lower().split():
            found.doubtful_names.append(" ".join(names))
    return found


def _is_total(row: TextRow, names: list[str], columns: Columns, above: list[TextRow]) -> bool:
    """Go by words that can only mean a total. Any other total must be a sum, and have no kind."""
    labels = names or [next(filter(None, row.cells))]
    suspect = [label for label in labels if _WORD_FOR_TOTALS.search(label)]
    if any(_only_names_a_total(label, row, above) for label in suspect):
        return True
    if (names and not suspect) or "name" not in columns.of_key or columns.filled(row, "kind"):
        return False
    size = _size_of(row, columns)
    sums = islice(accumulate(_size_of(each, columns) for each in reversed(above)), 1, None)
    within_reach = takewhile(lambda total: total <= size * (1 + _ROUNDING_SHARE), sums)
    return size > 0 and any(total >= size * (1 - _ROUNDING_SHARE) for total in within_reach)


def _only_names_a_total(label: str, row: TextRow, above: list[TextRow]) -> bool:
    """Tell `Total gas` or `River total` from the name of a plant, such as `Total Antwerp`."""
    rest = _words(_WORD_FOR_TOTALS.sub(" ", label))
    rest = [word for word in rest if not _WORDS_OF_ANY_TOTAL.fullmatch(word)]
    beside = [cell for cell in row.cells if cell != label] + (above[-1].cells if above else [])
    # A row of totals says less than that of a unit does.
    is_sparse = not above or _count_filled(row) < _count_filled(above[-1])
    repeats = set(rest) <= {word for cell in beside for word in _words(cell)}
    return not rest or (repeats and is_sparse) or all(map(kind_of, rest))


def _start_of(row: TextRow) -> str:
    return ", ".join(list(filter(None, row.cells))[:2])[:30]


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text.casefold())


def _count_filled(row: TextRow) -> int:
    return sum(map(bool, row.cells))


def _size_of(row: TextRow, columns: Columns) -> float:
    key = next((key for key in _KEYS_OF_SIZES if columns.of_key.get(key)), "")
    cell, _ = columns.filled(row, key) or ("", 0)
    return number_of(cell) or 0.0
