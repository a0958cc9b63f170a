"""The scenario file. The descriptions here are the reference in docs/scenario.md."""

from __future__ import annotations

import datetime
from itertools import pairwise
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, model_validator

from pypsa_nm100 import limits
from pypsa_nm100.scenario.fields import (
    Boundary,
    BusDemand,
    Cost,
    Efficiency,
    Fraction,
    Name,
    NonNegative,
    Positive,
    Section,
    Source,
    VaryingFraction,
    VaryingNonNegative,
    VaryingNumber,
    Years,
    Zone,
    as_list,
)

SCENARIO_FORMAT = 1
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=180)]


def _check_order(section: Section, highest: str, *lower: str) -> None:
    top = getattr(section, highest)
    for key in lower:
        if top is not None and getattr(section, key) > top:
            raise ValueError(f"`{key}` is above `{highest}`; lower the first or raise the second")


class SolarPlant(Section):
    """The physical solar model. Sizes are MW of AC rating."""

    tracking: Literal["fixed", "single_axis"] = Field("fixed", description="Trackers turn up to 60° and backtrack.")
    tilt_deg: Annotated[float, Field(ge=0, le=90)] | None = Field(
        None, description="Default: the latitude, at most 35°. For a tracker's axis, 0."
    )
    azimuth_deg: Annotated[float, Field(ge=0, le=360)] | None = Field(
        None, description="Clockwise from north. Default: facing the equator."
    )
    dc_ac_ratio: Annotated[float, Field(gt=0, le=5)] = Field(1.3, description="Modules' rating over the inverter's.")
    losses: Fraction = Field(0.14, description="Soiling, wiring, mismatch and outages, as in PVWatts.")
    temperature_coefficient_per_c: Annotated[float, Field(ge=-0.01, le=0)] = Field(
        -0.0037, description="Change of power for each °C of the cells."
    )


class WindPlant(Section):
    """The physical wind model."""

    turbine: str = Field("GE130/3200", description="A type in windpowerlib's library.")
    power_curve: Annotated[list[tuple[NonNegative, NonNegative]], Field(min_length=2)] | None = Field(
        None, description="Your own curve: pairs of m/s and power, in any unit. Its highest power is the rating."
    )
    hub_height_m: Annotated[float, Field(ge=5, le=400)] = Field(100, description="Above the ground.")
    measured_height_m: Positive | None = Field(
        None, description="The height of the file's wind speed, if the file does not say. `model: paper` uses it too."
    )
    shear_exponent: Fraction = Field(round(1 / 7, 6), description="For the power law, outside the measured heights.")
    air_density_kg_m3: Annotated[float, Field(ge=0.5, le=1.6)] | None = Field(
        None, description="Default: from pressure and temperature, else from elevation, else 1.225."
    )
    losses: Fraction = Field(0.12, description="Wakes, outages and cables.")

    @model_validator(mode="after")
    def _check(self) -> WindPlant:
        if curve := self.power_curve:
            if "turbine" in self.model_fields_set:
                raise ValueError("give `turbine` or `power_curve`, not both")
            if any(a[0] >= b[0] for a, b in pairwise(curve)) or not any(power for _, power in curve):
                raise ValueError("`power_curve` needs rising speeds and some power above 0")
        return self


class SiteSpec(Section):
    """A place to build solar or wind. Give `weather` or `profile`."""

    name: Name = Field(description="Unique among sites, storage, trade and lines.")
    kind: Literal["solar", "wind"] = Field(description="The technology.")
    bus: Name | None = Field(None, description="Needed with several buses.")
    weather: Source | None = Field(None, description="A weather file, turned into output by `model`.")
    profile: Source | None = Field(None, description="Output per MW built.")
    model: Literal["physical", "paper"] = Field("physical", description="`paper` selects equations (7) to (10).")
    solar: SolarPlant = Field(SolarPlant(), description="See [solar](#solar).")
    wind: WindPlant = Field(WindPlant(), description="See [wind](#wind).")
    latitude: Latitude | None = Field(None, description="Degrees north. Default: the file's.")
    longitude: Longitude | None = Field(None, description="Degrees east. Default: the file's.")
    cost: Cost = Field(1, description="Per MW added.")
    variable_cost: NonNegative = Field(0, description="Per MWh delivered.")
    existing_mw: NonNegative = Field(0, description="Already built, and not paid for again.")
    min_mw: NonNegative = Field(0, description="The least size, existing included.")
    max_mw: NonNegative | None = Field(None, description="The greatest size, existing included.")
    acres_per_mw: Positive | None = Field(None, description="Land use. Default: 10 for solar, 50 for wind.")
    max_land_km2: NonNegative | None = Field(None, description="The land available here.")

    @model_validator(mode="after")
    def _check(self) -> SiteSpec:
        self.require_one("weather", "profile")
        _check_order(self, "max_mw", "min_mw", "existing_mw")
        other = "wind" if self.kind == "solar" else "solar"
        if other in self.model_fields_set or (self.profile and self.kind in self.model_fields_set):
            raise ValueError("plant settings need `weather` and the matching `kind`; remove them")
        if self.model == "paper" and (
            self.solar.model_fields_set or self.wind.model_fields_set - {"measured_height_m"}
        ):
            raise ValueError("`model: paper` has no plant settings; remove them or the model")
        if self.weather and self.weather.model_fields_set & {"scale", "unit"}:
            raise ValueError("`weather` takes no `scale` or `unit`; state units in the file's headings")
        return self


