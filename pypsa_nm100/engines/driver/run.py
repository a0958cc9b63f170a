"""Run a plan's engines, and audit the answer on its way out.

An engine that needs PyPSA or Numba is imported when it runs, because those are slow to load.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, NamedTuple

from pypsa_nm100.engines.cleaning.by_rule import by_rule
from pypsa_nm100.engines.driver.plan import Plan, check_takes_networks, make_plan, plan_for_extremes
from pypsa_nm100.engines.lp.certificate import proves_optimal
from pypsa_nm100.engines.one_bus import branch, cuts
from pypsa_nm100.engines.one_bus.sizing_lp import Stalled
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.engines.runtime.options import Extreme, NeedsBinaries, Options, Unbounded
from pypsa_nm100.errors import InfeasibleError, InputError, TimeLimitError
from pypsa_nm100.model.audit import require_audit
from pypsa_nm100.model.retirement import in_parts, joined, twin_of
from pypsa_nm100.model.solution import Solution, relative_gap
from pypsa_nm100.model.system import System

# The design in reserve need only be good, and must leave most of the time to the real search.
_RESERVE_GAP = 1e-3
_RESERVE_TIME_SHARE = 1 / 3
# The dispatch rule may replace the native engine's dispatch if it is dearer by no more than this.
_SAME_COST_SHARE = 1e-8


class _Job(NamedTuple):
    """What each engine is given."""

    system: System
    options: Options
    clock: Clock
    plan: Plan
    extreme: Extreme | None = None


def solve_system(system: System, options: Options) -> Solution:
    """Size a system. The answer has passed the audit."""
    parts = in_parts(system)
    job = _Job(parts, options, options.start_clock(), make_plan(parts, options))
    try:
        return _audited(system, joined(system, _run(job)))
    except Unbounded as error:
        raise InputError("The cost has no least value. Limit what can earn.") from error


def solve_for_extreme(system: System, options: Options, clock: Clock, extreme: Extreme) -> Solution:
    """Find the design with the least or the most of one size. It may raise `Unbounded`."""
    parts = in_parts(system)
    if twin_of(extreme.key) in parts.capacities:
        extreme = replace(extreme, twin=twin_of(extreme.key))
    job = _Job(parts, options, clock, plan_for_extremes(parts, options), extreme)
    return joined(system, _run(job))


def solve_within_network(network: Any, system: System, options: Options, extra: Any) -> Solution:
    """Size a system that is only part of a network's problem. The answer has passed the audit."""
    from pypsa_nm100.engines.pypsa_model import binaries

    check_takes_networks(options)
    clock = options.start_clock()
    return _audited(system, binaries.solve(system, options, clock, network=network, extra=extra))


def _run(job: _Job) -> Solution:
    """Run the engines in turn, until one finishes the job."""
    unproven = None
    for engine in job.plan.engines:
        is_last = engine == job.plan.engines[-1]
        try:
            solution = _ENGINES[engine](job)
        except (Stalled, NeedsBinaries):
            if is_last:
                raise
            continue
        except TimeLimitError:
            if unproven is None:
                raise
            return unproven
        # Beside a prohibitive price, the small LP of `cuts` cannot resolve the other costs.
        if engine != "cuts" or is_last or proves_optimal(solution.objective, solution.lower_bound):
            break
        unproven = solution
    return solution


def _cuts(job: _Job) -> Solution:
    return cuts.solve(job.system, job.options, job.clock)


def _branch(job: _Job) -> Solution:
    return branch.solve(job.system, job.options, job.clock)


def _interior(job: _Job) -> Solution:
    from pypsa_nm100.engines.compact import solve as compact

    return compact.solve(job.system, job.options, job.clock, job.extreme)


def _pypsa(job: _Job) -> Solution:
    with job.clock.paused():
        from pypsa_nm100.engines.pypsa_model import binaries

    start = _design_in_reserve(job)
    return binaries.solve(job.system, job.options, job.clock, start, extreme=job.extreme)


def _native(job: _Job) -> Solution:
    from pypsa_nm100.engines.native import search

    solution = search.solve(job.system, job.options, job.clock)
    ruled = by_rule(job.system, solution)
    if ruled and relative_gap(ruled.objective, solution.objective) <= _SAME_COST_SHARE:
        return ruled
    return solution


_ENGINES = {
    "cuts": _cuts,
    "branch": _branch,
    "interior": _interior,
    "pypsa": _pypsa,
    "native": _native,
}


def _design_in_reserve(job: _Job) -> Solution | None:
    reserve = job.plan.reserve
    if reserve is None:
        return None
    clock = job.clock.another(_RESERVE_TIME_SHARE * job.clock.remaining_seconds)
    try:
        return _run(_Job(reserve.system, Options(gap=_RESERVE_GAP), clock, Plan((reserve.engine,))))
    except (InfeasibleError, TimeLimitError, Stalled):
        return None


def _audited(system: System, solution: Solution) -> Solution:
    if not math.isfinite(solution.lower_bound):
        # It stopped before any bound was proven. The user's own components could earn any amount.
        has_others = solution.dispatch.other_mw.any() or solution.other_cost
        solution = replace(solution, lower_bound=-math.inf if has_others else -system.most_earned)
    require_audit(system, solution)
    return replace(solution, lower_bound=min(solution.lower_bound, solution.objective))
