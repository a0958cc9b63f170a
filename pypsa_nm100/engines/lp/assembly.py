"""Gathers columns and rows, a whole horizon at a time, into a program. It knows no physics."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pypsa_nm100.engines.lp.program import Program
from pypsa_nm100.model.arrays import Array, Index

# A sum of (columns, coefficients). Each of the two is one value, or one for each row.
Terms = list[tuple[Any, Any]]


class ColumnBlock(NamedTuple):
    """Columns that were added together."""

    name: str
    lower: Array
    upper: Array
    cost: Array
    is_binary: bool


class RowBlock(NamedTuple):
    """Rows that were added together."""

    name: str
    lower: Array
    upper: Array


class _Entries(NamedTuple):
    rows: Index
    columns: Index
    values: Array


class Assembly:
    """A program in the making. A block has a member for each of `steps`, unless given a `count`."""

    def __init__(self, steps: int) -> None:
        self.steps = steps
        self.offset = 0.0
        self.width = 0
        self.height = 0
        self.column_blocks: list[ColumnBlock] = []
        self.row_blocks: list[RowBlock] = []
        self._entries: list[_Entries] = []
        self._added_costs: Terms = []

    def add_columns(
        self,
        name: str,
        lower: Any,
        upper: Any,
        cost: Any = 0.0,
        count: int | None = None,
        binary: bool = False,
    ) -> Index:
        """Add a block of columns, and return their numbers."""
        count = self.steps if count is None else count
        lower, upper, cost = _each(lower, count), _each(upper, count), _each(cost, count)
        self.column_blocks.append(ColumnBlock(name, lower, upper, cost, binary))
        self.width += count
        return np.arange(self.width - count, self.width)

    def add_column(self, name: str, lower: float, upper: float, cost: float = 0.0) -> int:
        """Add one column for the whole horizon, and return its number."""
        return int(self.add_columns(name, lower, upper, cost, count=1)[0])

    def add_rows(
        self, name: str, terms: Terms, lower: Any, upper: Any, count: int | None = None
    ) -> Index:
        """Add a block of rows, `lower <= terms <= upper`, and return their numbers."""
        count = self.steps if count is None else count
        rows = np.arange(self.height, self.height + count)
        for columns, coefficients in terms:
            self._add_entries(rows, columns, coefficients, count)
        self.row_blocks.append(RowBlock(name, _each(lower, count), _each(upper, count)))
        self.height += count
        return rows

    def add_total(self, name: str, terms: Terms, most: float) -> int:
        """Add one row that holds the terms, summed over all their columns, to at most `most`."""
        row = self.add_rows(name, [], -np.inf, most, count=1)
        for columns, coefficients in terms:
            self._add_entries(row, columns, coefficients, np.size(columns))
        return int(row[0])

    def add_costs(self, terms: Terms, weight: float = 1.0) -> None:
        """Add terms to the objective."""
        self._added_costs += [(columns, weight * cost) for columns, cost in terms]

    def program(self) -> Program:
        """Join all blocks."""
        blocks = self.column_blocks
        cost = _joined([block.cost for block in blocks])
        for columns, added in self._added_costs:
            cost[columns] += added
        rows = _joined([entries.rows for entries in self._entries], np.int32)
        columns = _joined([entries.columns for entries in self._entries], np.int32)
        values = _joined([entries.values for entries in self._entries])
        matrix = sparse.csr_array((values, (rows, columns)), shape=(self.height, self.width))
        matrix.eliminate_zeros()
        binary = _joined([np.full(len(block.cost), block.is_binary) for block in blocks], bool)
        return Program(
            cost=cost,
            lower=_joined([block.lower for block in blocks]),
            upper=_joined([block.upper for block in blocks]),
            matrix=matrix,
            row_lower=_joined([block.lower for block in self.row_blocks]),
            row_upper=_joined([block.upper for block in self.row_blocks]),
            integer=binary if binary.any() else None,
            offset=self.offset,
        )

    def _add_entries(self, rows: Any, columns: Any, coefficients: Any, count: int) -> None:
        rows, columns = np.broadcast_to(rows, count), np.broadcast_to(columns, count)
        self._entries.append(_Entries(rows, columns, _each(coefficients, count)))


def _each(values: Any, count: int) -> Array:
    """Give each member of a block its value, from one for all or one for each."""
    return np.broadcast_to(np.asarray(values, dtype=float), count)


def _joined(arrays: list[Any], dtype: type = float) -> Any:
    return np.concatenate(arrays, dtype=dtype) if arrays else np.zeros(0, dtype)
