"""What a chart shows, as plain data."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

BAND = "#D55E00"
# Colour scales, from the least value to the greatest.
WARM = ("#FFFFFF", "#F6D98A", "#E69F00", "#B5420A", "#4A1403")
GREEN = ("#FFFFFF", "#A9DFCB", "#009E73", "#00432F")
BLUE_TO_RED = ("#0B559F", "#7DB8DA", "#F4F0E6", "#F0A070", "#B2182B")


@dataclass(frozen=True, eq=False)
class Trace:
    """Areas stack, those above zero apart from those below. Bars have text for `x`. No name, no legend entry.

    A `heat` map has `values` by `y` and `x`, and markers may have one each. `colour` is then a scale, which runs
    over `limits`, and `name` is the values' unit. `labels` are drawn, and `hover` shows under the pointer.
    """

    name: str
    x: Any
    y: Any
    colour: str | Sequence[str]
    kind: Literal["line", "area", "bar", "marker", "points", "heat"] = "line"
    width: float = 1.5
    dashed: bool = False
    faint: bool = False
    labels: list[str] | None = None
    sizes: Any = 6.0
    hover: list[str] | None = None
    hover_name: str = ""
    values: Any = None
    limits: tuple[float, float] = (0.0, 1.0)

    @property
    def below(self) -> bool:
        return bool(np.nansum(self.y) < 0)
