"""PyPSA network to System, with the user's edits to nm100's components taken in."""

from __future__ import annotations

import math
from typing import Any, TypeVar

import numpy as np

from pypsa_nm100.errors import InputError
from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.components import Backup, Capacity, Curtailment, Emissions, Line, Plant, Site, Store, Trade
from pypsa_nm100.model.system import HOURS_PER_YEAR, System
from pypsa_nm100.network.attributes import is_active, read_bus, series, step_hours
from pypsa_nm100.network.build import NETWORK_FORMAT, parts_of
from pypsa_nm100.network.carriers import per_mwh
from pypsa_nm100.network.library import Network, quiet
from pypsa_nm100.network.names import (
    CLEAN_SHARE,
    CO2_CAP,
    META_KEY,
    SUPPLY_TARGET,
    Nominal,
    Part,
    line_nominal,
    part,
    store_nominals,
)

# The attributes that say how energy moves, with the values that they have unless nm100 sets them.
_PHYSICS = {"bus": "", "bus0": "", "bus1": "", "bus2": "", "bus3": "", "efficiency": 1.0, "standing_loss": 0.0}
_PHYSICS |= {"sign": 1.0, "e_cyclic": False, "active": True, "delay": 0}
T = TypeVar("T", Site, Plant, Store, Trade, Line)


@quiet()
def to_system(network: Network) -> System:
    """The part of the network that nm100 built.

    What was removed is left out, and so is what was
    rewired beyond a System's terms: that counts as the user's own.
    """
    meta = network.meta.get(META_KEY)
    if not isinstance(meta, dict) or "system" not in meta:
        raise InputError(
            "This network was not written by nm100. Use `pypsa_nm100.attach` to add sites and storage to it."
        )
    if meta["format"] > NETWORK_FORMAT:
        raise InputError(f"The network has format {meta['format']}, from a later nm100. Upgrade nm100.")
    try:
        return _Reader(network, meta["system"]).system()
    except KeyError as error:
        raise InputError(
            f"The network lacks {error}, which nm100 needs. Restore it, or remove its whole store or line."
        ) from error


def _less(total: Array, included: float) -> Array:
    """With no rounding error where nothing else is left."""
    return np.where(np.isclose(total, included, rtol=1e-12, atol=0), 0.0, total - included)


