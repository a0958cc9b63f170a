"""NASA POWER's hourly weather."""

from __future__ import annotations

import datetime

from pypsa_nm100.inputs.services.download import Download, Services, get, year_span

_URL = "https://power.larc.nasa.gov/api/temporal/hourly/point"
_FIRST_YEAR = 2001


def nasa_power(latitude: float, longitude: float, year: int) -> Download:
    """Describe the download of one place's sunlight, temperature, wind and pressure for a year."""
    parameters = {
        "latitude": latitude,
        "longitude": longitude,
        # A day more at each end, so that the year is whole on any clock.
        "start": max(f"{year - 1}1231", f"{_FIRST_YEAR}0101"),
        "end": min(f"{year + 1}0101", f"{datetime.date.today():%Y%m%d}"),
        "community": "RE",
        "parameters": "ALLSKY_SFC_SW_DWN,T2M,WS10M,WS50M,PS",
        "format": "CSV",
        "time-standard": "UTC",
    }

    def fetch(services: Services) -> bytes:
        return get(services, services.url("nasa_power", _URL), parameters)

    path = f"nasa_power/{latitude:.4f}_{longitude:.4f}_{year}.csv"
    return Download(path, fetch, span=year_span(year, _FIRST_YEAR))
