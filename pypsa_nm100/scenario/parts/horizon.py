"""The steps to model: those of the demand, narrowed by the scenario's `horizon`."""

from __future__ import annotations

import datetime

import numpy as np

from pypsa_nm100 import limits
from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.times import zones
from pypsa_nm100.inputs.timeseries.align import Horizon
from pypsa_nm100.inputs.timeseries.calendar import absent_leap_days, on_leap_day
from pypsa_nm100.inputs.timeseries.series import Series
from pypsa_nm100.model.spells import stamp
from pypsa_nm100.scenario.schema.root import HorizonSpec
from pypsa_nm100.scenario.sources import Sources


def horizon_of(sources: Sources) -> Horizon:
    """Read the scenario's first demand, and make the horizon from it."""
    source = sources.scenario.first_demand
    assert source is not None  # the schema's checks see to that
    key = ("horizon", source.model_dump_json(exclude={"scale"}))
    return sources.remembered(key, lambda: _narrowed(sources, sources.column(source, power=True)))


def times_needed(sources: Sources) -> tuple[datetime.datetime, datetime.datetime] | None:
    """Give the horizon's start and end on its own clock, or None if they cannot be known yet."""
    spec = sources.scenario.horizon
    if spec.start is not None and spec.end is not None:
        start, end = _local_instant(spec.start, None), _local_end(spec.end, None)
    else:
        try:
            horizon = horizon_of(sources)
        except InputError:  # the demand may be yet to come
            return None
        start, end = horizon.local[0], horizon.local[-1] + horizon.step
    return start.astype(datetime.datetime), end.astype(datetime.datetime)


def _narrowed(sources: Sources, demand: Series) -> Horizon:
    """Choose the steps on the scenario's clock, and return them in UTC."""
    spec, offset_hours = sources.scenario.horizon, sources.clock_offset_hours(demand)
    to_local = zones.hours(offset_hours or 0.0)
    step = demand.step if spec.step_minutes is None else np.timedelta64(60 * spec.step_minutes, "s")
    start, end = _start_and_end(spec, demand, offset_hours)
    count = int((end - start) // step)
    if count > limits.STEPS:
        raise InputError(
            f"horizon: {count:,} steps are more than the limit of {limits.STEPS:,}. Shorten it."
        )

    local = start + step * np.arange(max(0, count))
    if spec.years:
        years = local.astype("datetime64[Y]").astype(int) + 1970
        local = local[np.isin(years, spec.years)]
    absent_steps = np.flatnonzero(absent_leap_days(demand))
    if len(local) and spec.drop_leap_days:
        local = local[~on_leap_day(local)]
    elif len(absent_steps):
        local = local[~np.isin(demand.steps_at(local - to_local), absent_steps)]
        sources.log.notes.append(f"{demand.label}: it has no 29 February, so the horizon has none.")
    if spec.hours is not None:
        local = local[: int(spec.hours * zones.HOUR / step)]
    if len(local) < 2:
        raise InputError(
            f"horizon: from {stamp(start)} to {stamp(end)} it keeps fewer than two steps. Widen it."
        )
    return Horizon(local - to_local, step, offset_hours)


def _start_and_end(
    spec: HorizonSpec, demand: Series, offset_hours: float | None
) -> tuple[np.datetime64, np.datetime64]:
    to_local = zones.hours(offset_hours or 0.0)
    start, end = demand.start + to_local, demand.end + to_local
    if spec.years:
        start = np.datetime64(str(min(spec.years)), "s")
        end = np.datetime64(str(max(spec.years) + 1), "s")
    if spec.start is not None:
        start = _local_instant(spec.start, offset_hours)
    if spec.end is not None:
        end = _local_end(spec.end, offset_hours)
    return start, end


def _local_end(when: datetime.date, offset_hours: float | None) -> np.datetime64:
    """Give the instant at which to stop. A date is the last day, and is kept whole."""
    end = _local_instant(when, offset_hours)
    return end if isinstance(when, datetime.datetime) else end + zones.DAY


def _local_instant(when: datetime.date, offset_hours: float | None) -> np.datetime64:
    if isinstance(when, datetime.datetime) and when.tzinfo:
        when = when.astimezone(zones.parse_zone(offset_hours or 0)).replace(tzinfo=None)
    return np.datetime64(when, "s")
