"""One iteration of the primal-dual method, on chains that share an arrow.

With the bounds of `form` written as s = G x - h >= 0, and their duals z >= 0, an optimum has

    A x = b,    A'y + G'z = c,    s = G x - h,    s * z = 0.

Each iteration takes a Newton step towards a point with s * z = `target` instead:

    (1)   A dx + delta dy          = r_b = b - A x
    (2)   A'dy + G'dz - rho dx     = r_c = c - A'y - G'z
    (3)   G dx - ds                = r_s = s - (G x - h)
    (4)   z * ds + s * dz          = target - s * z

rho and delta are the small terms of `regularisation`. The system is solved by elimination:

    `bounds`      takes out ds, dz and the chains' dx, which leaves the diagonal Θ;
    `elimination` factorises each chain's normal equations, L L' = A Θ A' + delta;
    `system`      adds up the chains' Schur complements, and solves for the arrow.

One factorisation serves several right sides. The sources are:

    S. Mehrotra, SIAM J. Optim. 2 (1992) 575: the predictor, the target and the corrector.
    J. Gondzio, Comput. Optim. Appl. 6 (1996) 137: the centrality correctors.
    S. J. Wright, Primal-Dual Interior-Point Methods (1997), chapters 10 and 11: all of it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from copy import deepcopy
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from pypsa_nm100.engines.interior.factor.system import ReducedSystem
from pypsa_nm100.engines.interior.form import LOWER, NO_BOUND, UPPER, Stages, of_each_size
from pypsa_nm100.engines.interior.newton.bounds import (
    CENTRALITY,
    CORRECTOR,
    PREDICTOR,
    REFINEMENT,
    Vector,
)
from pypsa_nm100.engines.interior.newton.chain import Chain, Measures
from pypsa_nm100.engines.interior.newton.errors import Errors
from pypsa_nm100.engines.interior.newton.lengths import LATE_ERROR, Steps, longest_steps, move_for
from pypsa_nm100.engines.interior.newton.regularisation import (
    RESIDUAL_ROUNDING,
    Regularisation,
    regularise_columns,
    regularise_rows,
)
from pypsa_nm100.engines.interior.newton.starts import Start, inside
from pypsa_nm100.engines.interior.newton.weakening import Shares
from pypsa_nm100.engines.interior.threads import Threads
from pypsa_nm100.model.arrays import Array

T = TypeVar("T")

# An inexact solve may leave residuals of this share of the error that the step is to remove.
_RESIDUAL_SHARE = 0.1

# Mehrotra's target is at most this share of mu. Left to itself his rule only centres on these
# problems, because the predictor's step is so short.
_MOST_CENTRING = 0.2
# The sum of s * z stays above this share of what the residuals are worth. Far below it the point
# sticks to its bounds, and the residuals can no longer be removed.
_LEAST_COMPLEMENTARITY = 1e-3

_MOST_CENTRALITY_CORRECTORS = 4
# A step this long needs no further corrector.
_LONG_STEP = 0.9
# A corrector aims at a step of twice the length and this much more.
_STEP_INCREASE = 0.4
# A corrector is kept if it lengthens the step by this factor.
_LEAST_GAIN = 1.01

# Steps may overshoot (see `lengths`) until this gap.
_OVERSHOOT_UNTIL_GAP = 1e-8
# They are plain while the residuals have fallen this many times less than mu has.
_MOST_LAG = 1e5

# An objective counts as at least this much for each step, so that a gap near zero means something.
_LEAST_OBJECTIVE_PER_STEP = 1e-4

# What an iteration takes beside its factors, as measured: in the loops over the columns.
_SECONDS_PER_COLUMN = 1.0e-7
# The same for the Python that directs each chain.
_SECONDS_PER_CHAIN = 1.0e-3
_BYTES_PER_COLUMN = 400


class Point(NamedTuple):
    """A point of all chains and the arrow, in the order of the stages."""

    x: Array
    y: Array
    z: Array


class Checkpoint(NamedTuple):
    """Each chain's point, with the `mu` and the columns' regularisation there."""

    points: list[Vector]
    mu: float
    regularisation: float


class Iteration:
    """The present point. Call `begin`, and then `measure` and `step` in turn.

    `mu` is the mean of s * z over the `pairs` of them.
    """

    def __init__(self, stages: Stages, threads: Threads, may_use_blocks: bool = True) -> None:
        self._stages = stages
        self._threads = threads
        numbers = range(stages.chains)
        make_chain = partial(Chain, stages, may_use_blocks=may_use_blocks)
        self._chains = chains = threads.map(make_chain, numbers, stages.thread_starts)
        self.pairs = max(1, sum(int((chain.size_of != NO_BOUND).sum()) for chain in chains))
        eliminations = [chain.elimination for chain in chains]
        entry_places = np.hstack([chain.entry_places for chain in chains])
        self._system = ReducedSystem(stages, eliminations, entry_places, threads)

    @property
    def seconds(self) -> float:
        """An estimate of the time of an average iteration."""
        threads = len(self._stages.thread_starts) - 1
        in_loops = _SECONDS_PER_COLUMN * len(self._stages.cost) / threads
        return in_loops + _SECONDS_PER_CHAIN * len(self._chains) + self._system.seconds

    @property
    def bytes(self) -> float:
        """An estimate of the memory that the iterations, and then their proof, will claim."""
        return 8.0 * self._system.values + _BYTES_PER_COLUMN * len(self._stages.cost)

    @property
    def has_blocks(self) -> bool:
        """Whether any chain is factorised in dense blocks."""
        return any(chain.elimination.has_blocks for chain in self._chains)

    def begin(self, start: Start) -> None:
        """Take a starting point, at which all products s * z are equal."""
        stages = self._stages
        self._is_quick = start.is_quick
        self._shares = Shares(start.regularisation, start.regularisation_per_gap)
        self._system.begin(may_be_rough=start.is_quick)
        self._most_lag: Array | None = None
        self._last_plain_step: tuple[Errors, Steps] | None = None
        self.mu = start.price * start.distance
        arrow = slice(stages.arrow_start, None)
        is_bounded = stages.size_of[:, arrow] != NO_BOUND
        arrow_x = inside(stages.limit[:, arrow], is_bounded, start.distance)

        def begin_chain(chain: Chain) -> None:
            ends = chain.limit - chain.slope * of_each_size(arrow_x, chain.size_of)
            x = inside(ends, chain.size_of != NO_BOUND, start.distance)
            x[chain.own_width :] = 0.0  # the carriers
            s = np.maximum([x - ends[LOWER], ends[UPPER] - x], start.distance)
            chain.begin(x, arrow_x, s, self.mu / s)

        self._on_each_chain(begin_chain)

    def measure(self) -> Errors:
        """Find how good the present point is, and prepare the Newton system there."""
        regularisation = Regularisation(self._shares.primal, self._shares.dual, self.mu)
        shares = self._on_each_chain(lambda chain: chain.measure(regularisation))
        total = Measures(*_added(shares))
        first = self._chains[0]
        arrow_x, arrow_y = first.point.x[first.width :], first.point.y[first.height :]
        self._arrow_rho, self._arrow_delta = np.zeros(len(arrow_x)), np.zeros(len(arrow_y))
        regularise_columns(regularisation, total.column_magnitude, arrow_x, self._arrow_rho)
        of_arrow_rows, _ = regularise_rows(
            regularisation, total.r_b, total.row_magnitude, arrow_y, self._arrow_delta
        )
        of_arrow_columns = (
            (np.abs(total.r_c) - RESIDUAL_ROUNDING * total.column_magnitude).clip(0).sum()
        )
        self.mu = total.complementarity / self.pairs
        still_to_go = max(total.complementarity, total.dual_residual + of_arrow_columns)
        self._most_residual = _RESIDUAL_SHARE * still_to_go
        self._residual_worth = total.residual_worth
        self._is_factorised = False

        steps, objective = self._stages.steps, total.primal_objective
        size = max(abs(objective + self._stages.offset), _LEAST_OBJECTIVE_PER_STEP * steps)
        return Errors(
            primal=(total.primal_residual + of_arrow_rows) / steps,
            dual=(total.dual_residual + of_arrow_columns) / steps,
            gap=max(abs(objective - total.dual_objective), total.complementarity) / size,
            complementarity=total.complementarity / size,
            objective=objective,
            dual_objective=total.dual_objective,
        )

    def step(self, errors: Errors, only_centre: bool = False) -> None:
        """Move the point. With `only_centre`, remove the residuals and leave the gap."""
        self._shares.follow_the_gap(errors)
        if self._last_plain_step:
            self._shares.weaken_what_held_back(*self._last_plain_step, now=errors)
        self._factorise(errors.gap)
        self._is_overshooting = self._overshoots(errors) and not only_centre
        predicted = self._solve(PREDICTOR)
        self._accept()
        if only_centre:
            target = self.mu
            steps = self._solve(CORRECTOR, target)
        else:
            target = self._target(predicted)
            steps = self._solve(CORRECTOR, target, primal_step=1.0, dual_step=1.0)
        self._accept()
        steps = self._correct_centrality(steps, target)
        if errors.worst < LATE_ERROR:
            steps = self._solve(REFINEMENT)
            self._accept()

        move = move_for(steps, errors.worst, self._is_overshooting)
        self._on_each_chain(lambda chain: chain.advance(move))
        self._last_plain_step = None if self._is_overshooting else (errors, steps)

    def checkpoint(self) -> Checkpoint:
        """Copy all that `go_back` needs."""
        points = [deepcopy(chain.point) for chain in self._chains]
        return Checkpoint(points, self.mu, self._shares.primal)

    def go_back(self, checkpoint: Checkpoint, regularisation_per_gap: float) -> None:
        """Return to an earlier point, to go on from it with another regularisation."""
        for chain, point in zip(self._chains, checkpoint.points, strict=True):
            chain.point = point
        self.mu = checkpoint.mu
        self._shares.primal = checkpoint.regularisation
        self._shares.per_gap = regularisation_per_gap
        self._last_plain_step = None

    def point(self) -> Point:
        """Return a copy of the present point."""
        chains, first = self._chains, self._chains[0]
        x = [chain.point.x[: chain.own_width] for chain in chains]
        y = [chain.point.y[: chain.height] for chain in chains]
        z = [chain.point.z[:, : chain.own_width] for chain in chains]
        x.append(first.point.x[first.width :])
        y.append(first.point.y[first.height :])
        z.append(first.point.z[:, first.own_width :])  # the carriers'
        return Point(np.concatenate(x), np.concatenate(y), np.hstack(z))

    def onto_rows(self, x: Array) -> Array:
        """Project `x` onto A x = b, in the metric Θ, which hardly moves what is at a bound."""
        self._factorise(gap=0.0)
        arrow_x = x[self._stages.arrow_start :]
        sides = self._on_each_chain(lambda chain: chain.begin_projection(x[chain.columns], arrow_x))
        change = self._system.solve(np.sum(sides, axis=0), self._most_residual)
        moved = self._on_each_chain(lambda chain: chain.end_projection(x[chain.columns], change))
        return np.concatenate([*moved, arrow_x + change[: len(arrow_x)]])

    def _target(self, predicted: Steps) -> float:
        """Apply Mehrotra's rule: the better the predictor does, the less centring is needed."""
        centring = min(predicted.share_left**3, _MOST_CENTRING)
        least = min(self.mu, _LEAST_COMPLEMENTARITY * self._residual_worth / self.pairs)
        return max(centring * self.mu, least)

    def _correct_centrality(self, steps: Steps, target: float) -> Steps:
        """Add Gondzio's correctors, for as long as each lengthens the step."""
        for _ in range(_MOST_CENTRALITY_CORRECTORS):
            if min(steps.primal, steps.dual) > _LONG_STEP:
                break
            primal_step = min(1.0, 2 * steps.primal + _STEP_INCREASE)
            dual_step = min(1.0, 2 * steps.dual + _STEP_INCREASE)
            longer = self._solve(CENTRALITY, target, primal_step, dual_step)
            # Written so that NaN ends it too.
            if not longer.primal + longer.dual >= _LEAST_GAIN * (steps.primal + steps.dual):
                break
            steps = longer
            self._accept()
        return steps

    def _overshoots(self, errors: Errors) -> bool:
        """Tell whether this step may go past the nearest bounds."""
        lag = np.array([errors.primal, errors.dual]) / (self.mu or 1.0)
        if self._most_lag is None:
            self._most_lag = _MOST_LAG * np.maximum(lag, 1.0)
        is_early = errors.gap > _OVERSHOOT_UNTIL_GAP
        return self._is_quick and is_early and bool((lag < self._most_lag).all())

    def _factorise(self, gap: float) -> None:
        if self._is_factorised:
            return
        self._is_factorised = True
        entries = np.concatenate(self._on_each_chain(Chain.factorise))
        diagonal = np.append(self._arrow_rho, -self._arrow_delta)
        self._system.factorise(entries, diagonal, gap)

    def _solve(
        self, aim: int, target: float = 0.0, primal_step: float = 0.0, dual_step: float = 0.0
    ) -> Steps:
        """Solve the Newton system for a trial direction, which adds to the one accepted last."""
        sides = self._on_each_chain(
            lambda chain: chain.reduce_to_arrow(aim, target, primal_step, dual_step)
        )
        arrow_change = self._system.solve(np.sum(sides, axis=0), self._most_residual)
        shares = self._on_each_chain(lambda chain: chain.substitute_back(arrow_change))
        return longest_steps(shares, self.mu * self.pairs, self._is_overshooting)

    def _accept(self) -> None:
        for chain in self._chains:
            chain.accept()

    def _on_each_chain(self, job: Callable[[Chain], T]) -> list[T]:
        return self._threads.map(job, self._chains, self._stages.thread_starts)


def _added(shares: Sequence[tuple[Any, ...]]) -> list[Any]:
    """Add up the chains' tuples, field by field."""
    return [np.sum(parts, axis=0) for parts in zip(*shares, strict=True)]
