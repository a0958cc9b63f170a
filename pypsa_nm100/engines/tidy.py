"""Among the optima of a program, the one with the least of what costs nothing.

An interior point lies amid all optima, so it cycles stores and builds free sizes wherever it may.
Every optimum keeps to the bounds and rows on which the duals press. With those held, a second and
much smaller program finds the change that leads to the optimum of least weight.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pypsa_nm100.engines.certificate import PROVEN_GAP, Certifier
from pypsa_nm100.engines.program import Outcome, Program, part_of, spread
from pypsa_nm100.model.solution import relative_gap
from pypsa_nm100.model.system import Array, Index, Mask

# The first guess at what to hold, as shares of a typical value and price. A wrong guess costs another try.
_ON_BOUND_SHARE = 1e-12
_PRESSING_SHARE = 1e-6
# Opposed flows below this share of the largest are dust.
_DUST_SHARE = 1e-8
_MOST_TRIES = 3


class _Pressure(NamedTuple):
    """For the columns or for the rows: where each is, its bounds, and its reduced cost or dual."""

    at: Array
    lower: Array
    upper: Array
    multiplier: Array

    def held(self, typical_value: float, typical_price: float) -> Mask:
        """Where the multiplier presses: on a bound, or harder than the distance from it is long."""
        distance = np.minimum(self.at - self.lower, self.upper - self.at) / typical_value
        pressure = np.abs(self.multiplier) / typical_price
        on_bound = (distance <= _ON_BOUND_SHARE) & (pressure > 0)
        return np.asarray(on_bound | (pressure > distance.clip(1e-3 * _PRESSING_SHARE, _PRESSING_SHARE)))

    def room(self, held: Mask) -> tuple[Array, Array]:
        """The least and the greatest change. No change at all is always allowed."""
        down, up = (self.lower - self.at).clip(max=0), (self.upper - self.at).clip(0)
        stays = held | (self.lower == self.upper)
        return np.where(stays, 0.0, down), np.where(stays, 0.0, up)


def tidied(
    program: Program, outcome: Outcome, weights: Array, solve: Callable[[Program], Array | None]
) -> Outcome | None:
    """The optimum with the least `weights @ values`, or None if it was not found.

    `solve` gives the optimal values of a program, or None. Sizes without a weight stay as they are.
    """
    values, duals = outcome.values, outcome.duals
    assert values is not None and duals is not None and program.step is not None
    columns = _Pressure(values, program.lower, program.upper, program.cost - duals @ program.matrix)
    rows = _Pressure(program.matrix @ values, program.row_lower, program.row_upper, duals)
    typical = _typical_value_and_price(program, values)
    held_columns = columns.held(*typical) | ((program.step < 0) & (weights == 0))
    held_rows, certifier = rows.held(*typical), Certifier(program)
    for _ in range(_MOST_TRIES):
        (lower, upper), (row_lower, row_upper) = columns.room(held_columns), rows.room(held_rows)
        face = replace(program, cost=weights, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)
        face = part_of(face, np.ones(len(duals), dtype=bool), ~held_columns, np.zeros(len(values)))
        change = solve(replace(face, offset=float(np.abs(weights) @ np.abs(values))))
        if change is None:
            return None
        change = spread(change, ~held_columns)
        tidy = values + change
        tidy[np.abs(tidy) <= _ON_BOUND_SHARE * np.abs(values)] = 0.0
        objective = certifier.objective(tidy)
        if relative_gap(objective, outcome.bound) <= PROVEN_GAP and certifier.is_feasible(tidy):
            return replace(outcome, values=tidy, objective=objective, bound=min(outcome.bound, objective))
        # Hold whatever made it dearer.
        allowed = 0.1 * PROVEN_GAP * abs(outcome.objective) / (len(values) + len(duals))
        held_columns |= columns.multiplier * change > allowed
        held_rows |= duals * (program.matrix @ change) > allowed
    return None


def runs_both_ways(values: Array, forward: Index, backward: Index) -> bool:
    """Whether any pair of opposed flows runs both ways at once."""
    flows = values[np.array([forward, backward])]
    return bool((flows.min(axis=0) > _DUST_SHARE * flows.max(initial=0.0)).any())


def _typical_value_and_price(program: Program, values: Array) -> tuple[float, float]:
    used = np.abs(values[values != 0])
    if not len(used):
        return 1.0, 1.0
    value = float(np.median(used))
    paid = float(np.abs(program.cost) @ np.abs(values))
    return value, paid / (value * len(used)) or 1.0
