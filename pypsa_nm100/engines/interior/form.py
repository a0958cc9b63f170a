"""The form of program that the iterations solve.

    minimise  c'x   subject to   A x = b   and bounds on x

Steps of time are cut into a few *chains*. A chain's rows touch only its own columns and those of
the *arrow*. The arrow's columns are the sizes, and the states at which the chains were cut. Its
rows are those that span the horizon, such as a cap on emissions.

Each column j has two sides: side 0 is its lower bound and side 1 its upper. With `SIGN[side]` of
1 and -1, a bound has a slack

    s = sign * (x[j] + slope * x[size] - limit) >= 0,

where `size` is one of the arrow's columns. So `output <= profile * size` is a bound, and needs no
row. A constant bound has no size.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from pypsa_nm100.engines.lp.program import absolute
from pypsa_nm100.model.arrays import Array, Index

LOWER, UPPER = 0, 1
SIGN = (1, -1)
# In place of the number of a bound's size.
NO_BOUND = -2
CONSTANT = -1
# A chain's `weights` in the Newton system have a row for each side, and then this one for theta.
THETA = 2


class Unsuited(Exception):
    """The method cannot settle this program. The message says why."""


@dataclass(frozen=True, eq=False)
class Stages:
    """A program in this form, in scaled units.

    Columns come chain by chain, and then the arrow's. So do rows.

    Attributes
    ----------
    cost, matrix, right_side
        c, A and b.
    slope, limit, size_of
        The bounds, with a row for each side. `size_of` counts from the arrow's first column.
    tile
        For each column, the number of its stretch of time. Those of one tile fit the CPU's cache.
    column_starts, row_starts
        Where each chain begins, and last, where the arrow does.
    row_step
        The step of each of the chains' rows.
    thread_starts
        The first chain of each thread, and last the number of chains.
    value_unit, cost_unit
        What 1 of x and 1 of c are in the program's own units.
    offset
        The constant of the objective.
    """

    cost: Array
    matrix: sparse.csr_array
    right_side: Array
    slope: Array
    limit: Array
    size_of: Index
    tile: Index
    column_starts: Index
    row_starts: Index
    row_step: Index
    thread_starts: list[int]
    steps: int
    value_unit: float
    cost_unit: float
    offset: float

    @property
    def chains(self) -> int:
        """The number of chains."""
        return len(self.column_starts) - 1

    @property
    def arrow_start(self) -> int:
        """The number of the arrow's first column."""
        return int(self.column_starts[-1])

    @cached_property
    def magnitudes(self) -> sparse.csr_array:
        """The matrix in absolute values."""
        return absolute(self.matrix)


def of_each_size(arrow_values: Array, size_of: Index) -> Array:
    """Look up the arrow's value for each bound. A bound that follows no size gets 0."""
    # NO_BOUND and CONSTANT are negative, so they pick the two zeros at the end.
    return np.asarray(np.append(arrow_values, [0.0, 0.0])[size_of])
