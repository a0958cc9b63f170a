"""When each unit is out: a two-state chain, with one random number for each change of state.

Each unit has a stream of numbers of its own in each sample. So two designs see the same outages,
and no answer depends on which thread ran a sample. The streams are SplitMix64's (Steele, Lea and
Flood, OOPSLA 2014), since NumPy's take longer to start than a year takes to simulate.
"""

from __future__ import annotations

import math

import numpy as np

from pypsa_nm100.engines.simulation.layout import NONE, Draws, Grid, Records, inlined, loop
from pypsa_nm100.model.arrays import Array

_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
_NANOSECONDS_PER_SPELL = 40


@inlined
def _scrambled(bits: np.uint64) -> np.uint64:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def _uniform(state: np.uint64) -> float:
    """Return the stream's number at this state, which is above 0 and at most 1."""
    return (float(np.int64(_scrambled(state) >> np.uint64(11))) + 1.0) * 2.0**-53


@inlined
def _next_change(step: int, uniform: float, hazard: float, row: int, series: Array) -> int:
    """Return the first step after `step` with another state, or the number of steps if none has.

    The change comes once the hazards since then add up to an exponential random number.
    """
    needed, steps = -math.log(uniform), series.shape[1]
    if row == NONE:
        wait = needed / hazard
        return step + 1 + int(wait) if wait < steps - step - 1 else steps
    return int(np.searchsorted(series[row], series[row, step] + needed, side="right"))


@loop
def draw(grid: Grid, draws: Draws, sample: int) -> bool:
    """Draw the outages of a sample. Return False if `draws.spells` is too short for them.

    Each unit's end with one that lies beyond the horizon.
    """
    series, spells = grid.series, draws.spells
    steps, count = series.shape[1], 0
    of_sample = _scrambled(np.uint64(sample) + _INCREMENT)
    for unit in draws.units:
        unit.first = unit.present = count
        state = _scrambled(unit.key ^ of_sample)
        end, starts_out = 0, _uniform(state) <= unit.first_rate
        while True:
            if count == len(spells):
                return False
            first = end
            if end < steps and not starts_out:
                state += _INCREMENT
                hazard, row = unit.failure_hazard, unit.failure_row
                first = _next_change(end, _uniform(state), hazard, row, series)
            starts_out = False
            end = steps + 1
            if first < steps:
                state += _INCREMENT
                hazard, row = unit.repair_hazard, unit.repair_row
                end = _next_change(first, _uniform(state), hazard, row, series)
            spells[count].first, spells[count].end = first, end
            count += 1
            if first == steps:
                break
    grid.work[0] += _NANOSECONDS_PER_SPELL * count
    return True


@inlined
def outage_at_or_after(unit: Records, spells: Records, step: int) -> Records:
    """Find a unit's first outage that is not over by this step."""
    while unit.present > unit.first and spells[unit.present - 1].end > step:
        unit.present -= 1
    while spells[unit.present].end <= step:
        unit.present += 1
    return spells[unit.present]


@inlined
def set_what_is_up(grid: Grid, draws: Draws, first: int, end: int) -> int:
    """Count as up the units that are out in none of the steps from `first` to just before `end`.

    Returns the first step after `first` in which any unit changes its state.
    """
    up = grid.up
    for item in range(len(up)):
        up[item] = 1.0
    next_change = grid.series.shape[1]
    for unit in draws.units:
        spell = outage_at_or_after(unit, draws.spells, first)
        if spell.first < end:
            up[unit.item] = max(0.0, up[unit.item] - unit.share)
        next_change = min(next_change, spell.first if spell.first > first else spell.end)
    grid.work[0] += 3 * len(draws.units)
    return int(next_change)
