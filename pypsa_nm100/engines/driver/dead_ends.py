"""Why no pathway exists: the first year that fails, and what it runs into."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pypsa_nm100.engines.driver.diagnose import (
    explain,
    more_than_a_store_can_return,
    solve_or_explain,
)
from pypsa_nm100.engines.driver.in_turn import DeadEnd
from pypsa_nm100.engines.driver.pathway import solve_pathway
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.engines.runtime.options import Options, plain_options, progress
from pypsa_nm100.errors import InfeasibleError, Nm100Error, plain_list, quoted_list
from pypsa_nm100.model.pathways.pathway import Pathway
from pypsa_nm100.model.pathways.solution import PathwaySolution, total_co2_t
from pypsa_nm100.model.solution import co2_t
from pypsa_nm100.model.system import System

_MOST_SECONDS = 300.0
# What a unit of a size costs over a horizon, beside 1 for a tonne.
_TOKEN_COST = 1e-7


def solve_pathway_or_explain(pathway: Pathway, options: Options) -> PathwaySolution:
    """Size a pathway, or raise an `InfeasibleError` that says where and why none exists."""
    clock = options.start_clock()
    try:
        return _solved(pathway, options)
    except InfeasibleError as error:
        progress.info("No pathway exists; finding out why")
        side_clock = clock.another(
            options.left_for_a_side_job(clock.elapsed_seconds, _MOST_SECONDS)
        )
        try:
            if isinstance(error, DeadEnd):
                lines = _after_myopic_years(pathway, error, side_clock)
            else:
                lines = _with_foresight(pathway, side_clock)
        except Nm100Error:
            lines = ["No pathway exists. To find out why, solve each year alone, with --year."]
        raise InfeasibleError("\n".join(lines)) from error


def _options(clock: Clock) -> Options:
    return plain_options(clock.machine, clock.limit_seconds).within(clock)


def _solved(pathway: Pathway, options: Options) -> PathwaySolution:
    """Solve, unless a year has a surplus that binaries would be slow to prove unusable."""
    for number in range(len(pathway.periods)):
        if reason := more_than_a_store_can_return(pathway.within_reach(number)):
            raise InfeasibleError(reason)
    return solve_pathway(pathway, options)


def _attempt(pathway: Pathway, clock: Clock) -> PathwaySolution | None:
    try:
        return _solved(replace(pathway, is_myopic=False), _options(clock))
    except InfeasibleError:
        return None


def _with_foresight(pathway: Pathway, clock: Clock) -> list[str]:
    """Find the first year that fails with no budget, and see whether that is spent before it."""
    unlimited = replace(pathway, max_total_t=math.inf)
    has_budget = math.isfinite(pathway.max_total_t)
    if has_budget and (cleanest := _attempt(_by_the_tonne(unlimited), clock)):
        return _over_budget(pathway, cleanest)
    number, lines = _first_that_fails(unlimited, clock)
    if has_budget and number:
        before = unlimited.with_systems(pathway.systems[:number])
        cleanest = _attempt(_by_the_tonne(before), clock)
        if cleanest and total_co2_t(before, cleanest.years) > pathway.max_total_t:
            lines = _over_budget(replace(before, max_total_t=pathway.max_total_t), cleanest)
            return [*lines, f"{pathway.years[number]} fails too, even with no budget."]
    return [f"No pathway exists. The first year that fails is {pathway.years[number]}.", *lines]


def _first_that_fails(pathway: Pathway, clock: Clock) -> tuple[int, list[str]]:
    """Try each year alone, and ever more of them together. Give the period's number, and why."""
    for number in range(len(pathway.periods)):
        alone = pathway.within_reach(number)
        try:
            solve_or_explain(alone, _options(clock))
        except InfeasibleError as reason:
            return number, [str(reason), *_limits_of_the_year(pathway, number, alone)]
        so_far = pathway.with_systems(pathway.systems[: number + 1])
        if number == len(pathway.periods) - 1 or (number and not _attempt(so_far, clock)):
            break
    return number, [
        "It has a design of its own, but none that follows from the years before: what they must "
        "build still stands, and what they must retire stays retired.",
        *_limits_of_the_year(pathway, number, alone),
        f"Raise the greatest sizes or `land.max_km2` in {pathway.years[number]}, relax its limits "
        "on emissions or curtailment, or give what is built earlier a shorter `lifetime_years`.",
    ]


