"""What the user has changed in a network that nm100 built, and what follows for solving it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from pypsa_nm100.errors import InputError
from pypsa_nm100.model.system import System
from pypsa_nm100.network.attributes import is_active
from pypsa_nm100.network.build import curtailment_charge, to_network
from pypsa_nm100.network.carriers import per_mwh
from pypsa_nm100.network.library import Network, quiet
from pypsa_nm100.network.names import META_KEY, nominals

_NOT_IN_THE_MODEL = {"Carrier", "SubNetwork", "LineType", "TransformerType", "Shape"}
_COSMETIC = {"name", "carrier", "control", "type", "unit", "location", "sub_network", "generator"}


def check_values(system: System) -> None:
    """Edits in PyPSA pass no schema, so the values that the engines rely on are checked here."""
    rules: list[tuple[str, Any]] = [
        (f"the demand at '{bus.name}' must be finite", np.isfinite(bus.demand_mw).all()) for bus in system.buses
    ]
    for key, size in system.capacities.items():
        rules.append((f"the capital cost of '{key.name}' must be 0 or more", -1e-9 <= size.cost < math.inf))
        rules.append(
            (f"the least size of '{key.name}' must be from 0 to its greatest", 0 <= size.lower <= size.maximum)
        )
    for site in system.sites:
        usable = np.isfinite(site.profile).all() and site.profile.min() >= 0
        rules.append((f"p_max_pu of '{site.name}' must be 0 or more in every step", usable))
    for plant in system.plants:
        usable = np.isfinite(plant.availability + plant.variable_cost).all()
        usable &= (plant.min_output <= plant.availability).all() and math.isfinite(plant.co2_t_per_mwh)
        rules.append((f"'{plant.name}' needs finite costs and emissions, with p_min_pu <= p_max_pu", usable))
    for store in system.stores:
        shares = (store.charge_efficiency, store.discharge_efficiency, store.retention_per_hour)
        rules.append((f"'{store.name}' must keep a share above 0 and up to 1", all(0 < s <= 1 for s in shares)))
    for tie in system.trades:
        limits = np.array([tie.import_mw, tie.export_mw])
        usable = np.isfinite(limits + tie.price).all() and limits.min() >= 0
        rules.append((f"'{tie.name}' needs finite prices and limits, with p_min_pu <= 0 <= p_max_pu", usable))
    if broken := [rule for rule, holds in rules if not holds]:
        raise InputError(f"In the network, {'; '.join(broken[:10])}. Correct that in PyPSA.")


def taken_over(network: Network, system: System) -> list[str]:
    """The sites, plants, stores, ties and lines that are still there, but now count as the user's own."""
    groups = (system.sites, system.plants, system.stores, system.trades, system.lines)
    kept = {item.name for group in groups for item in group}
    meta = network.meta[META_KEY]["system"]
    built = [item["name"] for group in ("sites", "plants", "storage", "trade", "lines") for item in meta.get(group, [])]
    kinds = ("Generator", "Store", "Link", "Line")
    return [name for name in built if name not in kept and any(is_active(network, kind, name) for kind in kinds)]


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
            table.loc[place.name, [f"{attribute}_min", f"{attribute}_max"]] = table.at[place.name, attribute]
            table.loc[place.name, f"{attribute}_extendable"] = True


@quiet()
def says_only(network: Network, system: System) -> bool:
    """Whether the system is the whole of the network's problem, so that any engine may solve it."""
    if any(item.variable_cost < 0 for group in (system.sites, system.stores) for item in group):
        return False
    if any(min(plant.variable_cost.min(), plant.min_output.min()) < 0 for plant in system.plants):
        return False
    rebuilt = to_network(system, for_the_user=False)
    for component in network.all_components - _NOT_IN_THE_MODEL:
        ours, theirs = rebuilt.c[component], network.c[component]
        if set(ours.static.index) != set(theirs.static.index):
            return False
        inputs = set(ours.defaults.index[ours.defaults.status != "Output"]) - _COSMETIC
        for attribute in inputs & set(theirs.static.columns) if len(ours.static) else ():
            if any(len(side.dynamic.get(attribute, pd.DataFrame()).columns) for side in (ours, theirs)):
                a, b = (n.get_switchable_as_dense(component, attribute) for n in (rebuilt, network))
                b = b[a.columns]
            else:
                a, b = ours.static[attribute], theirs.static.loc[ours.static.index, attribute]
            numeric = a.to_numpy().dtype.kind == "f"
            if not (np.allclose(a, b, rtol=1e-12, atol=1e-14, equal_nan=True) if numeric else list(a) == list(b)):
                return False
    counted = rebuilt.c["GlobalConstraint"].static.query("type == 'primary_energy'").carrier_attribute
    return all((per_mwh(rebuilt, name) - per_mwh(network, name)).abs().max() < 1e-12 for name in counted)
