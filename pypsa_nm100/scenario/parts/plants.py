"""Plants."""

from __future__ import annotations

import numpy as np

from pypsa_nm100.model.arrays import Array


def within_ramp(availability: Array, ramp_per_step: float) -> Array:
    """The most that a plant can give in each step, if it must be down to its availability in every other."""
    rise = min(ramp_per_step, 1.0) * np.arange(len(availability))
    after_an_outage = np.minimum.accumulate(availability - rise) + rise
    before_an_outage = np.minimum.accumulate((availability + rise)[::-1])[::-1] - rise
    return np.asarray(np.minimum(after_an_outage, before_an_outage).round(10).clip(0))
