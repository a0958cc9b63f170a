"""Hold a design fixed on other weather or demand."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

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

_LEAST_YEAR_HOURS = 48  # a shorter stretch is only the edge that a time zone leaves


def least_unserved_mw(system: System, sizes: Sizes, options: Options) -> tuple[Array, str]:
    """With foresight. Prices and curtailment limits are set aside; those on emissions hold. With the status."""
    fixed = (
        system.with_sizes(sizes)
        .with_capacities(lambda _, size: replace(size, cost=0.0))
        .without_prices()
    )
    solution = solve_or_explain(
        replace(fixed, curtailment=Curtailment(), backup=Backup(np.ones(system.steps))), options
    )
    unserved_mw = solution.dispatch.unserved_mw.sum(axis=0)
    return np.where(noticeable(system, unserved_mw), unserved_mw, 0.0), solution.status


def _events(system: System, unserved_mw: Array) -> list[dict[str, Any]]:
    return [
        dict(zip(("start", "end"), map(stamp, span(system, steps)), strict=True))
        | {
            "hours": (steps.stop - steps.start) * system.step_hours,
            "unserved_mwh": float(unserved_mw[steps].sum()) * system.step_hours,
            "peak_mw": float(unserved_mw[steps].max()),
        }
        for steps in runs(unserved_mw > 0)
    ]


def _shortfall(system: System, unserved_mw: Array) -> dict[str, Any]:
    events = _events(system, unserved_mw)
    worst = max(events, key=lambda event: event["unserved_mwh"], default={})
    return {
        "unserved_mwh": float(unserved_mw.sum()) * system.step_hours,
        "unserved_hours": float(np.count_nonzero(unserved_mw)) * system.step_hours,
        "unserved_fraction": float(unserved_mw.sum() / (system.demand_mw.sum() or 1.0)),
        "events": len(events),
        "worst_event_start": worst.get("start"),
        "worst_event_hours": worst.get("hours", 0.0),
        "worst_event_mwh": worst.get("unserved_mwh", 0.0),
    }


def _findings(
    rows: list[dict[str, Any]], system: System, unserved_mw: Array, statuses: set[str]
) -> Findings:
    events = pd.DataFrame(
        _events(system, unserved_mw), columns=["start", "end", "hours", "unserved_mwh", "peak_mw"]
    )
    status = "optimal" if statuses == {"optimal"} else "feasible"
    return Findings(
        pd.DataFrame(rows), {"status": status} | _shortfall(system, unserved_mw), {"events": events}
    )


def stress(system: System, sizes: Sizes, options: Options) -> Findings:
    for lacking, keys in (
        ("design", system.capacities.keys() - sizes.keys()),
        ("scenario", sizes.keys() - system.capacities.keys()),
    ):
        if keys:
            raise InputError(
                f"The {lacking} has no {', '.join(sorted(map(str, keys)))}. "
                "Give the scenario the same sites, plants, storage and lines as the design, by name."
            )
    unserved_mw, status = least_unserved_mw(system, sizes, options)
    years = system.years
    rows = [
        {"year": int(year)} | _shortfall(system.select(years == year), unserved_mw[years == year])
        for year in np.unique(years)
    ]
    return _findings(rows, system, unserved_mw, {status})


def whole_years(system: System) -> list[int]:
    years, steps = np.unique(system.years, return_counts=True)
    return [int(year) for year in years[steps * system.step_hours >= _LEAST_YEAR_HOURS]]


def leave_one_year_out(system: System, options: Options) -> Findings:
    if len(years := whole_years(system)) < 2:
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
        rows.append(
            {"year": year}
            | _shortfall(tested, unserved_mw[held_out])
            | {"objective": design.objective / (1 - held_out.mean())}
            | size_columns(design.sizes)
        )
    return _findings(rows, system, unserved_mw, statuses)
