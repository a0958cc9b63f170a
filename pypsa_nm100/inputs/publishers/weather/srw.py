"""SAM's wind resource files: five lines of header, then one year of rows with no stamps."""

from __future__ import annotations

import calendar
import re
from dataclasses import replace

import pandas as pd

from pypsa_nm100.inputs.publishers.layout import Layout, number, timed_table
from pypsa_nm100.inputs.tables.splitting import head_rows, read_rows
from pypsa_nm100.inputs.tables.table import Table
from pypsa_nm100.inputs.times.typical import typical_year

_NAMES = {
    "tem": "temperature",
    "pre": "pressure",
    "spe": "speed",
    "vel": "speed",
    "dir": "direction",
}
START = re.compile(
    r"(?i)(?:.*\n){0,8}([^\w\n]*(temp(erature)?|pres(sure)?|speed|velocity|dir(ection)?)){2,}\W*\n.*m/s.*\n\W*\d"
)


def srw(label: str, text: str) -> tuple[Table, Layout]:
    rows, delimiter = head_rows(text)
    at = next(i for i, row in enumerate(rows) if {"speed", "velocity"} & set(map(str.lower, row)))
    described = zip(*rows[at : at + 3], strict=True)
    names = [
        f"{_NAMES[what.lower()[:3]]} at {float(height):.0f}m ({unit})"
        for what, unit, height in described
    ]
    cells = read_rows(label, text, delimiter, names, at + 3, []).cells.dropna(how="all")
    per_hour, rest = divmod(len(cells), 8760)
    if not per_hour or rest not in (0, 24 * per_hour):
        raise ValueError(f"it has {len(cells):,} rows and no stamps, so it must be one whole year")
    year, latitude, longitude, elevation = map(number, [*rows[0], *[""] * 8][4:8])
    typical = not year or not 1800 <= year < 2300 or (bool(rest) and not calendar.isleap(int(year)))
    first = typical_year(leap=bool(rest)) if typical else int(year or 0)
    times = pd.date_range(str(first), str(first + 1), freq=f"{60 // per_hour}min", inclusive="left")
    times = times if rest else times[~((times.month == 2) & (times.day == 29))]
    layout = Layout(
        "SAM wind resource", marks="start", typical=typical, standard_time=True, missing=(-999,)
    )
    layout = replace(layout, latitude=latitude, longitude=longitude, elevation_m=elevation or None)
    if "NASA/POWER" in rows[at - 1]:
        note = f"{label}: it states no zone. Unless its own `timezone` says otherwise, it is taken as NASA POWER's UTC."
        layout = replace(layout, zone=0, notes=(note,))
    return replace(timed_table(label, times, cells, at + 4), delimiter=delimiter), layout
