"""From the iterations' row duals to duals that prove something.

A reduced cost of the wrong sign is charged for all the room that its column has, so on a column
with no bound, or a distant one, even 1e-12 is too much. Here the duals are moved until it is gone.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsmr

from pypsa_nm100.engines.interior.form import NO_BOUND, Stages
from pypsa_nm100.engines.interior.kernels import scalar_kernel
from pypsa_nm100.model.arrays import Array, Index, Mask

# A bound this many times a column's own size away is distant. A nearer one is simply charged.
_DISTANT = 100.0
# Shrinking the duals loses about the same share of the bound, so it is for small shares, and not repeated for ever.
_MOST_SHRINK = 1e-8
_MOST_SHRINKS = 3
_MOST_ROUNDS = 12
_MOST_LSMR_ITERATIONS = 300
# A reduced cost below this share of its terms is rounding error. The certificate allows more.
_ROUNDING = 8 * np.finfo(float).eps
# A dual that one correction cancels to this share of itself was meant to be zero.
_CANCELLED = 1e-6


class Duals(NamedTuple):
    """`y` for the rows, and `z` for the lower and the upper bounds."""

    y: Array
    z: Array


class _Reduced(NamedTuple):
    """Each column's reduced cost, the absolute sum of its terms, and the bounds' duals that match."""

    cost: Array
    terms: Array
    z: Array


def mended(stages: Stages, cost: Array, x: Array, y: Array, allowed_charge: float) -> Duals:
    """Duals near `y` whose reduced costs press on distant bounds for at most `allowed_charge`."""
    held, shrinks = np.zeros(len(cost), dtype=bool), 0
    for _ in range(_MOST_ROUNDS):
        reduced = _reduced(stages, cost, y)
        charges = _charges(stages.arrow_of, stages.limit, x, reduced.cost)
        if charges.sum() <= allowed_charge:
            return Duals(y, reduced.z)
        wrong = charges > allowed_charge / np.count_nonzero(charges)
        # Shrinking all duals by a share moves each reduced cost that share of the way to its cost.
        shares = np.divide(-reduced.cost, cost, out=np.zeros(len(cost)), where=wrong & (cost != 0))
        curable = (shares > 0) & (shares <= _MOST_SHRINK) & (shrinks < _MOST_SHRINKS)
        if (wrong & ~curable).any():
            held |= wrong & ~curable
            y = _zeroing(stages, y, reduced, held)
        else:
            y = y * (1 - 2 * shares.max())
            shrinks += 1
    return Duals(y, _reduced(stages, cost, y).z)


def _reduced(stages: Stages, cost: Array, y: Array) -> _Reduced:
    reduced = cost - y @ stages.matrix
    terms = np.abs(cost) + np.abs(y) @ stages.magnitudes
    z = np.zeros((2, len(cost)))
    _price_bounds(stages.arrow_of, stages.slope, stages.column_starts[-1], reduced, terms, z)
    return _Reduced(reduced, terms, z)


@scalar_kernel
def _price_bounds(arrow_of: Index, slope: Array, first: int, reduced: Array, terms: Array, z: Array) -> None:
    """Give each reduced cost to the bound on which it presses. A bound that follows a size passes it on to that.

    The sizes come last, from column `first`, so they have had all of theirs when their turn comes.
    """
    for j in range(len(reduced)):
        if abs(reduced[j]) <= _ROUNDING * terms[j]:
            reduced[j] = 0.0
        side = 1 if reduced[j] < 0 else 0
        if arrow_of[side, j] != NO_BOUND:
            z[side, j] = abs(reduced[j])
        if arrow_of[side, j] >= 0:
            reduced[first + arrow_of[side, j]] -= slope[side, j] * reduced[j]
            terms[first + arrow_of[side, j]] += abs(slope[side, j] * reduced[j])


@scalar_kernel
def _charges(arrow_of: Index, limit: Array, x: Array, reduced: Array) -> Array:
    """What each reduced cost on a distant bound takes off the lower bound: itself times its column's room."""
    charges = np.zeros(len(x))
    for j in range(len(x)):
        side = 1 if reduced[j] < 0 else 0
        room = np.inf if arrow_of[side, j] == NO_BOUND else abs(x[j] - limit[side, j])
        if reduced[j] != 0 and arrow_of[side, j] < 0 and room > _DISTANT * (1 + abs(x[j])):
            charges[j] = room * abs(reduced[j])
    return charges


def _zeroing(stages: Stages, y: Array, reduced: _Reduced, held: Mask) -> Array:
    """The least change of `y`, each relative to itself, that leaves `held` with no reduced cost."""
    columns = np.flatnonzero(held)
    # A size's reduced cost also moves with those of the columns that press on it.
    first, place = stages.column_starts[-1], np.cumsum(held) - 1
    mix = sparse.csr_array((np.ones(len(columns)), (columns, place[columns])), (len(held), len(columns)))
    for side in range(2):
        pressing = np.flatnonzero((stages.arrow_of[side] >= 0) & (reduced.z[side] > 0))
        pressing = pressing[held[first + stages.arrow_of[side, pressing]]]
        sizes = place[first + stages.arrow_of[side, pressing]]
        mix = mix - sparse.csr_array((stages.slope[side, pressing], (pressing, sizes)), mix.shape)
    slopes = (stages.matrix @ mix).T.tocsr()
    rows = np.unique(slopes.indices)
    slopes = slopes[:, rows] @ sparse.diags_array(np.abs(y[rows]))
    lengths = np.sqrt(slopes.power(2).sum(axis=1))
    weights = np.divide(1.0, lengths, out=np.zeros(len(lengths)), where=lengths > 0)
    system = sparse.diags_array(weights) @ slopes
    shares = lsmr(
        system, weights * reduced.cost[columns], atol=1e-10, btol=1e-10, conlim=0, maxiter=_MOST_LSMR_ITERATIONS
    )[0]
    moved = y[rows] + shares * np.abs(y[rows])
    y = y.copy()
    y[rows] = np.where(np.abs(moved) > _CANCELLED * np.abs(y[rows]), moved, 0.0)
    return y
