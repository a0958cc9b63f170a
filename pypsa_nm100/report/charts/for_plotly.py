"""A chart as Plotly's data and layout."""

from __future__ import annotations

import base64
import html
from typing import Any

import numpy as np

from pypsa_nm100.report.charts.plot import BAND, Plot, Trace


def spec_of(chart: Plot) -> dict[str, Any]:
    """Built as plain dictionaries, because Plotly's validating classes are slow on long series."""
    first = np.asarray(chart.traces[0].x if chart.traces else [])
    axis = {"automargin": True, "gridcolor": "#e8e8e8", "zerolinecolor": "#bbbbbb"}
    x_axis = axis | {"title": {"text": as_text(chart.x_label)}, "zeroline": False}
    x_axis["type"] = {"M": "date", "U": "category"}.get(first.dtype.kind, "linear")
    y_axis = axis | {"title": {"text": as_text(chart.y_label)}, "hoverformat": ",.4~r"}
    y_axis |= {"separatethousands": True, "minexponent": 6}
    y_axis |= (
        {"scaleanchor": "x", "scaleratio": chart.aspect}
        if chart.aspect
        else {"rangemode": "tozero"}
    )
    y_axis |= {"type": "log"} if chart.log_y else {}
    heat = bool(chart.traces) and chart.traces[0].kind == "heat"
    y_axis |= {"rangemode": "normal", "dtick": 6, "zeroline": False} if heat else {}
    if chart.aspect:
        x_axis, y_axis = (
            each | {"showgrid": False, "zeroline": False} for each in (x_axis, y_axis)
        )
    band = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "fillcolor": BAND, "opacity": 0.12}
    band |= {"layer": "below", "line": {"width": 0}}
    if chart.bands and chart.traces[0].kind in (
        "line",
        "heat",
    ):  # a few days among years must still show
        band |= {"layer": "above", "opacity": 0.4, "line": {"width": 2, "color": BAND}}
    layout = {
        "xaxis": x_axis,
        "yaxis": y_axis,
        "margin": {"l": 10, "r": 10, "t": 10, "b": 10},
        "font": {"family": "system-ui, sans-serif", "size": 12},
        "plot_bgcolor": "white",
        "showlegend": chart.has_legend,
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"}
        | {"traceorder": "normal", "itemsizing": "constant"},
        "barmode": "relative" if chart.stacked else "group",
        "hovermode": "closest" if chart.aspect or heat else "x unified",
        "shapes": [band | {"x0": str(a), "x1": str(b)} for a, b in chart.bands],
    }
    return {"data": [_plotly_trace(trace) for trace in chart.traces], "layout": layout}


def as_text(text: str) -> str:
    """Plotly reads tags and most entities, but not &quot;."""
    return html.escape(text, quote=False)


def _packed(values: Any, dtype: str) -> dict[str, str]:
    return {
        "dtype": dtype,
        "bdata": base64.b64encode(np.asarray(values, dtype=f"<{dtype}").tobytes()).decode(),
    }


def _plotly_x(x: Any) -> dict[str, Any]:
    x = np.asarray(x)
    if x.dtype.kind == "U":
        return {"x": [as_text(label) for label in x]}
    if x.dtype.kind == "M":
        steps = np.diff(milliseconds := x.astype("datetime64[ms]").astype(np.int64))
        if len(steps) and not np.ptp(steps):
            return {"x0": str(x[0]), "dx": int(steps[0])}
        x = milliseconds
    return {"x": _packed(x, "f8")}


def _plotly_trace(trace: Trace) -> dict[str, Any]:
    found: dict[str, Any] = _plotly_x(trace.x) | {
        "y": _packed(trace.y, "f4"),
        "name": as_text(trace.name or trace.hover_name),
    }
    found |= {
        "showlegend": bool(trace.name) and trace.values is None,
        "opacity": 0.5 if trace.faint else 1.0,
    }
    scale: dict[str, Any] = {}
    if trace.values is not None:
        stops = [[i / (len(trace.colour) - 1), colour] for i, colour in enumerate(trace.colour)]
        bar = {
            "title": {"text": found["name"], "side": "right"},
            "thickness": 10,
            "outlinewidth": 0,
            "xpad": 4,
        }
        scale = {"colorscale": stops, "colorbar": bar}
    if trace.kind == "heat":
        cells = _packed(trace.values, "f4") | {"shape": "{}, {}".format(*trace.values.shape)}
        found |= {
            "type": "heatmap",
            "z": cells,
            "zmin": trace.limits[0],
            "zmax": trace.limits[1],
            "hoverongaps": False,
        }
        return (
            found | scale | {"hovertemplate": "%{x|%Y-%m-%d}, hour %{y}: %{z:,.4~r}<extra></extra>"}
        )
    if trace.kind == "bar":
        return found | {"type": "bar", "marker": {"color": trace.colour}}
    if trace.kind == "area":
        colour = str(trace.colour)
        fill = "rgba({},{},{},{})".format(*bytes.fromhex(colour[1:]), 0.45 if trace.faint else 1)
        line = {"width": 0, "color": colour, "shape": "hv"}
        return found | {
            "mode": "lines",
            "stackgroup": str(trace.below),
            "fillcolor": fill,
            "line": line,
        }
    found["line"] = {
        "color": trace.colour,
        "width": trace.width,
        "dash": "dash" if trace.dashed else "solid",
    }
    found["mode"] = {"line": "lines", "marker": "markers", "points": "lines+markers"}[trace.kind]
    if trace.kind != "line":
        found["marker"] = {"color": trace.colour, "size": np.round(trace.sizes, 1).tolist()}
        found["marker"] |= {
            "line": {"width": 0.5, "color": "#555555" if scale else "white"},
            "opacity": 0.85,
        }
    if scale:
        found["marker"] |= scale | {
            "color": _packed(trace.values, "f4"),
            "cmin": trace.limits[0],
            "cmax": trace.limits[1],
        }
        del found["line"]
    if trace.labels:
        found |= {
            "text": [as_text(label) for label in trace.labels],
            "mode": f"{found['mode']}+text",
        }
        found |= {
            "textposition": "bottom center" if trace.faint else "top center",
            "hoverinfo": "text",
            "opacity": 1,
        }
    if trace.hover is not None:
        found |= {
            "hovertext": [as_text(text) for text in trace.hover],
            "hoverinfo": "text" if trace.hover else "skip",
        }
    return found
