"""A chart as Plotly's data and layout.

These are plain dictionaries, because Plotly's own classes are slow to check a long series.
"""

from __future__ import annotations

import base64
import html
from typing import Any

import numpy as np

from pypsa_nm100.report.charts.plot import BAND_COLOUR, Plot, Trace

Spec = dict[str, Any]

_AXIS: Spec = {"automargin": True, "gridcolor": "#e8e8e8", "zerolinecolor": "#bbbbbb"}
_LEGEND_ABOVE: Spec = {
    "orientation": "h",
    "x": 0,
    "y": 1.02,
    "yanchor": "bottom",
    "traceorder": "normal",
    "itemsizing": "constant",
}
_MODES = {"line": "lines", "marker": "markers", "line_and_markers": "lines+markers"}
# Four significant digits, with commas between the thousands.
_NUMBER_FORMAT = ",.4~r"


def spec_of(chart: Plot) -> Spec:
    """Describe a chart as the `data` and `layout` that Plotly's JavaScript takes."""
    layout = {
        "xaxis": _x_axis(chart),
        "yaxis": _y_axis(chart),
        "margin": {"l": 10, "r": 10, "t": 10, "b": 10},
        "font": {"family": "system-ui, sans-serif", "size": 12},
        "plot_bgcolor": "white",
        "showlegend": chart.has_legend,
        "legend": dict(_LEGEND_ABOVE),
        "barmode": "relative" if chart.stacked else "group",
        "hovermode": "closest" if chart.is_map or chart.is_heat_map else "x unified",
        "shapes": [_band(chart, start, end) for start, end in chart.bands],
    }
    return {"data": [_trace(trace) for trace in chart.traces], "layout": layout}


def escaped(text: str) -> str:
    """Escape a user's text. Plotly reads tags and most entities, but not &quot;."""
    return html.escape(text, quote=False)


def _x_axis(chart: Plot) -> Spec:
    axis = _AXIS | {"title": {"text": escaped(chart.x_label)}, "zeroline": False, "type": "linear"}
    x = np.asarray(chart.traces[0].x if chart.traces else [])
    if np.issubdtype(x.dtype, np.datetime64):
        axis["type"] = "date"
    elif np.issubdtype(x.dtype, np.str_):
        axis["type"] = "category"
    if chart.is_map:
        axis["showgrid"] = False
    return axis


def _y_axis(chart: Plot) -> Spec:
    axis = _AXIS | {
        "title": {"text": escaped(chart.y_label)},
        "hoverformat": _NUMBER_FORMAT,
        "separatethousands": True,
        "minexponent": 6,
    }
    if chart.is_map:
        axis.update(scaleanchor="x", scaleratio=chart.aspect, showgrid=False, zeroline=False)
    elif chart.is_heat_map:
        axis.update(rangemode="normal", dtick=6, zeroline=False)
    else:
        axis["rangemode"] = "tozero"
    if chart.log_y:
        axis.update(type="log", minorloglabels="complete")
    return axis


def _band(chart: Plot, start: Any, end: Any) -> Spec:
    band: Spec = {"type": "rect", "x0": str(start), "x1": str(end), "fillcolor": BAND_COLOUR}
    band.update(yref="paper", y0=0, y1=1)  # from the bottom to the top
    if chart.traces[0].kind in ("line", "heat"):  # a few days among years must still show
        band.update(layer="above", opacity=0.4, line={"width": 2, "color": BAND_COLOUR})
    else:
        band.update(layer="below", opacity=0.12, line={"width": 0})
    return band


def _trace(trace: Trace) -> Spec:
    spec = _x_values(trace.x) | {
        "y": _packed(trace.y, "f4"),
        "name": escaped(trace.name or trace.hover_name),
        "showlegend": bool(trace.name) and trace.values is None,
        "opacity": 0.5 if trace.faint else 1.0,
    }
    if trace.errors is not None:
        spec["error_y"] = {
            "array": _packed(trace.errors, "f4"),
            "color": "#333333",
            "thickness": 1,
            "width": 2,
        }
    if trace.kind == "heat":
        return spec | _heat_map(trace)
    if trace.kind == "bar":
        return spec | {"type": "bar", "marker": {"color": trace.colour}}
    if trace.kind == "area":
        return spec | _area(trace)
    return spec | _scatter(trace)


