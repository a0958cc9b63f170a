"""Where each size and flow is among the LP's columns, and the way from values to a dispatch.

`model` adds the columns and rows.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pypsa_nm100.engines.compact.pools import Pool
from pypsa_nm100.engines.lp.assembly import Assembly, Terms
from pypsa_nm100.engines.lp.program import NO_STEP, Program
from pypsa_nm100.engines.runtime.options import Extreme
from pypsa_nm100.model.arrays import Array, Index, without_negative_zero
from pypsa_nm100.model.components import Plant, SizeKey, Sizes
from pypsa_nm100.model.solution import Dispatch, ShadowPrices
from pypsa_nm100.model.system import System


class Design(Assembly):
    """The LP itself, with the columns of the sizes that futures share, or of the present period's.

    Futures and periods follow one another in time. `first_step` is where the present one begins.
    """

    def __init__(self, system: System) -> None:
        super().__init__(system.steps)
        self.system = system
        self.size: dict[SizeKey, int] = {}
        self.first_step = 0
        self._series: list[tuple[Index, int]] = []

    def add_series(self, lower: Any = 0.0, upper: Any = np.inf) -> Index:
        """Add a column for each step of the present future."""
        columns = self.add_columns("series", lower, upper)
        self._series.append((columns, self.first_step))
        return columns

    def add_rated(self, key: SizeKey, least: Any, most: Any) -> Index:
        """Add a series that lies between two shares of a size."""
        size = self.system.capacities[key]
        if size.is_decided:
            return self.add_series(least * size.lower, most * size.lower)
        # A share of zero is a plain bound, and needs no row.
        lower, upper = np.where(least == 0, 0.0, -np.inf), np.where(most == 0, 0.0, np.inf)
        columns = self.add_series(lower, upper)
        for shares, sign in ((least, -1), (most, 1)):
            shares = np.broadcast_to(shares, self.steps)
            steps = np.flatnonzero(shares)
            if len(steps):
                terms = [(columns[steps], sign), (self.size[key], -sign * shares[steps])]
                self.add_rows("rated", terms, -np.inf, 0, count=len(steps))
        return columns

    def add_limit(self, name: str, terms: Terms, most: float) -> int | None:
        """Add a row for the whole horizon, unless `most` is no limit."""
        return self.add_total(name, terms, most) if math.isfinite(most) else None

    def aim_at(self, extreme: Extreme) -> None:
        """Put the cost under a cap, and seek the least or the most of one size instead."""
        cost = self.program().cost
        paid = np.flatnonzero(cost)
        self.add_total("cost", [(paid, cost[paid])], extreme.max_cost - self.offset)
        self.add_costs([(paid, -cost[paid])])
        self.add_costs([(self.size[key], extreme.sign) for key in extreme.keys])
        self.offset = 0.0

    def program(self) -> Program:
        """Join all blocks, with the step of each column and the family of each row."""
        step = np.full(self.width, NO_STEP)
        for columns, first in self._series:
            step[columns] = np.arange(first, first + len(columns))
        heights = [len(block.lower) for block in self.row_blocks]
        family = np.repeat(np.arange(len(heights)), heights)
        futures = tuple(sorted({first for _, first in self._series if first}))
        return replace(super().program(), step=step, family=family, period_starts=futures)

    def sizes(self, values: Array) -> Sizes:
        """Read the sizes from the program's values."""
        return {
            key: without_negative_zero(float(values[column])) for key, column in self.size.items()
        }


class Opposed(NamedTuple):
    """Two flows of which only one should run in a step. A store charges `forward`."""

    forward: Index
    backward: Index


class Operation:
    """The columns of the dispatch in one future, in the order of its system's parts."""

    def __init__(self, design: Design, system: System) -> None:
        self.design = design
        self.size = design.size
        self.system = system
        self.site_pools: list[Pool] = []
        self.plant_pools: list[Pool] = []
        self.plant_output: dict[Plant, Index] = {}
        self.store_flows: list[Opposed] = []
        self.states: list[Index] = []
        self.spills: list[Index | None] = []
        self.net_imports: list[Terms] = []
        self.line_flows: list[Terms] = []
        self.lossy_line_flows: list[Opposed] = []
        self.unserved: list[Index] = []
        self.non_renewable: list[Index] = []
        # What enters each bus, what emits at which rate, and what is paid by the MWh.
        self.inflows: dict[str, Terms] = {bus.name: [] for bus in system.buses}
        self.emitting: Terms = []
        self.costs: Terms = []
        # The rows whose duals are prices.
        self.balance_rows: list[Index] = []
        self.co2_row: int | None = None
        self.clean_row: int | None = None
        self.renewable_row: int | None = None
        self.reserve_rows: Index | None = None

    @property
    def opposed(self) -> list[Opposed]:
        """The flows of the stores and the lossy lines."""
        return self.store_flows + self.lossy_line_flows

    @property
    def emission_rows(self) -> list[int | None]:
        """The rows of the cap and of the shares."""
        return [self.co2_row, self.clean_row, self.renewable_row]

    def both_ways_mw(self, values: Array) -> dict[str, Array]:
        """Read the smaller of each lossy line's two flows."""
        lines = zip(self.system.lossy_lines, self.lossy_line_flows, strict=True)
        return {
            line.name: np.minimum(values[flows.forward], values[flows.backward])
            for line, flows in lines
        }

    def dispatch(self, values: Array) -> Dispatch:
        """Read the dispatch from the program's values."""
        system = self.system

        def table(rows: list[Any]) -> Array:
            return without_negative_zero(np.array(rows, dtype=float).reshape(-1, system.steps))

        def total(terms: Terms) -> Any:
            return sum(sign * values[columns] for columns, sign in terms)

        outputs_mw: dict[SizeKey, Array] = {}
        for pool in self.site_pools + self.plant_pools:
            outputs_mw |= pool.outputs_mw(values)
        nothing = np.zeros((len(system.buses), system.steps))
        unserved_mw = table([values[columns] for columns in self.unserved])
        spill_mw = [nothing[0] if each is None else values[each] for each in self.spills]
        return Dispatch(
            output_mw=table([outputs_mw[site.key] for site in system.sites]),
            charge_mw=table([values[flows.forward] for flows in self.store_flows]),
            discharge_mw=table([values[flows.backward] for flows in self.store_flows]),
            soe_mwh=table([values[columns] for columns in self.states]),
            trade_mw=table([total(terms) for terms in self.net_imports]),
            flow_mw=table([total(terms) for terms in self.line_flows]),
            unserved_mw=unserved_mw if system.backup else nothing,
            other_mw=nothing,
            plant_mw=table([outputs_mw[plant.key] for plant in system.plants]),
            spill_mw=table(spill_mw),
        )

    def prices(self, duals: Array) -> tuple[Array, ShadowPrices]:
        """Read the prices per MWh at the buses, and those of reserve and of emissions."""

        def price_of(row: int | None) -> float:
            return 0.0 if row is None else max(0.0, -float(duals[row]))

        hours, rows = self.system.step_hours, self.reserve_rows
        of_reserve = None if rows is None else duals[rows].clip(0) / hours
        shadow_prices = ShadowPrices(
            co2_per_t=price_of(self.co2_row),
            emitting_per_mwh=price_of(self.clean_row),
            non_renewable_per_mwh=price_of(self.renewable_row),
            reserve_per_mw_hour=of_reserve,
        )
        return duals[np.array(self.balance_rows)] / hours, shadow_prices
