"""Say what was read from a data file. This is what `nm100 inspect` shows."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs import columns
from pypsa_nm100.inputs.columns import WeatherColumn
from pypsa_nm100.inputs.hints import Hints
from pypsa_nm100.inputs.reader import DataFile, missing_pages, read_file
from pypsa_nm100.inputs.timeseries.calendar import absent_leap_days
from pypsa_nm100.inputs.timeseries.repairs import find_spikes
from pypsa_nm100.inputs.timeseries.series import Series, regular
from pypsa_nm100.inputs.timeseries.sun import shift_warning
from pypsa_nm100.model.arrays import Array, Mask

# The other quantities of weather are sunlight, in W/m².
_WEATHER_UNITS = {"wind_speed": "m/s", "temp_air": "°C", "pressure": "Pa"}
# A series that stays below this is output per MW, and no demand.
_MOST_OUTPUT_PER_MW = 2


class _Column(NamedTuple):
    """A column's values, and the unit that they were converted to."""

    values: Array
    unit: str | None


def inspect_file(
    path: Path, column: str | None = None, hints: Hints | None = None
) -> dict[str, Any]:
    """Describe a file's clock and each of its series, or only `column`.

    `rows` and the statistics are of the file's own rows. `steps` and the faults are of the
    regular grid of times on which they lie.
    """
    file = read_file(path, hints)
    weather = _weather_of(file)
    main = None
    if not weather:
        with suppress(InputError):  # with no one main series, all are shown alike
            main = columns.main_heading(file, column, power=True)

    warnings = [*file.notes, *missing_pages([file])]
    described, timings = {}, {}
    for name, (values, unit) in _read_columns(file, weather, column, main, warnings).items():
        timed = file.for_column(weather[name].heading if name in weather else name)
        series, clashes = regular([timed], [values], name, keep=None)
        timings[name] = (series, timed.layout.marks)
        is_demand = name == main and float(np.nanmax(values)) > _MOST_OUTPUT_PER_MW
        faults = _faults(series, clashes, is_demand)
        if name == main or name in weather:
            warnings += [f"{series.label}: {kind} at {dates}." for kind, dates in faults.items()]
        if name == "ghi":
            warnings += shift_warning(series, file.layout.longitude, file.layout.sun_minutes)
        described[name] = {
            "mean": float(np.nanmean(values)),
            "min": float(np.nanmin(values)),
            "max": float(np.nanmax(values)),
            "missing": int(np.isnan(values).sum()),
            "unit": unit,
            **faults,
        }

    # The times are those of the sunlight, or else of the first series.
    series, marks = timings.get("ghi") or next(iter(timings.values()))
    zone = "" if file.utc_offset_hours is None else "+00:00"
    minutes = file.step_hours * 60
    return {
        "file": str(path),
        "format": file.layout.publisher,
        "rows": len(file.starts),
        "steps": len(series.values),
        "step_minutes": int(minutes) if minutes.is_integer() else round(minutes, 6),
        "start": f"{series.start}{zone}",
        "end": f"{series.end}{zone}",
        "stamps_mark": marks,
        "utc_offset_hours": file.utc_offset_hours,
        "typical_year": file.layout.typical,
        "latitude": file.layout.latitude,
        "longitude": file.layout.longitude,
        "main_series": main,
        "series": described,
        "warnings": warnings,
    }


def _weather_of(file: DataFile) -> dict[str, WeatherColumn]:
    """Give the columns of weather, if the file has any that could drive a site."""
    weather = columns.weather_columns(file)
    # Wind beside a simulated plant's output is only a by-product.
    has_own_wind = "wind_speed" in weather and not file.layout.rated
    return weather if "ghi" in weather or has_own_wind else {}


def _faults(series: Series, clashes: Mask, is_demand: bool) -> dict[str, str]:
    """Give the dates of each kind of fault that the series has."""
    steps = {"gaps": np.isnan(series.values) & ~absent_leap_days(series), "duplicates": clashes}
    if is_demand:  # sun and wind are spiky by nature
        steps["spikes"] = find_spikes(series.values)
    return {kind: series.describe(faulty) for kind, faulty in steps.items() if faulty.any()}


def _read_columns(
    file: DataFile,
    weather: dict[str, WeatherColumn],
    column: str | None,
    main: str | None,
    warnings: list[str],
) -> dict[str, _Column]:
    """Read each series. One that cannot be read only adds to `warnings`, unless it is the main."""
    found, failures = {}, []
    for name in _names_to_show(file, weather, column, main):
        try:
            if name in weather:
                unit = _WEATHER_UNITS.get(weather[name].quantity.name, "W/m²")
                found[name] = _Column(columns.weather_values(file, weather[name]), unit)
            else:
                found[name] = _read_other(file, name, name == main, warnings)
        except InputError as error:
            if name == main:
                raise
            failures.append(error)
    for failure in failures:
        # A publisher's columns of flags mix letters and digits. Any other fault is worth a word.
        if not file.layout.has_publisher or isinstance(failure, columns.Implausible):
            warnings.append(f"Left out {failure}")

    found = {name: read for name, read in found.items() if not np.isnan(read.values).all()}
    if found:
        return found
    if failures:
        raise failures[0]
    raise InputError(
        f"{file.table.label}: no column holds numbers. Check the file and its delimiter."
    )


def _names_to_show(
    file: DataFile, weather: dict[str, WeatherColumn], column: str | None, main: str | None
) -> list[str]:
    """List weather by pvlib's names, then the main series and the others by their headings."""
    if column is None:
        of_weather = {each.heading for each in weather.values()}
        others = [name for name in columns.numeric_headings(file) if name not in of_weather]
        return [*weather, *sorted(others, key=lambda heading: heading != main)]
    heading = weather[column].heading if column in weather else columns.main_heading(file, column)
    for name, each in weather.items():
        if each.heading == heading:
            return [name]
    return [heading]


def _read_other(file: DataFile, heading: str, is_main: bool, warnings: list[str]) -> _Column:
    """Read a column that is not weather: as output per MW, as MW, or else as it stands."""
    if is_main and file.layout.rated:
        return _Column(columns.plain_values(file, heading) / file.layout.rated, "per MW")
    try:
        power_mw = columns.stated_power_mw(file, heading)
        if power_mw is not None:
            return _Column(power_mw, "MW")
    except columns.UnitError as error:
        is_percentage = "'%'" in str(error)
        if is_main and not is_percentage:
            warnings.append(f"{error} It is shown as it stands.")
    return _Column(columns.plain_values(file, heading), None)
