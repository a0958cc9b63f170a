"""A chart as plain data, drawn by Plotly for the browser and by Matplotlib for files."""

from __future__ import annotations

import base64
import html
import textwrap
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

from pypsa_nm100.atomic import staged
from pypsa_nm100.errors import InputError

FORMATS = (".png", ".svg", ".pdf")
_BAND = "#D55E00"


@dataclass(frozen=True, eq=False)
class Trace:
    """Areas stack, those above zero apart from those below. Bars have text for `x`. No name, no legend entry."""

    name: str
    x: Any
    y: Any
    colour: str | list[str]
    kind: Literal["line", "area", "bar", "marker", "points"] = "line"
    width: float = 1.5
    dashed: bool = False
    faint: bool = False
    labels: list[str] | None = None
    sizes: Any = 6.0

    @property
    def below(self) -> bool:
        return bool(np.nansum(self.y) < 0)


@dataclass(frozen=True, eq=False)
class Chart:
    """`aspect`, the length of a unit of y over that of x, makes it a map. `note` names the data set."""

    title: str
    x_label: str
    y_label: str
    traces: list[Trace]
    note: str = ""
    stacked: bool = False
    aspect: float | None = None
    log_y: bool = False
    bands: list[tuple[Any, Any]] = field(default_factory=list)

    def to_plotly(self) -> Any:
        """A `plotly.graph_objects.Figure`."""
        from plotly.graph_objects import Figure

        title = {"text": _as_text(self.title), "subtitle": {"text": _as_text(self.note)}}
        return Figure(self.plotly_spec()).update_layout(title=title, margin_t=130)

    def _repr_mimebundle_(self, **options: Any) -> Any:
        return self.to_plotly()._repr_mimebundle_(**options)

    def plotly_spec(self) -> dict[str, Any]:
        """Built as plain dictionaries, because Plotly's validating classes are slow on long series."""
        first = np.asarray(self.traces[0].x if self.traces else [])
        axis = {"automargin": True, "gridcolor": "#e8e8e8", "zerolinecolor": "#bbbbbb"}
        x_axis = axis | {"title": {"text": _as_text(self.x_label)}, "zeroline": False}
        x_axis["type"] = {"M": "date", "U": "category"}.get(first.dtype.kind, "linear")
        y_axis = axis | {"title": {"text": _as_text(self.y_label)}, "hoverformat": ",.4~r"}
        y_axis |= {"separatethousands": True, "minexponent": 6}
        y_axis |= {"scaleanchor": "x", "scaleratio": self.aspect} if self.aspect else {"rangemode": "tozero"}
        y_axis |= {"type": "log"} if self.log_y else {}
        band = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "fillcolor": _BAND, "opacity": 0.12}
        band |= {"layer": "below", "line": {"width": 0}}
        if self.bands and self.traces[0].kind == "line":  # a few days among years must still show
            band |= {"layer": "above", "opacity": 0.4, "line": {"width": 2, "color": _BAND}}
        layout = {
            "xaxis": x_axis,
            "yaxis": y_axis,
            "margin": {"l": 10, "r": 10, "t": 10, "b": 10},
            "font": {"family": "system-ui, sans-serif", "size": 12},
            "plot_bgcolor": "white",
            "showlegend": sum(bool(trace.name) for trace in self.traces) > 1,
            "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"}
            | {"traceorder": "normal", "itemsizing": "constant"},
            "barmode": "relative" if self.stacked else "group",
            "hovermode": "closest" if self.aspect else "x unified",
            "shapes": [band | {"x0": str(a), "x1": str(b)} for a, b in self.bands],
        }
        return {"data": [_plotly_trace(trace) for trace in self.traces], "layout": layout}

    def to_matplotlib(self, axes: Any = None) -> Any:
        """A `matplotlib.figure.Figure`; drawn on `axes` if they are given."""
        import matplotlib
        from matplotlib.figure import Figure

        settings = {"text.parse_math": False, "date.converter": "concise", "axes.formatter.limits": (-4, 7)}
        with matplotlib.rc_context(settings):
            axes = axes or Figure(figsize=(9, 4.5), layout="constrained").add_subplot()
            _draw(self, axes)
            axes.set(xlabel=self.x_label, ylabel=self.y_label, axisbelow=True)
            axes.set_title(self.title, loc="left", fontweight="bold")
            axes.spines[["top", "right"]].set_visible(False)
            axes.grid(axis="y", color="#e8e8e8")
            axes.figure.supxlabel(textwrap.fill(self.note, 140), fontsize=8, color="#555555")
            if sum(bool(trace.name) for trace in self.traces) > 1:
                axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
        return axes.figure

    def save(self, path: str | Path) -> None:
        """As PNG, SVG or PDF, by the file's ending. No browser is needed."""
        path = Path(path)
        if path.suffix.lower() not in FORMATS:
            raise InputError(f"{path}: a figure's file name ends in one of {', '.join(FORMATS)}.")
        with staged(path.parent) as scratch:
            self.to_matplotlib().savefig(scratch / path.name, dpi=130)


