"""The scenarios that the benchmarks solve. They use the best data set present."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
from platformdirs import user_cache_path

import pypsa_nm100 as nm100
from pypsa_nm100.bundled import bundled
from pypsa_nm100.inputs.datasets import PLACES

# Not taken from nm100, as these problems also run on earlier releases.
DATA = Path(os.environ.get("NM100_DATA") or user_cache_path("nm100"))
NETWORK = bundled("scenarios") / "new-mexico.yaml"
NOT_DERATED = {"plants.*.outage_rate": 0}
SEASONAL_STORES = [
    {"name": "battery"},
    {"name": "hydrogen", "energy_cost": 0.02, "power_cost": 1.5, "charge_power_cost": 1}
    | {"charge_efficiency": 0.7, "discharge_efficiency": 0.5, "boundary_soe": "cyclic"},
]


def _series(case):
    """The case's demand and its sites' profiles, on a clock with no zone and no missing leap day."""
    system = nm100.load_case(case)._problem.system
    return system.demand_mw, system.profiles


def _scenario(demand_mw, profiles):
    times = pd.date_range("1981", periods=len(demand_mw), freq="h")
    sites = [
        {
            "name": f"site{i}",
            "kind": "solar" if i % 6 < 3 else "wind",
            "profile": pd.Series(profile, times),
        }
        for i, profile in enumerate(profiles)
    ]
    return nm100.load_scenario(
        {"demand": pd.Series(demand_mw, times), "sites": sites, "trade": {"above_demand_mw": 1800}}
    )


def _shuffled(profiles, rng):
    """Other weather of the same kind: each profile moved by up to 20 whole days."""
    return np.array([np.roll(profile, 24 * rng.integers(-20, 21)) for profile in profiles])


def hundred_sites():
    (demand_mw, profiles), rng = _series("2.5"), np.random.default_rng(0)
    candidates = np.concatenate(
        [_shuffled(profiles, rng) * rng.uniform(0.85, 1, (6, 1)) for _ in range(17)]
    )
    return _scenario(demand_mw, candidates[:100])


def years_of_case(count):
    """Case 2.5's four years, and then others like them."""
    (demand_mw, profiles), rng = _series("2.5"), np.random.default_rng(1)
    more = [_shuffled(profiles, rng) for _ in range(count // 4 - 1)]
    return _scenario(np.tile(demand_mw, count // 4), np.concatenate([profiles, *more], axis=1))


def hourly_prices():
    """Synthetic prices that follow demand, with noise that makes some negative."""
    case = nm100.load_case("2.2")
    demand_mw = case.solve().dispatch.demand_mw
    price = (
        3e-3
        * (demand_mw / demand_mw.mean()) ** 2
        * np.random.default_rng(0).normal(1, 0.4, len(demand_mw))
        / 4
    )
    return case.changed({"trade.price": price.rename("price")})


def limited_curtailment(share):
    return nm100.load_case("1.1").changed({"curtailment.max_fraction": share})


def four_buses(priced=False):
    year = nm100.load_scenario(NETWORK).changed({"horizon.years": [2016]})
    return year.changed({"trade.price": 0.02, "supply.backup_price": 0.1}) if priced else year


def ten_buses():
    """A ring with two chords. Each bus has demand, a site and a store."""
    names, places = [f"bus{i}" for i in range(10)], list(PLACES) * 2
    ends = [(i, (i + 1) % 10) for i in range(10)] + [(0, 5), (2, 7)]
    sites = [
        {"name": f"site-{name}", "bus": name, "kind": "solar" if "pv" in place else "wind"}
        | {"model": "paper", "weather": {"dataset": place}}
        for name, place in zip(names, places, strict=False)
    ]
    return four_buses().changed(
        {
            "buses": [
                {"name": name, "demand": {"share": 0.55 if i == 0 else 0.05}}
                for i, name in enumerate(names)
            ],
            "lines": [
                {
                    "name": f"{a}-{b}",
                    "from": names[a],
                    "to": names[b],
                    "existing_mw": 300,
                    "cost": 0.1,
                }
                for a, b in ends
            ],
            "sites": sites,
            "storage": [{"name": f"store-{name}", "bus": name} for name in names],
            "trade.bus": names[0],
        }
    )


def grid_study(start="2020-01-01", hours=8784):
    """With no plant derated, which is the problem that every release can solve."""
    case = nm100.load_case("rts").changed({"horizon.start": start, "horizon.hours": hours})
    return case.changed(NOT_DERATED) if "adequacy" in nm100.__all__ else case


def seasonal_store():
    return nm100.load_case("1.5").changed({"storage": SEASONAL_STORES})


def plants_and_a_cap():
    nuclear = {"name": "nuclear", "kind": "nuclear", "existing_mw": 400, "variable_cost": 2e-5}
    gas = {
        "name": "gas",
        "kind": "gas",
        "existing_mw": 1000,
        "variable_cost": 1e-4,
        "co2_t_per_mwh": 0.45,
    }
    return nm100.load_case("2.5").changed(
        {"plants": [nuclear, gas], "emissions.max_t_per_year": 3e5}
    )


def scigrid_path():
    """PyPSA's example network, if it is in the data folder as pypsa/scigrid-de.nc."""
    path = DATA / "pypsa" / "scigrid-de.nc"
    return path if path.is_file() else None