def _packed(values: Any, dtype: str) -> dict[str, str]:
    """Encode numbers as Plotly's typed array, which is far shorter than their digits."""
    little_endian = np.asarray(values, dtype=f"<{dtype}")
    return {"dtype": dtype, "bdata": base64.b64encode(little_endian.tobytes()).decode()}


def _x_values(x: Any) -> Spec:
    x = np.asarray(x)
    if np.issubdtype(x.dtype, np.str_):
        return {"x": [escaped(label) for label in x]}
    if not np.issubdtype(x.dtype, np.datetime64):
        return {"x": _packed(x, "f8")}
    milliseconds = x.astype("datetime64[ms]").astype(np.int64)
    steps = np.unique(np.diff(milliseconds))
    if len(steps) == 1:  # even steps need only the first time and the distance
        return {"x0": str(x[0]), "dx": int(steps[0])}
    return {"x": _packed(milliseconds, "f8")}


def _colour_scale(trace: Trace) -> Spec:
    last = len(trace.colour) - 1
    title = {"text": escaped(trace.name or trace.hover_name), "side": "right"}
    return {
        "colorscale": [[i / last, colour] for i, colour in enumerate(trace.colour)],
        "colorbar": {"title": title, "thickness": 10, "outlinewidth": 0, "xpad": 4},
    }


def _heat_map(trace: Trace) -> Spec:
    rows, columns = trace.values.shape
    low, high = trace.limits
    column = "%{x}" if isinstance(trace.x[0], str) else "%{x|%Y-%m-%d}"
    return _colour_scale(trace) | {
        "type": "heatmap",
        "z": _packed(trace.values, "f4") | {"shape": f"{rows}, {columns}"},
        "zmin": low,
        "zmax": high,
        "hoverongaps": False,
        "hovertemplate": column + ", hour %{y}: %{z:" + _NUMBER_FORMAT + "}<extra></extra>",
    }


def _area(trace: Trace) -> Spec:
    colour = str(trace.colour)
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    return {
        "mode": "lines",
        "stackgroup": "below" if trace.stacks_below_zero else "above",
        "fillcolor": f"rgba({red},{green},{blue},{0.45 if trace.faint else 1})",
        "line": {"width": 0, "color": colour, "shape": "hv"},
    }


def _scatter(trace: Trace) -> Spec:
    """Describe a line, markers, or both."""
    spec: Spec = {"mode": _MODES[trace.kind]}
    if trace.values is None:
        dash = "dash" if trace.dashed else "solid"
        spec["line"] = {"color": trace.colour, "width": trace.width, "dash": dash}
    if trace.kind != "line":
        spec["marker"] = _marker(trace)
    if trace.labels:
        spec["mode"] += "+text"
        spec["text"] = [escaped(label) for label in trace.labels]
        spec["textposition"] = "bottom center" if trace.faint else "top center"
        spec["hoverinfo"] = "text"
        spec["opacity"] = 1
    if trace.hover is not None:
        spec["hovertext"] = [escaped(text) for text in trace.hover]
        spec["hoverinfo"] = "text" if trace.hover else "skip"
    return spec


def _marker(trace: Trace) -> Spec:
    marker: Spec = {"size": np.round(trace.sizes, 1).tolist(), "opacity": 0.85}
    if trace.values is None:
        return marker | {"color": trace.colour, "line": {"width": 0.5, "color": "white"}}
    low, high = trace.limits
    marker |= _colour_scale(trace)
    marker.update(color=_packed(trace.values, "f4"), cmin=low, cmax=high)
    marker["line"] = {"width": 0.5, "color": "#555555"}  # the middle of a scale is nearly white
    return marker
