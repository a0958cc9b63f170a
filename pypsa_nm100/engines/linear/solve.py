"""A linear program through the interior engine, with HiGHS behind it, and then tidied."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pypsa_nm100.engines.highs import solve as highs
from pypsa_nm100.engines.linear import tidy
from pypsa_nm100.engines.lp.free_sizes import least_values
from pypsa_nm100.engines.lp.program import Outcome, Program, part_of, spread
from pypsa_nm100.engines.runtime import solver_log
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.errors import Nm100Error
from pypsa_nm100.model.arrays import Array, Index

_UNTIDY = "Other dispatches are as cheap. This one may move more energy, or need larger free sizes, than it must."
# HiGHS takes about a second for a tidying program of this many columns.
_MOST_COLUMNS_FOR_HIGHS = 20_000
# A design in hand is worth this long past the time limit.
_LEAST_TIDYING_SECONDS = 2.0
# With no duals to go by, moving energy costs this share of the mean cost more.
_MOVING_SHARE = 1e-3
# A row that is this share of its own size from its limit does not bind.
_SLACK_SHARE = 1e-6


def solve(program: Program, clock: Clock, highs_options: Mapping[str, Any], insist: bool) -> Outcome:
    """If the interior engine cannot settle it, HiGHS takes over, and a note says why.

    Without `insist`, HiGHS also gets a program on which it is the faster.
    """
    with clock.paused():
        from pypsa_nm100.engines.interior.form import Unsuited
        from pypsa_nm100.engines.interior.solve import Interior, load

        load()
    interior = Interior(program, clock, insist)
    try:
        return interior.solve()
    except Unsuited as reason:
        note = f"HiGHS took over from the interior engine, because {reason}."
    solver_log.say(note)
    clock.renew_default()
    try:
        outcome = highs.solve(program, clock, highs_options)
    except Nm100Error:
        if interior.best.values is None:
            raise
        outcome = Outcome("stopped")
    return replace(_better(outcome, interior.best), notes=(note,))


def _better(from_highs: Outcome, in_hand: Outcome) -> Outcome:
    """HiGHS's outcome, unless what the interior engine had already certified is better or contradicts it."""
    if in_hand.values is None or from_highs.status == "solved":
        return from_highs
    if from_highs.status == "unbounded" and in_hand.bound == -np.inf:
        return from_highs
    cheaper = min(in_hand, from_highs, key=lambda outcome: outcome.objective)
    return replace(cheaper, bound=min(in_hand.bound, cheaper.objective))


def tidied(program: Program, outcome: Outcome, weights: Array, free_sizes: Index, clock: Clock) -> Outcome:
    """The optimum with the least `weights @ values`, with each of `free_sizes` the least that it needs.

    An outcome that is not a proven optimum only has its free sizes cut down.
    """
    clock = clock.with_at_least(_LEAST_TIDYING_SECONDS)
    if outcome.duals is not None and weights.any():
        found = tidy.tidied(program, outcome, weights, lambda face: _solve_face(face, outcome.engine, clock))
        outcome = found or replace(outcome, notes=(*outcome.notes, _UNTIDY))
    if outcome.values is None:
        return outcome
    return replace(outcome, values=least_values(program, outcome.values, free_sizes))


def redispatched(program: Program, outcome: Outcome, weights: Array, clock: Clock) -> Outcome:
    """For an outcome without a proof: its sizes, with the cheapest dispatch that has little `weights @ values`."""
    assert outcome.values is not None and program.step is not None
    dispatch = program.step >= 0
    cost = program.cost + _MOVING_SHARE * (np.abs(program.cost[dispatch]).mean() or 1.0) * weights
    fixed = part_of(replace(program, cost=cost), np.ones(len(program.row_lower), dtype=bool), dispatch, outcome.values)
    found = _solve_face(fixed, outcome.engine, clock.with_at_least(_LEAST_TIDYING_SECONDS))
    if found is None:
        return outcome
    values = spread(found, dispatch, outcome.values)
    return replace(outcome, values=values, objective=float(program.cost @ values) + program.offset)


def _solve_face(face: Program, engine: str, clock: Clock) -> Array | None:
    if engine == "interior":
        from pypsa_nm100.engines.interior.solve import solve_face

        values = solve_face(face, clock)
        if values is not None or len(face.cost) > _MOST_COLUMNS_FOR_HIGHS:
            return values
    if not len(face.cost):
        return np.zeros(0)
    try:
        found = highs.solve(face, clock)
    except Nm100Error:
        return None
    return found.values if found.status == "solved" else None


def without_idle_prices(program: Program, outcome: Outcome) -> Outcome:
    """A row that does not bind has no price, where an interior point leaves it a very small one."""
    if outcome.values is None or outcome.duals is None:
        return outcome
    rows = program.matrix @ outcome.values
    slack = np.minimum(rows - program.row_lower, program.row_upper - rows)
    return replace(outcome, duals=np.where(slack > _SLACK_SHARE * (1 + np.abs(rows)), 0.0, outcome.duals))
