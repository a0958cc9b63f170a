"""A System as a PyPSA network, with one function for each family in docs/formulation.md.

All that PyPSA's components can say is said with them, so that a saved network solves in plain
PyPSA. The rest is described in `Network.meta`. The function of the same name in `constraints`
then adds its rows.
"""

from __future__ import annotations

import math
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.components import Capacity, Plant, Trade
from pypsa_nm100.model.retirement import in_parts
from pypsa_nm100.model.system import System
from pypsa_nm100.network.adding import add_parts, constant_or_series
from pypsa_nm100.network.carriers import EMITTING, NON_RENEWABLE, with_carriers
from pypsa_nm100.network.library import Network, quiet
from pypsa_nm100.network.names import (
    CLEAN_SHARE,
    CO2_CAP,
    META_KEY,
    NETWORK_FORMAT,
    RENEWABLE_SHARE,
    SUPPLY_TARGET,
    Part,
    helper_name,
    line_pair,
    nominals,
    store_pair,
)
from pypsa_nm100.network.wiring import Draft


@quiet()
def to_network(system: System, for_the_user: bool = True) -> Network:
    """Build the unsolved network. Only the user needs PyPSA's types of line, which load slowly."""
    network = Network(ignore_standard_types=not for_the_user)
    network.set_snapshots(pd.DatetimeIndex(system.time))
    network.snapshot_weightings = network.snapshot_weightings * float(system.step_hours)
    add_system(network, system, with_grid=True)
    return network


@quiet()
def add_system(network: Network, system: System, with_grid: bool) -> None:
    """Add a system to a network, which without `with_grid` has the buses and loads already."""
    draft = drafted(system)
    parts = draft.grid + draft.own if with_grid else draft.own
    add_parts(network, with_carriers(network, system.emissions, parts))
    network.meta = {**network.meta, META_KEY: {"format": NETWORK_FORMAT, "system": draft.meta}}


def drafted(system: System) -> Draft:
    """Work out all of a system's components, with their limits and costs."""
    draft = Draft(in_parts(system))
    for family in FAMILIES:
        family(draft)
    _describe_outages(draft)
    _describe_retirement(draft, system)
    return draft


def curtailment_charge(profile: Array, cost: Array | None, step_hours: float) -> float:
    """Return what one MW of a site would pay if all its output were curtailed."""
    return 0.0 if cost is None else float(cost @ profile) * step_hours


def _plain(values: Array | None) -> Any:
    """Turn a series into a number or a list, which `Network.meta` can hold."""
    found = constant_or_series(values)
    return found.tolist() if isinstance(found, np.ndarray) else found


def _describe_outages(draft: Draft) -> None:
    """Keep how each item fails, which PyPSA's model has no use for."""
    for item in draft.system.failing:
        assert item.outages is not None
        draft.describe(item, outages=asdict(item.outages) | {"rate": _plain(item.outages.rate)})


def _describe_retirement(draft: Draft, system: System) -> None:
    """Keep each size of which a part has been retired or may be, as the scenario states it."""
    for key, size in system.capacities.items():
        if size.retirable or size.retired:
            entry = {"key": list(key), **plain_capacity(size)}
            draft.meta.setdefault("retirement", []).append(entry)


def plain_capacity(size: Capacity) -> dict[str, float]:
    """Turn a size into what `Network.meta` can hold. What is infinite is so by default."""
    return {name: value for name, value in asdict(size).items() if math.isfinite(value)}


def _size_limits(draft: Draft) -> None:
    """Make every size extendable, but for a plant that stays as it is."""
    for key, place in nominals(draft.system).items():
        size, attribute = draft.system.capacities[key], place.attribute
        is_extendable = not (key.group == "plants" and size.fixed)
        values: dict[str, Any] = {
            attribute: size.existing / place.factor,
            f"{attribute}_extendable": is_extendable,
            "capital_cost": size.cost * place.factor,
        }
        if is_extendable:
            values[f"{attribute}_min"] = size.lower / place.factor
            values[f"{attribute}_max"] = size.maximum / place.factor
        draft.set(place.component, place.name, **values)


def _land_limit(draft: Draft) -> None:
    most_km2 = draft.system.max_land_km2
    draft.meta["max_land_km2"] = most_km2 if math.isfinite(most_km2) else None
    for site in draft.system.sites:
        draft.describe(site, land_km2_per_mw=site.land_km2_per_mw)


def _durations(draft: Draft) -> None:
    for store in draft.system.stores:
        draft.describe(store, duration_hours=store.duration_hours)