class _Reader:
    def __init__(self, network: Network, meta: dict[str, Any]) -> None:
        self.network, self.meta = network, meta
        self.step_hours = step_hours(network)
        self.curtailment = Curtailment(**{k: self.listed(v) for k, v in meta["curtailment"].items()})
        self.hours = len(network.snapshots) * self.step_hours
        self.co2_price_per_t, self.co2_t_per_mwh = meta.get("co2_price_per_t", 0.0), per_mwh(network)

    def system(self) -> System:
        network, meta = self.network, self.meta
        sites = [self.site(s) for s in meta["sites"] if is_active(network, "Generator", s["name"])]
        plants = [self.plant(p) for p in meta.get("plants", []) if is_active(network, "Generator", p["name"])]
        stores = [self.store(s) for s in meta["storage"] if is_active(network, "Store", s["name"])]
        trades = [self.trade(t) for t in meta["trade"] if is_active(network, "Link", t["name"])]
        lines = [self.line(**s) for s in meta["lines"] if is_active(network, *line_nominal(**s)[:2])]
        sites, plants, stores = self.intact(sites), self.intact(plants), self.intact(stores)
        trades, lines = self.intact(trades), self.intact(lines)
        names = [name for name in meta["buses"] if name in network.c["Bus"].static.index]
        names += [item.bus for group in (sites, plants, stores, trades) for item in group]
        names += [end for line in lines for end in (line.from_bus, line.to_bus)]
        buses = tuple(read_bus(network, name) for name in dict.fromkeys(names))
        return System(
            time=network.snapshots.to_numpy().astype("datetime64[s]"),
            step_hours=self.step_hours,
            buses=buses,
            sites=tuple(sites),
            stores=tuple(stores),
            trades=tuple(trades),
            lines=tuple(lines),
            curtailment=self.curtailment,
            backup=self.backup(names),
            max_land_km2=math.inf if meta["max_land_km2"] is None else meta["max_land_km2"],
            utc_offset_hours=meta["utc_offset_hours"],
            plants=tuple(plants),
            emissions=self.emissions(sum(float(bus.demand_mw.sum()) for bus in buses) * self.step_hours),
        )

    def intact(self, items: list[T]) -> list[T]:
        rules = self.curtailment.cost, self.co2_price_per_t, self.step_hours
        return [item for item in items if self.as_built(parts_of(item, *rules))]

    def as_built(self, parts: list[Part]) -> bool:
        """Whether these parts still move energy as built, with nothing else joined to their inner buses."""
        network, own = self.network, {(component, name) for component, name, _ in parts}
        inner = [name for component, name in own if component == "Bus"]
        for kind in network.one_port_components | network.branch_components if inner else ():
            table = network.c[kind].static
            joined = table.index[table.filter(regex=r"^bus\d*$").isin(inner).any(axis=1)]
            if any((kind, name) not in own for name in joined):
                return False
        buses = network.c["Bus"].static
        for component, name, values in parts:
            row, varying = self.row(component, name), network.c[component].dynamic
            # A generator's efficiency moves no energy. It only sets the emissions, which are read from it.
            for key in (_PHYSICS.keys() & set(row.index)) - ({"efficiency"} if component == "Generator" else set()):
                found, built = row[key], values.get(key, _PHYSICS[key])
                if name in varying.get(key, ()) or (
                    abs(found - built) > 1e-12 if isinstance(built, float) else found != built
                ):
                    return False
            if "p_nom_extendable" not in values and row.get("p_nom_extendable"):
                return False
            if component == "Generator" and (row["committable"] or name in varying["efficiency"]):
                return False
            # PyPSA then works the reactance out from more than `x`.
            if component == "Line" and (row["type"] or buses.v_nom.nunique() > 1 or buses.carrier[row.bus0] == "DC"):
                return False
        return True

    def listed(self, values: float | list[float] | None) -> Array | None:
        steps = len(self.network.snapshots)
        if isinstance(values, list) and len(values) != steps:
            raise InputError(
                "The network's snapshots were changed, but it has time-varying limits of nm100's own. "
                "Set `horizon` in the scenario and build it again."
            )
        return None if values is None else np.array(np.broadcast_to(values, steps), dtype=float)

    def row(self, component: str, name: str) -> Any:
        return self.network.c[component].static.loc[name]

    def capacity(self, place: Nominal, charged: float = 0.0) -> Capacity:
        row, attribute = self.row(place.component, place.name), place.attribute
        cost = (float(row.capital_cost) - charged) / place.factor
        existing = float(row[attribute]) * place.factor
        if not row[f"{attribute}_extendable"]:
            return Capacity(cost, existing, existing, existing)
        low, high = (float(row[f"{attribute}_{end}"]) * place.factor for end in ("min", "max"))
        return Capacity(cost, min(existing, low), low, high)

    def site(self, meta: dict[str, Any]) -> Site:
        name, cost = meta["name"], self.curtailment.cost
        profile = series(self.network, "Generator", name, "p_max_pu")
        running = series(self.network, "Generator", name, "marginal_cost") + (0.0 if cost is None else cost)
        return Site(
            bus=self.row("Generator", name).bus,
            profile=profile,
            capacity=self.capacity(Nominal("Generator", name, "p_nom"), meta["curtailment_charge"]),
            variable_cost=float(running[0]),
            **{key: value for key, value in meta.items() if key != "curtailment_charge"},
        )

    def plant(self, meta: dict[str, Any]) -> Plant:
        name, row, factor = meta["name"], self.row("Generator", meta["name"]), meta["max_capacity_factor"]
        most, least, cost, up, down = (
            series(self.network, "Generator", name, key)
            for key in ("p_max_pu", "p_min_pu", "marginal_cost", "ramp_limit_up", "ramp_limit_down")
        )
        ramp, rate = float(np.max([up, down])) / self.step_hours, float(self.co2_t_per_mwh[name])
        if not row.p_nom_extendable and row.p_nom:
            factor = float(row.e_sum_max / row.p_nom) / self.hours if math.isfinite(row.e_sum_max) else None
        return Plant(
            name=name,
            kind=meta["kind"],
            bus=row.bus,
            capacity=self.capacity(Nominal("Generator", name, "p_nom")),
            variable_cost=_less(cost, self.co2_price_per_t * rate),
            availability=most,
            min_output=least,
            co2_t_per_mwh=rate,
            ramp_per_hour=ramp if math.isfinite(ramp) else None,
            max_capacity_factor=factor,
        )

    def emissions(self, demand_mwh: float) -> Emissions:
        limits = self.network.c["GlobalConstraint"].static.constant
        clean = 1 - float(limits[CLEAN_SHARE]) / (demand_mwh or 1.0) if CLEAN_SHARE in limits else None
        return Emissions(
            float(limits.get(CO2_CAP, math.inf)) * HOURS_PER_YEAR / self.hours, self.co2_price_per_t, clean
        )

    def store(self, meta: dict[str, Any]) -> Store:
        name, boundary = meta["name"], meta["boundary_soe"]
        charge, discharge = (self.row("Link", part(name, role)) for role in ("charge", "discharge"))
        places = store_nominals(name, meta["two_ratings"], float(discharge.efficiency))
        energy, power, *charge_power = map(self.capacity, places)
        low, high = (series(self.network, "Store", name, end) for end in ("e_min_pu", "e_max_pu"))
        if low[-1] == high[-1] and len(low) > 1:
            boundary = float(low[-1])
            low[-1], high[-1] = min(low[-2], boundary), max(high[-2], boundary)
        return Store(
            name=name,
            bus=self.row("Link", places[-1].name).bus0,
            energy=energy,
            power=power,
            charge_power=charge_power[0] if charge_power else None,
            min_soe=low,
            max_soe=high,
            charge_efficiency=float(charge.efficiency),
            discharge_efficiency=float(discharge.efficiency),
            retention_per_hour=1 - float(self.row("Store", name).standing_loss),
            boundary_soe=boundary,
            duration_hours=meta["duration_hours"],
            variable_cost=float(discharge.marginal_cost / discharge.efficiency),
        )

    def trade(self, meta: dict[str, Any]) -> Trade:
        name, row = meta["name"], self.row("Link", meta["name"])
        most, least, price = (
            series(self.network, "Link", name, key) for key in ("p_max_pu", "p_min_pu", "marginal_cost")
        )
        fraction = self.listed(meta["export_fraction"])
        rate = float(self.co2_t_per_mwh.get(part(name, "imports"), 0.0))
        return Trade(name, row.bus1, most * row.p_nom, -least * row.p_nom, price, fraction, rate)

    def line(self, name: str, alternating: bool) -> Line:
        place = line_nominal(name, alternating)
        row = last = self.row(place.component, name)
        if alternating:
            return Line(name, row.bus0, row.bus1, self.capacity(place), reactance=float(row.x))
        if is_active(self.network, "Link", part(name, "forward")):
            last = self.row("Link", part(name, "forward"))
        return Line(name, row.bus0, last.bus1, self.capacity(place), float(last.efficiency))

    def backup(self, buses: list[str]) -> Backup | None:
        names = [part(bus, "backup") for bus in buses if is_active(self.network, "Generator", part(bus, "backup"))]
        if not names:
            return None
        limit = self.network.c["GlobalConstraint"].static.constant.get(SUPPLY_TARGET, math.inf)
        return Backup(series(self.network, "Generator", names[0], "marginal_cost"), float(limit))
