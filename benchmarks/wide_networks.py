"""Networks shaped like PyPSA-Eur's, on RTS-GMLC's grid and weather: every bus may build everything.

Run `nm100 fetch rts` first. The costs are round figures of the right order, and no forecast.
"""

import numpy as np
import pandas as pd
import pypsa
from problems import DATA

pypsa.options.general.allow_network_requests = False

HOURS = pd.date_range("2020-01-01", periods=8784, freq="h")
# Dollars a year for each MW, or for each MWh of a store.
YEARLY_COST = {
    "solar": 60e3,
    "wind": 130e3,
    "peaker": 50e3,
    "battery": 14e3,
    "charger": 20e3,
    "discharger": 2e3,
    "cavern": 200,
    "electrolyser": 90e3,
    "turbine": 70e3,
    "heat pump": 190e3,
    "boiler": 20e3,
    "tank": 600,
}
LINE_COST_PER_MILE = 120
PIPE_COST_PER_MILE = 25 * 366 / 365
LEAST_MILES = 10
AREA_PEAK_MW = 2850
CO2_T_PER_MWH = 0.02


def _table(name):
    as_text = {"Bus ID": str, "Area": str, "From Bus": str, "To Bus": str}
    return pd.read_csv(DATA / "rts_gmlc" / f"{name}.csv", dtype=as_text)


def _series(name):
    table = _table(f"DAY_AHEAD_{name}").drop(columns=["Year", "Month", "Day", "Period"])
    return table.set_index(HOURS)


def _grid(areas, copies):
    """The buses and lines of some areas. Further copies of them are tied on in a row."""
    buses, lines = _table("bus").set_index("Bus ID"), _table("branch").set_index("UID")
    buses = buses[buses.Area.isin(list(areas))]
    lines = lines[lines["From Bus"].isin(buses.index) & lines["To Bus"].isin(buses.index)]
    all_buses, all_lines = [buses], [lines]
    for copy in range(1, copies):
        mark, mark_before = "'" * copy, "'" * (copy - 1)
        ties = lines.iloc[:: len(lines) // 3].add_suffix(" tie", axis=0)
        for added, from_mark in ((lines, mark), (ties, mark_before)):
            ends = {"From Bus": added["From Bus"] + from_mark, "To Bus": added["To Bus"] + mark}
            all_lines.append(added.assign(**ends).add_suffix(mark, axis=0))
        all_buses.append(buses.add_suffix(mark, axis=0))
    return pd.concat(all_buses), pd.concat(all_lines)


def _profiles(file, category, buses):
    """Deal the plants' profiles out to the buses. Each further round is a day later, up to four."""
    plants = _table("gen").set_index("GEN UID")
    sizes_mw = plants.loc[plants.Category == category, "PMax MW"]
    shares = (_series(file)[sizes_mw.index] / sizes_mw).to_numpy()
    dealt = {}
    for number, bus in enumerate(buses):
        deal, plant = divmod(number, len(sizes_mw))
        dealt[bus] = np.roll(shares[:, plant], 24 * (deal % 5))
    return pd.DataFrame(dealt, index=HOURS)


def wide_network(
    areas="1", first_hour=0, hours=8784, heat=False, stores=True, copies=1, step_hours=3
):
    """Area "1" has 24 buses, and "123" has 73. With `heat` there are pipes for hydrogen too."""
    buses, lines = _grid(areas, copies)
    names, years = buses.index, hours / 8760
    miles = lines.Length.clip(LEAST_MILES)

    def in_steps(table):
        return table.iloc[first_hour : first_hour + hours].resample(f"{step_hours}h").mean()

    def may_build(component, kind, **attributes):
        size = "e_nom" if component == "Store" else "p_nom"
        attributes |= {f"{size}_extendable": True, "capital_cost": YEARLY_COST[kind] * years}
        network.add(component, names + f" {kind}", **attributes)

    by_area = _series("regional_Load")
    loaded = buses[buses["MW Load"] > 0]
    demand_mw = in_steps(by_area[loaded.Area].set_axis(loaded.index, axis=1))
    demand_mw *= loaded["MW Load"] / AREA_PEAK_MW

    network = pypsa.Network(snapshots=demand_mw.index)
    network.snapshot_weightings.loc[:, :] = float(step_hours)
    network.add("Carrier", ["AC", "solar", "wind", "battery", "H2", "heat"])
    network.add("Carrier", "gas", co2_emissions=0.2)
    network.add("Bus", names, x=buses.lng, y=buses.lat)
    network.add("Load", loaded.index, bus=loaded.index, p_set=demand_mw)
    network.add(
        "Line",
        lines.index,
        bus0=lines["From Bus"],
        bus1=lines["To Bus"],
        x=lines.X,
        s_nom=lines["Cont Rating"],
        s_nom_min=lines["Cont Rating"],
        s_nom_extendable=True,
        capital_cost=LINE_COST_PER_MILE * miles * years,
    )
    for kind, file, category, most_mw in (
        ("solar", "pv", "Solar PV", 2000),
        ("wind", "wind", "Wind", 600),
    ):
        shares = in_steps(_profiles(file, category, names)).add_suffix(f" {kind}")
        site = {"p_nom_max": most_mw, "p_max_pu": shares, "marginal_cost": 0.01}
        may_build("Generator", kind, bus=names, carrier=kind, **site)
    may_build("Generator", "peaker", bus=names, carrier="gas", efficiency=0.4, marginal_cost=65)

    storage = {
        "battery": ("battery", ("charger", 0.96), ("discharger", 0.96)),
        "H2": ("cavern", ("electrolyser", 0.65), ("turbine", 0.45)),
    }
    for carrier, (store, way_in, way_out) in storage.items() if stores else ():
        inner = names + f" {carrier} bus"
        network.add("Bus", inner, carrier=carrier)
        may_build("Store", store, bus=inner, carrier=carrier, e_cyclic=True)
        for (kind, efficiency), start, end in ((way_in, names, inner), (way_out, inner, names)):
            may_build("Link", kind, bus0=start, bus1=end, carrier=carrier, efficiency=efficiency)

    if heat:
        warm = names + " heat bus"
        season = 1 + np.cos(2 * np.pi * demand_mw.index.dayofyear.to_numpy() / 366)
        heat_mw = demand_mw.mul(0.6 * season, axis=0).add_suffix(" heat")
        network.add("Bus", warm, carrier="heat")
        network.add("Load", heat_mw.columns, bus=loaded.index + " heat bus", p_set=heat_mw)
        may_build("Link", "heat pump", bus0=names, bus1=warm, carrier="heat", efficiency=3)
        may_build("Generator", "boiler", bus=warm, carrier="gas", efficiency=0.95, marginal_cost=27)
        may_build("Store", "tank", bus=warm, carrier="heat", e_cyclic=True, standing_loss=0.002)
        network.add(
            "Link",
            lines.index + " pipe",
            bus0=(lines["From Bus"] + " H2 bus").to_numpy(),
            bus1=(lines["To Bus"] + " H2 bus").to_numpy(),
            carrier="H2",
            p_min_pu=-1,
            p_nom_extendable=True,
            capital_cost=(PIPE_COST_PER_MILE * miles * years).to_numpy(),
        )
    if stores:  # without them, the nights need gas
        most_t = CO2_T_PER_MWH * step_hours * demand_mw.to_numpy().sum()
        network.add(
            "GlobalConstraint",
            "co2",
            carrier_attribute="co2_emissions",
            sense="<=",
            constant=most_t,
        )
    return network
