"""An independent check of a solution against every constraint of (3).

Plain NumPy, written from the equations. It shares no code with any engine, on purpose.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from pypsa_nm100.errors import Nm100Error
from pypsa_nm100.model.loops import loop_lines, looping_mw
from pypsa_nm100.model.solution import Solution, total_cost
from pypsa_nm100.model.system import System

TOLERANCE = 1e-6

# A constraint's name, the amount by which it is broken, and the scale that the tolerance refers to.
_Check = tuple[str, Any, float]


@dataclass(frozen=True)
class Audit:
    """The largest violation of each family of constraints, and the families out of tolerance."""

    violations: dict[str, float]
    failed: tuple[str, ...]

    @property
    def passed(self) -> bool:
        return not self.failed

    def excusing(self, *names: str) -> Audit:
        """The same audit, which does not fail for these families."""
        return Audit(self.violations, tuple(name for name in self.failed if name not in names))

    def require(self, engine: str) -> Audit:
        if self.failed:
            broken = ", ".join(f"{name} by {self.violations[name]:.3g}" for name in self.failed)
            raise Nm100Error(
                f"The {engine} engine's answer failed the audit ({broken}), so it was not kept. "
                "Try another --engine, and please report this with the input."
            )
        return self


def audit(system: System, solution: Solution) -> Audit:
    peak_mw = max(1.0, *(float(np.abs(bus.demand_mw).max()) for bus in system.buses))
    violations: dict[str, float] = {}
    failed = []
    for family in (_sizes, _generation, _plants, _emissions, _storage, _trade, _lines, _balance, _objective):
        for name, excess, scale in family(system, solution, peak_mw):
            worst = float(np.max(excess, initial=0.0)) + 0.0
            violations[name] = float(np.max([violations.get(name, 0.0), worst]))
            if not worst <= TOLERANCE * scale and name not in failed:  # written so that NaN fails
                failed.append(name)
    return Audit(violations, tuple(failed))


def require_audit(system: System, solution: Solution) -> Audit:
    return audit(system, solution).require(solution.engine)


def _sizes(system: System, solution: Solution, peak_mw: float) -> Iterator[_Check]:
    for key, size in system.capacities.items():
        built = solution.sizes[key]
        excess = [size.existing - built, size.minimum - built, built - size.maximum]
        yield "size_limits", excess, max(peak_mw, built)
    land_km2 = sum(site.land_km2_per_mw * solution.sizes[site.key] for site in system.sites)
    yield "land_km2", land_km2 - system.max_land_km2, max(1.0, land_km2)


def _generation(system: System, solution: Solution, peak_mw: float) -> Iterator[_Check]:
    available = np.zeros(system.steps)
    for site, output in zip(system.sites, solution.dispatch.output_mw, strict=True):
        limit = solution.sizes[site.key] * site.profile
        available += limit
        yield "output_mw", np.maximum(output - limit, -output), peak_mw
    curtailed = available - solution.dispatch.output_mw.sum(axis=0)
    if system.curtailment.max_mw is not None:
        yield "curtailment_mw", curtailed - system.curtailment.max_mw, peak_mw
    if system.curtailment.max_fraction is not None:
        yield "curtailment_mw", curtailed - system.curtailment.max_fraction * available, peak_mw


def _plants(system: System, solution: Solution, peak_mw: float) -> Iterator[_Check]:
    for plant, output in zip(system.plants, solution.dispatch.plant_mw, strict=True):
        size = solution.sizes[plant.key]
        yield "plant_mw", np.maximum(output - plant.availability * size, plant.min_output * size - output), peak_mw
        if plant.ramp_per_hour is not None:
            yield "ramp_mw", np.abs(np.diff(output)) - plant.ramp_per_hour * system.step_hours * size, peak_mw
        if plant.max_capacity_factor is not None:
            yield "mean_plant_mw", output.mean() - plant.max_capacity_factor * size, peak_mw


def _emitted(system: System, solution: Solution) -> tuple[float, float]:
    """Tonnes of CO2, and the MWh that came with them."""
    rates = np.array([item.co2_t_per_mwh for group in (system.plants, system.trades) for item in group])
    supplied = np.concatenate([solution.dispatch.plant_mw, np.maximum(solution.dispatch.trade_mw, 0)])
    supplied_mwh = supplied.sum(axis=1) * system.step_hours
    return float(rates @ supplied_mwh), float(supplied_mwh[rates > 0].sum())


def _emissions(system: System, solution: Solution, peak_mw: float) -> Iterator[_Check]:
    rules, (tonnes, emitting_mwh) = system.emissions, _emitted(system, solution)
    hours = system.steps * system.step_hours
    if np.isfinite(rules.max_t_per_year):
        yield "co2_t", tonnes - rules.max_t_per_year * hours / 8760, max(peak_mw, abs(tonnes))
    if rules.clean_fraction is not None:
        demand_mwh = sum(float(bus.demand_mw.mean()) for bus in system.buses) * hours
        yield "clean_mwh", emitting_mwh - (1 - rules.clean_fraction) * demand_mwh, max(peak_mw, emitting_mwh)


def _storage(system: System, solution: Solution, peak_mw: float) -> Iterator[_Check]:
    tau, ran = system.step_hours, solution.dispatch
    for store, charge, discharge, soe in zip(system.stores, ran.charge_mw, ran.discharge_mw, ran.soe_mwh, strict=True):
        energy, power = solution.sizes[store.energy_key], solution.sizes[store.power_key]
        scale_mwh = max(peak_mw * tau, TOLERANCE * energy)  # the second only allows for rounding
        yield "rating_mw", np.maximum(charge - solution.sizes[store.charge_key], -charge), peak_mw
        yield "rating_mw", np.maximum(discharge - power, -discharge), peak_mw
        yield "exclusion_mw", np.minimum(charge, discharge), 1e-3 * peak_mw
        yield "soe_limits_mwh", store.min_soe * energy - soe, scale_mwh
        yield "soe_limits_mwh", soe - store.max_soe * energy, scale_mwh
        start = soe[-1] if store.boundary_soe is None else store.boundary_soe * energy
        yield "boundary_mwh", abs(soe[-1] - start), scale_mwh
        kept = store.retention_per_hour**tau * np.concatenate([[start], soe[:-1]])
        added = (store.charge_efficiency * charge - discharge / store.discharge_efficiency) * tau
        yield "soe_balance_mwh", np.abs(soe - kept - added), scale_mwh
        if store.duration_hours is not None:
            yield "duration_mwh", abs(energy - store.duration_hours * power), scale_mwh


def _trade(system: System, solution: Solution, peak_mw: float) -> Iterator[_Check]:
    for trade, traded in zip(system.trades, solution.dispatch.trade_mw, strict=True):
        yield "trade_mw", np.maximum(traded - trade.import_mw, -traded - trade.export_mw), peak_mw
        if trade.export_fraction is not None:
            available = sum(solution.sizes[site.key] * site.profile for site in system.sites)
            yield "trade_mw", -traded - trade.export_fraction * available, peak_mw


def _lines(system: System, solution: Solution, peak_mw: float) -> Iterator[_Check]:
    names = [bus.name for bus in system.buses]
    ends, drops, reactances = [], [], []
    for line, flow in zip(system.lines, solution.dispatch.flow_mw, strict=True):
        yield "line_mw", np.abs(flow) - solution.sizes[line.key], peak_mw
        if line.reactance is not None:
            ends.append([(name == line.from_bus) - (name == line.to_bus) for name in names])
            drops.append(line.reactance * flow)
            reactances.append(line.reactance)
    yield "loop_mw", looping_mw(system, solution.dispatch.flow_mw, loop_lines(system)), peak_mw
    if ends:
        # The voltage law holds exactly when some set of bus angles explains every flow.
        incidence, drop = np.array(ends, dtype=float), np.array(drops)
        angles = np.linalg.pinv(incidence) @ drop
        yield "kirchhoff_mw", np.abs(incidence @ angles - drop) / np.abs(reactances).max(), peak_mw


def _balance(system: System, solution: Solution, peak_mw: float) -> Iterator[_Check]:
    ran = solution.dispatch
    net = {}
    for bus, unserved, other in zip(system.buses, ran.unserved_mw, ran.other_mw, strict=True):
        net[bus.name] = unserved + other - bus.demand_mw
        allowed = np.maximum(bus.demand_mw, 0) if system.backup else 0.0
        yield "unserved_mw", np.maximum(unserved - allowed, -unserved), peak_mw
    if system.backup:
        unserved_mwh = float(ran.unserved_mw.sum()) * system.step_hours
        yield "backup_mwh", unserved_mwh - system.backup.max_mwh, max(peak_mw, unserved_mwh)
    for site, output in zip(system.sites, ran.output_mw, strict=True):
        net[site.bus] += output
    for plant, output in zip(system.plants, ran.plant_mw, strict=True):
        net[plant.bus] += output
    for store, charge, discharge in zip(system.stores, ran.charge_mw, ran.discharge_mw, strict=True):
        net[store.bus] += discharge - charge
    for trade, traded in zip(system.trades, ran.trade_mw, strict=True):
        net[trade.bus] += traded
    for line, flow in zip(system.lines, ran.flow_mw, strict=True):
        net[line.from_bus] -= np.where(flow > 0, flow, line.efficiency * flow)
        net[line.to_bus] += np.where(flow > 0, line.efficiency * flow, flow)
    for imbalance in net.values():
        yield "power_balance_mw", np.abs(imbalance), peak_mw


def _objective(system: System, solution: Solution, peak_mw: float) -> Iterator[_Check]:
    ran = solution.dispatch
    per_hour = [trade.price * mw for trade, mw in zip(system.trades, ran.trade_mw, strict=True)]
    per_hour += [store.variable_cost * mw for store, mw in zip(system.stores, ran.discharge_mw, strict=True)]
    per_hour += [plant.variable_cost * mw for plant, mw in zip(system.plants, ran.plant_mw, strict=True)]
    for site, output in zip(system.sites, ran.output_mw, strict=True):
        if site.variable_cost:
            per_hour.append(site.variable_cost * output)
        if system.curtailment.cost is not None:
            per_hour.append(system.curtailment.cost * (solution.sizes[site.key] * site.profile - output))
    if system.backup:
        per_hour += [system.backup.price * mw for mw in ran.unserved_mw]
    terms = [float(cost.sum()) * system.step_hours for cost in per_hour] + [solution.other_cost]
    terms += [size.cost * (solution.sizes[key] - size.existing) for key, size in system.capacities.items()]
    terms.append(system.emissions.price_per_t * _emitted(system, solution)[0])
    scale = max(1.0, sum(map(abs, terms)))
    yield "objective", abs(sum(terms) - solution.objective), scale
    itemised = total_cost(system, solution.sizes, solution.dispatch) + solution.other_cost
    yield "cost_table", abs(itemised - sum(terms)), scale
    yield "bound_above_objective", solution.lower_bound - solution.objective, scale