def _as_text(text: str) -> str:
    """Plotly reads tags and most entities, but not &quot;."""
    return html.escape(text, quote=False)


def _packed(values: Any, dtype: str) -> dict[str, str]:
    return {"dtype": dtype, "bdata": base64.b64encode(np.asarray(values, dtype=f"<{dtype}").tobytes()).decode()}


def _plotly_x(x: Any) -> dict[str, Any]:
    x = np.asarray(x)
    if x.dtype.kind == "U":
        return {"x": [_as_text(label) for label in x]}
    if x.dtype.kind == "M":
        steps = np.diff(milliseconds := x.astype("datetime64[ms]").astype(np.int64))
        if len(steps) and not np.ptp(steps):
            return {"x0": str(x[0]), "dx": int(steps[0])}
        x = milliseconds
    return {"x": _packed(x, "f8")}


def _plotly_trace(trace: Trace) -> dict[str, Any]:
    found = _plotly_x(trace.x) | {"y": _packed(trace.y, "f4"), "name": _as_text(trace.name)}
    found |= {"showlegend": bool(trace.name), "opacity": 0.5 if trace.faint else 1.0}
    if trace.kind == "bar":
        return found | {"type": "bar", "marker": {"color": trace.colour}}
    if trace.kind == "area":
        colour = str(trace.colour)
        fill = "rgba({},{},{},{})".format(*bytes.fromhex(colour[1:]), 0.45 if trace.faint else 1)
        line = {"width": 0, "color": colour, "shape": "hv"}
        return found | {"mode": "lines", "stackgroup": str(trace.below), "fillcolor": fill, "line": line}
    found["line"] = {"color": trace.colour, "width": trace.width, "dash": "dash" if trace.dashed else "solid"}
    found["mode"] = {"line": "lines", "marker": "markers", "points": "lines+markers"}[trace.kind]
    if trace.kind != "line":
        found["marker"] = {"color": trace.colour, "size": np.asarray(trace.sizes).tolist()}
    if trace.labels:
        found |= {"text": [_as_text(label) for label in trace.labels], "mode": f"{found['mode']}+text"}
        found |= {"textposition": "bottom center" if trace.faint else "top center", "hoverinfo": "text", "opacity": 1}
    return found


def _draw(chart: Chart, axes: Any) -> None:
    bars = [trace for trace in chart.traces if trace.kind == "bar"]
    levels: dict[bool, Any] = defaultdict(float)
    for trace in chart.traces:
        x, y = np.asarray(trace.x), np.asarray(trace.y, dtype=float)
        # Matplotlib leaves out of the legend any label that starts with an underscore.
        style = {"color": trace.colour, "label": trace.name and f" {trace.name}", "alpha": 0.45 if trace.faint else 1.0}
        if trace.kind == "area":
            axes.fill_between(x, levels[trace.below], levels[trace.below] + y, step="post", linewidth=0, **style)
            levels[trace.below] += y
        elif trace.kind == "bar":
            width, at = (0.8, 0.0) if chart.stacked else (0.8 / len(bars), bars.index(trace) - (len(bars) - 1) / 2)
            axes.bar(np.arange(len(x)) + at * width, y, width, bottom=levels[False], **style)
            levels[False] += np.nan_to_num(y) if chart.stacked else 0.0
            slanted = {"rotation": 45, "ha": "right"} if sum(map(len, x)) > 70 else {}
            axes.set_xticks(np.arange(len(x)), x, **slanted)
        elif trace.kind == "marker":
            axes.scatter(x, y, s=np.square(trace.sizes), zorder=3, **style)
        else:
            marker = "o" if trace.kind == "points" else None
            axes.plot(
                x, y, linewidth=0.8 * trace.width, linestyle="--" if trace.dashed else "-", marker=marker, **style
            )
        for label, *place in zip(trace.labels or [], x, y, strict=False):
            axes.annotate(
                label, place, xytext=(0, -14 if trace.faint else 8), textcoords="offset points", ha="center", fontsize=8
            )
    for start, end in chart.bands:
        axes.axvspan(start, end, color=_BAND, alpha=0.12, linewidth=1, zorder=0)
    if chart.aspect:
        axes.set_aspect(chart.aspect, adjustable="datalim")
    if chart.log_y:
        axes.set_yscale("log")
