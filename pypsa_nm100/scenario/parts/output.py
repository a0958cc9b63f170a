"""Choose and feed the model that turns a site's weather into output per MW built."""

from __future__ import annotations

import numpy as np

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.quantities import IRRADIANCES
from pypsa_nm100.inputs.times import zones
from pypsa_nm100.model.arrays import Array
from pypsa_nm100.power import paper, solar, wind
from pypsa_nm100.scenario.parts.weather import Weather

_PAPER_HUB_HEIGHT_M = 80
_SURFACE_HEIGHT_M = 10
# In choosing among heights, one that is not stated counts as this.
_UNKNOWN_HEIGHT_M = 50


def output_from_weather(weather: Weather) -> Array:
    """Give the site's mean output per MW in each step of the scenario's horizon."""
    is_papers = weather.site.model == "paper"
    if weather.site.kind == "solar":
        by_part = paper.solar_output(weather.get("ghi")) if is_papers else _solar(weather)
    else:
        by_part = _papers_wind(weather) if is_papers else _wind(weather)
    return np.asarray(by_part.reshape(-1, weather.parts_per_step).mean(axis=1))


def _papers_wind(weather: Weather) -> Array:
    # The paper's formula has no Betz limit, and was fed surface wind. So are its cases on ERA5.
    on_era5 = weather.source.dataset and weather.sources.library.dataset.name == "era5"
    wanted_m = _SURFACE_HEIGHT_M if on_era5 else _PAPER_HUB_HEIGHT_M
    names = weather.wind_by_height()
    height_m = min(names, key=lambda height: abs((height or _UNKNOWN_HEIGHT_M) - wanted_m))
    return paper.wind_output(paper.hub_speed_m_s(weather.get(names[height_m]), height_m))


def _solar(weather: Weather) -> Array:
    wanted = (*IRRADIANCES, "temp_air")
    inputs = {name: weather.get(name) for name in wanted if name in weather.quantities}
    latitude, longitude = weather.position
    if latitude is None or longitude is None or weather.horizon.utc_offset_hours is None:
        raise InputError(
            f"{weather.label}: the solar model must know where the sun is. Give the site's "
            "`latitude` and `longitude`, and a `timezone` if the files state none; or use "
            "`model: paper`."
        )
    wind_names = weather.wind_by_height()
    if wind_names:  # the lowest wind is what cools the modules
        inputs["wind_speed"] = weather.get(wind_names[min(wind_names, key=lambda m: m or 0)])
    if "temp_air" not in inputs:
        weather.sources.log.assumed.append(
            f"{weather.label}: it has no air temperature, so 20 °C is assumed."
        )

    # The sun is placed in the middle of each step, or at the instant that the file's values hold.
    into_step = weather.horizon.step // 2
    if weather.layout.sun_minutes is not None and weather.horizon.step == weather.own_step:
        into_step = zones.hours(weather.layout.sun_minutes / 60)
    times = weather.horizon.starts + into_step
    return solar.solar_output(times, inputs, latitude, longitude, **dict(weather.site.solar))


def _wind(weather: Weather) -> Array:
    plant = weather.site.wind
    names = {m: name for m, name in weather.wind_by_height().items() if m is not None}
    if not names:
        raise InputError(
            f"{weather.label}: the wind speed's height is not stated. Set "
            "`wind: {measured_height_m: 10}` or as fits."
        )
    if max(names) <= _SURFACE_HEIGHT_M:
        weather.sources.log.warnings.append(
            f"{weather.label}: wind at {max(names):g} m says little about {plant.hub_height_m:g} "
            "m. Prefer hub-height data."
        )
    heights_m = wind.heights_needed(list(names), plant.hub_height_m)
    speeds_m_s = {height_m: weather.get(names[height_m]) for height_m in heights_m}
    hub_m_s = wind.hub_speed_m_s(speeds_m_s, plant.hub_height_m, plant.shear_exponent)
    density_kg_m3 = plant.air_density_kg_m3 or _density_kg_m3(weather, plant.hub_height_m)
    if plant.power_curve:
        curve_m_s, power = np.array(plant.power_curve).T
        curve = wind.PowerCurve(curve_m_s, power / power.max())
    else:
        curve = wind.library_curve(plant.turbine)
    return wind.wind_output(hub_m_s, density_kg_m3, curve, plant.losses)


def _density_kg_m3(weather: Weather, hub_height_m: float) -> Array | float:
    """Find the air's density at the hub: from pressure and temperature, or else the elevation."""
    elevation_m = weather.site.elevation_m
    if elevation_m is None:
        elevation_m = weather.layout.elevation_m
    if "pressure" in weather.quantities:
        measured_m = weather.quantities["pressure"].height_m or 0.0
        if "temp_air" in weather.quantities:
            pressure_pa, temperature_c = weather.get("pressure"), weather.get("temp_air")
            return wind.air_density_kg_m3(pressure_pa, measured_m, temperature_c, hub_height_m)
        if elevation_m is None:
            mean_pressure_pa = float(weather.get("pressure").mean())
            elevation_m = wind.standard_altitude_m(mean_pressure_pa) - measured_m
    if elevation_m is not None:
        return wind.standard_density_kg_m3(elevation_m + hub_height_m)
    weather.sources.log.warnings.append(
        f"{weather.label}: it has no pressure or elevation, so the air's density is taken as that "
        "at sea level. At 2,000 m that overstates the wind's output by about a sixth. Set the "
        "site's `elevation_m`."
    )
    return wind.standard_density_kg_m3(0.0)
