"""From the iterations' row duals y to duals that prove a lower bound.

The certificate charges each reduced cost, c - A'y, for all the room between its column and the
bound on which it presses. If there is no such bound, or only a distant one, even 1e-12 is too
much. Here y is moved until those reduced costs are gone.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsmr

from pypsa_nm100.engines.interior.form import LOWER, NO_BOUND, UPPER, Stages
from pypsa_nm100.engines.interior.kernels import scalar_kernel
from pypsa_nm100.model.arrays import Array, Index, Mask

# A bound this many times a column's own size away is distant. A nearer one is simply charged.
_DISTANT = 100.0
# Shrinking y by a share loses about that share of the bound, so it is only for small shares.
_MOST_SHRINK = 1e-8
# Each shrinking loses a little more of the bound.
_MOST_SHRINKS = 3
_MOST_ROUNDS = 12
_MOST_LSMR_ITERATIONS = 300
_LSMR_TOLERANCE = 1e-10
# A reduced cost below this share of its terms is rounding error. The certificate allows more.
_REDUCED_COST_ROUNDING = 8 * np.finfo(float).eps
# A dual that one correction cancels to this share of itself was meant to be zero.
_CANCELLED = 1e-6


class Duals(NamedTuple):
    """`y` for the rows, and `z` for the lower and the upper bounds."""

    y: Array
    z: Array


class _Reduced(NamedTuple):
    """Each column's reduced cost, and the duals of the bounds that take it up."""

    cost: Array
    z: Array


def mended(stages: Stages, cost: Array, x: Array, y: Array, allowed_charge: float) -> Duals:
    """Find duals near `y` whose reduced costs on distant bounds are charged `allowed_charge`."""
    must_be_zero, shrinks = np.zeros(len(cost), dtype=bool), 0
    for _ in range(_MOST_ROUNDS):
        reduced = _reduced(stages, cost, y)
        charges = _charges(stages.size_of, stages.limit, x, reduced.cost)
        if charges.sum() <= allowed_charge:
            return Duals(y, reduced.z)
        is_wrong = charges > allowed_charge / np.count_nonzero(charges)
        # Shrinking y by a share moves each reduced cost that share of the way to its cost.
        shares = np.zeros(len(cost))
        np.divide(-reduced.cost, cost, out=shares, where=is_wrong & (cost != 0))
        shrinking_cures = (shares > 0) & (shares <= _MOST_SHRINK) & (shrinks < _MOST_SHRINKS)
        if (is_wrong & ~shrinking_cures).any():
            must_be_zero |= is_wrong & ~shrinking_cures
            y = _least_squares(stages, y, reduced, must_be_zero)
        else:
            y = y * (1 - 2 * shares.max())
            shrinks += 1
    return Duals(y, _reduced(stages, cost, y).z)


def _reduced(stages: Stages, cost: Array, y: Array) -> _Reduced:
    reduced = cost - y @ stages.matrix
    magnitude = np.abs(cost) + np.abs(y) @ stages.magnitudes
    z = np.zeros((2, len(cost)))
    _price_bounds(stages.size_of, stages.slope, stages.arrow_start, reduced, magnitude, z)
    return _Reduced(reduced, z)


@scalar_kernel
def _price_bounds(
    size_of: Index, slope: Array, arrow_start: int, reduced: Array, magnitude: Array, z: Array
) -> None:
    """Give each reduced cost to the bound on which it presses, which passes it on to its size.

    The sizes come last, so they have had all of theirs when their own turn comes.
    """
    for j in range(len(reduced)):
        if abs(reduced[j]) <= _REDUCED_COST_ROUNDING * magnitude[j]:
            reduced[j] = 0.0
        side = UPPER if reduced[j] < 0 else LOWER
        if size_of[side, j] != NO_BOUND:
            z[side, j] = abs(reduced[j])
        if size_of[side, j] >= 0:
            size = arrow_start + size_of[side, j]
            reduced[size] -= slope[side, j] * reduced[j]
            magnitude[size] += abs(slope[side, j] * reduced[j])


@scalar_kernel
def _charges(size_of: Index, limit: Array, x: Array, reduced: Array) -> Array:
    """Return what each reduced cost on a distant bound takes off the lower bound."""
    charges = np.zeros(len(x))
    for j in range(len(x)):
        side = UPPER if reduced[j] < 0 else LOWER
        room = np.inf if size_of[side, j] == NO_BOUND else abs(x[j] - limit[side, j])
        follows_a_size = size_of[side, j] >= 0
        if reduced[j] != 0 and not follows_a_size and room > _DISTANT * (1 + abs(x[j])):
            charges[j] = room * abs(reduced[j])
    return charges


def _least_squares(stages: Stages, y: Array, reduced: _Reduced, must_be_zero: Mask) -> Array:
    """Make the least change to `y`, each relative to itself, that zeroes these reduced costs."""
    columns, place = np.flatnonzero(must_be_zero), np.cumsum(must_be_zero) - 1
    # A size's reduced cost is its own column's, and those of the columns that press on it.
    shape = (len(must_be_zero), len(columns))
    made_of = sparse.csr_array((np.ones(len(columns)), (columns, place[columns])), shape)
    for side in (LOWER, UPPER):
        pressing = np.flatnonzero((stages.size_of[side] >= 0) & (reduced.z[side] > 0))
        pressing = pressing[must_be_zero[stages.arrow_start + stages.size_of[side, pressing]]]
        sizes = place[stages.arrow_start + stages.size_of[side, pressing]]
        made_of -= sparse.csr_array((stages.slope[side, pressing], (pressing, sizes)), shape)
    by_dual = (stages.matrix @ made_of).T.tocsr()
    rows = np.unique(by_dual.indices)
    by_share = by_dual[:, rows] @ sparse.diags_array(np.abs(y[rows]))
    # Each equation is scaled to a length of 1, so that LSMR's tolerance serves them all.
    lengths = np.sqrt(by_share.power(2).sum(axis=1))
    scale = np.divide(1.0, lengths, out=np.zeros(len(lengths)), where=lengths > 0)
    shares, *_ = lsmr(
        sparse.diags_array(scale) @ by_share,
        scale * reduced.cost[columns],
        atol=_LSMR_TOLERANCE,
        btol=_LSMR_TOLERANCE,
        conlim=0,
        maxiter=_MOST_LSMR_ITERATIONS,
    )
    moved = y[rows] + shares * np.abs(y[rows])
    y = y.copy()
    y[rows] = np.where(np.abs(moved) > _CANCELLED * np.abs(y[rows]), moved, 0.0)
    return y
