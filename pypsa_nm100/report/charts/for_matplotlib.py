"""A chart as a Matplotlib figure."""

from __future__ import annotations

import textwrap
from functools import cache
from typing import Any

import matplotlib
import numpy as np
from matplotlib import font_manager
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.text import Text

from pypsa_nm100.report.charts.plot import BAND_COLOUR, Plot, Trace

_SETTINGS: Any = {
    "text.parse_math": False,  # a dollar sign in a user's name stays one
    "date.converter": "concise",
    "axes.formatter.limits": (-4, 7),
}
_DEFAULT_FONT = "DejaVu Sans"
_NORMAL_WEIGHT = 400
# As many letters fit across the figure: of the note, and of upright names under the bars.
_NOTE_LETTERS = 140
_UPRIGHT_LETTERS = 70
# Of more bars than this, only some are named.
_MOST_NAMED_BARS = 30
# The bars at one place fill this share of the room between places.
_BARS_WIDTH = 0.8


def figure_of(chart: Plot, axes: Any = None) -> Any:
    """Draw a chart on the axes, or on new ones, and return their figure."""
    with matplotlib.rc_context(_SETTINGS):
        if axes is None:
            size_inches = (9, 6.5) if chart.is_map else (9, 4.5)
            axes = Figure(figsize=size_inches, layout="constrained").add_subplot()
        _draw_traces(chart, axes)
        _decorate(chart, axes)
        for text in axes.figure.findobj(Text):
            if not text.get_text().isascii():
                _find_fonts(text)
    return axes.figure


def _draw_traces(chart: Plot, axes: Any) -> None:
    bars = [trace for trace in chart.traces if trace.kind == "bar"]
    # How far each stack reaches, by whether it is the one below zero.
    reach: dict[bool, Any] = {False: 0.0, True: 0.0}
    for trace in chart.traces:
        # Bars stand at 0, 1, 2 and so on, and any line among them must too.
        x = np.arange(len(trace.x)) if bars else np.asarray(trace.x)
        y = np.asarray(trace.y, dtype=float)
        base, style = reach[trace.stacks_below_zero], _style(trace)
        if trace.values is not None:
            _draw_on_a_scale(trace, axes)
        elif trace.kind == "area":
            axes.fill_between(x, base, base + y, step="post", linewidth=0, **style)
            reach[trace.stacks_below_zero] = base + y
        elif trace.kind == "bar" and chart.stacked:
            axes.bar(x, y, _BARS_WIDTH, bottom=base, **style)
            reach[trace.stacks_below_zero] = base + np.nan_to_num(y)
        elif trace.kind == "bar":
            width = _BARS_WIDTH / len(bars)
            from_middle = bars.index(trace) - (len(bars) - 1) / 2
            axes.bar(x + from_middle * width, y, width, **style)
        elif trace.kind == "marker":
            axes.scatter(x, y, s=np.square(trace.sizes), zorder=3, **style)
        else:
            style["linestyle"] = "--" if trace.dashed else "-"
            style["marker"] = "o" if trace.kind == "line_and_markers" else None
            axes.plot(x, y, linewidth=0.8 * trace.width, **style)
        if trace.errors is not None:
            axes.errorbar(
                x, y, np.asarray(trace.errors), fmt="none", ecolor="#333333", elinewidth=0.8
            )
        _draw_labels(trace, x, y, axes)
    if bars:
        _name_bars(list(bars[-1].x), axes)


def _style(trace: Trace) -> dict[str, Any]:
    # Matplotlib leaves out of the legend any label that starts with an underscore.
    label = f" {trace.name}" if trace.name else ""
    return {"color": trace.colour, "label": label, "alpha": 0.45 if trace.faint else 1.0}


def _draw_on_a_scale(trace: Trace, axes: Any) -> None:
    """Draw a heat map, or markers whose colours stand for values."""
    low, high = trace.limits
    colours = LinearSegmentedColormap.from_list("", list(trace.colour))
    scale = {"cmap": colours, "vmin": low, "vmax": high}
    if trace.kind == "heat":
        drawn = axes.pcolormesh(trace.x, trace.y, trace.values, rasterized=True, **scale)
    else:
        edge = {"edgecolors": "#555555", "linewidths": 0.4, "zorder": 3}
        areas = np.square(trace.sizes)
        drawn = axes.scatter(trace.x, trace.y, areas, trace.values, **edge, **scale)
    axes.figure.colorbar(drawn, ax=axes, label=trace.name)


def _draw_labels(trace: Trace, x: Any, y: Any, axes: Any) -> None:
    offset = (0, -14) if trace.faint else (0, 8)
    for i, label in enumerate(trace.labels or []):
        place = (x[i], y[i])
        axes.annotate(label, place, offset, textcoords="offset points", ha="center", fontsize=8)


def _name_bars(names: list[str], axes: Any) -> None:
    every = len(names) // (_MOST_NAMED_BARS + 1) + 1
    is_crowded = sum(len(name) for name in names) > _UPRIGHT_LETTERS
    slant = {"rotation": 45, "ha": "right"} if is_crowded else {}
    labels = [_drawable(name) for name in names[::every]]
    axes.set_xticks(np.arange(0, len(names), every), labels, **slant)


def _decorate(chart: Plot, axes: Any) -> None:
    """Add the bands, scales, titles, note and legend."""
    layer = 2 if chart.is_heat_map else 0  # a heat map would cover a band behind it
    for start, end in chart.bands:
        axes.axvspan(start, end, color=BAND_COLOUR, alpha=0.12, linewidth=1, zorder=layer)
    if chart.is_map:
        axes.set_aspect(chart.aspect, adjustable="datalim")
    if chart.log_y:
        axes.set_yscale("log")
    axes.set(xlabel=chart.x_label, ylabel=chart.y_label, axisbelow=True)
    axes.set_title(chart.title, loc="left", fontweight="bold")
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", color="#e8e8e8")
    axes.figure.supxlabel(textwrap.fill(chart.note, _NOTE_LETTERS), fontsize=8, color="#555555")
    if not chart.has_legend:
        return
    has_colour_bar = any(trace.values is not None for trace in chart.traces)
    if has_colour_bar:  # that takes the room beside the axes
        axes.legend(frameon=True)
    else:
        axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))


def _find_fonts(text: Text) -> None:
    """Let any installed font that has a letter draw it."""
    families = [_DEFAULT_FONT]
    for letter in text.get_text():
        family = _family_with(letter)
        if family and family not in families:
            families.append(family)
    text.set_fontfamily(families)
    text.set_text(_drawable(text.get_text()))


def _drawable(text: str) -> str:
    """Write the code point of any letter that no installed font has."""
    return "".join(letter if _family_with(letter) else f"<{ord(letter):04X}>" for letter in text)


@cache
def _family_with(letter: str) -> str | None:
    """Find a font that has a letter: the default one if it does, and else one without serifs."""
    if letter.isascii():
        return _DEFAULT_FONT
    fonts = []
    for font in font_manager.fontManager.ttflist:
        is_plain = font.weight == _NORMAL_WEIGHT and font.style == "normal"
        if is_plain and "Last Resort" not in font.name:  # that one has only placeholders
            fonts.append(font)
    fonts.sort(key=lambda font: (font.name != _DEFAULT_FONT, "Sans" not in font.name))
    for font in fonts:
        if font_manager.get_font(font.fname).get_char_index(ord(letter)):
            return str(font.name)
    return None
