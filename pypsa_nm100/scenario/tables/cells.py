"""From the file of a table of items to its headings and its rows of text."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from pypsa_nm100 import limits
from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.tables import workbooks
from pypsa_nm100.inputs.tables.containers import read_texts
from pypsa_nm100.inputs.tables.encodings import garbled_part
from pypsa_nm100.inputs.tables.files import read_bytes
from pypsa_nm100.inputs.tables.splitting import HEAD_LINES, delimiter_of
from pypsa_nm100.inputs.tables.table import tidy
from pypsa_nm100.scenario.schema.source import TableFile
from pypsa_nm100.scenario.tables import xlsx
from pypsa_nm100.scenario.tables.records import Records

# A row among the first few with so many headings is the header, and the search ends there.
_GLANCE_ROWS = 10
_HEADINGS_AT_A_GLANCE = 3
# Rows are split so many at a time, so that a table past its limit is refused quickly.
_ROWS_AT_A_TIME = 500


class TextRow(NamedTuple):
    """A row's number as a spreadsheet shows it, and its cells without the empty ones at the end."""

    number: int
    cells: list[str]

    def cell(self, column: int) -> str:
        """Give a cell, or empty text past the row's end."""
        return self.cells[column] if column < len(self.cells) else ""


class Layout(NamedTuple):
    """What tells a kind of table: the usual name of its sheet, and its headings."""

    sheet: str
    is_heading: Callable[[str], bool]
    example: str


class Sheet(NamedTuple):
    """A worksheet as CSV, or the text of any other file."""

    text: str
    unclear: list[xlsx.Unclear]


@dataclass(frozen=True)
class TextTable:
    """A table as text. `records` has all rows of the file, those above the header too."""

    label: str
    sheet: str
    data: bytes
    delimiter: str
    header: TextRow
    records: Records
    unclear: list[xlsx.Unclear]

    @property
    def sha256(self) -> str:
        """The checksum of its file."""
        return hashlib.sha256(self.data).hexdigest()

    @property
    def has_title(self) -> bool:
        """Whether anything stands above the header."""
        return any(any(cells) for cells in self.records.rows(range(1, self.header.number)))

    @property
    def numbers(self) -> range:
        """The numbers of the rows below the header."""
        return range(self.header.number + 1, len(self.records) + 1)

    def rows(self, numbers: range | list[int] | None = None) -> Iterator[TextRow]:
        """Yield these rows, or all, but for blank ones, comments and repeats of the header."""
        first_heading = self.header.cells[0]
        numbers = self.numbers if numbers is None else numbers
        for start in range(0, len(numbers), _ROWS_AT_A_TIME):
            some = numbers[start : start + _ROWS_AT_A_TIME]
            for number, saved in zip(some, self.records.rows(some), strict=True):
                cells = _without_blanks(saved)
                if not cells or (len(cells) == 1 and cells[0].startswith("#")):
                    continue
                if tidy(cells[0]) != first_heading or list(map(tidy, cells)) != self.header.cells:
                    yield TextRow(number, cells)

    def faults(self, row_numbers: set[int], columns: set[int]) -> list[str]:
        """Name the cells in these rows and columns that only seem to be empty."""
        found = []
        for cells in self.unclear:
            own_columns = columns.intersection(cells.columns)
            rows = [number for number in cells.rows[: len(self.records)] if number in row_numbers]
            places = {(row, column) for row in rows for column in own_columns} - {cells.first}
            if places and (cells.first is None or self._is_filled(*cells.first)):
                found.append(f"{self.label}, {cells.problem}")
        return found

    def _is_filled(self, number: int, column: int) -> bool:
        return number in self.numbers and any(self.records.column([number], column))


