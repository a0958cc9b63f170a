"""Seeded random systems, small scenarios, and a plain LP to check against."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
from scipy.optimize import linprog

from pypsa_nm100 import InfeasibleError
from pypsa_nm100.engines.driver.run import solve_system
from pypsa_nm100.engines.runtime.options import Options
from pypsa_nm100.model.components import (
    Backup,
    Bus,
    Capacity,
    Curtailment,
    Emissions,
    Line,
    Outages,
    Plant,
    Reserves,
    Site,
    Store,
    Trade,
)
from pypsa_nm100.model.system import System

PVLIB_TMY3 = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"


def solve(system, engine="auto", **options):
    return solve_system(system, Options(engine, **options))


def objective(system, engine, **options):
    """None if infeasible."""
    try:
        solution = solve(system, engine, **options)
    except InfeasibleError:
        return None
    assert solution.status == "optimal"
    assert not np.any(
        (solution.dispatch.charge_mw > 1e-7) & (solution.dispatch.discharge_mw > 1e-7)
    )
    return solution.objective


def _size(rng, cost, scale):
    return Capacity(
        cost=cost * rng.uniform(0.3, 2),
        existing=rng.choice([0, 0, rng.uniform(0, 0.3) * scale]),
        minimum=rng.choice([0, 0, rng.uniform(0, 0.5) * scale]),
        maximum=rng.choice([np.inf, np.inf, rng.uniform(2, 8) * scale]),
    )


def _varying(rng, steps, low, high):
    return (
        rng.uniform(low, high, steps)
        if rng.random() < 0.4
        else np.full(steps, rng.uniform(low, high))
    )


def _store(rng, name, bus, steps):
    limited = rng.random() < 0.5
    return Store(
        name,
        bus,
        _size(rng, 0.3, 600),
        _size(rng, 0.3, 150),
        _varying(rng, steps, 0, 0.3) * limited,
        1 - _varying(rng, steps, 0, 0.3) * limited,
        charge_efficiency=rng.uniform(0.6, 1),
        discharge_efficiency=rng.choice([1, rng.uniform(0.7, 1)]),
        retention_per_hour=rng.choice([1, 1, 0.999, 0.97]),
        boundary_soe=rng.choice([None, 0.5, rng.uniform(0.3, 0.7)]),
        duration_hours=rng.choice([None, None, rng.uniform(2, 8)]),
        charge_power=rng.choice([None, None, _size(rng, 0.2, 150)]),
    )


def random_system(seed, steps=48, buses=1, stores=1):
    """Varies all that the `cuts` engine and networks have without prices."""
    rng = np.random.default_rng(seed)
    tau = float(rng.choice([1, 1, 0.25, 0.5, 2]))
    names = [f"b{i}" for i in range(buses)]
    sites = []
    for i in range(int(rng.integers(2, 5))):
        sun = np.sin(2 * np.pi * np.arange(steps) / 12 + rng.uniform(0, 1)).clip(0) * rng.uniform(
            0.3, 1, steps
        )
        wind = np.convolve(rng.uniform(-1, 2, steps + 3), np.ones(4) / 4, "valid").clip(0, 1)
        kind, profile = ("wind", wind) if i % 2 else ("solar", sun)
        size = _size(rng, 1, 200)
        sites.append(
            Site(
                f"s{i}",
                kind,
                str(rng.choice(names)),
                profile,
                size,
                land_km2_per_mw=rng.uniform(0.04, 0.2),
            )
        )
    limits = [_varying(rng, steps, 0, 40) for _ in range(2)]
    fraction = _varying(rng, steps, 0, 0.3) if rng.random() < 0.3 else None
    ends = [(names[int(rng.integers(i))], names[i]) for i in range(1, buses)] + [
        (names[-1], names[0])
    ] * (buses > 2)
    kind = rng.choice(["transport", "lossy", "ac"])
    lines = [
        Line(
            f"l{i}",
            *pair,
            _size(rng, 0.2, 100),
            rng.uniform(0.85, 0.99) if kind == "lossy" else 1.0,
            rng.uniform(0.1, 1) if kind == "ac" else None,
        )
        for i, pair in enumerate(ends)
    ]
    return System(
        time=np.datetime64("2020-01-01", "s")
        + np.arange(steps) * np.timedelta64(int(3600 * tau), "s"),
        step_hours=tau,
        buses=tuple(Bus(name, rng.uniform(40, 120, steps) / buses) for name in names),
        sites=tuple(sites),
        stores=tuple(_store(rng, f"st{i}", str(rng.choice(names)), steps) for i in range(stores)),
        trades=(Trade("tie", names[0], *limits, np.zeros(steps), fraction),) * (rng.random() < 0.7),
        lines=tuple(lines),
        max_land_km2=rng.choice([np.inf, np.inf, rng.uniform(40, 120)]),
    )


def with_prices(system, seed):
    rng = np.random.default_rng(seed + 1000)
    steps = system.steps
    trades = [
        replace(tie, price=rng.normal(0.02, 0.03, steps), export_fraction=None)
        for tie in system.trades
    ]
    return replace(
        system,
        sites=tuple(
            replace(site, variable_cost=rng.choice([0, rng.uniform(0, 0.03)]))
            for site in system.sites
        ),
        stores=tuple(
            replace(store, variable_cost=rng.choice([0, 0.01])) for store in system.stores
        ),
        trades=tuple(trades),
        backup=rng.choice([None, Backup(_varying(rng, steps, 0.1, 2))]),
    )


def with_curtailment_rules(system, seed, cost=False):
    rng = np.random.default_rng(seed + 2000)
    max_mw = rng.choice([0, 1]) and _varying(rng, system.steps, 10, 100)
    rule = Curtailment(
        max_mw if np.ndim(max_mw) else None,
        _varying(rng, system.steps, 0.02, 0.4),
        _varying(rng, system.steps, 0, 0.1) if cost else None,
    )
    return replace(system, curtailment=rule)


def with_plants(system, seed, must_run=False):
    """Plants that share kinds but not rates, ramps, fuel limits, emitting imports and every rule on emissions."""
    rng, steps = np.random.default_rng(seed + 3000), system.steps
    plants = []
    for i in range(int(rng.integers(2, 5))):
        size = rng.uniform(10, 40)
        plants.append(
            Plant(
                f"p{i}",
                str(rng.choice(["gas", "gas", "coal", "solar", "backup"])),
                str(rng.choice([bus.name for bus in system.buses])),
                rng.choice([Capacity(0, size, 0, size), _size(rng, 0.6, 60)]),
                variable_cost=_varying(rng, steps, 0, 0.05),
                availability=_varying(rng, steps, 0.7, 1),
                min_output=_varying(rng, steps, 0.4, 0.7) * (must_run and i == 0),
                co2_t_per_mwh=rng.choice([0, rng.uniform(0.3, 1), rng.uniform(0.3, 1)])
                * (not must_run or i > 0),
                ramp_per_hour=rng.choice([None, rng.uniform(0.05, 0.4)]) if i else None,
                max_capacity_factor=rng.choice([None, rng.uniform(0.1, 0.6)]) if i else None,
            )
        )
    if must_run:
        plants[0] = replace(plants[0], capacity=Capacity(0, 110, 0, 110))
    rules = Emissions(
        rng.choice([np.inf, rng.uniform(1, 10) * 8760]),
        rng.choice([0, 0.02]),
        rng.choice([None, rng.uniform(0.7, 1)]),
    )
    trades = tuple(replace(tie, co2_t_per_mwh=rng.choice([0, 0.4, 0.5])) for tie in system.trades)
    return replace(system, plants=tuple(plants), emissions=rules, trades=trades)


def with_renewable_share(system, seed):
    """Some plants and ties count as renewable, whatever their kinds and rates."""
    rng = np.random.default_rng(seed + 6000)
    plants, trades = (
        tuple(replace(item, renewable=bool(rng.random() < 0.3)) for item in items)
        for items in (system.plants, system.trades)
    )
    rules = replace(system.emissions, renewable_fraction=rng.uniform(0.75, 1))
    return replace(system, plants=plants, trades=trades, emissions=rules)


def with_reserves_and_inflow(system, seed):
    """Derated plants, every part of a rule on reserve, and reservoirs with and without pumps."""
    rng, steps = np.random.default_rng(seed + 4000), system.steps
    plants = [
        replace(plant, outages=Outages(_varying(rng, steps, 0.01, 0.2))) for plant in system.plants
    ]
    stores = []
    for store in system.stores:
        if rng.random() < 0.7:
            can_charge = store.charge_power is not None or rng.random() < 0.5
            store = replace(store, inflow_mw=_varying(rng, steps, 2, 40), can_charge=can_charge)
        stores.append(store)
    parts = rng.uniform(0, [0.2, 0.3, 20]) * (rng.random(3) < 0.8) + [0.01, 0, 0]
    reserves = Reserves(*parts.tolist(), hours=float(rng.choice([0, 1, 3])))
    return replace(system, plants=tuple(plants), stores=tuple(stores), reserves=reserves)


def with_outages(system, seed):
    """Lets most plants, stores, ties and lines fail often, some in units and some by the hour."""
    rng = np.random.default_rng(seed + 5000)

    def failing(items):
        found = []
        for item in items:
            repair_hours, unit_mw = rng.uniform(2, 12), rng.choice([None, rng.uniform(5, 40)])
            outages = Outages(_varying(rng, system.steps, 0.02, 0.25), repair_hours, unit_mw)
            found.append(replace(item, outages=outages) if rng.random() < 0.7 else item)
        return tuple(found)

    groups = ("plants", "stores", "trades", "lines")
    return replace(system, **{group: failing(getattr(system, group)) for group in groups})


def series(values, start="2020-01-01", freq="h"):
    return pd.Series(
        np.asarray(values, dtype=float), pd.date_range(start, periods=len(values), freq=freq)
    )


def day_and_night(**changes):
    """By hand: 10 MW at night needs 10 MWh, so 12.5 MW of charging, so 22.5 MW of sun. The store starts empty."""
    return {
        "name": "tiny",
        "demand": series([10, 10]),
        "sites": [{"name": "sun", "kind": "solar", "profile": series([1, 0])}],
        "storage": [{"name": "battery", "round_trip_efficiency": 0.8, "boundary_soe": 0}],
    } | changes


def seeded_scenario(seed, steps=96, start="2020-12-30"):
    rng = np.random.default_rng(seed)
    sun = np.sin(2 * np.pi * (np.arange(steps) - 6) / 24).clip(0) * rng.uniform(0.3, 1, steps)
    return {
        "name": "seeded",
        "demand": series(rng.uniform(70, 100, steps), start),
        "sites": [
            {"name": "sun", "kind": "solar", "profile": series(sun, start)},
            {
                "name": "breeze",
                "kind": "wind",
                "profile": series(rng.uniform(0, 1, steps) ** 3, start),
                "cost": 2,
            },
        ],
    }


class DirectLP:
    """The paper's defaults with shedding, written out plainly. Columns: two sites, energy, power, the rest."""

    def __init__(self, futures):
        self.width = 4 + sum(4 * len(demand) for demand, _ in futures) + 1 + len(futures)
        self.equal, self.below, self.shed = [], [], []
        self.bounds = [(0, None)] * self.width
        self.capital = self.row({0: 1, 1: 2, 2: 1, 3: 0.5})
        at = 4
        for demand, profiles in futures:
            charge, discharge, soe, shed = at + np.arange(4 * len(demand)).reshape(4, -1)
            at += 4 * len(demand)
            self.shed.append(self.row(dict.fromkeys(shed, 1)))
            self.equal.append((self.row({soe[-1]: 1, 2: -0.5}), 0))
            for k, load in enumerate(demand):
                self.bounds[shed[k]] = (0, load)
                self.equal.append(
                    (self.row({soe[k]: 1, soe[k - 1]: -1, charge[k]: -0.85, discharge[k]: 1}), 0)
                )
                supply = {
                    0: -profiles[0][k],
                    1: -profiles[1][k],
                    charge[k]: 1,
                    discharge[k]: -1,
                    shed[k]: -1,
                }
                self.below.append((self.row(supply), -load))
                self.below += [
                    (self.row({v: 1, size: -1}), 0)
                    for v, size in ((charge[k], 3), (discharge[k], 3), (soe[k], 2))
                ]
        self.spare = at

    @classmethod
    def of(cls, scenario, parts=((slice(None), 1),)):
        profiles = np.array([site["profile"] for site in scenario["sites"]])
        return cls(
            [
                (scenario["demand"].to_numpy()[part] * growth, profiles[:, part])
                for part, growth in parts
            ]
        )

    def row(self, terms):
        row = np.zeros(self.width)
        row[list(terms)] = list(terms.values())
        return row

    def least(self, cost, *more):
        (upper, limits), (equal, values) = (
            zip(*rows, strict=True) for rows in (self.below + list(more), self.equal)
        )
        found = linprog(cost, upper, limits, equal, values, self.bounds)
        assert found.status == 0
        return found.fun
