"""A size's bounds, and its cost over the horizon."""

from __future__ import annotations

import math

from pypsa_nm100.model.components import Capacity
from pypsa_nm100.model.system import HOURS_PER_YEAR
from pypsa_nm100.scenario.schema.costs import SizeSpec, in_money, tied_to_unpriced, unpriced
from pypsa_nm100.scenario.schema.fields import Money
from pypsa_nm100.scenario.schema.root import Scenario


def annuity(rate: float, years: float) -> float:
    """Give the yearly payment that repays 1: rate / (1 - (1 + rate) ** -years)."""
    if rate == 0:
        return 1 / years
    return rate / -math.expm1(-years * math.log1p(rate))  # the same, and exact at tiny rates


class Sizer:
    """Makes the `Capacity` of each of a scenario's sizes.

    Sites and stores have default costs, which are weights. Among costs in money, a weight means
    nothing. So there, a size that exists and has no cost of its own stays as it is, and one that
    a store's duration ties to it follows at no cost.
    """

    def __init__(self, scenario: Scenario, steps: int, step_hours: float) -> None:
        self._discount_rate = scenario.discount_rate
        self._steps, self._step_hours = steps, step_hours
        self._staying: set[tuple[str, str]] = set()
        self._following: set[tuple[str, str]] = set()
        if in_money(scenario):
            self._staying = {size.name_and_key for size in unpriced(scenario)}
            self._following = {size.name_and_key for size in tied_to_unpriced(scenario)}

    def capacity(
        self, cost: float | Money, existing: float, least: float, most: float | None
    ) -> Capacity:
        """Make a size whose cost is given."""
        if isinstance(cost, Money):
            cost = self._per_year(cost) * self._steps * self._step_hours / HOURS_PER_YEAR
        maximum = math.inf if most is None else most
        return Capacity(float(cost), float(existing), float(least), maximum)

    def _per_year(self, cost: Money) -> float:
        if not cost.overnight or cost.lifetime_years is None:
            return cost.fixed_per_year
        rate = self._discount_rate if cost.discount_rate is None else cost.discount_rate
        return cost.fixed_per_year + cost.overnight * annuity(rate or 0.0, cost.lifetime_years)

    def of_site_or_store(self, size: SizeSpec) -> Capacity:
        """Make a size whose cost may be a default weight."""
        if size.name_and_key in self._staying:
            most = size.existing if size.most is None else min(size.most, size.existing)
            return self.capacity(0.0, size.existing, size.least, most)
        cost = 0.0 if self.follows(size) else size.cost
        return self.capacity(cost, size.existing, size.least, size.most)

    def follows(self, size: SizeSpec) -> bool:
        """Tell whether a store's duration ties this size to one that stays as it is."""
        return size.name_and_key in self._following
