"""Make whole again each site and plant that the network has in parts, since it may be retired."""

from __future__ import annotations

from dataclasses import astuple, fields, replace
from typing import Any

import numpy as np

from pypsa_nm100.model.components import Capacity, Plant, Site, SizeKey
from pypsa_nm100.model.retirement import single_cost_parts, twin_of
from pypsa_nm100.model.system import System
from pypsa_nm100.network.library import Network
from pypsa_nm100.network.names import META_KEY

# Numbers that differ by no more than this share have only been through a file.
_FILE_ROUNDING = 1e-9


def rejoined(network: Network, parts: System) -> System:
    """Undo `in_parts`. An item whose parts were edited to differ in more than cost stays apart."""
    sizes, twins = dict(parts.capacities), set()
    units: dict[SizeKey, Site | Plant] = {site.key: site for site in parts.sites}
    units |= {plant.key: plant for plant in parts.plants}
    for entry in network.meta[META_KEY]["system"].get("retirement", []):
        key = SizeKey(*entry["key"])
        stated = Capacity(**{name: value for name, value in entry.items() if name != "key"})
        if key in sizes and not stated.retirable:
            sizes[key] = replace(sizes[key], retired=stated.retired)
        elif key in units and (whole := _whole(stated, units[key], units.get(twin_of(key)))):
            sizes[key] = whole
            twins.add(twin_of(key))
    system = parts.with_capacities(lambda key, _: sizes[key])
    cuts = [
        replace(cut, weights={key: cut.weights[key] for key in cut.weights if key not in twins})
        for cut in system.adequacy_cuts
    ]
    return replace(
        system,
        sites=tuple(site for site in system.sites if site.key not in twins),
        plants=tuple(plant for plant in system.plants if plant.key not in twins),
        adequacy_cuts=tuple(cuts),
    )


def _whole(stated: Capacity, unit: Site | Plant, twin: Site | Plant | None) -> Capacity | None:
    """Return the stated size at the parts' own costs, if it would be split into just those."""
    whole, found = replace(stated, keep_cost=unit.capacity.cost), [unit.capacity]
    if twin is not None:
        whole = replace(whole, cost=twin.capacity.cost)
        found.append(twin.capacity)
        names = {each.name for each in fields(unit)} - {"name", "capacity", "outages"}
        if not all(_are_same(getattr(unit, name), getattr(twin, name)) for name in names):
            return None
    expected = [astuple(replace(size, minimum=size.lower)) for size in single_cost_parts(whole)]
    is_as_built = len(expected) == len(found) and _are_same(expected, list(map(astuple, found)))
    return whole if is_as_built else None


def _are_same(one: Any, other: Any) -> bool:
    if isinstance(one, float | list | np.ndarray) and other is not None:
        return bool(np.allclose(one, other, rtol=_FILE_ROUNDING, atol=0))
    return bool(one == other)
