"""Starting points. If the iterations fail from one, the next is tried.

An interior-point method recovers quickly from a start that is too large, but stalls on one that is
too small. So each start is larger than the one before.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pypsa_nm100.engines.interior.form import LOWER, UPPER, Stages
from pypsa_nm100.engines.interior.newton.weakening import USUAL_PER_GAP, WEAK_PER_GAP
from pypsa_nm100.model.arrays import Array, Mask

# In the scaled units, where 1 is about half of a step's demand.
_LEAST_FAR_DISTANCE = 1e4


class Start(NamedTuple):
    """Each column starts `distance` inside its bounds, with a dual of `price`, in scaled units.

    `regularisation` is the share for the columns' proximal term. A start that `is_quick` allows
    steps past the nearest bound, and rough factors, both of which are less safe.
    """

    distance: float
    price: float
    regularisation: float
    is_quick: bool
    regularisation_per_gap: float = WEAK_PER_GAP


def starts(stages: Stages, has_many_stores: bool) -> list[Start]:
    """List a quick start, one for paying the dearest cost, and one for the farthest bound."""
    running_costs = np.abs(stages.cost[: stages.arrow_start])
    mean_price = max(1.0, float(running_costs.mean()) if len(running_costs) else 0.0)
    dearest = max(1.0, float(np.abs(stages.cost).max()))
    farthest = max(_LEAST_FAR_DISTANCE, float(np.abs(stages.limit).max()))
    # Stores can each take another's place, so with many there are edges whose cost hardly falls.
    per_gap = WEAK_PER_GAP if has_many_stores else USUAL_PER_GAP
    return [
        Start(
            distance=1.0,
            price=mean_price,
            regularisation=1e-6,
            is_quick=True,
            regularisation_per_gap=per_gap,
        ),
        Start(distance=100.0, price=dearest, regularisation=1e-8, is_quick=False),
        Start(distance=farthest, price=dearest, regularisation=1e-10, is_quick=False),
    ]


def inside(ends: Array, is_bounded: Mask, distance: float) -> Array:
    """Return the values nearest zero that are `distance` inside their bounds, or else midway.

    `ends` and `is_bounded` have a row for each side.
    """
    lower = np.where(is_bounded[LOWER], ends[LOWER], -np.inf)
    upper = np.where(is_bounded[UPPER], ends[UPPER], np.inf)
    room = np.minimum(distance, (upper - lower) / 2)
    return np.asarray(np.minimum(np.maximum(0.0, lower + room), upper - room))
