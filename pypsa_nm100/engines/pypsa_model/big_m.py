"""M for the exclusion constraints: limits on each flow that hold for every design up to a given cost."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pypsa_nm100.errors import InputError
from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.loops import loop_lines
from pypsa_nm100.model.system import System
from pypsa_nm100.network.names import pairs


def flow_limits_mw(system: System, max_cost: float, alone: bool) -> dict[str, Array]:
    """A limit in each step for each link of each pair, and for each line that could be in a loop.

    `alone` says the network holds nothing else.
    """
    tau = system.step_hours
    budget = max(0.0, max_cost + system.most_earned)
    largest = {
        key: min(size.maximum, size.existing + budget / size.cost if size.cost > 0 else math.inf)
        for key, size in system.capacities.items()
    }
    limits = {}
    for pair in pairs(system):
        limits[pair.forward] = np.full(system.steps, largest[pair.forward_rating])
        limits[pair.backward] = np.full(system.steps, largest[pair.backward_rating])
    for number in loop_lines(system):
        limits[system.lines[number].name] = np.full(system.steps, largest[system.lines[number].key])
    for store, pair in zip(system.stores, pairs(system), strict=False):
        # No step can move more than the whole store holds.
        full_mw = largest[store.energy_key] / tau
        limits[pair.forward] = np.minimum(limits[pair.forward], full_mw / store.charge_efficiency)
        limits[pair.backward] = np.minimum(limits[pair.backward], full_mw * store.discharge_efficiency)
    if alone:
        discharges = [limits[pair.backward] for pair in pairs(system)[: len(system.stores)]]
        supply: Any = sum(np.where(s.profile > 0, largest[s.key], 0.0) * s.profile for s in system.sites)
        supply = supply + sum(np.where(p.availability > 0, largest[p.key], 0.0) * p.availability for p in system.plants)
        supply = supply + sum(trade.import_mw for trade in system.trades) + (-system.demand_mw).clip(0)
        if len(limits) == 2 and len(system.buses) == 1:
            charge, discharge = limits
            forced = sum(plant.capacity.lower * plant.min_output for plant in system.plants)
            sinks = (system.demand_mw.clip(0) + sum(trade.export_mw for trade in system.trades) - forced).clip(0)
            limits = {charge: np.minimum(limits[charge], supply), discharge: np.minimum(limits[discharge], sinks)}
        else:
            most_mw = supply + sum(discharges)
            # AC lines can close a loop, round which far more may flow. Its losses must still be supplied.
            if any(line.reactance is not None for line in system.lines):
                most_mw /= min((1 - line.efficiency for line in system.lines if line.efficiency < 1), default=1.0)
            limits = {link: m if np.isfinite(m).all() else most_mw for link, m in limits.items()}
    for link, limit in limits.items():
        if not np.isfinite(limit).all():
            raise InputError(f"'{link}' needs a binary, but nothing bounds its flow. Give it a cost or a maximum size.")
    return limits
