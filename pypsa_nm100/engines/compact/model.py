"""The LP of one design and its dispatch in one or more futures, or of several periods.

There is one function for each family of constraints in docs/formulation.md. PyPSA takes seconds
to build any model, and gives a store four components. This takes neither.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from pypsa_nm100.engines.compact.columns import Design, Operation, Opposed
from pypsa_nm100.engines.compact.cycles import cycles
from pypsa_nm100.engines.compact.pools import (
    Pool,
    Unit,
    alike_plants,
    alike_sites,
    limits_mw,
    shares,
)
from pypsa_nm100.engines.lp.assembly import Terms
from pypsa_nm100.model.components import SizeKey
from pypsa_nm100.model.system import System


def build(futures: Sequence[System]) -> tuple[Design, list[Operation]]:
    """Write the LP. The caller weighs each future's running costs, and adds them to it."""
    design = Design(futures[0])
    for design_family in _DESIGN_FAMILIES:
        design_family(design)
    return design, [_add_operation(design, future) for future in futures]


def build_periods(periods: Sequence[System]) -> tuple[Design, list[Operation]]:
    """Likewise, but with sizes of its own for each. The caller ties them together."""
    design, operations = Design(periods[0]), []
    for period in periods:
        design.system, design.size = period, {}
        for design_family in _DESIGN_FAMILIES:
            design_family(design)
        operations.append(_add_operation(design, period))
    return design, operations


def _add_operation(design: Design, system: System) -> Operation:
    design.steps = system.steps
    operation = Operation(design, system)
    for dispatch_family in _DISPATCH_FAMILIES:
        dispatch_family(operation)
    design.first_step += system.steps
    return operation


def _size_limits(design: Design) -> None:
    for key, size in design.system.capacities.items():
        design.size[key] = design.add_column("size", size.lower, size.maximum, size.cost)
        design.offset -= size.cost * size.existing


def _land_limit(design: Design) -> None:
    areas = [(design.size[site.key], site.land_km2_per_mw) for site in design.system.sites]
    design.add_limit("land", areas, design.system.max_land_km2)


def _durations(design: Design) -> None:
    for store in design.system.stores:
        if store.duration_hours is not None:
            energy, power = design.size[store.energy_key], design.size[store.power_key]
            terms = [(energy, 1), (power, -store.duration_hours)]
            design.add_rows("duration", terms, 0, 0, count=1)


def _adequacy_cuts(design: Design) -> None:
    for cut in design.system.adequacy_cuts:
        terms = [(design.size[key], weight) for key, weight in cut.weights.items()]
        design.add_rows("adequacy", terms, cut.least, np.inf, count=1)


def _site_output(operation: Operation) -> None:
    for sites in alike_sites(operation.system):
        operation.site_pools.append(_add_pool(operation, sites))


def _curtailment_limits(operation: Operation) -> None:
    rule, design = operation.system.curtailment, operation.design
    less_output: Terms = [(pool.output, -1.0) for pool in operation.site_pools]
    if rule.max_mw is not None:
        curtailed = _generation(operation, 1.0) + less_output
        design.add_rows("curtailed", curtailed, -np.inf, rule.max_mw)
    if rule.max_fraction is not None:
        excess = _generation(operation, 1 - rule.max_fraction) + less_output
        design.add_rows("curtailed_share", excess, -np.inf, 0)
    if rule.cost is not None:  # paid on all generation, and refunded on the output used
        per_step = rule.cost * operation.system.step_hours
        charged = _generation(operation, per_step)
        operation.costs += [(size, float(cost.sum())) for size, cost in charged]
        operation.costs += [(pool.output, -per_step) for pool in operation.site_pools]


def _plant_output(operation: Operation) -> None:
    for plants in alike_plants(operation.system):
        pool = _add_pool(operation, plants)
        operation.plant_pools.append(pool)
        operation.emitting.append((pool.output, plants[0].co2_t_per_mwh))
        if not plants[0].renewable:
            operation.non_renewable.append(pool.output)
        if len(plants) == 1:
            operation.plant_output[plants[0]] = pool.output


def _ramps(operation: Operation) -> None:
    for plant, output in operation.plant_output.items():
        if plant.ramp_per_hour is None:
            continue
        per_step = plant.ramp_per_hour * operation.system.step_hours
        if per_step < 1:
            change = operation.design.add_rated(plant.key, -per_step, per_step)
            terms = [(output[1:], 1), (output[:-1], -1), (change[1:], -1)]
            operation.design.add_rows("ramp", terms, 0, 0, count=len(output) - 1)


