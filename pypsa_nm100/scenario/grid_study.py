"""The grid study: NREL's RTS-GMLC test system as an ordinary scenario, with tables derived from its files."""

from __future__ import annotations

import hashlib
from pathlib import Path

import numpy as np
import pandas as pd

from pypsa_nm100.bundled import bundled
from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.datasets import data_folder, pinned_files
from pypsa_nm100.scenario.document import Document, read_document

NAME, FOLDER, NOTICE = "rts", "rts_gmlc", "NOTICE.md"
NOTE = (
    "RTS-GMLC, a test system and not a real grid (DOE/NREL/ALLIANCE; Barrows et al. 2020). "
    "The costs of new capacity and the cap are round figures of our own."
)
_BURNERS = ("Coal", "Gas CC", "Gas CT", "Oil CT", "Oil ST", "Nuclear")
# Category: kind, file of series, and the cost of a MW added for a year if it may grow.
_SITES = {
    "Solar PV": ("solar", "DAY_AHEAD_pv.csv", 110_000),
    "Wind": ("wind", "DAY_AHEAD_wind.csv", 150_000),
    "Solar RTPV": ("solar", "DAY_AHEAD_rtpv.csv", None),
    "Hydro": ("hydro", "DAY_AHEAD_hydro.csv", None),
}
_LOAD_FILE, _AREA_MW = "DAY_AHEAD_regional_Load.csv", 2850
_LINE_COST_PER_MW_MILE_YEAR, _LEAST_MILES = 120, 10
_BATTERY_BUSES = (113, 122, 215, 303, 313, 317)
_POUNDS_PER_TONNE = 2204.62


def grid_document(data: Path | None) -> Document:
    folder = data_folder(data) / FOLDER
    checksums = {}
    for row in pinned_files(FOLDER):
        path = folder.parent / row["file"]
        if not path.is_file() or hashlib.sha256(path.read_bytes()).hexdigest() != row["sha256"]:
            problem = (
                "it is not the published file" if path.exists() else "it has not been downloaded"
            )
            raise InputError(
                f"{path}: {problem}. Run `nm100 fetch rts`, or point --data at a folder that has it."
            )
        checksums[path.name] = row["sha256"]
    buses, branches, link, units = (
        pd.read_csv(folder / f"{n}.csv") for n in ("bus", "branch", "dc_branch", "gen")
    )
    tables = {"buses": _buses(buses), "lines": _lines(branches, link), "sites": _sites(units)}
    tables |= {"plants": _plants(units), "storage": _storage()}
    inline = {
        f"{name}.csv": table.to_csv(index=False, lineterminator="\n").encode()
        for name, table in tables.items()
    }
    written = read_document(bundled("scenarios") / f"{NAME}.yaml")
    return Document(
        written.content,
        f"case {NAME}",
        folder,
        written.text,
        inline,
        checksums,
        origin=(FOLDER, NOTE),
    )


def grid_files(data: Path | None) -> dict[str, bytes]:
    """All that the scenario needs beside it, and the notice that must go with every copy."""
    document = grid_document(data)
    copied = [_LOAD_FILE, *(file for _, file, _ in _SITES.values()), NOTICE]
    if not (document.folder / NOTICE).is_file():
        raise InputError(
            f"{document.folder / NOTICE}: it must go with every copy of the data. Run `nm100 fetch rts`."
        )
    return {**document.inline, **{name: (document.folder / name).read_bytes() for name in copied}}


def _buses(buses: pd.DataFrame) -> pd.DataFrame:
    demand = pd.DataFrame(
        {"file": _LOAD_FILE, "column": buses.Area.astype(str), "share": buses["MW Load"] / _AREA_MW}
    )
    places = pd.DataFrame({"name": buses["Bus ID"], "latitude": buses.lat, "longitude": buses.lng})
    return places.join(demand[demand.share > 0].add_prefix("demand."))


def _lines(branches: pd.DataFrame, link: pd.DataFrame) -> pd.DataFrame:
    names = {"UID": "name", "From Bus": "from", "To Bus": "to"}
    alternating = branches[list(names)].assign(
        existing_mw=branches["Cont Rating"], reactance=branches.X
    )
    alternating["cost.fixed_per_year"] = _LINE_COST_PER_MW_MILE_YEAR * branches.Length.clip(
        lower=_LEAST_MILES
    )
    return pd.concat([alternating, link[list(names)].assign(existing_mw=link["MW Load"])]).rename(
        columns=names
    )


def _units(units: pd.DataFrame, kinds: pd.Series) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "name": units["GEN UID"],
            "kind": kinds,
            "bus": units["Bus ID"],
            "existing_mw": units["PMax MW"],
        }
    )


def _sites(units: pd.DataFrame) -> pd.DataFrame:
    units = units[units.Category.isin(_SITES)]
    rules = pd.DataFrame(
        [_SITES[category] for category in units.Category], units.index, ["kind", "file", "cost"]
    )
    table = _units(units, rules.kind)
    more = {"max_mw": table.existing_mw.where(rules.cost.isna()), "cost.fixed_per_year": rules.cost}
    more |= {
        "profile.file": rules.file,
        "profile.column": table.name,
        "profile.scale": 1 / table.existing_mw,
    }
    return table.assign(**more)


def _plants(units: pd.DataFrame) -> pd.DataFrame:
    units = units[units.Category.isin(_BURNERS)]
    # The mean heat rate at full load, from the rate at the first point and the increments after it.
    points = np.diff(units[[f"Output_pct_{i}" for i in range(4)]], axis=1, prepend=0)
    mmbtu_per_mwh = (points * units[["HR_avg_0", "HR_incr_1", "HR_incr_2", "HR_incr_3"]]).sum(
        axis=1
    ) / 1000
    return _units(units, units.Category).assign(
        variable_cost=mmbtu_per_mwh * units["Fuel Price $/MMBTU"] + units.VOM,
        co2_t_per_mwh=mmbtu_per_mwh * units["Emissions CO2 Lbs/MMBTU"] / _POUNDS_PER_TONNE,
    )


def _storage() -> pd.DataFrame:
    battery: dict[str, object] = {
        "energy_cost.fixed_per_year": 28_000,
        "power_cost.fixed_per_year": 34_000,
    }
    battery |= {"round_trip_efficiency": 0.85, "boundary_soe": "cyclic"}
    return pd.DataFrame({"name": f"battery-{bus}", "bus": bus} | battery for bus in _BATTERY_BUSES)
