"""Find the rows that are bounds which follow a size, such as `output <= profile * size`.

Two opposed inequalities can also coincide, as those on a store's pinned last state do. That leaves
no interior, so one of them is kept as an equation.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pypsa_nm100.engines.interior.form import CONSTANT, LOWER, NO_BOUND, SIGN, UPPER
from pypsa_nm100.engines.interior.kernels import Indices
from pypsa_nm100.engines.interior.prepare.chains import Chains
from pypsa_nm100.engines.lp.program import NO_STEP, Program
from pypsa_nm100.model.arrays import Array, Index

_NO_ROW = -1
# Bounds that differ by no more than this share coincide.
_SAME_BOUND_SHARE = 1e-12


class _Twins(NamedTuple):
    """Two rows that are one equation. The `kept` row is `ratio` times the `dropped` one.

    `is_at_least` tells which way the kept row's inequality goes.
    """

    kept: int
    dropped: int
    ratio: float
    is_at_least: bool


class Sources(NamedTuple):
    """The `row` that each bound came from, with its column's `entry` there, and the equations."""

    row: Indices
    entry: Array
    pinned: Index
    twins: list[_Twins]

    def restore_duals(self, duals: Array, z: Array) -> None:
        """Fill in the `duals` of the rows that went, from those of the rest and the bounds' `z`."""
        row, entry, pinned, twins = self
        net = duals[row[LOWER, pinned]] * entry[LOWER, pinned]
        z[LOWER, pinned], z[UPPER, pinned] = net.clip(0), (-net).clip(0)
        for side in (LOWER, UPPER):
            columns = np.flatnonzero(row[side] != _NO_ROW)
            duals[row[side, columns]] = SIGN[side] * z[side, columns] / entry[side, columns]
        for kept, dropped, ratio, is_at_least in twins:
            if (duals[kept] > 0) != is_at_least:  # it presses on the side that the other row holds
                duals[kept], duals[dropped] = 0.0, ratio * duals[kept]


class VariableBounds:
    """Each column's two bounds, as in `form` but in the program's own units and order.

    `limit`, `slope` and `size` have a row for each side. `size` holds a column's number, or
    `CONSTANT` or `NO_BOUND`. `is_row` marks the program's rows that are still needed, and
    `equations` lists the inequalities among them that must hold as equations.
    """

    def __init__(self, program: Program, chains: Chains) -> None:
        self._program = program
        self.limit = np.array([program.lower, program.upper])
        self.slope = np.zeros_like(self.limit)
        self.size = np.where(np.isinf(self.limit), NO_BOUND, CONSTANT)
        self.is_row = np.ones(len(program.row_lower), dtype=bool)
        # The row that each bound came from, and its column's entry there.
        self._source = np.full(self.limit.shape, _NO_ROW, dtype=np.int32)
        self._entry = np.ones_like(self.limit)

        is_inequality = np.isinf(program.row_lower) != np.isinf(program.row_upper)
        is_pair = is_inequality & (np.diff(program.matrix.indptr) == 2)
        self._take_rows(np.flatnonzero(is_pair & (chains.entries_in_steps == 1)), chains)
        self._pinned = self._release_coinciding_bounds()
        self._twins = self._drop_twins(np.flatnonzero(is_pair & (chains.entries_in_steps == 0)))
        self.equations = [*self._source[LOWER, self._pinned], *(each.kept for each in self._twins)]

    def sources(self) -> Sources:
        """Return the little that is needed after the solve."""
        return Sources(self._source, self._entry, self._pinned, self._twins)

    def _take_rows(self, rows: Index, chains: Chains) -> None:
        """Make bounds of inequalities between one step's column and one of the arrow's."""
        program, matrix = self._program, self._program.matrix
        first = matrix.indptr[rows]
        size_is_first = chains.column_step[matrix.indices[first]] == NO_STEP
        of_column, of_size = np.where(size_is_first, [first + 1, first], [first, first + 1])
        column, size = matrix.indices[of_column], matrix.indices[of_size]
        entry = matrix.data[of_column]
        is_at_least = np.isinf(program.row_upper[rows])
        side = np.where(is_at_least == (entry > 0), LOWER, UPPER)
        slope = matrix.data[of_size] / entry
        limit = np.where(is_at_least, program.row_lower[rows], program.row_upper[rows]) / entry

        # It can take the place of a constant bound only if it is never the looser.
        sign = np.take(SIGN, side)
        loosest_size = np.where(sign * slope > 0, program.upper[size], program.lower[size])
        is_tighter = sign * (limit - slope * loosest_size) >= sign * self.limit[side, column]
        usable = np.flatnonzero(is_tighter)
        # Of several rows for one bound, the last is taken and the others stay rows.
        self._source[side[usable], column[usable]] = rows[usable]
        used = usable[self._source[side[usable], column[usable]] == rows[usable]]
        place = side[used], column[used]
        self.limit[place] = limit[used]
        self.slope[place] = slope[used]
        self.size[place] = size[used]
        self._entry[place] = entry[used]
        self.is_row[rows[used]] = False

    def _release_coinciding_bounds(self) -> Index:
        """Free each column whose two bounds coincide, and keep one's row. Return those columns."""
        coincide = (self.size[LOWER] >= 0) & (self.size[LOWER] == self.size[UPPER])
        for lower, upper in (self.limit, self.slope):
            coincide &= np.isclose(lower, upper, rtol=_SAME_BOUND_SHARE, atol=0)
        pinned = np.flatnonzero(coincide)
        self.size[:, pinned], self.slope[:, pinned] = NO_BOUND, 0.0
        self.is_row[self._source[LOWER, pinned]] = True
        return pinned

    def _drop_twins(self, rows: Index) -> list[_Twins]:
        """Keep one of two opposed inequalities that coincide, on two of the arrow's columns."""
        program, matrix = self._program, self._program.matrix
        unmatched: dict[tuple[Any, bool], int] = {}
        twins = []
        for row in rows.tolist():
            own = slice(matrix.indptr[row], matrix.indptr[row + 1])
            entries = sorted(zip(matrix.indices[own], matrix.data[own], strict=True))
            (first, entry), (second, second_entry) = entries
            is_at_least = bool(np.isinf(program.row_upper[row]))
            right_side = program.row_lower[row] if is_at_least else program.row_upper[row]
            line = (first, second, second_entry / entry, right_side / entry)
            is_lower_bound = is_at_least == (entry > 0)
            twin = unmatched.pop((line, not is_lower_bound), None)
            if twin is None:
                unmatched[line, is_lower_bound] = row
            else:
                ratio = matrix[twin, first] / entry
                twins.append(_Twins(twin, row, ratio, bool(np.isinf(program.row_upper[twin]))))
                self.is_row[row] = False
        return twins
