"""The constraints that PyPSA's components cannot state. Each is named `nm100-FAMILY[-COMPONENT]`."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pypsa_nm100.model.arrays import Array, Index
from pypsa_nm100.model.components import Line, SizeKey
from pypsa_nm100.model.system import System
from pypsa_nm100.network.library import Network
from pypsa_nm100.network.names import Pair, nominals, pairs, part


def add_constraints(network: Network, system: System) -> None:
    """Everything linear. The binaries are added by `add_exclusion`."""
    add_boundary_state(network, system)
    add_duration(network, system)
    add_capacity_factors(network, system)
    add_curtailment_limits(network, system)
    add_export_limits(network, system)
    add_land_limit(network, system)


def grows(network: Network, system: System, key: SizeKey) -> bool:
    """Whether the size is a variable. That of a plant which stays as it is, is not."""
    place, variables = nominals(system)[key], network.model.variables
    return place.variable in variables and place.name in variables[place.variable].indexes["name"]


def size(network: Network, system: System, key: SizeKey) -> Any:
    """A size as a linopy expression."""
    place = nominals(system)[key]
    return network.model[place.variable].sel(name=place.name, drop=True) * place.factor


def _variable(network: Network, variable: str, name: str) -> Any:
    return network.model[variable].sel(name=name, drop=True)


def _by_step(network: Network, values: Array) -> xr.DataArray:
    return xr.DataArray(values, coords={"snapshot": network.snapshots})


def _generation(network: Network, system: System) -> Any:
    """Output before curtailment, in each step."""
    names = [site.name for site in system.sites]
    profiles = xr.DataArray(system.profiles, coords={"name": names, "snapshot": network.snapshots})
    return (network.model["Generator-p_nom"].sel(name=names) * profiles).sum("name")


def add_boundary_state(network: Network, system: System) -> None:
    """(3k), (3l): the store starts and ends at the same given share of its size."""
    for store in system.stores:
        if store.boundary_soe is None:
            continue
        boundary = store.boundary_soe * size(network, system, store.energy_key)
        state, outflow = (_variable(network, f"Store-{what}", store.name) for what in "ep")
        first = state.isel(snapshot=[0]) + system.step_hours * outflow.isel(snapshot=[0])
        kept = store.retention_per_hour**system.step_hours * boundary
        network.model.add_constraints(first - kept == 0, name=f"nm100-initial_soe-{store.name}")
        last = state.isel(snapshot=[-1])
        network.model.add_constraints(last - boundary == 0, name=f"nm100-final_soe-{store.name}")


def add_duration(network: Network, system: System) -> None:
    """A fixed ratio of energy to power."""
    for store in system.stores:
        if store.duration_hours is not None:
            energy, power = (size(network, system, key) for key in (store.energy_key, store.power_key))
            row = energy - store.duration_hours * power == 0
            network.model.add_constraints(row, name=f"nm100-duration-{store.name}")


def add_capacity_factors(network: Network, system: System) -> None:
    """For a plant that may grow. One that may not has PyPSA's own `e_sum_max`."""
    for plant in system.plants:
        if plant.max_capacity_factor is not None and grows(network, system, plant.key):
            most = plant.max_capacity_factor * system.steps * size(network, system, plant.key)
            row = _variable(network, "Generator-p", plant.name).sum("snapshot") - most <= 0
            network.model.add_constraints(row, name=f"nm100-capacity_factor-{plant.name}")


def add_curtailment_limits(network: Network, system: System) -> None:
    """(3n), (5): curtailment is at most so many MW, and at most a fraction of generation."""
    rule, model = system.curtailment, network.model
    if not (rule.limited and system.sites):
        return
    generation = _generation(network, system)
    used = model["Generator-p"].sel(name=[site.name for site in system.sites]).sum("name")
    if rule.max_mw is not None:
        model.add_constraints(generation - used <= _by_step(network, rule.max_mw), name="nm100-curtailment_mw")
    if rule.max_fraction is not None:
        row = generation * _by_step(network, 1 - rule.max_fraction) - used <= 0
        model.add_constraints(row, name="nm100-curtailment_fraction")


