"""The data sets for the paper's cases, and which one a run uses."""

from __future__ import annotations

import csv
import os
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from platformdirs import user_cache_path

from pypsa_nm100.bundled import bundled
from pypsa_nm100.errors import InputError, suggest


class Place(NamedTuple):
    latitude: float
    longitude: float
    station: str


# Table 1. Our copy of it lacks pv2 and wind2: Deming and Las Vegas, NM are our own choice.
PLACES = {
    "pv1": Place(35.05, -106.54, "albuquerque"),
    "pv2": Place(32.27, -107.76, "deming"),
    "pv3": Place(32.45, -103.38, "carlsbad"),
    "wind1": Place(36.30, -103.74, "clayton"),
    "wind2": Place(35.59, -105.22, "las_vegas_nm"),
    "wind3": Place(34.69, -104.06, "tucumcari"),
}
PAPER_YEARS = (2016, 2017, 2018, 2019)
DEMAND_FILES = ("demand/PNM_release_2020_Oct.csv", "demand/PNM_release_2025_Jan.csv")
_DEMAND_CREDIT = "Real PNM demand (EIA Form 930, cleaned by Ruggles et al. 2020, CC BY 4.0)"
NOTES = {
    "nsrdb": f"{_DEMAND_CREDIT} and NSRDB weather at the sites (NREL).",
    "era5": f"{_DEMAND_CREDIT} and ERA5 weather at the sites; a typical year is a stand-in from TMY3 stations (NREL).",
    "public": f"{_DEMAND_CREDIT}. Stand-in weather: one typical year from the nearest TMY3 stations (NREL), repeated.",
    "sample": "SYNTHETIC demand and weather, not real data. Run `nm100 fetch` to get real data, or pass --data.",
}
NOTE_FOR_2012 = f"{_DEMAND_CREDIT}. Stand-in weather: NSRDB and WIND Toolkit data for 2012 (NREL), not the demand's year."
ROLES = ("demand", *PLACES, *(f"{name}-typical" for name in PLACES))


@dataclass(frozen=True)
class DataSet:
    name: str
    folder: Path

    def files(self, role: str) -> list[Path]:
        """The files for one of `ROLES`, or for a path within the data folder."""
        site, _, typical = role.partition("-")
        if "/" in role:
            names = [role]
        elif role not in ROLES:
            raise InputError(f"The data sets have no series '{role}'. {suggest(role, ROLES)}")
        elif self.name == "sample":
            names = [f"{site}.csv.gz"]
        elif role == "demand":
            names = list(DEMAND_FILES)
        elif self.name == "public" or (self.name == "era5" and typical):
            names = [f"tmy3/{PLACES[site].station}.csv"]
        elif self.name == "era5":
            names = [f"era5/{site}_{year}.json" for year in PAPER_YEARS]
        else:
            names = [f"nsrdb/{site}_{year}.csv" for year in (["tmy"] if typical else PAPER_YEARS)]
        return [self.folder / name for name in names]

    def missing(self) -> list[Path]:
        return [path for role in ROLES for path in self.files(role) if not path.is_file()]


def pinned_files(folder: str = "") -> list[dict[str, str]]:
    """The address and checksum of each file that needs no key, or of those in one folder."""
    with (bundled("data") / "public.csv").open(encoding="utf-8") as listing:
        return [row for row in csv.DictReader(listing) if row["file"].startswith(folder)]


def data_folder(given: Path | None) -> tuple[Path, bool]:
    """Where downloads live, and whether the user named that place."""
    named = given or os.environ.get("NM100_DATA")
    return (Path(named), True) if named else (user_cache_path("nm100"), False)


def choose_dataset(folder: Path | None = None, name: str | None = None) -> DataSet:
    """The set asked for, or the best one present. A folder that the user names never falls back to `sample`."""
    if name is not None and name not in NOTES:
        raise InputError(f"There is no data set '{name}'. {suggest(name, NOTES)}")
    folder, named = data_folder(folder)
    sample = DataSet("sample", bundled("data") / "sample")
    if name == "sample":
        return sample
    candidates = [
        DataSet(choice, folder) for choice in ([name] if name else ["nsrdb", "era5", "public"])
    ]
    if complete := [candidate for candidate in candidates if not candidate.missing()]:
        return complete[0]
    if not (name or named):
        return sample
    wanted = candidates[-1]
    if wanted.name == "public" and all(path.is_file() for path in wanted.files("demand")):
        return (
            wanted  # the scenario may need only some of its files; a missing one is named when read
        )
    raise InputError(
        f"{wanted.missing()[0]}: no such file, so the {wanted.name} data set is not there. "
        f"Run `nm100 fetch {wanted.name}{f' --data {folder}' if named else ''}`, or give another --data."
    )
