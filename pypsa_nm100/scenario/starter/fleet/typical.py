"""Typical values for each kind of unit, for tables that have no costs or rates."""

from __future__ import annotations

from typing import Any, NamedTuple

_RTS = "NREL's RTS-GMLC"
_PYPSA = "PyPSA's technology-data"


class Typical(NamedTuple):
    """Keys for `by_kind`, and where their values are from."""

    values: dict[str, Any]
    source: str


def _burning(variable_cost: float, co2_t_per_mwh: float, source: str) -> Typical:
    return Typical({"variable_cost": variable_cost, "co2_t_per_mwh": co2_t_per_mwh}, source)


# Those of RTS-GMLC are means over its units at full load, weighted by size, in USD.
PLANTS = {
    "gas combined cycle": _burning(29.0, 0.399, f"{_RTS}, combined cycles"),
    "gas turbine": _burning(40.2, 0.554, f"{_RTS}, gas turbines"),
    "gas": _burning(32.3, 0.445, f"{_RTS}, all gas units"),
    "coal": _burning(22.9, 1.032, f"{_RTS}, coal units"),
    "oil": _burning(118.9, 0.849, f"{_RTS}, oil units"),
    "nuclear": _burning(8.0, 0, f"{_RTS}, its nuclear unit"),
    "biomass": _burning(15.0, 0, f"{_PYPSA}, fuel alone, EUR as USD; CO2 not counted"),
    "geothermal": _burning(0, 0, f"{_PYPSA} has no running cost; CO2 not counted"),
    "hydro": Typical(
        {"variable_cost": 0, "co2_t_per_mwh": 0, "max_capacity_factor": 0.46},
        f"{_RTS}, its hydro in 2020",
    ),
    "run of river": Typical(
        {"variable_cost": 0, "co2_t_per_mwh": 0, "availability": 0.46},
        f"{_RTS}, its hydro in 2020, as a steady flow",
    ),
}
# The hours are round figures of our own.
STORES = {
    "battery": Typical(
        {"round_trip_efficiency": 0.85, "duration_hours": 4}, "efficiency from Copp et al. (2022)"
    ),
    "pumped storage": Typical(
        {"round_trip_efficiency": 0.75, "duration_hours": 8}, f"efficiency from {_PYPSA}"
    ),
}

COSTS_OF_BUILDING_SOURCE = (
    "NREL's Annual Technology Baseline (Moderate, 2030; CC BY 4.0), in USD of 2025"
)
COSTS_OF_BUILDING = {
    "solar": "{overnight: 1285000, fixed_per_year: 19404, lifetime_years: 40}",
    "wind": "{overnight: 1515000, fixed_per_year: 31512, lifetime_years: 30}",
    "energy": "{overnight: 274000, fixed_per_year: 6850, lifetime_years: 15}",
    "power": "{overnight: 466000, fixed_per_year: 11650, lifetime_years: 15}",
}
