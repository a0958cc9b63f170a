"""Which of a table's columns give which keys."""

from __future__ import annotations

import json
import re
from itertools import islice

from pypsa_nm100.errors import InputError, quoted_list, suggest
from pypsa_nm100.inputs.tables.numbers import means_missing
from pypsa_nm100.inputs.tables.table import tidy
from pypsa_nm100.scenario.schema.source import TableSpec
from pypsa_nm100.scenario.tables import headings, synonyms
from pypsa_nm100.scenario.tables.cells import TextRow, TextTable
from pypsa_nm100.scenario.tables.stated_units import StatedUnits

# Stands in `columns` for each row's own number, which makes any name unique.
ROW_NUMBER = "row number"
_ROW_NUMBER_COLUMN = -1
_ROWS_LOOKED_AT = 200


class Columns:
    """A table's columns by their keys.

    Attributes
    ----------
    of_key : dict
        The positions of each key's columns.
    units : StatedUnits
        Those of the columns of numbers.
    faults, notes : list of str
        What is wrong with the headings, and which columns were left out.
    in_doubt : set
        The keys that a bad heading may have been meant for.
    """

    def __init__(self, group: str, spec: TableSpec, table: TextTable) -> None:
        self._group, self._table, self._given = group, table, spec.columns
        self._place = f"{table.label}, row {table.header.number}"
        self.takes_number = headings.keys_in_table(group)
        self.of_key: dict[str, list[int]] = {}
        self.faults: list[str] = []
        self.notes: list[str] = []
        self.in_doubt: set[str] = set()
        self._take_given()
        others = self._take_keys()
        self._judge_others(others, in_where=self._columns_in(spec.where))
        of_numbers = {key: each for key, each in self.of_key.items() if self.takes_number.get(key)}
        self.units = StatedUnits(table, of_numbers, self.of_key.get("name", [])[:1])
        self.faults += self.units.faults
        self.notes += self.units.notes
        self.in_doubt |= self.units.refused

    def heading(self, column: int) -> str:
        """Give a column's heading, or its number if it has none."""
        if column == _ROW_NUMBER_COLUMN:
            return ROW_NUMBER
        return self._table.header.cell(column) or f"column {column + 1}"

    def find(self, name: str) -> int:
        """Find the column that a name means. It may differ in case or spacing."""
        names = [self.heading(column) for column in range(len(self._table.header.cells))]
        for spelt in (tidy, letters_of):
            found = [column for column, each in enumerate(names) if spelt(each) == spelt(name)]
            if len(found) == 1:
                return found[0]
            if found:
                raise InputError(f"{self._place}: the heading '{name}' is there twice. Keep one.")
        if name == ROW_NUMBER:
            return _ROW_NUMBER_COLUMN
        raise InputError(f"{self._place}: no column '{name}'. {suggest(name, names)}")

    def named(self, name: str) -> tuple[list[int], bool]:
        """Find the columns of a key, or else of a heading. Also tell if they hold a number."""
        if name in self.of_key and (name in (self._given or {}) or not self._is_heading(name)):
            return self.of_key[name], self.takes_number.get(name, False)
        return [self.find(name)], False

    def filled(self, row: TextRow, key: str) -> tuple[str, int] | None:
        """Give a row's text for a key, and its column. None if there is none."""
        columns = self.of_key.get(key, [])
        if not self.takes_number.get(key):
            text = joined(row, columns)
            return (text, columns[0]) if text else None
        for column in columns:
            if not means_missing(cell_of(row, column)):
                return cell_of(row, column), column
        return None

    def _is_heading(self, name: str) -> bool:
        return letters_of(name) in map(letters_of, self._table.header.cells)

    def _columns_in(self, where: dict[str, list[str]]) -> set[int]:
        return {column for name in where for column in self.named(name)[0]}

    def _take_given(self) -> None:
        for given, names in (self._given or {}).items():
            key = headings.key_of(given, self._group)
            if key is None:
                cure = suggest(given, self.takes_number)
                if self._is_heading(given):
                    cure = "Write the key first and its heading second, as in {existing_mw: MW}."
                raise InputError(f"{self._place}: in `columns`, '{given}' is no key. {cure}")
            self.of_key[key] = [self.find(name) for name in names or []]

    def _take_keys(self) -> list[int]:
        """Take the columns that are headed by keys, and return those that are still unused."""
        given = set(self.of_key)
        used = {column for columns in self.of_key.values() for column in columns}
        others = []
        # Cells right of the header are worth a note only where all other columns are.
        rows = islice(self._table.rows(), _ROWS_LOOKED_AT if self._given is None else 0)
        for column in range(max(len(row.cells) for row in (self._table.header, *rows))):
            heading = self._table.header.cell(column)
            key = headings.key_of(heading, self._group)
            if column in used or key in given:
                continue
            if key is None:
                others.append(column)
            elif key in self.of_key:
                self.faults.append(
                    f"{self._place}, column '{heading}': this heading is there twice. Keep one."
                )
            else:
                self.of_key[key] = [column]
        return others

    def _judge_others(self, others: list[int], in_where: set[int]) -> None:
        """Leave out each column that is no key, unless it may have been meant for one."""
        doubtful: dict[int, str] = {}
        left_out = []
        for column in others:
            if column in in_where:
                continue
            key = self._key_intended(self._table.header.cell(column))
            if key is not None:
                doubtful[column] = key
            elif self._given is None and not self._only_counts_rows(column):
                left_out.append(self.heading(column))
        proposal = {key: self.heading(column) for column, key in reversed(doubtful.items())}
        pairs = [f"{key}: {_as_yaml(heading)}" for key, heading in reversed(proposal.items())]
        rest = f", which leaves out {quoted_list(left_out, 5)}" if left_out else ""
        for column, key in doubtful.items():
            self.in_doubt.add(key)
            if self._given is None:
                cure = f"write `columns: {{{', '.join(pairs)}}}`{rest}. If not, write `columns`"
                cure += f" with `{key}: null`"
            else:
                cure = f"add `{key}: {_as_yaml(self.heading(column))}` to `columns`"
                cure += f". If not, add `{key}: null`"
            self.faults.append(
                f"{self._place}, column '{self.heading(column)}': unknown heading. "
                f"Did you mean '{key}'? If so, {cure}."
            )
        if left_out:
            self.notes.append(
                f"{self._table.label}: left out the columns that are no keys: "
                f"{quoted_list(left_out)}. `columns` can give one a key."
            )

    def _key_intended(self, heading: str) -> str | None:
        key = headings.key_misspelt(heading, self._group) if heading else None
        if self._given is not None:  # then only a slip of the pen counts
            return None if key in self._given else key
        if key is None and heading:
            key = synonyms.key_meant(heading, self.takes_number, or_part_of=True)
            key = key or headings.key_begun(heading, self._group)
            is_of_table_only = key == "kind" and self._group not in ("plants", "sites")
            if key in self.of_key or is_of_table_only:
                return None
        return key

    def _only_counts_rows(self, column: int) -> bool:
        """Tell whether a column has no heading, and is empty or pandas's numbers of the rows."""
        if self._table.header.cell(column):
            return False
        cells = (row.cell(column) for row in islice(self._table.rows(), _ROWS_LOOKED_AT))
        return all(not cell or (column == 0 and cell.isdigit()) for cell in cells)


def cell_of(row: TextRow, column: int) -> str:
    """Give a row's cell, or its own number."""
    return str(row.number) if column == _ROW_NUMBER_COLUMN else row.cell(column)


def joined(row: TextRow, columns: list[int]) -> str:
    """Join a row's cells in these columns. A line break or a tab in one becomes a space."""
    cells = [cell_of(row, column).replace("\n", " ").replace("\t", " ") for column in columns]
    if len(cells) > 1:  # a unit's number may have been saved as 1.0
        cells = [cell.removesuffix(".0") if cell[:-2].isdigit() else cell for cell in cells]
    return " ".join(cell for cell in cells if cell)


def letters_of(heading: str) -> str:
    """Reduce a heading to its letters and digits, in lower case."""
    return re.sub(r"[\W_]+", "", tidy(heading).casefold())


def _as_yaml(heading: str) -> str:
    return heading if re.fullmatch(r"[A-Za-z][\w ()]*", heading) else json.dumps(heading)
