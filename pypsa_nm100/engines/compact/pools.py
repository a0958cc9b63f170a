"""Units of a fixed size that differ in nothing but their limits run as one, in fewer columns."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pypsa_nm100.model.arrays import Array, Index
from pypsa_nm100.model.components import Plant, Site, SizeKey
from pypsa_nm100.model.system import System

Unit = Site | Plant


class Pool(NamedTuple):
    """Units at one bus with one running cost, and the columns of their joint output."""

    units: Sequence[Unit]
    output: Index

    def outputs_mw(self, values: Array) -> dict[SizeKey, Array]:
        """Share the output out, so that each unit is equally far between its limits."""
        total_mw = values[self.output]
        if len(self.units) == 1:
            return {self.units[0].key: total_mw}
        least_mw, most_mw = limits_mw(self.units)
        room_mw = (most_mw - least_mw).sum(axis=0)
        used_share = (total_mw - least_mw.sum(axis=0)) / np.where(room_mw > 0, room_mw, np.inf)
        each_mw = least_mw + (most_mw - least_mw) * used_share
        return {unit.key: mw for unit, mw in zip(self.units, each_mw, strict=True)}


def alike_sites(system: System) -> list[list[Site]]:
    """Group the sites that can share a pool. Any other site is a group by itself."""
    groups: dict[Any, list[Site]] = defaultdict(list)
    for site in system.sites:
        likeness = (site.bus, site.variable_cost) if site.capacity.is_decided else site.key
        groups[likeness].append(site)
    return list(groups.values())


def alike_plants(system: System) -> list[list[Plant]]:
    """Group the plants that can share a pool. Any other plant is a group by itself."""
    groups: dict[Any, list[Plant]] = defaultdict(list)
    for plant in system.plants:
        links_steps = plant.ramp_per_hour is not None or plant.max_capacity_factor is not None
        if plant.capacity.is_decided and not links_steps:
            is_renewable = plant.renewable and system.emissions.renewable_fraction is not None
            running_cost = plant.variable_cost.tobytes()
            groups[plant.bus, running_cost, plant.co2_t_per_mwh, is_renewable].append(plant)
        else:
            groups[plant.key].append(plant)
    return list(groups.values())


def shares(unit: Unit) -> tuple[Array, Array]:
    """Return a unit's least and most output in each step, per MW."""
    if isinstance(unit, Plant):
        return unit.min_output, unit.max_output
    return np.zeros(len(unit.profile)), unit.profile


def limits_mw(units: Sequence[Unit]) -> tuple[Array, Array]:
    """Return the least and the most output of units of a fixed size, with a row for each."""
    least_mw, most_mw = [], []
    for unit in units:
        least, most = shares(unit)
        least_mw.append(unit.capacity.lower * least)
        most_mw.append(unit.capacity.lower * most)
    return np.array(least_mw), np.array(most_mw)
