"""One chain of steps: its part of the point, and its part of the Newton system in `iterate`.

Chains meet only in the arrow, so each runs on a thread of its own. What a method returns for the
arrow is this chain's share of a sum over all chains. Each solve has two halves, with the arrow's
own system solved between them:

    reduce_to_arrow:   g = r_b - A dx, with dx as it would be if y and the arrow stayed
                       add B' inv(L L') g to the arrow's right side
    substitute_back:   L L' dy = g - B (the arrow's change), and from that dx, ds and dz

The first chain also holds the arrow's own costs, entries and bounds. To treat those bounds like
all others, it has a *carrier* for each of the arrow's columns: a column that is held at zero, and
whose bounds follow that size.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pypsa_nm100.engines.interior.factor.elimination import Elimination
from pypsa_nm100.engines.interior.form import (
    CONSTANT,
    LOWER,
    NO_BOUND,
    THETA,
    UPPER,
    Stages,
    of_each_size,
)
from pypsa_nm100.engines.interior.kernels import less_product, residual, rows_of
from pypsa_nm100.engines.interior.newton import bounds
from pypsa_nm100.engines.interior.newton.bounds import RUN_SIZE, Vector
from pypsa_nm100.engines.interior.newton.lengths import Falls, Move
from pypsa_nm100.engines.interior.newton.regularisation import Regularisation, regularise_rows
from pypsa_nm100.model.arrays import Array, Index

# The loops go over each run several times, so it should stay in the fastest cache.
_LONGEST_RUN = 512


class Measures(NamedTuple):
    """One chain's share of what tells how good the point is.

    The residuals are absolute sums, and `residual_worth` weighs each by its price or value. The
    arrays are for the arrow's columns and rows: the residuals, and their terms' absolute sums.
    """

    complementarity: float
    primal_objective: float
    dual_objective: float
    primal_residual: float
    dual_residual: float
    residual_worth: float
    r_c: Array
    column_magnitude: Array
    r_b: Array
    row_magnitude: Array


class Chain:
    """Chain `number` of the stages.

    Its columns are `own_width` of its own, then any carriers up to `width`, then the arrow's. Its
    rows are `height` of its own, then the arrow's.
    """

    def __init__(self, stages: Stages, number: int, may_use_blocks: bool = True) -> None:
        self.columns = slice(stages.column_starts[number], stages.column_starts[number + 1])
        rows = slice(stages.row_starts[number], stages.row_starts[number + 1])
        arrow, spanning = slice(stages.arrow_start, None), slice(stages.row_starts[-1], None)
        self.arrow_width = len(stages.cost) - stages.arrow_start
        self.own_width = self.columns.stop - self.columns.start
        self.height = rows.stop - rows.start
        arrow_share = 1.0 if number == 0 else 0.0
        carriers = np.arange(self.arrow_width if number == 0 else 0)
        self.width = self.own_width + len(carriers)

        is_bounded = stages.size_of[:, arrow][:, carriers] == CONSTANT
        carried_sizes = np.where(is_bounded, carriers, NO_BOUND).astype(np.int32)
        carried_limits = stages.limit[:, arrow][:, carriers]
        self.size_of = np.hstack([stages.size_of[:, self.columns], carried_sizes])
        self.slope = np.hstack([stages.slope[:, self.columns], is_bounded.astype(float)]).copy("C")
        self.limit = np.hstack([stages.limit[:, self.columns], carried_limits]).copy("C")
        self._runs = _runs(self.size_of, np.append(stages.tile[self.columns], -1 - carriers))

        own_cost, arrow_cost = stages.cost[self.columns], arrow_share * stages.cost[arrow]
        self._c = np.concatenate([own_cost, np.zeros(len(carriers)), arrow_cost])
        self._b = np.append(stages.right_side[rows], arrow_share * stages.right_side[spanning])
        own_rows, arrow_rows = stages.matrix[rows], stages.matrix[spanning]
        for_carriers = sparse.csr_array((self.height, len(carriers)))
        blocks = [
            [own_rows[:, self.columns], for_carriers, own_rows[:, arrow]],
            [arrow_rows[:, self.columns], None, arrow_share * arrow_rows[:, arrow]],
        ]
        matrix = sparse.block_array(blocks, format="csr")
        matrix.sort_indices()
        by_column = matrix.tocsc()
        self._a, self._a_transposed = rows_of(matrix), rows_of(by_column)
        start = self._a_transposed.start
        self._own_transposed = self._a_transposed._replace(start=start[: self.width + 1])
        self._arrow_transposed = self._a_transposed._replace(start=start[self.width :])

        self.elimination = Elimination(
            by_column,
            self._a,
            self._a_transposed,
            stages.row_step[rows],
            self.size_of,
            may_use_blocks,
        )
        # The runs give curvature to their lower size, to their upper size, and between the two.
        lower, upper = self._runs[:, RUN_SIZE + LOWER], self._runs[:, RUN_SIZE + UPPER]
        later = np.column_stack([lower, upper, np.maximum(lower, upper)])
        earlier = np.column_stack([lower, upper, np.minimum(lower, upper)])
        self._has_curvature = earlier >= 0
        self._curvature_times = np.ones(later.shape)
        self._curvature_times[lower == upper, 2] = 2.0  # both of its places are on the diagonal
        of_runs = np.array([later[self._has_curvature], earlier[self._has_curvature]])
        self.entry_places = np.hstack([of_runs, self.elimination.border.corner_places])
        self._unknowns = self.arrow_width + len(self._b) - self.height

    def begin(self, x: Array, arrow_x: Array, s: Array, z: Array) -> None:
        """Take the starting point, and claim all the memory that the iterations need."""
        columns, rows, width = len(self._c), len(self._b), self.width
        is_bounded = self.size_of != NO_BOUND
        self.point = Vector(
            x=np.append(x, arrow_x),
            y=np.zeros(rows),
            s=np.where(is_bounded, s, 1.0).copy("C"),
            z=np.where(is_bounded, z, 0.0).copy("C"),
        )
        self._direction, self._trial = self._zero_vector(), self._zero_vector()
        # The border takes the weights as one array, with a 1 at its end.
        self._flat_weights = np.ones(3 * width + 1)
        self._weights = self._flat_weights[:-1].reshape(3, width)
        self._lag = np.zeros((2, width))
        self._curvature = np.zeros(self._has_curvature.shape)
        self._delta = np.zeros(self.height)
        self._r_c, self._column_magnitude = np.zeros(columns), np.zeros(columns)
        self._r_b, self._row_magnitude = np.zeros(rows), np.zeros(rows)
        self._force, self._by_dy = np.zeros(width), np.zeros(width)
        self._g, self._dy = np.zeros(rows), np.zeros(rows)
        self._zeros = np.zeros(width)

    def measure(self, regularisation: Regularisation) -> Measures:
        """Find the residuals at the present point, and eliminate the bounds there."""
        point = self.point
        residual(self._b, self._a, point.x, self._r_b, self._row_magnitude)
        residual(self._c, self._a_transposed, point.y, self._r_c, self._column_magnitude)
        row_residual, rows_worth = regularise_rows(
            regularisation, self._r_b, self._row_magnitude, point.y, self._delta
        )
        self._direction.x[:] = 0.0
        self._direction.y[:] = 0.0
        complementarity, of_bounds, bound_residual, dual_residual, columns_worth = bounds.eliminate(
            self._runs,
            self.slope,
            self.limit,
            point,
            regularisation,
            self._r_c,
            self._column_magnitude,
            self._weights,
            self._lag,
            self._curvature,
            self._direction,
            self._force,
        )
        return Measures(
            complementarity=complementarity,
            primal_objective=float(self._c @ point.x),
            dual_objective=float(self._b @ point.y) + of_bounds,
            primal_residual=bound_residual + row_residual,
            dual_residual=dual_residual,
            residual_worth=rows_worth + columns_worth,
            r_c=self._r_c[self.width :],
            column_magnitude=self._column_magnitude[self.width :],
            r_b=self._r_b[self.height :],
            row_magnitude=self._row_magnitude[self.height :],
        )

    def factorise(self) -> Array:
        """Factorise its rows, and return the values at its `entry_places` in the arrow's system."""
        corner = self.elimination.factorise(self._flat_weights, self._weights[THETA], self._delta)
        curvature = self._curvature_times * self._curvature
        return np.append(curvature[self._has_curvature], corner)

    def reduce_to_arrow(
        self, aim: int, target: float, primal_step: float, dual_step: float
    ) -> Array:
        """Do the first half of a solve, and return its share of the arrow's right side.

        Each solve starts from the direction so far, and takes in what that leaves of the residuals.
        """
        base, new = self._direction, self._trial
        arrow_side = np.zeros(self._unknowns)
        less_product(self._r_c[self.width :], self._arrow_transposed, base.y, arrow_side)
        arrow_side *= -1
        bounds.reduce_right_side(
            self._runs,
            self.slope,
            self.point,
            self._weights,
            base,
            new,
            aim,
            target,
            primal_step,
            dual_step,
            self._force,
            arrow_side,
        )
        new.x[self.width :] = base.x[self.width :]
        less_product(self._r_b, self._a, new.x, self._g)
        self._add_rows_to(arrow_side)
        return arrow_side

    def substitute_back(self, arrow_change: Array) -> Falls:
        """Do the second half, which completes a trial direction."""
        base, new = self._direction, self._trial
        self._solve_for_dy(arrow_change)
        np.add(base.y, self._dy, out=new.y)
        new.x[self.width :] += arrow_change[: self.arrow_width]
        found = bounds.substitute_back(
            self._runs,
            self.point,
            self._weights,
            self._lag,
            base,
            new,
            self._force,
            self._by_dy,
            arrow_change,
        )
        return Falls(*found)

    def accept(self) -> None:
        """Make the trial direction the direction."""
        self._direction, self._trial = self._trial, self._direction

    def advance(self, move: Move) -> None:
        """Move the point along the direction."""
        point, direction = self.point, self._direction
        bounds.advance(point.x, move.primal, direction.x, 0.0)
        bounds.advance(point.y, move.dual, direction.y, 0.0)
        bounds.advance(point.s.ravel(), move.primal, direction.s.ravel(), move.kept_share)
        bounds.advance(point.z.ravel(), move.dual, direction.z.ravel(), move.kept_share)

    def begin_projection(self, x: Array, arrow_x: Array) -> Array:
        """Do the first half of a solve for the least move from `x` that meets the rows."""
        carriers = np.zeros(self.width - self.own_width)
        all_x = np.concatenate([x, carriers, arrow_x])
        residual(self._b, self._a, all_x, self._g, np.zeros(len(self._b)))
        arrow_side = np.zeros(self._unknowns)
        self._add_rows_to(arrow_side)
        return arrow_side

    def end_projection(self, x: Array, arrow_change: Array) -> Array:
        """Do the second half, and return the moved `x`."""
        self._solve_for_dy(arrow_change)
        own = slice(self.own_width)
        growth = of_each_size(arrow_change, self.size_of[:, own])
        with_sizes = (self._weights[:THETA, own] * growth).sum(axis=0)
        return np.asarray(x - with_sizes - self._weights[THETA, own] * self._by_dy[own])

    def _add_rows_to(self, arrow_side: Array) -> None:
        """Pass the rows' residuals g on to the arrow."""
        arrow_side[self.arrow_width :] = -self._g[self.height :]
        self.elimination.pass_to_arrow(self._g, self._dy, arrow_side)

    def _solve_for_dy(self, arrow_change: Array) -> None:
        """Set `_dy`, and `_by_dy` to minus A' dy."""
        self.elimination.solve(self._g, arrow_change, self._dy)
        self._dy[self.height :] = arrow_change[self.arrow_width :]
        less_product(self._zeros, self._own_transposed, self._dy, self._by_dy)

    def _zero_vector(self) -> Vector:
        x, y = np.zeros(len(self._c)), np.zeros(len(self._b))
        return Vector(x, y, np.zeros((2, self.width)), np.zeros((2, self.width)))


def _runs(size_of: Index, tile: Index) -> Index:
    """Group neighbouring columns with the same sizes and tile, with the fields in `bounds`.

    Each carrier has a negative tile of its own.
    """
    keys = np.vstack([size_of, tile, np.arange(len(tile)) // _LONGEST_RUN])
    begins_a_run = np.ones(len(tile), dtype=bool)
    begins_a_run[1:] = np.diff(keys, axis=1).any(axis=0)
    edges = np.append(np.flatnonzero(begins_a_run), len(tile))
    begin, end = edges[:-1], edges[1:]
    columns = [begin, end, size_of[LOWER, begin], size_of[UPPER, begin], tile[begin] < 0]
    return np.column_stack(columns)
