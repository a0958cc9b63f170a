"""The upward reserve that a dispatch needs, and what each plant and store could give."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.solution import Solution
from pypsa_nm100.model.system import System


class HeldReserve(NamedTuple):
    """In each step: what is required, and what all plants and all stores hold."""

    required_mw: Array
    plants_mw: Array
    storage_mw: Array


def held_reserve(system: System, solution: Solution) -> HeldReserve:
    """Work out the reserve of a system that has a rule for it. More may be held than is needed."""
    rule, dispatch, sizes = system.reserves, solution.dispatch, solution.sizes
    assert rule is not None
    required_mw = rule.min_mw + rule.demand_fraction * system.demand_mw
    required_mw += rule.sites_fraction * dispatch.output_mw.sum(axis=0)
    plants_mw, storage_mw = np.zeros((2, system.steps))
    for plant, output_mw in zip(system.plants, dispatch.plant_mw, strict=True):
        plants_mw += (sizes[plant.key] * plant.max_output - output_mw).clip(0)
    for i, store in enumerate(system.stores):
        by_power_mw = sizes[store.power_key] - (dispatch.discharge_mw[i] - dispatch.charge_mw[i])
        usable_mwh = dispatch.soe_mwh[i] - store.min_soe * sizes[store.energy_key]
        by_energy_mw = (
            usable_mwh * store.discharge_efficiency / rule.hours if rule.hours else np.inf
        )
        storage_mw += np.minimum(by_power_mw, by_energy_mw).clip(0)
    return HeldReserve(required_mw, plants_mw, storage_mw)
