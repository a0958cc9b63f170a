"""The LP of one design and its dispatch in one or more futures.

PyPSA takes seconds to build any model, and gives a store four components. This takes neither.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pypsa_nm100.engines.compact.cycles import loops
from pypsa_nm100.engines.lp.assembly import Assembly, Terms
from pypsa_nm100.engines.lp.program import Program
from pypsa_nm100.engines.runtime.options import Extreme
from pypsa_nm100.model.arrays import Array, Index
from pypsa_nm100.model.components import Plant, Site, SizeKey, Sizes
from pypsa_nm100.model.solution import Dispatch, ShadowPrices
from pypsa_nm100.model.system import System


class Design(Assembly):
    """The sizes, which all futures share."""

    def __init__(self, futures: Sequence[System]) -> None:
        system = futures[0]
        super().__init__(system.steps)
        self._placed: list[tuple[Index, int]] = []
        self.capacities = system.capacities
        self.size = {key: self.single(size.lower, size.maximum, size.cost) for key, size in self.capacities.items()}
        self.offset = -sum(size.cost * size.existing for size in self.capacities.values())
        for store in system.stores:
            if store.duration_hours is not None:
                ratio = [(self.size[store.energy_key], 1), (self.size[store.power_key], -store.duration_hours)]
                self._require("duration", ratio, 0, 0, count=1)
        if math.isfinite(system.max_land_km2):
            land = [(self.size[site.key], site.land_km2_per_mw) for site in system.sites]
            self._require_total("land", land, system.max_land_km2)
        self.futures, self._first_step = [], 0
        for future in futures:
            self.steps = future.steps
            self.futures.append(Operation(self, future))
            self._first_step += future.steps

    def single(self, lower: float, upper: float, cost: float = 0.0) -> int:
        return int(self._add("single", lower, upper, cost, count=1)[0])

    def series(self, lower: Any = 0.0, upper: Any = np.inf) -> Index:
        self._placed.append((columns := self._add("series", lower, upper), self._first_step))
        return columns

    def rated(self, key: SizeKey, least: Any, most: Any) -> Index:
        """Columns that lie between two shares of a size."""
        if (size := self.capacities[key]).lower == size.maximum:
            return self.series(least * size.lower, most * size.lower)
        columns = self.series(np.where(least == 0, 0.0, -np.inf), np.where(most == 0, 0.0, np.inf))
        for share, sign in ((np.broadcast_to(least, self.steps), -1), (np.broadcast_to(most, self.steps), 1)):
            if len(at := np.flatnonzero(share)):
                self._require("rated", [(columns[at], sign), (self.size[key], -sign * share[at])], -np.inf, 0, len(at))
        return columns

    def rows(self, terms: Terms, lower: Any, upper: Any, count: int = 0) -> Index:
        return self._require("row", terms, lower, upper, count)

    def total(self, terms: Terms, most: float) -> int | None:
        return self._require_total("total", terms, most) if math.isfinite(most) else None

    def pay(self, terms: Terms, weight: float = 1.0) -> None:
        self._column_costs += [(columns, weight * cost) for columns, cost in terms]

    def aim_at(self, extreme: Extreme) -> None:
        """Put the cost under a cap, and seek the least or the most of one size instead."""
        cost = self.program().cost
        self._require_total("cost", [(np.flatnonzero(cost), cost[cost != 0])], extreme.max_cost - self.offset)
        self.pay([(np.arange(len(cost)), -cost), (self.size[extreme.key], extreme.sign)])
        self.offset = 0.0

    def program(self) -> Program:
        step = np.full(self._width, -1)
        for columns, first in self._placed:
            step[columns] = np.arange(first, first + len(columns))
        family = np.repeat(np.arange(len(self.row_names)), [count for _, count in self.row_names])
        return replace(super().program(), step=step, family=family)

    def sizes(self, values: Array) -> Sizes:
        return {key: float(values[column]) + 0.0 for key, column in self.size.items()}


class Operation:
    """The dispatch in one future. `costs` are its running costs, and `opposed` the flows that exclude each other."""

    def __init__(self, design: Design, system: System) -> None:
        self._design, self.system, self._tau = design, system, system.step_hours
        self._balance: dict[str, Terms] = {bus.name: [] for bus in system.buses}
        self._emitting: Terms = []
        self.costs: Terms = []
        self.opposed: list[tuple[Index, Index]] = []
        self._pools = [self._supply(pool) for pool in _pools(system)]
        self._curtailment()
        self._stores = [self._store(i) for i in range(len(system.stores))]
        self._traded = [self._trade(i) for i in range(len(system.trades))]
        self.net_imports = [term for terms in self._traded for term in terms]
        self._flows = self._lines()
        self._unserved = self._backup()
        self._balance_rows = [design.rows(self._balance[b.name], b.demand_mw, b.demand_mw) for b in system.buses]
        tonnes = [(columns, rate * self._tau) for columns, rate in self._emitting if rate]
        self.costs += [(columns, system.emissions.price_per_t * each) for columns, each in tonnes]
        energy = [(columns, self._tau) for columns, each in tonnes if each > 0]
        self._limit_rows = design.total(tonnes, system.max_co2_t), design.total(energy, system.max_emitting_mwh)

    def _supply(self, pool: list[Site | Plant]) -> tuple[list[Site | Plant], Index]:
        design, item = self._design, pool[0]
        if len(pool) == 1:
            output = design.rated(item.key, *_shares(item))
        else:
            output = design.series(*sum(member.capacity.lower * _shares(member) for member in pool))  # type: ignore[misc]
        self._balance[item.bus].append((output, 1.0))
        self.costs.append((output, item.variable_cost * self._tau))
        if isinstance(item, Plant):
            self._emitting.append((output, item.co2_t_per_mwh))
            if item.ramp_per_hour is not None and (ramp := item.ramp_per_hour * self._tau) < 1:
                change = design.rated(item.key, -ramp, ramp)
                design.rows([(output[1:], 1), (output[:-1], -1), (change[1:], -1)], 0, 0, len(output) - 1)
            if item.max_capacity_factor is not None:
                design.total([(output, 1), (design.size[item.key], -item.max_capacity_factor * len(output))], 0)
        return pool, output

    def _generation(self, share: Any) -> Terms:
        return [(self._design.size[site.key], share * site.profile) for site in self.system.sites]

    def _curtailment(self) -> None:
        rule = self.system.curtailment
        unused: Terms = [(output, -1.0) for pool, output in self._pools if isinstance(pool[0], Site)]
        if rule.max_mw is not None:
            self._design.rows(self._generation(1.0) + unused, -np.inf, rule.max_mw)
        if rule.max_fraction is not None:
            self._design.rows(self._generation(1 - rule.max_fraction) + unused, -np.inf, 0)
        if rule.cost is not None:
            self.costs += [(size, float(cost.sum())) for size, cost in self._generation(rule.cost * self._tau)]
            self.costs += [(output, -rule.cost * self._tau) for output, _ in unused]

    def _opposed(self, forward_key: SizeKey, backward_key: SizeKey) -> tuple[Index, Index]:
        design = self._design
        if self.system.may_waste and forward_key == backward_key:
            # Only one may run, so both together fit the rating. That leaves the LP less room to burn energy.
            forward, backward = design.series(), design.series()
            design.rows([(forward, 1), (backward, 1), (design.size[forward_key], -1)], -np.inf, 0)
        else:
            forward, backward = design.rated(forward_key, 0.0, 1.0), design.rated(backward_key, 0.0, 1.0)
        self.opposed.append((forward, backward))
        return forward, backward

    def _store(self, number: int) -> tuple[Index, Index, Index]:
        store, tau = self.system.stores[number], self._tau
        charge, discharge = self._opposed(store.charge_key, store.power_key)
        low, high = store.min_soe.copy(), store.max_soe.copy()
        if store.boundary_soe is not None:
            low[-1] = high[-1] = store.boundary_soe
        state = self._design.rated(store.energy_key, low, high)
        kept: Terms = [(state, -1.0), (np.roll(state, 1), store.retention_per_hour**tau)]
        moved: Terms = [(charge, store.charge_efficiency * tau), (discharge, -tau / store.discharge_efficiency)]
        self._design.rows(kept + moved, 0, 0)
        self._balance[store.bus] += [(charge, -1.0), (discharge, 1.0)]
        self.costs.append((discharge, store.variable_cost * tau))
        return charge, discharge, state

    def _trade(self, number: int) -> Terms:
        tie, design = self.system.trades[number], self._design
        if tie.co2_t_per_mwh:
            net: Terms = [(design.series(0, tie.import_mw), 1.0), (design.series(0, tie.export_mw), -1.0)]
            self._emitting.append((net[0][0], tie.co2_t_per_mwh))
        else:
            net = [(design.series(-tie.export_mw, tie.import_mw), 1.0)]
        if tie.export_fraction is not None:
            design.rows(net + self._generation(tie.export_fraction), 0, np.inf)
        self._balance[tie.bus] += net
        self.costs += [(columns, sign * tie.price * self._tau) for columns, sign in net]
        return net

    def _lines(self) -> list[Terms]:
        flows: list[Terms] = []
        for line in self.system.lines:
            if line.efficiency == 1:
                flows.append([(flow := self._design.rated(line.key, -1.0, 1.0), 1.0)])
                self._balance[line.from_bus].append((flow, -1.0))
                self._balance[line.to_bus].append((flow, 1.0))
            else:
                forward, backward = self._opposed(line.key, line.key)
                flows.append([(forward, 1.0), (backward, -1.0)])
                self._balance[line.from_bus] += [(forward, -1.0), (backward, line.efficiency)]
                self._balance[line.to_bus] += [(forward, line.efficiency), (backward, -1.0)]
        for loop in loops(self.system.lines):
            self._design.rows([(flows[i][0][0], drop) for i, drop in loop.items()], 0, 0)
        return flows

    def _backup(self) -> list[Index]:
        if (backup := self.system.backup) is None:
            return []
        unserved = [self._design.series(0, bus.demand_mw.clip(0)) for bus in self.system.buses]
        for bus, columns in zip(self.system.buses, unserved, strict=True):
            self._balance[bus.name].append((columns, 1.0))
            self.costs.append((columns, backup.price * self._tau))
        self._design.total([(columns, self._tau) for columns in unserved], backup.max_mwh)
        return unserved

    def dispatch(self, values: Array) -> Dispatch:
        system = self.system
        outputs: dict[SizeKey, Array] = {}

        def table(rows: list[Any]) -> Array:
            return np.asarray(np.array(rows, dtype=float).reshape(-1, system.steps) + 0.0)

        def net(terms: Terms) -> Any:
            return sum(sign * values[columns] for columns, sign in terms)

        for pool, columns in self._pools:
            low, high = np.array([member.capacity.lower * _shares(member) for member in pool]).swapaxes(0, 1)
            room = (high - low).sum(axis=0)
            shared = low + (high - low) * ((values[columns] - low.sum(axis=0)) / np.where(room > 0, room, np.inf))
            outputs |= {m.key: mw for m, mw in zip(pool, shared if len(pool) > 1 else [values[columns]], strict=True)}
        nothing = np.zeros((len(system.buses), system.steps))
        return Dispatch(
            output_mw=table([outputs[site.key] for site in system.sites]),
            charge_mw=table([values[columns] for columns, _, _ in self._stores]),
            discharge_mw=table([values[columns] for _, columns, _ in self._stores]),
            soe_mwh=table([values[columns] for _, _, columns in self._stores]),
            trade_mw=table([net(terms) for terms in self._traded]),
            flow_mw=table([net(terms) for terms in self._flows]),
            unserved_mw=table([values[columns] for columns in self._unserved]) if system.backup else nothing,
            other_mw=nothing,
            plant_mw=table([outputs[plant.key] for plant in system.plants]),
        )

    def prices(self, duals: Array) -> tuple[Array, ShadowPrices]:
        shadow = ShadowPrices(*(0.0 if row is None else max(0.0, -float(duals[row])) for row in self._limit_rows))
        return duals[np.array(self._balance_rows)] / self._tau, shadow


def _shares(item: Site | Plant) -> Array:
    """The least and the most output, per MW."""
    return np.array(
        [item.min_output, item.availability] if isinstance(item, Plant) else [0 * item.profile, item.profile]
    )


def _pools(system: System) -> list[list[Site | Plant]]:
    """Units of a fixed size that differ in nothing but their limits run as one."""
    pools: dict[Any, list[Site | Plant]] = defaultdict(list)
    for site in system.sites:
        pools[(site.bus, site.variable_cost) if site.capacity.lower == site.capacity.maximum else site.key].append(site)
    for plant in system.plants:
        plain = (
            plant.capacity.lower == plant.capacity.maximum and plant.ramp_per_hour is plant.max_capacity_factor is None
        )
        pools[(plant.bus, plant.variable_cost.tobytes(), plant.co2_t_per_mwh) if plain else plant.key].append(plant)
    return list(pools.values())
