"""The risk of one design: how much, when, where, and in how large events."""

from __future__ import annotations

import calendar
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pypsa_nm100.engines.runtime.machine import Machine
from pypsa_nm100.engines.runtime.options import progress
from pypsa_nm100.engines.simulation import counts
from pypsa_nm100.engines.simulation.fleet import Fleet
from pypsa_nm100.engines.simulation.simulator import Simulator, load
from pypsa_nm100.model.components import Sizes
from pypsa_nm100.model.system import System
from pypsa_nm100.studies.adequacy import credit, worst
from pypsa_nm100.studies.adequacy.moments import (
    MEASURES,
    Moments,
    chance_of_loss_at_most,
    per_year,
    reliability,
)
from pypsa_nm100.studies.adequacy.tally import HOURS_A_DAY, LEVELS, Tally
from pypsa_nm100.studies.findings import Findings

# By default it samples until each measure's standard error is this share of it.
_SMALL_ERROR = 0.01
# It stops sooner after so many samples, or about so many seconds of work on one core.
_MOST_SAMPLES = 1_000_000
_MOST_SECONDS = 30.0
_LEAST_SAMPLES = 100
_FIRST_SAMPLES = 1_000
# An error that is judged from few samples may be far off, so their number grows by this at most.
_MOST_GROWTH = 10
# It grows by a little more than seems needed, to spare a further round.
_MARGIN = 1.1
_UNITS = {
    "loss_hours_per_year": "hours a year",
    "loss_days_per_year": "days a year",
    "loss_events_per_year": "events a year",
    "unserved_mwh_per_year": "MWh a year",
    "unserved_fraction": "of the demand",
}


def assess(
    system: System,
    sizes: Sizes,
    samples: int | None,
    seed: int,
    credited: Sequence[str],
    machine: Machine,
) -> Findings:
    """Simulate a design, and find the capacity credit of the items that are named."""
    items = [credit.item_named(system, name) for name in dict.fromkeys(credited)]
    load()
    simulator = Simulator(Fleet(system), sizes, seed, machine)
    tally = Tally(simulator)
    _sample(tally, simulator, samples)

    figures = reliability(system, tally.totals)
    summary: dict[str, Any] = {
        "samples": tally.samples,
        "seed": seed,
        "reliability": figures,
        "samples_with_loss": tally.losing_samples,
        "horizon_hours": system.hours,
        "units_that_can_fail": len(simulator.units),
    }
    if not tally.losing_samples and not simulator.is_certain:
        summary["chance_of_loss_upper_bound"] = chance_of_loss_at_most(tally.samples)
    tables = _breakdowns(system, tally)
    if tally.worst:
        summary["worst_event"], of_worst = worst.replayed(simulator, tally.worst)
        tables |= of_worst
    if items:
        found = {
            item.name: credit.credit(simulator, item, tally.samples, seed, machine)
            for item in items
        }
        summary["credits"] = found
        tables["credits"] = pd.DataFrame([{"name": name} | each for name, each in found.items()])
    rows = [{"measure": name, **each, "unit": _UNITS[name]} for name, each in figures.items()]
    return Findings(pd.DataFrame(rows), summary, tables)


def _sample(tally: Tally, simulator: Simulator, samples: int | None) -> None:
    """Run so many samples, or with None, until the errors are small."""
    if samples is not None or simulator.is_certain:
        _run_until(tally, samples or 1)
        return
    affordable = int(_MOST_SECONDS / simulator.seconds_each)
    most = max(_LEAST_SAMPLES, min(affordable, _MOST_SAMPLES))
    wanted = min(_FIRST_SAMPLES, most)
    while wanted > tally.samples:
        _run_until(tally, wanted)
        error = max(map(tally.totals.relative_error, range(counts.MEASURES)))
        if error > _SMALL_ERROR:
            growth = min(_MARGIN * (error / _SMALL_ERROR) ** 2, _MOST_GROWTH)
            wanted = min(math.ceil(growth * tally.samples), most)


def _run_until(tally: Tally, samples: int) -> None:
    for _ in tally.run_until(samples):
        error = tally.totals.relative_error(counts.MWH)
        state = (
            f"unserved energy is known to {error:.1%}" if math.isfinite(error) else "no loss yet"
        )
        progress.info("Simulated %s of %s samples; %s", f"{tally.samples:,}", f"{samples:,}", state)


def _breakdowns(system: System, tally: Tally) -> dict[str, pd.DataFrame]:
    """Make the tables. Those by month and by hour add up to the risk of a year."""
    factor, months = per_year(system), list(calendar.month_abbr)[1:]
    month_hours = {
        "month": np.repeat(months, HOURS_A_DAY),
        "hour": list(range(HOURS_A_DAY)) * len(months),
    }
    hours_in_year = np.unique(system.years, return_counts=True)[1] * system.step_hours
    tables = {
        "by_month": _table({"month": months}, tally.moments("month"), factor),
        "by_hour": _table({"hour": range(HOURS_A_DAY)}, tally.moments("hour"), factor),
        "by_month_and_hour": _table(month_hours, tally.moments("month and hour"), factor),
        "by_year": _table(
            {"year": tally.years, "horizon_hours": hours_in_year}, tally.moments("year")
        ),
        "event_lengths": _tail("hours", tally, factor),
        "event_sizes": _tail("mwh", tally, factor),
    }
    if len(system.buses) > 1:
        names = [bus.name for bus in system.buses]
        tables["by_bus"] = _table({"bus": names}, tally.moments("bus"), factor)
    return tables


def _table(labels: dict[str, Any], moments: Moments, per_year: float | None = None) -> pd.DataFrame:
    """Give each measure and its error: in each group as it is, or `per_year`."""
    columns = dict(labels)
    for measure, name in enumerate(MEASURES):
        name, factor = (name, 1.0) if per_year is None else (f"{name}_per_year", per_year)
        columns[name] = factor * moments.mean[:, measure]
        columns[f"{name}_error"] = factor * moments.error[:, measure]
    return pd.DataFrame(columns)


def _tail(unit: str, tally: Tally, per_year: float) -> pd.DataFrame:
    """Tabulate how often events reach each level, from the highest that all of them reach."""
    moments = tally.moments(unit)
    mean, error = per_year * moments.mean, per_year * moments.error
    table = pd.DataFrame(
        {f"at_least_{unit}": LEVELS[unit], "events_per_year": mean, "events_per_year_error": error}
    )
    reached_by_all = np.count_nonzero(mean == mean[0])
    shown = table[reached_by_all - 1 :]
    return shown[shown.events_per_year > 0].reset_index(drop=True)
