"""A sparse Cholesky factor of a chain's normal equations, L L' = A Θ A' + δ.

It is the up-looking method, a row of L at a time, of T. A. Davis, Direct Methods for Sparse
Linear Systems (2006), chapter 4. A Θ A' itself is never formed. `factor` holds L below its
diagonal, and `inverse_pivot` 1 over the diagonal.
"""

from __future__ import annotations

import numpy as np

from pypsa_nm100.engines.interior.kernels import ONE, Indices, Matrix, scalar_kernel
from pypsa_nm100.model.arrays import Array

# No pivot is smaller than this share of its diagonal. Dropping it instead would lose feasibility.
_PIVOT_FLOOR = 1e-13
# A negative pivot shows the size of the rounding error. It is replaced by this many times that.
_NEGATIVE_PIVOT_TIMES = 10
# Added to solutions, which decay along the chain, because subnormal numbers are very slow.
NOT_SUBNORMAL = 1e-100


@scalar_kernel
def find_pattern(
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
def factorise(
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
        square = diagonal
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
        square = max(square, _PIVOT_FLOOR * diagonal, -_NEGATIVE_PIVOT_TIMES * square)
        inverse_pivot[i] = 1 / np.sqrt(square)


@scalar_kernel
def solve(factor: Matrix, inverse_pivot: Array, right_side: Array, out: Array) -> None:
    """Solve `L L' out = right_side`, forwards and then backwards."""
    start, column, value = factor
    for i in range(len(inverse_pivot)):
        total = right_side[i]
        for p in range(start[i], start[i + 1]):
            total -= value[p] * out[column[p]]
        out[i] = total * inverse_pivot[i] + NOT_SUBNORMAL
    for i in range(len(inverse_pivot) - 1, -1, -1):
        solved = out[i] * inverse_pivot[i] + NOT_SUBNORMAL
        out[i] = solved
        for p in range(start[i], start[i + 1]):
            out[column[p]] -= value[p] * solved
