"""Passes over the horizon: the one with nothing out, and the samples."""

from __future__ import annotations

from pypsa_nm100.engines.simulation import screen
from pypsa_nm100.engines.simulation.layout import Baseline, Draws, Grid, Records, inlined, loop
from pypsa_nm100.engines.simulation.outages import draw, set_what_is_up
from pypsa_nm100.engines.simulation.step import dispatch, share_the_loss
from pypsa_nm100.model.arrays import Array, Index

# Returned in place of a count, if the arrays for the outages or the losses are too short.
NO_ROOM_FOR_SPELLS = -1
NO_ROOM_FOR_LOSSES = -2
# A grid is screened in stretches that double while they are safe, and halve when one is not.
_LONGEST_STRETCH = 512


@loop
def run_step(grid: Grid, step: int) -> bool:
    """Dispatch one step. This is for callers that need not have `dispatch` compiled into them."""
    return dispatch(grid, step)


@loop
def run_baseline(grid: Grid, baseline: Baseline) -> None:
    """Fill in the pass in which nothing is out."""
    steps, stores = len(grid.net_mw), grid.stores
    for item in range(len(grid.up)):
        grid.up[item] = 1.0
    for number in range(len(stores)):
        stores[number].soe_mwh = baseline.soe_mwh[0, number] = stores[number].start_mwh
    for step in range(steps):
        is_calm = not run_step(grid, step)
        for bus in range(len(grid.buses)):
            baseline.slack_mw[step, bus] = grid.net_mw[step, bus]
        for number in range(len(stores)):
            store = stores[number]
            baseline.soe_mwh[step + 1, number] = store.soe_mwh
            baseline.slack_mw[step, store.bus] -= store.charge_mw
            is_calm &= store.discharge_mw == 0
        baseline.calm_until[step] = steps if is_calm else step
    for step in range(steps - 2, -1, -1):
        baseline.calm_until[step] = min(baseline.calm_until[step], baseline.calm_until[step + 1])


@loop
def run_samples(
    grid: Grid,
    draws: Draws,
    baseline: Baseline,
    block_slack_mw: Array,
    samples: Index,
    losses: Records,
    tape: Array,
) -> int:
    """Run these samples, record their `losses` in order, and return how many those are.

    `block_slack_mw` is for one bus, and is empty on a grid. `tape`, unless it is empty, is left
    with the stores' states before each step of the last sample.
    """
    steps, stores, buses = len(grid.net_mw), grid.stores, grid.buses
    slack_mw, count = grid.slack_mw[: len(block_slack_mw)], 0
    for place in range(len(samples)):
        if not draw(grid, draws, samples[place]):
            return NO_ROOM_FOR_SPELLS
        if len(slack_mw):
            for block in range(len(slack_mw)):
                slack_mw[block] = block_slack_mw[block]
            screen.take_outages_off(slack_mw, draws, steps)
        for store in stores:
            store.soe_mwh = store.start_mwh
        step, next_change, stretch = 0, 0, 1
        while step < steps:
            safe_until = step
            if baseline.calm_until[step] > step and screen.is_on_baseline(grid, baseline, step):
                if len(slack_mw):
                    safe_until, next_change = _safe_on_one_bus(
                        grid, draws, baseline, slack_mw, step, next_change
                    )
                else:
                    safe_until, stretch = _safe_stretch(grid, draws, baseline, step, stretch)
                    next_change = step  # it has changed what is up
            if safe_until > step:
                screen.follow_baseline(grid, baseline, step, safe_until, tape)
                step = safe_until
                continue

            if step >= next_change:
                next_change = set_what_is_up(grid, draws, step, step + 1)
            for number in range(len(stores) if len(tape) else 0):
                tape[step, number] = stores[number].soe_mwh
            if dispatch(grid, step):
                if count + len(buses) > len(losses):
                    return NO_ROOM_FOR_LOSSES
                count = _record(grid, place, step, losses, count)
            step += 1
        grid.work[0] += len(slack_mw) + 100
    return count


@inlined
def _safe_on_one_bus(
    grid: Grid, draws: Draws, baseline: Baseline, slack_mw: Array, step: int, next_change: int
) -> tuple[int, int]:
    """Return the end of a safe stretch from `step`, and the step until which `grid.up` holds."""
    end = screen.end_of_safe_blocks(slack_mw, step, len(grid.net_mw))
    if end > step:
        return end, next_change
    if step >= next_change:
        next_change = set_what_is_up(grid, draws, step, step + 1)
    end = min(next_change, baseline.calm_until[step])
    return screen.end_of_safe_steps(grid, baseline, step, end), next_change


@loop
def _safe_stretch(
    grid: Grid, draws: Draws, baseline: Baseline, step: int, stretch: int
) -> tuple[int, int]:
    """Return the end of a safe stretch from `step`, perhaps empty, and the length to try next."""
    while True:
        end = min(step + stretch, baseline.calm_until[step])
        if screen.is_safe_on_grid(grid, draws, baseline, step, end):
            return end, min(2 * stretch, _LONGEST_STRETCH)
        if end == step + 1:
            return step, 1
        stretch = (end - step) // 2


@loop
def _record(grid: Grid, place: int, step: int, losses: Records, count: int) -> int:
    if len(grid.lines):
        share_the_loss(grid)
    for number in range(len(grid.buses)):
        if grid.buses[number].short_mw > grid.noise_mw / len(grid.buses):
            loss = losses[count]
            loss.sample, loss.step, loss.bus = place, step, number
            loss.mw = grid.buses[number].short_mw
            count += 1
            grid.work[0] += 40  # for all that is done with it later
    return count
