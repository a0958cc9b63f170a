"""Compiled loops on sparse matrices: products, and a Cholesky factor by rows.

A matrix is its pointers, indices and values. Indices are unsigned, which spares a check on each access.
"""

import numpy as np

from pypsa_nm100.engines.interior.kernels import ONE, Indices, Matrix, scalar_kernel
from pypsa_nm100.model.arrays import Array

_PIVOT_FLOOR = 1e-13  # of the diagonal; dropping a small pivot instead loses feasibility
NOT_SUBNORMAL = 1e-100  # solutions decay along the chain, and subnormal numbers are very slow


@scalar_kernel
def find_pattern(rows: Matrix, columns: Matrix, width: int, work: Indices, ptr: Indices, found: Indices) -> int:
    """The columns in each row of L, in an order fit for elimination, for A A' over A's first `width` columns.

    Returns how many there are, or -1 if `found` is too short.
    """
    parent, seen, path, stack = work[0], work[1], work[2], work[3]
    count, height = 0, len(ptr) - 1
    for i in range(height):
        seen[i], top = i, height
        for p in range(rows[0][i], rows[0][i + 1]):
            j = rows[1][p]
            if j >= width:
                break
            for q in range(columns[0][j], columns[0][j + ONE]):
                k, length = np.int64(columns[1][q]), 0
                while k < i and seen[k] != i:
                    seen[k], path[length] = i, k
                    length += 1
                    if parent[k] < 0:
                        parent[k] = i
                    k = parent[k]
                for back in range(length - 1, -1, -1):
                    top -= 1
                    stack[top] = path[back]
        if count + height - top > len(found):
            return -1
        for at in range(top, height):
            found[count] = stack[at]
            count += 1
        ptr[i + 1] = count
    return count


@scalar_kernel
def factorise(
    rows: Matrix, columns: Matrix, weight: Array, shift: Array, factor: Matrix, pivot: Array, work: Array
) -> None:
    """L L' = A diag(weight) A' + shift. `pivot` takes 1 over L's diagonal. `work` comes and goes as zeros."""
    ptr, index, value = rows
    column_ptr, column_index, column_value = columns
    start, at, entry = factor
    for i in range(len(pivot)):
        whole = shift[i]
        for p in range(ptr[i], ptr[i + 1]):
            j = index[p]
            if j >= len(weight):
                break
            scaled = value[p] * weight[j]
            whole += scaled * value[p]
            q = column_ptr[j]
            while column_index[q] < i:
                work[column_index[q]] += scaled * column_value[q]
                q += ONE
        rest = whole
        for p in range(start[i], start[i + 1]):
            k = at[p]
            x = work[k]
            for q in range(start[k], start[k + ONE]):
                x -= entry[q] * work[at[q]]
            x *= pivot[k]
            entry[p] = work[k] = x
            rest -= x * x
        for p in range(start[i], start[i + 1]):
            work[at[p]] = 0.0
        pivot[i] = 1 / np.sqrt(max(rest, _PIVOT_FLOOR * whole, -10 * rest))


@scalar_kernel
def solve(factor: Matrix, pivot: Array, right: Array, out: Array) -> None:
    """L L' out = right"""
    start, at, entry = factor
    for i in range(len(pivot)):
        x = right[i]
        for p in range(start[i], start[i + 1]):
            x -= entry[p] * out[at[p]]
        out[i] = x * pivot[i] + NOT_SUBNORMAL
    for i in range(len(pivot) - 1, -1, -1):
        x = out[i] = out[i] * pivot[i] + NOT_SUBNORMAL
        for p in range(start[i], start[i + 1]):
            out[at[p]] -= entry[p] * x
