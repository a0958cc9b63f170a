"""System to PyPSA network.

All that PyPSA's components can say is said with them, so that a saved network solves in plain PyPSA.
The rest goes into `network.meta`, from which `constraints` restores it.
"""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.components import Capacity, Line, Plant, Site, Store, Trade
from pypsa_nm100.model.system import System
from pypsa_nm100.network.carriers import RATE, emission_limits, with_carriers
from pypsa_nm100.network.library import Network, quiet
from pypsa_nm100.network.names import META_KEY, SUPPLY_TARGET, Part, part

NETWORK_FORMAT = 1
Item = Site | Plant | Store | Trade | Line


@quiet()
def to_network(system: System, for_the_user: bool = True) -> Network:
    """The unsolved network. Only the user needs PyPSA's types of line, which are slow to load."""
    network = Network(ignore_standard_types=not for_the_user)
    network.set_snapshots(pd.DatetimeIndex(system.time))
    network.snapshot_weightings = network.snapshot_weightings * float(system.step_hours)
    add_system(network, system, grid_parts(system))
    return network


def grid_parts(system: System) -> list[Part]:
    parts: list[Part] = []
    for bus in system.buses:
        parts.append(("Bus", bus.name, {"carrier": "AC", "x": bus.longitude or 0.0, "y": bus.latitude or 0.0}))
        if bus.demand_mw.any():
            load = {"bus": bus.name, "carrier": "demand", "p_set": bus.demand_mw}
            parts.append(("Load", part(bus.name, "demand"), load))
    return parts


@quiet()
def add_system(network: Network, system: System, parts: list[Part]) -> None:
    """Add `parts`, and all of the system but its buses and demand."""
    parts = with_carriers(network, system, parts + own_parts(system))
    # Each call to `add` is slow, so parts of one shape go in together.
    batches: dict[tuple[Any, ...], dict[str, dict[str, Any]]] = defaultdict(dict)
    for component, name, values in sorted(parts, key=lambda found: found[0] != "Bus"):
        values = {key: _constant_or_series(value) for key, value in values.items()}
        batches[component, *((key, np.ndim(value)) for key, value in values.items())][name] = values
    for (component, *shape), batch in batches.items():
        columns = {key: {name: values[key] for name, values in batch.items()} for key, _ in shape}
        tables = {
            key: pd.DataFrame(columns[key], index=network.snapshots) if ndim else pd.Series(columns[key])
            for key, ndim in shape
        }
        network.add(component, list(batch), **tables)
    network.meta = {**network.meta, META_KEY: {"format": NETWORK_FORMAT, "system": _describe(system)}}


def own_parts(system: System) -> list[Part]:
    items: list[Item] = [*system.sites, *system.plants, *system.stores, *system.trades, *system.lines]
    rules = system.curtailment.cost, system.emissions.price_per_t, system.step_hours
    return [found for item in items for found in parts_of(item, *rules)] + _backup(system) + emission_limits(system)


def parts_of(item: Item, curtailment_cost: Array | None, co2_price_per_t: float, step_hours: float) -> list[Part]:
    if isinstance(item, Site):
        return [_site(item, curtailment_cost, step_hours)]
    if isinstance(item, Plant):
        return [_plant(item, co2_price_per_t, step_hours)]
    if isinstance(item, Trade):
        return _trade(item, co2_price_per_t)
    return _store(item) if isinstance(item, Store) else _line(item)


def curtailment_charge(profile: Array, cost: Array | None, step_hours: float) -> float:
    """What one MW built would pay if all its output were curtailed."""
    return 0.0 if cost is None else float(cost @ profile) * step_hours


def _constant_or_series(value: Any) -> Any:
    return float(value[0]) if isinstance(value, np.ndarray) and not np.ptp(value) else value


def _extendable(attribute: str, size: Capacity, factor: float = 1.0) -> dict[str, Any]:
    return {
        attribute: size.existing / factor,
        f"{attribute}_extendable": True,
        f"{attribute}_min": size.lower / factor,
        f"{attribute}_max": size.maximum / factor,
        "capital_cost": size.cost * factor,
    }


