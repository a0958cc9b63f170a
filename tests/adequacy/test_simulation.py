"""The compiled simulation against a plain one, against LPs, and against its own differences."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog
from systems import random_system, with_outages, with_plants, with_reserves_and_inflow
from tiers import quick_and_slow

from pypsa_nm100.engines.runtime.machine import Machine
from pypsa_nm100.engines.simulation import counts
from pypsa_nm100.engines.simulation.fleet import Fleet
from pypsa_nm100.engines.simulation.simulator import Runner, Simulator
from pypsa_nm100.engines.simulation.slopes import slopes
from pypsa_nm100.model.components import Bus, Capacity, Line, Outages, Plant, Site, Store
from pypsa_nm100.model.system import System


def seeded(seed, buses, stores, steps=96):
    """A design that is often short, but not always."""
    system = with_plants(random_system(seed, steps, buses, stores), seed)
    if seed % 2:
        system = with_reserves_and_inflow(system, seed)
    system, rng = with_outages(system, seed), np.random.default_rng(seed)
    usual = {"sites": 50, "plants": 32, "storage": 20, "lines": 50}
    sizes = {
        key: usual[key.group] * rng.uniform(0.5, 1.5) * (3 if key.field == "energy_mwh" else 1)
        for key in system.capacities
    }
    return system, sizes


def simulator_of(system, sizes, seed=0, threads=1):
    return Simulator(Fleet(system), sizes, seed, Machine(threads))


def sample_of(simulator, sample):
    """The MW lost in each step, and the share of each item that is up."""
    runner, steps = Runner(simulator), simulator.fleet.system.steps
    losses = runner.losses_of(np.array([sample]))
    up = {item.name: np.ones(steps) for item in simulator.fleet.items}
    for unit in runner.draws.units:
        for first, end in runner.draws.spells[unit["first"] :].tolist():
            if first >= steps:
                break
            up[simulator.fleet.items[unit["item"]].name][first:end] -= unit["share"]
    return np.bincount(losses["step"], losses["mw"], steps), {
        name: each.clip(0) for name, each in up.items()
    }


def most_delivered(system, ratings, offers, needs):
    """By an LP, the most that the offers can deliver to the needs. Each is a list of (bus, least, most)."""
    names = [bus.name for bus in system.buses]
    columns, bounds = [], []
    for sign, entries in ((1, offers), (-1, needs)):
        for bus, least, most in entries:
            columns.append(sign * (np.array(names) == bus))
            bounds.append((least, most))
    for line, rating in zip(system.lines, ratings, strict=True):
        for start, end in itertools.permutations([line.from_bus, line.to_bus]):
            columns.append(line.efficiency * (np.array(names) == end) - (np.array(names) == start))
            bounds.append((0, rating))
    cost = np.zeros(len(columns))
    cost[len(offers) : len(offers) + len(needs)] = -1
    return -linprog(cost, A_eq=np.array(columns).T, b_eq=np.zeros(len(names)), bounds=bounds).fun


def plain_pass(system, sizes, up, start=None):
    """The rules of the manual, one step at a time. On a grid without losses, each flow is an LP."""
    h = system.step_hours
    limited = [plant for plant in system.plants if plant.max_capacity_factor is not None]
    soe = {
        s: sizes[s.energy_key] * (s.max_soe[-1] if s.boundary_soe is None else s.boundary_soe)
        for s in system.stores
    }
    soe |= start or {}
    fuel = {p: p.max_capacity_factor * system.hours * sizes[p.key] for p in limited}
    lost = np.zeros(system.steps)
    for t in range(system.steps):
        now = {name: share[t] for name, share in up.items()}
        offers = [(site.bus, 0, sizes[site.key] * site.profile[t]) for site in system.sites]
        offers += [(tie.bus, 0, tie.import_mw[t] * now.get(tie.name, 1)) for tie in system.trades]
        plant_mw = {p: sizes[p.key] * p.availability[t] * now.get(p.name, 1) for p in system.plants}
        offers += [(p.bus, 0, mw) for p, mw in plant_mw.items() if p not in limited]
        needs = [(bus.name, 0, bus.demand_mw[t]) for bus in system.buses]
        ratings = [sizes[line.key] * now.get(line.name, 1) for line in system.lines]

        def delivered(offers, needs, ratings=ratings):
            if len(system.buses) == 1:
                return min(sum(most for *_, most in offers), sum(most for *_, most in needs))
            return most_delivered(system, ratings, offers, needs)

        usable = {}
        for s in system.stores:
            soe[s] = s.retention_per_hour**h * soe[s] + (
                0 if s.inflow_mw is None else h * s.inflow_mw[t]
            )
            usable[s] = max(0, soe[s] - s.min_soe[t] * sizes[s.energy_key]) * s.discharge_efficiency
        ranked = sorted(system.stores, key=lambda s: -round(usable[s] / sizes[s.power_key], 9))
        served = without_stores = delivered(offers, needs)
        with_stores = list(offers)
        for item in ranked + sorted(limited, key=lambda p: -fuel[p] / sizes[p.key]):
            is_store = item in usable
            most = (
                min(sizes[item.power_key] * now.get(item.name, 1), usable[item] / h)
                if is_store
                else min(plant_mw[item], fuel[item] / h)
            )
            with_stores.append((item.bus, 0, most))
            given = (
                delivered(with_stores, needs) - served
                if served < system.demand_mw[t] - 1e-9
                else 0.0
            )
            served += given
            if is_store:
                soe[item] -= given * h / item.discharge_efficiency
            else:
                fuel[item] -= given * h
        lost[t] = system.demand_mw[t] - served
        for s in reversed(ranked):
            room_mw = max(0, s.max_soe[t] * sizes[s.energy_key] - soe[s]) / s.charge_efficiency / h
            needs.append(
                (s.bus, 0, min(room_mw, sizes[s.charge_key] * now.get(s.name, 1) * s.can_charge))
            )
            taken = delivered(offers, needs) - without_stores
            without_stores += taken
            soe[s] = min(
                soe[s] + taken * h * s.charge_efficiency, s.max_soe[t] * sizes[s.energy_key]
            )
    return lost, soe


def check_against_the_plain_pass(system, sizes, samples):
    ends = plain_pass(system, sizes, {})[1]
    start = {store: ends[store] for store in system.stores if store.boundary_soe is None}
    simulator = simulator_of(system, sizes)
    for sample in range(samples):
        lost_mw, up = sample_of(simulator, sample)
        assert lost_mw == pytest.approx(plain_pass(system, sizes, up, start)[0], abs=1e-4)


@pytest.mark.parametrize("seed", quick_and_slow(range(40), 15))
def test_one_bus_loses_what_a_plain_simulation_does(seed):
    system, sizes = seeded(seed, 1, seed % 4, steps=200)
    # With more supply, more is passed over as safe.
    sizes = {key: size * (1 + (key.group == "plants") * (seed % 5)) for key, size in sizes.items()}
    check_against_the_plain_pass(system, sizes, 4)


@pytest.mark.parametrize("seed", quick_and_slow(range(24), 5))
def test_a_grid_loses_what_a_simulation_by_lps_does(seed):
    system, sizes = seeded(seed, 2 + seed % 4, 1 + seed % 3, steps=40)
    system = replace(system, lines=tuple(replace(line, efficiency=1.0) for line in system.lines))
    sizes = {key: size * (1 + (key.group != "storage") * (seed % 3)) for key, size in sizes.items()}
    check_against_the_plain_pass(system, sizes, 2)


@pytest.mark.parametrize("seed", quick_and_slow(range(30), 8))
def test_lossy_meshes_deliver_as_much_as_an_lp(seed):
    """The stores are vast, so only their power counts, and they come after the sites."""
    rng, steps, names = np.random.default_rng(seed), 12, list("abcdefg")
    ends = [rng.choice(names, 2, replace=False) for _ in range(12)]
    ones, size = np.ones(steps), Capacity(0)
    system = System(
        np.arange(steps).astype("datetime64[h]").astype("datetime64[s]"),
        1.0,
        tuple(Bus(name, rng.uniform(0, 50, steps)) for name in names),
        tuple(Site(f"s{name}", "wind", name, rng.random(steps), size) for name in names[:3]),
        tuple(Store(f"st{name}", name, size, size, 0 * ones, ones) for name in names[2:5]),
        lines=tuple(
            Line(f"l{i}", *pair, size, rng.choice([1, 0.9, rng.uniform(0.6, 1)]))
            for i, pair in enumerate(ends)
        ),
    )
    usual = {"sites": 150, "storage": 25, "lines": 50}
    sizes = {
        key: 1e5 if key.field == "energy_mwh" else rng.uniform(0.2, 1) * usual[key.group]
        for key in system.capacities
    }
    lost_mw, _ = sample_of(simulator_of(system, sizes), 0)
    for t in range(steps):
        offers = [(site.bus, 0, sizes[site.key] * site.profile[t]) for site in system.sites]
        offers += [(store.bus, 0, sizes[store.power_key]) for store in system.stores]
        needs = [(bus.name, 0, bus.demand_mw[t]) for bus in system.buses]
        served = most_delivered(system, [sizes[line.key] for line in system.lines], offers, needs)
        assert lost_mw[t] == pytest.approx(system.demand_mw[t] - served, abs=1e-4)


@pytest.mark.parametrize(
    "rate",
    [
        [0.1] * 12,
        [0.0] * 4 + [0.3] * 4 + [0.05] * 4,
        [0.95] * 12,
        [0.1] * 4 + [1.0] * 3 + [0.0] * 5,
    ],
    ids=["steady", "varying", "beyond a certain failure", "a planned outage"],
)
def test_a_unit_follows_its_chain(rate):
    rate, hours, repair_hours, samples = np.array(rate), 2.0, 8.0, 40_000
    ones = np.ones(len(rate))
    plant = Plant(
        "p", "gas", "b", Capacity(0), ones, ones, 0 * ones, outages=Outages(rate, repair_hours)
    )
    time = np.arange(len(rate)) * np.timedelta64(7200, "s") + np.datetime64("2020")
    system = System(time, hours, (Bus("b", ones),), (), plants=(plant,))
    losses = Runner(simulator_of(system, {plant.key: 1.0})).losses_of(np.arange(samples))
    is_out = np.zeros((samples, len(rate)), dtype=bool)
    is_out[losses["sample"], losses["step"]] = True

    chance = rate[0]
    assert is_out[:, 0].mean() == pytest.approx(chance, abs=0.008)
    for t, q in list(enumerate(rate))[1:]:
        repair = min(hours / repair_hours, (1 - q) / q if q else 1)
        fail = 1.0 if q == 1 else repair * q / (1 - q)
        assert (is_out[:, t - 1] & ~is_out[:, t]).mean() == pytest.approx(
            chance * repair, abs=0.008
        )
        chance = chance * (1 - repair) + (1 - chance) * fail
        assert is_out[:, t].mean() == pytest.approx(chance, abs=0.008)


def test_a_units_outages_depend_only_on_its_name_the_seed_and_the_sample():
    system, sizes = seeded(3, 3, 2)
    name = system.failing[-1].name
    _, up = sample_of(simulator_of(system, sizes), 7)
    assert up[name].min() < 1
    fewer = system.without(system.failing[0])
    assert np.array_equal(sample_of(simulator_of(fewer, sizes), 7)[1][name], up[name])
    for seed, sample in ((1, 7), (0, 8)):
        assert not np.array_equal(
            sample_of(simulator_of(system, sizes, seed), sample)[1][name], up[name]
        )


@pytest.mark.parametrize("seed", quick_and_slow(range(24), 8))
def test_the_slopes_are_those_of_small_differences(seed):
    system, sizes = seeded(seed, 1 + seed % 3, seed % 4)
    # A cyclic store's start moves with every size, which the slopes leave out.
    system = replace(
        system, stores=tuple(replace(store, boundary_soe=0.5) for store in system.stores)
    )
    samples = np.arange(20)

    def unserved_mwh(sizes):
        return (
            Runner(simulator_of(system, sizes)).losses_of(samples)["mw"].sum() * system.step_hours
        )

    while not (total := unserved_mwh(sizes)):
        sizes = {key: 0.8 * size for key, size in sizes.items()}
    totals = np.full(counts.MEASURES, total / len(samples))
    found = slopes(simulator_of(system, sizes), samples, counts.MWH, totals).of_sizes
    for key, size in sizes.items():
        fall = (total - unserved_mwh(sizes | {key: size + 1e-6})) / 1e-6
        assert found[key] * total == pytest.approx(max(fall, 0), rel=0.02, abs=0.02), key
