"""A linear program as arrays, and what solving one gives."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy import sparse

from pypsa_nm100.model.arrays import Array, Index, Mask
from pypsa_nm100.model.solution import ModelSize


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise `cost @ x + offset` with `row_lower <= matrix @ x <= row_upper` and bounds on x.

    `step` gives each column's place in time, or -1. Rows of one `family` are one equation in different steps.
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

    @cached_property
    def column_bounds(self) -> tuple[Array, Array]:
        """Each column's lower and upper bound, with those that are written as rows of one entry."""
        rows = np.flatnonzero(np.diff(self.matrix.indptr) == 1)
        places = self.matrix.indptr[rows]
        columns, entries = self.matrix.indices[places], self.matrix.data[places]
        from_lower, from_upper = self.row_lower[rows] / entries, self.row_upper[rows] / entries
        lower, upper = self.lower.copy(), self.upper.copy()
        np.maximum.at(lower, columns, np.where(entries > 0, from_lower, from_upper))
        np.minimum.at(upper, columns, np.where(entries > 0, from_upper, from_lower))
        return lower, upper

    @property
    def size(self) -> ModelSize:
        binaries = 0 if self.integer is None else int(self.integer.sum())
        return ModelSize(len(self.row_lower), len(self.cost), binaries)


@dataclass(frozen=True, eq=False)
class Outcome:
    """`values` is a feasible point if one was found. `bound` is proven, whatever the status."""

    status: Literal["solved", "infeasible", "unbounded", "stopped"]
    values: Array | None = None
    duals: Array | None = None
    objective: float = math.inf
    bound: float = -math.inf
    engine: str = "pypsa"
    notes: tuple[str, ...] = ()


def spread(values: Array, kept: Mask, others: Array | float = 0.0) -> Array:
    whole = np.array(np.broadcast_to(others, len(kept)), dtype=float)
    whole[kept] = values
    return whole


def part_of(program: Program, rows: Mask, columns: Mask, values: Array) -> Program:
    """The other columns are held at `values`."""
    assert program.step is not None and program.family is not None
    matrix = program.matrix if rows.all() else program.matrix[rows]
    held = np.where(columns, 0.0, values)
    used = matrix @ held
    return Program(
        *(program.cost[columns], program.lower[columns], program.upper[columns]),
        matrix if columns.all() else matrix[:, columns],
        *(program.row_lower[rows] - used, program.row_upper[rows] - used),
        offset=program.offset + float(program.cost @ held),
        step=program.step[columns],
        family=program.family[rows],
    )
