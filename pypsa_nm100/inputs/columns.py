"""Pick series out of a data file, in nm100's units."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.quantities import (
    Quantity,
    plain_unit,
    split_unit,
    to_standard,
    weather_quantity,
)
from pypsa_nm100.inputs.reader import DataFile, find_column
from pypsa_nm100.inputs.tables.numbers import Numbers, to_numbers
from pypsa_nm100.inputs.tables.table import holds_numbers
from pypsa_nm100.inputs.times.stated import stated_unit
from pypsa_nm100.inputs.units import (
    UnknownUnit,
    is_money,
    megawatts_per_unit,
    per_mwh,
    without_names,
)
from pypsa_nm100.model.arrays import Array, without_negative_zero

MISSING_CODES = (-999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -999999)
# The lowest and highest plausible values, in W/m², m/s, °C and Pa.
# Instruments for sunlight read a little below 0 at night.
_PLAUSIBLE = {
    "ghi": (-50, 1600),
    "dni": (-50, 1600),
    "dhi": (-50, 1600),
    "wind_speed": (0, 120),
    "temp_air": (-90, 65),
    "pressure": (30_000, 115_000),
}
# Sunlight that stays below this for a whole day is in kW/m², or some other larger unit.
_LEAST_DAILY_PEAK_W_M2 = 2
# For Python's `re`. pandas may hand a pattern to Arrow, which knows no \u.
_NUMBER_LIKE = re.compile(r"\W*\d[\d.,' \u00a0]*([eE][-+]?\d+)?\W*([kMG]?Wh?|m/s|km/h)?")


class UnitError(InputError):
    """A column is not known to be power."""


class Implausible(InputError):
    """A value of weather lies outside what occurs on Earth."""


class WeatherColumn(NamedTuple):
    """A column of weather, and what it holds."""

    heading: str
    quantity: Quantity


def raw_numbers(file: DataFile, heading: str, is_price: bool = False) -> Numbers:
    """Read a column in the file's own unit. Codes for "missing" become NaN."""
    values, unit = to_numbers(file.table, heading, file.layout.decimal)
    values = np.where(np.isin(values, file.layout.missing), np.nan, values)
    # A price may truly be -999.
    if (values <= max(MISSING_CODES)).any() and not (is_price or is_money(heading)):
        values = _without_far_codes(values)
    return Numbers(without_negative_zero(values), unit)


def _without_far_codes(values: Array) -> Array:
    """Take -999 and its like as missing where they lie far below all other values."""
    is_code = np.isin(values, MISSING_CODES)
    others = values[~is_code & ~np.isnan(values)]
    if not len(others):
        return values
    is_far = (others.min() >= 0) | (values < others.min() - np.ptp(others))
    return np.where(is_code & is_far, np.nan, values)


def numeric_headings(file: DataFile) -> list[str]:
    """Name the columns, times aside, that hold any numbers."""
    return [
        heading
        for heading in file.table.headings
        if heading not in file.time_columns and _has_numbers(file.table.cells[heading])
    ]


