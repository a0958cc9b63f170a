"""Where the iterations start. If one start fails, the next is tried.

An interior-point method recovers quickly from a start that is too large, but stalls on one that is
too small. So each start is larger than the one before.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pypsa_nm100.engines.interior.form import Stages
from pypsa_nm100.model.arrays import Array, Mask


class Start(NamedTuple):
    """Each column starts `distance` inside its bounds, with a dual of `price`, in the scaled units.

    `damping` is the columns' proximal term, and `overshoots` allows steps past the nearest bound.
    """

    distance: float
    price: float
    damping: float
    overshoots: bool


def starts(stages: Stages) -> list[Start]:
    """A quick start, one for when the dearest cost is paid, and one for when the farthest bound is reached."""
    running = np.abs(stages.cost[: stages.column_starts[-1]])
    mean_price = max(1.0, float(running.mean()) if len(running) else 0.0)
    dearest = max(1.0, float(np.abs(stages.cost).max()))
    farthest = max(1e4, float(np.abs(stages.limit).max()))
    return [
        Start(distance=1.0, price=mean_price, damping=1e-6, overshoots=True),
        Start(distance=100.0, price=dearest, damping=1e-8, overshoots=False),
        Start(distance=farthest, price=dearest, damping=1e-10, overshoots=False),
    ]


def inside(ends: Array, bounded: Mask, distance: float) -> Array:
    """The values nearest zero that are `distance` inside their bounds, or midway between them."""
    low, high = np.where(bounded, ends, [[-np.inf], [np.inf]])
    room = np.minimum(distance, (high - low) / 2)
    return np.asarray(np.minimum(np.maximum(0.0, low + room), high - room))
