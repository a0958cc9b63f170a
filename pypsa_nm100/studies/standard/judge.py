"""Simulates designs on one set of samples, and sets their risk against the standard."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.engines.runtime.options import progress
from pypsa_nm100.engines.simulation import counts
from pypsa_nm100.engines.simulation.fleet import Fleet
from pypsa_nm100.engines.simulation.simulator import Runner, Simulator
from pypsa_nm100.engines.simulation.slopes import Slopes, slopes
from pypsa_nm100.model.arrays import Array, Index
from pypsa_nm100.model.components import Sizes
from pypsa_nm100.studies.adequacy.moments import Moments, figures

# The slopes come from at most so many samples that lose load, or about so many seconds of work.
_MOST_FOR_SLOPES = 2_000
_SECONDS_FOR_SLOPES = 1.0
_LEAST_FOR_SLOPES = 50


@dataclass(frozen=True, eq=False)
class Trial:
    """A design's risk.

    `ratio` is that risk over the standard's limit, for the `measure` in which it is the highest.
    `losing` lists the samples that lose load.
    """

    sizes: Sizes
    totals: Moments
    ratio: float
    measure: int
    losing: Index
    seconds_each: float

    @property
    def error_at_the_limit(self) -> float:
        """About the relative error that so many samples give where the ratio is 1."""
        error = self.totals.relative_error(self.measure)
        return error * math.sqrt(self.ratio) if self.ratio else error


class Judge:
    """So many `samples` of one seed."""

    def __init__(self, fleet: Fleet, seed: int, samples: int, clock: Clock) -> None:
        self.fleet, self.seed, self.samples, self._clock = fleet, seed, samples, clock
        assert fleet.system.standard is not None
        self._most = fleet.system.standard.most

    def trial(self, sizes: Sizes, smaller: Trial | None = None) -> Trial:
        """Simulate a design. A sample that lost nothing under a `smaller` one is not run again."""
        simulator = Simulator(self.fleet, sizes, self.seed, self._clock.machine)
        samples: Sequence[int] | Index = range(self.samples)
        if smaller and self._is_only_larger(sizes, smaller.sizes):
            samples = smaller.losing
        sums, losing, done = np.zeros((2, counts.MEASURES)), [np.zeros(0, dtype=np.intp)], 0
        for of_batch, losing_in_batch, count in simulator.batches(samples, self._of_batch):
            sums += of_batch
            losing.append(losing_in_batch)
            done += count
            progress.info("Simulating outages: %s of %s samples", f"{done:,}", f"{len(samples):,}")
            if self._clock.is_up:
                raise self._clock.expired()
        totals = Moments(sums, self.samples, simulator.is_certain)
        ratio, measure = max(
            (factor * float(totals.mean[measure]) / self._most[name], measure)
            for name, (measure, factor) in figures(self.fleet.system).items()
            if name in self._most
        )
        return Trial(sizes, totals, ratio, measure, np.concatenate(losing), simulator.seconds_each)

    def slopes(self, trial: Trial, sizes: Sizes) -> Slopes:
        """Find the slopes of a trial's risk, at sizes that are its own or very near them."""
        simulator = Simulator(self.fleet, sizes, self.seed, self._clock.machine)
        affordable = int(_SECONDS_FOR_SLOPES / trial.seconds_each)
        count = max(_LEAST_FOR_SLOPES, min(affordable, _MOST_FOR_SLOPES))
        in_a_losing_sample = trial.totals.mean * self.samples / len(trial.losing)
        return slopes(simulator, trial.losing[:count], trial.measure, in_a_losing_sample)

    def _is_only_larger(self, sizes: Sizes, smaller: Sizes) -> bool:
        """Tell whether no size is smaller, and the units are the same, so that no loss is new."""
        if any(sizes[key] < size for key, size in smaller.items()):
            return False
        before, now = self.fleet.unit_counts(smaller), self.fleet.unit_counts(sizes)
        return all(count in (0, now[item]) for item, count in before.items())

    def _of_batch(self, runner: Runner, samples: Index) -> tuple[Array, Index, int]:
        losses = runner.losses_of(samples)
        found = counts.of_system(losses, self.fleet.day_of_step, runner.grid.step_hours)
        sums = counts.sums_and_squares(found.sample, np.zeros_like(found.step), found.amounts, 1)
        return sums[:, 0], samples[np.unique(found.sample)], len(samples)
