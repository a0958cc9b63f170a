"""The form of program that the iterations solve."""

from dataclasses import dataclass
from functools import cached_property

from scipy import sparse

from pypsa_nm100.model.arrays import Array, Index

NO_BOUND, CONSTANT = -2, -1


@dataclass(frozen=True, eq=False)
class Stages:
    """Minimise `cost @ x` with `matrix @ x = sides` and the bounds of `bounds.py`, in scaled units.

    Columns come chain by chain, then the arrow's. So do rows. `arrow_of` counts from the arrow's first.
    """

    cost: Array
    matrix: sparse.csr_array
    sides: Array
    slope: Array
    limit: Array
    arrow_of: Index
    tile: Index
    column_starts: Index
    row_starts: Index
    steps: int
    value_unit: float
    cost_unit: float
    offset: float

    @cached_property
    def magnitudes(self) -> sparse.csr_array:
        return abs(self.matrix)


class Unsuited(Exception):
    """The method cannot settle this program. The message says why."""
