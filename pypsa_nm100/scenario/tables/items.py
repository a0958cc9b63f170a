"""Turn a table's rows into the items that the scenario could have listed itself."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any, NamedTuple

from pypsa_nm100.inputs.tables.numbers import CURRENCY_SIGNS, cell_number, decimal_mark
from pypsa_nm100.inputs.tables.table import tidy
from pypsa_nm100.scenario.schema.source import TableSpec
from pypsa_nm100.scenario.tables.cells import TextRow, layout_of, read_text_table
from pypsa_nm100.scenario.tables.headings import keys_of_columns, takes_number_by_key

_NAME_OF_TOTALS = re.compile(r"(?i)(grand |sub-?)?totals?:?|sum|summe|gesamt")


class Row(dict[str, Any]):
    """An item that knows where in a table it stands.

    Attributes
    ----------
    location : str
        The table and the row, for messages.
    headings : dict
        The heading that the table gives each key.
    refused : set
        The keys whose cells have been reported as faults already.
    """

    def __init__(self, location: str, headings: dict[str, str], refused: set[str]) -> None:
        super().__init__()
        self.location, self.headings, self.refused = location, headings, refused

    def place(self, key: str) -> str:
        """Say where a key's cell is, or the row if the key is empty."""
        if not key:
            return self.location
        return f"{self.location}, column '{self.headings.get(key, key)}'"

    def was_refused(self, key: str) -> bool:
        """Tell whether a key's cell, or any cell if the key is empty, has been reported already."""
        return key in self.refused if key else bool(self.refused)

    def holding(self, content: dict[str, Any]) -> Row:
        """Return a row that stands in the same place, with other content."""
        row = Row(self.location, self.headings, self.refused)
        row.update(content)
        return row


class Items(NamedTuple):
    """What a table gave, with each fault that kept a cell or a column out."""

    rows: list[Row]
    faults: list[str]
    sha256: str


def read_items(group: str, spec: TableSpec, folder: Path, data: bytes | None = None) -> Items:
    """Read the items of a `group` such as "plants". `data`, if given, stands for the file."""
    table = read_text_table(layout_of(group), spec, folder, data)
    headings, takes_number = table.header.cells, takes_number_by_key(group)
    header_place = f"{table.label}, row {table.header.number}"
    keys, faults = keys_of_columns(group, header_place, headings, [row.cells for row in table.rows])
    faults += table.faults
    heading_of = {key: headings[column] for column, key in keys.items()}

    cells_of_rows = [_filled_cells(row, keys) for row in table.rows]
    numbers = [
        tidy(cell)
        for cells in cells_of_rows
        for key, cell in cells.items()
        if takes_number.get(key)
    ]
    decimal = spec.decimal or decimal_mark(numbers, table.delimiter)

    rows = []
    for text_row, cells in zip(table.rows, cells_of_rows, strict=True):
        row = Row(f"{table.label}, row {text_row.number}", heading_of, refused=set())
        rows.append(row)
        if len(text_row.cells) > len(headings):
            faults.append(
                f"{row.location}: more values than headings. Put quotes around any with a "
                f"'{table.delimiter}'."
            )
        for key, cell in cells.items():
            try:
                _put(row, key, _number(key, cell, decimal) if takes_number.get(key) else cell)
            except ValueError as error:
                row.refused.add(key)
                faults.append(f"{row.place(key)}: '{cell[:40]}' {error}")
        if _NAME_OF_TOTALS.fullmatch(str(row.get("name"))):
            faults.append(
                f"{row.location}: '{row['name']}' looks like a row of totals. "
                "Delete it, or rename it."
            )
    return Items(rows, faults, table.sha256)


def _filled_cells(row: TextRow, keys: dict[int, str]) -> dict[str, str]:
    return {keys[column]: cell for column, cell in enumerate(row.cells) if cell and column in keys}


def _number(key: str, cell: str, decimal: str | None) -> float | str:
    """Read the cell of a key that takes a number. A unit in the cell must be the key's own."""
    if key == "boundary_soe" and cell.isalpha():
        return cell  # "cyclic"
    value, unit = cell_number(cell, decimal)
    if unit is None or unit in CURRENCY_SIGNS or key.endswith(f"_{unit.lower()}"):
        return value
    if key == "inflow" and unit.lower() == "mw":
        return value
    if unit == "%" and not key.endswith(("_mw", "_mwh", "cost", "inflow", "_hours")):
        return value / 100
    raise ValueError(f"is in {unit}, which is not this key's unit. Convert it.")


def _put(item: dict[str, Any], key: str, value: Any) -> None:
    """Set a dotted key, unless another cell has set it, or has given its section a number."""
    source_key, is_filter, other_heading = key.partition(".where.")
    parts = source_key.split(".")
    if is_filter:
        parts += ["where", other_heading]  # that heading may hold dots of its own
    *outer_parts, last_part = parts
    section: Any = item
    for part in outer_parts:
        if isinstance(section, dict):
            section = section.setdefault(part, {})
    if not isinstance(section, dict) or last_part in section:
        raise ValueError(
            f"clashes with another cell for `{parts[0]}` in this row. Leave one empty."
        )
    section[last_part] = value
