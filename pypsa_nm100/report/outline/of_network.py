"""The outline of any solved PyPSA network, by carrier."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pypsa_nm100.model.arrays import Array
from pypsa_nm100.network.generic.tables import Tables
from pypsa_nm100.network.names import NOMINAL
from pypsa_nm100.report.outline.network_emissions import _emitted_t
from pypsa_nm100.report.outline.outline import SHEDDING, Outline, asset_table
from pypsa_nm100.report.outline.shedding import shedding, unlimited

_UNNAMED = {
    "Generator": "generator",
    "StorageUnit": "storage",
    "Store": "store",
    "Link": "link",
    "Process": "process",
}
_MOST_KINDS = 16


def _kind(component: str, carrier: str) -> str:
    if component in ("Line", "Transformer"):
        return component.lower()
    label = _UNNAMED.get(component, component.lower())
    return (
        label
        if not carrier
        else carrier
        if component in ("Generator", "StorageUnit")
        else f"{carrier} {label}"
    )


def _kinds(tables: Tables, component: str, shed: pd.Index) -> pd.Series:
    table = tables.static(component)
    kinds = [_kind(component, carrier) for carrier in table.get("carrier", [""] * len(table))]
    return pd.Series(kinds, table.index, str).mask(
        table.index.isin(shed) & (component == "Generator"), SHEDDING
    )


def costs_by_kind(tables: Tables, costs: pd.DataFrame) -> pd.DataFrame:
    """From a `part`, `component`, `name` and `cost` for each item, to a `part`, `kind` and `cost` for each kind."""
    shed = shedding(tables)
    kinds = {
        component: _kinds(tables, component, shed)
        for component in set(costs.component) & set(NOMINAL)
    }
    labels = [
        kinds[component].get(name, component.lower()) if component in kinds else component
        for component, name in zip(costs.component, costs.name, strict=True)
    ]
    return (
        costs.assign(kind=labels)
        .groupby(["part", "kind"], as_index=False)
        .cost.sum()
        .astype({"cost": float})
    )


def outline_of(tables: Tables, cost_unit: str, costs: pd.DataFrame) -> Outline:
    """`costs` are by kind."""
    snapshots, hours, generators = tables.snapshots, tables.hours, tables.static("Generator")
    generated, loads = tables.series("Generator", "p") * generators.sign, tables.series("Load", "p")
    loads = -loads * tables.static("Load").sign
    shed = shedding(tables)
    kinds = _kinds(tables, "Generator", shed)
    stored = np.hstack([tables.series(kind, "p") for kind in ("StorageUnit", "Store")])
    weather = generators.index.intersection(tables.varies("Generator", "p_max_pu"))
    not_plants = shed.union(unlimited(tables))
    weather = weather[~weather.isin(not_plants)]
    available = tables.mean_of(lambda alone: _available_mw(alone, weather))
    supply = _by_kind(generated.drop(columns=shed).clip(lower=0), kinds) | {
        "discharge": stored.clip(0).sum(axis=1)
    }
    if len(shed):
        supply[SHEDDING] = generated[shed].clip(lower=0).to_numpy().sum(axis=1)
    demand_mw, use = loads.to_numpy().sum(axis=1), {"charge": (-stored).clip(0).sum(axis=1)}
    use["other use and losses"] = (sum(supply.values()) - demand_mw - use["charge"]).clip(0)
    tonnes = tables.mean_of(_emitted_t)
    prices, buses = tables.series("Bus", "marginal_price"), tables.static("Bus")
    priced = len(tables.varies("Bus", "marginal_price")) > 0 and bool(prices.to_numpy().any())
    weights = (
        loads.mean()
        .groupby(tables.static("Load").bus)
        .sum()
        .reindex(buses.index, fill_value=0.0)
        .clip(lower=0)
        + 1e-12
    )
    places = buses[["x", "y"]].set_axis(["longitude", "latitude"], axis=1)
    dated = isinstance(snapshots, pd.DatetimeIndex) and snapshots.is_monotonic_increasing
    states = [tables.series("StorageUnit", "state_of_charge"), tables.series("Store", "e")]
    assets = pd.concat(
        [_assets(tables, kind, shed, not_plants) for kind in NOMINAL], ignore_index=True
    )
    return Outline(
        time=snapshots.to_numpy().astype("datetime64[s]") if dated else np.arange(len(snapshots)),
        hours=hours,
        time_label="Time" if dated else "Snapshot, counted from 0",
        cost_unit=cost_unit,
        assets=asset_table(assets),
        buses=places.where(places.any(axis=1)).assign(
            mean_price=hours @ prices / hours.sum() if priced else np.nan
        ),
        costs=costs,
        demand_mw=demand_mw,
        supply_mw=supply,
        use_mw=use,
        curtailed_mw=(available - generated[weather]).clip(lower=0).to_numpy().sum(axis=1),
        plants_mw=generated.drop(columns=weather.union(shed)).to_numpy().sum(axis=1),
        storage_mw=stored.sum(axis=1),
        soe_mwh=np.hstack(states).sum(axis=1),
        co2_t={str(name): tonnes[name].to_numpy() for name in tonnes},
        price=(prices @ weights / weights.sum()).to_numpy() if priced else None,
        available_mw=_by_kind(available, kinds),
    )


def _available_mw(tables: Tables, names: pd.Index) -> pd.DataFrame:
    generators = tables.static("Generator").reindex(names)
    available = tables.series("Generator", "p_max_pu").reindex(columns=names) * generators.p_nom_opt
    if tables.by_period:  # what is not built yet, or is retired, has nothing to curtail
        period, built = (
            tables.snapshots.get_level_values(0).to_numpy()[:, None],
            generators.build_year.to_numpy(),
        )
        available *= (period >= built) & (period < built + generators.lifetime.to_numpy())
    return available.fillna(0.0)


def _by_kind(table: pd.DataFrame, kinds: pd.Series) -> dict[str, Array]:
    """The steadiest first, and the smallest of very many together."""
    grouped = table.T.groupby(kinds[table.columns].to_numpy()).sum().T
    small = grouped.sum().sort_values(ascending=False).index[_MOST_KINDS:]
    grouped, rest = grouped.drop(columns=small), {"the rest": grouped[small].to_numpy().sum(axis=1)}
    order = (grouped.std() / (grouped.mean() + 1e-9)).sort_values().index
    return {str(kind): grouped[kind].to_numpy() for kind in order} | (rest if len(small) else {})


def _assets(tables: Tables, component: str, shed: pd.Index, not_plants: pd.Index) -> pd.DataFrame:
    """Load shedding is no asset, and the size of a supply that is as good as unlimited says nothing."""
    table, size = tables.static(component), NOMINAL[component]
    if component == "Generator":
        table = table.drop(index=shed)
        table.loc[table.index.isin(not_plants), ["p_nom", "p_nom_opt"]] = 0.0
    table = table[np.isfinite(table[f"{size}_opt"])]
    if table.empty:
        return pd.DataFrame()
    branch, unit = "bus0" in table, "mwh" if component == "Store" else "mw"
    flow = tables.series(component, "p0" if branch else "p")[table.index]
    found = {"name": table.index.astype(str), "kind": _kinds(tables, component, shed)[table.index]}
    found |= {f"existing_{unit}": table[size], f"capacity_{unit}": table[f"{size}_opt"]}
    found |= {"output_mwh": tables.hours @ (flow.abs() if branch else flow.clip(lower=0))}
    if branch:
        limit = tables.series(component, f"{size[0]}_max_pu")[table.index] * table[f"{size}_opt"]
        full = (flow.abs() >= limit * (1 - 1e-6)) & (limit > 1e-6)
        found |= {
            "role": "line",
            "bus": table.bus0,
            "to_bus": table.bus1,
            "congested_hours": tables.hours @ full,
        }
    else:
        found |= {"role": "supply" if component == "Generator" else "storage", "bus": table.bus}
    if component == "StorageUnit":
        found |= {f"{key}h": found[key] * table.max_hours for key in ("existing_mw", "capacity_mw")}
    return pd.DataFrame(found, table.index)
