"""A workbook's sheets as CSV text. openpyxl reads xlsx; calamine reads xls, xlsb and ods."""

from __future__ import annotations

import csv
import datetime
import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from pypsa_nm100.errors import InputError, suggest


class Sheet(NamedTuple):
    """A worksheet's name, and its rows of cells."""

    name: str
    rows: Iterable[Iterable[Any]]


def xlsx_sheets(data: bytes) -> Iterator[Sheet]:
    """Yield the sheets of an xlsx file, with each formula's saved value."""
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    for worksheet in book.worksheets:
        worksheet.reset_dimensions()  # some writers state them wrongly
        yield Sheet(worksheet.title, worksheet.iter_rows(values_only=True))


def other_sheets(data: bytes) -> Iterator[Sheet]:
    """Yield the sheets of an xls, xlsb or ods file."""
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    for name in book.sheet_names:
        yield Sheet(name, book.get_sheet_by_name(name).to_python(skip_empty_area=False))


def as_csv(path: Path, sheets: Iterator[Sheet], wanted: str | None) -> dict[str, str]:
    """Write each sheet, or only the `wanted` one, as CSV under its name."""
    texts, names = {}, []
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, none of which hold data
            for sheet in sheets:
                names.append(sheet.name)
                if wanted in (None, sheet.name):
                    texts[sheet.name] = _sheet_text(sheet)
    except Exception as error:  # the two libraries raise any kind on a damaged file
        raise InputError(
            f"{path}: a damaged or protected workbook ({error}). Save it again, or as CSV."
        ) from error
    if wanted is not None and not texts:
        raise InputError(f"{path}: no sheet '{wanted}'. {suggest(wanted, names)}")
    return texts


def _sheet_text(sheet: Sheet) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in sheet.rows:
        writer.writerow([_as_shown(cell) for cell in row])
    return text.getvalue()


def _as_shown(cell: object) -> object:
    """Give a cell's value as a spreadsheet would show it."""
    if isinstance(cell, datetime.datetime):
        # Times are held as fractions of a day, which drift by milliseconds. Round to the second.
        rounded = (cell + datetime.timedelta(milliseconds=500)).replace(microsecond=0)
        return rounded.isoformat(sep=" ")
    if isinstance(cell, datetime.timedelta):
        hours, minutes = divmod(round(cell.total_seconds() / 60), 60)
        return f"{hours:02d}:{minutes:02d}"
    if isinstance(cell, float) and cell.is_integer():
        return int(cell)
    return cell


def unclear_cells(data: bytes, sheet: str, first_row: int) -> list[str]:
    """List the faults of an xlsx sheet's cells that would pass for empty, though they are not."""
    import openpyxl

    if not _is_xlsx(data):
        return []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        values = openpyxl.load_workbook(io.BytesIO(data), data_only=True)[sheet]
        formulas = openpyxl.load_workbook(io.BytesIO(data), data_only=False)[sheet]

    faults = []
    for merged in values.merged_cells.ranges:
        if merged.min_row >= first_row and merged.start_cell.value is not None:
            faults.append(f"{merged}: merged cells. Unmerge them, and fill in each.")
    for row in formulas.iter_rows(min_row=first_row):
        for cell in row:
            if cell.data_type != "f":
                continue
            # A formula whose result is empty text has no value either, but its type is text.
            saved = values[cell.coordinate]
            if saved.value is None and saved.data_type == "n":
                faults.append(
                    f"{cell.coordinate}: a formula with no saved value. "
                    "Save the file from a spreadsheet program."
                )
    return faults


def _is_xlsx(data: bytes) -> bool:
    if not data.startswith(b"PK"):
        return False
    return "xl/workbook.xml" in zipfile.ZipFile(io.BytesIO(data)).namelist()
