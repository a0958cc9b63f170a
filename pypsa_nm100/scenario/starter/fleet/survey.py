"""Read a table of plants, and say what becomes of each unit."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from pypsa_nm100 import limits
from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.tables.files import read_bytes
from pypsa_nm100.inputs.tables.numbers import means_missing
from pypsa_nm100.scenario.schema.source import TableFile, TableSpec
from pypsa_nm100.scenario.starter.fleet import formats, service, typical
from pypsa_nm100.scenario.tables import headings, kinds
from pypsa_nm100.scenario.tables.cells import Layout, TextRow, TextTable, read_text_table, sheets_of
from pypsa_nm100.scenario.tables.columns import ROW_NUMBER, Columns, joined, letters_of
from pypsa_nm100.scenario.tables.items import MOST_CO2_T_PER_MWH, decimal_of
from pypsa_nm100.scenario.tables.margins import without_margins
from pypsa_nm100.scenario.tables.selection import matching, number_of
from pypsa_nm100.scenario.tables.units import number_in

PLANT = "plant"
STORE = "store"
UNKNOWN = "kind not known"

_SHEET_IN_SERVICE = re.compile(r"(?i)operable|operating")
# A status no longer than this is a code, and heads no section.
_LONGEST_CODE = 5
# What runs for less may well be wind or sun, or a store.
_LEAST_COST_OF_FUEL = 5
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
    notes: list[str] = field(default_factory=list)


class Request(NamedTuple):
    """What the user says of the tables, and the `year` in which a unit must be in service."""

    where: Mapping[str, list[str]]
    sheet: str | None
    columns: formats.Proposal
    year: int


def survey(path: Path, request: Request) -> Survey:
    """Read the rows that `where` keeps, and count those on a workbook's other sheets."""
    data = read_bytes(path, limits.DATA_FILE_BYTES)
    names = [] if request.sheet else list(sheets_of(path, data, None, None))
    in_service = [name for name in names if _SHEET_IN_SERVICE.fullmatch(name)]
    if not in_service:
        return _survey_sheet(path, data, request)

    found = _survey_sheet(path, data, request._replace(sheet=in_service[0]))
    for name in names:
        reason = service.status_of(name)
        if reason in (service.PLANNED, service.RETIRED):
            others = _survey_sheet(path, data, request._replace(sheet=name), may_be_none=True)
            use = f"{reason}, in the sheet '{name}'"
            found.units += [Unit(each.label, each.kind, each.mw, use, {}) for each in others.units]
    return found


def _survey_sheet(path: Path, data: bytes, request: Request, may_be_none: bool = False) -> Survey:
    try:
        file = TableFile(table=str(path), sheet=request.sheet)
        table = read_text_table(_layout(request.columns), file, Path(), data)
    except InputError as error:
        raise InputError(str(error).replace("with `sheet`", "with --plants-sheet")) from None
    publisher, proposal = formats.propose(table.label, table.header.cells, request.columns)
    columns = _columns_of(table, proposal)
    numbers, _ = matching(table, columns, request.where, None, may_be_none)
    parted = without_margins(list(table.rows(numbers)), columns)
    rows = parted.items
    if not rows and not may_be_none:
        raise InputError(f"{table.label}: it has no rows of plants. Check that it was saved.")
    _refuse_sections(table, rows)

    found = Survey(path, table, publisher, proposal, dict(request.where))
    found.notes += parted.notes(path.name)
    decimal = decimal_of(rows, columns, table)
    positions = {key: [columns.find(name) for name in names] for key, names in proposal.items()}
    found.units = [_unit(row, table, columns, positions, decimal) for row in rows]
    _drop_unusable_columns(found)
    _keep_those_in_service(found, request.year, decimal)
    _assign_uses([unit for unit in found.units if unit.use == PLANT])
    uses = zip(rows, found.units, strict=True)
    in_use = [row for row, unit in uses if unit.use in (PLANT, STORE)]
    proposal["name"] = _unique_names(proposal["name"], in_use, table, columns)
    return found


def _layout(given: formats.Proposal) -> Layout:
    named = {letters_of(name) for names in given.values() for name in names}
    return Layout(
        "plants",
        lambda cell: formats.is_heading(cell) or letters_of(cell) in named,
        "`name`, `kind` and `existing_mw`. Name its own with --plants-column KEY=HEADING",
    )


