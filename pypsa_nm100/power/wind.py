"""A wind farm, through windpowerlib."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from pypsa_nm100.errors import InputError, suggest
from pypsa_nm100.model.arrays import Array

# The International Standard Atmosphere.
_SEA_LEVEL_KG_PER_M3 = 1.225
_SEA_LEVEL_PA = 101_325
_COOLING_PER_M = 2.25577e-5  # as a share of the temperature at sea level
_PRESSURE_EXPONENT = 5.25588
_DENSITY_EXPONENT = 4.25588
_ZERO_CELSIUS_K = 273.15

# Some curves stop at full power, below the first speed. They are continued to the second.
_LEAST_CUT_OUT_M_S = 20
_USUAL_CUT_OUT_M_S = 25.0


class PowerCurve(NamedTuple):
    """A turbine's output per MW of rating at some speeds. It is zero past the last of them."""

    speed_m_s: Array
    output: Array


@cache
def library_curve(turbine: str) -> PowerCurve:
    """Look up a turbine by its name in windpowerlib."""
    import windpowerlib

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        types = windpowerlib.get_turbine_types(print_out=False)
        names = list(types.turbine_type[types.has_power_curve])
        if turbine not in names:
            raise InputError(
                f"There is no turbine '{turbine}' in windpowerlib. {suggest(turbine, names)}"
            )
        # The height plays no part in the curve, but must clear every rotor.
        found = windpowerlib.WindTurbine(hub_height=200, turbine_type=turbine)
    speeds_m_s = found.power_curve["wind_speed"].to_numpy(dtype=float)
    power_w = found.power_curve["value"].to_numpy(dtype=float)
    if speeds_m_s[-1] < _LEAST_CUT_OUT_M_S and power_w[-1] > 0:
        speeds_m_s = np.append(speeds_m_s, _USUAL_CUT_OUT_M_S)
        power_w = np.append(power_w, power_w[-1])
    return PowerCurve(speeds_m_s, power_w / found.nominal_power)


def heights_needed(heights_m: list[float], hub_height_m: float) -> list[float]:
    """Choose the two measured heights on either side of the hub, or else the nearest one."""
    below = max((height for height in heights_m if height < hub_height_m), default=None)
    above = min((height for height in heights_m if height > hub_height_m), default=None)
    if below and above and hub_height_m not in heights_m:
        return [below, above]
    return [min(heights_m, key=lambda height: abs(height - hub_height_m))]


def hub_speed_m_s(
    speeds_m_s: Mapping[float, Array], hub_height_m: float, shear_exponent: float
) -> Array:
    """Scale wind to the hub: logarithmically between two heights, or by the power law from one."""
    heights_m = heights_needed(list(speeds_m_s), hub_height_m)
    if len(heights_m) == 1:
        nearest = heights_m[0]
        return np.asarray(speeds_m_s[nearest] * (hub_height_m / nearest) ** shear_exponent)
    below, above = heights_m
    share = np.log(hub_height_m / below) / np.log(above / below)
    return np.asarray((1 - share) * speeds_m_s[below] + share * speeds_m_s[above])


def air_density_kg_m3(
    pressure_pa: Array, measured_m: float, air_c: Array, hub_height_m: float
) -> Array:
    """Return the density at the hub, from a pressure that was measured at another height."""
    from windpowerlib.density import ideal_gas

    return np.asarray(ideal_gas(pressure_pa, measured_m, hub_height_m, air_c + _ZERO_CELSIUS_K))


def standard_density_kg_m3(altitude_m: float) -> float:
    """Return the density of the standard atmosphere at an altitude."""
    return float(_SEA_LEVEL_KG_PER_M3 * (1 - _COOLING_PER_M * altitude_m) ** _DENSITY_EXPONENT)


def standard_altitude_m(pressure_pa: float) -> float:
    """Return the altitude at which the standard atmosphere has a pressure."""
    return float((1 - (pressure_pa / _SEA_LEVEL_PA) ** (1 / _PRESSURE_EXPONENT)) / _COOLING_PER_M)


def wind_output(
    hub_m_s: Array, density_kg_m3: Array | float, curve: PowerCurve, losses: float
) -> Array:
    """Return the output per MW.

    Density rescales the speed as in IEC 61400-12-1, but the cut-out goes by the true speed.
    """
    from windpowerlib.power_output import power_curve

    cut_out_m_s = curve.speed_m_s[curve.output > 0][-1]  # some curves go on with zeros
    equivalent_m_s = hub_m_s * (density_kg_m3 / _SEA_LEVEL_KG_PER_M3) ** (1 / 3)
    output = power_curve(np.minimum(equivalent_m_s, cut_out_m_s), curve.speed_m_s, curve.output)
    return np.where(hub_m_s > cut_out_m_s, 0.0, output * (1 - losses))
