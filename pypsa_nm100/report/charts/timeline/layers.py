"""What supplies power and what uses it, as the layers of a stacked figure."""

from __future__ import annotations

from pypsa_nm100.model.arrays import Array
from pypsa_nm100.palette import COLOURS
from pypsa_nm100.report.outline.outline import Outline


def _layers(outline: Outline) -> list[tuple[str, Array, str, bool]]:
    """Each one's name, power, colour, and whether it is faint."""
    layers = [(kind, mw, outline.colours[kind], False) for kind, mw in outline.supply_mw.items()]
    layers.append(("curtailed", outline.curtailed_mw, COLOURS["curtailed"], True))
    return layers + [
        (kind, -mw, outline.colours[kind], True) for kind, mw in outline.use_mw.items()
    ]
