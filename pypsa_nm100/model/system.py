"""The sizing problem: everything an engine needs, as frozen arrays with one value a step."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields, is_dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pypsa_nm100.model.arrays import Array, Index, Mask, Times
from pypsa_nm100.model.components import (
    Backup,
    Bus,
    Capacity,
    Curtailment,
    Emissions,
    Line,
    Outages,
    Plant,
    Reserves,
    Site,
    SizeKey,
    Sizes,
    Store,
    Trade,
)
from pypsa_nm100.model.standard import AdequacyCut, Standard

HOURS_PER_YEAR = 8760


@dataclass(frozen=True, eq=False)
class System:
    """What is to be sized. Methods that change it return a new one.

    `time` holds the start of each step, on one clock without daylight saving. The engines know
    nothing of the `standard`. It is met by giving them `adequacy_cuts`.
    """

    time: Times
    step_hours: float
    buses: tuple[Bus, ...]
    sites: tuple[Site, ...]
    stores: tuple[Store, ...] = ()
    trades: tuple[Trade, ...] = ()
    lines: tuple[Line, ...] = ()
    curtailment: Curtailment = field(default_factory=Curtailment)
    backup: Backup | None = None
    max_land_km2: float = math.inf
    utc_offset_hours: float | None = None
    plants: tuple[Plant, ...] = ()
    emissions: Emissions = field(default_factory=Emissions)
    reserves: Reserves | None = None
    standard: Standard | None = None
    adequacy_cuts: tuple[AdequacyCut, ...] = ()

    @property
    def steps(self) -> int:
        """The number of steps."""
        return len(self.time)

    @property
    def hours(self) -> float:
        """The length of the horizon."""
        return self.steps * self.step_hours

    @property
    def years(self) -> Index:
        """The calendar year of each step."""
        years_since_1970 = self.time.astype("datetime64[Y]").astype(np.intp)
        return years_since_1970 + 1970

    @cached_property
    def demand_mw(self) -> Array:
        """The demand of all buses together."""
        return np.asarray(sum(bus.demand_mw for bus in self.buses))

    @cached_property
    def profiles(self) -> Array:
        """Output per MW, with a row for each site and a column for each step."""
        return np.array([site.profile for site in self.sites]).reshape(len(self.sites), self.steps)

    @cached_property
    def capacities(self) -> dict[SizeKey, Capacity]:
        """Every size to choose: sites first, then plants, stores and lines."""
        found = {site.key: site.capacity for site in self.sites}
        found |= {plant.key: plant.capacity for plant in self.plants}
        for store in self.stores:
            found[store.energy_key] = store.energy
            found[store.power_key] = store.power
            if store.charge_power:
                found[store.charge_key] = store.charge_power
        return found | {line.key: line.capacity for line in self.lines}

    @cached_property
    def has_retirement(self) -> bool:
        """Whether anything that existed has been retired, or may be."""
        return any(size.retirable or size.retired for size in self.capacities.values())

    @property
    def lossy_lines(self) -> list[Line]:
        """The lines that deliver less than they are sent."""
        return [line for line in self.lines if line.efficiency < 1]

    @property
    def failing(self) -> list[Plant | Store | Trade | Line]:
        """All that can have an outage."""
        items: list[Plant | Store | Trade | Line] = [*self.plants, *self.stores]
        return [item for item in (*items, *self.trades, *self.lines) if item.outages]

    @property
    def split_into_units(self) -> dict[SizeKey, Outages]:
        """The outages of each size to choose whose number of units depends on it."""
        found = {item.key: item.outages for item in self.plants}
        found |= {line.key: line.outages for line in self.lines}
        found |= {store.power_key: store.outages for store in self.stores}
        return {
            key: outages
            for key, outages in found.items()
            if outages and outages.unit_mw and not self.capacities[key].is_decided
        }

    @property
    def has_ac_lines(self) -> bool:
        """Whether any line is under Kirchhoff's voltage law."""
        return any(line.reactance is not None for line in self.lines)

    @property
    def emits(self) -> bool:
        """Whether any plant or tie emits or removes CO2."""
        suppliers: list[Plant | Trade] = [*self.plants, *self.trades]
        return any(supplier.co2_t_per_mwh for supplier in suppliers)

    @property
    def max_co2_t(self) -> float:
        """The cap on emissions over the horizon."""
        return self.emissions.max_t_per_year * self.hours / HOURS_PER_YEAR

    @property
    def max_emitting_mwh(self) -> float:
        """What the clean share leaves for plants and ties that emit."""
        return self._rest_of_demand_mwh(self.emissions.clean_fraction)

    @property
    def max_non_renewable_mwh(self) -> float:
        """What the renewable share leaves for the other plants and ties."""
        return self._rest_of_demand_mwh(self.emissions.renewable_fraction)

    def _rest_of_demand_mwh(self, share: float | None) -> float:
        if share is None:
            return math.inf
        return (1 - share) * float(self.demand_mw.sum()) * self.step_hours

    def counts_imports(self, tie: Trade) -> bool:
        """Tell whether a tie's imports emit or count against a share, as its exports never do."""
        is_limited = self.emissions.renewable_fraction is not None and not tie.renewable
        return is_limited or bool(tie.co2_t_per_mwh)

    @property
    def dispatches_fuel(self) -> bool:
        """Whether there are plants to run, or imports that the rules on emissions count."""
        has_counted_imports = any(map(self.counts_imports, self.trades))
        return bool(self.plants) or (has_counted_imports and self.emissions != Emissions())

    @property
    def may_waste(self) -> bool:
        """Whether a surplus can be forced, dear or worth making, so that an LP might burn it."""
        if not self.curtailment.free:
            return True
        return any(plant.inflexible or plant.co2_t_per_mwh < 0 for plant in self.plants)

    @property
    def priced(self) -> bool:
        """Whether anything costs or earns by the MWh."""
        return (
            any(site.variable_cost for site in self.sites)
            or any(store.variable_cost for store in self.stores)
            or any(plant.variable_cost.any() for plant in self.plants)
            or (self.emits and self.emissions.price_per_t > 0)
            or any(trade.price.any() for trade in self.trades)
            or self.curtailment.cost is not None
            or (self.backup is not None and bool(self.backup.price.any()))
        )

    @property
    def most_earned(self) -> float:
        """The most that any dispatch could take off the cost, by trade and by removing CO2."""
        earned = 0.0
        for tie in self.trades:
            per_hour = np.maximum(tie.price * tie.export_mw, -tie.price * tie.import_mw)
            earned += float(per_hour.sum()) * self.step_hours
        for plant in self.plants:
            margin = -(plant.variable_cost + self.emissions.price_per_t * plant.co2_t_per_mwh)
            per_mw = float(margin.clip(0) @ plant.max_output) * self.step_hours
            if per_mw:  # the greatest size may be infinite
                earned += per_mw * plant.capacity.maximum
        return earned

    def available_mw(self, sizes: Sizes) -> Array:
        """Return each site's output before curtailment, with a row for each site."""
        sizes_mw = np.array([sizes[site.key] for site in self.sites])
        return np.asarray(sizes_mw.reshape(-1, 1) * self.profiles)

    def select(self, steps: slice | Index | Mask) -> System:
        """Keep only some of the steps. A cap on backup keeps its share of demand."""
        part: System = _with_steps(self, steps)
        if part.backup and math.isfinite(part.backup.max_mwh) and self.demand_mw.any():
            share = float(part.demand_mw.sum() / self.demand_mw.sum())
            part = replace(part, backup=replace(part.backup, max_mwh=part.backup.max_mwh * share))
        return part

    def part_of_horizon(self, steps: Mask) -> System:
        """Keep only some of the steps, and that share of each size's cost for the horizon."""
        share = float(steps.mean())

        def for_the_part(_: SizeKey, size: Capacity) -> Capacity:
            return replace(size, cost=share * size.cost, keep_cost=share * size.keep_cost)

        return self.select(steps).with_capacities(for_the_part)

    def with_capacities(self, change: Callable[[SizeKey, Capacity], Capacity]) -> System:
        """Pass each size's cost and bounds through `change`."""
        new = {key: change(key, capacity) for key, capacity in self.capacities.items()}
        stores = tuple(
            replace(
                store,
                energy=new[store.energy_key],
                power=new[store.power_key],
                charge_power=new[store.charge_key] if store.charge_power else None,
            )
            for store in self.stores
        )
        return replace(
            self,
            sites=tuple(replace(site, capacity=new[site.key]) for site in self.sites),
            plants=tuple(replace(plant, capacity=new[plant.key]) for plant in self.plants),
            lines=tuple(replace(line, capacity=new[line.key]) for line in self.lines),
            stores=stores,
        )

    def with_sizes(self, sizes: Sizes) -> System:
        """Fix the sizes, so that only the dispatch is left to choose."""

        def fix(key: SizeKey, size: Capacity) -> Capacity:
            if size.retirable and size.firm <= sizes[key] <= size.existing + size.most_added:
                return replace(size, minimum=sizes[key], maximum=sizes[key])
            existing = min(size.existing, sizes[key])
            return Capacity(size.cost, existing, minimum=sizes[key], maximum=sizes[key])

        fixed = self.with_capacities(fix)
        stores = tuple(replace(store, duration_hours=None) for store in fixed.stores)
        return replace(fixed, stores=stores, max_land_km2=math.inf, adequacy_cuts=())

    def without(self, item: Site | Plant | Store | Trade | Line) -> System:
        """Leave one item out."""
        return replace(
            self,
            sites=tuple(site for site in self.sites if site is not item),
            plants=tuple(plant for plant in self.plants if plant is not item),
            stores=tuple(store for store in self.stores if store is not item),
            trades=tuple(tie for tie in self.trades if tie is not item),
            lines=tuple(line for line in self.lines if line is not item),
        )

    def without_prices(self) -> System:
        """Keep the limits, but pay nothing by the MWh."""
        zero = np.zeros(self.steps)
        return replace(
            self,
            sites=tuple(replace(site, variable_cost=0.0) for site in self.sites),
            plants=tuple(replace(plant, variable_cost=zero) for plant in self.plants),
            emissions=replace(self.emissions, price_per_t=0.0),
            stores=tuple(replace(store, variable_cost=0.0) for store in self.stores),
            trades=tuple(replace(trade, price=zero) for trade in self.trades),
            curtailment=replace(self.curtailment, cost=None),
            backup=replace(self.backup, price=zero) if self.backup else None,
        )

    def on_one_bus(self) -> System:
        """Merge all buses, as if the lines were free, unlimited and lossless."""
        name = self.buses[0].name
        return replace(
            self,
            buses=(Bus(name, self.demand_mw),),
            sites=tuple(replace(site, bus=name) for site in self.sites),
            plants=tuple(replace(plant, bus=name) for plant in self.plants),
            stores=tuple(replace(store, bus=name) for store in self.stores),
            trades=tuple(replace(trade, bus=name) for trade in self.trades),
            lines=(),
        )


def _with_steps(item: Any, steps: slice | Index | Mask) -> Any:
    """Cut every array in an item to these steps, however deep in tuples and dataclasses it is."""
    if isinstance(item, np.ndarray):
        return item[steps]
    if isinstance(item, tuple):
        return tuple(_with_steps(member, steps) for member in item)
    if is_dataclass(item) and not isinstance(item, type):
        names = [each.name for each in fields(item)]
        return replace(item, **{name: _with_steps(getattr(item, name), steps) for name in names})
    return item
