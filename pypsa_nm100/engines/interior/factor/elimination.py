"""Eliminating one chain's rows from the Newton system, which leaves a share of the arrow's.

With M = A Θ A' + δ = L L' for the chain's rows, and its `border` B, the share is

    B' inv(M) B = Y'Y,   where Y = inv(L) B.

That is most of the work on a wide network. While the iterations are far from the optimum, a rough
Y'Y serves as well. It is a sum of squares over the rows of Y, of which few matter. So each row is
kept with a chance in proportion to its *leverage*, y inv(S) y' for the arrow's system S, and is
weighted by the inverse of that chance. See Spielman and Srivastava, SIAM J. Comput. 40 (2011) 1913.
"""

from __future__ import annotations

from enum import IntEnum
from functools import cache

import numpy as np
from scipy import sparse

from pypsa_nm100.engines.interior.factor.block_gram import BlockGram
from pypsa_nm100.engines.interior.factor.blocks import BlockFactor, linking_rows
from pypsa_nm100.engines.interior.factor.border import Border
from pypsa_nm100.engines.interior.factor.cholesky import SparseFactor
from pypsa_nm100.engines.interior.factor.sparse_gram import SparseGram
from pypsa_nm100.engines.interior.factor.work import Work
from pypsa_nm100.engines.interior.form import CONSTANT
from pypsa_nm100.engines.interior.kernels import Matrix, add_transposed, less_product, rows_of
from pypsa_nm100.engines.runtime.options import progress
from pypsa_nm100.model.arrays import Array, Index, Mask

# From this many linking rows in a step, dense blocks are faster than sparse loops.
_BLOCKS_FROM_ROWS = 16
# A row of Y is kept with a chance of some multiple of its leverage. A larger one saves steps of
# conjugate gradients, so it grows, within these limits, until about this share of the rows is kept.
_LEAST_OVERSAMPLING = 16
_MOST_OVERSAMPLING = 100
_KEPT_SHARE = 0.1
# The leverages add up to the border's width at most. As measured, the chances come to this share
# of that times the multiple, because other chains have a part in it, and no chance is above 1.
_CHANCE_SHARE = 0.3
# So many random vectors estimate the rows' leverage.
PROBES = 6
# An iteration solves with M about this often, and with a rough share, so many times more.
_SOLVES = 9
_ROUGH_SOLVES = 2


class Accuracy(IntEnum):
    """How a chain's share is found, from the fastest way to the finest."""

    SAMPLED_IN_SINGLE = 0
    SAMPLED = 1
    EXACT = 2


