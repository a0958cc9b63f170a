"""Where a table states its units: in headings, a row, a column, its title, or a cell's format."""

from __future__ import annotations

import re
from itertools import islice

from pypsa_nm100.errors import quoted_list
from pypsa_nm100.inputs.tables.numbers import means_missing
from pypsa_nm100.scenario.tables import xlsx
from pypsa_nm100.scenario.tables.cells import TextRow, TextTable
from pypsa_nm100.scenario.tables.units import PER_CENT, factor_for, is_size

# Blank rows may stand between the header and its units.
_ROWS_BEFORE_UNITS = 5
_ROWS_LOOKED_AT = 200
# A cell of a row of units: in brackets, with a sign of money or a stroke, or a usual word.
_UNIT = re.compile(
    r"(?i)[(\[].*[)\]]|\D*[$€£¥%/].*|(in )?([kmg](wh?|va)(e|el|p|ac|dc)?|p\.?u\.?|h|hrs?|hours|min"
    r"|days|y|yrs?|years?|yyyy|km2?|m|deg|ohms?|usd|eur|gbp|share|fraction|units?|text|id|name"
    r"|einheit|-+)"
)
_AMOUNT = re.compile(r"\W*[\d.,]+\W*")
_POWER_UNIT = re.compile(r"(?i)[kmg]wh?(e|el|p|ac|dc)?")
_UNIT_IN_TITLE = re.compile(r"(?:\bin |[(\[])(?P<unit>(?i:[kg]w))(?![A-Za-z/])")


class StatedUnits:
    """The units of the columns of numbers, which are given by their keys.

    Attributes
    ----------
    row : TextRow or None
        The row below the header, if it gives units, or words such as Summer.
    faults, notes : list of str
        The units that cannot be used, and those that were taken from outside a heading.
    refused : set
        The keys of those faults.
    """

    def __init__(
        self, table: TextTable, columns: dict[str, list[int]], name_columns: list[int]
    ) -> None:
        self._table = table
        self._factors: dict[tuple[str, int], float] = {}
        self._unit_columns: dict[int, int] = {}
        self.faults: list[str] = []
        self.notes: list[str] = []
        self.refused: set[str] = set()
        positions = [column for of_key in columns.values() for column in of_key]
        self.row = self._row_of_units(positions, name_columns)
        if self.row:
            units = quoted_list(filter(None, map(self.row.cell, positions)))
            self.notes.append(
                f"{table.label}: row {self.row.number} is taken as the units: {units}."
            )
        for key, of_key in columns.items():
            for column in of_key:
                try:
                    self._factors[key, column] = self._factor_of(key, column)
                except ValueError as error:
                    self.refused.add(key)
                    heading = table.header.cell(column)
                    self.faults.append(
                        f"{table.label}, row {table.header.number}, column '{heading}': "
                        + (
                            str(error)
                            or f"its unit cannot be turned into that of `{key}`. "
                            "Convert the column, or take another."
                        )
                    )

    def factor(self, row: TextRow, key: str, column: int) -> float:
        """Give what a cell's number is multiplied by. A ValueError says why that is not known."""
        if column not in self._unit_columns:
            return self._factors[key, column]
        unit = row.cell(self._unit_columns[column])
        try:
            factor = factor_for(key, f"({unit})")
        except ValueError:
            factor = None
        if factor is None:
            raise ValueError(
                f"has the unit '{unit}' beside it, which is not this key's. Correct it."
            )
        return factor

    def _row_of_units(self, columns: list[int], name_columns: list[int]) -> TextRow | None:
        row = next(self._table.rows(self._table.numbers[:_ROWS_BEFORE_UNITS]), None)
        if row is None:
            return None
        cells = [row.cell(column) for column in columns if not means_missing(row.cell(column))]
        name = "".join(row.cell(column) for column in name_columns if column >= 0)
        if not cells or any(map(_AMOUNT.fullmatch, cells)):
            return None
        has_units = any(map(_UNIT.fullmatch, cells)) and (not name or _UNIT.fullmatch(name))
        has_sub_headings = name_columns and not name and all(map(str.isalpha, cells))
        return row if has_units or has_sub_headings else None

    def _factor_of(self, key: str, column: int) -> float:
        heading = self._table.header.cell(column)
        is_the_key = re.sub(r"[^a-z0-9%]", "", heading.lower()) == re.sub(r"[._]", "", key)
        of_heading = None if is_the_key else factor_for(key, heading)
        unit = self.row.cell(column).strip("()[]") if self.row else ""
        of_row = None if means_missing(unit) else factor_for(key, f"({unit})")
        if of_heading and of_row and of_heading != of_row:
            raise ValueError(f"the row below gives another unit, '{unit}'. Correct one.")
        factor = of_row or of_heading
        if factor == PER_CENT and "%" in heading + unit:
            return self._of_percentages(column)
        if factor is None and is_size(key) and not is_the_key:
            factor = self._from_elsewhere(key, column)
        return factor or 1.0

    def _values(self, column: int) -> list[TextRow]:
        """List the first rows that have a value in a column."""
        rows = islice(self._table.rows(), _ROWS_LOOKED_AT)
        return [row for row in rows if row != self.row and _AMOUNT.fullmatch(row.cell(column))]

    def _of_percentages(self, column: int) -> float:
        """Tell 5 from 0.05, which is what a spreadsheet holds where it shows 5%."""
        rows, table = self._values(column), self._table
        are_small = all(re.fullmatch(r"0?[.,]\d+|[01]", row.cell(column)) for row in rows)
        if not (table.sheet and rows and are_small):
            return PER_CENT
        is_share = xlsx.is_shown_in_per_cent(table.data, table.sheet, rows[0].number, column)
        if is_share is None:
            raise ValueError(
                "no value is above 1, so they may be shares that are only shown in per cent. If "
                "so, take the % out of the heading. If not, save the table as xlsx or CSV."
            )
        return 1.0 if is_share else PER_CENT

    def _from_elsewhere(self, key: str, column: int) -> float | None:
        """Take the unit of a size from the column beside it, or else from the title."""
        table, rows = self._table, self._values(column)
        if rows and _POWER_UNIT.fullmatch(rows[0].cell(column + 1)):
            self._unit_columns[column] = column + 1
            return None
        title = table.records.rows(range(1, table.header.number))
        match = _UNIT_IN_TITLE.search(" ".join(cell for cells in title for cell in cells))
        if match is None or not key.endswith("_mw"):
            return None
        heading = table.header.cell(column)
        self.notes.append(
            f"{table.label}: '{heading}' is taken in {match['unit']}, as its title says."
        )
        return factor_for(key, f"({match['unit']})")
