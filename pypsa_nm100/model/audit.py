"""An independent check of a solution against every constraint, and against its own cost.

It is plain NumPy, written from the equations, and on purpose shares no code with any engine.
There is one function for each family of constraints in docs/formulation.md.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from pypsa_nm100.errors import Nm100Error
from pypsa_nm100.model.arrays import Array, without_negative_zero
from pypsa_nm100.model.components import Capacity, Plant, Store
from pypsa_nm100.model.loops import loop_lines, looping_mw
from pypsa_nm100.model.solution import Solution, itemised_costs
from pypsa_nm100.model.system import HOURS_PER_YEAR, System

TOLERANCE = 1e-6
# Charging while discharging must be this much nearer to zero than other faults.
_EXCLUSION_SHARE = 1e-3


@dataclass(frozen=True)
class Audit:
    """The largest violation of each check, by its name, and the checks that failed."""

    violations: dict[str, float]
    failed: tuple[str, ...]

    @property
    def passed(self) -> bool:
        """Whether every check is within its tolerance."""
        return not self.failed

    def excusing(self, *names: str) -> Audit:
        """Return the same audit, but one that does not fail for these checks."""
        return Audit(self.violations, tuple(name for name in self.failed if name not in names))

    def require(self, engine: str) -> Audit:
        """Return the audit if it passed, or else raise an error that blames the engine."""
        if self.failed:
            broken = ", ".join(f"{name} by {self.violations[name]:.3g}" for name in self.failed)
            raise Nm100Error(
                f"The {engine} engine's answer failed the audit ({broken}), so it was not kept. "
                "Try another --engine, and please report this with the input."
            )
        return self


class _Auditor:
    """A system with its solution, and what the checks have found so far."""

    def __init__(self, system: System, solution: Solution) -> None:
        self.system = system
        self.solution = solution
        self.sizes = solution.sizes
        self.dispatch = solution.dispatch
        self.peak_mw = max(1.0, *(float(np.abs(bus.demand_mw).max()) for bus in system.buses))
        self.violations: dict[str, float] = {}
        self.failed: list[str] = []

    def check(self, name: str, excess: Any, scale: float | None = None) -> None:
        """Fail if any `excess` is above `TOLERANCE` times `scale`, by default the peak demand."""
        worst = without_negative_zero(float(np.max(excess, initial=0.0)))
        self.violations[name] = float(np.max([self.violations.get(name, 0.0), worst]))
        allowed = TOLERANCE * (self.peak_mw if scale is None else scale)
        if not worst <= allowed and name not in self.failed:  # written so that NaN fails
            self.failed.append(name)

    def check_between(self, name: str, least: Any, value: Any, most: Any) -> None:
        """Fail if any power is outside its limits."""
        self.check(name, np.maximum(value - most, least - value))

    def scale_mwh(self, store: Store) -> float:
        """Return a step of peak demand. A vast store gets more, but only to allow for rounding."""
        return max(self.peak_mw * self.system.step_hours, TOLERANCE * self.sizes[store.energy_key])

    def generation_mw(self) -> Array:
        """Return the output of all sites together, before curtailment."""
        total = np.zeros(self.system.steps)
        for site in self.system.sites:
            total += self.sizes[site.key] * site.profile
        return total

    def available_mw(self, plant: Plant) -> Array:
        """Return the most that a plant may give, which leaves out its mean outage."""
        out_share = plant.outages.rate if plant.outages else 0.0
        return self.sizes[plant.key] * plant.availability * (1 - out_share)

    def rates_and_supply(self) -> tuple[Array, Array]:
        """Return the t/MWh of each plant and tie, and the MWh that it supplies."""
        rates = [plant.co2_t_per_mwh for plant in self.system.plants]
        rates += [tie.co2_t_per_mwh for tie in self.system.trades]
        supply_mw = np.concatenate([self.dispatch.plant_mw, np.maximum(self.dispatch.trade_mw, 0)])
        return np.array(rates), supply_mw.sum(axis=1) * self.system.step_hours


def audit(system: System, solution: Solution) -> Audit:
    """Check a solution against every constraint of its system, and work out its cost again."""
    auditor = _Auditor(system, solution)
    for family in (*FAMILIES, *BINARY_FAMILIES, _costs):
        family(auditor)
    return Audit(auditor.violations, tuple(auditor.failed))


def require_audit(system: System, solution: Solution) -> Audit:
    """Return the audit of a solution, or raise an error if it fails."""
    return audit(system, solution).require(solution.engine)


def _size_limits(auditor: _Auditor) -> None:
    for key, size in auditor.system.capacities.items():
        built = auditor.sizes[key]
        must_stay, most = size.existing - size.retirable, size.existing + size.most_added
        excess = [must_stay - built, size.minimum - built, built - size.maximum, built - most]
        auditor.check("size_limits", excess, max(auditor.peak_mw, built))


def _land_limit(auditor: _Auditor) -> None:
    system = auditor.system
    land_km2 = sum(site.land_km2_per_mw * auditor.sizes[site.key] for site in system.sites)
    auditor.check("land_km2", land_km2 - system.max_land_km2, max(1.0, land_km2))


def _durations(auditor: _Auditor) -> None:
    for store in auditor.system.stores:
        if store.duration_hours is not None:
            energy_mwh, power_mw = auditor.sizes[store.energy_key], auditor.sizes[store.power_key]
            error_mwh = abs(energy_mwh - store.duration_hours * power_mw)
            auditor.check("duration_mwh", error_mwh, auditor.scale_mwh(store))


def _adequacy_cuts(auditor: _Auditor) -> None:
    for cut in auditor.system.adequacy_cuts:
        total = sum(weight * auditor.sizes[key] for key, weight in cut.weights.items())
        auditor.check("adequacy_cuts", cut.least - total, max(auditor.peak_mw, total))


def _site_output(auditor: _Auditor) -> None:
    for site, output_mw in zip(auditor.system.sites, auditor.dispatch.output_mw, strict=True):
        auditor.check_between("output_mw", 0, output_mw, auditor.sizes[site.key] * site.profile)


def _curtailment_limits(auditor: _Auditor) -> None:
    rule = auditor.system.curtailment
    if not rule.limited:
        return
    generation_mw = auditor.generation_mw()
    curtailed_mw = generation_mw - auditor.dispatch.output_mw.sum(axis=0)
    if rule.max_mw is not None:
        auditor.check("curtailment_mw", curtailed_mw - rule.max_mw)
    if rule.max_fraction is not None:
        auditor.check("curtailment_mw", curtailed_mw - rule.max_fraction * generation_mw)


def _plant_output(auditor: _Auditor) -> None:
    for plant, output_mw in zip(auditor.system.plants, auditor.dispatch.plant_mw, strict=True):
        size_mw = auditor.sizes[plant.key]
        most_mw = auditor.available_mw(plant)
        auditor.check_between("plant_mw", plant.min_output * size_mw, output_mw, most_mw)


def _ramps(auditor: _Auditor) -> None:
    for plant, output_mw in zip(auditor.system.plants, auditor.dispatch.plant_mw, strict=True):
        if plant.ramp_per_hour is not None:
            most_mw = plant.ramp_per_hour * auditor.system.step_hours * auditor.sizes[plant.key]
            auditor.check("ramp_mw", np.abs(np.diff(output_mw)) - most_mw)


def _capacity_factors(auditor: _Auditor) -> None:
    for plant, output_mw in zip(auditor.system.plants, auditor.dispatch.plant_mw, strict=True):
        if plant.max_capacity_factor is not None:
            most_mw = plant.max_capacity_factor * auditor.sizes[plant.key]
            auditor.check("mean_plant_mw", output_mw.mean() - most_mw)


def _store_ratings(auditor: _Auditor) -> None:
    dispatch, sizes = auditor.dispatch, auditor.sizes
    for i, store in enumerate(auditor.system.stores):
        most_charge_mw = sizes[store.charge_key] if store.can_charge else 0.0
        auditor.check_between("rating_mw", 0, dispatch.charge_mw[i], most_charge_mw)
        auditor.check_between("rating_mw", 0, dispatch.discharge_mw[i], sizes[store.power_key])


def _store_states(auditor: _Auditor) -> None:
    dispatch, step_hours = auditor.dispatch, auditor.system.step_hours
    for i, store in enumerate(auditor.system.stores):
        soe_mwh, energy_mwh = dispatch.soe_mwh[i], auditor.sizes[store.energy_key]
        scale_mwh = auditor.scale_mwh(store)
        auditor.check("soe_limits_mwh", store.min_soe * energy_mwh - soe_mwh, scale_mwh)
        auditor.check("soe_limits_mwh", soe_mwh - store.max_soe * energy_mwh, scale_mwh)

        start_mwh = soe_mwh[-1] if store.boundary_soe is None else store.boundary_soe * energy_mwh
        auditor.check("boundary_mwh", abs(soe_mwh[-1] - start_mwh), scale_mwh)

        before_mwh = np.concatenate([[start_mwh], soe_mwh[:-1]])
        kept_mwh = store.retention_per_hour**step_hours * before_mwh
        stored_mw = store.charge_efficiency * dispatch.charge_mw[i]
        if store.inflow_mw is not None:
            auditor.check_between("spill_mw", 0, dispatch.spill_mw[i], store.inflow_mw)
            stored_mw = stored_mw + store.inflow_mw - dispatch.spill_mw[i]
        drawn_mw = dispatch.discharge_mw[i] / store.discharge_efficiency
        error_mwh = np.abs(soe_mwh - kept_mwh - (stored_mw - drawn_mw) * step_hours)
        auditor.check("soe_balance_mwh", error_mwh, scale_mwh)


def _trade_limits(auditor: _Auditor) -> None:
    for tie, trade_mw in zip(auditor.system.trades, auditor.dispatch.trade_mw, strict=True):
        auditor.check_between("trade_mw", -tie.export_mw, trade_mw, tie.import_mw)


def _export_limits(auditor: _Auditor) -> None:
    for tie, trade_mw in zip(auditor.system.trades, auditor.dispatch.trade_mw, strict=True):
        if tie.export_fraction is not None:
            auditor.check("trade_mw", -trade_mw - tie.export_fraction * auditor.generation_mw())


def _line_ratings(auditor: _Auditor) -> None:
    for line, flow_mw in zip(auditor.system.lines, auditor.dispatch.flow_mw, strict=True):
        auditor.check("line_mw", np.abs(flow_mw) - auditor.sizes[line.key])


def _voltage_law(auditor: _Auditor) -> None:
    """Check that some set of bus angles explains the flow on every AC line."""
    system = auditor.system
    numbers = [i for i, line in enumerate(system.lines) if line.reactance is not None]
    if not numbers:
        return
    column_of = {bus.name: i for i, bus in enumerate(system.buses)}
    incidence = np.zeros((len(numbers), len(system.buses)))
    for row, number in enumerate(numbers):
        incidence[row, column_of[system.lines[number].from_bus]] += 1.0
        incidence[row, column_of[system.lines[number].to_bus]] -= 1.0
    reactances = np.array([system.lines[number].reactance for number in numbers], dtype=float)
    angle_drops = reactances[:, None] * auditor.dispatch.flow_mw[numbers]
    angles = np.linalg.pinv(incidence) @ angle_drops
    unexplained = np.abs(incidence @ angles - angle_drops)
    auditor.check("kirchhoff_mw", unexplained / np.abs(reactances).max())


def _backup(auditor: _Auditor) -> None:
    system, unserved_mw = auditor.system, auditor.dispatch.unserved_mw
    for bus, at_bus_mw in zip(system.buses, unserved_mw, strict=True):
        allowed_mw = np.maximum(bus.demand_mw, 0) if system.backup else 0.0
        auditor.check_between("unserved_mw", 0, at_bus_mw, allowed_mw)
    if system.backup:
        unserved_mwh = float(unserved_mw.sum()) * system.step_hours
        excess_mwh = unserved_mwh - system.backup.max_mwh
        auditor.check("backup_mwh", excess_mwh, max(auditor.peak_mw, unserved_mwh))


def _emission_limits(auditor: _Auditor) -> None:
    system, rules = auditor.system, auditor.system.emissions
    rates, supply_mwh = auditor.rates_and_supply()
    if np.isfinite(rules.max_t_per_year):
        tonnes = float(rates @ supply_mwh)
        cap_t = rules.max_t_per_year * system.hours / HOURS_PER_YEAR
        auditor.check("co2_t", tonnes - cap_t, max(auditor.peak_mw, abs(tonnes)))
    demand_mwh = sum(float(bus.demand_mw.mean()) for bus in system.buses) * system.hours
    if rules.clean_fraction is not None:
        emitting_mwh = float(supply_mwh[rates > 0].sum())
        excess_mwh = emitting_mwh - (1 - rules.clean_fraction) * demand_mwh
        auditor.check("clean_mwh", excess_mwh, max(auditor.peak_mw, emitting_mwh))
    if rules.renewable_fraction is not None:
        counts = [not plant.renewable for plant in system.plants]
        counts += [not tie.renewable for tie in system.trades]
        counted_mwh = float(supply_mwh @ np.array(counts, dtype=float))
        excess_mwh = counted_mwh - (1 - rules.renewable_fraction) * demand_mwh
        auditor.check("renewable_mwh", excess_mwh, max(auditor.peak_mw, counted_mwh))


def _reserves(auditor: _Auditor) -> None:
    system, dispatch, sizes = auditor.system, auditor.dispatch, auditor.sizes
    rule = system.reserves
    if rule is None:
        return
    short_mw = rule.min_mw + rule.sites_fraction * dispatch.output_mw.sum(axis=0)
    for bus in system.buses:
        short_mw += rule.demand_fraction * bus.demand_mw
    for plant, output_mw in zip(system.plants, dispatch.plant_mw, strict=True):
        short_mw -= auditor.available_mw(plant) - output_mw
    for i, store in enumerate(system.stores):
        held_mw = sizes[store.power_key] - dispatch.discharge_mw[i] + dispatch.charge_mw[i]
        if rule.hours:
            usable_mwh = dispatch.soe_mwh[i] - store.min_soe * sizes[store.energy_key]
            held_mw = np.minimum(held_mw, store.discharge_efficiency * usable_mwh / rule.hours)
        short_mw -= held_mw
    auditor.check("reserve_mw", short_mw)


def _balance(auditor: _Auditor) -> None:
    system, dispatch = auditor.system, auditor.dispatch
    net_mw = {}
    for i, bus in enumerate(system.buses):
        net_mw[bus.name] = dispatch.unserved_mw[i] + dispatch.other_mw[i] - bus.demand_mw
    for i, site in enumerate(system.sites):
        net_mw[site.bus] += dispatch.output_mw[i]
    for i, plant in enumerate(system.plants):
        net_mw[plant.bus] += dispatch.plant_mw[i]
    for i, store in enumerate(system.stores):
        net_mw[store.bus] += dispatch.discharge_mw[i] - dispatch.charge_mw[i]
    for i, tie in enumerate(system.trades):
        net_mw[tie.bus] += dispatch.trade_mw[i]
    for line, sent_mw in zip(system.lines, dispatch.flow_mw, strict=True):
        delivered_mw = line.efficiency * sent_mw
        net_mw[line.from_bus] -= np.where(sent_mw > 0, sent_mw, delivered_mw)
        net_mw[line.to_bus] += np.where(sent_mw > 0, delivered_mw, sent_mw)
    for imbalance_mw in net_mw.values():
        auditor.check("power_balance_mw", np.abs(imbalance_mw))


def _exclusion(auditor: _Auditor) -> None:
    dispatch = auditor.dispatch
    for charge_mw, discharge_mw in zip(dispatch.charge_mw, dispatch.discharge_mw, strict=True):
        both_ways_mw = np.minimum(charge_mw, discharge_mw)
        auditor.check("exclusion_mw", both_ways_mw, _EXCLUSION_SHARE * auditor.peak_mw)


def _no_loops(auditor: _Auditor) -> None:
    system = auditor.system
    auditor.check("loop_mw", looping_mw(system, auditor.dispatch.flow_mw, loop_lines(system)))


def _costs(auditor: _Auditor) -> None:
    """Check the objective, the table of costs and the bound against the cost worked out here."""
    system, solution = auditor.system, auditor.solution
    rates, supply_mwh = auditor.rates_and_supply()
    terms = [float(cost.sum()) * system.step_hours for cost in _costs_per_hour(auditor)]
    terms += [solution.other_cost, *solution.standing_costs.values()]
    for key, size in system.capacities.items():
        terms.append(_cost_of_size(size, solution.sizes[key]))
    terms.append(system.emissions.price_per_t * float(rates @ supply_mwh))
    cost, scale = sum(terms), max(1.0, sum(map(abs, terms)))
    itemised = sum(itemised_costs(system, solution).values()) + solution.other_cost
    auditor.check("objective", abs(cost - solution.objective), scale)
    auditor.check("cost_table", abs(itemised - cost), scale)
    auditor.check("bound_above_objective", solution.lower_bound - solution.objective, scale)


def _cost_of_size(size: Capacity, built: float) -> float:
    """Work out the cost with the least and with the most retired, and take the lower."""
    growth = built - size.existing
    least_retired = min(max(0.0, -growth), size.retirable)
    most_retired = max(least_retired, min(size.retirable, size.most_added - growth))
    return min(
        size.keep_cost * (size.retirable - retired) + size.cost * (growth + retired)
        for retired in (least_retired, most_retired)
    )


def _costs_per_hour(auditor: _Auditor) -> Iterator[Array]:
    """Yield a series for each thing that costs or earns by the MWh."""
    system, dispatch = auditor.system, auditor.dispatch
    for tie, trade_mw in zip(system.trades, dispatch.trade_mw, strict=True):
        yield tie.price * trade_mw
    for store, discharge_mw in zip(system.stores, dispatch.discharge_mw, strict=True):
        yield store.variable_cost * discharge_mw
    for plant, output_mw in zip(system.plants, dispatch.plant_mw, strict=True):
        yield plant.variable_cost * output_mw
    for site, output_mw in zip(system.sites, dispatch.output_mw, strict=True):
        if site.variable_cost:
            yield site.variable_cost * output_mw
        if system.curtailment.cost is not None:
            yield system.curtailment.cost * (auditor.sizes[site.key] * site.profile - output_mw)
    if system.backup:
        for unserved_mw in dispatch.unserved_mw:
            yield system.backup.price * unserved_mw


FAMILIES = (
    _size_limits,
    _land_limit,
    _durations,
    _adequacy_cuts,
    _site_output,
    _curtailment_limits,
    _plant_output,
    _ramps,
    _capacity_factors,
    _store_ratings,
    _store_states,
    _trade_limits,
    _export_limits,
    _line_ratings,
    _voltage_law,
    _backup,
    _emission_limits,
    _reserves,
    _balance,
)
BINARY_FAMILIES = (_exclusion, _no_loops)
