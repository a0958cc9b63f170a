"""The scenario file. The descriptions here are the reference in docs/scenario.md."""

from __future__ import annotations

import datetime
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, model_validator

from pypsa_nm100 import limits
from pypsa_nm100.scenario.schema.fields import (
    Fraction,
    Name,
    NonNegative,
    Number,
    Positive,
    Section,
    Years,
    Zone,
    as_list,
)
from pypsa_nm100.scenario.schema.parts import BusSpec, LineSpec, PlantSpec, StorageSpec, TradeSpec
from pypsa_nm100.scenario.schema.pathway import PathwaySpec
from pypsa_nm100.scenario.schema.sites import SiteSpec
from pypsa_nm100.scenario.schema.source import Source, VaryingFraction, VaryingNonNegative

SCENARIO_FORMAT = 1

# One item may stand for a list of one.
_Stores = Annotated[list[StorageSpec], BeforeValidator(as_list), Field(max_length=limits.STORES)]
_Ties = Annotated[list[TradeSpec], BeforeValidator(as_list), Field(max_length=limits.BUSES)]


class CurtailmentSpec(Section):
    """These hold for the whole system, in every step."""

    max_fraction: VaryingFraction = Field(1, description="At most this share of generation, (5).")
    max_mw: VaryingNonNegative | None = Field(None, description="At most this much, (3n).")
    cost: VaryingNonNegative = Field(0, description="Per MWh curtailed.")


class HorizonSpec(Section):
    """The steps to model. Default: all that the demand covers. Dates are in standard time."""

    years: Years | None = Field(None, description="Whole calendar years.")
    start: datetime.date | datetime.datetime | None = Field(
        None, description="The first day, or the first instant."
    )
    end: datetime.date | datetime.datetime | None = Field(
        None, description="The last day, or the instant at which to stop."
    )
    hours: Positive | None = Field(None, description="Keep only this many hours from the start.")
    step_minutes: Annotated[int, Field(ge=1, le=1440)] | None = Field(
        None, description="Default: the demand's step."
    )
    drop_leap_days: bool = Field(False, description="Leave out 29 February.")

    @property
    def years_named(self) -> list[int]:
        """The `years`, or else those from `start` to `end`. Empty if the demand decides them."""
        if self.years:
            return self.years
        if self.start and self.end:
            return list(range(self.start.year, self.end.year + 1))
        return []


class LandSpec(Section):
    """Land for all sites together."""

    max_km2: NonNegative | None = Field(None, description="The most they may use.")


class SupplySpec(Section):
    """Leave part of the demand to backup. With `backup_price` alone, the price decides how much."""

    target_fraction: Fraction | None = Field(
        None, description="The share of demand, over the horizon, that backup may not serve."
    )
    backup_price: NonNegative = Field(0, description="Per MWh left to backup, or unserved.")


class EmissionsSpec(Section):
    """Rules for the plants and imports that emit, over the horizon as a whole."""

    max_t_per_year: Number | None = Field(
        None, description="One cap on net emissions: this, times the horizon's hours / 8,760."
    )
    price_per_t: NonNegative = Field(0, description="Part of the objective.")
    clean_fraction: Fraction | None = Field(
        None, description="What emits may supply at most the rest of the horizon's demand, in MWh."
    )
    renewable_fraction: Fraction | None = Field(
        None,
        description="Likewise for the plants and ties that are not `renewable`, such as nuclear. "
        "All sites are renewable.",
    )


class ReservesSpec(Section):
    """Upward reserve from plants and stores, for the whole system in every step. The parts add."""

    demand_fraction: Fraction = Field(0, description="This share of the demand.")
    sites_fraction: Fraction = Field(
        0, description="This share of the sites' output, after curtailment."
    )
    min_mw: NonNegative = Field(0, description="This much.")
    hours: NonNegative = Field(
        1, description="A store must have the energy to give its part for so long."
    )


