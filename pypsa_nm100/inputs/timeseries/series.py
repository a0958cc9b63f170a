"""Rows from one or more files to a regular series. Faults are reported, and repaired only on request."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from pypsa_nm100 import limits
from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.reader import DataFile
from pypsa_nm100.inputs.times import zones
from pypsa_nm100.model.arrays import Array, Mask, Times
from pypsa_nm100.model.spells import runs, stamp

_INTERPOLATE_HOURS = 3
FILL_METHOD = f"interpolated up to {_INTERPOLATE_HOURS} h, else copied from the nearest day"


@dataclass(frozen=True)
class Repair:
    """The repairs that a scenario allows for one series."""

    max_gap_hours: float = 0.0
    duplicates: str | None = None
    spikes: bool = False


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


def settle_duplicates(series: Series, clashes: Mask, repair: Repair, log: Log) -> None:
    if not clashes.any():
        return
    if repair.duplicates is None:
        raise InputError(
            f"{series.label}: duplicate times at {series.describe(clashes)}. Remove them; or set `timezone` if "
            "clocks changed, `where` if the file holds several series, or `repair: {duplicates: first}`."
        )
    series.record(log, "duplicates", f"kept the {repair.duplicates}", clashes)


def is_running_total(values: Array) -> bool:
    rises = np.diff(values[~np.isnan(values)])
    return bool(len(rises) >= 47 and rises.min() >= 0 and np.count_nonzero(rises) > len(rises) / 2)


def find_spikes(values: Array) -> Mask:
    """Values far from their neighbours' median, far above all usual peaks, or zero where that is rare."""
    known = np.flatnonzero(~np.isnan(values))
    spikes = np.zeros(len(values), dtype=bool)
    if len(known) >= 24:
        found = values[known]
        around = np.sort(sliding_window_view(np.pad(found, 3, mode="reflect"), 7), axis=1)[:, 3]
        limit = max(0.4 * np.median(np.abs(found)), 5 * np.quantile(np.abs(np.diff(found)), 0.9))
        low, high = np.quantile(found, [0.25, 0.9])
        # A run of bad values is its own neighbourhood.
        spikes[known] = (np.abs(found - around) > limit) | (
            (low > 0) & ((found > 3 * high) | (found == 0))
        )
    return spikes


def fill_gaps(series: Series, needed: Mask, max_gap_hours: float, log: Log) -> Array:
    """The values, with the gaps among the `needed` steps filled, or an error that says where they are."""
    missing = np.isnan(series.values)
    gaps = [run for run in runs(missing) if needed[run].any()] if missing.any() else []
    if not gaps:
        return series.values
    per_hour = float(zones.HOUR / series.step)
    longest_hours = max(run.stop - run.start for run in gaps) / per_hour
    if longest_hours > max_gap_hours or missing.all():
        raise InputError(
            f"{series.label}: a gap in the data, {(missing & needed).sum():,} steps in all, at "
            f"{series.describe(missing & needed)}. Fill it, narrow `horizon`, or allow a repair with "
            f"`repair: {{max_gap_hours: {longest_hours:g}}}`."
        )
    series.record(log, "gaps", FILL_METHOD, missing & needed)
    return filled(series, missing, gaps)


def filled(series: Series, missing: Mask, gaps: list[slice]) -> Array:
    """The values, with `gaps` filled from the steps that are not `missing`."""
    per_hour, known = float(zones.HOUR / series.step), np.flatnonzero(~missing)
    values = np.interp(np.arange(len(missing)), known, series.values[known])
    day, days = round(24 * per_hour), np.arange(1, 400)
    offsets = day * np.column_stack([-days, days]).ravel()
    for run in gaps:
        if (run.stop - run.start) / per_hour > _INTERPOLATE_HOURS:
            # A straight line would erase day and night, so take the same time on the nearest day.
            for step in range(run.start, run.stop):
                others = step + offsets
                others = others[(others >= 0) & (others < len(missing))]
                values[step] = next(iter(series.values[others[~missing[others]]]), values[step])
    return values
