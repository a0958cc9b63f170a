"""Maps, drawn without tiles so that they need no network."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from pypsa_nm100.palette import COLOURS
from pypsa_nm100.report.charts.chart import Chart
from pypsa_nm100.report.charts.plot import BLUE_TO_RED, Trace
from pypsa_nm100.report.formats import label, show
from pypsa_nm100.report.outline.outline import Outline

_PLACE = ["longitude", "latitude"]
_GREY = "#B8B8B8"
_PURPLE = "#7A1FA2"
_SAND = "#E4D9C4"
# More names than this overlap.
_MOST_LABELS = 12
# Beyond these counts, marks are drawn smaller and lines thinner, so that they stay apart.
_MANY_MARKS = 100
_MANY_LINES = 200
# Beyond this count, each place shows only its largest mark.
_MOST_MARKS = 300
# A trace has one width, so marked lines are sorted into this many.
_WIDTH_CLASSES = 4
# If no larger share of the buses has a place of its own, the rest would make no map.
_LEAST_PLACED_SHARE = 0.2
# Near a pole, a map is stretched at most this many times.
_MOST_STRETCH = 5
# The scale of prices leaves out the extremes, and is at least this wide, as a share of its top.
_PRICE_QUANTILES = [0.02, 0.98]
_LEAST_PRICE_SPREAD = 0.01
# Longitude and latitude of New Mexico's corners, to a few kilometres.
_NEW_MEXICO = np.array(
    [
        (-109.05, 37),
        (-103, 37),
        (-103.06, 32),
        (-106.62, 32),
        (-106.53, 31.78),
        (-108.21, 31.78),
        (-108.21, 31.33),
        (-109.05, 31.33),
        (-109.05, 37),
    ]
)
# Its border is drawn if all marks are within so many degrees of its middle.
_NEW_MEXICO_MIDDLE = (-106, 34.2)
_NEAR_DEGREES = 4


class _Layout(NamedTuple):
    """Where the buses are drawn, by name. If those `places` are not real, they form a ring."""

    places: pd.DataFrame
    is_real: bool


def built(outline: Outline) -> Chart | None:
    """Draw what is added, and where. If nothing is, draw what there is."""
    layout = _layout(outline)
    assets = _placed_assets(outline, layout)
    if assets.added_mw.max() > outline.noise_mw:
        column, title = "added_mw", "What is built where"
    else:
        column, title = "capacity_mw", "Capacity by place"
    marks = assets.groupby([*_PLACE, "kind"], as_index=False).agg(
        mw=(column, "sum"), name=("name", "first"), bus=("bus", "first"), count=("name", "size")
    )
    are_few = len(marks) <= _MOST_LABELS
    if len(outline.buses) > 1:  # on one bus, a site that is not built keeps its mark
        marks = marks[marks.mw > outline.noise_mw]
    if len(marks) > _MOST_MARKS:
        marks = marks.sort_values("mw").drop_duplicates(_PLACE, keep="last")
    if marks.empty and len(layout.places) < 2:
        return None

    lines = _placed_lines(outline, layout.places)
    upgrades = lines.added_mw[lines.added_mw > outline.noise_mw]
    traces = _line_traces(lines, layout.places, "Upgraded line", upgrades, COLOURS["line"])
    traces += _mark_traces(outline, marks, are_few)
    traces += _bus_names(layout.places)
    points = pd.concat([marks[_PLACE], layout.places])
    return _chart(f"{title}, with marks sized by MW", traces, points, layout.is_real)


def prices(outline: Outline) -> Chart | None:
    """Draw the congested lines, and each bus's mean price if there are prices."""
    places, is_real = _layout(outline)
    if len(places) < 2:
        return None
    lines = _placed_lines(outline, places)
    congested_hours = lines.congested_hours[lines.congested_hours > 0]
    traces = _line_traces(lines, places, "Congested line", congested_hours, _PURPLE)
    title = "Congested lines"
    mean_prices = outline.buses.mean_price[places.index]
    if mean_prices.notna().any():
        title = "Mean prices by bus, and congested lines"
        traces.append(_price_trace(places, mean_prices))
    return _chart(title, traces + _bus_names(places), places, is_real) if traces else None


def _layout(outline: Outline) -> _Layout:
    """Put each bus at its own place, or else in the middle of its sites."""
    buses = outline.buses
    middles = outline.assets.groupby("bus")[_PLACE].mean()
    places = buses[_PLACE].fillna(middles).dropna()
    distinct = len(places.drop_duplicates())
    if len(buses) == 1 or distinct > max(1, _LEAST_PLACED_SHARE * len(buses)):
        return _Layout(places, is_real=True)
    angles = 2 * math.pi * np.arange(len(buses)) / len(buses)
    ring = pd.DataFrame({"longitude": np.sin(angles), "latitude": np.cos(angles)}, buses.index)
    return _Layout(ring, is_real=False)


def _placed_assets(outline: Outline, layout: _Layout) -> pd.DataFrame:
    """Put each asset at its own place, or on a grid at its bus's. Drop any that has neither."""
    assets = outline.role("supply", "storage").copy()
    if not layout.is_real:
        assets[_PLACE] = np.nan
    if len(outline.buses) > 1:
        at_bus = layout.places.reindex(assets.bus).set_axis(assets.index)
        assets[_PLACE] = assets[_PLACE].fillna(at_bus)
    return assets.dropna(subset=_PLACE)


