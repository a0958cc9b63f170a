"""Why no design exists, in the planner's terms: when, by how much, and which limit to relax."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pypsa_nm100.engines.driver.run import solve_system
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.engines.runtime.options import Options, progress
from pypsa_nm100.errors import InfeasibleError, Nm100Error
from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.components import Backup, Curtailment, Emissions, Plant, Trade
from pypsa_nm100.model.solution import Solution, co2_t
from pypsa_nm100.model.spells import describe_spells, noticeable
from pypsa_nm100.model.system import HOURS_PER_YEAR, System
from pypsa_nm100.model.totals import totals

_MOST_SECONDS = 120.0
_GROUPS = {
    "sites": "the sites' max_mw or max_land_km2",
    "plants": "the plants' max_mw, with a cost for more",
    "storage": "the storage's max_energy_mwh or max_power_mw",
    "lines": "the lines' max_mw",
}


def solve_or_explain(system: System, options: Options) -> Solution:
    if reason := _more_than_a_store_can_return(system):
        raise InfeasibleError(reason)
    began = time.perf_counter()
    try:
        return solve_system(system, options)
    except InfeasibleError as error:
        raise explain(system, options, time.perf_counter() - began) from error


def _more_than_a_store_can_return(system: System) -> str | None:
    """A proof that takes no search. An LP would burn such a surplus, and binaries are slow to rule that out.

    A lone store must take all that is forced on it, and can give back only where there is room.
    """
    if len(system.stores) != 1 or (store := system.stores[0]).retention_per_hour < 1:
        return None
    if not (stiff := [p for p in system.plants if p.min_output.any()]) or any(x.efficiency < 1 for x in system.lines):
        return None
    forced_mw = sum(plant.capacity.lower * plant.min_output for plant in stiff)
    surplus_mw = forced_mw - system.demand_mw - sum(tie.export_mw for tie in system.trades)
    returned_mw = store.charge_efficiency * store.discharge_efficiency * surplus_mw.clip(0).sum()
    if returned_mw <= (1 + 1e-6) * (-surplus_mw).clip(0).sum() + 1e-6 * system.demand_mw.max():
        return None
    amount = _amount(
        system, surplus_mw.clip(0), "No store could give it back, and beyond exports there is", "in surplus"
    )
    return _unusable(stiff, amount)


def _unusable(stiff: list[Plant], amount: list[str]) -> str:
    names = ", ".join(plant.name for plant in stiff[:10]) + ", ..." * (len(stiff) > 10)
    cure = "Lower their min_output, raise their ramp_per_hour, or allow more exports or storage."
    return "\n".join([f"No design can use all that the plants must give ({names}).", *amount, cure])


def explain(system: System, options: Options, spent_seconds: float = 0.0) -> InfeasibleError:
    progress.info("No design exists; finding out why")
    clock = Clock(options.left_for_a_side_job(spent_seconds, _MOST_SECONDS))
    system = system.without_prices()
    unlimited = replace(system, curtailment=Curtailment())
    if system.curtailment.limited and (found := _attempt(_storage_at_its_largest(unlimited), clock)):
        return InfeasibleError(_surplus(system, found))
    limited = system.emits and system.emissions != Emissions()
    if limited and _attempt(_nearly_free(replace(unlimited, emissions=Emissions())), clock):
        return InfeasibleError(_too_dirty(unlimited, clock))
    shed = replace(unlimited, backup=Backup(np.ones(system.steps)))
    found = _attempt(_nearly_free(shed), clock)
    if not found and any(plant.inflexible for plant in system.plants) and (forced := _forced_surplus(shed, clock)):
        return InfeasibleError(forced)
    lines = ["No design meets the demand within the limits given."]
    if found:
        lines += _amount(system, found.dispatch.unserved_mw.sum(axis=0), "Even the largest design allowed is", "short")
        short = sorted(zip(found.dispatch.unserved_mw.max(axis=1), (bus.name for bus in system.buses), strict=True))
        named = [f"'{name}' (up to {mw:,.1f} MW)" for mw, name in reversed(short) if noticeable(system, mw)]
        lines += [f"It is short at {', '.join(named[:10])}{', ...' * (len(named) > 10)}."] * (len(short) > 1)
        if system.backup:
            lines.append(f"The supply target leaves only {system.backup.max_mwh:,.1f} MWh to backup.")
    cures = [cure for cure, relaxed in _relaxations(unlimited) if _attempt(relaxed, clock)]
    if cures:
        lines.append(f"Any one of these would cure it: {'; '.join(cures)}.")
    else:
        lines.append("Relax several limits at once, or add a site, storage or imports for those dates.")
    return InfeasibleError("\n".join(lines))


def _attempt(system: System, clock: Clock, gap: float = Options.gap) -> Solution | None:
    if clock.is_up:
        return None
    try:
        return solve_system(system, Options(time_limit_seconds=max(1e-3, clock.remaining_seconds), gap=gap))
    except Nm100Error:
        return None


def _nearly_free(system: System) -> System:
    """Sizes cost next to nothing, so the answer is the least fault that the limits allow."""
    return system.with_capacities(lambda _, size: replace(size, cost=1e-6 * system.step_hours))


def _too_dirty(system: System, clock: Clock) -> str:
    rules, lines = system.emissions, ["No design meets the demand within the limits on emissions."]
    by_the_tonne = replace(system, emissions=Emissions(price_per_t=1.0))
    if math.isfinite(rules.max_t_per_year) and (found := _attempt(_nearly_free(by_the_tonne), clock)):
        least_t = co2_t(system, found.dispatch) * HOURS_PER_YEAR / system.hours
        lines.append(
            f"The cleanest design allowed emits {least_t:,.0f} t a year, and "
            f"emissions.max_t_per_year is {rules.max_t_per_year:,.0f}."
        )
    by_the_mwh = replace(
        by_the_tonne,
        plants=tuple(replace(plant, co2_t_per_mwh=float(plant.co2_t_per_mwh > 0)) for plant in system.plants),
        trades=tuple(replace(tie, co2_t_per_mwh=float(tie.co2_t_per_mwh > 0)) for tie in system.trades),
    )
    if rules.clean_fraction is not None and (found := _attempt(_nearly_free(by_the_mwh), clock)):
        lines.append(
            f"The cleanest design allowed is {totals(system, found)['clean_fraction'] or 0:.2%} clean, and "
            f"emissions.clean_fraction is {rules.clean_fraction:g}."
        )
    if found := _attempt(_nearly_free(replace(system, backup=Backup(np.ones(system.steps)))), clock):
        lines += _amount(system, found.dispatch.unserved_mw.sum(axis=0), "Within those limits it is", "short")
    cure = "Relax `emissions`, or allow more clean sites, plants or storage"
    return "\n".join([*lines, cure + ", or lower the plants' min_output" * _must_emit(system) + "."])


def _must_emit(system: System) -> bool:
    return any(plant.co2_t_per_mwh > 0 and plant.min_output.any() for plant in system.plants)


def _forced_surplus(system: System, clock: Clock) -> str | None:
    """Each bus with a plant that cannot follow the demand gets an outlet, which is dear to use."""
    stiff, ones = [plant for plant in system.plants if plant.inflexible], np.ones(system.steps)
    room_mw = sum(plant.capacity.lower * plant.availability for plant in stiff) + system.demand_mw
    outlets = [Trade(f"{bus}: surplus", bus, 0 * ones, room_mw, -ones) for bus in dict.fromkeys(p.bus for p in stiff)]
    vented = replace(system, trades=(*outlets, *system.trades), emissions=Emissions(), backup=Backup(1e3 * ones))
    if not (found := _attempt(_nearly_free(vented), clock, gap=1e-3)):
        return None
    surplus_mw = -found.dispatch.trade_mw[: len(outlets)].sum(axis=0)
    amount = _amount(system, surplus_mw, "Even with the most storage allowed there is", "in surplus")
    return _unusable(stiff, amount) if amount else None


def _storage_at_its_largest(system: System) -> System:
    return system.with_capacities(
        lambda key, size: (
            replace(size, minimum=size.maximum)
            if key.group == "storage" and math.isfinite(size.maximum) and not _has_duration(system)
            else size
        )
    )


def _has_duration(system: System) -> bool:
    return any(store.duration_hours for store in system.stores)


def _surplus(system: System, found: Solution) -> str:
    rule = system.curtailment
    available_mw = system.available_mw(found.sizes).sum(axis=0)
    allowed_mw = available_mw if rule.max_fraction is None else rule.max_fraction * available_mw
    allowed_mw = allowed_mw if rule.max_mw is None else np.minimum(allowed_mw, rule.max_mw)
    excess_mw = (available_mw - found.dispatch.output_mw.sum(axis=0) - allowed_mw).clip(0)
    keys = [f"curtailment.{key}" for key in ("max_mw", "max_fraction") if getattr(rule, key) is not None]
    return "\n".join(
        [
            "No design keeps curtailment within its limit.",
            *_amount(system, excess_mw, "The cheapest design that meets the demand is", "in surplus beyond it"),
            f"Raise {' or '.join(keys)}, or allow more exports or storage.",
        ]
    )


def _amount(system: System, power_mw: Array, subject: str, what: str) -> list[str]:
    total_mwh = float(power_mw.sum()) * system.step_hours
    return [f"{subject} {total_mwh:,.1f} MWh {what}:", *describe_spells(system, power_mw)] if total_mwh > 0 else []


def _without_maxima(system: System, group: str) -> System:
    return system.with_capacities(lambda key, size: replace(size, maximum=math.inf) if key.group == group else size)


def _relaxations(system: System) -> Iterator[tuple[str, System]]:
    for group, keys in _GROUPS.items():
        if any(key.group == group and math.isfinite(size.maximum) for key, size in system.capacities.items()):
            yield f"raise {keys}", _without_maxima(system, group)
    if math.isfinite(system.max_land_km2):
        yield "raise land.max_km2", replace(system, max_land_km2=math.inf)
    loosened: dict[str, dict[str, Any]] = {
        "raise the plants' ramp_per_hour": {"ramp_per_hour": None},
        "raise the plants' max_capacity_factor": {"max_capacity_factor": None},
        "lower the plants' min_output": {"min_output": np.zeros(system.steps)},
    }
    for cure, change in loosened.items():
        if any(np.any(getattr(plant, key)) for plant in system.plants for key in change):
            yield cure, replace(system, plants=tuple(replace(plant, **change) for plant in system.plants))
    if system.trades:
        ties = tuple(replace(trade, import_mw=trade.import_mw + system.demand_mw.max()) for trade in system.trades)
        yield "raise trade.import_mw, or allow trade on those dates", replace(system, trades=ties)
    zero, one = np.zeros(system.steps), np.ones(system.steps)
    if any(store.min_soe.any() or store.max_soe.min() < 1 or store.boundary_soe in (0, 1) for store in system.stores):
        stores = tuple(replace(store, min_soe=zero, max_soe=one, boundary_soe=None) for store in system.stores)
        yield "widen min_soe and max_soe, with boundary_soe: cyclic", replace(system, stores=stores)
    if system.backup:
        yield "lower supply.target_fraction", replace(system, backup=Backup(zero))
