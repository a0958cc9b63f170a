"""Say what was read from a data file."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs import columns
from pypsa_nm100.inputs.hints import Hints
from pypsa_nm100.inputs.reader import DataFile, missing_pages, read_file
from pypsa_nm100.inputs.timeseries.align import absent_leap_days
from pypsa_nm100.inputs.timeseries.repairs import find_spikes
from pypsa_nm100.inputs.timeseries.series import regular
from pypsa_nm100.inputs.timeseries.sun import shift_warning
from pypsa_nm100.model.arrays import Array

_WEATHER_UNITS = {"wind": "m/s", "temp": "°C", "pres": "Pa"}


def inspect_file(
    path: Path, column: str | None = None, hints: Hints | None = None
) -> dict[str, Any]:
    """`rows` and the statistics are of the file's own rows; `steps` and the faults are of the time grid."""
    file = read_file(path, hints)
    weather = columns.weather_headings(file)
    weather = (
        weather
        if weather.keys() & ({"ghi"} if file.layout.rated else {"ghi", "wind_speed"})
        else {}
    )
    main, warnings, described = None, [*file.notes, *missing_pages([file])], {}
    with suppress(InputError):
        main = columns.main_heading(file, column, power=True) if not weather else None
    found = _series(file, weather, column, main, warnings)
    for name, (values, unit) in found.items():
        series, clashes = regular([file], [values], name, None)
        gaps = np.isnan(series.values) & ~absent_leap_days(series)
        # Sun and wind are spiky by nature, so only demand is screened.
        spikes = (
            find_spikes(series.values) if name == main and np.nanmax(values) > 2 else gaps & False
        )
        faults = {
            kind: series.describe(steps)
            for kind, steps in (("gaps", gaps), ("duplicates", clashes), ("spikes", spikes))
            if steps.any()
        }
        warnings += [
            f"{series.label}: {kind} at {dates}."
            for kind, dates in faults.items()
            if name == main or name in weather
        ]
        if name == "ghi" and (
            shifted := shift_warning(series, file.layout.longitude, file.layout.sun_minutes)
        ):
            warnings.append(shifted)
        statistics = {
            what: float(getattr(np, f"nan{what}")(values)) for what in ("mean", "min", "max")
        }
        described[name] = (
            statistics | {"missing": int(np.isnan(values).sum()), "unit": unit} | faults
        )
    zone = "" if file.utc_offset_hours is None else "+00:00"
    return {
        "file": str(path),
        "format": file.layout.publisher,
        "rows": len(file.starts),
        "steps": len(series.values),
        "step_minutes": round(file.step_hours * 60, 6)
        if file.step_hours * 60 % 1
        else round(file.step_hours * 60),
        "start": f"{series.start}{zone}",
        "end": f"{series.start + len(series.values) * series.step}{zone}",
        "stamps_mark": file.layout.marks,
        "utc_offset_hours": file.utc_offset_hours,
        "typical_year": file.layout.typical,
        "latitude": file.layout.latitude,
        "longitude": file.layout.longitude,
        "main_series": main,
        "series": described,
        "warnings": warnings,
    }


def _series(
    file: DataFile,
    weather: dict[str, Any],
    column: str | None,
    main: str | None,
    warnings: list[str],
) -> dict[str, tuple[Array, str | None]]:
    """Each series, the main one first, with the unit it was converted to. Another that is unreadable is a warning."""
    if column is not None:
        heading = weather[column][0] if column in weather else columns.main_heading(file, column)
        weather = dict([pair for pair in weather.items() if pair[1][0] == heading][:1])
        headings = [] if weather else [heading]
    else:
        named = {heading for heading, _ in weather.values()}
        headings = [heading for heading in columns.numeric_headings(file) if heading not in named]

    def read(name: str) -> tuple[Array, str | None]:
        if name in weather:
            return columns.weather_values(file, *weather[name]), _WEATHER_UNITS.get(
                name[:4], "W/m²"
            )
        if name == main and file.layout.rated:
            return columns.plain_values(file, name) / file.layout.rated, "per MW"
        try:
            power_mw = columns.stated_power_mw(file, name)
        except columns.UnitError as error:
            power_mw = None
            warnings.extend(
                [f"{error} It is shown as it stands."] * (name == main and "'%'" not in str(error))
            )
        return (columns.plain_values(file, name), None) if power_mw is None else (power_mw, "MW")

    found, failures = {}, []
    for name in [*weather, *sorted(headings, key=lambda heading: heading != main)]:
        try:
            found[name] = read(name)
        except InputError as error:
            if name == main:
                raise
            failures.append(error)
    # A publisher's flag columns mix letters and digits. A fault anywhere else is worth a word.
    warnings += [
        f"Left out {error}"
        for error in failures
        if file.layout.publisher == "table" or "plausible" in str(error)
    ]
    found = {name: pair for name, pair in found.items() if not np.isnan(pair[0]).all()}
    if not found:
        nothing = InputError(
            f"{file.table.label}: no column holds numbers. Check the file and its delimiter."
        )
        raise failures[0] if failures else nothing
    return found
