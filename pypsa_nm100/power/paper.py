"""The paper's solar and wind models, (7) to (10). docs/paper.md gives the readings behind them."""

from __future__ import annotations

import math

import numpy as np

from pypsa_nm100.model.arrays import Array

_CONVERSION_EFFICIENCY = 0.9
_AIR_KG_PER_M3, _ROTOR_M2, _RATING_W = 1.2, 5027.0, 2e6
_CUT_IN_M_S, _RATED_M_S, _CUT_OUT_M_S = 4.0, 10.0, 25.0
_HUB_M, _ASSUMED_M, _NSRDB_M = 80.0, 50.0, 2.0
_SHEAR = 1 / 7


def solar_output(ghi_w_m2: Array) -> Array:
    """(7), per MW: a horizontal array rated at 1,000 W/m²."""
    return np.asarray(_CONVERSION_EFFICIENCY * ghi_w_m2.clip(0) / 1000)


def hub_speed_m_s(speed_m_s: Array, height_m: float | None) -> Array:
    """(10). The paper scales NSRDB's 2 m wind as if it were for 50 m, so surface wind is first taken to 2 m."""
    if height_m is not None and height_m <= 10:
        speed_m_s, height_m = speed_m_s * (_NSRDB_M / height_m) ** _SHEAR, None
    return np.asarray(speed_m_s * (_HUB_M / (height_m or _ASSUMED_M)) ** _SHEAR)


def wind_output(hub_m_s: Array) -> Array:
    """(8), (9), per MW. There is no power coefficient, so this exceeds the Betz limit."""
    power_w = 6 / math.pi * 0.5 * _AIR_KG_PER_M3 * _ROTOR_M2 * np.minimum(hub_m_s, _RATED_M_S) ** 3
    running = (hub_m_s >= _CUT_IN_M_S) & (hub_m_s <= _CUT_OUT_M_S)
    return np.where(running, np.minimum(power_w / _RATING_W, 1.0), 0.0)
