"""What supplies power and what uses it, as the layers of a stacked figure."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pypsa_nm100.model.arrays import Array
from pypsa_nm100.palette import COLOURS
from pypsa_nm100.report.formats import label
from pypsa_nm100.report.outline.outline import Outline


class Layer(NamedTuple):
    """One band of a stack. Its power is below zero if it is a use."""

    name: str
    power_mw: Array
    colour: str
    faint: bool


def layers(outline: Outline, steps: slice) -> list[Layer]:
    """List the supplies, the curtailment and the uses over some steps, but for idle ones."""
    found = []
    for kind, power_mw in outline.supply_mw.items():
        found.append(Layer(label(kind), power_mw[steps], outline.colours[kind], faint=False))
    found.append(Layer("Curtailed", outline.curtailed_mw[steps], COLOURS["curtailed"], faint=True))
    for kind, power_mw in outline.use_mw.items():
        found.append(Layer(label(kind), -power_mw[steps], outline.colours[kind], faint=True))
    return [layer for layer in found if np.abs(layer.power_mw).max() > outline.noise_mw]
