"""The sizing problem: everything an engine needs, as frozen arrays with one value a step."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass, replace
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
    Plant,
    Site,
    SizeKey,
    Sizes,
    Store,
    Trade,
)

HOURS_PER_YEAR = 8760


@dataclass(frozen=True, eq=False)
class System:
    """`time` holds the start of each step on one clock without daylight saving."""

    time: Times
    step_hours: float
    buses: tuple[Bus, ...]
    sites: tuple[Site, ...]
    stores: tuple[Store, ...] = ()
    trades: tuple[Trade, ...] = ()
    lines: tuple[Line, ...] = ()
    curtailment: Curtailment = Curtailment()
    backup: Backup | None = None
    max_land_km2: float = math.inf
    utc_offset_hours: float | None = None
    plants: tuple[Plant, ...] = ()
    emissions: Emissions = Emissions()

    @property
    def steps(self) -> int:
        return len(self.time)

    @property
    def hours(self) -> float:
        return self.steps * self.step_hours

    @property
    def years(self) -> Index:
        """The calendar year of each step."""
        return self.time.astype("datetime64[Y]").astype(np.intp) + 1970

    @cached_property
    def demand_mw(self) -> Array:
        return np.asarray(sum(bus.demand_mw for bus in self.buses))

    @cached_property
    def profiles(self) -> Array:
        return np.array([site.profile for site in self.sites]).reshape(len(self.sites), self.steps)

    @cached_property
    def capacities(self) -> dict[SizeKey, Capacity]:
        """Every size to choose: sites first, then plants, stores and lines."""
        found = {site.key: site.capacity for site in self.sites} | {p.key: p.capacity for p in self.plants}
        for store in self.stores:
            found[store.energy_key] = store.energy
            found[store.power_key] = store.power
            if store.charge_power:
                found[store.charge_key] = store.charge_power
        return found | {line.key: line.capacity for line in self.lines}

    @property
    def emits(self) -> bool:
        return any(item.co2_t_per_mwh for group in (self.plants, self.trades) for item in group)

    @property
    def max_co2_t(self) -> float:
        return self.emissions.max_t_per_year * self.hours / HOURS_PER_YEAR

    @property
    def max_emitting_mwh(self) -> float:
        share = self.emissions.clean_fraction
        return math.inf if share is None else (1 - share) * float(self.demand_mw.sum()) * self.step_hours

    @property
    def dispatches_fuel(self) -> bool:
        """Whether there are plants to run, or imports whose emissions are limited or priced."""
        return bool(self.plants) or (self.emits and self.emissions != Emissions())

    @property
    def may_waste(self) -> bool:
        """Whether a surplus can be forced, dear or worth making, so that an LP might burn it in a store."""
        return not self.curtailment.free or any(plant.inflexible or plant.co2_t_per_mwh < 0 for plant in self.plants)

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
        """The most that any dispatch could take off the cost, by trade and by removing CO2 at a price."""
        traded = sum(
            float(np.maximum(tie.price * tie.export_mw, -tie.price * tie.import_mw).sum()) for tie in self.trades
        )
        removed = 0.0
        for plant in self.plants:
            margin = -(plant.variable_cost + self.emissions.price_per_t * plant.co2_t_per_mwh)
            earned_per_mw = float(margin.clip(0) @ plant.availability) * self.step_hours
            removed += earned_per_mw * plant.capacity.maximum if earned_per_mw else 0.0
        return traded * self.step_hours + removed

    def available_mw(self, sizes: Sizes) -> Array:
        """Each site's output before curtailment."""
        return np.asarray(np.array([sizes[site.key] for site in self.sites]).reshape(-1, 1) * self.profiles)

    def select(self, steps: slice | Index | Mask) -> System:
        """The same system on some of its steps. A cap on backup keeps its share of demand."""
        part: System = _select(self, steps)
        if part.backup and math.isfinite(part.backup.max_mwh) and self.demand_mw.any():
            share = float(part.demand_mw.sum() / self.demand_mw.sum())
            part = replace(part, backup=replace(part.backup, max_mwh=part.backup.max_mwh * share))
        return part

    def with_capacities(self, change: Callable[[SizeKey, Capacity], Capacity]) -> System:
        """The same system with each size's cost and bounds passed through `change`."""
        new = {key: change(key, capacity) for key, capacity in self.capacities.items()}
        stores = tuple(
            replace(
                store,
                energy=new[store.energy_key],
                power=new[store.power_key],
                charge_power=store.charge_power and new[store.charge_key],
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

    def part_of_horizon(self, steps: Mask) -> System:
        """As `select`, with the costs of sizes, which are for the whole horizon, cut to the share kept."""
        share = float(steps.mean())
        return self.select(steps).with_capacities(lambda _, size: replace(size, cost=size.cost * share))

    def with_sizes(self, sizes: Sizes) -> System:
        """The same system with its sizes fixed, so that only the dispatch is left to choose."""
        fixed = self.with_capacities(
            lambda key, size: Capacity(size.cost, min(size.existing, sizes[key]), sizes[key], sizes[key])
        )
        stores = tuple(replace(store, duration_hours=None) for store in fixed.stores)
        return replace(fixed, stores=stores, max_land_km2=math.inf)

    def without_prices(self) -> System:
        """The same limits, with nothing paid by the MWh."""
        zero = np.zeros(self.steps)
        return replace(
            self,
            sites=tuple(replace(site, variable_cost=0.0) for site in self.sites),
            plants=tuple(replace(plant, variable_cost=zero) for plant in self.plants),
            emissions=replace(self.emissions, price_per_t=0.0),
            stores=tuple(replace(store, variable_cost=0.0) for store in self.stores),
            trades=tuple(replace(trade, price=zero) for trade in self.trades),
            curtailment=replace(self.curtailment, cost=None),
            backup=self.backup and replace(self.backup, price=zero),
        )

    def on_one_bus(self) -> System:
        """The same system with free, unlimited, lossless lines."""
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


def _select(item: Any, steps: slice | Index | Mask) -> Any:
    if isinstance(item, np.ndarray):
        return item[steps]
    if isinstance(item, tuple):
        return tuple(_select(member, steps) for member in item)
    if is_dataclass(item) and not isinstance(item, type):
        return replace(item, **{field.name: _select(getattr(item, field.name), steps) for field in fields(item)})
    return item
