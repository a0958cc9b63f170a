"""Cells."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator

from pypsa_nm100.errors import InputError

_GARBLED = re.compile(
    r"[^\x00-\x7f\xa0]{3,}|Ã[\x80-\xbf]"
)  # another script, or UTF-8, read as Windows-1252


def _sheet(label: str, group: str, texts: dict[str, str]) -> tuple[str, str]:
    filled = {name: text for name, text in texts.items() if text.strip(",\n ")}
    chosen = {
        name: text for name, text in filled.items() if name.strip().lower() == group
    } or filled
    if len(chosen) != 1:
        cure = (
            f"Name one with `sheet`: {', '.join(chosen)}." if chosen else "Check that it was saved."
        )
        raise InputError(f"{label}: {len(chosen)} sheets hold data. {cure}")
    return next(iter(chosen.items()))


def _rows(
    label: str, text: str, delimiter: str, top: int, most: int
) -> Iterator[tuple[int, list[str]]]:
    """From the headings on, each with its number in a spreadsheet. Blank rows and comments are passed over."""
    reader = csv.reader(
        io.StringIO(text.split("\n", top)[-1]), delimiter=delimiter, skipinitialspace=True
    )
    count = 0
    try:
        for number, cells in enumerate(reader, start=top + 1):
            cells = [cell.replace("\xa0", " ").strip().strip("\u200b\ufeff") for cell in cells]
            while cells and not cells[-1]:
                cells.pop()
            if not cells or (count and len(cells) == 1 and cells[0].startswith("#")):
                continue
            if (count := count + 1) > most + 1:
                raise InputError(f"{label}: more than the limit of {most:,} rows. Use fewer.")
            yield number, cells
    except csv.Error as error:
        raise InputError(
            f"{label}, row {top + reader.line_num}: {error}. Look for an unclosed quote."
        ) from None
