"""A Solution into a network's result tables, and out of them."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.components import Sizes
from pypsa_nm100.model.solution import Dispatch, ShadowPrices, Solution
from pypsa_nm100.model.system import System
from pypsa_nm100.network.attributes import is_active, series
from pypsa_nm100.network.build import own_parts
from pypsa_nm100.network.library import Network, mark_solved, quiet
from pypsa_nm100.network.names import CLEAN_SHARE, CO2_CAP, NOMINAL, nominals, part

_ONE_PORTS = ("Generator", "StorageUnit", "Store")
_BRANCHES = ("Line", "Link", "Transformer", "Process")


def _rows(network: Network, rows: list[Array]) -> Array:
    return np.array(rows, dtype=float).reshape(len(rows), len(network.snapshots))


def read_sizes(network: Network, system: System) -> Sizes:
    return {
        key: float(network.c[at.component].static.at[at.name, f"{at.attribute}_opt"]) * at.factor + 0.0
        for key, at in nominals(system).items()
    }


def link_flow(network: Network, name: str) -> Array:
    return series(network, "Link", name, "p0")


def read_dispatch(network: Network, system: System) -> Dispatch:
    """The dispatch as it stands, which after an LP may run both ways at once."""
    flows = []
    for line in system.lines:
        if line.efficiency < 1:
            forward, backward = (link_flow(network, part(line.name, way)) for way in ("forward", "backward"))
            flows.append(forward - backward)
        else:
            flows.append(series(network, "Link" if line.reactance is None else "Line", line.name, "p0"))
    backups = [part(bus.name, "backup") for bus in system.buses]
    unserved = [
        series(network, "Generator", name, "p") if is_active(network, "Generator", name) else np.zeros(system.steps)
        for name in backups
    ]
    discharge = [s.discharge_efficiency * link_flow(network, part(s.name, "discharge")) for s in system.stores]
    return Dispatch(
        output_mw=_rows(network, [series(network, "Generator", site.name, "p") for site in system.sites]),
        charge_mw=_rows(network, [link_flow(network, part(store.name, "charge")) for store in system.stores]),
        discharge_mw=_rows(network, discharge),
        soe_mwh=_rows(network, [series(network, "Store", store.name, "e") for store in system.stores]),
        trade_mw=_rows(network, [link_flow(network, trade.name) for trade in system.trades]),
        flow_mw=_rows(network, flows),
        unserved_mw=_rows(network, unserved),
        other_mw=_other_injections(network, system),
        plant_mw=_rows(network, [series(network, "Generator", plant.name, "p") for plant in system.plants]),
    )


def read_prices(network: Network, system: System) -> Array:
    return _rows(network, [series(network, "Bus", bus.name, "marginal_price") for bus in system.buses])


def read_shadow_prices(network: Network) -> ShadowPrices:
    duals = network.c["GlobalConstraint"].static.mu.fillna(0.0)
    return ShadowPrices(*(max(0.0, -float(duals.get(name, 0.0))) for name in (CO2_CAP, CLEAN_SHARE)))


def other_components(network: Network, system: System) -> list[tuple[str, str]]:
    """The active components, loads aside, that are not nm100's."""
    own = {(component, name) for component, name, _ in own_parts(system)}
    return [
        (component, name)
        for component in (*_ONE_PORTS, *_BRANCHES)
        for name in network.c[component].static.index
        if (component, name) not in own and is_active(network, component, name)
    ]


def other_sizes(network: Network, system: System) -> dict[str, dict[str, float]]:
    sizes: dict[str, dict[str, float]] = defaultdict(dict)
    for component, name in other_components(network, system):
        size = network.c[component].static.at[name, f"{NOMINAL[component]}_opt"]
        if np.isfinite(size):
            sizes[component][name] = float(size)
    return dict(sizes)


def _other_injections(network: Network, system: System) -> Array:
    net = {bus.name: np.zeros(system.steps) for bus in system.buses}
    for component, name in other_components(network, system):
        row = network.c[component].static.loc[name]
        ports = [""] if component in _ONE_PORTS else network.c[component].ports
        for port in ports:
            if row[f"bus{port}"] in net:
                sign = row["sign"] if component in _ONE_PORTS else -1.0
                net[row[f"bus{port}"]] += sign * series(network, component, name, f"p{port}")
    return _rows(network, list(net.values()))