def _capacity_factors(operation: Operation) -> None:
    for plant, output in operation.plant_output.items():
        if plant.max_capacity_factor is not None:
            size = operation.design.size[plant.key]
            terms = [(output, 1), (size, -plant.max_capacity_factor * len(output))]
            operation.design.add_total("capacity_factor", terms, 0)


def _store_ratings(operation: Operation) -> None:
    for store in operation.system.stores:
        if store.can_charge:
            flows = _add_opposed(operation, store.charge_key, store.power_key)
        else:
            design = operation.design
            flows = Opposed(design.add_series(0, 0), design.add_rated(store.power_key, 0, 1))
        charge, discharge = flows
        operation.store_flows.append(flows)
        operation.inflows[store.bus] += [(charge, -1.0), (discharge, 1.0)]
        operation.costs.append((discharge, store.variable_cost * operation.system.step_hours))


def _store_states(operation: Operation) -> None:
    """Let the last state lead to the first, and pin it where there is a boundary state."""
    system, hours = operation.system, operation.system.step_hours
    for store, (charge, discharge) in zip(system.stores, operation.store_flows, strict=True):
        lowest, highest = store.min_soe.copy(), store.max_soe.copy()
        if store.boundary_soe is not None:
            lowest[-1] = highest[-1] = store.boundary_soe
        state = operation.design.add_rated(store.energy_key, lowest, highest)
        operation.states.append(state)
        terms: Terms = [
            (state, -1.0),
            (np.roll(state, 1), store.retention_per_hour**hours),
            (charge, store.charge_efficiency * hours),
            (discharge, -hours / store.discharge_efficiency),
        ]
        spill, inflow_mwh = None, np.zeros(system.steps)
        if store.inflow_mw is not None:
            spill, inflow_mwh = (
                operation.design.add_series(0, store.inflow_mw),
                store.inflow_mw * hours,
            )
            terms.append((spill, -hours))
        operation.spills.append(spill)
        operation.design.add_rows("state", terms, -inflow_mwh, -inflow_mwh)


def _trade_limits(operation: Operation) -> None:
    design, hours = operation.design, operation.system.step_hours
    for tie in operation.system.trades:
        net: Terms
        if operation.system.counts_imports(tie):  # so they need columns of their own
            imports = design.add_series(0, tie.import_mw)
            net = [(imports, 1.0), (design.add_series(0, tie.export_mw), -1.0)]
            operation.emitting.append((imports, tie.co2_t_per_mwh))
            if not tie.renewable:
                operation.non_renewable.append(imports)
        else:
            net = [(design.add_series(-tie.export_mw, tie.import_mw), 1.0)]
        operation.net_imports.append(net)
        operation.inflows[tie.bus] += net
        operation.costs += [(columns, sign * tie.price * hours) for columns, sign in net]


def _export_limits(operation: Operation) -> None:
    for tie, net in zip(operation.system.trades, operation.net_imports, strict=True):
        if tie.export_fraction is not None:
            room = net + _generation(operation, tie.export_fraction)
            operation.design.add_rows("export", room, 0, np.inf)


def _line_ratings(operation: Operation) -> None:
    inflows = operation.inflows
    for line in operation.system.lines:
        if line.efficiency == 1:
            flow = operation.design.add_rated(line.key, -1.0, 1.0)
            operation.line_flows.append([(flow, 1.0)])
            inflows[line.from_bus].append((flow, -1.0))
            inflows[line.to_bus].append((flow, 1.0))
        else:
            forward, backward = flows = _add_opposed(operation, line.key, line.key)
            operation.lossy_line_flows.append(flows)
            operation.line_flows.append([(forward, 1.0), (backward, -1.0)])
            inflows[line.from_bus] += [(forward, -1.0), (backward, line.efficiency)]
            inflows[line.to_bus] += [(forward, line.efficiency), (backward, -1.0)]


def _voltage_law(operation: Operation) -> None:
    """Make the drops in angle add up to zero round each cycle, which needs no angles."""
    for cycle in cycles(operation.system.lines):
        drops: Terms = []
        for number, reactance in cycle.items():
            drops += [(flow, sign * reactance) for flow, sign in operation.line_flows[number]]
        operation.design.add_rows("cycle", drops, 0, 0)


def _backup(operation: Operation) -> None:
    backup, hours = operation.system.backup, operation.system.step_hours
    if backup is None:
        return
    for bus in operation.system.buses:
        unserved = operation.design.add_series(0, bus.demand_mw.clip(0))
        operation.unserved.append(unserved)
        operation.inflows[bus.name].append((unserved, 1.0))
        operation.costs.append((unserved, backup.price * hours))
    energy = [(unserved, hours) for unserved in operation.unserved]
    operation.design.add_limit("supply_target", energy, backup.max_mwh)


