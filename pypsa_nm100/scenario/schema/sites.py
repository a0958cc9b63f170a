"""The keys of a site, and of its solar or wind model."""

from __future__ import annotations

from itertools import pairwise
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, model_validator

from pypsa_nm100.scenario.schema.fields import (
    AgeingSpec,
    Cost,
    Fraction,
    Latitude,
    Longitude,
    Name,
    NonNegative,
    Positive,
    Section,
    lower_case,
)
from pypsa_nm100.scenario.schema.source import Source

_Curve = Annotated[list[tuple[NonNegative, NonNegative]], Field(min_length=2)]
_Kind = Annotated[Literal["solar", "wind", "hydro", "other"], BeforeValidator(lower_case)]


class SolarPlant(Section):
    """The physical solar model. Sizes are MW of AC rating."""

    tracking: Literal["fixed", "single_axis"] = Field(
        "fixed", description="Trackers turn up to 60° and backtrack."
    )
    tilt_deg: Annotated[float, Field(ge=0, le=90)] | None = Field(
        None, description="Default: the latitude, at most 35°. For a tracker's axis, 0."
    )
    azimuth_deg: Annotated[float, Field(ge=0, le=360)] | None = Field(
        None, description="Clockwise from north. Default: facing the equator."
    )
    dc_ac_ratio: Annotated[float, Field(gt=0, le=5)] = Field(
        1.3, description="Modules' rating over the inverter's."
    )
    losses: Fraction = Field(
        0.14, description="Soiling, wiring, mismatch and outages, as in PVWatts."
    )
    temperature_coefficient_per_c: Annotated[float, Field(ge=-0.01, le=0)] = Field(
        -0.0037, description="Change of power for each °C of the cells."
    )


class WindPlant(Section):
    """The physical wind model."""

    turbine: str = Field("GE130/3200", description="A type in windpowerlib's library.")
    power_curve: _Curve | None = Field(
        None,
        description="Your own curve: pairs of m/s and power, in any unit. Its highest power is "
        "the rating.",
    )
    hub_height_m: Annotated[float, Field(ge=5, le=400)] = Field(
        100, description="Above the ground."
    )
    measured_height_m: Positive | None = Field(
        None,
        description="The height of the file's wind speed, if the file does not say. `model: "
        "paper` uses it too.",
    )
    shear_exponent: Fraction = Field(
        round(1 / 7, 6), description="For the power law, outside the measured heights."
    )
    air_density_kg_m3: Annotated[float, Field(ge=0.5, le=1.6)] | None = Field(
        None,
        description="Default: from pressure and temperature, else from the elevation, else "
        "1.225 with a warning.",
    )
    losses: Fraction = Field(0.12, description="Wakes, outages and cables.")

    @model_validator(mode="after")
    def _check(self) -> WindPlant:
        if self.power_curve is None:
            return self
        if "turbine" in self.model_fields_set:
            raise ValueError("give `turbine` or `power_curve`, not both")
        speeds, powers = zip(*self.power_curve, strict=True)
        if not all(slower < faster for slower, faster in pairwise(speeds)) or not any(powers):
            raise ValueError("`power_curve` needs rising speeds and some power above 0")
        return self


class SiteSpec(AgeingSpec):
    """Output that follows the weather, and may be curtailed. Give `weather` or `profile`."""

    name: Name = Field(description="Unique among sites, plants, storage, trade and lines.")
    kind: _Kind = Field(description="The technology. `hydro` and `other` need a `profile`.")
    bus: Name | None = Field(None, description="Needed with several buses.")
    weather: Source | None = Field(
        None, description="A weather file, turned into output by `model`."
    )
    profile: Source | None = Field(None, description="Output per MW built.")
    model: Literal["physical", "paper"] = Field(
        "physical", description="`paper` selects equations (7) to (10)."
    )
    solar: SolarPlant = Field(SolarPlant(), description="See [solar](#solar).")
    wind: WindPlant = Field(WindPlant(), description="See [wind](#wind).")
    latitude: Latitude | None = Field(None, description="Degrees north. Default: the file's.")
    longitude: Longitude | None = Field(None, description="Degrees east. Default: the file's.")
    elevation_m: Annotated[float, Field(ge=-500, le=9000)] | None = Field(
        None,
        description="Of the ground, for the air's density if the file has no pressure. Default: "
        "the file's.",
    )
    cost: Cost = Field(1, description="Per MW added.")
    variable_cost: NonNegative = Field(0, description="Per MWh delivered.")
    existing_mw: NonNegative = Field(0, description="Already built, and not paid for again.")
    keep_cost: Cost | None = Field(
        None, description="Per existing MW that is kept. With it, any part may be retired."
    )
    min_mw: NonNegative = Field(0, description="The least size, existing included.")
    max_mw: NonNegative | None = Field(None, description="The greatest size, existing included.")
    acres_per_mw: Positive | None = Field(
        None, description="Land use. Default: 10 for solar, 50 for wind, else none."
    )
    max_land_km2: NonNegative | None = Field(None, description="The land available here.")

    @model_validator(mode="after")
    def _check(self) -> SiteSpec:
        self.require_one("weather", "profile")
        self.require_room("max_mw", "min_mw")
        if self.keep_cost is None:
            self.require_room("max_mw", "existing_mw")
        if self.weather and self.kind not in ("solar", "wind"):
            raise ValueError(f"no model turns weather into {self.kind} output; give a `profile`")
        for kind in ("solar", "wind"):
            if kind in self.model_fields_set and not (self.weather and self.kind == kind):
                raise ValueError(
                    "plant settings need `weather` and the matching `kind`; remove them"
                )
        settings = self.solar.model_fields_set | self.wind.model_fields_set
        if self.model == "paper" and settings - {"measured_height_m"}:
            raise ValueError("`model: paper` has no plant settings; remove them or the model")
        if self.weather and self.weather.model_fields_set & {"scale", "unit"}:
            raise ValueError(
                "`weather` takes no `scale` or `unit`; state units in the file's headings"
            )
        return self
