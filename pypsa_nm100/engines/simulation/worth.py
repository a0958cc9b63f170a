"""What one more unit of each size would have saved in a sample, by one pass back over it.

One more MWh at a bus would go to the first of these *uses* that the lines let it reach: lost load;
sparing the store that discharged last; and charging the store that is next in line. That gives the
bus its price. A MWh in a store has a *water value*, which is the price when it next runs empty, or
fills. A size is worth the difference between two such values in each step in which it binds.
"""

from __future__ import annotations

import math

import numpy as np

from pypsa_nm100.engines.runtime.compiled import compiled
from pypsa_nm100.engines.simulation.flows import nil_mw, search, way_from
from pypsa_nm100.engines.simulation.layout import Baseline, Draws, Grid, Records, loop
from pypsa_nm100.engines.simulation.outages import set_what_is_up
from pypsa_nm100.engines.simulation.passes import run_samples, run_step
from pypsa_nm100.model.arrays import Array, Index

# Uses are ranked from 0, which is lost load. This is for a bus at which more would be curtailed.
_NO_USE = 1 << 30


@compiled(error_model="numpy")
def run_there_and_back(
    grid: Grid,
    draws: Draws,
    baseline: Baseline,
    block_slack_mw: Array,
    samples: Index,
    losses: Records,
    period_of_step: Index,
    scale_mwh: float,
    worth: Array,
) -> None:
    """Add to each record's worth. `worth` gets, by step and bus, what one more MW there would save.

    What is saved is the MWh lost, each weighted by exp(-its period's loss / `scale_mwh`). A finite
    scale stresses the periods that are nearly cured, which makes a smooth stand-in for their count.
    The arrays for the outages and the `losses` must be long enough.
    """
    steps = len(grid.net_mw)
    tape, weights = np.zeros((steps, len(grid.stores))), np.zeros(steps)
    for place in range(len(samples)):
        one = samples[place : place + 1]
        count = run_samples(grid, draws, baseline, block_slack_mw, one, losses, tape)
        first = 0
        while first < count:
            end, lost_mwh = first, 0.0
            while (
                end < count
                and period_of_step[losses[end].step] == period_of_step[losses[first].step]
            ):
                lost_mwh += losses[end].mw * grid.step_hours
                end += 1
            for loss in losses[first:end]:
                weights[loss.step] = math.exp(-lost_mwh / scale_mwh)
            first = end
        _run_back(grid, draws, tape, weights, worth)
        for loss in losses[:count]:
            weights[loss.step] = 0.0


@loop
def _run_back(grid: Grid, draws: Draws, tape: Array, weights: Array, worth: Array) -> None:
    stores = grid.stores
    for store in stores:
        store.water_value = 0.0
    has_value = False
    for step in range(len(weights) - 1, -1, -1):
        if not (has_value or weights[step]):
            continue
        set_what_is_up(grid, draws, step, step + 1)
        for number in range(len(stores)):
            stores[number].soe_mwh = tape[step, number]
        run_step(grid, step)
        for store in stores:
            if store.spills:
                store.energy_worth += store.water_value * grid.series[store.max_soe_row, step]
                store.water_value = 0.0
        _set_prices(grid, weights[step])
        _add_worth_of_supply_and_lines(grid, step, worth)
        has_value = False
        for place in range(len(stores)):
            store = stores[grid.order[place]]
            _step_store_back(grid, store, place, step)
            has_value |= store.water_value > 0
    for store in stores:
        if store.energy_mwh > 0:
            store.energy_worth += store.water_value * store.start_mwh / store.energy_mwh


@loop
def _uses_of_store(grid: Grid, place: int) -> tuple[int, int]:
    """Rank sparing, and charging, the store at this place in `grid.order`."""
    count = len(grid.stores)
    return count - place, 2 * count - place


@loop
def _set_prices(grid: Grid, weight: float) -> None:
    buses, nil = grid.buses, nil_mw(grid)
    for bus in buses:
        bus.price, bus.use = 0.0, _NO_USE
        bus.gain = 1.0 if bus.short_mw > nil else 0.0
    _price_what_reaches(grid, 0, weight)
    for is_charging in (False, True):
        for place in range(len(grid.stores) - 1, -1, -1):
            store = grid.stores[grid.order[place]]
            sparing, charging = _uses_of_store(grid, place)
            if is_charging:
                most_mw = min(store.charge_power_mw * grid.up[store.item], store.room_mw)
                is_a_use = store.charge_mw < most_mw - nil
                use, price = charging, store.water_value * store.charge_efficiency
            else:
                is_a_use = store.discharge_mw > nil
                use, price = sparing, store.water_value / store.discharge_efficiency
            if is_a_use and buses[store.bus].use == _NO_USE:
                for bus in buses:
                    bus.gain = 0.0
                buses[store.bus].gain = 1.0
                _price_what_reaches(grid, use, price)


@loop
def _price_what_reaches(grid: Grid, use: int, price: float) -> None:
    """Give a use to each bus that has none, and can reach a bus whose `gain` is set to 1."""
    search(grid, True)
    for bus in grid.buses:
        if bus.use == _NO_USE and bus.gain > 0:
            bus.use, bus.price = use, price * bus.gain


@loop
def _add_worth_of_supply_and_lines(grid: Grid, step: int, worth: Array) -> None:
    buses, hours, nil = grid.buses, grid.step_hours, nil_mw(grid)
    for number in range(len(buses)):
        worth[step, number] += hours * buses[number].price
    for supplier in grid.suppliers:
        out = (1 - grid.up[supplier.item]) * grid.series[supplier.availability_row, step]
        supplier.missed_worth += out * hours * buses[supplier.bus].price
    for line in grid.lines:
        up = grid.up[line.item]
        for sender, receiver in ((line.start, line.end), (line.end, line.start)):
            _, room_mw = way_from(line, sender, up, nil)
            if room_mw <= nil and buses[receiver].use <= buses[sender].use:
                margin = line.efficiency * buses[receiver].price - buses[sender].price
                # Between equal uses, more would flow only if that saved losses.
                if margin > 0 or buses[receiver].use < buses[sender].use:
                    line.worth += up * hours * margin


@loop
def _step_store_back(grid: Grid, store: Records, place: int, step: int) -> None:
    """Credit whichever of a store's sizes binds, and find its water value before the step."""
    bus, value, series = grid.buses[store.bus], store.water_value, grid.series
    hours_up = grid.step_hours * grid.up[store.item]
    sparing, charging = _uses_of_store(grid, place)
    if bus.use < sparing:  # more would have been used, had it been able to give more
        if store.rating_mw < store.usable_mw:
            margin = bus.price - value / store.discharge_efficiency
            store.power_worth += margin * hours_up * series[store.availability_row, step]
        elif store.rating_mw > 0 and not store.is_below_min_soe:
            value = bus.price * store.discharge_efficiency
            store.energy_worth -= (value - store.water_value) * series[store.min_soe_row, step]
    elif bus.use > charging and store.charge_power_mw > 0:  # there was more to take
        if store.charge_power_mw * grid.up[store.item] < store.room_mw:
            store.charge_power_worth += (value * store.charge_efficiency - bus.price) * hours_up
        elif hours_up > 0 and not store.spills:
            value = bus.price / store.charge_efficiency
            store.energy_worth += (store.water_value - value) * series[store.max_soe_row, step]
    store.water_value = value * store.retention_per_step
