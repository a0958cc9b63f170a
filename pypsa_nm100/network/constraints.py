"""The linear rows that PyPSA's components cannot state, by their families in `build`.

Each row is named `nm100-WHAT`, or `nm100-WHAT-COMPONENT`. Numbers such as (3k) are those of the
paper's equations, which docs/formulation.md lists.
"""

from __future__ import annotations

import math
from typing import Any

from pypsa_nm100.errors import InfeasibleError
from pypsa_nm100.model.system import System
from pypsa_nm100.network.expressions import (
    by_snapshot,
    generation_of,
    grows,
    opposed_flows,
    size_of,
    variable_of,
)
from pypsa_nm100.network.library import Network
from pypsa_nm100.network.names import RESERVES, store_pair


def add_constraints(network: Network, system: System) -> None:
    """Add all of these rows to the model that the network holds."""
    for family in FAMILIES:
        family(network, system)


def _land_limit(network: Network, system: System) -> None:
    if math.isfinite(system.max_land_km2) and any(site.land_km2_per_mw for site in system.sites):
        areas = [site.land_km2_per_mw * size_of(network, system, site.key) for site in system.sites]
        network.model.add_constraints(sum(areas) <= system.max_land_km2, name="nm100-land")


def _durations(network: Network, system: System) -> None:
    for store in system.stores:
        if store.duration_hours is not None:
            energy = size_of(network, system, store.energy_key)
            power = size_of(network, system, store.power_key)
            row = energy - store.duration_hours * power == 0
            network.model.add_constraints(row, name=f"nm100-duration-{store.name}")


def _adequacy_cuts(network: Network, system: System) -> None:
    for i, cut in enumerate(system.adequacy_cuts):
        terms, least = [], cut.least
        for key, weight in cut.weights.items():
            if grows(network, system, key):
                terms.append(weight * size_of(network, system, key))
            else:
                least -= weight * system.capacities[key].existing
        if terms:
            network.model.add_constraints(sum(terms) >= least, name=f"nm100-adequacy-{i}")
        elif least > 0:
            raise InfeasibleError("No size that may grow can meet the rows for `reliability`.")


def _curtailment_limits(network: Network, system: System) -> None:
    """Add (3n) and (5): curtailment is at most so many MW, and a fraction of generation."""
    rule, model = system.curtailment, network.model
    if not (rule.limited and system.sites):
        return
    generation = generation_of(network, system)
    used = model["Generator-p"].sel(name=[site.name for site in system.sites]).sum("name")
    if rule.max_mw is not None:
        row = generation - used <= by_snapshot(network, rule.max_mw)
        model.add_constraints(row, name="nm100-curtailment_mw")
    if rule.max_fraction is not None:
        row = generation * by_snapshot(network, 1 - rule.max_fraction) - used <= 0
        model.add_constraints(row, name="nm100-curtailment_fraction")


def _capacity_factors(network: Network, system: System) -> None:
    """Limit the energy of a plant that may grow. One that may not has PyPSA's `e_sum_max`."""
    for plant in system.plants:
        if plant.max_capacity_factor is not None and grows(network, system, plant.key):
            most = plant.max_capacity_factor * system.steps * size_of(network, system, plant.key)
            row = variable_of(network, "Generator-p", plant.name).sum("snapshot") - most <= 0
            network.model.add_constraints(row, name=f"nm100-capacity_factor-{plant.name}")


def _store_states(network: Network, system: System) -> None:
    """Add (3k) and (3l): the store starts and ends at the same given share of its size."""
    model = network.model
    for store in system.stores:
        if store.boundary_soe is None:
            continue
        boundary = store.boundary_soe * size_of(network, system, store.energy_key)
        state = variable_of(network, "Store-e", store.name)
        outflow = variable_of(network, "Store-p", store.name)
        before_outflow = state.isel(snapshot=[0]) + system.step_hours * outflow.isel(snapshot=[0])
        kept = store.retention_per_hour**system.step_hours * boundary
        model.add_constraints(before_outflow - kept == 0, name=f"nm100-initial_soe-{store.name}")
        last = state.isel(snapshot=[-1])
        model.add_constraints(last - boundary == 0, name=f"nm100-final_soe-{store.name}")


def _export_limits(network: Network, system: System) -> None:
    """Add (6a): exports are at most a fraction of generation."""
    for tie in system.trades:
        if tie.export_fraction is not None:
            room = variable_of(network, "Link-p", tie.name).to_linexpr()
            if system.sites:
                room += generation_of(network, system) * by_snapshot(network, tie.export_fraction)
            network.model.add_constraints(room >= 0, name=f"nm100-export_fraction-{tie.name}")


def _reserves(network: Network, system: System) -> None:
    """Give each store a variable for its reserve. A plant's is what it leaves unused."""
    rule, output = system.reserves, network.model.variables
    if rule is None:
        return
    required_mw = rule.min_mw + rule.demand_fraction * system.demand_mw
    held = [_reserve_of(network, system, i, rule.hours) for i in range(len(system.stores))]
    for items, factor in ((system.plants, -1.0), (system.sites, -rule.sites_fraction)):
        if items:
            names = [item.name for item in items]
            held.append(factor * output["Generator-p"].sel(name=names).sum("name"))
    for plant in system.plants:
        if grows(network, system, plant.key):
            held.append(
                size_of(network, system, plant.key) * by_snapshot(network, plant.max_output)
            )
        else:
            required_mw -= plant.capacity.existing * plant.max_output
    if not held:
        raise InfeasibleError("Nothing can hold the reserves. Add a plant or a store.")
    network.model.add_constraints(sum(held) >= by_snapshot(network, required_mw), name=RESERVES)


def _reserve_of(network: Network, system: System, number: int, hours: float) -> Any:
    """Add a store's reserve, within its power and its energy."""
    model, store = network.model, system.stores[number]
    # PyPSA takes a variable with a hyphen in its name for a component's.
    reserve = model.add_variables(0, coords=[network.snapshots], name=f"nm100_reserve_{number}")
    charge, discharge = opposed_flows(network, store_pair(store))
    row = reserve + discharge - charge - size_of(network, system, store.power_key) <= 0
    model.add_constraints(row, name=f"nm100-reserve_power-{store.name}")
    lowest = size_of(network, system, store.energy_key) * by_snapshot(network, store.min_soe)
    state = variable_of(network, "Store-e", store.name)
    row = hours / store.discharge_efficiency * reserve - state + lowest <= 0
    model.add_constraints(row, name=f"nm100-reserve_energy-{store.name}")
    return reserve.to_linexpr()


FAMILIES = (
    _land_limit,
    _durations,
    _adequacy_cuts,
    _curtailment_limits,
    _capacity_factors,
    _store_states,
    _export_limits,
    _reserves,
)