def _adequacy_cuts(draft: Draft) -> None:
    """List each row's terms as a size's group, name and field, and then its weight."""
    for cut in draft.system.adequacy_cuts:
        terms = [[*key, weight] for key, weight in cut.weights.items()]
        draft.meta.setdefault("adequacy_cuts", []).append({"terms": terms, "least": cut.least})


def _site_output(draft: Draft) -> None:
    for site in draft.system.sites:
        running_cost = float(site.variable_cost)
        draft.set("Generator", site.name, p_max_pu=site.profile, marginal_cost=running_cost)


def _curtailment_limits(draft: Draft) -> None:
    """Price curtailment as a charge on all available output, refunded on the output used."""
    system, rule = draft.system, draft.system.curtailment
    draft.meta["curtailment"] = {
        "max_mw": _plain(rule.max_mw),
        "max_fraction": _plain(rule.max_fraction),
        "cost": _plain(rule.cost),
    }
    for site in system.sites:
        charge = curtailment_charge(site.profile, rule.cost, system.step_hours)
        draft.describe(site, curtailment_charge=charge)
        if rule.cost is not None:
            draft.set("Generator", site.name, capital_cost=site.capacity.cost + charge)
            draft.set("Generator", site.name, marginal_cost=site.variable_cost - rule.cost)


def _plant_output(draft: Draft) -> None:
    for plant in draft.system.plants:
        co2_cost = draft.system.emissions.price_per_t * plant.co2_t_per_mwh
        draft.set(
            "Generator",
            plant.name,
            p_max_pu=plant.max_output,
            p_min_pu=plant.min_output,
            marginal_cost=plant.variable_cost + co2_cost,
        )


def _ramps(draft: Draft) -> None:
    for plant in draft.system.plants:
        if plant.ramp_per_hour is not None:
            per_step = plant.ramp_per_hour * draft.system.step_hours
            draft.set("Generator", plant.name, ramp_limit_up=per_step, ramp_limit_down=per_step)


def _capacity_factors(draft: Draft) -> None:
    """Use PyPSA's `e_sum_max` where the size is known."""
    for plant in draft.system.plants:
        draft.describe(plant, max_capacity_factor=plant.max_capacity_factor)
        if plant.max_capacity_factor is not None and plant.capacity.fixed:
            mean_mw = plant.max_capacity_factor * plant.capacity.existing
            draft.set("Generator", plant.name, e_sum_max=mean_mw * draft.system.hours)


def _store_ratings(draft: Draft) -> None:
    for store in draft.system.stores:
        if store.charge_power is None:
            draft.set("Link", helper_name(store.name, "power"), p_min_pu=-1.0)
        if not store.can_charge:
            draft.set("Link", store_pair(store).forward, p_nom=0.0)


def _store_states(draft: Draft) -> None:
    """Make the store cyclic with its last state pinned, which is the same as (3k) and (3l)."""
    for store in draft.system.stores:
        lowest, highest = store.min_soe.copy(), store.max_soe.copy()
        if store.boundary_soe is not None:
            lowest[-1] = highest[-1] = store.boundary_soe
        draft.set("Store", store.name, e_cyclic=True, e_min_pu=lowest, e_max_pu=highest)
        draft.set("Store", store.name, standing_loss=1 - store.retention_per_hour)
        draft.describe(
            store, boundary_soe=store.boundary_soe, last_min_soe=float(store.min_soe[-1])
        )
        if store.inflow_mw is not None:  # what this generator does not give is spilled
            peak_mw, name = float(store.inflow_mw.max()) or 1.0, helper_name(store.name, "inflow")
            draft.set("Generator", name, p_nom=peak_mw, p_max_pu=store.inflow_mw / peak_mw)
        pair = store_pair(store)
        draft.set("Link", pair.forward, efficiency=store.charge_efficiency, marginal_cost=0.0)
        # A link pays for what it takes, and the store's cost is for what reaches the grid.
        cost = store.variable_cost * store.discharge_efficiency
        draft.set("Link", pair.backward, efficiency=store.discharge_efficiency, marginal_cost=cost)


