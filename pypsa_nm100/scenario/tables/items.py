"""Turn a table's rows into the items that the scenario could have listed itself."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from copy import deepcopy
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from pypsa_nm100 import limits
from pypsa_nm100.errors import InputError, quoted_list, suggest
from pypsa_nm100.inputs.tables.numbers import decimal_mark
from pypsa_nm100.inputs.tables.table import tidy
from pypsa_nm100.scenario.schema.keys import Place
from pypsa_nm100.scenario.schema.source import TableSpec
from pypsa_nm100.scenario.tables import headings, kinds, synonyms
from pypsa_nm100.scenario.tables.cells import Layout, TextRow, TextTable, read_text_table
from pypsa_nm100.scenario.tables.columns import Columns, letters_of
from pypsa_nm100.scenario.tables.margins import Parted, without_margins
from pypsa_nm100.scenario.tables.selection import matching
from pypsa_nm100.scenario.tables.units import number_in

# The lists that may be kept as tables, and how long each may be.
MOST_ROWS = {
    "buses": limits.BUSES,
    "lines": limits.LINES,
    "sites": limits.SITES,
    "plants": limits.PLANTS,
    "storage": limits.STORES,
}
# So many rows of totals and footnotes may come on top of those.
_MOST_MARGINS = 200
MOST_CO2_T_PER_MWH = 5


class Row(dict[str, Any]):
    """An item that knows where in a table it stands.

    Attributes
    ----------
    location : str
        The table and the row, for messages.
    headings : dict
        The heading that the table gives each key. A table's rows share this.
    refused : set
        The keys whose cells or headings have been reported as faults already.
    borrowed : dict
        For the keys from `defaults` and `by_kind`, their places in the scenario.
    """

    def __init__(
        self, location: str, headings: dict[str, str], refused: set[str], borrowed: dict[str, Place]
    ) -> None:
        super().__init__()
        self.location, self.headings = location, headings
        self.refused, self.borrowed = refused, borrowed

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
        row = Row(self.location, self.headings, self.refused, self.borrowed)
        row.update(content)
        return row


class Items(NamedTuple):
    """What a table gave, with its faults.

    `notes` say what was left out unasked, and `remarks` what was left out on request.
    """

    rows: list[Row]
    faults: list[str]
    notes: list[str]
    remarks: list[str]
    sha256: str


def layout_of(group: str, spec: TableSpec) -> Layout:
    """Describe the table for a `group` such as "plants"."""
    names = [name for names in (spec.columns or {}).values() for name in names or []]
    named = {letters_of(name) for name in [*names, *spec.where]}
    keys = headings.keys_in_table(group)

    def is_heading(cell: str) -> bool:
        if names:  # the user has said which they are
            return letters_of(cell) in named or cell in keys
        is_key = headings.key_of(cell, group) or synonyms.key_meant(cell, keys)
        return bool(is_key) or letters_of(cell) in named

    example = (
        f"`name`. Put the keys of `{group}` above the items, or name its headings in `columns`"
    )
    if names:
        example = f"'{names[0]}'. Check `columns`"
    return Layout(group, is_heading, example)


def read_items(place: Place, spec: TableSpec, folder: Path, data: bytes | None = None) -> Items:
    """Read the table that stands at a `place`, as ("plants", 0). `data` may stand for its file."""
    group = str(place[0])
    table = read_text_table(layout_of(group, spec), spec, folder, data)
    columns = Columns(group, spec, table)
    kept = matching(table, columns, spec.where, spec.decimal)
    parted = _parted(table, columns, kept.numbers, MOST_ROWS[group])
    text_rows = parted.items

    used = {column for of_key in columns.of_key.values() for column in of_key}
    filtered = {column for name in spec.where for column in columns.named(name)[0]}
    faults = columns.faults + table.faults({row.number for row in text_rows}, used - filtered)
    faults += table.faults(set(table.numbers), filtered) if table.unclear else []
    decimal = spec.decimal or decimal_of(text_rows, columns, table)
    heading_of = {key: columns.heading(each[0]) for key, each in columns.of_key.items() if each}

    rows = []
    for text_row in text_rows:
        row = Row(f"{table.label}, row {text_row.number}", heading_of, set(columns.in_doubt), {})
        if not table.sheet and text_row.cell(len(table.header.cells)):
            faults.append(
                f"{row.location}: more values than headings. Put quotes around any with a "
                f"'{table.delimiter}'."
            )
        faults += _put_cells(row, text_row, columns, decimal)
        if spec.columns and isinstance(row.get("name"), str):
            row["name"] = row["name"].replace(": ", " ")  # which a name may not hold
        _put_defaults(row, spec, place)
        rows.append(row)

    is_foreign = spec.columns is not None
    notes = [
        *_left_out(table, columns, not is_foreign),
        *kept.notes,
        *parted.notes(table.label),
        *_doubts(group, table.label, spec, rows),
    ]
    remarks = []
    if spec.where or (is_foreign and table.has_title):
        title = ", below its title" if table.has_title else ""
        remarks.append(
            f"{table.label}: `{group}` has {len(rows):,} of its {len(table.numbers):,} rows{title}."
        )
    if "kind" not in headings.takes_number_by_key(group):
        for row in rows:
            row.pop("kind", None)
    return Items(rows, faults, notes, remarks, table.sha256)


def _parted(table: TextTable, columns: Columns, numbers: list[int], most: int) -> Parted:
    rows = list(islice(table.rows(numbers), most + _MOST_MARGINS + 1))
    parted = without_margins(rows, columns)
    if len(parted.items) > most or len(rows) > most + _MOST_MARGINS:
        raise InputError(
            f"{table.label}: more than the limit of {most:,} rows. Keep fewer with `where`."
        )
    return parted


def decimal_of(rows: list[TextRow], columns: Columns, table: TextTable) -> str | None:
    """Find the decimal mark of these rows' numbers. None if only the writer could know."""
    keys = [key for key in columns.of_key if columns.takes_number.get(key)]
    cells = {columns.filled(row, key) for row in rows for key in keys}
    return decimal_mark([tidy(cell[0]) for cell in cells if cell], table.delimiter)


