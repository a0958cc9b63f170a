"""From a file on disk to text, however it was saved."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from pypsa_nm100.errors import InputError, suggest

# UTF-32 comes first, because its mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# In a larger folder, looking for a similar name would delay the message.
_MOST_FILES_SEARCHED = 5000
# Japanese, simplified Chinese, traditional Chinese and Cyrillic.
_OTHER_CODE_PAGES = ("cp932", "gb18030", "big5", "cp1251")
# A unit of power in those scripts: 10,000 kW and its like, MW, and kW, MW or GW in Cyrillic.
_POWER_UNIT = re.compile(
    "[万萬千億亿百](k?W|千?瓦)|兆瓦|[\u043a\u041c\u0413]\u0412\u0442", re.IGNORECASE
)


def read_bytes(path: Path, most_bytes: int) -> bytes:
    """Return a file's content, or raise an `InputError` that says what is in the way."""
    try:
        if not path.is_file():
            raise _not_a_file(path)
        check_size(path, path.stat().st_size, most_bytes)
        return path.read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path}: cannot be read ({error}). Check the path and its permissions."
        ) from error


def _not_a_file(path: Path) -> InputError:
    if path.exists():
        return InputError(f"{path}: this is not a file. Give the path of a file.")
    others = [other.name for other in path.parent.glob("*") if other.is_file()]
    if 0 < len(others) < _MOST_FILES_SEARCHED:
        return InputError(f"{path}: no such file. {suggest(path.name, others)}")
    return InputError(f"{path}: no such file. Check the path.")


def check_size(path: Path, size_bytes: int, most_bytes: int) -> None:
    """Refuse a file that is too large, as it is or once unpacked."""
    if size_bytes > most_bytes:
        raise InputError(
            f"{path}: larger than the limit of {most_bytes / 1e6:g} MB. Split it or trim it."
        )


def decode(path: Path, data: bytes) -> str:
    """Turn bytes in any usual encoding into text with Unix line ends."""
    encoding = _unicode_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding == "utf-8":
            encoding = _code_page(data)
        text = data.decode(encoding, errors="replace")

    # Drop the byte order mark, and the padding and end-of-file mark of old programs.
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


def _unicode_encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # UTF-16 with no mark shows itself: every other byte of Western text is zero.
    head = data[:200]
    if head.count(0) > len(head) / 3:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"


def _code_page(data: bytes) -> str:
    """Find the code page in which the headings name a unit of power, or else take the Western one.

    Only a unit tells code pages apart for sure. A wrong one garbles names, but never digits.
    """
    whole_lines, _, _ = data[:5000].rpartition(b"\n")
    for page in _OTHER_CODE_PAGES:
        if _POWER_UNIT.search(whole_lines.decode(page, errors="ignore")):
            return page
    return "cp1252"
