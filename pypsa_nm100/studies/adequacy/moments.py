"""Means over samples, with their standard errors, from sums that do not grow with the samples."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pypsa_nm100.engines.simulation import counts
from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.system import HOURS_PER_YEAR, System

# Where no loss is seen, the bound on the risk holds with this confidence.
CONFIDENCE = 0.95
# The names of the measures of `counts`, in their order.
MEASURES = ("loss_hours", "loss_days", "loss_events", "unserved_mwh")


class Moments:
    """The sums, and the sums of squares, of some samples' totals. `sums` has the two in turn.

    With `is_certain`, all samples are alike, so one is enough and there is no error.
    """

    def __init__(self, sums: Array, samples: int, is_certain: bool) -> None:
        self.samples, self.is_certain = samples, is_certain
        self.mean: Array = sums[0] / samples
        self.error: Array = np.full(self.mean.shape, 0.0 if is_certain else np.nan)
        if samples > 1 and not is_certain:
            variance = (sums[1] - sums[0] * self.mean).clip(0) / (samples - 1)
            self.error = np.sqrt(variance / samples)

    def relative_error(self, measure: int) -> float:
        """Return a measure's error as a share of it, which is infinite if nothing can be said."""
        if self.is_certain:
            return 0.0
        mean, error = float(self.mean[measure]), float(self.error[measure])
        return error / mean if mean > 0 and self.samples > 1 else math.inf


def chance_of_loss_at_most(samples: int) -> float:
    """Return the highest chance of a loss in a sample that so many without one leave plausible."""
    return -math.expm1(math.log1p(-CONFIDENCE) / samples)


def per_year(system: System) -> float:
    """Return the factor from a total over the horizon to one over a year."""
    return HOURS_PER_YEAR / system.hours


def demand_mwh(system: System) -> float:
    """Add up the demand over the horizon, of which unserved energy is a share."""
    return (
        sum(float(bus.demand_mw.clip(0).sum()) for bus in system.buses) * system.step_hours or 1.0
    )


def figures(system: System) -> dict[str, tuple[int, float]]:
    """Give each figure of summary.json's `reliability` as a measure, and a factor on its total."""
    found = {f"{name}_per_year": (i, per_year(system)) for i, name in enumerate(MEASURES)}
    return found | {"unserved_fraction": (counts.MWH, 1 / demand_mwh(system))}


def reliability(system: System, totals: Moments) -> dict[str, dict[str, Any]]:
    """Give each figure of summary.json's `reliability`, from the moments of the four measures.

    Where no loss was seen, each also has an `upper_bound`, as if a sample with a loss lost it all.
    """
    days = len(np.unique(system.time.astype("datetime64[D]")))
    most = [system.hours, days, math.ceil(system.steps / 2), demand_mwh(system)]
    found = {}
    for name, (measure, factor) in figures(system).items():
        found[name] = {
            "mean": factor * float(totals.mean[measure]),
            "standard_error": factor * float(totals.error[measure]),
        }
        if not totals.mean.any():
            chance = 0.0 if totals.is_certain else chance_of_loss_at_most(totals.samples)
            found[name]["upper_bound"] = chance * factor * most[measure]
    return found
