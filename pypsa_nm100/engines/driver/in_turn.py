"""A pathway's periods one after another, each by the engines for a single year."""

from __future__ import annotations

import math
from dataclasses import astuple, replace

from pypsa_nm100.engines.driver.run import solve_system
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.engines.runtime.options import Options, progress
from pypsa_nm100.engines.runtime.relaxed import Relaxed
from pypsa_nm100.errors import InfeasibleError
from pypsa_nm100.model.audit import TOLERANCE
from pypsa_nm100.model.components import Capacity, SizeKey
from pypsa_nm100.model.pathways.pathway import Pathway
from pypsa_nm100.model.pathways.solution import (
    Choices,
    PathwaySolution,
    added_before,
    as_built,
    priced,
    total_co2_t,
)
from pypsa_nm100.model.solution import ModelSize, Solution
from pypsa_nm100.model.system import System

# A period may emit this share more than the LP did, so that rounding does not rule its design out.
_CO2_MARGIN = 1e-9


class DeadEnd(InfeasibleError):
    """The period with this `number` has no design. `system` is what the earlier ones left it."""

    def __init__(self, number: int, system: System) -> None:
        super().__init__("No design meets the demand.")
        self.number, self.system = number, system


def myopic(pathway: Pathway, options: Options, clock: Clock) -> PathwaySolution:
    """Size each period for its own least cost, given what the earlier ones have done."""
    choices, years = Choices([], []), list[Solution]()
    for number, period in enumerate(pathway.periods):
        progress.info("Sizing %d", period.year)
        system = _given_the_past(pathway, choices, number)
        if math.isfinite(pathway.max_total_t):
            left_t = pathway.max_total_t - total_co2_t(pathway, years)
            system = _capped(system, left_t / period.length_years)
        year = _solved(number, system, options, clock)
        added, kept = {}, {}
        for key, size in system.capacities.items():
            stated, makeup = pathway.size(key, number), size.makeup(year.sizes[key])
            added[key] = min(max(0.0, makeup.added), stated.most_added)
            kept[key] = stated.firm + makeup.kept
        choices.added.append(added)
        choices.kept.append(kept)
        years.append(year)
    solution = priced(pathway, choices, years, -math.inf, years[-1].engine)
    # Each bound rises by what its year pays for the past, which it could not change.
    bounded = [
        replace(whole, lower_bound=whole.objective - (own.objective - own.lower_bound))
        for whole, own in zip(solution.years, years, strict=True)
    ]
    return replace(
        solution,
        years=bounded,
        is_myopic=True,
        model_size=max((year.model_size for year in years), key=astuple, default=ModelSize()),
        notes=tuple(dict.fromkeys(note for year in years for note in year.notes)),
    )


def completed(pathway: Pathway, lp: Relaxed, options: Options, clock: Clock) -> PathwaySolution:
    """Keep an LP's choices, and give each period a dispatch that burns no energy.

    A period that needs more for that may add it, and is charged for all of its life.
    """
    choices, years = Choices([dict(added) for added in lp.choices.added], lp.choices.kept), []
    for number, period in enumerate(pathway.periods):
        progress.info("Dispatching %d", period.year)
        system = _with_more_allowed(pathway, choices, number)
        if math.isfinite(pathway.max_total_t):
            most_t = lp.co2_t[number] + _CO2_MARGIN * abs(lp.co2_t[number])
            system = _capped(system, most_t * period.horizons_per_year)
        year = _solved(number, system, options, clock)
        for key, size in system.capacities.items():
            choices.added[number][key] += max(0.0, year.sizes[key] - size.existing)
        years.append(replace(year, prices=None))  # with the sizes held, they are not the pathway's
    solution = priced(pathway, choices, years, lp.lower_bound, lp.engine)
    return replace(solution, model_size=lp.model_size)


def _given_the_past(pathway: Pathway, choices: Choices, number: int) -> System:
    def left(key: SizeKey, size: Capacity) -> Capacity:
        before = choices.kept[number - 1][key] if number else 0.0
        retirable = min(size.retirable, before + pathway.planned(key, number))
        existing = size.firm + retirable + added_before(pathway, choices, key, number)
        return _within_rounding(
            replace(size, existing=existing, retirable=retirable).for_one_year()
        )

    return pathway.periods[number].system.with_capacities(left)


def _with_more_allowed(pathway: Pathway, choices: Choices, number: int) -> System:
    def at_least_as_chosen(key: SizeKey, size: Capacity) -> Capacity:
        added, stated = choices.added[number][key], pathway.size(key, number)
        existing = size.existing + added
        most = min(stated.maximum, existing + max(0.0, stated.most_added - added))
        cost = pathway.present_cost(key, number) / pathway.weight(number)
        return _within_rounding(Capacity(cost, existing, stated.minimum, most))

    return as_built(pathway, choices, number).with_capacities(at_least_as_chosen)


def _within_rounding(size: Capacity) -> Capacity:
    """Lift the greatest size to the least, if only a solver's tolerance has put it below."""
    if 0 < size.lower - size.maximum <= 0.1 * TOLERANCE * max(1.0, size.lower):
        return replace(
            size, minimum=min(size.minimum, size.maximum), maximum=max(size.firm, size.maximum)
        )
    return size


def _capped(system: System, t_per_year: float) -> System:
    if not any(plant.co2_t_per_mwh < 0 for plant in system.plants):
        t_per_year = max(0.0, t_per_year)  # it is below only by rounding
    cap_t = min(system.emissions.max_t_per_year, t_per_year)
    return replace(system, emissions=replace(system.emissions, max_t_per_year=cap_t))


def _solved(number: int, system: System, options: Options, clock: Clock) -> Solution:
    if not all(size.is_possible for size in system.capacities.values()):
        raise DeadEnd(number, system)
    try:
        return solve_system(system, options.within(clock))
    except InfeasibleError as error:
        raise DeadEnd(number, system) from error
