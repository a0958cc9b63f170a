"""The factor of a chain with many stores, in dense blocks.

A row is *linking* if it shares a column with a row of the step before or after, as a store's does.
All others are *local*, and their sparse factor L_l falls apart by step. Eliminating them leaves
each step's linking rows dense, and coupled only to those of the step before. With M = A Θ A' + δ:

    E = inv(L_l) M[local, linking]
    W = M[linking, linking of the step before] inv(L of the step before)'
    L L' = M[linking, linking] - E'E - W W'

Only inv(L) is kept, as a packed triangle. E and W are made again from M wherever they are needed.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pypsa_nm100.engines.interior.factor import dense
from pypsa_nm100.engines.interior.factor.blas import add_gram, invert
from pypsa_nm100.engines.interior.factor.cholesky import (
    DIAGONAL_SHIFT,
    NOT_SUBNORMAL,
    PIVOT_FLOOR,
    SparseFactor,
    backwards,
    forwards,
)
from pypsa_nm100.engines.interior.factor.work import Work
from pypsa_nm100.engines.interior.kernels import (
    ONE,
    Indices,
    Matrix,
    kernel,
    rows_of,
    scalar_kernel,
)
from pypsa_nm100.model.arrays import Array, Index, Mask


class Blocks(NamedTuple):
    """What the compiled loops need. Local and linking rows are numbered apart.

    Attributes
    ----------
    local_start, linking_start, packed_start
        Where each step's local rows begin, its linking rows, and its triangle in `inverses`.
    local_factor, inverse_pivot
        L_l, as `SparseFactor` has it.
    to_local, within, to_previous
        The linking rows of M: towards the local rows, their own step's, and the step before's.
    """

    local_start: Indices
    linking_start: Indices
    packed_start: Indices
    local_factor: Matrix
    inverse_pivot: Array
    to_local: Matrix
    within: Matrix
    to_previous: Matrix
    inverses: Array


def linking_rows(by_column: sparse.csc_array, row_step: Index) -> Mask | None:
    """Mark the linking rows, or return None if any column reaches further than the next step."""
    counts = np.diff(by_column.indptr)
    starts, counts = by_column.indptr[:-1][counts > 0], counts[counts > 0]
    span = row_step[by_column.indices[starts + counts - 1]] - row_step[by_column.indices[starts]]
    if span.max(initial=0) > 1:
        return None
    is_linking = np.zeros(len(row_step), dtype=bool)
    is_linking[by_column.indices[np.repeat(span > 0, counts)]] = True
    return is_linking


class BlockFactor:
    """The factor of a chain's own `matrix`, whose rows are in the order of their steps."""

    def __init__(self, matrix: sparse.csr_array, row_step: Index, is_linking: Mask) -> None:
        self.local_rows = np.flatnonzero(~is_linking)
        self.linking_rows = np.flatnonzero(is_linking)
        local, linking = matrix[self.local_rows], matrix[self.linking_rows]
        self._local_columns = rows_of(local.tocsc())
        self._linking, self._linking_columns = rows_of(linking), rows_of(linking.tocsc())
        self.local = SparseFactor(rows_of(local), self._local_columns, *local.shape)

        steps = np.arange(row_step[0], row_step[-1] + 2)
        local_start = np.searchsorted(row_step[self.local_rows], steps)
        linking_start = np.searchsorted(row_step[self.linking_rows], steps)
        self.counts = counts = np.diff(linking_start)
        packed_start = np.append(0, np.cumsum(counts * (counts + 1) // 2))

        local, linking = local.astype(bool), linking.astype(bool)
        among_linking = sparse.tril(linking @ linking.T, format="coo")
        is_within = among_linking.col >= np.repeat(linking_start[:-1], counts)[among_linking.row]
        self.blocks = Blocks(
            local_start,
            linking_start,
            packed_start,
            self.local.factor,
            self.local.inverse_pivot,
            to_local=_pattern((linking @ local.T).tocoo(), slice(None)),
            within=_pattern(among_linking, is_within),
            to_previous=_pattern(among_linking, ~is_within),
            inverses=np.zeros(packed_start[-1]),
        )
        self.most_local = int(np.diff(local_start).max())
        self.most_linking = int(counts.max())

    @property
    def to_factorise(self) -> Work:
        """About how much work a factorisation takes."""
        counts, locals_ = self.counts.astype(float), np.diff(self.blocks.local_start)
        entries_of_l = np.diff(self.local.factor.start[self.blocks.local_start])
        in_blas = counts**2 @ (locals_ / 2 + 2 * counts)
        return self.local.to_factorise + Work(vector=entries_of_l @ counts, dense=in_blas)

    @property
    def to_solve(self) -> Work:
        """About how much work a solve takes."""
        return (
            self.local.to_solve + self.local.to_solve + Work(vector=4 * len(self.blocks.inverses))
        )

    @property
    def values(self) -> int:
        """How many numbers it holds, with its room for one step."""
        room = self.most_linking * (self.most_local + 2 * self.most_linking)
        return self.local.values + len(self.blocks.inverses) + room

    def factorise(self, theta: Array, delta: Array) -> None:
        """Find the factor for these weights of the columns, and this regularisation of the rows."""
        blocks, linking, most = self.blocks, self._linking, self.most_linking
        self.local.factorise(theta, delta[self.local_rows])
        work = np.zeros(max(len(self.local_rows), len(self.linking_rows)))
        _fill_normal(linking, theta, self._local_columns, work, blocks.to_local)
        _fill_normal(linking, theta, self._linking_columns, work, blocks.within)
        _fill_normal(linking, theta, self._linking_columns, work, blocks.to_previous)
        e, w, block = (
            np.zeros((self.most_local, most)),
            np.zeros((most, most)),
            np.zeros((most, most)),
        )
        _factorise(blocks, delta[self.linking_rows], e, w, block, np.zeros(most))

    def solve_forwards(self, right_side: Array, out: Array) -> None:
        """Solve with the whole factor, but not with its transpose."""
        local, linking = right_side[self.local_rows], right_side[self.linking_rows]
        self.local.solve_forwards(local, local)
        out[self.local_rows] = local
        halfway = np.empty(len(linking))
        _forwards(self.blocks, local, linking, halfway)
        out[self.linking_rows] = halfway

    def solve(self, right_side: Array, out: Array) -> None:
        """Solve `M out = right_side`."""
        local, linking = right_side[self.local_rows], right_side[self.linking_rows]
        self.local.solve_forwards(local, local)
        work = np.empty(len(linking))
        _forwards(self.blocks, local, linking, work)
        _backwards(self.blocks, local, linking, np.zeros(len(local)), work)
        out[self.local_rows], out[self.linking_rows] = local, linking


def _pattern(entries: sparse.coo_array, chosen: Mask | slice) -> Matrix:
    rows, columns = entries.row[chosen], entries.col[chosen]
    return rows_of(sparse.csr_array((np.ones(len(rows)), (rows, columns)), entries.shape))


@scalar_kernel
def _fill_normal(rows: Matrix, theta: Array, columns: Matrix, work: Array, out: Matrix) -> None:
    """Set the entries that `out` has of `rows @ diag(theta) @ columns`."""
    for i in range(len(rows.start) - 1):
        for p in range(out.start[i], out.start[i + 1]):
            work[out.column[p]] = 0.0
        for p in range(rows.start[i], rows.start[i + 1]):
            j = rows.column[p]
            scaled = rows.value[p] * theta[j]
            for q in range(columns.start[j], columns.start[j + ONE]):
                work[columns.column[q]] += scaled * columns.value[q]
        for p in range(out.start[i], out.start[i + 1]):
            out.value[p] = work[out.column[p]]


@kernel
def find_e(blocks: Blocks, step: int, e: Array) -> None:
    """Set the top left of `e` to this step's E."""
    first_local, end_local = blocks.local_start[step], blocks.local_start[step + 1]
    first, count = blocks.linking_start[step], blocks.linking_start[step + 1]
    count -= first
    start, column, value = blocks.to_local
    e[: end_local - first_local] = 0.0
    for i in range(count):
        for p in range(start[first + i], start[first + i + 1]):
            e[column[p] - first_local, i] = value[p]
    start, column, value = blocks.local_factor
    for i in range(first_local, end_local):
        row = e[i - first_local]
        for p in range(start[i], start[i + 1]):
            share, earlier = value[p], e[column[p] - first_local]
            for j in range(count):
                row[j] -= share * earlier[j]
        inverse = blocks.inverse_pivot[i]
        for j in range(count):
            row[j] *= inverse


@kernel
def _factorise(
    blocks: Blocks, delta: Array, e: Array, w: Array, block: Array, least_squares: Array
) -> None:
    """Factorise step by step. `block` ends each step as its inv(L), which the next one needs."""
    before = 0
    for step in range(len(blocks.linking_start) - 1):
        first = blocks.linking_start[step]
        count = blocks.linking_start[step + 1] - first
        # W is made as its transpose.
        start, column, value = blocks.to_previous
        for r in range(before):
            for i in range(count):
                entry = 0.0
                for p in range(start[first + i], start[first + i + 1]):
                    entry += value[p] * block[r, np.uint64(column[p] - (first - before))]
                w[r, i] = entry

        block[:] = 0.0
        start, column, value = blocks.within
        for i in range(count):
            for p in range(start[first + i], start[first + i + 1]):
                block[i, column[p] - first] = value[p]
            block[i, i] = (block[i, i] + delta[first + i]) * (1 + DIAGONAL_SHIFT)
            least_squares[i] = PIVOT_FLOOR * block[i, i]
        find_e(blocks, step, e)
        local_count = blocks.local_start[step + 1] - blocks.local_start[step]
        add_gram(e[:local_count, :count], True, -1.0, block)
        add_gram(w[:before, :count], True, -1.0, block)
        dense.factorise(block, 0, count, count, least_squares)
        invert(block[:count, :count])

        place = blocks.packed_start[step]
        for i in range(count):
            packed, row = blocks.inverses[place : place + i + 1], block[i]
            for j in range(i + 1):
                packed[j] = row[j]
            place += i + 1
        before = count


@kernel
def _times_inverse(packed: Array, x: Array, halfway: Array) -> None:
    """Set `halfway` to inv(L) x, and then `x` to inv(L)' times that."""
    count, place = len(x), 0
    for i in range(count):
        row, total = packed[place : place + i + 1], NOT_SUBNORMAL
        for j in range(i + 1):
            total += row[j] * x[j]
        halfway[i] = total
        place += i + 1
    place = 0
    for i in range(count):
        row, share = packed[place : place + i + 1], halfway[i]
        x[i] = 0.0
        for j in range(i + 1):
            x[j] += share * row[j]
        place += i + 1


@scalar_kernel
def _forwards(blocks: Blocks, local: Array, linking: Array, halfway: Array) -> None:
    """Solve for each step as if no later one followed. `local` comes solved with L_l already."""
    to_local, to_previous = blocks.to_local, blocks.to_previous
    backwards(blocks.local_factor, blocks.inverse_pivot, 0, len(local), local)
    for step in range(len(blocks.linking_start) - 1):
        first, end = blocks.linking_start[step], blocks.linking_start[step + 1]
        for i in range(np.uint32(first), np.uint32(end)):
            total = linking[i]
            for p in range(to_local.start[i], to_local.start[i + ONE]):
                total -= to_local.value[p] * local[to_local.column[p]]
            for p in range(to_previous.start[i], to_previous.start[i + ONE]):
                total -= to_previous.value[p] * linking[to_previous.column[p]]
            linking[i] = total
        packed = blocks.inverses[blocks.packed_start[step] :]
        _times_inverse(packed, linking[first:end], halfway[first:end])


@scalar_kernel
def _backwards(
    blocks: Blocks, local: Array, linking: Array, local_change: Array, halfway: Array
) -> None:
    """Add to what `_forwards` found the effect of the later steps, and of the linking rows."""
    to_local, to_previous = blocks.to_local, blocks.to_previous
    change = np.zeros(len(linking))
    for step in range(len(blocks.linking_start) - 2, -1, -1):
        first, end = blocks.linking_start[step], blocks.linking_start[step + 1]
        packed = blocks.inverses[blocks.packed_start[step] :]
        _times_inverse(packed, change[first:end], halfway[first:end])
        for i in range(np.uint32(first), np.uint32(end)):
            linking[i] += change[i]
            for p in range(to_local.start[i], to_local.start[i + ONE]):
                local_change[to_local.column[p]] -= to_local.value[p] * linking[i]
            for p in range(to_previous.start[i], to_previous.start[i + ONE]):
                change[to_previous.column[p]] -= to_previous.value[p] * linking[i]
    factor, inverse_pivot = blocks.local_factor, blocks.inverse_pivot
    forwards(factor, inverse_pivot, 0, len(local), local_change, local_change)
    backwards(factor, inverse_pivot, 0, len(local), local_change)
    for i in range(len(local)):
        local[i] += local_change[i]