@quiet()
def write_solution(network: Network, system: System, solution: Solution) -> None:
    """Fill the tables that `Network.optimize` would, for nm100's components."""
    for component in ("Generator", "Link"):
        table = network.c[component].static
        table.loc[~table.p_nom_extendable, "p_nom_opt"] = table.p_nom
    for key, at in nominals(system).items():
        network.c[at.component].static.loc[at.name, f"{at.attribute}_opt"] = solution.sizes[key] / at.factor
    for (component, attribute), columns in result_series(network, system, solution).items():
        dynamic, new = network.c[component].dynamic, pd.DataFrame(columns, index=network.snapshots)
        kept = dynamic[attribute].drop(columns=list(columns), errors="ignore")
        dynamic[attribute] = pd.concat([kept, new], axis=1).rename_axis(columns="name")
    if solution.prices is None:
        network.c["Bus"].dynamic["marginal_price"] = network.c["Bus"].dynamic["marginal_price"].iloc[:, :0]
    limits, shadow = network.c["GlobalConstraint"].static, solution.shadow_prices
    for name, price in ((CO2_CAP, shadow.co2_per_t), (CLEAN_SHARE, shadow.emitting_per_mwh)):
        limits.loc[limits.index == name, "mu"] = np.nan if solution.prices is None else -price
    paid = [size for key, size in system.capacities.items() if key.group != "plants" or not size.fixed]
    mark_solved(network, solution.objective, sum(size.cost * size.existing for size in paid))


def result_series(network: Network, system: System, solution: Solution) -> dict[Any, dict[str, Array]]:
    ran = solution.dispatch
    tables: dict[Any, dict[str, Array]] = defaultdict(dict)

    def branch(name: str, sent: Array, efficiency: float = 1.0, component: str = "Link") -> None:
        tables[component, "p0"][name], tables[component, "p1"][name] = sent, -efficiency * sent
        if component == "Link":
            tables[component, "p"][name] = sent

    for site, output in zip(system.sites, ran.output_mw, strict=True):
        tables["Generator", "p"][site.name] = output
    for plant, output in zip(system.plants, ran.plant_mw, strict=True):
        tables["Generator", "p"][plant.name] = output
    for store, charge, discharge, soe in zip(system.stores, ran.charge_mw, ran.discharge_mw, ran.soe_mwh, strict=True):
        drawn = discharge / store.discharge_efficiency
        tables["Store", "e"][store.name] = soe
        tables["Store", "p"][store.name] = drawn - store.charge_efficiency * charge
        branch(part(store.name, "charge"), charge, store.charge_efficiency)
        branch(part(store.name, "discharge"), drawn, store.discharge_efficiency)
        if store.charge_power is None:
            branch(part(store.name, "power"), charge - discharge)
    for trade, traded in zip(system.trades, ran.trade_mw, strict=True):
        branch(trade.name, traded)
        tables["Generator", "p"][part(trade.name, "market")] = traded
        if trade.co2_t_per_mwh:
            sides = {part(trade.name, "market"): traded.clip(max=0), part(trade.name, "imports"): traded.clip(0)}
            tables["Generator", "p"] |= sides
    for line, flow in zip(system.lines, ran.flow_mw, strict=True):
        at_from_bus = np.where(flow > 0, flow, line.efficiency * flow)
        branch(line.name, at_from_bus, component="Link" if line.reactance is None else "Line")
        if line.efficiency < 1:
            branch(part(line.name, "forward"), flow.clip(0), line.efficiency)
            branch(part(line.name, "backward"), (-flow).clip(0), line.efficiency)
    for bus, unserved in zip(system.buses, ran.unserved_mw, strict=True):
        if is_active(network, "Generator", part(bus.name, "backup")):
            tables["Generator", "p"][part(bus.name, "backup")] = unserved
    for load in network.c["Load"].static.index:
        tables["Load", "p"][load] = series(network, "Load", load, "p_set")
    if solution.prices is not None:
        tables["Bus", "marginal_price"] = {b.name: p for b, p in zip(system.buses, solution.prices, strict=True)}
    return tables
