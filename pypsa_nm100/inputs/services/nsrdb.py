"""The National Solar Radiation Database. A file is one year of local standard time."""

from __future__ import annotations

import os
import time

from pypsa_nm100.inputs.services.download import Download, Services, Span, get

_URL = "https://developer.nlr.gov/api/nsrdb/v2/solar"


def nsrdb(latitude: float, longitude: float, year: int | str) -> Download:
    """Describe the download of one place's weather for a year, or for "tmy", the typical year."""
    is_typical = year == "tmy"
    product = "tmy" if is_typical else "aggregated"

    def fetch(services: Services) -> bytes:
        time.sleep(services.pause_seconds)  # the service allows one call a second
        parameters = {
            "api_key": os.environ["NSRDB_API_KEY"],
            "email": os.environ["NSRDB_EMAIL"],
            "wkt": f"POINT({longitude:.4f} {latitude:.4f})",
            "names": year,
            "attributes": "ghi,dni,dhi,air_temperature,wind_speed,surface_pressure",
            "interval": 60,
            "utc": "false",
            "leap_day": "false" if is_typical else "true",
        }
        url = f"{services.url('nsrdb', _URL)}/nsrdb-GOES-{product}-v4-0-0-download.csv"
        return get(services, url, parameters)

    return Download(
        path=f"nsrdb/{latitude:.4f}_{longitude:.4f}_{year}.csv",
        fetch=fetch,
        needs=("NSRDB_API_KEY", "NSRDB_EMAIL"),
        # These days of UTC lie within the year on any clock.
        span=None if is_typical else Span(f"{year}-01-02", f"{year}-12-31"),
    )
