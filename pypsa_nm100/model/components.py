"""The parts of a system. Each array has one value a step.

Numbers such as (6a) are those of the paper's equations, which docs/formulation.md lists.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from pypsa_nm100.model.arrays import Array

# A size that a solver leaves this share of a unit above a whole number of them adds no unit.
_UNIT_ROUNDING = 1e-6


class SizeKey(NamedTuple):
    """Names one size by its place in summary.json, as in sites.pv1.capacity_mw."""

    group: str
    name: str
    field: str

    def __str__(self) -> str:
        return ".".join(self)


Sizes = dict[SizeKey, float]


class Makeup(NamedTuple):
    """The parts of a size beyond what must stay: what is kept of the rest, and what is added."""

    kept: float
    added: float


@dataclass(frozen=True)
class Capacity:
    """A size to choose. Its bounds include what exists, and `cost` is paid per unit added.

    Of what exists, `retirable` need not be kept, and each unit of it that is kept pays `keep_cost`.
    `retired` has gone already, and is no part of `existing`. Only a pathway, or a size that may be
    retired, has any use for `most_added`, and only a pathway for `lifetime_years`.
    """

    cost: float
    existing: float = 0.0
    minimum: float = 0.0
    maximum: float = math.inf
    retirable: float = 0.0
    keep_cost: float = 0.0
    retired: float = 0.0
    most_added: float = math.inf
    lifetime_years: float = math.inf

    @property
    def firm(self) -> float:
        """What exists, and must stay."""
        return self.existing - self.retirable

    @property
    def lower(self) -> float:
        """The least that it may be."""
        return max(self.firm, self.minimum)

    @property
    def fixed(self) -> bool:
        """Whether it stays as it is."""
        return self.firm == self.existing == self.maximum

    @property
    def is_decided(self) -> bool:
        """Whether its bounds leave only one size, which may be more than exists."""
        return self.lower == self.maximum

    @property
    def is_possible(self) -> bool:
        """Whether any size lies within its bounds."""
        return 0 <= self.lower <= self.maximum

    def makeup(self, size: float) -> Makeup:
        """Say what a size is made of, with as much as possible of whichever is the cheaper."""
        beyond_firm = size - self.firm
        if not self.retirable:
            return Makeup(0.0, beyond_firm)
        added_first = 0.0 if self.keep_cost <= self.cost else self.most_added
        kept = min(beyond_firm - added_first, self.retirable) if beyond_firm > added_first else 0.0
        return Makeup(kept, beyond_firm - kept)

    def cost_of(self, size: float) -> float:
        """Work out what it costs to have this size."""
        kept, added = self.makeup(size)
        return self.keep_cost * kept + self.cost * added

    def at_cost(self, cost: float) -> Capacity:
        """Give it one cost, for keeping and adding alike."""
        return replace(self, cost=cost, keep_cost=cost if self.retirable else 0.0)

    def for_one_year(self) -> Capacity:
        """Fold the limit on what is added into the greatest size."""
        return replace(
            self,
            maximum=min(self.maximum, self.existing + self.most_added),
            most_added=self.most_added if self.retirable else math.inf,
            lifetime_years=math.inf,
        )


@dataclass(frozen=True, eq=False)
class Outages:
    """How a plant, store, line or tie fails. It has equal units, each of which fails by itself.

    `rate` is the share of time that a unit is out, and `repair_hours` an outage's mean length.
    """

    rate: Array
    repair_hours: float = 24.0
    unit_mw: float | None = None

    def units(self, size_mw: float) -> int:
        """Count the units into which a size is split."""
        if self.unit_mw is None:
            return 1
        return max(1, math.ceil(size_mw / self.unit_mw - _UNIT_ROUNDING))


@dataclass(frozen=True, eq=False)
class Bus:
    """A place where supply must equal demand."""

    name: str
    demand_mw: Array
    latitude: float | None = None
    longitude: float | None = None


@dataclass(frozen=True, eq=False)
class Site:
    """Solar or wind. Each MW of it gives `profile`, and what is not used is curtailed."""

    name: str
    kind: str
    bus: str
    profile: Array
    capacity: Capacity
    variable_cost: float = 0.0
    land_km2_per_mw: float = 0.0
    latitude: float | None = None
    longitude: float | None = None

    @property
    def key(self) -> SizeKey:
        """The name of its size."""
        return SizeKey("sites", self.name, "capacity_mw")


@dataclass(frozen=True, eq=False)
class Plant:
    """A unit whose output is chosen, from `min_output` to `max_output` times its size."""

    name: str
    kind: str
    bus: str
    capacity: Capacity
    variable_cost: Array
    availability: Array
    min_output: Array
    co2_t_per_mwh: float = 0.0
    ramp_per_hour: float | None = None
    max_capacity_factor: float | None = None
    outages: Outages | None = None
    renewable: bool = False

    @property
    def max_output(self) -> Array:
        """The share of its size that sizing counts on: what is available, less the mean outage."""
        if self.outages is None:
            return self.availability
        return self.availability * (1 - self.outages.rate)

    @property
    def key(self) -> SizeKey:
        """The name of its size."""
        return SizeKey("plants", self.name, "capacity_mw")

    @property
    def inflexible(self) -> bool:
        """Whether it can be forced to give more than is wanted."""
        return bool(self.min_output.any()) or self.ramp_per_hour is not None


@dataclass(frozen=True, eq=False)
class Store:
    """Storage, with one size for its energy and one or two for its power.

    `power` rates both directions unless `charge_power` is given. Ratings are at the grid. The
    state of energy (`soe`) is a share of the size, and its limits hold at the end of each step.
    The store starts and ends at `boundary_soe`, or if that is None, at any one state.
    `inflow_mw` goes straight into its energy, unless it is spilled.
    """

    name: str
    bus: str
    energy: Capacity
    power: Capacity
    min_soe: Array
    max_soe: Array
    charge_efficiency: float = 0.85
    discharge_efficiency: float = 1.0
    retention_per_hour: float = 1.0
    boundary_soe: float | None = 0.5
    duration_hours: float | None = None
    charge_power: Capacity | None = None
    variable_cost: float = 0.0
    inflow_mw: Array | None = None
    can_charge: bool = True
    outages: Outages | None = None

    @property
    def delivered_share(self) -> float:
        """The share of its size that reaches the grid between its fullest and its emptiest."""
        return float(self.max_soe.max() - self.min_soe.min()) * self.discharge_efficiency

    @property
    def energy_key(self) -> SizeKey:
        """The name of its size in MWh."""
        return SizeKey("storage", self.name, "energy_mwh")

    @property
    def power_key(self) -> SizeKey:
        """The name of the size that rates discharging."""
        return SizeKey("storage", self.name, "power_mw")

    @property
    def charge_key(self) -> SizeKey:
        """The name of the size that rates charging."""
        if self.charge_power is None:
            return self.power_key
        return SizeKey("storage", self.name, "charge_power_mw")


@dataclass(frozen=True, eq=False)
class Trade:
    """A tie to an outside market. `export_fraction` is of the whole system's generation, (6a)."""

    name: str
    bus: str
    import_mw: Array
    export_mw: Array
    price: Array
    export_fraction: Array | None = None
    co2_t_per_mwh: float = 0.0
    outages: Outages | None = None
    renewable: bool = False


