"""Rows with no stamps."""

from __future__ import annotations

import datetime
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.tables.table import TIME_WORD, Table
from pypsa_nm100.inputs.times.typical import typical_year


def counters(table: Table) -> list[str]:
    """The columns that only number the rows, or the hours of each day."""
    found = []
    for name in table.headings:
        values = pd.to_numeric(table.cells[name], errors="coerce").to_numpy(dtype=float)
        steps = np.diff(values) % 24 if re.search("(?i)hour", name) else np.diff(values)
        found += [name] * bool(values[0] in (0, 1) and (steps == 1).all())
    return found


def with_stamps(
    table: Table, start: datetime.datetime | None, step_minutes: float | None
) -> tuple[Table, bool, str | None]:
    """For a table with no times: the table with stamps, whether they are a typical year's, and what was assumed."""
    counted, rows = counters(table), len(table.cells)
    for name, cells in table.cells.items() if not start else ():
        # Times in a form that is not known must not pass for none.
        worded = pd.to_numeric(cells, errors="coerce").isna() & cells.astype("str").str.contains(
            r"\d.*\d\D+\d", na=False
        )
        if (
            name not in counted
            and (cells.notna() if TIME_WORD.search(name) else worded).mean() > 0.5
        ):
            raise InputError(
                f"{table.place(cells.index[0], name)}: '{cells.iloc[0]}' is not a date and time. "
                "Write it like 2020-01-31 13:00, or give `start` and `step_minutes`."
            )
    per_hour = next(
        (
            rows // hours
            for hours in (8760, 8784)
            if rows % hours == 0 and 60 % (rows // hours) == 0
        ),
        None,
    )
    minutes = step_minutes or (60 if counted else per_hour and 60 / per_hour)
    if not minutes or not (start or counted or rows * minutes / 60 in (8760, 8784)):
        raise InputError(
            f"{table.label}: its {rows:,} rows have no times, and are not a whole year. Give `start` and "
            "`step_minutes` (--start, --step-minutes), or name a column of times with `time_column`."
        )
    hours = rows * minutes / 60
    first = pd.Timestamp(start or str(typical_year(leap=hours == 8784)))
    times = pd.date_range(first, periods=rows, freq=pd.Timedelta(minutes=minutes)).strftime(
        "%Y-%m-%dT%H:%M:%S%z"
    )
    typical = not start and hours <= 8784
    assumed = [f"steps of {minutes:g} minutes"] * (not step_minutes)
    assumed += [f"{'a typical year' if typical else 'years'} from 1 January"] * (not start)
    note = f"{table.label}: its rows have no times, and are taken as {', in '.join(assumed)}. "
    cells = table.cells.drop(columns=counted)
    cells.insert(0, "time" + "_" * ("time" in cells), times)
    return (
        replace(table, cells=cells),
        typical,
        note + "`start` and `step_minutes` overrule that." if assumed else None,
    )
