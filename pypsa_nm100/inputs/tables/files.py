"""From a file on disk to text, however it was saved."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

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
        check_size(path, path.stat().st_size, most_bytes)
        return path.read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path}: cannot be read ({error}). Check the path and its permissions."
        ) from error


def check_size(path: Path, size: int, most_bytes: int) -> None:
    if size > most_bytes:
        raise InputError(
            f"{path}: larger than the limit of {most_bytes / 1e6:g} MB. Split it or trim it."
        )


def decode(path: Path, data: bytes) -> str:
    """Text with Unix line ends."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data[:200].count(0) > len(data[:200]) / 3:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode(_code_page(data) if encoding == "utf-8" else encoding, errors="replace")
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise InputError(
            f"{path}, line {line}: a NUL byte, so this is not a text file. Save it as CSV or xlsx."
        )
    if not text or text.isspace():
        raise InputError(
            f"{path}: the file is empty. Check that it was saved or downloaded in full."
        )
    return text


def _code_page(data: bytes) -> str:
    """Only a unit can tell them apart for sure. A wrong one garbles names but never digits."""
    head = data[:5000].rpartition(b"\n")[0]
    for page in ("cp932", "gb18030", "big5", "cp1251"):
        if re.search(
            "[万萬千億亿百](k?W|千?瓦)|兆瓦|[\u043a\u041c\u0413]\u0412\u0442",
            head.decode(page, errors="ignore"),
            re.IGNORECASE,
        ):
            return page
    return "cp1252"
