"""Where each size and flow is among the MILP's columns, and the way from values to a dispatch.

`milp` adds the columns and rows.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pypsa_nm100.engines.lp.assembly import Assembly, Terms
from pypsa_nm100.model.arrays import Array, Index, without_negative_zero
from pypsa_nm100.model.components import SizeKey, Sizes
from pypsa_nm100.model.loops import loop_lines
from pypsa_nm100.model.solution import Dispatch, ShadowPrices
from pypsa_nm100.model.system import System


class Flows(NamedTuple):
    """The two directions of a store or a line, each with its rating. A store charges `forward`."""

    forward: Index
    backward: Index
    forward_rating: SizeKey
    backward_rating: SizeKey


class Switches(NamedTuple):
    """The binaries that allow each direction of some `Flows`."""

    forward_on: Index
    backward_on: Index


class Milp(Assembly):
    """The program, with a model for each period. `chosen` has the columns of what is built."""

    def __init__(self) -> None:
        super().__init__(steps=0)
        self.models: list[NativeModel] = []
        self.chosen: list[int] = []


class NativeModel:
    """One system in a program, with the columns of each of its parts, in the system's order.

    Its costs count `weight` times, and the names of its columns and rows start with `prefix`.
    """

    def __init__(self, milp: Milp, system: System, weight: float = 1.0, prefix: str = "") -> None:
        self.milp, self.weight, self._prefix = milp, weight, prefix
        self.system, self.steps = system, system.steps
        self.size: dict[SizeKey, int] = {}
        # Sites at one bus with one running cost share their columns of curtailment.
        self.curtailed: dict[tuple[str, float], Index] = {}
        self.plant_output: list[Index] = []
        self.store_flows: list[Flows] = []
        self.states: list[Index] = []
        # By the number of each store that has an inflow, the part of it that is kept.
        self.kept_inflow: dict[int, Index] = {}
        self.traded: list[Index] = []
        self.line_flows: list[Flows] = []
        self.unserved: list[Index] = []
        self.non_renewable: list[Index] = []
        # What enters each bus, and what emits at which rate.
        self.inflows: dict[str, Terms] = {bus.name: [] for bus in system.buses}
        self.emitting: Terms = []
        # The rows whose duals are prices.
        self.balance_rows: list[Index] = []
        self.co2_row: int | None = None
        self.clean_row: int | None = None
        self.renewable_row: int | None = None
        self.reserve_rows: Index | None = None
        # The numbers of the lines that could burn energy round a loop.
        self.loop_lines = loop_lines(system)
        # Without losses or a loop, a line's opposed flows net out. These others need binaries.
        self.switched_lines = [
            number
            for number, line in enumerate(system.lines)
            if line.efficiency != 1 or number in self.loop_lines
        ]
        # The binaries for each of `opposed`, and each bus's place in the order that forbids loops.
        self.switches: list[Switches] = []
        self.places: list[Index] = []

    def add_columns(
        self,
        name: str,
        lower: Any,
        upper: Any,
        cost: Any = 0.0,
        count: int | None = None,
        binary: bool = False,
    ) -> Index:
        """Add a column for each step, or so many."""
        count = self.steps if count is None else count
        return self.milp.add_columns(
            self._prefix + name, lower, upper, self.weight * cost, count, binary
        )

    def add_rows(
        self, name: str, terms: Terms, lower: Any, upper: Any, count: int | None = None
    ) -> Index:
        """Add a row for each step, or so many."""
        count = self.steps if count is None else count
        return self.milp.add_rows(self._prefix + name, terms, lower, upper, count)

    def add_total(self, name: str, terms: Terms, most: float) -> int:
        """Add one row for the whole horizon."""
        return self.milp.add_total(self._prefix + name, terms, most)

    @property
    def opposed(self) -> list[Flows]:
        """The flows of which only one may run in a step: the stores', then the lines'."""
        return self.store_flows + [self.line_flows[number] for number in self.switched_lines]

    def place_in_opposed(self, line_number: int) -> int:
        """Find a line among `opposed`, and so among `switches`."""
        return len(self.store_flows) + self.switched_lines.index(line_number)

    def flow_mw(self, values: Array) -> Array:
        """Read each line's flow, forward less backward."""
        rows = [values[flows.forward] - values[flows.backward] for flows in self.line_flows]
        return np.array(rows).reshape(-1, self.steps)

    def read(self, values: Array) -> tuple[Sizes, Dispatch]:
        """Read the sizes and the dispatch from the program's values."""

        def table(columns: list[Index]) -> Array:
            return np.asarray(values[np.array(columns, dtype=int).reshape(-1, self.steps)])

        sizes = {
            key: without_negative_zero(float(values[column])) for key, column in self.size.items()
        }
        nothing = np.zeros((len(self.system.buses), self.steps))
        spill_mw = np.zeros((len(self.system.stores), self.steps))
        for i, kept in self.kept_inflow.items():
            spill_mw[i] = self.system.stores[i].inflow_mw
            spill_mw[i] -= values[kept]
        return sizes, Dispatch(
            output_mw=self._site_output_mw(sizes, values),
            charge_mw=table([flows.forward for flows in self.store_flows]),
            discharge_mw=table([flows.backward for flows in self.store_flows]),
            soe_mwh=table(self.states),
            trade_mw=table(self.traded),
            flow_mw=self.flow_mw(values),
            unserved_mw=table(self.unserved) if self.unserved else nothing,
            other_mw=nothing,
            plant_mw=table(self.plant_output),
            spill_mw=spill_mw,
        )

    def prices(self, duals: Array) -> tuple[Array, ShadowPrices]:
        """Read the prices per MWh at the buses, and those of reserve and of emissions."""
        per_t, per_emitting_mwh, per_other_mwh = (
            0.0 if row is None else max(0.0, -duals[row])
            for row in (self.co2_row, self.clean_row, self.renewable_row)
        )
        prices = duals[np.array(self.balance_rows)] / self.system.step_hours
        of_reserve = None
        if self.reserve_rows is not None:
            of_reserve = duals[self.reserve_rows].clip(0) / self.system.step_hours
        return prices, ShadowPrices(per_t, per_emitting_mwh, of_reserve, per_other_mwh)

    def _site_output_mw(self, sizes: Sizes, values: Array) -> Array:
        """Curtail the sites that share their columns by the same fraction."""
        sites = self.system.sites
        output_mw = self.system.available_mw(sizes)
        for group, curtailed in self.curtailed.items():
            members = [i for i, site in enumerate(sites) if (site.bus, site.variable_cost) == group]
            available_mw = output_mw[members].sum(axis=0)
            fraction = values[curtailed] / np.where(available_mw > 0, available_mw, np.inf)
            output_mw[members] *= 1 - fraction
        return output_mw
