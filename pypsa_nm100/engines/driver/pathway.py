"""Choose and run the engines for a pathway, and audit the answer on its way out."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

from pypsa_nm100.engines.driver import in_turn
from pypsa_nm100.engines.driver.plan import does_not_apply
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.engines.runtime.options import Options, Unbounded, plain_options, progress
from pypsa_nm100.engines.runtime.relaxed import Relaxed
from pypsa_nm100.errors import InputError, Nm100Error, TimeLimitError
from pypsa_nm100.model.pathways.audit import audit_pathway, require_pathway_audit
from pypsa_nm100.model.pathways.pathway import Pathway
from pypsa_nm100.model.pathways.solution import PathwaySolution
from pypsa_nm100.model.solution import OPTIMAL_GAP

# With more pairs of opposed flows than this, one MILP of all periods would not better a design.
_MOST_PAIRS_FOR_ONE_MILP = 5_000
# The LP that bounds a myopic pathway may take this long, or so many times as long as that took.
_BOUND_SECONDS = 60.0
_BOUND_TIMES = 3.0
_NEEDED_BINARIES = (
    "The LP burns energy in a store or a line, so each year was dispatched with binaries."
)


def solve_pathway(pathway: Pathway, options: Options) -> PathwaySolution:
    """Size a pathway. The answer has passed the audit."""
    clock = options.start_clock()
    try:
        if pathway.is_myopic and len(pathway.periods) > 1:
            if options.mps_path:
                raise InputError("A myopic pathway is no single model. Leave out --mps.")
            solution = in_turn.myopic(pathway, options, clock)
        else:
            solution = _with_foresight(pathway, options, clock)
    except Unbounded as error:
        raise InputError("The cost has no least value. Limit what can earn.") from error
    if not math.isfinite(solution.lower_bound):
        solution = replace(solution, lower_bound=0.0 - pathway.most_earned)
    return require_pathway_audit(pathway, replace(solution, solve_seconds=clock.elapsed_seconds))


def with_bound_of_foresight(
    pathway: Pathway, myopic: PathwaySolution, options: Options
) -> PathwaySolution:
    """Bound a myopic pathway by the LP with perfect foresight, if that is solved quickly."""
    from pypsa_nm100.engines.compact import pathway as compact

    progress.info("Solving with perfect foresight, for comparison")
    most_seconds = max(_BOUND_SECONDS, _BOUND_TIMES * myopic.solve_seconds)
    brief = plain_options(
        options.machine, options.left_for_a_side_job(myopic.solve_seconds, most_seconds)
    )
    with suppress(Nm100Error, Unbounded):
        bound = compact.lower_bound(pathway, brief.start_clock())
        return replace(myopic, lower_bound=min(max(bound, myopic.lower_bound), myopic.objective))
    return myopic


def _with_foresight(pathway: Pathway, options: Options, clock: Clock) -> PathwaySolution:
    if options.engine in ("cuts", "branch"):
        raise does_not_apply(options.engine, "it sizes one year at a time")
    if options.all_binaries and options.engine == "interior":
        raise does_not_apply(options.engine, "it has no binaries to force")
    by_pypsa = options.engine == "pypsa" or options.own_solver
    if options.engine == "native" or (options.all_binaries and not by_pypsa):
        return _native(pathway, options, clock)
    if by_pypsa:
        with clock.paused():
            from pypsa_nm100.engines.pypsa_model import pathway as in_pypsa

        return _finished(pathway, in_pypsa.solve(pathway, options, clock), options, clock)
    from pypsa_nm100.engines.compact import pathway as compact

    found = compact.solve(pathway, options, clock)
    if isinstance(found, PathwaySolution):
        return found
    solution = _finished(pathway, found, options, clock)
    return replace(solution, notes=(*solution.notes, _NEEDED_BINARIES))


def _finished(pathway: Pathway, lp: Relaxed, options: Options, clock: Clock) -> PathwaySolution:
    """Dispatch the LP's design year by year. If that is dearer, search all binaries at once."""
    clock.renew_default()
    best = None
    with suppress(in_turn.DeadEnd):
        best = in_turn.completed(pathway, lp, replace(options, engine="auto"), clock)
    if best and not audit_pathway(pathway, best).passed:
        best = None
    pairs = sum(each.steps * (len(each.stores) + len(each.lossy_lines)) for each in pathway.systems)
    if best and (best.gap <= max(options.gap, OPTIMAL_GAP / 2) or pairs > _MOST_PAIRS_FOR_ONE_MILP):
        return best
    try:
        exact = _native(pathway, options, clock)
    except TimeLimitError:
        if best is None:
            raise
        return best
    best = min(best or exact, exact, key=lambda solution: solution.objective)
    return replace(best, lower_bound=max(lp.lower_bound, exact.lower_bound))


def _native(pathway: Pathway, options: Options, clock: Clock) -> PathwaySolution:
    from pypsa_nm100.engines.native import pathway as native

    return native.solve(pathway, options, clock)
