"""Two-stage stochastic sizing over weather years and demand growth, beside sizing for each."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pypsa_nm100.engines.driver import two_stage
from pypsa_nm100.engines.driver.diagnose import solve_or_explain
from pypsa_nm100.engines.driver.run import solve_system
from pypsa_nm100.engines.runtime.futures import Odds
from pypsa_nm100.engines.runtime.options import Options, plain_options, progress
from pypsa_nm100.errors import InfeasibleError, InputError
from pypsa_nm100.inputs.timeseries.calendar import on_leap_day
from pypsa_nm100.model.components import Backup, Sizes
from pypsa_nm100.model.solution import OPTIMAL_GAP, Solution, relative_gap
from pypsa_nm100.model.system import System
from pypsa_nm100.scenario.assemble import assemble
from pypsa_nm100.scenario.document import Document
from pypsa_nm100.scenario.sources import Library
from pypsa_nm100.studies.findings import Findings, size_columns
from pypsa_nm100.studies.stress import whole_years

# Probabilities may miss a sum of 1 by this much.
_SUM_TOLERANCE = 1e-6


class Future(NamedTuple):
    """One year's weather with one growth of demand."""

    system: System
    probability: float


def make_futures(
    document: Document,
    library: Library,
    years: Mapping[int, float] | None,
    growth: Mapping[float, float],
    unserved_price: float,
) -> dict[str, Future]:
    """Make a future of each year and growth factor, by name. Costs become those of one year."""
    scenario, base = document.validate(), assemble(document, library).system
    if scenario.supply.backup_price not in (0, unserved_price):
        raise InputError(
            f"{document.label}: the price of unserved energy takes the place of `backup_price`. "
            "Remove it."
        )
    if not 0 < unserved_price < math.inf:
        raise InputError(
            f"The price of unserved energy is {unserved_price:g}. Give a cost per MWh above 0."
        )
    present = whole_years(base)
    if not present:
        raise InputError(
            f"{document.label}: stochastic sizing needs at least two days of a year. "
            "Lengthen `horizon`."
        )
    years = years or dict.fromkeys(present, 1 / len(present))
    _check_choices(years, growth, present)

    demands = {"demand": scenario.demand} if scenario.demand else {}
    for bus in scenario.buses:
        if bus.demand and not bus.demand.shared:
            demands[f"buses.{bus.name}.demand"] = bus.demand
    futures = {}
    for factor, of_growth in growth.items():
        changes = {f"{key}.scale": source.scale * factor for key, source in demands.items()}
        grown = assemble(document.changed(changes), library).system
        for year, of_year in years.items():
            system = _one_year(grown, year, unserved_price)
            futures[f"{year} x{factor:g}"] = Future(system, of_growth * of_year)
    if len({future.system.steps for future in futures.values()}) > 1:
        raise InputError(
            "The years differ in length, but futures share one set of steps. "
            "Set `horizon.years` to whole years."
        )
    return futures


def stochastic(futures: Mapping[str, System], odds: Odds, options: Options) -> Findings:
    """Size for all futures together and for each alone, and run every design in every future."""
    from pypsa_nm100.network.futures import to_stochastic_network, write_futures

    if not (0 <= odds.risk_weight <= 1 and 0 < odds.risk_level < 1):
        raise InputError(
            "Give a risk weight from 0 to 1, and a risk level between 0 and 1, such as 0.9."
        )
    progress.info("Sizing for %d futures together", len(futures))
    shared = two_stage.solve(futures, odds, options)
    plain = plain_options(options.machine, options.time_limit_seconds)
    try:
        solutions = _dispatches(shared.sizes, futures, plain)
    except InfeasibleError as error:
        raise InfeasibleError(
            "The best design for all futures meets their limits only by burning energy in a store, "
            "and stochastic sizing has no binaries. Relax `curtailment`, or the plants' "
            "`min_output`."
        ) from error
    outcomes = _outcomes(futures, odds, solutions)
    row = {"design": "all futures"} | _scores(outcomes, odds) | size_columns(shared.sizes)
    rows = [row, *(_row_alone(name, futures, odds, plain) for name in futures)]

    objective = _scores(outcomes, odds)["objective"]
    network = to_stochastic_network(futures, odds.probabilities, odds.risk_weight, odds.risk_level)
    write_futures(network, futures, solutions, objective)
    is_proven = relative_gap(objective, shared.lower_bound) <= OPTIMAL_GAP
    summary = {
        "status": "optimal" if is_proven else "feasible",
        "objective": objective,
        "lower_bound": min(shared.lower_bound, objective),
        "engine": shared.engine,
        "risk_weight": odds.risk_weight,
        "risk_level": odds.risk_level,
    }
    return Findings(pd.DataFrame(rows), summary, {"futures": outcomes}, network)


def _check_choices(
    years: Mapping[int, float], growth: Mapping[float, float], present: list[int]
) -> None:
    if not all(0 < factor < math.inf for factor in growth):
        raise InputError("Give growth as factors of demand above 0, such as 1.2.")
    for what, probabilities in (("years", years.values()), ("growth factors", growth.values())):
        total = sum(probabilities)
        if min(probabilities, default=0) <= 0 or not math.isclose(total, 1, abs_tol=_SUM_TOLERANCE):
            raise InputError(
                f"The probabilities of the {what} add up to {total:g}. "
                "Make them positive, with a sum of 1."
            )
    absent = set(years) - set(present)
    if absent:
        raise InputError(
            f"The horizon does not have {min(absent)}. "
            f"Its years are {', '.join(map(str, present))}."
        )


def _one_year(system: System, year: int, unserved_price: float) -> System:
    """Cut out a year without its leap day, in which demand may go unserved at a price."""
    part = system.part_of_horizon((system.years == year) & ~on_leap_day(system.time))
    most_mwh = part.backup.max_mwh if part.backup else math.inf
    return replace(part, backup=Backup(np.full(part.steps, float(unserved_price)), most_mwh))


def _dispatches(sizes: Sizes, futures: Mapping[str, System], options: Options) -> list[Solution]:
    return [solve_system(system.with_sizes(sizes), options) for system in futures.values()]


def _outcomes(futures: Mapping[str, System], odds: Odds, solutions: list[Solution]) -> pd.DataFrame:
    """Make a table of one design's cost and unserved energy in each future."""
    unserved_mwh = [
        float(solution.dispatch.unserved_mw.sum()) * system.step_hours
        for system, solution in zip(futures.values(), solutions, strict=True)
    ]
    return pd.DataFrame(
        {
            "future": list(futures),
            "probability": odds.probabilities,
            "cost": [solution.objective for solution in solutions],
            "unserved_mwh": unserved_mwh,
        }
    )


def _scores(outcomes: pd.DataFrame, odds: Odds) -> dict[str, float]:
    costs = outcomes.cost.to_numpy()
    return {
        "objective": float(odds.weights(costs) @ costs),
        "expected_cost": float(odds.probabilities @ costs),
        "worst_cost": float(costs.max()),
        "expected_unserved_mwh": float(odds.probabilities @ outcomes.unserved_mwh.to_numpy()),
    }


def _row_alone(
    name: str, futures: Mapping[str, System], odds: Odds, options: Options
) -> dict[str, Any]:
    """Size for one future, and score that design in all."""
    progress.info("Sizing for %s alone", name)
    sizes = solve_or_explain(futures[name], options).sizes
    try:
        scores = _scores(_outcomes(futures, odds, _dispatches(sizes, futures, options)), odds)
    except InfeasibleError:  # it breaks another future's limits
        scores = {"objective": math.inf}
    return {"design": f"{name} alone", **scores, **size_columns(sizes)}
