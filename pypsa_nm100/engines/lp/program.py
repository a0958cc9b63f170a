"""A linear program as arrays, and what solving one gives."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from scipy import sparse

from pypsa_nm100.model.arrays import Array, Index, Mask
from pypsa_nm100.model.solution import ModelSize

# The step of a column that belongs to no step, such as a size.
NO_STEP = -1


class BoundRows(NamedTuple):
    """The rows that have one entry, each with its column and that entry.

    `lower` and `upper` are the bounds that the row puts on the column.
    """

    rows: Index
    columns: Index
    entries: Array
    lower: Array
    upper: Array


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise `cost @ x + offset` with `row_lower <= matrix @ x <= row_upper` and bounds on x.

    `step` gives each column's place in time, or `NO_STEP`. Rows with the same number in `family`
    are one equation in different steps. `period_starts` are the steps at which a further period or
    scenario begins, which may have sizes and states of its own.
    """

    cost: Array
    lower: Array
    upper: Array
    matrix: sparse.csr_array
    row_lower: Array
    row_upper: Array
    integer: Mask | None = None
    offset: float = 0.0
    step: Index | None = None
    family: Index | None = None
    period_starts: tuple[int, ...] = ()

    @cached_property
    def bound_rows(self) -> BoundRows:
        """The bounds that are written as rows, as PyPSA writes all of its own."""
        rows = np.flatnonzero(np.diff(self.matrix.indptr) == 1)
        places = self.matrix.indptr[rows]
        columns, entries = self.matrix.indices[places], self.matrix.data[places]
        from_lower, from_upper = self.row_lower[rows] / entries, self.row_upper[rows] / entries
        lower = np.where(entries > 0, from_lower, from_upper)
        upper = np.where(entries > 0, from_upper, from_lower)
        return BoundRows(rows, columns, entries, lower, upper)

    @cached_property
    def column_bounds(self) -> tuple[Array, Array]:
        """Each column's lower and upper bound, with those that are written as rows."""
        if not len(self.bound_rows.rows):
            return self.lower, self.upper
        lower, upper = self.lower.copy(), self.upper.copy()
        np.maximum.at(lower, self.bound_rows.columns, self.bound_rows.lower)
        np.minimum.at(upper, self.bound_rows.columns, self.bound_rows.upper)
        return lower, upper

    @property
    def size(self) -> ModelSize:
        """The numbers of rows, columns and integers."""
        binaries = 0 if self.integer is None else int(self.integer.sum())
        return ModelSize(len(self.row_lower), len(self.cost), binaries)

    def objective(self, values: Array) -> float:
        """Return the cost of these values."""
        return float(self.cost @ values) + self.offset


@dataclass(frozen=True, eq=False)
class Outcome:
    """How a solve ended.

    `values` is a feasible point if one was found. `bound` is proven, whatever the status. HiGHS
    goes by the `engine` name "pypsa".
    """

    status: Literal["solved", "infeasible", "unbounded", "stopped"]
    values: Array | None = None
    duals: Array | None = None
    objective: float = math.inf
    bound: float = -math.inf
    engine: str = "pypsa"
    notes: tuple[str, ...] = ()


def absolute(matrix: sparse.csr_array) -> sparse.csr_array:
    """Return `abs(matrix)`, but with no copy of its pattern."""
    matrix.sum_duplicates()  # as `abs` does, or a later sort would reorder the shared pattern
    return sparse.csr_array((np.abs(matrix.data), matrix.indices, matrix.indptr), matrix.shape)


def spread(values: Array, kept: Mask, others: Array | float = 0.0) -> Array:
    """Undo a selection: put `values` where `kept` is true, and `others` elsewhere."""
    whole = np.array(np.broadcast_to(others, len(kept)), dtype=float)
    whole[kept] = values
    return whole


def part_of(program: Program, rows: Mask, columns: Mask, values: Array) -> Program:
    """Keep some rows and columns of a program. The other columns are held at `values`."""
    assert program.step is not None and program.family is not None
    matrix = program.matrix if rows.all() else program.matrix[rows]
    held = np.where(columns, 0.0, values)
    used = matrix @ held
    return Program(
        cost=program.cost[columns],
        lower=program.lower[columns],
        upper=program.upper[columns],
        matrix=matrix if columns.all() else matrix[:, columns],
        row_lower=program.row_lower[rows] - used,
        row_upper=program.row_upper[rows] - used,
        offset=program.objective(held),
        step=program.step[columns],
        family=program.family[rows],
        period_starts=program.period_starts,
    )
