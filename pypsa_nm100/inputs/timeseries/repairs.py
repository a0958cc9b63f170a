"""Faults in a series: duplicates, spikes and gaps. Each is reported, or repaired on request."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.columns import MISSING_CODES
from pypsa_nm100.inputs.times import zones
from pypsa_nm100.inputs.timeseries.log import Log
from pypsa_nm100.inputs.timeseries.series import Series
from pypsa_nm100.model.arrays import Array, Mask
from pypsa_nm100.model.spells import runs, stamp

# Across a longer gap, a straight line would erase day and night.
_INTERPOLATE_HOURS = 3
# More than a year, so that the search for a day to copy meets every season.
_MOST_DAYS_AWAY = 399
_FILL_METHOD = f"interpolated up to {_INTERPOLATE_HOURS} h, else copied from the nearest day"

# With fewer values, too little is known of what is usual.
_LEAST_VALUES_FOR_SPIKES = 24
_LEAST_VALUES_FOR_REGISTER = 48
# A value is set beside the median of itself and this many neighbours on each side.
_NEIGHBOURS = 3
# A spike is off that median by more than both of these.
_SPIKE_SHARE_OF_USUAL_LEVEL = 0.4
_SPIKE_TIMES_LARGE_CHANGE = 5
# Or it is this many times the level that nine values in ten stay below.
_SPIKE_TIMES_HIGH_LEVEL = 3
_MOST_SHARE_OF_FAULTS = 0.5


@dataclass(frozen=True)
class Repair:
    """The repairs that a scenario allows for one series. A bus's demand `may_be_negative`."""

    max_gap_hours: float = 0.0
    duplicates: str | None = None
    spikes: bool = False
    may_be_negative: bool = False


def _record(log: Log, series: Series, kind: str, method: str, repaired: Mask) -> None:
    count = int(repaired.sum())
    dates = series.describe(repaired, most=50)
    log.repairs.append(
        {"series": series.label, "kind": kind, "method": method, "steps": count, "dates": dates}
    )
    log.warnings.append(f"{series.label}: repaired {kind} in {count:,} steps ({method}).")


def settle_duplicates(series: Series, clashes: Mask, repair: Repair, log: Log) -> None:
    """Refuse steps with several rows, or record the repair that chose among them."""
    if not clashes.any():
        return
    if repair.duplicates is None:
        raise InputError(
            f"{series.label}: duplicate times at {series.describe(clashes)}. Remove them; or set "
            "`timezone` if clocks changed, `where` if the file holds several series, or "
            "`repair: {duplicates: first}`."
        )
    _record(log, series, "duplicates", f"kept the {repair.duplicates}", clashes)


def register_warning(series: Series) -> list[str]:
    """Give a warning if the values never fall and mostly rise, as a meter's register does."""
    known = series.values[~np.isnan(series.values)]
    if len(known) < _LEAST_VALUES_FOR_REGISTER:
        return []
    rises = np.diff(known)
    if rises.min() < 0 or np.count_nonzero(rises) <= len(rises) / 2:
        return []
    return [
        f"{series.label}: it only ever rises, as a meter's register does. If it is one, give its "
        "differences."
    ]


def missing_code_warning(series: Series) -> list[str]:
    """Give a warning if the series has a value such as -999, which often means "none"."""
    coded = np.isin(series.values, MISSING_CODES)
    if not coded.any():
        return []
    first_time = series.times[coded][0] + series.shift
    return [
        f"{series.label}: {series.values[coded][0]:g} is a common code for a missing value, but is "
        f"used as a number in {coded.sum():,} steps, from {stamp(first_time)}. If it is such a "
        "code, empty those cells and set `repair.max_gap_hours`."
    ]


