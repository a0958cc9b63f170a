"""A System's sizes and flows, as linopy expressions in its network's model."""

from __future__ import annotations

from typing import Any

import xarray as xr

from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.components import Line, SizeKey
from pypsa_nm100.model.system import System
from pypsa_nm100.network.library import Network
from pypsa_nm100.network.names import Pair, line_pair, nominals


def grows(network: Network, system: System, key: SizeKey) -> bool:
    """Tell whether a size is a variable. That of a plant which stays as it is, is not."""
    place, variables = nominals(system)[key], network.model.variables
    return place.variable in variables and place.name in variables[place.variable].indexes["name"]


def size_of(network: Network, system: System, key: SizeKey) -> Any:
    """Return a size that is a variable, in the System's own unit."""
    place = nominals(system)[key]
    return variable_of(network, place.variable, place.name) * place.factor


def variable_of(network: Network, variable: str, name: str) -> Any:
    """Pick one component out of a variable of PyPSA's, such as `Link-p`."""
    return network.model[variable].sel(name=name, drop=True)


def by_snapshot(network: Network, values: Array) -> xr.DataArray:
    """Label a series, so that linopy can multiply a variable by it."""
    return xr.DataArray(values, coords={"snapshot": network.snapshots})


def generation_of(network: Network, system: System) -> Any:
    """Return the output of all sites in each step, before curtailment."""
    names = [site.name for site in system.sites]
    profiles = xr.DataArray(system.profiles, coords={"name": names, "snapshot": network.snapshots})
    return (network.model["Generator-p_nom"].sel(name=names) * profiles).sum("name")


def opposed_flows(network: Network, pair: Pair) -> tuple[Any, Any]:
    """Return a pair's forward and backward flow, both at the grid."""
    forward = variable_of(network, "Link-p", pair.forward).to_linexpr()
    return forward, pair.backward_factor * variable_of(network, "Link-p", pair.backward)


def line_flows(network: Network, line: Line) -> tuple[Any, Any]:
    """Return a link's forward and backward flow. Without losses, each is the other's negative."""
    if line.efficiency == 1:
        flow = variable_of(network, "Link-p", line.name).to_linexpr()
        return flow, -flow
    return opposed_flows(network, line_pair(line))
