"""Gathers columns and rows, a whole horizon at a time, into a program. It knows nothing of energy."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from pypsa_nm100.engines.lp.program import Program
from pypsa_nm100.model.arrays import Array, Index

Terms = list[tuple[Any, Any]]  # (columns, coefficients), each one value or one for each row


class Assembly:
    """Blocks have one member for each of `steps`, unless a `count` is given."""

    def __init__(self, steps: int) -> None:
        self.steps, self.offset = steps, 0.0
        self.names: list[tuple[str, int]] = []
        self.row_names: list[tuple[str, int]] = []
        self._columns: list[list[Array]] = [[], [], [], []]
        self._rows: list[list[Array]] = [[], []]
        self._entries: list[list[Any]] = [[], [], []]
        self._width = self._height = 0
        self._column_costs: Terms = []

    def _add(self, name: str, lower: Any, upper: Any, cost: Any = 0.0, count: int = 0, binary: bool = False) -> Index:
        count = count or self.steps
        for column, values in zip(self._columns, (lower, upper, cost, binary), strict=True):
            column.append(np.broadcast_to(np.asarray(values, dtype=float), count))
        self.names.append((name, count))
        self._width += count
        return np.arange(self._width - count, self._width)

    def _enter(self, rows: Any, columns: Any, coefficients: Any, count: int) -> None:
        for entries, values in zip(self._entries, (rows, columns, coefficients), strict=True):
            entries.append(np.broadcast_to(values, count))

    def _require(self, name: str, terms: Terms, lower: Any, upper: Any, count: int = 0) -> Index:
        count = count or self.steps
        rows = np.arange(self._height, self._height + count)
        for columns, coefficients in terms:
            self._enter(rows, columns, coefficients, count)
        for bounds, values in zip(self._rows, (lower, upper), strict=True):
            bounds.append(np.broadcast_to(np.asarray(values, dtype=float), count))
        self.row_names.append((name, count))
        self._height += count
        return rows

    def _require_total(self, name: str, terms: Terms, most: float) -> int:
        """One row for the whole horizon."""
        row = self._require(name, [], -np.inf, most, count=1)
        for columns, coefficients in terms:
            self._enter(row, columns, coefficients, np.size(columns))
        return int(row[0])

    def program(self) -> Program:
        lower, upper, cost, binary = (np.concatenate([np.zeros(0), *parts]) for parts in self._columns)
        for column, extra in self._column_costs:
            cost[column] += extra
        rows, columns = (np.concatenate([np.zeros(0, np.int32), *parts], dtype=np.int32) for parts in self._entries[:2])
        values = np.concatenate([np.zeros(0), *self._entries[2]])
        matrix = sparse.csr_array((values, (rows, columns)), shape=(self._height, self._width))
        matrix.eliminate_zeros()
        row_lower, row_upper = (np.concatenate(parts) for parts in self._rows)
        return Program(
            cost, lower, upper, matrix, row_lower, row_upper, binary > 0 if binary.any() else None, self.offset
        )
