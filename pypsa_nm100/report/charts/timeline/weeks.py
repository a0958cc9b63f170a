"""The dispatch of a few days, stacked by source."""

from __future__ import annotations

from typing import Any

import numpy as np

from pypsa_nm100.model.spells import stamp
from pypsa_nm100.palette import COLOURS
from pypsa_nm100.report.charts.chart import Chart
from pypsa_nm100.report.charts.plot import Trace
from pypsa_nm100.report.charts.timeline.layers import _layers
from pypsa_nm100.report.charts.timeline.lines import _DAY
from pypsa_nm100.report.formats import label
from pypsa_nm100.report.outline.outline import Outline


def balance(outline: Outline, steps: slice, title: str, bands: list[Any] | None = None) -> Chart:
    # Each step is drawn to its end, so the last one shows too.
    times = np.append(outline.time[steps], outline.span(steps)[1])
    traces = [
        Trace(label(kind), times, np.append(mw[steps], mw[steps][-1]), colour, "area", faint=faint)
        for kind, mw, colour, faint in _layers(outline)
        if np.abs(mw[steps]).max() > outline.noise_mw
    ]
    traces.append(
        Trace("Demand", times[:-1] + outline.step / 2, outline.demand_mw[steps], COLOURS["demand"])
    )
    return Chart(title, outline.time_label, "Power (MW)", traces, bands=bands or [])


def week(season: str, outline: Outline) -> Chart | None:
    """The paper's weeks, from 1 January and from 19 June. A short horizon is shown whole, once."""
    length, time = int(7 * _DAY // outline.step) if outline.dated else 168, outline.time
    if len(time) <= max(2 * length, 336):
        return balance(outline, slice(0, None), "Dispatch") if season == "winter" else None
    southern = np.nansum([*outline.assets.latitude, *outline.buses.latitude]) < 0
    starts = {}
    for each in ("winter", "summer") if outline.dated and length > 1 else ():
        for year in np.unique(time.astype("datetime64[Y]"))[::-1]:
            start = np.datetime64(
                f"{year}-{'01-01' if (each == 'winter') != southern else '06-19'}"
            )
            if (first := int(time.searchsorted(start))) + length <= len(time) and time[
                first
            ] - start < 45 * _DAY:
                starts[each] = first
    if season in starts:
        return balance(outline, slice(starts[season], starts[season] + length), f"A {season} week")
    return (
        None
        if starts or season == "summer"
        else balance(outline, slice(0, max(length, 168)), "The first steps")
    )


def binding_spell(outline: Outline, rank: int = 0) -> Chart | None:
    if len(outline.spells) <= rank:
        return None
    steps, day = outline.spells[rank], int(_DAY // outline.step)
    first = max(0, steps.start - day, steps.stop - 30 * day)
    title = "Binding spell: {} to {}".format(*map(stamp, outline.span(steps)))
    return balance(
        outline,
        slice(first, steps.stop + day),
        title,
        [outline.span(slice(max(first, steps.start), steps.stop))],
    )