def _by_the_tonne(pathway: Pathway) -> Pathway:
    """Make the objective the tonnes of all years."""
    systems = []
    for system in pathway.systems:
        system = system.without_prices().with_capacities(lambda _, size: size.at_cost(_TOKEN_COST))
        systems.append(replace(system, emissions=replace(system.emissions, price_per_t=1.0)))
    return replace(pathway.with_systems(systems), discount_rate=0.0)


def _over_budget(pathway: Pathway, cleanest: PathwaySolution) -> list[str]:
    pairs = zip(pathway.periods, cleanest.years, strict=True)
    per_year_t = [
        each.horizons_per_year * co2_t(each.system, year.dispatch) for each, year in pairs
    ]
    so_far_t = np.cumsum(np.repeat(per_year_t, [each.length_years for each in pathway.periods]))
    year = pathway.years[0] + int(np.argmax(so_far_t > pathway.max_total_t))
    standing_for_it = max(each for each in pathway.years if each <= year)
    return [
        f"No pathway keeps within `pathway.max_total_t`, {pathway.max_total_t:,.0f} t. The first "
        f"year that fails is {standing_for_it}.",
        f"Through {pathway.last_year}, the cleanest one allowed emits "
        f"{total_co2_t(pathway, cleanest.years):,.0f} t, and has spent the budget in {year}.",
        "Raise the budget, or allow more clean sites, plants or storage, and sooner.",
    ]


def _after_myopic_years(pathway: Pathway, end: DeadEnd, clock: Clock) -> list[str]:
    if not _attempt(pathway, clock):
        return _with_foresight(pathway, clock)
    year, system = pathway.years[end.number], end.system
    lines = [
        f"No myopic pathway exists. The first year that fails is {year}, after what the years "
        "before it chose."
    ]
    impossible = {key: size for key, size in system.capacities.items() if not size.is_possible}
    for key, size in impossible.items():
        lines.append(
            f"{key} must be at least {size.lower:,.6g} by then, and at most {size.maximum:,.6g}."
        )
    if system.emissions.max_t_per_year < pathway.systems[end.number].emissions.max_t_per_year:
        left_t = system.emissions.max_t_per_year
        lines.append(
            f"Of `pathway.max_total_t`, they have left it {left_t:,.0f} t a year, which stands for "
            "its emissions.max_t_per_year."
        )
    if not impossible:
        lines.append(str(explain(system, _options(clock))))
    return [
        *lines,
        *_limits_of_the_year(pathway, end.number, system),
        "With `foresight: perfect`, a pathway exists.",
    ]


def _limits_of_the_year(pathway: Pathway, number: int, within_reach: System) -> list[str]:
    """Name the limits on sizes that come from the pathway's own keys."""
    reach, held, gone = within_reach.capacities, [], []
    for key in pathway.keys:
        size = pathway.size(key, number)
        is_candidate = any(system.capacities[key].cost for system in pathway.systems)
        if is_candidate and reach[key].maximum < size.maximum:
            held.append(f"{key} to {reach[key].maximum:,.6g}")
        if size.retired or size.existing < pathway.size(key, 0).existing:
            gone.append(key.name)
    lines = []
    if held:
        lines.append(f"`max_added_mw` and `first_year` hold {plain_list(held)}.")
    if gone:
        lines.append(f"By then, {quoted_list(dict.fromkeys(gone))} has retired, wholly or in part.")
    return lines
