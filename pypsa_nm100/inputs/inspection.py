"""Say what was read from a data file."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs import columns
from pypsa_nm100.inputs.reader import DataFile, Hints, read_file
from pypsa_nm100.inputs.series import find_spikes, regular
from pypsa_nm100.inputs.times.align import absent_leap_days
from pypsa_nm100.inputs.times.sun import shift_warning
from pypsa_nm100.model.system import Array

_WEATHER_UNITS = {"wind": "m/s", "temp": "°C", "pres": "Pa"}


def inspect_file(path: Path, column: str | None = None, hints: Hints | None = None) -> dict[str, Any]:
    """`rows` and the statistics are of the file's own rows; `steps` and the faults are of the time grid."""
    file = read_file(path, hints)
    weather = columns.weather_headings(file)
    weather = weather if weather.keys() & {"ghi", "wind_speed"} else {}
    found = _series(file, weather, column)
    main = None
    with suppress(InputError):
        main = columns.main_heading(file, column) if not weather else None
    warnings, described = list(file.notes), {}
    for name, (values, unit) in found.items():
        series, clashes = regular([file], [values], name, None)
        gaps = np.isnan(series.values) & ~absent_leap_days(series)
        # Sun and wind are spiky by nature, so only demand is screened.
        spikes = find_spikes(series.values) if name == main and np.nanmax(values) > 2 else gaps & False
        faults = {
            kind: series.describe(steps)
            for kind, steps in (("gaps", gaps), ("duplicates", clashes), ("spikes", spikes))
            if steps.any()
        }
        warnings += [
            f"{series.label}: {kind} at {dates}." for kind, dates in faults.items() if name == main or name in weather
        ]
        if name == "ghi" and (shifted := shift_warning(series, file.layout.longitude, file.layout.sun_minutes)):
            warnings.append(shifted)
        statistics = {what: float(getattr(np, f"nan{what}")(values)) for what in ("mean", "min", "max")}
        described[name] = statistics | {"missing": int(np.isnan(values).sum()), "unit": unit} | faults
    zone = "" if file.utc_offset_hours is None else "+00:00"
    return {
        "file": str(path),
        "format": file.layout.publisher,
        "rows": len(file.starts),
        "steps": len(series.values),
        "step_minutes": round(file.step_hours * 60, 6) if file.step_hours * 60 % 1 else round(file.step_hours * 60),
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


def _series(file: DataFile, weather: dict[str, Any], column: str | None) -> dict[str, tuple[Array, str | None]]:
    """Each series, with the unit that it was converted to, if any."""
    if column is not None:
        heading = weather[column][0] if column in weather else columns.main_heading(file, column)
        weather = dict([pair for pair in weather.items() if pair[1][0] == heading][:1])
        headings = [] if weather else [heading]
    else:
        named = {heading for heading, _ in weather.values()}
        headings = [heading for heading in columns.numeric_headings(file) if heading not in named]
    found: dict[str, tuple[Array, str | None]] = {
        name: (columns.weather_values(file, *source), _WEATHER_UNITS.get(name[:4], "W/m²"))
        for name, source in weather.items()
    }
    failure = InputError(f"{file.table.label}: no column holds numbers. Check the file and its delimiter.")
    for heading in headings:
        try:
            power_mw = columns.stated_power_mw(file, heading)
            found[heading] = (columns.plain_values(file, heading), None) if power_mw is None else (power_mw, "MW")
        except InputError as error:
            # A publisher's flag columns mix letters and digits; in a user's own table that is a fault.
            if file.layout.publisher == "table":
                raise
            failure = error
    found = {name: pair for name, pair in found.items() if not np.isnan(pair[0]).all()}
    if not found:
        raise failure
    return found
