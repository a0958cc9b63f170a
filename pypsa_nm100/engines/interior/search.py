"""Runs the iterations on one program, from one start after another, and offers what they find."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

import numpy as np

from pypsa_nm100.engines.interior.duals import mended
from pypsa_nm100.engines.interior.form import Unsuited
from pypsa_nm100.engines.interior.newton.iterate import Errors, Iteration
from pypsa_nm100.engines.interior.newton.starts import Start, starts
from pypsa_nm100.engines.interior.newton.threads import chain_threads, cores
from pypsa_nm100.engines.interior.prepare.presolve import presolve
from pypsa_nm100.engines.interior.prepare.stages import Staging
from pypsa_nm100.engines.interior.values import candidates
from pypsa_nm100.engines.lp.certificate import PROVEN_GAP, Certifier
from pypsa_nm100.engines.lp.ordinary_cost import ordinary_costs
from pypsa_nm100.engines.lp.program import Program
from pypsa_nm100.engines.runtime import solver_log
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.model.arrays import Array

# A point is offered once its products of slack and dual are this share of the objective. That is
# far less than a proof needs, but only then do the values at a bound stand apart from the rest.
_TARGET_PRODUCTS = 1e-11
# The products are also at most this share of the ordinary costs, as far as rounding allows.
_TARGET_OF_ORDINARY = 1e-9
_LEAST_TARGET = 1e-17
# It is offered earlier if the iterations have stalled with the products below this.
_USABLE_PRODUCTS = 1e-8
# Below this error the last steps should be quick. If they are not, the proximal terms are too strong.
_LATE_ERROR = 1e-4
_MOST_ITERATIONS = 400
# Iterations without progress, and points offered in vain, after which a start is given up.
_PATIENCE, _MOST_OFFERS = 20, 6
# Of a ray's largest entry. Smaller ones are left over from the duals that did not diverge.
_RAY_DUST = 1e-9
# Before a time limit, the time of this many iterations is kept for making the point feasible.
# From a residual above the second figure, that would be in vain.
_LAST_STEPS = 5
_HOPELESS_RESIDUAL = 0.1
_MOST_CHAINS = 8
# Beyond this many operations in a factorisation for each entry of the matrix, HiGHS is the faster.
_MOST_WORK_PER_ENTRY = 200_000
# Smaller programs are done before a line of progress could be read.
_PROGRESS_FROM_COLUMNS = 100


class Infeasible(Exception):
    """A ray of duals has proven it."""


class Offer(NamedTuple):
    """Values that are certified feasible, and a function for row duals to go with them."""

    values: Array
    duals: Callable[[], Array]


class Search:
    """With `insist`, it runs even where HiGHS would be faster. `label` heads its lines of progress."""

    def __init__(self, program: Program, certifier: Certifier, clock: Clock, label: str, insist: bool = True) -> None:
        self._certifier, self._clock, self._label, self._insist = certifier, clock, label, insist
        self._reduced, self._restore = presolve(program)
        self.out_of_time = False

    def offers(self) -> Generator[Offer, None, None]:
        """Ever better answers, until the caller is content, the time is up or every start has failed."""
        if not len(self._reduced.cost):
            values = self._restore.values(np.zeros(0))
            if self._certifier.is_feasible(values):
                yield Offer(values, lambda: self._restore.duals(np.zeros(len(self._reduced.row_lower)), 1.0))
            return
        self._staging = Staging(self._reduced, min(cores(), _MOST_CHAINS))
        self._stages = stages = self._staging.stages
        self._ordinary_costs = ordinary_costs(self._reduced)
        with chain_threads(len(stages.column_starts) - 1) as threads:
            self._iteration = Iteration(stages, threads)
            if not self._insist and self._iteration.work > _MOST_WORK_PER_ENTRY * stages.matrix.nnz:
                raise Unsuited("HiGHS is the faster with so many sizes, or such wide steps")
            for start in starts(stages):
                if not self.out_of_time:
                    yield from self._from(start)

    def _from(self, start: Start) -> Iterator[Offer]:
        iteration = self._iteration
        iteration.begin(start)
        self._earlier_y: Array | None = None
        least_merit = error_before = math.inf
        waited = offered = 0
        began = time.perf_counter()
        for count in range(_MOST_ITERATIONS):
            errors = iteration.measure()
            residual = max(errors.primal, errors.dual)
            line = f"{self._label}, iteration {count}: gap {errors.gap:.1e}, residual {residual:.1e}"
            solver_log.say(line, as_progress=len(self._reduced.cost) > _PROGRESS_FROM_COLUMNS)
            target = self._target_products(errors)
            merit = self._merit(errors, target)
            least_merit, waited = (merit, 0) if merit < 0.5 * least_merit else (least_merit, waited + 1)
            if not math.isfinite(merit) or waited > _PATIENCE:
                return
            if _is_ripe(errors, target, stalled=waited > 1):
                offered += 1
                if offer := self._offer():
                    yield offer
                if offered == _MOST_OFFERS:
                    return
            seconds_each = (time.perf_counter() - began) / (count + 1)
            if self._clock.strict and self._clock.remaining_seconds < _LAST_STEPS * seconds_each:
                self.out_of_time = True
                yield from self._last_offer(errors)
                return
            if errors.dual_objective - errors.objective > 10 * (abs(errors.objective) + self._stages.steps):
                self._look_for_a_ray()
            iteration.step(errors)
            if _LATE_ERROR > errors.worst > error_before / 2:
                iteration.loosen(errors)
            error_before = errors.worst

    def _last_offer(self, errors: Errors) -> Iterator[Offer]:
        """Spend the time that is left on becoming feasible, and none on becoming cheaper."""
        for _ in range(_LAST_STEPS - 1):
            if not errors.primal < _HOPELESS_RESIDUAL:
                return
            self._iteration.step(errors, only_centre=True)
            errors = self._iteration.measure()
            if offer := self._offer():
                yield offer
                return

    def _target_products(self, errors: Errors) -> float:
        """The share of the objective to which the products must fall. It is less beside prohibitive prices."""
        if errors.products > _USABLE_PRODUCTS:
            return _TARGET_PRODUCTS
        values = np.abs(self._staging.values(self._iteration.point()[0]))
        paid = float(np.abs(self._reduced.cost) @ values)
        ordinary_share = float(self._ordinary_costs @ values) / paid if paid else 1.0
        return float(np.clip(_TARGET_OF_ORDINARY * ordinary_share, _LEAST_TARGET, _TARGET_PRODUCTS))

    def _merit(self, errors: Errors, target: float) -> float:
        """A number that falls when any of the residuals or the products does, until all are on target."""
        least_product = 1e-3 * target * abs(errors.objective) / self._iteration.pairs
        residuals = (errors.primal + _TARGET_PRODUCTS) * (errors.dual + _TARGET_PRODUCTS)
        return residuals * (self._iteration.mean_product + least_product)

    def _offer(self) -> Offer | None:
        """The present point, if it can be made feasible."""
        stages, (x, y, z) = self._stages, self._iteration.point()
        for moved in candidates(stages, self._iteration, x, z):
            values = self._restore.values(self._staging.values(moved)) + 0.0
            if self._certifier.is_feasible(values):
                break
        else:
            return None

        def duals() -> Array:
            objective = self._certifier.objective(values) / (stages.value_unit * stages.cost_unit)
            found = mended(stages, stages.cost, moved, y, allowed_charge=0.1 * PROVEN_GAP * abs(objective))
            return self._restore.duals(self._staging.duals(*found), 1.0) + 0.0

        return Offer(values, duals)

    def _look_for_a_ray(self) -> None:
        """With no feasible point the duals diverge, and their last change may prove it."""
        y = self._iteration.point()[1]
        earlier_y, self._earlier_y = self._earlier_y, y
        if earlier_y is None:
            return
        ray, nothing = y - earlier_y, np.zeros(len(self._stages.cost))
        ray[np.abs(ray) < _RAY_DUST * np.abs(ray).max(initial=0.0)] = 0.0
        found = mended(self._stages, nothing, nothing, ray, allowed_charge=1e-3 * abs(float(self._stages.sides @ ray)))
        if self._certifier.proves_infeasible(self._restore.duals(self._staging.duals(*found), 0.0)):
            raise Infeasible


def _is_ripe(errors: Errors, target: float, stalled: bool) -> bool:
    """Whether a point is worth the work of making it feasible and mending its duals."""
    if errors.products <= target:
        return stalled or errors.worst < PROVEN_GAP or errors.products < 1e-2 * target
    return stalled and errors.products < _USABLE_PRODUCTS
