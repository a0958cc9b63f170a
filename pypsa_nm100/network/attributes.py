"""Single attributes of a network's components, as plain values and arrays."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pypsa_nm100.errors import InputError
from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.components import Bus
from pypsa_nm100.network.library import Network


def is_active(network: Network, component: str, name: str) -> bool:
    """Tell whether the network has this component, and has not switched it off."""
    table = network.c[component].static
    return name in table.index and bool(table.at[name, "active"])


def series(network: Network, component: str, name: str, attribute: str) -> Array:
    """Return one value a step, whether PyPSA holds the attribute as a constant or as a series."""
    tables = network.c[component]
    varying = tables.dynamic.get(attribute)
    if varying is not None and name in varying:
        return np.array(varying[name], dtype=float)
    constant = tables.static.at[name, attribute] if attribute in tables.static else 0.0
    return np.full(len(network.snapshots), float(constant))


def is_plain(network: Network) -> bool:
    """Tell whether its steps are like a System's: dates of one weight, in one scenario."""
    if network.has_scenarios or network.has_periods:
        return False
    is_dated = isinstance(network.snapshots, pd.DatetimeIndex)
    return is_dated and not np.ptp(network.snapshot_weightings.to_numpy(dtype=float))


def step_hours(network: Network) -> float:
    """Return the length of a step, or raise an `InputError` if the network has no single one."""
    if not is_plain(network):
        raise InputError(
            "This needs date-time snapshots that are all weighted by the step in hours, "
            "and no scenarios or periods."
        )
    return float(network.snapshot_weightings.iloc[0, 0])


def read_bus(network: Network, name: str) -> Bus:
    """Read a bus, with all its active loads as its demand."""
    loads, row = network.c["Load"].static, network.c["Bus"].static.loc[name]
    demand_mw = np.zeros(len(network.snapshots))
    for load in loads.index[(loads.bus == name) & loads.active]:
        demand_mw -= loads.at[load, "sign"] * series(network, "Load", load, "p_set")
    if row.x or row.y:  # PyPSA's default is 0, 0
        return Bus(name, demand_mw, latitude=float(row.y), longitude=float(row.x))
    return Bus(name, demand_mw)
