"""From a list of losses to hours, days, events and MWh, and to their sums over the samples."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pypsa_nm100.engines.runtime.compiled import compiled
from pypsa_nm100.engines.simulation.layout import Records
from pypsa_nm100.model.arrays import Array, Index

# The columns of what is counted. A day or an event is counted at its first step with a loss.
HOURS, DAYS, EVENTS, MWH = range(4)
MEASURES = 4


class Counts(NamedTuple):
    """What each of some losses adds to each measure. They are in order of their `sample`."""

    sample: Index
    step: Index
    bus: Index
    amounts: Array


def of_system(losses: Records, day_of_step: Index, step_hours: float) -> Counts:
    """Count each step with a loss once, however many buses have one."""
    return Counts(*_count(losses, day_of_step, step_hours, False))


def of_each_bus(losses: Records, day_of_step: Index, step_hours: float) -> Counts:
    """Count as if each bus were a system of its own."""
    in_order = losses[np.lexsort((losses["bus"], losses["sample"]))]  # the steps keep their order
    return Counts(*_count(in_order, day_of_step, step_hours, True))


@compiled()
def _count(
    losses: Records, day_of_step: Index, step_hours: float, by_bus: bool
) -> tuple[Index, Index, Index, Array]:
    places = np.empty((3, len(losses)), np.intp)
    sample, step, bus = places[0], places[1], places[2]
    amounts, count = np.zeros((len(losses), MEASURES)), 0
    for loss in losses:
        last = count - 1
        goes_on = (
            count > 0 and sample[last] == loss.sample and (bus[last] == loss.bus or not by_bus)
        )
        if not (goes_on and step[last] == loss.step):
            sample[count], step[count], bus[count] = loss.sample, loss.step, loss.bus
            amounts[count, HOURS] = step_hours
            is_same_day = goes_on and day_of_step[step[last]] == day_of_step[loss.step]
            amounts[count, DAYS] = not is_same_day
            amounts[count, EVENTS] = not (goes_on and step[last] == loss.step - 1)
            count += 1
        amounts[count - 1, MWH] += loss.mw * step_hours
    return sample[:count], step[:count], bus[:count], amounts[:count]


@compiled()
def sums_and_squares(sample: Index, group: Index, amounts: Array, groups: int) -> Array:
    """Total each sample's amounts by group. Return the sums of the totals and of their squares."""
    found = np.zeros((2, groups, amounts.shape[1]))
    totals, first = np.zeros((groups, amounts.shape[1])), 0
    for place in range(len(sample)):
        for measure in range(amounts.shape[1]):
            totals[group[place], measure] += amounts[place, measure]
        if place + 1 < len(sample) and sample[place + 1] == sample[place]:
            continue
        for own in group[first : place + 1]:
            for measure in range(amounts.shape[1]):
                found[0, own, measure] += totals[own, measure]
                found[1, own, measure] += totals[own, measure] ** 2
                totals[own, measure] = 0.0
        first = place + 1
    return found
