"""The two tables of publishers. The first that claims a file reads it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.publishers import replies
from pypsa_nm100.inputs.publishers.layout import Layout, above
from pypsa_nm100.inputs.publishers.power import eia, europe, operators, simulators
from pypsa_nm100.inputs.publishers.weather import (
    epw,
    era5,
    lcd,
    midc,
    nasa_power,
    open_meteo,
    pvgis,
    sam,
    srw,
    surfrad,
    tmy3,
)
from pypsa_nm100.inputs.tables.table import Table

SYNTHETIC = "nm100's synthetic sample"
SYNTHETIC_MARK = "SYNTHETIC data made by nm100. Run `nm100 fetch` for real data."
_BROKEN = (
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
    RecursionError,
    ArithmeticError,
    StopIteration,
)

# Formats that are not headings above rows: how each starts, and what turns it into a table.
_FORMATS = {
    "JSON": (replies.START, replies.reply),
    "EPW": (epw.START, epw.epw),
    "PVGIS": (pvgis.START, pvgis.pvgis),
    "SAM wind resource": (srw.START, srw.srw),
    "SURFRAD": (surfrad.START, surfrad.surfrad),
}
_TABLES: tuple[Callable[[Table], Layout | None], ...] = (
    *(sam.wind_toolkit, sam.solar_resource, tmy3.solar_anywhere, tmy3.tmy3, nasa_power.nasa_power),
    *(open_meteo.open_meteo, era5.era5, lcd.lcd, midc.midc, simulators.ninja, simulators.pvwatts),
    *(eia.eia, operators.ercot, operators.pjm, operators.nyiso, operators.aemo, operators.neso),
    *(europe.entsoe, europe.opsd),
    lambda table: Layout(SYNTHETIC) if SYNTHETIC_MARK in above(table) else None,
)


def read_format(label: str, text: str) -> tuple[Table, Layout] | None:
    start = text[:20_000].lstrip()
    for name, (pattern, read) in _FORMATS.items():
        if pattern.match(start):
            try:
                return read(label, text)
            except _BROKEN as error:
                problem = str(error).splitlines()[0][:200] if str(error) else type(error).__name__
                raise InputError(
                    f"{label}: it starts as a {name} file but cannot be read as one ({problem}). "
                    "Download it again, and use it as it was published."
                ) from error
    return None


def recognise(table: Table, so_far: Layout) -> Layout:
    if so_far.publisher != Layout.publisher:
        return so_far
    return replace(
        next(filter(None, (describe(table) for describe in _TABLES)), so_far), pages=so_far.pages
    )
