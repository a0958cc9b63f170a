"""The big M of the binaries' rows: limits on each flow that hold for every design up to a cost."""

from __future__ import annotations

import math

import numpy as np

from pypsa_nm100.errors import InputError
from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.components import Sizes
from pypsa_nm100.model.loops import loop_lines
from pypsa_nm100.model.system import System
from pypsa_nm100.network.library import Network
from pypsa_nm100.network.names import pairs, store_pair


def flow_limits_mw(system: System, max_cost: float, alone: bool) -> dict[str, Array]:
    """Find a limit in each step for each link of each pair, and each line that could be in a loop.

    `alone` says that the network holds nothing but the system.
    """
    largest = _largest_sizes(system, max_cost)
    limits_mw = _by_ratings(system, largest)
    if alone and len(limits_mw) == 2 and len(system.buses) == 1:
        _narrow_for_a_lone_store(limits_mw, system, _most_supply_mw(system, largest))
    elif alone:
        most_mw = _most_supply_mw(system, largest)
        most_mw += sum(limits_mw[store_pair(store).backward] for store in system.stores)
        if system.has_ac_lines and system.lossy_lines:
            # These can close a loop, round which far more may flow. Its losses must be supplied.
            most_mw /= min(1 - line.efficiency for line in system.lossy_lines)
        for link, limit_mw in limits_mw.items():
            if not np.isfinite(limit_mw).all():
                limits_mw[link] = most_mw
    for link, limit_mw in limits_mw.items():
        if not np.isfinite(limit_mw).all():
            raise InputError(
                f"'{link}' needs a binary, but nothing bounds its flow. "
                "Give it a cost or a maximum size."
            )
    return limits_mw


def most_earned_by_others(network: Network) -> float:
    """Return the most that the components of a user's network can take off the objective."""
    earned = max(0.0, float(network.objective_constant))
    weights = network.snapshot_weightings.objective.to_numpy()[:, None]
    for component in ("Generator", "Link", "StorageUnit"):
        table = network.c[component].static
        cost, low, high = (
            network.get_switchable_as_dense(component, name)[table.index].to_numpy(dtype=float)
            for name in ("marginal_cost", "p_min_pu", "p_max_pu")
        )
        per_mw = (np.maximum(-cost * low, -cost * high).clip(0) * weights).sum(axis=0)
        per_mw -= np.where(table.p_nom_extendable, table.capital_cost, 0.0)
        largest_mw = np.where(table.p_nom_extendable, table.p_nom_max, table.p_nom)
        earned += float(per_mw[per_mw > 0] @ largest_mw[per_mw > 0])
    return earned


def _largest_sizes(system: System, max_cost: float) -> Sizes:
    """Return how large each size could be, if all that may be spent went on it alone."""
    budget = max(0.0, max_cost + system.most_earned)
    return {
        key: min(size.maximum, size.existing + budget / size.cost if size.cost > 0 else math.inf)
        for key, size in system.capacities.items()
    }


def _by_ratings(system: System, largest: Sizes) -> dict[str, Array]:
    most_mw = {}
    for pair in pairs(system):
        most_mw[pair.forward] = largest[pair.forward_rating]
        most_mw[pair.backward] = largest[pair.backward_rating]
    for number in loop_lines(system):
        most_mw[system.lines[number].name] = largest[system.lines[number].key]
    for store in system.stores:  # no step can move more than the whole store holds and takes in
        pair, full_mw = store_pair(store), largest[store.energy_key] / system.step_hours
        most_mw[pair.forward] = min(most_mw[pair.forward], full_mw / store.charge_efficiency)
        if store.inflow_mw is not None:
            full_mw += store.inflow_mw.max()
        most_mw[pair.backward] = min(most_mw[pair.backward], full_mw * store.discharge_efficiency)
    return {link: np.full(system.steps, mw) for link, mw in most_mw.items()}


def _most_supply_mw(system: System, largest: Sizes) -> Array:
    """Add up what all but the stores could give in each step."""
    supply_mw = (-system.demand_mw).clip(0) + sum(tie.import_mw for tie in system.trades)
    per_mw = {site.key: site.profile for site in system.sites}
    per_mw |= {plant.key: plant.max_output for plant in system.plants}
    for key, output in per_mw.items():
        supply_mw += np.where(output > 0, largest[key], 0.0) * output  # a size may be infinite
    return np.asarray(supply_mw)


def _narrow_for_a_lone_store(limits_mw: dict[str, Array], system: System, supply_mw: Array) -> None:
    """Let it charge no more than is supplied, and discharge no more than can be used."""
    pair = store_pair(system.stores[0])
    forced_mw = sum(plant.capacity.lower * plant.min_output for plant in system.plants)
    export_mw = sum(tie.export_mw for tie in system.trades)
    usable_mw = (system.demand_mw.clip(0) + export_mw - forced_mw).clip(0)
    limits_mw[pair.forward] = np.minimum(limits_mw[pair.forward], supply_mw)
    limits_mw[pair.backward] = np.minimum(limits_mw[pair.backward], usable_mw)
