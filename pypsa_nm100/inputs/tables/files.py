"""From a file on disk to text, however it was saved."""

from __future__ import annotations

import codecs
import csv
import datetime
import gzip
import io
import warnings
import zipfile
import zlib
from pathlib import Path

from pypsa_nm100 import limits
from pypsa_nm100.errors import InputError, suggest

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, most_bytes: int) -> bytes:
    try:
        if not path.is_file():
            if path.exists():
                raise InputError(f"{path}: this is not a file. Give the path of a file.")
            others = [other.name for other in path.parent.glob("*") if other.is_file()]
            cure = suggest(path.name, others) if 0 < len(others) < 5000 else "Check the path."
            raise InputError(f"{path}: no such file. {cure}")
        _check_size(path, path.stat().st_size, most_bytes)
        return path.read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({error}). Check the path and its permissions.") from error


def _check_size(path: Path, size: int, most_bytes: int) -> None:
    if size > most_bytes:
        raise InputError(f"{path}: larger than the limit of {most_bytes / 1e6:g} MB. Split it or trim it.")


def decode(path: Path, data: bytes) -> str:
    """Text with Unix line ends. A legacy code page can garble names but never digits, so one is assumed."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:200].count(0) > len(data[:200]) / 3:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252" if encoding == "utf-8" else encoding, errors="replace")
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise InputError(f"{path}, line {line}: a NUL byte, so this is not a text file. Save it as CSV or xlsx.")
    if not text or text.isspace():
        raise InputError(f"{path}: the file is empty. Check that it was saved or downloaded in full.")
    return text


def read_texts(path: Path, data: bytes, sheet: str | None = None) -> dict[str, str]:
    """The file's text under the key '', or each worksheet as CSV under its name. Archives are opened."""
    try:
        if data.startswith(b"\x1f\x8b"):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.DATA_FILE_BYTES + 1)
            _check_size(path, len(data), limits.DATA_FILE_BYTES)
        if data.startswith(b"PK\x03\x04"):
            archive = zipfile.ZipFile(io.BytesIO(data))
            members = [m for m in archive.infolist() if not m.is_dir() and "__MACOSX" not in m.filename]
            _check_size(path, sum(member.file_size for member in members), limits.DATA_FILE_BYTES)
            if "[Content_Types].xml" in archive.namelist():
                return _worksheets(path, data, sheet)
            if len(members) != 1 or members[0].filename.lower().endswith((".zip", ".gz")):
                raise InputError(f"{path}: an archive of {len(members)} files. Unpack the one you need.")
            return read_texts(path, archive.read(members[0]), sheet)
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError) as error:
        raise InputError(f"{path}: a damaged archive or workbook ({error}). Save it again.") from error
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old .xls or a password-protected workbook. Save it as xlsx or CSV.")
    return {"": decode(path, data)}


def _worksheets(path: Path, data: bytes, sheet: str | None) -> dict[str, str]:
    import openpyxl

    texts = {}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, none of which hold data
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            if sheet is not None and sheet not in book.sheetnames:
                raise InputError(f"{path}: no sheet '{sheet}'. {suggest(sheet, book.sheetnames)}")
            for worksheet in book.worksheets if sheet is None else [book[sheet]]:
                worksheet.reset_dimensions()  # some writers state them wrongly
                out = io.StringIO()
                rows = ([_cell_text(cell) for cell in row] for row in worksheet.iter_rows(values_only=True))
                csv.writer(out, lineterminator="\n").writerows(rows)
                texts[worksheet.title] = out.getvalue()
    except (KeyError, ValueError, TypeError, SyntaxError) as error:
        raise InputError(f"{path}: not a readable xlsx workbook ({error}). Save it again, or as CSV.") from error
    return texts


def _cell_text(cell: object) -> object:
    if isinstance(cell, datetime.datetime):
        # Spreadsheets hold times as fractions of a day, which drift by milliseconds.
        return (cell + datetime.timedelta(milliseconds=500)).replace(microsecond=0).isoformat(sep=" ")
    if isinstance(cell, datetime.timedelta):
        return "{:02d}:{:02d}".format(*divmod(round(cell.total_seconds() / 60), 60))
    return cell
