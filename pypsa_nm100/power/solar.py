"""A photovoltaic plant, through pvlib."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pypsa_nm100.model.arrays import Array, Times

_INVERTER_EFFICIENCY = 0.96  # PVWatts' default
_ALBEDO = 0.2  # PVWatts' default
# For weather that has only sunlight.
_DEFAULT_AIR_C = 20.0
_DEFAULT_WIND_M_S = 1.0
# A fixed array is tilted by its latitude, up to this.
_MOST_TILT_DEG = 35.0
# A typical tracker.
_MOST_ROTATION_DEG = 60
_GROUND_COVER_RATIO = 0.35


def solar_output(
    times_utc: Times,
    weather: Mapping[str, Array],
    latitude: float,
    longitude: float,
    *,
    tracking: str,
    tilt_deg: float | None,
    azimuth_deg: float | None,
    dc_ac_ratio: float,
    losses: float,
    temperature_coefficient_per_c: float,
) -> Array:
    """Return the AC output per MW of AC rating, at the instants `times_utc`.

    `weather` holds `ghi` in W/m², and may hold `dni`, `dhi`, `temp_air` in °C and `wind_speed`
    in m/s. The models are Erbs to split GHI, Hay-Davies, physical reflection, Faiman's
    temperature and PVWatts.
    """
    import pvlib

    times = pd.DatetimeIndex(times_utc, tz="UTC")
    sun = pvlib.solarposition.ephemeris(times, latitude, longitude)
    zenith, azimuth = sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy()
    day = times.day_of_year.to_numpy()

    ghi = weather["ghi"].clip(0)
    is_split = "dni" in weather and "dhi" in weather
    split = weather if is_split else pvlib.irradiance.erbs(ghi, zenith, day)
    dni = np.where(zenith < 90, split["dni"].clip(0), 0.0)
    dhi = split["dhi"].clip(0)

    to_the_equator = 180.0 if latitude >= 0 else 0.0
    facing = to_the_equator if azimuth_deg is None else azimuth_deg
    if tracking == "single_axis":
        tracker = pvlib.tracking.singleaxis(
            zenith,
            azimuth,
            axis_tilt=tilt_deg or 0.0,
            axis_azimuth=facing,
            max_angle=_MOST_ROTATION_DEG,
            gcr=_GROUND_COVER_RATIO,
        )
        tilt = np.nan_to_num(tracker["surface_tilt"])
        facing = np.nan_to_num(tracker["surface_azimuth"])
    else:
        tilt = min(abs(latitude), _MOST_TILT_DEG) if tilt_deg is None else tilt_deg

    angles = (tilt, facing, zenith, azimuth)
    dni_extra = pvlib.irradiance.get_extra_radiation(day)
    plane = pvlib.irradiance.get_total_irradiance(
        *angles, dni, ghi, dhi, dni_extra=dni_extra, albedo=_ALBEDO, model="haydavies"
    )
    transmitted = pvlib.iam.physical(pvlib.irradiance.aoi(*angles))
    effective_w_m2 = plane["poa_direct"] * transmitted + plane["poa_diffuse"]

    air_c = weather.get("temp_air", _DEFAULT_AIR_C)
    wind_m_s = weather.get("wind_speed", _DEFAULT_WIND_M_S)
    cell_c = pvlib.temperature.faiman(plane["poa_global"], air_c, wind_m_s)
    dc = pvlib.pvsystem.pvwatts_dc(
        effective_w_m2, cell_c, dc_ac_ratio, temperature_coefficient_per_c
    )
    ac = pvlib.inverter.pvwatts(dc * (1 - losses), 1 / _INVERTER_EFFICIENCY, _INVERTER_EFFICIENCY)
    return np.asarray(ac, dtype=float)
