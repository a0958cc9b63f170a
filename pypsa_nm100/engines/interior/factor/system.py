"""The Newton system once the bounds are eliminated: the chains' rows, joined by the arrow.

Eliminating the chains too leaves the arrow's system, K x = r, with

    K = single entries + the sum over the chains of B' inv(M) B.

If the chains' shares are rough, K's factor only serves as a preconditioner, and conjugate gradients
find x. K is not definite, but its rows are exact in that factor, so the iterations never leave the
subspace on which it is (Gould, Hribar and Nocedal, SIAM J. Sci. Comput. 23 (2001) 1376). Once they
converge slowly, the shares are made finer.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import TypeVar

import numpy as np

from pypsa_nm100.engines.interior.factor.arrow import Arrow
from pypsa_nm100.engines.interior.factor.elimination import PROBES, Accuracy, Elimination
from pypsa_nm100.engines.interior.form import Stages
from pypsa_nm100.engines.interior.threads import Threads
from pypsa_nm100.model.arrays import Array, Index

T = TypeVar("T")

# Conjugate gradients go on until the error's energy is this share of the iteration's largest.
_TOLERANCE = 1e-3
# If they need more steps than this, a finer factor is the faster way.
_MOST_STEPS = 12
# Single precision fails below about this gap.
_SINGLE_UNTIL_GAP = 1e-5
# Below this gap the residuals must go too, which takes an exact factor.
_SAMPLED_UNTIL_GAP = 1e-10
# A rough share must bring the time of an iteration below this share, to be worth its risk.
_WORTHWHILE_SHARE = 0.8
# It must also save this long, which the threads need to hand the further work over.
_LEAST_SAVING_SECONDS = 0.005
# About this share of the iterations is near enough to the optimum to need exact shares.
_EXACT_SHARE = 0.15


class ReducedSystem:
    """The chains' `eliminations` and the arrow. `entry_places` has those of all single entries."""

    def __init__(
        self,
        stages: Stages,
        eliminations: Sequence[Elimination],
        entry_places: Index,
        threads: Threads,
    ) -> None:
        self._eliminations, self._threads = eliminations, threads
        self._thread_starts = stages.thread_starts
        self._entry_places = entry_places
        columns = len(stages.cost) - stages.arrow_start
        rows = len(stages.right_side) - stages.row_starts[-1]
        used = [each.border.used for each in eliminations]
        self._arrow = Arrow(columns + rows, columns, used, entry_places)
        self._random = np.random.default_rng(0)  # so that results repeat
        self._exact_seconds = self._seconds(Accuracy.EXACT)
        worthwhile = [accuracy for accuracy in Accuracy if self._is_worthwhile(accuracy)]
        self._accuracies = [*worthwhile, Accuracy.EXACT]
        self.begin(may_be_rough=False)

    @property
    def seconds(self) -> float:
        """An estimate of its time in an average iteration."""
        early_seconds = self._seconds(self._accuracies[0])
        in_chains = _EXACT_SHARE * self._exact_seconds + (1 - _EXACT_SHARE) * early_seconds
        return in_chains + self._arrow.to_factorise.seconds

    @property
    def values(self) -> int:
        """How many numbers its factors hold."""
        return self._arrow.values + sum(each.values for each in self._eliminations)

    def begin(self, may_be_rough: bool) -> None:
        """Forget the last factor, as the iterations start from a new point."""
        self._accuracy = self._accuracies[0] if may_be_rough else Accuracy.EXACT
        self._has_factor = False

    def factorise(self, entries: Array, diagonal: Array, gap: float) -> None:
        """Factorise the arrow's system, once the chains have factorised their rows.

        The smaller the point's `gap`, the finer the factor must be.
        """
        self._entries, self._diagonal = entries, diagonal
        self._largest_energy = 0.0
        if gap < _SAMPLED_UNTIL_GAP:
            self._accuracy = Accuracy.EXACT
        elif gap < _SINGLE_UNTIL_GAP and self._accuracy == Accuracy.SAMPLED_IN_SINGLE:
            self._make_finer()
        self._factorise()

    def solve(self, right_side: Array, most_residual: float) -> Array:
        """Return the change in the arrow's columns and rows.

        With a rough factor, its residuals add up to no more than `most_residual`.
        """
        while self._accuracy != Accuracy.EXACT:
            change = self._by_conjugate_gradients(right_side, most_residual)
            if change is not None:
                return change
            self._make_finer()
            self._factorise()
        return self._arrow.solve(right_side)

    def _seconds(self, accuracy: Accuracy) -> float:
        """Estimate the time that the slowest thread's chains take in one iteration."""
        of_each = [each.seconds(accuracy) for each in self._eliminations]
        return max(sum(of_each[first:end]) for first, end in pairwise(self._thread_starts))

    def _is_worthwhile(self, accuracy: Accuracy) -> bool:
        seconds, exact_seconds = self._seconds(accuracy), self._exact_seconds
        return seconds < min(
            _WORTHWHILE_SHARE * exact_seconds, exact_seconds - _LEAST_SAVING_SECONDS
        )

    def _make_finer(self) -> None:
        self._accuracy = min(each for each in self._accuracies if each > self._accuracy)

    def _factorise(self) -> None:
        probes = None
        if self._accuracy != Accuracy.EXACT and self._has_factor:
            probes = self._arrow.probes(PROBES, self._random)
        shares = self._on_each(lambda each: each.share(self._accuracy, probes))
        self._arrow.factorise(shares, self._entries, self._diagonal, self._threads)
        self._has_factor = True

    def _by_conjugate_gradients(self, right_side: Array, most_residual: float) -> Array | None:
        """Solve K x = right_side, or return None if that takes too long."""
        x = self._arrow.solve(right_side)
        self._largest_energy = max(self._largest_energy, self._arrow.energy(right_side))
        residual = right_side - self._times(x)
        self._advance(1.0, is_first=True)
        direction, energy_before = np.zeros(len(x)), 1.0
        for _ in range(_MOST_STEPS):
            preconditioned = self._arrow.solve(residual)
            energy = float(residual @ preconditioned)
            is_near = abs(energy) <= _TOLERANCE * self._largest_energy
            if is_near and np.abs(residual).sum() <= most_residual:
                return x
            direction = preconditioned + energy / energy_before * direction
            product = self._times(direction)
            length = float(energy / (direction @ product))
            x += length * direction
            residual -= length * product
            self._advance(length, is_first=False)
            energy_before = energy
        return None

    def _times(self, x: Array) -> Array:
        """Return K x."""
        later, earlier = self._entry_places
        product = self._diagonal * x
        product += np.bincount(later, self._entries * x[earlier], len(x))
        product += np.bincount(earlier, self._entries * x[later] * (later != earlier), len(x))
        shares = self._on_each(lambda each: each.respond_to(x))
        for each, share in zip(self._eliminations, shares, strict=True):
            product[each.border.used] += share
        return product

    def _advance(self, length: float, is_first: bool) -> None:
        self._on_each(lambda each: each.add_response(length, is_first))

    def _on_each(self, job: Callable[[Elimination], T]) -> list[T]:
        return self._threads.map(job, self._eliminations, self._thread_starts)
