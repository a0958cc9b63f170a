"""Equations (2) to (4) as a matrix, written straight from the paper.

This is the independent check on the other engines, so it shares no model code with them.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pypsa_nm100.engines.lp.assembly import Assembly, Terms
from pypsa_nm100.errors import InputError
from pypsa_nm100.model.arrays import Array, Index
from pypsa_nm100.model.components import SizeKey, Sizes
from pypsa_nm100.model.loops import loop_lines
from pypsa_nm100.model.solution import Dispatch
from pypsa_nm100.model.system import System


class NativeModel(Assembly):
    """Starts as the LP relaxation. `add_binaries` makes it the MILP."""

    def __init__(self, system: System) -> None:
        super().__init__(system.steps)
        self.system = system
        self.offset = -sum(size.cost * size.existing for size in system.capacities.values())
        self.size = {
            key: int(self._add(f"{key.field}{i}", size.lower, size.maximum, size.cost, count=1)[0])
            for i, (key, size) in enumerate(system.capacities.items())
        }
        self._balance: dict[str, Terms] = {bus.name: [] for bus in system.buses}
        # Two flows of which one must be zero, each with its rating.
        self.opposed: list[tuple[Index, Index, SizeKey, SizeKey]] = []
        self.modes: list[tuple[Index, Index]] = []
        # The lines that could burn energy around a loop, and the place of each in `opposed`.
        self.loop_lines = loop_lines(system)
        self.pair_of_line: dict[int, int] = {}
        self.places: list[Index] = []
        self._emitting: list[tuple[Index, float]] = []
        self._sites()
        self._plants()
        self._stores()
        self._trade()
        self._lines()
        self._backup()
        self.limit_rows = self._emissions()
        self.balance_rows = [  # (3m)
            self._require(f"balance{i}", self._balance[bus.name], bus.demand_mw, bus.demand_mw)
            for i, bus in enumerate(system.buses)
        ]

    def _generation(self, factor: Any, sites: Any = None) -> Terms:
        """(3a), (3b): output is the rating times the profile."""
        return [(self.size[site.key], factor * site.profile) for site in sites or self.system.sites]

    def _sites(self) -> None:
        system, rule, tau = self.system, self.system.curtailment, self.system.step_hours
        price = 0.0 if rule.cost is None else rule.cost
        # Sites at one bus with one running cost share a curtailment variable.
        self._curtailed: dict[tuple[str, float], Index] = {}
        for i, (bus, running) in enumerate(dict.fromkeys((s.bus, s.variable_cost) for s in system.sites)):
            group = [site for site in system.sites if (site.bus, site.variable_cost) == (bus, running)]
            curtailed = self._curtailed[bus, running] = self._add(f"curtail{i}", 0, np.inf, (price - running) * tau)
            output = [*self._generation(1.0, group), (curtailed, -1.0)]
            self._require(f"output{i}", output, 0, np.inf)
            self._balance[bus] += output
            self._column_costs += [(self.size[s.key], running * tau * s.profile.sum()) for s in group]
        total: Terms = [(curtailed, 1.0) for curtailed in self._curtailed.values()]
        if rule.max_mw is not None:  # (3n)
            self._require("curtail_mw", total, -np.inf, rule.max_mw)
        if rule.max_fraction is not None:  # (5)
            self._require("curtail_share", total + self._generation(-rule.max_fraction), -np.inf, 0)
        if math.isfinite(system.max_land_km2):
            land = [(self.size[site.key], site.land_km2_per_mw) for site in system.sites]
            self._require("land", land, -np.inf, system.max_land_km2, count=1)

    def _plants(self) -> None:
        tau, price = self.system.step_hours, self.system.emissions.price_per_t
        self._burnt = []
        for i, plant in enumerate(self.system.plants):
            output = self._add(f"plant{i}", 0, np.inf, (plant.variable_cost + price * plant.co2_t_per_mwh) * tau)
            size = self.size[plant.key]
            self._burnt.append(output)
            self._balance[plant.bus].append((output, 1.0))
            self._emitting.append((output, plant.co2_t_per_mwh))
            self._require(f"available{i}", [(output, 1), (size, -plant.availability)], -np.inf, 0)
            if plant.min_output.any():
                self._require(f"must_run{i}", [(output, 1), (size, -plant.min_output)], 0, np.inf)
            for way, sign in (("up", 1), ("down", -1)) if plant.ramp_per_hour is not None else ():
                change = [(output[1:], sign), (output[:-1], -sign), (size, -(plant.ramp_per_hour or 0.0) * tau)]
                self._require(f"ramp_{way}{i}", change, -np.inf, 0, count=self.steps - 1)
            if plant.max_capacity_factor is not None:
                self._require_total(f"fuel{i}", [(output, 1), (size, -plant.max_capacity_factor * self.steps)], 0)

    def _emissions(self) -> list[int | None]:
        """The rows of the cap and of the clean share."""
        system, rules, tau = self.system, self.system.emissions, self.system.step_hours
        cap = share = None
        if math.isfinite(rules.max_t_per_year):
            tonnes: Terms = [(columns, rate * tau) for columns, rate in self._emitting]
            cap = self._require_total("co2", tonnes, rules.max_t_per_year * self.steps * tau / 8760)
        if rules.clean_fraction is not None:
            energy: Terms = [(columns, tau) for columns, rate in self._emitting if rate > 0]
            share = self._require_total("clean", energy, (1 - rules.clean_fraction) * system.demand_mw.sum() * tau)
        return [cap, share]

    def _rated(self, name: str, forward: Index, backward: Index, ratings: tuple[SizeKey, SizeKey]) -> None:
        """(3c), (3d). Under one rating the exclusion lets the two rows be added into one."""
        first, second = (self.size[key] for key in ratings)
        if first == second:
            self._require(f"{name}_rating", [(forward, 1), (backward, 1), (first, -1)], -np.inf, 0)
        else:
            self._require(f"{name}_in_rating", [(forward, 1), (first, -1)], -np.inf, 0)
            self._require(f"{name}_out_rating", [(backward, 1), (second, -1)], -np.inf, 0)
        self.opposed.append((forward, backward, *ratings))

    def _stores(self) -> None:
        tau = self.system.step_hours
        self._states = []
        for i, store in enumerate(self.system.stores):
            charge = self._add(f"charge{i}", 0, np.inf)
            discharge = self._add(f"discharge{i}", 0, np.inf, store.variable_cost * tau)
            state = self._add(f"soe{i}", 0, np.inf, count=self.steps + 1)
            energy = self.size[store.energy_key]
            self._states.append(state[1:])
            self._rated(f"store{i}", charge, discharge, (store.charge_key, store.power_key))
            self._balance[store.bus] += [(charge, -1.0), (discharge, 1.0)]
            dynamics: Terms = [(state[1:], -1.0), (state[:-1], store.retention_per_hour**tau)]
            dynamics += [(charge, store.charge_efficiency * tau), (discharge, -tau / store.discharge_efficiency)]
            self._require(f"dynamics{i}", dynamics, 0, 0)  # (3j)
            self._require(f"full{i}", [(state[1:], 1), (energy, -store.max_soe)], -np.inf, 0)  # (3i)
            if store.min_soe.any():
                self._require(f"empty{i}", [(state[1:], 1), (energy, -store.min_soe)], 0, np.inf)
            self._require(f"final{i}", [(state[-1], 1), (state[0], -1)], 0, 0, count=1)  # (3l)
            if store.boundary_soe is not None:  # (3k)
                self._require(f"initial{i}", [(state[0], 1), (energy, -store.boundary_soe)], 0, 0, count=1)
            if store.duration_hours is not None:
                ratio = [(energy, 1), (self.size[store.power_key], -store.duration_hours)]
                self._require(f"duration{i}", ratio, 0, 0, count=1)

    def _trade(self) -> None:
        self._traded = []
        for i, trade in enumerate(self.system.trades):  # (3o)
            traded = self._add(f"trade{i}", -trade.export_mw, trade.import_mw, trade.price * self.system.step_hours)
            self._traded.append(traded)
            self._balance[trade.bus].append((traded, 1.0))
            if rate := trade.co2_t_per_mwh:
                price = self.system.emissions.price_per_t * rate * self.system.step_hours
                imported = self._add(f"import{i}", 0, trade.import_mw, price)
                self._require(f"imported{i}", [(imported, 1), (traded, -1)], 0, np.inf)
                self._emitting.append((imported, rate))
            if trade.export_fraction is not None:  # (6a)
                self._require(f"export{i}", [(traded, 1.0), *self._generation(trade.export_fraction)], 0, np.inf)

    def _lines(self) -> None:
        self._flows = []
        angle: dict[str, Index] = {}
        for i, line in enumerate(self.system.lines):
            forward, backward = (self._add(f"{way}{i}", 0, np.inf) for way in ("forward", "backward"))
            self._flows.append((forward, backward))
            self._rated(f"line{i}", forward, backward, (line.key, line.key))
            if i in self.loop_lines:
                self.pair_of_line[i] = len(self.opposed) - 1
            elif line.efficiency == 1:
                self.opposed.pop()  # without losses, opposed flows simply net out
            self._balance[line.from_bus] += [(forward, -1.0), (backward, line.efficiency)]
            self._balance[line.to_bus] += [(forward, line.efficiency), (backward, -1.0)]
            if line.reactance is not None:
                for bus in (line.from_bus, line.to_bus):
                    if bus not in angle:
                        angle[bus] = self._add(f"angle{len(angle)}", -np.inf, np.inf)
                drop: Terms = [(angle[line.from_bus], -1.0), (angle[line.to_bus], 1.0)]
                drop += [(forward, line.reactance), (backward, -line.reactance)]
                self._require(f"kirchhoff{i}", drop, 0, 0)

    def _backup(self) -> None:
        self._unserved = []
        if backup := self.system.backup:
            tau = self.system.step_hours
            for i, bus in enumerate(self.system.buses):
                self._unserved.append(self._add(f"unserved{i}", 0, bus.demand_mw.clip(0), backup.price * tau))
                self._balance[bus.name].append((self._unserved[-1], 1.0))
            if math.isfinite(backup.max_mwh):
                self._require_total("supply_target", [(columns, tau) for columns in self._unserved], backup.max_mwh)

    def add_binaries(self, max_cost: float, enough_mw: float = math.inf) -> None:
        """(3e) to (3h), with an M that no design costing up to `max_cost` can exceed.

        Where nothing bounds a flow, M is `enough_mw`: a flow that an optimum is known to stay within.
        """
        system = self.system
        spend = max(0.0, max_cost + system.most_earned)

        def largest(key: SizeKey) -> float:
            size = system.capacities[key]
            return min(size.maximum, size.existing + spend / size.cost) if size.cost else size.maximum

        # Nothing can carry more than all sources and stores together deliver in a step.
        stored = sum(largest(s.energy_key) / system.step_hours / s.charge_efficiency for s in system.stores)
        made = sum(largest(site.key) * site.profile.max() for site in system.sites if site.profile.any())
        made += sum(
            largest(plant.key) * plant.availability.max() for plant in system.plants if plant.availability.any()
        )
        fallback = stored + made + sum(trade.import_mw.max() for trade in system.trades)
        fallback = fallback if math.isfinite(fallback) else enough_mw
        # AC lines can close a loop, round which far more may flow. Its losses must still be supplied.
        looping = fallback
        if any(line.reactance is not None for line in system.lines):
            looping /= min((1 - line.efficiency for line in system.lines if line.efficiency < 1), default=1.0)
        for i, (forward, backward, *ratings) in enumerate(self.opposed):
            most_mw = fallback if i < len(system.stores) else looping
            modes = [self._add(f"{way}_on{i}", 0, 1, binary=True) for way in ("in", "out")]
            for way, flow, mode, key in zip(("in", "out"), (forward, backward), modes, ratings, strict=True):
                if not math.isfinite(big_m := min(largest(key), most_mw)):
                    raise InputError(f"{key} needs binaries, but nothing bounds it. Give it a cost or a maximum.")
                self._require(f"{way}_gate{i}", [(flow, 1), (mode, -big_m)], -np.inf, 0)
            self._require(f"exclusion{i}", [(modes[0], 1), (modes[1], 1)], -np.inf, 1)
            self.modes.append((modes[0], modes[1]))
        self._forbid_loops()

    def _forbid_loops(self) -> None:
        """The buses have an order in each step, and a line may only run from an earlier one to a later one."""
        if not self.loop_lines:
            return
        count = len(self.system.buses)
        self.places = [self._add(f"place{i}", 0, count - 1) for i in range(count)]
        place = {bus.name: columns for bus, columns in zip(self.system.buses, self.places, strict=True)}
        for i, pair in self.pair_of_line.items():
            start, end = place[self.system.lines[i].from_bus], place[self.system.lines[i].to_bus]
            forward_on, backward_on = self.modes[pair]
            self._require(f"forward_order{i}", [(end, 1), (start, -1), (forward_on, -count)], 1 - count, np.inf)
            self._require(f"backward_order{i}", [(start, 1), (end, -1), (backward_on, -count)], 1 - count, np.inf)

    def flow_mw(self, values: Array) -> Array:
        """Each line's flow, forward less backward."""
        rows = [values[forward] - values[backward] for forward, backward in self._flows]
        return np.array(rows).reshape(-1, self.steps)

    def read(self, values: Array) -> tuple[Sizes, Dispatch]:
        system = self.system
        sizes = {key: float(values[column]) + 0.0 for key, column in self.size.items()}

        def table(columns: list[Index]) -> Array:
            return np.asarray(values[np.array(columns, dtype=int).reshape(-1, self.steps)])

        output = np.array([sizes[s.key] * s.profile for s in system.sites]).reshape(-1, self.steps)
        for group, curtailed in self._curtailed.items():
            members = [i for i, site in enumerate(system.sites) if (site.bus, site.variable_cost) == group]
            available = output[members].sum(axis=0)
            output[members] *= 1 - values[curtailed] / np.where(available > 0, available, np.inf)
        stores = self.opposed[: len(system.stores)]
        nothing = np.zeros((len(system.buses), self.steps))
        return sizes, Dispatch(
            output_mw=output,
            charge_mw=table([pair[0] for pair in stores]),
            discharge_mw=table([pair[1] for pair in stores]),
            soe_mwh=table(self._states),
            trade_mw=table(self._traded),
            flow_mw=self.flow_mw(values),
            unserved_mw=table(self._unserved) if self._unserved else nothing,
            other_mw=nothing,
            plant_mw=table(self._burnt),
        )
