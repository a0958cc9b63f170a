"""The lines of YAML that read a surveyed table's plants and stores."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any

from pypsa_nm100.inputs.tables.numbers import means_missing
from pypsa_nm100.scenario.starter.fleet import typical
from pypsa_nm100.scenario.starter.fleet.survey import PLANT, STORE, UNKNOWN, Survey, Unit
from pypsa_nm100.scenario.starter.snippets import as_yaml
from pypsa_nm100.scenario.tables import headings
from pypsa_nm100.scenario.tables.selection import number_of

# These would make what exists grow or retire, or do not fit one bus. The user may add them.
_KEYS_LEFT_TO_THE_USER = ("bus", "retire_year")
_KEYS_OF_ENERGY = ("existing_energy_mwh", "duration_hours")


def plant_entry(found: Survey, path: str) -> list[str]:
    """Write the entry for `plants`. There is none if the table has no plants."""
    units = [unit for unit in found.units if unit.use == PLANT]
    if not units:
        return []
    lines = _entry(found, path, "plants", units, found.columns, {})
    if "retire_year" in found.columns:
        heading = as_yaml(found.columns["retire_year"][0])
        lines.append(f"      # retire_year: {heading}  # for a pathway")
    lines += _by_kind(units, typical.PLANTS, needless=())
    unknown = dict.fromkeys(unit.label for unit in found.units if unit.use == UNKNOWN)
    if unknown:
        lines.append("      # To use a kind that is not known, add it under `where`, and fill in:")
    for label in unknown:
        lines.append(f"      # {as_yaml(label)}: {{variable_cost: ?, co2_t_per_mwh: ?}}")
    return lines


def store_entries(found: Survey, path: str) -> list[str]:
    """Write the entries for `storage`: for rows that give their energy, their hours, or neither."""
    left = [unit for unit in found.units if unit.use == STORE]
    renamed = {"existing_mw": "existing_power_mw"}
    columns = {renamed.get(key, key): names for key, names in found.columns.items()}
    of_energy = {key: columns.pop(key) for key in _KEYS_OF_ENERGY if key in columns}
    lines: list[str] = []
    where: dict[str, list[str]] = {}
    for key, names in of_energy.items():
        units = [unit for unit in left if number_of(unit.cells[key])]
        left = [unit for unit in left if not number_of(unit.cells[key])]
        if units:
            own_where = where | ({names[0]: ["> 0"]} if left else {})
            lines += _entry(found, path, "storage", units, columns | {key: names}, own_where)
            lines += _by_kind(units, typical.STORES, needless=("duration_hours",))
            where[names[0]] = list(dict.fromkeys(["", "0", *(unit.cells[key] for unit in left)]))
    if left:
        lines += _entry(found, path, "storage", left, columns, where)
        lines += _by_kind(left, typical.STORES, needless=(), filled=("duration_hours",))
    return lines


def _entry(
    found: Survey,
    path: str,
    group: str,
    units: list[Unit],
    columns: Mapping[str, list[str]],
    more_where: Mapping[str, list[str]],
) -> list[str]:
    lines = [f"  - table: {as_yaml(path)}  # read as: {found.publisher or 'a table of your own'}"]
    if found.table.sheet:
        lines.append(f"    sheet: {as_yaml(found.table.sheet)}")
    lines.append("    where:")
    where = found.where | {"kind": list(dict.fromkeys(unit.label for unit in units))}
    for name, values in (where | dict(more_where)).items():
        if (name, group) == ("existing_mw", "storage"):
            name = "existing_power_mw"
        lines.append(f"      {_as_key(name)}: {_one_or_all(values)}")
    if group == "storage":
        lines.append("    defaults: {boundary_soe: cyclic}")

    lines.append("    columns:")
    keys = headings.keys_in_table(group)
    used = {
        key: columns[key] for key in columns if key in keys and key not in _KEYS_LEFT_TO_THE_USER
    }
    lines += [f"      {key}: {_one_or_all(names)}" for key, names in used.items()]
    lines += [f"      {key}: null  # not used" for key in _keys_to_turn_off(found, group, used)]
    return lines


def _keys_to_turn_off(found: Survey, group: str, used: Mapping[str, list[str]]) -> list[str]:
    """List the keys that other headings would be taken for, or for slips of."""
    taken = {name for names in used.values() for name in names}
    others = [name for name in found.table.header.cells if name and name not in taken]
    keys = [headings.key_of(name, group) or headings.key_misspelt(name, group) for name in others]
    return [key for key in dict.fromkeys(keys) if key and key not in used]


def _by_kind(
    units: list[Unit],
    typical_of: Mapping[str, typical.Typical],
    needless: tuple[str, ...],
    filled: tuple[str, ...] = (),
) -> Iterator[str]:
    """Write the typical values for what the rows leave empty, or for the keys to be `filled`."""
    lines = {}
    for label in dict.fromkeys(unit.label for unit in units):
        of_kind = [unit for unit in units if unit.label == label]
        if of_kind[0].kind not in typical_of:
            continue
        values, source = typical_of[str(of_kind[0].kind)]
        lacking = {
            key: value
            for key, value in values.items()
            if key not in needless
            and (key in filled or any(means_missing(unit.cells.get(key, "")) for unit in of_kind))
        }
        if "duration_hours" in lacking:
            source += "; the hours are our own round figure"
        if lacking:
            pairs = ", ".join(f"{key}: {value}" for key, value in lacking.items())
            lines[label.casefold()] = f"      {as_yaml(label)}: {{{pairs}}}  # CHECK: {source}"
    if lines:
        yield "    by_kind:  # typical values, for empty cells"
    yield from lines.values()


def _one_or_all(values: list[Any]) -> str:
    return as_yaml(values[0] if len(values) == 1 else values)


def _as_key(name: str) -> str:
    is_plain = re.fullmatch(r"[A-Za-z][\w ()]*", name) and name.lower() not in (
        "true",
        "false",
        "null",
    )
    return name if is_plain else as_yaml(name)
