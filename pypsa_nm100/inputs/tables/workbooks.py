"""Workbooks."""

from __future__ import annotations

import csv
import datetime
import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from pypsa_nm100.errors import InputError, suggest

_Sheets = Iterator[tuple[str, Iterable[Any]]]


def _xlsx_sheets(data: bytes) -> _Sheets:
    import openpyxl

    for worksheet in openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=True
    ).worksheets:
        worksheet.reset_dimensions()  # some writers state them wrongly
        yield worksheet.title, worksheet.iter_rows(values_only=True)


def unclear_cells(data: bytes, sheet: str, first_row: int) -> list[str]:
    """Cells of an xlsx sheet, from that row on, that would pass for empty though they are not."""
    import openpyxl

    if (
        not data.startswith(b"PK")
        or "xl/workbook.xml" not in zipfile.ZipFile(io.BytesIO(data)).namelist()
    ):
        return []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        values, written = (
            openpyxl.load_workbook(io.BytesIO(data), data_only=only)[sheet]
            for only in (True, False)
        )
    merged = [span for span in values.merged_cells.ranges if span.min_row >= first_row]
    found = [
        f"{span}: merged cells. Unmerge them, and fill in each."
        for span in merged
        if span.start_cell.value is not None
    ]
    for cell in (
        cell
        for row in written.iter_rows(min_row=first_row)
        for cell in row
        if cell.data_type == "f"
    ):
        if (saved := values[cell.coordinate]).value is None and saved.data_type == "n":
            found.append(
                f"{cell.coordinate}: a formula with no saved value. Save the file from a spreadsheet program."
            )
    return found


def _other_sheets(data: bytes) -> _Sheets:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    for name in book.sheet_names:
        yield name, book.get_sheet_by_name(name).to_python(skip_empty_area=False)


def _as_texts(path: Path, sheets: _Sheets, wanted: str | None) -> dict[str, str]:
    texts, names = {}, []
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, none of which hold data
            for name, rows in sheets:
                names.append(name)
                if wanted in (None, name):
                    csv.writer(out := io.StringIO(), lineterminator="\n").writerows(
                        map(_cell_text, row) for row in rows
                    )
                    texts[name] = out.getvalue()
    except Exception as error:  # the two libraries raise any kind on a damaged file
        raise InputError(
            f"{path}: a damaged or protected workbook ({error}). Save it again, or as CSV."
        ) from error
    if wanted is not None and not texts:
        raise InputError(f"{path}: no sheet '{wanted}'. {suggest(wanted, names)}")
    return texts


def _cell_text(cell: object) -> object:
    if isinstance(cell, datetime.datetime):
        # Spreadsheets hold times as fractions of a day, which drift by milliseconds.
        return (
            (cell + datetime.timedelta(milliseconds=500)).replace(microsecond=0).isoformat(sep=" ")
        )
    if isinstance(cell, datetime.timedelta):
        return "{:02d}:{:02d}".format(*divmod(round(cell.total_seconds() / 60), 60))
    return int(cell) if isinstance(cell, float) and cell.is_integer() else cell
