"""A linear program through the interior engine, with HiGHS behind it, and then tidied."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pypsa_nm100.engines.highs import estimate
from pypsa_nm100.engines.highs import solve as highs
from pypsa_nm100.engines.linear import tidy
from pypsa_nm100.engines.lp.free_sizes import least_values
from pypsa_nm100.engines.lp.program import NO_STEP, Outcome, Program, part_of, spread
from pypsa_nm100.engines.runtime import solver_log
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.engines.runtime.machine import TooLarge
from pypsa_nm100.engines.runtime.options import Unbounded
from pypsa_nm100.errors import InfeasibleError, Nm100Error
from pypsa_nm100.model.arrays import Array, Index

_UNTIDY = (
    "Other dispatches are as cheap. "
    "This one may move more energy, or need larger free sizes, than it must."
)
# On a shorter solve than this, HiGHS has too little to gain.
_HAND_OVER_FROM_SECONDS = 0.5
# Its estimate is the rougher, and leaves out rows that span many steps, so it must win clearly.
_HAND_OVER_TIMES = 2.0
# HiGHS takes about a second for a tidying program of this many columns.
_MOST_COLUMNS_FOR_HIGHS = 20_000
# A design in hand is worth this long past the time limit.
_LEAST_TIDYING_SECONDS = 2.0
# With no duals to go by, moving energy costs this share of the mean cost more.
_MOVING_SHARE = 1e-3
# A row that is this share of its own size from its limit does not bind.
_SLACK_SHARE = 1e-6
# A dual below this share of the least cost is what rounding has left of a zero.
_DUAL_NOISE_SHARE = 1e-12


def solve(
    program: Program, clock: Clock, highs_options: Mapping[str, Any], insist: bool
) -> Outcome:
    """Solve with the interior engine. If that cannot settle it, HiGHS takes over, with a note.

    Without `insist`, HiGHS also gets a program on which it is the faster, or which only it can fit
    in memory.
    """
    with clock.paused():  # Numba is slow to load
        from pypsa_nm100.engines.interior.form import Unsuited
        from pypsa_nm100.engines.interior.solve import Interior, load

        load()
    may_hand_over = not insist and clock.machine.has_room_for(
        estimate.bytes_needed(program, highs_options)
    )
    most_seconds = math.inf
    if may_hand_over:
        most_seconds = _HAND_OVER_TIMES * estimate.seconds_needed(program)
        most_seconds = max(most_seconds, _HAND_OVER_FROM_SECONDS)
    interior = Interior(program, clock, most_seconds)
    try:
        return interior.solve()
    except Unsuited as reason:
        note = f"HiGHS took over from the interior engine, because {reason}."
    except TooLarge:
        if not may_hand_over:
            raise
        note = "HiGHS took over from the interior engine, because it needs less memory."
    solver_log.say(note)
    clock.renew_default()
    try:
        outcome = highs.solve(program, clock, highs_options)
    except Nm100Error:
        if interior.best.values is None:
            raise
        outcome = Outcome("stopped")
    return replace(_better(outcome, interior.best), notes=(note,))


def feasible_values(outcome: Outcome, clock: Clock) -> Array:
    """Return the outcome's feasible values, or raise the error that says why it has none."""
    if outcome.status == "infeasible":
        raise InfeasibleError("No design meets the demand.")
    if outcome.status == "unbounded":
        raise Unbounded
    if outcome.values is None:
        raise clock.expired()
    return outcome.values


def tidied(
    program: Program, outcome: Outcome, weights: Array, free_sizes: Index, clock: Clock
) -> Outcome:
    """Move to the optimum with the least `weights @ values`, and cut the `free_sizes` to its needs.

    An outcome that is not a proven optimum only has its free sizes cut.
    """
    clock = clock.with_at_least(_LEAST_TIDYING_SECONDS)
    if outcome.duals is not None and weights.any():
        solve_quickly = partial(_solve_without_proof, engine=outcome.engine, clock=clock)
        found = tidy.tidied(program, outcome, weights, solve_quickly)
        outcome = found or replace(outcome, notes=(*outcome.notes, _UNTIDY))
    if outcome.values is None:
        return outcome
    return replace(outcome, values=least_values(program, outcome.values, free_sizes))


def redispatched(program: Program, outcome: Outcome, weights: Array, clock: Clock) -> Outcome:
    """Keep an unproven outcome's sizes, and find a cheap dispatch that has little weight."""
    assert outcome.values is not None and program.step is not None
    is_dispatch = program.step != NO_STEP
    mean_cost = np.abs(program.cost[is_dispatch]).mean() or 1.0
    weighted = replace(program, cost=program.cost + _MOVING_SHARE * mean_cost * weights)
    all_rows = np.ones(len(program.row_lower), dtype=bool)
    with_fixed_sizes = part_of(weighted, all_rows, is_dispatch, outcome.values)
    clock = clock.with_at_least(_LEAST_TIDYING_SECONDS)
    found = _solve_without_proof(with_fixed_sizes, outcome.engine, clock)
    if found is None:
        return outcome
    values = spread(found, is_dispatch, outcome.values)
    return replace(outcome, values=values, objective=program.objective(values))


def without_idle_prices(program: Program, outcome: Outcome) -> Outcome:
    """Zero the duals of rows that do not bind, to which an interior point leaves tiny ones."""
    if outcome.values is None or outcome.duals is None:
        return outcome
    rows = program.matrix @ outcome.values
    slack = np.minimum(rows - program.row_lower, program.row_upper - rows)
    is_idle = slack > _SLACK_SHARE * (1 + np.abs(rows))
    least_cost = np.abs(program.cost[program.cost != 0]).min(initial=1.0)
    is_idle |= np.abs(outcome.duals) < _DUAL_NOISE_SHARE * least_cost
    return replace(outcome, duals=np.where(is_idle, 0.0, outcome.duals))


def _better(from_highs: Outcome, in_hand: Outcome) -> Outcome:
    """Take HiGHS's outcome, unless what was already certified is cheaper or contradicts it."""
    if in_hand.values is None or from_highs.status == "solved":
        return from_highs
    if from_highs.status == "unbounded" and in_hand.bound == -np.inf:
        return from_highs
    cheaper = min(in_hand, from_highs, key=lambda outcome: outcome.objective)
    return replace(cheaper, bound=min(in_hand.bound, cheaper.objective))


def _solve_without_proof(program: Program, engine: str, clock: Clock) -> Array | None:
    """Find optimal values with the engine that solved the first program, or else with HiGHS."""
    if engine == "interior":
        from pypsa_nm100.engines.interior.solve import converged_values

        values = converged_values(program, clock)
        if values is not None or len(program.cost) > _MOST_COLUMNS_FOR_HIGHS:
            return values
    if not len(program.cost):
        return np.zeros(0)
    try:
        found = highs.solve(program, clock)
    except Nm100Error:
        return None
    return found.values if found.status == "solved" else None
