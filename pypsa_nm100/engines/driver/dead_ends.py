"""Why no pathway exists: the first year that fails, and what it runs into."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pypsa_nm100.engines.driver.diagnose import explain
from pypsa_nm100.engines.driver.in_turn import DeadEnd
from pypsa_nm100.engines.driver.pathway import solve_pathway
from pypsa_nm100.engines.driver.run import solve_system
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
        return solve_pathway(pathway, options)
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


def _attempt(pathway: Pathway, clock: Clock) -> PathwaySolution | None:
    try:
        return solve_pathway(replace(pathway, is_myopic=False), _options(clock))
    except InfeasibleError:
        return None


def _fails_alone(system: System, clock: Clock) -> bool:
    try:
        solve_system(system, _options(clock))
    except InfeasibleError:
        return True
    return False


def _with_foresight(pathway: Pathway, clock: Clock) -> list[str]:
    """Try ever more of the years together. The budget comes last, as it is for them all."""
    unlimited = replace(pathway, max_total_t=math.inf)
    if math.isfinite(pathway.max_total_t) and (
        cleanest := _attempt(_by_the_tonne(unlimited), clock)
    ):
        return _over_budget(pathway, cleanest)
    for number, year in enumerate(pathway.years):
        alone = pathway.within_reach(number)
        if _fails_alone(alone, clock):
            reason = explain(alone, _options(clock))
            head = f"No pathway exists. The first year that fails is {year}."
            return [head, str(reason), *_limits_of_the_year(pathway, number)]
        so_far = unlimited.with_systems(pathway.systems[: number + 1])
        if number == len(pathway.periods) - 1 or (number and not _attempt(so_far, clock)):
            break
    return [
        f"No pathway exists. The first year that fails is {year}.",
        "It has a design of its own, but none that follows from the years before: what they must "
        "build still stands, and what they must retire stays retired.",
        *_limits_of_the_year(pathway, number),
        f"Raise the greatest sizes or `land.max_km2` in {year}, relax its limits on emissions or "
        "curtailment, or give what is built earlier a shorter `lifetime_years`.",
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
        f"The cleanest one allowed emits {total_co2_t(pathway, cleanest.years):,.0f} t, and has "
        f"spent the budget in {year}.",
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
        lines.append(f"Of `pathway.max_total_t`, they have left it {left_t:,.0f} t a year.")
    if not impossible:
        lines.append(str(explain(system, _options(clock))))
    return [
        *lines,
        *_limits_of_the_year(pathway, end.number),
        "With `foresight: perfect`, a pathway exists.",
    ]


def _limits_of_the_year(pathway: Pathway, number: int) -> list[str]:
    """Name the limits on sizes that come from the pathway's own keys."""
    reach, held, gone = pathway.within_reach(number).capacities, [], []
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
