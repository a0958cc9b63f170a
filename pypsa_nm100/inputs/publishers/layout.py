"""What a publisher's files leave unsaid."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from pypsa_nm100.inputs.quantities import Quantity
from pypsa_nm100.inputs.tables.table import Table

_NO_PUBLISHER = "table"


class Page(NamedTuple):
    """How much of a service's reply one file holds."""

    rows: int
    rows_in_all_pages: int


@dataclass(frozen=True)
class Layout:
    """How to read one table. The defaults leave everything to the general rules.

    Patterns match a whole heading, in any case.

    Attributes
    ----------
    time_column
        A pattern for the column of times.
    marks : {"start", "middle", "end", "sample", None}
        The point of its interval that a stamp marks. A sample is one instant's reading. It stands
        for the middle of an hour if it is at half past, and otherwise for the start of a step.
    zone
        The zone of the stamps: a name, or an offset in hours.
    local_offset_hours
        The offset of the place's standard time, where the stamps are in another zone.
    standard_time
        Whether the clock never follows daylight saving.
    unknown_zone
        Whether only the user can say what the zone is.
    typical
        Whether it is a typical year, which may be laid on any other.
    extra_rows
        Whether there are readings between the regular ones.
    missing
        The numbers that mean "no value".
    values
        Patterns for the heading of the main series, best first.
    instants
        Headings whose values hold at the stamp, though the others are of the step before it.
    units
        Units that the headings omit: by quantity, by heading in lower case, or under "power".
    weather
        What headings hold, where the general rules cannot tell.
    wind_height_m
        The height of wind speeds whose headings give none.
    sun_minutes
        How far into its interval irradiance holds, if not at the middle.
    rated
        A simulated plant's rating, in the unit of its output.
    prepare
        Brings the table into a shape that the general rules can read.
    notes
        What to tell the user of how the file was read.
    credit
        What the data's licence asks results to say.
    """

    publisher: str = _NO_PUBLISHER
    time_column: str | None = None
    marks: str | None = None
    zone: str | float | None = None
    local_offset_hours: float | None = None
    standard_time: bool = False
    unknown_zone: bool = False
    date_order: str | None = None
    typical: bool = False
    extra_rows: bool = False
    decimal: str | None = None
    missing: tuple[float, ...] = ()
    values: tuple[str, ...] = ()
    instants: tuple[str, ...] = ()
    units: dict[str, str] = field(default_factory=dict)
    weather: dict[str, Quantity] = field(default_factory=dict)
    latitude: float | None = None
    longitude: float | None = None
    elevation_m: float | None = None
    wind_height_m: float | None = None
    sun_minutes: float | None = None
    rated: float | None = None
    prepare: Callable[[Table], Table] | None = None
    page: Page | None = None
    notes: tuple[str, ...] = ()
    credit: str | None = None

    @property
    def has_publisher(self) -> bool:
        """Whether the table was recognised, and so is not just any user's own."""
        return self.publisher != _NO_PUBLISHER

    def with_note(self, note: str) -> Layout:
        """Return this layout with one more note."""
        return replace(self, notes=(*self.notes, note))


class Parsed(NamedTuple):
    """A file's table, and what is known so far of how to read it."""

    table: Table
    layout: Layout
