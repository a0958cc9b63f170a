"""Rows from one or more files to a regular series, with one value for each step."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pypsa_nm100 import limits
from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.reader import DataFile
from pypsa_nm100.inputs.times import zones
from pypsa_nm100.model.arrays import Array, Duration, Index, Mask, Times
from pypsa_nm100.model.spells import runs, stamp


@dataclass(frozen=True)
class Series:
    """One value for each step from `start`, and NaN where there is none.

    Its times are in UTC if `utc_offset_hours`, that of its own standard time, is known.
    `label` names its files and its column in messages.
    """

    label: str
    start: np.datetime64
    step: Duration
    values: Array
    utc_offset_hours: float | None
    typical: bool = False

    @property
    def origin(self) -> str:
        """The files alone, for remarks that hold for all their columns."""
        files, _, _ = self.label.rpartition(", column '")
        return files

    @property
    def times(self) -> Times:
        """The start of each step."""
        return np.asarray(self.start + self.step * np.arange(len(self.values)))

    @property
    def end(self) -> np.datetime64:
        """The end of the last step."""
        return self.start + self.step * len(self.values)

    @property
    def shift(self) -> Any:
        """What to add to `times` to get the series' own standard time."""
        return zones.hours(self.utc_offset_hours or 0.0)

    def steps_at(self, instants: Times) -> Index:
        """Find the step in which each instant lies. It may be before the first or past the last."""
        return np.asarray((instants - self.start) // self.step)

    def has_steps(self, steps: Index) -> Mask:
        """Mark the steps that lie within the series."""
        return (steps >= 0) & (steps < len(self.values))

    def when(self, time: np.datetime64) -> str:
        """Write a time on the series' own clock, with its offset if that is known."""
        zone = "" if self.utc_offset_hours is None else zones.offset_label(self.utc_offset_hours)
        return stamp(time + self.shift) + zone

    def describe(self, marked: Mask, most: int = 4) -> str:
        """List the first few runs of marked steps by their dates, and count the rest."""
        found = runs(marked)
        texts = []
        for run in found[:most]:
            text, length = self.when(self.start + self.step * run.start), run.stop - run.start
            if length > 1:
                text += f" for {length * self.step / zones.HOUR:g} h"
            texts.append(text)
        more = f" and {len(found) - most:,} more" if len(found) > most else ""
        return ", ".join(texts) + more


class Regular(NamedTuple):
    """A series, and the steps whose rows disagree, or repeat within one file."""

    series: Series
    clashes: Mask


def regular(
    files: Sequence[DataFile], columns: Sequence[Array], name: str, keep: str | None
) -> Regular:
    """Lay one column of each file on one grid of steps.

    Of several rows for a step, `keep` says which counts: "first" (the default), "last" or "mean".
    """
    first = files[0]
    label = f"{', '.join(file.table.label for file in files)}, column '{name}'"
    has_zone = {file.utc_offset_hours is not None for file in files}
    if len(has_zone) > 1 or any(file.step != first.step for file in files):
        raise InputError(
            f"{label}: the files differ in step or in stating a zone. Make them alike."
        )

    starts, values = np.concatenate([file.starts for file in files]), np.concatenate(columns)
    if len(starts) < limits.STEPS and (np.diff(starts) == first.step).all():
        start, clashes = starts[0], np.zeros(len(values), dtype=bool)
    else:
        rows = _rows_on_grid(files, starts, values, label)
        start = rows.start.to_numpy().min()
        values, clashes = _one_value_a_step(rows, keep, first.layout.publisher)
    series = Series(label, start, first.step, values, first.utc_offset_hours, first.layout.typical)
    return Regular(series, clashes)


def _rows_on_grid(
    files: Sequence[DataFile], starts: Times, values: Array, label: str
) -> pd.DataFrame:
    """Make one table of all rows, with each one's start, value, file, line and step."""
    rows = pd.DataFrame(
        {
            "start": starts,
            "value": values,
            "file": np.repeat(np.arange(len(files)), [len(file.starts) for file in files]),
            "line": np.concatenate([file.table.cells.index for file in files]),
        }
    )[~np.isnat(starts)]
    starts = rows.start.to_numpy()
    seconds = (starts - starts.min()).astype(np.int64)
    steps, seconds_over = np.divmod(seconds, files[0].step.astype(np.int64))
    if seconds_over.any():
        odd = rows[seconds_over != pd.Series(seconds_over).mode()[0]].iloc[0]
        raise InputError(
            f"{files[odd.file].table.place(odd.line)}: this time is off the file's grid of "
            f"{files[0].step_hours * 60:g} minutes. Correct it, or resample the file to one step."
        )
    if steps.max() >= limits.STEPS:
        raise InputError(
            f"{label}: from {stamp(starts.min())} to {stamp(starts.max())} is more than the limit "
            f"of {limits.STEPS:,} steps. Check the first and last dates."
        )
    return rows.assign(step=steps)


def _one_value_a_step(rows: pd.DataFrame, keep: str | None, publisher: str) -> tuple[Array, Mask]:
    """Return each step's value, and mark the steps whose rows clash."""
    step_count = rows.step.max() + 1
    values, clashes = np.full(step_count, np.nan), np.zeros(step_count, dtype=bool)
    rows = rows[rows.value.notna()]
    values[rows.step] = rows.value
    if np.count_nonzero(~np.isnan(values)) == len(rows):
        return values, clashes

    disagree = values[rows.step] != rows.value
    clashes[rows.step[disagree]] = True
    # Files may overlap where they agree, and so may the pages of one EIA reply.
    if publisher != "EIA API":
        clashes[rows.step[rows.duplicated(["step", "file"])]] = True
    kept = rows.groupby("step").value.agg(keep or "first")
    values[kept.index] = kept.to_numpy()
    return values, clashes
