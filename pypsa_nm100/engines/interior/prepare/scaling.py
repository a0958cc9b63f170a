"""The scale of each column: about how large its value will be, judged before any solve.

The scale starts from what the rows *need* with every column at rest, such as a demand or a stock
of fuel, and spreads through the matrix. Bounds and costs play no part in that: many are there
only to be out of reach.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from pypsa_nm100.engines.interior.kernels import Matrix, rows_of, scalar_kernel
from pypsa_nm100.engines.interior.prepare.chains import Chains
from pypsa_nm100.engines.interior.prepare.variable_bounds import VariableBounds
from pypsa_nm100.engines.lp.certificate import ROW_TOLERANCE
from pypsa_nm100.engines.lp.program import NO_STEP, Program
from pypsa_nm100.model.arrays import Array, Index, Mask

# The unit of all values is this share of one step's needs. As measured, a start of that size takes
# the fewest iterations.
_UNIT_SHARE = 0.5
# A tank is two rows away from a demand, and few models go further than this.
_MOST_ROUNDS = 6
# Scales are powers of 2 to this power, so that efficiencies change none, and none rounds a number.
_BASE_BITS = 5


def value_scales(
    program: Program, matrix: sparse.csr_array, chains: Chains, bounds: VariableBounds
) -> tuple[float, Array]:
    """Return the unit of the values, and each column's scale in that unit.

    `matrix` has those of the program's rows that have not become bounds.
    """
    assert program.family is not None
    rows = bounds.is_row
    at_rest = matrix @ np.clip(0.0, program.lower, program.upper)
    needs = np.maximum(program.row_lower[rows] - at_rest, at_rest - program.row_upper[rows])
    needs[needs <= ROW_TOLERANCE] = 0.0  # such as the presolve's rounding errors
    typical, step = _typical_entries(matrix), chains.row_step[rows]
    unit = _needs_of_a_step(needs / typical, step) or _typical_bound(bounds.limit)
    scale = _column_scales(matrix, needs / unit, typical, program.family[rows], step != NO_STEP)
    # A size is as large as the largest column that it bounds.
    follows = bounds.size >= 0
    needed = (scale / np.abs(bounds.slope).clip(1))[follows]
    scale[bounds.size[follows]] = 0.0
    np.maximum.at(scale, bounds.size[follows], needed)
    exponent = _BASE_BITS * np.round(np.log2(scale) / _BASE_BITS).astype(np.int32)
    return _UNIT_SHARE * unit, np.ldexp(1.0, exponent)


def cost_unit(cost: Array, step: Index, steps: int) -> float:
    """Estimate the price of one step's energy, by medians, since some costs are prohibitive."""
    running = np.abs(cost[(cost != 0) & (step != NO_STEP)])
    capital = np.abs(cost[(cost != 0) & (step == NO_STEP)])
    prices = []
    if len(running):
        prices.append(float(np.median(running)))
    if len(capital):
        prices.append(float(np.median(capital)) / steps)
    return max(prices, default=1.0)


def _needs_of_a_step(needs: Array, step_of_row: Index) -> float:
    """Return what a typical step's rows need together. A stock, needed once, does not count."""
    in_a_step = step_of_row != NO_STEP
    by_step = np.bincount(step_of_row[in_a_step], needs[in_a_step])
    if by_step.any():
        return float(np.median(by_step[by_step > 0]))
    return float(needs.max(initial=0.0))


def _typical_bound(limit: Array) -> float:
    finite = np.abs(limit[np.isfinite(limit) & (np.abs(limit) > ROW_TOLERANCE)])
    return float(np.median(finite)) if len(finite) else 1.0


def _typical_entries(matrix: sparse.csr_array) -> Array:
    """Return the geometric mean of each row's entries, or 1 for an empty row."""
    pattern = (matrix.indices, matrix.indptr)
    logs = sparse.csr_array((np.log(np.abs(matrix.data)), *pattern), matrix.shape)
    counts = np.diff(matrix.indptr).clip(1)
    return np.asarray(np.exp(logs @ np.ones(matrix.shape[1]) / counts))


def _column_scales(
    matrix: sparse.csr_array, needs: Array, typical: Array, family: Index, in_a_step: Mask
) -> Array:
    """Return each column's scale, given each row's `needs`. Both are in multiples of the unit.

    A row that needs anything has the scale of its `typical` entry, or of its family's largest need.
    A column is as large as the smallest of its rows allows, and any other row as its largest column
    makes it. Rows that span the horizon do not count.
    """
    largest_need = np.zeros(int(family.max(initial=0)) + 1)
    np.maximum.at(largest_need, family, in_a_step * needs / typical)
    row_scale = np.where(largest_need > 0, np.maximum(largest_need, 1.0), 0.0)[family] * typical
    scale = np.full(matrix.shape[1], np.inf)
    _spread_scales(rows_of(matrix), np.flatnonzero(in_a_step), row_scale, scale)
    return np.where(np.isfinite(scale), scale, 1.0)


@scalar_kernel
def _spread_scales(matrix: Matrix, waiting: Index, row_scale: Array, scale: Array) -> None:
    """Pass scales from rows to columns and back. A row's 0 and a column's infinity are unknown."""
    start, column, value = matrix
    for _ in range(_MOST_ROUNDS):
        is_unknown = np.isinf(scale)
        for i in waiting[row_scale[waiting] > 0]:
            for p in range(start[i], start[i + 1]):
                if is_unknown[column[p]]:
                    scale[column[p]] = min(scale[column[p]], row_scale[i] / abs(value[p]))
        waiting = waiting[row_scale[waiting] == 0]
        for i in waiting:
            for p in range(start[i], start[i + 1]):
                if np.isfinite(scale[column[p]]):
                    row_scale[i] = max(row_scale[i], scale[column[p]] * abs(value[p]))
