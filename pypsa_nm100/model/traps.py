"""What is right by the model's rules in a design, but probably not what the planner meant.

Each check returns its warning, or None.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from pypsa_nm100.errors import quoted_list
from pypsa_nm100.model.components import Line
from pypsa_nm100.model.loops import loop_lines, looping_mw
from pypsa_nm100.model.solution import NEGLIGIBLE_COST, Solution
from pypsa_nm100.model.spells import noticeable, stamp
from pypsa_nm100.model.system import System
from pypsa_nm100.model.totals import totals

# Energy is worth nothing below this share of the highest price.
_WORTHLESS_SHARE = 1e-6
# A risk whose error is above this share of its limit says too little about meeting it.
_ROUGH_SHARE = 0.05
# A reader may round a size down to this share of itself.
_ROUNDED_DOWN = 0.999


def dispatch_traps(system: System, solution: Solution, is_of_pathway: bool = False) -> list[str]:
    """Return a warning for each trap that this design falls into."""
    checks = (
        _backup_counts_as_clean,
        partial(_unbuilt_lines_block, is_of_pathway=is_of_pathway),
        _stores_feed_each_other,
        _power_goes_round,
        _standard_is_in_doubt,
        _standard_counts_on_a_split,
    )
    found = [check(system, solution) for check in checks]
    return [warning for warning in found if warning]


def _standard_is_in_doubt(system: System, solution: Solution) -> str | None:
    judgement = solution.judgement
    if judgement is None:
        return None
    for name, limit in judgement.standard.items():
        mean, error = (
            judgement.reliability[name]["mean"],
            judgement.reliability[name]["standard_error"],
        )
        if judgement.reliability[name].get("upper_bound", 0.0) > limit:
            return (
                f"No load was lost in {judgement.samples:,} samples, but those are too few to show "
                f"that {name} is within {limit:g}. Raise `reliability.samples`."
            )
        if mean > limit or error > _ROUGH_SHARE * limit:
            verdict = "is still above" if mean > limit else "is only roughly known beside"
            return (
                f"On {judgement.samples:,} samples, {name} is {mean:.3g} ± {error:.2g}, which "
                f"{verdict} the limit of {limit:g}. Raise `reliability.samples`."
            )
    return None


def _standard_counts_on_a_split(system: System, solution: Solution) -> str | None:
    """Warn of a size so near to a whole number of units that rounding it would take one away."""
    if solution.judgement is None:
        return None
    for key, outages in system.split_into_units.items():
        size_mw = solution.sizes[key]
        units = outages.units(size_mw)
        if (
            size_mw > system.capacities[key].lower
            and outages.units(_ROUNDED_DOWN * size_mw) < units
        ):
            return (
                f"The risk counts on '{key.name}' being {units} units of {size_mw / units:,.4g} "
                "MW. Rounded down, it would be one unit fewer, and may then miss the standard."
            )
    return None


def _backup_counts_as_clean(system: System, solution: Solution) -> str | None:
    rules = system.emissions
    is_limited = rules.has_share or math.isfinite(rules.max_t_per_year)
    if not (is_limited and noticeable(system, solution.dispatch.unserved_mw).any()):
        return None
    found = totals(system, solution)
    clean = found["clean_fraction_without_backup"] or 0
    counted_as = "clean" if rules.renewable_fraction is None else "clean and renewable"
    return (
        f"Backup serves {found['unserved_mwh']:,.1f} MWh, and the limits on emissions count it as "
        f"{counted_as}. Without backup, {clean:.1%} of the demand is met cleanly. If backup emits, "
        "make it a plant with a `co2_t_per_mwh`. If not, limit it with `supply.target_fraction`."
    )


def _unbuilt_lines_block(system: System, solution: Solution, is_of_pathway: bool) -> str | None:
    ac_lines = [line for line in system.lines if line.reactance is not None]
    blocking = []
    for line in ac_lines:
        is_built = noticeable(system, np.array(solution.sizes[line.key]))
        if not is_built and _closes_a_loop(line, ac_lines):
            blocking.append(line.name)
    if not blocking:
        return None
    cure = "Remove it from `lines` and build again, or leave out its `reactance`."
    if is_of_pathway:
        cure = (
            "If it never stands, remove it from `lines`. If not, set its `max_added_mw` to 0 under "
            "`pathway.by_year`, for the years that add none. Then build again."
        )
    return (
        f"AC line {quoted_list(blocking)} is not built, yet it holds its two buses at one angle, "
        f"and so limits the flow on the lines beside it. {cure}"
    )


def _closes_a_loop(line: Line, lines: list[Line]) -> bool:
    """Tell whether the other lines join this one's two buses as well."""
    others = [{other.from_bus, other.to_bus} for other in lines if other is not line]
    reached = {line.from_bus}
    while True:
        further = {bus for ends in others if ends & reached for bus in ends} - reached
        if not further:
            return line.to_bus in reached
        reached |= further


def _stores_feed_each_other(system: System, solution: Solution) -> str | None:
    """Warn only where losing the energy is the point, since one store may well charge another."""
    pays_to_lose = system.may_waste or any(tie.price.min() < 0 for tie in system.trades)
    if len(system.stores) < 2 or not pays_to_lose:
        return None
    charge_mw, discharge_mw = solution.dispatch.charge_mw, solution.dispatch.discharge_mw
    if solution.prices is not None:
        bus_names = [bus.name for bus in system.buses]
        prices = solution.prices[[bus_names.index(store.bus) for store in system.stores]]
        is_worthless = prices <= _WORTHLESS_SHARE * np.abs(prices).max() + NEGLIGIBLE_COST
        charge_mw = np.where(is_worthless, charge_mw, 0.0)
    passed_mw = np.minimum(charge_mw.sum(axis=0), discharge_mw.sum(axis=0))
    steps = noticeable(system, passed_mw)
    if not steps.any():
        return None
    takes_part = noticeable(system, (charge_mw + discharge_mw)[:, steps].max(axis=1))
    names = [system.stores[i].name for i in np.flatnonzero(takes_part)]
    passed_mwh = passed_mw[steps].sum() * system.step_hours
    return (
        "One store charges from another while energy is worth nothing, and their losses burn the "
        f"surplus: {quoted_list(names)} pass {passed_mwh:,.1f} MWh, from "
        f"{stamp(system.time[steps][0])}. Lower the plants' `min_output`, or allow exports or "
        "curtailment."
    )


def _power_goes_round(system: System, solution: Solution) -> str | None:
    """Warn of a loop that an AC line closes, or of any loop in an earlier release's result."""
    numbers = range(len(system.lines)) if system.has_ac_lines else loop_lines(system)
    round_mw = looping_mw(system, solution.dispatch.flow_mw, numbers)
    round_mw = np.where(noticeable(system, round_mw), round_mw, 0.0)
    if not round_mw.any():
        return None
    names = [line.name for line, mw in zip(system.lines, round_mw, strict=True) if mw.any()]
    lost_shares = np.array([1 - line.efficiency for line in system.lines])
    burnt_mwh = lost_shares @ round_mw.sum(axis=1) * system.step_hours
    return (
        f"Power goes round a loop through line {quoted_list(names)}, whose losses burn "
        f"{burnt_mwh:,.1f} MWh in those steps. That can relieve an AC line, but it also gets rid "
        "of a surplus. If that is not meant, set the line's `losses` to 0."
    )
