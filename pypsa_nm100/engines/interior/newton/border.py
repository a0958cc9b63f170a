"""The border, which couples a chain's rows to the arrow, and its share of the arrow's system.

That share is Y'Y with Y = inv(L) @ border. Most rows of Y have a few entries and are kept sparse. The
rest pass through a ring of dense rows, a chunk at a time, on their way to BLAS.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from pypsa_nm100.engines.interior.kernels import ONE, Indices, Matrix, kernel, scalar_kernel
from pypsa_nm100.engines.interior.newton.cholesky import NOT_SUBNORMAL
from pypsa_nm100.model.arrays import Array, Index

_CHUNK_VALUES = 60_000


class Border:
    """`columns` holds the chain's `height` rows and then the arrow's, in the chain's columns and then the arrow's."""

    def __init__(self, columns: sparse.csc_array, height: int, arrow_of: Index, factor: Matrix) -> None:
        width = arrow_of.shape[1]
        arrow_width = columns.shape[1] - width
        self.width = arrow_width + columns.shape[0] - height
        # Each value is a fixed linear function of the weights, whose last is a constant 1.
        timed, direct = columns[:, :width], columns[:, width:].tocoo()
        at = np.repeat(np.arange(width), np.diff(timed.indptr))
        terms = [(direct.row, direct.col, np.full(direct.nnz, 3 * width), direct.data)]
        for side in range(2):
            sized = np.flatnonzero(arrow_of[side, at] >= 0)
            terms.append(
                (timed.indices[sized], arrow_of[side, at[sized]], side * width + at[sized], -timed.data[sized])
            )
        spanning = timed[height:].tocoo()
        pairs = timed[:, spanning.col]
        each = np.repeat(np.arange(spanning.nnz), np.diff(pairs.indptr))
        source = 2 * width + spanning.col[each]
        terms.append((pairs.indices, arrow_width + spanning.row[each], source, pairs.data * spanning.data[each]))
        row, column, source, times = (np.concatenate(part) for part in zip(*terms, strict=True))
        order = np.argsort(key := row.astype(np.int64) * self.width + column, kind="stable")
        new = np.diff(key[order], prepend=-1) > 0
        self._map = (np.cumsum(new) - 1).astype(np.uint32), source[order].astype(np.uint32), times[order]
        row, column = row[order[new]], column[order[new]]
        ptr = np.searchsorted(row, np.arange(height + 1)).astype(np.uint32)
        self.matrix = ptr, column.astype(np.uint32), np.zeros(len(column))
        self._corner = row[ptr[-1] :] - height + arrow_width, column[ptr[-1] :]
        used = np.bincount(column[: ptr[-1]], minlength=self.width) > 0
        self._used = np.ix_(*[np.flatnonzero(used)] * 2)
        self._packed = ptr, (np.cumsum(used) - 1)[column].astype(np.uint32), self.matrix[2]
        self._analyse(factor, int(used.sum()))

    def _analyse(self, factor: Matrix, width: int) -> None:
        height, room, count = len(factor[0]) - 1, 0, -1
        ptr, dense = np.zeros(height + 1, dtype=np.uint32), np.zeros(height, dtype=bool)
        while count < 0:
            found = np.empty(room := 3 * room + 12 * height + width, dtype=np.uint32)
            count = _find_pattern(factor, self._packed, width // 3, np.full(width, -1), ptr, found, dense)
        self._sparse = ptr, found[:count].copy(), np.zeros(count)
        rows, number = np.flatnonzero(dense), np.cumsum(dense) - 1
        self.work = len(rows) * width**2 / 8 + float(np.square(np.diff(ptr), dtype=float).sum())
        back = (np.repeat(number, np.diff(factor[0])) - number[factor[1]])[dense[factor[1]]]
        chunk = max(128, _CHUNK_VALUES // max(1, width))
        ring = max(1, min(len(rows), chunk * (1 - -int(back.max(initial=0)) // chunk)))
        self._slot, self._ring = np.where(dense, number % ring, -1), np.zeros((ring, width))
        edges = [0, *rows[chunk::chunk].tolist(), height]
        self._chunks = [
            (first, last, self._ring[i * chunk % ring :][: min(chunk, len(rows) - i * chunk)])
            for i, (first, last) in enumerate(zip(edges, edges[1:], strict=False))  # noqa: RUF007
        ]

    def eliminate(self, weights: Array, factor: Matrix, pivot: Array, schur: Array) -> Array:
        """Add the chain's rows to `schur`. Returns its diagonal before that, which they may cancel."""
        values, width = self.matrix[2], self._ring.shape[1]
        values[:] = 0.0
        _gather(*self._map, weights, values)
        schur[self._corner] = schur[self._corner[::-1]] = -values[self.matrix[0][-1] :]
        before = np.diagonal(schur).copy()
        (gram, half), work = np.zeros((2, width, width)), np.zeros(width)
        for first, last, rows in self._chunks if width else ():
            _forward(factor, pivot, self._packed, self._sparse, self._slot, first, last, self._ring, half, work)
            gram += rows.T @ rows
        schur[self._used] += gram + half + half.T
        return before


