"""The paper's solar and wind models, (7) to (10). docs/paper.md gives the readings behind them."""

from __future__ import annotations

import math

import numpy as np

from pypsa_nm100.model.arrays import Array

_CONVERSION_EFFICIENCY = 0.9
_RATED_W_PER_M2 = 1000

# The paper's turbine.
_AIR_KG_PER_M3 = 1.2
_ROTOR_M2 = 5027.0
_RATING_W = 2e6
_CUT_IN_M_S = 4.0
_RATED_M_S = 10.0
_CUT_OUT_M_S = 25.0
_HUB_M = 80.0
_SHEAR_EXPONENT = 1 / 7
# The mean cube of a Rayleigh-distributed speed, over the cube of its mean.
_RAYLEIGH_FACTOR = 6 / math.pi

# The paper takes NSRDB's wind, which is for 2 m, as if it were for 50 m.
_NSRDB_M = 2.0
_ASSUMED_M = 50.0
_HIGHEST_SURFACE_M = 10


def solar_output(ghi_w_m2: Array) -> Array:
    """Return the output per MW of a horizontal array, by (7)."""
    return np.asarray(_CONVERSION_EFFICIENCY * ghi_w_m2.clip(0) / _RATED_W_PER_M2)


def hub_speed_m_s(speed_m_s: Array, height_m: float | None) -> Array:
    """Scale wind to the hub by (10). Surface wind is first taken to 2 m, as the paper's was."""
    if height_m is not None and height_m <= _HIGHEST_SURFACE_M:
        speed_m_s = speed_m_s * (_NSRDB_M / height_m) ** _SHEAR_EXPONENT
        height_m = _ASSUMED_M
    return np.asarray(speed_m_s * (_HUB_M / (height_m or _ASSUMED_M)) ** _SHEAR_EXPONENT)


def wind_output(hub_m_s: Array) -> Array:
    """Return the output per MW by (8) and (9), which have no power coefficient or Betz limit."""
    speed_m_s = np.minimum(hub_m_s, _RATED_M_S)
    power_w = _RAYLEIGH_FACTOR * 0.5 * _AIR_KG_PER_M3 * _ROTOR_M2 * speed_m_s**3
    is_running = (hub_m_s >= _CUT_IN_M_S) & (hub_m_s <= _CUT_OUT_M_S)
    return np.where(is_running, np.minimum(power_w / _RATING_W, 1.0), 0.0)
