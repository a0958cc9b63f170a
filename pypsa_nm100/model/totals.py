"""A solution's totals over the horizon."""

from __future__ import annotations

import numpy as np

from pypsa_nm100.model.components import Sizes
from pypsa_nm100.model.solution import Solution, co2_t, emitters
from pypsa_nm100.model.system import System


def land_km2(system: System, sizes: Sizes, kind: str | None = None) -> float:
    return float(sum(site.land_km2_per_mw * sizes[site.key] for site in system.sites if kind in (None, site.kind)))


def share(part: float, whole: float) -> float | None:
    return float(part / whole) if whole > 0 else None


def fraction(part: float, whole: float) -> float | None:
    """A share from 0 to 1. What emits can supply more than the demand, for exports and losses."""
    return min(max(float(part / whole), 0.0), 1.0) if whole > 0 else None


def totals(system: System, solution: Solution) -> dict[str, float | None]:
    """Generation is before curtailment. Demand = generation - curtailed + plants + imports - exports + ... - losses."""
    ran, tau = solution.dispatch, system.step_hours
    generation_mw = system.available_mw(solution.sizes).sum(axis=0)
    lost = np.array([1 - line.efficiency for line in system.lines])
    energies = {
        "demand_mwh": system.demand_mw.sum(),
        "generation_mwh": generation_mw.sum(),
        "curtailed_mwh": max(0.0, generation_mw.sum() - ran.output_mw.sum()),
        "plants_mwh": ran.plant_mw.sum(),
        "import_mwh": ran.trade_mw.clip(0).sum(),
        "export_mwh": (-ran.trade_mw).clip(0).sum(),
        "unserved_mwh": ran.unserved_mw.sum(),
        "other_supply_mwh": ran.other_mw.sum(),
        "storage_losses_mwh": ran.charge_mw.sum() - ran.discharge_mw.sum(),
        "line_losses_mwh": lost @ np.abs(ran.flow_mw).sum(axis=1),
    }
    found = {name: float(mw_steps * tau) + 0.0 for name, mw_steps in energies.items()}
    emitting_mwh = sum(float(mw.sum()) for item, mw in emitters(system, ran) if item.co2_t_per_mwh > 0) * tau
    clean_mwh = found["demand_mwh"] - emitting_mwh
    shadow = None if solution.prices is None and system.dispatches_fuel else solution.shadow_prices
    return found | {
        "curtailed_fraction": fraction(found["curtailed_mwh"], found["generation_mwh"]) or 0.0,
        "generation_covers_fraction": float(np.mean(generation_mw >= system.demand_mw * (1 - 1e-9))),
        "land_km2": land_km2(system, solution.sizes),
        "cost_per_mwh_served": share(solution.objective, found["demand_mwh"] - found["unserved_mwh"]),
        "co2_t": co2_t(system, ran),
        "clean_fraction": fraction(clean_mwh, found["demand_mwh"]),
        "clean_fraction_without_backup": fraction(clean_mwh - found["unserved_mwh"], found["demand_mwh"]),
        "co2_shadow_price_per_t": shadow.co2_per_t if shadow else None,
        "clean_shadow_price_per_mwh": shadow.emitting_per_mwh if shadow else None,
    }