def _trade_limits(draft: Draft) -> None:
    for tie in draft.system.trades:
        rating_mw = float(max(tie.import_mw.max(), tie.export_mw.max())) or 1.0
        draft.set(
            "Link",
            tie.name,
            p_nom=rating_mw,
            marginal_cost=tie.price,
            p_max_pu=tie.import_mw / rating_mw,
            p_min_pu=-tie.export_mw / rating_mw,
        )
        market = helper_name(tie.name, "market")
        draft.set("Generator", market, p_nom=math.inf, p_min_pu=-1.0)
        if draft.system.counts_imports(tie):
            # The market then only buys, so that exports earn no credit.
            draft.set("Generator", market, p_nom=rating_mw, p_max_pu=0.0)
            co2_cost = draft.system.emissions.price_per_t * tie.co2_t_per_mwh
            imports = helper_name(tie.name, "imports")
            draft.set("Generator", imports, p_nom=rating_mw, marginal_cost=co2_cost)


def _export_limits(draft: Draft) -> None:
    for tie in draft.system.trades:
        draft.describe(tie, export_fraction=_plain(tie.export_fraction))


def _line_ratings(draft: Draft) -> None:
    for line in draft.system.lines:
        if line.reactance is not None:
            continue
        # Backward flow has had its losses when it reaches the rated link, so its limit is lower.
        draft.set("Link", line.name, p_min_pu=-line.efficiency)
        if line.efficiency != 1:
            pair = line_pair(line)
            draft.set("Link", pair.forward, efficiency=line.efficiency)
            draft.set("Link", pair.backward, efficiency=line.efficiency)


def _voltage_law(draft: Draft) -> None:
    for line in draft.system.lines:
        if line.reactance is not None:
            draft.set("Line", line.name, x=line.reactance)


def _backup(draft: Draft) -> None:
    backup = draft.system.backup
    if backup is None:
        return
    for bus in draft.system.buses:
        peak_mw = float(bus.demand_mw.max())
        if peak_mw > 0:
            name = helper_name(bus.name, "backup")
            draft.add(None, "Generator", name, bus=bus.name, carrier="backup", p_nom=peak_mw)
            demand_pu = bus.demand_mw.clip(0) / peak_mw
            draft.set("Generator", name, p_max_pu=demand_pu, marginal_cost=backup.price)
    _add_limit(draft, SUPPLY_TARGET, "operational_limit", "backup", backup.max_mwh)


def _emission_limits(draft: Draft) -> None:
    """Give each emitter its rate, which `carriers` then puts in PyPSA's terms."""
    system = draft.system
    draft.meta["co2_price_per_t"] = system.emissions.price_per_t
    suppliers: dict[str, Plant | Trade] = {plant.name: plant for plant in system.plants}
    for tie in system.trades:
        if system.counts_imports(tie):
            suppliers[helper_name(tie.name, "imports")] = tie
    for name, item in suppliers.items():
        draft.set("Generator", name, co2_t_per_mwh=item.co2_t_per_mwh)
        if system.emissions.renewable_fraction is not None:
            draft.set("Generator", name, is_renewable=item.renewable)
    items: list[Plant | Trade] = [*system.plants, *system.trades]
    for item in items:
        if item.renewable:
            draft.describe(item, renewable=True)
    _add_limit(draft, CO2_CAP, "primary_energy", "co2_emissions", system.max_co2_t)
    _add_limit(draft, CLEAN_SHARE, "primary_energy", EMITTING, system.max_emitting_mwh)
    most_mwh = system.max_non_renewable_mwh
    _add_limit(draft, RENEWABLE_SHARE, "primary_energy", NON_RENEWABLE, most_mwh)


def _reserves(draft: Draft) -> None:
    if draft.system.reserves:
        draft.meta["reserves"] = asdict(draft.system.reserves)


def _balance(draft: Draft) -> None:
    for bus in draft.system.buses:
        place = {"x": bus.longitude or 0.0, "y": bus.latitude or 0.0}
        draft.grid.append(Part("Bus", bus.name, {"carrier": "AC", **place}))
        if bus.demand_mw.any():
            load = {"bus": bus.name, "carrier": "demand", "p_set": bus.demand_mw}
            draft.grid.append(Part("Load", helper_name(bus.name, "demand"), load))


def _add_limit(draft: Draft, name: str, kind: str, counted: str, most: float) -> None:
    """Add a global constraint, unless there is no limit."""
    if math.isfinite(most):
        values = {"type": kind, "carrier_attribute": counted, "sense": "<=", "constant": most}
        draft.add(None, "GlobalConstraint", name, **values)


FAMILIES = (
    _size_limits,
    _land_limit,
    _durations,
    _adequacy_cuts,
    _site_output,
    _curtailment_limits,
    _plant_output,
    _ramps,
    _capacity_factors,
    _store_ratings,
    _store_states,
    _trade_limits,
    _export_limits,
    _line_ratings,
    _voltage_law,
    _backup,
    _emission_limits,
    _reserves,
    _balance,
)
