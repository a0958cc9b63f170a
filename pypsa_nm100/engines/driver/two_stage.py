"""One design for several futures: capital cost plus the expected, or risk-adjusted, running cost."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pypsa_nm100.engines.one_bus import cuts
from pypsa_nm100.engines.one_bus.form import RUNNING, Cut, OneBus
from pypsa_nm100.engines.one_bus.running_cost import RunningCost, running_cut
from pypsa_nm100.engines.one_bus.sizing_lp import Master
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.engines.runtime.options import Options
from pypsa_nm100.errors import InfeasibleError, InputError
from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.components import Sizes
from pypsa_nm100.model.system import System


@dataclass(frozen=True, eq=False)
class Odds:
    """`risk_weight` of the running cost is its mean over the worst 1 - `risk_level` of outcomes (CVaR)."""

    probabilities: Array
    risk_weight: float = 0.0
    risk_level: float = 0.9

    def weights(self, costs: Array) -> Array:
        """The weights under which the mean of `costs` is their risk-adjusted value."""
        order, tail = np.argsort(-costs), np.empty(len(costs))
        reached = np.minimum(np.cumsum(self.probabilities[order]) / (1 - self.risk_level), 1.0)
        tail[order] = np.diff(reached, prepend=0.0)
        return (1 - self.risk_weight) * self.probabilities + self.risk_weight * tail


def solve(futures: Mapping[str, System], odds: Odds, options: Options) -> tuple[Sizes, float, str]:
    """The sizes, a proven bound on their cost, and the engine that found them."""
    systems, clock = list(futures.values()), Clock(options.time_limit_seconds)
    reason = next(filter(None, map(cuts.obstacle, systems)), None)
    if any(store.boundary_soe is None for store in systems[0].stores):
        reason = "the storage is cyclic"
    if any(system.backup and math.isfinite(system.backup.max_mwh) for system in systems):
        reason = "there is a supply target"
    if options.engine == "pypsa" or options.own_solver:
        return *_with_pypsa(futures, odds, options, clock), "pypsa"
    if options.engine in ("auto", "cuts") and not reason:
        return *_with_cuts(systems, odds, clock), "cuts"
    if options.engine in ("auto", "interior"):
        from pypsa_nm100.engines.compact.solve import two_stage

        return two_stage(systems, odds.probabilities, (odds.risk_weight, odds.risk_level), options, clock)
    reason = reason if options.engine == "cuts" else "it has one stage"
    raise InputError(f"The {options.engine} engine does not apply: {reason}. Use --engine auto.")


def _with_cuts(systems: list[System], odds: Odds, clock: Clock) -> tuple[Sizes, float]:
    problems = [OneBus(system) for system in systems]
    masters = [Master(problem) for problem in problems]
    costs = [RunningCost(problem, master) for problem, master in zip(problems, masters, strict=True)]
    master, units = masters[0], np.array([cost.unit for cost in costs])
    floor = min(each.lower[RUNNING] * unit for each, unit in zip(masters, units, strict=True))
    master.price_running(units[0], floor / units[0], np.inf)

    def expected(point: Array) -> list[Cut]:
        bounds = [cost.lagrangian(point) for cost in costs]
        rows, constants = (np.array([bound[i] for bound in bounds]) for i in (0, 1))
        weights = odds.weights(units * (rows @ point + constants)) * units / units[0]
        return running_cut(master, point, weights @ rows, weights @ constants, lambda: (0, np.zeros(0)))

    feasible = [separator for problem in problems for separator in cuts.feasibility_separators(problem)]
    separate = cuts.in_turn([*feasible, expected])
    point = master.converge(separate, clock)
    if point is None:
        raise InfeasibleError("No design keeps the storage within its limits in every future.")
    bound = master.objective(point)
    return problems[0].sizes(master.with_least_free_sizes(point, separate, clock)), bound


def _with_pypsa(futures: Mapping[str, System], odds: Odds, options: Options, clock: Clock) -> tuple[Sizes, float]:
    from pypsa_nm100.engines.pypsa_model.network_model import NetworkModel
    from pypsa_nm100.network.constraints import grows, size
    from pypsa_nm100.network.futures import to_stochastic_network
    from pypsa_nm100.network.library import quiet

    first = next(iter(futures.values()))
    if not first.curtailment.free or any(tie.export_fraction is not None for tie in first.trades):
        raise InputError("PyPSA's scenarios take no `curtailment` or `export_fraction`. Use --engine auto.")
    with quiet():
        network = to_stochastic_network(futures, odds.probabilities, odds.risk_weight, odds.risk_level)
        outcome = NetworkModel(network, first).solve(options, clock)
        if outcome.status != "solved":
            raise (clock.expired() if outcome.status == "stopped" else InfeasibleError("No design fits every future."))
        sizes = {
            key: max(0.0, float(size(network, first, key).solution)) if grows(network, first, key) else capacity.lower
            for key, capacity in first.capacities.items()
        }
        return sizes, outcome.bound
