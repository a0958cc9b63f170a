"""What a pathway's LP settles, even if its dispatch cannot be used."""

from __future__ import annotations

from typing import NamedTuple

from pypsa_nm100.model.pathways.solution import Choices
from pypsa_nm100.model.solution import ModelSize


class Relaxed(NamedTuple):
    """The LP's choices, what it emits over each period's horizon, and the bound that it proves."""

    choices: Choices
    co2_t: list[float]
    lower_bound: float
    engine: str
    model_size: ModelSize
