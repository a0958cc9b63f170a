"""The marginal value of stored energy for a fixed design, by dynamic programming.

The cost of reaching each state is convex and piecewise linear, so it is held as a sorted list of
(slope, length) pieces. A step merges its own pieces in, and the state limits trim both ends. The
slopes trimmed last bound that step's value, and a backward pass picks it. The loop is compiled
because it cannot be written on whole arrays.
"""

import numpy as np

from pypsa_nm100.engines.runtime.compiled import compiled
from pypsa_nm100.model.arrays import Array

# Losses make old pieces ever steeper. They stop here, short of overflow.
_STEEPEST = 1e200


@compiled()
def water_values(
    slopes: Array, lengths: Array, least: Array, low: Array, high: Array, retention: float
) -> Array:
    """Return the value of one more MWh in the store at the end of each step.

    Step k changes the state by `least[k]`, plus up to `lengths[j, k]` more at a cost of
    `slopes[j, k]` each. The states lie between `low` and `high`.
    """
    pieces, steps = slopes.shape
    slope, length = np.empty(pieces * steps + 1), np.empty(pieces * steps + 1)
    floor, roof = np.full(steps, -np.inf), np.full(steps, np.inf)
    # The pieces in use are those from `head` up to `tail`. They span the states `left` to `right`.
    head = tail = 0
    left = right = low[0]
    for k in range(steps):
        if retention < 1.0:
            for i in range(head, tail):
                slope[i] = min(slope[i] / retention, _STEEPEST)
                length[i] *= retention
        left, right = retention * left + least[k], retention * right + least[k]
        for j in range(pieces):  # merge this step's pieces in, in order of slope
            if lengths[j, k] > 0.0:
                right += lengths[j, k]
                at = head + np.searchsorted(slope[head:tail], slopes[j, k])
                if at < tail and slope[at] == slopes[j, k]:
                    length[at] += lengths[j, k]
                    continue
                for i in range(tail, at, -1):
                    slope[i], length[i] = slope[i - 1], length[i - 1]
                slope[at], length[at] = slopes[j, k], lengths[j, k]
                tail += 1
        excess = low[k + 1] - left  # trim the cheapest pieces
        while excess > 0.0 and head < tail:
            floor[k], trim = slope[head], min(excess, length[head])
            excess, length[head] = excess - trim, length[head] - trim
            if length[head] <= 0.0:
                head += 1
        excess = right - high[k + 1]  # trim the dearest pieces
        while excess > 0.0 and head < tail:
            roof[k], trim = slope[tail - 1], min(excess, length[tail - 1])
            excess, length[tail - 1] = excess - trim, length[tail - 1] - trim
            if length[tail - 1] <= 0.0:
                tail -= 1
        left = min(max(left, low[k + 1]), high[k + 1])
        right = max(min(right, high[k + 1]), low[k + 1])
    values = np.empty(steps)
    value = 0.0
    for k in range(steps - 1, -1, -1):
        value = min(max(retention * value, floor[k]), roof[k])
        values[k] = value
    return values
