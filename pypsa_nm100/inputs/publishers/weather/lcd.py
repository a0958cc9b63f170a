"""NOAA's Local Climatological Data. Its two versions have the same headings, in different units."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.publishers.layout import Layout, has, place_in, respelled
from pypsa_nm100.inputs.quantities import Quantity
from pypsa_nm100.inputs.tables.table import Table

_MOST_INCHES_OF_MERCURY = 40
_HEADINGS = (
    "STATION",
    "DATE",
    "REPORT_TYPE",
    "HourlyWindSpeed",
    "HourlyDryBulbTemperature",
    "HourlyStationPressure",
)


def lcd(table: Table) -> Layout | None:
    if not has(table, "date", "hourly ?(wind ?speed|dry ?bulb ?temperature)"):
        return None
    table = respelled(table, _HEADINGS)
    pressures = table.cells.filter(
        regex="^Hourly(StationPressure|SeaLevelPressure|AltimeterSetting)$"
    )
    typical = (
        pressures.apply(pd.to_numeric, errors="coerce").stack().median()
        if pressures.size
        else np.nan
    )
    if np.isnan(typical):
        raise InputError(
            f"{table.label}: without `HourlyStationPressure` nothing tells mph from m/s. Keep that column, or "
            "rename the others with their units, as in 'wind_speed (mph)' and 'temp_air (F)'."
        )
    speed, temperature, pressure = (
        ("mph", "f", "inhg") if typical < _MOST_INCHES_OF_MERCURY else ("m/s", "c", "hpa")
    )
    weather = {"HourlyWindSpeed": Quantity("wind_speed", None, speed)}
    weather["HourlyDryBulbTemperature"] = Quantity("temp_air", None, temperature)
    weather["HourlyStationPressure"] = Quantity("pressure", None, pressure)
    first = {str(name).lower(): str(cell) for name, cell in table.cells.iloc[0].dropna().items()}
    note = f"{table.label}: going by its pressure, wind is in {speed}. Each hourly report stands for its clock hour."
    return Layout(
        "NOAA LCD", "date", "start", groups=("station",), weather=weather, prepare=_hourly_reports, standard_time=True,
        notes=(note,), **place_in(first),
    )  # fmt: skip


def _hourly_reports(table: Table) -> Table:
    cells = respelled(table, _HEADINGS).cells
    for kind in cells.filter(regex="(?i)^REPORT.TYPE").columns[:1]:
        routine = cells[kind].astype("str").str.strip() == "FM-15"
        cells = cells[routine] if routine.any() else cells
    hours = cells.DATE.astype("str").str.replace(r"([T ]\d\d?):\d\d", r"\1:00", regex=True)
    if cells.DATE.dtype.kind == "f":  # a spreadsheet's day numbers
        hours = np.floor(24 * cells.DATE + 1e-6) / 24
    # A trailing s marks a suspect value, and a star one that is missing.
    measured = cells.filter(regex="^Hourly(WindSpeed|DryBulbTemperature|StationPressure)$").astype(
        "str"
    )
    cells = cells.assign(DATE=hours, **measured.replace(r"s$|^\*$", "", regex=True))
    return replace(table, cells=cells[~cells.filter(["STATION", "DATE"]).duplicated(keep="last")])
