"""Adds up the losses of many samples: in all, and by when, where and how large they were."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pypsa_nm100.engines.simulation import counts
from pypsa_nm100.engines.simulation.counts import Counts, sums_and_squares
from pypsa_nm100.engines.simulation.simulator import Runner, Simulator
from pypsa_nm100.model.arrays import Array, Index
from pypsa_nm100.studies.adequacy.moments import Moments

MONTHS, HOURS_A_DAY = 12, 24
# Events are counted by the highest of these that their hours, or their MWh, reach.
LEVELS = {
    "hours": np.array([0, 0.25, 0.5, 1, 2, 3, 4, 6, 8, 12, 18, 24, 48, 96, 168, 336, 720, 8760]),
    "mwh": np.append(0.0, np.outer(10.0 ** np.arange(-3, 10), [1, 2, 5]).ravel()),
}
# An event of twelve steps of five minutes is an hour long, whatever the rounding.
_ROUNDING = 1 + 1e-9


class Event(NamedTuple):
    """A run of steps with a loss, from `first` to just before `end`."""

    unserved_mwh: float
    sample: int
    first: int
    end: int


class _OfBatch(NamedTuple):
    samples: int
    losing_samples: int
    sums: dict[str, Array]
    worst: Event | None


class Tally:
    """The sums so far, by the name of each way to group them, and the `worst` event."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        system = simulator.fleet.system
        month = system.time.astype("datetime64[M]").astype(np.intp) % MONTHS
        hour = system.time.astype("datetime64[h]").astype(np.intp) % HOURS_A_DAY
        self.years, year = np.unique(system.years, return_inverse=True)
        # For each grouping, each step's group and the number of groups.
        self._groupings: dict[str, tuple[Index, int]] = {
            "all": (np.zeros(system.steps, dtype=np.intp), 1),
            "month": (month, MONTHS),
            "hour": (hour, HOURS_A_DAY),
            "month and hour": (month * HOURS_A_DAY + hour, MONTHS * HOURS_A_DAY),
            "year": (year, len(self.years)),
        }
        self.samples = self.losing_samples = 0
        self.worst: Event | None = None
        self._sums: dict[str, Array] = {}

    def moments(self, grouping: str) -> Moments:
        """Give the moments by group and measure. Those of "hours" and "mwh" count events."""
        return Moments(self._sums[grouping], self.samples, self._simulator.is_certain)

    @property
    def totals(self) -> Moments:
        """The moments of each measure, for the whole system and horizon."""
        return Moments(self._sums["all"][:, 0], self.samples, self._simulator.is_certain)

    def run_until(self, samples: int) -> Iterable[None]:
        """Run further samples until there are so many, and yield after each batch."""
        for batch in self._simulator.batches(range(self.samples, samples), self._of_batch):
            self.samples += batch.samples
            self.losing_samples += batch.losing_samples
            for name, sums in batch.sums.items():
                self._sums[name] = self._sums.get(name, 0.0) + sums
            if batch.worst and (
                not self.worst or batch.worst.unserved_mwh > self.worst.unserved_mwh
            ):
                self.worst = batch.worst
            yield

    def _of_batch(self, runner: Runner, samples: Index) -> _OfBatch:
        fleet = self._simulator.fleet
        losses, hours, buses = (
            runner.losses_of(samples),
            runner.grid.step_hours,
            len(fleet.bus_number),
        )
        found = counts.of_system(losses, fleet.day_of_step, hours)
        sums = {
            name: sums_and_squares(found.sample, group[found.step], found.amounts, groups)
            for name, (group, groups) in self._groupings.items()
        }
        if buses > 1:
            by_bus = counts.of_each_bus(losses, fleet.day_of_step, hours)
            sums["bus"] = sums_and_squares(by_bus.sample, by_bus.bus, by_bus.amounts, buses)

        firsts = np.flatnonzero(found.amounts[:, counts.EVENTS])
        of_events = np.add.reduceat(found.amounts, firsts)
        for name, measure in (("hours", counts.HOURS), ("mwh", counts.MWH)):
            sums[name] = _events_reaching(found.sample[firsts], of_events[:, measure], LEVELS[name])
        worst = _worst(found, firsts, of_events[:, counts.MWH], samples) if len(firsts) else None
        return _OfBatch(len(samples), len(np.unique(found.sample[firsts])), sums, worst)


def _events_reaching(sample: Index, amounts: Array, levels: Array) -> Array:
    """Give the sums and squares of each sample's number of events that reach each of the levels."""
    reaches = (_ROUNDING * amounts[:, None] >= levels).astype(float)
    return sums_and_squares(sample, np.zeros(len(sample), dtype=np.intp), reaches, 1)[:, 0]


def _worst(found: Counts, firsts: Index, event_mwh: Array, samples: Index) -> Event:
    number = int(event_mwh.argmax())
    first, end = np.append(firsts, len(found.step))[number : number + 2]
    sample = int(samples[found.sample[first]])
    return Event(
        float(event_mwh[number]), sample, int(found.step[first]), int(found.step[end - 1]) + 1
    )
