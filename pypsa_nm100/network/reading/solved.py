"""A System's sizes, dispatch and prices, out of a solved network's result tables."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from pypsa_nm100.model.arrays import Array, without_negative_zero
from pypsa_nm100.model.components import Bus, Line, Sizes, Store
from pypsa_nm100.model.solution import Dispatch, ShadowPrices
from pypsa_nm100.model.system import System
from pypsa_nm100.network.attributes import is_active, series
from pypsa_nm100.network.build import drafted
from pypsa_nm100.network.library import Network
from pypsa_nm100.network.names import (
    CLEAN_SHARE,
    CO2_CAP,
    NOMINAL,
    RENEWABLE_SHARE,
    RESERVE_PRICE,
    helper_name,
    line_pair,
    nominals,
    store_pair,
)

_ONE_PORTS = ("Generator", "StorageUnit", "Store")
_BRANCHES = ("Line", "Link", "Transformer", "Process")


def read_sizes(network: Network, system: System) -> Sizes:
    """Read each of the system's sizes."""
    sizes = {}
    for key, place in nominals(system).items():
        nominal = network.c[place.component].static.at[place.name, f"{place.attribute}_opt"]
        sizes[key] = without_negative_zero(float(nominal) * place.factor)
    return sizes


def link_flow(network: Network, name: str) -> Array:
    """Read what a link takes from its first bus."""
    return series(network, "Link", name, "p0")


def read_dispatch(network: Network, system: System) -> Dispatch:
    """Read the dispatch as it stands, which after an LP may run both ways at once."""
    charge_mw, discharge_mw = [], []
    for store in system.stores:
        pair = store_pair(store)
        charge_mw.append(link_flow(network, pair.forward))
        discharge_mw.append(store.discharge_efficiency * link_flow(network, pair.backward))
    return Dispatch(
        output_mw=_read_table(network, "Generator", system.sites, "p"),
        charge_mw=_table(network, charge_mw),
        discharge_mw=_table(network, discharge_mw),
        soe_mwh=_read_table(network, "Store", system.stores, "e"),
        trade_mw=_read_table(network, "Link", system.trades, "p0"),
        flow_mw=_table(network, [_line_flow_mw(network, line) for line in system.lines]),
        unserved_mw=_table(network, [_unserved_mw(network, bus) for bus in system.buses]),
        other_mw=_other_injections_mw(network, system),
        plant_mw=_read_table(network, "Generator", system.plants, "p"),
        spill_mw=_table(network, [_spill_mw(network, store) for store in system.stores]),
    )


def read_prices(network: Network, system: System) -> Array:
    """Read the marginal price at each of the system's buses."""
    return _read_table(network, "Bus", system.buses, "marginal_price")


def read_shadow_prices(network: Network) -> ShadowPrices:
    """Read the prices of reserve and emissions. PyPSA's are negative where a limit binds."""
    of_reserve = network.c["Bus"].dynamic.get(RESERVE_PRICE)
    duals = network.c["GlobalConstraint"].static.mu.fillna(0.0)
    return ShadowPrices(
        co2_per_t=max(0.0, -float(duals.get(CO2_CAP, 0.0))),
        emitting_per_mwh=max(0.0, -float(duals.get(CLEAN_SHARE, 0.0))),
        non_renewable_per_mwh=max(0.0, -float(duals.get(RENEWABLE_SHARE, 0.0))),
        reserve_per_mw_hour=None if of_reserve is None else of_reserve.iloc[:, 0].to_numpy(),
    )


def other_sizes(network: Network, system: System) -> dict[str, dict[str, float]]:
    """Read the finite sizes of the user's own components, by class and name."""
    sizes: dict[str, dict[str, float]] = defaultdict(dict)
    for component, name in _other_components(network, system):
        size = network.c[component].static.at[name, f"{NOMINAL[component]}_opt"]
        if np.isfinite(size):
            sizes[component][name] = float(size)
    return dict(sizes)


def _table(network: Network, rows: list[Array]) -> Array:
    """Stack series into a table that has a column for each step, even if it has no rows."""
    return np.array(rows, dtype=float).reshape(len(rows), len(network.snapshots))


def _read_table(network: Network, component: str, items: Sequence[Any], attribute: str) -> Array:
    return _table(network, [series(network, component, item.name, attribute) for item in items])


def _line_flow_mw(network: Network, line: Line) -> Array:
    if line.efficiency < 1:
        pair = line_pair(line)
        return link_flow(network, pair.forward) - link_flow(network, pair.backward)
    return series(network, "Link" if line.reactance is None else "Line", line.name, "p0")


def _spill_mw(network: Network, store: Store) -> Array:
    if store.inflow_mw is None:
        return np.zeros(len(network.snapshots))
    return store.inflow_mw - series(network, "Generator", helper_name(store.name, "inflow"), "p")


def _unserved_mw(network: Network, bus: Bus) -> Array:
    backup = helper_name(bus.name, "backup")
    if is_active(network, "Generator", backup):
        return series(network, "Generator", backup, "p")
    return np.zeros(len(network.snapshots))


def _other_components(network: Network, system: System) -> Iterator[tuple[str, str]]:
    """Yield the class and name of each active component, loads aside, that is not nm100's."""
    own = {(part.component, part.name) for part in drafted(system).own}
    for component in (*_ONE_PORTS, *_BRANCHES):
        for name in network.c[component].static.index:
            if (component, name) not in own and is_active(network, component, name):
                yield component, name


def _other_injections_mw(network: Network, system: System) -> Array:
    """Add up what the user's own components put into each of the system's buses."""
    net_mw = {bus.name: np.zeros(system.steps) for bus in system.buses}
    for component, name in _other_components(network, system):
        row = network.c[component].static.loc[name]
        if component in _ONE_PORTS:
            ports, sign = [""], row["sign"]
        else:
            ports, sign = network.c[component].ports, -1.0  # a branch counts what it takes
        for port in ports:
            if row[f"bus{port}"] in net_mw:
                net_mw[row[f"bus{port}"]] += sign * series(network, component, name, f"p{port}")
    return _table(network, list(net_mw.values()))
