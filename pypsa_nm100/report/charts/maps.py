"""Maps, drawn without tiles so that they need no network."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from pypsa_nm100.palette import COLOURS
from pypsa_nm100.report.charts.chart import Chart
from pypsa_nm100.report.charts.plot import BLUE_TO_RED, Trace
from pypsa_nm100.report.formats import label, show
from pypsa_nm100.report.outline.outline import Outline

_PLACE = ["longitude", "latitude"]
_MOST_LABELS, _WIDTHS = 12, 4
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


def _places(outline: Outline) -> tuple[pd.DataFrame, bool]:
    """Each bus's own place, else its sites' centre. If most have neither, a ring, which is no map."""
    places = outline.buses[_PLACE].fillna(outline.assets.groupby("bus")[_PLACE].mean()).dropna()
    if len(outline.buses) == 1 or len(places.drop_duplicates()) > max(1, 0.2 * len(outline.buses)):
        return places, True
    turn = 2 * math.pi * np.arange(len(outline.buses)) / len(outline.buses)
    return pd.DataFrame(
        {"longitude": np.sin(turn), "latitude": np.cos(turn)}, outline.buses.index
    ), False


def _segments(
    name: str, lines: pd.DataFrame, places: pd.DataFrame, colour: str, width: float
) -> Trace:
    ends = [places.reindex(lines[end]).to_numpy() for end in ("bus", "to_bus")]
    x, y = np.stack([*ends, np.full_like(ends[0], np.nan)], axis=1).reshape(-1, 2).T
    return Trace(name, x, y, colour, width=width, hover=[])


def _lines(
    outline: Outline, places: pd.DataFrame, name: str, column: str, colour: str
) -> list[Trace]:
    """All lines in grey, and over them those with some of `column`, the wider the more."""
    lines = outline.role("line")
    lines = lines[
        (lines.capacity_mw > outline.noise_mw)
        & lines.bus.isin(places.index)
        & lines.to_bus.isin(places.index)
    ]
    if lines.empty:
        return []
    marked = lines[lines[column] > outline.noise_mw * column.endswith("_mw")]
    traces = [_segments("Line", lines, places, "#B8B8B8", 0.8 if len(lines) > 200 else 1.4)]
    classes = np.ceil(_WIDTHS * marked[column] / marked[column].max())
    for i, (width, part) in enumerate(marked.groupby(classes)):
        traces.append(_segments(name * (i == 0), part, places, colour, 0.8 + 1.2 * width))
    # An unseen mark midway along each line carries its figures.
    x, y = (places.loc[lines.bus].to_numpy() + places.loc[lines.to_bus].to_numpy()).T / 2
    texts = [
        f"{row.name}: {show(row.capacity_mw)} MW, {show(row.added_mw)} added; full for {show(row.congested_hours)} h"
        for row in lines.itertuples()
    ]
    return [*traces, Trace("", x, y, "#B8B8B8", "marker", sizes=0.5, hover=texts)]


def _chart(title: str, traces: list[Trace], points: pd.DataFrame, real: bool) -> Chart:
    if real and (np.abs(points.to_numpy() - (-106, 34.2)) < 4).all():
        traces = [Trace("", _NEW_MEXICO[:, 0], _NEW_MEXICO[:, 1], "#E4D9C4", hover=[]), *traces]
    geographic = real and points.latitude.abs().max() <= 90
    axes = (
        ("Longitude (°)", "Latitude (°)")
        if geographic
        else ("" if real else "Schematic: the buses have no coordinates", "")
    )
    aspect = 1 / max(0.2, math.cos(math.radians(points.latitude.mean()))) if geographic else 1.0
    return Chart(title, *axes, traces, aspect=aspect)


def _bus_names(places: pd.DataFrame) -> list[Trace]:
    names = [str(name) for name in places.index]
    marks = Trace(
        "",
        places.longitude,
        places.latitude,
        COLOURS["demand"],
        "marker",
        faint=True,
        labels=names,
        sizes=4.0,
    )
    return [marks] if 1 < len(places) <= _MOST_LABELS else []


def built(outline: Outline) -> Chart | None:
    """What is added, where. If nothing is, what there is."""
    (places, real), assets = _places(outline), outline.role("supply", "storage")
    own = assets[_PLACE] if real else assets[_PLACE] * np.nan
    at_bus = places.reindex(assets.bus).set_axis(assets.index) if len(outline.buses) > 1 else own
    assets = assets.assign(**own.fillna(at_bus)).dropna(subset=_PLACE)
    column = "added_mw" if assets.added_mw.max() > outline.noise_mw else "capacity_mw"
    marks = assets.groupby([*_PLACE, "kind"], as_index=False).agg(
        mw=(column, "sum"), name=("name", "first"), bus=("bus", "first"), count=("name", "size")
    )
    few = len(marks) <= _MOST_LABELS
    marks = marks if len(outline.buses) == 1 else marks[marks.mw > outline.noise_mw]
    if len(marks) > 300:
        marks = marks.sort_values("mw").drop_duplicates(_PLACE, keep="last")
    if marks.empty and len(places) < 2:
        return None
    traces = _lines(outline, places, "Upgraded line", "added_mw", COLOURS["line"])
    largest_mw, widest = max(marks.mw.max(), 1e-9), 20 if len(marks) > 100 else 30
    for kind in marks.groupby("kind").mw.max().sort_values(ascending=False).index:
        part = marks[marks.kind == kind]
        hover = [
            f"{row.name if row.count == 1 else row.bus}: {show(row.mw)} MW of {kind}"
            for row in part.itertuples()
        ]
        sizes = (5 if few else 2.5) + widest * np.sqrt(part.mw / largest_mw)
        trace = Trace(
            label(kind),
            part.longitude,
            part.latitude,
            outline.colours[kind],
            "marker",
            sizes=sizes,
            hover=hover,
        )
        traces.append(
            replace(trace, labels=list(part.name)) if few and len(outline.buses) == 1 else trace
        )
    title = "What is built where" if column == "added_mw" else "Capacity by place"
    return _chart(
        f"{title}, with marks sized by MW",
        traces + _bus_names(places),
        pd.concat([marks[_PLACE], places]),
        real,
    )


def prices(outline: Outline) -> Chart | None:
    places, real = _places(outline)
    if len(places) < 2:
        return None
    traces = _lines(outline, places, "Congested line", "congested_hours", "#7A1FA2")
    if priced := (mean := outline.buses.mean_price[places.index]).notna().any():
        low, high = mean.quantile([0.02, 0.98])
        margin = max(0.0, 0.01 * abs(high) - (high - low), 1e-12)  # so that equal prices look equal
        hover = [f"{name}: {show(price)} per MWh" for name, price in mean.items()]
        size = float(np.clip(110 / math.sqrt(len(places)), 6, 16))
        marks = Trace(
            "Mean price per MWh",
            places.longitude,
            places.latitude,
            BLUE_TO_RED,
            "marker",
            sizes=size,
            hover=hover,
        )
        traces.append(replace(marks, values=mean.to_numpy(), limits=(low - margin, high + margin)))
    title = "Mean prices by bus, and congested lines" if priced else "Congested lines"
    return _chart(title, traces + _bus_names(places), places, real) if traces else None
