"""From the iterations' x to values that meet every row, with no dust beside their bounds."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pypsa_nm100.engines.interior.form import NO_BOUND, Stages
from pypsa_nm100.engines.interior.newton.iterate import Iteration
from pypsa_nm100.model.arrays import Array, Mask

# In the scaled units. What is this near to a bound is taken to be on it.
_DUST = 1e-9
# So is what is this near, if the bound's dual is many times the distance.
_PRESSED_DUST, _PRESSED_TIMES = 1e-7, 1e3
# In the program's units. A move this small cannot break a row.
_HARMLESS = 1e-10
_MOST_PROJECTIONS = 3


def candidates(stages: Stages, iteration: Iteration, x: Array, z: Array) -> Iterator[Array]:
    """Versions of `x`, the cleanest first, for the caller to take the first that is feasible.

    Putting dust on its bound breaks the rows a little. A projection onto the rows mends that, and
    hardly moves what is at a bound. As a last resort the dust stays.
    """
    nearer_side = z >= z[::-1]
    for dust in ((z / _PRESSED_TIMES).clip(_DUST, _PRESSED_DUST), 0.0):
        on_bound = _within(stages, x, dust) & nearer_side
        moved = _onto_bounds(stages, x.copy(), on_bound)
        yield moved
        for _ in range(_MOST_PROJECTIONS):
            moved = iteration.onto_rows(moved)
            still_there = on_bound & _within(stages, moved, _HARMLESS / stages.value_unit)
            moved = _onto_bounds(stages, moved, still_there | _within(stages, moved, 0.0))
            yield moved


def _ends(stages: Stages, x: Array) -> Array:
    """Each column's lower and upper bound, at these sizes."""
    arrow = np.append(x[stages.column_starts[-1] :], [0.0, 0.0])
    return np.asarray(stages.limit - stages.slope * arrow[stages.arrow_of])


def _within(stages: Stages, x: Array, distance: float | Array) -> Mask:
    """For each side, the columns that are at most `distance` inside their bound."""
    lower, upper = _ends(stages, x)
    return np.asarray((np.array([x - lower, upper - x]) <= distance) & (stages.arrow_of != NO_BOUND))


def _onto_bounds(stages: Stages, x: Array, chosen: Mask) -> Array:
    """Move the chosen columns onto their bounds: the arrow first, because the other bounds follow it."""
    arrow, steps = slice(stages.column_starts[-1], None), slice(stages.column_starts[-1])
    for side in (1, 0):
        np.copyto(x[arrow], stages.limit[side, arrow], where=chosen[side, arrow])
    ends = _ends(stages, x)
    for side in (1, 0):
        np.copyto(x[steps], ends[side, steps], where=chosen[side, steps])
    return x
