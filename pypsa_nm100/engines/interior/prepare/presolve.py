"""Reductions that leave a program with an interior, and the way back to its values and duals.

They are among those of Andersen and Andersen, Math. Programming 71 (1995) 221: singleton rows,
fixed and empty columns, forcing rows, and the substitution of free columns. Each function returns
the smaller program with its `Postsolve`, or None if it finds nothing to do.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from pypsa_nm100.engines.interior.form import Unsuited
from pypsa_nm100.engines.interior.kernels import Matrix, rows_of, scalar_kernel
from pypsa_nm100.engines.lp.certificate import ROW_TOLERANCE
from pypsa_nm100.engines.lp.free_sizes import least_values
from pypsa_nm100.engines.lp.program import NO_STEP, Program, absolute, part_of, spread
from pypsa_nm100.model.arrays import Array, Index

# Each reduction can open the way for another, but few do after this many rounds.
_MOST_ROUNDS = 6
# Bounds this near each other are equal, and a row this near to its extreme is forcing.
_TOLERANCE = 1e-9
# Large bounds get this share of themselves more, for their rounding error.
_BOUND_ROUNDING = 1e-15
# Bounds that cross by this many times their tolerance cannot be met.
_CROSSED_TIMES = 100
# A reduced cost below this share of its terms is rounding error.
_COST_ROUNDING = 16 * np.finfo(float).eps
# A substitution multiplies a row by at most this.
_MOST_MULTIPLIER = 1e6
# A copy of up to this share of the columns takes less memory than keeping them all.
_FEW_COLUMNS_SHARE = 0.25


class _RestoreDuals(Protocol):
    def __call__(self, duals: Array, /, cost_share: float) -> Array:
        """Give the larger program's duals. `cost_share` is 1, or 0 for a ray, which has no cost."""


class Postsolve(NamedTuple):
    """The way back from a smaller program's values, and from its row duals."""

    values: Callable[[Array], Array]
    duals: _RestoreDuals


_Reduction = tuple[Program, Postsolve]


class _ReducedCosts:
    """Prices some columns. If they are few, it lets go of the rest of the program."""

    def __init__(self, program: Program, columns: Index) -> None:
        self._cost, self._matrix, self._places = program.cost, program.matrix, columns
        if len(columns) < _FEW_COLUMNS_SHARE * len(program.cost):
            distinct, self._places = np.unique(columns, return_inverse=True)
            self._cost, self._matrix = program.cost[distinct], program.matrix[:, distinct]

    def at(self, duals: Array, cost_share: float) -> Array:
        return np.asarray((cost_share * self._cost - duals @ self._matrix)[self._places])

    def magnitude(self, duals: Array, cost_share: float) -> Array:
        """Add up the sizes of each one's terms."""
        of_rows = np.abs(duals) @ absolute(self._matrix)
        return np.asarray((cost_share * np.abs(self._cost) + of_rows)[self._places])


def presolve(program: Program, with_duals: bool = True) -> _Reduction:
    """Apply all reductions, in rounds. The way back to the duals takes memory."""
    steps: list[Postsolve] = []
    for _ in range(_MOST_ROUNDS):
        steps_before = len(steps)
        for reduce in (_rows_to_bounds, _drop_free_sizes, _fix_forcing_rows, _substitute):
            if found := reduce(program):
                program, step = found
                steps.append(step if with_duals else step._replace(duals=_no_duals))
        if len(steps) == steps_before:
            break

    def restore_values(values: Array) -> Array:
        for step in reversed(steps):
            values = step.values(values)
        return values

    def restore_duals(duals: Array, cost_share: float) -> Array:
        for step in reversed(steps):
            duals = step.duals(duals, cost_share)
        return duals

    return program, Postsolve(restore_values, restore_duals)


def _no_duals(duals: Array, /, cost_share: float) -> Array:
    raise Unsuited("the way back to its duals was not kept")


