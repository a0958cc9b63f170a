"""A pathway with perfect foresight as one MILP.

As a check on the other engines, it works out for itself what stands when, and what that costs. It
also counts what is retired in each period, where they count what is kept.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np

from pypsa_nm100.engines.lp.assembly import Terms
from pypsa_nm100.engines.native.columns import Milp
from pypsa_nm100.engines.native.milp import add_system
from pypsa_nm100.engines.native.search import read_solution, search
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.engines.runtime.options import Options
from pypsa_nm100.model.arrays import Array, Index, Mask
from pypsa_nm100.model.components import Capacity, SizeKey, Sizes
from pypsa_nm100.model.pathways.pathway import Pathway, Period
from pypsa_nm100.model.pathways.solution import (
    Choices,
    PathwaySolution,
    priced,
    with_prices_per_year,
)
from pypsa_nm100.model.system import HOURS_PER_YEAR


class _PathwayMilp(Milp):
    """The relaxation. Each size has a column in each period for what is added, and what is gone."""

    def __init__(self, pathway: Pathway) -> None:
        super().__init__()
        self._pathway = pathway
        for period in pathway.periods:
            system = period.system.with_capacities(_total)
            weight = _present_value(pathway, period) * HOURS_PER_YEAR / system.hours
            add_system(self, system, weight, prefix=f"y{period.year}_")
        self.added: dict[SizeKey, Index] = {}
        self.gone: dict[SizeKey, Index] = {}
        for i, key in enumerate(pathway.keys):
            self._add_vintages(key, i)
        self.budget_row = self._add_budget() if math.isfinite(pathway.max_total_t) else None

    def _add_vintages(self, key: SizeKey, i: int) -> None:
        pathway, count = self._pathway, len(self.models)
        stated = [system.capacities[key] for system in pathway.systems]
        existing = np.array([size.existing for size in stated])
        keeping = np.array(
            [each.weight * stated[n].keep_cost for n, each in enumerate(self.models)]
        )
        most_added, costs = [size.most_added for size in stated], _vintage_costs(pathway, key)
        added = self.added[key] = self.add_columns(f"added{i}", 0, most_added, costs, count)
        most_gone = [size.retirable for size in stated]
        gone = self.gone[key] = self.add_columns(f"gone{i}", 0, most_gone, -keeping, count)
        self.offset += float(keeping @ existing)
        self.chosen += added.tolist()

        sizes = np.array([model.size[key] for model in self.models])
        vintages = [
            (column, -1.0 * stands)
            for column, stands in zip(added, _stands(pathway, key), strict=True)
        ]
        self.add_rows(f"vintages{i}", [(sizes, 1), (gone, 1), *vintages], existing, existing, count)
        # What is gone stays gone, but counts towards any later fall in what exists.
        falls = np.diff(existing).clip(max=0)
        self.add_rows(f"stays_gone{i}", [(gone[1:], 1), (gone[:-1], -1)], falls, np.inf, count - 1)

    def _add_budget(self) -> int:
        tonnes: Terms = []
        for period, model in zip(self._pathway.periods, self.models, strict=True):
            hours_each = period.length_years * HOURS_PER_YEAR / model.steps
            tonnes += [(columns, rate * hours_each) for columns, rate in model.emitting]
        return self.add_total("co2_budget", tonnes, self._pathway.max_total_t)

    def choices(self, values: Array) -> Choices:
        """Read what is added and kept from the program's values."""
        found = Choices([], [])
        for n, system in enumerate(self._pathway.systems):
            sizes = system.capacities
            found.added.append({key: max(0.0, float(values[self.added[key][n]])) for key in sizes})
            found.kept.append(
                {key: sizes[key].existing - float(values[self.gone[key][n]]) for key in sizes}
            )
        return found


def solve(pathway: Pathway, options: Options, clock: Clock) -> PathwaySolution:
    """Size a pathway."""
    found = search(partial(_PathwayMilp, pathway), partial(_largest_sizes, pathway), options, clock)
    milp, of_budget = found.relaxed, None
    assert isinstance(milp, _PathwayMilp)
    years = [read_solution(model, found) for model in milp.models]
    if found.duals is not None:
        if milp.budget_row is not None:
            of_budget = max(0.0, -float(found.duals[milp.budget_row]))
        years = [
            with_prices_per_year(pathway, n, each, of_budget or 0.0) for n, each in enumerate(years)
        ]
    solution = priced(pathway, milp.choices(found.values), years, found.lower_bound, "native")
    # The cost is the program's own, so that the audit sets it against the accounts.
    return replace(
        solution, objective=found.cost, model_size=found.size, budget_price_per_t=of_budget
    )


def _total(_: SizeKey, size: Capacity) -> Capacity:
    """Keep only the limits on all that stands. Its parts are paid for."""
    return Capacity(cost=0.0, minimum=size.minimum, maximum=size.maximum)


def _present_value(pathway: Pathway, period: Period) -> float:
    """Return the value in the first year of 1 a year through a period, as a geometric series."""
    factor = 1 / (1 + pathway.discount_rate)
    at_its_start = float(np.polyval(np.ones(period.length_years), factor))
    return at_its_start * factor ** (period.year - pathway.periods[0].year)


def _stands(pathway: Pathway, key: SizeKey) -> Mask:
    """Mark, with a row for each vintage, the periods in which it stands."""
    years = np.array(pathway.years)
    lives = [system.capacities[key].lifetime_years for system in pathway.systems]
    return np.array(
        [(built <= years) & (years < built + lives[n]) for n, built in enumerate(years)]
    )


def _vintage_costs(pathway: Pathway, key: SizeKey) -> Array:
    """Return the present value of a unit of each vintage."""
    per_year = [each.capacities[key].cost * HOURS_PER_YEAR / each.hours for each in pathway.systems]
    values = [_present_value(pathway, period) for period in pathway.periods]
    return np.asarray(per_year * (_stands(pathway, key) @ values))


def _largest_sizes(pathway: Pathway, max_cost: float) -> list[Sizes]:
    """Return how large each size could be, if all that may be spent went on each vintage."""
    budget = max(0.0, max_cost + pathway.most_earned)
    largest: list[Sizes] = [{} for _ in pathway.periods]
    for key in pathway.keys:
        stated = [system.capacities[key] for system in pathway.systems]
        affordable = [budget / cost if cost else math.inf for cost in _vintage_costs(pathway, key)]
        most_added = np.minimum(affordable, [size.most_added for size in stated])
        for n, standing in enumerate(_stands(pathway, key).T):
            largest[n][key] = min(
                stated[n].maximum, stated[n].existing + most_added[standing].sum()
            )
    return largest