class StorageSpec(Section):
    """A store. Its power is rated at the grid."""

    name: Name = Field("battery", description="Unique among sites, storage, trade and lines.")
    bus: Name | None = Field(None, description="Needed with several buses.")
    energy_cost: Cost = Field(1, description="Per MWh added.")
    power_cost: Cost = Field(
        0.5, description="Per MW added. One rating for both directions, unless there is a `charge_power_cost`."
    )
    charge_power_cost: Cost | None = Field(None, description="Per MW added of a separate charging rating.")
    variable_cost: NonNegative = Field(0, description="Per MWh discharged.")
    round_trip_efficiency: Efficiency = Field(0.85, description="Applied on charging.")
    charge_efficiency: Efficiency | None = Field(
        None, description="With `discharge_efficiency`, in place of the round trip."
    )
    discharge_efficiency: Efficiency | None = Field(None, description="With `charge_efficiency`.")
    retention_per_hour: Efficiency = Field(1, description="The share of stored energy left after an hour.")
    min_soe: VaryingFraction = Field(
        0, description="The lowest state of energy at a step's end, as a fraction of the size."
    )
    max_soe: VaryingFraction = Field(1, description="The highest.")
    boundary_soe: Boundary = Field(
        0.5, description="The state at the start and the end; `cyclic` lets the solver choose it."
    )
    duration_hours: Positive | None = Field(None, description="Fixes energy over power.")
    existing_energy_mwh: NonNegative = Field(0, description="Already built, and not paid for again.")
    existing_power_mw: NonNegative = Field(0, description="Likewise. Power limits hold for both ratings.")
    min_energy_mwh: NonNegative = Field(0, description="The least energy size.")
    min_power_mw: NonNegative = Field(0, description="The least rating.")
    max_energy_mwh: NonNegative | None = Field(None, description="The greatest energy size.")
    max_power_mw: NonNegative | None = Field(None, description="The greatest rating.")

    @model_validator(mode="after")
    def _check(self) -> StorageSpec:
        _check_order(self, "max_energy_mwh", "min_energy_mwh", "existing_energy_mwh")
        _check_order(self, "max_power_mw", "min_power_mw", "existing_power_mw")
        if hours := self.duration_hours:
            least_mwh = max(self.min_energy_mwh, self.existing_energy_mwh)
            least_mwh = max(least_mwh, hours * max(self.min_power_mw, self.existing_power_mw))
            tops = (self.max_energy_mwh, None if self.max_power_mw is None else hours * self.max_power_mw)
            if any(top is not None and least_mwh > top * (1 + 1e-9) for top in tops):
                raise ValueError("no size fits `duration_hours` and the limits on energy and power; relax one")
        given = [self.charge_efficiency is not None, self.discharge_efficiency is not None]
        if any(given) and (not all(given) or "round_trip_efficiency" in self.model_fields_set):
            raise ValueError("give `round_trip_efficiency`, or both `charge_efficiency` and `discharge_efficiency`")
        return self


class TradeSpec(Section):
    """A tie to an outside market. Without `trade` there is none."""

    name: Name = Field("trade", description="Needed to tell several ties apart.")
    bus: Name | None = Field(None, description="Needed with several buses.")
    import_mw: VaryingNonNegative = Field(
        500, description="The import limit. This default lapses if `import_fraction` is given."
    )
    export_mw: VaryingNonNegative = Field(
        500, description="The export limit. With `export_fraction` the default is 10 times peak demand."
    )
    import_fraction: VaryingFraction | None = Field(
        None, description="Imports are at most this share of total demand, (6b)."
    )
    export_fraction: VaryingFraction | None = Field(
        None, description="Exports are at most this share of total generation, (6a)."
    )
    above_demand_mw: NonNegative | None = Field(None, description="Trade only while total demand exceeds this.")
    price: VaryingNumber = Field(0, description="Per MWh. Imports pay it and exports earn it.")


class CurtailmentSpec(Section):
    """These hold for the whole system, in every step."""

    max_fraction: VaryingFraction = Field(1, description="At most this share of generation, (5).")
    max_mw: VaryingNonNegative | None = Field(None, description="At most this much, (3n).")
    cost: VaryingNonNegative = Field(0, description="Per MWh curtailed.")


