"""A workbook's sheets as CSV text. openpyxl reads xlsx, and calamine any workbook."""

from __future__ import annotations

import csv
import datetime
import io
import warnings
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
    """Yield the sheets of any workbook, quickly. A cell with an error comes out empty."""
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    def rows_of(name: str) -> Iterator[list[Any]]:  # a sheet that is not wanted is never read
        yield from book.get_sheet_by_name(name).to_python(skip_empty_area=False)

    for name in book.sheet_names:
        yield Sheet(name, rows_of(name))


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
