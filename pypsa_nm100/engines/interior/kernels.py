"""Compiled products of sparse matrices."""

from typing import Any

import numpy as np

from pypsa_nm100.engines.runtime.compiled import compiled
from pypsa_nm100.model.arrays import Array

Indices = Any
Matrix = tuple[Indices, Indices, Array]
kernel = compiled(fastmath=True, error_model="numpy")
# Products of a few entries run faster in order than as vectors.
scalar_kernel = compiled(fastmath={"contract"}, error_model="numpy")
ONE = np.uint32(1)


@scalar_kernel
def less_product(start: Array, matrix: Matrix, x: Array, out: Array) -> None:
    """out = start - matrix @ x"""
    ptr, index, value = matrix
    for i in range(len(ptr) - 1):
        total = start[i]
        for p in range(ptr[i], ptr[i + 1]):
            total -= value[p] * x[index[p]]
        out[i] = total


@scalar_kernel
def residual(start: Array, matrix: Matrix, x: Array, out: Array, terms: Array) -> None:
    """out = start - matrix @ x, and `terms` the same sum in absolute values."""
    ptr, index, value = matrix
    for i in range(len(ptr) - 1):
        total, size = start[i], abs(start[i])
        for p in range(ptr[i], ptr[i + 1]):
            term = value[p] * x[index[p]]
            total -= term
            size += abs(term)
        out[i], terms[i] = total, size


@scalar_kernel
def add_transposed(matrix: Matrix, x: Array, out: Array) -> None:
    """out += matrix.T @ x"""
    ptr, index, value = matrix
    for i in range(len(ptr) - 1):
        for p in range(ptr[i], ptr[i + 1]):
            out[index[p]] += value[p] * x[i]
