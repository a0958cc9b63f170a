"""The two lists of publishers. In each, the first that claims a file reads it."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.publishers import replies
from pypsa_nm100.inputs.publishers.clues import preamble_text
from pypsa_nm100.inputs.publishers.layout import Layout, Parsed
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
# What the readers of formats, pvlib's among them, raise on a damaged file.
_SIGNS_OF_DAMAGE = (
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
    RecursionError,
    ArithmeticError,
    StopIteration,
)


class _Format(NamedTuple):
    """A format that is not headings above rows: how it starts, and what makes a table of it."""

    name: str
    start: re.Pattern[str]
    read: Callable[[str, str], Parsed]


def _synthetic_sample(table: Table) -> Layout | None:
    return Layout(SYNTHETIC) if SYNTHETIC_MARK in preamble_text(table) else None


_FORMATS = (
    _Format("JSON", replies.START, replies.reply),
    _Format("EPW", epw.START, epw.epw),
    _Format("PVGIS", pvgis.START, pvgis.pvgis),
    _Format("SAM wind resource", srw.START, srw.srw),
    _Format("SURFRAD", surfrad.START, surfrad.surfrad),
)
# Each gives the layout of its publisher's tables, and None for any other table.
_RECOGNISERS: tuple[Callable[[Table], Layout | None], ...] = (
    sam.wind_toolkit,
    sam.solar_resource,
    tmy3.solar_anywhere,
    tmy3.tmy3,
    nasa_power.nasa_power,
    open_meteo.open_meteo,
    era5.era5,
    lcd.lcd,
    midc.midc,
    simulators.ninja,
    simulators.pvwatts,
    eia.form_930,
    eia.grid_monitor,
    eia.api_reply,
    eia.single_series,
    eia.cleaned_by_ruggles,
    operators.ercot,
    operators.pjm,
    operators.nyiso,
    operators.aemo,
    operators.neso,
    europe.entsoe,
    europe.opsd,
    _synthetic_sample,
)


def read_format(label: str, text: str) -> Parsed | None:
    """Read a text that is in a format of its own. None if it should be headings above rows."""
    start = text[:20_000].lstrip()
    for known in _FORMATS:
        if not known.start.match(start):
            continue
        try:
            return known.read(label, text)
        except _SIGNS_OF_DAMAGE as error:
            problem = str(error).splitlines()[0][:200] if str(error) else type(error).__name__
            raise InputError(
                f"{label}: it starts as a {known.name} file but cannot be read as one ({problem}). "
                "Download it again, and use it as it was published."
            ) from error
    return None


def recognise(table: Table, so_far: Layout) -> Layout:
    """Give the layout of the table's publisher, unless its format has told that already."""
    if so_far.has_publisher:
        return so_far
    for recogniser in _RECOGNISERS:
        layout = recogniser(table)
        if layout is not None:
            return replace(layout, page=so_far.page)
    return so_far
