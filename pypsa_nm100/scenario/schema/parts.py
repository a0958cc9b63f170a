"""The keys of plants, stores, ties, buses and lines."""

from __future__ import annotations

import re
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, model_validator

from pypsa_nm100 import limits
from pypsa_nm100.scenario.schema.fields import (
    AgeingSpec,
    Boundary,
    Cost,
    Efficiency,
    Fraction,
    Latitude,
    Longitude,
    Name,
    NonNegative,
    Number,
    Positive,
    Section,
)
from pypsa_nm100.scenario.schema.source import (
    BusDemand,
    VaryingFraction,
    VaryingNonNegative,
    VaryingNumber,
)

_RENEWABLE = re.compile(r"hydro|geotherm|bio|wood|landfill|solar|wind")
_NEVER_RENEWABLE = re.compile(r"hydrogen|hydrocarbon|pump|nuclear|coal|natural|diesel|ccgt|ocgt")


def _not_a_percentage(rate: Any) -> Any:
    if isinstance(rate, int | float) and 1 < rate <= 100:
        raise ValueError(f"a rate is a share from 0 to 1; for {rate:g}%, write {rate / 100:g}")
    return rate


class FailingSpec(Section):
    """Plants, stores, lines and ties take these keys. See [adequacy](adequacy.md)."""

    outage_rate: Annotated[VaryingFraction, BeforeValidator(_not_a_percentage)] = Field(
        0, description="The share of time that a unit is out. In sizing it derates only plants."
    )
    repair_hours: Positive = Field(24, description="The mean length of an outage; at least a step.")
    unit_mw: Annotated[float, Field(ge=1e-6, le=limits.MAGNITUDE)] | None = Field(
        None,
        description="The size is split into as few equal units as keep each within this. "
        "Default: one unit.",
    )


class PlantSpec(FailingSpec, AgeingSpec):
    """A plant whose output is chosen, such as nuclear or gas. It is not curtailed."""

    name: Name = Field(description="Unique among sites, plants, storage, trade and lines.")
    kind: Name = Field(
        "plant", description="A free label: the carrier in PyPSA, and the group in figures."
    )
    bus: Name | None = Field(None, description="Needed with several buses.")
    existing_mw: NonNegative = Field(0, description="Already built, and not paid for again.")
    cost: Cost | None = Field(
        None, description="Per MW added. Without it the plant stays as it is."
    )
    keep_cost: Cost | None = Field(
        None, description="Per existing MW that is kept. With it, any part may be retired."
    )
    min_mw: NonNegative = Field(0, description="The least size, existing included.")
    max_mw: NonNegative | None = Field(None, description="The greatest size, existing included.")
    variable_cost: VaryingNonNegative = Field(0, description="Per MWh.")
    co2_t_per_mwh: Number = Field(
        0, description="Tonnes for each MWh delivered. Negative if it removes CO2."
    )
    renewable: bool | None = Field(
        None,
        description="For `emissions.renewable_fraction`. Default: true if its kind, or with no "
        "kind its name, says hydro, geothermal, bio, wood, landfill, solar or wind.",
    )
    availability: VaryingFraction = Field(
        1, description="The most it can give, as a share of its size."
    )
    min_output: VaryingFraction = Field(
        0,
        description="The least, likewise. A lower `availability` overrules it, with the ramps "
        "to and from that.",
    )
    ramp_per_hour: NonNegative | None = Field(
        None,
        description="The most its output may change, as a share of its size. The first step is "
        "free.",
    )
    max_capacity_factor: Fraction | None = Field(
        None,
        description="The most energy over the horizon, as a share of its size times the hours.",
    )

    @property
    def is_renewable(self) -> bool:
        """Whether it is said to be renewable, or else sounds so."""
        if self.renewable is not None:
            return self.renewable
        label = (self.kind if "kind" in self.model_fields_set else self.name).lower()
        return bool(_RENEWABLE.search(label)) and not _NEVER_RENEWABLE.search(label)

    @model_validator(mode="after")
    def _check(self) -> PlantSpec:
        self.require_room("max_mw", "min_mw")
        if self.keep_cost is None:
            self.require_room("max_mw", "existing_mw")
        if self.cost is None and max(self.min_mw, self.max_mw or 0) > self.existing_mw:
            raise ValueError(f"plant '{self.name}' may grow but has no `cost`; give one, or 0")
        if self.cost is None and "existing_mw" not in self.model_fields_set:
            raise ValueError(
                f"plant '{self.name}' has no size; give `existing_mw`, or a `cost` to build it"
            )
        return self


