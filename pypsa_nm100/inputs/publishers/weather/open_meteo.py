"""Open-Meteo's CSV and JSON."""

from __future__ import annotations

import math
import re

from pypsa_nm100.inputs.publishers.clues import number, place_in, preamble_fields
from pypsa_nm100.inputs.publishers.layout import Layout
from pypsa_nm100.inputs.tables.table import Table

CREDIT = (
    "Weather data by Open-Meteo, https://open-meteo.com/ (CC BY 4.0), turned into plants' output "
    "by nm100. Its ERA5 is from the Copernicus Climate Change Service (Hersbach et al., "
    "doi:10.24381/cds.adbb2d47)."
)
# These are means, sums or peaks of the step before the stamp. All else holds at the stamp itself.
_OF_THE_STEP_BEFORE = re.compile(
    r"(?i)(radiation|irradiance)(?!\w*_instant)|sunshine|precipitation|rain|snowfall|gusts"
)


def open_meteo(table: Table) -> Layout | None:
    """Recognise the file by the field that gives its offset from UTC."""
    fields = preamble_fields(table)
    if "utcoffsetseconds" not in fields:
        return None
    instants = [heading for heading in table.headings if not _OF_THE_STEP_BEFORE.search(heading)]
    offset_hours = (number(fields["utcoffsetseconds"]) or 0) / 3600
    return Layout(
        "Open-Meteo",
        marks="end" if len(instants) < len(table.headings) else "start",
        instants=tuple(instants),
        zone=_offset_of_stamps(table, offset_hours),
        local_offset_hours=offset_hours,
        credit=CREDIT,
        **place_in(fields),
    )


def _offset_of_stamps(table: Table, offset_hours: float) -> float:
    """For hourly values, the server cuts an offset such as India's to whole hours.

    It still states the true one (`getTimerange2` in its ForecastapiQuery.swift).
    """
    first_stamps = table.cells.iloc[:2, 0].astype("str")
    are_whole_hours = first_stamps.str.contains(r"[T ]\d\d?:00").all()
    return math.trunc(offset_hours) if are_whole_hours else offset_hours
