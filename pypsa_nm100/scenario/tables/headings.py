"""Headings."""

from __future__ import annotations

import re
from functools import cache

from pypsa_nm100.errors import suggest
from pypsa_nm100.scenario.schema.keys import keys_at, sections_in, types_in

_UNITS = {"mw": "mw", "mwh": "mwh", "h": "hours", "hours": "hours"}


@cache
def _keys(*place: str) -> dict[str, bool]:
    """Every dotted key below a place, and whether it takes a number."""
    found = {}
    for key, annotation in keys_at(place).items():
        found[key] = bool({float, int} & set(types_in(annotation)))
        if sections_in(annotation):
            found |= {f"{key}.{inner}": numeric for inner, numeric in _keys(*place, key).items()}
    return found


def _key_of(heading: str, keys: dict[str, bool]) -> str | None:
    """But for case and spaces, and with the unit perhaps in brackets, as in `Existing (MW)`."""
    if filtered := re.fullmatch(r"(.+\.where)\.(.+)", heading):
        return heading if filtered[1] in keys else None
    name, unit = re.findall(r"(.*?)\s*(?:[(\[](\w+)[)\]])?$", heading.lower())[0]
    name = re.sub(r"[ -]+", "_", re.sub(r" ?\. ?", ".", name))
    if unit and not name.endswith(suffix := f"_{_UNITS.get(unit, unit)}"):
        name += suffix
    return name if name in keys else None


def _columns(
    where: str,
    headings: list[str],
    rows: list[tuple[int, list[str]]],
    keys: dict[str, bool],
    faults: list[str],
) -> dict[int, str]:
    """The key of each usable column."""
    columns: dict[int, str] = {}
    for i, heading in enumerate(headings):
        if heading:
            if (key := _key_of(heading, keys)) is None:
                faults.append(
                    f"{where}, column '{heading}': unknown heading. {suggest(heading, keys)}"
                )
            elif key in columns.values():
                faults.append(
                    f"{where}, column '{heading}': this heading is there twice. Keep one."
                )
            else:
                columns[i] = key
        # pandas leaves a first column of row numbers with no heading.
        elif any(
            i < len(cells) and cells[i] and (i or not cells[i].isdigit()) for _, cells in rows
        ):
            faults.append(
                f"{where}: column {i + 1} has values but no heading. Give it one, or delete it."
            )
    return columns
