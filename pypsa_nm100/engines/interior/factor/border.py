"""The border B, which couples a chain's rows to the arrow.

B has a column for each of the arrow's columns, and then one for each of its rows:

    B = [ A_sizes - A_chain * follows,   A_chain Θ A_spanning' ]

Only those that the chain touches are kept. The same formula, in the arrow's own rows, gives the
*corner*: entries that go straight into the arrow's system.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pypsa_nm100.engines.interior.form import LOWER, THETA, UPPER
from pypsa_nm100.engines.interior.kernels import Indices, Matrix, scalar_kernel
from pypsa_nm100.model.arrays import Array, Index

# The chain cancels most of the corner's diagonal. This share more is added, for the rounding error.
_CANCELLATION_ROUNDING = 1e-13


class _Terms(NamedTuple):
    """The terms of B. Each adds `factor` times one of the chain's weights to an entry."""

    row: Index
    column: Index
    weight: Index
    factor: Array


class Border:
    """The pattern of one chain's border, found once, and its values in this iteration.

    `by_column` is the chain's part of A: its `height` rows and then the arrow's, in its own columns
    and then the arrow's.

    Attributes
    ----------
    matrix
        B. Its columns come in the order in which time reaches them.
    used
        The place of each of those columns in the arrow.
    corner_places
        The row and the column of each of the corner's entries, on or below the diagonal.
    """

    def __init__(self, by_column: sparse.csc_array, height: int, size_of: Index) -> None:
        arrow_columns = by_column.shape[1] - size_of.shape[1]
        arrow_width = arrow_columns + by_column.shape[0] - height
        terms = _terms(by_column, height, size_of)

        # Terms of one entry are added up.
        place = terms.row.astype(np.int64) * arrow_width + terms.column
        order = np.argsort(place, kind="stable")
        is_first = np.diff(place[order], prepend=-1) > 0
        self._entry_of_term = (np.cumsum(is_first) - 1).astype(np.uint32)
        self._weight_of_term = terms.weight[order].astype(np.uint32)
        self._factor_of_term = terms.factor[order]
        row, column = terms.row[order[is_first]], terms.column[order[is_first]]
        self._values = np.zeros(len(column))
        start = np.searchsorted(row, np.arange(height + 1)).astype(np.uint32)
        count = int(start[-1])

        first_entry = np.full(arrow_width, count)
        np.minimum.at(first_entry, column[:count], np.arange(count))
        by_first_entry = np.argsort(first_entry, kind="stable")
        self.used: Index = by_first_entry[: np.count_nonzero(first_entry < count)]
        number_in_b = np.argsort(by_first_entry).astype(np.uint32)
        self.matrix = Matrix(start, number_in_b[column[:count]], self._values[:count])

        corner = np.array([row[count:] - height + arrow_columns, column[count:]], dtype=np.intp)
        is_lower = corner[0] >= corner[1]
        self.corner_places: Index = corner[:, is_lower]
        self._corner_entries = count + np.flatnonzero(is_lower)
        is_diagonal = self.corner_places[0] == self.corner_places[1]
        self._corner_factors = -(1 + _CANCELLATION_ROUNDING * is_diagonal)

    def update(self, weights: Array) -> Array:
        """Set the values of B from the chain's weights, and return those of the corner."""
        values = self._values
        values[:] = 0.0
        _add_terms(self._entry_of_term, self._weight_of_term, self._factor_of_term, weights, values)
        return np.asarray(self._corner_factors * values[self._corner_entries])


def _terms(by_column: sparse.csc_array, height: int, size_of: Index) -> _Terms:
    """Write B as a linear function of the weights: `follows` for each side, theta, and then a 1."""
    width = size_of.shape[1]
    own, of_arrow = by_column[:, :width], by_column[:, width:].tocoo()
    constant = np.full(of_arrow.nnz, (THETA + 1) * width)
    parts = [_Terms(of_arrow.row, of_arrow.col, constant, of_arrow.data)]

    column_of_entry = np.repeat(np.arange(width), np.diff(own.indptr))
    for side in (LOWER, UPPER):
        entries = np.flatnonzero(size_of[side, column_of_entry] >= 0)
        columns = column_of_entry[entries]
        follows = side * width + columns
        parts.append(
            _Terms(own.indices[entries], size_of[side, columns], follows, -own.data[entries])
        )

    # Each entry of a spanning row meets every entry of its column.
    spanning = own[height:].tocoo()
    met = own[:, spanning.col]
    entry = np.repeat(np.arange(spanning.nnz), np.diff(met.indptr))
    border_column = of_arrow.shape[1] + spanning.row[entry]
    theta = THETA * width + spanning.col[entry]
    parts.append(_Terms(met.indices, border_column, theta, met.data * spanning.data[entry]))
    return _Terms(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


@scalar_kernel
def _add_terms(entry: Indices, weight: Indices, factor: Array, weights: Array, out: Array) -> None:
    for p in range(len(entry)):
        out[entry[p]] += factor[p] * weights[weight[p]]
