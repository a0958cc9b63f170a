"""A solution's totals over the horizon."""

from __future__ import annotations

import numpy as np

from pypsa_nm100.model.arrays import Array, without_negative_zero
from pypsa_nm100.model.components import Sizes
from pypsa_nm100.model.solution import Dispatch, Solution, co2_t, emitters
from pypsa_nm100.model.system import System

# Generation that is short of the demand by this share, a rounding error, still covers it.
_ROUNDING_SHARE = 1e-9


def land_km2(system: System, sizes: Sizes, kind: str | None = None) -> float:
    """Add up the land that the sites take, or that those of one kind do."""
    sites = [site for site in system.sites if kind is None or site.kind == kind]
    return float(sum(site.land_km2_per_mw * sizes[site.key] for site in sites))


def ratio(part: float, whole: float) -> float | None:
    """Divide, or return None if the whole is not above zero."""
    return float(part / whole) if whole > 0 else None


def fraction(part: float, whole: float) -> float | None:
    """Divide as `ratio` does, and hold the answer between 0 and 1.

    What emits can supply more than the demand, for exports and losses.
    """
    found = ratio(part, whole)
    return None if found is None else min(max(found, 0.0), 1.0)


def totals(system: System, solution: Solution) -> dict[str, float | None]:
    """Work out the energies, shares and prices that head the `metrics` of summary.json."""
    dispatch = solution.dispatch
    generation_mw = system.available_mw(solution.sizes).sum(axis=0)
    energy = _energies_mwh(system, dispatch, generation_mw)
    demand_mwh, unserved_mwh = energy["demand_mwh"], energy["unserved_mwh"]
    emitting_mw = [mw for item, mw in emitters(system, dispatch) if item.co2_t_per_mwh > 0]
    clean_mwh = demand_mwh - sum(float(mw.sum()) for mw in emitting_mw) * system.step_hours
    is_covered = generation_mw >= system.demand_mw * (1 - _ROUNDING_SHARE)
    # After a search over binaries there are no prices. With nothing to limit, they are 0 anyway.
    shadow = None if solution.prices is None and system.dispatches_fuel else solution.shadow_prices
    return energy | {
        "curtailed_fraction": fraction(energy["curtailed_mwh"], energy["generation_mwh"]) or 0.0,
        "generation_covers_fraction": float(np.mean(is_covered)),
        "land_km2": land_km2(system, solution.sizes),
        "cost_per_mwh_served": ratio(solution.objective, demand_mwh - unserved_mwh),
        "co2_t": co2_t(system, dispatch),
        "clean_fraction": fraction(clean_mwh, demand_mwh),
        "clean_fraction_without_backup": fraction(clean_mwh - unserved_mwh, demand_mwh),
        "co2_shadow_price_per_t": shadow.co2_per_t if shadow else None,
        "clean_shadow_price_per_mwh": shadow.emitting_per_mwh if shadow else None,
        **_renewable_totals(system, solution),
        **_reserve_totals(system, solution),
    }


def renewable_fraction(system: System, dispatch: Dispatch) -> float | None:
    """Work out the share of the demand that the other plants and ties do not supply."""
    is_renewable = [plant.renewable for plant in system.plants]
    is_renewable += [tie.renewable for tie in system.trades]
    supply_mw = np.concatenate([dispatch.plant_mw, dispatch.trade_mw.clip(0)])
    others_mw = supply_mw[~np.array(is_renewable, dtype=bool)]
    return fraction(system.demand_mw.sum() - others_mw.sum(), system.demand_mw.sum())


def _renewable_totals(system: System, solution: Solution) -> dict[str, float | None]:
    if system.emissions.renewable_fraction is None:
        return {}
    price = None if solution.prices is None else solution.shadow_prices.non_renewable_per_mwh
    return {
        "renewable_fraction": renewable_fraction(system, solution.dispatch),
        "renewable_shadow_price_per_mwh": price,
    }


def _reserve_totals(system: System, solution: Solution) -> dict[str, float | None]:
    if system.reserves is None:
        return {}
    prices = solution.shadow_prices.reserve_per_mw_hour
    if solution.prices is None or prices is None:
        return {"reserve_price_per_mw_hour": None, "highest_reserve_price_per_mw_hour": None}
    return {
        "reserve_price_per_mw_hour": float(prices.mean()),
        "highest_reserve_price_per_mw_hour": float(prices.max()),
    }


def _energies_mwh(system: System, dispatch: Dispatch, generation_mw: Array) -> dict[str, float]:
    """Add up the terms of the energy balance. Generation is the sites', before curtailment."""
    lost_shares = np.array([1 - line.efficiency for line in system.lines])
    inflows_mw = [store.inflow_mw for store in system.stores if store.inflow_mw is not None]
    inflow_mw = sum(mw.sum() for mw in inflows_mw)
    into_stores_mw = dispatch.charge_mw.sum() + inflow_mw - dispatch.spill_mw.sum()
    sums_mw = {
        "demand_mwh": system.demand_mw.sum(),
        "generation_mwh": generation_mw.sum(),
        "curtailed_mwh": max(0.0, generation_mw.sum() - dispatch.output_mw.sum()),
        "plants_mwh": dispatch.plant_mw.sum(),
        "import_mwh": dispatch.trade_mw.clip(0).sum(),
        "export_mwh": (-dispatch.trade_mw).clip(0).sum(),
        "unserved_mwh": dispatch.unserved_mw.sum(),
        "other_supply_mwh": dispatch.other_mw.sum(),
        "storage_losses_mwh": into_stores_mw - dispatch.discharge_mw.sum(),
        "line_losses_mwh": lost_shares @ np.abs(dispatch.flow_mw).sum(axis=1),
    }
    if inflows_mw:
        sums_mw |= {"inflow_mwh": inflow_mw, "spilled_mwh": dispatch.spill_mw.sum()}
    # Adding 0.0 turns a negative zero into a plain one.
    return {
        name: without_negative_zero(float(mw * system.step_hours)) for name, mw in sums_mw.items()
    }
