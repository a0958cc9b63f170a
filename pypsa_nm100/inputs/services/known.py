"""The table of services, and what each data set is made of."""

from __future__ import annotations

from collections.abc import Callable

from pypsa_nm100.inputs.datasets import DEMAND_FILES, PAPER_YEARS, PLACES
from pypsa_nm100.inputs.services import eia, nasa_power, nsrdb, open_meteo, pinned
from pypsa_nm100.inputs.services.download import Download

# Each takes a latitude, a longitude and a year.
WEATHER: dict[str, Callable[[float, float, int], Download]] = {
    "open_meteo": open_meteo.open_meteo,
    "nsrdb": nsrdb.nsrdb,
    "nasa_power": nasa_power.nasa_power,
}
# Each takes a region and a year.
DEMAND: dict[str, Callable[[str, int], Download]] = {"eia": eia.eia}


def _papers_demand() -> list[Download]:
    return [download for download in pinned.public_set() if download.path in DEMAND_FILES]


def _rts_set() -> list[Download]:
    return pinned.public_set("rts_gmlc")


def _era5_set() -> list[Download]:
    downloads = pinned.public_set("tmy3") + _papers_demand()
    for name, place in PLACES.items():
        for year in PAPER_YEARS:
            download = open_meteo.open_meteo(place.latitude, place.longitude, year)
            downloads.append(download._replace(path=f"era5/{name}_{year}.json"))
    return downloads


def _nsrdb_set() -> list[Download]:
    downloads = _papers_demand()
    years: list[int | str] = [*PAPER_YEARS, "tmy"]
    for name, place in PLACES.items():
        for year in years:
            download = nsrdb.nsrdb(place.latitude, place.longitude, year)
            downloads.append(download._replace(path=f"nsrdb/{name}_{year}.csv"))
    return downloads


# What `nm100 fetch NAME` downloads.
DATA_SETS: dict[str, Callable[[], list[Download]]] = {
    "public": pinned.public_set,
    "rts": _rts_set,
    "era5": _era5_set,
    "nsrdb": _nsrdb_set,
}
