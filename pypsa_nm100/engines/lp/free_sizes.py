"""A size that costs nothing may be any size that is large enough. Here it becomes the least."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pypsa_nm100.engines.lp.program import Program
from pypsa_nm100.model.arrays import Array, Index, without_negative_zero

# A count this little above a whole number is that number.
_WHOLE_TOLERANCE = 1e-9


class _Modules(NamedTuple):
    """`row` says that a size is the value of `count_column` times the `size` of a module."""

    row: int
    count_column: int
    size: float


def least_values(program: Program, values: Array, columns: Index) -> Array:
    """Put each of `columns` in turn at the least that its bound and its rows allow, in a copy."""
    values = values.copy()
    if not len(columns):
        return values
    by_column = program.matrix[:, columns].tocsc()
    for place, column in enumerate(columns):
        rows = by_column.indices[by_column.indptr[place] : by_column.indptr[place + 1]]
        modules = _modules_of(program, column, rows)
        if modules is None:
            values[column] = _least(program, values, column, rows)
            continue
        count_rows = program.matrix[:, [modules.count_column]].tocoo().row
        for_size = _least(program, values, column, rows[rows != modules.row]) / modules.size
        for_count = _least(
            program, values, modules.count_column, count_rows[count_rows != modules.row]
        )
        values[modules.count_column] = min(
            values[modules.count_column], math.ceil(max(for_size, for_count) - _WHOLE_TOLERANCE)
        )
        values[column] = values[modules.count_column] * modules.size
    return values


def _least(program: Program, values: Array, column: int, rows: Index) -> float:
    """Return the least value of one column that its bound and these rows allow."""
    matrix = program.matrix[rows]
    is_own = matrix.indices == column
    entries = matrix.data[is_own]
    matrix.data[is_own] = 0.0
    sides = np.where(entries > 0, program.row_lower[rows], program.row_upper[rows])
    least = float(np.max((sides - matrix @ values) / entries, initial=program.lower[column]))
    return without_negative_zero(least) if math.isfinite(least) else min(0.0, program.upper[column])


def _modules_of(program: Program, column: int, rows: Index) -> _Modules | None:
    """Find an equation among `rows` that makes this column a multiple of a costless integer."""
    if program.integer is None:
        return None
    matrix = program.matrix
    has_two_entries = matrix.indptr[rows + 1] - matrix.indptr[rows] == 2
    for row in rows[
        has_two_entries & (program.row_lower[rows] == 0) & (program.row_upper[rows] == 0)
    ]:
        own = slice(matrix.indptr[row], matrix.indptr[row + 1])
        entries = dict(zip(matrix.indices[own], matrix.data[own], strict=True))
        own_entry = entries.pop(column)
        count, count_entry = entries.popitem()
        if program.integer[count] and not program.cost[count] and count_entry * own_entry < 0:
            return _Modules(int(row), int(count), float(-count_entry / own_entry))
    return None
