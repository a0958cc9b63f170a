"""A standard of reliability, the rows that stand for it in an LP, and how a design fared."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from pypsa_nm100.model.components import Sizes


@dataclass(frozen=True)
class Standard:
    """The `most` that some figures of summary.json's `reliability` may be, by their names.

    `samples`, if given, is the number on which a design is judged.
    """

    most: dict[str, float]
    seed: int = 0
    samples: int | None = None


@dataclass(frozen=True, eq=False)
class AdequacyCut:
    """A row on the sizes: their sum, each times its weight, is at least `least`."""

    weights: Sizes
    least: float

    def total(self, sizes: Sizes) -> float:
        """Return the row's sum for these sizes."""
        return sum(weight * sizes[key] for key, weight in self.weights.items())


@dataclass(frozen=True)
class Judgement:
    """A design's risk on samples that played no part in choosing it, as summary.json has it."""

    standard: dict[str, float]
    reliability: dict[str, dict[str, Any]]
    samples: int
    seed: int
    cost_without_standard: float
