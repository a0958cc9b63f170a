"""Power that goes round a loop of transport links, and is lost on the way.

That does nothing but destroy energy, as charging a store while it discharges does, so it is not
allowed. A loop with an AC line in it is allowed: power sent round it can relieve another line.

Lines are given by their `numbers`, which are their places in `System.lines`. `flow_mw` has a row
for every line, and a column for each step.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from pypsa_nm100.model.arrays import Array, Index, Mask
from pypsa_nm100.model.system import System

# A flow below this share of the peak demand is a solver's noise.
_NOISE_SHARE = 1e-7


def loop_lines(system: System) -> list[int]:
    """Return the numbers of the transport links that could be part of a loop with losses."""
    numbers = [i for i, line in enumerate(system.lines) if line.reactance is None]
    ends = {i: (system.lines[i].from_bus, system.lines[i].to_bus) for i in numbers}
    # A line to a bus that no other line reaches is in no loop. Without it, the next may not be.
    while True:
        lines_at = Counter(bus for i in numbers for bus in ends[i])
        dead_ends = {i for i in numbers if any(lines_at[bus] == 1 for bus in ends[i])}
        if not dead_ends:
            break
        numbers = [i for i in numbers if i not in dead_ends]
    return numbers if any(system.lines[i].efficiency < 1 for i in numbers) else []


def looping_mw(system: System, flow_mw: Array, numbers: Sequence[int]) -> Array:
    """Return each lossy line's flow where it is part of a loop of these lines, and 0 elsewhere."""
    looping = np.zeros(flow_mw.shape)
    lossy = [i for i in numbers if system.lines[i].efficiency < 1]
    if not lossy:
        return looping
    noise_mw = _NOISE_SHARE * max(1.0, float(system.demand_mw.max()))
    counts = np.zeros(flow_mw.shape, dtype=bool)
    counts[list(numbers)] = np.abs(flow_mw[list(numbers)]) > noise_mw
    start, end = _ends(system, range(len(system.lines)))
    is_looping = in_a_loop(start, end, np.where(counts, flow_mw, 0.0))
    looping[lossy] = np.where(is_looping, np.abs(flow_mw), 0.0)[lossy]
    return looping


def in_a_loop(start: Index, end: Index, flow_mw: Array) -> Mask:
    """Mark each flow that is one of several which lead back to where they began.

    `start` and `end` are the numbers of each line's buses. A negative flow runs from `end`.
    """
    # SciPy's graphs take a while to load, and most systems have no such loop.
    from scipy.sparse import coo_array, csgraph

    # One graph holds every step, with a node for each bus in each step.
    buses, steps = int(max(start.max(), end.max())) + 1, flow_mw.shape[1]
    first_node = buses * np.arange(steps)
    sender = np.where(flow_mw > 0, start[:, None], end[:, None]) + first_node
    receiver = np.where(flow_mw > 0, end[:, None], start[:, None]) + first_node
    is_running = flow_mw != 0
    edges = (sender[is_running], receiver[is_running])
    graph = coo_array((np.ones(int(is_running.sum())), edges), (buses * steps, buses * steps))
    _, group = csgraph.connected_components(graph, connection="strong")
    return np.asarray(is_running & (group[sender] == group[receiver]))


def runs_forward(system: System, flow_mw: Array, numbers: Sequence[int]) -> Mask:
    """Choose directions for these lines that make no loop, and keep to the flows if they can."""
    start, end = _ends(system, numbers)
    place = bus_order(system, flow_mw, numbers)
    return np.asarray(place[start] < place[end])


def bus_order(system: System, flow_mw: Array, numbers: Sequence[int]) -> Index:
    """Give each bus a place in each step, such that these lines run from earlier to later buses.

    The next bus is the one that gets the least from those still to come. So a loop is cut at its
    smallest flow.
    """
    start, end = _ends(system, numbers)
    forward_mw = flow_mw[list(numbers)].clip(0)
    backward_mw = (-flow_mw[list(numbers)]).clip(0)
    place = np.full((len(system.buses), system.steps), -1)
    for turn in range(len(system.buses)):
        waiting = place < 0
        gets_mw = np.where(waiting, 0.0, np.inf)
        np.add.at(gets_mw, end, forward_mw * waiting[start])
        np.add.at(gets_mw, start, backward_mw * waiting[end])
        place[gets_mw.argmin(axis=0), np.arange(system.steps)] = turn
    return place


def _ends(system: System, numbers: Sequence[int]) -> tuple[Index, Index]:
    """Return the numbers of the buses at which these lines start, and at which they end."""
    number_of = {bus.name: i for i, bus in enumerate(system.buses)}
    lines = [system.lines[i] for i in numbers]
    start = np.array([number_of[line.from_bus] for line in lines], dtype=np.intp)
    end = np.array([number_of[line.to_bus] for line in lines], dtype=np.intp)
    return start, end