def _has_numbers(cells: pd.Series) -> bool:
    if holds_numbers(cells):
        return bool(np.isfinite(cells.to_numpy()).any())
    if cells.dtype.kind == "b":
        return False
    stride = max(1, len(cells) // 20)
    sample = cells.dropna().iloc[::stride].astype("str")
    return any(_NUMBER_LIKE.fullmatch(cell) for cell in sample)


def main_heading(file: DataFile, column: str | None, power: bool = False) -> str:
    """Choose the column to read.

    It is the one asked for, or else the one that the publisher is known for, or else the only
    one of numbers. If `power` is wanted, columns of money do not count.
    """
    if column is not None:
        return find_column(file.table, column)
    headings = numeric_headings(file)
    for pattern in file.layout.values:
        matching = [name for name in headings if re.fullmatch(pattern, name, re.IGNORECASE)]
        if len(matching) == 1:
            return matching[0]
    if len(headings) == 1:
        return headings[0]
    not_money = [name for name in headings if not is_money(name)]
    if power and len(not_money) == 1:
        return not_money[0]
    # Beside the one column with a unit of power, one that never changes is only a label.
    varying = [name for name in not_money if file.table.cells[name].nunique() > 1]
    if power and len(varying) == 1 and _states_power(file, varying[0]):
        others = [name for name in not_money if name not in varying]
        if not any(_states_power(file, name) for name in others):
            return varying[0]
    cure = f"Name one with `column`: {', '.join(headings[:20])}." if headings else "Check the file."
    raise InputError(
        f"{file.table.label}: {len(headings)} columns hold numbers, and one is needed. {cure}"
    )


def _states_power(file: DataFile, heading: str) -> bool:
    try:
        return _mw_per_unit_of_heading(file, heading) is not None
    except UnknownUnit:
        return False


def stated_power_mw(file: DataFile, heading: str, unit: str | None = None) -> Array | None:
    """Read a column as MW, if `unit` or the file says which unit of power or energy it is in."""
    numbers = raw_numbers(file, heading)
    if is_money(heading) and not unit:
        return None
    try:
        mw_per_unit = _mw_per_unit(file, heading, unit, numbers.unit)
    except UnknownUnit as error:
        raise UnitError(
            f"{file.table.label}, column '{heading}': '{error}' is not a known unit of power or "
            "energy. Set `unit`, with `scale` for a multiplier, or convert the values to MW."
        ) from None
    return None if mw_per_unit is None else numbers.values * mw_per_unit


def _mw_per_unit(
    file: DataFile, heading: str, given: str | None, in_cells: str | None
) -> float | None:
    """Take the unit given, else the cells' or heading's, else the table's, else the publisher's."""

    def size_of(text: str | None) -> float | None:
        return megawatts_per_unit(f"({text})", file.step_hours) if text else None

    if given:
        own = size_of(given)
    else:
        of_cells, of_heading = size_of(in_cells), _mw_per_unit_of_heading(file, heading)
        if of_cells and of_heading and of_cells != of_heading:
            raise UnitError(
                f"{file.table.label}, column '{heading}': its cells say '{in_cells}', which is "
                "another unit. Set `unit` to the right one."
            )
        own = of_cells or of_heading
    return own or size_of(stated_unit(file.table)) or size_of(file.layout.units.get("power"))


def _mw_per_unit_of_heading(file: DataFile, heading: str) -> float | None:
    """Read a unit in a heading. A bare W is one only over the only column of values."""
    is_bare_unit = heading.lower() in ("wh", "kj", "mj", "gj") or (
        heading.upper() in ("W", "J") and numeric_headings(file) == [heading]
    )
    text = f"({heading})" if is_bare_unit else without_names(heading, file.table.headings)
    return megawatts_per_unit(text, file.step_hours)


def power_mw(
    file: DataFile, heading: str, unit: str | None = None, assumed: list[str] | None = None
) -> Array:
    """Read a column as MW. One with no unit is taken as MW, and `assumed` gets a note of that."""
    values = stated_power_mw(file, heading, unit)
    if values is not None:
        return values
    numbers = raw_numbers(file, heading)
    if is_money(heading) or numbers.unit:
        what = "money" if is_money(heading) else f"in {numbers.unit}"
        raise InputError(
            f"{file.table.label}, column '{heading}': this is {what}, not power. "
            "Name another `column`, or set `unit` if it is power after all."
        )
    if assumed is not None and not file.layout.has_publisher:
        assumed.append(
            f"{file.table.label}: a column with no unit is taken as MW. `unit` overrules that."
        )
    return numbers.values


def plain_values(file: DataFile, heading: str, is_price: bool = False) -> Array:
    """Read a share or a price. Percentages become fractions, and prices become per MWh."""
    numbers = raw_numbers(file, heading, is_price)
    if "%" in (numbers.unit, split_unit(heading).unit):
        return numbers.values / 100
    return numbers.values * per_mwh(heading)


def weather_columns(file: DataFile) -> dict[str, WeatherColumn]:
    """Find the columns of weather, by pvlib's names for what they hold.

    Of several heights, the highest wind and the lowest of anything else is taken. Wind at each
    stated height is also there, as `wind_speed_80m` and so on.
    """
    found: dict[str, WeatherColumn] = {}
    from_lowest = sorted(_all_weather(file), key=lambda column: column.quantity.height_m or 0)
    for heading, quantity in from_lowest:
        if quantity.name != "wind_speed":
            found.setdefault(quantity.name, WeatherColumn(heading, quantity))
        elif quantity.height_m:
            found["wind_speed"] = WeatherColumn(heading, quantity)
            found[f"wind_speed_{quantity.height_m:g}m"] = WeatherColumn(heading, quantity)
        else:
            at_usual_height = quantity._replace(height_m=file.layout.wind_height_m)
            found["wind_speed"] = WeatherColumn(heading, at_usual_height)
    return found


def _all_weather(file: DataFile) -> list[WeatherColumn]:
    """List the columns of weather with their units, those that the publisher explains first."""
    layout = file.layout
    explained = [heading for heading in file.table.headings if heading in layout.weather]
    others = [heading for heading in file.table.headings if heading not in layout.weather]
    found = []
    for heading in explained + others:
        quantity = layout.weather.get(heading) or weather_quantity(heading)
        # A height or a quantity may be there in name only.
        if quantity is None or not _has_values(file.table.cells[heading], layout.missing):
            continue
        unit = quantity.unit or layout.units.get(heading.lower()) or layout.units.get(quantity.name)
        if unit:
            quantity = quantity._replace(unit=plain_unit(unit))
        found.append(WeatherColumn(heading, quantity))
    return found


def _has_values(cells: pd.Series, missing_codes: tuple[float, ...]) -> bool:
    if holds_numbers(cells):
        values = cells.to_numpy()
        return bool((~np.isnan(values) & ~np.isin(values, missing_codes)).any())
    return bool(cells.astype("str").str.contains(r"\d", na=False).any())


def weather_values(file: DataFile, column: WeatherColumn) -> Array:
    """Read a column of weather in W/m², m/s, Pa or °C. Implausible values are refused."""
    heading, quantity = column
    numbers = raw_numbers(file, heading)
    quantity = quantity._replace(unit=numbers.unit or quantity.unit)
    values = to_standard(numbers.values, quantity, file.step_hours)
    if values is None:
        raise InputError(
            f"{file.table.label}, column '{heading}': the unit '{quantity.unit}' is not known. "
            "Convert it to W/m2, m/s, Pa or C."
        )
    covers_a_day = len(values) * file.step_hours >= 24
    highest = np.fmax.reduce(values)  # unlike nanmax, it does not warn if all are missing
    if quantity.name == "ghi" and covers_a_day and 0 < highest < _LEAST_DAILY_PEAK_W_M2:
        raise InputError(
            f"{file.table.label}, column '{heading}': it never reaches {_LEAST_DAILY_PEAK_W_M2} "
            "W/m². State its unit in the heading, as in 'ghi (kW/m2)'."
        )
    low, high = _PLAUSIBLE[quantity.name]
    implausible = (values < low) | (values > high)
    if implausible.any():
        row = int(implausible.argmax())
        raise Implausible(
            f"{file.table.place_of_row(row, heading)}: {numbers.values[row]:g} is not a plausible "
            f"{quantity.name}. Leave missing values empty, and state the unit in the heading, as "
            "in 'pressure (hPa)'."
        )
    return values
