"""Weather."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs import columns
from pypsa_nm100.inputs.quantities import Quantity, named_quantity
from pypsa_nm100.inputs.reader import DataFile, find_column
from pypsa_nm100.inputs.times import zones
from pypsa_nm100.inputs.timeseries.align import Horizon
from pypsa_nm100.inputs.timeseries.sun import shift_warning
from pypsa_nm100.model.arrays import Array
from pypsa_nm100.power import paper, solar, wind
from pypsa_nm100.scenario.schema.sites import SiteSpec
from pypsa_nm100.scenario.schema.source import Source
from pypsa_nm100.scenario.sources import Sources


class _Weather:
    """Plant models are not linear, so they run on the weather's own step where that is finer."""

    def __init__(
        self,
        sources: Sources,
        site: SiteSpec,
        source: Source,
        horizon: Horizon,
        latitude: float | None,
        longitude: float | None,
    ) -> None:
        self.sources, self.site, self.source = sources, site, source
        self.latitude, self.longitude = latitude, longitude
        self.files = sources.files(source, site)
        self.label, self.layout, step = (
            self.files[0].table.label,
            self.files[0].layout,
            self.files[0].step,
        )
        self.parts = int(horizon.step // step) if horizon.step % step == np.timedelta64(0) else 1
        step = horizon.step // self.parts
        self.horizon = Horizon(
            (horizon.starts[:, None] + step * np.arange(self.parts)).ravel(),
            step,
            horizon.utc_offset_hours,
        )
        self.main = "ghi" if site.kind == "solar" else "wind_speed"
        self.headings = [self._headings(file) for file in self.files]
        self.quantities = {
            name: quantity
            for name, (_, quantity) in self.headings[0].items()
            if all(name in headings for headings in self.headings)
        }
        if self.main not in self.quantities:
            raise InputError(
                f"{self.label}: no column is known to hold {self.main}. Name it with `column`, or use `profile` "
                f"if the file holds output. Its columns: {', '.join(self.files[0].table.cells.columns[:15])}."
            )

    def _headings(self, file: DataFile) -> Mapping[str, tuple[str, Quantity]]:
        found = columns.weather_columns(file)
        if self.source.column is None:
            return found
        heading = find_column(file.table, self.source.column)
        named = [
            quantity
            for own, quantity in found.values()
            if own == heading and quantity.name == self.main
        ]
        # The file's direct and diffuse light belong to its own GHI, not to another column.
        replaced = (self.main,) if named else (self.main, "dni", "dhi")
        others = {name: pair for name, pair in found.items() if not name.startswith(replaced)}
        return others | {
            self.main: (heading, named[0] if named else named_quantity(self.main, heading))
        }

    def get(self, name: str) -> Array:
        values = [
            columns.weather_values(file, columns.WeatherColumn(*found[name]))
            for file, found in zip(self.files, self.headings, strict=True)
        ]
        series = self.sources.series(self.source, self.files, values, self.headings[0][name][0])
        if (
            name.startswith("wind_speed")
            and self.layout.publisher == "table"
            and not self.quantities[name].unit
        ):
            self.sources.assumptions(self.source).append(
                f"{self.label}: wind with no unit is taken as m/s."
            )
        if name == "ghi" and (
            shifted := shift_warning(series, self.longitude, self.layout.sun_minutes)
        ):
            self.sources.log.warnings.extend(shifted)
        return self.sources.lay(self.source, series, self.horizon)

    def speeds(self) -> dict[float | None, str]:
        """The wind speed series by height."""
        stated = self.site.wind.measured_height_m
        names = [name for name in self.quantities if name.startswith("wind_speed")]
        return {self.quantities[name].height_m or stated: name for name in names}

    def output(self) -> Array:
        if self.site.kind == "solar":
            profile = (
                paper.solar_output(self.get("ghi")) if self.site.model == "paper" else self._solar()
            )
        elif self.site.model == "paper":
            # The paper's formula has no Betz limit, and was fed surface wind. So are its cases on ERA5.
            wanted_m = (
                10 if self.source.dataset and self.sources.library.dataset.name == "era5" else 80
            )
            height = min(speeds := self.speeds(), key=lambda height: abs((height or 50) - wanted_m))
            profile = paper.wind_output(paper.hub_speed_m_s(self.get(speeds[height]), height))
        else:
            profile = self._wind()
        return np.asarray(profile.reshape(-1, self.parts).mean(axis=1))

    def _solar(self) -> Array:
        weather: dict[str, Array] = {
            name: self.get(name)
            for name in ("ghi", "dni", "dhi", "temp_air")
            if name in self.quantities
        }
        if self.latitude is None or self.longitude is None or self.horizon.utc_offset_hours is None:
            raise InputError(
                f"{self.label}: the solar model must know where the sun is. Give the site's `latitude` and "
                "`longitude`, and a `timezone` if the files state none; or use `model: paper`."
            )
        if speeds := self.speeds():
            weather["wind_speed"] = self.get(speeds[min(speeds, key=lambda height: height or 0)])
        if "temp_air" not in weather:
            self.sources.log.assumed.append(
                f"{self.label}: it has no air temperature, so 20 °C is assumed."
            )
        sampled = self.layout.sun_minutes is not None and self.horizon.step == self.files[0].step
        lead = (
            zones.hours((self.layout.sun_minutes or 0) / 60) if sampled else self.horizon.step // 2
        )
        return solar.solar_output(
            self.horizon.starts + lead,
            weather,
            self.latitude,
            self.longitude,
            **dict(self.site.solar),
        )

    def _wind(self) -> Array:
        plant = self.site.wind
        heights = {height: name for height, name in self.speeds().items() if height is not None}
        if not heights:
            raise InputError(
                f"{self.label}: the wind speed's height is not stated. Set `wind: {{measured_height_m: 10}}` "
                "or as fits."
            )
        if max(heights) <= 10:
            self.sources.log.warnings.append(
                f"{self.label}: wind at {max(heights):g} m says little about {plant.hub_height_m:g} m. Prefer "
                "hub-height data."
            )
        used = wind.heights_needed(list(heights), plant.hub_height_m)
        speeds = {height: self.get(heights[height]) for height in used}
        hub_m_s = wind.hub_speed_m_s(speeds, plant.hub_height_m, plant.shear_exponent)
        density = plant.air_density_kg_m3 or self._density_kg_m3(plant.hub_height_m)
        if plant.power_curve:
            at_m_s, power = np.array(plant.power_curve).T
            curve = wind.PowerCurve(at_m_s, power / power.max())
        else:
            curve = wind.library_curve(plant.turbine)
        return wind.wind_output(hub_m_s, density, curve, plant.losses)

    def _density_kg_m3(self, hub_height_m: float) -> Array | float:
        elevation_m = (
            self.layout.elevation_m if self.site.elevation_m is None else self.site.elevation_m
        )
        if "pressure" in self.quantities:
            measured_m = self.quantities["pressure"].height_m or 0.0
            if "temp_air" in self.quantities:
                return wind.air_density_kg_m3(
                    self.get("pressure"), measured_m, self.get("temp_air"), hub_height_m
                )
            if elevation_m is None:
                elevation_m = (
                    wind.standard_altitude_m(float(self.get("pressure").mean())) - measured_m
                )
        if elevation_m is None:
            self.sources.log.warnings.append(
                f"{self.label}: it has no pressure or elevation, so the air's density is taken as that at sea level. "
                "At 2,000 m that overstates the wind's output by about a sixth. Set the site's `elevation_m`."
            )
        return wind.standard_density_kg_m3(
            0.0 if elevation_m is None else elevation_m + hub_height_m
        )