def _rows_to_bounds(program: Program) -> _Reduction | None:
    """Make bounds of rows with one entry. Drop fixed and unused columns, and idle rows."""
    matrix, cost, singletons = program.matrix, program.cost, program.bound_rows
    lower, upper = program.column_bounds
    counts = np.diff(matrix.indptr)
    smaller_bound = np.minimum(np.abs(lower), np.abs(upper)).clip(max=1e30)  # not infinite
    tolerance = _TOLERANCE + _BOUND_ROUNDING * smaller_bound
    needs_of_empty_rows = np.maximum(program.row_lower, -program.row_upper)[counts == 0]
    has_crossed_bounds = (lower - upper > _CROSSED_TIMES * tolerance).any()
    if has_crossed_bounds or (needs_of_empty_rows > ROW_TOLERANCE).any():
        raise Unsuited("some bounds cannot be met")
    kept_rows = (counts > 1) & (np.isfinite(program.row_lower) | np.isfinite(program.row_upper))
    is_used = np.bincount(matrix.indices, minlength=len(cost)) > 0
    kept = (upper - lower > tolerance) & is_used
    if kept.all() and kept_rows.all():
        return None
    cheapest = np.select([cost > 0, cost < 0], [lower, upper], np.clip(0.0, lower, upper))
    if not np.isfinite(cheapest[~kept]).all():
        raise Unsuited("the cost may have no least value")
    columns, width = singletons.columns, len(cost)
    reduced_costs = _ReducedCosts(program, columns)
    gives_lower = (singletons.lower == lower[columns]) & np.isfinite(singletons.lower)
    gives_upper = (singletons.upper == upper[columns]) & np.isfinite(singletons.upper)

    def restore_duals(kept_duals: Array, cost_share: float) -> Array:
        """Give each column's reduced cost to one row that gave the bound on which it presses."""
        duals = spread(kept_duals, kept_rows)
        if not len(columns):
            return duals
        reduced = reduced_costs.at(duals, cost_share)
        # What is only rounding error would be charged for a distant bound's whole room.
        magnitude = reduced_costs.magnitude(duals, cost_share)
        reduced[np.abs(reduced) <= _COST_ROUNDING * magnitude] = 0.0
        pressed = np.flatnonzero(np.where(reduced > 0, gives_lower, gives_upper))
        one_for_each_column = np.full(width, -1)
        one_for_each_column[columns[pressed]] = pressed
        chosen = one_for_each_column[one_for_each_column >= 0]
        duals[singletons.rows[chosen]] = reduced[chosen] / singletons.entries[chosen]
        return duals

    smaller = part_of(replace(program, lower=lower, upper=upper), kept_rows, kept, cheapest)
    return smaller, Postsolve(partial(spread, kept=kept, others=cheapest), restore_duals)


def _drop_free_sizes(program: Program) -> _Reduction | None:
    """Make a size as large as it may be, if it costs nothing and its growth breaks no row.

    With no greatest size its rows hold nothing, and go. It comes back as the least that will do.
    """
    assert program.step is not None
    costless = np.flatnonzero((program.step == NO_STEP) & (program.cost == 0))
    if not len(costless):
        return None
    entries = program.matrix[:, costless].tocoo()
    rows = entries.row
    in_the_way = np.where(entries.data > 0, program.row_upper[rows], program.row_lower[rows])
    is_harmless = np.bincount(entries.col, np.isfinite(in_the_way), len(costless)) == 0
    if not is_harmless.any():
        return None
    sizes, is_unlimited = costless[is_harmless], np.isinf(program.upper)
    kept_rows = np.ones(len(program.row_lower), dtype=bool)
    kept_rows[rows[(is_harmless & is_unlimited[costless])[entries.col]]] = False
    kept = np.ones(len(program.cost), dtype=bool)
    kept[sizes] = False
    largest = np.where(is_unlimited, program.lower.clip(0), program.upper)
    # Those with no greatest size come first, so that they take up what the others could not.
    sizes = sizes[np.argsort(~is_unlimited[sizes], kind="stable")]
    postsolve = Postsolve(
        lambda kept_values: least_values(program, spread(kept_values, kept, largest), sizes),
        lambda kept_duals, cost_share: spread(kept_duals, kept_rows),
    )
    return part_of(program, kept_rows, kept, largest), postsolve


def _fix_forcing_rows(program: Program) -> _Reduction | None:
    """Fix all columns of a row that they can meet only at their bounds, such as a cap of zero."""
    matrix, lower, upper = program.matrix, program.lower, program.upper
    if not matrix.nnz:
        return None
    least, most = np.zeros(matrix.shape[0]), np.zeros(matrix.shape[0])
    _activity_range(rows_of(matrix), lower, upper, least, most)
    must_be_least = np.abs(least - program.row_upper) <= _TOLERANCE
    must_be_most = np.abs(program.row_lower - most) <= _TOLERANCE
    is_forcing = (must_be_least | must_be_most) & (np.diff(matrix.indptr) > 0)
    if not is_forcing.any():
        return None
    # With these signs, every forcing row must be at its least.
    sign = np.where(must_be_least, 1.0, -1.0)[is_forcing]
    forcing = (sparse.diags_array(sign) @ matrix[is_forcing]).tocsr()
    columns = forcing.indices
    wanted = np.where(forcing.data > 0, lower[columns], upper[columns])
    values, kept = np.zeros(len(lower)), np.ones(len(lower), dtype=bool)
    values[columns], kept[columns] = wanted, False
    if (values[columns] != wanted).any():  # two rows force one column to different bounds
        raise Unsuited("some bounds cannot be met")
    reduced_costs = _ReducedCosts(program, columns)

    def restore_duals(kept_duals: Array, cost_share: float) -> Array:
        """Give each row the least price at which none of its columns wants to leave its bound."""
        duals = spread(kept_duals, ~is_forcing)
        reduced = reduced_costs.at(duals, cost_share)
        needed = np.minimum.reduceat(reduced / forcing.data, forcing.indptr[:-1])
        duals[is_forcing] = sign * needed.clip(max=0)
        return duals

    postsolve = Postsolve(partial(spread, kept=kept, others=values), restore_duals)
    return part_of(program, ~is_forcing, kept, values), postsolve


