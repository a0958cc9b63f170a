"""A chart as a Matplotlib figure."""

from __future__ import annotations

import textwrap
from collections import defaultdict
from functools import cache
from typing import Any

import matplotlib
import numpy as np
from matplotlib import font_manager
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.text import Text

from pypsa_nm100.report.charts.plot import BAND, Plot, Trace


def figure_of(chart: Plot, axes: Any = None) -> Any:
    settings: Any = {
        "text.parse_math": False,
        "date.converter": "concise",
        "axes.formatter.limits": (-4, 7),
    }
    with matplotlib.rc_context(settings):
        axes = (
            axes
            or Figure(figsize=(9, 6.5 if chart.aspect else 4.5), layout="constrained").add_subplot()
        )
        _draw(chart, axes)
        axes.set(xlabel=chart.x_label, ylabel=chart.y_label, axisbelow=True)
        axes.set_title(chart.title, loc="left", fontweight="bold")
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="y", color="#e8e8e8")
        axes.figure.supxlabel(textwrap.fill(chart.note, 140), fontsize=8, color="#555555")
        if chart.has_legend:
            beside = not any(trace.values is not None for trace in chart.traces)
            axes.legend(
                frameon=not beside,
                **{"loc": "upper left", "bbox_to_anchor": (1, 1)} if beside else {},
            )
        for text in axes.figure.findobj(Text):
            if not text.get_text().isascii():
                _find_fonts(text)
    return axes.figure


def _find_fonts(text: Text) -> None:
    """Any installed font that has a letter draws it. Where none has, its code point stands in."""
    families = {letter: _family_with(letter) for letter in text.get_text()}
    text.set_fontfamily(list(dict.fromkeys(["DejaVu Sans", *filter(None, families.values())])))
    text.set_text(_drawable(text.get_text()))


def _drawable(text: str) -> str:
    return "".join(letter if _family_with(letter) else f"<{ord(letter):04X}>" for letter in text)


@cache
def _family_with(letter: str) -> str | None:
    fonts = [
        font
        for font in font_manager.fontManager.ttflist
        if font.weight == 400 and "Last Resort" not in font.name
    ]
    for font in sorted(
        fonts, key=lambda font: (font.name != "DejaVu Sans", "Sans" not in font.name)
    ):
        if letter.isascii() or (
            font.style == "normal" and font_manager.get_font(font.fname).get_char_index(ord(letter))
        ):
            return str(font.name)
    return None


def _draw_scaled(trace: Trace, axes: Any) -> None:
    scale = {
        "cmap": LinearSegmentedColormap.from_list("", list(trace.colour)),
        "vmin": trace.limits[0],
        "vmax": trace.limits[1],
    }
    if trace.kind == "heat":
        drawn = axes.pcolormesh(trace.x, trace.y, trace.values, rasterized=True, **scale)
    else:
        edge = {"edgecolors": "#555555", "linewidths": 0.4, "zorder": 3}
        drawn = axes.scatter(
            trace.x, trace.y, np.square(trace.sizes), trace.values, **edge, **scale
        )
    axes.figure.colorbar(drawn, ax=axes, label=trace.name)


def _draw(chart: Plot, axes: Any) -> None:
    bars = [trace for trace in chart.traces if trace.kind == "bar"]
    levels: dict[bool, Any] = defaultdict(float)
    for trace in chart.traces:
        x, y = np.asarray(trace.x), np.asarray(trace.y, dtype=float)
        x = np.arange(len(x)) if bars and trace.kind != "bar" else x
        # Matplotlib leaves out of the legend any label that starts with an underscore.
        style = {
            "color": trace.colour,
            "label": trace.name and f" {trace.name}",
            "alpha": 0.45 if trace.faint else 1.0,
        }
        if trace.values is not None:
            _draw_scaled(trace, axes)
        elif trace.kind == "area":
            axes.fill_between(
                x, levels[trace.below], levels[trace.below] + y, step="post", linewidth=0, **style
            )
            levels[trace.below] += y
        elif trace.kind == "bar":
            width, at = (
                (0.8, 0.0)
                if chart.stacked
                else (0.8 / len(bars), bars.index(trace) - (len(bars) - 1) / 2)
            )
            axes.bar(np.arange(len(x)) + at * width, y, width, bottom=levels[trace.below], **style)
            levels[trace.below] += np.nan_to_num(y) if chart.stacked else 0.0
            slanted, every = (
                {"rotation": 45, "ha": "right"} if sum(map(len, trace.x)) > 70 else {},
                len(x) // 31 + 1,
            )
            axes.set_xticks(
                np.arange(len(x))[::every], [_drawable(label) for label in x[::every]], **slanted
            )
        elif trace.kind == "marker":
            axes.scatter(x, y, s=np.square(trace.sizes), zorder=3, **style)
        else:
            marker = "o" if trace.kind == "points" else None
            axes.plot(
                x,
                y,
                linewidth=0.8 * trace.width,
                linestyle="--" if trace.dashed else "-",
                marker=marker,
                **style,
            )
        for label, *place in zip(trace.labels or [], x, y, strict=False):
            axes.annotate(
                label,
                place,
                xytext=(0, -14 if trace.faint else 8),
                textcoords="offset points",
                ha="center",
                fontsize=8,
            )
    for start, end in chart.bands:
        axes.axvspan(
            start,
            end,
            color=BAND,
            alpha=0.12,
            linewidth=1,
            zorder=2 * any(trace.kind == "heat" for trace in chart.traces),
        )
    if chart.aspect:
        axes.set_aspect(chart.aspect, adjustable="datalim")
    if chart.log_y:
        axes.set_yscale("log")
