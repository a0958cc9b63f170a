"""From the file of a table of items to its headings and its rows of text."""

from __future__ import annotations

import csv
import hashlib
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from pypsa_nm100 import limits
from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.tables.containers import read_texts
from pypsa_nm100.inputs.tables.files import read_bytes
from pypsa_nm100.inputs.tables.splitting import head_of
from pypsa_nm100.inputs.tables.table import tidy
from pypsa_nm100.inputs.tables.workbooks import unclear_cells
from pypsa_nm100.scenario.schema.source import TableSpec
from pypsa_nm100.scenario.tables.headings import key_of

# The lists that may be kept as tables, and how long each may be.
MOST_ROWS = {
    "buses": limits.BUSES,
    "lines": limits.LINES,
    "sites": limits.SITES,
    "plants": limits.PLANTS,
    "storage": limits.STORES,
}
# What another script, or UTF-8, looks like when it is read as Windows-1252.
_GARBLED = re.compile(r"[^\x00-\x7f\xa0]{3,}|Ã[\x80-\xbf]")


class TextRow(NamedTuple):
    """A row's number as a spreadsheet shows it, and its cells without the empty ones at the end."""

    number: int
    cells: list[str]


@dataclass(frozen=True)
class TextTable:
    """A table of items as text. `faults` are those of cells that only seem to be empty."""

    label: str
    sha256: str
    delimiter: str
    header: TextRow
    rows: list[TextRow]
    faults: list[str]


class Layout(NamedTuple):
    """What tells a kind of table: the usual name of its sheet, and its headings."""

    sheet: str
    is_heading: Callable[[str], bool]
    example: str
    most_rows: int


def layout_of(group: str) -> Layout:
    """Describe the table for a `group` such as "plants"."""
    example = f"`name`. Put the keys of `{group}` above the items"
    return Layout(group, lambda cell: key_of(cell, group) is not None, example, MOST_ROWS[group])


def read_text_table(layout: Layout, spec: TableSpec, folder: Path, data: bytes | None) -> TextTable:
    """Read a table. `data`, if given, stands for its file."""
    path = folder / spec.table
    if not path.exists():
        path = folder / Path(spec.table.replace("\\", "/")).expanduser()
    label = spec.table
    if data is None:
        label, data = str(path), read_bytes(path, limits.DATA_FILE_BYTES)
    texts = read_texts(path, data, spec.sheet)
    sheet = _choose_sheet(label, layout.sheet, texts)
    text = texts[sheet]
    if sheet:
        label += f" (sheet '{sheet}')"
    _refuse_garbled(label, text, data)

    head = head_of(text)
    title_lines = _lines_above_header(label, layout, head.rows)
    first, *rows = _rows(label, text, head.delimiter, title_lines, layout.most_rows)
    header = TextRow(first.number, [tidy(cell) for cell in first.cells])
    rows = [row for row in rows if [tidy(cell) for cell in row.cells] != header.cells]
    unclear = unclear_cells(data, sheet, header.number + 1) if sheet else []
    return TextTable(
        label=label,
        sha256=hashlib.sha256(data).hexdigest(),
        delimiter=head.delimiter,
        header=header,
        rows=rows,
        faults=[f"{label}, {fault}" for fault in unclear],
    )


def _choose_sheet(label: str, group: str, texts: dict[str, str]) -> str:
    """Take the sheet that is named like the list, or else the only one that is not empty."""
    filled = [name for name, text in texts.items() if text.strip(",\n ")]
    names = [name for name in filled if name.strip().lower() == group] or filled
    if len(names) != 1:
        cure = (
            f"Name one with `sheet`: {', '.join(names)}." if names else "Check that it was saved."
        )
        raise InputError(f"{label}: {len(names)} sheets hold data. {cure}")
    return names[0]


def _refuse_garbled(label: str, text: str, data: bytes) -> None:
    """Refuse names that were decoded by the wrong code page, since results would repeat them."""
    garbled = _GARBLED.search(text)
    if garbled and garbled.group() in data.decode("cp1252", errors="replace"):
        row_number = text.count("\n", 0, garbled.start()) + 1
        raise InputError(
            f"{label}, row {row_number}: '{garbled.group()}' is in a code page that cannot be "
            "told. Save it as CSV UTF-8."
        )


def _lines_above_header(label: str, layout: Layout, head: list[list[str]]) -> int:
    """Take as the header the first row with the most cells that are keys."""
    key_counts = [sum(map(layout.is_heading, row)) for row in head]
    if not any(key_counts):
        raise InputError(f"{label}: no row has headings such as {layout.example}.")
    return key_counts.index(max(key_counts))


def _rows(
    label: str, text: str, delimiter: str, skipped_lines: int, most_items: int
) -> Iterator[TextRow]:
    """Yield the header, and then each row that is neither blank nor a comment."""
    body = text.split("\n", skipped_lines)[-1]
    reader = csv.reader(io.StringIO(body), delimiter=delimiter, skipinitialspace=True)
    yielded = 0
    try:
        for number, cells in enumerate(reader, start=skipped_lines + 1):
            cells = [_without_blanks(cell) for cell in cells]
            while cells and not cells[-1]:
                cells.pop()
            is_comment = yielded > 0 and len(cells) == 1 and cells[0].startswith("#")
            if not cells or is_comment:
                continue
            if yielded > most_items:
                raise InputError(f"{label}: more than the limit of {most_items:,} rows. Use fewer.")
            yielded += 1
            yield TextRow(number, cells)
    except csv.Error as error:
        raise InputError(
            f"{label}, row {skipped_lines + reader.line_num}: {error}. Look for an unclosed quote."
        ) from None


def _without_blanks(cell: str) -> str:
    """Strip spaces, among them the no-break and zero-width ones that pasting leaves."""
    return cell.replace("\xa0", " ").strip().strip("\u200b\ufeff")
