"""Values by year from a table, with a row for each key and a column for each year."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any, NamedTuple

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.tables.numbers import decimal_mark
from pypsa_nm100.inputs.tables.table import tidy
from pypsa_nm100.scenario.schema.keys import takes_fractions
from pypsa_nm100.scenario.schema.source import TableFile
from pypsa_nm100.scenario.tables.cells import Layout, TextRow, read_text_table
from pypsa_nm100.scenario.tables.units import number_in
from pypsa_nm100.scenario.yaml_text import parse_yaml

_YEAR = re.compile(r"(?:FY ?|Year )?(\d{4})(?:[.,]0+)?", re.IGNORECASE)
_KEY = re.compile(r"[a-z_]+(\..+)?")
_HEADINGS_OF_REMARKS = re.compile(r"(?i)(notes?|remarks?|comments?|sources?|units?|description)")
_MOST_ROWS = 20_000
_LAYOUT = Layout(
    sheet="by_year",
    is_heading=lambda cell: bool(_YEAR.fullmatch(tidy(cell))),
    example="`key`, 2030, 2040. Give it a row for each key, and a column for each year",
)


class ValuesByYear(NamedTuple):
    """Each key's values by year, with the table's checksum."""

    rows: dict[str, dict[int, Any]]
    sha256: str


def read_by_year(spec: TableFile, folder: Path, data: bytes | None) -> ValuesByYear:
    """Read the table. An empty cell gives no value for its year. `data` may stand for the file."""
    table = read_text_table(_LAYOUT, spec, folder, data)
    if len(table.numbers) > _MOST_ROWS:
        raise InputError(f"{table.label}: more than the limit of {_MOST_ROWS:,} rows. Use fewer.")
    faults: list[str] = []
    text_rows = list(table.rows())
    key_column = _key_column(table.label, table.header, text_rows)
    years = _years_by_column(table.label, table.header, key_column, faults)
    faults += table.faults(set(table.numbers), {key_column, *years})
    numbers = [tidy(row.cell(column)) for row in text_rows for column in years]
    decimal = spec.decimal or decimal_mark([cell for cell in numbers if cell], table.delimiter)
    rows: dict[str, dict[int, Any]] = {}
    for row in text_rows:
        place, key = f"{table.label}, row {row.number}", row.cell(key_column)
        cells = {year: row.cell(column) for column, year in years.items() if row.cell(column)}
        if not cells:
            continue  # a heading among the rows, or a note below them
        if len(row.cells) > len(table.header.cells):
            faults.append(
                f"{place}: more values than headings. Put quotes around any with a "
                f"'{table.delimiter}'."
            )
        if not key or key in rows:
            fault = f"'{key}' is there twice. Keep one row" if key else "it has no key. Give it one"
            faults.append(f"{place}: {fault}.")
        rows[key] = {}
        for year, cell in cells.items():
            try:
                rows[key][year] = _value(key, cell, decimal)
            except (ValueError, InputError) as error:
                faults.append(f"{place}, {key} in {year}: '{cell[:40]}' {error}")
    if faults:
        raise InputError("\n".join(faults))
    return ValuesByYear(rows, table.sha256)


def _years_by_column(
    label: str, header: TextRow, key_column: int, faults: list[str]
) -> dict[int, int]:
    years: dict[int, int] = {}
    for column, heading in enumerate(header.cells):
        place = f"{label}, row {header.number}, column '{heading}'"
        if match := _YEAR.fullmatch(heading):
            if int(match[1]) in years.values():
                faults.append(f"{place}: this year is there twice. Keep one.")
            years[column] = int(match[1])
        elif (
            years
            and heading
            and column != key_column
            and not _HEADINGS_OF_REMARKS.fullmatch(heading)
        ):
            faults.append(f"{place}: this is no year. Write one, as in 2030, or head it `notes`.")
    return years


def _key_column(label: str, header: TextRow, rows: list[TextRow]) -> int:
    """Take the column that has the most keys, among those that are not headed by a year."""
    others = [column for column, cell in enumerate(header.cells) if not _YEAR.fullmatch(cell)]
    counts = {i: sum(bool(_KEY.fullmatch(row.cell(i))) for row in rows) for i in others}
    if not counts or (rows and not any(counts.values()) and min(others) > 0):
        raise InputError(
            f"{label}: it has no column of keys. Give it a row for each key, and "
            "a column for each year."
        )
    return max(counts, key=lambda column: counts[column])


def _value(key: str, cell: str, decimal: str | None) -> Any:
    if cell.lower() in ("null", "none"):
        return None
    if cell.lower() in ("true", "false"):
        return cell.lower() == "true"
    if cell.startswith(("{", "[")):
        return parse_yaml(cell, "as YAML")
    if not takes_fractions(key) or cell.lower() == "cyclic":
        return cell
    return number_in(key, cell, decimal)
