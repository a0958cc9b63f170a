"""The scale of each column: about how large its value will be, judged before any solve.

The scale starts from what the rows ask for, such as a demand or a stock of fuel, and spreads
through the matrix. Bounds and costs play no part: many are there only to be out of reach.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from pypsa_nm100.engines.interior.kernels import Matrix, scalar_kernel
from pypsa_nm100.model.arrays import Array, Index, Mask

# A tank is two rows away from a demand, and few models go further than this.
_MOST_ROUNDS = 6
# Scales are powers of 2 to this power, so that efficiencies change nothing and scaling rounds nothing.
_BASE_BITS = 5


def value_unit(needs: Array, step_of_row: Index, steps: int) -> float:
    """What the rows of a typical step ask for together. A stock, asked for once, does not count."""
    timed = step_of_row >= 0
    by_step = np.bincount(step_of_row[timed], needs[timed], steps)
    if by_step.any():
        return float(np.median(by_step[by_step > 0]))
    return float(needs.max(initial=0.0))


def column_scales(matrix: sparse.csr_array, needs: Array, typical: Array, family: Index, local: Mask) -> Array:
    """Each column's scale, given what each row `needs`. Both are in multiples of the unit.

    A row that needs anything has the scale of its `typical` entry, or of its family's largest need. A
    column is as large as the smallest of its rows allows, and any other row as its largest column makes
    it. Only `local` rows count, and not those that span the horizon.
    """
    largest_need = np.zeros(int(family.max(initial=0)) + 1)
    np.maximum.at(largest_need, family, local * needs / typical)
    row_scale = np.where(largest_need > 0, np.maximum(largest_need, 1.0), 0.0)[family] * typical
    scale = np.full(matrix.shape[1], np.inf)
    rows = matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data
    _spread_scales(rows, np.flatnonzero(local), row_scale, scale)
    return np.where(np.isfinite(scale), scale, 1.0)


@scalar_kernel
def _spread_scales(matrix: Matrix, waiting: Index, row_scale: Array, scale: Array) -> None:
    """From rows to columns and back, a round at a time. A row's scale of 0 and a column's of infinity are unknown."""
    ptr, index, value = matrix
    for _ in range(_MOST_ROUNDS):
        unknown = np.isinf(scale)
        for i in waiting[row_scale[waiting] > 0]:
            for p in range(ptr[i], ptr[i + 1]):
                if unknown[index[p]]:
                    scale[index[p]] = min(scale[index[p]], row_scale[i] / abs(value[p]))
        waiting = waiting[row_scale[waiting] == 0]
        for i in waiting:
            for p in range(ptr[i], ptr[i + 1]):
                if np.isfinite(scale[index[p]]):
                    row_scale[i] = max(row_scale[i], scale[index[p]] * abs(value[p]))


def rounded(scale: Array) -> Array:
    """The nearest of the scales that are allowed."""
    return np.asarray(np.ldexp(1.0, _BASE_BITS * np.round(np.log2(scale) / _BASE_BITS).astype(np.int32)))


def typical_entries(matrix: sparse.csr_array) -> Array:
    """The geometric mean of each row's entries, or 1 for an empty row."""
    logs = sparse.csr_array((np.log(np.abs(matrix.data)), matrix.indices, matrix.indptr), matrix.shape)
    counts = np.diff(matrix.indptr).clip(1)
    return np.asarray(np.exp(logs @ np.ones(matrix.shape[1]) / counts))
