"""From a linear program to a certified optimum with no dust, or to `Unsuited`."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from scipy import sparse
from threadpoolctl import ThreadpoolController

from pypsa_nm100.engines.interior import certificate
from pypsa_nm100.engines.interior.bounds import NO_BOUND
from pypsa_nm100.engines.interior.certificate import Units
from pypsa_nm100.engines.interior.iterate import Iteration
from pypsa_nm100.engines.interior.presolve import Unsuited, part_of, presolve, spread
from pypsa_nm100.engines.interior.stages import Stages, Staging
from pypsa_nm100.engines.options import Clock, progress
from pypsa_nm100.engines.program import Outcome, Program
from pypsa_nm100.model.solution import relative_gap
from pypsa_nm100.model.system import Array, Index, Mask

_AIM, _GOOD, _USABLE, _LATE = 1e-11, 1e-9, 1e-7, 1e-4  # of the worst error
_PROVEN_GAP = 1e-7
_DUST = 1e-9  # of a typical value
_MOST_ITERATIONS, _PATIENCE = 400, 20
_MOST_CHAINS = 8
# Beyond this many operations in a factorisation for each entry of the matrix, HiGHS is the faster.
_MOST_WORK_PER_ENTRY = 3_000


class _Infeasible(Exception):
    """The duals have proven it."""


class _OutOfTime(Exception):
    pass


class Interior:
    """With `insist`, it runs even where HiGHS would be faster."""

    def __init__(self, program: Program, clock: Clock, insist: bool = True) -> None:
        self._program, self._clock, self._insist = program, clock, insist

    def solve(self) -> Outcome:
        try:
            with _failures_named():
                reduced, restore = presolve(self._program)
                values, duals, self._units = self._optimum(reduced, "Interior point")
                # Where nothing need be paid for, duals of zero prove that exactly.
                for candidate in (duals, 0 * duals):
                    if outcome := self._certified(*restore(values, candidate)):
                        return outcome
        except _Infeasible:
            return Outcome("infeasible", engine="interior")
        except _OutOfTime:
            return Outcome("stopped", engine="interior")
        raise Unsuited("its answer could not be certified")

    def _certified(self, values: Array, duals: Array) -> Outcome | None:
        program = self._program
        objective = float(program.cost @ values) + program.offset
        bound = certificate.lower_bound(program, values, duals, self._units)
        close = max(relative_gap(objective, bound), relative_gap(bound, objective)) <= _PROVEN_GAP
        if close and certificate.is_feasible(program, values, self._units):
            return Outcome("solved", values + 0.0, duals + 0.0, objective, min(bound, objective), "interior")
        return None

    def runs_both_ways(self, values: Array, forward: Index, backward: Index) -> bool:
        return bool((np.minimum(values[forward], values[backward]) > _DUST * self._units.value).any())

    def calmed(self, outcome: Outcome, weights: Array) -> Outcome:
        """The optimum with the least `weights @ values`, or the one given if that cannot be found.

        An interior point lies amid all optima, so it moves energy about wherever that is free. This solves
        for a change that keeps to the bounds and rows on which the duals press. No change at all is an
        interior point of that program, and it has no sizes to choose but those that have a weight.
        """
        program, values, duals, units = self._program, outcome.values, outcome.duals, self._units
        assert values is not None and duals is not None and program.step is not None

        def room(at: Array, low: Array, high: Array, multiplier: Array) -> tuple[Array, Array, Mask]:
            least = np.minimum(at - low, high - at) / units.value
            held = (least <= _DUST) | (np.abs(multiplier) / units.cost > np.minimum(least, 1e-6))
            return np.where(held, 0.0, low - at), np.where(held, 0.0, high - at), held

        lower, upper, held = room(values, program.lower, program.upper, program.cost - duals @ program.matrix)
        row_lower, row_upper, _ = room(program.matrix @ values, program.row_lower, program.row_upper, duals)
        free = ~held & ((program.step >= 0) | (weights != 0))
        offset = float(np.abs(weights) @ np.abs(values))
        face = replace(program, cost=weights, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)
        with suppress(Unsuited, _Infeasible, _OutOfTime), _failures_named():
            reduced, restore = presolve(part_of(face, np.ones(len(duals), dtype=bool), free, 0 * values))
            change, unused, _ = self._optimum(replace(reduced, offset=offset), "Tidying the dispatch", units.value)
            calm = values + spread(restore(change, unused)[0], free)
            calm[np.abs(calm) < 1e-3 * _DUST * units.value] = 0.0
            return self._certified(calm, duals) or outcome
        return outcome

    def _optimum(self, program: Program, label: str, value_unit: float | None = None) -> tuple[Array, Array, Units]:
        self._check_time()
        if not len(program.cost):
            largest = float(np.abs(self._program.cost).max(initial=0.0)) or 1.0
            return np.zeros(0), np.zeros(len(program.row_lower)), Units(value_unit or 1.0, largest)
        staging = Staging(program, min(_cores(), _MOST_CHAINS), value_unit)
        stages = staging.stages
        units = Units(stages.value_unit, stages.cost_unit)
        with _threads(len(stages.column_starts) - 1) as threads:
            iteration = Iteration(stages, threads)
            if not self._insist and iteration.work > _MOST_WORK_PER_ENTRY * stages.matrix.nnz:
                raise Unsuited("HiGHS is the faster with so many sizes, or such wide steps")
            for bold in (True, False):
                if found := self._iterate(iteration, staging, program, label, bold):
                    return *staging.restore(_without_dust(stages, found[0]), *found[1:]), units
        raise Unsuited("it did not converge")

    def _iterate(
        self, iteration: Iteration, staging: Staging, program: Program, label: str, bold: bool
    ) -> tuple[Array, Array, Array] | None:
        stages = staging.stages
        iteration.begin(bold)
        best, least, mark, waited, earlier = None, _USABLE, math.inf, 0, None
        before = math.inf
        for count in range(_MOST_ITERATIONS):
            self._check_time()
            errors = iteration.measure()
            if len(program.cost) > 100:
                progress.info("%s, iteration %d: gap %.1e, residual %.1e", label, count, errors.gap, max(errors[:2]))
            if errors.worst <= least:
                best, least = iteration.point(), errors.worst
            merit = math.prod(error + _AIM for error in errors[:3])
            mark, waited = (merit, 0) if merit < 0.5 * mark else (mark, waited + 1)
            if least <= _AIM or waited > (2 if least < _GOOD else _PATIENCE) or not math.isfinite(merit):
                break
            if errors.dual_objective - errors.objective > 10 * (abs(errors.objective) + stages.steps):
                duals = staging.restore(*iteration.point())[1]
                units = Units(stages.value_unit, stages.cost_unit)
                if earlier is not None and certificate.proves_infeasible(program, duals - earlier, units):
                    raise _Infeasible
                earlier = duals
            iteration.step(errors)
            if _LATE > errors.worst > before / 2:
                iteration.loosen(errors)
            before = errors.worst
        return best

    def _check_time(self) -> None:
        if not self._clock.remaining_seconds and self._clock.strict:
            raise _OutOfTime


def _without_dust(stages: Stages, x: Array) -> Array:
    """What is next to a bound goes onto it: the arrow first, because the other bounds follow it."""
    arrow = x[stages.column_starts[-1] :]
    for part in (slice(stages.column_starts[-1], None), slice(0, stages.column_starts[-1])):
        arrow_of = stages.arrow_of[:, part]
        ends = stages.limit[:, part] - stages.slope[:, part] * np.append(arrow, [0.0, 0.0])[arrow_of]
        for side, sign in ((1, -1), (0, 1)):
            np.copyto(x[part], ends[side], where=(sign * (x[part] - ends[side]) < _DUST) & (arrow_of[side] != NO_BOUND))
    return x


@contextmanager
def _failures_named() -> Iterator[None]:
    """A diverging run overflows, which the errors show. Whatever else goes wrong, HiGHS can take over."""
    try:
        with np.errstate(all="ignore"):
            yield
    except (MemoryError, ArithmeticError, LookupError, RuntimeError, ValueError) as error:
        raise Unsuited(f"it failed with {type(error).__name__}") from error


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _blas() -> Any:
    return ThreadpoolController()


@contextmanager
def _threads(chains: int) -> Iterator[Executor | None]:
    """A thread for each chain but the first. BLAS gets one each, or its own would crowd them out."""
    with (
        _blas().limit(limits=1, user_api="blas"),
        ThreadPoolExecutor(chains, initializer=lambda: np.seterr(all="ignore")) as pool,
    ):
        yield pool if chains > 1 else None


@cache
def load() -> None:
    """Compile the loops, or fetch them from the cache, so that neither counts as solving time."""
    progress.info("Loading the interior engine, which the first run has to compile")
    rows = sparse.csr_array([[1.0, 1.0, 0.0], [1.0, 0.0, -1.0]])
    tiny = Program(
        np.array([1.0, 3, 1]), np.zeros(3), np.full(3, 9.0), rows, np.array([1, -np.inf]), np.array([1.0, 0])
    )
    Interior(replace(tiny, step=np.array([0, 0, -1]), family=np.arange(2)), Clock(math.inf)).solve()
