"""Mehrotra's predictor and corrector, with Gondzio's further correctors, on chains that share an arrow."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy.linalg import lapack

from pypsa_nm100.engines.interior.form import NO_BOUND, Stages
from pypsa_nm100.engines.interior.newton.bounds import AFFINE, CENTRE, CORRECT, REFINE
from pypsa_nm100.engines.interior.newton.chain import Chain, Measures
from pypsa_nm100.engines.interior.newton.regularisation import ROUNDING, Regularisation, column_dampings, weigh_rows
from pypsa_nm100.engines.interior.newton.starts import Start, inside
from pypsa_nm100.model.arrays import Array

T = TypeVar("T")
_SHIFT = 1e-11  # the rows' proximal term; each start has its own for the columns
_LEAST_DAMPING, _LEAST_SHIFT = 1e-10, 1e-15
_CORRECTORS = 4
# Left to itself, Mehrotra's rule only centres on these problems, because its first step is so short.
_MOST_CENTRING = 0.2
# The products of slack and dual stay above this share of what the residuals are worth. Far below
# it the point sticks to its bounds, and the residuals can no longer be removed.
_LEAST_PRODUCTS = 1e-3
# Among millions of bounds a few always cut the step short. Go this many times further, and hold those few at
# a share of their value. What that leaves in the residuals goes in the next steps.
_PRIMAL_OVERSHOOT, _DUAL_OVERSHOOT, _HELD_SHARE = 2.0, 6.0, 0.3
_OVERSHOOT_UNTIL, _REFINE_FROM = 1e-5, 1e-4
_MOST_LAG = 1000.0  # how far the residuals may fall behind the gap before steps are plain again


class Errors(NamedTuple):
    """In the scaled units. The residuals are sums for each step.

    `gap` is between the two objectives, and `products` the part of it that is left once the
    residuals are gone. Both are relative.
    """

    primal: float
    dual: float
    gap: float
    products: float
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
        self.pairs = max(1, sum(int((chain.arrow_of != NO_BOUND).sum()) for chain in self.chains))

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

    def begin(self, start: Start) -> None:
        """Take a starting point, at which all products of slack and dual are equal."""
        stages, at = self._stages, slice(self._stages.column_starts[-1], None)
        self._overshoots, self._damping, self._shift = start.overshoots, start.damping, _SHIFT
        self._lag: Array | None = None
        self.mean_product = start.price * start.distance
        arrow = inside(stages.limit[:, at], stages.arrow_of[:, at] != NO_BOUND, start.distance)

        def begin(chain: Chain) -> None:
            ends = chain.limit - chain.slope * np.append(arrow, [0.0, 0.0])[chain.arrow_of]
            x = inside(ends, chain.arrow_of != NO_BOUND, start.distance)
            x[chain.own_width :] = 0.0
            slack = np.maximum(np.array([[1.0], [-1.0]]) * (x - ends), start.distance)
            chain.begin(x, arrow, slack, self.mean_product / slack)

        self._each(begin)

    def measure(self) -> Errors:
        """How good the present point is."""
        regularisation = Regularisation(self._damping, self._shift, self.mean_product)
        found = Measures(*self._sums(lambda chain: chain.measure(regularisation)))
        products, primal, dual, off_rows, off_duals, self._residuals_worth = found.sums
        first = self.chains[0]
        self._arrow_dampings, self._arrow_shifts = np.zeros(first.arrow_width), np.zeros(len(found.row_terms))
        column_dampings(regularisation, found.column_terms, first.point.x[first.width :], self._arrow_dampings)
        arrow_y = first.point.y[first.height :]
        off_rows += weigh_rows(regularisation, found.row_residuals, found.row_terms, arrow_y, self._arrow_shifts)[0]
        off_duals += (np.abs(found.column_residuals) - ROUNDING * found.column_terms).clip(0).sum()
        self.mean_product, self._factorised = products / self.pairs, False
        steps = self._stages.steps
        size = max(abs(primal + self._stages.offset), 1e-4 * steps)
        gap = max(abs(primal - dual), products) / size
        return Errors(off_rows / steps, off_duals / steps, gap, products / size, primal, dual)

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

    def step(self, errors: Errors, only_centre: bool = False) -> None:
        """Call `measure` before each step. `only_centre` removes the residuals and leaves the gap."""
        self._factorise()
        reach = self._solve(AFFINE)
        self._accept()
        target = self.mean_product * min((reach.mean_product / (self.mean_product or 1.0)) ** 3, _MOST_CENTRING)
        target = max(target, min(self.mean_product, _LEAST_PRODUCTS * self._residuals_worth / self.pairs))
        if only_centre:
            target = self.mean_product
            reach = self._solve(CENTRE, target)
        else:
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
        residuals = np.array(errors[:2]) / (self.mean_product or 1.0)
        self._lag = np.maximum(residuals, 1.0) * _MOST_LAG if self._lag is None else self._lag
        if self._overshoots and not only_centre and errors.gap > _OVERSHOOT_UNTIL and (residuals < self._lag).all():
            primal, dual, floor = (
                min(1.0, _PRIMAL_OVERSHOOT * primal),
                min(1.0, _DUAL_OVERSHOOT * dual),
                min(_HELD_SHARE, 1 - keep * min(primal, dual)),
            )
        self._each(lambda chain: chain.advance(keep * primal, keep * dual, floor))

    def onto_rows(self, x: Array) -> Array:
        """The nearest point to `x` that meets the rows, in the metric of the last step."""
        self._factorise()
        arrow = x[self._stages.column_starts[-1] :]
        right = np.sum(self._each(lambda chain: chain.aim_at_rows(x[chain.columns], arrow)), axis=0)
        change = self._solve_arrow(right)
        return np.concatenate([*self._each(lambda chain: chain.move_to_rows(change)), arrow + change[: len(arrow)]])

    def _accept(self) -> None:
        for chain in self.chains:
            chain.accept()

    def _factorise(self) -> None:
        if self._factorised:
            return
        self._factorised = True
        schur, cancelled = self._sums(lambda chain: chain.factorise())
        diagonal = np.diag_indices(len(schur))
        row_shifts = 1e-13 * cancelled[len(self._arrow_dampings) :] - self._arrow_shifts
        schur[diagonal] *= 1 + 1e-15
        schur[diagonal] += np.append(self._arrow_dampings, row_shifts)
        self._scale = 1 / np.sqrt(np.abs(schur[diagonal]).clip(1e-30))
        if len(schur):
            self._lu = lapack.dgetrf(self._scale[:, None] * schur * self._scale)[:2]

    def _solve_arrow(self, right: Array) -> Array:
        return self._scale * lapack.dgetrs(*self._lu, self._scale * right)[0] if len(right) else right

    def _solve(self, mode: int, target: float = 0.0, primal_step: float = 0.0, dual_step: float = 0.0) -> _Reach:
        right = np.sum(self._each(lambda chain: chain.aim(mode, target, primal_step, dual_step)), axis=0)
        arrow = self._solve_arrow(right)
        found = np.array(self._each(lambda chain: chain.follow(arrow)))
        primal, dual = (1 / np.maximum(found[:, :2].max(axis=0), 1.0)).tolist()
        change = float(found[:, 2:].sum(axis=0) @ [primal, dual, primal * dual])
        return _Reach(primal, dual, max(0.0, self.mean_product + change / self.pairs))
