"""A solution's metrics, as pandas tables."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pypsa_nm100.inputs.times.zones import parse_zone
from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.solution import Solution, cost_by_component
from pypsa_nm100.model.spells import runs, span, stamp
from pypsa_nm100.model.system import System
from pypsa_nm100.model.totals import ratio

_SPELL_BRIDGE_HOURS = 12  # hours at the charging limit have no price, yet belong to the spell


def by_kind(system: System, rows: Array, kind: str) -> Array:
    return np.asarray(rows[[site.kind == kind for site in system.sites]].sum(axis=0))


def dispatch_table(system: System, solution: Solution) -> pd.DataFrame:
    """System totals, then each component. Their headings start with a fixed word, so none is a formula."""
    ran, available = solution.dispatch, system.available_mw(solution.sizes)
    columns = {"demand_mw": system.demand_mw, "generation_mw": available.sum(axis=0)}
    columns["curtailed_mw"] = (available - ran.output_mw).sum(axis=0).clip(0)
    totals = ["trade_mw", "charge_mw", "discharge_mw", "soe_mwh"]
    totals += ["unserved_mw"] * bool(system.backup) + ["other_mw"] * bool(ran.other_mw.any())
    columns |= {name: getattr(ran, name).sum(axis=0) for name in totals}
    columns |= {"plants_mw": ran.plant_mw.sum(axis=0)} if system.plants else {}
    parts: list[tuple[str, Any, dict[str, Array]]] = [
        ("sites", system.sites, {"generation_mw": available, "output_mw": ran.output_mw}),
        ("plants", system.plants, {"output_mw": ran.plant_mw}),
        (
            "storage",
            system.stores,
            {name: getattr(ran, name) for name in ("charge_mw", "discharge_mw", "soe_mwh")},
        ),
        ("trade", system.trades, {"trade_mw": ran.trade_mw}),
        ("lines", system.lines, {"flow_mw": ran.flow_mw}),
        (
            "buses",
            system.buses[: len(system.buses) * (len(system.buses) > 1)],
            {"demand_mw": np.array([bus.demand_mw for bus in system.buses])},
        ),
    ]
    for group, items, series in parts:
        columns |= {
            f"{group}.{item.name}.{name}": rows[i]
            for i, item in enumerate(items)
            for name, rows in series.items()
        }
    index = pd.DatetimeIndex(system.time, name="time")
    offset = system.utc_offset_hours
    return pd.DataFrame(
        columns, index=index if offset is None else index.tz_localize(parse_zone(offset))
    )


def sites(system: System, solution: Solution) -> pd.DataFrame:
    rows = []
    for site, output_mw in zip(system.sites, solution.dispatch.output_mw, strict=True):
        size_mw = solution.sizes[site.key]
        generation_mwh = float(size_mw * site.profile.sum()) * system.step_hours
        rows.append(
            {"site": site.name, "kind": site.kind, "bus": site.bus, "capacity_mw": size_mw}
            | {"land_km2": size_mw * site.land_km2_per_mw, "generation_mwh": generation_mwh}
            | {
                "curtailed_mwh": max(
                    0.0, generation_mwh - float(output_mw.sum()) * system.step_hours
                )
            }
        )
    return pd.DataFrame(rows)


def plants(system: System, solution: Solution) -> pd.DataFrame:
    rows, tau = [], system.step_hours
    for plant, plant_mw in zip(system.plants, solution.dispatch.plant_mw, strict=True):
        size_mw, energy_mwh = solution.sizes[plant.key], float(plant_mw.sum()) * tau
        rows.append(
            {"plant": plant.name, "kind": plant.kind, "bus": plant.bus, "capacity_mw": size_mw}
            | {"added_mw": size_mw - plant.capacity.existing, "energy_mwh": energy_mwh}
            | {
                "capacity_factor": ratio(energy_mwh, size_mw * system.hours),
                "co2_t": plant.co2_t_per_mwh * energy_mwh,
            }
            | {"running_cost": float(plant.variable_cost @ plant_mw) * tau}
        )
    return pd.DataFrame(rows)


def capacity_factors(system: System, solution: Solution) -> pd.DataFrame:
    """A site that is not built has a factor before curtailment, from its weather, and none after."""
    years = system.years
    in_year = {int(year): years == year for year in np.unique(years)}
    rows = [
        {"site": site.name, "year": year, "before_curtailment": float(site.profile[steps].mean())}
        | {"after_curtailment": ratio(output_mw[steps].mean(), solution.sizes[site.key])}
        for site, output_mw in zip(system.sites, solution.dispatch.output_mw, strict=True)
        for year, steps in in_year.items()
    ]
    return pd.DataFrame(rows)


def firm_capacity(system: System, solution: Solution) -> pd.DataFrame:
    """The power that is reached or exceeded in each share of the steps."""
    ran, available = solution.dispatch, system.available_mw(solution.sizes)
    both = available.sum(axis=0)
    curves = {f"{kind}_mw": by_kind(system, available, kind) for kind in ("solar", "wind")}
    curves |= {
        "both_mw": both,
        "with_storage_mw": both + np.sum(ran.discharge_mw - ran.charge_mw, axis=0),
    }
    percent = np.arange(101)
    rank = (-(-percent * system.steps // 100) - 1).clip(0)
    ordered = {
        name: -np.sort(-values)[rank] + 0.0
        for name, values in (curves | {"demand_mw": system.demand_mw}).items()
    }
    return pd.DataFrame({"percent_of_hours": percent} | ordered)


def storage(system: System, solution: Solution) -> pd.DataFrame:
    rows, ran = [], solution.dispatch
    for store, charge_mw, discharge_mw in zip(
        system.stores, ran.charge_mw, ran.discharge_mw, strict=True
    ):
        energy_mwh, power_mw = solution.sizes[store.energy_key], solution.sizes[store.power_key]
        charged_mwh, discharged_mwh = (
            float(mw.sum()) * system.step_hours for mw in (charge_mw, discharge_mw)
        )
        rows.append(
            {"store": store.name, "bus": store.bus, "energy_mwh": energy_mwh, "power_mw": power_mw}
            | {"duration_hours": ratio(energy_mwh, power_mw), "discharged_mwh": discharged_mwh}
            | {"discharge_hours": ratio(energy_mwh * store.delivered_share, power_mw)}
            | {"losses_mwh": charged_mwh - discharged_mwh}
            | {"full_cycles": ratio(discharged_mwh / store.discharge_efficiency, energy_mwh)}
        )
    return pd.DataFrame(rows)


def trade(system: System, solution: Solution) -> pd.DataFrame:
    tau = system.step_hours
    return pd.DataFrame(
        {
            "tie": tie.name,
            "bus": tie.bus,
            "import_mwh": mw.clip(0).sum() * tau,
            "export_mwh": (-mw).clip(0).sum() * tau,
        }
        | {"import_hours": np.sum(mw > 1e-6) * tau, "net_cost": tie.price @ mw * tau + 0.0}
        for tie, mw in zip(system.trades, solution.dispatch.trade_mw, strict=True)
    )


def lines(system: System, solution: Solution) -> pd.DataFrame:
    """A line is congested while it carries its rating. It binds if prices then differ between its ends."""
    rows, at = [], {bus.name: i for i, bus in enumerate(system.buses)}
    noise = 0.0 if solution.prices is None else 1e-7 * np.abs(solution.prices).max()
    for line, flow_mw in zip(system.lines, np.abs(solution.dispatch.flow_mw), strict=True):
        size_mw = solution.sizes[line.key]
        built = size_mw > 1e-6
        full = built & (flow_mw >= size_mw * (1 - 1e-6))
        binding_hours = None
        if (prices := solution.prices) is not None:
            cheap, dear = (
                pick(prices[at[line.from_bus]], prices[at[line.to_bus]])
                for pick in (np.minimum, np.maximum)
            )
            worth = line.efficiency * dear - cheap > noise
            binding_hours = float(np.sum(full & worth)) * system.step_hours
        rows.append(
            {"line": line.name, "from": line.from_bus, "to": line.to_bus, "capacity_mw": size_mw}
            | {
                "added_mw": size_mw - line.capacity.existing,
                "mean_loading": ratio(flow_mw.mean(), size_mw * built),
            }
            | {
                "congested_hours": float(full.sum()) * system.step_hours,
                "binding_hours": binding_hours,
            }
        )
    return pd.DataFrame(rows)


def buses(system: System, solution: Solution) -> pd.DataFrame:
    rows, sizes = [], solution.sizes
    for bus in system.buses:
        stores = [store for store in system.stores if store.bus == bus.name]
        rows.append(
            {"bus": bus.name, "peak_demand_mw": float(bus.demand_mw.max())}
            | {
                f"{kind}_mw": sum(
                    sizes[s.key] for s in system.sites if (s.bus, s.kind) == (bus.name, kind)
                )
                + 0.0
                for kind in ("solar", "wind")
            }
            | {
                "plants_mw": sum(
                    sizes[plant.key] for plant in system.plants if plant.bus == bus.name
                )
                + 0.0
            }
            | {"storage_mw": sum(sizes[store.power_key] for store in stores) + 0.0}
            | {"storage_mwh": sum(sizes[store.energy_key] for store in stores) + 0.0}
        )
    return pd.DataFrame(rows)


def costs(system: System, solution: Solution) -> pd.DataFrame:
    found = cost_by_component(system, solution.sizes, solution.dispatch)
    found |= {"other components": solution.other_cost} if solution.other_cost else {}
    return pd.DataFrame({"component": list(found), "cost": list(found.values())})


def mean_price(system: System, prices: Array) -> Array:
    """Over the buses, weighted by their demand."""
    weights = np.array([bus.demand_mw.mean() for bus in system.buses]).clip(0) + 1e-12
    return np.asarray(weights @ prices / weights.sum())


def binding_steps(system: System, solution: Solution) -> list[tuple[slice, float]]:
    """The spells that size the system, dearest first, each with the cost of one more MW throughout it.

    A step counts when its price is above anything that running costs alone could explain.
    """
    if solution.prices is None:
        return []
    price = mean_price(system, solution.prices)
    running = [0.0, *(site.variable_cost for site in system.sites)]
    # What emits also pays for its tonnes, and for its part of the limits.
    per_t, per_mwh = (
        system.emissions.price_per_t + solution.shadow_prices.co2_per_t,
        solution.shadow_prices.emitting_per_mwh,
    )
    fuels = [(p.variable_cost, p.co2_t_per_mwh) for p in system.plants] + [
        (t.price, t.co2_t_per_mwh) for t in system.trades
    ]
    running += [cost.max() + rate * per_t + per_mwh * (rate > 0) for cost, rate in fuels]
    worst_trip = min(
        (store.charge_efficiency * store.discharge_efficiency for store in system.stores),
        default=1.0,
    )
    ordinary = max(running) / worst_trip + max(
        (store.variable_cost for store in system.stores), default=0.0
    )
    scarce = price > ordinary * (1 + 1e-6) + 1e-9 * np.abs(price).max()
    spells = [
        (steps, float(price[steps].sum()) * system.step_hours)
        for steps in runs(scarce, int(_SPELL_BRIDGE_HOURS / system.step_hours))
    ]
    return sorted(spells, key=lambda spell: -spell[1])


def binding_spells(system: System, solution: Solution) -> pd.DataFrame:
    generation_mw = system.available_mw(solution.sizes).sum(axis=0)
    return pd.DataFrame(
        dict(zip(("start", "end"), map(stamp, span(system, steps)), strict=True))
        | {
            "hours": (steps.stop - steps.start) * system.step_hours,
            "mean_demand_mw": system.demand_mw[steps].mean(),
        }
        | {"mean_generation_mw": generation_mw[steps].mean(), "cost_of_one_more_mw": cost}
        for steps, cost in binding_steps(system, solution)[:50]
    )


def tables(system: System, solution: Solution) -> dict[str, pd.DataFrame]:
    makers = (
        sites,
        plants,
        storage,
        trade,
        lines,
        buses,
        costs,
        capacity_factors,
        firm_capacity,
        binding_spells,
    )
    return {make.__name__: make(system, solution) for make in makers}
