"""Tell a file's kind from its first bytes, unpack it, and give its content as text."""

from __future__ import annotations

import gzip
import io
import re
import zipfile
import zlib
from pathlib import Path

from pypsa_nm100 import limits
from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.tables import frames, workbooks
from pypsa_nm100.inputs.tables.files import check_size, decode
from pypsa_nm100.inputs.tables.splitting import HEAD_LINES

# The bytes with which each kind of file starts.
_GZIP = b"\x1f\x8b"
_ZIP = b"PK\x03\x04"
_XLS = b"\xd0\xcf\x11\xe0"
_PARQUET = b"PAR1"
_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")

# What an archive holds beside its data: folders, hidden files and documents.
_NOT_DATA = re.compile(r"(?i)/$|__MACOSX|(^|/)\.|readme|licen[cs]e|\.pdf$")
_THREE_LETTERS = re.compile(r"[^\W\d]{3}")


def read_texts(
    path: Path, data: bytes, sheet: str | None = None, encoding: str | None = None
) -> dict[str, str]:
    """Return each worksheet as CSV under its name, or any other file's text under the key ''."""
    try:
        if data.startswith(_GZIP):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.DATA_FILE_BYTES + 1)
            check_size(path, len(data), limits.DATA_FILE_BYTES)
        if data.startswith(_ZIP):
            return _read_zip(path, data, sheet, encoding)
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError) as error:
        raise InputError(
            f"{path}: a damaged archive or workbook ({error}). Save it again."
        ) from error
    if data.startswith(_XLS):
        return workbooks.as_csv(path, workbooks.other_sheets(data), sheet)
    if data.startswith(_PARQUET):
        return {"": frames.as_csv(path, data, "Parquet")}
    if data.startswith(_NETCDF):
        return {"": frames.as_csv(path, data, "netCDF")}
    return {"": decode(path, data, encoding)}


def _read_zip(path: Path, data: bytes, sheet: str | None, encoding: str | None) -> dict[str, str]:
    """Read a zip file. Workbooks in the formats xlsb, ods and xlsx are zip files too."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    unpacked_bytes = sum(member.file_size for member in archive.infolist())
    check_size(path, unpacked_bytes, limits.DATA_FILE_BYTES)
    names = archive.namelist()
    if "xl/workbook.bin" in names or "content.xml" in names:
        return workbooks.as_csv(path, workbooks.other_sheets(data), sheet)
    if "[Content_Types].xml" in names:
        return workbooks.as_csv(path, workbooks.xlsx_sheets(data), sheet)
    return _join_members(path, archive, sheet, encoding)


def _join_members(
    path: Path, archive: zipfile.ZipFile, sheet: str | None, encoding: str | None
) -> dict[str, str]:
    """Join files with one header, such as one for each day, in the order of their names."""
    names = sorted(name for name in archive.namelist() if not _NOT_DATA.search(name))
    suffixes = {Path(name).suffix.lower() for name in names}
    if len(suffixes) != 1 or suffixes & {".zip", ".gz"}:
        raise InputError(
            f"{path}: an archive of {len(names)} files, not all of one kind. "
            "Unpack the one you need."
        )
    first_texts = read_texts(path, archive.read(names[0]), sheet, encoding)
    parts = {key: [text.rstrip("\n")] for key, text in first_texts.items()}
    for name in names[1:]:
        texts = read_texts(path, archive.read(name), sheet, encoding)
        for key, first_text in first_texts.items():
            rows = _below_shared_header(texts.get(key, ""), first_text)
            if rows is None:
                raise InputError(
                    f"{path}: '{names[0]}' and '{name}' have different headings. "
                    "Unpack the one you need."
                )
            parts[key].append(rows)
    return {key: "\n".join(texts) + "\n" for key, texts in parts.items()}


def _below_shared_header(text: str, first_text: str) -> str | None:
    """Cut off the header that `text` shares with `first_text`. None if they share none.

    The header is the last line of words that both have, above the first two rows of numbers.
    """
    lines = text.split("\n", HEAD_LINES)
    first_lines = set(first_text.split("\n", HEAD_LINES)[:HEAD_LINES])
    header = None
    for i, line in enumerate(lines[:HEAD_LINES]):
        if line in first_lines and _THREE_LETTERS.search(line):
            header = i
        elif header is not None and all(_is_mostly_digits(row) for row in lines[i : i + 2]):
            break
    if header is None:
        return None
    return "\n".join(lines[header + 1 :]).rstrip("\n")


def _is_mostly_digits(line: str) -> bool:
    start = line[:200]
    return sum(map(str.isdigit, start)) > sum(map(str.isalpha, start))
