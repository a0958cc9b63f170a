"""What reading the inputs has to tell. It goes to the user, and into the summary."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any


@dataclass
class Log:
    """Everything that was noticed, assumed or repaired in the inputs.

    Attributes
    ----------
    warnings
        What may be wrong.
    notes
        What was done as a matter of course, such as averaging to another step.
    assumed
        What the files left unsaid, such as a unit.
    credits
        Whom the data's licences ask to be named.
    repairs
        A record of each repair, for the summary.
    checksums
        The SHA-256 of each file read, by its name.
    synthetic
        Whether any file was nm100's synthetic sample.
    """

    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)
    credits: list[str] = field(default_factory=list)
    repairs: list[dict[str, Any]] = field(default_factory=list)
    checksums: dict[str, str] = field(default_factory=dict)
    synthetic: bool = False

    def extend(self, other: Log) -> None:
        """Take in all that another log holds."""
        self.warnings += other.warnings
        self.notes += other.notes
        self.assumed += other.assumed
        self.credits += other.credits
        self.repairs += other.repairs
        self.checksums |= other.checksums
        self.synthetic |= other.synthetic
