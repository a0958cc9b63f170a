"""What the user says about a file."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Hints:
    """`timezone` overrules a publisher's; `default_timezone` does not."""

    timezone: str | float | None = None
    default_timezone: str | float | None = None
    stamp: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    time_column: str | None = None
    sheet: str | None = None
    start: datetime.datetime | None = None
    step_minutes: float | None = None
    where: Mapping[str, str] = field(default_factory=dict)
