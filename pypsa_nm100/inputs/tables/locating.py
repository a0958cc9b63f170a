"""Find the table in a text: its header and its first row, whatever stands above them.

The rows of data are found first, by their dates or else by their numbers. The header is the
nearest row above them that is not data. Rows are counted from 0 here.
"""

from __future__ import annotations

import itertools
import re
from collections import Counter
from typing import NamedTuple

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.tables.header import names_and_preamble
from pypsa_nm100.inputs.tables.lines import (
    are_aligned_by_tabs,
    with_cells_on_one_line,
    with_single_tabs,
)
from pypsa_nm100.inputs.tables.splitting import HEAD_LINES, head_of, read_rows
from pypsa_nm100.inputs.tables.table import DATE, NUMBER, TIME_WORD, Table

Row = list[str]

# Most tables start at once, and a glance at this many lines finds them.
_GLANCE_LINES = 20
# With more lines than this above the data, the glance may have seen only a preamble.
_GLANCE_PREAMBLE_LINES = 3
# A time in fewer than one row of this many is a stray number under a heading that speaks of time.
_ROWS_PER_TIME = 5


class NoTable(InputError):
    """Nothing in the text looks like a table with times."""


class _Location(NamedTuple):
    header_row: int | None
    first_data_row: int
    time_column: int


def find_table(label: str, text: str, is_sheet: bool = False) -> Table:
    """Read the one table that a text holds. `label` names the text in messages."""
    text = with_cells_on_one_line(text)
    head = head_of(text, _GLANCE_LINES)
    location = _locate_by_times(head.rows)
    if location is None or not _is_plain(head.rows, location):
        head = head_of(text)
        location = _locate_by_times(head.rows) or _locate_by_numbers(head.rows)
    if location is None:
        raise NoTable(
            f"{label}: found no rows with dates or numbers in the first {HEAD_LINES} lines. It "
            "needs a header row, then rows with a time such as 2020-01-31 13:00 and values, split "
            "by commas, semicolons or tabs."
        )
    header, first, time_column = location
    if header is None:
        names, preamble = [""] * len(head.rows[first]), head.rows[:first]
    elif head.delimiter == "\t" and are_aligned_by_tabs(head.rows[header], head.rows[first:]):
        return find_table(label, with_single_tabs(label, text, header), is_sheet)
    else:
        names, preamble = names_and_preamble(head.rows[: header + 1], time_column)
    return read_rows(label, text, head.delimiter, names, first, preamble, is_sheet)


def _is_plain(rows: list[Row], location: _Location) -> bool:
    """Tell whether the data starts early, in rows of one width."""
    widths = {len(row) for row in rows[location.first_data_row :]}
    return location.first_data_row <= _GLANCE_PREAMBLE_LINES and len(widths) == 1


def _locate_by_times(rows: list[Row]) -> _Location | None:
    """Take as data the rows that have a time in the column where most rows have theirs."""
    time_columns = _time_column_of_each(rows)
    # Counted from below, so that in a tie the data outvotes the preamble.
    votes = Counter(reversed(time_columns.values()))
    if not votes:
        return None
    column, count = votes.most_common(1)[0]
    enough_for = _ROWS_PER_TIME * count
    if enough_for < len(rows) and enough_for < sum(_is_mostly_numbers(row) for row in rows):
        return None

    timed_rows = [i for i in time_columns if time_columns[i] == column]
    # A date in a title has no number beside it. Rows of data that have none are regained below.
    with_values = (i for i in timed_rows if re.search("[0-9]", "".join(_without(rows[i], column))))
    first = next(with_values, timed_rows[0])
    for i in reversed(range(first)):
        if not rows[i]:
            continue
        if not _is_data(rows[i], column):
            return _Location(i, first, column)
        first = i
    return _Location(None, first, column)


def _time_column_of_each(rows: list[Row]) -> dict[int, int]:
    """Map each row that has a time to the column in which it has it."""
    headed_as_time: list[int] = []
    found = {}
    for i, row in enumerate(rows):
        if _is_only_words(row):
            speak_of_time = [j for j, cell in enumerate(row) if TIME_WORD.search(cell)]
            headed_as_time = speak_of_time or headed_as_time
        column = _time_column(row, headed_as_time)
        if column is not None:
            found[i] = column
    return found


def _is_only_words(row: Row) -> bool:
    if row and row[0].lower() == "year":
        row = row[:3]  # beside Year, Month and Day, regions may be headed by their numbers
    return not any(NUMBER.fullmatch(cell) or DATE.match(cell) for cell in row)


def _time_column(row: Row, headed_as_time: list[int]) -> int | None:
    """Find a date, or else a number of four digits or more under a heading that speaks of time."""
    for column, cell in enumerate(row):
        if DATE.match(cell):
            return column
    for column in headed_as_time:
        cell = _cell(row, column)
        if len(cell) >= 4 and NUMBER.fullmatch(cell):
            return column
    return None


def _is_data(row: Row, time_column: int) -> bool:
    """Tell a row of data from a header. Numbers with a broken time are data, refused later."""
    time, others = _cell(row, time_column), _without(row, time_column)
    if DATE.match(time) or time[:1].isdigit():
        return True
    # pandas heads unnamed columns 0, 1, 2, and leaves the index's heading blank.
    is_pandas_header = not time and others == [str(n) for n in range(len(others))]
    if TIME_WORD.search(time) or is_pandas_header:
        return False
    return bool(others) and all(NUMBER.fullmatch(cell) or not cell for cell in others)


def _locate_by_numbers(rows: list[Row]) -> _Location | None:
    """Take as data the longest run of rows of numbers. This is for rows with no dates."""
    filled = [i for i, row in enumerate(rows) if row]
    groups = itertools.groupby(filled, lambda i: _is_mostly_numbers(rows[i]))
    runs = [list(run) for are_numbers, run in groups if are_numbers]
    longest = max(_joined_over_bad_rows(rows, runs), key=len, default=[])
    if len(longest) < 2:
        return None
    first, second = longest[:2]
    if _count_words(rows[first]) > _count_words(rows[second]):
        return _Location(first, second, 0)  # a header, some of whose names are numbers
    above = [i for i in filled if i < first]
    return _Location(max(above, default=None), first, 0)


def _joined_over_bad_rows(rows: list[Row], runs: list[list[int]]) -> list[list[int]]:
    """Join runs whose rows look alike. What parts them is a bad value, and not a header."""
    joined = runs[:1]
    for run in runs[1:]:
        earlier = joined[-1]
        is_a_title = earlier == [0]  # such as a year, alone above the header
        if _shape(rows[earlier[-1]]) == _shape(rows[run[0]]) and not is_a_title:
            joined[-1] = earlier + run
        else:
            joined.append(run)
    return joined


def _shape(row: Row) -> Row:
    """Reduce each cell to its look, in which any number is 9 and any word is a."""
    without_numbers = [NUMBER.sub("9", cell) for cell in row]
    return [re.sub(r"[^\W\d]+", "a", cell) for cell in without_numbers]


def _is_mostly_numbers(row: Row) -> bool:
    numbers = sum(1 for cell in row if NUMBER.fullmatch(cell))
    return numbers > 0 and numbers >= _count_words(row)


def _count_words(row: Row) -> int:
    return sum(1 for cell in row if cell and not NUMBER.fullmatch(cell))


def _cell(row: Row, column: int) -> str:
    return row[column] if column < len(row) else ""


def _without(row: Row, column: int) -> Row:
    return row[:column] + row[column + 1 :]
