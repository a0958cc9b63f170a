"""The `pypsa` engine: the whole PyPSA model, with binaries only where they turn out to be needed.

Solve the LP. If a *clean* dispatch, which burns no energy, has the LP's cost, that proves it
optimal for the MILP. If not, put binaries in the steps that ran both ways, and solve again.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import replace
from typing import Any

import numpy as np

from pypsa_nm100.engines.any_network.linopy_model import ExtraFunctionality
from pypsa_nm100.engines.cleaning.audited import with_dispatch
from pypsa_nm100.engines.cleaning.by_rule import by_rule
from pypsa_nm100.engines.cleaning.netting import netted
from pypsa_nm100.engines.lp.certificate import PROVEN_GAP
from pypsa_nm100.engines.lp.program import Outcome
from pypsa_nm100.engines.pypsa_model.big_m import flow_limits_mw, most_earned_by_others
from pypsa_nm100.engines.pypsa_model.network_model import NetworkModel
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.engines.runtime.options import Extreme, Options, Unbounded, progress
from pypsa_nm100.errors import InfeasibleError, InputError, Nm100Error
from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.audit import audit
from pypsa_nm100.model.loops import loop_lines, looping_mw, runs_forward
from pypsa_nm100.model.solution import ModelSize, Solution, relative_gap, total_cost
from pypsa_nm100.model.system import System
from pypsa_nm100.network.binaries import Added, add_exclusion, add_no_loops, add_shared_ratings
from pypsa_nm100.network.expressions import grows, line_flows, opposed_flows, size_of
from pypsa_nm100.network.library import Network, quiet
from pypsa_nm100.network.names import pairs
from pypsa_nm100.network.reading.solved import (
    link_flow,
    read_dispatch,
    read_prices,
    read_shadow_prices,
    read_sizes,
)

# After this many rounds, every step gets its binaries.
_LAZY_ROUNDS = 3
# The big M holds for designs up to a cap on the cost. With no design, a cap is guessed and raised.
_CAP_GROWTH = 10.0
_MOST_CAP_RAISES = 4
# A dispatch that moves less may cost this share more, so that rounding does not rule it out.
_COST_MARGIN = 1e-10
# A flow below this share of the peak demand is a solver's noise.
_NOISE_SHARE = 1e-8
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
    """Size a system.

    `start` is a feasible design to fall back on. `network`, if given, holds the system and more.
    """
    progress.info("Building the PyPSA model")
    model = NetworkModel(network, system, clock.machine, extra)
    return _Search(model, options, clock, network is None, extreme).run(start)


class _Search:
    """The best clean solution so far, and the best bound.

    `alone` says that the network holds nothing but the system. Only then may a dispatch be changed
    outside the model.
    """

    def __init__(
        self,
        model: NetworkModel,
        options: Options,
        clock: Clock,
        alone: bool,
        extreme: Extreme | None,
    ) -> None:
        self._model = model
        self._options = options
        self._clock = clock
        self._alone = alone
        self._extreme = extreme
        self._network = model.network
        self._system = system = model.system
        self._linopy = model.model
        self._cost = self._linopy.objective.expression
        self._pairs = pairs(system)
        self._loop_numbers = loop_lines(system)
        self._loop_lines = [system.lines[number] for number in self._loop_numbers]
        self._noise_mw = _NOISE_SHARE * max(1.0, float(system.demand_mw.max()))
        # The steps that need binaries: for each pair, and against loops.
        self._pair_steps = {pair.name: np.zeros(system.steps, dtype=bool) for pair in self._pairs}
        self._loop_steps = np.zeros(system.steps, dtype=bool)
        self._best: Solution | None = None
        self._best_values: dict[str, Any] = {}
        self._bound = -math.inf
        self._size = ModelSize()
        if options.all_binaries or system.may_waste:
            add_shared_ratings(self._network, system)
        if extreme:
            cap = self._cost <= extreme.max_cost - model.offset
            self._linopy.add_constraints(cap, name="nm100-cost_cap")
            growing = [key for key in extreme.keys if grows(self._network, system, key)]
            size = sum(size_of(self._network, system, key) for key in growing)
            self._linopy.add_objective(extreme.sign * size, overwrite=True)

    def run(self, start: Solution | None) -> Solution:
        """Solve the LP, and search over binaries if that is not enough."""
        progress.info("Solving the LP")
        outcome = self._solve_for_bound()
        if outcome.status == "infeasible":
            raise InfeasibleError("No design meets the demand.")
        if outcome.status == "unbounded" and self._extreme:
            raise Unbounded
        if outcome.status == "unbounded":
            raise InputError("The cost has no least value. Limit what can earn.")
        prices = None if outcome.duals is None else read_prices(self._network, self._system)
        of_reserve = None if prices is None else self._model.reserve_prices()
        shadow_prices = replace(read_shadow_prices(self._network), reserve_per_mw_hour=of_reserve)
        if outcome.values is not None:
            self._clean_up(is_tidied=outcome.engine == "interior")
        lp_is_exact = self._is_proven
        if not lp_is_exact and start and self._alone:
            ruled = by_rule(self._system, start)
            self._offer(ruled or with_dispatch(self._system, start, start.dispatch))
        if outcome.status == "solved" and (self._options.all_binaries or not lp_is_exact):
            self._search_binaries()

        if self._best is None and not self._clock.remaining_seconds:
            raise self._clock.expired()
        if self._best is None:
            raise Nm100Error(
                "No answer passed the audit. Try another --engine, and please report this."
            )
        if not self._alone:
            self._restore_best()
        notes = outcome.notes
        if outcome.engine == "interior" and not lp_is_exact:
            notes = (*notes, _NEEDED_BINARIES)
        return replace(
            self._best,
            engine=outcome.engine if lp_is_exact else "pypsa",
            notes=notes,
            lower_bound=-math.inf if self._extreme else min(self._bound, self._best.objective),
            solve_seconds=self._clock.elapsed_seconds,
            prices=prices if lp_is_exact else None,
            shadow_prices=shadow_prices,
            model_size=self._size,
        )

    @property
    def _is_proven(self) -> bool:
        if self._best is None:
            return False
        return relative_gap(self._value(self._best), self._bound) <= self._options.gap

    def _value(self, solution: Solution | None) -> float:
        """Return what is being minimised: the cost, or for an extreme, the signed size."""
        if solution is None:
            return math.inf
        if not self._extreme:
            return solution.objective
        if relative_gap(solution.objective, self._extreme.max_cost) > PROVEN_GAP:
            return math.inf
        return self._extreme.sign * sum(solution.sizes[key] for key in self._extreme.keys)

    def _solve_for_bound(self, valid_below: float = math.inf) -> Outcome:
        """Solve the model, whose bound holds for the true problem up to `valid_below`."""
        outcome, model = self._model.solve(self._options, self._clock), self._linopy
        offset = 0.0 if self._extreme else self._model.offset
        self._bound = max(self._bound, min(outcome.bound + offset, valid_below))
        self._size = ModelSize(int(model.ncons), int(model.nvars), int(model.binaries.nvars))
        return outcome

    def _offer(self, candidate: Solution | None) -> None:
        if self._value(candidate) < self._value(self._best):
            self._best = candidate
            if not self._alone:
                variables = self._linopy.variables.items()
                self._best_values = {name: variable.solution for name, variable in variables}

    def _restore_best(self) -> None:
        """Put the user's own components back as they were in the best solution."""
        for name in self._best_values.keys() & set(self._linopy.variables):
            self._linopy[name].solution = self._best_values[name]
        self._linopy.status = "ok"
        self._model.publish()

    def _offer_current(self) -> tuple[Solution, dict[str, Array]]:
        """Offer the network's results, cleaned. Return them raw, with what runs both ways."""
        network, system = self._network, self._system
        sizes, dispatch = read_sizes(network, system), read_dispatch(network, system)
        raw = Solution(sizes, dispatch, total_cost(system, sizes, dispatch), -math.inf, "pypsa")
        both_ways_mw = {}
        for pair in self._pairs:
            forward, backward = link_flow(network, pair.forward), link_flow(network, pair.backward)
            both_ways_mw[pair.name] = np.minimum(forward, backward).clip(0)
        if self._alone:
            self._offer(by_rule(system, raw))
        else:
            self._check_edits(raw)
            whole_cost = float(self._cost.solution.sum()) + self._model.offset
            raw = replace(raw, objective=whole_cost, other_cost=whole_cost - raw.objective)
        if self._alone or all(mw.max() <= self._noise_mw for mw in both_ways_mw.values()):
            self._offer(netted(system, raw, both_ways_mw))
        return raw, both_ways_mw

    def _check_edits(self, raw: Solution) -> None:
        """Blame an edit for any fault of the LP's dispatch that binaries could not cure."""
        curable = {"exclusion_mw", "rating_mw", "loop_mw"}
        if self._system.lossy_lines:
            curable |= {"power_balance_mw", "line_mw"}
        failed = set(audit(self._system, raw).failed) - curable
        if failed:
            raise InputError(
                "An edit to one of nm100's own components breaks its audit of "
                f"{', '.join(sorted(failed))}. Undo that edit, or add a component of your own "
                "instead."
            )

    def _clean_up(self, is_tidied: bool = False) -> None:
        """Note where the solution burns energy, and seek a clean one by ever dearer means."""
        raw, both_ways_mw = self._offer_current()
        for name, mw in both_ways_mw.items():
            self._pair_steps[name] |= mw > self._noise_mw
        round_mw = looping_mw(self._system, raw.dispatch.flow_mw, self._loop_numbers)
        self._loop_steps |= round_mw.any(axis=0)
        if self._is_proven or not self._pairs:
            return
        one_way = self._one_way_rows(raw)
        if not is_tidied:
            self._move_least(raw)
        if not self._is_proven:
            self._try(one_way, self._linopy.objective.expression)

    def _one_way_rows(self, raw: Solution) -> list[Any]:
        """Hold each pair to the way that it mostly runs now, unless that would close a loop."""
        rows, in_loops = [], {line.name for line in self._loop_lines}
        for pair in self._pairs:
            if pair.name not in in_loops:
                forward, backward = opposed_flows(self._network, pair)
                is_forward = forward.solution >= backward.solution
                rows.append(forward * ~is_forward + backward * is_forward <= 0)
        directions = runs_forward(self._system, raw.dispatch.flow_mw, self._loop_numbers)
        for line, direction in zip(self._loop_lines, directions, strict=True):
            forward, backward = line_flows(self._network, line)
            is_forward = forward.solution.copy(data=direction)
            rows.append(forward * ~is_forward + backward * is_forward <= 0)
        return rows

    def _move_least(self, raw: Solution) -> None:
        """Keep the sizes and the cost, and move as little energy through the pairs as possible."""
        network, system = self._network, self._system
        rows = [
            size_of(network, system, key) == size
            for key, size in raw.sizes.items()
            if grows(network, system, key)
        ]
        cap = self._extreme.max_cost if self._extreme else raw.objective
        rows.append(self._cost <= cap - self._model.offset + _COST_MARGIN * abs(cap))
        flows = [opposed_flows(network, pair) for pair in self._pairs]
        self._try(rows, sum(forward.sum() + backward.sum() for forward, backward in flows))

    def _try(self, rows: list[Any], objective: Any) -> None:
        """Solve once with more rows and another objective, and offer the answer."""
        model, own_objective = self._linopy, self._linopy.objective.expression
        names = [f"nm100-trial-{i}" for i in range(len(rows))]
        for name, row in zip(names, rows, strict=True):
            model.add_constraints(row, name=name)
        model.add_objective(objective, overwrite=True)
        if self._model.solve(self._options, self._clock).values is not None:
            self._offer_current()
        model.remove_constraints(names)
        model.add_objective(own_objective, overwrite=True)

    def _search_binaries(self) -> None:
        """Solve with binaries in ever more steps, until the best solution is proven."""
        guessed_cap, raises = 2 * abs(self._bound) + 1.0, 0
        for round_number in itertools.count():
            if self._extreme:
                cap = self._extreme.max_cost
            else:
                cap = self._best.objective if self._best else guessed_cap
            if self._options.all_binaries or round_number >= _LAZY_ROUNDS:
                for steps in (*self._pair_steps.values(), self._loop_steps):
                    steps[:] = True
            is_whole_milp = all(steps.all() for steps in self._pair_steps.values()) and (
                not self._loop_lines or self._loop_steps.all()
            )
            added = self._add_binaries(cap)
            outcome = self._solve_for_bound(valid_below=math.inf if self._extreme else cap)
            if outcome.values is not None:
                self._clean_up()
            if self._is_proven or outcome.status == "stopped" or not self._clock.remaining_seconds:
                return
            least = min(self._value(self._best), outcome.bound + self._model.offset)
            cap_is_too_low = not self._extreme and least > cap
            if outcome.status == "infeasible" or cap_is_too_low:
                guessed_cap *= _CAP_GROWTH
                raises += 1
            if raises > _MOST_CAP_RAISES and self._best is None:
                raise InfeasibleError(f"No design that costs up to {cap:.3g} meets the demand.")
            if raises > _MOST_CAP_RAISES:
                return
            if is_whole_milp and outcome.status == "solved" and not cap_is_too_low:
                return
            for variable, rows in added:
                self._linopy.remove_constraints(rows)
                self._linopy.remove_variables(variable)

    def _add_binaries(self, max_cost: float) -> list[Added]:
        network, system = self._network, self._system
        earned = 0.0 if self._alone else most_earned_by_others(network)
        limits_mw = flow_limits_mw(system, max_cost + earned, self._alone)
        added = []
        for pair in self._pairs:
            steps = np.flatnonzero(self._pair_steps[pair.name])
            if len(steps):
                added.append(add_exclusion(network, pair, steps, limits_mw))
        steps = np.flatnonzero(self._loop_steps)
        if self._loop_lines and len(steps):
            added += add_no_loops(network, system, self._loop_lines, steps, limits_mw)
        count = int(self._linopy.binaries.nvars)
        best = f", best cost {self._best.objective:.8g}" if self._best else ""
        progress.info("Solving with %d binaries: bound %.8g%s", count, self._bound, best)
        return added
