"""What the user has changed in a network that nm100 built, and what follows for solving it."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from pypsa_nm100.errors import InputError
from pypsa_nm100.model.solution import NEGLIGIBLE_COST
from pypsa_nm100.model.system import System
from pypsa_nm100.network.attributes import is_active
from pypsa_nm100.network.build import curtailment_charge, to_network
from pypsa_nm100.network.carriers import per_mwh
from pypsa_nm100.network.library import Network, quiet
from pypsa_nm100.network.names import META_KEY, nominals

# Components and attributes that play no part in the optimisation.
NOT_IN_THE_MODEL = {"Carrier", "SubNetwork", "LineType", "TransformerType", "Shape"}
_COSMETIC = {"name", "carrier", "control", "type", "unit", "location", "sub_network", "generator"}
# Numbers that differ by no more than this share have only been through a file.
_FILE_ROUNDING = 1e-12
_MOST_NAMED = 10


def check_values(system: System) -> None:
    """Check the values that the engines rely on, since edits in PyPSA pass no schema."""
    broken = list(_broken_rules(system))
    if broken:
        rules = "; ".join(broken[:_MOST_NAMED])
        raise InputError(f"In the network, {rules}. Correct that in PyPSA.")


def taken_over(network: Network, system: System) -> list[str]:
    """Name the items that nm100 built and that are still there, but now count as the user's."""
    kept: set[str] = set()
    for items in (system.sites, system.plants, system.stores, system.trades, system.lines):
        kept.update(item.name for item in items)
    meta = network.meta[META_KEY]["system"]
    groups = ("sites", "plants", "storage", "trade", "lines")
    built = [entry["name"] for group in groups for entry in meta.get(group, [])]
    components = ("Generator", "Store", "Link", "Line")
    return [
        name
        for name in built
        if name not in kept and any(is_active(network, each, name) for each in components)
    ]


def restate(network: Network, system: System) -> None:
    """Bring what nm100 derives in line with the user's edits."""
    described = {site["name"]: site for site in network.meta[META_KEY]["system"]["sites"]}
    for site in system.sites:
        charge = curtailment_charge(site.profile, system.curtailment.cost, system.step_hours)
        described[site.name]["curtailment_charge"] = charge
        network.c["Generator"].static.at[site.name, "capital_cost"] = site.capacity.cost + charge
    # A fixed size becomes equal bounds, because the custom constraints need variables.
    for key, place in nominals(system).items():
        table, attribute = network.c[place.component].static, place.attribute
        if key.group != "plants" and not table.at[place.name, f"{attribute}_extendable"]:
            bounds = [f"{attribute}_min", f"{attribute}_max"]
            table.loc[place.name, bounds] = table.at[place.name, attribute]
            table.loc[place.name, f"{attribute}_extendable"] = True


@quiet()
def says_only(network: Network, system: System) -> bool:
    """Tell whether the system is the whole of the network's problem, so any engine may solve it.

    It is, if a network that is built from the system comes out the same.
    """
    if _has_negative_values(system):
        return False
    rebuilt = to_network(system, for_the_user=False)
    for component in network.all_components - NOT_IN_THE_MODEL:
        if not same_components(rebuilt, network, component):
            return False
    caps = rebuilt.c["GlobalConstraint"].static.query("type == 'primary_energy'")
    for attribute in caps.carrier_attribute:
        difference = per_mwh(rebuilt, attribute) - per_mwh(network, attribute)
        if not difference.abs().max() < _FILE_ROUNDING:
            return False
    return True


def _broken_rules(system: System) -> Iterator[str]:
    for bus in system.buses:
        if not np.isfinite(bus.demand_mw).all():
            yield f"the demand at '{bus.name}' must be finite"
    for key, size in system.capacities.items():
        if not -NEGLIGIBLE_COST <= size.cost < math.inf:
            yield f"the capital cost of '{key.name}' must be 0 or more"
        if not size.is_possible:
            yield f"the least size of '{key.name}' must be from 0 to its greatest"
    for site in system.sites:
        if not (np.isfinite(site.profile).all() and site.profile.min() >= 0):
            yield f"p_max_pu of '{site.name}' must be 0 or more in every step"
    for plant in system.plants:
        is_finite = np.isfinite(plant.max_output + plant.variable_cost + plant.co2_t_per_mwh)
        if not (is_finite & (plant.min_output <= plant.max_output + _FILE_ROUNDING)).all():
            yield f"'{plant.name}' needs finite costs and emissions, with p_min_pu <= p_max_pu"
    for store in system.stores:
        shares = (store.charge_efficiency, store.discharge_efficiency, store.retention_per_hour)
        if not all(0 < share <= 1 for share in shares):
            yield f"'{store.name}' must keep a share above 0 and up to 1"
        inflow_mw = store.inflow_mw
        if inflow_mw is not None and not (np.isfinite(inflow_mw).all() and inflow_mw.min() >= 0):
            yield f"the inflow of '{store.name}' must be finite, and 0 or more"
    for tie in system.trades:
        limits_mw = np.array([tie.import_mw, tie.export_mw])
        if not (np.isfinite(limits_mw + tie.price).all() and limits_mw.min() >= 0):
            yield f"'{tie.name}' needs finite prices and limits, with p_min_pu <= 0 <= p_max_pu"


def _has_negative_values(system: System) -> bool:
    """Tell whether it has a running cost or an output that only PyPSA's model may have below 0."""
    return (
        any(site.variable_cost < 0 for site in system.sites)
        or any(store.variable_cost < 0 for store in system.stores)
        or any(plant.variable_cost.min() < 0 for plant in system.plants)
        or any(plant.min_output.min() < 0 for plant in system.plants)
    )


def same_components(rebuilt: Network, network: Network, component: str) -> bool:
    """Tell whether both have the same components of one class, with the same inputs."""
    ours, theirs = rebuilt.c[component], network.c[component]
    names = ours.static.index
    if set(names) != set(theirs.static.index):
        return False
    if names.empty:
        return True
    inputs = set(ours.defaults.index[ours.defaults.status != "Output"]) - _COSMETIC
    for attribute in inputs & set(theirs.static.columns):
        tables = [side.dynamic.get(attribute) for side in (ours, theirs)]
        if any(table is not None and len(table.columns) for table in tables):
            expected = rebuilt.get_switchable_as_dense(component, attribute)
            found = network.get_switchable_as_dense(component, attribute)[expected.columns]
        else:
            expected, found = ours.static[attribute], theirs.static.loc[names, attribute]
        if expected.to_numpy().dtype.kind == "f":
            is_same = np.allclose(expected, found, rtol=_FILE_ROUNDING, atol=1e-14, equal_nan=True)
        else:
            is_same = list(expected) == list(found)
        if not is_same:
            return False
    return True
