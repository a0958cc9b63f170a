"""Another dispatch for a solution's sizes, kept only if it passes the audit."""

from __future__ import annotations

from dataclasses import replace

from pypsa_nm100.model.audit import audit
from pypsa_nm100.model.solution import Dispatch, Solution, total_cost
from pypsa_nm100.model.system import System


def with_dispatch(system: System, solution: Solution, dispatch: Dispatch) -> Solution | None:
    """Give a solution this dispatch and its cost in this system. Return None if the audit fails."""
    cost = total_cost(system, solution.sizes, dispatch) + solution.other_cost
    bound = min(solution.lower_bound, cost)
    changed = replace(solution, dispatch=dispatch, objective=cost, lower_bound=bound)
    return changed if audit(system, changed).passed else None