@scalar_kernel
def _activity_range(matrix: Matrix, lower: Array, upper: Array, least: Array, most: Array) -> None:
    """Add to `least` and `most` what each row can come to within its columns' bounds."""
    start, column, value = matrix
    for i in range(len(least)):
        for p in range(start[i], start[i + 1]):
            at_lower, at_upper = value[p] * lower[column[p]], value[p] * upper[column[p]]
            least[i] += min(at_lower, at_upper)
            most[i] += max(at_lower, at_upper)


class _Definitions(NamedTuple):
    """Free columns, each with the equation `row` that defines it and its entry there.

    `multiplier` times that row removes it from its `other_row`. It is 0 if there is no other.
    """

    column: Index
    row: Index
    pivot: Array
    other_row: Index
    multiplier: Array


def _definitions(program: Program) -> _Definitions | None:
    """Find the free columns in one or two equations, of which one has no other such column."""
    assert program.step is not None
    is_equation = program.row_lower == program.row_upper
    is_free = np.isinf(program.lower) & np.isinf(program.upper) & (program.step != NO_STEP)
    if not is_free.any():
        return None
    entries = program.matrix[:, np.flatnonzero(is_free)].tocsc()
    is_short = np.isin(np.diff(entries.indptr), (1, 2))
    # The places of each column's two entries, which are the same place if it has only one.
    first, last = entries.indptr[:-1][is_short], entries.indptr[1:][is_short] - 1
    uses = np.bincount(entries.indices[np.union1d(first, last)], minlength=len(is_equation))
    can_define = is_equation & (uses == 1)
    own, other = np.where(can_define[entries.indices[first]], [first, last], [last, first])
    row, other_row = entries.indices[own], entries.indices[other]
    multiplier = np.where(row == other_row, 0.0, entries.data[other] / entries.data[own])
    chosen = can_define[row] & is_equation[other_row] & (np.abs(multiplier) < _MOST_MULTIPLIER)
    if not chosen.any():
        return None
    column = np.flatnonzero(is_free)[is_short]
    return _Definitions(
        column[chosen],
        row[chosen],
        entries.data[own][chosen],
        other_row[chosen],
        multiplier[chosen],
    )


def _substitute(program: Program) -> _Reduction | None:
    """Remove free columns, each with the equation that defines it."""
    found = _definitions(program)
    if found is None:
        return None
    height = len(program.row_lower)
    defining, sides = program.matrix[found.row], program.row_lower[found.row]
    price = program.cost[found.column] / found.pivot
    subtracted = sparse.csr_array(
        (found.multiplier, (found.other_row, found.row)), (height, height)
    )
    shift = np.bincount(found.other_row, found.multiplier * sides, height)
    substituted = replace(
        program,
        cost=program.cost - price @ defining,
        matrix=((sparse.eye_array(height, format="csr") - subtracted) @ program.matrix).tocsr(),
        row_lower=program.row_lower - shift,
        row_upper=program.row_upper - shift,
        offset=program.offset + float(price @ sides),
    )
    kept_rows, kept = np.ones(height, dtype=bool), np.ones(len(program.cost), dtype=bool)
    kept_rows[found.row] = kept[found.column] = False

    def restore_values(kept_values: Array) -> Array:
        values = spread(kept_values, kept)
        values[found.column] = (sides - defining @ values) / found.pivot
        return values

    def restore_duals(kept_duals: Array, cost_share: float) -> Array:
        duals = spread(kept_duals, kept_rows)
        duals[found.row] = cost_share * price - found.multiplier * duals[found.other_row]
        return duals

    smaller = part_of(substituted, kept_rows, kept, np.zeros(len(kept)))
    return smaller, Postsolve(restore_values, restore_duals)
