"""The master problem: a small LP over a design's point, to which cuts are added."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

import highspy
import numpy as np

from pypsa_nm100.engines.highs.solver import new_solver
from pypsa_nm100.engines.one_bus.form import (
    BOUNDARY,
    CHARGE,
    DISCHARGE,
    ENERGY,
    RUNNING,
    Cut,
    OneBus,
    no_sensitivity,
)
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.engines.runtime.options import Unbounded
from pypsa_nm100.errors import Nm100Error, TimeLimitError
from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.solution import ModelSize

# Gives some cuts that a point breaks, or none.
Separator = Callable[[Array], list[Cut]]
_Status = highspy.HighsModelStatus
_SETTINGS = {
    "presolve": "off",
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
}
# A cap on the cost is this share above the optimum, so that rounding leaves the LP feasible.
_COST_ALLOWANCE = 1e-9
# Costs below this share of the objective's unit call for a smaller unit.
_RESOLVED_SHARE = 1e-3


class Stalled(Nm100Error):
    """HiGHS could not solve the LP, as happens when costs lie sixteen powers of ten apart."""


class Master:
    """The LP, with its `cuts` so far. A point costs `cost @ point + constant`.

    Inside HiGHS, sizes are in multiples of peak demand, so that its tolerances are relative.
    """

    def __init__(self, problem: OneBus) -> None:
        self.problem = problem
        self.cuts: list[Cut] = []
        self.cost, self.lower, self.upper = np.zeros((3, problem.width))
        self.constant = 0.0
        self.upper[[CHARGE, BOUNDARY]] = np.inf
        for key, size in problem.system.capacities.items():
            column = problem.columns[key]
            self.cost[column] = size.cost
            self.lower[column], self.upper[column] = size.lower, size.maximum
            self.constant -= size.cost * size.existing
        self._columns = np.arange(problem.width, dtype=np.int32)
        self._unit = 1.0
        self._highs = new_solver(_SETTINGS)
        self._highs.addVars(problem.width, self.lower, self.upper)
        self.set_bounds(self.lower, self.upper)
        self.minimise(self.cost)
        self._add_structure()

    def _add_structure(self) -> None:
        system, store = self.problem.system, self.problem.store
        self._relate({BOUNDARY: 1, ENERGY: -store.min_soe[-1]}, 0, np.inf)
        self._relate({BOUNDARY: 1, ENERGY: -store.max_soe[-1]}, -np.inf, 0)
        if store.boundary_soe is not None:
            self._relate({BOUNDARY: 1, ENERGY: -store.boundary_soe}, 0, 0)
        if store.charge_power is None:
            self._relate({CHARGE: 1, DISCHARGE: -1}, 0, 0)
        if store.duration_hours is not None:
            self._relate({ENERGY: 1, DISCHARGE: -store.duration_hours}, 0, 0)
        if math.isfinite(system.max_land_km2):
            land = {i: site.land_km2_per_mw for i, site in enumerate(system.sites)}
            self._relate(land, -np.inf, system.max_land_km2)
        self._first_cut = self._highs.getNumRow()

    def _relate(self, terms: dict[int, float], lower: float, upper: float) -> None:
        """Add a row, given its entries by column."""
        row = np.zeros(self.problem.width)
        row[list(terms)] = list(terms.values())
        self._add_row(row, lower, upper)

    def _add_row(self, row: Array, lower: float, upper: float) -> None:
        scale = self.problem.scale_mw
        self._highs.addRow(lower / scale, upper / scale, len(row), self._columns, row)

    def set_bounds(self, lower: Array, upper: Array) -> None:
        """Replace the bounds on the point."""
        self.lower, self.upper = lower, upper
        scale = self.problem.scale_mw
        self._highs.changeColsBounds(len(lower), self._columns, lower / scale, upper / scale)

    def minimise(self, weights: Array) -> None:
        """Minimise `weights @ point` from now on."""
        self._weights = weights.copy()
        self._least_weight = float(np.abs(weights).min(where=weights != 0, initial=np.inf))
        self._set_unit(float(np.abs(weights).max()) or 1.0)

    def minimise_one(self, column: int, sign: float) -> None:
        """Seek the least (`sign` 1) or the most (-1) of one entry from now on."""
        weights = np.zeros(self.problem.width)
        weights[column] = sign
        self.minimise(weights)

    def _set_unit(self, unit: float) -> None:
        self._unit = unit
        self._highs.changeColsCost(len(self._weights), self._columns, self._weights / unit)

    def price_running(self, cost: float, lower: float, upper: float) -> None:
        """Open the column that stands for the running cost."""
        self.cost[RUNNING], self.lower[RUNNING], self.upper[RUNNING] = cost, lower, upper
        self.set_bounds(self.lower, self.upper)
        self.minimise(self.cost)

    def cap_cost(self, max_cost: float) -> None:
        """Allow only points that cost at most so much."""
        unit = abs(max_cost - self.constant) / self.problem.scale_mw or 1.0
        self.add([Cut(-self.cost / unit, (self.constant - max_cost) / unit, no_sensitivity)])

    def add(self, cuts: Sequence[Cut]) -> None:
        """Add cuts as rows."""
        for cut in cuts:
            self._add_row(cut.row, cut.bound, np.inf)
        self.cuts += cuts

    def objective(self, point: Array) -> float:
        """Return the cost of a point."""
        return float(self.cost @ point) + self.constant

    def solve(self) -> Array | None:
        """Return the best point under the cuts so far, or None if there is none."""
        self._highs.run()
        if self._highs.getModelStatus() != _Status.kOptimal:
            # A verdict reached from a stale basis is confirmed from a fresh one.
            self._highs.clearSolver()
            self._highs.run()
        status = self._highs.getModelStatus()
        if status == _Status.kUnbounded:
            raise Unbounded
        if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):
            return None
        if status != _Status.kOptimal:
            raise Stalled(
                f"HiGHS ended the sizing LP with status {status.name}. "
                "Check the scale of the costs."
            )
        point: Array = np.array(self._highs.getSolution().col_value) * self.problem.scale_mw
        if self._least_weight < _RESOLVED_SHARE * self._unit:
            # A prohibitive cost must not push those that are paid below HiGHS's tolerance.
            paid = np.abs(self._weights) @ np.abs(point - self.lower) / self.problem.scale_mw
            if 0 < paid < _RESOLVED_SHARE * self._unit:
                self._set_unit(max(paid, self._least_weight))
                return self.solve()
        return np.minimum(np.maximum(point, self.lower), self.upper)

    def converge(self, separate: Separator, clock: Clock) -> Array | None:
        """Add cuts until the best point breaks none. Returns None if no point is feasible."""
        previous = None
        while (point := self.solve()) is not None:
            # An unmoved point breaks its cuts by less than HiGHS resolves; the audit judges it.
            if previous is not None and np.array_equal(point, previous):
                break
            clock.check()
            if not (cuts := separate(point)):
                break
            self.add(cuts)
            previous = point
        return point

    def with_least_free_sizes(self, point: Array, separate: Separator, clock: Clock) -> Array:
        """Find a point as cheap as this optimum, with the least of the sizes that cost nothing.

        It changes the LP, so take the prices first.
        """
        capacities, columns = self.problem.system.capacities, self.problem.columns
        weights = np.zeros(len(point))
        for key, size in capacities.items():
            if not size.cost and point[columns[key]] > size.lower:
                weights[columns[key]] = 1.0
        if not weights.any():
            return point
        cost = self.objective(point)
        self.cap_cost(cost + _COST_ALLOWANCE * abs(cost))
        self.minimise(weights)
        with suppress(Stalled, TimeLimitError):
            if (least := self.converge(separate, clock)) is not None:
                return least
        return point

    def prices(self) -> Array:
        """Return the cost of one more MWh in each step, from the duals of the binding cuts."""
        prices = np.zeros(self.problem.steps)
        duals = self._highs.getSolution().row_dual[self._first_cut :]
        for cut, dual in zip(self.cuts, duals, strict=True):
            if dual:
                first, rise = cut.sensitivity()
                prices[first : first + len(rise)] += dual * self._unit * rise
        return prices / self.problem.step_hours

    @property
    def size(self) -> ModelSize:
        """The numbers of rows and columns."""
        return ModelSize(self._highs.getNumRow(), self.problem.width)
