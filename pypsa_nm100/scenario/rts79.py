"""The IEEE Reliability Test System of 1979, whose demand is made from three published tables.

The figures are from the IEEE RTS Task Force, IEEE Trans. PAS-98(6), 1979.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from pypsa_nm100.bundled import bundled
from pypsa_nm100.scenario.document import Document, Origin, read_document

NAME = "rts79"
_NOTE = "IEEE RTS-79, a test system and not a real grid (IEEE RTS Task Force, 1979)."
_PEAK_MW = 2850
_FIRST_MONDAY = "2018-01-01"
# Each week's peak, in per cent of the year's.
_WEEKS = """
    86.2 90.0 87.8 83.4 88.0 84.1 83.2 80.6 74.0 73.7 71.5 72.7 70.4
    75.0 72.1 80.0 75.4 83.7 87.0 88.0 85.6 81.1 90.0 88.7 89.6 86.1
    75.5 81.6 80.1 88.0 72.2 77.6 80.0 72.9 72.6 70.5 78.0 69.5 72.4
    72.4 74.3 74.4 80.0 88.1 88.5 90.9 94.0 89.0 94.2 97.0 100.0 95.2
"""
_SEASON_OF_WEEK = ["winter"] * 8 + ["mild"] * 9 + ["summer"] * 13 + ["mild"] * 13 + ["winter"] * 9
# Each day's peak from Monday on, in per cent of the week's.
_DAYS = (93, 100, 98, 96, 94, 77, 75)
_WORKDAYS = 5
# Each hour's demand from midnight on, in per cent of the day's peak.
_WORKDAY_HOURS = {
    "winter": "67 63 60 59 59 60 74 86 95 96 96 95 95 95 93 94 99 100 100 96 91 83 73 63",
    "summer": "64 60 58 56 56 58 64 76 87 95 99 100 99 100 100 97 96 96 93 92 92 93 87 72",
    "mild": "63 62 60 58 59 65 72 85 95 99 100 99 93 92 90 88 90 92 96 98 96 90 80 70",
}
_WEEKEND_HOURS = {
    "winter": "78 72 68 66 64 65 66 70 80 88 90 91 90 88 87 87 91 100 99 97 94 92 87 81",
    "summer": "74 70 66 65 64 62 62 66 81 86 91 93 93 92 91 91 92 94 95 95 100 93 88 80",
    "mild": "75 73 69 66 65 65 68 74 83 89 92 94 91 90 90 86 85 88 92 100 97 95 90 85",
}


def rts79_document() -> Document:
    """Give scenarios/rts79.yaml, with its demand."""
    document = read_document(bundled("scenarios") / f"{NAME}.yaml")
    return replace(document, label=f"case {NAME}", inline=rts79_files(), origin=Origin(NAME, _NOTE))


def rts79_files() -> dict[str, bytes]:
    """Give the file that the scenario needs beside it."""
    days_mw = []
    for week, season in zip(_WEEKS.split(), _SEASON_OF_WEEK, strict=True):
        for number, day in enumerate(_DAYS):
            hours = (_WORKDAY_HOURS if number < _WORKDAYS else _WEEKEND_HOURS)[season]
            days_mw.append(_PEAK_MW * float(week) * day * np.array(hours.split(), float) / 100**3)
    demand_mw = np.concatenate(days_mw).round(6)
    times = pd.date_range(_FIRST_MONDAY, periods=len(demand_mw), freq="h", name="time")
    text = pd.Series(demand_mw, times, name="demand_mw").to_csv(lineterminator="\n")
    return {"rts79-demand.csv": text.encode()}
