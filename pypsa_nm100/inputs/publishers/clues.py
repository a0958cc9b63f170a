"""What a table's headings, and the lines above them, give away. Publishers are told by these."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import lru_cache
from itertools import pairwise, zip_longest
from typing import Any

from pypsa_nm100.inputs.tables.table import Table


def number(text: Any) -> float | None:
    """Read a number with either decimal mark. None if it is none."""
    try:
        return float(str(text).replace(",", "."))
    except ValueError:
        return None


def has_headings(table: Table, *patterns: str) -> bool:
    """Tell whether each pattern matches a whole heading. Case, spaces and underscores may vary."""
    return _has_headings(tuple(table.headings), patterns)


@lru_cache(maxsize=256)  # a scenario's many files share their headings
def _has_headings(headings: tuple[str, ...], patterns: tuple[str, ...]) -> bool:
    one_a_line = "\n".join(headings)
    spellings = "\n".join((one_a_line, one_a_line.replace("_", " "), one_a_line.replace(" ", "_")))
    return all(re.search(rf"(?im)^(?:{pattern})$", spellings) for pattern in patterns)


def respelled(table: Table, names: Iterable[str]) -> Table:
    """Restore the publisher's own `names`, where headings differ from them in case or spacing."""
    heading_of = {_letters(heading): heading for heading in table.headings}
    renamed = {
        heading_of[_letters(name)]: name
        for name in names
        if name not in table.headings and _letters(name) in heading_of
    }
    return table.with_cells(table.cells.rename(columns=renamed)) if renamed else table


def _letters(heading: str) -> str:
    return re.sub(r"[ _]", "", heading.lower())


def preamble_text(table: Table) -> str:
    """Join the lines above the header into one text."""
    return "\n".join(", ".join(row) for row in table.preamble)


def number_after(table: Table, label: str) -> float | None:
    """Find the number that follows the pattern `label`, above the header."""
    pattern = label + r"\W*?(?P<number>-?\d+(?:[.,]\d+)?)"
    match = re.search(pattern, preamble_text(table), re.IGNORECASE)
    return number(match["number"]) if match else None


def preamble_fields(table: Table) -> dict[str, str]:
    """Give the values above the header by their names, in lower case and with no spaces.

    Names stand in a row above their values, or else each name is followed by its value.
    """
    rows = [row for row in table.preamble if row]
    found: dict[str, str] = {}
    for row, below in pairwise([*rows, list[str]()]):
        are_names = len(row) > 2 and all(number(cell) is None for cell in row)
        if are_names and any(number(cell) for cell in below):
            pairs = list(zip(row, below, strict=False))
        else:
            pairs = list(zip_longest(row[::2], row[1::2], fillvalue=""))
        for name, value in pairs:
            found.setdefault(re.sub(r"[\s_:]", "", name.lower()), value)
    return found


def place_in(fields: dict[str, str]) -> dict[str, Any]:
    """Pick the arguments that give a `Layout` its place out of a table's fields."""
    return {
        "latitude": number(fields.get("latitude", fields.get("lat"))),
        "longitude": number(fields.get("longitude", fields.get("lon"))),
        "elevation_m": number(fields.get("elevation", fields.get("elev"))),
    }
