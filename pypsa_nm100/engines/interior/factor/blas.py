"""The few routines of BLAS and LAPACK that the compiled loops call, from SciPy's own copy.

Numba offers only a plain product, and SciPy's wrappers hold the GIL. Matrices here are NumPy's,
row by row, and may be slices. Fortran sees each as its transpose, so where we mean the lower
triangle it is told the upper.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import binding
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

from pypsa_nm100.engines.interior.kernels import scalar_kernel

# A matrix in single or in double precision.
Dense = Any
# Fortran takes its options as letters.
_LEFT, _UPPER, _NO, _TRANSPOSED = np.frombuffer(b"LUNT", dtype=np.uint8)


def _routine(library: str, name: str, arguments: int) -> Any:
    """Link a routine by name, since an address could not be kept in Numba's cache."""
    address = get_cython_function_address(f"scipy.linalg.cython_{library}", name)
    binding.add_symbol(f"nm100_{name}", address)
    return types.ExternalFunction(f"nm100_{name}", types.void(*[types.uintp] * arguments))


_dsyrk = _routine("blas", "dsyrk", 10)
_ssyrk = _routine("blas", "ssyrk", 10)
_dtrmm = _routine("blas", "dtrmm", 11)
_strmm = _routine("blas", "strmm", 11)
_dtrsm = _routine("blas", "dtrsm", 11)
_dtrtri = _routine("lapack", "dtrtri", 6)


@intrinsic  # type: ignore[untyped-decorator]
def _address(_: Any, value_type: Any) -> Any:
    """Put a number on the stack and give its address, which is how Fortran takes arguments."""

    def write(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        place = cgutils.alloca_once_value(builder, arguments[0])
        return builder.ptrtoint(place, context.get_value_type(types.uintp))

    return types.uintp(value_type), write


@scalar_kernel
def _row_stride(matrix: Dense) -> Any:
    return np.int32(max(1, matrix.strides[0] // matrix.itemsize))


@scalar_kernel
def add_gram(matrix: Dense, of_columns: bool, factor: float, out: Dense) -> None:
    """Add `factor` times M'M, or else M M', to the lower triangle of `out`."""
    height, width = matrix.shape
    order, depth = (width, height) if of_columns else (height, width)
    if not order or not depth:
        return
    arguments = (
        _address(_UPPER),
        _address(_NO if of_columns else _TRANSPOSED),
        _address(np.int32(order)),
        _address(np.int32(depth)),
        _address(matrix.dtype.type(factor)),
        matrix.ctypes.data,
        _address(_row_stride(matrix)),
        _address(matrix.dtype.type(1)),
        out.ctypes.data,
        _address(_row_stride(out)),
    )
    if matrix.itemsize == 4:
        _ssyrk(*arguments)
    else:
        _dsyrk(*arguments)


# What to do with a lower triangle L to a matrix M: M L, M L', or M inv(L').
TIMES, TIMES_TRANSPOSE, OVER_TRANSPOSE = range(3)


@scalar_kernel
def apply_triangle(matrix: Dense, operation: int, triangle: Dense) -> None:
    """Overwrite a matrix with the result of one of the three operations."""
    height, width = matrix.shape
    if not height or not width:
        return
    arguments = (
        _address(_LEFT),
        _address(_UPPER),
        _address(_NO if operation == TIMES else _TRANSPOSED),
        _address(_NO),  # the diagonal is not all ones
        _address(np.int32(width)),
        _address(np.int32(height)),
        _address(matrix.dtype.type(1)),
        triangle.ctypes.data,
        _address(_row_stride(triangle)),
        matrix.ctypes.data,
        _address(_row_stride(matrix)),
    )
    if operation == OVER_TRANSPOSE:  # needed in double precision only
        _dtrsm(*arguments)
    elif matrix.itemsize == 4:
        _strmm(*arguments)
    else:
        _dtrmm(*arguments)


@scalar_kernel
def invert(triangle: Dense) -> None:
    """Overwrite a lower triangle, which has no zero on its diagonal, with its inverse."""
    _dtrtri(
        _address(_UPPER),
        _address(_NO),
        _address(np.int32(len(triangle))),
        triangle.ctypes.data,
        _address(_row_stride(triangle)),
        _address(np.int32(0)),  # for a status, which can only be success
    )
