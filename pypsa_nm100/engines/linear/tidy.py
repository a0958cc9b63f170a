"""Among the optima of a program, the one with the least of what costs nothing.

An interior point lies amid all optima, so it cycles stores and builds free sizes wherever it may.
By complementary slackness, every optimum keeps to the bounds and rows whose multipliers are not
zero. With those held, a second and much smaller program finds the change that leads to the
optimum of least weight.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pypsa_nm100.engines.lp.certificate import PROVEN_GAP, ROW_TOLERANCE, Certifier
from pypsa_nm100.engines.lp.ordinary_cost import ordinary_costs
from pypsa_nm100.engines.lp.program import NO_STEP, Outcome, Program, absolute, part_of, spread
from pypsa_nm100.model.arrays import Array, Index, Mask
from pypsa_nm100.model.solution import relative_gap

# Gives the optimal values of a program, or None.
Solver = Callable[[Program], Array | None]

# The first guess at what to hold, in shares of a typical value and price. A wrong guess costs
# another try. What is this near to its bound is on it.
_ON_BOUND_SHARE = 1e-12
# A multiplier above this is never a rounding error.
_SURELY_ACTIVE_SHARE = 1e-6
# A multiplier below this counts only on the bound.
_SURELY_INACTIVE_SHARE = 1e-9
_MOST_TRIES = 4
# Opposed flows below this share of the largest are noise.
_NOISE_SHARE = 1e-8
# To mend rounding errors, a value may move by this many times the worst of them.
_MOST_MOVE = 100.0
# An interior point ends with a complementarity of about this share of the costs that it resolves.
_COMPLEMENTARITY_SHARE = 1e-11


class _Activity(NamedTuple):
    """For the columns or for the rows: each one's value, bounds, and reduced cost or dual."""

    value: Array
    lower: Array
    upper: Array
    multiplier: Array

    @property
    def distance(self) -> Array:
        """The distance from the nearer bound."""
        return np.minimum(self.value - self.lower, self.upper - self.value)

    @property
    def complementarity(self) -> float:
        """The sum of distance times multiplier, which is zero at an exact optimum."""
        distance = self.distance
        finite_distance = np.where(np.isfinite(distance), distance.clip(0), 0.0)
        return float(np.abs(self.multiplier) @ finite_distance)

    def is_active(self, typical_value: float, typical_price: float) -> Mask:
        """Mark those on a bound with any multiplier, or with one that outweighs their distance."""
        distance = self.distance / typical_value
        multiplier = np.abs(self.multiplier) / typical_price
        on_bound = (distance <= _ON_BOUND_SHARE) & (multiplier > 0)
        outweighs = multiplier > distance.clip(_SURELY_INACTIVE_SHARE, _SURELY_ACTIVE_SHARE)
        return np.asarray(on_bound | outweighs)

    def room(self, held: Mask) -> tuple[Array, Array]:
        """Return the least and the greatest change. No change at all is always allowed."""
        down, up = (self.lower - self.value).clip(max=0), (self.upper - self.value).clip(0)
        stays = held | (self.lower == self.upper)
        return np.where(stays, 0.0, down), np.where(stays, 0.0, up)


def tidied(program: Program, outcome: Outcome, weights: Array, solve: Solver) -> Outcome | None:
    """Find the optimum with the least `weights @ values`, or return None if that fails.

    Sizes without a weight stay as they are.
    """
    values, duals = outcome.values, outcome.duals
    assert values is not None and duals is not None and program.step is not None
    columns = _Activity(values, program.lower, program.upper, program.cost - duals @ program.matrix)
    rows = _Activity(program.matrix @ values, program.row_lower, program.row_upper, duals)
    complementarity = columns.complementarity + rows.complementarity
    ordinary = float(ordinary_costs(program) @ np.abs(values))
    paid = float(np.abs(program.cost) @ np.abs(values))
    resolved = min(paid, max(ordinary, complementarity / _COMPLEMENTARITY_SHARE))
    typical = _typical_value_and_price(values, resolved)
    held_columns = columns.is_active(*typical) | ((program.step == NO_STEP) & (weights == 0))
    held_rows = rows.is_active(*typical)
    # Tidying may cost a negligible share of the ordinary costs, or what the optimum was off anyway.
    allowed = max(PROVEN_GAP * ordinary, 10 * complementarity, np.finfo(float).eps * paid)
    allowed_in_all = min(allowed, PROVEN_GAP * abs(outcome.objective))
    allowed_each = 0.1 * allowed_in_all / (len(values) + len(duals))

    for _ in range(_MOST_TRIES):
        changes = _changes(
            program, weights, columns.room(held_columns), rows.room(held_rows), held_columns
        )
        # The offset is the weight so far, so that the solver's relative gap is a share of that.
        change = solve(replace(changes, offset=float(np.abs(weights) @ np.abs(values))))
        if change is None:
            return None
        change = spread(change, ~held_columns)
        cost_by_column = columns.multiplier * change
        cost_by_row = duals * (program.matrix @ change)
        if cost_by_column.sum() + cost_by_row.sum() <= allowed:
            tidy = values + change
            tidy[np.abs(tidy) <= _ON_BOUND_SHARE * np.abs(values)] = 0.0
            certifier = Certifier(program)
            if not certifier.is_feasible(tidy):
                tidy = _back_on_rows(program, tidy, ~held_columns & (tidy != 0), certifier, solve)
            cost = program.objective(tidy)
            if relative_gap(cost, outcome.bound) <= PROVEN_GAP and certifier.is_feasible(tidy):
                return replace(outcome, values=tidy, objective=cost, bound=min(outcome.bound, cost))
        # Hold whatever made it dearer.
        held_columns |= cost_by_column > allowed_each
        held_rows |= cost_by_row > allowed_each
    return None


def runs_both_ways(values: Array, forward: Index, backward: Index) -> bool:
    """Tell whether any pair of opposed flows runs both ways at once."""
    flows = values[np.array([forward, backward])]
    return bool((flows.min(axis=0) > _NOISE_SHARE * flows.max(initial=0.0)).any())


def _changes(
    program: Program,
    weights: Array,
    column_room: tuple[Array, Array],
    row_room: tuple[Array, Array],
    held_columns: Mask,
) -> Program:
    """Write the program for the change in the columns that are not held."""
    (lower, upper), (row_lower, row_upper) = column_room, row_room
    changes = replace(
        program, cost=weights, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper
    )
    touched = absolute(program.matrix) @ ~held_columns > 0
    return part_of(changes, touched, ~held_columns, np.zeros(len(weights)))


def _back_on_rows(
    program: Program, values: Array, movable: Mask, certifier: Certifier, solve: Solver
) -> Array:
    """Move the `movable` columns very slightly, so that the rows hold again if they can.

    A store that falls from 1e10 MWh to 100 still has the rounding errors that it had at 1e10.
    """
    rows, tolerances = certifier.row_sums(values), certifier.row_tolerances(values)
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
    touched = absolute(program.matrix) @ movable > 0
    found = solve(part_of(moves, touched, movable, np.zeros(len(values))))
    return values if found is None else values + unit * spread(found, movable)


def _typical_value_and_price(values: Array, cost: float) -> tuple[float, float]:
    """Return the median value in use, and the price at which such values would make up `cost`."""
    used = np.abs(values)[np.abs(values) > ROW_TOLERANCE]  # less is what is left of a zero
    if not len(used):
        return 1.0, 1.0
    value = float(np.median(used))
    return value, cost / (value * len(used)) or 1.0
