"""How fast a measure of risk falls as each size grows, with the outages held as they were drawn."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from pypsa_nm100.engines.simulation import counts
from pypsa_nm100.engines.simulation.fleet import availability
from pypsa_nm100.engines.simulation.simulator import Runner, Simulator
from pypsa_nm100.engines.simulation.worth import run_there_and_back
from pypsa_nm100.model.arrays import Array, Index
from pypsa_nm100.model.components import Plant, Site, SizeKey, Sizes

# Hours and days are counted smoothly, over this share of the mean loss in one of them.
_SMOOTHING_SHARE = 0.25
# A pass there and back is about so many times the work of a plain one.
_SLOWER = 4


class Slopes(NamedTuple):
    """The share of the risk that goes with one more unit of each size, or one MW less of demand."""

    of_sizes: Sizes
    of_demand: float


def slopes(simulator: Simulator, samples: Index, measure: int, totals: Array) -> Slopes:
    """Find the slopes of one of `counts`' measures, from samples that lose load.

    `totals` has the mean of each measure in such a sample.
    """
    fleet = simulator.fleet
    period_of_step = fleet.day_of_step if measure == counts.DAYS else np.arange(fleet.system.steps)
    scale_mwh, per_weighted_mwh = math.inf, 1 / totals[counts.MWH]
    if measure != counts.MWH:
        periods = totals[measure] / (1.0 if measure == counts.DAYS else fleet.system.step_hours)
        scale_mwh = _SMOOTHING_SHARE * totals[counts.MWH] / periods
        per_weighted_mwh = 1 / (scale_mwh * periods)

    def of_batch(runner: Runner, batch: Index) -> Slopes:
        runner.losses_of(batch)  # which makes room
        worth = np.zeros_like(runner.grid.net_mw)
        run_there_and_back(
            runner.grid,
            runner.draws,
            simulator.baseline,
            simulator.block_slack_mw,
            batch,
            runner.losses,
            period_of_step,
            scale_mwh,
            worth,
        )
        return Slopes(
            _worth_of_sizes(runner, worth), float(worth.sum(axis=0) @ fleet.demand_shares())
        )

    factor = per_weighted_mwh / len(samples)
    of_sizes, of_demand = dict.fromkeys(simulator.sizes, 0.0), 0.0
    for found in simulator.batches(samples, of_batch, _SLOWER):
        of_demand += factor * found.of_demand
        for key, worth in found.of_sizes.items():
            of_sizes[key] += factor * worth
    return Slopes({key: max(0.0, slope) for key, slope in of_sizes.items()}, of_demand)


def _worth_of_sizes(runner: Runner, worth: Array) -> Sizes:
    fleet, grid = runner.simulator.fleet, runner.grid
    system = fleet.system
    found: dict[SizeKey, float] = defaultdict(float)
    sources: list[Site | Plant] = [*system.sites, *fleet.unlimited]
    for source in sources:
        found[source.key] = float(availability(source) @ worth[:, fleet.bus_number[source.bus]])
    for supplier, record in zip(fleet.suppliers, grid.suppliers, strict=True):
        if isinstance(supplier, Plant):
            found[supplier.key] -= record["missed_worth"]
    for item, record in zip(fleet.reservoirs, grid.stores, strict=True):
        if isinstance(item, Plant):
            full_load_hours = (item.max_capacity_factor or 0.0) * system.hours
            found[item.key] = record["power_worth"] + full_load_hours * record["energy_worth"]
        else:
            found[item.energy_key] = record["energy_worth"]
            found[item.power_key] = record["power_worth"]
            found[item.charge_key] += record["charge_power_worth"]
    for line, record in zip(system.lines, grid.lines, strict=True):
        found[line.key] = record["worth"]
    return found
