"""The table of dispatch.csv."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pypsa_nm100.inputs.times.zones import parse_zone
from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.reserves import held_reserve
from pypsa_nm100.model.solution import Dispatch, Solution
from pypsa_nm100.model.system import System


def dispatch_table(system: System, solution: Solution) -> pd.DataFrame:
    """Tabulate the system's totals in each step, and then each component's series."""
    available_mw = system.available_mw(solution.sizes)
    columns = _totals(system, solution.dispatch, available_mw)
    if system.reserves:
        columns |= _reserve(system, solution)
    columns |= _components(system, solution.dispatch, available_mw)
    index = pd.DatetimeIndex(system.time, name="time")
    if system.utc_offset_hours is not None:
        index = index.tz_localize(parse_zone(system.utc_offset_hours))
    return pd.DataFrame(columns, index=index)


def _totals(system: System, dispatch: Dispatch, available_mw: Array) -> dict[str, Array]:
    columns = {
        "demand_mw": system.demand_mw,
        "generation_mw": available_mw.sum(axis=0),  # before curtailment
        "curtailed_mw": np.sum(available_mw - dispatch.output_mw, axis=0).clip(0),
        "trade_mw": dispatch.trade_mw.sum(axis=0),
        "charge_mw": dispatch.charge_mw.sum(axis=0),
        "discharge_mw": dispatch.discharge_mw.sum(axis=0),
        "soe_mwh": dispatch.soe_mwh.sum(axis=0),
    }
    if system.backup:
        columns["unserved_mw"] = dispatch.unserved_mw.sum(axis=0)
    if dispatch.other_mw.any():  # from components that a user added to the network
        columns["other_mw"] = dispatch.other_mw.sum(axis=0)
    if system.plants:
        columns["plants_mw"] = dispatch.plant_mw.sum(axis=0)
    if any(store.inflow_mw is not None for store in system.stores):
        columns["spill_mw"] = dispatch.spill_mw.sum(axis=0)
    return columns


def _reserve(system: System, solution: Solution) -> dict[str, Array]:
    held = held_reserve(system, solution)
    columns = {
        "reserve_required_mw": held.required_mw,
        "reserve_mw": held.plants_mw + held.storage_mw,
    }
    prices = solution.shadow_prices.reserve_per_mw_hour
    if solution.prices is not None and prices is not None:
        columns["reserve_price_per_mw_hour"] = prices
    return columns


def _components(system: System, dispatch: Dispatch, available_mw: Array) -> dict[str, Array]:
    """Give each component's series.

    Each heading starts with a fixed word, so a spreadsheet takes no name for a formula.
    """
    columns = {}
    for i, site in enumerate(system.sites):
        columns[f"sites.{site.name}.generation_mw"] = available_mw[i]
        columns[f"sites.{site.name}.output_mw"] = dispatch.output_mw[i]
    for i, plant in enumerate(system.plants):
        columns[f"plants.{plant.name}.output_mw"] = dispatch.plant_mw[i]
    for i, store in enumerate(system.stores):
        columns[f"storage.{store.name}.charge_mw"] = dispatch.charge_mw[i]
        columns[f"storage.{store.name}.discharge_mw"] = dispatch.discharge_mw[i]
        columns[f"storage.{store.name}.soe_mwh"] = dispatch.soe_mwh[i]
        if store.inflow_mw is not None:
            columns[f"storage.{store.name}.inflow_mw"] = store.inflow_mw
            columns[f"storage.{store.name}.spill_mw"] = dispatch.spill_mw[i]
    for i, tie in enumerate(system.trades):
        columns[f"trade.{tie.name}.trade_mw"] = dispatch.trade_mw[i]
    for i, line in enumerate(system.lines):
        columns[f"lines.{line.name}.flow_mw"] = dispatch.flow_mw[i]
    if len(system.buses) > 1:
        for bus in system.buses:
            columns[f"buses.{bus.name}.demand_mw"] = bus.demand_mw
    return columns
