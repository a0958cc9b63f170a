"""Archives, workbooks, Parquet and netCDF, each turned into text."""

from __future__ import annotations

import csv
import datetime
import gzip
import io
import math
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from pypsa_nm100 import limits
from pypsa_nm100.errors import InputError, suggest
from pypsa_nm100.inputs.tables.files import check_size, decode

_Sheets = Iterator[tuple[str, Iterable[Any]]]
_HEAD_LINES = 150
_NOT_DATA = re.compile(r"(?i)/$|__MACOSX|(^|/)\.|readme|licen[cs]e|\.pdf$")


def read_texts(path: Path, data: bytes, sheet: str | None = None) -> dict[str, str]:
    """The file's text under the key '', or each worksheet as CSV under its name."""
    try:
        if data.startswith(b"\x1f\x8b"):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.DATA_FILE_BYTES + 1)
            check_size(path, len(data), limits.DATA_FILE_BYTES)
        if data.startswith(b"PK\x03\x04"):
            archive = zipfile.ZipFile(io.BytesIO(data))
            check_size(
                path, sum(member.file_size for member in archive.infolist()), limits.DATA_FILE_BYTES
            )
            if "xl/workbook.bin" in archive.namelist() or "content.xml" in archive.namelist():
                return _as_texts(path, _other_sheets(data), sheet)
            if "[Content_Types].xml" in archive.namelist():
                return _as_texts(path, _xlsx_sheets(data), sheet)
            return _members(path, archive, sheet)
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError) as error:
        raise InputError(
            f"{path}: a damaged archive or workbook ({error}). Save it again."
        ) from error
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        return _as_texts(path, _other_sheets(data), sheet)
    if data[:4] in (b"PAR1", b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"):
        name, read = ("Parquet", _parquet) if data.startswith(b"PAR1") else ("netCDF", _netcdf)
        try:
            return {
                "": read(path, data).to_csv(
                    index=False, lineterminator="\n", date_format="%Y-%m-%d %H:%M:%S%z"
                )
            }
        except (OSError, ValueError, KeyError, TypeError, RuntimeError) as error:
            raise InputError(
                f"{path}: not a readable {name} file ({error}). Save it again, or as CSV."
            ) from error
    return {"": decode(path, data)}


def _members(path: Path, archive: zipfile.ZipFile, sheet: str | None) -> dict[str, str]:
    """Files of one kind and one header, such as one for each day, are joined in the order of their names."""
    names = sorted(name for name in archive.namelist() if not _NOT_DATA.search(name))
    if len(kinds := {Path(name).suffix.lower() for name in names}) != 1 or kinds & {".zip", ".gz"}:
        raise InputError(
            f"{path}: an archive of {len(names)} files, not all of one kind. Unpack the one you need."
        )
    first = read_texts(path, archive.read(names[0]), sheet)
    parts = {key: [text.rstrip("\n")] for key, text in first.items()}
    for name in names[1:]:
        texts = read_texts(path, archive.read(name), sheet)
        for key in parts:
            if (rows := _below_header(texts.get(key, ""), first[key])) is None:
                raise InputError(
                    f"{path}: '{names[0]}' and '{name}' have different headings. Unpack the one you need."
                )
            parts[key].append(rows)
    return {key: "\n".join(texts) + "\n" for key, texts in parts.items()}


def _below_header(text: str, like: str) -> str | None:
    """The header is the last line of words that both texts have above their first two rows of numbers."""
    lines, known, last = (
        text.split("\n", _HEAD_LINES),
        set(like.split("\n", _HEAD_LINES)[:_HEAD_LINES]),
        None,
    )
    numeric = [
        sum(map(str.isdigit, line[:200])) > sum(map(str.isalpha, line[:200])) for line in lines
    ]
    for i, line in enumerate(lines[:_HEAD_LINES]):
        if line in known and re.search(r"[^\W\d]{3}", line):
            last = i
        elif last is not None and all(numeric[i : i + 2]):
            break
    return None if last is None else "\n".join(lines[last + 1 :]).rstrip("\n")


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


def _check_cells(path: Path, rows: int, columns: int) -> None:
    if rows > limits.STEPS:
        raise InputError(
            f"{path}: more than the limit of {limits.STEPS:,} rows. Trim it, or cut out one place."
        )
    check_size(path, 8 * rows * columns, limits.DATA_FILE_BYTES)


def _parquet(path: Path, data: bytes) -> pd.DataFrame:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(io.BytesIO(data))
    _check_cells(path, file.metadata.num_rows, file.metadata.num_columns)
    table = file.read().to_pandas()
    return table.reset_index(drop=table.index.dtype.kind == "i" and table.index.name is None)


def _netcdf(path: Path, data: bytes) -> pd.DataFrame:
    """The variables that vary in time. A row is one time at one place."""
    import netCDF4
    import xarray

    with xarray.open_dataset(
        xarray.backends.NetCDF4DataStore(netCDF4.Dataset("data", memory=data))
    ) as dataset:
        times = [name for name in dataset.dims if dataset[name].dtype.kind == "M"]
        if not (
            names := [name for name, values in dataset.items() if set(times) & set(values.dims)]
        ):
            raise ValueError("nothing in it varies with a date and time")
        timed = dataset[names]
        _check_cells(path, math.prod(timed.sizes.values()), len(timed.variables))
        table = timed.to_dataframe(times + [name for name in timed.dims if name not in times])
        # ERA5's variables are known by their bare codes.
        coded = {"ssrd", "u100", "u10"} & set(names)
        units = {
            name: f"{name} ({unit})"
            for name in names
            if (unit := dataset[name].attrs.get("units")) and not coded
        }
        return table.dropna(how="all", subset=names).reset_index().rename(columns=units)
