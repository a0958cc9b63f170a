"""Finds the stretches of time that go just as they do with nothing out, so need no dispatch.

That holds while the stores start as they do in the `Baseline`, none discharges there, and even the
worst moment's supply covers the demand and the baseline's charging. Most of a year is like that.
"""

from __future__ import annotations

import numpy as np

from pypsa_nm100.engines.simulation.flows import nil_mw, route
from pypsa_nm100.engines.simulation.layout import BLOCK_STEPS, Baseline, Draws, Grid, inlined, loop
from pypsa_nm100.engines.simulation.outages import set_what_is_up
from pypsa_nm100.engines.simulation.step import begin_step, end_step
from pypsa_nm100.model.arrays import Array


@inlined
def is_on_baseline(grid: Grid, baseline: Baseline, step: int) -> bool:
    """Tell whether each store that can charge holds what it does in the baseline."""
    for number in range(len(grid.stores)):
        store = grid.stores[number]
        difference_mwh = abs(store.soe_mwh - baseline.soe_mwh[step, number])
        if store.charge_power_mw > 0 and difference_mwh > nil_mw(grid) * grid.step_hours:
            return False
    return True


@inlined
def follow_baseline(grid: Grid, baseline: Baseline, first: int, end: int, tape: Array) -> None:
    """Move the stores over a safe stretch. `tape`, unless it is empty, gets their states."""
    for number in range(len(grid.stores)):
        store = grid.stores[number]
        if store.charge_power_mw > 0 or store.soe_mwh == baseline.soe_mwh[first, number]:
            for step in range(first, end if len(tape) else first):
                tape[step, number] = baseline.soe_mwh[step, number]
            store.soe_mwh = baseline.soe_mwh[end, number]
        elif len(tape) or not store.runs_last:  # a reservoir that was drawn down fills by itself
            for step in range(first, end):
                if len(tape):
                    tape[step, number] = store.soe_mwh
                begin_step(grid, store, step)
                end_step(grid, store, step)


def slack_by_block(baseline: Baseline) -> Array:
    """Return the MW that one bus can lose all through each block, or -1 if it is not calm."""
    steps = np.arange(len(baseline.calm_until))
    slack_mw = np.where(baseline.calm_until > steps, baseline.slack_mw[:, 0], -1.0)
    return np.minimum.reduceat(slack_mw, steps[::BLOCK_STEPS])


@loop
def take_outages_off(slack_mw: Array, draws: Draws, steps: int) -> None:
    """Take each unit off the slack of every block in which it is out at all."""
    for unit in draws.units:
        place = unit.first
        while draws.spells[place].first < steps:
            spell = draws.spells[place]
            for block in range(spell.first // BLOCK_STEPS, (spell.end - 1) // BLOCK_STEPS + 1):
                slack_mw[block] -= unit.most_mw
            place += 1


@inlined
def end_of_safe_blocks(slack_mw: Array, step: int, steps: int) -> int:
    """Return the first step from `step` on whose block has no slack left."""
    block = step // BLOCK_STEPS
    while block < len(slack_mw) and slack_mw[block] >= 0:
        block += 1
    return max(step, min(block * BLOCK_STEPS, steps))


@inlined
def end_of_safe_steps(grid: Grid, baseline: Baseline, first: int, end: int) -> int:
    """Return the first of these calm steps in which one bus cannot spare what is out now."""
    out_mw = 0.0
    for supplier in grid.suppliers:
        out_mw += (1 - grid.up[supplier.item]) * supplier.most_mw
    step = first
    if not _is_a_store_out(grid):
        while step < end and baseline.slack_mw[step, 0] >= out_mw:
            step += 1
    grid.work[0] += 10 + step - first
    return step


@inlined
def _is_a_store_out(grid: Grid) -> bool:
    """Tell whether any store may be unable to charge as it does in the baseline."""
    is_out = False
    for store in grid.stores:
        is_out |= store.charge_power_mw > 0 and grid.up[store.item] < 1
    return is_out


@loop
def is_safe_on_grid(grid: Grid, draws: Draws, baseline: Baseline, first: int, end: int) -> bool:
    """Try each bus's worst step of a calm stretch, with all out that is out in any of its steps."""
    buses = grid.buses
    set_what_is_up(grid, draws, first, end)
    if _is_a_store_out(grid):
        return False
    least_mw = grid.slack_mw[: len(buses)]
    for number in range(len(buses)):
        least_mw[number] = np.inf
    for step in range(first, end):
        for number in range(len(buses)):
            least_mw[number] = min(least_mw[number], baseline.slack_mw[step, number])
    grid.work[0] += (end - first) * len(buses) // 3
    for supplier in grid.suppliers:
        least_mw[supplier.bus] -= (1 - grid.up[supplier.item]) * supplier.most_mw
    if least_mw.sum() < 0:
        return False
    for number in range(len(buses)):
        buses[number].offer_mw = max(least_mw[number], 0.0)
        buses[number].need_mw = max(-least_mw[number], 0.0)
    for line in grid.lines:
        line.flow_mw = 0.0
    route(grid)
    need_mw = 0.0
    for bus in buses:
        need_mw = max(need_mw, bus.need_mw)
    return need_mw <= nil_mw(grid)
