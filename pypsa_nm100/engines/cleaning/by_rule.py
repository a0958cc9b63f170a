"""Any engine's sizes under the dispatch rule for one bus, so that all report one dispatch."""

from __future__ import annotations

from pypsa_nm100.engines.cleaning.audited import with_dispatch
from pypsa_nm100.engines.one_bus import form, running_cost
from pypsa_nm100.engines.one_bus.dispatch_rule import point_of, run_rule
from pypsa_nm100.engines.one_bus.sizing_lp import Master
from pypsa_nm100.model.solution import Solution
from pypsa_nm100.model.system import System


def by_rule(system: System, solution: Solution) -> Solution | None:
    """Dispatch by the rule. Return None if the rule does not apply, or fails the audit."""
    if form.obstacle(system) or solution.dispatch.other_mw.any():
        return None
    problem = form.OneBus(system)
    boundary_mwh = float(solution.dispatch.soe_mwh[0, -1]) if system.stores else 0.0
    point = point_of(problem, solution.sizes, boundary_mwh)
    has_running_cost = system.priced or system.backup
    cheapest = None
    if has_running_cost and not (system.curtailment.limited or running_cost.obstacle(system)):
        cheapest = running_cost.RunningCost(problem, Master(problem)).cheapest(point)
    return with_dispatch(system, solution, run_rule(problem, point, cheapest))
