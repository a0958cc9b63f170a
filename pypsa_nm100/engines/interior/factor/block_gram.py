"""A chain's share of the arrow's system, Y'Y with Y = inv(L) B, from a factor in `blocks`.

The local rows of Y are sparse, and are left to `sparse_gram`. A step's linking rows are dense:

    K = inv(L_l)' E
    Y = inv(L) (B[linking] - K' B[local] - M[linking, step before] Z)
    Z = inv(L)' Y, for the next step.

Y and Z are held as their transposes, with a row for each of the border's columns.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pypsa_nm100.engines.interior.factor.blas import (
    TIMES,
    TIMES_TRANSPOSE,
    Dense,
    add_gram,
    apply_triangle,
)
from pypsa_nm100.engines.interior.factor.blocks import BlockFactor, Blocks, find_e
from pypsa_nm100.engines.interior.factor.sparse_gram import CHUNK_ROWS, SparseGram
from pypsa_nm100.engines.interior.factor.work import Work
from pypsa_nm100.engines.interior.kernels import Indices, Matrix, kernel
from pypsa_nm100.model.arrays import Array, Index

# Y decays along the chain, and subnormal numbers are very slow. This much is added to each entry,
# so that a product of two is normal even in single precision.
_LEAST_ENTRY = 1e-18


class _Space(NamedTuple):
    """Room for one step's K, inv(L), Y and Z, and for a chunk of Y on its way to BLAS."""

    k: Array
    inverse: Dense
    y: Dense
    z: Dense
    chunk: Dense


class BlockGram:
    """Finds Y'Y for a `border` of this `width`, whose values and factor change in place."""

    def __init__(self, factor: BlockFactor, border: Matrix, width: int) -> None:
        self._factor, self._border = factor, border
        self._local_border, self._local_entries = _some_rows(border, factor.local_rows)
        self._local = SparseGram(factor.local, self._local_border, width)
        counts = factor.counts.astype(float)
        of_k = len(self._local_entries) + 2 * len(factor.local.factor.value)
        along_rows = of_k * counts.mean() + 4 * counts.sum() * width
        self.to_find_y = self._local.to_find_y + Work(0, along_rows, counts @ counts * width)
        self.to_square_y = self._local.to_square_y + Work(dense=counts.sum() * width**2 / 2)
        self.values = self._local.values + 3 * factor.most_linking * width

    def add_to(self, gram: Array, row_scale: Array, is_single: bool) -> None:
        """Add Y'Y to the lower triangle of `gram`, with each row of Y times its scale.

        If it `is_single`, Y is found in single precision, which is twice as fast.
        """
        factor, local_border = self._factor, self._local_border
        np.take(self._border.value, self._local_entries, out=local_border.value)
        self._local.add_to(gram, row_scale[factor.local_rows], is_single)

        width, most = len(gram), factor.most_linking
        precision = np.float32 if is_single else np.float64
        space = _Space(
            k=np.zeros((factor.most_local, most)),
            inverse=np.zeros((most, most), precision),
            y=np.zeros((width, most), precision),
            z=np.zeros((width, most), precision),
            chunk=np.zeros((width, CHUNK_ROWS + most)),
        )
        rows = factor.linking_rows
        _add_steps(factor.blocks, local_border, self._border, rows, row_scale, space, gram)


def _some_rows(matrix: Matrix, rows: Index) -> tuple[Matrix, Indices]:
    """Return the pattern of these rows, and where each of its entries is in the whole matrix."""
    lengths = np.diff(matrix.start).astype(np.intp)
    is_chosen = np.zeros(len(lengths), dtype=bool)
    is_chosen[rows] = True
    entries = np.flatnonzero(np.repeat(is_chosen, lengths))
    start = np.append(0, np.cumsum(lengths[rows])).astype(np.uint32)
    return Matrix(start, matrix.column[entries], np.zeros(len(entries))), entries