def _refuse_sections(table: TextTable, rows: list[TextRow]) -> None:
    """Refuse a table whose retired or planned units only stand under a heading of their own."""
    for row in rows:
        cells = list(filter(None, row.cells))
        is_a_heading = len(cells) == 1 and len(cells[0]) > _LONGEST_CODE
        if is_a_heading and service.status_of(cells[0]) not in (None, service.IN_SERVICE):
            raise InputError(
                f"{table.label}, row {row.number}: '{cells[0][:40]}' heads rows that are not in "
                "service. Say that in a column `Status`, or delete them."
            )


def _drop_unusable_columns(found: Survey) -> None:
    """Do without a column whose heading says that it has a key's numbers, though it does not."""
    for key in list(found.columns):
        if key in _KEYS_OF_SERVICE or not headings.keys_in_table("plants").get(key):
            continue
        cells = {unit.cells[key] for unit in found.units if not means_missing(unit.cells[key])}
        numbers = [number for cell in cells if (number := number_of(cell)) is not None]
        if cells and not numbers:
            problem = "it has no numbers"
        elif key == "co2_t_per_mwh" and _are_no_tonnes(numbers, found):
            problem = "it cannot be in t per MWh. Give its unit, as in `CO2 (lb/MWh)`"
        else:
            continue
        heading = found.columns.pop(key)[0]
        found.notes.append(f"{found.path.name}: '{heading}' is not used, as {problem}.")
        for unit in found.units:
            del unit.cells[key]


def _are_no_tonnes(rates: list[float], found: Survey) -> bool:
    key = "co2_t_per_mwh"
    columns = _columns_of(found.table, found.columns, key)
    factor = columns.units.factor(found.table.header, key, columns.of_key[key][0])
    return factor * max(rates, default=0.0) > MOST_CO2_T_PER_MWH


def _keep_those_in_service(found: Survey, year: int, decimal: str | None) -> None:
    """Leave out the other units, and add the conditions for that to `where`."""
    chosen = {letters_of(name) for name in found.where}
    for key in _KEYS_OF_SERVICE:
        if key not in found.columns:
            continue
        left = [unit for unit in found.units if unit.use == PLANT]
        rule = service.rule_for(key, [unit.cells[key] for unit in left], year, decimal)
        name = found.columns[key][0] if len(found.columns[key]) == 1 else key
        if rule.reasons and letters_of(name) not in chosen:  # the user's own choice of rows counts
            found.where[name] = rule.values
            for unit in left:
                unit.use = rule.reasons.get(unit.cells[key], PLANT)


def _columns_of(table: TextTable, proposal: formats.Proposal, *more: str) -> Columns:
    """Find the columns that a plant takes. No other heading is a fault."""
    unused = dict.fromkeys(headings.keys_in_table("plants"))
    given = unused | {key: proposal[key] for key in ("name", "kind", "existing_mw", *more)}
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
            factor = columns.units.factor(row, "existing_mw", column)
            mw = number_in("existing_mw", cells["existing_mw"], decimal, factor)
        except ValueError as error:
            place = f"{table.label}, row {row.number}, column '{columns.heading(column)}'"
            problem = str(error).replace("Set `decimal` to '.' or ','", "Write no thousands marks")
            raise InputError(f"{place}: '{cells['existing_mw'][:40]}' {problem}") from None
    return Unit(cells["kind"], kinds.kind_of(cells["kind"]), mw, PLANT, cells)


def _assign_uses(units: list[Unit]) -> None:
    """Make plants only of the kinds that can run at will, as far as is known."""
    # A kind that is not known may be a plant if all its rows have a cost of fuel of their own.
    doubtful = {
        unit.label
        for unit in units
        if (number_of(unit.cells.get("variable_cost", "")) or 0) < _LEAST_COST_OF_FUEL
        or kinds.may_be_no_plant(f"{unit.label} {unit.cells['name']}")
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
        counts = Counter(joined(row, positions).replace(": ", " ") for row in rows)
        if len(counts) == len(rows) and "" not in counts:
            return tried
    return [*names, ROW_NUMBER]
