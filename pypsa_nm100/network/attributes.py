"""Single attributes of a network's components."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pypsa_nm100.errors import InputError
from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.components import Bus
from pypsa_nm100.network.library import Network


def is_active(network: Network, component: str, name: str) -> bool:
    table = network.c[component].static
    return name in table.index and bool(table.at[name, "active"])


def series(network: Network, component: str, name: str, attribute: str) -> Array:
    """One value a step, whether PyPSA holds the attribute as a constant or as a series."""
    found = network.c[component]
    varying = found.dynamic.get(attribute)
    if varying is not None and name in varying:
        return np.array(varying[name], dtype=float)
    constant = found.static.at[name, attribute] if attribute in found.static else 0.0
    return np.full(len(network.snapshots), float(constant))


def is_plain(network: Network) -> bool:
    """Whether its steps are dates of one weight, with no scenarios or periods, as those of a System are."""
    dated = isinstance(network.snapshots, pd.DatetimeIndex) and not (network.has_scenarios or network.has_periods)
    return dated and not np.ptp(network.snapshot_weightings.to_numpy(dtype=float))


def step_hours(network: Network) -> float:
    if not is_plain(network):
        raise InputError(
            "This needs date-time snapshots that are all weighted by the step in hours, and no scenarios or periods."
        )
    return float(network.snapshot_weightings.iloc[0, 0])


def read_bus(network: Network, name: str) -> Bus:
    loads, place = network.c["Load"].static, network.c["Bus"].static.loc[name]
    demand_mw = np.zeros(len(network.snapshots))
    for load in loads.index[(loads.bus == name) & loads.active]:
        demand_mw -= loads.at[load, "sign"] * series(network, "Load", load, "p_set")
    return Bus(name, demand_mw, *((float(place.y), float(place.x)) if place.x or place.y else ()))
