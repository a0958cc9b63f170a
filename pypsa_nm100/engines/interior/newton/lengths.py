"""How far to go along a direction.

A *plain* step stops short of the nearest bound. Among millions of bounds a few always cut it short,
so an early step may *overshoot* them instead. Their s or z then keeps a share of itself, which
leaves a residual for later steps to mend.

If a full step takes `fall` times itself off an s or a z, the plain step is 1 / max(fall). An
overshooting step has a mean of the fourth power in place of that maximum:

    1 / (1 + (mean of (fall - 1)^4 / allowance)^(1/4)).

The mean is weighted by s * z, and a fall below 1 counts as 1.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

# The allowances, as measured. Later steps mend a dual residual more easily than a primal one.
_PRIMAL_ALLOWANCE = 1.0
_DUAL_ALLOWANCE = 30.0
# The bounds that a step passes keep this share of their s or z.
_OVERSHOT_KEPT_SHARE = 0.5
# Against rounding errors, no s or z falls below this share of itself in a plain step.
_LEAST_KEPT_SHARE = 1e-9

# Below this error the iterations are in their last, fast phase.
LATE_ERROR = 1e-4
# A step goes this share of its length, and ever more of it near the optimum.
_EARLY_STEP_SHARE = 0.9
_LATE_STEP_SHARE = 0.99
_MOST_STEP_SHARE = 1 - 1e-6


class Falls(NamedTuple):
    """What one chain finds along a direction.

    For s and for z, it has the largest `fall` and the weighted sum of its fourth powers. The last
    three sums give s * z after any step.
    """

    largest_of_s: float
    largest_of_z: float
    excess_of_s: float
    excess_of_z: float
    ds_z: float
    s_dz: float
    ds_dz: float


class Steps(NamedTuple):
    """The lengths of step along a direction, and the share of s * z that a plain step leaves."""

    primal: float
    dual: float
    share_left: float


class Move(NamedTuple):
    """The steps to take, and the share of itself that each s and z keeps at least."""

    primal: float
    dual: float
    kept_share: float


def longest_steps(of_chains: Sequence[Falls], complementarity: float, overshoots: bool) -> Steps:
    """Find the steps from what the chains found. `complementarity` is the sum of s * z."""
    largest = Falls(*np.max(of_chains, axis=0))
    mean = Falls(*np.sum(of_chains, axis=0) / (complementarity or 1.0))
    primal = float(1 / np.maximum(largest.largest_of_s, 1.0))
    dual = float(1 / np.maximum(largest.largest_of_z, 1.0))
    share_left = 1 + primal * mean.ds_z + dual * mean.s_dz + primal * dual * mean.ds_dz
    if overshoots:
        primal = max(primal, 1 / (1 + (mean.excess_of_s / _PRIMAL_ALLOWANCE) ** 0.25))
        dual = max(dual, 1 / (1 + (mean.excess_of_z / _DUAL_ALLOWANCE) ** 0.25))
    return Steps(primal, dual, max(0.0, share_left))


def move_for(steps: Steps, error: float, overshoots: bool) -> Move:
    """Shorten the steps a little, so that the point stays inside its bounds."""
    share = _EARLY_STEP_SHARE
    if error < LATE_ERROR:
        share = min(max(_LATE_STEP_SHARE, 1 - 1e3 * error), _MOST_STEP_SHARE)
    primal, dual = share * steps.primal, share * steps.dual
    if overshoots:
        return Move(primal, dual, min(_OVERSHOT_KEPT_SHARE, 1 - min(primal, dual)))
    return Move(primal, dual, _LEAST_KEPT_SHARE)
