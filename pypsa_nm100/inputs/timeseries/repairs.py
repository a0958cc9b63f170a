"""Repairs."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.times import zones
from pypsa_nm100.inputs.timeseries.log import Log
from pypsa_nm100.inputs.timeseries.series import Series
from pypsa_nm100.model.arrays import Array, Mask
from pypsa_nm100.model.spells import runs

_INTERPOLATE_HOURS = 3
FILL_METHOD = f"interpolated up to {_INTERPOLATE_HOURS} h, else copied from the nearest day"


@dataclass(frozen=True)
class Repair:
    """The repairs that a scenario allows for one series."""

    max_gap_hours: float = 0.0
    duplicates: str | None = None
    spikes: bool = False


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


def _screen_demand(series: Series, needed: Mask, repair: Repair, log: Log) -> Series:
    negative = (series.values < 0) & needed
    spikes = (find_spikes(series.values) & needed) | negative
    if spikes.any() and repair.spikes and not (bad := spikes | np.isnan(series.values)).all():
        series.record(log, "spikes", FILL_METHOD, spikes)
        return replace(
            series, values=np.where(spikes, filled(series, bad, runs(spikes)), series.values)
        )
    if negative.any():
        raise InputError(
            f"{series.label}: demand is negative at {series.describe(negative)}. Correct it, leave missing "
            "values empty, or set `repair: {spikes: true}`."
        )
    if spikes.any():
        log.warnings.append(
            f"{series.label}: spikes at {series.describe(spikes)}, between {series.values[spikes].min():,.0f} and "
            f"{series.values[spikes].max():,.0f} MW, may skew the sizes. `repair: {{spikes: true}}` removes them."
        )
    return series
