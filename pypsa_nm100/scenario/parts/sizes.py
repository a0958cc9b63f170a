"""A size's bounds, and its cost over the horizon."""

from __future__ import annotations

import math
from dataclasses import replace

from pypsa_nm100.errors import InputError
from pypsa_nm100.model.components import Capacity
from pypsa_nm100.model.system import HOURS_PER_YEAR
from pypsa_nm100.scenario.schema.costs import SizeSpec, in_money, tied_to_unpriced, unpriced
from pypsa_nm100.scenario.schema.fields import AgeingSpec, Money
from pypsa_nm100.scenario.schema.root import Scenario


def annuity(rate: float, years: float) -> float:
    """Give the yearly payment that repays 1: rate / (1 - (1 + rate) ** -years)."""
    if rate == 0:
        return 1 / years
    return rate / -math.expm1(-years * math.log1p(rate))  # the same, and exact at tiny rates


class Sizer:
    """Makes the `Capacity` of each of a scenario's sizes, as it is in one `year`.

    Sites and stores have default costs, which are weights. Among costs in money, a weight means
    nothing. So there, a size that exists and has no cost of its own stays as it is, and one that
    a store's duration ties to it follows at no cost. Nor is what retires rebuilt at a default.
    """

    def __init__(self, scenario: Scenario, steps: int, step_hours: float, year: int) -> None:
        self._discount_rate = scenario.discount_rate
        self._steps, self._step_hours, self._year = steps, step_hours, year
        self._is_alone = scenario.pathway is None
        is_money = in_money(scenario) or not self._is_alone
        self._staying = {
            size.name_and_key for size in unpriced(scenario) if is_money or size.may_go
        }
        self._following = {size.name_and_key for size in tied_to_unpriced(scenario) if is_money}

    def capacity(
        self,
        item: AgeingSpec,
        cost: float | Money | None,
        existing: float,
        least: float,
        most: float | None,
        is_energy: bool = False,
    ) -> Capacity:
        """Make one of an item's sizes. With no `cost`, nothing may be added."""
        most_added = getattr(item, "max_added_mwh" if is_energy else "max_added_mw")
        if cost is None or self._year < (item.first_year or self._year):
            most_added = 0.0
        is_gone = item.retire_year is not None and item.retire_year <= self._year
        size = Capacity(
            cost=self._over_the_horizon(cost or 0.0),
            existing=0.0 if is_gone else float(existing),
            minimum=float(least),
            maximum=math.inf if most is None else most,
            retired=float(existing) if is_gone else 0.0,
            most_added=math.inf if most_added is None else most_added,
            lifetime_years=getattr(cost, "lifetime_years", None) or math.inf,
        )
        keep_cost = getattr(item, "keep_cost", None)
        if keep_cost is not None and size.existing:
            size = replace(
                size, retirable=size.existing, keep_cost=self._over_the_horizon(keep_cost)
            )
        return self._alone(size) if self._is_alone else size

    def _alone(self, size: Capacity) -> Capacity:
        size = size.for_one_year()
        if not size.is_possible:
            raise InputError(
                f"its least size is {size.minimum:g}, but `max_added_mw`, `first_year` and "
                f"`retire_year` let only {size.maximum:g} stand in {self._year}. Relax one."
            )
        return size

    def _over_the_horizon(self, cost: float | Money) -> float:
        if isinstance(cost, Money):
            return self._per_year(cost) * self._steps * self._step_hours / HOURS_PER_YEAR
        return float(cost)

    def _per_year(self, cost: Money) -> float:
        if not cost.overnight or cost.lifetime_years is None:
            return cost.fixed_per_year
        rate = self._discount_rate if cost.discount_rate is None else cost.discount_rate
        return cost.fixed_per_year + cost.overnight * annuity(rate or 0.0, cost.lifetime_years)

    def of_site_or_store(self, size: SizeSpec) -> Capacity:
        """Make a size whose cost may be a default weight."""
        cost: float | Money | None = 0.0 if self.follows(size) else size.cost
        most = size.most
        if size.name_and_key in self._staying:
            cost, most = None, None  # what earlier years have added may stand
        is_energy = size.cost_key == "energy_cost"
        return self.capacity(size.item, cost, size.existing, size.least, most, is_energy)

    def follows(self, size: SizeSpec) -> bool:
        """Tell whether a store's duration ties this size to one that stays as it is."""
        return size.name_and_key in self._following
