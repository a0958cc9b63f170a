"""How strong the `regularisation` is, and when it is weakened."""

from __future__ import annotations

from dataclasses import dataclass

from pypsa_nm100.engines.interior.newton.errors import Errors
from pypsa_nm100.engines.interior.newton.lengths import LATE_ERROR, Steps

# The columns' share is at most some multiple of the gap. With too much of it, s * z can reach zero
# while the point still creeps along an edge whose cost hardly falls.
WEAK_PER_GAP = 1e-2
USUAL_PER_GAP = 1e2
# With too little, the factors' rounding errors can leave a residual in the rows.
STRONG_PER_GAP = 1e6

# The rows' share at first. Each start has its own for the columns.
_FIRST_DUAL = 1e-11
# A share that holds back the last steps is divided by this, down to the least.
_WEAKENING = 30
_LEAST_PRIMAL = 1e-10
_LEAST_DUAL = 1e-15


@dataclass
class Shares:
    """The `primal` share for the columns, its limit `per_gap`, and the `dual` one for the rows."""

    primal: float
    per_gap: float
    dual: float = _FIRST_DUAL

    def follow_the_gap(self, errors: Errors) -> None:
        """Weaken the columns' share as the gap falls."""
        self.primal = min(self.primal, max(self.per_gap * errors.complementarity, _LEAST_PRIMAL))

    def weaken_what_held_back(self, before: Errors, steps: Steps, now: Errors) -> None:
        """Weaken each share that held back its residual in a plain step near the optimum."""
        if now.worst > LATE_ERROR:
            return
        if _was_held_back(before.primal, steps.primal, now.primal, other=now.dual):
            self.dual = max(self.dual / _WEAKENING, _LEAST_DUAL)
        if _was_held_back(before.dual, steps.dual, now.dual, other=now.primal):
            self.primal = max(self.primal / _WEAKENING, _LEAST_PRIMAL)


def _was_held_back(before: float, step: float, now: float, other: float) -> bool:
    """Tell whether a long step took less than half of its due off a residual that matters."""
    return step > 0.5 and before - now < 0.5 * step * before and now > 0.1 * other
