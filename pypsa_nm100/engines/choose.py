"""The rule that picks an engine, and the audit that every answer passes on its way out."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from pypsa_nm100.engines import cleaning
from pypsa_nm100.engines.one_bus import branch, cuts
from pypsa_nm100.engines.options import Clock, Options
from pypsa_nm100.errors import InfeasibleError, InputError, TimeLimitError
from pypsa_nm100.model.audit import require_audit
from pypsa_nm100.model.solution import Solution, relative_gap
from pypsa_nm100.model.system import System

_SLOW_FROM_STEPS = 336


def _windows_obstacle(system: System) -> str | None:
    if system.dispatches_fuel:
        return "there are plants, or rules on emissions"
    if system.priced:
        return "energy has a price or a running cost"
    if system.curtailment.limited:
        return "curtailment is limited"
    return "demand may go unserved" if system.backup else None


# The fast engines, fastest first, each with a function that says why it does not apply.
_FAST: dict[str, Callable[[System], str | None]] = {
    "cuts": cuts.obstacle,
    "branch": branch.obstacle,
    "windows": _windows_obstacle,
}


def pick(system: System, options: Options) -> str:
    """The engine to run: the one asked for, or the fastest that is exact."""
    own_solver = options.solver != "highs" or bool(options.solver_options)
    if own_solver and options.engine not in ("auto", "pypsa"):
        raise InputError(f"The {options.engine} engine has its own solver. Use --engine pypsa with --solver.")
    if options.mps_path and options.engine != "native":
        raise InputError("Only the native engine writes an MPS file. Add --engine native.")
    if options.engine == "auto":
        usable = (name for name, obstacle in _FAST.items() if not obstacle(system))
        return "pypsa" if own_solver or options.all_binaries else next(usable, "pypsa")
    if options.engine in _FAST:
        reason = "it has no binaries to force" if options.all_binaries else _FAST[options.engine](system)
        if reason:
            raise InputError(f"The {options.engine} engine does not apply: {reason}. Use --engine auto.")
    return options.engine


def solve_system(system: System, options: Options) -> Solution:
    """Size a system. The answer has passed the audit."""
    engine = pick(system, options)
    if engine in ("windows", "pypsa"):
        import pypsa_nm100.engines.pypsa_model.windows  # noqa: F401  (loading PyPSA is not solving time)
    solution = _run(engine, system, options, Clock(options.time_limit_seconds))
    if engine == "native":
        ruled = cleaning.by_rule(system, solution)
        if ruled and relative_gap(ruled.objective, solution.objective) <= 1e-8:
            solution = ruled
    return _finish(system, solution)


def solve_within_network(network: Any, system: System, options: Options, extra: Any) -> Solution:
    """Size a system that is only part of a network's problem."""
    from pypsa_nm100.engines.pypsa_model import binaries

    if options.engine not in ("auto", "pypsa"):
        raise InputError(
            f"The {options.engine} engine does not apply: the network has components, edits or constraints "
            "that only PyPSA can state. Use --engine auto."
        )
    return _finish(system, binaries.solve(system, options, Clock(options.time_limit_seconds), None, network, extra))


def _finish(system: System, solution: Solution) -> Solution:
    if not math.isfinite(solution.lower_bound):
        # Stopped before any bound was proven: no design costs less than its best possible trade.
        floor = sum(
            float((-(tie.price.clip(0) * tie.export_mw) + tie.price.clip(max=0) * tie.import_mw).sum())
            for tie in system.trades
        )
        solution = replace(solution, lower_bound=floor * system.step_hours + min(0.0, solution.other_cost))
    require_audit(system, solution)
    return replace(solution, lower_bound=min(solution.lower_bound, solution.objective))


def _run(engine: str, system: System, options: Options, clock: Clock) -> Solution:
    if engine == "cuts":
        return cuts.solve(system, options, clock)
    if engine == "branch":
        return branch.solve(system, options, clock)
    if engine == "native":
        from pypsa_nm100.engines.native import search as native

        return native.solve(system, options, clock)
    from pypsa_nm100.engines.pypsa_model import binaries, windows

    if engine == "windows":
        found = windows.solve(system, options, clock, _one_bus_answer(system, clock))
        return found or binaries.solve(system, options, clock)
    return binaries.solve(system, options, clock, _fallback_design(system, clock))


def _one_bus_answer(system: System, clock: Clock) -> Solution | None:
    """A quick look at which spells are hard, from the system cut down to what `cuts` can take."""
    merged = system.on_one_bus()
    with suppress(InfeasibleError):
        if merged.demand_mw.min() >= 0:
            return cuts.solve(replace(merged, stores=merged.stores[:1], trades=merged.trades[:1]), Options(), clock)
    return None


def _fallback_design(system: System, clock: Clock) -> Solution | None:
    """A feasible design in case time runs out: a fast engine's, on the problem without prices."""
    if system.steps < _SLOW_FROM_STEPS:
        return None
    simpler = replace(system.without_prices(), backup=None)
    if (engine := pick(simpler, Options())) != "pypsa":
        with suppress(InfeasibleError, TimeLimitError):
            return _run(engine, simpler, Options(gap=1e-3), Clock(clock.remaining_seconds / 3))
    return None
