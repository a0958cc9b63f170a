"""Seeded PyPSA networks whose numbers spread over twelve orders of magnitude and more.

Each has its own units of power and money, buses and costs of very different sizes, and some of the
habits of real models: fuel stocks, load shedding, thin margins, multi-port links and free sizes.
"""

import numpy as np
import pandas as pd
import pypsa

from pypsa_nm100.network.library import quiet


class _Maker:
    def __init__(self, seed, steps):
        self.rng = np.random.default_rng([16, seed])
        self.steps = steps or self.pick(6, 24, 48, 120, 300)
        self.network = pypsa.Network(name=f"badly-scaled-{seed}", ignore_standard_types=True)
        self.network.set_snapshots(pd.RangeIndex(self.steps))
        self.network.snapshot_weightings.loc[:, :] = self.pick(1.0, 1.0, 3.0, 24.0)
        self.hours = float(self.network.snapshot_weightings.generators.sum())
        self.money = self.magnitude(-3, 3)
        # How many powers of ten, each way, one part may lie from the next.
        self.cost_spread, self.size_spread = self.pick(1, 3, 6), self.pick(0, 1, 3)
        self.buses = [f"b{i}" for i in range(self.rng.integers(1, 6))]
        mw = self.magnitude(-1, 4)
        self.peak_mw = {
            bus: max(1e-3, mw * self.magnitude(-self.size_spread, self.size_spread))
            for bus in self.buses
        }
        self.total_mw = sum(self.peak_mw.values())

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def chance(self, share):
        return self.rng.random() < share

    def magnitude(self, low, high):
        return 10.0 ** self.rng.uniform(low, high)

    def cost(self, typical):
        """Held to where simplex, whose tolerances are absolute, is still a fair judge."""
        return float(
            np.clip(
                self.money * typical * self.magnitude(-self.cost_spread, self.cost_spread),
                1e-5,
                1e9,
            )
        )

    def size(self, attribute, mw, cost_per_hour):
        """Fixed, as good as unlimited, free to build, or built at a cost."""
        kind = self.pick("fixed", "vast", "free", "paid", "paid", "paid")
        if kind in ("fixed", "vast"):
            return {
                attribute: mw * self.magnitude(-1, 1) if kind == "fixed" else self.pick(1e6, 1e9)
            }
        cost = 0.0 if kind == "free" else self.cost(cost_per_hour * self.hours)
        most = self.pick(np.inf, np.inf, 1e9, 5 * mw)
        return {f"{attribute}_extendable": True, f"{attribute}_max": most, "capital_cost": cost}

    def grid(self):
        n = self.network
        n.add("Carrier", ["AC", "gas"], co2_emissions=[0, 0.2])
        n.add("Bus", self.buses)
        for bus, peak in self.peak_mw.items():
            n.add("Load", bus, bus=bus, p_set=peak * self.rng.uniform(0.4, 1, self.steps))
        count = len(self.buses)
        ends = [(self.rng.integers(i), i) for i in range(1, count)] + [(0, count - 1)] * (count > 2)
        for i, (start, end) in enumerate(ends):
            where = {"bus0": self.buses[start], "bus1": self.buses[end]}
            mw = self.peak_mw[self.buses[end]]
            if self.chance(0.6):
                n.add(
                    "Line",
                    f"line{i}",
                    x=self.magnitude(-4, 1),
                    **where,
                    **self.size("s_nom", mw, 2),
                )
            else:
                n.add("Link", f"line{i}", p_min_pu=-1, **where, **self.size("p_nom", mw, 2))

    def supply(self):
        for bus, peak in self.peak_mw.items():
            if self.chance(0.7):
                profile = self.rng.uniform(-0.3, 1, self.steps).clip(0)
                profile[self.rng.integers(self.steps)] = self.pick(0.5, 1e-3, 1e-6)
                grows = {"p_nom_extendable": True, "capital_cost": self.cost(10 * self.hours)}
                running = self.pick(0.0, self.cost(0.01))
                self.network.add(
                    "Generator",
                    f"{bus} wind",
                    bus=bus,
                    p_max_pu=profile,
                    marginal_cost=running,
                    **grows,
                )
            if bus == "b0" or self.chance(0.6):
                ramp = self.pick(np.nan, np.nan, 0.3)
                gas = {
                    "carrier": "gas",
                    "efficiency": 0.5,
                    "ramp_limit_up": ramp,
                    "ramp_limit_down": ramp,
                }
                gas |= {"marginal_cost": self.cost(40), **self.size("p_nom", peak, 5)}
                self.network.add("Generator", f"{bus} gas", bus=bus, **gas)

    def battery(self):
        bus = self.pick(*self.buses)
        unit = {
            "max_hours": self.pick(4, 168),
            "efficiency_store": 0.9,
            "standing_loss": self.pick(0, 1e-6, 0.01),
        }
        unit |= {
            "cyclic_state_of_charge": self.chance(0.7),
            **self.size("p_nom", self.peak_mw[bus], 4),
        }
        self.network.add("StorageUnit", "battery", bus=bus, **unit)

    def tank(self):
        """Its energy is in a unit of its own."""
        n, bus, unit = self.network, self.pick(*self.buses), self.pick(1, 1, 1e3, 1e-3)
        mw, kept = self.peak_mw[bus], self.pick(1.0, 0.95, 0.6)
        n.add("Bus", "tank")
        energy = self.size("e_nom", 10 * mw * unit, 0.2 / unit)
        n.add("Store", "tank", bus="tank", e_cyclic=self.chance(0.7), **energy)
        n.add(
            "Link", "in", bus0=bus, bus1="tank", efficiency=kept * unit, **self.size("p_nom", mw, 1)
        )
        n.add(
            "Link",
            "out",
            bus0="tank",
            bus1=bus,
            efficiency=kept / unit,
            **self.size("p_nom", mw * unit, 1 / unit),
        )

    def stock(self):
        """Fuel from a stock feeds a plant that also makes heat, and CO2 in t, kg or kt."""
        n, bus, unit = self.network, self.pick(*self.buses), self.pick(1, 1e3, 1e-3)
        mw = self.peak_mw[bus]
        mwh = self.pick(1e6, 1e9, mw * self.hours * self.magnitude(-1, 1))
        n.add("Bus", ["fuel", "heat", "air"])
        n.add("Store", "fuel", bus="fuel", e_nom=mwh, e_initial=mwh, marginal_cost=self.cost(20))
        n.add("Store", "air", bus="air", e_nom=self.pick(1e9, 0.1 * unit * mw * self.hours))
        n.add("Load", "heat", bus="heat", p_set=mw * self.magnitude(-2, 0))
        n.add("Generator", "boiler", bus="heat", p_nom_extendable=True, marginal_cost=self.cost(30))
        n.add("Generator", "vent", bus="heat", p_nom=1e9, p_min_pu=-1, p_max_pu=0)
        ports = {"bus0": "fuel", "bus1": bus, "bus2": "heat", "bus3": "air"}
        shares = {"efficiency": 0.4, "efficiency2": 0.4, "efficiency3": 0.2 * unit}
        n.add("Link", "chp", **ports, **shares, **self.size("p_nom", mw, 3))

    def market(self):
        """Selling pays a hair more, or less, than buying. With no limit, more is unbounded."""
        bus, price = self.pick(*self.buses), self.cost(50)
        margin = max(price * self.magnitude(-8, -3), 1e-6) * self.rng.choice(
            [-1, -1, -1, 1], self.steps
        )
        limit = self.pick(self.total_mw, 1e3 * self.total_mw, 1e6, 1e6, None)
        size = {"p_nom": limit} if limit else {"p_nom_extendable": True}
        self.network.add("Generator", "buy", bus=bus, marginal_cost=price, **size)
        self.network.add(
            "Generator",
            "sell",
            bus=bus,
            p_min_pu=-1,
            p_max_pu=0,
            marginal_cost=price + margin,
            **size,
        )

    def shedding(self):
        sign = self.pick(1, 1, 1e-3)
        price = sign * self.pick(1e4, 1e6, 1e9)
        self.network.add(
            "Generator",
            self.buses,
            suffix=" shed",
            bus=self.buses,
            sign=sign,
            p_nom=1e9,
            marginal_cost=price,
        )

    def island(self):
        """Its one plant is a hair too small, or just large enough."""
        mw = self.magnitude(-2, 3)
        margin = max(mw * self.magnitude(-7, -2), 1e-5) * self.pick(-1, 0, 1, 1)
        self.network.add("Bus", "island")
        self.network.add("Load", "island", bus="island", p_set=mw)
        self.network.add(
            "Generator", "diesel", bus="island", p_nom=mw + margin, marginal_cost=self.cost(200)
        )

    def cap(self):
        tonnes = self.total_mw * self.hours * self.pick(0, 1e-4, 0.05, 0.2, 1e6)
        self.network.add(
            "GlobalConstraint",
            "co2",
            carrier_attribute="co2_emissions",
            sense="<=",
            constant=tonnes,
        )


@quiet()
def badly_scaled_network(seed, steps=None):
    maker = _Maker(seed, steps)
    maker.grid()
    maker.supply()
    habits = {maker.battery: 0.5, maker.tank: 0.5, maker.stock: 0.5, maker.market: 0.3}
    habits |= {maker.shedding: 0.7, maker.island: 0.15, maker.cap: 0.4}
    for add, share in habits.items():
        if maker.chance(share):
            add()
    return maker.network
