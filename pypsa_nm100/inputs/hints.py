"""What the user says about a file."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Hints:
    """The keys of a scenario's source that say how to read its file. docs/scenario.md has them.

    `timezone` is the file's own, and overrules its publisher's. `default_timezone` is the
    scenario's, and serves only where nothing else states a zone. With `merges_duplicates`,
    a repair makes one value of the rows for a time, even if they are of several series.
    """

    timezone: str | float | None = None
    default_timezone: str | float | None = None
    stamp: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    time_column: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    start: datetime.datetime | None = None
    step_minutes: float | None = None
    where: Mapping[str, str] = field(default_factory=dict)
    merges_duplicates: bool = False
