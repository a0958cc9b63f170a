"""A chart as plain data, drawn by Plotly for the browser and by Matplotlib for files."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pypsa_nm100.atomic import staged
from pypsa_nm100.errors import InputError
from pypsa_nm100.report.charts.plot import Trace

FORMATS = (".png", ".svg", ".pdf")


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

    @property
    def has_legend(self) -> bool:
        return sum(bool(trace.name) and trace.values is None for trace in self.traces) > (
            0 if self.aspect else 1
        )

    def plotly_spec(self) -> dict[str, Any]:
        """The chart as Plotly's `data` and `layout`, in plain dictionaries that `json` can write."""
        from pypsa_nm100.report.charts.for_plotly import spec_of

        return spec_of(self)

    def to_plotly(self) -> Any:
        """A `plotly.graph_objects.Figure`."""
        from plotly.graph_objects import Figure

        from pypsa_nm100.report.charts.for_plotly import as_text

        title = {"text": as_text(self.title), "subtitle": {"text": as_text(self.note)}}
        return Figure(self.plotly_spec()).update_layout(title=title, margin_t=130)

    def _repr_mimebundle_(self, **options: Any) -> Any:
        return self.to_plotly()._repr_mimebundle_(**options)

    def to_matplotlib(self, axes: Any = None) -> Any:
        """A `matplotlib.figure.Figure`; drawn on `axes` if they are given."""
        from pypsa_nm100.report.charts.for_matplotlib import figure_of

        return figure_of(self, axes)

    def save(self, path: str | Path) -> None:
        """As PNG, SVG or PDF, by the file's ending. No browser is needed."""
        path = Path(path)
        if path.suffix.lower() not in FORMATS:
            raise InputError(f"{path}: a figure's file name ends in one of {', '.join(FORMATS)}.")
        with staged(path.parent) as scratch:
            self.to_matplotlib().savefig(scratch / path.name, dpi=130)
