"""From a file on disk to text, however it was saved."""

from __future__ import annotations

from pathlib import Path

from pypsa_nm100.errors import InputError, suggest
from pypsa_nm100.inputs.tables.encodings import code_page, unicode_encoding

# In a larger folder, looking for a similar name would delay the message.
_MOST_FILES_SEARCHED = 5000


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


def decode(path: Path, data: bytes, given_encoding: str | None = None) -> str:
    """Turn bytes in any usual encoding into text with Unix line ends."""
    encoding = given_encoding or unicode_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeError:
        if given_encoding:
            raise InputError(
                f"{path}: it is not in {given_encoding}. Correct `encoding`, or leave it out."
            ) from None
        if encoding == "utf-8":
            encoding = code_page(data)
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