def _emission_limits(operation: Operation) -> None:
    system, hours = operation.system, operation.system.step_hours
    tonnes = [(columns, rate * hours) for columns, rate in operation.emitting if rate]
    energy = [(columns, hours) for columns, rate in operation.emitting if rate > 0]
    operation.costs += [(columns, system.emissions.price_per_t * t) for columns, t in tonnes]
    operation.co2_row = operation.design.add_limit("co2", tonnes, system.max_co2_t)
    operation.clean_row = operation.design.add_limit("clean", energy, system.max_emitting_mwh)
    energy, most_mwh = [(mw, hours) for mw in operation.non_renewable], system.max_non_renewable_mwh
    operation.renewable_row = operation.design.add_limit("renewable", energy, most_mwh)


def _reserves(operation: Operation) -> None:
    """Give each store a column for its reserve. A plant's is what it leaves unused."""
    system, design, rule = operation.system, operation.design, operation.system.reserves
    if rule is None:
        return
    needed_mw = rule.min_mw + rule.demand_fraction * system.demand_mw
    held: Terms = [(pool.output, -rule.sites_fraction) for pool in operation.site_pools]
    held += [(pool.output, -1.0) for pool in operation.plant_pools]
    for plant in system.plants:
        if plant.capacity.is_decided:
            needed_mw -= plant.capacity.lower * plant.max_output
        else:
            held.append((design.size[plant.key], plant.max_output))
    for i, store in enumerate(system.stores):
        reserve, (charge, discharge) = design.add_series(), operation.store_flows[i]
        held.append((reserve, 1.0))
        by_power = [(reserve, 1), (discharge, 1), (charge, -1), (design.size[store.power_key], -1)]
        design.add_rows("reserve_power", by_power, -np.inf, 0)
        if rule.hours:
            by_energy: Terms = [
                (reserve, rule.hours / store.discharge_efficiency),
                (operation.states[i], -1.0),
                (design.size[store.energy_key], store.min_soe),
            ]
            design.add_rows("reserve_energy", by_energy, -np.inf, 0)
    operation.reserve_rows = design.add_rows("reserve", held, needed_mw, np.inf)


def _balance(operation: Operation) -> None:
    for bus in operation.system.buses:
        inflows = operation.inflows[bus.name]
        rows = operation.design.add_rows("balance", inflows, bus.demand_mw, bus.demand_mw)
        operation.balance_rows.append(rows)


def _add_pool(operation: Operation, units: Sequence[Unit]) -> Pool:
    first = units[0]
    if len(units) == 1:
        output = operation.design.add_rated(first.key, *shares(first))
    else:
        least_mw, most_mw = limits_mw(units)
        output = operation.design.add_series(least_mw.sum(axis=0), most_mw.sum(axis=0))
    operation.inflows[first.bus].append((output, 1.0))
    operation.costs.append((output, first.variable_cost * operation.system.step_hours))
    return Pool(units, output)


def _add_opposed(operation: Operation, forward_key: SizeKey, backward_key: SizeKey) -> Opposed:
    design = operation.design
    if operation.system.may_waste and forward_key == backward_key:
        # Only one may run, so both together fit the rating. That leaves less room to burn energy.
        forward, backward = design.add_series(), design.add_series()
        terms = [(forward, 1), (backward, 1), (design.size[forward_key], -1)]
        design.add_rows("shared_rating", terms, -np.inf, 0)
        return Opposed(forward, backward)
    return Opposed(design.add_rated(forward_key, 0, 1), design.add_rated(backward_key, 0, 1))


def _generation(operation: Operation, factor: Any) -> Terms:
    """Return `factor` times the output of all sites, before curtailment."""
    sites, size = operation.system.sites, operation.design.size
    return [(size[site.key], factor * site.profile) for site in sites]


_DESIGN_FAMILIES = (_size_limits, _land_limit, _durations, _adequacy_cuts)
_DISPATCH_FAMILIES = (
    _site_output,
    _curtailment_limits,
    _plant_output,
    _ramps,
    _capacity_factors,
    _store_ratings,
    _store_states,
    _trade_limits,
    _export_limits,
    _line_ratings,
    _voltage_law,
    _backup,
    _emission_limits,
    _reserves,
    _balance,
)
FAMILIES = _DESIGN_FAMILIES + _DISPATCH_FAMILIES
