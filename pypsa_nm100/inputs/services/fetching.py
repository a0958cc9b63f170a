"""What to ask each data service for, and where its answer is kept."""

from __future__ import annotations

import datetime
import hashlib
import json
import logging
import os
import re
import time
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from pypsa_nm100.atomic import staged
from pypsa_nm100.errors import InputError, Nm100Error
from pypsa_nm100.inputs.datasets import DEMAND_FILES, NSRDB_YEARS, PLACES, pinned_files
from pypsa_nm100.inputs.reader import read_file
from pypsa_nm100.inputs.services.download import Services, get

progress = logging.getLogger("pypsa_nm100.progress")
_EIA_PAGE_ROWS = 5000


class Download(NamedTuple):
    """`path` is within the data folder. `needs` names the environment variables that hold its keys."""

    path: str
    fetch: Callable[[Services], bytes]
    sha256: str | None = None
    needs: tuple[str, ...] = ()
    is_data: bool = True


def public_set(folder: str = "") -> list[Download]:
    """The pinned files, or those of one folder. RTS-GMLC's notice comes before its data."""

    def download(row: dict[str, str]) -> Download:
        address = f"{row['repository']}/{row['commit']}/{row['path']}"
        return Download(row["file"], lambda services: get(services, f"{services.github}/{address}", {}), row["sha256"])

    rows = pinned_files(folder)
    grid = [row for row in rows if row["file"].startswith("rts_gmlc/")]
    notice = [Download("rts_gmlc/NOTICE.md", partial(_rts_notice, row), is_data=False) for row in grid[:1]]
    return [download(row) for row in rows if row not in grid] + notice + [download(row) for row in grid]


def _rts_notice(row: dict[str, str], services: Services) -> bytes:
    """It is the end of the repository's README."""
    address = f"{row['repository']}/{row['commit']}/README.md"
    try:
        readme = get(services, f"{services.github}/{address}", {})
    except InputError:
        progress.warning("This mirror lacks RTS-GMLC's notice. Add it to NOTICE.md before you pass the data on.")
        pointer = f"RTS-GMLC is by DOE/NREL/ALLIANCE. Its notice must go with every copy: {Services.github}/{address}"
        return pointer.encode()
    return readme[max(0, readme.find(b"## DATA USE DISCLAIMER")) :]


def nsrdb_set() -> list[Download]:
    weather = [
        nsrdb(place.latitude, place.longitude, year)._replace(path=f"nsrdb/{name}_{year}.csv")
        for name, place in PLACES.items()
        for year in (*NSRDB_YEARS, "tmy")
    ]
    return [download for download in public_set() if download.path in DEMAND_FILES] + weather


def nsrdb(latitude: float, longitude: float, year: int | str) -> Download:
    def fetch(services: Services) -> bytes:
        time.sleep(services.pause_seconds)
        parameters = {
            "api_key": os.environ["NSRDB_API_KEY"],
            "email": os.environ["NSRDB_EMAIL"],
            "wkt": f"POINT({longitude:.4f} {latitude:.4f})",
            "names": year,
            "attributes": "ghi,dni,dhi,air_temperature,wind_speed,surface_pressure",
            "interval": 60,
            "utc": "false",
            "leap_day": "false" if year == "tmy" else "true",
        }
        product = "tmy" if year == "tmy" else "aggregated"
        return get(services, f"{services.nsrdb}/nsrdb-GOES-{product}-v4-0-0-download.csv", parameters)

    return Download(f"nsrdb/{latitude:.4f}_{longitude:.4f}_{year}.csv", fetch, needs=("NSRDB_API_KEY", "NSRDB_EMAIL"))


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
    return Download(path, lambda services: get(services, services.nasa_power, parameters))


def eia(region: str, year: int) -> Download:
    if not re.fullmatch(r"[A-Z0-9]{2,8}", region):
        raise InputError(f"'{region}' is not an EIA region code. Give one such as PNM, ERCO or CISO.")
    return Download(f"eia/{region}_{year}.csv", partial(_eia_year, region, year), needs=("EIA_API_KEY",))


def _eia_year(region: str, year: int, services: Services) -> bytes:
    """Only periods and values are kept, because the reply echoes the key."""
    parameters: dict[str, Any] = {
        "api_key": os.environ["EIA_API_KEY"],
        "frequency": "hourly",
        "data[0]": "value",
        "facets[respondent][]": region,
        "facets[type][]": "D",
        "start": f"{year - 1}-12-31T00",
        "end": f"{year + 1}-01-02T00",
        "sort[0][column]": "period",
        "sort[0][direction]": "asc",
        "length": _EIA_PAGE_ROWS,
    }
    rows: list[tuple[str, str]] = []
    total = 1
    while len(rows) < total:
        try:
            reply = json.loads(get(services, services.eia, parameters | {"offset": len(rows)}))["response"]
            total = int(reply["total"])
            page = [(row["period"], "" if row["value"] is None else str(row["value"])) for row in reply["data"]]
        except (ValueError, KeyError, TypeError):
            raise Nm100Error("EIA's reply is not in its documented form. Try again later.") from None
        if not total:
            raise InputError(f"EIA has no demand for {region} in {year}. Check the code; data starts in 2019.")
        if not page or total > 20_000 or (rows and not dict(page).keys() - dict(rows).keys()):
            raise Nm100Error(f"EIA announced {total:,} rows for {region} in {year} but sent {len(rows):,}. Try again.")
        rows += page
    lines = [f"{period},{region},{value}\n" for period, value in sorted(dict(rows).items())]
    return ("period,respondent,value\n" + "".join(lines)).encode()


def fetch_all(downloads: Iterable[Download], folder: Path, services: Services) -> list[Path]:
    """Download what `folder` lacks, and return those files. Each is checked before it takes its name."""
    wanted = [d for d in {d.path: d for d in downloads}.values() if not _is_cached(d, folder / d.path)]
    if lacking := sorted({name for download in wanted for name in download.needs if not os.environ.get(name)}):
        raise InputError(
            f"Set {' and '.join(lacking)} in the environment. Keys are free: "
            "developer.nlr.gov/signup for NSRDB, www.eia.gov/opendata for EIA."
        )
    for count, download in enumerate(wanted, start=1):
        progress.info("Downloading %s (%d of %d)", download.path, count, len(wanted))
        content, path = download.fetch(services), folder / download.path
        if download.sha256 and hashlib.sha256(content).hexdigest() != download.sha256:
            raise Nm100Error(f"{download.path}: the download does not match its checksum, and was not kept. Try again.")
        for name in download.needs:
            if len(secret := os.environ[name].encode()) > 8:
                content = content.replace(secret, b"***")
        with staged(path.parent) as scratch:
            (scratch / path.name).write_bytes(content)
            try:
                if download.is_data and not download.sha256:
                    read_file(scratch / path.name)
            except InputError:
                raise Nm100Error(f"{download.path}: the service sent no usable table. Try again later.") from None
    return [folder / download.path for download in wanted]


def _is_cached(download: Download, path: Path) -> bool:
    return path.is_file() and download.sha256 in (None, hashlib.sha256(path.read_bytes()).hexdigest())
