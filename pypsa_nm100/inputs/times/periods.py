"""Days whose steps are numbered, as markets do."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.tables.table import Table

HEADING = r"((settlement|trading|delivery|time)[ _]?)?(period|interval)([ _]?(number|no\.?|id))?|half[ _-]?hour"
_PER_DAY = (24, 48, 96, 144, 288, 1440)


def since_midnight(table: Table, column: str) -> Any:
    """The time that has passed when each period starts. A day on which the clocks change has more or fewer."""
    numbers = pd.to_numeric(table.cells[column], errors="coerce").to_numpy(dtype=float)
    if (bad := ~((numbers >= 0) & (numbers % 1 == 0))).any():
        line = table.cells.index[bad.argmax()]
        raise InputError(
            f"{table.place(line, column)}: this is not a period's number. Correct it, or delete the row."
        )
    numbers = numbers - (numbers.min() > 0)
    most = float(numbers.max()) + 1
    if not (
        per_day := next((count for count in _PER_DAY if abs(most - count) <= count / 24), None)
    ):
        raise InputError(
            f"{table.label}: column '{column}' counts up to {most:g} periods a day, so their length is not clear. "
            "Give at least one whole day, or a column of times."
        )
    return (numbers * (86400 // per_day)).astype(np.int64).astype("timedelta64[s]")
