"""Proximal terms, which keep the Newton system solvable: rho on the columns, delta on the rows.

In the system that `iterate` writes out, they stand in these two rows:

    A dx + delta dy       = r_b
    A'dy + G'dz - rho dx  = r_c

They are the primal and dual regularisation of Altman and Gondzio (1999). Here each is a share of
its own column's or row's present price and quantity. So a kilowatt beside a gigawatt, or a cent
beside a billion, is held back no more than its neighbour is.

A `magnitude` is the absolute sum of the terms of a residual: for a column its cost and its rows'
prices, and for a row all that flows in it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pypsa_nm100.engines.interior.kernels import kernel
from pypsa_nm100.model.arrays import Array

# A column's or a bound's residual below this share of its magnitude is rounding error.
RESIDUAL_ROUNDING = 2e-15
# A row's residual is chased further, because the certificate holds rows to a fixed tolerance.
_ROW_ROUNDING = np.finfo(np.float64).eps
# A row in which nothing flows counts as carrying this much, in the scaled units.
_LEAST_ROW_MAGNITUDE = 1e-3


class Regularisation(NamedTuple):
    """The shares for the columns and for the rows, and `mu`, the mean of slack times dual."""

    primal: float
    dual: float
    mu: float


@kernel
def column_rho(regularisation: Regularisation, magnitude: float, x: float) -> float:
    """Return a column's proximal term: a share of its price over its quantity."""
    inverse_quantity = 1 / (1 + abs(x))
    price = magnitude + regularisation.mu * inverse_quantity
    return regularisation.primal * price * inverse_quantity


@kernel
def regularise_columns(
    regularisation: Regularisation, magnitude: Array, x: Array, rho: Array
) -> None:
    """Set `rho` for each of some columns."""
    for j in range(len(rho)):
        rho[j] = column_rho(regularisation, magnitude[j], x[j])


@kernel
def regularise_rows(
    regularisation: Regularisation, r_b: Array, magnitude: Array, y: Array, delta: Array
) -> tuple[float, float]:
    """Set each row's `delta`, a share of its quantity over its price, and round off `r_b`.

    Returns the absolute sum of the residuals `r_b`, and what they are worth at the prices `y`.
    """
    total = worth = 0.0
    for i in range(len(delta)):
        quantity = magnitude[i] + _LEAST_ROW_MAGNITUDE
        worth_of_row = abs(y[i]) * quantity + regularisation.mu  # its price times its quantity
        delta[i] = regularisation.dual * quantity * quantity / worth_of_row
        r_b[i] = r_b[i] if abs(r_b[i]) > _ROW_ROUNDING * magnitude[i] else 0.0
        total += abs(r_b[i])
        worth += abs(r_b[i] * y[i])
    return total, worth
