"""Figures with days across and hours up. For a short horizon, some fall back on a line."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pypsa_nm100.model.arrays import Array
from pypsa_nm100.report.charts.chart import Chart
from pypsa_nm100.report.charts.plot import BLUE_TO_RED, GREEN, WARM, Trace
from pypsa_nm100.report.charts.timeline import lines
from pypsa_nm100.report.outline.outline import DAY, HOUR, Outline

# A screen has about as many pixels across.
_MOST_COLUMNS = 1_500
# More marks than this would hide the map.
_MOST_SPELLS = 3


def heat_map(
    outline: Outline,
    title: str,
    unit: str,
    values: Array,
    scale: tuple[str, ...],
    limits: tuple[float, float] | None = None,
) -> Chart:
    """Draw a series by day and hour. Over many years, a column is the mean of several days.

    The colours of the `scale` run between the `limits`, or else from zero to the highest value.
    """
    dates = outline.time.astype("datetime64[D]")
    day = (dates - dates[0]).astype(int)
    days_a_column = int(day[-1]) // _MOST_COLUMNS + 1
    row_height = max(outline.step, HOUR)
    rows, columns = math.ceil(DAY / row_height), day[-1] // days_a_column + 1

    row, column = (outline.time - dates) // row_height, day // days_a_column
    cell = np.ravel_multi_index((row, column), (rows, columns))
    sums = np.bincount(cell, weights=values, minlength=rows * columns)
    counts = np.bincount(cell, minlength=rows * columns)
    means = (sums / np.where(counts > 0, counts, np.nan)).reshape(rows, columns)

    low, high = limits or (min(0.0, np.nanmin(means)), np.nanmax(means))
    if high <= low:  # a flat series still needs a scale
        high = low + 1
    to_middles = (np.arange(columns) + 0.5) * days_a_column * DAY
    x = dates[0] + to_middles.astype("timedelta64[s]")
    y = (np.arange(rows) + 0.5) * (row_height / HOUR)
    trace = Trace(unit, x, y, scale, "heat", values=means, limits=(float(low), float(high)))
    if days_a_column > 1:
        title += f" (means of {days_a_column} days)"
    return Chart(title, "", "Hour of the day", [trace])


def state_of_energy(outline: Outline) -> Chart | None:
    """Draw what all stores hold, with the binding spells marked."""
    if outline.role("storage").empty:
        return None
    if not outline.is_long:
        return lines.state_of_energy(outline)
    bands = [outline.span(steps) for steps in outline.spells[:_MOST_SPELLS]]
    title = "State of energy, with the dearest spells marked" if bands else "State of energy"
    return replace(heat_map(outline, title, "MWh", outline.soe_mwh, GREEN), bands=bands)


def storage_flow(outline: Outline) -> Chart | None:
    """Draw what all stores give and take, with zero in the middle of the scale."""
    if outline.role("storage").empty:
        return None
    if not outline.is_long:
        return lines.storage_flow(outline)
    most_mw = float(np.abs(outline.storage_mw).max())
    title = "Discharge (+) and charge (-)"
    return heat_map(outline, title, "MW", outline.storage_mw, BLUE_TO_RED, (-most_mw, most_mw))


def curtailment(outline: Outline) -> Chart | None:
    """Draw when the weather gives more than is used, if the horizon is long."""
    if outline.is_long and outline.curtailed_mw.max() > outline.noise_mw:
        return heat_map(outline, "Curtailment", "MW", outline.curtailed_mw, WARM)
    return None


def plants_output(outline: Outline) -> Chart | None:
    """Draw when the plants run, if the horizon is long."""
    if outline.is_long and outline.plants_mw.any():
        return heat_map(outline, "Plants' output", "MW", outline.plants_mw, WARM)
    return None
