"""One design for several futures: capital cost plus the expected running cost, or its risk."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from pypsa_nm100.engines.driver.plan import does_not_apply
from pypsa_nm100.engines.one_bus import cuts
from pypsa_nm100.engines.one_bus.form import RUNNING, Cut, OneBus, no_sensitivity
from pypsa_nm100.engines.one_bus.running_cost import RunningCost, running_cut
from pypsa_nm100.engines.one_bus.sizing_lp import Master
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.engines.runtime.futures import Odds, SharedDesign
from pypsa_nm100.engines.runtime.options import Options
from pypsa_nm100.errors import InfeasibleError, InputError
from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.retirement import in_parts, joined_sizes
from pypsa_nm100.model.system import System


def solve(futures: Mapping[str, System], odds: Odds, options: Options) -> SharedDesign:
    """Find the sizes."""
    parts = {name: in_parts(system) for name, system in futures.items()}
    found = _with_an_engine(parts, odds, options)
    first = next(iter(futures.values()))
    return SharedDesign(joined_sizes(first, found.sizes), found.lower_bound, found.engine)


def _with_an_engine(futures: Mapping[str, System], odds: Odds, options: Options) -> SharedDesign:
    systems, clock = list(futures.values()), options.start_clock()
    if options.engine == "pypsa" or options.own_solver:
        return _with_pypsa(futures, odds, options, clock)
    obstacle = _obstacle_to_cuts(systems)
    if options.engine in ("auto", "cuts") and not obstacle:
        return _with_cuts(systems, odds, clock)
    if options.engine in ("auto", "interior"):
        from pypsa_nm100.engines.compact.solve import solve_for_futures

        return solve_for_futures(systems, odds, options, clock)
    if options.engine == "cuts" and obstacle:
        raise does_not_apply("cuts", obstacle)
    raise does_not_apply(options.engine, "it has one stage")


def _obstacle_to_cuts(systems: list[System]) -> str | None:
    if any(system.backup and math.isfinite(system.backup.max_mwh) for system in systems):
        return "there is a supply target"
    if any(store.boundary_soe is None for store in systems[0].stores):
        return "the storage is cyclic"
    for system in systems:
        if reason := cuts.obstacle(system):
            return reason
    return None


def _with_cuts(systems: list[System], odds: Odds, clock: Clock) -> SharedDesign:
    """Use the first future's master LP for all, with one cut on their weighted running costs."""
    problems = [OneBus(system) for system in systems]
    masters = [Master(problem) for problem in problems]
    costs = [RunningCost(master.problem, master) for master in masters]
    units = np.array([cost.unit for cost in costs])
    least_cost = (units * [each.lower[RUNNING] for each in masters]).min()
    master = masters[0]
    master.price_running(units[0], least_cost / units[0], np.inf)

    def cut_on_expected_cost(point: Array) -> list[Cut]:
        bounds = [cost.lagrangian(point) for cost in costs]
        rows = np.array([bound.row for bound in bounds])
        constants = np.array([bound.constant for bound in bounds])
        weights = odds.weights(units * (rows @ point + constants)) * units / units[0]
        return running_cut(master, point, weights @ rows, weights @ constants, no_sensitivity)

    feasibility = [each for problem in problems for each in cuts.feasibility_separators(problem)]
    separate = cuts.in_turn([*feasibility, cut_on_expected_cost])
    point = master.converge(separate, clock)
    if point is None:
        raise InfeasibleError("No design keeps the storage within its limits in every future.")
    bound = master.objective(point)
    point = master.with_least_free_sizes(point, separate, clock)
    return SharedDesign(problems[0].sizes(point), bound, "cuts")


def _with_pypsa(
    futures: Mapping[str, System], odds: Odds, options: Options, clock: Clock
) -> SharedDesign:
    from pypsa_nm100.engines.pypsa_model.network_model import NetworkModel
    from pypsa_nm100.network.expressions import grows, size_of
    from pypsa_nm100.network.futures import to_stochastic_network
    from pypsa_nm100.network.library import quiet

    first = next(iter(futures.values()))
    limits_exports = any(tie.export_fraction is not None for tie in first.trades)
    if not first.curtailment.free or limits_exports or first.reserves:
        raise InputError(
            "PyPSA's scenarios take no `curtailment`, `export_fraction` or `reserves`. "
            "Use --engine auto."
        )
    with quiet():
        network = to_stochastic_network(
            futures, odds.probabilities, odds.risk_weight, odds.risk_level
        )
        outcome = NetworkModel(network, first, clock.machine).solve(options, clock)
        if outcome.status == "stopped":
            raise clock.expired()
        if outcome.status != "solved":
            raise InfeasibleError("No design fits every future.")
        sizes = {key: capacity.lower for key, capacity in first.capacities.items()}
        for key in sizes:
            if grows(network, first, key):
                sizes[key] = max(0.0, float(size_of(network, first, key).solution))
        return SharedDesign(sizes, outcome.bound, "pypsa")