def _site(site: Site, cost: Array | None, step_hours: float) -> Part:
    values: dict[str, Any] = {"bus": site.bus, "carrier": site.kind, "p_max_pu": site.profile}
    values |= _extendable("p_nom", site.capacity)
    # Curtailment is available output less used output: charge for the first and refund the second.
    values["capital_cost"] = site.capacity.cost + curtailment_charge(site.profile, cost, step_hours)
    values["marginal_cost"] = site.variable_cost - (0.0 if cost is None else cost)
    return "Generator", site.name, values


def _plant(plant: Plant, co2_price_per_t: float, step_hours: float) -> Part:
    # The supply target counts all that has the carrier `backup`.
    carrier = part(plant.kind, "plant") if plant.kind == "backup" else plant.kind
    values: dict[str, Any] = {"bus": plant.bus, "carrier": carrier, RATE: plant.co2_t_per_mwh}
    values |= {"p_max_pu": plant.availability, "p_min_pu": plant.min_output}
    values["marginal_cost"] = plant.variable_cost + co2_price_per_t * plant.co2_t_per_mwh
    if plant.ramp_per_hour is not None:
        values |= dict.fromkeys(("ramp_limit_up", "ramp_limit_down"), plant.ramp_per_hour * step_hours)
    if not plant.capacity.fixed:
        return "Generator", plant.name, values | _extendable("p_nom", plant.capacity)
    values |= {"p_nom": plant.capacity.existing, "p_nom_extendable": False, "capital_cost": plant.capacity.cost}
    if plant.max_capacity_factor is not None:
        values["e_sum_max"] = plant.max_capacity_factor * plant.capacity.existing * len(plant.availability) * step_hours
    return "Generator", plant.name, values


def _link(name: str, start: str, end: str, carrier: str, **values: Any) -> Part:
    return "Link", name, {"bus0": start, "bus1": end, "carrier": carrier, "p_nom": math.inf} | values


def _store(store: Store) -> list[Part]:
    inside, terminal = part(store.name, "energy"), store.bus
    low, high = store.min_soe.copy(), store.max_soe.copy()
    if store.boundary_soe is not None:
        low[-1] = high[-1] = store.boundary_soe
    energy = {"bus": inside, "carrier": "storage", "e_cyclic": True, "e_min_pu": low, "e_max_pu": high}
    energy |= {"standing_loss": 1 - store.retention_per_hour} | _extendable("e_nom", store.energy)
    parts: list[Part] = [("Bus", inside, {"carrier": "storage"}), ("Store", store.name, energy)]
    charge = {"efficiency": store.charge_efficiency, "marginal_cost": 0.0}
    discharge = {
        "efficiency": store.discharge_efficiency,
        "marginal_cost": store.variable_cost * store.discharge_efficiency,
    }
    if store.charge_power:
        charge |= _extendable("p_nom", store.charge_power)
        discharge |= _extendable("p_nom", store.power, store.discharge_efficiency)
    else:
        terminal = part(store.name, "terminal")
        rating = _extendable("p_nom", store.power) | {"p_min_pu": -1.0}
        parts.append(("Bus", terminal, {"carrier": "storage"}))
        parts.append(_link(part(store.name, "power"), store.bus, terminal, "storage power", **rating))
    parts.append(_link(part(store.name, "charge"), terminal, inside, "charging", **charge))
    parts.append(_link(part(store.name, "discharge"), inside, terminal, "discharging", **discharge))
    return parts


