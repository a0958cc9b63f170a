"""The same date in another year, and the leap days that get in the way."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pypsa_nm100.inputs.times.zones import DAY
from pypsa_nm100.inputs.timeseries.series import Series
from pypsa_nm100.model.arrays import Durations, Index, Mask, Times

# A year counts as whole if it has more than this share of the steps of the series' fullest year.
_WHOLE_YEAR_SHARE = 0.9
# A horizon's year is read this far in, past the hours that another zone puts in the year before.
_SHARE_SKIPPED_AT_START = 1 / 200


class _Dates(NamedTuple):
    """Times, as the year, the month of that year from 0, and the time since that month began."""

    year: Index
    month: Index
    into_month: Durations


class SameDates(NamedTuple):
    """The series' step for each instant, and the series' year that serves each year asked for."""

    steps: Index
    years_used: list[int]


def _dates_of(times: Times) -> _Dates:
    # NumPy finds a month slowly, so it is found once for each day and then looked up.
    days = times.astype(np.int64) // 86400
    all_days = np.arange(days.min(), days.max() + 1).astype("datetime64[D]")
    month_of_day = all_days.astype("datetime64[M]")
    years_since_1970, months = np.divmod(month_of_day.astype(np.int64), 12)
    day = days - days.min()
    into_month = times - month_of_day.astype("datetime64[s]")[day]
    return _Dates(years_since_1970[day] + 1970, months[day], into_month)


def _times_of(dates: _Dates) -> Times:
    """Put dates together again. In a year that has no 29 February, it becomes the 28th."""
    months = (dates.year - 1970) * 12 + dates.month
    all_months = np.arange(months.min(), months.max() + 2).astype("datetime64[M]")
    month_starts, month = all_months.astype("datetime64[s]"), months - months.min()
    times = month_starts[month] + dates.into_month
    return np.asarray(np.where(times < month_starts[month + 1], times, times - DAY))


def on_leap_day(times: Times) -> Mask:
    """Mark the times on 29 February."""
    dates = _dates_of(times)
    return np.asarray((dates.month == 1) & (dates.into_month >= 28 * DAY))


def absent_leap_days(series: Series) -> Mask:
    """Mark the steps of a 29 February that the series leaves out whole, as many publishers do."""
    absent = np.isnan(series.values)
    if absent.any():
        # The day that was left out may be the local one, or that of UTC.
        for times in (series.times + series.shift, series.times):
            leap = on_leap_day(times)
            if leap.any() and absent[leap].all():
                return leap
    return np.zeros(len(absent), dtype=bool)


def on_same_dates(series: Series, instants: Times) -> SameDates:
    """Find, for each instant, the step with the same date and hour in a year that the series has.

    A year that the series has whole is used as it is. For the rest, its whole years take turns.
    A step that is found nowhere lies outside the series.
    """
    wanted = _dates_of(instants + series.shift)
    own_years, counts = np.unique(_dates_of(series.times + series.shift).year, return_counts=True)
    whole_years = own_years[counts > _WHOLE_YEAR_SHARE * counts.max()]
    first_year = wanted.year[int(len(instants) * _SHARE_SKIPPED_AT_START)]
    in_turn = whole_years[(wanted.year - first_year) % len(whole_years)]
    serving_year = np.where(np.isin(wanted.year, whole_years), wanted.year, in_turn)

    # Where that year is cut short, the year before or after fills in.
    steps = np.full(len(instants), -1)
    for years_later in (0, -1, 1):
        unfound = ~series.has_steps(steps)
        if unfound.any():
            local = _times_of(wanted._replace(year=serving_year + years_later))
            steps[unfound] = series.steps_at(local - series.shift)[unfound]
    _, first_of_each_year = np.unique(wanted.year, return_index=True)
    return SameDates(steps, serving_year[first_of_each_year].tolist())
