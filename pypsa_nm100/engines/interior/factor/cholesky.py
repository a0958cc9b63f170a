"""A sparse Cholesky factor of a chain's normal equations, L L' = A Θ A' + δ.

It is the up-looking method, a row of L at a time, of T. A. Davis, Direct Methods for Sparse
Linear Systems (2006), chapter 4. A Θ A' itself is never formed. `factor` holds L below its
diagonal, and `inverse_pivot` 1 over the diagonal.
"""

from __future__ import annotations

import numpy as np

from pypsa_nm100.engines.interior.factor.dense import safe_pivot
from pypsa_nm100.engines.interior.factor.work import Work
from pypsa_nm100.engines.interior.form import Unsuited
from pypsa_nm100.engines.interior.kernels import ONE, Indices, Matrix, scalar_kernel
from pypsa_nm100.model.arrays import Array

# No pivot is smaller than this share of its diagonal. Dropping it instead would lose feasibility.
PIVOT_FLOOR = 1e-13
# Each diagonal entry gets this share more. Near an optimum some rows all but depend on others.
# Rounding would make their pivots negative, and spoil every row that comes after them.
DIAGONAL_SHIFT = 2e-15
# Added to solutions, which decay along the chain, because subnormal numbers are very slow.
NOT_SUBNORMAL = 1e-100
# The first guess at the entries in a row of L. The room grows fourfold until it is enough.
_FIRST_ENTRIES_PER_ROW = 8
# With more entries than this, L would take several GB.
_MOST_ENTRIES = 400_000_000


class SparseFactor:
    """The factor of the first `height` rows of A, in its first `width` columns.

    `rows` is A, and `columns` its transpose.
    """

    def __init__(self, rows: Matrix, columns: Matrix, height: int, width: int) -> None:
        self._rows, self._columns = rows, columns
        self.factor = self._pattern(height, width)
        self.inverse_pivot = np.ones(height)

    @property
    def to_factorise(self) -> Work:
        """About how much work a factorisation takes."""
        row_lengths = np.diff(self.factor.start)
        return Work(sparse=float(row_lengths[self.factor.column].sum()))

    @property
    def to_solve(self) -> Work:
        """About how much work a solve takes."""
        return Work(sparse=2 * len(self.factor.value))

    @property
    def values(self) -> int:
        """How many numbers it holds."""
        return len(self.factor.value)

    def factorise(self, theta: Array, delta: Array) -> None:
        """Find L for these weights of the columns, and this regularisation of the rows."""
        work = np.zeros(len(self.inverse_pivot))
        _factorise(self._rows, self._columns, theta, delta, self.factor, self.inverse_pivot, work)

    def solve_forwards(self, right_side: Array, out: Array) -> None:
        """Solve `L out = right_side`."""
        forwards(self.factor, self.inverse_pivot, 0, len(self.inverse_pivot), right_side, out)

    def solve(self, right_side: Array, out: Array) -> None:
        """Solve `L L' out = right_side`."""
        self.solve_forwards(right_side, out)
        backwards(self.factor, self.inverse_pivot, 0, len(self.inverse_pivot), out)

    def _pattern(self, height: int, width: int) -> Matrix:
        start = np.zeros(height + 1, dtype=np.uint32)
        room = _FIRST_ENTRIES_PER_ROW * height + 1000
        while room <= _MOST_ENTRIES:
            found, work = np.empty(room, dtype=np.uint32), np.full((4, height), -1)
            count = _find_pattern(self._rows, self._columns, width, work, start, found)
            if count >= 0:
                return Matrix(start, found[:count].copy(), np.zeros(count))
            room *= 4
        raise Unsuited("its steps are too wide")


@scalar_kernel
def _find_pattern(
    rows: Matrix, columns: Matrix, width: int, work: Indices, start: Indices, found: Indices
) -> int:
    """List the columns in each row of L, in an order fit for elimination, into `start` and `found`.

    `rows` is A and `columns` its transpose, of which the first `width` columns count. `work` has
    four rows of -1. Returns the number of entries, or -1 if `found` is too short.
    """
    parent, last_seen, path, stack = work[0], work[1], work[2], work[3]
    count, height = 0, len(start) - 1
    for i in range(height):
        last_seen[i], top = i, height
        for p in range(rows.start[i], rows.start[i + 1]):
            j = rows.column[p]
            if j >= width:
                break
            # From each earlier row that shares column j, climb the elimination tree towards i.
            for q in range(columns.start[j], columns.start[j + ONE]):
                k, length = np.int64(columns.column[q]), 0
                while k < i and last_seen[k] != i:
                    last_seen[k], path[length] = i, k
                    length += 1
                    if parent[k] < 0:
                        parent[k] = i
                    k = parent[k]
                for back in range(length - 1, -1, -1):
                    top -= 1
                    stack[top] = path[back]
        if count + height - top > len(found):
            return -1
        for place in range(top, height):
            found[count] = stack[place]
            count += 1
        start[i + 1] = count
    return count


@scalar_kernel
def _factorise(
    rows: Matrix,
    columns: Matrix,
    theta: Array,
    delta: Array,
    factor: Matrix,
    inverse_pivot: Array,
    work: Array,
) -> None:
    """Fill in the values of `factor` and `inverse_pivot`. `work` comes and goes as zeros."""
    a_start, a_column, a_value = rows
    transposed_start, transposed_row, transposed_value = columns
    l_start, l_column, l_value = factor
    for i in range(len(inverse_pivot)):
        # Row i of A Θ A' + δ: its diagonal, and in `work`, what is left of that.
        diagonal = delta[i]
        for p in range(a_start[i], a_start[i + 1]):
            j = a_column[p]
            if j >= len(theta):
                break
            scaled = a_value[p] * theta[j]
            diagonal += scaled * a_value[p]
            q = transposed_start[j]
            while transposed_row[q] < i:
                work[transposed_row[q]] += scaled * transposed_value[q]
                q += ONE
        # Row i of L, by forward substitution with the rows above it.
        square = diagonal * (1 + DIAGONAL_SHIFT)
        for p in range(l_start[i], l_start[i + 1]):
            k = l_column[p]
            entry = work[k]
            for q in range(l_start[k], l_start[k + ONE]):
                entry -= l_value[q] * work[l_column[q]]
            entry *= inverse_pivot[k]
            l_value[p] = work[k] = entry
            square -= entry * entry
        for p in range(l_start[i], l_start[i + 1]):
            work[l_column[p]] = 0.0
        inverse_pivot[i] = 1 / safe_pivot(square, PIVOT_FLOOR * diagonal)


@scalar_kernel
def forwards(
    factor: Matrix, inverse_pivot: Array, first: int, end: int, right_side: Array, out: Array
) -> None:
    """Solve `L out = right_side` in the rows from `first` to `end`. The two may be one array."""
    start, column, value = factor
    for i in range(np.uint32(first), np.uint32(end)):
        total = right_side[i]
        for p in range(start[i], start[i + ONE]):
            total -= value[p] * out[column[p]]
        out[i] = total * inverse_pivot[i] + NOT_SUBNORMAL


@scalar_kernel
def backwards(factor: Matrix, inverse_pivot: Array, first: int, end: int, out: Array) -> None:
    """Solve with L' in place, in the rows from `first` to `end`."""
    start, column, value = factor
    for back in range(end - first):
        i = np.uint32(end - 1 - back)
        solved = out[i] * inverse_pivot[i] + NOT_SUBNORMAL
        out[i] = solved
        for p in range(start[i], start[i + ONE]):
            out[column[p]] -= value[p] * solved
