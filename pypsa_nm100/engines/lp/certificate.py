"""Proofs about a linear program, checked on the program as it was given.

Nothing here is shared with the methods that find the answers. No tolerance is taken from the
program's costs or bounds, so no number that a user gives can loosen one. There are only two:
`ROW_TOLERANCE`, and the rounding error of each sum.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pypsa_nm100.engines.lp.program import Program, absolute
from pypsa_nm100.model.arrays import Array, Index
from pypsa_nm100.model.solution import relative_gap

# How far a row may be broken, in its own unit. It is HiGHS's default, so both give one verdict.
ROW_TOLERANCE = 1e-7
# An optimum is proven once its cost is within this share of the bound.
PROVEN_GAP = 1e-7
# The roundings that a number has been through before it is added to a sum.
_ROUNDINGS_BEFORE = 32
# Rows with more terms are summed in pairs. Added one by one, equal terms all round the same way.
_MOST_TERMS_IN_TURN = 500


def rounding_share(term_counts: Index) -> Array:
    """Return the error that a sum of so many terms may have, as a share of their absolute sum."""
    return np.asarray(np.finfo(float).eps * (_ROUNDINGS_BEFORE + np.sqrt(term_counts)))


def proves_optimal(objective: float, bound: float) -> bool:
    """Tell whether the two agree. A cost below the bound was bought by breaking rows a little."""
    return max(relative_gap(objective, bound), relative_gap(bound, objective)) <= PROVEN_GAP


class Certifier:
    """Checks values and duals against one program."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._magnitudes = absolute(program.matrix)
        row_counts = np.diff(program.matrix.indptr)
        column_counts = np.bincount(program.matrix.indices, minlength=len(program.cost))
        self._row_rounding = rounding_share(row_counts)
        self._column_rounding = rounding_share(column_counts)
        self._is_bound = row_counts == 1
        self._long_rows = np.flatnonzero(row_counts > _MOST_TERMS_IN_TURN)
        self._lower, self._upper = program.column_bounds

    def is_feasible(self, values: Array) -> bool:
        """Tell whether every row and bound holds."""
        program = self._program
        rows = self.row_sums(values)
        row_excess = np.maximum(program.row_lower - rows, rows - program.row_upper)
        bound_excess = np.maximum(program.lower - values, values - program.upper)
        rows_hold = (row_excess <= self.row_tolerances(values)).all()
        return bool(rows_hold and (bound_excess <= ROW_TOLERANCE).all())

    def row_sums(self, values: Array) -> Array:
        """Return `matrix @ values`, with no more error than `rounding_share` allows."""
        matrix = self._program.matrix
        sums = np.asarray(matrix @ values)
        for row in self._long_rows:
            entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
            sums[row] = np.sum(matrix.data[entries] * values[matrix.indices[entries]])
        return sums

    def row_tolerances(self, values: Array) -> Array:
        """Return how far each row may be off at these values."""
        return np.asarray(ROW_TOLERANCE + self._row_rounding * (self._magnitudes @ np.abs(values)))

    def lower_bound(self, values: Array, duals: Array) -> float:
        """Return a cost that no feasible point is below, from any duals. It may be minus infinity.

        This is weak duality: the cost of `values`, less what each reduced cost and each dual could
        still gain over the whole room between its value and the bound on which it presses.
        """
        return self._bound(self._program, values, duals)

    def proves_infeasible(self, ray: Array) -> bool:
        """Tell whether these multiples of the rows add up to a row that no values can meet.

        This is Farkas's lemma. No values may even come within the tolerance of that row.
        """
        nothing = np.zeros(len(self._program.cost))
        ray = self._usable(ray)
        # With no costs every feasible point costs 0, so a bound above 0 leaves none.
        bound = self._bound(replace(self._program, cost=nothing, offset=0.0), nothing, ray)
        return bound > ROW_TOLERANCE * float(np.abs(ray).sum())

    def _usable(self, duals: Array) -> Array:
        """Zero the duals that press on no side, and those of rows that are counted as bounds."""
        sides = np.where(duals > 0, self._program.row_lower, self._program.row_upper)
        return np.where(np.isfinite(sides) & ~self._is_bound, duals, 0.0)

    def _bound(self, program: Program, values: Array, duals: Array) -> float:
        duals = self._usable(duals)
        reduced = program.cost - duals @ program.matrix
        terms = np.abs(program.cost) + np.abs(duals) @ self._magnitudes
        reduced[np.abs(reduced) <= self._column_rounding * terms] = 0.0
        del terms  # on a large program, this is when the most memory is in use
        by_columns = _gains(reduced, values, self._lower, self._upper)
        by_rows = _gains(duals, self.row_sums(values), program.row_lower, program.row_upper)
        magnitude = np.abs(by_columns).sum() + np.abs(by_rows).sum()
        rounding = _ROUNDINGS_BEFORE * np.finfo(float).eps * magnitude
        bound = float(program.objective(values) - (by_columns.sum() + by_rows.sum()) - rounding)
        return bound if math.isfinite(bound) else -math.inf


def _gains(multipliers: Array, at: Array, lower: Array, upper: Array) -> Array:
    """Return what each multiplier would gain by a move to the bound on which it presses."""
    room = at - np.where(multipliers > 0, lower, upper)
    return np.multiply(multipliers, room, out=np.zeros(len(at)), where=multipliers != 0)
