"""Moves power from the buses that offer it to those that need it, as far as the lines allow.

It adds flow along one path after another, and may turn back what was sent before. With losses it
takes the path that delivers the most for each MW first, which delivers the most in all (Onaga,
IEEE Trans. Circuit Theory 13 (1966) 308). Reactance plays no part.
"""

from __future__ import annotations

from pypsa_nm100.engines.simulation.layout import NONE, Grid, Records, inlined, loop

# A power below this share of the noise is none at all.
_NIL_SHARE = 1e-4
# Gains that differ by less than this share are equal.
_GAIN_ROUNDING = 1e-9
_NANOSECONDS_PER_BUS = 30


@inlined
def nil_mw(grid: Grid) -> float:
    """Return the power that is not worth moving."""
    return _NIL_SHARE * grid.noise_mw


@inlined
def route(grid: Grid) -> None:
    """Meet all the needs that can be met, and take that off the offers.

    Each bus serves itself first.
    """
    nil, has_offer, has_need = nil_mw(grid), False, False
    for bus in grid.buses:
        own_mw = min(bus.offer_mw, bus.need_mw)
        bus.offer_mw -= own_mw
        bus.need_mw -= own_mw
        has_offer |= bus.offer_mw > nil
        has_need |= bus.need_mw > nil
    if has_offer and has_need and len(grid.lines):
        _route_over_lines(grid)


@loop
def _route_over_lines(grid: Grid) -> None:
    buses, nil = grid.buses, nil_mw(grid)
    while True:
        for bus in buses:
            bus.gain = 1.0 if bus.offer_mw > nil else 0.0
        search(grid, False)
        best_gain = 0.0
        for bus in buses:
            if bus.need_mw > nil:
                best_gain = max(best_gain, bus.gain)
        if best_gain == 0.0:
            return
        has_need = False
        for number in range(len(buses)):
            bus = buses[number]
            if bus.need_mw > nil and bus.gain >= best_gain * (1 - _GAIN_ROUNDING):
                _send_to(grid, number)
            has_need |= bus.need_mw > nil
        if not has_need:
            return


@loop
def search(grid: Grid, backwards: bool) -> None:
    """Find the path with the highest gain to each bus, from any bus whose `gain` is set to 1.

    The others must be set to 0. With `backwards`, the paths lead to those buses instead.
    """
    buses, queue, nil = grid.buses, grid.queue, nil_mw(grid)
    count, head, waiting = len(buses), 0, 0
    for number in range(count):
        bus = buses[number]
        bus.line, bus.is_queued = NONE, bus.gain > 0
        if bus.is_queued:
            queue[waiting] = number
            waiting += 1
    tail = waiting % count
    while waiting:
        here = queue[head]
        head, waiting = head + 1 if head + 1 < count else 0, waiting - 1
        buses[here].is_queued = False
        for place in range(grid.first_line[here], grid.first_line[here + 1]):
            line = grid.lines[grid.lines_at[place]]
            there = line.start + line.end - here
            other = buses[there]
            if other.gain > 0 and other.line == NONE:  # paths start there
                continue
            gain, room_mw = way_from(line, there if backwards else here, grid.up[line.item], nil)
            gain *= buses[here].gain
            if room_mw > nil and gain > other.gain * (1 + _GAIN_ROUNDING):
                other.gain, other.room_mw = gain, room_mw
                other.line, other.previous = grid.lines_at[place], here
                if not other.is_queued:
                    queue[tail], other.is_queued = there, True
                    tail, waiting = tail + 1 if tail + 1 < count else 0, waiting + 1
    grid.work[0] += _NANOSECONDS_PER_BUS * count


@inlined
def way_from(line: Records, sender: int, up: float, nil: float) -> tuple[float, float]:
    """Return what the other end gains for each further MW from `sender`, and how many MW fit."""
    sent_mw = line.flow_mw if sender == line.start else -line.flow_mw
    if sent_mw < -nil and line.efficiency < 1:  # to take less saves the other end the losses too
        return 1 / line.efficiency, -sent_mw * line.efficiency
    return line.efficiency, up * line.size_mw - sent_mw


@inlined
def _send_to(grid: Grid, number: int) -> None:
    """Send as much as fits along the path that the last search found to this bus."""
    buses = grid.buses
    # Amounts are as they leave the path's first bus.
    sent_mw, bus = buses[number].need_mw / buses[number].gain, buses[number]
    while bus.line != NONE:
        sent_mw = min(sent_mw, bus.room_mw / buses[bus.previous].gain)
        bus = buses[bus.previous]
    sent_mw = min(sent_mw, bus.offer_mw)
    if sent_mw <= 0:
        return
    bus.offer_mw -= sent_mw
    bus = buses[number]
    bus.need_mw -= sent_mw * bus.gain
    while bus.line != NONE:
        line, sender = grid.lines[bus.line], buses[bus.previous]
        bus.room_mw -= sent_mw * sender.gain
        # A flow is measured where it is sent, which is at this bus if it is being turned back.
        change_mw = sent_mw * max(sender.gain, bus.gain)
        line.flow_mw += change_mw if bus.previous == line.start else -change_mw
        bus = sender
