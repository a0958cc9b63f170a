"""Mend a text whose lines are not rows of cells: headings that wrap, and runs of tabs."""

from __future__ import annotations

import re

from pypsa_nm100.errors import InputError

Row = list[str]

# A header lies within so much of the text.
_HEAD_CHARACTERS = 20_000
# A line in which no quoted cell goes on to the next, or else the lines of one row.
_ROW = re.compile(r'(?:(?:(?<=[,;\t|])|^)"(?:[^"]|""){0,300}"(?=[,;\t|\n])|[^\n])*\n', re.MULTILINE)


def with_cells_on_one_line(text: str) -> str:
    """Join the lines of a heading that wraps. Blank lines go above, to keep the count."""
    head = text[: text.rfind("\n", 0, _HEAD_CHARACTERS) + 1]
    if '"' not in head or not any(line.count('"') % 2 for line in head.split("\n")):
        return text

    def on_one_line(row: re.Match[str]) -> str:
        lines = row[0].split("\n")[:-1]
        return "\n" * (len(lines) - 1) + " ".join(lines) + "\n"

    return _ROW.sub(on_one_line, head) + text[len(head) :]


def are_aligned_by_tabs(header: Row, rows: list[Row]) -> bool:
    """Tell whether tabs line the columns up for the eye, so that a run of them is one delimiter.

    The rows then have as many values as the header has names, but in other places.
    """
    named = _filled_places(header)
    places = [_filled_places(row) for row in rows[:10] if row]
    are_as_many = all(len(filled) == len(named) for filled in places)
    used = {place for filled in (named, *places) for place in filled}
    has_runs = len(used) <= max(used)  # some place is empty in the header and in all rows
    # A blank first heading over the times is no such run.
    differ = any(filled[1:] != named[1:] for filled in places)
    return len(named) > 1 and are_as_many and has_runs and differ


def _filled_places(row: Row) -> list[int]:
    return [place for place, cell in enumerate(row) if cell]


def with_single_tabs(label: str, text: str, header_row: int) -> str:
    """Make one tab of each run. A row that lacks a value is refused: no one can tell which."""
    lines = [re.sub(r"\t[\t ]*", "\t", line.strip("\t ")) for line in text.split("\n")]
    tabs = lines[header_row].count("\t")
    for number, line in enumerate(lines[header_row:], start=header_row + 1):
        if line[:1].isdigit() and 0 < line.count("\t") < tabs:
            raise InputError(
                f"{label}, line {number}: it has fewer values than the header has names, and the "
                "runs of tabs hide which is missing. Write NaN in its place."
            )
    return "\n".join(lines)
