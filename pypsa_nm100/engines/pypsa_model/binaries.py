"""The `pypsa` engine: the whole PyPSA model, with binaries only where they turn out to be needed.

Solve the LP. If a clean dispatch has the LP's cost, that proves it optimal for the MILP. If not, put
binaries in the steps that ran both ways and solve again.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from pypsa_nm100.engines.any_network.linopy_model import ExtraFunctionality
from pypsa_nm100.engines.cleaning import clean as cleaning
from pypsa_nm100.engines.lp.program import Outcome
from pypsa_nm100.engines.pypsa_model.big_m import flow_limits_mw
from pypsa_nm100.engines.pypsa_model.network_model import NetworkModel
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.engines.runtime.options import Extreme, Options, Unbounded, progress
from pypsa_nm100.errors import InfeasibleError, InputError, Nm100Error
from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.audit import audit
from pypsa_nm100.model.loops import loop_lines, looping_mw, runs_forward
from pypsa_nm100.model.solution import ModelSize, Solution, relative_gap, total_cost
from pypsa_nm100.model.system import System
from pypsa_nm100.network import constraints
from pypsa_nm100.network.library import Network, quiet
from pypsa_nm100.network.names import pairs
from pypsa_nm100.network.results import link_flow, read_dispatch, read_prices, read_shadow_prices, read_sizes

_LAZY_ROUNDS = 3  # after these, every step gets its binary
_CAP_GROWTH, _CAP_RAISES = 10.0, 4
_NEEDED_BINARIES = "The LP burns energy in a store or a line, so HiGHS searched over binaries."


@quiet()
def solve(
    system: System,
    options: Options,
    clock: Clock,
    start: Solution | None = None,
    network: Network | None = None,
    extra: ExtraFunctionality | None = None,
    extreme: Extreme | None = None,
) -> Solution:
    """`start` is a feasible design to fall back on. `network`, if given, holds more than the system says."""
    progress.info("Building the PyPSA model")
    model = NetworkModel(network, system, extra)
    return _Search(model, options, clock, network is None, extreme).run(start)


def read_solution(model: NetworkModel, engine: str) -> tuple[Solution, dict[str, Array]]:
    """The network's results as they stand, and how much each pair runs both ways at once."""
    network, system = model.network, model.system
    sizes, dispatch = read_sizes(network, system), read_dispatch(network, system)
    both_ways_mw = {
        pair.name: np.minimum(link_flow(network, pair.forward), link_flow(network, pair.backward)).clip(0)
        for pair in pairs(system)
    }
    return Solution(sizes, dispatch, total_cost(system, sizes, dispatch), -math.inf, engine), both_ways_mw


