"""What a column holds, from its heading: pvlib's name for it, its height and its unit."""

from __future__ import annotations

import re
from typing import NamedTuple

from pypsa_nm100.model.arrays import Array

_HEIGHT = r"(?: ?(?:at |@ ?)?(?P<height>\d+(?:\.\d+)?) ?(?P<length>m|ft))?"
# Matched against the heading in lower case, with its unit removed and underscores as spaces.
_NAMES = {
    "ghi": r"ghi|allsky sfc sw dwn|shortwave radiation|global horiz(ontal)?( irradiance)?( \(ghi\))?",
    "dni": r"dni|allsky sfc sw dni|direct normal( irradiance)?( \(dni\))?",
    "dhi": r"dhi|allsky sfc sw diff|diffuse radiation|diffuse horiz(ontal)?( irradiance)?( \(d(hi|if)\))?",
    "temp_air": r"(?:temp air|(?:air |ambient ?|(?:tower )?dry bulb )?temp(?:erature)?|dry.bulb|tdry|t(?=2m))"
    + _HEIGHT,
    "wind_speed": rf"(?:(?:avg )?wind ?speed|wspd|ws|speed){_HEIGHT}",
    "pressure": rf"(?:(?:surface |station )?(?:air )?pres(?:sure)?|ps){_HEIGHT}",
}
_PVGIS_NAMES = {"G(h)": "ghi", "Gb(n)": "dni", "Gd(h)": "dhi", "SP": "pressure"}
_TO_STANDARD = {
    "wind_speed": {
        "m/s": 1.0,
        "m s**-1": 1.0,
        "m s-1": 1.0,
        "km/h": 1 / 3.6,
        "kmh": 1 / 3.6,
        "mph": 0.44704,
        "mp/h": 0.44704,
        "kn": 0.514444,
        "knots": 0.514444,
    },
    "pressure": {
        "pa": 1.0,
        "hpa": 100.0,
        "mbar": 100.0,
        "m bar": 100.0,
        "kpa": 1000.0,
        "atm": 101325.0,
        "inhg": 3386.389,
    },
    "irradiance": {"w/m2": 1.0, "w m**-2": 1.0, "w m-2": 1.0, "kw/m2": 1000.0},
}
_SPEED_UNIT = re.compile(r"(?<![a-z])(mph|km ?/? ?h|kph|knots?|kts?|kn)(?![a-z])")


class Quantity(NamedTuple):
    name: str
    height_m: float | None
    unit: str | None


def split_unit(heading: str) -> tuple[str, str | None]:
    """A heading in lower case without its bracketed unit, and that unit."""
    match = re.fullmatch(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]\)?((?: at)? \d+ ?m)?", heading.lower())
    match = match or re.fullmatch(r"(.*) (k?w/m\^?2|m/s)()", heading.lower())
    name, unit = (match[1] + (match[3] or ""), match[2]) if match else (heading.lower(), None)
    return " ".join(name.replace("_", " ").split()), unit and unit.replace("^", "").replace(
        "°", ""
    ).strip()


def weather_quantity(heading: str) -> Quantity | None:
    name, unit = split_unit(_PVGIS_NAMES.get(heading, heading))
    if unit is None and (
        suffix := re.fullmatch(
            r"(.*) (m s|ms|kmh|km h|mph|knots|kn|w m2|wm2|c|f|k|[hk]?pa|mbar)", name
        )
    ):
        name, unit = (
            suffix[1],
            {"m s": "m/s", "ms": "m/s", "km h": "km/h", "w m2": "w/m2", "wm2": "w/m2"}.get(
                suffix[2], suffix[2]
            ),
        )
    for quantity, pattern in _NAMES.items():
        if match := re.fullmatch(pattern, name):
            height = match.groupdict().get("height")
            metres = 0.3048 if match.groupdict().get("length") == "ft" else 1.0
            return Quantity(quantity, round(float(height) * metres, 2) if height else None, unit)
    return None


def named_quantity(name: str, heading: str) -> Quantity:
    """For a column that the user says holds `name`: whatever unit and height its heading mentions."""
    words = heading.lower().replace("_", " ")
    unit, height = split_unit(heading)[1], re.search(r"(?<![\d.])(\d+) ?m(?![a-z/])", words)
    if name == "wind_speed" and (speed := _SPEED_UNIT.search(words)):
        unit = "mph" if speed[1] == "mph" else "km/h" if speed[1].endswith("h") else "kn"
    elif height and unit == height[0]:
        unit = None
    return Quantity(name, float(height[1]) if height else None, unit)


def to_standard(values: Array, quantity: Quantity, step_hours: float) -> Array | None:
    """In W/m², m/s, Pa or °C. None if the unit is not known."""
    unit = quantity.unit
    if unit is None:
        return values
    if quantity.name == "temp_air":
        scales = {"c": values, "f": (values - 32) / 1.8, "k": values - 273.15}
        return scales.get(unit.removeprefix("deg").removeprefix("o").strip()[:1])
    factors = _TO_STANDARD.get(quantity.name)
    if factors is None:
        per_step = {
            "wh/m2": 1.0,
            "kwh/m2": 1000.0,
            "kw-hr/m2": 1000.0,
            "mj/hr": 1e6 / 3600,
            "mj/m2": 1e6 / 3600,
        }
        factors = _TO_STANDARD["irradiance"] | {
            name: size / step_hours for name, size in per_step.items()
        }
    return values * factors[unit] if unit in factors else None
