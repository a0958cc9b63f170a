"""What a column of weather holds, from its heading: pvlib's name for it, its height and unit."""

from __future__ import annotations

import re
from typing import NamedTuple

from pypsa_nm100.model.arrays import Array

# Global horizontal, direct normal and diffuse horizontal irradiance.
IRRADIANCES = ("ghi", "dni", "dhi")

_METRES_PER_FOOT = 0.3048
_HEIGHT = r"(?: ?(?:at |@ ?)?(?P<height>\d+(?:\.\d+)?) ?(?P<length>m|ft))?"
# Matched against the heading in lower case, with its unit removed and underscores as spaces.
_HEADINGS = {
    "ghi": (
        r"ghi|allsky sfc sw dwn|shortwave radiation|global horiz(ontal)?( irradiance)?( \(ghi\))?"
    ),
    "dni": r"dni|allsky sfc sw dni|direct normal( irradiance)?( \(dni\))?",
    "dhi": (
        r"dhi|allsky sfc sw diff|diffuse radiation"
        r"|diffuse horiz(ontal)?( irradiance)?( \(d(hi|if)\))?"
    ),
    "temp_air": (
        r"(?:temp air|(?:air |ambient ?|(?:tower )?dry bulb )?temp(?:erature)?"
        rf"|dry.bulb|tdry|t(?=2m)){_HEIGHT}"
    ),
    "wind_speed": rf"(?:(?:avg )?wind ?speed|wspd|ws|speed){_HEIGHT}",
    "pressure": rf"(?:(?:surface |station )?(?:air )?pres(?:sure)?|ps){_HEIGHT}",
}
_PVGIS_HEADINGS = {"G(h)": "ghi", "Gb(n)": "dni", "Gd(h)": "dhi", "SP": "pressure"}

# The ways in which a heading gives a unit: `speed (m/s) at 80m`, `ghi W/m2` and `speed_m_s`.
_UNIT_IN_BRACKETS = re.compile(
    r"(?P<name>.*?)\s*[(\[](?P<unit>[^()\[\]]*)[)\]]\)?(?P<height>(?: at)? \d+ ?m)?"
)
_UNIT_AFTER_SPACE = re.compile(r"(?P<name>.*) (?P<unit>k?w/m\^?2|m/s)")
_UNIT_AS_SUFFIX = re.compile(
    r"(?P<name>.*) (?P<unit>m s|ms|kmh|km h|mph|knots|kn|w m2|wm2|c|f|k|[hk]?pa|mbar)"
)
_SUFFIX_MEANS = {"m s": "m/s", "ms": "m/s", "km h": "km/h", "w m2": "w/m2", "wm2": "w/m2"}
_SPEED_UNIT_ANYWHERE = re.compile(
    r"(?<![a-z])(?:(?P<mph>mph)|(?P<kmh>km ?/? ?h|kph)|(?P<kn>knots?|kts?|kn))(?![a-z])"
)

# How much of the standard unit each other unit is. Importing scipy.constants would delay every
# start, so the tests check these against it.
_M_S_PER_UNIT = {
    "m/s": 1.0,
    "m s**-1": 1.0,
    "m s-1": 1.0,
    "km/h": 1 / 3.6,
    "kmh": 1 / 3.6,
    "mph": 0.44704,
    "mp/h": 0.44704,
    "kn": 0.514444,
    "knots": 0.514444,
}
_PA_PER_UNIT = {
    "pa": 1.0,
    "hpa": 100.0,
    "mbar": 100.0,
    "m bar": 100.0,
    "kpa": 1000.0,
    "atm": 101325.0,
    "inhg": 3386.389,
}
_W_M2_PER_UNIT = {"w/m2": 1.0, "w m**-2": 1.0, "w m-2": 1.0, "kw/m2": 1000.0}
# Sunlight as the energy of a step. NASA POWER writes MJ/hr for MJ/m² in an hour.
_WH_M2_PER_UNIT = {
    "wh/m2": 1.0,
    "kwh/m2": 1000.0,
    "kw-hr/m2": 1000.0,
    "mj/hr": 1e6 / 3600,
    "mj/m2": 1e6 / 3600,
}


