"""The log."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any


@dataclass
class Log:
    """What reading the inputs has to tell: it goes to the user and into the summary."""

    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)
    credits: list[str] = field(default_factory=list)
    repairs: list[dict[str, Any]] = field(default_factory=list)
    checksums: dict[str, str] = field(default_factory=dict)
    synthetic: bool = False

    def extend(self, other: Log) -> None:
        for name in ("warnings", "notes", "assumed", "credits", "repairs"):
            getattr(self, name).extend(getattr(other, name))
        self.checksums |= other.checksums
        self.synthetic |= other.synthetic
