"""Lay a series on the horizon's steps: another step length, another year, a missing leap day."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.times import zones
from pypsa_nm100.inputs.timeseries.log import Log
from pypsa_nm100.inputs.timeseries.repairs import Repair, _screen_demand, fill_gaps
from pypsa_nm100.inputs.timeseries.series import Series
from pypsa_nm100.model.arrays import Array, Index, Mask, Times

_DAY = 24 * zones.HOUR


@dataclass(frozen=True)
class Horizon:
    """The start of each step, in UTC if the offset of the scenario's clock is known."""

    starts: Times
    step: Any
    utc_offset_hours: float | None

    @property
    def local(self) -> Times:
        return np.asarray(self.starts + zones.hours(self.utc_offset_hours or 0.0))


def _into_month(times: Times) -> tuple[Any, Any]:
    """Each time's month since 1970, and how far into that month it is. Looked up by day, for speed."""
    days = times.astype(np.int64) // 86400
    calendar = np.arange(days.min(), days.max() + 1).astype("datetime64[D]").astype("datetime64[M]")
    index = days - days.min()
    return calendar.astype(np.int64)[index], times - calendar.astype("datetime64[s]")[index]


def on_leap_day(times: Times) -> Mask:
    months, into = _into_month(times)
    return np.asarray((months % 12 == 1) & (into >= 28 * _DAY))


def absent_leap_days(series: Series) -> Mask:
    """The steps of a 29 February that the series leaves out altogether, as many publishers do."""
    absent = np.isnan(series.values)
    for shift in (series.shift, 0 * series.shift) if absent.any() else ():
        leap = on_leap_day(series.times + shift)
        if leap.any() and absent[leap].all():
            return leap
    return np.zeros(len(absent), dtype=bool)


def lay_on(
    series: Series,
    horizon: Horizon,
    repair: Repair,
    log: Log,
    any_year: bool = False,
    is_demand: bool = False,
) -> Array:
    """The mean of the series over each step of the horizon."""
    if (series.utc_offset_hours is None) != (horizon.utc_offset_hours is None):
        lacking = (
            "it states no time zone, but the demand does"
            if horizon.utc_offset_hours is not None
            else "it has a time zone, but the demand states none"
        )
        raise InputError(
            f"{series.label}: {lacking}, so sun and load could be hours apart. Set `timezone` for the files "
            "that lack one, such as America/Denver (with daylight saving) or UTC-7 (without)."
        )
    own, wanted, apart = (
        int(x.astype(np.int64))
        for x in (series.step, horizon.step, horizon.starts[0] - series.start)
    )
    fine = math.gcd(own, wanted, apart)
    if fine < math.gcd(own, wanted):
        log.warnings.append(
            f"{series.origin}: its steps start {apart % own / 60:g} minutes off the demand's, so neighbours are "
            "averaged. If its stamps mark the middle or the end of a step, set `stamp`."
        )
        fine = fine if wanted // fine <= 60 else math.gcd(own, wanted)
    if own != wanted:
        log.notes.append(
            f"{series.origin}: {'averaged' if own < wanted else 'repeated'} from {own / 60:g} to "
            f"{wanted / 60:g} minutes."
        )
    instants = (
        horizon.starts[:, None] + np.arange(0, wanted, fine).astype("timedelta64[s]")
    ).ravel()
    slots = _slots(series, instants, any_year, log)
    if (leap := absent_leap_days(series)[slots]).any():
        slots[leap] -= _DAY // series.step
        log.notes.append(f"{series.origin}: it has no 29 February, so 28 February stands in.")
    needed = np.zeros(len(series.values), dtype=bool)
    needed[slots] = True
    if is_demand:
        series = _screen_demand(series, needed, repair, log)
    values = fill_gaps(series, needed, repair.max_gap_hours, log)[slots].reshape(
        len(horizon.starts), -1
    )
    return np.asarray(values.mean(axis=1))


def _slots(series: Series, instants: Times, any_year: bool, log: Log) -> Index:
    def inside(found: Index) -> Mask:
        return (found >= 0) & (found < len(series.values))

    slots: Index = (instants - series.start) // series.step
    if not series.typical and inside(slots).all():
        return slots
    covered = f"{series.when(series.start)} to {series.when(series.start + len(series.values) * series.step)}"
    if series.typical or any_year:
        # A year that the series has is used as it is, and for the rest its whole years take turns.
        # Neighbours fill in where a year is cut short.
        months, into = _into_month(instants + series.shift)
        years, counts = np.unique(
            _into_month(series.times + series.shift)[0] // 12, return_counts=True
        )
        years = years[counts > 0.9 * counts.max()]
        year = years[
            (months // 12 - months[min(len(months) - 1, len(months) // 200)] // 12) % len(years)
        ]
        year = np.where(np.isin(months // 12, years), months // 12, year)
        slots = np.full(len(instants), -1)
        for other in (0, -1, 1):
            if (open_ := ~inside(slots)).any():
                month, table = (
                    (year + other) * 12 + months % 12,
                    np.arange((years[0] - 1) * 12, (years[-1] + 2) * 12 + 1),
                )
                firsts = table.astype("datetime64[M]").astype("datetime64[s]")
                times = firsts[month - table[0]] + into
                times = np.where(
                    times >= firsts[month - table[0] + 1], times - _DAY, times
                )  # 29 February
                slots[open_] = ((times - series.shift - series.start) // series.step)[open_]
        used = year[np.unique(months // 12, return_index=True)[1]] + 1970
        origin = (
            "a typical year"
            if series.typical
            else f"the data for {', '.join(map(str, used))}, in turn,"
        )
        log.notes.append(f"{series.origin}: {origin} is laid on the demand's dates.")
    if not inside(slots).all():
        raise InputError(
            f"{series.label}: it covers {covered}, but the horizon needs {series.when(instants[~inside(slots)][0])}. "
            "Add the missing times, narrow `horizon`, or set `align: calendar` to use a whole other year."
        )
    return slots