class _Search:
    def __init__(
        self, model: NetworkModel, options: Options, clock: Clock, alone: bool, extreme: Extreme | None
    ) -> None:
        self.model, self.options, self.clock, self.alone, self.extreme = model, options, clock, alone, extreme
        self.network, self.system, self.linopy = model.network, model.system, model.model
        self.cost = self.linopy.objective.expression
        self.pairs = pairs(self.system)
        self.binary_steps = {pair.name: np.zeros(self.system.steps, dtype=bool) for pair in self.pairs}
        self.both_ways_mw: dict[str, Array] = {}
        # The lines that could burn energy around a loop, and the steps in which they have done so.
        self.loop_lines = loop_lines(self.system)
        self.loop_steps = np.zeros(self.system.steps, dtype=bool)
        self.looping = self.loop_steps.copy()
        self.best: Solution | None = None
        self.best_values: dict[str, Any] = {}
        self.bound = -math.inf
        self.size = ModelSize()
        if options.all_binaries or self.system.may_waste:
            constraints.add_rating_cuts(self.network, self.system)
        if extreme:
            self.linopy.add_constraints(self.cost <= extreme.max_cost - model.offset, name="nm100-cost_cap")
            size = constraints.size(self.network, self.system, extreme.key)
            self.linopy.add_objective(extreme.sign * size, overwrite=True)

    def value(self, solution: Solution | None) -> float:
        """What is being minimised."""
        if solution is None or not self.extreme:
            return solution.objective if solution else math.inf
        within = relative_gap(solution.objective, self.extreme.max_cost) <= 1e-7
        return self.extreme.sign * solution.sizes[self.extreme.key] if within else math.inf

    @property
    def proven(self) -> bool:
        return self.best is not None and relative_gap(self.value(self.best), self.bound) <= self.options.gap

    def run(self, start: Solution | None) -> Solution:
        progress.info("Solving the LP")
        outcome = self.solve_relaxation()
        if outcome.status == "infeasible":
            raise InfeasibleError("No design meets the demand.")
        if outcome.status == "unbounded":
            raise (Unbounded if self.extreme else InputError("The cost has no least value. Limit what can earn."))
        prices = None if outcome.duals is None else read_prices(self.network, self.system)
        shadow_prices = read_shadow_prices(self.network)
        if outcome.values is not None:
            self.clean_up(calm=outcome.engine == "interior")
        exact = self.proven
        if not exact and start and self.alone:
            self.offer(cleaning.by_rule(self.system, start) or cleaning.repriced(self.system, start))
        if outcome.status == "solved" and (self.options.all_binaries or not exact):
            self.search_binaries()
        if self.best is None:
            if self.clock.remaining_seconds:
                raise Nm100Error("No answer passed the audit. Try another --engine, and please report this.")
            raise self.clock.expired()
        if not self.alone:
            self.restore_best()
        return replace(
            self.best,
            engine=outcome.engine if exact else "pypsa",
            notes=outcome.notes + (_NEEDED_BINARIES,) * (outcome.engine == "interior" and not exact),
            lower_bound=-math.inf if self.extreme else min(self.bound, self.best.objective),
            solve_seconds=self.clock.elapsed_seconds,
            prices=prices if exact else None,
            shadow_prices=shadow_prices,
            model_size=self.size,
        )

    def check_edits(self, raw: Solution) -> None:
        """Binaries can cure only flow in both directions. Any other fault of the LP comes from an edit."""
        curable = {"exclusion_mw", "rating_mw", "loop_mw"}
        curable |= {"power_balance_mw", "line_mw"} if any(line.efficiency < 1 for line in self.system.lines) else set()
        if failed := set(audit(self.system, raw).failed) - curable:
            raise InputError(
                f"An edit to one of nm100's own components breaks its audit of {', '.join(sorted(failed))}. "
                "Undo that edit, or add a component of your own instead."
            )

    def solve_relaxation(self, valid_below: float = math.inf) -> Outcome:
        """Solve the model, whose bound holds for the true problem up to `valid_below`."""
        outcome = self.model.solve(self.options, self.clock)
        offset = 0.0 if self.extreme else self.model.offset
        self.bound = max(self.bound, min(outcome.bound + offset, valid_below))
        self.size = ModelSize(int(self.linopy.ncons), int(self.linopy.nvars), int(self.linopy.binaries.nvars))
        return outcome

    def offer(self, candidate: Solution | None) -> None:
        if self.value(candidate) < self.value(self.best):
            self.best = candidate
            self.best_values = {} if self.alone else {n: v.solution for n, v in self.linopy.variables.items()}

    def restore_best(self) -> None:
        """Put the user's own components back as they were in the best solution."""
        for name in self.best_values.keys() & set(self.linopy.variables):
            self.linopy[name].solution = self.best_values[name]
        self.linopy.status = "ok"
        self.model.publish()

    def offer_current(self) -> tuple[Solution, dict[str, Array]]:
        raw, both_ways_mw = read_solution(self.model, "pypsa")
        if not self.alone:
            self.check_edits(raw)
            whole_cost = float(self.cost.solution.sum()) + self.model.offset
            raw = replace(raw, objective=whole_cost, other_cost=whole_cost - raw.objective)
        if self.alone:
            self.offer(cleaning.by_rule(self.system, raw))
        # Under the user's own constraints the dispatch cannot be altered outside the model.
        if self.alone or all(mw.max() <= self.noise_mw for mw in both_ways_mw.values()):
            self.offer(cleaning.netted(self.system, raw, both_ways_mw))
        return raw, both_ways_mw

    @property
    def noise_mw(self) -> float:
        return 1e-8 * max(1.0, float(self.system.demand_mw.max()))

    def clean_up(self, calm: bool = False) -> None:
        """Look for a clean dispatch near the model's solution, by ever dearer means. If `calm`, it moves the least."""
        raw, self.both_ways_mw = self.offer_current()
        self.looping = looping_mw(self.system, raw.dispatch.flow_mw, self.loop_lines).sum(axis=0) > 0
        flows = [constraints.opposed_flows(self.network, pair) for pair in self.pairs]
        if self.proven or not flows:
            return
        one_way = self.one_way_rows(raw, flows)
        if not calm:
            self.move_least(raw, flows)
        if self.proven:
            return
        with self.temporarily(one_way, self.linopy.objective.expression):
            if self.model.solve(self.options, self.clock).values is not None:
                self.offer_current()

    def one_way_rows(self, raw: Solution, flows: list[tuple[Any, Any]]) -> list[Any]:
        """Rows that hold each pair of flows to the way that it mostly runs now, unless that would close a loop."""
        lines = [self.system.lines[number] for number in self.loop_lines]
        in_loops = {line.name for line in lines}
        ways = [
            (forward, backward, forward.solution >= backward.solution)
            for pair, (forward, backward) in zip(self.pairs, flows, strict=True)
            if pair.name not in in_loops
        ]
        for line, way in zip(lines, runs_forward(self.system, raw.dispatch.flow_mw, self.loop_lines), strict=True):
            forward, backward = constraints.line_flows(self.network, line)
            ways.append((forward, backward, forward.solution.copy(data=way)))
        return [forward * ~way + backward * way <= 0 for forward, backward, way in ways]

    def move_least(self, raw: Solution, flows: list[tuple[Any, Any]]) -> None:
        chosen = {key: size for key, size in raw.sizes.items() if constraints.grows(self.network, self.system, key)}
        same = [constraints.size(self.network, self.system, key) == size for key, size in chosen.items()]
        cap = self.extreme.max_cost if self.extreme else raw.objective
        same.append(self.cost <= cap - self.model.offset + 1e-10 * abs(cap))
        with self.temporarily(same, sum(forward.sum() + backward.sum() for forward, backward in flows)):
            if self.model.solve(self.options, self.clock).values is not None:
                self.offer_current()

    @contextmanager
    def temporarily(self, rows: list[Any], objective: Any) -> Iterator[None]:
        before = self.linopy.objective.expression
        names = [self.linopy.add_constraints(row, name=f"nm100-trial-{i}").name for i, row in enumerate(rows)]
        self.linopy.add_objective(objective, overwrite=True)
        yield
        self.linopy.remove_constraints(names)
        self.linopy.add_objective(before, overwrite=True)

    def search_binaries(self) -> None:
        """M holds for designs up to a cost cap. Without a design to take it from, try a cap and raise it."""
        trial_cap, raises, rounds = 2 * abs(self.bound) + 1.0, 0, 0
        while True:
            cap = self.extreme.max_cost if self.extreme else self.best.objective if self.best else trial_cap
            added = self.add_binaries(cap, everywhere=self.options.all_binaries or rounds >= _LAZY_ROUNDS)
            outcome = self.solve_relaxation(valid_below=math.inf if self.extreme else cap)
            if outcome.values is not None:
                self.clean_up()
            complete = all(steps.all() for steps in self.binary_steps.values())
            complete &= not self.loop_lines or bool(self.loop_steps.all())
            capped = not self.extreme and min(self.value(self.best), outcome.bound + self.model.offset) > cap
            if self.proven or outcome.status == "stopped" or not self.clock.remaining_seconds:
                return
            if outcome.status == "infeasible" or capped:
                trial_cap, raises = trial_cap * _CAP_GROWTH, raises + 1
                if raises > _CAP_RAISES and self.best is None:
                    raise InfeasibleError(f"No design that costs up to {cap:.3g} meets the demand.")
            if raises > _CAP_RAISES or (complete and outcome.status == "solved" and not capped):
                return
            for variable, rows in added:
                self.linopy.remove_constraints(rows)
                self.linopy.remove_variables(variable)
            rounds += 1

    def add_binaries(self, max_cost: float, everywhere: bool) -> list[tuple[str, list[str]]]:
        earned = 0.0 if self.alone else _most_earned(self.network)
        limits_mw = flow_limits_mw(self.system, max_cost + earned, self.alone)
        added = []
        for pair in self.pairs:
            steps = self.binary_steps[pair.name]
            steps |= everywhere | (self.both_ways_mw[pair.name] > self.noise_mw)
            if steps.any():
                added.append(constraints.add_exclusion(self.network, pair, np.flatnonzero(steps), limits_mw))
        self.loop_steps |= everywhere | self.looping
        if self.loop_lines and self.loop_steps.any():
            lines = [self.system.lines[number] for number in self.loop_lines]
            added += constraints.add_bus_order(
                self.network, self.system, lines, np.flatnonzero(self.loop_steps), limits_mw
            )
        count = int(self.linopy.binaries.nvars)
        found = f", best cost {self.best.objective:.8g}" if self.best else ""
        progress.info("Solving with %d binaries: bound %.8g%s", count, self.bound, found)
        return added


def _most_earned(network: Network) -> float:
    """The most that the components of a user's network can take off the objective."""
    earned = max(0.0, float(network.objective_constant))
    weights = network.snapshot_weightings.objective.to_numpy()[:, None]
    for component in ("Generator", "Link", "StorageUnit"):
        table = network.c[component].static
        cost, low, high = (
            network.get_switchable_as_dense(component, name)[table.index].to_numpy(dtype=float)
            for name in ("marginal_cost", "p_min_pu", "p_max_pu")
        )
        per_mw = (np.maximum(-cost * low, -cost * high).clip(0) * weights).sum(axis=0)
        per_mw -= np.where(table.p_nom_extendable, table.capital_cost, 0.0)
        largest = np.where(table.p_nom_extendable, table.p_nom_max, table.p_nom)
        earned += float(per_mw[per_mw > 0] @ largest[per_mw > 0])
    return earned
