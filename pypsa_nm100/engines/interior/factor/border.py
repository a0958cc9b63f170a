"""The border B, which couples a chain's rows to the arrow, and its share of the arrow's system.

B has a column for each of the arrow's columns, and then one for each of its rows:

    B = [ A_sizes - A_chain * follows,   A_chain Θ A_spanning' ]

Eliminating the chain adds B' inv(L L') B = Y'Y to the arrow's system, with Y = inv(L) B. Most rows
of Y have a few entries, and are kept sparse. The rest pass through a ring buffer of dense rows, a
chunk at a time, on their way to BLAS. So Y is never held whole.
"""

from __future__ import annotations

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pypsa_nm100.engines.interior.factor.cholesky import NOT_SUBNORMAL
from pypsa_nm100.engines.interior.form import LOWER, THETA, UPPER
from pypsa_nm100.engines.interior.kernels import ONE, Indices, Matrix, kernel, scalar_kernel
from pypsa_nm100.model.arrays import Array, Index, Mask

# A row of Y with more than this share of the columns is treated as dense.
_DENSE_SHARE = 1 / 3
# A chunk of dense rows has about this many values, so that it stays in the CPU's cache.
_CHUNK_VALUES = 60_000
# With fewer rows in a chunk than this, BLAS runs well below its speed.
_LEAST_CHUNK_ROWS = 128
# A dense product costs about this share of the same operations in the sparse loops.
_DENSE_WORK_SHARE = 1 / 8
# The first guess at the sparse entries in a row of Y. The room triples until it is enough.
_FIRST_ENTRIES_PER_ROW = 12


class _Terms(NamedTuple):
    """The terms of B. Each adds `factor` times one of the chain's weights to an entry."""

    row: Index
    column: Index
    weight: Index
    factor: Array


class _Chunk(NamedTuple):
    """Rows of Y, and the part of the ring buffer that takes the dense ones among them."""

    first: int
    end: int
    dense_rows: Array


