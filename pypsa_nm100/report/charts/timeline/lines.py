"""Lines through every step."""

from __future__ import annotations

from typing import Any

import numpy as np

from pypsa_nm100.model.arrays import Array
from pypsa_nm100.palette import COLOURS
from pypsa_nm100.report.charts.chart import Chart
from pypsa_nm100.report.charts.plot import Trace
from pypsa_nm100.report.formats import label
from pypsa_nm100.report.outline.outline import Outline

_MOST_POINTS, _MOST_DAYS, _MOST_MONTHS = 50_000, 1_500, 72
_DAY, _HOUR = np.timedelta64(86400, "s"), np.timedelta64(3600, "s")


def over_time(time: Any, step: Any, values: Array) -> tuple[Any, Array]:
    """On an unbroken grid, if the steps lie on one. A long series keeps the lowest and highest of each stretch."""
    slots, rest = np.divmod(time - time[0], step)
    regular = not (rest.any() or (np.diff(slots) < 1).any() or slots[-1] > 2 * len(slots))
    slots = slots if regular else np.arange(len(values))
    group = -(-2 * (slots[-1] + 1) // _MOST_POINTS) if slots[-1] >= _MOST_POINTS else 1
    grid = np.full(-(-(slots[-1] + 1) // group) * group, np.nan)
    grid[slots] = values
    at = np.arange(0, len(grid), group / 2 if group > 1 else 1)
    if group > 1:
        stretches = grid.reshape(-1, group)
        grid = np.column_stack(
            [np.fmin.reduce(stretches, axis=1), np.fmax.reduce(stretches, axis=1)]
        ).ravel()
    return (
        time[0] + at * step if regular else time[at.astype(int).clip(max=len(values) - 1)]
    ), grid


def _line(outline: Outline, name: str, values: Array, colour: str) -> Trace:
    kind: Any = "line" if len(values) > 1 else "points"
    return Trace(
        name,
        *over_time(outline.time, outline.step, values),
        colour,
        kind,
        width=0.8 if outline.long else 1.5,
    )


def every_step(outline: Outline) -> Chart:
    series = [
        ("curtailed", outline.curtailed_mw),
        *outline.available_mw.items(),
        ("plants", outline.plants_mw),
    ]
    series += [
        (kind, outline.supply_mw[kind])
        for kind in ("import", "backup")
        if kind in outline.supply_mw
    ]
    colours = COLOURS | {"plants": COLOURS["other"]} | outline.colours
    traces = [
        _line(outline, label(kind), mw, colours[kind])
        for kind, mw in [*series, ("demand", outline.demand_mw)]
        if mw.any()
    ]
    return Chart(
        "The whole horizon, generation before curtailment", outline.time_label, "Power (MW)", traces
    )


def storage_lines(outline: Outline, state: bool) -> Chart:
    if not state:
        trace = _line(outline, "Discharge less charge", outline.storage_mw, COLOURS["storage"])
        return Chart("Discharge (+) and charge (-)", outline.time_label, "Power (MW)", [trace])
    times, mwh = over_time(outline.time, outline.step, outline.soe_mwh)
    trace = Trace(
        "All storage",
        times + outline.step,
        mwh,
        COLOURS["storage"],
        "line" if len(mwh) > 1 else "points",
        0.8,
    )
    title = "State of energy" + ", with the binding spells shaded" * bool(outline.spells)
    bands = [outline.span(steps) for steps in outline.spells[:20]]
    return Chart(title, outline.time_label, "Stored energy (MWh)", [trace], bands=bands)
