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
    """One of the paper's sites, and the nearest station that has a typical year (TMY3)."""

    latitude: float
    longitude: float
    station: str


# The paper's Table 1. Our copy of it lacks pv2 and wind2: Deming and Las Vegas are our own choice.
PLACES = {
    "pv1": Place(35.05, -106.54, "albuquerque"),
    "pv2": Place(32.27, -107.76, "deming"),
    "pv3": Place(32.45, -103.38, "carlsbad"),
    "wind1": Place(36.30, -103.74, "clayton"),
    "wind2": Place(35.59, -105.22, "las_vegas_nm"),
    "wind3": Place(34.69, -104.06, "tucumcari"),
}
PAPER_YEARS = (2016, 2017, 2018, 2019)
# The series that every data set has.
ROLES = ("demand", *PLACES, *(f"{name}-typical" for name in PLACES))
DEMAND_FILES = ("demand/PNM_release_2020_Oct.csv", "demand/PNM_release_2025_Jan.csv")

_DEMAND_CREDIT = "Real PNM demand (EIA Form 930, cleaned by Ruggles et al. 2020, CC BY 4.0)"
# What a result says of the data set that it was made from.
NOTES = {
    "nsrdb": f"{_DEMAND_CREDIT} and NSRDB weather at the sites (NREL).",
    "era5": (
        f"{_DEMAND_CREDIT} and ERA5 weather at the sites; a typical year is a stand-in from TMY3 "
        "stations (NREL)."
    ),
    "public": (
        f"{_DEMAND_CREDIT}. Stand-in weather: one typical year from the nearest TMY3 stations "
        "(NREL), repeated."
    ),
    "sample": (
        "SYNTHETIC demand and weather, not real data. Run `nm100 fetch` to get real data, or pass "
        "--data."
    ),
}
NOTE_FOR_2012 = (
    f"{_DEMAND_CREDIT}. Stand-in weather: NSRDB and WIND Toolkit data for 2012 (NREL), not the "
    "demand's year."
)
_REAL_SETS_BEST_FIRST = ("nsrdb", "era5", "public")


@dataclass(frozen=True)
class DataSet:
    """One of the sets in `NOTES`, and the folder that holds its files."""

    name: str
    folder: Path

    def files(self, role: str) -> list[Path]:
        """List the files for one of `ROLES`, or for a path within the data folder."""
        if "/" in role:
            return [self.folder / role]
        if role not in ROLES:
            raise InputError(f"The data sets have no series '{role}'. {suggest(role, ROLES)}")
        site, is_typical = role.removesuffix("-typical"), role.endswith("-typical")
        if self.name == "sample":
            names = [f"{site}.csv.gz"]
        elif role == "demand":
            names = list(DEMAND_FILES)
        elif self.name == "public" or (self.name == "era5" and is_typical):
            names = [f"tmy3/{PLACES[site].station}.csv"]
        elif self.name == "era5":
            names = [f"era5/{site}_{year}.json" for year in PAPER_YEARS]
        elif is_typical:
            names = [f"nsrdb/{site}_tmy.csv"]
        else:
            names = [f"nsrdb/{site}_{year}.csv" for year in PAPER_YEARS]
        return [self.folder / name for name in names]

    def missing(self) -> list[Path]:
        """List the set's files that are not there."""
        return [path for role in ROLES for path in self.files(role) if not path.is_file()]


def pinned_files(folder: str = "") -> list[dict[str, str]]:
    """List the address and checksum of each file that needs no key, or of those in one folder."""
    with (bundled("data") / "public.csv").open(encoding="utf-8") as listing:
        return [row for row in csv.DictReader(listing) if row["file"].startswith(folder)]


def data_folder(given: Path | None) -> Path:
    """Find where downloads live: the folder given, or NM100_DATA, or the user's cache."""
    return _named_folder(given) or user_cache_path("nm100")


def _named_folder(given: Path | None) -> Path | None:
    named = given or os.environ.get("NM100_DATA")
    return Path(named) if named else None


def choose_dataset(folder: Path | None = None, name: str | None = None) -> DataSet:
    """Give the set asked for, or else the best one that is there.

    The synthetic sample stands in only if the user named neither a set nor a folder.
    """
    if name is not None and name not in NOTES:
        raise InputError(f"There is no data set '{name}'. {suggest(name, NOTES)}")
    sample = DataSet("sample", bundled("data") / "sample")
    if name == "sample":
        return sample
    names = [name] if name else _REAL_SETS_BEST_FIRST
    candidates = [DataSet(choice, data_folder(folder)) for choice in names]
    for candidate in candidates:
        if not candidate.missing():
            return candidate
    named_folder = _named_folder(folder)
    if not name and not named_folder:
        return sample

    wanted = candidates[-1]
    # The scenario may need only some of the public files. A missing one is named when it is read.
    if wanted.name == "public" and all(path.is_file() for path in wanted.files("demand")):
        return wanted
    flag = f" --data {named_folder}" if named_folder else ""
    raise InputError(
        f"{wanted.missing()[0]}: no such file, so the {wanted.name} data set is not there. "
        f"Run `nm100 fetch {wanted.name}{flag}`, or give another --data."
    )