class BusSpec(Section):
    """A node of the grid."""

    name: Name = Field(description="Unique among buses.")
    demand: BusDemand | None = Field(
        None,
        description="A [source](#source) with an optional `share`; or `{share: 0.8}` alone, of the top-level `demand`.",
    )
    latitude: Latitude | None = Field(None, description="For the map.")
    longitude: Longitude | None = Field(None, description="For the map.")


class LineSpec(Section):
    """A transport link, or with `reactance` an AC line."""

    name: Name = Field(description="Unique among sites, storage, trade and lines.")
    from_bus: Name = Field(alias="from", description="Flow from this bus is positive.")
    to: Name = Field(description="The other bus.")
    existing_mw: NonNegative = Field(0, description="The rating today, at the sending end.")
    cost: Cost | None = Field(None, description="Per MW added. Without it the line stays as it is.")
    max_mw: NonNegative | None = Field(None, description="The greatest rating, existing included.")
    losses: Annotated[float, Field(ge=0, lt=0.99)] = Field(
        0, description="The share of sent power that is lost. Not for AC lines."
    )
    reactance: Positive | None = Field(None, description="In any one unit. It stays the same when the line grows.")

    @model_validator(mode="after")
    def _check(self) -> LineSpec:
        _check_order(self, "max_mw", "existing_mw")
        if self.from_bus == self.to:
            raise ValueError(f"line '{self.name}' goes from bus '{self.to}' to itself; give two different buses")
        if self.losses and self.reactance:
            raise ValueError("AC lines are lossless here; give `losses` or `reactance`, not both")
        if self.cost is None and (self.max_mw or 0) > self.existing_mw:
            raise ValueError(f"line '{self.name}' may grow but has no `cost`; give one, or 0")
        return self


class HorizonSpec(Section):
    """The steps to model. Default: all that the demand covers. Dates are in standard time."""

    years: Years | None = Field(None, description="Whole calendar years.")
    start: datetime.date | datetime.datetime | None = Field(None, description="The first day, or the first instant.")
    end: datetime.date | datetime.datetime | None = Field(
        None, description="The last day, or the instant at which to stop."
    )
    hours: Positive | None = Field(None, description="Keep only this many hours from the start.")
    step_minutes: Annotated[int, Field(ge=1, le=1440)] | None = Field(None, description="Default: the demand's step.")
    drop_leap_days: bool = Field(False, description="Leave out 29 February.")


class LandSpec(Section):
    """Land for all sites together."""

    max_km2: NonNegative | None = Field(None, description="The most they may use.")


class SupplySpec(Section):
    """Leave part of the demand to backup. With `backup_price` alone, the price decides how much."""

    target_fraction: Fraction | None = Field(
        None, description="The share of demand, over the horizon, that backup may not serve."
    )
    backup_price: NonNegative = Field(0, description="Per MWh left to backup, or unserved.")


class Scenario(Section):
    """Paths are relative to the scenario file."""

    format: Annotated[int, Field(ge=1, le=SCENARIO_FORMAT)] = Field(
        SCENARIO_FORMAT, description="The version of this file format."
    )
    name: Name | None = Field(None, description="Default: the file's name.")
    description: str = Field("", description="Shown in the report.")
    timezone: Zone | None = Field(
        None,
        description="The zone of files that state none, such as `America/Denver` or `UTC-7`. Results use its "
        "standard time.",
    )
    horizon: HorizonSpec = Field(HorizonSpec(), description="See [horizon](#horizon).")
    demand: Source | None = Field(None, description="The demand in MW. Needed unless buses have their own.")
    sites: list[SiteSpec] = Field([], max_length=limits.SITES, description="See [sites](#sites).")
    storage: Annotated[list[StorageSpec], BeforeValidator(as_list), Field(max_length=limits.STORES)] | None = Field(
        None, description="Default: the paper's battery on one bus, and none on several. `[]` means none."
    )
    trade: Annotated[list[TradeSpec], BeforeValidator(as_list), Field(max_length=limits.BUSES)] | None = Field(
        None, description="One tie, or a list. See [trade](#trade)."
    )
    curtailment: CurtailmentSpec = Field(CurtailmentSpec(), description="See [curtailment](#curtailment).")
    land: LandSpec = Field(LandSpec(), description="See [land](#land).")
    supply: SupplySpec = Field(SupplySpec(), description="See [supply](#supply).")
    buses: list[BusSpec] = Field([], max_length=limits.BUSES, description="See [buses](#buses).")
    lines: list[LineSpec] = Field([], max_length=limits.LINES, description="See [lines](#lines).")
    discount_rate: Fraction | None = Field(None, description="For costs in [money](#money), as in 0.07.")
    currency: Name | None = Field(None, description="A label for costs in money.")

    @property
    def stores(self) -> list[StorageSpec]:
        default = [] if len(self.buses) > 1 else [StorageSpec.model_validate({})]
        return default if self.storage is None else self.storage
