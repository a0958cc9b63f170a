"""Choose, among a workbook's sheets, those that hold the series."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.publishers.known import read_format, recognise
from pypsa_nm100.inputs.publishers.layout import Layout, Parsed
from pypsa_nm100.inputs.tables.locating import NoTable, find_table
from pypsa_nm100.inputs.times.headings import time_columns


def tables_of_data(path: Path, texts: dict[str, str]) -> dict[str, Parsed]:
    """Read the one table of data in a file, or several that have the same headings.

    `texts` has each sheet's text by its name. A file that is no workbook has one, named "".
    """
    sheets = {}
    failure = NoTable(f"{path}: the workbook has no sheets. Save it again.")
    for name, text in texts.items():
        label = f"{path} (sheet '{name}')" if name else str(path)
        try:
            sheets[name] = read_format(label, text) or Parsed(
                find_table(label, text, is_sheet=bool(name)), Layout()
            )
        except NoTable as error:
            failure = error

    # Each test narrows the choice, unless no sheet passes it.
    for passes in (_has_several_rows, _has_times, _has_known_publisher):
        if len(sheets) > 1:
            sheets = {name: sheet for name, sheet in sheets.items() if passes(sheet)} or sheets
    if not sheets:
        raise failure
    if len({tuple(sheet.table.headings) for sheet in sheets.values()}) > 1:
        raise several_sheets(path, sheets)
    return sheets


def several_sheets(path: Path, names: Iterable[str]) -> InputError:
    """Make the error for a workbook whose sheets are not parts of one series."""
    return InputError(
        f"{path}: several sheets hold data ({', '.join(names)}). Name one with `sheet` (--sheet)."
    )


def _has_several_rows(sheet: Parsed) -> bool:
    return len(sheet.table.cells) > 1


def _has_times(sheet: Parsed) -> bool:
    try:
        return bool(time_columns(sheet.table))
    except InputError:
        return False


def _has_known_publisher(sheet: Parsed) -> bool:
    return recognise(sheet.table, sheet.layout).has_publisher
