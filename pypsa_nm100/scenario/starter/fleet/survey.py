"""Read a table of plants, and say what becomes of each unit."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from pypsa_nm100 import limits
from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.tables.files import read_bytes
from pypsa_nm100.scenario.schema.source import TableFile, TableSpec
from pypsa_nm100.scenario.starter.fleet import formats, service, typical
from pypsa_nm100.scenario.tables import headings, kinds
from pypsa_nm100.scenario.tables.cells import Layout, TextRow, TextTable, read_text_table, sheets_of
from pypsa_nm100.scenario.tables.columns import ROW_NUMBER, Columns, joined
from pypsa_nm100.scenario.tables.items import decimal_of
from pypsa_nm100.scenario.tables.selection import matching, without_margins
from pypsa_nm100.scenario.tables.units import number_in

PLANT = "plant"
STORE = "store"
UNKNOWN = "kind not known"

_LAYOUT = Layout(
    "plants", formats.is_heading, "`name`, `kind` and `existing_mw`, or words for those"
)
_SHEET_IN_SERVICE = re.compile(r"(?i)operable|operating")
_SHEETS_OF_OTHERS = {service.PLANNED: r"(?i)proposed|planned", service.RETIRED: r"(?i)retired"}
_KEYS_OF_SERVICE = ("status", "retire_year", "start_year", "existing_mw")


@dataclass
class Unit:
    """A row of a table of plants.

    Attributes
    ----------
    label, kind
        Its kind as the table has it, and by the usual name if that is known.
    use
        `PLANT`, `STORE`, "solar" or "wind", or else the reason why it is left out.
    cells
        Its text for each proposed key.
    """

    label: str
    kind: str | None
    mw: float
    use: str
    cells: dict[str, str]


@dataclass
class Survey:
    """A table's units, with the `columns` that read it and the `where` for those in service."""

    path: Path
    table: TextTable
    publisher: str | None
    columns: formats.Proposal
    where: dict[str, list[str]]
    units: list[Unit] = field(default_factory=list)


def survey(path: Path, where: Mapping[str, list[str]], sheet: str | None, year: int) -> Survey:
    """Read the rows that `where` keeps. A unit is in service if it is so in the `year`."""
    data = read_bytes(path, limits.DATA_FILE_BYTES)
    names = [] if sheet else list(sheets_of(path, data, None, None))
    in_service = [name for name in names if _SHEET_IN_SERVICE.fullmatch(name)]
    if not in_service:
        return _survey_sheet(path, data, where, sheet, year)

    found = _survey_sheet(path, data, where, in_service[0], year)
    for reason, pattern in _SHEETS_OF_OTHERS.items():
        for name in names:
            if re.match(pattern, name):
                others = _survey_sheet(path, data, where, name, year, may_be_none=True).units
                use = f"{reason}, in the sheet '{name}'"
                found.units += [Unit(each.label, each.kind, each.mw, use, {}) for each in others]
    return found


def _survey_sheet(
    path: Path,
    data: bytes,
    where: Mapping[str, list[str]],
    sheet: str | None,
    year: int,
    may_be_none: bool = False,
) -> Survey:
    try:
        table = read_text_table(_LAYOUT, TableFile(table=str(path), sheet=sheet), Path(), data)
    except InputError as error:
        raise InputError(str(error).replace("with `sheet`", "with --plants-sheet")) from None
    publisher, proposal = formats.propose(table.label, table.header.cells)
    columns = _columns_of(table, proposal)
    numbers = matching(table, columns, where, None, may_be_none)
    rows, _ = without_margins(list(table.rows(numbers)), columns)
    if not rows and not may_be_none:
        raise InputError(f"{table.label}: it has no rows of plants. Check that it was saved.")
    found = Survey(path, table, publisher, proposal, dict(where))
    decimal = decimal_of(rows, columns, table)
    positions = {key: [columns.find(name) for name in names] for key, names in proposal.items()}
    found.units = [_unit(row, table, columns, positions, decimal) for row in rows]

    for key in _KEYS_OF_SERVICE:
        left = [unit for unit in found.units if unit.use == PLANT and key in proposal]
        rule = service.rule_for(key, [unit.cells[key] for unit in left], year, decimal)
        name = proposal[key][0] if len(proposal.get(key, [])) == 1 else key
        if rule.reasons and name not in where:  # the user's own choice of rows counts
            found.where[name] = rule.values
            for unit in left:
                unit.use = rule.reasons.get(unit.cells[key], PLANT)
    _assign_uses([unit for unit in found.units if unit.use == PLANT])
    in_use = [
        row for row, unit in zip(rows, found.units, strict=True) if unit.use in (PLANT, STORE)
    ]
    proposal["name"] = _unique_names(proposal["name"], in_use, table, columns)
    return found


def _columns_of(table: TextTable, proposal: formats.Proposal) -> Columns:
    """Find the columns that a plant takes. No other heading is a fault."""
    unused = dict.fromkeys(headings.keys_in_table("plants"))
    given = unused | {key: proposal[key] for key in ("name", "kind", "existing_mw")}
    columns = Columns("plants", TableSpec(table=table.label, columns=given), table)
    if columns.faults:
        raise InputError("\n".join(columns.faults))
    return columns


def _unit(
    row: TextRow,
    table: TextTable,
    columns: Columns,
    positions: dict[str, list[int]],
    decimal: str | None,
) -> Unit:
    cells = {key: joined(row, of_key) for key, of_key in positions.items()}
    cells["existing_mw"], column = columns.filled(row, "existing_mw") or ("", None)
    mw = 0.0
    if column is not None:
        try:
            factor = columns.factors["existing_mw", column]
            mw = number_in("existing_mw", cells["existing_mw"], decimal, factor)
        except ValueError as error:
            place = f"{table.label}, row {row.number}, column '{columns.heading(column)}'"
            problem = str(error).replace("Set `decimal` to '.' or ','", "Write no thousands marks")
            raise InputError(f"{place}: '{cells['existing_mw'][:40]}' {problem}") from None
    return Unit(cells["kind"], kinds.kind_of(cells["kind"]), mw, PLANT, cells)


def _assign_uses(units: list[Unit]) -> None:
    """Make plants only of the kinds that can run at will, as far as is known."""
    # A kind that is not known may be a plant if all its rows have a running cost of their own.
    doubtful = {
        unit.label
        for unit in units
        if not unit.cells.get("variable_cost")
        or kinds.kind_of(unit.cells["name"]) in (*kinds.FOLLOW_THE_WEATHER, *kinds.STORES)
    }
    for unit in units:
        if unit.kind in kinds.FOLLOW_THE_WEATHER:
            unit.use = str(unit.kind)
        elif unit.kind in typical.STORES:
            unit.use = STORE
        elif unit.kind == "shedding":
            unit.use = "shedding of load"
        elif unit.kind in kinds.STORES or (unit.kind is None and unit.label in doubtful):
            unit.use = UNKNOWN


def _unique_names(
    names: list[str], rows: list[TextRow], table: TextTable, columns: Columns
) -> list[str]:
    """Add the first column to the names' that makes each of them unique."""
    others = [name for name in formats.identifiers(table.header.cells) if name not in names]
    for tried in (names, *([*names, other] for other in others)):
        positions = [columns.find(name) for name in tried]
        counts = Counter(joined(row, positions) for row in rows)
        if len(counts) == len(rows) and "" not in counts:
            return tried
    return [*names, ROW_NUMBER]
