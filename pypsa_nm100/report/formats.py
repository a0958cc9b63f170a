"""Tables and summaries as text."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pypsa_nm100.inputs.times.zones import offset_label
from pypsa_nm100.model.arrays import without_negative_zero

_UNITS = {
    "mw": "MW",
    "mwh": "MWh",
    "gw": "GW",
    "gwh": "GWh",
    "km2": "km²",
    "percent": "%",
    "t": "t",
    "co2": "CO2",
}


def _as_text(value: Any) -> Any:
    """Put an apostrophe before text that starts like a formula, or a spreadsheet would run it."""
    is_like_a_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_like_a_formula else value


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write a CSV file in which all text stays text."""
    table.map(_as_text).rename(columns=_as_text).to_csv(path, index=False, lineterminator="\n")


def write_dispatch(table: pd.DataFrame, path: Path) -> None:
    """Write a CSV file to twelve digits, row by row, which is several times faster than pandas.

    The table's index is the time, or for a pathway, the year and the time.
    """
    with path.open("w", encoding="utf-8", newline="") as out:
        table.head(0).to_csv(out, lineterminator="\n")
        if table.index.nlevels == 1:
            out.writelines(_dispatch_rows(table, ""))
            return
        for year, part in table.groupby(level="year"):
            times = pd.DatetimeIndex(part.index.get_level_values("time"))
            out.writelines(_dispatch_rows(part.set_axis(times), f"{year},"))


def _dispatch_rows(table: pd.DataFrame, start: str) -> Iterator[str]:
    if isinstance(table.index, pd.DatetimeIndex):
        offset = table.index[0].utcoffset()
        zone = "" if offset is None else offset_label(offset.total_seconds() / 3600)
        times = np.datetime_as_string(table.index.tz_localize(None).to_numpy(), unit="s").tolist()
    else:
        texts = [_as_text(str(name)).replace('"', '""') for name in table.index]
        zone, times = "", [f'"{text}"' for text in texts]
    row = f"{start}%s{zone}" + ",%.12g" * table.shape[1] + "\n"
    for time, values in zip(times, without_negative_zero(table.to_numpy().round(10)), strict=True):
        yield row % (time, *values.tolist())


def plain(value: Any) -> Any:
    """Turn a value into what strict JSON takes: no NumPy types, and None for what is not finite."""
    if isinstance(value, pd.DataFrame):
        value = value.to_dict("records")
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_json(summary: dict[str, Any], path: Path) -> None:
    """Write strict JSON, indented."""
    path.write_text(json.dumps(plain(summary), indent=2, allow_nan=False) + "\n", encoding="utf-8")


def show(value: Any) -> str:
    """Write a value for people to read."""
    if value is None or value != value:  # only NaN differs from itself
        return "-"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return str(value)
    if abs(value) < 1e-9:
        return "0"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def label(kind: str) -> str:
    """Give a kind a capital letter, and leave the rest of it alone."""
    return kind[:1].upper() + kind[1:]


def heading(column: str) -> str:
    """Turn `capacity_mw` into `Capacity (MW)`. A column with a user's name is left as it is."""
    if not re.fullmatch(r"[a-z0-9_]+", column):
        return column
    *words, last = column.split("_")
    in_unit = last in _UNITS and words and words[-1] not in ("more", "per")
    words = [_UNITS.get(word, word) for word in (words if in_unit else [*words, last])]
    text = " ".join(words) + (f" ({_UNITS[last]})" if in_unit else "")
    return text[0].upper() + text[1:]


def folder_name(name: str) -> str:
    """Turn a name into one harmless part of a path."""
    return re.sub(r"[^\w.-]+", "-", name).strip(".-")[:80] or "scenario"
