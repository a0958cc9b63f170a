"""Which key of the scenario each of a table's headings stands for."""

from __future__ import annotations

import re
from functools import cache

from pypsa_nm100.errors import suggest
from pypsa_nm100.scenario.schema.keys import keys_at, sections_in, types_in

_NAME_AND_UNIT = re.compile(r"(?P<name>.*?)\s*(?:[(\[](?P<unit>\w+)[)\]])?")
# Units that a key's name spells in another way.
_UNIT_IN_KEY = {"h": "hours"}


@cache
def takes_number_by_key(*place: str) -> dict[str, bool]:
    """Give every key below a place, such as `profile.column`, and whether it takes a number."""
    takes_number = {}
    for key, annotation in keys_at(place).items():
        takes_number[key] = any(each in (float, int) for each in types_in(annotation))
        if sections_in(annotation):
            for inner_key, inner_takes_number in takes_number_by_key(*place, key).items():
                takes_number[f"{key}.{inner_key}"] = inner_takes_number
    return takes_number


def key_of(heading: str, group: str) -> str | None:
    """Find a heading's key. It may differ in case and spaces, or be like `Existing (MW)`."""
    keys = takes_number_by_key(group)
    # What follows `where` is a heading in another file, and stays as it is.
    if match := re.fullmatch(r"(?P<key>.+\.where)\..+", heading):
        return heading if match["key"] in keys else None
    match = _NAME_AND_UNIT.fullmatch(heading.lower())
    if not match:
        return None
    key = re.sub(r" ?\. ?", ".", match["name"])
    key = re.sub(r"[ -]+", "_", key)
    if match["unit"]:
        suffix = "_" + _UNIT_IN_KEY.get(match["unit"], match["unit"])
        if not key.endswith(suffix):
            key += suffix
    return key if key in keys else None


def keys_of_columns(
    group: str, location: str, headings: list[str], rows: list[list[str]]
) -> tuple[dict[int, str], list[str]]:
    """Give the key of each usable column by its position, and the faults of the other columns."""
    keys: dict[int, str] = {}
    faults = []
    for column, heading in enumerate(headings):
        if not heading:
            if _needs_heading(rows, column):
                faults.append(
                    f"{location}: column {column + 1} has values but no heading. "
                    "Give it one, or delete it."
                )
            continue
        key = key_of(heading, group)
        if key is None:
            cure = suggest(heading, takes_number_by_key(group))
            faults.append(f"{location}, column '{heading}': unknown heading. {cure}")
        elif key in keys.values():
            faults.append(f"{location}, column '{heading}': this heading is there twice. Keep one.")
        else:
            keys[column] = key
    return keys, faults


def _needs_heading(rows: list[list[str]], column: int) -> bool:
    cells = [row[column] for row in rows if column < len(row) and row[column]]
    if column == 0:  # pandas leaves a first column of row numbers with no heading
        return not all(cell.isdigit() for cell in cells)
    return bool(cells)
