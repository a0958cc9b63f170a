"""A pathway with perfect foresight, through the `interior` engine."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pypsa_nm100.engines.cleaning.by_rule import by_rule
from pypsa_nm100.engines.cleaning.netting import netted
from pypsa_nm100.engines.compact.solve import burns_energy, check_memory, tidying_weights
from pypsa_nm100.engines.compact.vintages import PathwayModel
from pypsa_nm100.engines.highs.estimate import fastest_method
from pypsa_nm100.engines.linear import solve as linear
from pypsa_nm100.engines.linear.zero_limits import with_least_prices
from pypsa_nm100.engines.lp.certificate import PROVEN_GAP
from pypsa_nm100.engines.lp.program import Outcome
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.engines.runtime.options import Options
from pypsa_nm100.engines.runtime.relaxed import Relaxed
from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.pathways.audit import audit_pathway
from pypsa_nm100.model.pathways.pathway import Pathway
from pypsa_nm100.model.pathways.solution import (
    PathwaySolution,
    as_built,
    priced,
    sizes_of,
    with_prices_per_year,
)
from pypsa_nm100.model.solution import Solution, co2_t, relative_gap, total_cost


def solve(pathway: Pathway, options: Options, clock: Clock) -> PathwaySolution | Relaxed:
    """Solve the LP, and find a dispatch at its cost that burns no energy, if there is one."""
    model = _model_of(pathway, clock)
    program = model.design.program()
    method = fastest_method(pathway.systems[0])
    outcome = linear.solve(program, clock, method, insist=options.engine != "auto")
    values = linear.feasible_values(outcome, clock)

    free = model.free_columns(program.cost, values)
    clean = None if len(free) else _cleaned(model, outcome, options, only_by_rule=True)
    if clean is None:
        if len(free) or any(burns_energy(operation, values) for operation in model.operations):
            weights = np.zeros(len(values))
            for operation in model.operations:
                weights += tidying_weights(operation, free)
            if outcome.status != "solved":
                outcome = linear.redispatched(program, outcome, weights, clock)
            outcome = linear.tidied(program, outcome, weights, free, clock)
            values = linear.feasible_values(outcome, clock)
        clean = _cleaned(model, outcome, options, only_by_rule=False)
    if clean is None:
        tonnes = [co2_t(each.system, each.dispatch(values)) for each in model.operations]
        return Relaxed(model.choices(values), tonnes, outcome.bound, outcome.engine, program.size)
    duals = linear.without_idle_prices(program, outcome).duals
    if duals is not None:
        rows = [row for operation in model.operations for row in operation.emission_rows]
        duals = with_least_prices(program, values, duals, [*rows, model.budget_row], clock)
        clean = _with_prices(model, clean, duals)
    return replace(clean, model_size=program.size, notes=outcome.notes)


def lower_bound(pathway: Pathway, clock: Clock) -> float:
    """Solve the LP only for the cost that no pathway is below."""
    program = _model_of(pathway, clock).design.program()
    return linear.solve(program, clock, fastest_method(pathway.systems[0]), insist=False).bound


def _model_of(pathway: Pathway, clock: Clock) -> PathwayModel:
    check_memory([pathway.within_reach(number) for number in range(len(pathway.periods))], clock)
    return PathwayModel(pathway)


def _cleaned(
    model: PathwayModel, outcome: Outcome, options: Options, only_by_rule: bool
) -> PathwaySolution | None:
    """Give each period a dispatch that runs one way, or return None if that is dearer."""
    pathway, values = model.pathway, outcome.values
    assert values is not None
    choices, years = model.choices(values), []
    for number, operation in enumerate(model.operations):
        system, sizes = as_built(pathway, choices, number), sizes_of(pathway, choices, number)
        raw = Solution(sizes, operation.dispatch(values), math.inf, -math.inf, outcome.engine)
        # The rule knows nothing of the budget.
        year = None if system.emits and math.isfinite(pathway.max_total_t) else by_rule(system, raw)
        if (
            year
            and relative_gap(year.objective, total_cost(system, sizes, raw.dispatch)) > PROVEN_GAP
        ):
            year = None
        if year is None and not only_by_rule:
            year = netted(system, raw, operation.both_ways_mw(values))
        if year is None:
            return None
        years.append(year)
    clean = priced(pathway, choices, years, outcome.bound, outcome.engine)
    if math.isfinite(pathway.max_total_t) and not audit_pathway(pathway, clean).passed:
        return None  # netting has turned down a plant that removes CO2
    # Once time has run out, any clean dispatch is better than none.
    is_as_cheap = outcome.status != "solved" or clean.gap <= max(options.gap, 2 * PROVEN_GAP)
    return clean if is_as_cheap else None


def _with_prices(model: PathwayModel, solution: PathwaySolution, duals: Array) -> PathwaySolution:
    row, years = model.budget_row, []
    of_budget = None if row is None else max(0.0, -float(duals[row]))
    for number, (operation, year) in enumerate(zip(model.operations, solution.years, strict=True)):
        prices, shadow_prices = operation.prices(duals)
        year = replace(year, prices=prices, shadow_prices=shadow_prices)
        years.append(with_prices_per_year(model.pathway, number, year, of_budget or 0.0))
    return replace(solution, years=years, budget_price_per_t=of_budget)
