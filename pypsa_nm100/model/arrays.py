"""Names for the kinds of NumPy array that are passed around."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Index = NDArray[np.intp]
Times = NDArray[np.datetime64]
Durations = NDArray[np.timedelta64]
Duration = np.timedelta64
