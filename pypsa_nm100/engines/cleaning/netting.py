"""Net out opposed flows, keeping every state of energy.

Running both ways loses energy. Netting frees that power, so some supply is turned down.
"""

from __future__ import annotations

from collections.abc import Iterator
from copy import deepcopy

import numpy as np

from pypsa_nm100.engines.cleaning.audited import with_dispatch
from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.components import Line, Sizes, Store
from pypsa_nm100.model.solution import Dispatch, Solution
from pypsa_nm100.model.system import System


def netted(system: System, solution: Solution, both_ways_mw: dict[str, Array]) -> Solution | None:
    """Return the solution with each pair running one way, or None if that fails the audit.

    `both_ways_mw` is, for each lossy line, the smaller of its two opposed flows.
    """
    dispatch = deepcopy(solution.dispatch)
    freed_mw = {bus.name: np.zeros(system.steps) for bus in system.buses}
    for i, store in enumerate(system.stores):
        freed_mw[store.bus] += _net_store(store, dispatch.charge_mw[i], dispatch.discharge_mw[i])
    for line, flow_mw in zip(system.lines, dispatch.flow_mw, strict=True):
        if line.efficiency < 1:
            freed_mw[line.from_bus] += _net_line(line, flow_mw, both_ways_mw[line.name])
    for bus, supply_mw, room_mw in _supplies(system, solution.sizes, dispatch):
        taken_mw = np.minimum(freed_mw[bus], room_mw).clip(0)
        supply_mw -= taken_mw
        freed_mw[bus] -= taken_mw
    return with_dispatch(system, solution, dispatch)


def _net_store(store: Store, charge_mw: Array, discharge_mw: Array) -> Array:
    """Net a store's flows in place, and return the power that this frees."""
    taken_before_mw = charge_mw - discharge_mw
    round_trip = store.charge_efficiency * store.discharge_efficiency
    net_mw = round_trip * charge_mw - discharge_mw
    charge_mw[:] = net_mw.clip(0) / round_trip
    discharge_mw[:] = (-net_mw).clip(0)
    return taken_before_mw - (charge_mw - discharge_mw)


def _net_line(line: Line, flow_mw: Array, both_ways_mw: Array) -> Array:
    """Net a line's flows in place, so that `to_bus` gets the same. Return what `from_bus` saves."""
    forward_mw = both_ways_mw + flow_mw.clip(0)
    backward_mw = both_ways_mw + (-flow_mw).clip(0)
    arriving_mw = line.efficiency * forward_mw - backward_mw
    flow_mw[:] = np.where(arriving_mw > 0, arriving_mw / line.efficiency, arriving_mw)
    leaving_mw = np.where(arriving_mw > 0, flow_mw, line.efficiency * flow_mw)
    return np.asarray(forward_mw - line.efficiency * backward_mw - leaving_mw)


def _supplies(
    system: System, sizes: Sizes, dispatch: Dispatch
) -> Iterator[tuple[str, Array, Array]]:
    """Yield each supply's bus, series and room to fall, in the order in which to turn them down."""
    for bus, unserved_mw in zip(system.buses, dispatch.unserved_mw, strict=True):
        yield bus.name, unserved_mw, unserved_mw
    for tie, trade_mw in zip(system.trades, dispatch.trade_mw, strict=True):
        yield tie.bus, trade_mw, np.where(tie.price >= 0, trade_mw, 0.0)
    for plant, output_mw in zip(system.plants, dispatch.plant_mw, strict=True):
        if plant.ramp_per_hour is None:
            yield plant.bus, output_mw, output_mw - plant.min_output * sizes[plant.key]
    for site, output_mw in zip(system.sites, dispatch.output_mw, strict=True):
        yield site.bus, output_mw, output_mw
