"""Dense Cholesky factors, in the lower triangle of a matrix, and solves with them.

LAPACK's would stop at a pivot that rounding has made negative. Near an optimum those are common,
and here they are replaced. The blocked method is that of Golub and Van Loan, Matrix Computations
(2013), section 4.2.9.
"""

from __future__ import annotations

import numpy as np

from pypsa_nm100.engines.interior.factor.blas import OVER_TRANSPOSE, add_gram, apply_triangle
from pypsa_nm100.engines.interior.kernels import kernel, scalar_kernel
from pypsa_nm100.model.arrays import Array

# A negative pivot shows the size of the rounding error. It is replaced by this many times that.
_NEGATIVE_PIVOT_TIMES = 10
# BLAS runs at its full speed on panels of this many columns.
_PANEL = 192
# Within a panel, plain loops factorise blocks of this many.
_BLOCK = 24


@scalar_kernel
def safe_pivot(square: float, least: float) -> float:
    """Return a diagonal entry of L from its square, which is held to at least `least`."""
    return float(np.sqrt(max(square, least, -_NEGATIVE_PIVOT_TIMES * square)))


@scalar_kernel
def factorise(matrix: Array, begin: int, end: int, stop: int, least_squares: Array) -> None:
    """Turn the columns from `begin` to `end` into those of L, in the rows up to `stop`.

    The rows and columns from `end` to `stop` are left holding the Schur complement.
    """
    for panel in range(begin, end, _PANEL):
        panel_end = min(panel + _PANEL, end)
        for block in range(panel, panel_end, _BLOCK):
            block_end = min(block + _BLOCK, panel_end)
            _factorise_block(matrix, block, block_end, least_squares)
            _update_below(matrix, block, block_end, panel_end)
        _update_below(matrix, panel, panel_end, stop)


@scalar_kernel
def _factorise_block(matrix: Array, begin: int, end: int, least_squares: Array) -> None:
    first = np.uint64(begin)
    for j in range(first, np.uint64(end)):
        square = matrix[j, j]
        for k in range(first, j):
            square -= matrix[j, k] * matrix[j, k]
        matrix[j, j] = safe_pivot(square, least_squares[j])
        inverse = 1 / matrix[j, j]
        for i in range(j + np.uint64(1), np.uint64(end)):
            entry = matrix[i, j]
            for k in range(first, j):
                entry -= matrix[i, k] * matrix[j, k]
            matrix[i, j] = entry * inverse


@scalar_kernel
def _update_below(matrix: Array, begin: int, end: int, stop: int) -> None:
    below = matrix[end:stop, begin:end]
    apply_triangle(below, OVER_TRANSPOSE, matrix[begin:end, begin:end])
    add_gram(below, False, -1.0, matrix[end:stop, end:stop])


@kernel
def solve_forwards(factor: Array, pivots: int, x: Array) -> None:
    """Solve L z = x in place, where L has its first `pivots` columns and then the identity's."""
    for i in range(len(x)):
        total = x[i]
        for k in range(min(i, pivots)):
            total -= factor[i, k] * x[k]
        x[i] = total / factor[i, i] if i < pivots else total


@kernel
def solve_backwards(factor: Array, pivots: int, x: Array) -> None:
    """Solve L' z = x in place, with the same L."""
    for i in range(len(x) - 1, -1, -1):
        if i < pivots:
            x[i] /= factor[i, i]
        solved = x[i]
        for k in range(min(i, pivots)):
            x[k] -= factor[i, k] * solved
