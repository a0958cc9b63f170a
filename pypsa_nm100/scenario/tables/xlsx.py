"""What the values of an xlsx sheet do not show: cells that pass for empty, though they are not.

The sheet's XML is searched as text, since parsing it again would take longer than reading it did.
"""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from pathlib import PurePosixPath
from typing import NamedTuple
from xml.etree import ElementTree

from pypsa_nm100 import limits

_TAG = r"(?:\w+:)?"
_EXTENT = re.compile(rf'<{_TAG}dimension ref="\w+:(?P<last>[A-Z]+\d+)"')
_MERGED = re.compile(r'mergeCell ref="(?P<first>[A-Z]+\d+):(?P<last>[A-Z]+\d+)"')
_FORMULA_OR_ERROR = re.compile(r'[<:]f[ >/]|t="e"')
_CELL = re.compile(
    rf'<{_TAG}c (?=[^>]*\br="(?P<place>[A-Z]+\d+)")(?P<attributes>[^>]*)(?<!/)>'
    rf"(?P<body>.*?)</{_TAG}c>",
    re.DOTALL,
)
_VALUE = re.compile(rf"<{_TAG}v>([^<]+)")
# The quick reader claims this much for each cell within a sheet's extent, filled or not.
_BYTES_PER_CELL = 32


class Unclear(NamedTuple):
    """Cells that read as empty. Rows count from 1 and columns from 0.

    For merged cells, `first` is the row and the column of the one that has their value.
    """

    rows: range
    columns: range
    problem: str
    first: tuple[int, int] | None = None


def sheets_as_xml(data: bytes) -> dict[str, str]:
    """Give each worksheet's XML by its name. A file that is no sound xlsx has none."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(member.file_size for member in archive.infolist()) > limits.DATA_FILE_BYTES:
            return {}
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
        found = {}
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(
            ".//{*}sheet"
        ):
            link = next(value for key, value in sheet.items() if key.endswith("}id"))
            path = str(PurePosixPath("/xl", targets[link])).lstrip("/")
            found[sheet.attrib["name"]] = archive.read(path).decode(errors="replace")
    except Exception:  # whatever the damage is, the reader of the values will name it
        return {}
    return found


def is_compact(xml: str) -> bool:
    """Tell whether a sheet states an extent that fits in memory. A far stray cell makes it huge."""
    extent = _EXTENT.search(xml, 0, 5000)
    if extent is None:
        return not re.search(rf"<{_TAG}c ", xml)
    row, column = _row_and_column(extent["last"])
    return row * (column + 1) * _BYTES_PER_CELL <= limits.DATA_FILE_BYTES


def unclear_cells(xml: str) -> list[Unclear]:
    """List merged cells, formulas with no saved value, and errors."""
    found = []
    for merged in _MERGED.finditer(xml):
        top, left = _row_and_column(merged["first"])
        bottom, right = _row_and_column(merged["last"])
        problem = (
            f"{merged['first']}:{merged['last']}: merged cells. Unmerge them, and fill in each."
        )
        found.append(Unclear(range(top, bottom + 1), range(left, right + 1), problem, (top, left)))
    if not _FORMULA_OR_ERROR.search(xml):
        return found
    for cell in _CELL.finditer(xml):
        value = _VALUE.search(cell["body"])
        if 't="e"' in cell["attributes"]:
            problem = f"the error {value[1] if value else ''}. Correct it, or leave the cell empty."
        # A formula whose result is empty text has no value either, but its type is text.
        elif not value and 't="str"' not in cell["attributes"] and _has_formula(cell["body"]):
            problem = "a formula with no saved value. Save the file from a spreadsheet program."
        else:
            continue
        row, column = _row_and_column(cell["place"])
        rows, columns = range(row, row + 1), range(column, column + 1)
        found.append(Unclear(rows, columns, f"{cell['place']}: {problem}"))
    return found


def is_shown_in_per_cent(data: bytes, sheet: str, row: int, column: int) -> bool | None:
    """Tell whether a cell has the format of a percentage. None if the file is no xlsx."""
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            shown = book[sheet].cell(row, column + 1).number_format
    except Exception:  # openpyxl raises any kind on a file of another format
        return None
    return "%" in re.sub(r'"[^"]*"|\\.', "", shown or "")  # a sign in quotes is only text


def _has_formula(body: str) -> bool:
    return bool(re.match(rf"\s*<{_TAG}f[ >/]", body))


def _row_and_column(place: str) -> tuple[int, int]:
    letters = place.rstrip("0123456789")
    column = 0
    for letter in letters:
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(place.removeprefix(letters)), column - 1
