"""Archives, workbooks, Parquet and netCDF, each turned into text."""

from __future__ import annotations

import gzip
import io
import re
import zipfile
import zlib
from pathlib import Path

from pypsa_nm100 import limits
from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.tables.files import check_size, decode
from pypsa_nm100.inputs.tables.frames import _netcdf, _parquet
from pypsa_nm100.inputs.tables.workbooks import _as_texts, _other_sheets, _xlsx_sheets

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
