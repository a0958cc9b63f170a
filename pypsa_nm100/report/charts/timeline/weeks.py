"""The dispatch of a few days, stacked by source."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pypsa_nm100.model.spells import stamp
from pypsa_nm100.palette import COLOURS
from pypsa_nm100.report.charts.chart import Chart
from pypsa_nm100.report.charts.plot import Trace
from pypsa_nm100.report.charts.timeline.layers import layers
from pypsa_nm100.report.outline.outline import DAY, Outline

# The paper's two weeks start on these days. South of the equator, the seasons swap.
_FIRST_DAYS_NORTH = {"winter": "01-01", "summer": "06-19"}
_FIRST_DAYS_SOUTH = {"winter": "06-19", "summer": "01-01"}
# A week that starts later than this after its day is in another season.
_LATEST_START = 45 * DAY
_HOURS_A_WEEK = 168
# Of a longer spell, only the end is drawn, which is when the stores run out.
_MOST_SPELL_DAYS = 30


def week(season: str, outline: Outline) -> Chart | None:
    """Draw a winter or a summer week.

    A horizon that is short, or has neither week, gets one figure in the place of winter's.
    """
    length = int(7 * DAY // outline.step) if outline.is_dated else _HOURS_A_WEEK
    fallback_length = max(length, _HOURS_A_WEEK)
    if len(outline.time) <= 2 * fallback_length:
        return _stacked(outline, slice(0, None), "Dispatch") if season == "winter" else None
    starts = _week_starts(outline, length) if outline.is_dated and length > 1 else {}
    if season in starts:
        first = starts[season]
        return _stacked(outline, slice(first, first + length), f"A {season} week")
    if season == "winter" and not starts:
        return _stacked(outline, slice(0, fallback_length), "The first steps")
    return None


def binding_spell(outline: Outline, rank: int = 0) -> Chart | None:
    """Draw a binding spell, with a day on either side. The dearest has the `rank` 0."""
    if len(outline.spells) <= rank:
        return None
    spell = outline.spells[rank]
    steps_a_day = int(DAY // outline.step)
    first = max(0, spell.start - steps_a_day, spell.stop - _MOST_SPELL_DAYS * steps_a_day)
    start, end = outline.span(spell)
    title = f"Binding spell: {stamp(start)} to {stamp(end)}"
    chart = _stacked(outline, slice(first, spell.stop + steps_a_day), title)
    shaded = slice(max(first, spell.start), spell.stop)
    return replace(chart, bands=[outline.span(shaded)])


def _week_starts(outline: Outline, length: int) -> dict[str, int]:
    """Find the first step of each season's week, in the first year that has all of it."""
    time = outline.time
    is_southern = np.nansum([*outline.assets.latitude, *outline.buses.latitude]) < 0
    first_days = _FIRST_DAYS_SOUTH if is_southern else _FIRST_DAYS_NORTH
    starts = {}
    for season, month_and_day in first_days.items():
        for year in np.unique(time.astype("datetime64[Y]")):
            wanted = np.datetime64(f"{year}-{month_and_day}")
            first = int(time.searchsorted(wanted))
            if first + length <= len(time) and time[first] - wanted < _LATEST_START:
                starts[season] = first
                break
    return starts


def _stacked(outline: Outline, steps: slice, title: str) -> Chart:
    starts = outline.time[steps]
    # An area runs from one point to the next, so the last step needs a point at its end.
    edges = np.append(starts, starts[-1] + outline.step)
    traces = []
    for name, power_mw, colour, faint in layers(outline, steps):
        at_edges_mw = np.append(power_mw, power_mw[-1])
        traces.append(Trace(name, edges, at_edges_mw, colour, "area", faint=faint))
    middles = starts + outline.step / 2
    traces.append(Trace("Demand", middles, outline.demand_mw[steps], COLOURS["demand"]))
    return Chart(title, outline.time_label, "Power (MW)", traces)
