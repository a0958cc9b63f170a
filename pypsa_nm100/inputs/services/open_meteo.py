"""Open-Meteo's archive of ERA5: hourly sun and wind for any place from 1940, with no key."""

from __future__ import annotations

import datetime
import json
import os
from urllib.parse import urlsplit

from pypsa_nm100.errors import InputError, Nm100Error
from pypsa_nm100.inputs.services.download import Download, Services, get, year_span

_URL = "https://archive-api.open-meteo.com/v1/archive"
_PAID_URL = "https://customer-archive-api.open-meteo.com/v1/archive"
_KEY_VARIABLE = "OPEN_METEO_API_KEY"
_FIRST_YEAR = 1940
_VARIABLES = (
    "shortwave_radiation",
    "direct_normal_irradiance",
    "diffuse_radiation",
    "temperature_2m",
    "surface_pressure",
    "wind_speed_10m",
    "wind_speed_100m",
)
# The free service allows 600 calls a minute, and counts a year at one place as 18.35.
_PAUSES_APART = 2
# Long enough for the next minute to have begun.
_PAUSES_AFTER_REFUSAL = 61
_TERMS = (
    "Open-Meteo's free service is for non-commercial use only, such as public research and "
    f"teaching. A company's own studies need its paid plan, with the key in {_KEY_VARIABLE}, or a "
    "server of your own: https://open-meteo.com/en/terms"
)


def open_meteo(latitude: float, longitude: float, year: int) -> Download:
    """Describe the download of one place's weather for one year."""
    today = datetime.datetime.now(datetime.UTC).date()
    if not _FIRST_YEAR <= year <= today.year:
        raise InputError(
            f"Open-Meteo has no weather for {year}. Its years run from {_FIRST_YEAR} to "
            f"{today.year}."
        )
    parameters = {
        "latitude": latitude,
        "longitude": longitude,
        # A day more at each end, so that the year is whole on any clock.
        "start_date": max(f"{year - 1}-12-31", f"{_FIRST_YEAR}-01-01"),
        "end_date": min(f"{year + 1}-01-01", str(today)),
        "hourly": ",".join(_VARIABLES),
        # The defaults would mix models over the decades, and might take a neighbouring cell.
        "models": "era5",
        "cell_selection": "nearest",
        "timezone": "GMT",
        "wind_speed_unit": "ms",
    }

    def fetch(services: Services) -> bytes:
        key = os.environ.get(_KEY_VARIABLE)
        if key:
            paid_url = services.url("open_meteo", _PAID_URL)
            return get(services, paid_url, parameters | {"apikey": key}, fault_in=_fault_in)
        services.keep_apart("open_meteo", _PAUSES_APART)
        return get(services, services.url("open_meteo", _URL), parameters, _pauses_for, _fault_in)

    host = urlsplit(Services.url("open_meteo", _URL)).hostname or ""
    is_free_service = host.endswith(".open-meteo.com") and not os.environ.get(_KEY_VARIABLE)
    return Download(
        path=f"open_meteo/{latitude:.4f}_{longitude:.4f}_{year}.json",
        fetch=fetch,
        span=year_span(year, _FIRST_YEAR),
        terms=_TERMS if is_free_service else None,
    )


def _fault_in(content: bytes) -> str | None:
    """Find a fault in mid-stream. The status has been sent by then, so the server adds words."""
    _, found, reason = content.partition(b"Unexpected error while streaming data")
    if found:
        return (found + reason).decode(errors="replace")
    try:
        json.loads(content)
    except ValueError:
        return "its reply was cut short"
    return None


def _pauses_for(refusal: str) -> float:
    """Tell how long to wait after a refusal for too many calls. The service does not say."""
    for word, when in (("Hourly", "after the next full hour"), ("Daily", "after midnight UTC")):
        if word in refusal:
            raise Nm100Error(
                f"Open-Meteo's {word.lower()} limit is reached. The finished files are kept: run "
                f"`nm100 fetch` again {when}, and it goes on from here."
            )
    return _PAUSES_AFTER_REFUSAL if "Minutely" in refusal else 0
