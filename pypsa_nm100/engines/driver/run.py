"""The table of engines, the rule that picks one, and the audit that every answer passes on its way out."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from pypsa_nm100.engines.cleaning import clean as cleaning
from pypsa_nm100.engines.lp.certificate import proves_optimal
from pypsa_nm100.engines.one_bus import branch, cuts
from pypsa_nm100.engines.one_bus.sizing_lp import Stalled
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.engines.runtime.options import Extreme, Options, Unbounded
from pypsa_nm100.errors import InfeasibleError, InputError, TimeLimitError
from pypsa_nm100.model.audit import require_audit
from pypsa_nm100.model.solution import Solution, relative_gap
from pypsa_nm100.model.system import System

_SLOW_FROM_STEPS = 336

# Each engine's code is imported when it runs, because PyPSA and Numba are slow to load.


def _interior(system: System, options: Options, clock: Clock, extreme: Extreme | None = None) -> Solution:
    from pypsa_nm100.engines.compact import solve as compact

    try:
        return compact.solve(system, options, clock, extreme)
    except compact.Wasteful:
        return _pypsa(system, options, clock, extreme)


def _pypsa(system: System, options: Options, clock: Clock, extreme: Extreme | None = None) -> Solution:
    with clock.paused():
        from pypsa_nm100.engines.pypsa_model import binaries

    start = None if extreme else _fallback_design(system, clock)
    return binaries.solve(system, options, clock, start, extreme=extreme)


def _native(system: System, options: Options, clock: Clock) -> Solution:
    from pypsa_nm100.engines.native import search

    solution = search.solve(system, options, clock)
    ruled = cleaning.by_rule(system, solution)
    return ruled if ruled and relative_gap(ruled.objective, solution.objective) <= 1e-8 else solution


class Engine(NamedTuple):
    """`obstacle` says why it does not apply to a system. `binaries` says whether it can be made to use them."""

    solve: Callable[[System, Options, Clock], Solution]
    obstacle: Callable[[System], str | None] = lambda _: None
    binaries: bool = False


# `auto` takes the first that applies.
TABLE = {
    "cuts": Engine(cuts.solve, cuts.obstacle),
    "branch": Engine(branch.solve, branch.obstacle),
    "interior": Engine(_interior),
    "pypsa": Engine(_pypsa, binaries=True),
    "native": Engine(_native, binaries=True),
}


def pick(system: System, options: Options) -> str:
    """The engine to run: the one asked for, or the fastest that is exact."""
    if options.engine == "auto":
        usable = (name for name, engine in TABLE.items() if not engine.obstacle(system))
        return "pypsa" if options.own_solver or options.all_binaries else next(usable)
    engine = TABLE[options.engine]
    if (
        reason := "it has no binaries to force"
        if options.all_binaries and not engine.binaries
        else engine.obstacle(system)
    ):
        raise InputError(f"The {options.engine} engine does not apply: {reason}. Use --engine auto.")
    return options.engine


def solve_system(system: System, options: Options) -> Solution:
    """Size a system. The answer has passed the audit."""
    clock = Clock(options.time_limit_seconds)
    engine = pick(system, options)
    try:
        if engine == "cuts" and options.engine == "auto":
            return _cuts_or_interior(system, options, clock)
        return _finish(system, TABLE[engine].solve(system, options, clock))
    except Unbounded as error:
        raise InputError("The cost has no least value. Limit what can earn.") from error
    except Stalled:
        if options.engine != "auto":
            raise
        return _finish(system, _interior(system, options, clock))


def _cuts_or_interior(system: System, options: Options, clock: Clock) -> Solution:
    """Beside a prohibitive price, the small LP of `cuts` cannot resolve the costs that are really paid."""
    solution = cuts.solve(system, options, clock)
    if not proves_optimal(solution.objective, solution.lower_bound):
        with suppress(TimeLimitError):
            solution = _interior(system, options, clock)
    return _finish(system, solution)


def solve_for_extreme(system: System, options: Options, clock: Clock, extreme: Extreme) -> Solution:
    plain = pick(system, options) in ("branch", "interior")
    return (_interior if plain else _pypsa)(system, options, clock, extreme)


def check_takes_networks(options: Options) -> None:
    if options.engine not in ("auto", "interior", "pypsa"):
        raise InputError(
            f"The {options.engine} engine does not apply: the network has components, edits or constraints "
            "that only PyPSA can state. Use --engine auto."
        )


def solve_within_network(network: Any, system: System, options: Options, extra: Any) -> Solution:
    """Size a system that is only part of a network's problem."""
    from pypsa_nm100.engines.pypsa_model import binaries

    check_takes_networks(options)
    return _finish(system, binaries.solve(system, options, Clock(options.time_limit_seconds), None, network, extra))


def _finish(system: System, solution: Solution) -> Solution:
    if not math.isfinite(solution.lower_bound):
        # Stopped before any bound was proven. The user's own components could earn any amount.
        floor = -math.inf if solution.dispatch.other_mw.any() or solution.other_cost else -system.most_earned
        solution = replace(solution, lower_bound=floor)
    require_audit(system, solution)
    return replace(solution, lower_bound=min(solution.lower_bound, solution.objective))


def _fallback_design(system: System, clock: Clock) -> Solution | None:
    """A feasible design in case time runs out: a fast engine's, on the problem without prices."""
    simpler = replace(system.without_prices(), backup=None)
    if system.steps >= _SLOW_FROM_STEPS and (engine := pick(simpler, Options())) in ("cuts", "branch"):
        with suppress(InfeasibleError, TimeLimitError, Stalled):
            return TABLE[engine].solve(simpler, Options(gap=1e-3), Clock(clock.remaining_seconds / 3))
    return None
