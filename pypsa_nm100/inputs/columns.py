"""Pick series out of a data file, in nm100's units."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.quantities import Quantity, split_unit, to_standard, weather_quantity
from pypsa_nm100.inputs.reader import DataFile, find_column
from pypsa_nm100.inputs.tables.numbers import to_numbers
from pypsa_nm100.inputs.times.stated import stated_unit
from pypsa_nm100.inputs.units import UnknownUnit, is_money, megawatts_per_unit, per_mwh
from pypsa_nm100.model.arrays import Array

_PLAUSIBLE = {
    "ghi": (-50, 1600),
    "dni": (-50, 1600),
    "dhi": (-50, 1600),
    "wind_speed": (0, 120),
    "temp_air": (-90, 65),
}
_PLAUSIBLE["pressure"] = (30_000, 115_000)
# For Python's `re`. pandas may hand a pattern to Arrow, which knows no \u.
_NUMBER_LIKE = re.compile(r"\W*\d[\d.,' \u00a0]*([eE][-+]?\d+)?\W*([kMG]?Wh?|m/s|km/h)?")


class UnitError(InputError):
    """A column is not known to be power."""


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
            if any(_NUMBER_LIKE.fullmatch(cell) for cell in sample):
                found.append(str(heading))
    return found


def main_heading(file: DataFile, column: str | None, power: bool = False) -> str:
    """The column asked for, else the one its publisher is known for, else the only one, or the only one of `power`."""
    if column is not None:
        return find_column(file.table, column)
    headings = numeric_headings(file)
    for pattern in file.layout.values:
        if (
            len(found := [name for name in headings if re.fullmatch(pattern, name, re.IGNORECASE)])
            == 1
        ):
            return found[0]
    if power and len(powers := [name for name in headings if not is_money(name)]) == 1:
        return powers[0]
    if len(headings) != 1:
        choices = (
            f"Name one with `column`: {', '.join(headings[:20])}."
            if headings
            else "Check the file."
        )
        raise InputError(
            f"{file.table.label}: {len(headings)} columns hold numbers, and one is needed. {choices}"
        )
    return headings[0]


def stated_power_mw(file: DataFile, heading: str, unit: str | None = None) -> Array | None:
    """A column as power, by the unit given, else the cells' and heading's, or the table's. None if there is none."""
    values, in_cells = raw_values(file, heading)
    if is_money(heading) and not unit:
        return None
    try:
        texts = [unit] if unit else [text for text in (in_cells, heading) if text]
        sizes = [
            size for text in texts if (size := megawatts_per_unit(f"({text})", file.step_hours))
        ]
        if len(set(sizes)) > 1:
            raise UnitError(
                f"{file.table.label}, column '{heading}': its cells say '{in_cells}', which is another unit. "
                "Set `unit` to the right one."
            )
        size = (
            sizes[0]
            if sizes
            else megawatts_per_unit(f"({stated_unit(file.table)})", file.step_hours)
        )
    except UnknownUnit as error:
        raise UnitError(
            f"{file.table.label}, column '{heading}': '{error}' is not a known unit of power or energy. "
            "Set `unit`, with `scale` for a multiplier, or convert the values to MW."
        ) from None
    size = size or megawatts_per_unit(f"({file.layout.units.get('power')})", file.step_hours)
    return None if size is None else values * size


def power_mw(
    file: DataFile, heading: str, unit: str | None = None, assumed: list[str] | None = None
) -> Array:
    if (values := stated_power_mw(file, heading, unit)) is not None:
        return values
    values, in_cells = raw_values(file, heading)
    if is_money(heading) or in_cells:
        raise InputError(
            f"{file.table.label}, column '{heading}': this is {'money' if is_money(heading) else f'in {in_cells}'}, "
            "not power. Name another `column`, or set `unit` if it is power after all."
        )
    if assumed is not None and file.layout.publisher == "table":
        assumed.append(
            f"{file.table.label}: a column with no unit is taken as MW. `unit` overrules that."
        )
    return values


def plain_values(file: DataFile, heading: str) -> Array:
    """A share or a price. Percentages become fractions, and prices per kWh become prices per MWh."""
    values, unit = raw_values(file, heading)
    return values / 100 if "%" in (unit, split_unit(heading)[1]) else values * per_mwh(heading)


def _has_values(cells: Any, missing: tuple[float, ...]) -> bool:
    if cells.dtype.kind in "iuf":
        values = cells.to_numpy()
        return bool((~np.isnan(values) & ~np.isin(values, missing)).any())
    return bool(cells.astype("str").str.contains(r"\d", na=False).any())


def weather_headings(file: DataFile) -> dict[str, tuple[str, Quantity]]:
    """The weather columns by pvlib's names. Of several heights, the highest wind and the lowest of the rest.

    Wind at each stated height is also there, as `wind_speed_80m` and so on.
    """
    found: dict[str, tuple[str, Quantity]] = {}
    known, cells = file.layout.weather, file.table.cells
    names = sorted(file.table.headings, key=lambda name: name not in known)
    quantities = [
        (name, quantity)
        for name in names
        if (quantity := known.get(name) or weather_quantity(name))
    ]
    # A height or a quantity may be there in name only.
    quantities = [pair for pair in quantities if _has_values(cells[pair[0]], file.layout.missing)]
    for heading, quantity in sorted(quantities, key=lambda pair: pair[1].height_m or 0):
        units = file.layout.units
        unit = quantity.unit or units.get(heading.lower()) or units.get(quantity.name)
        quantity = quantity._replace(unit=unit and split_unit(f"({unit})")[1])
        if quantity.name == "wind_speed":
            found["wind_speed"] = (
                heading,
                quantity._replace(height_m=quantity.height_m or file.layout.wind_height_m),
            )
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
    if (
        quantity.name == "ghi"
        and len(values) * file.step_hours >= 24
        and 0 < np.fmax.reduce(values) < 2
    ):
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
