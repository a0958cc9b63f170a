"""A System together with where it came from."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from pypsa_nm100.model.pathways.pathway import Pathway
from pypsa_nm100.model.system import System

# The paper's costs are weights, and not money.
WEIGHTS_UNIT = "weighted MW and MWh"


@dataclass(frozen=True)
class Provenance:
    """Where a problem came from, as plain data that a network and a summary can store.

    `assumed` holds those of the `notes` that the terminal shows too.
    """

    name: str
    dataset: str = "user"
    dataset_note: str = "The scenario's own files."
    cost_unit: str = WEIGHTS_UNIT
    scenario: dict[str, Any] = field(default_factory=dict)
    input_checksums: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    repairs: list[dict[str, Any]] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)

    @property
    def data_line(self) -> str:
        """Which data set was used, in words."""
        return f"Data set: {self.dataset}. {self.dataset_note}"


@dataclass(frozen=True, eq=False)
class Problem:
    """What to solve, and what to say of its origin."""

    system: System
    provenance: Provenance


@dataclass(frozen=True, eq=False)
class PathwayProblem:
    """Likewise, for several years."""

    pathway: Pathway
    provenance: Provenance
