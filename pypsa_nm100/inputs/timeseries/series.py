"""Rows from one or more files to a regular series. Faults are reported, and repaired only on request."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pypsa_nm100 import limits
from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.reader import DataFile
from pypsa_nm100.inputs.times import zones
from pypsa_nm100.inputs.timeseries.log import Log
from pypsa_nm100.model.arrays import Array, Mask, Times
from pypsa_nm100.model.spells import runs, stamp


@dataclass(frozen=True)
class Series:
    """One value for each step from `start`, NaN where there is none. In UTC if the offset is known."""

    label: str
    start: np.datetime64
    step: Any
    values: Array
    utc_offset_hours: float | None
    typical: bool = False

    @property
    def origin(self) -> str:
        """The files alone, for remarks that hold for all their columns."""
        return self.label.rpartition(", column '")[0]

    @property
    def times(self) -> Times:
        return np.asarray(self.start + self.step * np.arange(len(self.values)))

    @property
    def shift(self) -> Any:
        """From `times` to the series' own standard time."""
        return zones.hours(self.utc_offset_hours or 0.0)

    def when(self, time: Any) -> str:
        zone = "" if self.utc_offset_hours is None else zones.offset_label(self.utc_offset_hours)
        return stamp(time + self.shift) + zone

    def describe(self, steps: Mask, most: int = 4) -> str:
        """Runs of steps, by their dates."""
        found = runs(steps)
        texts = [
            self.when(self.start + self.step * run.start)
            + (
                f" for {(run.stop - run.start) * self.step / zones.HOUR:g} h"
                if run.stop - run.start > 1
                else ""
            )
            for run in found[:most]
        ]
        return ", ".join(texts) + (f" and {len(found) - most:,} more" if len(found) > most else "")

    def record(self, log: Log, kind: str, method: str, steps: Mask) -> None:
        dates = self.describe(steps, most=50)
        log.repairs.append(
            {
                "series": self.label,
                "kind": kind,
                "method": method,
                "steps": int(steps.sum()),
                "dates": dates,
            }
        )
        log.warnings.append(f"{self.label}: repaired {kind} in {steps.sum():,} steps ({method}).")


def regular(
    files: Sequence[DataFile], columns: Sequence[Array], name: str, keep: str | None
) -> tuple[Series, Mask]:
    """Lay the rows on one grid. Also returns the steps whose rows disagree or repeat within a file."""
    first = files[0]
    label = f"{', '.join(file.table.label for file in files)}, column '{name}'"
    for file in files:
        if file.step != first.step or (file.utc_offset_hours is None) != (
            first.utc_offset_hours is None
        ):
            raise InputError(
                f"{label}: the files differ in step or in stating a zone. Make them alike."
            )
    starts, values = np.concatenate([file.starts for file in files]), np.concatenate(columns)
    if len(starts) < limits.STEPS and (np.diff(starts) == first.step).all():
        series = Series(
            label, starts[0], first.step, values, first.utc_offset_hours, first.layout.typical
        )
        return series, np.zeros(len(values), dtype=bool)
    source = np.repeat(np.arange(len(files)), [len(file.starts) for file in files])
    real = ~np.isnat(starts)
    starts, values, source = starts[real], values[real], source[real]
    slots, rest = np.divmod(
        (starts - (start := starts.min())).astype(np.int64), first.step.astype(np.int64)
    )
    if rest.any():
        lines = np.concatenate([file.table.cells.index for file in files])[real]
        row = int((rest != pd.Series(rest).mode()[0]).argmax())
        raise InputError(
            f"{files[source[row]].table.place(lines[row])}: this time is off the file's grid of "
            f"{first.step_hours * 60:g} minutes. Correct it, or resample the file to one step."
        )
    if slots.max() >= limits.STEPS:
        raise InputError(
            f"{label}: from {stamp(start)} to {stamp(starts.max())} is more than the limit of "
            f"{limits.STEPS:,} steps. Check the first and last dates."
        )
    grid, clashes = np.full(slots.max() + 1, np.nan), np.zeros(slots.max() + 1, dtype=bool)
    filled = ~np.isnan(values)
    slots, values, source = slots[filled], values[filled], source[filled]
    grid[slots] = values
    if len(slots) > np.count_nonzero(~np.isnan(grid)):
        clashes[slots[grid[slots] != values]] = True
        # Files may overlap where they agree, and so may the pages of one EIA reply.
        if first.layout.publisher != "EIA API":
            clashes[slots[pd.Index(slots * len(files) + source).duplicated()]] = True
        chosen = pd.Series(values).groupby(slots).agg(keep or "first")
        grid[chosen.index] = chosen.to_numpy()
    return Series(
        label, start, first.step, grid, first.utc_offset_hours, first.layout.typical
    ), clashes
