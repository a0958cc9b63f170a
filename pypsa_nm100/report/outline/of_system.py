"""The outline of a scenario's design."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from pypsa_nm100.inputs.times.zones import offset_label
from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.components import Plant, Site, SizeKey
from pypsa_nm100.model.solution import Dispatch, Solution, emitters, itemised_costs
from pypsa_nm100.model.system import System
from pypsa_nm100.report.metrics.binding import binding_spells, mean_price
from pypsa_nm100.report.metrics.tables import changes_mw
from pypsa_nm100.report.outline.outline import Outline, asset_table, unsteadiness

# The order in which the sites' output is stacked, from the bottom.
_SITE_KINDS = ("hydro", "other", "wind", "solar")


def outline_of(
    system: System, solution: Solution, cost_unit: str, metrics: dict[str, pd.DataFrame]
) -> Outline:
    """Outline a design. `metrics` come from `metric_tables`."""
    dispatch = solution.dispatch
    available_mw = system.available_mw(solution.sizes)
    offset = system.utc_offset_hours
    use_mw = {
        "charge": dispatch.charge_mw.sum(axis=0),
        "export": (-dispatch.trade_mw.sum(axis=0)).clip(0),
        "other use": (-dispatch.other_mw.sum(axis=0)).clip(0),
    }
    co2_t = {
        item.name: item.co2_t_per_mwh * system.step_hours * power_mw
        for item, power_mw in emitters(system, dispatch)
    }
    return Outline(
        time=system.time,
        hours=np.full(system.steps, system.step_hours),
        time_label="Time" if offset is None else f"Time (UTC{offset_label(offset)})",
        cost_unit=cost_unit,
        assets=_assets(system, solution, metrics["lines"]),
        buses=_buses(system, solution),
        costs=_costs(system, solution),
        demand_mw=system.demand_mw,
        supply_mw=_supply_mw(system, dispatch),
        use_mw=use_mw,
        curtailed_mw=np.sum(available_mw - dispatch.output_mw, axis=0).clip(0),
        plants_mw=dispatch.plant_mw.sum(axis=0),
        storage_mw=np.sum(dispatch.discharge_mw - dispatch.charge_mw, axis=0),
        soe_mwh=dispatch.soe_mwh.sum(axis=0),
        co2_t=co2_t,
        price=None if solution.prices is None else mean_price(system, solution.prices),
        spells=[spell.steps for spell in binding_spells(system, solution)],
        available_mw=_by_kind(system.sites, available_mw),
        tables=metrics,
    )


def _supply_mw(system: System, dispatch: Dispatch) -> dict[str, Array]:
    """Add up all supply by kind, in the order of a stack: the steadiest plants at the bottom."""
    plants = _by_kind(system.plants, dispatch.plant_mw)
    sites = _by_kind(system.sites, dispatch.output_mw)
    layers = [
        (kind, plants[kind]) for kind in sorted(plants, key=lambda k: unsteadiness(plants[k]))
    ]
    layers += [(kind, sites[kind]) for kind in _SITE_KINDS if kind in sites]
    layers += [
        ("discharge", dispatch.discharge_mw.sum(axis=0)),
        ("import", dispatch.trade_mw.sum(axis=0).clip(0)),
        ("other supply", dispatch.other_mw.sum(axis=0).clip(0)),
        ("backup", dispatch.unserved_mw.sum(axis=0)),
    ]
    return _summed(layers)  # a plant's kind is free text, and may be one of the others


def _by_kind(items: Iterable[Site | Plant], power_mw: Array) -> dict[str, Array]:
    return _summed((item.kind, row) for item, row in zip(items, power_mw, strict=True))


def _summed(layers: Iterable[tuple[str, Array]]) -> dict[str, Array]:
    found: dict[str, Array] = {}
    for kind, power_mw in layers:
        found[kind] = found.get(kind, 0.0) + power_mw
    return found


def _assets(system: System, solution: Solution, lines: pd.DataFrame) -> pd.DataFrame:
    dispatch, sizes = solution.dispatch, solution.sizes

    def common(key: SizeKey, role: str, kind: str, bus: str, power_mw: Array) -> dict[str, Any]:
        changes = changes_mw(system.capacities[key], sizes[key])
        return {
            "name": key.name,
            "role": role,
            "kind": kind,
            "bus": bus,
            "existing_mw": sizes[key] - changes["added_mw"],
            "retired_mw": changes["retired_mw"],
            "capacity_mw": sizes[key],
            "output_mwh": float(np.abs(power_mw).sum()) * system.step_hours,
        }

    rows = []
    for i, site in enumerate(system.sites):
        row = common(site.key, "supply", site.kind, site.bus, dispatch.output_mw[i])
        row["longitude"], row["latitude"] = site.longitude, site.latitude
        row["land_km2"] = site.land_km2_per_mw * sizes[site.key]
        rows.append(row)
    for i, plant in enumerate(system.plants):
        rows.append(common(plant.key, "supply", plant.kind, plant.bus, dispatch.plant_mw[i]))
    for i, store in enumerate(system.stores):
        row = common(store.power_key, "storage", "storage", store.bus, dispatch.discharge_mw[i])
        row["existing_mwh"] = store.energy.existing
        row["capacity_mwh"] = sizes[store.energy_key]
        rows.append(row)
    for i, line in enumerate(system.lines):
        row = common(line.key, "line", "line", line.from_bus, dispatch.flow_mw[i])
        row["to_bus"] = line.to_bus
        row["congested_hours"] = lines.congested_hours[i]
        rows.append(row)
    return asset_table(rows)


def _buses(system: System, solution: Solution) -> pd.DataFrame:
    columns = {
        "longitude": [bus.longitude for bus in system.buses],
        "latitude": [bus.latitude for bus in system.buses],
        "mean_price": np.nan if solution.prices is None else solution.prices.mean(axis=1),
    }
    return pd.DataFrame(columns, index=[bus.name for bus in system.buses], dtype=float)


def _costs(system: System, solution: Solution) -> pd.DataFrame:
    """Add up the terms of the objective by part and kind."""
    kinds = {str(line.key): "line" for line in system.lines}
    generating: list[Site | Plant] = [*system.sites, *system.plants]
    for item in generating:
        kinds[str(item.key)] = item.kind
        for part in ("running", "keeping"):
            kinds[f"{item.key.group}.{item.name}.{part}"] = item.kind
    of_building = {str(key) for key in system.capacities}
    of_keeping = {f"{key.group}.{key.name}.keeping" for key in system.capacities}
    terms = itemised_costs(system, solution)
    terms["other"] = solution.other_cost
    rows = []
    for name, cost in terms.items():
        part = "building" if name in of_building else "running"
        if name in of_keeping:
            part = "keeping"
        first_word = name.partition(".")[0]  # such as storage, trade or backup
        rows.append({"part": part, "kind": kinds.get(name, first_word), "cost": cost})
    return pd.DataFrame(rows).groupby(["part", "kind"], as_index=False).sum()
