"""A solution's metrics, as pandas tables."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.solution import Solution, cost_by_component
from pypsa_nm100.model.system import System
from pypsa_nm100.model.totals import ratio
from pypsa_nm100.report.metrics.binding import binding_spells


def by_kind(system: System, rows: Array, kind: str) -> Array:
    return np.asarray(rows[[site.kind == kind for site in system.sites]].sum(axis=0))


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
