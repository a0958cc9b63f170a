"""The dispatch of one step, which knows nothing ahead and spares no cost.

1. Sites, the plants that are up, and imports serve the demand.
2. Stores discharge into what is still short, the one that would last longest first.
3. Plants with limited energy do likewise.
4. Any surplus charges the stores, the one that would last least long first.
"""

from __future__ import annotations

from pypsa_nm100.engines.simulation.flows import nil_mw, route
from pypsa_nm100.engines.simulation.layout import Grid, Records, inlined, loop

# Times to go that are this near are equal, or rounding errors would rank the empty stores.
_TIE_HOURS = 1e-9
_NANOSECONDS_PER_STEP = 25
_NANOSECONDS_PER_STORE = 15


@inlined
def dispatch(grid: Grid, step: int) -> bool:
    """Dispatch a step with what is `up`, and move the stores on. Tell whether load is lost."""
    buses, stores = grid.buses, grid.stores
    for number in range(len(buses)):
        buses[number].spare_mw = grid.net_mw[step, number]
    for supplier in grid.suppliers:
        if grid.up[supplier.item] < 1:
            available_mw = supplier.size_mw * grid.series[supplier.availability_row, step]
            buses[supplier.bus].spare_mw -= (1 - grid.up[supplier.item]) * available_mw
    for bus in buses:
        bus.offer_mw, bus.need_mw = max(bus.spare_mw, 0.0), max(-bus.spare_mw, 0.0)
        bus.lacking_mw = bus.need_mw
    for line in grid.lines:
        line.flow_mw = 0.0
    route(grid)
    is_short = False
    for bus in buses:
        bus.spare_mw, bus.offer_mw = bus.offer_mw, 0.0
        is_short |= bus.need_mw > nil_mw(grid)

    for store in stores:
        begin_step(grid, store, step)
    _rank_stores(grid)
    if is_short:
        _discharge(grid)
    short_mw = 0.0
    for bus in buses:
        bus.short_mw, bus.offer_mw, bus.need_mw = bus.need_mw, bus.spare_mw, 0.0
        short_mw = max(short_mw, bus.short_mw)
    _charge(grid)
    for store in stores:
        end_step(grid, store, step)
    grid.work[0] += _NANOSECONDS_PER_STEP + _NANOSECONDS_PER_STORE * len(stores) + 3 * len(buses)
    return short_mw > grid.noise_mw


@loop
def share_the_loss(grid: Grid) -> None:
    """After a dispatch, let the buses that import lose the same share of that, where lines allow.

    The total stays as it is, so with lossy lines nothing is moved.
    """
    buses = grid.buses
    for line in grid.lines:
        if line.efficiency < 1:
            return
    for store in grid.stores:
        buses[store.bus].lacking_mw = max(0.0, buses[store.bus].lacking_mw - store.discharge_mw)
    short_mw = lacking_mw = 0.0
    for bus in buses:
        short_mw += bus.short_mw
        lacking_mw += bus.lacking_mw
    for bus in buses:
        due_mw = bus.lacking_mw * short_mw / lacking_mw
        bus.offer_mw, bus.need_mw = max(due_mw - bus.short_mw, 0.0), max(bus.short_mw - due_mw, 0.0)
        bus.short_mw = due_mw
    route(grid)
    for bus in buses:
        bus.short_mw += bus.need_mw - bus.offer_mw


@inlined
def begin_step(grid: Grid, store: Records, step: int) -> None:
    """Apply a store's standing loss and its inflow, and find what it could give or take."""
    series, hours = grid.series, grid.step_hours
    soe_mwh = store.retention_per_step * store.soe_mwh + hours * series[store.inflow_row, step]
    usable_mwh = soe_mwh - store.energy_mwh * series[store.min_soe_row, step]
    room_mwh = max(0.0, store.energy_mwh * series[store.max_soe_row, step] - soe_mwh)
    store.soe_mwh = soe_mwh
    store.is_below_min_soe = usable_mwh < -nil_mw(grid) * hours
    store.usable_mw = max(0.0, usable_mwh) * (store.discharge_efficiency / hours)
    store.room_mw = room_mwh * (1 / (store.charge_efficiency * hours))
    store.rating_mw = store.power_mw * grid.up[store.item] * series[store.availability_row, step]
    store.discharge_mw = store.charge_mw = 0.0


@inlined
def end_step(grid: Grid, store: Records, step: int) -> None:
    """Move a store's state on by what it gave and took, and spill what does not fit."""
    stored_mw = store.charge_efficiency * store.charge_mw
    drawn_mw = store.discharge_mw * (1 / store.discharge_efficiency)
    soe_mwh = store.soe_mwh + grid.step_hours * (stored_mw - drawn_mw)
    full_mwh = store.energy_mwh * grid.series[store.max_soe_row, step]
    store.spills = soe_mwh > full_mwh and store.charge_mw == 0
    store.soe_mwh = min(soe_mwh, full_mwh)


@inlined
def _rank_stores(grid: Grid) -> None:
    """Put the stores into `grid.order` as they are to discharge. Equals keep their order."""
    stores, order = grid.stores, grid.order
    if len(stores) < 2:
        return
    for number in range(len(stores)):
        store = stores[number]
        store.hours_to_go = 0.0
        if store.power_mw > 0:
            store.hours_to_go = store.usable_mw * grid.step_hours / store.power_mw
        # The plants are listed after the stores, and never move ahead of one.
        place = number
        while place > 0:
            other = stores[order[place - 1]]
            if (
                other.runs_last != store.runs_last
                or other.hours_to_go >= store.hours_to_go - _TIE_HOURS
            ):
                break
            order[place] = order[place - 1]
            place -= 1
        order[place] = number


@inlined
def _discharge(grid: Grid) -> None:
    for number in grid.order:
        store = grid.stores[number]
        bus, offered_mw = grid.buses[store.bus], min(store.rating_mw, store.usable_mw)
        if offered_mw > 0:
            bus.offer_mw = offered_mw
            route(grid)
            store.discharge_mw, bus.offer_mw = offered_mw - bus.offer_mw, 0.0


@inlined
def _charge(grid: Grid) -> None:
    for place in range(len(grid.order) - 1, -1, -1):
        store = grid.stores[grid.order[place]]
        wanted_mw = min(store.charge_power_mw * grid.up[store.item], store.room_mw)
        if wanted_mw > 0 and store.discharge_mw == 0:
            bus = grid.buses[store.bus]
            bus.need_mw = wanted_mw
            route(grid)
            store.charge_mw, bus.need_mw = wanted_mw - bus.need_mw, 0.0
