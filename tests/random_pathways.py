"""Seeded random pathways, and a small one to work by hand."""

from dataclasses import replace

import numpy as np
from systems import (
    random_system,
    series,
    with_curtailment_rules,
    with_plants,
    with_prices,
    with_renewable_share,
    with_reserves_and_inflow,
)

import pypsa_nm100 as nm100
from pypsa_nm100.model.components import Backup, Bus, Capacity, Emissions
from pypsa_nm100.model.pathways.pathway import Pathway, Period


def _sizes_by_year(rng, key, size, count):
    """Costs that drift, lives that end early, and what exists rising, falling and retiring."""
    scale = 400 if key.field == "energy_mwh" else 100
    existing = np.full(count, rng.choice([0, rng.uniform(0.1, 0.6) * scale]))
    if rng.random() < 0.5:
        existing = rng.choice([0, 0.2, 0.35, 0.6], count) * scale
    may_go_from = rng.choice([0, 0, 1, count]) if key.group in ("sites", "plants") else count
    cost, life = size.cost or 0.5, rng.choice([np.inf, 4, 7.5, 12])
    first, most_added = rng.choice([0, 0, 0, 1]), rng.choice([np.inf, np.inf, 0.8 * scale])
    least, most = rng.choice([0, 0, 0.3 * scale]), rng.choice([np.inf, np.inf, 2.5 * scale])
    return [
        Capacity(
            cost=cost * rng.uniform(0.5, 1.5),
            existing=float(existing[n]),
            minimum=least * (n >= first),
            maximum=most,
            retirable=float(existing[n]) * (n >= may_go_from),
            keep_cost=cost * rng.uniform(0.1, 1.3) * (n >= may_go_from),
            most_added=most_added if n >= first else 0.0,
            lifetime_years=life + rng.choice([0, 3]),
        )
        for n in range(count)
    ]


def _in_year(rng, system):
    """Other demand, fuel prices, rates, efficiencies and rules."""
    growth = rng.uniform(0.7, 1.4)
    plants = [
        replace(
            plant,
            variable_cost=plant.variable_cost * rng.uniform(0.5, 2),
            co2_t_per_mwh=plant.co2_t_per_mwh * rng.choice([1, 1, 0.5, 0]),
            ramp_per_hour=plant.ramp_per_hour if rng.random() < 0.7 else None,
        )
        for plant in system.plants
    ]
    stores = [replace(store, discharge_efficiency=rng.uniform(0.8, 1)) for store in system.stores]
    lines = [
        replace(line, efficiency=1.0, reactance=None) if rng.random() < 0.15 else line
        for line in system.lines
    ]
    return replace(
        system,
        buses=tuple(Bus(bus.name, growth * bus.demand_mw) for bus in system.buses),
        plants=tuple(plants),
        stores=tuple(stores),
        lines=tuple(lines),
        trades=system.trades if rng.random() < 0.8 else (),
        emissions=system.emissions if rng.random() < 0.7 else Emissions(),
        backup=Backup(np.full(system.steps, rng.uniform(0.5, 2))),
    )


def random_pathway(seed, plain=False, wasteful=False):
    """With `plain`, it has only what PyPSA's own components can say."""
    rng = np.random.default_rng(seed + 7000)
    system = random_system(seed, steps=12, buses=1 + seed % 3, stores=1 + seed % 2)
    system = with_plants(with_prices(system, seed), seed)
    system = replace(system, max_land_km2=np.inf if plain else 3 * system.max_land_km2)
    if seed % 2:
        system = with_renewable_share(system, seed)
    if plain:
        stores = [replace(store, duration_hours=None) for store in system.stores]
        plants = [replace(plant, max_capacity_factor=None) for plant in system.plants]
        trades = [replace(tie, price=np.abs(tie.price)) for tie in system.trades]
        system = replace(system, stores=tuple(stores), plants=tuple(plants), trades=tuple(trades))
    elif seed % 4 < 2:
        system = with_reserves_and_inflow(system, seed)
    if wasteful:
        system = with_curtailment_rules(system, seed, cost=seed % 2)

    lengths = rng.integers(1, 8, rng.integers(2, 5)).tolist()
    years = (2030 + np.cumsum([0, *lengths[:-1]])).tolist()
    sizes = {
        key: _sizes_by_year(rng, key, size, len(years)) for key, size in system.capacities.items()
    }
    periods = []
    for n, (year, length) in enumerate(zip(years, lengths, strict=True)):
        own = _in_year(rng, system).with_capacities(lambda key, _, n=n: sizes[key][n])
        periods.append(Period(year, length, own.select(slice(rng.choice([12, 12, 8])))))
    budget_t = rng.choice([np.inf, rng.uniform(0.5, 4) * 8760 * sum(lengths)])
    return Pathway(tuple(periods), rng.choice([0, 0.05, 0.1]), max_total_t=budget_t)


def town(**changes):
    """A flat 100 MW in 2030 and 2040, for ten years each, with no discounting."""
    keys = {
        "name": "town",
        "demand": series([100, 100]),
        "discount_rate": 0,
        "storage": [],
        "plants": [
            {
                "name": "coal",
                "kind": "coal",
                "existing_mw": 100,
                "variable_cost": 10,
                "co2_t_per_mwh": 1,
            },
            {
                "name": "steam",
                "kind": "geothermal",
                "cost": {"overnight": 4e6, "lifetime_years": 20},
            },
        ],
        "pathway": {"years": [2030, 2040]},
    }
    return nm100.load_scenario(keys).changed(changes)