def _placed_lines(outline: Outline, places: pd.DataFrame) -> pd.DataFrame:
    lines = outline.role("line")
    has_both_ends = lines.bus.isin(places.index) & lines.to_bus.isin(places.index)
    return lines[has_both_ends & (lines.capacity_mw > outline.noise_mw)]


def _line_traces(
    lines: pd.DataFrame, places: pd.DataFrame, name: str, amounts: pd.Series, colour: str
) -> list[Trace]:
    """Draw all lines in grey, and over them those that have an amount, the wider the larger."""
    if lines.empty:
        return []
    width = 0.8 if len(lines) > _MANY_LINES else 1.4
    traces = [_segments("Line", lines, places, _GREY, width)]
    classes = np.ceil(_WIDTH_CLASSES * amounts / amounts.max())
    for width_class, of_class in lines.loc[amounts.index].groupby(classes):
        traces.append(_segments(name, of_class, places, colour, 0.8 + 1.2 * width_class))
        name = ""  # one entry in the legend is enough
    # An unseen mark midway along each line carries its figures.
    x, y = (places.loc[lines.bus].to_numpy() + places.loc[lines.to_bus].to_numpy()).T / 2
    hover = [
        f"{line.name}: {show(line.capacity_mw)} MW, {show(line.added_mw)} added; "
        f"full for {show(line.congested_hours)} h"
        for line in lines.itertuples()
    ]
    traces.append(Trace("", x, y, _GREY, "marker", sizes=0.5, hover=hover))
    return traces


def _segments(
    name: str, lines: pd.DataFrame, places: pd.DataFrame, colour: str, width: float
) -> Trace:
    """Join many lines in one trace: each one's start, its end, and a NaN that lifts the pen."""
    starts, ends = places.loc[lines.bus].to_numpy(), places.loc[lines.to_bus].to_numpy()
    breaks = np.full_like(starts, np.nan)
    x, y = np.stack([starts, ends, breaks], axis=1).reshape(-1, 2).T
    return Trace(name, x, y, colour, width=width, hover=[])


def _mark_traces(outline: Outline, marks: pd.DataFrame, are_few: bool) -> list[Trace]:
    """Draw marks whose area goes by MW. The kind with the largest lies at the back."""
    smallest_pixels = 5 if are_few else 2.5
    range_pixels = 20 if len(marks) > _MANY_MARKS else 30
    largest_mw = max(marks.mw.max(), 1e-9)
    are_labelled = are_few and len(outline.buses) == 1
    traces = []
    for kind in marks.groupby("kind").mw.max().sort_values(ascending=False).index:
        of_kind = marks[marks.kind == kind]
        hover = []
        for mark in of_kind.itertuples():
            name = mark.name if mark.count == 1 else mark.bus
            hover.append(f"{name}: {show(mark.mw)} MW of {kind}")
        trace = Trace(
            label(kind),
            of_kind.longitude,
            of_kind.latitude,
            outline.colours[kind],
            "marker",
            sizes=smallest_pixels + range_pixels * np.sqrt(of_kind.mw / largest_mw),
            hover=hover,
            labels=list(of_kind.name) if are_labelled else None,
        )
        traces.append(trace)
    return traces


def _price_trace(places: pd.DataFrame, mean_prices: pd.Series) -> Trace:
    low, high = mean_prices.quantile(_PRICE_QUANTILES)
    # A scale that is widened lets equal prices look equal.
    margin = max(_LEAST_PRICE_SPREAD * abs(high) - (high - low), 1e-12)
    return Trace(
        "Mean price per MWh",
        places.longitude,
        places.latitude,
        BLUE_TO_RED,
        "marker",
        sizes=float(np.clip(110 / math.sqrt(len(places)), 6, 16)),  # pixels, fewer in a crowd
        hover=[f"{name}: {show(price)} per MWh" for name, price in mean_prices.items()],
        values=mean_prices.to_numpy(),
        limits=(low - margin, high + margin),
    )


def _bus_names(places: pd.DataFrame) -> list[Trace]:
    if not 1 < len(places) <= _MOST_LABELS:
        return []
    names = [str(name) for name in places.index]
    x, y = places.longitude, places.latitude
    return [Trace("", x, y, COLOURS["demand"], "marker", faint=True, labels=names, sizes=4.0)]


def _chart(title: str, traces: list[Trace], points: pd.DataFrame, is_real: bool) -> Chart:
    """Choose the axes that suit the `points`."""
    if not is_real:
        return Chart(title, "Schematic: the buses have no coordinates", "", traces, aspect=1.0)
    if points.latitude.abs().max() > 90:  # metres, or some other unit of the user's
        return Chart(title, "", "", traces, aspect=1.0)
    if (np.abs(points.to_numpy() - _NEW_MEXICO_MIDDLE) < _NEAR_DEGREES).all():
        x, y = _NEW_MEXICO.T
        traces = [Trace("", x, y, _SAND, hover=[]), *traces]
    # A degree of longitude shrinks with the cosine of the latitude.
    aspect = 1 / max(1 / _MOST_STRETCH, math.cos(math.radians(points.latitude.mean())))
    return Chart(title, "Longitude (°)", "Latitude (°)", traces, aspect=aspect)
