"""From a dispatch that may run both ways at once to one that does not, with the same sizes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pypsa_nm100.engines.one_bus import form, running_cost
from pypsa_nm100.engines.one_bus.dispatch_rule import point_of, run_rule
from pypsa_nm100.engines.one_bus.sizing_lp import Master
from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.audit import audit
from pypsa_nm100.model.solution import Dispatch, Solution, total_cost
from pypsa_nm100.model.system import System


def by_rule(system: System, solution: Solution) -> Solution | None:
    """The solution under the shared dispatch rule, if the rule applies and passes the audit."""
    if form.obstacle(system) or solution.dispatch.other_mw.any():
        return None
    problem = form.OneBus(system)
    boundary_mwh = float(solution.dispatch.soe_mwh[0, -1]) if system.stores else 0.0
    point = point_of(problem, solution.sizes, boundary_mwh)
    within = None
    if (system.priced or system.backup) and not (system.curtailment.limited or running_cost.obstacle(system)):
        within = running_cost.RunningCost(problem, Master(problem)).cheapest(point)
    return _checked(system, solution, run_rule(problem, point, within))


def netted(system: System, solution: Solution, both_ways_mw: dict[str, Array]) -> Solution | None:
    """Net out opposed flows, keeping every state of energy. The power this frees is curtailed.

    `both_ways_mw` is, for each lossy line, the smaller of its two opposed flows.
    """
    ran = solution.dispatch
    charge, discharge, flow = ran.charge_mw.copy(), ran.discharge_mw.copy(), ran.flow_mw.copy()
    freed = {bus.name: np.zeros(system.steps) for bus in system.buses}
    for i, store in enumerate(system.stores):
        round_trip = store.charge_efficiency * store.discharge_efficiency
        net = round_trip * charge[i] - discharge[i]
        charge[i], discharge[i] = net.clip(0) / round_trip, (-net).clip(0)
        freed[store.bus] += (ran.charge_mw[i] - charge[i]) - (ran.discharge_mw[i] - discharge[i])
    for i, line in enumerate(system.lines):
        if line.efficiency < 1:
            forward, backward = (both_ways_mw[line.name] + (sign * flow[i]).clip(0) for sign in (1, -1))
            arriving = line.efficiency * forward - backward
            flow[i] = np.where(arriving > 0, arriving / line.efficiency, arriving)
            leaving = np.where(arriving > 0, flow[i], line.efficiency * flow[i])
            freed[line.from_bus] += forward - line.efficiency * backward - leaving
    output, traded, unserved = ran.output_mw.copy(), ran.trade_mw.copy(), ran.unserved_mw.copy()
    burnt = ran.plant_mw.copy()
    outlets = [(bus.name, mw, mw) for bus, mw in zip(system.buses, unserved, strict=True)]
    outlets += [(tie.bus, mw, mw * (tie.price >= 0)) for tie, mw in zip(system.trades, traded, strict=True)]
    outlets += [
        (plant.bus, mw, mw - plant.min_output * solution.sizes[plant.key])
        for plant, mw in zip(system.plants, burnt, strict=True)
        if plant.ramp_per_hour is None
    ]
    outlets += [(site.bus, mw, mw) for site, mw in zip(system.sites, output, strict=True)]
    for bus_name, supply_mw, room_mw in outlets:
        taken = np.minimum(freed[bus_name], room_mw).clip(0)
        supply_mw -= taken
        freed[bus_name] -= taken
    clean = Dispatch(output, charge, discharge, ran.soe_mwh, traded, flow, unserved, ran.other_mw, burnt)
    return _checked(system, solution, clean)


def repriced(system: System, solution: Solution) -> Solution | None:
    """A solution of a simpler problem at this system's prices, if it passes this system's audit."""
    return _checked(system, solution, solution.dispatch)


def _checked(system: System, solution: Solution, dispatch: Dispatch) -> Solution | None:
    cost = total_cost(system, solution.sizes, dispatch) + solution.other_cost
    clean = replace(solution, dispatch=dispatch, objective=cost, lower_bound=min(solution.lower_bound, cost))
    return clean if audit(system, clean).passed else None
