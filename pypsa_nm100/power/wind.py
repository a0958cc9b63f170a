"""A wind farm, through windpowerlib."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from pypsa_nm100.errors import InputError, suggest
from pypsa_nm100.model.arrays import Array

_STANDARD_KG_PER_M3, _CUT_OUT_M_S = 1.225, 25.0


class PowerCurve(NamedTuple):
    speed_m_s: Array
    output: Array  # per MW of rating; zero past the last point


@cache
def library_curve(turbine: str) -> PowerCurve:
    import windpowerlib

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        types = windpowerlib.get_turbine_types(print_out=False)
        names = list(types.turbine_type[types.has_power_curve])
        if turbine not in names:
            raise InputError(f"There is no turbine '{turbine}' in windpowerlib. {suggest(turbine, names)}")
        found = windpowerlib.WindTurbine(hub_height=200, turbine_type=turbine)
    speeds, output = (found.power_curve[name].to_numpy(dtype=float) for name in ("wind_speed", "value"))
    # Some curves stop at full power, well short of any real cut-out speed.
    if speeds[-1] < 20 and output[-1] > 0:
        speeds, output = np.append(speeds, _CUT_OUT_M_S), np.append(output, output[-1])
    return PowerCurve(speeds, output / found.nominal_power)


def heights_needed(heights_m: list[float], hub_height_m: float) -> list[float]:
    """The two on either side of the hub, or else the nearest."""
    below = max((height for height in heights_m if height < hub_height_m), default=None)
    above = min((height for height in heights_m if height > hub_height_m), default=None)
    if below and above and hub_height_m not in heights_m:
        return [below, above]
    return [min(heights_m, key=lambda height: abs(height - hub_height_m))]


def hub_speed_m_s(speeds_m_s: Mapping[float, Array], hub_height_m: float, shear_exponent: float) -> Array:
    """Logarithmic between two measured heights; otherwise the power law from the nearest one."""
    first, *others = heights_needed(list(speeds_m_s), hub_height_m)
    if not others:
        return np.asarray(speeds_m_s[first] * (hub_height_m / first) ** shear_exponent)
    share = np.log(hub_height_m / first) / np.log(others[0] / first)
    return np.asarray((1 - share) * speeds_m_s[first] + share * speeds_m_s[others[0]])


def air_density_kg_m3(pressure_pa: Array, measured_m: float, air_c: Array, hub_height_m: float) -> Array:
    from windpowerlib.density import ideal_gas

    return np.asarray(ideal_gas(pressure_pa, measured_m, hub_height_m, air_c + 273.15))


def standard_density_kg_m3(altitude_m: float) -> float:
    """The International Standard Atmosphere."""
    return float(_STANDARD_KG_PER_M3 * (1 - 2.25577e-5 * altitude_m) ** 4.25588)


def standard_altitude_m(pressure_pa: float) -> float:
    return float((1 - (pressure_pa / 101_325) ** (1 / 5.25588)) / 2.25577e-5)


def wind_output(hub_m_s: Array, density_kg_m3: Array | float, curve: PowerCurve, losses: float) -> Array:
    """Output per MW. Density rescales the speed as in IEC 61400-12-1; the cut-out goes by the true speed."""
    from windpowerlib.power_output import power_curve

    cut_out_m_s = curve.speed_m_s[curve.output > 0][-1]  # some curves go on with zeros
    equivalent = np.minimum(hub_m_s * (density_kg_m3 / _STANDARD_KG_PER_M3) ** (1 / 3), cut_out_m_s)
    output = power_curve(equivalent, curve.speed_m_s, curve.output)
    return np.where(hub_m_s > cut_out_m_s, 0.0, output * (1 - losses))
