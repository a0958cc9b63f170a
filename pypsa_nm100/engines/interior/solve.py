"""From a linear program to a certified verdict, or to `Unsuited`."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from functools import cache

import numpy as np
from scipy import sparse

from pypsa_nm100.engines.interior.form import Unsuited
from pypsa_nm100.engines.interior.search import Infeasible, Offer, Search
from pypsa_nm100.engines.lp.certificate import Certifier, proves_optimal
from pypsa_nm100.engines.lp.program import Outcome, Program
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.engines.runtime.options import progress
from pypsa_nm100.model.arrays import Array


class Interior:
    """With `insist`, it runs even where HiGHS would be faster.

    `best` holds the cheapest feasible values and the highest bound so far, even after `Unsuited`.
    """

    def __init__(self, program: Program, clock: Clock, insist: bool = True) -> None:
        self._program, self._clock, self._insist = program, clock, insist
        self.best = Outcome("stopped", engine="interior")

    def solve(self) -> Outcome:
        """A proven optimum or infeasibility, or `best` if the time runs out."""
        if self._clock.is_up:
            return self.best
        try:
            with _failures_named():
                certifier = Certifier(self._program)
                search = Search(self._program, certifier, self._clock, "Interior point", self._insist)
                with closing(search.offers()) as offers:
                    for offer in offers:
                        if proven := self._judge(offer, certifier):
                            return proven
        except Infeasible:
            return Outcome("infeasible", engine="interior")
        if search.out_of_time or self._clock.is_up:
            return self.best
        raise Unsuited("it did not converge" if self.best.values is None else "it could not prove its answer")

    def _judge(self, offer: Offer, certifier: Certifier) -> Outcome | None:
        """The offer as an optimum, if it is proven to be one."""
        objective, duals = certifier.objective(offer.values), offer.duals()
        if objective < self.best.objective:
            self.best = replace(self.best, values=offer.values, objective=objective)
        # Where nothing need be paid for, duals of zero prove that exactly.
        for candidate in (duals, np.zeros(len(duals))):
            bound = certifier.lower_bound(offer.values, candidate)
            if proves_optimal(objective, bound):
                return Outcome("solved", offer.values, candidate, objective, min(bound, objective), "interior")
            self.best = replace(self.best, bound=min(max(bound, self.best.bound), self.best.objective))
        return None


def solve_face(program: Program, clock: Clock) -> Array | None:
    """Feasible values at which the iterations converged, with no proof. For `tidy.tidied`."""
    with suppress(Unsuited, Infeasible), _failures_named():
        search = Search(program, Certifier(program), clock, "Tidying the dispatch")
        with closing(search.offers()) as offers:
            return next((offer.values for offer in offers if not search.out_of_time), None)
    return None


@contextmanager
def _failures_named() -> Iterator[None]:
    """A diverging run overflows, which the errors show. Whatever else goes wrong, HiGHS can take over."""
    try:
        with np.errstate(all="ignore"):
            yield
    except (MemoryError, ArithmeticError, LookupError, RuntimeError, ValueError) as error:
        raise Unsuited(f"it failed with {type(error).__name__}") from error


@cache
def load() -> None:
    """Compile the loops, or fetch them from the cache, so that neither counts as solving time."""
    progress.info("Loading the interior engine, which the first run has to compile")
    rows = sparse.csr_array([[1.0, 1.0, 0.0], [1.0, 0.0, -1.0]])
    tiny = Program(
        np.array([1.0, 3, 1]), np.zeros(3), np.full(3, 9.0), rows, np.array([1, -np.inf]), np.array([1.0, 0])
    )
    Interior(replace(tiny, step=np.array([0, 0, -1]), family=np.arange(2)), Clock(math.inf)).solve()
