"""One chain of steps: its part of the point, and its part of each Newton system.

Chains meet only in the arrow, so each runs on a thread of its own. What a method returns for the arrow is
this chain's share of a sum. The first chain also holds the arrow's own costs, entries and bounds.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pypsa_nm100.engines.interior.form import CONSTANT, NO_BOUND, Stages, Unsuited
from pypsa_nm100.engines.interior.kernels import Matrix, add_transposed, less_product, residual
from pypsa_nm100.engines.interior.newton import bounds, cholesky
from pypsa_nm100.engines.interior.newton.border import Border
from pypsa_nm100.engines.interior.newton.bounds import Vector
from pypsa_nm100.engines.interior.newton.regularisation import Regularisation, weigh_rows
from pypsa_nm100.model.arrays import Array

_LONGEST_RUN = 512
_MOST_FILL = 400_000_000


def _arrays(matrix: Any) -> Matrix:
    return matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data


class Measures(NamedTuple):
    """One chain's share of what tells how good the point is.

    `sums` holds the products of slack and dual, the primal and dual objectives, the primal and dual
    residuals, and what the residuals are worth. The rest are the residuals of the arrow's columns
    and rows, each with the absolute sum of its terms.
    """

    sums: Array
    column_residuals: Array
    column_terms: Array
    row_residuals: Array
    row_terms: Array


class Chain:
    def __init__(self, stages: Stages, number: int) -> None:
        self.columns, self.rows = (
            slice(*starts[number : number + 2]) for starts in (stages.column_starts, stages.row_starts)
        )
        arrow, shared = slice(stages.column_starts[-1], None), slice(stages.row_starts[-1], None)
        self.arrow_width, self.height = len(stages.cost[arrow]), self.rows.stop - self.rows.start
        first, self.own_width = number == 0, self.columns.stop - self.columns.start
        # The arrow's own bounds ride on columns that are pinned at zero.
        pinned = np.arange(self.arrow_width * first)
        own = stages.arrow_of[:, arrow][:, pinned]
        self.slope = np.hstack([stages.slope[:, self.columns], (own == CONSTANT).astype(float)]).copy("C")
        self.limit = np.hstack([stages.limit[:, self.columns], stages.limit[:, arrow][:, pinned]]).copy("C")
        self.arrow_of = np.hstack([stages.arrow_of[:, self.columns], np.where(own == CONSTANT, pinned, NO_BOUND)])
        self.width = self.slope.shape[1]
        self.runs = _runs(self.arrow_of, np.append(stages.tile[self.columns], -1 - pinned))
        self.cost = np.concatenate([stages.cost[self.columns], np.zeros(len(pinned)), stages.cost[arrow] * first])
        self.sides = np.append(stages.sides[self.rows], stages.sides[shared] * first)
        rows, spanning = stages.matrix[self.rows], stages.matrix[shared]
        gap = sparse.csr_array((self.height, len(pinned)))
        matrix = sparse.block_array(
            [
                [rows[:, self.columns], gap, rows[:, arrow]],
                [spanning[:, self.columns], None, spanning[:, arrow] * first],
            ],
            format="csr",
        )
        matrix.sort_indices()
        self._by_row, self._by_column = _arrays(matrix), _arrays(columns := matrix.tocsc())
        ptr, index, value = self._by_column
        self._step_columns, self._arrow_columns = (
            (ptr[: self.width + 1], index, value),
            (ptr[self.width :], index, value),
        )
        self._analyse()
        self.border = Border(columns, self.height, self.arrow_of, self._factor)

    def _analyse(self) -> None:
        room, count, ptr = 8 * self.height + 1000, -1, np.zeros(self.height + 1, dtype=np.uint32)
        while count < 0:
            if room > _MOST_FILL:
                raise Unsuited("its steps are too wide")
            found, work = np.empty(room, dtype=np.uint32), np.full((4, self.height), -1)
            count = cholesky.find_pattern(self._by_row, self._by_column, self.width, work, ptr, found)
            room *= 4
        self._factor, self._pivot = (ptr, found[:count].copy(), np.zeros(count)), np.ones(self.height)
        self.work = float(np.diff(ptr)[found[:count]].sum())

    def begin(self, x: Array, arrow: Array, slack: Array, z: Array) -> None:
        """Claim the memory, and take the starting point."""
        width, bounded = self.width, self.arrow_of != NO_BOUND

        def vector() -> Vector:
            return Vector(
                np.zeros(len(self.cost)), np.zeros(len(self.sides)), np.zeros((2, width)), np.zeros((2, width))
            )

        self.point = Vector(
            np.append(x, arrow),
            np.zeros(len(self.sides)),
            np.where(bounded, slack, 1.0).copy("C"),
            (z * bounded).copy("C"),
        )
        self.direction, self._trial = vector(), vector()
        self._flat_weights = np.ones(3 * width + 1)
        self._weights = self._flat_weights[:-1].reshape(3, width)
        self._dual_left, self._priced, self._force = np.zeros(len(self.cost)), np.zeros(width), np.zeros(width)
        self._primal_left, self._left, self._solved = np.zeros((3, len(self.sides)))
        self._row_terms, self._column_terms = np.zeros(len(self.sides)), np.zeros(len(self.cost))
        self._lags, self._shifts = np.zeros((2, width)), np.zeros(self.height)
        self._zeros = np.zeros(max(width, self.height))

    def measure(self, regularisation: Regularisation) -> Measures:
        """Find the residuals and the weights at the present point."""
        point, first, height, width = self.point, self.direction, self.height, self.width
        residual(self.sides, self._by_row, point.x, self._primal_left, self._row_terms)
        residual(self.cost, self._by_column, point.y, self._dual_left, self._column_terms)
        off_rows, rows_worth = weigh_rows(regularisation, self._primal_left, self._row_terms, point.y, self._shifts)
        self._schur = np.zeros((self.border.width,) * 2)
        first.x[:], first.y[:] = 0.0, 0.0
        products, objective, off_bounds, off_duals, duals_worth = bounds.weigh(
            self.runs,
            self.slope,
            self.limit,
            point,
            regularisation,
            self._dual_left,
            self._column_terms,
            self._weights,
            self._lags,
            self._schur,
            first,
            self._force,
        )
        objectives = [self.cost @ point.x, self.sides @ point.y + objective]
        return Measures(
            np.array([products, *objectives, off_bounds + off_rows, off_duals, rows_worth + duals_worth]),
            self._dual_left[width:],
            self._column_terms[width:],
            self._primal_left[height:],
            self._row_terms[height:],
        )

    def factorise(self) -> tuple[Array, Array]:
        """This chain's share of the arrow's system, and the part of its diagonal that the rest may cancel."""
        self._solved[:] = 0.0
        cholesky.factorise(
            self._by_row, self._by_column, self._weights[2], self._shifts, self._factor, self._pivot, self._solved
        )
        return self._schur, self.border.eliminate(self._flat_weights, self._factor, self._pivot, self._schur)

    def aim(self, mode: int, target: float, primal_step: float, dual_step: float) -> Array:
        """The first half of a solve. Returns the right side for the arrow.

        Each solve starts from the direction so far, and takes in what that leaves of the residuals.
        """
        base, new, width = self.direction, self._trial, self.width
        right = np.zeros(self.border.width)
        less_product(self._dual_left[width:], self._arrow_columns, base.y, right)
        right *= -1
        bounds.aim(
            self.runs,
            self.slope,
            self.point,
            self._weights,
            base,
            new,
            mode,
            target,
            primal_step,
            dual_step,
            self._force,
            right,
        )
        new.x[width:] = base.x[width:]
        less_product(self._primal_left, self._by_row, new.x, self._left)
        if self.border.width:
            right[self.arrow_width :] = -self._left[self.height :]
            cholesky.solve(self._factor, self._pivot, self._left, self._solved)
            add_transposed(self.border.matrix, self._solved, right)
        return right

    def follow(self, arrow: Array) -> Array:
        """The second half, given the arrow's change. Returns what `bounds.follow` does."""
        base, new, change = self.direction, self._trial, self._solved
        less_product(self._left, self.border.matrix, arrow, self._left)
        cholesky.solve(self._factor, self._pivot, self._left, change)
        change[self.height :] = arrow[self.arrow_width :]
        np.add(base.y, change, out=new.y)
        new.x[self.width :] += arrow[: self.arrow_width]
        less_product(self._zeros, self._step_columns, change, self._priced)
        return np.array(
            bounds.follow(self.runs, self.point, self._weights, self._lags, base, new, self._force, self._priced, arrow)
        )

    def aim_at_rows(self, x: Array, arrow: Array) -> Array:
        """The first half of a solve for the least move from `x` that meets the rows."""
        self._moved = np.concatenate([x, np.zeros(self.width - self.own_width), arrow])
        less_product(self.sides, self._by_row, self._moved, self._left)
        right = np.zeros(self.border.width)
        right[self.arrow_width :] = -self._left[self.height :]
        cholesky.solve(self._factor, self._pivot, self._left, self._solved)
        add_transposed(self.border.matrix, self._solved, right)
        return right

    def move_to_rows(self, arrow: Array) -> Array:
        """The second half, given the arrow's change. Returns the chain's new x."""
        change, own = self._solved, slice(self.own_width)
        less_product(self._left, self.border.matrix, arrow, self._left)
        cholesky.solve(self._factor, self._pivot, self._left, change)
        change[self.height :] = arrow[self.arrow_width :]
        less_product(self._zeros, self._step_columns, change, self._priced)
        sizes = np.append(arrow, [0.0, 0.0])[self.arrow_of[:, own]]
        follows = (self._weights[:2, own] * sizes).sum(axis=0)
        return np.asarray(self._moved[own] - follows - self._weights[2, own] * self._priced[own])

    def accept(self) -> None:
        self.direction, self._trial = self._trial, self.direction

    def advance(self, primal_step: float, dual_step: float, floor: float) -> None:
        steps, floors = (primal_step, dual_step) * 2, (0.0, 0.0, floor, floor)
        for values, step, change, least in zip(self.point, steps, self.direction, floors, strict=True):
            bounds.advance(values.ravel(), step, change.ravel(), least)


def _runs(arrow_of: Any, tile: Any) -> Any:
    keys = np.vstack([arrow_of, tile, np.arange(len(tile)) // _LONGEST_RUN])
    starts = np.flatnonzero(np.diff(keys, axis=1, prepend=NO_BOUND - 1).any(axis=0))
    return np.array(
        [starts, np.append(starts[1:], len(tile))[: len(starts)], *arrow_of[:, starts], tile[starts] < 0]
    ).T.copy()
