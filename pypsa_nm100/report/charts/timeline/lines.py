"""Lines through every step."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pypsa_nm100.model.arrays import Array
from pypsa_nm100.palette import COLOURS
from pypsa_nm100.report.charts.chart import Chart
from pypsa_nm100.report.charts.plot import Trace
from pypsa_nm100.report.formats import label
from pypsa_nm100.report.outline.outline import Outline

# With more points in a line, a browser is slow to zoom.
_MOST_POINTS = 50_000
# More bands than this would cover the line.
_MOST_SPELLS = 20
_THIN = 0.8
_USUAL_WIDTH = 1.5


def over_time(time: Any, step: Any, values: Array) -> tuple[Any, Array]:
    """Return the times and values to draw for a series whose usual distance is `step`.

    A missing step becomes NaN, which breaks the line. A very long series is cut into stretches,
    and keeps only the lowest and the highest value of each.
    """
    places, remainders = np.divmod(time - time[0], step)
    is_rising = (np.diff(places) >= 1).all()
    is_mostly_filled = places[-1] <= 2 * len(places)
    is_regular = is_rising and is_mostly_filled and not remainders.any()
    if is_regular:
        filled = np.full(places[-1] + 1, np.nan)
        filled[places] = values
        drawn_at, drawn = _thinned(filled)
        return time[0] + drawn_at * step, drawn
    drawn_at, drawn = _thinned(np.asarray(values, dtype=float))
    return time[drawn_at.astype(int).clip(max=len(time) - 1)], drawn


def _thinned(values: Array) -> tuple[Any, Array]:
    """Return the places in the series at which to draw, and the values to draw there."""
    if len(values) <= _MOST_POINTS:
        return np.arange(len(values)), values
    length = math.ceil(2 * len(values) / _MOST_POINTS)
    padded = np.pad(values, (0, -len(values) % length), constant_values=np.nan)
    stretches = padded.reshape(-1, length)
    # fmin and fmax pass over NaN, and do not warn of a stretch that has nothing else.
    lowest, highest = np.fmin.reduce(stretches, axis=1), np.fmax.reduce(stretches, axis=1)
    return np.arange(0, len(padded), length / 2), np.column_stack([lowest, highest]).ravel()


def line(outline: Outline, name: str, values: Array, colour: str) -> Trace:
    """Make the trace of a series. That of a single step is a point."""
    times, drawn = over_time(outline.time, outline.step, values)
    width = _THIN if outline.is_long else _USUAL_WIDTH
    return Trace(
        name, times, drawn, colour, "line" if len(values) > 1 else "line_and_markers", width
    )


def every_step(outline: Outline) -> Chart:
    """Draw the demand, and what each source could give."""
    series = [("curtailed", outline.curtailed_mw)]
    series += outline.available_mw.items()
    series.append(("plants", outline.plants_mw))
    for kind in ("import", "backup"):
        if kind in outline.supply_mw:
            series.append((kind, outline.supply_mw[kind]))
    series.append(("demand", outline.demand_mw))
    colours = COLOURS | {"plants": COLOURS["other"]} | outline.colours
    traces = [line(outline, label(kind), mw, colours[kind]) for kind, mw in series if mw.any()]
    title = "The whole horizon, generation before curtailment"
    return Chart(title, outline.time_label, "Power (MW)", traces)


def storage_flow(outline: Outline) -> Chart:
    """Draw what all stores give and take."""
    trace = line(outline, "Discharge less charge", outline.storage_mw, COLOURS["storage"])
    return Chart("Discharge (+) and charge (-)", outline.time_label, "Power (MW)", [trace])


def state_of_energy(outline: Outline) -> Chart:
    """Draw what all stores hold, with the binding spells shaded."""
    starts, soe_mwh = over_time(outline.time, outline.step, outline.soe_mwh)
    trace = Trace(
        "All storage",
        starts + outline.step,  # a state is that at the end of its step
        soe_mwh,
        COLOURS["storage"],
        "line" if len(soe_mwh) > 1 else "line_and_markers",
        width=_THIN,
    )
    bands = [outline.span(steps) for steps in outline.spells[:_MOST_SPELLS]]
    title = "State of energy, with the binding spells shaded" if bands else "State of energy"
    return Chart(title, outline.time_label, "Stored energy (MWh)", [trace], bands=bands)
