"""The table of services, and what each data set is made of."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from pypsa_nm100.inputs.datasets import DEMAND_FILES, PAPER_YEARS, PLACES
from pypsa_nm100.inputs.services import eia, nasa_power, nsrdb, open_meteo, pinned
from pypsa_nm100.inputs.services.download import Download

# Weather services take a latitude, a longitude and a year. Those for demand take a region and a year.
WEATHER: dict[str, Callable[[float, float, int], Download]] = {
    "open_meteo": open_meteo.open_meteo,
    "nsrdb": nsrdb.nsrdb,
    "nasa_power": nasa_power.nasa_power,
}
DEMAND: dict[str, Callable[[str, int], Download]] = {"eia": eia.eia}


def _at_the_papers_sites(service: Any, path: str, years: tuple[int | str, ...]) -> list[Download]:
    demand = [download for download in pinned.public_set() if download.path in DEMAND_FILES]
    return demand + [
        service(place.latitude, place.longitude, year)._replace(path=path.format(name, year))
        for name, place in PLACES.items()
        for year in years
    ]


DATA_SETS: dict[str, Callable[[], list[Download]]] = {
    "public": pinned.public_set,
    "rts": lambda: pinned.public_set("rts_gmlc"),
    "era5": lambda: (
        pinned.public_set("tmy3")
        + _at_the_papers_sites(open_meteo.open_meteo, "era5/{}_{}.json", PAPER_YEARS)
    ),
    "nsrdb": lambda: _at_the_papers_sites(nsrdb.nsrdb, "nsrdb/{}_{}.csv", (*PAPER_YEARS, "tmy")),
}
