"""The outline of any solved PyPSA network, by carrier."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pypsa_nm100.model.arrays import Array
from pypsa_nm100.network.generic.tables import Tables
from pypsa_nm100.network.names import NOMINAL
from pypsa_nm100.report.metrics.binding import bus_weights
from pypsa_nm100.report.outline.network_emissions import emitted_t
from pypsa_nm100.report.outline.outline import SHEDDING, Outline, asset_table, unsteadiness
from pypsa_nm100.report.outline.shedding import shedding, unlimited

# More layers than this cannot be told apart in a figure.
_MOST_KINDS = 16
# A flow within this share of a branch's rating fills it.
_FULL_WITHIN = 1e-6
# A branch with a lower rating is not there, and so is never full.
_NOISE_MW = 1e-6


def outline_of(tables: Tables, cost_unit: str, costs: pd.DataFrame) -> Outline:
    """Outline a solved network. `costs` come from `costs_by_kind`."""
    shed = shedding(tables)
    not_plants = shed.union(unlimited(tables))
    kinds = _kinds(tables, "Generator", shed)
    generators = tables.static("Generator")
    # A generator whose upper limit is a series is taken to depend on the weather.
    variable = generators.index.intersection(tables.varies("Generator", "p_max_pu"))
    variable = variable[~variable.isin(not_plants)]

    output_mw = tables.series("Generator", "p") * generators.sign
    available_mw = tables.mean_of(lambda scenario: _available_mw(scenario, variable))
    load_mw = -tables.series("Load", "p") * tables.static("Load").sign
    storage_mw = np.hstack([tables.series("StorageUnit", "p"), tables.series("Store", "p")])
    levels = [tables.series("StorageUnit", "state_of_charge"), tables.series("Store", "e")]

    supply_mw = _by_kind(output_mw.drop(columns=shed).clip(lower=0), kinds)
    supply_mw["discharge"] = storage_mw.clip(0).sum(axis=1)
    if len(shed):
        supply_mw[SHEDDING] = _total(output_mw[shed].clip(lower=0))
    demand_mw = _total(load_mw)
    charge_mw = (-storage_mw).clip(0).sum(axis=1)
    other_use_mw = (sum(supply_mw.values()) - demand_mw - charge_mw).clip(0)

    snapshots = tables.snapshots
    is_dated = isinstance(snapshots, pd.DatetimeIndex) and snapshots.is_monotonic_increasing
    time = snapshots.to_numpy().astype("datetime64[s]") if is_dated else np.arange(len(snapshots))
    assets = [_assets(tables, component, shed, not_plants) for component in NOMINAL]
    tonnes = tables.mean_of(emitted_t)
    prices = _prices(tables)
    return Outline(
        time=time,
        hours=tables.hours,
        time_label="Time" if is_dated else "Snapshot, counted from 0",
        cost_unit=cost_unit,
        assets=asset_table(pd.concat(assets, ignore_index=True)),
        buses=_buses(tables, prices),
        costs=costs,
        demand_mw=demand_mw,
        supply_mw=supply_mw,
        use_mw={"charge": charge_mw, "other use and losses": other_use_mw},
        curtailed_mw=_total((available_mw - output_mw[variable]).clip(lower=0)),
        plants_mw=_total(output_mw.drop(columns=variable.union(shed))),
        storage_mw=storage_mw.sum(axis=1),
        soe_mwh=np.hstack(levels).sum(axis=1),
        co2_t={str(name): tonnes[name].to_numpy() for name in tonnes},
        price=None if prices is None else _mean_price(tables, prices, load_mw),
        available_mw=_by_kind(available_mw, kinds),
    )


def costs_by_kind(tables: Tables, item_costs: pd.DataFrame) -> pd.DataFrame:
    """Add up costs by `part` and `kind`. An item has a `part`, `component`, `name` and `cost`."""
    shed = shedding(tables)
    sized = set(item_costs.component) & set(NOMINAL)
    kinds = {component: _kinds(tables, component, shed) for component in sized}
    labels = []
    for component, name in zip(item_costs.component, item_costs.name, strict=True):
        if component in kinds:
            labels.append(kinds[component].get(name, component.lower()))
        else:
            labels.append(component)
    groups = item_costs.assign(kind=labels).groupby(["part", "kind"], as_index=False)
    return groups.cost.sum().astype({"cost": float})


def _kinds(tables: Tables, component: str, shed: pd.Index) -> pd.Series:
    """Give each component of a class its kind, by name."""
    table = tables.static(component)
    carriers = table.get("carrier", [""] * len(table))
    kinds = pd.Series([_kind(component, carrier) for carrier in carriers], table.index, str)
    if component == "Generator":
        kinds[kinds.index.isin(shed)] = SHEDDING
    return kinds


def _kind(component: str, carrier: str) -> str:
    """Make a label such as "wind", "H2 store" or "line"."""
    noun = "storage" if component == "StorageUnit" else component.lower()
    if not carrier or component in ("Line", "Transformer"):
        return noun
    if component in ("Generator", "StorageUnit"):
        return carrier
    return f"{carrier} {noun}"


def _total(table: pd.DataFrame) -> Array:
    return np.asarray(table.to_numpy().sum(axis=1))


def _available_mw(tables: Tables, names: pd.Index) -> pd.DataFrame:
    generators = tables.static("Generator").reindex(names)
    per_unit = tables.series("Generator", "p_max_pu").reindex(columns=names)
    available_mw = per_unit * generators.p_nom_opt
    if tables.by_period:  # what is not built yet, or is retired, has nothing to curtail
        period = tables.snapshots.get_level_values(0).to_numpy()[:, None]
        built = generators.build_year.to_numpy()
        available_mw *= (period >= built) & (period < built + generators.lifetime.to_numpy())
    return available_mw.fillna(0.0)


def _by_kind(power_mw: pd.DataFrame, kinds: pd.Series) -> dict[str, Array]:
    """Add up columns by kind, the steadiest first. Of very many kinds, the smallest go together."""
    grouped = power_mw.T.groupby(kinds[power_mw.columns].to_numpy()).sum().T
    smallest = grouped.sum().sort_values(ascending=False).index[_MOST_KINDS:]
    shown = {str(kind): grouped[kind].to_numpy() for kind in grouped.drop(columns=smallest)}
    found = {kind: shown[kind] for kind in sorted(shown, key=lambda k: unsteadiness(shown[k]))}
    if len(smallest):
        found["the rest"] = _total(grouped[smallest])
    return found


def _prices(tables: Tables) -> pd.DataFrame | None:
    """Return the marginal prices by bus, or None if the solver gave none."""
    prices = tables.series("Bus", "marginal_price")
    return prices if prices.to_numpy().any() else None


def _mean_price(tables: Tables, prices: pd.DataFrame, load_mw: pd.DataFrame) -> Array:
    by_bus = load_mw.mean().groupby(tables.static("Load").bus).sum()
    weights = bus_weights(by_bus.reindex(prices.columns, fill_value=0.0).to_numpy())
    return np.asarray(prices.to_numpy() @ weights / weights.sum())


def _buses(tables: Tables, prices: pd.DataFrame | None) -> pd.DataFrame:
    places = tables.static("Bus")[["x", "y"]].set_axis(["longitude", "latitude"], axis=1)
    buses = places.where(places.any(axis=1))  # (0, 0) is PyPSA's default, and no place
    buses["mean_price"] = np.nan if prices is None else tables.hours @ prices / tables.hours.sum()
    return buses


def _assets(tables: Tables, component: str, shed: pd.Index, not_plants: pd.Index) -> pd.DataFrame:
    """Tabulate one class. Shedding is no asset, and an unlimited supply's size says nothing."""
    table, size = tables.static(component), NOMINAL[component]
    if component == "Generator":
        table = table.drop(index=shed)
        table.loc[table.index.isin(not_plants), ["p_nom", "p_nom_opt"]] = 0.0
    table = table[np.isfinite(table[f"{size}_opt"])]
    if table.empty:
        return pd.DataFrame()
    unit = "mwh" if component == "Store" else "mw"
    columns = {
        "name": table.index.astype(str),
        "kind": _kinds(tables, component, shed)[table.index],
        f"existing_{unit}": table[size],
        f"capacity_{unit}": table[f"{size}_opt"],
    }
    if "bus0" in table:
        return pd.DataFrame(columns | _of_branches(tables, component, table), table.index)
    columns["role"] = "supply" if component == "Generator" else "storage"
    columns["bus"] = table.bus
    columns["output_mwh"] = tables.hours @ tables.series(component, "p")[table.index].clip(lower=0)
    if component == "StorageUnit":
        columns["existing_mwh"] = table.p_nom * table.max_hours
        columns["capacity_mwh"] = table.p_nom_opt * table.max_hours
    return pd.DataFrame(columns, table.index)


def _of_branches(tables: Tables, component: str, table: pd.DataFrame) -> dict[str, pd.Series]:
    size = NOMINAL[component]
    upper_limit = "s_max_pu" if size == "s_nom" else "p_max_pu"
    limit_mw = tables.series(component, upper_limit)[table.index] * table[f"{size}_opt"]
    flow_mw = tables.series(component, "p0")[table.index].abs()
    is_full = (flow_mw >= limit_mw * (1 - _FULL_WITHIN)) & (limit_mw > _NOISE_MW)
    return {
        "role": pd.Series("line", table.index),
        "bus": table.bus0,
        "to_bus": table.bus1,
        "output_mwh": tables.hours @ flow_mw,
        "congested_hours": tables.hours @ is_full,
    }
