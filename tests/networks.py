"""Seeded random PyPSA networks that nm100 did not write, with all that makes an LP hard."""

import numpy as np
import pandas as pd
import pypsa

from pypsa_nm100.network.library import quiet

TRAITS = (
    "plain",
    "scaled",
    "ties",
    "islands",
    "scenarios",
    "periods",
    "scaled",
    "short",
    "ties",
    "unbounded",
)


@quiet()
def random_network(seed, steps=None):
    rng, trait = np.random.default_rng(seed), TRAITS[seed % len(TRAITS)]
    steps = steps or int(rng.choice([1, 6, 24, 50, 120]))
    n = pypsa.Network(name=f"{trait}-{seed}")
    times = (
        pd.date_range("2030", periods=steps, freq="h")
        if rng.random() < 0.7
        else pd.RangeIndex(steps)
    )
    n.set_snapshots(
        pd.MultiIndex.from_product([[2030, 2040], times]) if trait == "periods" else times
    )
    count = len(n.snapshots)
    if trait == "periods":
        n.investment_periods = [2030, 2040]
    if rng.random() < 0.5:
        n.snapshot_weightings = n.snapshot_weightings.mul(
            rng.choice([0.5, 1, 3, 24], count), axis=0
        )
    mw, money = (
        (10.0 ** rng.integers(-2, 4), 10.0 ** rng.integers(-5, 6))
        if trait == "scaled"
        else (1.0, 1.0)
    )

    def cost(typical, size):
        if trait == "ties":
            return typical * rng.integers(0, 3, size).astype(float)
        return (
            money
            * typical
            * 10 ** rng.uniform(*((-3, 3) if trait == "scaled" else (-0.5, 0.5)), size)
        )

    def table(names, low, high):
        values = rng.uniform(low, high, (count, len(names))).clip(0)
        return pd.DataFrame(values.round() if trait == "ties" else values, n.snapshots, names)

    def sized(names, typical, size="p_nom", most=150):
        k = len(names)
        grows = rng.random(k) < 0.5
        found = {size: mw * rng.uniform(0, most, k).round(), f"{size}_extendable": grows}
        found |= {
            f"{size}_max": mw * rng.choice([np.inf, np.inf, 400], k),
            "capital_cost": cost(typical * steps, k),
        }
        found[f"{size}_min"] = np.where(rng.random(k) < 0.5, found[size], 0.0)
        return found | (
            {"build_year": rng.choice([2020, 2040], k), "lifetime": 25}
            if trait == "periods"
            else {}
        )

    def named(prefix, least, most):
        return [f"{prefix}{i}" for i in range(rng.integers(least, most + 1))]

    buses = named("b", 2, 9)
    n.add("Carrier", ["AC", "gas", "wind", "heat"], co2_emissions=[0, 0.2, 0, 0])
    n.add("Bus", buses, x=rng.uniform(6, 14, len(buses)), y=rng.uniform(48, 54, len(buses)))
    n.add("Load", buses, bus=buses, p_set=mw * table(buses, 20, 100))
    joined = len(buses) // 2 + 1 if trait == "islands" else len(buses)
    ends = [(rng.integers(i), i) for i in range(1, joined)] + [
        rng.choice(joined, 2, False) for _ in range(joined // 2)
    ]
    for kind, part in (("Line", ends[::3] + ends[1::3]), ("Transformer", ends[2::3])):
        names, (start, end) = (
            [f"{kind}{i}" for i in range(len(part))],
            np.array(buses)[np.array(part, int).reshape(-1, 2).T],
        )
        ratings = sized(names, 2, "s_nom")
        ratings["s_nom"] = ratings["s_nom"] + mw
        n.add(kind, names, bus0=start, bus1=end, x=10 ** rng.uniform(-2, 0, len(part)), **ratings)
    wind, gas, units = named("wind", 1, 5), named("gas", 1, 4), named("unit", 0, 3)
    n.add(
        "Generator",
        wind,
        bus=rng.choice(buses, len(wind)),
        carrier="wind",
        p_max_pu=table(wind, -0.3, 1),
        **sized(wind, 8),
    )
    ramp = rng.choice([np.nan, 0.2], len(gas))
    fuel = {
        "carrier": "gas",
        "efficiency": 0.5,
        "marginal_cost": cost(40, len(gas)),
        "ramp_limit_up": ramp,
        "ramp_limit_down": ramp,
    }
    n.add(
        "Generator",
        gas,
        bus=rng.choice(buses, len(gas)),
        p_min_pu=rng.choice([0, 0, 0, 0.1], len(gas)),
        **fuel,
        **sized(gas, 5),
    )
    if units:
        losses = {
            "efficiency_store": rng.choice([1, 0.9]),
            "efficiency_dispatch": 0.9,
            "standing_loss": rng.choice([0, 0.01]),
        }
        state = {
            "cyclic_state_of_charge": rng.random(len(units)) < 0.6,
            "max_hours": 4,
            "inflow": mw * table(units, -8, 4),
        }
        n.add(
            "StorageUnit",
            units,
            bus=rng.choice(buses, len(units)),
            **losses,
            **state,
            **sized(units, 4, most=40),
        )
    if rng.random() < 0.6:
        n.add("Bus", ["tank", "heat", "fuel"], carrier=["AC", "heat", "gas"])
        n.add(
            "Store",
            ["tank"],
            bus="tank",
            e_cyclic=rng.random() < 0.5,
            **sized(["tank"], 0.2, "e_nom"),
        )
        n.add(
            "Link",
            ["in", "out"],
            bus0=["b0", "tank"],
            bus1=["tank", "b0"],
            efficiency=0.8,
            **sized(["in", "out"], 1),
        )
        n.add("Load", "heat", bus="heat", p_set=5 * mw)
        n.add(
            "Generator",
            ["fuel", "boiler"],
            bus=["fuel", "heat"],
            p_nom=1e6 * mw,
            marginal_cost=cost(20, 2),
        )
        n.add(
            "Link",
            ["chp"],
            bus0="fuel",
            bus1="b1",
            bus2="heat",
            efficiency=0.4,
            efficiency2=0.4,
            **sized(["chp"], 3),
        )
    if trait != "short":
        n.add(
            "Generator",
            buses,
            suffix=" shed",
            bus=buses,
            p_nom=mw * rng.choice([100, 1e7]),
            marginal_cost=money * rng.choice([500, 1e5]),
        )
    if rng.random() < 0.5:
        cap = mw * rng.choice([0, 2, 10]) * n.snapshot_weightings.generators.sum()
        n.add(
            "GlobalConstraint", "co2", carrier_attribute="co2_emissions", sense="<=", constant=cap
        )
    if trait == "unbounded":
        n.add("Generator", "mint", bus="b0", p_nom_extendable=True, capital_cost=-1.0)
    if trait == "scenarios":
        n.set_scenarios({"calm": 0.3, "windy": 0.7})
        n.c["Generator"].dynamic["p_max_pu"].loc[:, "calm"] = (
            0.5 * n.c["Generator"].dynamic["p_max_pu"]["calm"].to_numpy()
        )
        if rng.random() < 0.5:
            n.set_risk_preference(alpha=0.8, omega=0.5)
    return n


@quiet()
def storing_towns(steps, periods=()):
    """Three towns with sun, gas and a store. With periods, each has units that last one period."""
    rng, n = np.random.default_rng(0), pypsa.Network()
    n.set_snapshots(pd.RangeIndex(steps))
    if periods:
        n.investment_periods = periods
    towns = pd.Index(["a", "b", "c"])
    n.add("Bus", towns)
    n.add("Load", towns, bus=towns, p_set=50.0)
    n.add("Link", towns, bus0=towns, bus1=np.roll(towns, 1), p_nom=10, p_min_pu=-1)
    n.add("Generator", towns + " gas", bus=towns, p_nom=60, marginal_cost=1.0)
    for year in periods or [0]:
        names = towns + f" {year}"
        new = {"bus": towns, "p_nom_extendable": True, "build_year": year, "lifetime": 5}
        sun = pd.DataFrame(rng.random((len(n.snapshots), 3)), n.snapshots, names)
        n.add("Generator", names, p_max_pu=sun, capital_cost=0.2 * steps, **new)
        cyclic = {"cyclic_state_of_charge": True, "cyclic_state_of_charge_per_period": True}
        n.add("StorageUnit", names, capital_cost=0.05 * steps, **cyclic, **new)
    return n


@quiet()
def mesh(side, steps, seed=0):
    """A square AC grid in which each bus may build wind and gas, and each line may grow."""
    rng, n = np.random.default_rng(seed), pypsa.Network(snapshots=range(steps))
    buses = pd.Index([f"bus {number}" for number in range(side * side)])
    n.add("Bus", buses)
    n.add("Load", buses, bus=buses, p_set=rng.uniform(20, 100, (steps, len(buses))))
    new = {"bus": buses, "p_nom_extendable": True}
    wind = rng.random((steps, len(buses)))
    n.add("Generator", buses + " wind", p_max_pu=wind, capital_cost=10.0 * steps, **new)
    n.add("Generator", buses + " gas", marginal_cost=60, capital_cost=5.0 * steps, **new)
    places = np.arange(side * side).reshape(side, side)
    starts = np.append(places[:, :-1], places[:-1])
    ends = np.append(places[:, 1:], places[1:])
    n.add(
        "Line",
        range(len(starts)),
        bus0=buses[starts],
        bus1=buses[ends],
        x=rng.uniform(0.01, 0.2, len(starts)),
        s_nom_extendable=True,
        capital_cost=rng.uniform(0.5, 30, len(starts)) * steps,
    )
    return n
