"""From a linear program to a certified verdict, or to `Unsuited`."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from functools import cache, partial

import numpy as np
from scipy import sparse

from pypsa_nm100.engines.interior.form import Unsuited
from pypsa_nm100.engines.interior.search import Infeasible, Offer, Search
from pypsa_nm100.engines.lp.certificate import Certifier, proves_optimal
from pypsa_nm100.engines.lp.elastic import elastic
from pypsa_nm100.engines.lp.program import NO_STEP, Outcome, Program
from pypsa_nm100.engines.runtime import solver_log
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.engines.runtime.machine import TooLarge
from pypsa_nm100.engines.runtime.options import progress
from pypsa_nm100.model.arrays import Array


class Interior:
    """One solve. It does not start if it would take over `most_seconds`.

    `best` holds the cheapest feasible values and the highest bound so far, even after `Unsuited`.
    """

    def __init__(self, program: Program, clock: Clock, most_seconds: float = math.inf) -> None:
        self._program = program
        self._clock = clock
        self._most_seconds = most_seconds
        self._has_checked_feasibility = False
        self.best = Outcome("stopped", engine="interior")

    def solve(self) -> Outcome:
        """Return a proven optimum or infeasibility, or `best` if the time runs out."""
        if self._clock.is_up:
            return self.best
        try:
            with _failures_named():
                certifier = Certifier(self._program)
                search = Search(
                    self._program, certifier, self._clock, "Interior point", self._most_seconds
                )
                with closing(search.offers(partial(self._check_feasibility, certifier))) as offers:
                    for offer in offers:
                        if proven := self._judge(offer, certifier):
                            return proven
                if self.best.values is None and not (search.out_of_time or self._clock.is_up):
                    self._check_feasibility(certifier)  # it may miss by too little to diverge
        except Infeasible:
            return Outcome("infeasible", engine="interior")
        if search.out_of_time or self._clock.is_up:
            return self.best
        if self.best.values is None:
            raise Unsuited("it did not converge")
        raise Unsuited("it could not prove its answer")

    def _check_feasibility(self, certifier: Certifier) -> None:
        """Raise `Infeasible` if the least shortfall of the rows proves that."""
        if self._has_checked_feasibility:
            return
        self._has_checked_feasibility = True
        program = elastic(self._program)
        search = Search(program, Certifier(program), self._clock, "Checking feasibility")
        with suppress(Unsuited, TooLarge), closing(search.offers()) as offers:
            for offer in offers:
                if certifier.is_feasible(offer.values[: len(self._program.cost)]):
                    return
                if certifier.proves_infeasible(offer.duals()):
                    raise Infeasible

    def _judge(self, offer: Offer, certifier: Certifier) -> Outcome | None:
        """Return the offer as an optimum if it is proven to be one. If not, keep its best parts."""
        objective, duals = self._program.objective(offer.values), offer.duals()
        if objective < self.best.objective:
            self.best = replace(self.best, values=offer.values, objective=objective)
        # Where nothing need be paid for, duals of zero prove that exactly.
        for candidate in (duals, np.zeros(len(duals))):
            bound = certifier.lower_bound(offer.values, candidate)
            if proves_optimal(objective, bound):
                bound = min(bound, objective)
                return Outcome("solved", offer.values, candidate, objective, bound, "interior")
            highest = max(bound, self.best.bound)
            self.best = replace(self.best, bound=min(highest, self.best.objective))
        return None


def converged_values(program: Program, clock: Clock) -> Array | None:
    """Return feasible values at which the iterations converged, with no proof, or else None."""
    with suppress(Unsuited, TooLarge), _failures_named():
        search = Search(
            program, Certifier(program), clock, "Tidying the dispatch", with_duals=False
        )
        with closing(search.offers()) as offers:
            return next((offer.values for offer in offers if not search.out_of_time), None)
    return None


@contextmanager
def _failures_named() -> Iterator[None]:
    """Turn any failure into `Unsuited`, so that HiGHS takes over. Overflow shows in the errors."""
    try:
        with np.errstate(all="ignore"):
            yield
    except (MemoryError, ArithmeticError, LookupError, RuntimeError, ValueError) as error:
        raise Unsuited(f"it failed with {type(error).__name__}") from error


@cache
def load() -> None:
    """Compile the loops, or fetch them from the cache, so that neither counts as solving time."""
    progress.info("Loading the interior engine, which the first run has to compile")
    # A plant and a dearer one meet a demand of 1, and the first is limited by a size.
    tiny = Program(
        cost=np.array([1.0, 3.0, 1.0]),
        lower=np.zeros(3),
        upper=np.full(3, 9.0),
        matrix=sparse.csr_array([[1.0, 1.0, 0.0], [1.0, 0.0, -1.0]]),
        row_lower=np.array([1.0, -np.inf]),
        row_upper=np.array([1.0, 0.0]),
        step=np.array([0, 0, NO_STEP]),
        family=np.arange(2),
    )
    with solver_log.written_to(None, console=False):  # this is no part of the user's solve
        Interior(tiny, Clock(math.inf)).solve()
