"""From a design to a nearby one that just meets the standard, by simulation alone.

The walk need not find the cheapest such design. It finds a point on the standard's boundary, and the
slopes there, from which the LP then chooses.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pypsa_nm100.engines.simulation.slopes import Slopes
from pypsa_nm100.model.components import SizeKey, Sizes, Store
from pypsa_nm100.model.system import System
from pypsa_nm100.studies.standard.judge import Judge, Trial

# A risk within this share of its aim is on the boundary.
_NEAR_SHARE = 0.004
# Where the risk jumps, the boundary is found to within this share of the sizes.
_SIZE_TOLERANCE = 1e-6
_MOST_REFINEMENTS = 40
_MOST_STEPS = 40
# Slopes hold only nearby, so a step aims to cut the risk by this factor at most.
_MOST_FALL = 5.0
# The last step aims this much further than seems needed, so as to cross the boundary.
_OVERSHOOT = 1.15
# A step takes every move that does at least this share as much for its cost as the best.
_GOOD_SHARE = 0.6
# Where a size is 0, the slopes are taken at about this share of the peak demand, since a store with
# no energy gains nothing by power, and the other way round.
_TOKEN_SHARE = 1e-4
_USUAL_DURATION_HOURS = 4.0
# The largest design that is tried adds these multiples of the peak demand, where nothing limits it.
_VAST = {"sites": 100.0, "plants": 5.0, "storage": 5.0, "lines": 5.0}
_VAST_DURATION_HOURS = 200.0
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

    def up_from(self, trial: Trial) -> Boundary:
        """Add to a design that fails, always what does the most for its cost."""
        for _ in range(_MOST_STEPS):
            sizes = self._after_a_step(trial)
            if sizes is None:
                break
            larger = self._judge.trial(sizes, trial)
            if larger.ratio <= self._aim * (1 + _NEAR_SHARE):
                return self._between(trial, larger)
            trial = larger
        largest = self._judge.trial(self._largest(trial.sizes), trial)
        if largest.ratio > self._aim:
            raise OutOfReach(min(trial, largest, key=lambda each: each.ratio))
        return self._between(trial, largest)

    def down_from(self, trial: Trial, plain: Sizes) -> Boundary | None:
        """Take from a design that is too safe what it has beyond the `plain` one.

        Returns None if it is still safe enough with all of that gone.
        """
        for share in _SHARES_KEPT:
            sizes = {key: size - (1 - share) * max(0.0, size - plain[key]) for key, size in trial.sizes.items()}
            smaller = self._judge.trial(sizes)
            if smaller.ratio > self._aim:
                return self._between(smaller, trial)
            trial = smaller
        return None

    def _between(self, failing: Trial, passing: Trial) -> Boundary:
        """Narrow the line between two designs, by the logarithm of the risk or else by halves."""
        last_share = 0.5
        for _ in range(_MOST_REFINEMENTS):
            for trial in (passing, failing):
                if abs(trial.ratio / self._aim - 1) <= _NEAR_SHARE:
                    return Boundary(trial.sizes, self._slopes(trial))
            low, high = failing.sizes, passing.sizes
            if all(high[key] - low[key] <= _SIZE_TOLERANCE * max(high[key], self._peak_mw) for key in low):
                break
            share = 0.5
            if passing.ratio and last_share == 0.5:  # by turns, so that it ends even if the risk jumps
                share = math.log(failing.ratio / self._aim) / math.log(failing.ratio / passing.ratio)
            last_share = share
            trial = self._judge.trial({key: low[key] + share * (high[key] - low[key]) for key in low}, failing)
            failing, passing = (trial, passing) if trial.ratio > self._aim else (failing, trial)
        return Boundary(passing.sizes, self._slopes(failing))

    def _slopes(self, trial: Trial) -> Slopes:
        return self._judge.slopes(trial, self._with_tokens(trial.sizes))

    def _with_tokens(self, sizes: Sizes) -> Sizes:
        """Give a token size to each that may grow and has none."""
        found, capacities = dict(sizes), self._system.capacities
        # They differ a little, so that of two in a row, one is the bottleneck.
        tokens_mw = _TOKEN_SHARE * self._peak_mw * np.linspace(1, 2, len(sizes))
        tokens = dict(zip(sizes, tokens_mw.tolist(), strict=True))
        for store in self._system.stores:
            hours = store.duration_hours or _USUAL_DURATION_HOURS
            tokens[store.energy_key] = hours * tokens[store.power_key]
        for key, token in tokens.items():
            found[key] = max(sizes[key], min(token, capacities[key].maximum))
        return found

    def _after_a_step(self, trial: Trial) -> Sizes | None:
        """Take one step of Newton's method on the logarithm of the risk. None if nothing helps."""
        capacities, slopes = self._system.capacities, self._slopes(trial).of_sizes
        sizes = dict(trial.sizes)
        least_cost = 1e-6 * (max((size.cost for size in capacities.values()), default=0.0) or 1.0)
        rated = []
        for move in self._moves(sizes):
            fall = sum(slopes[key] * amount for key, amount in move.items())
            cost = sum(max(capacities[key].cost, least_cost) * amount for key, amount in move.items())
            if fall > 0:
                rated.append((fall / cost, fall, move))
        if not rated:
            return None
        best = max(rating for rating, _, _ in rated)
        chosen = [(fall, move) for rating, fall, move in rated if rating >= _GOOD_SHARE * best]
        wanted_fall = min(_OVERSHOOT * math.log(trial.ratio / self._aim), math.log(_MOST_FALL))
        for fall, move in chosen:
            room = min((capacities[key].maximum - sizes[key]) / amount for key, amount in move.items())
            length = min(wanted_fall / len(chosen) / fall, room, 1.0)
            for key, amount in move.items():
                sizes[key] += length * amount
        return sizes

    def _moves(self, sizes: Sizes) -> list[Sizes]:
        """List the ways to grow, each as the most that one step may add to its sizes."""
        capacities = self._system.capacities
        has_room = {key: sizes[key] < size.maximum * (1 - _SIZE_TOLERANCE) for key, size in capacities.items()}
        moves = [
            {key: max(size, self._peak_mw)}
            for key, size in sizes.items()
            if key.group != "storage" and has_room[key]
        ]
        for store in self._system.stores:
            hours = store.duration_hours or _USUAL_DURATION_HOURS
            power_mw = max(sizes[store.power_key], self._peak_mw)
            whole = {key: power_mw * (hours if key == store.energy_key else 1.0) for key in _keys(store)}
            growing = {key: amount for key, amount in whole.items() if has_room[key]}
            is_built = all(sizes[key] > 2 * _TOKEN_SHARE * whole[key] for key in whole)
            if store.duration_hours and not (has_room[store.energy_key] and has_room[store.power_key]):
                moves += [{store.charge_key: power_mw}] if store.charge_power and has_room[store.charge_key] else []
            elif store.duration_hours or not is_built:  # one size alone would then do nothing
                moves += [growing] if growing else []
            else:
                moves += [{key: sizes[key]} for key in growing]
        return moves

    def _largest(self, sizes: Sizes) -> Sizes:
        found = {}
        for key, size in self._system.capacities.items():
            hours = _VAST_DURATION_HOURS if key.field == "energy_mwh" else 1.0
            found[key] = min(size.maximum, sizes[key] + _VAST[key.group] * hours * self._peak_mw)
        for store in self._system.stores:
            if store.duration_hours:
                power_mw = min(found[store.power_key], found[store.energy_key] / store.duration_hours)
                found[store.power_key], found[store.energy_key] = power_mw, store.duration_hours * power_mw
        return found


def _keys(store: Store) -> list[SizeKey]:
    return list(dict.fromkeys([store.energy_key, store.power_key, store.charge_key]))