def _put_cells(row: Row, text_row: TextRow, columns: Columns, decimal: str | None) -> list[str]:
    faults = []
    for key in columns.of_key:
        filled = columns.filled(text_row, key)
        if filled is None or key in columns.in_doubt:
            continue
        cell, column = filled
        is_number = columns.takes_number.get(key) and not (key == "boundary_soe" and cell.isalpha())
        try:
            value = (
                number_in(key, cell, decimal, columns.units.factor(text_row, key, column))
                if is_number
                else cell
            )
            _put(row, key, value)
        except ValueError as error:
            row.refused.add(key)
            faults.append(
                f"{row.location}, column '{columns.heading(column)}': '{cell[:40]}' {error}"
            )
    return faults


def _put_defaults(row: Row, spec: TableSpec, place: Place) -> None:
    """Fill what the cells have left empty: from `by_kind`, and then from `defaults`."""
    kind = _spelt(row.get("kind", spec.defaults.get("kind", "")))
    sources = {
        ("by_kind", name): spec.by_kind[name] for name in spec.by_kind if _spelt(name) == kind
    }
    for within, values in (*sources.items(), (("defaults",), spec.defaults)):
        for path, value in _leaves(values):
            key = ".".join(path)
            with suppress(ValueError):  # it is filled already
                _put(row, key, deepcopy(value))
                row.borrowed[key] = (*place, *within, *path)


def _spelt(kind: object) -> str:
    return tidy(str(kind)).casefold()


def _leaves(values: Mapping[str, Any]) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Yield the path to each value in nested mappings. One that was set later comes first."""
    for key, value in reversed(list(values.items())):
        if isinstance(value, Mapping) and value:
            for path, leaf in _leaves(value):
                yield (str(key), *path), leaf
        else:
            yield (str(key),), value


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


def _left_out(table: TextTable, columns: Columns, with_title: bool) -> Iterator[str]:
    yield from columns.notes
    if with_title and table.has_title:
        yield f"{table.label}: left out the title above the header."


def _is_far_too_dirty(rate: object) -> bool:
    return isinstance(rate, float) and rate > MOST_CO2_T_PER_MWH


def _doubts(group: str, label: str, spec: TableSpec, rows: list[Row]) -> Iterator[str]:
    """Name what `by_kind` has in vain, and plants that are none."""
    if not rows:
        yield f"{label}: it has no rows for `{group}`."
    present = dict.fromkeys(str(row["kind"]) for row in rows if "kind" in row)
    for name in spec.by_kind:
        if _spelt(name) not in map(_spelt, present):
            cure = suggest(name, present) if present else "Name the `kind` in `columns`."
            yield f"{label}: no row is of the kind '{name}' that `by_kind` names. {cure}"
    if any(_is_far_too_dirty(row.get("co2_t_per_mwh")) for row in rows):
        yield (
            f"{label}: some plants emit over {MOST_CO2_T_PER_MWH} t of CO2 per MWh, as none does. "
            "If the column is in kg or lb, say so in its heading, as in `CO2 (kg/MWh)`."
        )
    if group == "plants":
        unlimited = {str(row.get("kind")) for row in rows if "availability" not in row}
        others = (*kinds.FOLLOW_THE_WEATHER, *kinds.STORES)
        names = [kind for kind in present if kind in unlimited and kinds.kind_of(kind) in others]
        if names:
            yield (
                f"{label}: as plants, the rows of kind {quoted_list(names)} can run at will, in "
                "every hour. Leave them out with `where`, and list them under `sites` or `storage`."
            )
