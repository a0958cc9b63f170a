"""Mehrotra's predictor and corrector, with Gondzio's further correctors, on chains that share an arrow."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy.linalg import lapack

from pypsa_nm100.engines.interior.bounds import AFFINE, CENTRE, CORRECT, NO_BOUND, REFINE
from pypsa_nm100.engines.interior.chain import Chain
from pypsa_nm100.engines.interior.stages import Stages
from pypsa_nm100.model.system import Array

T = TypeVar("T")
_DAMPING, _SHIFT = 1e-6, 1e-11  # proximal terms on the columns and on the duals, which bound every weight
_LEAST_DAMPING, _LEAST_SHIFT = 1e-10, 1e-15
_CORRECTORS = 4
# Left to itself, Mehrotra's rule only centres on these problems, because its first step is so short.
_MOST_CENTRING = 0.2
# Among millions of bounds a few always cut the step short. Go this many times further, and hold those few at
# a share of their value. What that leaves in the residuals goes in the next steps.
_PRIMAL_OVERSHOOT, _DUAL_OVERSHOOT, _HELD_SHARE = 2.0, 6.0, 0.3
_BOLD_UNTIL, _REFINE_FROM = 1e-5, 1e-4
_MOST_LAG = 100.0  # how far the residuals may fall behind the gap before steps are plain again


class Errors(NamedTuple):
    """In the scaled units. The residuals are sums for each step, and the gap is relative."""

    primal: float
    dual: float
    gap: float
    objective: float
    dual_objective: float

    @property
    def worst(self) -> float:
        return float(np.max([self.primal, self.dual, self.gap]))


class _Reach(NamedTuple):
    """The longest steps along a direction, and the mean product of slack and dual that they leave."""

    primal: float
    dual: float
    mean_product: float


class Iteration:
    def __init__(self, stages: Stages, threads: Executor | None) -> None:
        self._stages, self._threads = stages, threads
        self.chains = self._across(lambda number: Chain(stages, number), range(len(stages.column_starts) - 1))
        self._pairs = max(1, sum(int((chain.arrow_of != NO_BOUND).sum()) for chain in self.chains))

    @property
    def work(self) -> float:
        """About how many operations one factorisation takes."""
        dense = self.chains[0].border.width ** 3 / 24
        return float(sum(chain.work + chain.border.work for chain in self.chains) + dense)

    def _across(self, job: Callable[[Any], T], items: Sequence[Any]) -> list[T]:
        if self._threads is None:
            return [job(item) for item in items]
        others = [self._threads.submit(job, item) for item in items[1:]]
        return [job(items[0]), *(other.result() for other in others)]

    def _each(self, job: Callable[[Chain], T]) -> list[T]:
        return self._across(job, self.chains)

    def _sums(self, job: Callable[[Chain], tuple[Array, ...]]) -> list[Array]:
        return [np.sum(parts, axis=0) for parts in zip(*self._each(job), strict=True)]

    def begin(self, bold: bool) -> None:
        """One unit inside each bound, or midway, with equal products of slack and dual. Further out if not `bold`."""
        stages, at = self._stages, slice(self._stages.column_starts[-1], None)
        self._bold, self._damping, self._shift = bold, _DAMPING, _SHIFT
        self._lag: Array | None = None
        running = np.abs(stages.cost[: at.start])
        product, least_slack = max(1.0, float(running.mean()) if len(running) else 0.0), 1.0 if bold else 10.0
        arrow = _inside(stages.limit[:, at], stages.arrow_of[:, at] != NO_BOUND)

        def begin(chain: Chain) -> None:
            ends = chain.limit - chain.slope * np.append(arrow, [0.0, 0.0])[chain.arrow_of]
            x = _inside(ends, chain.arrow_of != NO_BOUND)
            x[chain.own_width :] = 0.0
            slack = np.maximum(np.array([[1.0], [-1.0]]) * (x - ends), least_slack)
            chain.begin(x, arrow, slack, product * least_slack**2 / slack)

        self._each(begin)

    def measure(self) -> Errors:
        sums, columns, rows = self._sums(lambda chain: chain.measure(self._damping, self._shift))
        products, primal, dual, off_rows, off_duals = sums
        self._mean_product, steps = products / self._pairs, self._stages.steps
        gap = max(abs(primal - dual), products) / max(abs(primal + self._stages.offset), 1e-4 * steps)
        return Errors(
            (off_rows + np.abs(rows).sum()) / steps, (off_duals + np.abs(columns).sum()) / steps, gap, primal, dual
        )

    def loosen(self, errors: Errors) -> None:
        """Weaken the proximal terms, which hold back the last moves where costs differ by many powers of ten."""
        if errors.primal > 0.1 * errors.dual:
            self._shift = max(self._shift / 30, _LEAST_SHIFT)
        if errors.dual > 0.1 * errors.primal:
            self._damping = max(self._damping / 30, _LEAST_DAMPING)

    def point(self) -> tuple[Array, Array, Array]:
        """A copy of x, y and z, in the order of the stages."""
        first, z = self.chains[0], [chain.point.z[:, : chain.own_width] for chain in self.chains]
        return (
            np.concatenate(
                [*(chain.point.x[: chain.own_width] for chain in self.chains), first.point.x[first.width :]]
            ),
            np.concatenate([*(chain.point.y[: chain.height] for chain in self.chains), first.point.y[first.height :]]),
            np.hstack([*z, first.point.z[:, first.own_width :]]),
        )

    def step(self, errors: Errors) -> None:
        """Call `measure` before each step."""
        self._factorise()
        reach = self._solve(AFFINE)
        self._accept()
        target = self._mean_product * min((reach.mean_product / (self._mean_product or 1.0)) ** 3, _MOST_CENTRING)
        reach = self._solve(CENTRE, target, 1.0, 1.0)
        self._accept()
        for _ in range(_CORRECTORS):
            if min(reach.primal, reach.dual) > 0.9:
                break
            longer = self._solve(CORRECT, target, min(1.0, 2 * reach.primal + 0.2), min(1.0, 2 * reach.dual + 0.2))
            if not longer.primal + longer.dual >= 1.01 * (reach.primal + reach.dual):
                break
            reach = longer
            self._accept()
        if errors.worst < _REFINE_FROM:
            reach = self._solve(REFINE)
            self._accept()
        keep = 0.9 if errors.worst > _REFINE_FROM else min(max(0.99, 1 - 1e3 * errors.worst), 1 - 1e-6)
        primal, dual, floor = reach.primal, reach.dual, 1e-9
        residuals = np.array(errors[:2]) / (self._mean_product or 1.0)
        self._lag = np.maximum(residuals, 1.0) * _MOST_LAG if self._lag is None else self._lag
        if self._bold and errors.gap > _BOLD_UNTIL and (residuals < self._lag).all():
            primal, dual, floor = (
                min(1.0, _PRIMAL_OVERSHOOT * primal),
                min(1.0, _DUAL_OVERSHOOT * dual),
                min(_HELD_SHARE, 1 - keep * min(primal, dual)),
            )
        self._each(lambda chain: chain.advance(keep * primal, keep * dual, floor))

    def _accept(self) -> None:
        for chain in self.chains:
            chain.accept()

    def _factorise(self) -> None:
        schur, cancelled = self._sums(lambda chain: chain.factorise())
        first, diagonal = self.chains[0], np.diag_indices(len(schur))
        arrow = first.point.x[first.width :]
        schur[diagonal] *= 1 + 1e-15
        schur[diagonal] += np.append(self._damping / (1 + arrow**2), 1e-13 * cancelled[len(arrow) :] - self._shift)
        self._scale = 1 / np.sqrt(np.abs(schur[diagonal]).clip(1e-30))
        if len(schur):
            self._lu = lapack.dgetrf(self._scale[:, None] * schur * self._scale)[:2]

    def _solve(self, mode: int, target: float = 0.0, primal_step: float = 0.0, dual_step: float = 0.0) -> _Reach:
        arrow = np.sum(self._each(lambda chain: chain.aim(mode, target, primal_step, dual_step)), axis=0)
        if len(arrow):
            arrow = self._scale * lapack.dgetrs(*self._lu, self._scale * arrow)[0]
        found = np.array(self._each(lambda chain: chain.follow(arrow)))
        primal, dual = (1 / np.maximum(found[:, :2].max(axis=0), 1.0)).tolist()
        change = float(found[:, 2:].sum(axis=0) @ [primal, dual, primal * dual])
        return _Reach(primal, dual, max(0.0, self._mean_product + change / self._pairs))


def _inside(ends: Array, bounded: Any) -> Array:
    low, high = np.where(bounded, ends, [[-np.inf], [np.inf]])
    room = np.minimum(1.0, (high - low) / 2)
    return np.asarray(np.minimum(np.maximum(0.0, low + room), high - room))
