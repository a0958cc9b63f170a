"""The measures by which the iterations are judged."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np


class Errors(NamedTuple):
    """How far a point is from an optimum, in the scaled units.

    `primal` and `dual` are the residuals' absolute sums, per step of time. `gap` is between the
    two objectives, and `complementarity` is the part of it that is left once the residuals are
    gone. Both are shares of the objective.
    """

    primal: float
    dual: float
    gap: float
    complementarity: float
    objective: float
    dual_objective: float

    @property
    def worst(self) -> float:
        """The largest of the residuals and the gap, or NaN if any is."""
        return float(np.max([self.primal, self.dual, self.gap]))
