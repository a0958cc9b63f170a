"""Check a file's clock against the sun."""

from __future__ import annotations

import numpy as np

from pypsa_nm100.inputs.times import zones
from pypsa_nm100.inputs.timeseries.series import Series

_SHIFT_HOURS = 0.55  # clouds and rounding move the centre of daylight by up to a third of an hour
_ROUGH_SHIFT_HOURS = 2.75  # the most that a civil clock's noon is off the sun's


def shift_warning(
    sunlight: Series, longitude: float | None, sun_minutes: float | None = None
) -> str | None:
    """Warn if the daily centre of irradiance or solar output is not at noon."""
    weights = np.sqrt(np.nan_to_num(sunlight.values).clip(0))
    if (
        len(weights) * sunlight.step < 48 * zones.HOUR
        or sunlight.step > 3 * zones.HOUR
        or not weights.any()
    ):
        return None
    into_step = sunlight.step / zones.HOUR / 2 if sun_minutes is None else sun_minutes / 60
    hours = sunlight.times.astype(np.int64) / 3600 + into_step
    if longitude is not None and sunlight.utc_offset_hours is not None:
        # The equation of time, to about a minute.
        season = 2 * np.pi * (hours / 24 - 80) / 365.2422
        hours += (
            longitude / 15
            + (9.87 * np.sin(2 * season) - 7.53 * np.cos(season) - 1.5 * np.sin(season)) / 60
        )
        limit, noon = _SHIFT_HOURS, f"solar noon at longitude {longitude:g}"
    elif sunlight.utc_offset_hours != 0:
        hours += sunlight.utc_offset_hours or 0.0
        limit, noon = _ROUGH_SHIFT_HOURS, "noon on its own clock"
    else:
        return None
    centre = weights @ np.exp(2j * np.pi * (hours - 12) / 24)
    shift = float(np.angle(centre)) * 12 / np.pi
    if abs(shift) < limit or abs(centre) < 0.3 * weights.sum():
        return None
    return (
        f"{sunlight.label}: the sun peaks {abs(shift):.1f} h {'after' if shift > 0 else 'before'} {noon}, so the "
        "times may be shifted. Check `timezone`, and `stamp` (start, middle or end)."
    )
