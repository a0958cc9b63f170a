"""Check a file's clock against the sun."""

from __future__ import annotations

import numpy as np

from pypsa_nm100.inputs.times import zones
from pypsa_nm100.inputs.timeseries.series import Series
from pypsa_nm100.model.arrays import Array

# Clouds and rounding move the centre of daylight by up to a third of an hour.
_MOST_SHIFT_FROM_SUN_HOURS = 0.55
# The most that a civil clock's noon is off the sun's.
_MOST_SHIFT_FROM_CLOCK_HOURS = 2.75
# A shorter or coarser series does not show where the centre of its days is.
_LEAST_HOURS = 48
_MOST_STEP_HOURS = 3
# Nor does one whose light is spread round the clock: 0 is even, and 1 is all in one instant.
_LEAST_CONCENTRATION = 0.3


def shift_warning(
    sunlight: Series, longitude: float | None, sun_minutes: float | None = None
) -> list[str]:
    """Give a warning if the daily centre of irradiance, or of solar output, is not at noon.

    `sun_minutes` is how far into its step each value holds, if not at the middle.
    """
    step_hours = sunlight.step / zones.HOUR
    # The root lets dull days count nearly as much as bright ones.
    weights = np.sqrt(np.nan_to_num(sunlight.values).clip(0))
    if len(weights) * step_hours < _LEAST_HOURS or step_hours > _MOST_STEP_HOURS:
        return []
    if not weights.any():
        return []

    into_step_hours = step_hours / 2 if sun_minutes is None else sun_minutes / 60
    hours = sunlight.times.astype(np.int64) / 3600 + into_step_hours  # since 1970
    if longitude is not None and sunlight.utc_offset_hours is not None:
        hours += longitude / 15 + _equation_of_time_minutes(hours / 24) / 60
        limit_hours, noon = _MOST_SHIFT_FROM_SUN_HOURS, f"solar noon at longitude {longitude:g}"
    elif sunlight.utc_offset_hours != 0:
        hours += sunlight.utc_offset_hours or 0.0
        limit_hours, noon = _MOST_SHIFT_FROM_CLOCK_HOURS, "noon on its own clock"
    else:
        return []  # in UTC, at an unknown place, noon may be at any hour

    # The mean direction on a clock face of 24 hours, whose noon has the angle 0.
    centre = weights @ np.exp(2j * np.pi * (hours - 12) / 24)
    shift_hours = float(np.angle(centre)) * 12 / np.pi
    if abs(shift_hours) < limit_hours or abs(centre) < _LEAST_CONCENTRATION * weights.sum():
        return []
    side = "after" if shift_hours > 0 else "before"
    return [
        f"{sunlight.label}: the sun peaks {abs(shift_hours):.1f} h {side} {noon}, so the times may "
        "be shifted. Check `timezone`, and `stamp` (start, middle or end)."
    ]


def _equation_of_time_minutes(days_since_1970: Array) -> Array:
    """Give how far the sun is ahead of its mean, to about a minute.

    pvlib has this as `equation_of_time_pvcdrom`, but importing pvlib would delay every start.
    """
    season = 2 * np.pi * (days_since_1970 - 80) / 365.2422  # 0 at the equinox in March
    return np.asarray(9.87 * np.sin(2 * season) - 7.53 * np.cos(season) - 1.5 * np.sin(season))
