"""Open-Meteo's archive of ERA5: hourly sun and wind for any place from 1940, with no key."""

from __future__ import annotations

import datetime
import os

from pypsa_nm100.errors import InputError, Nm100Error
from pypsa_nm100.inputs.services.download import Download, Services, get, year_span

_URL, _PAID_URL = (
    f"https://{host}archive-api.open-meteo.com/v1/archive" for host in ("", "customer-")
)
_KEY, _FIRST_YEAR = "OPEN_METEO_API_KEY", 1940
_HOURLY = (
    "shortwave_radiation,direct_normal_irradiance,diffuse_radiation,temperature_2m,surface_pressure"
)
_HOURLY += ",wind_speed_10m,wind_speed_100m"
_PAUSES_APART, _PAUSES_IN_A_MINUTE = 2, 61  # a site-year weighs 18.35, and a minute allows 600
_TERMS = (
    "Open-Meteo's free service is for non-commercial use only, such as public research and teaching. A company's "
    f"own studies need its paid plan, with the key in {_KEY}, or a server of your own: https://open-meteo.com/en/terms"
)


def open_meteo(latitude: float, longitude: float, year: int) -> Download:
    today = datetime.datetime.now(datetime.UTC).date()
    if not _FIRST_YEAR <= year <= today.year:
        raise InputError(
            f"Open-Meteo has no weather for {year}. Its years run from {_FIRST_YEAR} to {today.year}."
        )
    parameters = {
        "latitude": latitude,
        "longitude": longitude,
        # A day more at each end, so that the year is whole on any clock.
        "start_date": max(f"{year - 1}-12-31", f"{_FIRST_YEAR}-01-01"),
        "end_date": min(f"{year + 1}-01-01", str(today)),
        "hourly": _HOURLY,
        # The defaults would mix models over the decades, and might take a neighbouring cell.
        "models": "era5",
        "cell_selection": "nearest",
        "timezone": "GMT",
        "wind_speed_unit": "ms",
    }

    def fetch(services: Services) -> bytes:
        if key := os.environ.get(_KEY):
            return get(
                services, services.url("open_meteo", _PAID_URL), parameters | {"apikey": key}
            )
        services.keep_apart("open_meteo", _PAUSES_APART)
        return get(services, services.url("open_meteo", _URL), parameters, _pauses_for)

    path = f"open_meteo/{latitude:.4f}_{longitude:.4f}_{year}.json"
    return Download(
        path,
        fetch,
        span=year_span(year, _FIRST_YEAR),
        terms=None if os.environ.get(_KEY) else _TERMS,
    )


def _pauses_for(refusal: str) -> float:
    """How long to wait after a refusal for too many calls. The service sets no Retry-After."""
    for word, when in (("Hourly", "after the next full hour"), ("Daily", "after midnight UTC")):
        if word in refusal:
            raise Nm100Error(
                f"Open-Meteo's {word.lower()} limit is reached. The finished files are kept: run `nm100 fetch` "
                f"again {when}, and it goes on from here."
            )
    return _PAUSES_IN_A_MINUTE if "Minutely" in refusal else 0
