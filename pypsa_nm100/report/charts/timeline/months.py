"""Energy and emissions by month."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pypsa_nm100.palette import COLOURS
from pypsa_nm100.report.charts.chart import Chart
from pypsa_nm100.report.charts.plot import Trace
from pypsa_nm100.report.charts.timeline.layers import _layers
from pypsa_nm100.report.charts.timeline.lines import _DAY, _MOST_MONTHS, every_step
from pypsa_nm100.report.formats import label
from pypsa_nm100.report.outline.outline import Outline

_EMITTERS = ("#6B4A2B", "#D9A441", "#8C2D2D", "#E8B89B", "#3B3B3B", "#B5793A", "#C96A5B")


def _periods(outline: Outline) -> tuple[list[str], Any, str]:
    """The months, or of very many the years, with each step's place among them."""
    if not outline.dated:
        return ["The horizon"], np.zeros(len(outline.time), dtype=int), "source"
    periods, at = np.unique(outline.time.astype("datetime64[M]"), return_inverse=True)
    if len(periods) > _MOST_MONTHS:
        periods, at = np.unique(outline.time.astype("datetime64[Y]"), return_inverse=True)
        return [str(year) for year in periods], at, "year"
    return list(pd.DatetimeIndex(periods).strftime("%b %Y")), at, "month"


def horizon(outline: Outline) -> Chart | None:
    if not outline.long:
        return every_step(outline) if outline.demand_mw.any() else None
    names, at, period = _periods(outline)
    unit, size = ("GWh", 1e3) if outline.demand_mw.mean() > 10 else ("MWh", 1.0)
    traces = [
        Trace(
            label(kind),
            names,
            np.bincount(at, mw * outline.hours) / size,
            colour,
            "bar",
            faint=faint,
        )
        for kind, mw, colour, faint in _layers(outline)
        if np.abs(mw).max() > outline.noise_mw
    ]
    traces.append(
        Trace(
            "Demand",
            names,
            np.bincount(at, outline.demand_mw * outline.hours) / size,
            COLOURS["demand"],
        )
    )
    return Chart(f"Energy by {period} and source", "", f"Energy ({unit})", traces, stacked=True)


def emissions(outline: Outline) -> Chart | None:
    emitters = [
        (name, tonnes) for name, tonnes in outline.co2_t.items() if abs(tonnes.sum()) > 1e-9
    ]
    ranked = sorted(emitters, key=lambda pair: -abs(pair[1].sum()))
    if not ranked:
        return None
    if not outline.dated or outline.time[-1] - outline.time[0] < 32 * _DAY:
        shown = ranked[:15] + [(f"{len(ranked) - 15} others", sum(t for _, t in ranked[15:]))] * (
            len(ranked) > 15
        )
        bars = Trace(
            "", [name for name, _ in shown], [np.sum(t) for _, t in shown], COLOURS["other"], "bar"
        )
        return Chart("Emissions by plant", "", "CO2 (t)", [bars])
    names, at, period = _periods(outline)
    rest = ranked[len(_EMITTERS) :]
    layers = [(name, t, colour) for (name, t), colour in zip(ranked, _EMITTERS, strict=False)]
    layers += [(f"{len(rest)} others", np.sum([t for _, t in rest], axis=0), "#9AA5B1")] * bool(
        rest
    )
    traces = [Trace(name, names, np.bincount(at, t), colour, "bar") for name, t, colour in layers]
    return Chart(f"Emissions by plant and {period}", "", "CO2 (t)", traces, stacked=True)
