"""Every unit that a heading may give, against SciPy's constants."""

import numpy as np
import pytest
from scipy import constants as c

from pypsa_nm100.inputs.quantities import to_standard, weather_quantity

STEP_SECONDS = 1800
INCH_OF_MERCURY_PA = 25.4 * c.mmHg
FACTORS = {
    "wind speed": {
        "m/s": 1,
        "m s**-1": 1,
        "m s-1": 1,
        "km/h": c.kmh,
        "kmh": c.kmh,
        "mph": c.mph,
        "mp/h": c.mph,
    }
    | {"kn": c.knot, "knots": c.knot},
    "pressure": {
        "Pa": 1,
        "hPa": c.hecto,
        "mbar": c.milli * c.bar,
        "m bar": c.milli * c.bar,
        "kPa": c.kilo,
    }
    | {"atm": c.atm, "inHg": INCH_OF_MERCURY_PA},
    "GHI": {"W/m2": 1, "W m**-2": 1, "W m-2": 1, "kW/m^2": c.kilo, "Wh/m2": c.hour / STEP_SECONDS}
    | dict.fromkeys(("kWh/m2", "kW-hr/m2"), c.kilo * c.hour / STEP_SECONDS)
    | dict.fromkeys(("MJ/m2", "MJ/hr"), c.mega / STEP_SECONDS),
}


def standard(heading, value):
    return to_standard(np.array([value]), weather_quantity(heading), STEP_SECONDS / c.hour)[0]


@pytest.mark.parametrize("name", FACTORS)
def test_each_unit_has_its_factor(name):
    found = {unit: standard(f"{name} ({unit})", 1.0) for unit in FACTORS[name]}
    assert found == pytest.approx(FACTORS[name], rel=1e-5)


@pytest.mark.parametrize(("unit", "scale"), [("°C", "C"), ("degF", "F"), ("K", "K")])
def test_each_scale_of_temperature(unit, scale):
    assert standard(f"temperature ({unit})", 50.0) == pytest.approx(
        c.convert_temperature(50.0, scale, "C")
    )


@pytest.mark.parametrize(("height", "metres"), [("80 m", 80), ("100ft", 100 * c.foot)])
def test_a_height_is_in_metres(height, metres):
    assert weather_quantity(f"wind speed at {height} (m/s)").height_m == pytest.approx(metres)
