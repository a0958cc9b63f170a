"""What is right by the model's rules in a design, but probably not what the planner meant."""

from __future__ import annotations

import math

import numpy as np

from pypsa_nm100.errors import listed
from pypsa_nm100.model.components import Line
from pypsa_nm100.model.loops import loop_lines, looping_mw
from pypsa_nm100.model.solution import Solution
from pypsa_nm100.model.spells import noticeable, stamp
from pypsa_nm100.model.system import System
from pypsa_nm100.model.totals import totals


def dispatch_traps(system: System, solution: Solution) -> list[str]:
    """A warning for each trap that this design falls into."""
    checks = (_backup_counts_as_clean, _unbuilt_lines_block, _stores_feed_each_other, _power_goes_round)
    return [warning for check in checks if (warning := check(system, solution))]


def _backup_counts_as_clean(system: System, solution: Solution) -> str | None:
    rules = system.emissions
    limited = rules.clean_fraction is not None or math.isfinite(rules.max_t_per_year)
    if not (limited and noticeable(system, solution.dispatch.unserved_mw).any()):
        return None
    found = totals(system, solution)
    return (
        f"Backup serves {found['unserved_mwh']:,.1f} MWh, and the limits on emissions count it as clean. Without "
        f"backup, {found['clean_fraction_without_backup'] or 0:.1%} of the demand is met cleanly. If backup emits, "
        "make it a plant with a `co2_t_per_mwh`. If not, limit it with `supply.target_fraction`."
    )


def _unbuilt_lines_block(system: System, solution: Solution) -> str | None:
    alternating = [line for line in system.lines if line.reactance is not None]
    unbuilt = [line for line in alternating if not noticeable(system, np.array(solution.sizes[line.key]))]
    blocking = [line.name for line in unbuilt if _closes_a_loop(line, alternating)]
    if not blocking:
        return None
    return (
        f"AC line {listed(blocking)} is not built, yet it holds its two buses at one angle, and so limits the flow "
        "on the lines beside it. Remove it from `lines` and build again, or leave out its `reactance`."
    )


def _closes_a_loop(line: Line, lines: list[Line]) -> bool:
    """Whether the other lines join this one's two buses as well."""
    others = [{other.from_bus, other.to_bus} for other in lines if other is not line]
    reached = {line.from_bus}
    while further := {bus for ends in others if ends & reached for bus in ends} - reached:
        reached |= further
    return line.to_bus in reached


def _stores_feed_each_other(system: System, solution: Solution) -> str | None:
    """One store may well charge another. It is a trap where losing the energy is the point."""
    if len(system.stores) < 2 or not (system.may_waste or any(tie.price.min() < 0 for tie in system.trades)):
        return None
    ran = solution.dispatch
    charge_mw = ran.charge_mw
    if solution.prices is not None:
        bus_names = [bus.name for bus in system.buses]
        prices = solution.prices[[bus_names.index(store.bus) for store in system.stores]]
        charge_mw = np.where(prices <= 1e-6 * np.abs(prices).max() + 1e-9, charge_mw, 0.0)
    passed_mw = np.minimum(charge_mw.sum(axis=0), ran.discharge_mw.sum(axis=0))
    steps = noticeable(system, passed_mw)
    if not steps.any():
        return None
    takes_part = noticeable(system, (charge_mw + ran.discharge_mw)[:, steps].max(axis=1))
    names = [store.name for store, part in zip(system.stores, takes_part, strict=True) if part]
    return (
        f"One store charges from another while energy is worth nothing, and their losses burn the surplus: "
        f"{listed(names)} pass {passed_mw[steps].sum() * system.step_hours:,.1f} MWh, from "
        f"{stamp(system.time[steps][0])}. Lower the plants' `min_output`, or allow exports or curtailment."
    )


def _power_goes_round(system: System, solution: Solution) -> str | None:
    """The audit refuses a loop of transport links, but earlier releases did not, and AC lines may close one."""
    flow_mw = solution.dispatch.flow_mw
    through_ac = any(line.reactance is not None for line in system.lines)
    round_mw = looping_mw(system, flow_mw, range(len(system.lines)) if through_ac else loop_lines(system))
    round_mw = np.where(noticeable(system, round_mw), round_mw, 0.0)
    if not round_mw.any():
        return None
    names = [line.name for line, mw in zip(system.lines, round_mw, strict=True) if mw.any()]
    losses = np.array([1 - line.efficiency for line in system.lines])
    return (
        f"Power goes round a loop through line {listed(names)}, whose losses burn "
        f"{losses @ round_mw.sum(axis=1) * system.step_hours:,.1f} MWh in those steps. That can relieve an AC line, "
        "but it also gets rid of a surplus. If that is not meant, set the line's `losses` to 0."
    )
