"""Proximal terms on the columns and on the row duals, which keep the Newton system solvable.

Each is a share of its own column's or row's present price and size. So a kilowatt beside a
gigawatt, or a cent beside a billion, is held back no more than its neighbour is.
"""

from typing import NamedTuple

import numpy as np

from pypsa_nm100.engines.interior.kernels import kernel
from pypsa_nm100.model.arrays import Array

# A residual below this share of its terms is rounding error, and is not chased.
ROUNDING = 2e-15
# A row in which nothing flows counts as carrying this much, in the scaled units.
_LEAST_ROW_TERMS = 1e-3


class Regularisation(NamedTuple):
    """The shares for the columns and the rows, and `mu`, the mean product of slack and dual."""

    damping: float
    shift: float
    mu: float


@kernel
def column_damping(regularisation: Regularisation, terms: float, x: float) -> float:
    """A column's proximal term. `terms` is the absolute sum of its cost and its rows' prices."""
    inverse_size = 1 / (1 + abs(x))
    return regularisation.damping * (terms + regularisation.mu * inverse_size) * inverse_size


@kernel
def column_dampings(regularisation: Regularisation, terms: Array, x: Array, out: Array) -> None:
    """`column_damping` for each of some columns."""
    for j in range(len(out)):
        out[j] = column_damping(regularisation, terms[j], x[j])


@kernel
def weigh_rows(
    regularisation: Regularisation, residual: Array, terms: Array, y: Array, shifts: Array
) -> tuple[float, float]:
    """Set each row's proximal term, and clear its residual if that is only rounding error.

    `terms` is the absolute sum of what flows in the row. Returns the sum of the residuals, and
    what they are worth at the rows' prices.
    """
    total = worth = 0.0
    for i in range(len(shifts)):
        size = terms[i] + _LEAST_ROW_TERMS
        shifts[i] = regularisation.shift * size * size / (abs(y[i]) * size + regularisation.mu)
        residual[i] = residual[i] if abs(residual[i]) > np.finfo(np.float64).eps * terms[i] else 0.0
        total += abs(residual[i])
        worth += abs(residual[i] * y[i])
    return total, worth
