"""A chart for the user: drawn by Plotly for the browser, and by Matplotlib for files."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pypsa_nm100.atomic import staged
from pypsa_nm100.errors import InputError
from pypsa_nm100.report.charts.plot import Plot

FORMATS = (".png", ".svg", ".pdf")
_DOTS_PER_INCH = 130
# Room for the title and the note, above the legend.
_TOP_MARGIN_PIXELS = 130


@dataclass(frozen=True, eq=False)
class Chart(Plot):
    """A figure of a result or a study. It draws itself in a notebook.

    Parameters
    ----------
    title, x_label, y_label : str
        The labels name their units.
    traces : list
        Its series.
    note : str
        Which data set it shows.
    stacked : bool
        Whether its bars stand on each other.
    aspect : float, optional
        The length of a unit of y over that of x. With this it is a map.
    log_y : bool
        Whether y has a logarithmic scale.
    bands : list of tuple
        Stretches of x to shade, each as its start and end.
    """

    def plotly_spec(self) -> dict[str, Any]:
        """Describe the chart for Plotly, without loading Plotly.

        Returns
        -------
        dict
            Its `data` and `layout`, which `json` can write.
        """
        from pypsa_nm100.report.charts.for_plotly import spec_of

        return spec_of(self)

    def to_plotly(self) -> Any:
        """Draw the chart with Plotly.

        Returns
        -------
        plotly.graph_objects.Figure
            A new one, with the title and the note.
        """
        from plotly.graph_objects import Figure

        from pypsa_nm100.report.charts.for_plotly import escaped

        title = {"text": escaped(self.title), "subtitle": {"text": escaped(self.note)}}
        return Figure(self.plotly_spec()).update_layout(title=title, margin_t=_TOP_MARGIN_PIXELS)

    def to_matplotlib(self, axes: Any = None) -> Any:
        """Draw the chart with Matplotlib.

        Parameters
        ----------
        axes : matplotlib.axes.Axes, optional
            Draw on these, and not on a new figure.

        Returns
        -------
        matplotlib.figure.Figure
            The one that holds it.
        """
        from pypsa_nm100.report.charts.for_matplotlib import figure_of

        return figure_of(self, axes)

    def save(self, path: str | Path) -> None:
        """Write the chart to a file. No browser is needed.

        Parameters
        ----------
        path : str or pathlib.Path
            Its ending, .png, .svg or .pdf, sets the format.

        Raises
        ------
        InputError
            If it has another ending, or cannot be written.
        """
        path = Path(path)
        if path.suffix.lower() not in FORMATS:
            raise InputError(f"{path}: a figure's file name ends in one of {', '.join(FORMATS)}.")
        with staged(path.parent) as scratch:
            self.to_matplotlib().savefig(scratch / path.name, dpi=_DOTS_PER_INCH)

    def _repr_mimebundle_(self, **options: Any) -> Any:
        return self.to_plotly()._repr_mimebundle_(**options)