def read_text_table(layout: Layout, spec: TableFile, folder: Path, data: bytes | None) -> TextTable:
    """Read a table. `data`, if given, stands for its file."""
    path = folder / spec.table
    if not path.exists():
        path = folder / Path(spec.table.replace("\\", "/")).expanduser()
    label = spec.table
    if data is None:
        label, data = str(path), read_bytes(path, limits.DATA_FILE_BYTES)
    sheets = sheets_of(path, data, spec.sheet, spec.encoding)
    name = _choose_sheet(label, layout, sheets)
    text, unclear = sheets[name]
    if name:
        label += f" (sheet '{name}')"
    elif not spec.encoding:
        _refuse_garbled(label, text, data)

    delimiter = "," if name else delimiter_of(text)
    records = Records(label, text, delimiter)
    number = _header_number(layout, records)
    if number is None:
        raise InputError(f"{label}: no row has headings such as {layout.example}.")
    header = TextRow(number, [tidy(cell) for cell in _without_blanks(records.rows([number])[0])])
    if not name:
        records.refuse_unclosed_quote(len(header.cells))
    return TextTable(label, name, data, delimiter, header, records, unclear)


def sheets_of(
    path: Path, data: bytes, wanted: str | None, encoding: str | None
) -> dict[str, Sheet]:
    """Read the `wanted` sheet, or all. A file that is no workbook has one, named ""."""
    if data.startswith(b"PK") and (sheets := _xlsx_sheets(path, data, wanted)):
        return sheets
    texts = read_texts(path, data, wanted, encoding)
    return {name: Sheet(text, []) for name, text in texts.items()}


@lru_cache(maxsize=4)  # plants and stores may share a large sheet, and a study reads it often
def _xlsx_sheets(path: Path, data: bytes, wanted: str | None) -> dict[str, Sheet]:
    xml = xlsx.sheets_as_xml(data)
    if not xml:
        return {}
    is_compact = all(xlsx.is_compact(xml[name]) for name in xml if wanted in (None, name))
    sheets = workbooks.other_sheets(data) if is_compact else workbooks.xlsx_sheets(data)
    texts = workbooks.as_csv(path, sheets, wanted)
    return {name: Sheet(text, xlsx.unclear_cells(xml[name])) for name, text in texts.items()}


def _choose_sheet(label: str, layout: Layout, sheets: dict[str, Sheet]) -> str:
    """Take the sheet that is named like the list, or else the only one with such headings."""
    filled = [name for name, sheet in sheets.items() if sheet.text.strip(",\n ")]
    names = [name for name in filled if name.strip().lower() == layout.sheet] or filled
    if len(names) > 1:
        heads = {name: Records(label, sheets[name].text, ",") for name in names}
        names = [name for name in names if _header_number(layout, heads[name])] or names
    if len(names) != 1:
        cure = (
            f"Name one with `sheet`: {', '.join(names)}." if names else "Check that it was saved."
        )
        raise InputError(f"{label}: {len(names)} sheets hold data. {cure}")
    return names[0]


def _refuse_garbled(label: str, text: str, data: bytes) -> None:
    """Refuse names that were decoded by the wrong code page, since results would repeat them."""
    garbled = garbled_part(text, data)
    if garbled:
        row_number = text.count("\n", 0, garbled.start()) + 1
        raise InputError(
            f"{label}, row {row_number}: '{garbled.group()}' is in a code page that cannot be "
            "told. Save it as CSV UTF-8, or give its `encoding`."
        )


def _header_number(layout: Layout, records: Records) -> int | None:
    """Take as the header the first row with the most cells that are headings."""
    counts: list[int] = []
    for last in (_GLANCE_ROWS, HEAD_LINES):
        rows = records.rows(range(1, min(last, len(records)) + 1))
        cells = {cell for row in rows for cell in row if cell}
        headings = {cell for cell in cells if layout.is_heading(tidy(_stripped(cell)))}
        counts = [len(headings.intersection(row)) for row in rows]
        if max(counts, default=0) >= _HEADINGS_AT_A_GLANCE:
            break
    return counts.index(max(counts)) + 1 if any(counts) else None


def _without_blanks(cells: list[str]) -> list[str]:
    stripped = list(map(str.strip if "".join(cells).isascii() else _stripped, cells))
    while stripped and not stripped[-1]:
        stripped.pop()
    return stripped


def _stripped(cell: str) -> str:
    """Strip spaces, among them the no-break and zero-width ones that pasting leaves."""
    return cell.replace("\xa0", " ").strip().strip("\u200b\ufeff")
