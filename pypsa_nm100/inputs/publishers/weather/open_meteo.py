"""Open-Meteo's CSV and JSON."""

from __future__ import annotations

from pypsa_nm100.inputs.publishers.clues import number, place_in, preamble_fields
from pypsa_nm100.inputs.publishers.layout import Layout
from pypsa_nm100.inputs.quantities import IRRADIANCES, weather_quantity
from pypsa_nm100.inputs.tables.table import Table

CREDIT = (
    "Weather data by Open-Meteo, https://open-meteo.com/ (CC BY 4.0), turned into plants' output "
    "by nm100. Its ERA5 is from the Copernicus Climate Change Service (Hersbach et al., "
    "doi:10.24381/cds.adbb2d47)."
)


def open_meteo(table: Table) -> Layout | None:
    """Recognise the file by the field that gives its offset from UTC."""
    fields = preamble_fields(table)
    if "utcoffsetseconds" not in fields:
        return None
    quantities = [weather_quantity(heading) for heading in table.headings]
    has_sunlight = any(quantity.name in IRRADIANCES for quantity in quantities if quantity)
    return Layout(
        "Open-Meteo",
        # Sunlight is the mean of the hour before the stamp. All else holds at the stamp itself.
        marks="end" if has_sunlight else "start",
        zone=(number(fields["utcoffsetseconds"]) or 0) / 3600,
        credit=CREDIT,
        **place_in(fields),
    )
