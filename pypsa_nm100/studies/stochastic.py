"""Two-stage stochastic sizing over weather years and demand growth, beside sizing for each alone."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pypsa_nm100.engines.driver import two_stage
from pypsa_nm100.engines.driver.diagnose import solve_or_explain
from pypsa_nm100.engines.driver.run import solve_system
from pypsa_nm100.engines.runtime.futures import Odds
from pypsa_nm100.engines.runtime.options import Options, progress
from pypsa_nm100.errors import InfeasibleError, InputError
from pypsa_nm100.inputs.times.align import on_leap_day
from pypsa_nm100.model.components import Backup, Sizes
from pypsa_nm100.model.solution import OPTIMAL_GAP, Solution, relative_gap
from pypsa_nm100.model.system import System
from pypsa_nm100.scenario.assemble import assemble
from pypsa_nm100.scenario.document import Document
from pypsa_nm100.scenario.sources import Library
from pypsa_nm100.studies.findings import Findings, size_columns
from pypsa_nm100.studies.stress import whole_years


def _check_odds(what: str, odds: Mapping[Any, float]) -> None:
    if min(odds.values(), default=0) <= 0 or not math.isclose(sum(odds.values()), 1, abs_tol=1e-6):
        raise InputError(
            f"The probabilities of the {what} add up to {sum(odds.values()):g}. Make them positive, with a sum of 1."
        )


def make_futures(
    document: Document,
    library: Library,
    years: Mapping[int, float] | None,
    growth: Mapping[float, float],
    unserved_price: float,
) -> dict[str, tuple[System, float]]:
    """One future for each year and growth factor, with its probability. Costs become those of one year."""
    scenario, base = document.validate(), assemble(document, library).system
    if scenario.supply.backup_price not in (0, unserved_price):
        raise InputError(
            f"{document.label}: the price of unserved energy takes the place of `backup_price`. Remove it."
        )
    if not 0 < unserved_price < math.inf:
        raise InputError(
            f"The price of unserved energy is {unserved_price:g}. Give a cost per MWh above 0."
        )
    if not (present := whole_years(base)):
        raise InputError(
            f"{document.label}: stochastic sizing needs at least two days of a year. Lengthen `horizon`."
        )
    if not all(0 < factor < math.inf for factor in growth):
        raise InputError("Give growth as factors of demand above 0, such as 1.2.")
    years = years or dict.fromkeys(present, 1 / len(present))
    _check_odds("years", years)
    _check_odds("growth factors", growth)
    if absent := set(years) - set(present):
        raise InputError(
            f"The horizon does not have {min(absent)}. Its years are {', '.join(map(str, present))}."
        )
    demands = {"demand": scenario.demand} | {
        f"buses.{bus.name}.demand": bus.demand
        for bus in scenario.buses
        if bus.demand and not bus.demand.shared
    }
    futures = {}
    for factor, chance in growth.items():
        changes = {
            f"{key}.scale": source.scale * factor for key, source in demands.items() if source
        }
        grown = assemble(document.changed(changes), library).system
        for year, odds in years.items():
            one = grown.part_of_horizon((grown.years == year) & ~on_leap_day(grown.time))
            most_mwh = one.backup.max_mwh if one.backup else math.inf
            futures[f"{year} x{factor:g}"] = (
                replace(one, backup=Backup(np.full(one.steps, float(unserved_price)), most_mwh)),
                chance * odds,
            )
    if len({system.steps for system, _ in futures.values()}) > 1:
        raise InputError(
            "The years differ in length, but futures share one set of steps. Set `horizon.years` to whole years."
        )
    return futures


def stochastic(futures: Mapping[str, System], odds: Odds, options: Options) -> Findings:
    if not (0 <= odds.risk_weight <= 1 and 0 < odds.risk_level < 1):
        raise InputError(
            "Give a risk weight from 0 to 1, and a risk level between 0 and 1, such as 0.9."
        )
    progress.info("Sizing for %d futures together", len(futures))
    sizes, bound, engine = two_stage.solve(futures, odds, options)
    each = Options(time_limit_seconds=options.time_limit_seconds)
    try:
        row, solutions = _judge("all futures", sizes, futures, odds, each)
    except InfeasibleError as error:
        raise InfeasibleError(
            "The best design for all futures meets their limits only by burning energy in a store, and stochastic "
            "sizing has no binaries. Relax `curtailment`, or the plants' `min_output`."
        ) from error
    rows = [row]
    for name, system in futures.items():
        progress.info("Sizing for %s alone", name)
        alone = solve_or_explain(system, each).sizes
        try:
            rows.append(_judge(f"{name} alone", alone, futures, odds, each)[0])
        except InfeasibleError:  # it breaks another future's limits
            rows.append({"design": f"{name} alone", "objective": math.inf} | size_columns(alone))
    from pypsa_nm100.network.futures import to_stochastic_network, write_futures

    network = to_stochastic_network(futures, odds.probabilities, odds.risk_weight, odds.risk_level)
    write_futures(network, futures, solutions, row["objective"])
    outcomes = pd.DataFrame(
        {
            "future": list(futures),
            "probability": odds.probabilities,
            "cost": [solution.objective for solution in solutions],
            "unserved_mwh": [
                _unserved_mwh(*pair) for pair in zip(futures.values(), solutions, strict=True)
            ],
        }
    )
    summary = {
        "status": "optimal" if relative_gap(row["objective"], bound) <= OPTIMAL_GAP else "feasible",
        "objective": row["objective"],
        "lower_bound": min(bound, row["objective"]),
        "engine": engine,
        "risk_weight": odds.risk_weight,
        "risk_level": odds.risk_level,
    }
    return Findings(pd.DataFrame(rows), summary, {"futures": outcomes}, network)


def _unserved_mwh(system: System, solution: Solution) -> float:
    return float(solution.dispatch.unserved_mw.sum()) * system.step_hours


def _judge(
    name: str, sizes: Sizes, futures: Mapping[str, System], odds: Odds, options: Options
) -> tuple[dict[str, Any], list[Solution]]:
    """Run one design in every future."""
    solutions = [solve_system(system.with_sizes(sizes), options) for system in futures.values()]
    costs = np.array([solution.objective for solution in solutions])
    unserved_mwh = np.array(
        [_unserved_mwh(*pair) for pair in zip(futures.values(), solutions, strict=True)]
    )
    row = {
        "design": name,
        "objective": float(odds.weights(costs) @ costs),
        "expected_cost": float(odds.probabilities @ costs),
        "worst_cost": float(costs.max()),
        "expected_unserved_mwh": float(odds.probabilities @ unserved_mwh),
    }
    return row | size_columns(sizes), solutions
