"""A Solution into a network's result tables, as `Network.optimize` would leave them."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
import pandas as pd

from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.components import Line, Store, Trade
from pypsa_nm100.model.retirement import in_parts, parted
from pypsa_nm100.model.solution import ShadowPrices, Solution
from pypsa_nm100.model.system import System
from pypsa_nm100.network.attributes import is_active, series
from pypsa_nm100.network.library import Network, mark_solved, quiet
from pypsa_nm100.network.names import (
    CLEAN_SHARE,
    CO2_CAP,
    RENEWABLE_SHARE,
    RESERVE_PRICE,
    helper_name,
    line_pair,
    nominals,
    store_pair,
)

# By component and attribute, the series of each name.
_Series = dict[tuple[str, str], dict[str, Array]]


@quiet()
def write_solution(network: Network, system: System, solution: Solution) -> None:
    """Fill in the sizes, series and prices of nm100's components, and mark the network solved."""
    system, solution = in_parts(system), parted(system, solution)
    for component in ("Generator", "Link"):
        table = network.c[component].static
        table.loc[~table.p_nom_extendable, "p_nom_opt"] = table.p_nom
    for key, place in nominals(system).items():
        table = network.c[place.component].static
        table.loc[place.name, f"{place.attribute}_opt"] = solution.sizes[key] / place.factor
    for (component, attribute), columns in result_series(network, system, solution).items():
        dynamic = network.c[component].dynamic
        kept = dynamic[attribute].drop(columns=list(columns), errors="ignore")
        new = pd.DataFrame(columns, index=network.snapshots)
        dynamic[attribute] = pd.concat([kept, new], axis=1).rename_axis(columns="name")
    if solution.prices is None:
        buses = network.c["Bus"].dynamic
        buses["marginal_price"] = buses["marginal_price"].iloc[:, :0]
    _write_shadow_prices(network, system, solution)
    mark_solved(network, solution.objective, _objective_constant(system))


def result_series(network: Network, system: System, solution: Solution) -> _Series:
    """Work out the series that PyPSA would have for this solution, in this network."""
    tables = own_series(system, solution)
    for bus in system.buses:
        backup = helper_name(bus.name, "backup")
        if not is_active(network, "Generator", backup):
            del tables["Generator", "p"][backup]
    for load in network.c["Load"].static.index:
        tables["Load", "p"][load] = series(network, "Load", load, "p_set")
    return tables


def own_series(system: System, solution: Solution) -> _Series:
    """Work out those of all components that could stand for the system, but for its loads."""
    dispatch = solution.dispatch
    tables: _Series = defaultdict(dict)
    for site, output_mw in zip(system.sites, dispatch.output_mw, strict=True):
        tables["Generator", "p"][site.name] = output_mw
    for plant, output_mw in zip(system.plants, dispatch.plant_mw, strict=True):
        tables["Generator", "p"][plant.name] = output_mw
    for i, store in enumerate(system.stores):
        tables["Store", "e"][store.name] = dispatch.soe_mwh[i]
        _add_store_flows(tables, store, dispatch.charge_mw[i], dispatch.discharge_mw[i])
        if store.inflow_mw is not None:
            kept_mw = store.inflow_mw - dispatch.spill_mw[i]
            tables["Generator", "p"][helper_name(store.name, "inflow")] = kept_mw
            tables["Store", "p"][store.name] -= kept_mw
    for tie, trade_mw in zip(system.trades, dispatch.trade_mw, strict=True):
        _add_tie_flows(tables, tie, trade_mw, system.counts_imports(tie))
    for line, flow_mw in zip(system.lines, dispatch.flow_mw, strict=True):
        _add_line_flows(tables, line, flow_mw)
    for bus, unserved_mw in zip(system.buses, dispatch.unserved_mw, strict=True):
        tables["Generator", "p"][helper_name(bus.name, "backup")] = unserved_mw
    if solution.prices is not None:
        for bus, prices in zip(system.buses, solution.prices, strict=True):
            tables["Bus", "marginal_price"][bus.name] = prices
    return tables


def _add_link(tables: _Series, name: str, sent_mw: Array, efficiency: float = 1.0) -> None:
    tables["Link", "p0"][name] = sent_mw
    tables["Link", "p1"][name] = -efficiency * sent_mw
    tables["Link", "p"][name] = sent_mw


def _add_store_flows(tables: _Series, store: Store, charge_mw: Array, discharge_mw: Array) -> None:
    pair, drawn_mw = store_pair(store), discharge_mw / store.discharge_efficiency
    tables["Store", "p"][store.name] = drawn_mw - store.charge_efficiency * charge_mw
    _add_link(tables, pair.forward, charge_mw, store.charge_efficiency)
    _add_link(tables, pair.backward, drawn_mw, store.discharge_efficiency)
    if store.charge_power is None:
        _add_link(tables, helper_name(store.name, "power"), charge_mw - discharge_mw)


def _add_tie_flows(tables: _Series, tie: Trade, trade_mw: Array, counts_imports: bool) -> None:
    _add_link(tables, tie.name, trade_mw)
    generators, market = tables["Generator", "p"], helper_name(tie.name, "market")
    if counts_imports:
        generators[market] = trade_mw.clip(max=0)
        generators[helper_name(tie.name, "imports")] = trade_mw.clip(0)
    else:
        generators[market] = trade_mw


def _add_line_flows(tables: _Series, line: Line, flow_mw: Array) -> None:
    at_from_bus_mw = np.where(flow_mw > 0, flow_mw, line.efficiency * flow_mw)
    if line.reactance is None:
        _add_link(tables, line.name, at_from_bus_mw)
    else:
        tables["Line", "p0"][line.name] = at_from_bus_mw
        tables["Line", "p1"][line.name] = -at_from_bus_mw
    if line.efficiency < 1:
        pair = line_pair(line)
        _add_link(tables, pair.forward, flow_mw.clip(0), line.efficiency)
        _add_link(tables, pair.backward, (-flow_mw).clip(0), line.efficiency)


def prices_of_limits(shadow: ShadowPrices) -> dict[str, float]:
    """Give the shadow price of each global constraint, by its name."""
    return {
        CO2_CAP: shadow.co2_per_t,
        CLEAN_SHARE: shadow.emitting_per_mwh,
        RENEWABLE_SHARE: shadow.non_renewable_per_mwh,
    }


def _write_shadow_prices(network: Network, system: System, solution: Solution) -> None:
    table, shadow = network.c["GlobalConstraint"].static, solution.shadow_prices
    of_buses = network.c["Bus"].dynamic
    of_buses.pop(RESERVE_PRICE, None)
    if solution.prices is not None and shadow.reserve_per_mw_hour is not None:
        at_each_bus = {bus.name: shadow.reserve_per_mw_hour for bus in system.buses}
        of_buses[RESERVE_PRICE] = pd.DataFrame(at_each_bus, network.snapshots).rename_axis(
            columns="name"
        )
    for name, price in prices_of_limits(shadow).items():
        table.loc[table.index == name, "mu"] = np.nan if solution.prices is None else -price


def _objective_constant(system: System) -> float:
    """Return what PyPSA takes off its objective: the cost of what exists and is extendable."""
    constant = 0.0
    for key, size in system.capacities.items():
        if key.group != "plants" or not size.fixed:
            constant += size.cost * size.existing
    return constant
