"""The linear rows that PyPSA's components cannot state, by their families in `build`.

Each row is named `nm100-WHAT`, or `nm100-WHAT-COMPONENT`. Numbers such as (3k) are those of the
paper's equations, which docs/formulation.md lists.
"""

from __future__ import annotations

import math
from typing import Any

from pypsa_nm100.errors import InfeasibleError
from pypsa_nm100.model.system import System
from pypsa_nm100.network.expressions import SystemInModel
from pypsa_nm100.network.library import Network
from pypsa_nm100.network.names import RESERVES, store_pair


def add_constraints(network: Network, system: System) -> None:
    """Add all of these rows to the model that the network holds."""
    add_rows_of(SystemInModel(network, system))


def add_rows_of(model: SystemInModel) -> None:
    """Add all of these rows for one system."""
    for family in FAMILIES:
        family(model, model.system)


def _land_limit(model: SystemInModel, system: System) -> None:
    if math.isfinite(system.max_land_km2) and any(site.land_km2_per_mw for site in system.sites):
        areas = [site.land_km2_per_mw * model.size(site.key) for site in system.sites]
        model.add_row(sum(areas) <= system.max_land_km2, "nm100-land")


def _durations(model: SystemInModel, system: System) -> None:
    for store in system.stores:
        if store.duration_hours is not None:
            energy, power = model.size(store.energy_key), model.size(store.power_key)
            model.add_row(
                energy - store.duration_hours * power == 0, f"nm100-duration-{store.name}"
            )


def _adequacy_cuts(model: SystemInModel, system: System) -> None:
    for i, cut in enumerate(system.adequacy_cuts):
        terms, least = [], cut.least
        for key, weight in cut.weights.items():
            if model.grows(key):
                terms.append(weight * model.size(key))
            else:
                least -= weight * system.capacities[key].existing
        if terms:
            model.add_row(sum(terms) >= least, f"nm100-adequacy-{i}")
        elif least > 0:
            raise InfeasibleError("No size that may grow can meet the rows for `reliability`.")


def _curtailment_limits(model: SystemInModel, system: System) -> None:
    """Add (3n) and (5): curtailment is at most so many MW, and a fraction of generation."""
    rule = system.curtailment
    if not (rule.limited and system.sites):
        return
    generation = model.generation()
    used = model.total("Generator-p", *(site.name for site in system.sites))
    if rule.max_mw is not None:
        model.add_row(generation - used <= model.by_step(rule.max_mw), "nm100-curtailment_mw")
    if rule.max_fraction is not None:
        row = generation * model.by_step(1 - rule.max_fraction) - used <= 0
        model.add_row(row, "nm100-curtailment_fraction")


def _capacity_factors(model: SystemInModel, system: System) -> None:
    """Limit the energy of a plant that may grow. One that may not has PyPSA's `e_sum_max`."""
    for plant in system.plants:
        if plant.max_capacity_factor is not None and model.grows(plant.key):
            most = plant.max_capacity_factor * system.steps * model.size(plant.key)
            row = model.total("Generator-p", plant.name).sum("snapshot") - most <= 0
            model.add_row(row, f"nm100-capacity_factor-{plant.name}")


def _store_states(model: SystemInModel, system: System) -> None:
    """Add (3k) and (3l): the store starts and ends at the same given share of its size."""
    for store in system.stores:
        if store.boundary_soe is None:
            continue
        boundary = store.boundary_soe * model.size(store.energy_key)
        state, outflow = model.total("Store-e", store.name), model.total("Store-p", store.name)
        before_outflow = state.isel(snapshot=[0]) + system.step_hours * outflow.isel(snapshot=[0])
        kept = store.retention_per_hour**system.step_hours * boundary
        model.add_row(before_outflow - kept == 0, f"nm100-initial_soe-{store.name}")
        model.add_row(state.isel(snapshot=[-1]) - boundary == 0, f"nm100-final_soe-{store.name}")


def _export_limits(model: SystemInModel, system: System) -> None:
    """Add (6a): exports are at most a fraction of generation."""
    for tie in system.trades:
        if tie.export_fraction is not None:
            room = model.total("Link-p", tie.name)
            if system.sites:
                room += model.generation() * model.by_step(tie.export_fraction)
            model.add_row(room >= 0, f"nm100-export_fraction-{tie.name}")


def _reserves(model: SystemInModel, system: System) -> None:
    """Give each store a variable for its reserve. A plant's is what it leaves unused."""
    rule = system.reserves
    if rule is None:
        return
    required_mw = rule.min_mw + rule.demand_fraction * system.demand_mw
    held = [_reserve_of(model, i, rule.hours) for i in range(len(system.stores))]
    for items, factor in ((system.plants, -1.0), (system.sites, -rule.sites_fraction)):
        if items:
            held.append(factor * model.total("Generator-p", *(item.name for item in items)))
    for plant in system.plants:
        if model.grows(plant.key):
            held.append(model.size(plant.key) * model.by_step(plant.max_output))
        else:
            required_mw -= plant.capacity.existing * plant.max_output
    if not held:
        raise InfeasibleError("Nothing can hold the reserves. Add a plant or a store.")
    model.add_row(sum(held) >= model.by_step(required_mw), RESERVES)


def _reserve_of(model: SystemInModel, number: int, hours: float) -> Any:
    """Add a store's reserve, within its power and its energy."""
    store = model.system.stores[number]
    # PyPSA takes a variable with a hyphen in its name for a component's.
    reserve, pair = model.add_series(f"nm100_reserve_{number}"), store_pair(store)
    discharge = pair.backward_factor * model.total("Link-p", pair.backward)
    row = (
        reserve + discharge - model.total("Link-p", pair.forward) - model.size(store.power_key) <= 0
    )
    model.add_row(row, f"nm100-reserve_power-{store.name}")
    lowest = model.size(store.energy_key) * model.by_step(store.min_soe)
    state = model.total("Store-e", store.name)
    row = hours / store.discharge_efficiency * reserve - state + lowest <= 0
    model.add_row(row, f"nm100-reserve_energy-{store.name}")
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
