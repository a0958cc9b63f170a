"""A photovoltaic plant, through pvlib."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pypsa_nm100.model.arrays import Array, Times

_INVERTER_EFFICIENCY = 0.96  # PVWatts' default
_DEFAULT_AIR_C, _DEFAULT_WIND_M_S = 20.0, 1.0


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
    """AC output per MW of AC rating, at the instants `times_utc`.

    `weather` holds `ghi` in W/m², and may hold `dni`, `dhi`, `temp_air` in °C and `wind_speed` in m/s.
    Models: Erbs to split GHI, Hay-Davies, physical reflection, Faiman temperature, PVWatts.
    """
    import pvlib

    times = pd.DatetimeIndex(times_utc, tz="UTC")
    sun = pvlib.solarposition.ephemeris(times, latitude, longitude)
    zenith, azimuth = sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy()
    day = times.day_of_year.to_numpy()
    ghi = weather["ghi"].clip(0)
    split = weather if {"dni", "dhi"} <= weather.keys() else pvlib.irradiance.erbs(ghi, zenith, day)
    dni, dhi = np.where(zenith < 90, split["dni"].clip(0), 0.0), split["dhi"].clip(0)
    facing = (180.0 if latitude >= 0 else 0.0) if azimuth_deg is None else azimuth_deg
    if tracking == "single_axis":
        rows = pvlib.tracking.singleaxis(zenith, azimuth, tilt_deg or 0.0, facing, max_angle=60, gcr=0.35)
        tilt, facing = np.nan_to_num(rows["surface_tilt"]), np.nan_to_num(rows["surface_azimuth"])
    else:
        tilt = min(abs(latitude), 35.0) if tilt_deg is None else tilt_deg
    extra = pvlib.irradiance.get_extra_radiation(day)
    plane = pvlib.irradiance.get_total_irradiance(
        tilt, facing, zenith, azimuth, dni, ghi, dhi, dni_extra=extra, albedo=0.2, model="haydavies"
    )
    transmitted = pvlib.iam.physical(pvlib.irradiance.aoi(tilt, facing, zenith, azimuth))
    cell_c = pvlib.temperature.faiman(
        plane["poa_global"], weather.get("temp_air", _DEFAULT_AIR_C), weather.get("wind_speed", _DEFAULT_WIND_M_S)
    )
    effective = plane["poa_direct"] * transmitted + plane["poa_diffuse"]
    direct = pvlib.pvsystem.pvwatts_dc(effective, cell_c, dc_ac_ratio, temperature_coefficient_per_c)
    alternating = pvlib.inverter.pvwatts(direct * (1 - losses), 1 / _INVERTER_EFFICIENCY, _INVERTER_EFFICIENCY)
    return np.asarray(alternating, dtype=float)
