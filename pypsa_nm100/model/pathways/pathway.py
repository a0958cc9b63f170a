"""A pathway's years, and the vintages that join them.

A *vintage* is what is added to one size in one year. Periods and vintages go by their number in
`Pathway.periods`.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from pypsa_nm100.model.components import Capacity, SizeKey
from pypsa_nm100.model.system import HOURS_PER_YEAR, System


@dataclass(frozen=True, eq=False)
class Period:
    """One `year`, which stands for `length_years` from then on.

    Its system's sizes are as the scenario states them for that year. So what earlier years have
    added is no part of their `existing`, and `most_added` is not folded into their `maximum`.
    """

    year: int
    length_years: int
    system: System

    @property
    def horizons_per_year(self) -> float:
        """What turns a total over the horizon into one for 8,760 hours."""
        return HOURS_PER_YEAR / self.system.hours

    @property
    def horizons(self) -> float:
        """What turns a total over the horizon into one for all the years that it stands for."""
        return self.length_years * self.horizons_per_year


@dataclass(frozen=True, eq=False)
class Pathway:
    """What is to be sized, year by year. All periods have the same sizes to choose."""

    periods: tuple[Period, ...]
    discount_rate: float
    is_myopic: bool = False
    max_total_t: float = math.inf

    @property
    def years(self) -> list[int]:
        """The year of each period."""
        return [period.year for period in self.periods]

    @property
    def last_year(self) -> int:
        """The last year that it stands for."""
        return self.periods[-1].year + self.periods[-1].length_years - 1

    @property
    def systems(self) -> list[System]:
        """The system of each period."""
        return [period.system for period in self.periods]

    @property
    def keys(self) -> list[SizeKey]:
        """The names of the sizes."""
        return list(self.periods[0].system.capacities)

    def size(self, key: SizeKey, number: int) -> Capacity:
        """Return a size as it is stated for one period."""
        return self.periods[number].system.capacities[key]

    def discounted_years(self, number: int) -> float:
        """Return the present value, in the first year, of paying 1 in each year of a period."""
        period = self.periods[number]
        first = period.year - self.periods[0].year
        later_by = range(first, first + period.length_years)
        return sum((1 + self.discount_rate) ** -years for years in later_by)

    def weight(self, number: int) -> float:
        """Return what turns a period's cost over its horizon into a present value."""
        return self.discounted_years(number) * self.periods[number].horizons_per_year

    def life(self, key: SizeKey, vintage: int) -> range:
        """Return the periods in which a vintage stands."""
        end_year = self.periods[vintage].year + self.size(key, vintage).lifetime_years
        return range(vintage, sum(period.year < end_year for period in self.periods))

    def vintages(self, key: SizeKey, number: int) -> list[int]:
        """List the vintages that may stand in a period, its own among them."""
        possible = [each for each in range(number + 1) if self.size(key, each).most_added]
        return [vintage for vintage in possible if number in self.life(key, vintage)]

    def cost_per_year(self, key: SizeKey, vintage: int) -> float:
        """Return what a unit of a vintage pays in each year of its life."""
        return self.size(key, vintage).cost * self.periods[vintage].horizons_per_year

    def present_cost(self, key: SizeKey, vintage: int) -> float:
        """Return the present value of all that a unit of a vintage pays."""
        years = sum(self.discounted_years(number) for number in self.life(key, vintage))
        return years * self.cost_per_year(key, vintage)

    def planned(self, key: SizeKey, number: int) -> float:
        """Return by how much more exists in a period than in the one before, or in all at first."""
        before = self.size(key, number - 1).existing if number else 0.0
        return max(0.0, self.size(key, number).existing - before)

    def within_reach(self, number: int) -> System:
        """Give a period's system the widest limits that its sizes can have on any pathway."""

        def widest(key: SizeKey, size: Capacity) -> Capacity:
            added = sum(self.size(key, each).most_added for each in self.vintages(key, number))
            cost = size.cost if size.most_added else size.keep_cost
            return Capacity(cost, size.firm, size.minimum, min(size.maximum, size.existing + added))

        return self.periods[number].system.with_capacities(widest)

    def with_systems(self, systems: Sequence[System]) -> Pathway:
        """Put other systems in its periods. With fewer of them, it ends sooner."""
        pairs = zip(self.periods, systems, strict=False)
        return replace(self, periods=tuple(replace(period, system=new) for period, new in pairs))

    @property
    def most_earned(self) -> float:
        """The most that any dispatch could take off the present value."""
        numbers = range(len(self.periods))
        return sum(
            self.weight(number) * self.within_reach(number).most_earned for number in numbers
        )
