"""Compiled products of sparse matrices, which write into arrays that the caller keeps.

SciPy's would allocate each result, and take a second pass over it to subtract.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pypsa_nm100.engines.runtime.compiled import compiled
from pypsa_nm100.model.arrays import Array

# An array of integers. In the loops they are unsigned, which spares a check for a negative index.
Indices = Any
# Adding a plain 1 to an unsigned integer would make it signed.
ONE = np.uint32(1)

# For loops over long arrays, whose sums may be reordered to run as vectors.
kernel = compiled(fastmath=True, error_model="numpy")
# For loops over a few entries at a time, which run faster in order.
scalar_kernel = compiled(fastmath={"contract"}, error_model="numpy")


class Matrix(NamedTuple):
    """Compressed rows: row i has the entries from `start[i]` up to `start[i + 1]`."""

    start: Indices
    column: Indices
    value: Array


def rows_of(matrix: Any) -> Matrix:
    """Take a SciPy CSR matrix for the loops. Of a CSC matrix, this gives the transpose."""
    return Matrix(_unsigned(matrix.indptr), _unsigned(matrix.indices), matrix.data)


def _unsigned(indices: Indices) -> Indices:
    """Make no copy of indices that have 32 bits already."""
    return indices.astype(np.int32, copy=False).view(np.uint32)


@scalar_kernel
def less_product(b: Array, matrix: Matrix, x: Array, out: Array) -> None:
    """Set `out = b - matrix @ x`."""
    start, column, value = matrix
    for i in range(len(start) - 1):
        total = b[i]
        for p in range(start[i], start[i + 1]):
            total -= value[p] * x[column[p]]
        out[i] = total


@scalar_kernel
def residual(b: Array, matrix: Matrix, x: Array, out: Array, magnitude: Array) -> None:
    """Set `out = b - matrix @ x`, and `magnitude` to the absolute sum of the same terms.

    The sum is compensated (Kahan, 1965). A plant that gives the same in every hour would otherwise
    be rounded the same way each time, and a year's total be off by more than its tolerance.
    """
    start, column, value = matrix
    for i in range(len(start) - 1):
        total, lost, absolute = b[i], 0.0, abs(b[i])
        for p in range(start[i], start[i + 1]):
            term = lost - value[p] * x[column[p]]
            rounded = total + term
            lost = term - (rounded - total)
            total = rounded
            absolute += abs(term)
        out[i], magnitude[i] = total, absolute


@scalar_kernel
def add_transposed(matrix: Matrix, x: Array, out: Array) -> None:
    """Add `matrix.T @ x` to `out`."""
    start, column, value = matrix
    for i in range(len(start) - 1):
        for p in range(start[i], start[i + 1]):
            out[column[p]] += value[p] * x[i]
