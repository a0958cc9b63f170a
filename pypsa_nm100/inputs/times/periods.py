"""Days whose steps are numbered, as markets do."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.tables.table import Table
from pypsa_nm100.model.arrays import Durations

HEADING = (
    r"((settlement|trading|delivery|time)[ _]?)?(period|interval)([ _]?(number|no\.?|id))?"
    r"|half[ _-]?hour"
)
# Periods of 60, 30, 15, 10, 5 and 1 minutes.
_USUAL_COUNTS_PER_DAY = (24, 48, 96, 144, 288, 1440)


def since_midnight(table: Table, column: str) -> Durations:
    """Find how much of its day has passed when each period starts. They count from 0 or 1."""
    numbers = pd.to_numeric(table.cells[column], errors="coerce").to_numpy(dtype=float)
    is_valid = (numbers >= 0) & (numbers % 1 == 0)
    if not is_valid.all():
        raise InputError(
            f"{table.place_of_row(int(is_valid.argmin()), column)}: this is not a period's number. "
            "Correct it, or delete the row."
        )
    if numbers.min() > 0:
        numbers = numbers - 1
    most_in_a_day = float(numbers.max()) + 1
    for per_day in _USUAL_COUNTS_PER_DAY:
        # A day on which the clocks change has an hour's periods more or fewer.
        if abs(most_in_a_day - per_day) <= per_day / 24:
            seconds = numbers * (86400 // per_day)
            return np.asarray(seconds.astype(np.int64).astype("timedelta64[s]"))
    raise InputError(
        f"{table.label}: column '{column}' counts up to {most_in_a_day:g} periods a day, so their "
        "length is not clear. Give at least one whole day, or a column of times."
    )
