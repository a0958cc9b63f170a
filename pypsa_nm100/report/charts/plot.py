"""What a chart shows, as plain data. `for_plotly` and `for_matplotlib` draw it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

# The colour of the bands that mark spells.
BAND_COLOUR = "#D55E00"
# Colour scales, from the least value to the greatest.
WARM = ("#FFFFFF", "#F6D98A", "#E69F00", "#B5420A", "#4A1403")
GREEN = ("#FFFFFF", "#A9DFCB", "#009E73", "#00432F")
BLUE_TO_RED = ("#0B559F", "#7DB8DA", "#F4F0E6", "#F0A070", "#B2182B")


@dataclass(frozen=True, eq=False)
class Trace:
    """One series. Without a `name` it has no entry in the legend.

    Attributes
    ----------
    x, y
        The points. Bars have text for `x`.
    colour
        One colour, or with `values`, a scale of them.
    kind
        Areas stack, those above zero apart from those below.
    width, dashed, sizes
        The style of its line, and the size of its markers.
    faint
        Draws it pale. Its `labels` then stand below their points, clear of other traces' labels.
    labels
        A text to draw at each point.
    hover
        A text to show under the pointer at each point. None shows the numbers, and [] nothing.
    hover_name
        What to call it under the pointer, if it has no `name`.
    values, limits
        Numbers to show as colours, and the two at the ends of the scale. A `heat` map has them by
        `y` and `x`, and markers may have one each. `name` is then their unit.
    errors
        How far a whisker reaches above and below each point.
    """

    name: str
    x: Any
    y: Any
    colour: str | Sequence[str]
    kind: Literal["line", "area", "bar", "marker", "line_and_markers", "heat"] = "line"
    width: float = 1.5
    dashed: bool = False
    faint: bool = False
    labels: list[str] | None = None
    sizes: Any = 6.0
    hover: list[str] | None = None
    hover_name: str = ""
    values: Any = None
    limits: tuple[float, float] = (0.0, 1.0)
    errors: Any = None

    @property
    def stacks_below_zero(self) -> bool:
        """Whether its values are negative on the whole."""
        return bool(np.nansum(self.y) < 0)


@dataclass(frozen=True, eq=False)
class Plot:
    """Traces on a pair of axes.

    `note` names the data set. With `stacked`, bars stand on each other. Only a map has an `aspect`,
    the length of a unit of y over that of x. `bands` are stretches of x to shade.
    """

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
    def is_map(self) -> bool:
        """Whether it shows places."""
        return bool(self.aspect)

    @property
    def is_heat_map(self) -> bool:
        """Whether it shows days or months across, and hours up."""
        return any(trace.kind == "heat" for trace in self.traces)

    @property
    def has_legend(self) -> bool:
        """Whether a legend says anything. One entry does so only on a map, which has no axes."""
        entries = [trace for trace in self.traces if trace.name and trace.values is None]
        return len(entries) >= (1 if self.is_map else 2)
