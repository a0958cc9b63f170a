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
from pypsa_nm100.scenario.tables.units import PER_CENT, factor_for_dotted_key, number_in
from pypsa_nm100.scenario.yaml_text import parse_yaml

_YEAR = re.compile(r"(?:FY ?|Year )?(\d{4})(?:[.,]0+)?", re.IGNORECASE)
_KEY = re.compile(r"[a-z_]+(\..+)?")
_HEADINGS_OF_REMARKS = re.compile(r"(?i)(notes?|remarks?|comments?|sources?|description)")
_HEADING_OF_UNITS = re.compile(r"(?i)units?( of measure(ment)?)?|uom|einheit(en)?")
_SHARE = re.compile(r"0?[.,]\d+|[01]([.,]0+)?")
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
    of_units = [i for i, cell in enumerate(table.header.cells) if _HEADING_OF_UNITS.fullmatch(cell)]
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
        rows[key], unit = {}, " ".join(row.cell(column) for column in of_units).strip()
        try:
            factor = _factor(key, unit, list(cells.values()))
        except ValueError as error:
            faults.append(f"{place}, {key}: {error}")
            continue
        for year, cell in cells.items():
            try:
                rows[key][year] = _value(key, cell, decimal, factor)
            except (ValueError, InputError) as error:
                faults.append(f"{place}, {key} in {year}: '{cell[:40]}' {error}")
    if not rows and not faults:
        faults.append(f"{table.label}: it has no values. Give it a row for each key.")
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
            and not _HEADING_OF_UNITS.fullmatch(heading)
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


def _factor(key: str, unit: str, cells: list[str]) -> float:
    """Find what turns a row's numbers into its key's unit."""
    if not unit or not takes_fractions(key):
        return 1.0
    factor = factor_for_dotted_key(key, unit)
    if factor is None:
        raise ValueError(
            f"its unit '{unit[:40]}' cannot be turned into the key's. Convert the values, and "
            "leave the unit empty."
        )
    if factor == PER_CENT and all(map(_SHARE.fullmatch, cells)):
        raise ValueError(
            "its unit is per cent, but no value is above 1, so they may be shares. Write each as "
            "a share, and leave the unit empty."
        )
    return factor


def _value(key: str, cell: str, decimal: str | None, factor: float) -> Any:
    if cell.lower() in ("null", "none"):
        return None
    if cell.lower() in ("true", "false"):
        return cell.lower() == "true"
    if cell.startswith(("{", "[")):
        return parse_yaml(cell, "as YAML")
    if not takes_fractions(key) or cell.lower() == "cyclic":
        return cell
    return number_in(key, cell, decimal, factor)
