"""Energy and emissions by month."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pypsa_nm100.model.arrays import Array
from pypsa_nm100.palette import COLOURS
from pypsa_nm100.report.charts.chart import Chart
from pypsa_nm100.report.charts.plot import Trace
from pypsa_nm100.report.charts.timeline.layers import layers
from pypsa_nm100.report.charts.timeline.lines import every_step
from pypsa_nm100.report.outline.outline import DAY, Outline

# Beyond six years, a bar for each month is too thin.
_MOST_MONTHS = 72
# A shorter horizon has too few months to compare.
_SHORTEST_BY_MONTH = 32 * DAY
# Up to this mean demand, a month's energy reads better in MWh than in GWh.
_SMALL_DEMAND_MW = 10
# As many names fit under the bars.
_MOST_EMITTER_BARS = 15
_EMITTER_COLOURS = ("#6B4A2B", "#D9A441", "#8C2D2D", "#E8B89B", "#3B3B3B", "#B5793A", "#C96A5B")
_OTHERS_COLOUR = "#9AA5B1"
_NOISE_T = 1e-9


class _Periods(NamedTuple):
    """Months or years, as `noun` says. `of_step` is each step's place among the `names`."""

    noun: str
    names: list[str]
    of_step: Any

    def sums(self, values: Array) -> Any:
        """Add up a series in each period."""
        return np.bincount(self.of_step, weights=values)


def _periods(outline: Outline) -> _Periods:
    months, of_step = np.unique(outline.time.astype("datetime64[M]"), return_inverse=True)
    if len(months) <= _MOST_MONTHS:
        return _Periods("month", list(pd.DatetimeIndex(months).strftime("%b %Y")), of_step)
    years, of_step = np.unique(outline.time.astype("datetime64[Y]"), return_inverse=True)
    return _Periods("year", [str(year) for year in years], of_step)


def horizon(outline: Outline) -> Chart | None:
    """Draw the whole horizon: a long one as energy by month and source, a short one as lines."""
    if not outline.is_long:
        return every_step(outline) if outline.demand_mw.any() else None
    periods = _periods(outline)
    unit, mwh_per_unit = "MWh", 1.0
    if outline.demand_mw.mean() > _SMALL_DEMAND_MW:
        unit, mwh_per_unit = "GWh", 1e3
    traces = []
    for name, power_mw, colour, faint in layers(outline, slice(None)):
        energy = periods.sums(power_mw * outline.hours) / mwh_per_unit
        traces.append(Trace(name, periods.names, energy, colour, "bar", faint=faint))
    demand = periods.sums(outline.demand_mw * outline.hours) / mwh_per_unit
    traces.append(Trace("Demand", periods.names, demand, COLOURS["demand"]))
    title = f"Energy by {periods.noun} and source"
    return Chart(title, "", f"Energy ({unit})", traces, stacked=True)


def emissions(outline: Outline) -> Chart | None:
    """Draw the largest emitters' tonnes: by month, or for a short horizon in all."""
    totals_t = {name: abs(tonnes.sum()) for name, tonnes in outline.co2_t.items()}
    emitters = [name for name, total_t in totals_t.items() if total_t > _NOISE_T]
    emitters.sort(key=lambda name: -totals_t[name])
    if not emitters:
        return None
    if not outline.is_dated or outline.time[-1] - outline.time[0] < _SHORTEST_BY_MONTH:
        return _emissions_in_all(outline, emitters)
    periods = _periods(outline)
    traces = []
    for name, colour in zip(emitters, _EMITTER_COLOURS, strict=False):
        traces.append(Trace(name, periods.names, periods.sums(outline.co2_t[name]), colour, "bar"))
    if others := emitters[len(_EMITTER_COLOURS) :]:
        tonnes = periods.sums(np.sum([outline.co2_t[name] for name in others], axis=0))
        traces.append(Trace(f"{len(others)} others", periods.names, tonnes, _OTHERS_COLOUR, "bar"))
    return Chart(f"Emissions by plant and {periods.noun}", "", "CO2 (t)", traces, stacked=True)


def _emissions_in_all(outline: Outline, emitters: list[str]) -> Chart:
    names, others = emitters[:_MOST_EMITTER_BARS], emitters[_MOST_EMITTER_BARS:]
    tonnes = [outline.co2_t[name].sum() for name in names]
    if others:
        names.append(f"{len(others)} others")
        tonnes.append(sum(outline.co2_t[name].sum() for name in others))
    bars = Trace("", names, tonnes, COLOURS["other"], "bar")
    return Chart("Emissions by plant", "", "CO2 (t)", [bars])