def add_export_limits(network: Network, system: System) -> None:
    """(6a): exports are at most a fraction of generation."""
    for trade in system.trades:
        if trade.export_fraction is not None:
            row = 1 * _variable(network, "Link-p", trade.name)
            if system.sites:
                row += _generation(network, system) * _by_step(network, trade.export_fraction)
            network.model.add_constraints(row >= 0, name=f"nm100-export_fraction-{trade.name}")


def add_land_limit(network: Network, system: System) -> None:
    if math.isfinite(system.max_land_km2) and any(site.land_km2_per_mw for site in system.sites):
        land = sum(site.land_km2_per_mw * size(network, system, site.key) for site in system.sites)
        network.model.add_constraints(land <= system.max_land_km2, name="nm100-land")


def opposed_flows(network: Network, pair: Pair) -> tuple[Any, Any]:
    forward, backward = (_variable(network, "Link-p", link) for link in (pair.forward, pair.backward))
    return 1 * forward, pair.backward_factor * backward


def add_rating_cuts(network: Network, system: System) -> None:
    """What (3c) to (3h) imply without a binary: under one rating, both directions together fit in it."""
    for pair in pairs(system):
        if pair.forward_rating == pair.backward_rating:
            forward, backward = opposed_flows(network, pair)
            row = forward + backward - size(network, system, pair.forward_rating) <= 0
            network.model.add_constraints(row, name=f"nm100-shared_rating-{pair.name}")


def add_exclusion(network: Network, pair: Pair, steps: Index, limits_mw: Mapping[str, Array]) -> tuple[str, list[str]]:
    """(3e) to (3h), with one binary a step: 1 allows charging or forward flow, 0 the other direction.

    `limits_mw` holds M for each of the two links. Returns the names of the binary and of the rows.
    """
    model = network.model
    name = f"nm100_forward_{pair.name}".replace("-", "_") + f"_{len(model.binaries)}"
    mode = model.add_variables(binary=True, coords=[network.snapshots[steps]], name=name)
    forward, backward = (flow.isel(snapshot=steps) for flow in opposed_flows(network, pair))
    up, down = (
        _by_step(network, np.asarray(limits_mw[link])).isel(snapshot=steps) for link in (pair.forward, pair.backward)
    )
    rows = [f"nm100-exclusion_{side}-{pair.name}" for side in ("forward", "backward")]
    model.add_constraints(forward - mode * up <= 0, name=rows[0])
    model.add_constraints(backward + mode * down <= down, name=rows[1])
    return name, rows


def line_flows(network: Network, line: Line) -> tuple[Any, Any]:
    """A transport link's forward and backward flow. Without losses, each is the other's negative."""
    if line.efficiency == 1:
        flow = 1 * _variable(network, "Link-p", line.name)
        return flow, -flow
    forward, backward = (1 * _variable(network, "Link-p", part(line.name, way)) for way in ("forward", "backward"))
    return forward, backward


def add_bus_order(
    network: Network, system: System, lines: Sequence[Line], steps: Index, limits_mw: Mapping[str, Array]
) -> list[tuple[str, list[str]]]:
    """No power goes round a loop: the buses have an order in each step, and `lines` run from earlier to later.

    `limits_mw` holds M for each line. Returns the name of each new variable, with those of its rows.
    """
    model, snapshots = network.model, network.snapshots[steps]
    buses = pd.Index([bus.name for bus in system.buses], name="ordered_bus")
    count = len(buses)
    place = model.add_variables(0, count - 1, coords=[snapshots, buses], name="nm100_place")
    added = []
    for number, line in enumerate(lines):
        mode = model.add_variables(binary=True, coords=[snapshots], name=f"nm100_line_forward_{number}")
        forward, backward = (flow.isel(snapshot=steps) for flow in line_flows(network, line))
        most = _by_step(network, limits_mw[line.name]).isel(snapshot=steps)
        later = place.sel(ordered_bus=line.to_bus, drop=True) - place.sel(ordered_bus=line.from_bus, drop=True)
        rows = {
            f"nm100-loop_forward-{line.name}": forward - mode * most <= 0,
            f"nm100-loop_backward-{line.name}": backward + mode * most <= most,
            f"nm100-order_forward-{line.name}": later - count * mode >= 1 - count,
            f"nm100-order_backward-{line.name}": later - count * mode <= -1,
        }
        for name, row in rows.items():
            model.add_constraints(row, name=name)
        added.append((mode.name, list(rows)))
    return [*added, (place.name, [])]
