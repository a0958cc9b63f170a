"""A size that costs nothing may be any size that is large enough. Here it becomes the least."""

from __future__ import annotations

import numpy as np

from pypsa_nm100.engines.program import Program
from pypsa_nm100.model.system import Array, Index


def least_values(program: Program, values: Array, columns: Index) -> Array:
    """`values` with each of `columns` in turn at the least that its bound and its rows allow."""
    values = values.copy()
    if not len(columns):
        return values
    by_column = program.matrix[:, columns].tocsc()
    for place, column in enumerate(columns):
        own = slice(by_column.indptr[place], by_column.indptr[place + 1])
        rows, entries = by_column.indices[own], by_column.data[own]
        values[column] = 0.0
        others = program.matrix[rows] @ values
        sides = np.where(entries > 0, program.row_lower[rows], program.row_upper[rows])
        least = np.max((sides - others) / entries, initial=program.lower[column])
        values[column] = least + 0.0 if np.isfinite(least) else min(0.0, program.upper[column])
    return values
