"""The kinds of NumPy array that are passed around, and one clean-up of their numbers."""

from __future__ import annotations

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Index = NDArray[np.intp]
Times = NDArray[np.datetime64]
Durations = NDArray[np.timedelta64]
Duration = np.timedelta64

Numbers = TypeVar("Numbers", float, Array)


def without_negative_zero(values: Numbers) -> Numbers:
    """Turn -0.0, which would be printed with its sign, into 0.0."""
    return values + 0.0