@kernel
def _add_steps(
    blocks: Blocks,
    local_border: Matrix,
    border: Matrix,
    linking_rows: Index,
    row_scale: Array,
    space: _Space,
    gram: Dense,
) -> None:
    y, z, chunk, inverse = space.y, space.z, space.chunk, space.inverse
    picked, scales = np.zeros(len(inverse), np.uint32), np.zeros(len(inverse), y.dtype)
    reached = in_chunk = 0  # the border's columns from `reached` on have had no entry yet
    for step in range(len(blocks.linking_start) - 1):
        first, end = blocks.linking_start[step], blocks.linking_start[step + 1]
        rows, count = linking_rows[first:end], end - first
        _start_from_the_step_before(blocks, step, z, reached, y)
        _find_k(blocks, step, space.k)
        reached = max(reached, _add_border(blocks, step, local_border, border, rows, space.k, y))
        _unpack(blocks.inverses[blocks.packed_start[step] :], count, inverse)
        apply_triangle(y[:reached, :count], TIMES_TRANSPOSE, inverse)

        picks = 0
        for i in range(count):
            if row_scale[rows[i]]:
                picked[picks], scales[picks] = i, row_scale[rows[i]]
                picks += 1
        for column in range(reached):
            source, target = y[column], chunk[column, in_chunk:]
            for pick in range(picks):
                target[pick] = scales[pick] * source[picked[pick]]
        in_chunk += picks
        if in_chunk >= CHUNK_ROWS:
            add_gram(chunk[:reached, :in_chunk], False, 1.0, gram)
            in_chunk = 0

        apply_triangle(y[:reached, :count], TIMES, inverse)
        y, z = z, y
    add_gram(chunk[:reached, :in_chunk], False, 1.0, gram)


@kernel
def _start_from_the_step_before(
    blocks: Blocks, step: int, z: Dense, reached: int, y: Dense
) -> None:
    """Set Y to minus M[linking, step before] Z."""
    first, end = blocks.linking_start[step], blocks.linking_start[step + 1]
    first_before = blocks.linking_start[max(0, step - 1)]
    start, column, value = blocks.to_previous
    # Most rows lean only on the row that has their own place in the step before.
    diagonal, others = np.zeros(end - first, y.dtype), []
    for i in range(end - first):
        for p in range(start[first + i], start[first + i + 1]):
            if column[p] - first_before == i:
                diagonal[i] = value[p]
            else:
                others.append((np.uint64(i), np.uint64(column[p] - first_before), value[p]))
    least = y.dtype.type(_LEAST_ENTRY)
    for row in range(reached):
        target, source = y[row], z[row]
        for i in range(len(diagonal)):
            target[i] = least - diagonal[i] * source[i]
        for own, other, share in others:
            target[own] -= share * source[other]


@kernel
def _find_k(blocks: Blocks, step: int, k: Array) -> None:
    find_e(blocks, step, k)
    first, end = blocks.local_start[step], blocks.local_start[step + 1]
    count = blocks.linking_start[step + 1] - blocks.linking_start[step]
    start, column, value = blocks.local_factor
    for i in range(end - 1, first - 1, -1):
        row, inverse = k[i - first], blocks.inverse_pivot[i]
        for j in range(count):
            row[j] *= inverse
        for p in range(start[i], start[i + 1]):
            share, earlier = value[p], k[column[p] - first]
            for j in range(count):
                earlier[j] -= share * row[j]


@kernel
def _add_border(
    blocks: Blocks, step: int, local_border: Matrix, border: Matrix, rows: Index, k: Array, y: Dense
) -> int:
    """Add B[linking] - K' B[local] to Y. Return how many of the border's columns that reaches."""
    reached = 0
    for i in range(len(rows)):
        for p in range(border.start[rows[i]], border.start[rows[i] + 1]):
            y[border.column[p], i] += border.value[p]
            reached = max(reached, border.column[p] + 1)
    first, end = blocks.local_start[step], blocks.local_start[step + 1]
    start, column, value = local_border
    for i in range(first, end):
        source = k[i - first]
        for p in range(start[i], start[i + 1]):
            share, target = value[p], y[column[p]]
            for j in range(len(rows)):
                target[j] -= share * source[j]
            reached = max(reached, column[p] + 1)
    return reached


@kernel
def _unpack(packed: Array, order: int, triangle: Dense) -> None:
    place = 0
    for i in range(order):
        source, target = packed[place : place + i + 1], triangle[i]
        for j in range(i + 1):
            target[j] = source[j] + _LEAST_ENTRY
        place += i + 1
