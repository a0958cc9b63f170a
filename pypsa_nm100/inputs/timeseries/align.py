"""Lay a series on the horizon's steps: another step length, another year, a missing leap day."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.times import zones
from pypsa_nm100.inputs.timeseries.calendar import absent_leap_days, on_same_dates
from pypsa_nm100.inputs.timeseries.log import Log
from pypsa_nm100.inputs.timeseries.repairs import Repair, fill_gaps, screen_demand
from pypsa_nm100.inputs.timeseries.series import Series
from pypsa_nm100.model.arrays import Array, Duration, Index, Times

# Steps that are out of phase are cut into at most this many parts, to bound the memory.
_MOST_PARTS_OF_A_STEP = 60


@dataclass(frozen=True)
class Horizon:
    """The start of each step, in UTC if the offset of the scenario's clock is known."""

    starts: Times
    step: Duration
    utc_offset_hours: float | None

    @property
    def local(self) -> Times:
        """The start of each step on the scenario's clock, which keeps standard time."""
        return np.asarray(self.starts + zones.hours(self.utc_offset_hours or 0.0))


def lay_on(
    series: Series,
    horizon: Horizon,
    repair: Repair,
    log: Log,
    any_year: bool = False,
    is_demand: bool = False,
) -> Array:
    """Give the series' mean over each step of the horizon.

    Each step is cut into equal parts, so short that the series is constant in each. With
    `any_year`, or for a typical year, the same dates of other years may serve.
    """
    _check_both_have_zones(series, horizon)
    instants = _starts_of_parts(series, horizon, log)
    steps = _steps_for(series, instants, any_year, log)
    on_absent_day = absent_leap_days(series)[steps]
    if on_absent_day.any():
        steps[on_absent_day] -= zones.DAY // series.step
        log.notes.append(f"{series.origin}: it has no 29 February, so 28 February stands in.")

    # Only faults in the steps that are used matter.
    needed = np.zeros(len(series.values), dtype=bool)
    needed[steps] = True
    if is_demand:
        series = screen_demand(series, needed, repair, log)
    values = fill_gaps(series, needed, repair.max_gap_hours, log)
    return np.asarray(values[steps].reshape(len(horizon.starts), -1).mean(axis=1))


def _check_both_have_zones(series: Series, horizon: Horizon) -> None:
    """Refuse a series and a horizon of which only one has a time zone."""
    if series.utc_offset_hours is None and horizon.utc_offset_hours is not None:
        problem = "it states no time zone, but the demand does"
    elif series.utc_offset_hours is not None and horizon.utc_offset_hours is None:
        problem = "it has a time zone, but the demand states none"
    else:
        return
    raise InputError(
        f"{series.label}: {problem}, so sun and load could be hours apart. Set `timezone` for the "
        "files that lack one, such as America/Denver (with daylight saving) or UTC-7 (without)."
    )


def _starts_of_parts(series: Series, horizon: Horizon, log: Log) -> Times:
    own_seconds, wanted_seconds = _seconds(series.step), _seconds(horizon.step)
    apart_seconds = _seconds(horizon.starts[0] - series.start)
    part_seconds = math.gcd(own_seconds, wanted_seconds)
    if apart_seconds % part_seconds:
        log.warnings.append(
            f"{series.origin}: its steps start {apart_seconds % own_seconds / 60:g} minutes off "
            "the demand's, so neighbours are averaged. If its stamps mark the middle or the end of "
            "a step, set `stamp`."
        )
        finer_seconds = math.gcd(part_seconds, apart_seconds)
        if wanted_seconds // finer_seconds <= _MOST_PARTS_OF_A_STEP:
            part_seconds = finer_seconds
    if own_seconds != wanted_seconds:
        how = "averaged" if own_seconds < wanted_seconds else "repeated"
        log.notes.append(
            f"{series.origin}: {how} from {own_seconds / 60:g} to {wanted_seconds / 60:g} minutes."
        )
    into_step = np.arange(0, wanted_seconds, part_seconds).astype("timedelta64[s]")
    return np.asarray((horizon.starts[:, np.newaxis] + into_step).ravel())


def _seconds(duration: Duration) -> int:
    return int(duration.astype(np.int64))


def _steps_for(series: Series, instants: Times, any_year: bool, log: Log) -> Index:
    """Find the step of the series that serves each instant."""
    steps = series.steps_at(instants)
    if series.typical or (any_year and not series.has_steps(steps).all()):
        steps, years_used = on_same_dates(series, instants)
        years = ", ".join(str(year) for year in years_used)
        what = "a typical year" if series.typical else f"the data for {years}, in turn,"
        log.notes.append(f"{series.origin}: {what} is laid on the demand's dates.")
    outside = ~series.has_steps(steps)
    if outside.any():
        raise InputError(
            f"{series.label}: it covers {series.when(series.start)} to {series.when(series.end)}, "
            f"but the horizon needs {series.when(instants[outside][0])}. Add the missing times, "
            "narrow `horizon`, or set `align: calendar` to use a whole other year."
        )
    return steps