class StorageSpec(FailingSpec, AgeingSpec):
    """A store. Its power is rated at the grid."""

    name: Name = Field(
        "battery", description="Unique among sites, plants, storage, trade and lines."
    )
    bus: Name | None = Field(None, description="Needed with several buses.")
    energy_cost: Cost = Field(1, description="Per MWh added.")
    power_cost: Cost = Field(
        0.5,
        description="Per MW added. One rating for both directions, unless there is a "
        "`charge_power_cost`.",
    )
    charge_power_cost: Cost | None = Field(
        None, description="Per MW added of a separate charging rating."
    )
    variable_cost: NonNegative = Field(0, description="Per MWh discharged.")
    round_trip_efficiency: Efficiency = Field(0.85, description="Applied on charging.")
    charge_efficiency: Efficiency | None = Field(
        None, description="With `discharge_efficiency`, in place of the round trip."
    )
    discharge_efficiency: Efficiency | None = Field(None, description="With `charge_efficiency`.")
    retention_per_hour: Efficiency = Field(
        1, description="The share of stored energy left after an hour."
    )
    min_soe: VaryingFraction = Field(
        0, description="The lowest state of energy at a step's end, as a fraction of the size."
    )
    max_soe: VaryingFraction = Field(1, description="The highest.")
    boundary_soe: Boundary = Field(
        0.5, description="The state at the start and the end; `cyclic` lets the solver choose it."
    )
    duration_hours: Positive | None = Field(None, description="Fixes energy over power.")
    discharge_hours: Positive | None = Field(
        None,
        description="In its place: fixes the time at full power, from `max_soe` to `min_soe`, "
        "after losses.",
    )
    existing_energy_mwh: NonNegative = Field(
        0, description="Already built, and not paid for again."
    )
    existing_power_mw: NonNegative = Field(
        0, description="Likewise. Power limits hold for both ratings."
    )
    min_energy_mwh: NonNegative = Field(0, description="The least energy size.")
    min_power_mw: NonNegative = Field(0, description="The least rating.")
    max_energy_mwh: NonNegative | None = Field(None, description="The greatest energy size.")
    max_power_mw: NonNegative | None = Field(None, description="The greatest rating.")
    max_added_mwh: NonNegative | None = Field(None, description="As `max_added_mw`, for energy.")
    inflow: VaryingNonNegative = Field(
        0,
        description="MW into its energy, as of a river. What does not fit is spilled, at no cost.",
    )
    can_charge: bool = Field(True, description="False for a reservoir with no pumps.")

    @model_validator(mode="after")
    def _check(self) -> StorageSpec:
        self.require_room("max_energy_mwh", "min_energy_mwh", "existing_energy_mwh")
        self.require_room("max_power_mw", "min_power_mw", "existing_power_mw")
        if not self.can_charge and self.charge_power_cost is not None:
            raise ValueError("a store that cannot charge has no `charge_power_cost`; drop one")
        if self.duration_hours and self.discharge_hours:
            raise ValueError("give `duration_hours` or `discharge_hours`, not both")
        given = [self.charge_efficiency is not None, self.discharge_efficiency is not None]
        if any(given) and (not all(given) or "round_trip_efficiency" in self.model_fields_set):
            raise ValueError(
                "give `round_trip_efficiency`, or both `charge_efficiency` and "
                "`discharge_efficiency`"
            )
        return self


class TradeSpec(FailingSpec):
    """A tie to an outside market. Without `trade` there is none."""

    name: Name = Field("trade", description="Needed to tell several ties apart.")
    bus: Name | None = Field(None, description="Needed with several buses.")
    import_mw: VaryingNonNegative = Field(
        500, description="The import limit. This default lapses if `import_fraction` is given."
    )
    export_mw: VaryingNonNegative = Field(
        500,
        description="The export limit. With `export_fraction` the default is 10 times peak demand.",
    )
    import_fraction: VaryingFraction | None = Field(
        None, description="Imports are at most this share of total demand, (6b)."
    )
    export_fraction: VaryingFraction | None = Field(
        None, description="Exports are at most this share of total generation, (6a)."
    )
    above_demand_mw: NonNegative | None = Field(
        None, description="Trade only while total demand exceeds this."
    )
    price: VaryingNumber = Field(0, description="Per MWh. Imports pay it and exports earn it.")
    co2_t_per_mwh: NonNegative = Field(
        0, description="For each MWh imported. Exports earn no credit."
    )
    renewable: bool = Field(False, description="Whether its imports count as renewable.")


class BusSpec(Section):
    """A node of the grid."""

    name: Name = Field(description="Unique among buses.")
    demand: BusDemand | None = Field(
        None,
        description="A [source](#source) with an optional `share`; or `{share: 0.8}` alone, of "
        "the top-level `demand`.",
    )
    latitude: Latitude | None = Field(None, description="For the map.")
    longitude: Longitude | None = Field(None, description="For the map.")


class LineSpec(FailingSpec, AgeingSpec):
    """A transport link, or with `reactance` an AC line."""

    name: Name = Field(description="Unique among sites, plants, storage, trade and lines.")
    from_bus: Name = Field(alias="from", description="Flow from this bus is positive.")
    to: Name = Field(description="The other bus.")
    existing_mw: NonNegative = Field(0, description="The rating today, at the sending end.")
    cost: Cost | None = Field(None, description="Per MW added. Without it the line stays as it is.")
    max_mw: NonNegative | None = Field(None, description="The greatest rating, existing included.")
    losses: Annotated[float, Field(ge=0, lt=0.99)] = Field(
        0, description="The share of sent power that is lost. Not for AC lines."
    )
    reactance: Number | None = Field(
        None,
        description="In any one unit. Negative for a series capacitor. It stays the same when "
        "the line grows.",
    )

    @model_validator(mode="after")
    def _check(self) -> LineSpec:
        self.require_room("max_mw", "existing_mw")
        if self.from_bus == self.to:
            raise ValueError(
                f"line '{self.name}' goes from bus '{self.to}' to itself; give two different buses"
            )
        if self.reactance == 0:
            raise ValueError(
                f"line '{self.name}' has a `reactance` of 0; give a small one, or none for a link"
            )
        if self.losses and self.reactance:
            raise ValueError("AC lines are lossless here; give `losses` or `reactance`, not both")
        if self.cost is None and (self.max_mw or 0) > self.existing_mw:
            raise ValueError(f"line '{self.name}' may grow but has no `cost`; give one, or 0")
        return self
