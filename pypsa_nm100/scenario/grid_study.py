"""The grid study: NREL's RTS-GMLC test system, as a scenario whose tables come from its files."""

from __future__ import annotations

import hashlib
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from pypsa_nm100.bundled import bundled
from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.datasets import data_folder, pinned_files
from pypsa_nm100.model.system import HOURS_PER_YEAR
from pypsa_nm100.scenario.document import Document, Origin, read_document

NAME = "rts"
_FOLDER = "rts_gmlc"
_NOTICE = "NOTICE.md"
_NOTE = (
    "RTS-GMLC, a test system and not a real grid (DOE/NREL/ALLIANCE; Barrows et al. 2020). "
    "The costs of new capacity and the cap are round figures of our own."
)


class _SiteRule(NamedTuple):
    """What a category of RTS-GMLC's units becomes. With no cost, it may not grow."""

    kind: str
    file: str
    cost_per_mw_year: float | None


_SITE_RULES = {
    "Solar PV": _SiteRule("solar", "DAY_AHEAD_pv.csv", 110_000),
    "Wind": _SiteRule("wind", "DAY_AHEAD_wind.csv", 150_000),
    "Solar RTPV": _SiteRule("solar", "DAY_AHEAD_rtpv.csv", None),
    "Hydro": _SiteRule("hydro", "DAY_AHEAD_hydro.csv", None),
}
_PLANT_CATEGORIES = ("Coal", "Gas CC", "Gas CT", "Oil CT", "Oil ST", "Nuclear")
_LOAD_FILE = "DAY_AHEAD_regional_Load.csv"
# What the loads of each area's buses add up to in bus.csv.
_AREA_LOAD_MW = 2850
_LINE_COST_PER_MW_MILE_YEAR = 120
# A transformer has no length, but is not free.
_LEAST_MILES = 10
_BATTERY_BUSES = (113, 122, 215, 303, 313, 317)
_BATTERY = {
    "energy_cost.fixed_per_year": 28_000,
    "power_cost.fixed_per_year": 34_000,
    "round_trip_efficiency": 0.85,
    "boundary_soe": "cyclic",
}
_POUNDS_PER_TONNE = 2204.62


def grid_document(data: Path | None) -> Document:
    """Give scenarios/rts.yaml, with the tables that it names made from the files in `data`."""
    checksums = _verified_checksums(data_folder(data))
    folder = data_folder(data) / _FOLDER
    units = pd.read_csv(folder / "gen.csv")
    tables = {
        "buses.csv": _buses(pd.read_csv(folder / "bus.csv")),
        "lines.csv": _lines(
            pd.read_csv(folder / "branch.csv"), pd.read_csv(folder / "dc_branch.csv")
        ),
        "sites.csv": _sites(units),
        "plants.csv": _plants(units),
        "storage.csv": _storage(),
    }
    inline = {
        name: table.to_csv(index=False, lineterminator="\n").encode()
        for name, table in tables.items()
    }
    return replace(
        read_document(bundled("scenarios") / f"{NAME}.yaml"),
        label=f"case {NAME}",
        folder=folder,
        inline=inline,
        checksums=checksums,
        origin=Origin(_FOLDER, _NOTE),
    )


def _verified_checksums(data: Path) -> dict[str, str]:
    checksums = {}
    for row in pinned_files(_FOLDER):
        path = data / row["file"]
        if path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == row["sha256"]:
            checksums[path.name] = row["sha256"]
            continue
        problem = "it is not the published file" if path.exists() else "it has not been downloaded"
        raise InputError(
            f"{path}: {problem}. Run `nm100 fetch rts`, or point --data at a folder that has it."
        )
    return checksums


def grid_files(data: Path | None) -> dict[str, bytes]:
    """Give all the files that the scenario needs beside it, and the data's notice."""
    document = grid_document(data)
    if not (document.folder / _NOTICE).is_file():
        raise InputError(
            f"{document.folder / _NOTICE}: it must go with every copy of the data. "
            "Run `nm100 fetch rts`."
        )
    copied = [_LOAD_FILE, *(rule.file for rule in _SITE_RULES.values()), _NOTICE]
    return dict(document.inline) | {name: (document.folder / name).read_bytes() for name in copied}