class Quantity(NamedTuple):
    """What a column holds, how far above the ground it was measured, and its unit."""

    name: str
    height_m: float | None
    unit: str | None


class SplitHeading(NamedTuple):
    """A heading's words and its unit, both in lower case."""

    words: str
    unit: str | None


def split_unit(heading: str) -> SplitHeading:
    """Part a heading such as `Wind_Speed (m/s)` into "wind speed" and "m/s"."""
    words, unit = heading.lower(), None
    if match := _UNIT_IN_BRACKETS.fullmatch(words):
        words, unit = match["name"] + (match["height"] or ""), plain_unit(match["unit"])
    elif match := _UNIT_AFTER_SPACE.fullmatch(words):
        words, unit = match["name"], plain_unit(match["unit"])
    return SplitHeading(" ".join(words.replace("_", " ").split()), unit)


def plain_unit(unit: str) -> str:
    """Spell a unit as the tables here do: `W/m^2` as "w/m2", and `°C` as "c"."""
    return unit.lower().replace("^", "").replace("°", "").strip()


def weather_quantity(heading: str) -> Quantity | None:
    """Recognise a heading of weather. None for any other."""
    words, unit = split_unit(_PVGIS_HEADINGS.get(heading, heading))
    if unit is None and (suffixed := _UNIT_AS_SUFFIX.fullmatch(words)):
        words = suffixed["name"]
        unit = _SUFFIX_MEANS.get(suffixed["unit"], suffixed["unit"])
    for name, pattern in _HEADINGS.items():
        if match := re.fullmatch(pattern, words):
            return Quantity(name, _height_m(match.groupdict()), unit)
    return None


def _height_m(groups: dict[str, str | None]) -> float | None:
    height = groups.get("height")
    if not height:
        return None
    metres_per_unit = _METRES_PER_FOOT if groups["length"] == "ft" else 1.0
    return round(float(height) * metres_per_unit, 2)


def named_quantity(name: str, heading: str) -> Quantity:
    """Describe a column that the user says holds `name`, by any unit and height in its heading."""
    words = heading.lower().replace("_", " ")
    unit = split_unit(heading).unit
    height = re.search(r"(?<![\d.])(?P<metres>\d+) ?m(?![a-z/])", words)
    speed_unit = _SPEED_UNIT_ANYWHERE.search(words)
    if name == "wind_speed" and speed_unit:
        unit = speed_unit.lastgroup  # the groups are named for their units
    elif height and unit == height.group():
        unit = None  # the brackets hold the height
    return Quantity(name, float(height["metres"]) if height else None, unit)


def to_standard(values: Array, quantity: Quantity, step_hours: float) -> Array | None:
    """Convert to W/m², m/s, Pa or °C. None if the unit is not known."""
    unit = quantity.unit
    if unit is None:
        return values
    if quantity.name == "temp_air":
        return _to_celsius(values, unit)
    if quantity.name == "wind_speed":
        factor = _M_S_PER_UNIT.get(unit)
    elif quantity.name == "pressure":
        factor = _PA_PER_UNIT.get(unit)
    elif unit in _WH_M2_PER_UNIT:
        factor = _WH_M2_PER_UNIT[unit] / step_hours
    else:
        factor = _W_M2_PER_UNIT.get(unit)
    return None if factor is None else values * factor


def _to_celsius(values: Array, unit: str) -> Array | None:
    scale = unit.removeprefix("deg").removeprefix("o").strip()  # as in degF, or oC
    if scale.startswith("c"):
        return values
    if scale.startswith("f"):
        return (values - 32) / 1.8
    if scale.startswith("k"):
        return values - 273.15
    return None
