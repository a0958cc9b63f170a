"""A system in which sites and plants may be retired, as one whose sizes each have a single cost.

The engines and PyPSA know only such sizes. What may be kept is one more size to pay for. An item
that may also grow gets a twin, `NAME: new`, for what is added. The cheaper of the two is always
used first, so limits on their sum become limits on each.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.components import Capacity, Plant, Site, SizeKey, Sizes
from pypsa_nm100.model.solution import Solution, total_cost
from pypsa_nm100.model.system import System

Unit = TypeVar("Unit", Site, Plant)


def may_retire(system: System) -> bool:
    """Tell whether anything that exists need not be kept."""
    return any(size.retirable for size in system.capacities.values())


def twin_of(key: SizeKey) -> SizeKey:
    """Name the size of a twin. A scenario's names hold no colon, so none collides."""
    return key._replace(name=f"{key.name}: new")


def single_cost_parts(size: Capacity) -> list[Capacity]:
    """Split a size into what may be kept and, if anything may be added, that."""
    if not size.retirable:
        return [size]
    least, most = size.makeup(size.lower), size.makeup(size.maximum)
    kept = Capacity(size.keep_cost, size.firm, size.firm + least.kept, size.firm + most.kept)
    added = Capacity(size.cost, 0.0, least.added, min(most.added, size.most_added))
    return [kept, added] if size.most_added else [kept]


def in_parts(system: System) -> System:
    """Give each size a single cost. A twin stands right after its item."""
    if not may_retire(system):
        return system
    sites, plants = _with_twins(system.sites), _with_twins(system.plants)
    keys = {site.key for site in sites} | {plant.key for plant in plants}
    cuts = []
    for cut in system.adequacy_cuts:
        of_twins = {twin_of(key): weight for key, weight in cut.weights.items()}
        weights = cut.weights | {key: weight for key, weight in of_twins.items() if key in keys}
        cuts.append(replace(cut, weights=weights))
    return replace(system, sites=sites, plants=plants, adequacy_cuts=tuple(cuts))


def _with_twins(units: tuple[Unit, ...]) -> tuple[Unit, ...]:
    found = []
    for unit in units:
        own, *added = single_cost_parts(unit.capacity)
        found.append(replace(unit, capacity=own))
        found += [replace(unit, name=twin_of(unit.key).name, capacity=size) for size in added]
    return tuple(found)


def joined_sizes(system: System, of_parts: Sizes) -> Sizes:
    """Add each twin's size to its item's."""
    sizes = {key: of_parts[key] for key in system.capacities}
    for key in _twinned(system):
        sizes[key] += of_parts[twin_of(key)]
    return sizes


def joined(system: System, of_parts: Solution) -> Solution:
    """Turn a solution of `in_parts(system)` into one of the system."""
    twinned = _twinned(system)
    if not twinned:
        return of_parts
    dispatch = replace(
        of_parts.dispatch,
        output_mw=_summed(system.sites, twinned, of_parts.dispatch.output_mw),
        plant_mw=_summed(system.plants, twinned, of_parts.dispatch.plant_mw),
    )
    sizes = joined_sizes(system, of_parts.sizes)
    # It is lower than the parts' own if those, not being optimal, did not use the cheaper first.
    cost = min(of_parts.objective, total_cost(system, sizes, dispatch) + of_parts.other_cost)
    bound = min(of_parts.lower_bound, cost)
    return replace(of_parts, sizes=sizes, dispatch=dispatch, objective=cost, lower_bound=bound)


def parted(system: System, solution: Solution) -> Solution:
    """Turn a solution of the system into one of `in_parts(system)`. Twins run alike."""
    sizes, twin_shares = dict(solution.sizes), {}
    for key in _twinned(system):
        added = max(0.0, system.capacities[key].makeup(sizes[key]).added)
        twin_shares[key] = added / sizes[key] if added else 0.0
        sizes[key] -= added
        sizes[twin_of(key)] = added
    if not twin_shares:
        return solution
    dispatch = replace(
        solution.dispatch,
        output_mw=_shared(system.sites, twin_shares, solution.dispatch.output_mw),
        plant_mw=_shared(system.plants, twin_shares, solution.dispatch.plant_mw),
    )
    return replace(solution, sizes=sizes, dispatch=dispatch)


def _twinned(system: System) -> set[SizeKey]:
    return {key for key, size in system.capacities.items() if size.retirable and size.most_added}


def _summed(units: Sequence[Site | Plant], twinned: set[SizeKey], of_parts_mw: Array) -> Array:
    rows, found = iter(of_parts_mw), []
    for unit in units:
        found.append(next(rows) + next(rows) if unit.key in twinned else next(rows))
    return np.array(found).reshape(len(units), of_parts_mw.shape[1])


def _shared(units: Sequence[Site | Plant], twin_shares: Sizes, output_mw: Array) -> Array:
    found = []
    for unit, mw in zip(units, output_mw, strict=True):
        share = twin_shares.get(unit.key)
        found += [mw] if share is None else [(1 - share) * mw, share * mw]
    return np.array(found).reshape(len(found), output_mw.shape[1])
