"""From the iterations' x to values that meet every row, and lie exactly on their active bounds.

An interior point ends a hair inside each bound, such as 1e-12 MW of a plant that is off. *Snapping*
puts such values on the bound.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pypsa_nm100.engines.interior.form import LOWER, NO_BOUND, UPPER, Stages, of_each_size
from pypsa_nm100.engines.interior.newton.iterate import Iteration
from pypsa_nm100.model.arrays import Array, Mask

# In the scaled units. What is this near to a bound is snapped to it.
_SNAP_DISTANCE = 1e-9
# What is this near is snapped too, if its bound is clearly active.
_MOST_SNAP_DISTANCE = 1e-7
# A bound is clearly active if its dual is this many times the distance.
_ACTIVE_DUAL_TIMES = 1e3
# In the program's own units. A move this small cannot break a row.
_HARMLESS = 1e-10
_MOST_PROJECTIONS = 3


def candidates(stages: Stages, iteration: Iteration, x: Array, z: Array) -> Iterator[Array]:
    """Yield versions of `x`, the cleanest first, for the caller to take the first feasible one.

    Snapping breaks the rows a little. A projection onto the rows mends that, and hardly moves
    what is at a bound. As a last resort, only what is past a bound is snapped.
    """
    is_nearer_side = np.array([z[LOWER] >= z[UPPER], z[UPPER] >= z[LOWER]])
    by_dual = (z / _ACTIVE_DUAL_TIMES).clip(_SNAP_DISTANCE, _MOST_SNAP_DISTANCE)
    for distance in (by_dual, 0.0):
        is_snapped = _within(stages, x, distance) & is_nearer_side
        moved = _snap(stages, x.copy(), is_snapped)
        yield moved
        for _ in range(_MOST_PROJECTIONS):
            moved = iteration.onto_rows(moved)
            is_still_there = is_snapped & _within(stages, moved, _HARMLESS / stages.value_unit)
            moved = _snap(stages, moved, is_still_there | _within(stages, moved, 0.0))
            yield moved


def _ends(stages: Stages, x: Array) -> Array:
    """Return each column's lower and upper bound, at the sizes in `x`."""
    sizes = of_each_size(x[stages.arrow_start :], stages.size_of)
    return np.asarray(stages.limit - stages.slope * sizes)


def _within(stages: Stages, x: Array, distance: float | Array) -> Mask:
    """Mark, for each side, the columns that are at most `distance` inside their bound."""
    lower, upper = _ends(stages, x)
    slack = np.array([x - lower, upper - x])
    return np.asarray((slack <= distance) & (stages.size_of != NO_BOUND))


def _snap(stages: Stages, x: Array, chosen: Mask) -> Array:
    """Move the chosen columns onto their bounds: the arrow first, as the other bounds follow it."""
    arrow, chains = slice(stages.arrow_start, None), slice(stages.arrow_start)
    for side in (UPPER, LOWER):
        np.copyto(x[arrow], stages.limit[side, arrow], where=chosen[side, arrow])
    ends = _ends(stages, x)
    for side in (UPPER, LOWER):
        np.copyto(x[chains], ends[side, chains], where=chosen[side, chains])
    return x