def _buses(buses: pd.DataFrame) -> pd.DataFrame:
    """Give each bus its share of its area's demand."""
    places = pd.DataFrame({"name": buses["Bus ID"], "latitude": buses.lat, "longitude": buses.lng})
    share = buses["MW Load"] / _AREA_LOAD_MW
    demand = pd.DataFrame({"file": _LOAD_FILE, "column": buses.Area.astype(str), "share": share})
    return places.join(demand[share > 0].add_prefix("demand."))


def _lines(branches: pd.DataFrame, dc_branches: pd.DataFrame) -> pd.DataFrame:
    """Make AC lines that may grow, and a DC link that may not."""
    keys = {"UID": "name", "From Bus": "from", "To Bus": "to"}
    ac = branches[list(keys)].assign(existing_mw=branches["Cont Rating"], reactance=branches.X)
    miles = branches.Length.clip(lower=_LEAST_MILES)
    ac["cost.fixed_per_year"] = _LINE_COST_PER_MW_MILE_YEAR * miles
    ac = ac.assign(**_line_outages(branches["Perm OutRate"], branches.Duration))
    dc = dc_branches[list(keys)].assign(existing_mw=dc_branches["MW Load"])
    dc = dc.assign(**_line_outages(dc_branches["Line FOR Perm"], dc_branches["MTTR Line Hours"]))
    return pd.concat([ac, dc]).rename(columns=keys)


def _line_outages(per_year: pd.Series, repair_hours: pd.Series) -> dict[str, pd.Series]:
    """Turn the number of lasting outages in a year of service into the share of time out."""
    hours_out = per_year * repair_hours
    return {"outage_rate": hours_out / (HOURS_PER_YEAR + hours_out), "repair_hours": repair_hours}


def _existing(units: pd.DataFrame, kinds: pd.Series) -> pd.DataFrame:
    names, buses, sizes_mw = units["GEN UID"], units["Bus ID"], units["PMax MW"]
    return pd.DataFrame({"name": names, "kind": kinds, "bus": buses, "existing_mw": sizes_mw})


def _sites(units: pd.DataFrame) -> pd.DataFrame:
    units = units[units.Category.isin(_SITE_RULES)]
    rules = pd.DataFrame([_SITE_RULES[category] for category in units.Category], units.index)
    sites = _existing(units, rules.kind)
    sites["max_mw"] = sites.existing_mw.where(rules.cost_per_mw_year.isna())
    sites["cost.fixed_per_year"] = rules.cost_per_mw_year
    sites["profile.file"] = rules.file
    sites["profile.column"] = sites.name
    sites["profile.scale"] = 1 / sites.existing_mw
    return sites


def _plants(units: pd.DataFrame) -> pd.DataFrame:
    units = units[units.Category.isin(_PLANT_CATEGORIES)]
    # The mean heat rate at full load. Each of four bands of output has a rate in Btu/kWh.
    band_tops = units[["Output_pct_0", "Output_pct_1", "Output_pct_2", "Output_pct_3"]]
    band_rates = units[["HR_avg_0", "HR_incr_1", "HR_incr_2", "HR_incr_3"]]
    band_widths = np.diff(band_tops, axis=1, prepend=0)
    mmbtu_per_mwh = (band_widths * band_rates).sum(axis=1) / 1000
    return _existing(units, units.Category).assign(
        variable_cost=mmbtu_per_mwh * units["Fuel Price $/MMBTU"] + units.VOM,
        co2_t_per_mwh=mmbtu_per_mwh * units["Emissions CO2 Lbs/MMBTU"] / _POUNDS_PER_TONNE,
        outage_rate=units.FOR,
        repair_hours=units["MTTR Hr"],
    )


def _storage() -> pd.DataFrame:
    rows = [{"name": f"battery-{bus}", "bus": bus, **_BATTERY} for bus in _BATTERY_BUSES]
    return pd.DataFrame(rows)