def find_spikes(values: Array) -> Mask:
    """Mark values far from their neighbours or far above the usual peaks, and rare zeros."""
    spikes = np.zeros(len(values), dtype=bool)
    is_known = ~np.isnan(values)
    known = values[is_known]
    if len(known) < _LEAST_VALUES_FOR_SPIKES:
        return spikes

    windows = sliding_window_view(np.pad(known, _NEIGHBOURS, mode="reflect"), 2 * _NEIGHBOURS + 1)
    local_median = np.sort(windows, axis=1)[:, _NEIGHBOURS]
    usual_level = np.median(np.abs(known))
    large_change = np.quantile(np.abs(np.diff(known)), 0.9)
    limit = max(_SPIKE_SHARE_OF_USUAL_LEVEL * usual_level, _SPIKE_TIMES_LARGE_CHANGE * large_change)
    is_spike = np.abs(known - local_median) > limit

    # A run of bad values is its own neighbourhood, so it is judged by the whole series.
    low_level, high_level = np.quantile(known, [0.25, 0.9])
    if low_level > 0:
        is_spike |= (known > _SPIKE_TIMES_HIGH_LEVEL * high_level) | (known == 0)
    spikes[is_known] = is_spike
    return spikes


def screen_demand(series: Series, needed: Mask, repair: Repair, log: Log) -> Series:
    """Among the `needed` steps, refuse negative demand and warn of spikes, or repair both."""
    negative = (series.values < 0) & needed
    # A repair takes a few negative values for faults, even where they are allowed.
    are_few = negative.sum() <= _MOST_SHARE_OF_FAULTS * needed.sum()
    if repair.may_be_negative and negative.any() and not (repair.spikes and are_few):
        log.warnings.append(
            f"{series.label}: demand is negative at {series.describe(negative)}. That is power "
            "which the bus gives, and which the grid must take."
        )
        negative = np.zeros_like(negative)
    spikes = (find_spikes(series.values) & needed) | negative
    if not spikes.any():
        return series
    unusable = spikes | np.isnan(series.values)
    if repair.spikes and not unusable.all():
        _record(log, series, "spikes", _FILL_METHOD, spikes)
        mended = _filled(series, unusable, runs(spikes))
        return replace(series, values=np.where(spikes, mended, series.values))
    if negative.any():
        raise InputError(
            f"{series.label}: demand is negative at {series.describe(negative)}. Correct it, leave "
            "missing values empty, or set `repair: {spikes: true}`."
        )
    spikes_mw = series.values[spikes]
    log.warnings.append(
        f"{series.label}: spikes at {series.describe(spikes)}, between {spikes_mw.min():,.0f} and "
        f"{spikes_mw.max():,.0f} MW, may skew the sizes. `repair: {{spikes: true}}` removes them."
    )
    return series


def fill_gaps(series: Series, needed: Mask, max_gap_hours: float, log: Log) -> Array:
    """Return the values with the gaps among the `needed` steps filled. Longer gaps are refused."""
    missing = np.isnan(series.values)
    lacking = missing & needed
    if not lacking.any():
        return series.values
    gaps = [run for run in runs(missing) if needed[run].any()]
    longest_hours = max(hours_of(gap, series) for gap in gaps)
    if longest_hours > max_gap_hours or missing.all():
        raise InputError(
            f"{series.label}: a gap in the data, {lacking.sum():,} steps in all, at "
            f"{series.describe(lacking)}. Fill it, narrow `horizon`, or allow a repair with "
            f"`repair: {{max_gap_hours: {longest_hours:g}}}`."
        )
    _record(log, series, "gaps", _FILL_METHOD, lacking)
    return _filled(series, missing, gaps)


def hours_of(run: slice, series: Series) -> float:
    """Give the length of a run of the series' steps."""
    return float((run.stop - run.start) * series.step / zones.HOUR)


def _filled(series: Series, unusable: Mask, gaps: list[slice]) -> Array:
    """Fill short gaps by a straight line, and long ones from the same time on the nearest day."""
    usable = np.flatnonzero(~unusable)
    values = np.interp(np.arange(len(unusable)), usable, series.values[usable])
    days = np.arange(1, _MOST_DAYS_AWAY + 1)
    days_away = np.column_stack([-days, days]).ravel()  # -1, 1, -2, 2 and so on
    steps_away = days_away * round(zones.DAY / series.step)
    for gap in gaps:
        if hours_of(gap, series) <= _INTERPOLATE_HOURS:
            continue
        for step in range(gap.start, gap.stop):
            same_time = step + steps_away
            same_time = same_time[series.has_steps(same_time)]
            same_time = same_time[~unusable[same_time]]
            if len(same_time):
                values[step] = series.values[same_time[0]]
    return values
