"""Why no design exists, in the planner's terms: when, by how much, and which limit to relax.

It finds out by solving the system again, with one kind of limit after another taken away.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pypsa_nm100.engines.driver.run import solve_system
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.engines.runtime.options import Options, plain_options, progress
from pypsa_nm100.errors import InfeasibleError, Nm100Error, plain_list
from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.components import (
    Backup,
    Capacity,
    Curtailment,
    Emissions,
    Plant,
    SizeKey,
    Store,
    Trade,
)
from pypsa_nm100.model.reserves import held_reserve
from pypsa_nm100.model.solution import Solution, co2_t
from pypsa_nm100.model.spells import describe_spells, noticeable
from pypsa_nm100.model.system import HOURS_PER_YEAR, System
from pypsa_nm100.model.totals import renewable_fraction, totals

_MOST_SECONDS = 120.0
# What one unit of a size costs for each hour of a step, where it is meant to be next to nothing.
_TOKEN_COST = 1e-6
# Where a surplus may be dumped at a price of 1, leaving demand unserved must be far dearer.
_DEAR_BACKUP_PRICE = 1e3
# The search for a forced surplus has binaries, and its answer need only be near.
_SURPLUS_GAP = 1e-3
_ROUNDING_SHARE = 1e-6
_KEYS_OF_MAXIMA = {
    "sites": "the sites' max_mw or max_land_km2",
    "plants": "the plants' max_mw, with a cost for more",
    "storage": "the storage's max_energy_mwh or max_power_mw",
    "lines": "the lines' max_mw",
}


def solve_or_explain(system: System, options: Options) -> Solution:
    """Size a system, or raise an `InfeasibleError` that says why no design exists."""
    reason = more_than_a_store_can_return(system)
    if reason:
        raise InfeasibleError(reason)
    began = time.perf_counter()
    try:
        return solve_system(system, options)
    except InfeasibleError as error:
        raise explain(system, options, time.perf_counter() - began) from error


def explain(system: System, options: Options, spent_seconds: float = 0.0) -> InfeasibleError:
    """Make the error for a system that is known to have no design."""
    progress.info("No design exists; finding out why")
    clock = Clock(options.left_for_a_side_job(spent_seconds, _MOST_SECONDS), options.machine)
    system = system.without_prices()
    if system.adequacy_cuts and _attempt(replace(system, adequacy_cuts=()), clock):
        return InfeasibleError(
            "No design meets the rows that stand for `reliability` in this network. Allow larger "
            "sizes, or change the scenario and build it again."
        )
    curtailing = replace(system, curtailment=Curtailment(), adequacy_cuts=())
    if system.curtailment.limited:
        found = _attempt(_storage_at_its_largest(curtailing), clock)
        if found:
            return InfeasibleError(_too_much_curtailment(system, found))
    if system.reserves and (found := _least_fault(replace(curtailing, reserves=None), clock)):
        return InfeasibleError(_too_little_reserve(curtailing, found, clock))
    curtailing = replace(curtailing, reserves=None)  # it fails even without them
    limits_emissions = system.dispatches_fuel and system.emissions != Emissions()
    if limits_emissions and _least_fault(replace(curtailing, emissions=Emissions()), clock):
        return InfeasibleError(_too_dirty(curtailing, clock))
    shedding = _with_backup(curtailing, price=1.0)
    found = _least_fault(shedding, clock)
    if not found and any(plant.inflexible for plant in system.plants):
        reason = _forced_surplus(shedding, clock)
        if reason:
            return InfeasibleError(reason)
    lines = ["No design meets the demand within the limits given."]
    giving = [bus.name for bus in system.buses if bus.demand_mw.min() < 0]
    if not found and giving:
        lines.append(
            f"The negative demand at {plain_list(giving)} is power that must all be taken."
        )
    if found:
        lines += _shortfall(system, found.dispatch.unserved_mw)
    cures = [cure for cure, relaxed in _relaxations(curtailing) if _attempt(relaxed, clock)]
    if cures:
        lines.append(f"Any one of these would cure it: {'; '.join(cures)}.")
    else:
        lines.append(
            "Relax several limits at once, or add a site, storage or imports for those dates."
        )
    return InfeasibleError("\n".join(lines))


def _attempt(system: System, clock: Clock, gap: float = Options.gap) -> Solution | None:
    if clock.is_up:
        return None
    seconds = max(1e-3, clock.remaining_seconds)  # a limit must be above zero
    try:
        return solve_system(system, plain_options(clock.machine, seconds, gap))
    except Nm100Error:
        return None


def _least_fault(system: System, clock: Clock, gap: float = Options.gap) -> Solution | None:
    """Solve with sizes that cost next to nothing, so that only what has a price is minimised."""
    cost = _TOKEN_COST * system.step_hours
    return _attempt(system.with_capacities(lambda _, size: size.at_cost(cost)), clock, gap)


def _with_backup(system: System, price: float) -> System:
    return replace(system, backup=Backup(np.full(system.steps, price)))


def _amount(system: System, power_mw: Array, subject: str, what: str) -> list[str]:
    """Write "`subject` so many MWh `what`" and list the spells, or nothing if there are none."""
    total_mwh = float(power_mw.sum()) * system.step_hours
    if total_mwh <= 0:
        return []
    return [f"{subject} {total_mwh:,.1f} MWh {what}:", *describe_spells(system, power_mw)]


def _shortfall(system: System, unserved_mw: Array) -> list[str]:
    lines = _amount(system, unserved_mw.sum(axis=0), "Even the largest design allowed is", "short")
    if len(system.buses) > 1:
        names = [bus.name for bus in system.buses]
        worst_first = sorted(zip(unserved_mw.max(axis=1), names, strict=True), reverse=True)
        short = [(mw, name) for mw, name in worst_first if noticeable(system, mw)]
        places = plain_list(f"'{name}' (up to {mw:,.1f} MW)" for mw, name in short)
        lines.append(f"It is short at {places}.")
    if system.backup:
        lines.append(f"The supply target leaves only {system.backup.max_mwh:,.1f} MWh to backup.")
    return lines


def more_than_a_store_can_return(system: System) -> str | None:
    """Prove without a search, if possible, that the plants force too much on a lone store.

    The store must take all that is forced on it, and can give back only where there is room. An
    LP would burn such a surplus, and binaries are slow to rule that out.
    """
    must_run = [plant for plant in system.plants if plant.min_output.any()]
    if len(system.stores) != 1 or not must_run or system.lossy_lines:
        return None
    store = system.stores[0]
    if store.retention_per_hour < 1:
        return None
    forced_mw = sum(plant.capacity.lower * plant.min_output for plant in must_run)
    net_mw = forced_mw - system.demand_mw - sum(tie.export_mw for tie in system.trades)
    surplus_mw, room_mw = net_mw.clip(0), (-net_mw).clip(0)
    returned = store.charge_efficiency * store.discharge_efficiency * surplus_mw.sum()
    if returned <= room_mw.sum() + _ROUNDING_SHARE * (room_mw.sum() + system.demand_mw.max()):
        return None
    subject = "No store could give it back, and beyond exports there is"
    return _unusable(must_run, _amount(system, surplus_mw, subject, "in surplus"))


def _forced_surplus(system: System, clock: Clock) -> str | None:
    """Give each bus with an inflexible plant a tie that takes any surplus, at a price."""
    inflexible = [plant for plant in system.plants if plant.inflexible]
    most_mw = sum(plant.capacity.lower * plant.max_output for plant in inflexible)
    dumps = [
        Trade(
            name=f"{bus}: surplus",
            bus=bus,
            import_mw=np.zeros(system.steps),
            export_mw=most_mw + system.demand_mw,
            price=np.full(system.steps, -1.0),
        )
        for bus in dict.fromkeys(plant.bus for plant in inflexible)
    ]
    dumping = replace(system, trades=(*dumps, *system.trades), emissions=Emissions())
    found = _least_fault(_with_backup(dumping, _DEAR_BACKUP_PRICE), clock, _SURPLUS_GAP)
    if not found:
        return None
    surplus_mw = -found.dispatch.trade_mw[: len(dumps)].sum(axis=0)
    subject = "Even with the most storage allowed there is"
    amount = _amount(system, surplus_mw, subject, "in surplus")
    return _unusable(inflexible, amount) if amount else None


def _unusable(plants: list[Plant], amount: list[str]) -> str:
    names = plain_list(plant.name for plant in plants)
    cure = "Lower their min_output, raise their ramp_per_hour, or allow more exports or storage."
    return "\n".join([f"No design can use all that the plants must give ({names}).", *amount, cure])


def _too_little_reserve(system: System, without_reserve: Solution, clock: Clock) -> str:
    lines = ["The demand can be met, but no design holds the `reserves` as well."]
    if found := _least_fault(_with_backup(system, price=1.0), clock):
        unserved_mw = found.dispatch.unserved_mw.sum(axis=0)
        lines += _amount(system, unserved_mw, "Holding them leaves the demand", "short")
    else:
        held = held_reserve(system, without_reserve)
        short_mw = (held.required_mw - held.plants_mw - held.storage_mw).clip(0)
        lines += _amount(system, short_mw, "A design that meets the demand is", "of reserve short")
    cure = "Lower `reserves`, or allow more plants or storage. Sites and ties hold no reserve."
    return "\n".join([*lines, cure])


def _too_dirty(system: System, clock: Clock) -> str:
    rules, lines = system.emissions, ["No design meets the demand within the limits on emissions."]
    by_the_tonne = replace(system, emissions=Emissions(price_per_t=1.0))
    if math.isfinite(rules.max_t_per_year) and (found := _least_fault(by_the_tonne, clock)):
        least_t = co2_t(system, found.dispatch) * HOURS_PER_YEAR / system.hours
        if least_t > rules.max_t_per_year:
            lines.append(
                f"The cleanest design allowed emits {least_t:,.0f} t a year, and "
                f"emissions.max_t_per_year is {rules.max_t_per_year:,.0f}."
            )
    by_the_mwh = _counting_mwh(by_the_tonne, lambda supplier: supplier.co2_t_per_mwh > 0)
    if rules.clean_fraction is not None and (found := _least_fault(by_the_mwh, clock)):
        clean = totals(system, found)["clean_fraction"] or 0
        if clean < rules.clean_fraction:
            lines.append(
                f"The cleanest design allowed is {clean:.2%} clean, and "
                f"emissions.clean_fraction is {rules.clean_fraction:g}."
            )
    by_the_mwh = _counting_mwh(by_the_tonne, lambda supplier: not supplier.renewable)
    if rules.renewable_fraction is not None and (found := _least_fault(by_the_mwh, clock)):
        renewable = renewable_fraction(system, found.dispatch) or 0
        if renewable < rules.renewable_fraction:
            lines.append(
                f"No design allowed is more than {renewable:.2%} renewable, and "
                f"emissions.renewable_fraction is {rules.renewable_fraction:g}."
            )
    if found := _least_fault(_with_backup(system, price=1.0), clock):
        unserved_mw = found.dispatch.unserved_mw.sum(axis=0)
        lines += _amount(system, unserved_mw, "Within those limits it is", "short")
    cure = "Relax `emissions`, or allow more clean sites, plants or storage"
    if any(plant.co2_t_per_mwh > 0 and plant.min_output.any() for plant in system.plants):
        cure += ", or lower the plants' min_output"
    return "\n".join([*lines, f"{cure}."])


def _counting_mwh(system: System, counts: Callable[[Plant | Trade], bool]) -> System:
    """Let some plants and ties emit a tonne a MWh, and no others, so that CO2 counts their MWh."""
    plants = [replace(plant, co2_t_per_mwh=float(counts(plant))) for plant in system.plants]
    ties = [replace(tie, co2_t_per_mwh=float(counts(tie))) for tie in system.trades]
    return replace(system, plants=tuple(plants), trades=tuple(ties))


def _storage_at_its_largest(system: System) -> System:
    if any(store.duration_hours for store in system.stores):
        return system  # both sizes at their largest might not fit the duration

    def largest(key: SizeKey, size: Capacity) -> Capacity:
        if key.group == "storage" and math.isfinite(size.maximum):
            return replace(size, minimum=size.maximum)
        return size

    return system.with_capacities(largest)


def _too_much_curtailment(system: System, found: Solution) -> str:
    rule, keys = system.curtailment, []
    allowed_mw = available_mw = system.available_mw(found.sizes).sum(axis=0)
    if rule.max_mw is not None:
        allowed_mw = np.minimum(allowed_mw, rule.max_mw)
        keys.append("curtailment.max_mw")
    if rule.max_fraction is not None:
        allowed_mw = np.minimum(allowed_mw, rule.max_fraction * available_mw)
        keys.append("curtailment.max_fraction")
    excess_mw = (available_mw - found.dispatch.output_mw.sum(axis=0) - allowed_mw).clip(0)
    subject = "The cheapest design that meets the demand is"
    lines = [
        "No design keeps curtailment within its limit.",
        *_amount(system, excess_mw, subject, "in surplus beyond it"),
        f"Raise {' or '.join(keys)}, or allow more exports or storage.",
    ]
    return "\n".join(lines)


def _relaxations(system: System) -> Iterator[tuple[str, System]]:
    """Yield each cure that might apply, in words and as the system with that cure."""
    plants, stores = system.plants, system.stores
    zero, one = np.zeros(system.steps), np.ones(system.steps)
    limited = {key.group for key, size in system.capacities.items() if math.isfinite(size.maximum)}
    for group, keys in _KEYS_OF_MAXIMA.items():
        if group in limited:
            yield f"raise {keys}", _without_maxima(system, group)
    if math.isfinite(system.max_land_km2):
        yield "raise land.max_km2", replace(system, max_land_km2=math.inf)
    if any(plant.ramp_per_hour for plant in plants):
        yield "raise the plants' ramp_per_hour", _with_plants(system, ramp_per_hour=None)
    if any(plant.max_capacity_factor for plant in plants):
        relaxed = _with_plants(system, max_capacity_factor=None)
        yield "raise the plants' max_capacity_factor", relaxed
    if any(plant.min_output.any() for plant in plants):
        yield "lower the plants' min_output", _with_plants(system, min_output=zero)
    if system.trades:
        peak_mw = system.demand_mw.max()
        ties = tuple(replace(tie, import_mw=tie.import_mw + peak_mw) for tie in system.trades)
        yield "raise trade.import_mw, or allow trade on those dates", replace(system, trades=ties)
    if any(map(_has_narrow_states, stores)):
        wide = [replace(store, min_soe=zero, max_soe=one, boundary_soe=None) for store in stores]
        relaxed = replace(system, stores=tuple(wide))
        yield "widen min_soe and max_soe, with boundary_soe: cyclic", relaxed
    if system.backup:
        yield "lower supply.target_fraction", _with_backup(system, price=0.0)


def _has_narrow_states(store: Store) -> bool:
    return bool(store.min_soe.any() or store.max_soe.min() < 1 or store.boundary_soe in (0, 1))


def _without_maxima(system: System, group: str) -> System:
    def unlimited(key: SizeKey, size: Capacity) -> Capacity:
        return replace(size, maximum=math.inf, most_added=math.inf) if key.group == group else size

    return system.with_capacities(unlimited)


def _with_plants(system: System, **changes: Any) -> System:
    return replace(system, plants=tuple(replace(plant, **changes) for plant in system.plants))
