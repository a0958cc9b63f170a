"""Stamps as programs write them."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute

from pypsa_nm100.inputs.times.dates import _END_YEAR, _FIRST_YEAR
from pypsa_nm100.model.arrays import Array, Times

Iso = tuple[Times, Array | None]
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d(:\d\d){0,2}(?P<zone>Z|[-+][\d:]+)?")


def from_iso(cells: pd.Series) -> Iso | None:
    """Wall times and their offsets from UTC, if every cell is an ISO stamp written like the first."""
    if not (match := _ISO.fullmatch(str(cells.array[0]))):
        return None
    try:
        texts = pa.array(cells.array)
        if texts.null_count:
            return None
        utc = None
        if match["zone"]:
            if np.ptp(pa.compute.binary_length(texts).to_numpy()):
                return None
            utc = np.asarray(texts.cast(pa.timestamp("s", "UTC")))
            texts = pa.compute.utf8_slice_codeunits(texts, 0, match.start("zone"))
        wall = np.asarray(texts.cast(pa.timestamp("s")))
    except pa.ArrowException:
        return None
    if wall.min() < np.datetime64(str(_FIRST_YEAR)) or wall.max() >= np.datetime64(str(_END_YEAR)):
        return None
    return wall, None if utc is None else (wall - utc).astype(float) / 3600


def _from_number(cells: pd.Series) -> Iso | None:
    """Unix times, and spreadsheet day numbers."""
    if not len(cells) or not re.fullmatch(r"[\d.,eE+]+", str(cells.array[0]).strip()):
        return None
    numbers = pd.to_numeric(cells.astype("str").str.replace(",", "."), errors="coerce").to_numpy(
        dtype=float
    )
    low, high = numbers.min(), numbers.max()
    if low > 10_000 and high < 100_000 and np.any(numbers % 1):
        return np.datetime64("1899-12-30", "s") + 60 * np.rint(numbers * 1440).astype(
            "timedelta64[s]"
        ), None
    for per_second in (1, 1e3, 1e6, 1e9):
        if (
            low > 3e8 * per_second and high < 1.95e9 * per_second
        ):  # above this lie dates such as 2020010100
            return np.rint(numbers / per_second).astype("datetime64[s]"), np.zeros(len(numbers))
    return None
