"""Which sheet holds the data."""

from __future__ import annotations

from pathlib import Path

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.publishers.known import read_format, recognise
from pypsa_nm100.inputs.publishers.layout import Layout
from pypsa_nm100.inputs.tables.locating import NoTable, find_table
from pypsa_nm100.inputs.tables.table import Table
from pypsa_nm100.inputs.times.headings import time_columns


def _find(path: Path, texts: dict[str, str]) -> tuple[Table, Layout]:
    found, failure = {}, NoTable(f"{path}: the workbook has no sheets. Save it again.")
    for sheet, text in texts.items():
        label = f"{path} (sheet '{sheet}')" if sheet else str(path)
        try:
            found[sheet] = read_format(label, text) or (find_table(label, text), Layout())
        except NoTable as error:
            failure = error
    tables = {
        sheet: pair for sheet, pair in found.items() if len(pair[0].cells) > 1 or len(found) == 1
    }
    if len(tables) > 1:
        tables = {sheet: pair for sheet, pair in tables.items() if _has_times(pair[0])} or tables
        tables = {
            sheet: pair for sheet, pair in tables.items() if recognise(*pair).publisher != "table"
        } or tables
    if len(tables) > 1:
        raise InputError(
            f"{path}: several sheets hold data ({', '.join(tables)}). Name one with `sheet` (--sheet)."
        )
    if not tables:
        raise failure
    return next(iter(tables.values()))


def _has_times(table: Table) -> bool:
    try:
        return bool(time_columns(table, None))
    except InputError:
        return False
