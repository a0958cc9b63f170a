"""An item's capacity credit, or ELCC: the flat demand that it lets the system carry.

With the item and that much more demand, as much energy goes unserved as without either. Both see
the same outages, so the difference is smooth in the demand, and its error is small.
"""

from __future__ import annotations

import math
from functools import cache
from typing import Any

import numpy as np
from scipy.optimize import brentq

from pypsa_nm100.engines.runtime.machine import Machine
from pypsa_nm100.engines.runtime.options import progress
from pypsa_nm100.engines.simulation.fleet import Fleet, size_mw
from pypsa_nm100.engines.simulation.simulator import Runner, Simulator
from pypsa_nm100.errors import InputError, suggest
from pypsa_nm100.model.arrays import Array, Index
from pypsa_nm100.model.components import Line, Plant, Site, Store, Trade
from pypsa_nm100.model.system import System
from pypsa_nm100.studies.adequacy.moments import Moments

Item = Site | Plant | Store | Trade | Line

# The credit is found to within this share of the item's size, which is far less than its error.
_TOLERANCE = 1e-4
# The slope of the unserved energy is taken over this share of that size.
_SLOPE_SHARE = 1e-3


def item_named(system: System, name: str) -> Item:
    """Find a site, plant, store, tie or line."""
    items: list[Item] = [
        *system.sites,
        *system.plants,
        *system.stores,
        *system.trades,
        *system.lines,
    ]
    for item in items:
        if item.name == name:
            return item
    cure = suggest(name, [item.name for item in items])
    raise InputError(f"--credit {name}: no site, plant, store, tie or line has this name. {cure}")


def credit(
    whole: Simulator, item: Item, samples: int, seed: int, machine: Machine
) -> dict[str, Any]:
    """Find the credit of an item of a design. It is None if no load is lost even without it."""
    size = size_mw(item, whole.sizes)
    progress.info("Finding the credit of '%s'", item.name)
    without = Simulator(Fleet(whole.fleet.system.without(item)), whole.sizes, seed, machine)
    target_mwh = _unserved(without, samples).mean.item()

    def with_more(demand_mw: float) -> Simulator:
        return Simulator(whole.fleet, whole.sizes, seed, machine, demand_mw)

    @cache
    def unserved_mwh(demand_mw: float) -> float:
        progress.info("Finding the credit of '%s': trying %.1f MW", item.name, demand_mw)
        return float(_unserved(with_more(demand_mw), samples).mean.item())

    def excess(demand_mw: float) -> float:
        # Risk grows about exponentially, and the search is quicker on a root, which is straighter.
        return float((unserved_mwh(demand_mw) / target_mwh) ** 0.25 - 1)

    if not size:
        return _entry(0.0, 0.0, size)
    if not target_mwh:
        return _entry(math.nan, math.nan, size)
    elcc_mw = 0.0
    if excess(0.0) < 0:
        least_mw, most_mw = 0.0, size
        while excess(most_mw) < 0:  # as the demand is spread over a grid, it can exceed the size
            least_mw, most_mw = most_mw, 2 * most_mw
        elcc_mw = brentq(excess, least_mw, most_mw, xtol=_TOLERANCE * size)
    # An error in the difference of the two moves the root by itself over the slope.
    difference = _unserved(with_more(elcc_mw), samples, less=without)
    step_mw = _SLOPE_SHARE * size
    slope = (unserved_mwh(elcc_mw + step_mw) - unserved_mwh(elcc_mw)) / step_mw
    return _entry(elcc_mw, difference.error.item() / slope if slope > 0 else math.nan, size)


def _entry(elcc_mw: float, error_mw: float, size: float) -> dict[str, Any]:
    return {
        "elcc_mw": float(elcc_mw),
        "standard_error": float(error_mw),
        "size_mw": size,
        "elcc_fraction": elcc_mw / size if size else math.nan,
    }


def _unserved(simulator: Simulator, samples: int, less: Simulator | None = None) -> Moments:
    """Give the moments of a sample's unserved MWh, `less` another design's in that sample."""

    def by_sample(runner: Runner, batch: Index) -> Array:
        losses = runner.losses_of(batch)
        mwh = losses["mw"] * runner.grid.step_hours
        return np.asarray(np.bincount(losses["sample"], mwh, len(batch)), dtype=float)

    def sums(runner: Runner, batch: Index) -> Array:
        mwh = by_sample(runner, batch) - (by_sample(Runner(less), batch) if less else 0.0)
        return np.array([[mwh.sum()], [mwh @ mwh]])

    is_certain = simulator.is_certain and (less is None or less.is_certain)
    return Moments(
        sum(simulator.batches(range(samples), sums), np.zeros((2, 1))), samples, is_certain
    )
