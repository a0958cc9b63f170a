"""What is asked of, and returned by, a solve for one design in several futures."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.components import Sizes


@dataclass(frozen=True, eq=False)
class Odds:
    """The futures' probabilities, and how averse to risk the design is.

    A share `risk_weight` of the running cost is taken as its mean over the worst 1 - `risk_level`
    of outcomes, which is its conditional value at risk (CVaR). The rest is its plain mean.
    """

    probabilities: Array
    risk_weight: float = 0.0
    risk_level: float = 0.9

    def weights(self, costs: Array) -> Array:
        """Return the weights under which the mean of `costs` is their risk-adjusted value."""
        dearest_first = np.argsort(-costs)
        cumulative = np.cumsum(self.probabilities[dearest_first])
        share_of_tail = np.minimum(cumulative / (1 - self.risk_level), 1.0)
        in_tail = np.empty(len(costs))
        in_tail[dearest_first] = np.diff(share_of_tail, prepend=0.0)
        return (1 - self.risk_weight) * self.probabilities + self.risk_weight * in_tail


class SharedDesign(NamedTuple):
    """The sizes for all futures, a proven bound on their cost, and the engine that found them."""

    sizes: Sizes
    lower_bound: float
    engine: str
