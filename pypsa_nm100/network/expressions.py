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


class SystemInModel:
    """A system's place in a network's model, for writing rows about it.

    Here it is the whole network's. `pathways.expressions` has the same for one period.
    """

    def __init__(self, network: Network, system: System) -> None:
        self.network, self.system = network, system

    def grows(self, key: SizeKey) -> bool:
        """Tell whether a size is a variable."""
        return grows(self.network, self.system, key)

    def size(self, key: SizeKey) -> Any:
        """Return a size that is a variable."""
        return size_of(self.network, self.system, key)

    def total(self, variable: str, *names: str) -> Any:
        """Add up some components in a variable of PyPSA's, such as `Link-p`, for each step."""
        return self.network.model[variable].sel(name=list(names)).sum("name")

    def by_step(self, values: Array) -> xr.DataArray:
        """Label a series, so that linopy can multiply a variable by it."""
        return by_snapshot(self.network, values)

    def generation(self) -> Any:
        """Return the output of all sites in each step, before curtailment."""
        names = [site.name for site in self.system.sites]
        coords = {"name": names, "snapshot": self.network.snapshots}
        profiles = xr.DataArray(self.system.profiles, coords=coords)
        return (self.network.model["Generator-p_nom"].sel(name=names) * profiles).sum("name")

    def add_series(self, name: str) -> Any:
        """Add a variable of 0 or more for each step."""
        return self.network.model.add_variables(0, coords=[self.network.snapshots], name=name)

    def add_row(self, row: Any, name: str) -> None:
        """Add a constraint."""
        self.network.model.add_constraints(row, name=name)
