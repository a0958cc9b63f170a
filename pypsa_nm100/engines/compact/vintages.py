"""The LP of a pathway: each period has its own sizes, and rows tie those to the vintages.

    size = what is kept of what exists + the vintages that stand

So a period has the hourly columns of a single year, however many vintages there are.
"""

from __future__ import annotations

import numpy as np

from pypsa_nm100.engines.compact.model import build_periods
from pypsa_nm100.engines.lp.assembly import Terms
from pypsa_nm100.model.arrays import Array, Index
from pypsa_nm100.model.components import SizeKey, Sizes
from pypsa_nm100.model.pathways.pathway import Pathway
from pypsa_nm100.model.pathways.solution import Choices

# A choice this near to its limit, as a share of the peak demand, is on it.
_NOISE_SHARE = 1e-11


class PathwayModel:
    """The LP, with the columns of what is added and kept, by size and period."""

    def __init__(self, pathway: Pathway) -> None:
        self.pathway = pathway
        numbers = range(len(pathway.periods))
        systems = [pathway.within_reach(number) for number in numbers]
        unpaid = [system.with_capacities(lambda _, size: size.at_cost(0.0)) for system in systems]
        self.design, self.operations = build_periods(unpaid)
        self._added: dict[tuple[SizeKey, int], int] = {}
        self._kept: dict[tuple[SizeKey, int], int] = {}
        for number, operation in enumerate(self.operations):
            self.design.add_costs(operation.costs, pathway.weight(number))
            for key in pathway.keys:
                self._add_choices(key, number)
                self._tie_size(key, number)
        self.budget_row = self._add_budget()

    def _add_choices(self, key: SizeKey, number: int) -> None:
        pathway, design, size = self.pathway, self.design, self.pathway.size(key, number)
        if size.most_added:
            cost = pathway.present_cost(key, number)
            self._added[key, number] = design.add_column("added", 0, size.most_added, cost)
        if size.retirable:
            cost = pathway.weight(number) * size.keep_cost
            kept = self._kept[key, number] = design.add_column("kept", 0, size.existing, cost)
            if (key, number - 1) in self._kept:
                growth = [(kept, 1), (self._kept[key, number - 1], -1)]
                design.add_total("stays_retired", growth, pathway.planned(key, number))

    def _tie_size(self, key: SizeKey, number: int) -> None:
        parts = [self._added[key, vintage] for vintage in self.pathway.vintages(key, number)]
        if (key, number) in self._kept:
            parts.append(self._kept[key, number])
        if parts:
            terms: Terms = [(self.operations[number].size[key], 1), *((part, -1) for part in parts)]
            firm = self.pathway.size(key, number).firm
            self.design.add_rows("vintages", terms, firm, firm, count=1)

    def _add_budget(self) -> int | None:
        tonnes: Terms = []
        for period, operation in zip(self.pathway.periods, self.operations, strict=True):
            hours = period.horizons * period.system.step_hours
            tonnes += [(columns, rate * hours) for columns, rate in operation.emitting if rate]
        return self.design.add_limit("co2_budget", tonnes, self.pathway.max_total_t)

    def free_columns(self, cost: Array, values: Array) -> Index:
        """Find all columns of each size of which something is added or kept at no cost."""
        choices = [*self._added.items(), *self._kept.items()]
        keys = {key for (key, _), column in choices if values[column] > 0 and not cost[column]}
        columns = [column for (key, _), column in choices if key in keys]
        columns += [operation.size[key] for operation in self.operations for key in keys]
        return np.array(sorted(columns), dtype=np.intp)

    def choices(self, values: Array) -> Choices:
        """Read what is added and kept from the program's values."""
        found = Choices([], [])
        for number, system in enumerate(self.pathway.systems):
            noise = _NOISE_SHARE * float(np.abs(system.demand_mw).max())
            added: Sizes = dict.fromkeys(system.capacities, 0.0)
            kept: Sizes = {key: size.existing for key, size in system.capacities.items()}
            for key, size in system.capacities.items():
                if (key, number) in self._added:
                    added[key] = _snapped(values[self._added[key, number]], size.most_added, noise)
                if (key, number) in self._kept:
                    kept[key] = _snapped(values[self._kept[key, number]], size.existing, noise)
            found.added.append(added)
            found.kept.append(kept)
        return found


def _snapped(value: float, most: float, noise: float) -> float:
    if value <= noise:
        return 0.0
    return most if value >= most - noise else float(value)