class Border:
    """The pattern of one chain's border, found once, and its values in this iteration.

    `by_column` is the chain's part of A: its `height` rows and then the arrow's, in its own columns
    and then the arrow's. The arrow's rows give a corner of the arrow's system by the same formula,
    so `matrix` has their values after those of B.
    """

    def __init__(
        self, by_column: sparse.csc_array, height: int, size_of: Index, factor: Matrix
    ) -> None:
        arrow_columns = by_column.shape[1] - size_of.shape[1]
        self.width = arrow_columns + by_column.shape[0] - height
        terms = _terms(by_column, height, size_of)

        # Terms of one entry are added up.
        place = terms.row.astype(np.int64) * self.width + terms.column
        order = np.argsort(place, kind="stable")
        is_first = np.diff(place[order], prepend=-1) > 0
        self._entry_of_term = (np.cumsum(is_first) - 1).astype(np.uint32)
        self._weight_of_term = terms.weight[order].astype(np.uint32)
        self._factor_of_term = terms.factor[order]
        row, column = terms.row[order[is_first]], terms.column[order[is_first]]
        start = np.searchsorted(row, np.arange(height + 1)).astype(np.uint32)
        self.matrix = Matrix(start, column.astype(np.uint32), np.zeros(len(column)))
        self._corner_start = start[-1]
        self._corner_rows = row[self._corner_start :] - height + arrow_columns
        self._corner_columns = column[self._corner_start :]

        # Y has only the columns that this chain touches.
        is_used = np.bincount(column[: self._corner_start], minlength=self.width) > 0
        used = np.flatnonzero(is_used)
        self._used = np.ix_(used, used)
        packed_column = (np.cumsum(is_used) - 1)[column].astype(np.uint32)
        self._packed = Matrix(start, packed_column, self.matrix.value)
        self._sparse_y, is_dense = _pattern_of_y(factor, self._packed, len(used))
        self._plan_dense_rows(factor, is_dense, len(used))

        dense_work = _DENSE_WORK_SHARE * int(is_dense.sum()) * len(used) ** 2
        self.work = dense_work + float(np.square(np.diff(self._sparse_y.start), dtype=float).sum())

    def eliminate(
        self, weights: Array, factor: Matrix, inverse_pivot: Array, schur: Array
    ) -> Array:
        """Add the corner and Y'Y to `schur`. Return the diagonal that Y'Y may have cancelled."""
        values = self.matrix.value
        values[:] = 0.0
        _add_terms(self._entry_of_term, self._weight_of_term, self._factor_of_term, weights, values)
        schur[self._corner_rows, self._corner_columns] = -values[self._corner_start :]
        schur[self._corner_columns, self._corner_rows] = -values[self._corner_start :]
        diagonal_before = np.diagonal(schur).copy()
        width = self._ring.shape[1]
        if not width:
            return diagonal_before
        of_dense, half_of_sparse = np.zeros((width, width)), np.zeros((width, width))
        work = np.zeros(width)
        for chunk in self._chunks:
            _rows_of_y(
                factor,
                inverse_pivot,
                self._packed,
                chunk.first,
                chunk.end,
                self._sparse_y,
                self._slot,
                self._ring,
                half_of_sparse,
                work,
            )
            of_dense += chunk.dense_rows.T @ chunk.dense_rows
        schur[self._used] += of_dense + half_of_sparse + half_of_sparse.T
        return diagonal_before

    def _plan_dense_rows(self, factor: Matrix, is_dense: Mask, width: int) -> None:
        """Give each dense row a slot in a ring so long that no row is lost while it is needed."""
        rows, number = np.flatnonzero(is_dense), np.cumsum(is_dense) - 1
        rows_back = np.repeat(number, np.diff(factor.start)) - number[factor.column]
        furthest_back = int(rows_back[is_dense[factor.column]].max(initial=0))
        per_chunk = max(_LEAST_CHUNK_ROWS, _CHUNK_VALUES // max(1, width))
        chunks_in_ring = 1 + math.ceil(furthest_back / per_chunk)
        slots = max(1, min(len(rows), per_chunk * chunks_in_ring))
        self._slot = np.where(is_dense, number % slots, -1)
        self._ring = np.zeros((slots, width))
        self._chunks = []
        edges = [0, *rows[per_chunk::per_chunk].tolist(), len(is_dense)]
        for i, (first, end) in enumerate(pairwise(edges)):
            slot, count = i * per_chunk % slots, min(per_chunk, len(rows) - i * per_chunk)
            self._chunks.append(_Chunk(first, end, self._ring[slot : slot + count]))


def _terms(by_column: sparse.csc_array, height: int, size_of: Index) -> _Terms:
    """Write B as a linear function of the weights: `follows` for each side, theta, and then a 1."""
    width = size_of.shape[1]
    own, of_arrow = by_column[:, :width], by_column[:, width:].tocoo()
    constant = np.full(of_arrow.nnz, (THETA + 1) * width)
    parts = [_Terms(of_arrow.row, of_arrow.col, constant, of_arrow.data)]

    column_of_entry = np.repeat(np.arange(width), np.diff(own.indptr))
    for side in (LOWER, UPPER):
        entries = np.flatnonzero(size_of[side, column_of_entry] >= 0)
        columns = column_of_entry[entries]
        follows = side * width + columns
        parts.append(
            _Terms(own.indices[entries], size_of[side, columns], follows, -own.data[entries])
        )

    # Each entry of a spanning row meets every entry of its column.
    spanning = own[height:].tocoo()
    met = own[:, spanning.col]
    entry = np.repeat(np.arange(spanning.nnz), np.diff(met.indptr))
    border_column = of_arrow.shape[1] + spanning.row[entry]
    theta = THETA * width + spanning.col[entry]
    parts.append(_Terms(met.indices, border_column, theta, met.data * spanning.data[entry]))
    return _Terms(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


def _pattern_of_y(factor: Matrix, border: Matrix, width: int) -> tuple[Matrix, Mask]:
    """Return the sparse rows of Y, with no values yet, and which rows are dense instead."""
    height = len(factor.start) - 1
    start, is_dense = np.zeros(height + 1, dtype=np.uint32), np.zeros(height, dtype=bool)
    most_entries, room = int(_DENSE_SHARE * width), _FIRST_ENTRIES_PER_ROW * height + width
    while True:
        found, last_seen = np.empty(room, dtype=np.uint32), np.full(width, -1)
        count = _find_pattern(factor, border, most_entries, last_seen, start, found, is_dense)
        if count >= 0:
            return Matrix(start, found[:count].copy(), np.zeros(count)), is_dense
        room *= 3


@scalar_kernel
def _add_terms(entry: Indices, weight: Indices, factor: Array, weights: Array, out: Array) -> None:
    for p in range(len(entry)):
        out[entry[p]] += factor[p] * weights[weight[p]]


@scalar_kernel
def _find_pattern(
    factor: Matrix,
    border: Matrix,
    most_entries: int,
    last_seen: Indices,
    start: Indices,
    found: Indices,
    is_dense: Indices,
) -> int:
    """List the columns of each sparse row of Y. Return their number, or -1 if `found` is short.

    A row has the columns of its own row of B, and those of every earlier row that L refers to.
    """
    count = 0
    for i in range(len(is_dense)):
        if count + len(last_seen) > len(found):
            return -1
        first, needs_a_dense_row = count, False
        for p in range(border.start[i], border.start[i + 1]):
            found[count], last_seen[border.column[p]] = border.column[p], i
            count += 1
        for p in range(factor.start[i], factor.start[i + 1]):
            k = factor.column[p]
            needs_a_dense_row |= is_dense[k]
            for q in range(start[k], start[k + ONE]):
                if last_seen[found[q]] != i:
                    found[count], last_seen[found[q]] = found[q], i
                    count += 1
        is_dense[i] = needs_a_dense_row or count - first > most_entries
        if is_dense[i]:
            count = first
        start[i + 1] = count
    return count


@kernel
def _rows_of_y(
    factor: Matrix,
    inverse_pivot: Array,
    border: Matrix,
    first: int,
    end: int,
    sparse_y: Matrix,
    slot: Indices,
    ring: Array,
    half_of_sparse: Array,
    work: Array,
) -> None:
    """Find some rows of Y by forward substitution. `work` comes and goes as zeros.

    A dense row goes to its `slot` in the ring. A sparse row y adds half of y'y to `half_of_sparse`.
    """
    l_start, l_column, l_value = factor
    b_start, b_column, b_value = border
    y_start, y_column, y_value = sparse_y
    width = np.uint64(len(work))
    for i in range(first, end):
        for p in range(b_start[i], b_start[i + 1]):
            work[b_column[p]] = b_value[p]
        for p in range(l_start[i], l_start[i + 1]):
            share, k = l_value[p], l_column[p]
            if slot[k] >= 0:
                other = np.uint64(slot[k])
                for j in range(width):
                    work[j] -= share * ring[other, j]
            for q in range(y_start[k], y_start[k + ONE]):
                work[y_column[q]] -= share * y_value[q]
        scale = inverse_pivot[i]
        if slot[i] >= 0:
            own = np.uint64(slot[i])
            for j in range(width):
                ring[own, j] = work[j] * scale + NOT_SUBNORMAL
                work[j] = 0.0
        for p in range(y_start[i], y_start[i + 1]):
            column = y_column[p]
            entry = work[column] * scale + NOT_SUBNORMAL
            y_value[p], work[column] = entry, 0.0
            half_of_sparse[column, column] += 0.5 * entry * entry
            for q in range(y_start[i], p):
                half_of_sparse[column, y_column[q]] += entry * y_value[q]
