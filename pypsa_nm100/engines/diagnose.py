"""Why no design exists, in the planner's terms: when, by how much, and which limit to relax."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pypsa_nm100.engines.choose import solve_system
from pypsa_nm100.engines.options import Clock, Options, progress
from pypsa_nm100.errors import InfeasibleError, Nm100Error
from pypsa_nm100.model.solution import Solution
from pypsa_nm100.model.spells import describe_spells
from pypsa_nm100.model.system import Array, Backup, Curtailment, System

_MOST_SECONDS = 120.0
_GROUPS = {
    "sites": "the sites' max_mw or max_land_km2",
    "storage": "the storage's max_energy_mwh or max_power_mw",
    "lines": "the lines' max_mw",
}


def solve_or_explain(system: System, options: Options) -> Solution:
    try:
        return solve_system(system, options)
    except InfeasibleError as error:
        raise explain(system, options) from error


def explain(system: System, options: Options) -> InfeasibleError:
    progress.info("No design exists; finding out why")
    clock = Clock(min(options.time_limit_seconds, _MOST_SECONDS))
    system = system.without_prices()
    unlimited = replace(system, curtailment=Curtailment())
    if system.curtailment.limited and (found := _attempt(_storage_at_its_largest(unlimited), clock)):
        return InfeasibleError(_surplus(system, found))
    shed = replace(unlimited, backup=Backup(np.ones(system.steps)))
    # Sizes cost next to nothing, so the answer is the least shortfall that the limits allow.
    found = _attempt(shed.with_capacities(lambda _, size: replace(size, cost=1e-6 * system.step_hours)), clock)
    lines = ["No design meets the demand within the limits given."]
    if found:
        lines += _amount(system, found.dispatch.unserved_mw.sum(axis=0), "Even the largest design allowed is", "short")
        if system.backup:
            lines.append(f"The supply target leaves only {system.backup.max_mwh:,.1f} MWh to backup.")
    cures = [cure for cure, relaxed in _relaxations(unlimited) if _attempt(relaxed, clock)]
    if cures:
        lines.append(f"Any one of these would cure it: {'; '.join(cures)}.")
    else:
        lines.append("Relax several limits at once, or add a site, storage or imports for those dates.")
    return InfeasibleError("\n".join(lines))


def _attempt(system: System, clock: Clock) -> Solution | None:
    try:
        return solve_system(system, Options(time_limit_seconds=max(1e-3, clock.remaining_seconds)))
    except Nm100Error:
        return None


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
    if system.trades:
        ties = tuple(replace(trade, import_mw=trade.import_mw + system.demand_mw.max()) for trade in system.trades)
        yield "raise trade.import_mw, or allow trade on those dates", replace(system, trades=ties)
    zero, one = np.zeros(system.steps), np.ones(system.steps)
    if any(store.min_soe.any() or store.max_soe.min() < 1 or store.boundary_soe in (0, 1) for store in system.stores):
        stores = tuple(replace(store, min_soe=zero, max_soe=one, boundary_soe=None) for store in system.stores)
        yield "widen min_soe and max_soe, with boundary_soe: cyclic", replace(system, stores=stores)
    if system.backup:
        yield "lower supply.target_fraction", replace(system, backup=Backup(zero))
