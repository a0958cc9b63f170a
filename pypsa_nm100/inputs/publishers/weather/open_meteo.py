"""Open-Meteo's CSV and JSON."""

from __future__ import annotations

from pypsa_nm100.inputs.publishers.layout import Layout, fields, number, place_in
from pypsa_nm100.inputs.quantities import weather_quantity
from pypsa_nm100.inputs.tables.table import Table

CREDIT = (
    "Weather data by Open-Meteo, https://open-meteo.com/ (CC BY 4.0), turned into plants' output by nm100. "
    "Its ERA5 is from the Copernicus Climate Change Service (Hersbach et al., doi:10.24381/cds.adbb2d47)."
)


def open_meteo(table: Table) -> Layout | None:
    if "utcoffsetseconds" not in (stated := fields(table)):
        return None
    # Radiation is the mean of the hour before the stamp. All else holds at the stamp itself.
    sunny = any(
        (found := weather_quantity(name)) and found.name.endswith("i") for name in table.headings
    )
    zone = (number(stated["utcoffsetseconds"]) or 0) / 3600
    return Layout(
        "Open-Meteo",
        marks="end" if sunny else "start",
        zone=zone,
        credit=CREDIT,
        **place_in(stated),
    )
