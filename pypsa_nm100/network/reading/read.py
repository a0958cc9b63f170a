"""A PyPSA network as a System, with the user's edits to nm100's components taken in.

This is the inverse of `build`. `Network.meta` says which components nm100 made, and holds what
they cannot say. All else is read from the components themselves.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from pypsa_nm100.errors import InputError
from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.components import (
    Backup,
    Capacity,
    Curtailment,
    Emissions,
    Line,
    Outages,
    Plant,
    Reserves,
    Site,
    SizeKey,
    Store,
    Trade,
)
from pypsa_nm100.model.standard import AdequacyCut
from pypsa_nm100.model.system import HOURS_PER_YEAR, System
from pypsa_nm100.network.attributes import is_active, read_bus, series, step_hours
from pypsa_nm100.network.build import drafted
from pypsa_nm100.network.carriers import per_mwh
from pypsa_nm100.network.library import Network, quiet
from pypsa_nm100.network.names import (
    CLEAN_SHARE,
    CO2_CAP,
    META_KEY,
    NETWORK_FORMAT,
    RENEWABLE_SHARE,
    SUPPLY_TARGET,
    Nominal,
    helper_name,
    line_nominal,
    store_nominals,
)
from pypsa_nm100.network.reading.rewiring import is_as_built

T = TypeVar("T", Site, Plant, Store, Trade, Line)


@quiet()
def to_system(network: Network) -> System:
    """Read the part of the network that nm100 built.

    What was removed is left out. So is what was rewired beyond a System's terms, which then
    counts as the user's own.
    """
    meta = network.meta.get(META_KEY)
    if not isinstance(meta, dict) or "system" not in meta:
        raise InputError(
            "This network was not written by nm100. "
            "Use `pypsa_nm100.attach` to add sites and storage to it."
        )
    if meta["format"] > NETWORK_FORMAT:
        raise InputError(
            f"The network has format {meta['format']}, from a later nm100. Upgrade nm100."
        )
    try:
        return _Reader(network, meta["system"]).system()
    except KeyError as error:
        raise InputError(
            f"The network lacks {error}, which nm100 needs. "
            "Restore it, or remove its whole store or line."
        ) from error


class _Reader:
    """Reads each item from its entry in the network's `meta`, and from its components."""

    def __init__(self, network: Network, meta: dict[str, Any]) -> None:
        self._network = network
        self._meta = meta
        self._step_hours = step_hours(network)
        self._hours = len(network.snapshots) * self._step_hours
        rules = {key: self._per_step(value) for key, value in meta["curtailment"].items()}
        self._curtailment = Curtailment(**rules)
        self._co2_price_per_t = meta.get("co2_price_per_t", 0.0)
        self._co2_t_per_mwh = per_mwh(network)

    def system(self) -> System:
        """Read the items that are as they were built, and then the buses and rules around them."""
        system = self._without_rewired(self._items())
        names = [name for name in self._meta["buses"] if name in self._table("Bus").index]
        for group in (system.sites, system.plants, system.stores, system.trades):
            names += [item.bus for item in group]
        for line in system.lines:
            names += [line.from_bus, line.to_bus]
        buses = tuple(read_bus(self._network, name) for name in dict.fromkeys(names))
        demand_mwh = sum(float(bus.demand_mw.sum()) for bus in buses) * self._step_hours
        return replace(
            system,
            buses=buses,
            backup=self._backup(names),
            emissions=self._emissions(demand_mwh),
            adequacy_cuts=tuple(
                _cut(entry, system) for entry in self._meta.get("adequacy_cuts", [])
            ),
        )

    def _items(self) -> System:
        """Read every item that is still active, into a system that has no buses yet."""
        meta = self._meta
        lines = []
        for entry in meta["lines"]:
            place = line_nominal(entry["name"], entry["alternating"])
            if is_active(self._network, place.component, place.name):
                lines.append(replace(self._line(place), outages=self._outages(entry)))
        return System(
            time=self._network.snapshots.to_numpy().astype("datetime64[s]"),
            step_hours=self._step_hours,
            buses=(),
            sites=self._active(meta["sites"], "Generator", self._site),
            plants=self._active(meta.get("plants", []), "Generator", self._plant),
            stores=self._active(meta["storage"], "Store", self._store),
            trades=self._active(meta["trade"], "Link", self._tie),
            lines=tuple(lines),
            curtailment=self._curtailment,
            max_land_km2=math.inf if meta["max_land_km2"] is None else meta["max_land_km2"],
            utc_offset_hours=meta["utc_offset_hours"],
            emissions=self._emissions(demand_mwh=0.0),  # a share decides how a tie is wired
            reserves=Reserves(**meta["reserves"]) if "reserves" in meta else None,
        )

    def _active(
        self, entries: list[dict[str, Any]], component: str, read: Callable[[dict[str, Any]], T]
    ) -> tuple[T, ...]:
        active = [entry for entry in entries if is_active(self._network, component, entry["name"])]
        return tuple(map(read, active))

    def _without_rewired(self, system: System) -> System:
        parts_of = drafted(system).parts_of

        def intact(items: tuple[T, ...]) -> tuple[T, ...]:
            return tuple(item for item in items if is_as_built(self._network, parts_of[item]))

        return replace(
            system,
            sites=intact(system.sites),
            plants=intact(system.plants),
            stores=intact(system.stores),
            trades=intact(system.trades),
            lines=intact(system.lines),
        )

    def _table(self, component: str) -> pd.DataFrame:
        return self._network.c[component].static

    def _per_step(self, values: float | list[float] | None) -> Array | None:
        """Turn a number or a list from `meta` into a series."""
        if values is None:
            return None
        steps = len(self._network.snapshots)
        if isinstance(values, list) and len(values) != steps:
            raise InputError(
                "The network's snapshots were changed, but it has time-varying limits of nm100's "
                "own. Set `horizon` in the scenario and build it again."
            )
        return np.array(np.broadcast_to(values, steps), dtype=float)

    def _outages(self, entry: dict[str, Any]) -> Outages | None:
        if "outages" not in entry:
            return None
        return Outages(**entry["outages"] | {"rate": self._per_step(entry["outages"]["rate"])})

    def _capacity(self, place: Nominal, added_cost: float = 0.0) -> Capacity:
        """Read a size. `added_cost` is what `build` put on top of its capital cost."""
        row, attribute = self._table(place.component).loc[place.name], place.attribute
        cost = (float(row.capital_cost) - added_cost) / place.factor
        existing = float(row[attribute]) * place.factor
        if not row[f"{attribute}_extendable"]:
            return Capacity(cost, existing, minimum=existing, maximum=existing)
        least = float(row[f"{attribute}_min"]) * place.factor
        most = float(row[f"{attribute}_max"]) * place.factor
        return Capacity(cost, min(existing, least), least, most)

    def _site(self, entry: dict[str, Any]) -> Site:
        name = entry["name"]
        running_cost = series(self._network, "Generator", name, "marginal_cost")
        if self._curtailment.cost is not None:
            running_cost = running_cost + self._curtailment.cost
        place = Nominal("Generator", name, "p_nom")
        return Site(
            name=name,
            kind=entry["kind"],
            bus=self._table("Generator").at[name, "bus"],
            profile=series(self._network, "Generator", name, "p_max_pu"),
            capacity=self._capacity(place, entry["curtailment_charge"]),
            variable_cost=float(running_cost[0]),
            land_km2_per_mw=entry["land_km2_per_mw"],
            latitude=entry["latitude"],
            longitude=entry["longitude"],
        )

    def _plant(self, entry: dict[str, Any]) -> Plant:
        name = entry["name"]
        row = self._table("Generator").loc[name]
        own_series = partial(series, self._network, "Generator", name)
        ramps = [own_series("ramp_limit_up"), own_series("ramp_limit_down")]
        ramp_per_hour = float(np.max(ramps)) / self._step_hours
        rate = float(self._co2_t_per_mwh[name])
        capacity_factor = entry["max_capacity_factor"]
        if not row.p_nom_extendable and row.p_nom:
            full_load_hours = float(row.e_sum_max / row.p_nom)
            is_limited = math.isfinite(full_load_hours)
            capacity_factor = full_load_hours / self._hours if is_limited else None
        availability, outages = own_series("p_max_pu"), self._outages(entry)
        if outages:  # `build` took the mean outage off it
            availability /= np.where(outages.rate < 1, 1 - outages.rate, 1.0)
        return Plant(
            name=name,
            kind=entry["kind"],
            bus=row.bus,
            capacity=self._capacity(Nominal("Generator", name, "p_nom")),
            variable_cost=_less(own_series("marginal_cost"), self._co2_price_per_t * rate),
            availability=availability,
            min_output=own_series("p_min_pu"),
            co2_t_per_mwh=rate,
            ramp_per_hour=ramp_per_hour if math.isfinite(ramp_per_hour) else None,
            max_capacity_factor=capacity_factor,
            outages=outages,
            renewable=entry.get("renewable", False),
        )

    def _store(self, entry: dict[str, Any]) -> Store:
        name, boundary, links = entry["name"], entry["boundary_soe"], self._table("Link")
        charge = links.loc[helper_name(name, "charge")]
        discharge = links.loc[helper_name(name, "discharge")]
        places = store_nominals(name, entry["two_ratings"], float(discharge.efficiency))
        energy, power, *charge_power = map(self._capacity, places)
        lowest = series(self._network, "Store", name, "e_min_pu")
        highest = series(self._network, "Store", name, "e_max_pu")
        if lowest[-1] == highest[-1] and len(lowest) > 1:  # `build` pins the boundary state so
            boundary = float(lowest[-1])
            lowest[-1] = min(entry.get("last_min_soe", lowest[-2]), boundary)
            highest[-1] = max(highest[-2], boundary)
        return Store(
            name=name,
            bus=links.at[places[-1].name, "bus0"],
            energy=energy,
            power=power,
            charge_power=charge_power[0] if charge_power else None,
            min_soe=lowest,
            max_soe=highest,
            charge_efficiency=float(charge.efficiency),
            discharge_efficiency=float(discharge.efficiency),
            retention_per_hour=1 - float(self._table("Store").at[name, "standing_loss"]),
            boundary_soe=boundary,
            duration_hours=entry["duration_hours"],
            variable_cost=float(discharge.marginal_cost / discharge.efficiency),
            inflow_mw=self._inflow_mw(helper_name(name, "inflow")),
            can_charge=bool(charge_power or charge.p_nom),
            outages=self._outages(entry),
        )

    def _inflow_mw(self, name: str) -> Array | None:
        if not is_active(self._network, "Generator", name):
            return None
        rating_mw = float(self._table("Generator").at[name, "p_nom"])
        return rating_mw * series(self._network, "Generator", name, "p_max_pu")

    def _tie(self, entry: dict[str, Any]) -> Trade:
        name = entry["name"]
        row = self._table("Link").loc[name]
        own_series = partial(series, self._network, "Link", name)
        return Trade(
            name=name,
            bus=row.bus1,
            import_mw=own_series("p_max_pu") * row.p_nom,
            export_mw=-own_series("p_min_pu") * row.p_nom,
            price=own_series("marginal_cost"),
            export_fraction=self._per_step(entry["export_fraction"]),
            co2_t_per_mwh=float(self._co2_t_per_mwh.get(helper_name(name, "imports"), 0.0)),
            outages=self._outages(entry),
            renewable=entry.get("renewable", False),
        )

    def _line(self, place: Nominal) -> Line:
        rated = self._table(place.component).loc[place.name]
        capacity = self._capacity(place)
        if place.component == "Line":
            return Line(place.name, rated.bus0, rated.bus1, capacity, reactance=float(rated.x))
        forward = helper_name(place.name, "forward")
        has_losses = is_active(self._network, "Link", forward)
        last = self._table("Link").loc[forward] if has_losses else rated
        return Line(place.name, rated.bus0, last.bus1, capacity, float(last.efficiency))

    def _backup(self, buses: list[str]) -> Backup | None:
        for bus in buses:
            name = helper_name(bus, "backup")
            if is_active(self._network, "Generator", name):
                most_mwh = self._table("GlobalConstraint").constant.get(SUPPLY_TARGET, math.inf)
                price = series(self._network, "Generator", name, "marginal_cost")
                return Backup(price, float(most_mwh))
        return None

    def _emissions(self, demand_mwh: float) -> Emissions:
        constants = self._table("GlobalConstraint").constant
        clean, renewable = (
            1 - float(constants[name]) / (demand_mwh or 1.0) if name in constants else None
            for name in (CLEAN_SHARE, RENEWABLE_SHARE)
        )
        max_t_per_year = float(constants.get(CO2_CAP, math.inf)) * HOURS_PER_YEAR / self._hours
        return Emissions(max_t_per_year, self._co2_price_per_t, clean, renewable)


def _cut(entry: dict[str, Any], system: System) -> AdequacyCut:
    """Read a row on the sizes. One that was removed counts as 0."""
    weights = {SizeKey(*key): weight for *key, weight in entry["terms"]}
    kept = {key: weight for key, weight in weights.items() if key in system.capacities}
    return AdequacyCut(kept, entry["least"])


def _less(total: Array, included: float) -> Array:
    """Subtract, and leave exactly zero where nothing but rounding error is left."""
    return np.where(np.isclose(total, included, rtol=1e-12, atol=0), 0.0, total - included)
