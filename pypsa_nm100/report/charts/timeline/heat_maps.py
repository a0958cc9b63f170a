"""Figures with days across and hours up."""

from __future__ import annotations

from typing import Any

import numpy as np

from pypsa_nm100.model.arrays import Array
from pypsa_nm100.report.charts.chart import Chart
from pypsa_nm100.report.charts.plot import BLUE_TO_RED, GREEN, WARM, Trace
from pypsa_nm100.report.charts.timeline.lines import _DAY, _HOUR, _MOST_DAYS, storage_lines
from pypsa_nm100.report.outline.outline import Outline


def by_hour(
    outline: Outline, title: str, unit: str, values: Array, scale: tuple[str, ...], **more: Any
) -> Chart:
    """Days across and hours up. Over decades, a column is the mean of several days."""
    days = outline.time.astype("datetime64[D]")
    number = (days - days[0]).astype(int)
    group, tall = number[-1] // _MOST_DAYS + 1, max(outline.step, _HOUR)
    shape = int(-(-_DAY // tall)), number[-1] // group + 1
    cells = np.ravel_multi_index(((outline.time - days) // tall, number // group), shape)
    sums, counts = (np.bincount(cells, weights, shape[0] * shape[1]) for weights in (values, None))
    grid = (sums / np.where(counts, counts, np.nan)).reshape(shape)
    low, high = more.pop("limits", None) or (min(0.0, np.nanmin(grid)), np.nanmax(grid))
    x = days[0] + ((np.arange(shape[1]) + 0.5) * group * _DAY).astype("timedelta64[s]")
    y = (np.arange(shape[0]) + 0.5) * (tall / _HOUR)
    trace = Trace(
        unit,
        x,
        y,
        scale,
        "heat",
        values=grid,
        limits=(float(low), float(high if high > low else low + 1)),
    )
    return Chart(
        title + f" (means of {group} days)" * int(group > 1), "", "Hour of the day", [trace], **more
    )


def state_of_energy(outline: Outline) -> Chart | None:
    if outline.role("storage").empty:
        return None
    if not outline.long:
        return storage_lines(outline, state=True)
    title = "State of energy" + ", with the dearest spells marked" * bool(outline.spells)
    return by_hour(
        outline,
        title,
        "MWh",
        outline.soe_mwh,
        GREEN,
        bands=[outline.span(s) for s in outline.spells[:3]],
    )


def storage_flow(outline: Outline) -> Chart | None:
    if outline.role("storage").empty:
        return None
    if not outline.long:
        return storage_lines(outline, state=False)
    most = float(np.abs(outline.storage_mw).max())
    return by_hour(
        outline,
        "Discharge (+) and charge (-)",
        "MW",
        outline.storage_mw,
        BLUE_TO_RED,
        limits=(-most, most),
    )


def curtailment(outline: Outline) -> Chart | None:
    shown = outline.long and outline.curtailed_mw.max() > outline.noise_mw
    return by_hour(outline, "Curtailment", "MW", outline.curtailed_mw, WARM) if shown else None


def plants_output(outline: Outline) -> Chart | None:
    return (
        by_hour(outline, "Plants' output", "MW", outline.plants_mw, WARM)
        if outline.long and outline.plants_mw.any()
        else None
    )
