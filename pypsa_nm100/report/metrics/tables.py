"""A design's totals by component, as the tables of `Result.metrics`."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pypsa_nm100.model.arrays import Array, Mask, without_negative_zero
from pypsa_nm100.model.components import Capacity, Line, SizeKey
from pypsa_nm100.model.solution import Solution, itemised_costs
from pypsa_nm100.model.system import System
from pypsa_nm100.model.totals import ratio
from pypsa_nm100.report.metrics.binding import spells_table

# A solver may leave this much power where there is none.
_NOISE_MW = 1e-6
# A flow within this share of a line's rating fills it.
_FULL_WITHIN = 1e-6
# Prices that differ by less than this share of the largest are equal.
_PRICE_NOISE = 1e-7


def metric_tables(system: System, solution: Solution) -> dict[str, pd.DataFrame]:
    """Make all the tables, by name."""
    return {
        "sites": _sites(system, solution),
        "plants": _plants(system, solution),
        "storage": _storage(system, solution),
        "trade": _trade(system, solution),
        "lines": _lines(system, solution),
        "buses": _buses(system, solution),
        "costs": _costs(system, solution),
        "capacity_factors": _capacity_factors(system, solution),
        "firm_capacity": _firm_capacity(system, solution),
        "binding_spells": spells_table(system, solution),
    }


def changes_mw(capacity: Capacity, size_mw: float) -> dict[str, float]:
    """Work out what a design adds to a size, and what it retires."""
    kept_mw, added_mw = capacity.makeup(size_mw)
    return {"added_mw": added_mw, "retired_mw": capacity.retired + capacity.retirable - kept_mw}


def _changes_to_show(system: System, key: SizeKey, size_mw: float) -> dict[str, float]:
    """Leave out the column of retirements if there can be none."""
    changes = changes_mw(system.capacities[key], size_mw)
    return changes if system.has_retirement else {"added_mw": changes["added_mw"]}


def _sites(system: System, solution: Solution) -> pd.DataFrame:
    rows = []
    for site, output_mw in zip(system.sites, solution.dispatch.output_mw, strict=True):
        size_mw = solution.sizes[site.key]
        generation_mwh = float(size_mw * site.profile.sum()) * system.step_hours
        output_mwh = float(output_mw.sum()) * system.step_hours
        row = {
            "site": site.name,
            "kind": site.kind,
            "bus": site.bus,
            "capacity_mw": size_mw,
            **(changes_mw(site.capacity, size_mw) if system.has_retirement else {}),
            "land_km2": size_mw * site.land_km2_per_mw,
            "generation_mwh": generation_mwh,
            "curtailed_mwh": max(0.0, generation_mwh - output_mwh),
        }
        rows.append(row)
    return pd.DataFrame(rows)


def _plants(system: System, solution: Solution) -> pd.DataFrame:
    rows = []
    for plant, plant_mw in zip(system.plants, solution.dispatch.plant_mw, strict=True):
        size_mw = solution.sizes[plant.key]
        energy_mwh = float(plant_mw.sum()) * system.step_hours
        row = {
            "plant": plant.name,
            "kind": plant.kind,
            "bus": plant.bus,
            "capacity_mw": size_mw,
            **_changes_to_show(system, plant.key, size_mw),
            "energy_mwh": energy_mwh,
            "capacity_factor": ratio(energy_mwh, size_mw * system.hours),
            "co2_t": plant.co2_t_per_mwh * energy_mwh,
            "running_cost": float(plant.variable_cost @ plant_mw) * system.step_hours,
        }
        rows.append(row)
    return pd.DataFrame(rows)


def _storage(system: System, solution: Solution) -> pd.DataFrame:
    rows = []
    for i, store in enumerate(system.stores):
        energy_mwh = solution.sizes[store.energy_key]
        power_mw = solution.sizes[store.power_key]
        charged_mwh = float(solution.dispatch.charge_mw[i].sum()) * system.step_hours
        discharged_mwh = float(solution.dispatch.discharge_mw[i].sum()) * system.step_hours
        inflow_mwh = 0.0 if store.inflow_mw is None else store.inflow_mw.sum() * system.step_hours
        spilled_mwh = float(solution.dispatch.spill_mw[i].sum()) * system.step_hours
        row = {
            "store": store.name,
            "bus": store.bus,
            "energy_mwh": energy_mwh,
            "power_mw": power_mw,
            "duration_hours": ratio(energy_mwh, power_mw),
            "discharged_mwh": discharged_mwh,
            "discharge_hours": ratio(energy_mwh * store.delivered_share, power_mw),
            "losses_mwh": charged_mwh + inflow_mwh - spilled_mwh - discharged_mwh,
            "full_cycles": ratio(discharged_mwh / store.discharge_efficiency, energy_mwh),
        }
        if store.inflow_mw is not None:
            row |= {"inflow_mwh": inflow_mwh, "spilled_mwh": spilled_mwh}
        rows.append(row)
    return pd.DataFrame(rows)


def _trade(system: System, solution: Solution) -> pd.DataFrame:
    rows = []
    for tie, trade_mw in zip(system.trades, solution.dispatch.trade_mw, strict=True):
        row = {
            "tie": tie.name,
            "bus": tie.bus,
            "import_mwh": trade_mw.clip(0).sum() * system.step_hours,
            "export_mwh": (-trade_mw).clip(0).sum() * system.step_hours,
            "import_hours": np.sum(trade_mw > _NOISE_MW) * system.step_hours,
            "net_cost": without_negative_zero(tie.price @ trade_mw * system.step_hours),
        }
        rows.append(row)
    return pd.DataFrame(rows)


def _lines(system: System, solution: Solution) -> pd.DataFrame:
    """Tabulate the lines. One is congested while it is full, and binds if more would then pay."""
    prices, noise = {}, 0.0
    if solution.prices is not None:
        prices = {bus.name: solution.prices[i] for i, bus in enumerate(system.buses)}
        noise = _PRICE_NOISE * np.abs(solution.prices).max()
    rows = []
    for line, flow_mw in zip(system.lines, np.abs(solution.dispatch.flow_mw), strict=True):
        size_mw = solution.sizes[line.key]
        is_built = size_mw > _NOISE_MW
        is_full = is_built & (flow_mw >= size_mw * (1 - _FULL_WITHIN))
        binding_hours = None
        if prices:
            binds = is_full & _more_would_pay(line, prices, noise)
            binding_hours = float(binds.sum()) * system.step_hours
        row = {
            "line": line.name,
            "from": line.from_bus,
            "to": line.to_bus,
            "capacity_mw": size_mw,
            "added_mw": size_mw - line.capacity.existing,
            "mean_loading": ratio(flow_mw.mean(), size_mw) if is_built else None,
            "congested_hours": float(is_full.sum()) * system.step_hours,
            "binding_hours": binding_hours,
        }
        rows.append(row)
    return pd.DataFrame(rows)


def _more_would_pay(line: Line, prices: dict[str, Array], noise: float) -> Mask:
    """Mark the steps in which the prices at a line's ends differ by more than its losses cost."""
    cheaper = np.minimum(prices[line.from_bus], prices[line.to_bus])
    dearer = np.maximum(prices[line.from_bus], prices[line.to_bus])
    return np.asarray(line.efficiency * dearer - cheaper > noise)


