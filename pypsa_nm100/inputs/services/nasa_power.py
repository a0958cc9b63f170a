"""NASA POWER's hourly weather."""

from __future__ import annotations

import datetime

from pypsa_nm100.inputs.services.download import Download, get, year_span

_URL = "https://power.larc.nasa.gov/api/temporal/hourly/point"


def nasa_power(latitude: float, longitude: float, year: int) -> Download:
    parameters = {
        "latitude": latitude,
        "longitude": longitude,
        # A day more at each end, so that the year is whole on any clock. Hourly data starts in 2001.
        "start": max(f"{year - 1}1231", "20010101"),
        "end": min(f"{year + 1}0101", f"{datetime.date.today():%Y%m%d}"),
        "community": "RE",
        "parameters": "ALLSKY_SFC_SW_DWN,T2M,WS10M,WS50M,PS",
        "format": "CSV",
        "time-standard": "UTC",
    }
    path = f"nasa_power/{latitude:.4f}_{longitude:.4f}_{year}.csv"
    return Download(
        path,
        lambda services: get(services, services.url("nasa_power", _URL), parameters),
        span=year_span(year, 2001),
    )
