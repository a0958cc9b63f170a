"""Lists of a scenario that are kept as tables: a row is an item, and a heading is a key."""

from __future__ import annotations

import hashlib
import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pypsa_nm100 import limits
from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.tables.containers import read_texts
from pypsa_nm100.inputs.tables.files import read_bytes
from pypsa_nm100.inputs.tables.numbers import cell_number, decimal_mark
from pypsa_nm100.inputs.tables.splitting import head_of
from pypsa_nm100.inputs.tables.table import tidy
from pypsa_nm100.inputs.tables.workbooks import unclear_cells
from pypsa_nm100.scenario.schema.source import TableSpec
from pypsa_nm100.scenario.tables.cells import _GARBLED, _rows, _sheet
from pypsa_nm100.scenario.tables.headings import _columns, _key_of, _keys

MOST_ROWS = {
    "buses": limits.BUSES,
    "lines": limits.LINES,
    "sites": limits.SITES,
    "plants": limits.PLANTS,
}
MOST_ROWS["storage"] = limits.STORES
_TOTAL = re.compile(r"(?i)(grand |sub-?)?totals?:?|sum|summe|gesamt")


class Row(dict[str, Any]):
    """An item that knows where it stands. `refused` holds the keys whose cells were reported already."""

    def __init__(self, where: str, headings: dict[str, str], refused: set[str]) -> None:
        super().__init__()
        self.where, self.headings, self.refused = where, headings, refused

    def place(self, key: str) -> str:
        return self.where + (f", column '{self.headings.get(key, key)}'" if key else "")

    def holding(self, content: dict[str, Any]) -> Row:
        row = Row(self.where, self.headings, self.refused)
        row.update(content)
        return row


@dataclass
class Items:
    """What a table gave, with each fault that kept a cell or a column out."""

    sha256: str
    rows: list[Row] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)


def read_items(group: str, spec: TableSpec, folder: Path, data: bytes | None = None) -> Items:
    """`data`, if given, stands for the file's content."""
    path = folder / spec.table
    path = path if path.exists() else folder / Path(spec.table.replace("\\", "/")).expanduser()
    label, data = (
        (str(path), read_bytes(path, limits.DATA_FILE_BYTES))
        if data is None
        else (spec.table, data)
    )
    sheet, text = _sheet(label, group, read_texts(path, data, spec.sheet))
    label += f" (sheet '{sheet}')" * bool(sheet)
    if (odd := _GARBLED.search(text)) and odd[0] in data.decode("cp1252", errors="replace"):
        at = text.count("\n", 0, odd.start()) + 1
        raise InputError(
            f"{label}, row {at}: '{odd[0]}' is in a code page that cannot be told. Save it as CSV UTF-8."
        )
    keys, (head, delimiter) = _keys(group), head_of(text)
    known = [sum(_key_of(cell, keys) is not None for cell in row) for row in head]
    if not any(known):
        raise InputError(
            f"{label}: no row has headings such as `name`. Put the keys of `{group}` above the items."
        )
    top = known.index(max(known))
    rows = list(_rows(label, text, delimiter, top, MOST_ROWS[group]))
    items, headings = (
        Items(hashlib.sha256(data).hexdigest()),
        [tidy(cell) for cell in rows.pop(0)[1]],
    )
    rows = [(number, cells) for number, cells in rows if [tidy(cell) for cell in cells] != headings]
    columns = _columns(f"{label}, row {top + 1}", headings, rows, keys, items.faults)
    items.faults += (
        [f"{label}, {fault}" for fault in unclear_cells(data, sheet, top + 2)] if sheet else []
    )
    numbers = [
        tidy(cells[i])
        for _, cells in rows
        for i, key in columns.items()
        if keys.get(key) and i < len(cells)
    ]
    decimal = spec.decimal or decimal_mark(numbers, delimiter)
    names = {key: headings[i] for i, key in columns.items()}
    for number, cells in rows:
        items.rows.append(row := Row(f"{label}, row {number}", names, set()))
        if any(cells[len(headings) :]):
            items.faults.append(
                f"{row.where}: more values than headings. Put quotes around any with a '{delimiter}'."
            )
        for key, cell in (
            (columns[i], cell) for i, cell in enumerate(cells) if cell and i in columns
        ):
            try:
                _put(row, key, _value(key, cell, decimal) if keys.get(key) else cell)
            except ValueError as error:
                row.refused.add(key)
                items.faults.append(f"{row.place(key)}: '{cell[:40]}' {error}")
        if _TOTAL.fullmatch(str(row.get("name"))):
            items.faults.append(
                f"{row.where}: '{row['name']}' looks like a row of totals. Delete it, or rename it."
            )
    return items


def _value(key: str, cell: str, decimal: str | None) -> float | str:
    if key == "boundary_soe" and cell.isalpha():
        return cell
    value, unit = cell_number(cell, decimal)
    if unit == "%" and not key.endswith(("_mw", "_mwh", "cost")):
        return value / 100
    if unit and unit not in "$€£¥" and not key.endswith(f"_{unit.lower()}"):
        raise ValueError(f"is in {unit}, which is not this key's unit. Convert it.")
    return value


def _put(item: dict[str, Any], key: str, value: Any) -> None:
    *outer, last = key.split(".", key.partition(".where.")[0].count(".") + 2 * (".where." in key))
    with suppress(AttributeError, TypeError):
        for part in outer:
            item = item.setdefault(part, {})
        if last not in item:
            item[last] = value
            return
    raise ValueError(
        f"clashes with another cell for `{key.partition('.')[0]}` in this row. Leave one empty."
    )
