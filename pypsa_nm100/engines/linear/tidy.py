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

from pypsa_nm100.engines.lp.certificate import PROVEN_GAP, ROW_TOLERANCE, Certifier
from pypsa_nm100.engines.lp.ordinary_cost import ordinary_costs
from pypsa_nm100.engines.lp.program import Outcome, Program, part_of, spread
from pypsa_nm100.model.arrays import Array, Index, Mask
from pypsa_nm100.model.solution import relative_gap

# The first guess at what to hold, as shares of a typical value and price. A wrong guess costs another try.
_ON_BOUND_SHARE = 1e-12
_PRESSING_SHARE = 1e-6
# Opposed flows below this share of the largest are dust.
_DUST_SHARE = 1e-8
_MOST_TRIES = 4
# To mend rounding errors, a value may move by this many times the worst of them.
_MOST_MOVE = 100.0
# An interior point ends with products of slack and dual of about this share of what it can resolve.
_PRODUCTS_SHARE = 1e-11


class _Pressure(NamedTuple):
    """For the columns or for the rows: where each is, its bounds, and its reduced cost or dual."""

    at: Array
    lower: Array
    upper: Array
    multiplier: Array

    @property
    def distance(self) -> Array:
        """From the nearer bound."""
        return np.minimum(self.at - self.lower, self.upper - self.at)

    @property
    def products(self) -> float:
        """The sum of distance times multiplier, which is zero at an exact optimum."""
        distance = self.distance
        return float(np.abs(self.multiplier) @ np.where(np.isfinite(distance), distance.clip(0), 0.0))

    def held(self, typical_value: float, typical_price: float) -> Mask:
        """Where the multiplier presses: on a bound, or harder than the distance from it is long."""
        distance = self.distance / typical_value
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
    products = columns.products + rows.products
    ordinary = float(ordinary_costs(program) @ np.abs(values))
    paid = float(np.abs(program.cost) @ np.abs(values))
    typical = _typical_value_and_price(values, min(paid, max(ordinary, products / _PRODUCTS_SHARE)))
    # Tidying may cost a negligible share of the ordinary costs, or about as much as the optimum was off anyway.
    allowed = max(PROVEN_GAP * ordinary, 10 * products, np.finfo(float).eps * paid)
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
        extra_by_column, extra_by_row = columns.multiplier * change, duals * (program.matrix @ change)
        if extra_by_column.sum() + extra_by_row.sum() <= allowed:
            tidy = values + change
            tidy[np.abs(tidy) <= _ON_BOUND_SHARE * np.abs(values)] = 0.0
            if not certifier.is_feasible(tidy):
                tidy = _back_on_rows(program, tidy, ~held_columns & (tidy != 0), certifier, solve)
            objective = certifier.objective(tidy)
            if relative_gap(objective, outcome.bound) <= PROVEN_GAP and certifier.is_feasible(tidy):
                return replace(outcome, values=tidy, objective=objective, bound=min(outcome.bound, objective))
        # Hold whatever made it dearer.
        allowed_each = 0.1 * min(allowed, PROVEN_GAP * abs(outcome.objective)) / (len(values) + len(duals))
        held_columns |= extra_by_column > allowed_each
        held_rows |= extra_by_row > allowed_each
    return None


def _back_on_rows(
    program: Program, values: Array, movable: Mask, certifier: Certifier, solve: Callable[[Program], Array | None]
) -> Array:
    """`values` with the `movable` columns moved very slightly, so that the rows hold again if they can.

    A store that falls from 1e10 MWh to 100 still has the rounding errors that it had at 1e10.
    """
    rows, tolerances = program.matrix @ values, certifier.row_tolerances(values)
    errors = np.abs(rows - rows.clip(program.row_lower, program.row_upper))
    leeway = np.where(errors > tolerances, 0.5 * tolerances, np.maximum(errors, 0.5 * tolerances))
    # The moves are counted in units of the worst error, or a solver would take them for nothing.
    unit = float(errors.max(initial=ROW_TOLERANCE))
    lower, upper = program.column_bounds
    moves = replace(
        program,
        cost=np.zeros(len(values)),
        offset=0.0,
        lower=((lower - values) / unit).clip(-_MOST_MOVE, 0),
        upper=((upper - values) / unit).clip(0, _MOST_MOVE),
        row_lower=(program.row_lower - rows - leeway) / unit,
        row_upper=(program.row_upper - rows + leeway) / unit,
    )
    touched = abs(program.matrix) @ movable > 0
    found = solve(part_of(moves, touched, movable, np.zeros(len(values))))
    return values if found is None else values + unit * spread(found, movable)


def runs_both_ways(values: Array, forward: Index, backward: Index) -> bool:
    """Whether any pair of opposed flows runs both ways at once."""
    flows = values[np.array([forward, backward])]
    return bool((flows.min(axis=0) > _DUST_SHARE * flows.max(initial=0.0)).any())


def _typical_value_and_price(values: Array, paid: float) -> tuple[float, float]:
    used = np.abs(values[values != 0])
    if not len(used):
        return 1.0, 1.0
    value = float(np.median(used))
    return value, paid / (value * len(used)) or 1.0
