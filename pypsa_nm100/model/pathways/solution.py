"""What is built and kept on a pathway, and what that makes of each year."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from pypsa_nm100.model.components import Capacity, SizeKey, Sizes
from pypsa_nm100.model.pathways.pathway import Pathway
from pypsa_nm100.model.solution import (
    OPTIMAL_GAP,
    ModelSize,
    Solution,
    co2_t,
    relative_gap,
    total_cost,
)
from pypsa_nm100.model.system import System


class Choices(NamedTuple):
    """For each period so far: what is `added` to each size, and what is `kept` of what exists."""

    added: list[Sizes]
    kept: list[Sizes]


@dataclass(frozen=True, eq=False)
class PathwaySolution:
    """The choices, and each period's dispatch. `objective` and its bound are present values.

    Each of `years` is a solution of that period's `as_built` system, and its objective is all that
    is paid over that horizon. Only under myopic foresight does it have a bound of its own.
    `budget_price_per_t` is the fall in the objective if the budget allows one more tonne.
    """

    choices: Choices
    years: list[Solution]
    objective: float
    lower_bound: float
    engine: str
    is_myopic: bool = False
    solve_seconds: float = 0.0
    model_size: ModelSize = field(default_factory=ModelSize)
    budget_price_per_t: float | None = None
    cost_without_standard: float | None = None
    notes: tuple[str, ...] = ()

    @property
    def gap(self) -> float:
        """The share of the cost by which it may be above the optimum with perfect foresight."""
        return relative_gap(self.objective, self.lower_bound)

    @property
    def status(self) -> str:
        """The status of the whole. Years that were sized in turn are optimal only one by one."""
        if any(year.judgement for year in self.years):
            return "estimated"
        return "optimal" if self.gap <= OPTIMAL_GAP and not self.is_myopic else "feasible"


def added_before(pathway: Pathway, choices: Choices, key: SizeKey, number: int) -> float:
    """Add up what earlier periods have added to a size, and still stands."""
    vintages = pathway.vintages(key, number)
    return sum(choices.added[vintage][key] for vintage in vintages if vintage < number)


def sizes_of(pathway: Pathway, choices: Choices, number: int) -> Sizes:
    """Work out all that stands in a period."""
    kept, added = choices.kept[number], choices.added[number]
    return {
        key: kept[key] + added_before(pathway, choices, key, number) + added[key]
        for key in pathway.keys
    }


def as_built(pathway: Pathway, choices: Choices, number: int) -> System:
    """Give a period's system, in which all that stands from before counts as existing.

    What has gone since the period before, by choice or by age, is its sizes' `retired`.
    """
    before = sizes_of(pathway, choices, number - 1) if number else None

    def settled(key: SizeKey, size: Capacity) -> Capacity:
        existing = choices.kept[number][key] + added_before(pathway, choices, key, number)
        could_stand = pathway.planned(key, number) + (before[key] if before else size.retired)
        maximum = max(existing, min(size.maximum, existing + size.most_added))
        retired = max(0.0, could_stand - existing)
        return Capacity(size.cost, existing, min(size.minimum, maximum), maximum, retired=retired)

    return pathway.periods[number].system.with_capacities(settled)


def standing_costs(pathway: Pathway, choices: Choices, number: int) -> dict[str, float]:
    """Work out what earlier vintages, and keeping what exists, cost over a period's horizon."""
    costs, horizons_per_year = {}, pathway.periods[number].horizons_per_year
    for key in pathway.keys:
        per_year = [
            pathway.cost_per_year(key, vintage) * choices.added[vintage][key]
            for vintage in pathway.vintages(key, number)
            if vintage < number
        ]
        if per_year:
            costs[str(key)] = sum(per_year) / horizons_per_year
        size = pathway.size(key, number)
        if size.retirable:
            costs[f"{key.group}.{key.name}.keeping"] = size.keep_cost * choices.kept[number][key]
    return costs


def priced(
    pathway: Pathway, choices: Choices, years: Sequence[Solution], lower_bound: float, engine: str
) -> PathwaySolution:
    """Join the periods' dispatches into a solution, with every cost worked out from the choices."""
    found = []
    for number, year in enumerate(years):
        sizes, standing = (
            sizes_of(pathway, choices, number),
            standing_costs(pathway, choices, number),
        )
        cost = total_cost(as_built(pathway, choices, number), sizes, year.dispatch)
        cost += sum(standing.values())
        found.append(
            replace(
                year, sizes=sizes, objective=cost, lower_bound=-math.inf, standing_costs=standing
            )
        )
    objective = sum(pathway.weight(number) * year.objective for number, year in enumerate(found))
    return PathwaySolution(choices, found, objective, lower_bound, engine)


def total_co2_t(pathway: Pathway, years: Sequence[Solution]) -> float:
    """Add up the net tonnes of all the years that the first so many periods stand for."""
    pairs = zip(pathway.periods, years, strict=False)
    return sum(period.horizons * co2_t(period.system, year.dispatch) for period, year in pairs)


def with_prices_per_year(
    pathway: Pathway, number: int, year: Solution, budget_price_per_t: float
) -> Solution:
    """Turn prices that are present values into those of their own year, the budget's among them."""
    assert year.prices is not None
    weight, shadow = pathway.weight(number), year.shadow_prices
    per_t = shadow.co2_per_t + budget_price_per_t * pathway.periods[number].horizons
    of_reserve = shadow.reserve_per_mw_hour
    shadow = replace(
        shadow,
        co2_per_t=per_t / weight,
        emitting_per_mwh=shadow.emitting_per_mwh / weight,
        non_renewable_per_mwh=shadow.non_renewable_per_mwh / weight,
        reserve_per_mw_hour=None if of_reserve is None else of_reserve / weight,
    )
    return replace(year, prices=year.prices / weight, shadow_prices=shadow)