@dataclass(frozen=True, eq=False)
class Line:
    """A line between two buses, rated at the sending end.

    With a `reactance` it is an AC line, under Kirchhoff's voltage law. Without one it is a
    transport link, whose flow is chosen freely.
    """

    name: str
    from_bus: str
    to_bus: str
    capacity: Capacity
    efficiency: float = 1.0
    reactance: float | None = None
    outages: Outages | None = None

    @property
    def key(self) -> SizeKey:
        """The name of its size."""
        return SizeKey("lines", self.name, "capacity_mw")


@dataclass(frozen=True, eq=False)
class Curtailment:
    """Limits on, and the price of, the whole system's curtailment in each step."""

    max_mw: Array | None = None
    max_fraction: Array | None = None
    cost: Array | None = None

    @property
    def limited(self) -> bool:
        """Whether there is a limit of either kind."""
        return self.max_mw is not None or self.max_fraction is not None

    @property
    def free(self) -> bool:
        """Whether any amount may be curtailed at no cost."""
        return not self.limited and self.cost is None


@dataclass(frozen=True, eq=False)
class Backup:
    """Demand that may be left unserved: at a price per MWh, and up to a total."""

    price: Array
    max_mwh: float = math.inf


@dataclass(frozen=True)
class Emissions:
    """Rules for the horizon as a whole.

    What emits may supply at most 1 - `clean_fraction` of the demand, and the plants and ties that
    are not renewable at most 1 - `renewable_fraction`.
    """

    max_t_per_year: float = math.inf
    price_per_t: float = 0.0
    clean_fraction: float | None = None
    renewable_fraction: float | None = None

    @property
    def has_share(self) -> bool:
        """Whether there is a clean or a renewable share."""
        return self.clean_fraction is not None or self.renewable_fraction is not None


@dataclass(frozen=True)
class Reserves:
    """Upward reserve, for the whole system in each step. A store must hold its part for `hours`."""

    demand_fraction: float = 0.0
    sites_fraction: float = 0.0
    min_mw: float = 0.0
    hours: float = 1.0
