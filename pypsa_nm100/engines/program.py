"""A linear program as arrays, and what solving one gives."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

from scipy import sparse

from pypsa_nm100.model.solution import ModelSize
from pypsa_nm100.model.system import Array, Index, Mask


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
