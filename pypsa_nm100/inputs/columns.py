"""Pick series out of a data file, in nm100's units."""

from __future__ import annotations

import re

import numpy as np

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.quantities import (
    Quantity,
    megawatts_per_unit,
    per_mwh,
    split_unit,
    to_standard,
    weather_quantity,
)
from pypsa_nm100.inputs.reader import DataFile, find_column
from pypsa_nm100.inputs.tables.numbers import to_numbers
from pypsa_nm100.inputs.times.stated import stated_unit
from pypsa_nm100.model.system import Array

_PLAUSIBLE = {"ghi": (-50, 1600), "dni": (-50, 1600), "dhi": (-50, 1600), "wind_speed": (0, 120), "temp_air": (-90, 65)}
_PLAUSIBLE["pressure"] = (30_000, 115_000)


def raw_values(file: DataFile, heading: str) -> tuple[Array, str | None]:
    values, unit = to_numbers(file.table, heading, file.layout.decimal)
    return np.where(np.isin(values, file.layout.missing), np.nan, values) + 0.0, unit


def numeric_headings(file: DataFile) -> list[str]:
    """The columns, times aside, that start with numbers."""
    found = []
    for heading in file.table.cells:
        if heading in file.time_columns or (cells := file.table.cells[heading]).dtype.kind == "b":
            continue
        if cells.dtype.kind in "iuf":
            found += [str(heading)] * bool(np.isfinite(cells.to_numpy()).any())
        else:
            sample = cells.dropna().iloc[:: max(1, len(cells) // 20)].astype("str")
            if sample.str.fullmatch(r"\W*\d[\d.,' \u00a0]*([eE][-+]?\d+)?\W*([kMG]?Wh?|m/s|km/h)?").any():
                found.append(str(heading))
    return found


def main_heading(file: DataFile, column: str | None) -> str:
    """The column asked for, else the one its publisher is known for, else the only one there is."""
    if column is not None:
        return find_column(file.table, column)
    headings = numeric_headings(file)
    for pattern in file.layout.values:
        if len(found := [name for name in headings if re.fullmatch(pattern, name, re.IGNORECASE)]) == 1:
            return found[0]
    if len(headings) != 1:
        choices = f"Name one with `column`: {', '.join(headings[:20])}." if headings else "Check the file."
        raise InputError(f"{file.table.label}: {len(headings)} columns hold numbers, and one is needed. {choices}")
    return headings[0]


def stated_power_mw(file: DataFile, heading: str, unit: str | None = None) -> Array | None:
    """A column as power, by the unit given, else the cells', the heading's or the table's. None if there is none."""
    values, in_cells = raw_values(file, heading)
    stated = (megawatts_per_unit(f"({text})", file.step_hours) for text in (unit, in_cells, heading) if text)
    size = next(filter(None, stated), None) or megawatts_per_unit(f"({stated_unit(file.table)})", file.step_hours)
    return None if size is None else values * size


def power_mw(file: DataFile, heading: str, unit: str | None = None) -> Array:
    values = stated_power_mw(file, heading, unit)
    return raw_values(file, heading)[0] if values is None else values


def plain_values(file: DataFile, heading: str) -> Array:
    """A share or a price. Percentages become fractions, and prices per kWh become prices per MWh."""
    values, unit = raw_values(file, heading)
    return values / 100 if "%" in (unit, split_unit(heading)[1]) else values * per_mwh(heading)


def weather_headings(file: DataFile) -> dict[str, tuple[str, Quantity]]:
    """The weather columns by pvlib's names. Of several heights, the highest wind and the lowest of the rest.

    Wind at each stated height is also there, as `wind_speed_80m` and so on.
    """
    found: dict[str, tuple[str, Quantity]] = {}
    quantities = [(name, quantity) for name in file.table.cells if (quantity := weather_quantity(name))]
    for heading, quantity in sorted(quantities, key=lambda pair: pair[1].height_m or 0):
        units = file.layout.units
        unit = quantity.unit or units.get(heading.lower()) or units.get(quantity.name)
        quantity = quantity._replace(unit=unit and split_unit(f"({unit})")[1])
        if quantity.name == "wind_speed":
            found["wind_speed"] = (heading, quantity._replace(height_m=quantity.height_m or file.layout.wind_height_m))
            if quantity.height_m:
                found[f"wind_speed_{quantity.height_m:g}m"] = heading, quantity
        else:
            found.setdefault(quantity.name, (heading, quantity))
    return found


def weather_values(file: DataFile, heading: str, quantity: Quantity) -> Array:
    raw, in_cells = raw_values(file, heading)
    quantity = quantity._replace(unit=in_cells or quantity.unit)
    values = to_standard(raw, quantity, file.step_hours)
    if values is None:
        raise InputError(
            f"{file.table.label}, column '{heading}': the unit '{quantity.unit}' is not known. "
            "Convert it to W/m2, m/s, Pa or C."
        )
    if quantity.name == "ghi" and len(values) * file.step_hours >= 24 and 0 < np.fmax.reduce(values) < 2:
        raise InputError(
            f"{file.table.label}, column '{heading}': it never reaches 2 W/m². "
            "State its unit in the heading, as in 'ghi (kW/m2)'."
        )
    low, high = _PLAUSIBLE[quantity.name]
    if (odd := (values < low) | (values > high)).any():
        raise InputError(
            f"{file.table.place(file.table.cells.index[odd.argmax()], heading)}: {raw[odd][0]:g} is not a plausible "
            f"{quantity.name}. Leave missing values empty, and state the unit in the heading, as in 'pressure (hPa)'."
        )
    return values
