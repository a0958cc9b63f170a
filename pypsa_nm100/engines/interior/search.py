"""Runs the iterations on one program, from one start after another, and offers what they find."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from pypsa_nm100.engines.interior.duals import mended
from pypsa_nm100.engines.interior.factor.elimination import load_blocks
from pypsa_nm100.engines.interior.forecast import USUAL_ITERATIONS, Forecast
from pypsa_nm100.engines.interior.form import Unsuited
from pypsa_nm100.engines.interior.newton.errors import Errors
from pypsa_nm100.engines.interior.newton.iterate import Checkpoint, Iteration
from pypsa_nm100.engines.interior.newton.starts import Start, starts
from pypsa_nm100.engines.interior.newton.weakening import STRONG_PER_GAP, WEAK_PER_GAP
from pypsa_nm100.engines.interior.prepare.presolve import presolve
from pypsa_nm100.engines.interior.prepare.stages import Staging
from pypsa_nm100.engines.interior.threads import Threads, started_threads
from pypsa_nm100.engines.interior.values import candidates
from pypsa_nm100.engines.lp.certificate import PROVEN_GAP, Certifier
from pypsa_nm100.engines.lp.ordinary_cost import ordinary_costs
from pypsa_nm100.engines.lp.program import Program
from pypsa_nm100.engines.runtime import solver_log
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.model.arrays import Array, without_negative_zero
from pypsa_nm100.process import release_free_memory

# A point is offered once its complementarity, the sum of s * z, is this share of the objective.
# That is far less than a proof needs, but only then do the values at a bound stand apart.
_TARGET_COMPLEMENTARITY = 1e-11
# It must also be this share of the ordinary costs, which leave out prohibitive prices.
_TARGET_OF_ORDINARY = 1e-9
# Rounding allows no smaller target than this.
_LEAST_TARGET = 1e-17
# A point is offered earlier if the iterations have stalled below this share.
_USABLE_COMPLEMENTARITY = 1e-8
# The first point below this share is kept, as the last steps may have to be taken again.
_CHECKPOINT_COMPLEMENTARITY = 1e-6
# A point this share of the way past its target is offered, whatever its residuals.
_FAR_PAST_TARGET = 1e-2
# A further fall of mu counts as no progress below this share of the target.
_IDLE_SHARE_OF_TARGET = 1e-3

# A start is given up after so many iterations.
_MOST_ITERATIONS = 400
# It is given up sooner after so many iterations without progress.
_MOST_STALLED_ITERATIONS = 20
# It is also given up after so many points offered in vain.
_MOST_OFFERS = 6

# The duals are diverging once their objective is this many times above the primal one.
_DIVERGING_TIMES = 10
# Entries below this share of a ray's largest are left over from the duals that did not diverge.
_RAY_NOISE_SHARE = 1e-9
# The duals of a feasible program can diverge too, but seldom for so many iterations.
_RAYS_BEFORE_DOUBT = 2
# A tiny reduced cost on a distant bound weakens a proof (see `duals`). A proof of infeasibility
# may lose this share of itself in that way.
_RAY_CHARGE_SHARE = 1e-3
# A lower bound may lose this share of the gap that proves an optimum.
_GAP_CHARGE_SHARE = 0.1

# Before a time limit, the time of this many iterations is kept for making the point feasible.
_LAST_STEPS = 5
# From a residual above this, that would be in vain.
_HOPELESS_RESIDUAL = 0.1

# Smaller programs are done before a line of progress could be read.
_PROGRESS_FROM_COLUMNS = 100
# Smaller programs leave too little memory behind to be worth the time of claiming it again.
_LARGE_COLUMNS = 500_000


class Infeasible(Exception):
    """A ray of duals has proven that no point is feasible."""


class Offer(NamedTuple):
    """Values that are certified feasible, and a function that finds row duals to go with them."""

    values: Array
    duals: Callable[[], Array]


class Search:
    """A search for an optimum of a program, which presolves it and iterates.

    `label` heads its log's lines. It does not start if it would take over `most_seconds`. Without
    `with_duals` it needs less memory, but gives only values, and proves no program infeasible.
    """

    def __init__(
        self,
        program: Program,
        certifier: Certifier,
        clock: Clock,
        label: str,
        most_seconds: float = math.inf,
        with_duals: bool = True,
    ) -> None:
        self._program = program
        self._certifier = certifier
        self._clock = clock
        self._label = label
        self._most_seconds = most_seconds
        self._with_duals = with_duals
        self.out_of_time = False

    def offers(self, on_doubt: Callable[[], None] | None = None) -> Generator[Offer, None, None]:
        """Yield answers until the caller is content, the time is up or every start has failed.

        `on_doubt` is called once if the program seems infeasible, but no proof of that turns up.
        """
        self._on_doubt = on_doubt
        self._rays_in_vain = 0
        _release_memory(self._program)  # of any search before this one
        presolved, self._postsolve = presolve(self._program, self._with_duals)
        if not len(presolved.cost):  # the presolve has done it all
            values = self._postsolve.values(np.zeros(0))
            no_duals = np.zeros(len(presolved.row_lower))
            if self._certifier.is_feasible(values):
                yield Offer(values, lambda: self._postsolve.duals(no_duals, cost_share=1.0))
            return
        self._staging = Staging(presolved, self._clock.machine.threads)
        self._stages = self._staging.stages
        self._costs, self._ordinary_costs = np.abs(presolved.cost), ordinary_costs(presolved)
        del presolved  # to free its memory
        with started_threads(len(self._stages.thread_starts) - 1) as threads:
            self._iteration = Iteration(self._stages, threads)
            if USUAL_ITERATIONS * self._iteration.seconds > self._most_seconds:
                raise Unsuited("HiGHS is the faster with so many sizes, or such wide steps")
            _release_memory(self._program)
            self._clock.machine.check_memory(self._iteration.bytes)
            if self._iteration.has_blocks:
                with self._clock.paused():
                    load_blocks()
            for start in starts(self._stages, has_many_stores=self._iteration.has_blocks):
                if self.out_of_time:
                    return
                if self._iteration.has_blocks and not start.is_quick:
                    self._do_without_blocks(threads)
                yield from self._offers_from(start)

    def _do_without_blocks(self, threads: Threads) -> None:
        """Change to sparse factors, if they fit. They are slower, but lose less to rounding."""
        iteration = Iteration(self._stages, threads, may_use_blocks=False)
        if self._clock.machine.has_room_for(iteration.bytes):
            self._iteration = iteration

    def _offers_from(self, start: Start) -> Iterator[Offer]:
        """Iterate from a start. If the quick one fails in its last steps, take those once more."""
        self._checkpoint: Checkpoint | None = None
        self._iteration.begin(start)
        was_feasible = False
        for offer in self._iterate(keeps_checkpoint=start.is_quick):
            was_feasible = True
            yield offer
        per_gap = WEAK_PER_GAP if was_feasible else STRONG_PER_GAP
        if self._checkpoint and per_gap != start.regularisation_per_gap and not self.out_of_time:
            self._iteration.go_back(self._checkpoint, per_gap)
            yield from self._iterate(keeps_checkpoint=False)

    def _iterate(self, keeps_checkpoint: bool) -> Iterator[Offer]:
        iteration = self._iteration
        self._earlier_y: Array | None = None
        least_merit = math.inf
        stalled_for = offered = 0
        forecast = Forecast()
        for count in range(_MOST_ITERATIONS):
            errors = iteration.measure()
            forecast.record(errors.gap)
            self._log(count, errors, forecast)
            target = self._target(errors)
            merit = self._merit(errors, target)
            if merit < 0.5 * least_merit:
                least_merit, stalled_for = merit, 0
            else:
                stalled_for += 1
            if not math.isfinite(merit) or stalled_for > _MOST_STALLED_ITERATIONS:
                return

            if keeps_checkpoint and errors.complementarity < _CHECKPOINT_COMPLEMENTARITY:
                self._checkpoint, keeps_checkpoint = iteration.checkpoint(), False
            if _is_worth_offering(errors, target, is_stalled=stalled_for > 1):
                offered += 1
                if offer := self._offer():
                    yield offer
                if offered == _MOST_OFFERS:
                    return

            needed_seconds = _LAST_STEPS * forecast.seconds_each
            if self._clock.strict and self._clock.remaining_seconds <= needed_seconds:
                self.out_of_time = True
                yield from self._last_offer(errors)
                return

            dual_excess = errors.dual_objective - errors.objective
            # In the scaled units a step typically costs 1.
            usual_objective = abs(errors.objective) + self._stages.steps
            if self._with_duals and dual_excess > _DIVERGING_TIMES * usual_objective:
                self._look_for_a_ray()
            iteration.step(errors)

    def _log(self, count: int, errors: Errors, forecast: Forecast) -> None:
        worst_residual = max(errors.primal, errors.dual)
        solver_log.say(
            f"{self._label}, iteration {count}: "
            f"gap {errors.gap:.1e}, residual {worst_residual:.1e}{forecast.in_words()}",
            as_progress=len(self._costs) > _PROGRESS_FROM_COLUMNS,
        )

    def _last_offer(self, errors: Errors) -> Iterator[Offer]:
        """Spend the time that is left on becoming feasible, and none on becoming cheaper."""
        for _ in range(_LAST_STEPS - 1):
            if not errors.primal < _HOPELESS_RESIDUAL:  # NaN stops it too
                return
            self._iteration.step(errors, only_centre=True)
            errors = self._iteration.measure()
            if offer := self._offer():
                yield offer
                return

    def _target(self, errors: Errors) -> float:
        """Return the share of the objective to which the complementarity must fall."""
        if errors.complementarity > _USABLE_COMPLEMENTARITY:  # too early for the values to tell
            return _TARGET_COMPLEMENTARITY
        values = np.abs(self._staging.values(self._iteration.point().x))
        paid = float(self._costs @ values)
        ordinary_share = float(self._ordinary_costs @ values) / paid if paid else 1.0
        return float(
            np.clip(_TARGET_OF_ORDINARY * ordinary_share, _LEAST_TARGET, _TARGET_COMPLEMENTARITY)
        )

    def _merit(self, errors: Errors, target: float) -> float:
        """Return a number that falls when a residual or mu does, until that is well on target.

        It is their product, so that progress in any one of the three counts.
        """
        least_mu = _IDLE_SHARE_OF_TARGET * target * abs(errors.objective) / self._iteration.pairs
        primal = errors.primal + _TARGET_COMPLEMENTARITY
        dual = errors.dual + _TARGET_COMPLEMENTARITY
        return primal * dual * (self._iteration.mu + least_mu)

    def _offer(self) -> Offer | None:
        """Return the present point, if it can be made feasible."""
        x, y, z = self._iteration.point()
        for candidate in candidates(self._stages, self._iteration, x, z):
            values = without_negative_zero(self._postsolve.values(self._staging.values(candidate)))
            if self._certifier.is_feasible(values):
                return Offer(values, partial(self._duals_for, values, candidate, y))
        return None

    def _duals_for(self, values: Array, x: Array, y: Array) -> Array:
        stages = self._stages
        objective = self._program.objective(values) / (stages.value_unit * stages.cost_unit)
        found = mended(stages, stages.cost, x, y, _GAP_CHARGE_SHARE * PROVEN_GAP * abs(objective))
        return without_negative_zero(
            self._postsolve.duals(self._staging.duals(found.y, found.z), cost_share=1.0)
        )

    def _look_for_a_ray(self) -> None:
        """Raise `Infeasible` if the last change of the diverging duals proves it."""
        y = self._iteration.point().y
        earlier_y, self._earlier_y = self._earlier_y, y
        if earlier_y is None:
            return
        ray, zeros = y - earlier_y, np.zeros(len(self._stages.cost))
        ray[np.abs(ray) < _RAY_NOISE_SHARE * np.abs(ray).max(initial=0.0)] = 0.0
        allowed_charge = _RAY_CHARGE_SHARE * abs(float(self._stages.right_side @ ray))
        found = mended(self._stages, cost=zeros, x=zeros, y=ray, allowed_charge=allowed_charge)
        ray = self._postsolve.duals(self._staging.duals(found.y, found.z), cost_share=0.0)
        if self._certifier.proves_infeasible(ray):
            raise Infeasible
        self._rays_in_vain += 1
        if self._on_doubt and self._rays_in_vain == _RAYS_BEFORE_DOUBT:
            self._on_doubt()


def _release_memory(program: Program) -> None:
    """Release what earlier stages of a large solve left behind, so the next does not add to it."""
    if len(program.cost) > _LARGE_COLUMNS:
        release_free_memory()


def _is_worth_offering(errors: Errors, target: float, is_stalled: bool) -> bool:
    """Tell whether a point is worth the work of making it feasible and mending its duals."""
    if errors.complementarity > target:
        return is_stalled and errors.complementarity < _USABLE_COMPLEMENTARITY
    is_far_past_target = errors.complementarity < _FAR_PAST_TARGET * target
    return is_stalled or errors.worst < PROVEN_GAP or is_far_past_target
