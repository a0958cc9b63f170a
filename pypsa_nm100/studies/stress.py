"""Hold a design fixed on other weather or demand, and see how much it leaves unserved."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pypsa_nm100.engines.driver.diagnose import solve_or_explain
from pypsa_nm100.engines.runtime.options import Options, progress
from pypsa_nm100.errors import InputError
from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.components import Backup, Curtailment, Sizes
from pypsa_nm100.model.spells import noticeable, runs, span, stamp
from pypsa_nm100.model.system import System
from pypsa_nm100.studies.findings import Findings, size_columns

# A shorter stretch of a year is only the edge that a time zone leaves.
_LEAST_YEAR_HOURS = 48


class _Event(NamedTuple):
    """A spell of unserved demand."""

    start: str
    end: str
    hours: float
    unserved_mwh: float
    peak_mw: float


def stress(system: System, sizes: Sizes, options: Options) -> Findings:
    """Find the least unserved energy in each calendar year."""
    unserved_mw, status = least_unserved_mw(system, sizes, options)
    rows, years = [], system.years
    for year in np.unique(years):
        steps = years == year
        rows.append({"year": int(year)} | _shortfall(system.select(steps), unserved_mw[steps]))
    return _findings(rows, system, unserved_mw, {status})


def leave_one_year_out(system: System, options: Options) -> Findings:
    """Size without each year in turn, and stress that design on the year left out."""
    years = whole_years(system)
    if len(years) < 2:
        raise InputError(
            "Leaving one year out needs a horizon with two or more calendar years. Lengthen it."
        )
    rows, statuses, unserved_mw = [], set(), np.zeros(system.steps)
    for year in years:
        progress.info("Sizing without %d", year)
        held_out = system.years == year
        design = solve_or_explain(system.part_of_horizon(~held_out), options)
        tested = system.select(held_out)
        unserved_mw[held_out], status = least_unserved_mw(tested, design.sizes, options)
        statuses |= {status, design.status}
        row = {"year": year} | _shortfall(tested, unserved_mw[held_out])
        row["objective"] = design.objective / (1 - held_out.mean())  # for the whole horizon
        rows.append(row | size_columns(design.sizes))
    return _findings(rows, system, unserved_mw, statuses)


def least_unserved_mw(system: System, sizes: Sizes, options: Options) -> tuple[Array, str]:
    """Return what these sizes must leave unserved in each step, with foresight, and the status.

    Prices, reserves and limits on curtailment are set aside. Limits on emissions hold.
    """
    fixed = system.with_sizes(sizes).without_prices()
    fixed = fixed.with_capacities(lambda _, size: size.at_cost(0.0))
    shedding = Backup(np.ones(system.steps))
    fixed = replace(fixed, curtailment=Curtailment(), backup=shedding, reserves=None)
    solution = solve_or_explain(fixed, options)
    unserved_mw = solution.dispatch.unserved_mw.sum(axis=0)
    return np.where(noticeable(system, unserved_mw), unserved_mw, 0.0), solution.status


def whole_years(system: System) -> list[int]:
    """List the calendar years of which the horizon has more than an edge."""
    years, steps = np.unique(system.years, return_counts=True)
    return [int(year) for year in years[steps * system.step_hours >= _LEAST_YEAR_HOURS]]


def _events(system: System, unserved_mw: Array) -> Iterator[_Event]:
    for steps in runs(unserved_mw > 0):
        start, end = span(system, steps)
        yield _Event(
            start=stamp(start),
            end=stamp(end),
            hours=(steps.stop - steps.start) * system.step_hours,
            unserved_mwh=float(unserved_mw[steps].sum()) * system.step_hours,
            peak_mw=float(unserved_mw[steps].max()),
        )


def _shortfall(system: System, unserved_mw: Array) -> dict[str, Any]:
    events = list(_events(system, unserved_mw))
    worst = max(events, key=lambda event: event.unserved_mwh, default=None)
    return {
        "unserved_mwh": float(unserved_mw.sum()) * system.step_hours,
        "unserved_hours": float(np.count_nonzero(unserved_mw)) * system.step_hours,
        "unserved_fraction": float(unserved_mw.sum() / (system.demand_mw.sum() or 1.0)),
        "events": len(events),
        "worst_event_start": worst.start if worst else None,
        "worst_event_hours": worst.hours if worst else 0.0,
        "worst_event_mwh": worst.unserved_mwh if worst else 0.0,
    }


def _findings(
    rows: list[dict[str, Any]], system: System, unserved_mw: Array, statuses: set[str]
) -> Findings:
    events = pd.DataFrame(list(_events(system, unserved_mw)), columns=list(_Event._fields))
    status = "optimal" if statuses == {"optimal"} else "feasible"
    summary = {"status": status} | _shortfall(system, unserved_mw)
    return Findings(pd.DataFrame(rows), summary, {"events": events})