class ReliabilitySpec(Section):
    """A standard that the design must meet under [outages](adequacy.md). Give one limit or more."""

    max_loss_days_per_year: Positive | None = Field(
        None, description="Calendar days with any loss of load. One day in ten years is 0.1."
    )
    max_loss_hours_per_year: Positive | None = Field(
        None, description="Hours with a loss of load, such as 2.4 or 3."
    )
    max_unserved_fraction: Annotated[float, Field(gt=0, le=1)] | None = Field(
        None, description="Unserved energy as a share of the demand. 0.002% is 2e-5."
    )
    seed: Annotated[int, Field(ge=0, le=limits.SAMPLES)] = Field(
        0, description="For other random outages."
    )
    samples: Annotated[int, Field(ge=100, le=limits.SAMPLES)] | None = Field(
        None, description="To judge the design on. Default: enough for an error of about 1%."
    )

    @property
    def most(self) -> dict[str, float]:
        """The limits that are given, by the names of the figures that they limit."""
        given = self.model_dump(exclude={"seed", "samples"}, exclude_none=True)
        return {key.removeprefix("max_"): limit for key, limit in given.items()}

    @model_validator(mode="after")
    def _check(self) -> ReliabilitySpec:
        if not self.most:
            raise ValueError("give a limit, as in `max_loss_days_per_year: 0.1`")
        return self


class Scenario(Section):
    """Paths are relative to the scenario file."""

    format: Annotated[int, Field(ge=1, le=SCENARIO_FORMAT)] = Field(
        SCENARIO_FORMAT, description="The version of this file format."
    )
    name: Name | None = Field(None, description="Default: the file's name.")
    description: str = Field("", description="Shown in the report.")
    timezone: Zone | None = Field(
        None,
        description="The zone of files that state none, such as `America/Denver` or `UTC-7`. "
        "Results use its standard time.",
    )
    horizon: HorizonSpec = Field(HorizonSpec(), description="See [horizon](#horizon).")
    demand: Source | None = Field(
        None, description="The demand in MW. Needed unless buses have their own."
    )
    sites: list[SiteSpec] = Field(
        [], max_length=limits.SITES, description="See [sites](#sites), and [table](#table)."
    )
    plants: list[PlantSpec] = Field(
        [], max_length=limits.PLANTS, description="See [plants](#plants)."
    )
    emissions: EmissionsSpec = Field(EmissionsSpec(), description="See [emissions](#emissions).")
    storage: _Stores | None = Field(
        None,
        description="Default: the paper's battery on one bus, and none on several. `[]` means "
        "none.",
    )
    trade: _Ties | None = Field(None, description="One tie, or a list. See [trade](#trade).")
    curtailment: CurtailmentSpec = Field(
        CurtailmentSpec(), description="See [curtailment](#curtailment)."
    )
    land: LandSpec = Field(LandSpec(), description="See [land](#land).")
    supply: SupplySpec = Field(SupplySpec(), description="See [supply](#supply).")
    reserves: ReservesSpec | None = Field(None, description="See [reserves](#reserves).")
    reliability: ReliabilitySpec | None = Field(
        None, description="See [reliability](#reliability)."
    )
    pathway: PathwaySpec | None = Field(None, description="See [pathway](#pathway).")
    buses: list[BusSpec] = Field([], max_length=limits.BUSES, description="See [buses](#buses).")
    lines: list[LineSpec] = Field([], max_length=limits.LINES, description="See [lines](#lines).")
    discount_rate: Fraction | None = Field(
        None, description="For costs in [money](#money), as in 0.07."
    )
    currency: Name | None = Field(None, description="A label for costs in money.")

    @property
    def stores(self) -> list[StorageSpec]:
        """The stores that are listed, or else the default."""
        if self.storage is not None:
            return self.storage
        return [] if len(self.buses) > 1 else [StorageSpec.model_validate({})]

    @property
    def groups(self) -> dict[str, list[Any]]:
        """The lists of items that stand at buses, by their keys."""
        return {
            "sites": self.sites,
            "plants": self.plants,
            "storage": self.stores,
            "trade": self.trade or [],
            "lines": self.lines,
        }

    @property
    def first_demand(self) -> Source | None:
        """The source that sets the horizon: the top-level demand, or else the first bus's."""
        at_buses = (bus.demand for bus in self.buses if bus.demand)
        return self.demand or next(at_buses, None)