def _buses(system: System, solution: Solution) -> pd.DataFrame:
    def total(keys: list[SizeKey]) -> float:
        return float(sum(solution.sizes[key] for key in keys))

    rows = []
    for bus in system.buses:
        sites = [site for site in system.sites if site.bus == bus.name]
        stores = [store for store in system.stores if store.bus == bus.name]
        row = {
            "bus": bus.name,
            "peak_demand_mw": float(bus.demand_mw.max()),
            "solar_mw": total([site.key for site in sites if site.kind == "solar"]),
            "wind_mw": total([site.key for site in sites if site.kind == "wind"]),
            "plants_mw": total([plant.key for plant in system.plants if plant.bus == bus.name]),
            "storage_mw": total([store.power_key for store in stores]),
            "storage_mwh": total([store.energy_key for store in stores]),
        }
        rows.append(row)
    return pd.DataFrame(rows)


def _costs(system: System, solution: Solution) -> pd.DataFrame:
    costs = itemised_costs(system, solution)
    if solution.other_cost:
        costs["other components"] = solution.other_cost
    return pd.DataFrame({"component": list(costs), "cost": list(costs.values())})


def _capacity_factors(system: System, solution: Solution) -> pd.DataFrame:
    """Tabulate each site and year. A site that is not built has no factor after curtailment."""
    years = system.years
    steps_by_year = {int(year): years == year for year in np.unique(years)}
    rows = []
    for site, output_mw in zip(system.sites, solution.dispatch.output_mw, strict=True):
        for year, steps in steps_by_year.items():
            row = {
                "site": site.name,
                "year": year,
                "before_curtailment": float(site.profile[steps].mean()),
                "after_curtailment": ratio(output_mw[steps].mean(), solution.sizes[site.key]),
            }
            rows.append(row)
    return pd.DataFrame(rows)


def _firm_capacity(system: System, solution: Solution) -> pd.DataFrame:
    """Tabulate the power that is reached or exceeded in each whole per cent of the steps."""
    dispatch = solution.dispatch
    available_mw = system.available_mw(solution.sizes)
    is_solar = [site.kind == "solar" for site in system.sites]
    is_wind = [site.kind == "wind" for site in system.sites]
    all_sites_mw = available_mw.sum(axis=0)
    curves = {
        "solar_mw": available_mw[is_solar].sum(axis=0),
        "wind_mw": available_mw[is_wind].sum(axis=0),
        "both_mw": all_sites_mw,
        "with_storage_mw": all_sites_mw + np.sum(dispatch.discharge_mw - dispatch.charge_mw, 0),
        "demand_mw": system.demand_mw,
    }
    percent = np.arange(101)
    steps_reached = np.ceil(percent * system.steps / 100).astype(int).clip(1)
    table = {"percent_of_hours": percent}
    for name, power_mw in curves.items():
        falling_mw = np.sort(power_mw)[::-1]
        table[name] = without_negative_zero(falling_mw[steps_reached - 1])
    return pd.DataFrame(table)
