"""NOAA's Local Climatological Data. Its two versions have the same headings, in different units."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.publishers.clues import has_headings, place_in, respelled
from pypsa_nm100.inputs.publishers.layout import Layout
from pypsa_nm100.inputs.quantities import Quantity
from pypsa_nm100.inputs.tables.table import Table

_WIND = "HourlyWindSpeed"
_TEMPERATURE = "HourlyDryBulbTemperature"
_PRESSURE = "HourlyStationPressure"
_HEADINGS = ("STATION", "DATE", "REPORT_TYPE", _WIND, _TEMPERATURE, _PRESSURE)
_ANY_PRESSURE = (_PRESSURE, "HourlySeaLevelPressure", "HourlyAltimeterSetting")
# The air's pressure is about 30 inches of mercury, or about 1,000 hPa.
_MOST_INCHES_OF_MERCURY = 40
_ROUTINE_HOURLY_REPORT = "FM-15"


def lcd(table: Table) -> Layout | None:
    """Recognise a station's reports, and tell their units from the size of their pressures."""
    if not has_headings(table, "date", "hourly ?(wind ?speed|dry ?bulb ?temperature)"):
        return None
    table = respelled(table, _HEADINGS)
    if _usual_pressure(table) < _MOST_INCHES_OF_MERCURY:
        speed_unit, temperature_unit, pressure_unit = "mph", "f", "inhg"
    else:
        speed_unit, temperature_unit, pressure_unit = "m/s", "c", "hpa"
    first_row = {name.lower(): str(cell) for name, cell in table.cells.iloc[0].dropna().items()}
    note = (
        f"{table.label}: going by its pressure, wind is in {speed_unit}. "
        "Each hourly report stands for its clock hour."
    )
    return Layout(
        "NOAA LCD",
        time_column="date",
        marks="start",
        standard_time=True,
        weather={
            _WIND: Quantity("wind_speed", None, speed_unit),
            _TEMPERATURE: Quantity("temp_air", None, temperature_unit),
            _PRESSURE: Quantity("pressure", None, pressure_unit),
        },
        prepare=_one_report_an_hour,
        notes=(note,),
        **place_in(first_row),
    )


def _usual_pressure(table: Table) -> float:
    pressures = table.cells.filter(_ANY_PRESSURE)
    median = np.nan
    if pressures.size:
        median = pressures.apply(pd.to_numeric, errors="coerce").stack().median()
    if np.isnan(median):
        raise InputError(
            f"{table.label}: without `HourlyStationPressure` nothing tells mph from m/s. Keep that "
            "column, or rename the others with their units, as in 'wind_speed (mph)' and "
            "'temp_air (F)'."
        )
    return float(median)


def _one_report_an_hour(table: Table) -> Table:
    """Keep each hour's last routine report, stamped with the start of that hour."""
    table = respelled(table, _HEADINGS)
    cells = table.cells
    type_heading = table.heading_like("REPORT.TYPE.*")  # version 1 has this column twice
    if type_heading:
        is_routine = cells[type_heading].astype("str").str.strip() == _ROUTINE_HOURLY_REPORT
        if is_routine.any():
            cells = cells[is_routine]

    if cells["DATE"].dtype.kind == "f":  # a spreadsheet's day numbers, which are rounded
        hours = np.floor(24 * cells["DATE"] + 1e-6) / 24
    else:
        hours = cells["DATE"].astype("str").str.replace(r"([T ]\d\d?):\d\d", r"\1:00", regex=True)
    # A trailing s marks a suspect value, and a star one that is missing.
    measured = cells.filter([_WIND, _TEMPERATURE, _PRESSURE]).astype("str")
    cells = cells.assign(DATE=hours, **measured.replace(r"s$|^\*$", "", regex=True))
    is_superseded = cells.filter(["STATION", "DATE"]).duplicated(keep="last")
    return table.with_cells(cells[~is_superseded])