class Elimination:
    """The factor and the border of one chain.

    `by_column` is the chain's part of A, with its own rows and columns first. `rows` and `columns`
    are the same matrix and its transpose, for the loops.
    """

    def __init__(
        self,
        by_column: sparse.csc_array,
        rows: Matrix,
        columns: Matrix,
        row_step: Index,
        size_of: Index,
        may_use_blocks: bool = True,
    ) -> None:
        self._height, width = len(row_step), size_of.shape[1]
        self.border = border = Border(by_column, self._height, size_of)
        self._is_arrow_row = border.used >= by_column.shape[1] - width
        self._is_rough = False
        mean_chance = _CHANCE_SHARE * max(1, len(border.used)) / max(1, self._height)
        oversampling = np.clip(_KEPT_SHARE / mean_chance, _LEAST_OVERSAMPLING, _MOST_OVERSAMPLING)
        self._oversampling = float(oversampling)
        self._kept_share = min(1.0, self._oversampling * mean_chance)
        self._random = np.random.default_rng(0)  # so that results repeat

        own = by_column[: self._height, :width]
        is_linking = linking_rows(own, row_step) if may_use_blocks else None
        self._factor: SparseFactor | BlockFactor
        self._gram: SparseGram | BlockGram
        if is_linking is not None and _suits_blocks(row_step, is_linking):
            self._factor = BlockFactor(own.tocsr(), row_step, is_linking)
            self._gram = BlockGram(self._factor, border.matrix, len(border.used))
        else:
            self._factor = SparseFactor(rows, columns, self._height, width)
            self._gram = SparseGram(self._factor, border.matrix, len(border.used))

    @property
    def has_blocks(self) -> bool:
        """Whether it is factorised in dense blocks."""
        return isinstance(self._factor, BlockFactor)

    def seconds(self, accuracy: Accuracy) -> float:
        """Estimate its time in one iteration."""
        factor, gram = self._factor, self._gram
        to_solve = (factor.to_solve + Work(sparse=len(self.border.matrix.value))).seconds
        to_find_y, to_square_y = gram.to_find_y.seconds, gram.to_square_y.seconds
        solves = float(_SOLVES)
        if accuracy != Accuracy.EXACT:
            solves += _ROUGH_SOLVES + PROBES / 2 + self._is_arrow_row.sum()
            to_square_y *= self._kept_share
        if accuracy == Accuracy.SAMPLED_IN_SINGLE:
            to_find_y -= Work(dense=gram.to_find_y.dense / 2).seconds
        return factor.to_factorise.seconds + to_find_y + to_square_y + solves * to_solve

    @property
    def values(self) -> int:
        """How many numbers its factor and its share hold."""
        return self._factor.values + self._gram.values + len(self.border.used) ** 2

    def factorise(self, weights: Array, theta: Array, delta: Array) -> Array:
        """Factorise M, set B, and return the values of the border's corner."""
        self._factor.factorise(theta, delta)
        return self.border.update(weights)

    def share(self, accuracy: Accuracy, probes: Array | None) -> Array:
        """Return Y'Y, in its lower triangle. A rough one goes by the arrow's `probes`."""
        width = len(self.border.used)
        gram = np.zeros((width, width))
        self._is_rough = accuracy != Accuracy.EXACT
        if not width:
            return gram
        row_scale = self._sample(probes) if self._is_rough else np.ones(self._height)
        self._gram.add_to(gram, row_scale, is_single=accuracy == Accuracy.SAMPLED_IN_SINGLE)
        if self._is_rough:
            self._make_rows_exact(gram)
        return gram

    def pass_to_arrow(self, g: Array, work: Array, arrow_side: Array) -> None:
        """Add B' inv(M) g to the arrow's right side. `work` is left holding inv(M) g."""
        if len(self.border.used) or self._is_rough:
            arrow_side[self.border.used] += self._through_border(g, work)

    def respond_to(self, x: Array) -> Array:
        """Find the response inv(M) B x to a change x in the arrow, and return B' times that."""
        self._response = np.zeros(self._height)
        less_product(self._response, self.border.matrix, -x[self.border.used], self._response)
        return self._through_border(self._response, self._response)

    def add_response(self, length: float, is_first: bool) -> None:
        """Count so much of the last response as a part of that to the arrow's whole change."""
        self._response *= length
        if is_first:
            self._whole_response = self._response
        else:
            self._whole_response += self._response

    def solve(self, g: Array, arrow_change: Array, dy: Array) -> None:
        """Solve `M dy = g - B arrow_change`. `dy` comes as `pass_to_arrow` left its `work`."""
        if self._is_rough:
            dy[: self._height] -= self._whole_response
        else:
            less_product(g, self.border.matrix, arrow_change[self.border.used], dy)
            self._factor.solve(dy, dy)

    def _through_border(self, g: Array, work: Array) -> Array:
        self._factor.solve(g, work)
        passed = np.zeros(len(self.border.used))
        add_transposed(self.border.matrix, work, passed)
        return passed

    def _sample(self, probes: Array | None) -> Array:
        """Choose rows of Y, and return each row's scale, which is 0 if it was not chosen."""
        if probes is None:  # at a starting point all rows count about the same
            leverage = np.full(self._height, len(self.border.used) / self._height)
        else:
            leverage = self._leverage(probes)
        chance = np.minimum(self._oversampling * leverage, 1.0)
        is_chosen = self._random.random(self._height) < chance
        return np.where(is_chosen, 1 / np.sqrt(chance), 0.0)

    def _leverage(self, probes: Array) -> Array:
        """Estimate each row's leverage, as the mean square of Y times each probe."""
        zeros, work = np.zeros(self._height), np.empty(self._height)
        squares = np.zeros(self._height)
        for probe in probes:
            less_product(zeros, self.border.matrix, probe[self.border.used], work)
            self._factor.solve_forwards(work, work)
            squares += work * work
        return squares / len(probes)

    def _make_rows_exact(self, gram: Array) -> None:
        """Replace the entries of the arrow's rows, whose corner Y'Y must cancel exactly."""
        zeros, work = np.zeros(self._height), np.empty(self._height)
        for place in np.flatnonzero(self._is_arrow_row):
            minus_unit = np.zeros(len(gram))
            minus_unit[place] = -1.0
            less_product(zeros, self.border.matrix, minus_unit, work)
            gram[place] = gram[:, place] = self._through_border(work, work)


@cache
def load_blocks() -> None:
    """Compile the loops for dense blocks, or fetch them from the cache, on a made-up chain."""
    progress.info("Loading the loops for many stores, which the first run has to compile")
    # Two steps, whose rows share all their columns. The last column is a size.
    count = _BLOCKS_FROM_ROWS
    matrix = sparse.csr_array(np.ones((2 * count, count + 1)))
    row_step, size_of = np.repeat([0, 1], count), np.full((2, count), CONSTANT)
    by_column = matrix.tocsc()
    chain = Elimination(by_column, rows_of(matrix), rows_of(by_column), row_step, size_of)
    chain.factorise(np.ones(3 * count + 1), np.ones(count), np.ones(2 * count))
    for accuracy in (Accuracy.SAMPLED_IN_SINGLE, Accuracy.EXACT):
        chain.share(accuracy, probes=None)
    chain.respond_to(np.ones(1))


def _suits_blocks(row_step: Index, is_linking: Mask) -> bool:
    if not len(row_step):
        return False
    steps = row_step[-1] - row_step[0] + 1
    return bool(is_linking.sum() >= _BLOCKS_FROM_ROWS * steps)