def _trade(trade: Trade, co2_price_per_t: float) -> list[Part]:
    outside = part(trade.name, "outside")
    rating_mw = float(max(trade.import_mw.max(), trade.export_mw.max())) or 1.0
    limits = {"p_max_pu": trade.import_mw / rating_mw, "p_min_pu": -trade.export_mw / rating_mw}
    market = {"bus": outside, "carrier": "trade", "p_nom": math.inf, "p_min_pu": -1.0}
    parts: list[Part] = [
        ("Bus", outside, {"carrier": "trade"}),
        ("Generator", part(trade.name, "market"), market),
        _link(trade.name, outside, trade.bus, "trade", p_nom=rating_mw, marginal_cost=trade.price, **limits),
    ]
    if trade.co2_t_per_mwh:
        # The market then only buys, so that exports earn no credit.
        market |= {"p_nom": rating_mw, "p_max_pu": 0.0}
        imports = {"bus": outside, "carrier": "imports", "p_nom": rating_mw, RATE: trade.co2_t_per_mwh}
        imports["marginal_cost"] = co2_price_per_t * trade.co2_t_per_mwh
        parts.append(("Generator", part(trade.name, "imports"), imports))
    return parts


def _line(line: Line) -> list[Part]:
    if line.reactance is not None:
        values = {"bus0": line.from_bus, "bus1": line.to_bus, "carrier": "AC", "x": line.reactance}
        return [("Line", line.name, values | _extendable("s_nom", line.capacity))]
    # Backward flow has had its losses when it reaches the rated link, so that side's limit is lower.
    rating = _extendable("p_nom", line.capacity) | {"p_min_pu": -line.efficiency}
    if line.efficiency == 1:
        return [_link(line.name, line.from_bus, line.to_bus, "line", **rating)]
    middle = part(line.name, "middle")
    return [
        ("Bus", middle, {"carrier": "line"}),
        _link(line.name, line.from_bus, middle, "line", **rating),
        _link(part(line.name, "forward"), middle, line.to_bus, "line losses", efficiency=line.efficiency),
        _link(part(line.name, "backward"), line.to_bus, middle, "line losses", efficiency=line.efficiency),
    ]


def _backup(system: System) -> list[Part]:
    if system.backup is None:
        return []
    parts: list[Part] = []
    for bus in system.buses:
        if (peak_mw := float(bus.demand_mw.max())) > 0:
            values = {"bus": bus.name, "carrier": "backup", "p_nom": peak_mw}
            values |= {"p_max_pu": bus.demand_mw.clip(0) / peak_mw, "marginal_cost": system.backup.price}
            parts.append(("Generator", part(bus.name, "backup"), values))
    if math.isfinite(system.backup.max_mwh):
        limit = {"type": "operational_limit", "carrier_attribute": "backup", "sense": "<="}
        parts.append(("GlobalConstraint", SUPPLY_TARGET, limit | {"constant": system.backup.max_mwh}))
    return parts


def _describe(system: System) -> dict[str, Any]:
    def listed(values: Array | None) -> Any:
        values = _constant_or_series(values)
        return values.tolist() if isinstance(values, np.ndarray) else values

    def picked(item: object, *names: str) -> dict[str, Any]:
        return {name: listed(getattr(item, name)) for name in names}

    return {
        "buses": [bus.name for bus in system.buses],
        "sites": [
            picked(s, "name", "kind", "land_km2_per_mw", "latitude", "longitude")
            | {"curtailment_charge": curtailment_charge(s.profile, system.curtailment.cost, system.step_hours)}
            for s in system.sites
        ],
        "plants": [picked(plant, "name", "kind", "max_capacity_factor") for plant in system.plants],
        "co2_price_per_t": system.emissions.price_per_t,
        "storage": [
            picked(s, "name", "boundary_soe", "duration_hours") | {"two_ratings": s.charge_power is not None}
            for s in system.stores
        ],
        "trade": [picked(trade, "name", "export_fraction") for trade in system.trades],
        "lines": [{"name": line.name, "alternating": line.reactance is not None} for line in system.lines],
        "curtailment": picked(system.curtailment, "max_mw", "max_fraction", "cost"),
        "max_land_km2": system.max_land_km2 if math.isfinite(system.max_land_km2) else None,
        "utc_offset_hours": system.utc_offset_hours,
    }