@scalar_kernel
def _gather(target: Indices, source: Indices, times: Array, values: Array, out: Array) -> None:
    for p in range(len(target)):
        out[target[p]] += times[p] * values[source[p]]


@scalar_kernel
def _find_pattern(
    factor: Matrix, border: Matrix, most: int, seen: Indices, ptr: Indices, found: Indices, dense: Indices
) -> int:
    """The columns of each row of Y that has at most `most`. Returns their number, or -1 if `found` is too short."""
    start, at, _ = factor
    count = 0
    for i in range(len(dense)):
        if count + len(seen) > len(found):
            return -1
        first, full = count, False
        for p in range(border[0][i], border[0][i + 1]):
            found[count], seen[border[1][p]] = border[1][p], i
            count += 1
        for p in range(start[i], start[i + 1]):
            full |= dense[at[p]]
            for q in range(ptr[at[p]], ptr[at[p] + ONE]):
                if seen[found[q]] != i:
                    found[count], seen[found[q]] = found[q], i
                    count += 1
        dense[i] = full or count - first > most
        ptr[i + 1] = count = first if dense[i] else count
    return count


@kernel
def _forward(
    factor: Matrix, pivot: Array, border: Matrix, kept: Matrix, slot: Indices, first: int, last: int,
    ring: Array, half: Array, work: Array,
) -> None:  # fmt: skip
    """Rows `first` to `last` of Y. A dense row goes to its `slot`; a sparse one adds half its square to `half`."""
    start, at, entry = factor
    border_ptr, border_index, border_value = border
    ptr, index, value = kept
    width = np.uint64(len(work))
    for i in range(first, last):
        for p in range(border_ptr[i], border_ptr[i + 1]):
            work[border_index[p]] = border_value[p]
        for p in range(start[i], start[i + 1]):
            share, k = entry[p], at[p]
            if slot[k] >= 0:
                other = np.uint64(slot[k])
                for j in range(width):
                    work[j] -= share * ring[other, j]
            for q in range(ptr[k], ptr[k + ONE]):
                work[index[q]] -= share * value[q]
        scale = pivot[i]
        if slot[i] >= 0:
            own = np.uint64(slot[i])
            for j in range(width):
                ring[own, j], work[j] = work[j] * scale + NOT_SUBNORMAL, 0.0
        for p in range(ptr[i], ptr[i + 1]):
            column = index[p]
            x = value[p] = work[column] * scale + NOT_SUBNORMAL
            work[column] = 0.0
            half[column, column] += 0.5 * x * x
            for q in range(ptr[i], p):
                half[column, index[q]] += x * value[q]
