"""The factor from the unit that a table states for a column to the unit of its key."""

from __future__ import annotations

import re

from pypsa_nm100.inputs.tables.numbers import CURRENCY_SIGNS, cell_number
from pypsa_nm100.inputs.units import UnknownUnit, is_fuel_price, megawatts_per_unit, per_mwh

PER_CENT = 0.01
_TONNES_PER_MASS = {
    "t": 1.0,
    "tonne": 1.0,
    "metric ton": 1.0,
    "short ton": 0.90718474,
    "kg": 1e-3,
    "g": 1e-6,
    "lb": 0.45359237e-3,
}
_MASS_PER_ENERGY = re.compile(
    rf"(?i)(?<![a-z])(?P<mass>{'|'.join(_TONNES_PER_MASS)})s?[ _]?(?:co2 ?(?:eq?)?[ _]?)?"
    r"(?:/|per|_)[ _]?(?P<energy>[km])wh"
)
_MASS_ALONE = re.compile(r"(?i)[(\[ _](?:[km]?t|tons?|tonnes?|kg|lbs?)[)\]]?$")
# What a cost is for: one watt with this prefix, perhaps for an hour or a year.
_PER_WATT = re.compile(
    r"(?i)(?:/|per)[ _(]?(?P<prefix>[km]?)w(?:h|e|el|p|ac|dc)?"
    r"(?:[-/ ·*_]*(?:per[ _])?(?:a|y|yr|year))?[)\] ]*$"
)
_PER_MW_BY_PREFIX = {"m": 1.0, "k": 1e3, "": 1e6}
_MULTIPLIED = re.compile(
    r"(?i)(?<![a-z/])(?:thousand|million|mio|tsd|000|[kmt]|mm)s?\.? ?(?:[$€£]|usd|eur|gbp)"
    r"|[$€£] ?(?:[km]|mm|'?000|thousand|million)(?![a-z])"
)
_ENDINGS_OF_NO_SHARES = ("_mw", "_mwh", "cost", "inflow", "_hours", "overnight", "_year", "_years")
# These leave a number as it is, whatever its key.
_NO_UNIT = re.compile(r"(?i)-+|n/?a|1|x|p\.?u\.?|share|fraction|factor|ratio|index|multiplier")
_MONEY = r"(?:\d{4} ?)?(?:(?:us)?[$€£¥]|[a-z]{3})(?: ?\d{4})?"
_TONNES = r"(?:t|tonnes?|metric tons?) ?(?:co2 ?(?:eq?)?)?"
_TONNES_A_YEAR = re.compile(rf"(?i)(?P<prefix>[km]?){_TONNES}(?: ?(?:/|per) ?(?:a|y|yr|year))?")
_TONNES_BY_PREFIX = {"": 1.0, "k": 1e3, "m": 1e6}
_OWN_UNITS_BY_ENDING = {
    "_years": "a|y|yrs?|years?",
    "_hours": "h|hrs?|hours?",
    "_km2": "km2|km²",
    "price_per_t": rf"{_MONEY} ?(?:/|per) ?{_TONNES}",
    "price": rf"{_MONEY} ?(?:/|per) ?mwh",
    "cost": _MONEY,
    "overnight": _MONEY,
    "fixed_per_year": _MONEY,
}
_HOURS_PER_UNIT = {"min": 1 / 60, "minutes": 1 / 60, "d": 24.0, "days": 24.0, "weeks": 168.0}


def is_size(key: str) -> bool:
    """Tell whether a key takes MW or MWh."""
    return key.endswith(("_mw", "_mwh")) and "_per_" not in key


def factor_for(key: str, text: str) -> float | None:
    """Find the factor for a key from a heading or a unit. None if it states none that matters.

    A ValueError says that the unit cannot be the key's.
    """
    if "%" in text or re.search(r"(?i)per ?cent|(?<![a-z])pct", text):
        if key.endswith(_ENDINGS_OF_NO_SHARES):
            raise ValueError
        return PER_CENT
    if key == "co2_t_per_mwh":
        return _for_emissions(text)
    if "cost" in key:
        return _for_money(key, text)
    if is_size(key):
        return _for_size(key, text)
    if key.endswith("_hours"):
        return _HOURS_PER_UNIT.get(re.split(r"[ (\[_]", text.lower().strip("()[] "))[-1])
    return None


def factor_for_dotted_key(dotted_key: str, unit: str) -> float | None:
    """Find the factor for a key such as `sites.mesa.cost.overnight`. None if it is not known."""
    *outer, key = dotted_key.split(".")
    unit = unit.strip("()[] ")
    if _NO_UNIT.fullmatch(unit):
        return 1.0
    if key == "max_t_per_year":
        match = _TONNES_A_YEAR.fullmatch(unit)
        # To some, mt and MT are metric tons.
        if match is None or unit.startswith(("mt", "MT")):
            return None
        return _TONNES_BY_PREFIX[match["prefix"].lower()]
    is_part_of_cost = key in ("overnight", "fixed_per_year")
    try:
        factor = factor_for(f"{outer[-1]}.{key}" if outer and is_part_of_cost else key, f"({unit})")
    except ValueError:
        return None
    if factor is None:
        own = [units for ending, units in _OWN_UNITS_BY_ENDING.items() if key.endswith(ending)]
        return 1.0 if own and re.fullmatch(own[0], unit, re.IGNORECASE) else None
    return factor


def _for_emissions(text: str) -> float | None:
    if match := _MASS_PER_ENERGY.search(text):
        per_mwh = 1000 if match["energy"].lower() == "k" else 1
        return _TONNES_PER_MASS[match["mass"].lower()] * per_mwh
    if "/" in text or is_fuel_price(text) or _MASS_ALONE.search(text):
        raise ValueError
    return None


def _for_money(key: str, text: str) -> float | None:
    if key.endswith(("lifetime_years", "discount_rate")):
        return None
    per_watt = _PER_WATT.search(text)
    is_per_other = not per_watt and re.search(r"(?i)[(\[].*/|[$€£]/|\bper\b", text)
    if is_per_other or is_fuel_price(text) or _MULTIPLIED.search(text):
        raise ValueError
    if not per_watt:
        return None
    if key == "variable_cost" and per_watt["prefix"].lower() == "k":
        return per_mwh(text)  # which knows of cents
    return _PER_MW_BY_PREFIX[per_watt["prefix"].lower()]


def _for_size(key: str, text: str) -> float | None:
    try:
        in_an_hour, in_two_hours = (megawatts_per_unit(text, hours) for hours in (1, 2))
    except UnknownUnit:
        raise ValueError from None
    is_energy = in_an_hour != in_two_hours
    if in_an_hour is not None and is_energy != key.endswith("_mwh"):
        raise ValueError
    return in_an_hour


def number_in(key: str, cell: str, decimal: str | None, factor: float = 1.0) -> float:
    """Read the cell of a key that takes a number. A unit in the cell must be the column's own."""
    value, unit = cell_number(cell, decimal)
    if unit is None or unit in CURRENCY_SIGNS:
        return value * factor
    if unit == "%" and not key.endswith(_ENDINGS_OF_NO_SHARES):
        return value / 100
    if key.endswith(f"_{unit.lower()}") or (key, unit.lower()) == ("inflow", "mw"):
        return value
    raise ValueError(f"is in {unit}, which is not this key's unit. Convert it.")
