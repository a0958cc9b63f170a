"""The outline of a scenario's design."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from pypsa_nm100.inputs.times.zones import offset_label
from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.solution import Solution, cost_by_component, emitters
from pypsa_nm100.model.system import System
from pypsa_nm100.report.metrics import binding
from pypsa_nm100.report.outline.outline import Outline, asset_table


def outline_of(
    system: System, solution: Solution, cost_unit: str, tables: dict[str, pd.DataFrame]
) -> Outline:
    """`tables` are its metrics."""
    ran, available = solution.dispatch, system.available_mw(solution.sizes)
    traded, other = ran.trade_mw.sum(axis=0), ran.other_mw.sum(axis=0)
    # What runs most steadily lies at the bottom of a stack.
    plants = sorted(
        _by_kind(system.plants, ran.plant_mw).items(),
        key=lambda pair: pair[1].std() / (pair[1].mean() + 1e-9),
    )
    supply = _by_kind(system.sites, ran.output_mw)
    supply = {kind: supply[kind] for kind in ("hydro", "other", "wind", "solar") if kind in supply}
    more = [
        ("discharge", ran.discharge_mw.sum(axis=0)),
        ("import", traded.clip(0)),
        ("other supply", other.clip(0)),
    ]
    offset = system.utc_offset_hours
    return Outline(
        time=system.time,
        hours=np.full(system.steps, system.step_hours),
        time_label="Time" if offset is None else f"Time (UTC{offset_label(offset)})",
        cost_unit=cost_unit,
        assets=_assets(system, solution, tables["lines"]),
        buses=_buses(system, solution),
        costs=_costs(system, solution),
        demand_mw=system.demand_mw,
        supply_mw=_summed(
            [*plants, *supply.items(), *more, ("backup", ran.unserved_mw.sum(axis=0))]
        ),
        use_mw={
            "charge": ran.charge_mw.sum(axis=0),
            "export": (-traded).clip(0),
            "other use": (-other).clip(0),
        },
        curtailed_mw=np.sum(available - ran.output_mw, axis=0).clip(0),
        plants_mw=ran.plant_mw.sum(axis=0),
        storage_mw=np.sum(ran.discharge_mw - ran.charge_mw, axis=0),
        soe_mwh=ran.soe_mwh.sum(axis=0),
        co2_t={
            item.name: item.co2_t_per_mwh * system.step_hours * mw
            for item, mw in emitters(system, ran)
        },
        price=None if solution.prices is None else binding.mean_price(system, solution.prices),
        spells=[steps for steps, _ in binding.binding_steps(system, solution)],
        available_mw=_by_kind(system.sites, available),
        tables=tables,
    )


def _summed(pairs: Iterable[tuple[str, Array]]) -> dict[str, Array]:
    found: dict[str, Any] = defaultdict(float)
    for kind, mw in pairs:
        found[kind] = found[kind] + mw
    return dict(found)


def _by_kind(items: Iterable[Any], rows: Array) -> dict[str, Array]:
    return _summed((item.kind, mw) for item, mw in zip(items, rows, strict=True))


def _assets(system: System, solution: Solution, lines: pd.DataFrame) -> pd.DataFrame:
    ran, sizes, tau = solution.dispatch, solution.sizes, system.step_hours

    def row(item: Any, kind: str, role: str, key: Any, mw: Array, **more: Any) -> dict[str, Any]:
        found = {
            "name": item.name,
            "kind": kind,
            "role": role,
            "output_mwh": float(np.abs(mw).sum()) * tau,
        }
        return (
            found
            | {"existing_mw": system.capacities[key].existing, "capacity_mw": sizes[key]}
            | more
        )

    rows = [
        row(
            site,
            site.kind,
            "supply",
            site.key,
            mw,
            bus=site.bus,
            longitude=site.longitude,
            latitude=site.latitude,
        )
        | {"land_km2": site.land_km2_per_mw * sizes[site.key]}
        for site, mw in zip(system.sites, ran.output_mw, strict=True)
    ]
    rows += [
        row(p, p.kind, "supply", p.key, mw, bus=p.bus)
        for p, mw in zip(system.plants, ran.plant_mw, strict=True)
    ]
    rows += [
        row(store, "storage", "storage", store.power_key, mw, bus=store.bus)
        | {"existing_mwh": store.energy.existing, "capacity_mwh": sizes[store.energy_key]}
        for store, mw in zip(system.stores, ran.discharge_mw, strict=True)
    ]
    rows += [
        row(
            line,
            "line",
            "line",
            line.key,
            mw,
            bus=line.from_bus,
            to_bus=line.to_bus,
            congested_hours=hours,
        )
        for line, mw, hours in zip(
            system.lines, ran.flow_mw, lines.get("congested_hours", []), strict=True
        )
    ]
    return asset_table(rows)


def _buses(system: System, solution: Solution) -> pd.DataFrame:
    rows = [(bus.longitude, bus.latitude) for bus in system.buses]
    table = pd.DataFrame(
        rows, [bus.name for bus in system.buses], ["longitude", "latitude"], dtype=float
    )
    return table.assign(
        mean_price=np.nan if solution.prices is None else solution.prices.mean(axis=1)
    )


def _costs(system: System, solution: Solution) -> pd.DataFrame:
    kinds = {str(key): "line" if key.group == "lines" else "storage" for key in system.capacities}
    for group, items in (("sites", system.sites), ("plants", system.plants)):
        kinds |= {
            f"{group}.{item.name}.{end}": item.kind
            for item in items
            for end in ("capacity_mw", "running")
        }
    built = {str(key) for key in system.capacities}
    costs = cost_by_component(system, solution.sizes, solution.dispatch) | {
        "other": solution.other_cost
    }
    rows = [
        ("building" if name in built else "running", kinds.get(name, name.partition(".")[0]), cost)
        for name, cost in costs.items()
    ]
    return (
        pd.DataFrame(rows, columns=["part", "kind", "cost"])
        .groupby(["part", "kind"], as_index=False)
        .sum()
    )
