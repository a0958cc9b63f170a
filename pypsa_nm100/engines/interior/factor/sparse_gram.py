"""A chain's share of the arrow's system, Y'Y with Y = inv(L) B, from a sparse factor L.

Most rows of Y have a few entries, and are kept sparse. The rest are dense. Those stay in a ring
buffer for as long as later rows need them, and go to BLAS a chunk at a time. So Y is never held
whole.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pypsa_nm100.engines.interior.factor.blas import add_gram
from pypsa_nm100.engines.interior.factor.cholesky import NOT_SUBNORMAL, SparseFactor
from pypsa_nm100.engines.interior.factor.work import Work
from pypsa_nm100.engines.interior.kernels import ONE, Indices, Matrix, kernel, scalar_kernel
from pypsa_nm100.model.arrays import Array, Mask

# A row of Y with more than this share of the columns is treated as dense.
_DENSE_SHARE = 1 / 3
# With fewer rows in a chunk than this, BLAS runs well below its speed.
CHUNK_ROWS = 256
# The first guess at the sparse entries in a row of Y. The room triples until it is enough.
_FIRST_ENTRIES_PER_ROW = 12


class _RowsOfY(NamedTuple):
    """The sparse rows, and for each dense one its `slot` in the `ring`. The others have -1."""

    sparse: Matrix
    slot: Indices
    ring: Array


class SparseGram:
    """Finds Y'Y for a `border` of this `width`, whose values and factor change in place."""

    def __init__(self, factor: SparseFactor, border: Matrix, width: int) -> None:
        self._factor, self._border = factor, border
        lower = factor.factor
        sparse_y, is_dense = _pattern_of_y(lower, border, width)
        # The ring is so long that no row is lost while it is needed.
        number = np.cumsum(is_dense, dtype=np.int32) - 1
        rows_back = np.repeat(number, np.diff(lower.start)) - number[lower.column]
        rows_back = rows_back[is_dense[lower.column]]
        slots = 1 + int(rows_back.max(initial=0))
        slot = np.where(is_dense, number % slots, -1)
        self._y = _RowsOfY(sparse_y, slot, np.zeros((slots, width)))

        lengths = np.diff(sparse_y.start).astype(float)
        self.to_find_y = Work(sparse=lengths[lower.column].sum(), vector=len(rows_back) * width)
        self.to_square_y = Work(sparse=lengths @ lengths / 2, dense=is_dense.sum() * width**2 / 2)
        self.values = len(sparse_y.value) + (slots + CHUNK_ROWS) * width

    def add_to(self, gram: Array, row_scale: Array, is_single: bool) -> None:
        """Add Y'Y to the lower triangle of `gram`, with each row of Y times its scale.

        Nothing here would gain by single precision.
        """
        factor = self._factor
        self._y.ring[:] = 0.0
        chunk, work = np.zeros((CHUNK_ROWS, len(gram))), np.zeros(len(gram))
        _add_rows(
            factor.factor, factor.inverse_pivot, self._border, row_scale, self._y, chunk, work, gram
        )


def _pattern_of_y(factor: Matrix, border: Matrix, width: int) -> tuple[Matrix, Mask]:
    """Return the sparse rows of Y, with no values yet, and which rows are dense instead."""
    height = len(factor.start) - 1
    start, is_dense = np.zeros(height + 1, dtype=np.uint32), np.zeros(height, dtype=bool)
    most_entries, room = int(_DENSE_SHARE * width), _FIRST_ENTRIES_PER_ROW * height + width
    while True:
        found, last_seen = np.empty(room, dtype=np.uint32), np.full(width, -1)
        count = _find_pattern(factor, border, most_entries, last_seen, start, found, is_dense)
        if count >= 0:
            break
        room *= 3
    y = sparse.csr_array((np.zeros(count), found[:count], start), shape=(height, width))
    y.sort_indices()
    return Matrix(start, y.indices.astype(np.uint32), y.data), is_dense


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
def _add_rows(
    factor: Matrix,
    inverse_pivot: Array,
    border: Matrix,
    row_scale: Array,
    y: _RowsOfY,
    chunk: Array,
    work: Array,
    gram: Array,
) -> None:
    """Find each row of Y by forward substitution, and add its square. `work` stays zero."""
    l_start, l_column, l_value = factor
    b_start, b_column, b_value = border
    y_start, y_column, y_value = y.sparse
    slot, ring = y.slot, y.ring
    reached = np.uint64(0)  # the columns from here on have had no entry yet
    in_chunk = 0
    for i in range(len(inverse_pivot)):
        for p in range(b_start[i], b_start[i + 1]):
            work[b_column[p]] = b_value[p]
            reached = max(reached, np.uint64(b_column[p] + ONE))
        for p in range(l_start[i], l_start[i + 1]):
            share, k = l_value[p], l_column[p]
            if slot[k] >= 0:
                other = np.uint64(slot[k])
                for j in range(reached):
                    work[j] -= share * ring[other, j]
            for q in range(y_start[k], y_start[k + ONE]):
                work[y_column[q]] -= share * y_value[q]

        inverse, scale = inverse_pivot[i], row_scale[i]
        if slot[i] >= 0:
            own = np.uint64(slot[i])
            for j in range(reached):
                ring[own, j] = work[j] * inverse + NOT_SUBNORMAL
                work[j] = 0.0
            if scale:
                for j in range(reached):
                    chunk[in_chunk, j] = scale * ring[own, j]
                in_chunk += 1
            if in_chunk == len(chunk):
                add_gram(chunk[:, :reached], True, 1.0, gram)
                in_chunk = 0
        for p in range(y_start[i], y_start[i + 1]):
            column = y_column[p]
            y_value[p], work[column] = work[column] * inverse + NOT_SUBNORMAL, 0.0
            if scale:
                scaled = scale * scale * y_value[p]
                for q in range(y_start[i], p + ONE):
                    gram[column, y_column[q]] += scaled * y_value[q]
    add_gram(chunk[:in_chunk, :reached], True, 1.0, gram)
