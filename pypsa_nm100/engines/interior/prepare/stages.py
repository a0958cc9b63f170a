"""Bring a presolved program into the `form` of the iterations, and take their solution back.

`form` explains the chains, the arrow and the tiles.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pypsa_nm100.engines.interior.form import CONSTANT, NO_BOUND, Stages
from pypsa_nm100.engines.interior.prepare import ordering, scaling
from pypsa_nm100.engines.interior.prepare.chains import Chains, cut_into_chains
from pypsa_nm100.engines.interior.prepare.variable_bounds import VariableBounds
from pypsa_nm100.engines.lp.program import NO_STEP, Program
from pypsa_nm100.model.arrays import Array, Index, Mask

# After scaling back, a value within this share of its bound was on it.
_ON_BOUND_SHARE = 1e-15


class _Equations(NamedTuple):
    """Rows as `matrix @ x = right_side`, each divided by its `norm`.

    Each of `slack_rows` was an inequality, and has a further column between its `slack_limits`.
    """

    matrix: sparse.csr_array
    right_side: Array
    norm: Array
    slack_rows: Index
    slack_limits: Array


class _Bounds(NamedTuple):
    """The columns' bounds, as `Stages` has them."""

    slope: Array
    limit: Array
    size_of: Index


class Staging:
    """Turns a program into `stages`, and their values and duals back into the program's.

    It does not keep the program, whose memory the iterations can then use.
    """

    def __init__(self, program: Program, most_threads: int) -> None:
        assert program.family is not None
        self._lower, self._upper = program.lower, program.upper
        self._height = len(program.row_lower)
        chains = cut_into_chains(program, most_threads)
        bounds = VariableBounds(program, chains)
        self._sources = bounds.sources()
        rows = np.flatnonzero(bounds.is_row)
        matrix, row_step = program.matrix[rows], chains.row_step[rows]

        value_unit, scale = scaling.value_scales(program, matrix, chains, bounds)
        self._scale = scale
        matrix.data = matrix.data * scale[matrix.indices]
        lower, upper = program.row_lower[rows], program.row_upper[rows]
        is_equation = (lower == upper) | np.isin(rows, bounds.equations)
        equations = _with_slacks(matrix, lower, upper, is_equation)
        # An inequality on a state at a cut goes back into a chain, where its slack is its pivot.
        row_step = np.where((row_step == NO_STEP) & ~is_equation, chains.cut_step[rows], row_step)

        # The program's columns, scaled, and then the slacks.
        step = np.append(chains.column_step, row_step[equations.slack_rows])
        cost = np.append(program.cost * scale, np.zeros(len(equations.slack_rows)))
        slope, limit, size_of = _scaled_bounds(bounds, scale, equations.slack_limits, step)
        cost_unit = scaling.cost_unit(cost, step, chains.steps)

        tile = ordering.tiles(chains, len(rows), step)
        self._columns = columns = ordering.column_order(tile, size_of, step)
        order = ordering.row_order(
            equations.matrix, step, row_step, program.family[rows], chains.links_steps[rows]
        )
        self._rows, self._norm = rows[order], equations.norm[order]
        self.stages = Stages(
            cost=cost[columns] / cost_unit,
            matrix=_permuted(equations.matrix, order, columns),
            right_side=equations.right_side[order] / value_unit,
            slope=slope.take(columns, axis=1),
            limit=limit.take(columns, axis=1) / value_unit,
            size_of=size_of.take(columns, axis=1),
            tile=tile[columns],
            column_starts=_chain_starts(chains, step),
            row_starts=_chain_starts(chains, row_step),
            row_step=row_step[order],
            thread_starts=chains.thread_starts,
            steps=chains.steps,
            value_unit=value_unit,
            cost_unit=cost_unit,
            offset=program.offset / (value_unit * cost_unit),
        )

    def values(self, x: Array) -> Array:
        """Return the program's values, from those of the stages."""
        values = np.empty(len(x))
        values[self._columns] = x * self.stages.value_unit
        values = values[: len(self._scale)] * self._scale
        for bound in (self._lower, self._upper):
            np.copyto(
                values, bound, where=np.abs(values - bound) <= _ON_BOUND_SHARE * np.abs(values)
            )
        return values

    def duals(self, y: Array, z: Array) -> Array:
        """Return the program's row duals, from those of the stages' rows and bounds."""
        bound_duals = np.empty(z.shape)
        bound_duals[:, self._columns] = z * self.stages.cost_unit
        duals = np.zeros(self._height)
        duals[self._rows] = y * self.stages.cost_unit / self._norm
        self._sources.restore_duals(duals, bound_duals[:, : len(self._scale)] / self._scale)
        return duals


def _with_slacks(
    matrix: sparse.csr_array, lower: Array, upper: Array, is_equation: Mask
) -> _Equations:
    """Make each inequality an equation with a slack, and divide each row by its length.

    Then even a long row's slack is of the usual size.
    """
    height, slack_rows = len(lower), np.flatnonzero(~is_equation)
    squares = sparse.csr_array((matrix.data**2, matrix.indices, matrix.indptr), matrix.shape)
    norm = np.sqrt(squares @ np.ones(matrix.shape[1])).clip(1e-100)  # a row may be empty
    right_side = np.where(np.isfinite(lower), lower, upper) / norm
    right_side[slack_rows] = 0.0
    places = np.array([slack_rows, np.arange(len(slack_rows))], dtype=matrix.indices.dtype)
    slacks = sparse.csr_array((-norm[slack_rows], places), (height, len(slack_rows)))
    matrix = sparse.hstack([matrix, slacks], format="csr")
    matrix.data /= np.repeat(norm, np.diff(matrix.indptr))
    slack_limits = np.array([lower[slack_rows], upper[slack_rows]]) / norm[slack_rows]
    return _Equations(matrix, right_side, norm, slack_rows, slack_limits)


def _scaled_bounds(
    bounds: VariableBounds, scale: Array, slack_limits: Array, step: Index
) -> _Bounds:
    """Give the bounds of the scaled columns, and then those of the slacks."""
    of_slacks = np.where(np.isinf(slack_limits), NO_BOUND, CONSTANT)
    size_column = np.hstack([bounds.size, of_slacks])
    limit = np.hstack([bounds.limit / scale, slack_limits])
    limit[size_column == NO_BOUND] = 0.0
    # A bound with no size has a slope of 0, so the scale of any column will do for it.
    own_slope = bounds.slope * scale[bounds.size.clip(0)] / scale
    slope = np.hstack([own_slope, np.zeros_like(slack_limits)])
    place_in_arrow = np.cumsum(step == NO_STEP) - 1
    follows_a_size = size_column >= 0
    size_column[follows_a_size] = place_in_arrow[size_column[follows_a_size]]
    return _Bounds(slope, limit, size_of=size_column.astype(np.int32))


def _permuted(matrix: sparse.csr_array, rows: Index, columns: Index) -> sparse.csr_array:
    """Return `matrix[rows][:, columns]`. SciPy is slower, since it allows repeated columns."""
    matrix = matrix[rows]
    place = np.empty(len(columns), dtype=matrix.indices.dtype)
    place[columns] = np.arange(len(columns))
    matrix = sparse.csr_array((matrix.data, place[matrix.indices], matrix.indptr), matrix.shape)
    matrix.sort_indices()
    return matrix


def _chain_starts(chains: Chains, step: Index) -> Index:
    """Count the columns or rows, with these steps, that come before each chain and the arrow."""
    in_each_step = np.bincount(step[step != NO_STEP], minlength=chains.steps)
    return np.asarray(np.append(0, np.cumsum(in_each_step))[chains.edges])
