"""From a design to a nearby one that just meets the standard, by simulation alone.

The walk need not find the cheapest such design. It finds a point on the standard's boundary, and
the slopes there, from which the LP then chooses. All sizes grow together on the way, so the slopes
show whichever of them holds the others back. This is the method of supporting hyperplanes
(Veinott, Operations Research 15 (1967) 147).
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pypsa_nm100.engines.simulation.slopes import Slopes
from pypsa_nm100.model.components import SizeKey, Sizes
from pypsa_nm100.model.system import System
from pypsa_nm100.studies.standard.judge import Judge, Trial

# A risk within this share of its aim is on the boundary.
_NEAR_SHARE = 0.004
# Where the risk jumps, the boundary is found to within this share of the sizes.
_SIZE_TOLERANCE = 1e-6
_MOST_REFINEMENTS = 40

# The walk's length is in multiples of the peak demand, which each size gains in MW.
_FIRST_LENGTH = 1e-3
_MOST_LENGTH = 200.0
# What is split into units gains at most so many of them, or else this length.
_MOST_UNITS = 1_000
_MOST_LENGTH_IN_UNITS = 5.0
# Each length is between these multiples of the one before, and a little more than seems needed.
_LEAST_GROWTH, _MOST_GROWTH = 1.2, 6.0
_OVERSHOOT = 1.05
_USUAL_DURATION_HOURS = 4.0
# Where a size is 0, the slopes are taken at about this length, since a store with no energy gains
# nothing by power, and the other way round.
_TOKEN_LENGTH = 1e-4
# On the way down, it tries these shares of what the standard has added.
_SHARES_KEPT = (0.9, 0.6, 0.0)


class Boundary(NamedTuple):
    """A design that just meets the standard, and the slopes of the risk there."""

    sizes: Sizes
    slopes: Slopes


class OutOfReach(Exception):
    """No design that is allowed meets the standard. `best` is the safest that was tried."""

    def __init__(self, best: Trial) -> None:
        self.best = best


class Walk:
    """Seeks designs whose risk, for this judge, is `aim` times the standard's limit."""

    def __init__(self, judge: Judge, aim: float) -> None:
        self._judge, self._aim = judge, aim
        self._system: System = judge.fleet.system
        self._peak_mw = float(np.abs(self._system.demand_mw).max()) or 1.0
        self._split = self._system.split_into_units

    def up_from(self, start: Trial, growing: set[SizeKey]) -> Boundary:
        """Add to these sizes of a design that fails, by ever longer steps, until it passes."""
        failing, best, length = start, start, _FIRST_LENGTH
        while True:
            lengths = dict.fromkeys(growing, min(length, _MOST_LENGTH))
            sizes = self._grown(start.sizes, lengths)
            if sizes == failing.sizes:
                raise OutOfReach(best)
            trial = self._judge.trial(sizes, failing)
            if trial.ratio <= self._aim * (1 + _NEAR_SHARE):
                return self._between(failing, trial)
            failing, best = trial, min(best, trial, key=lambda each: each.ratio)
            # The logarithm of the risk falls about in proportion to the length.
            fall, needed = math.log(start.ratio / trial.ratio), math.log(start.ratio / self._aim)
            growth = _OVERSHOOT * needed / fall if fall > 0 else math.inf
            length *= min(max(growth, _LEAST_GROWTH), _MOST_GROWTH)

    def with_a_unit_fewer(self, trial: Trial) -> Boundary | None:
        """Find a design that passes with a unit fewer of a plant or a line, if there is one.

        Units are at their largest just before there is one more, so the risk can be low just there.
        """
        for key, outages in self._split.items():
            fewer_mw = (outages.units(trial.sizes[key]) - 1) * (outages.unit_mw or 0.0)
            if key.group != "storage" and fewer_mw >= self._system.capacities[key].lower:
                smaller = self._judge.trial(trial.sizes | {key: fewer_mw})
                if fewer_mw < trial.sizes[key] and smaller.ratio <= self._aim:
                    return Boundary(smaller.sizes, Slopes({}, 0.0))
        return None

    def down_from(self, trial: Trial, plain: Sizes) -> Boundary | None:
        """Take from a design that is too safe what it has beyond the `plain` one.

        Returns None if it is still safe enough with all of that gone.
        """
        added = {key: max(0.0, size - plain[key]) for key, size in trial.sizes.items()}
        passing = trial
        for share in _SHARES_KEPT:
            sizes = {key: size - (1 - share) * added[key] for key, size in trial.sizes.items()}
            smaller = self._judge.trial(sizes)
            if smaller.ratio > self._aim:
                return self._between(smaller, passing)
            passing = smaller
        return None

    def _between(self, failing: Trial, passing: Trial) -> Boundary:
        """Narrow the line between two designs, by the logarithm of the risk or else by halves."""
        for count in range(_MOST_REFINEMENTS):
            for trial in (passing, failing):
                if abs(trial.ratio / self._aim - 1) <= _NEAR_SHARE:
                    return Boundary(trial.sizes, self._slopes(trial))
            low = failing.sizes
            gaps = {key: size - low[key] for key, size in passing.sizes.items()}
            if all(gaps[key] <= _SIZE_TOLERANCE * max(low[key], self._peak_mw) for key in gaps):
                break
            share = 0.5
            if passing.ratio and count % 3 < 2:  # by turns, so that it ends even if the risk jumps
                to_aim = math.log(failing.ratio / self._aim)
                share = to_aim / math.log(failing.ratio / passing.ratio)
            trial = self._judge.trial({key: low[key] + share * gaps[key] for key in low}, failing)
            failing, passing = (trial, passing) if trial.ratio > self._aim else (failing, trial)
        return Boundary(passing.sizes, self._slopes(failing))

    def _slopes(self, trial: Trial) -> Slopes:
        # The tokens differ a little, so that of two sizes in a row, one is the bottleneck.
        lengths = _TOKEN_LENGTH * np.linspace(1, 2, len(trial.sizes))
        nothing = dict.fromkeys(trial.sizes, 0.0)
        tokens = self._grown(nothing, dict(zip(trial.sizes, lengths.tolist(), strict=True)))
        sizes = {key: max(size, tokens[key]) for key, size in trial.sizes.items()}
        return self._judge.slopes(trial, sizes)

    def _grown(self, sizes: Sizes, lengths: Sizes) -> Sizes:
        """Add a length to some sizes, as far as their limits and the stores' durations allow."""
        system, found = self._system, dict(sizes)
        hours = {s.energy_key: s.duration_hours or _USUAL_DURATION_HOURS for s in system.stores}
        for key, length in lengths.items():
            if key in self._split:
                most_mw = _MOST_UNITS * (self._split[key].unit_mw or 0.0)
                length = min(length, max(_MOST_LENGTH_IN_UNITS, most_mw / self._peak_mw))
            larger = sizes[key] + length * self._peak_mw * hours.get(key, 1.0)
            found[key] = min(larger, system.capacities[key].maximum)
        for store in system.stores:
            if store.duration_hours:
                power_mw = min(
                    found[store.power_key], found[store.energy_key] / store.duration_hours
                )
                found[store.power_key] = power_mw
                found[store.energy_key] = store.duration_hours * power_mw
        return {key: max(size, sizes[key]) for key, size in found.items()}
