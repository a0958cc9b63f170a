"""The paper's equations (2) to (6) as a matrix.

There is one function for each family of constraints in docs/formulation.md, which also lists the
equations' numbers. This is the independent check on the other engines, so it shares no model code
with them.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from pypsa_nm100.engines.lp.assembly import Terms
from pypsa_nm100.engines.native.columns import Flows, Milp, NativeModel, Switches
from pypsa_nm100.errors import InputError
from pypsa_nm100.model.arrays import Index
from pypsa_nm100.model.components import Site, Sizes
from pypsa_nm100.model.system import HOURS_PER_YEAR, System


def relaxation_of(system: System) -> Milp:
    """Write the LP relaxation. `add_binaries` makes it the MILP."""
    milp = Milp()
    milp.chosen += add_system(milp, system).size.values()
    return milp


def add_system(milp: Milp, system: System, weight: float = 1.0, prefix: str = "") -> NativeModel:
    """Add the relaxation of one system to a program."""
    model = NativeModel(milp, system, weight, prefix)
    for family in FAMILIES:
        family(model)
    milp.models.append(model)
    return model


def add_binaries(model: NativeModel, largest: Sizes, enough_mw: float = math.inf) -> None:
    """Add the binaries, with a big M that no design within the `largest` sizes can exceed.

    Where nothing bounds a flow, M is `enough_mw`: a flow that an optimum is known to stay within.
    """
    _exclusion(model, largest, enough_mw)
    _no_loops(model)


def _size_limits(model: NativeModel) -> None:
    for i, (key, size) in enumerate(model.system.capacities.items()):
        (column,) = model.add_columns(
            f"{key.field}{i}", size.lower, size.maximum, size.cost, count=1
        )
        model.size[key] = int(column)
        model.milp.offset -= model.weight * size.cost * size.existing


def _land_limit(model: NativeModel) -> None:
    if math.isfinite(model.system.max_land_km2):
        areas = [(model.size[site.key], site.land_km2_per_mw) for site in model.system.sites]
        model.add_total("land", areas, model.system.max_land_km2)


def _durations(model: NativeModel) -> None:
    for i, store in enumerate(model.system.stores):
        if store.duration_hours is not None:
            energy, power = model.size[store.energy_key], model.size[store.power_key]
            terms = [(energy, 1), (power, -store.duration_hours)]
            model.add_rows(f"duration{i}", terms, 0, 0, count=1)


def _adequacy_cuts(model: NativeModel) -> None:
    for i, cut in enumerate(model.system.adequacy_cuts):
        less_sizes = [(model.size[key], -weight) for key, weight in cut.weights.items()]
        model.add_total(f"adequacy{i}", less_sizes, -cut.least)


def _site_output(model: NativeModel) -> None:
    """Add (3a) and (3b): output is the rating times the profile, less what is curtailed."""
    system, hours = model.system, model.system.step_hours
    price = 0.0 if system.curtailment.cost is None else system.curtailment.cost
    groups: dict[tuple[str, float], list[Site]] = defaultdict(list)
    for site in system.sites:
        groups[site.bus, site.variable_cost].append(site)
    for i, ((bus, running_cost), sites) in enumerate(groups.items()):
        # The running cost is paid on all generation, and refunded on what is curtailed.
        for site in sites:
            per_mw = running_cost * hours * site.profile.sum()
            model.milp.add_costs([(model.size[site.key], per_mw)], model.weight)
        curtailed = model.add_columns(f"curtail{i}", 0, np.inf, (price - running_cost) * hours)
        model.curtailed[bus, running_cost] = curtailed
        output = [*_generation(model, sites, 1.0), (curtailed, -1.0)]
        model.add_rows(f"output{i}", output, 0, np.inf)
        model.inflows[bus] += output


def _curtailment_limits(model: NativeModel) -> None:
    """Add (3n) and (5)."""
    rule = model.system.curtailment
    curtailed: Terms = [(columns, 1.0) for columns in model.curtailed.values()]
    if rule.max_mw is not None:
        model.add_rows("curtail_mw", curtailed, -np.inf, rule.max_mw)
    if rule.max_fraction is not None:
        excess = curtailed + _generation(model, model.system.sites, -rule.max_fraction)
        model.add_rows("curtail_share", excess, -np.inf, 0)


def _plant_output(model: NativeModel) -> None:
    system = model.system
    for i, plant in enumerate(system.plants):
        per_mwh = plant.variable_cost + system.emissions.price_per_t * plant.co2_t_per_mwh
        output = model.add_columns(f"plant{i}", 0, np.inf, per_mwh * system.step_hours)
        size = model.size[plant.key]
        model.plant_output.append(output)
        model.inflows[plant.bus].append((output, 1.0))
        model.emitting.append((output, plant.co2_t_per_mwh))
        if not plant.renewable:
            model.non_renewable.append(output)
        model.add_rows(f"available{i}", [(output, 1), (size, -plant.max_output)], -np.inf, 0)
        if plant.min_output.any():
            model.add_rows(f"must_run{i}", [(output, 1), (size, -plant.min_output)], 0, np.inf)


def _ramps(model: NativeModel) -> None:
    for i, plant in enumerate(model.system.plants):
        if plant.ramp_per_hour is None:
            continue
        output = model.plant_output[i]
        allowed = (model.size[plant.key], -plant.ramp_per_hour * model.system.step_hours)
        for way, sign in (("up", 1), ("down", -1)):
            excess = [(output[1:], sign), (output[:-1], -sign), allowed]
            model.add_rows(f"ramp_{way}{i}", excess, -np.inf, 0, count=model.steps - 1)


def _capacity_factors(model: NativeModel) -> None:
    for i, plant in enumerate(model.system.plants):
        if plant.max_capacity_factor is not None:
            allowed = (model.size[plant.key], -plant.max_capacity_factor * model.steps)
            model.add_total(f"fuel{i}", [(model.plant_output[i], 1), allowed], 0)


def _store_ratings(model: NativeModel) -> None:
    """Add (3c) and (3d)."""
    for i, store in enumerate(model.system.stores):
        cost = store.variable_cost * model.system.step_hours
        charge = model.add_columns(f"charge{i}", 0, np.inf if store.can_charge else 0)
        discharge = model.add_columns(f"discharge{i}", 0, np.inf, cost)
        flows = Flows(charge, discharge, store.charge_key, store.power_key)
        _add_ratings(model, f"store{i}", flows)
        model.store_flows.append(flows)
        model.inflows[store.bus] += [(charge, -1.0), (discharge, 1.0)]


def _store_states(model: NativeModel) -> None:
    """Add (3i) to (3l), on a state before the first step and one after each."""
    hours = model.system.step_hours
    for i, store in enumerate(model.system.stores):
        states = model.add_columns(f"soe{i}", 0, np.inf, count=model.steps + 1)
        before, after = states[:-1], states[1:]
        energy, flows = model.size[store.energy_key], model.store_flows[i]
        model.states.append(after)
        model.add_rows(f"full{i}", [(after, 1), (energy, -store.max_soe)], -np.inf, 0)
        if store.min_soe.any():
            model.add_rows(f"empty{i}", [(after, 1), (energy, -store.min_soe)], 0, np.inf)
        dynamics: Terms = [
            (after, -1.0),
            (before, store.retention_per_hour**hours),
            (flows.forward, store.charge_efficiency * hours),
            (flows.backward, -hours / store.discharge_efficiency),
        ]
        if store.inflow_mw is not None:
            model.kept_inflow[i] = model.add_columns(f"inflow{i}", 0, store.inflow_mw)
            dynamics.append((model.kept_inflow[i], hours))
        model.add_rows(f"dynamics{i}", dynamics, 0, 0)
        if store.boundary_soe is not None:
            initial = [(states[0], 1), (energy, -store.boundary_soe)]
            model.add_rows(f"initial{i}", initial, 0, 0, count=1)
        model.add_rows(f"final{i}", [(states[-1], 1), (states[0], -1)], 0, 0, count=1)


def _trade_limits(model: NativeModel) -> None:
    """Add (3o) and (6b)."""
    system, hours = model.system, model.system.step_hours
    for i, tie in enumerate(system.trades):
        traded = model.add_columns(f"trade{i}", -tie.export_mw, tie.import_mw, tie.price * hours)
        model.traded.append(traded)
        model.inflows[tie.bus].append((traded, 1.0))
        if tie.co2_t_per_mwh or system.emissions.renewable_fraction is not None:
            co2_cost = system.emissions.price_per_t * tie.co2_t_per_mwh * hours
            imported = model.add_columns(f"import{i}", 0, tie.import_mw, co2_cost)
            model.add_rows(f"imported{i}", [(imported, 1), (traded, -1)], 0, np.inf)
            model.emitting.append((imported, tie.co2_t_per_mwh))
            if not tie.renewable:
                model.non_renewable.append(imported)


def _export_limits(model: NativeModel) -> None:
    """Add (6a)."""
    for i, tie in enumerate(model.system.trades):
        if tie.export_fraction is not None:
            allowed = _generation(model, model.system.sites, tie.export_fraction)
            model.add_rows(f"export{i}", [(model.traded[i], 1.0), *allowed], 0, np.inf)


def _line_ratings(model: NativeModel) -> None:
    for i, line in enumerate(model.system.lines):
        forward = model.add_columns(f"forward{i}", 0, np.inf)
        backward = model.add_columns(f"backward{i}", 0, np.inf)
        flows = Flows(forward, backward, line.key, line.key)
        _add_ratings(model, f"line{i}", flows)
        model.line_flows.append(flows)
        model.inflows[line.from_bus] += [(forward, -1.0), (backward, line.efficiency)]
        model.inflows[line.to_bus] += [(forward, line.efficiency), (backward, -1.0)]


def _voltage_law(model: NativeModel) -> None:
    """Give each bus an angle, which falls along an AC line by its reactance times its flow."""
    angle: dict[str, Index] = {}
    for i, line in enumerate(model.system.lines):
        if line.reactance is None:
            continue
        for bus in (line.from_bus, line.to_bus):
            if bus not in angle:
                angle[bus] = model.add_columns(f"angle{len(angle)}", -np.inf, np.inf)
        terms: Terms = [
            (angle[line.from_bus], -1.0),
            (angle[line.to_bus], 1.0),
            (model.line_flows[i].forward, line.reactance),
            (model.line_flows[i].backward, -line.reactance),
        ]
        model.add_rows(f"kirchhoff{i}", terms, 0, 0)


def _backup(model: NativeModel) -> None:
    backup, hours = model.system.backup, model.system.step_hours
    if backup is None:
        return
    for i, bus in enumerate(model.system.buses):
        unserved = model.add_columns(f"unserved{i}", 0, bus.demand_mw.clip(0), backup.price * hours)
        model.unserved.append(unserved)
        model.inflows[bus.name].append((unserved, 1.0))
    if math.isfinite(backup.max_mwh):
        energy = [(unserved, hours) for unserved in model.unserved]
        model.add_total("supply_target", energy, backup.max_mwh)


def _emission_limits(model: NativeModel) -> None:
    system, rules, hours = model.system, model.system.emissions, model.system.step_hours
    if math.isfinite(rules.max_t_per_year):
        tonnes = [(columns, rate * hours) for columns, rate in model.emitting]
        cap_t = rules.max_t_per_year * system.hours / HOURS_PER_YEAR
        model.co2_row = model.add_total("co2", tonnes, cap_t)
    if rules.clean_fraction is not None:
        energy = [(columns, hours) for columns, rate in model.emitting if rate > 0]
        most_mwh = (1 - rules.clean_fraction) * system.demand_mw.sum() * hours
        model.clean_row = model.add_total("clean", energy, most_mwh)
    if rules.renewable_fraction is not None:
        energy = [(columns, hours) for columns in model.non_renewable]
        most_mwh = (1 - rules.renewable_fraction) * system.demand_mw.sum() * hours
        model.renewable_row = model.add_total("renewable", energy, most_mwh)


def _reserves(model: NativeModel) -> None:
    system, rule = model.system, model.system.reserves
    if rule is None:
        return
    spare = _generation(model, system.sites, -rule.sites_fraction)
    spare += [(curtailed, rule.sites_fraction) for curtailed in model.curtailed.values()]
    for plant, output in zip(system.plants, model.plant_output, strict=True):
        spare += [(model.size[plant.key], plant.max_output), (output, -1.0)]
    for i, (store, flows) in enumerate(zip(system.stores, model.store_flows, strict=True)):
        reserve = model.add_columns(f"reserve{i}", 0, np.inf)
        spare.append((reserve, 1.0))
        headroom = [(model.size[store.power_key], 1), (flows.backward, -1), (flows.forward, 1)]
        model.add_rows(f"reserve_power{i}", [*headroom, (reserve, -1)], 0, np.inf)
        usable: Terms = [(model.states[i], 1.0), (model.size[store.energy_key], -store.min_soe)]
        drawn = (reserve, -rule.hours / store.discharge_efficiency)
        model.add_rows(f"reserve_energy{i}", [*usable, drawn], 0, np.inf)
    required_mw = rule.min_mw + rule.demand_fraction * system.demand_mw
    model.reserve_rows = model.add_rows("reserves", spare, required_mw, np.inf)


def _balance(model: NativeModel) -> None:
    """Add (3m)."""
    for i, bus in enumerate(model.system.buses):
        rows = model.add_rows(f"balance{i}", model.inflows[bus.name], bus.demand_mw, bus.demand_mw)
        model.balance_rows.append(rows)


def _exclusion(model: NativeModel, largest: Sizes, enough_mw: float) -> None:
    """Add (3e) to (3h): each direction has a binary, and at most one of the two is on."""
    system = model.system
    through_store_mw = _most_supply_mw(system, largest)
    if not math.isfinite(through_store_mw):
        through_store_mw = enough_mw
    through_line_mw = through_store_mw
    if system.has_ac_lines and system.lossy_lines:
        # These can close a loop, round which far more may flow. Its losses must still be supplied.
        through_line_mw /= min(1 - line.efficiency for line in system.lossy_lines)
    for i, flows in enumerate(model.opposed):
        most_mw = through_store_mw if i < len(system.stores) else through_line_mw
        forward_on = model.add_columns(f"in_on{i}", 0, 1, binary=True)
        backward_on = model.add_columns(f"out_on{i}", 0, 1, binary=True)
        model.switches.append(Switches(forward_on, backward_on))
        for name, flow, is_on, rating in (
            (f"in_gate{i}", flows.forward, forward_on, flows.forward_rating),
            (f"out_gate{i}", flows.backward, backward_on, flows.backward_rating),
        ):
            big_m = min(largest[rating], most_mw)
            if not math.isfinite(big_m):
                raise InputError(
                    f"{rating} needs binaries, but nothing bounds it. Give it a cost or a maximum."
                )
            model.add_rows(name, [(flow, 1), (is_on, -big_m)], -np.inf, 0)
        model.add_rows(f"exclusion{i}", [(forward_on, 1), (backward_on, 1)], -np.inf, 1)


def _no_loops(model: NativeModel) -> None:
    """Give the buses an order in each step, and let a line run only from earlier to later."""
    if not model.loop_lines:
        return
    buses = model.system.buses
    count = len(buses)
    model.places = [model.add_columns(f"place{i}", 0, count - 1) for i in range(count)]
    place = {bus.name: columns for bus, columns in zip(buses, model.places, strict=True)}
    for i in model.loop_lines:
        start, end = place[model.system.lines[i].from_bus], place[model.system.lines[i].to_bus]
        forward_on, backward_on = model.switches[model.place_in_opposed(i)]
        forward = [(end, 1), (start, -1), (forward_on, -count)]
        backward = [(start, 1), (end, -1), (backward_on, -count)]
        model.add_rows(f"forward_order{i}", forward, 1 - count, np.inf)
        model.add_rows(f"backward_order{i}", backward, 1 - count, np.inf)


def _generation(model: NativeModel, sites: Sequence[Site], factor: Any) -> Terms:
    """Return `factor` times the output of these sites, before curtailment."""
    return [(model.size[site.key], factor * site.profile) for site in sites]


def _add_ratings(model: NativeModel, name: str, flows: Flows) -> None:
    """Limit both directions. Under one rating, the exclusion lets the two rows be added up."""
    first, second = model.size[flows.forward_rating], model.size[flows.backward_rating]
    if first == second:
        terms = [(flows.forward, 1), (flows.backward, 1), (first, -1)]
        model.add_rows(f"{name}_rating", terms, -np.inf, 0)
    else:
        model.add_rows(f"{name}_in_rating", [(flows.forward, 1), (first, -1)], -np.inf, 0)
        model.add_rows(f"{name}_out_rating", [(flows.backward, 1), (second, -1)], -np.inf, 0)


def largest_sizes(system: System, max_cost: float) -> Sizes:
    """Return how large each size could be, if all that may be spent went on it alone."""
    budget = max(0.0, max_cost + system.most_earned)
    largest = {}
    for key, size in system.capacities.items():
        affordable = size.existing + budget / size.cost if size.cost else math.inf
        largest[key] = min(size.maximum, affordable)
    return largest


def _most_supply_mw(system: System, largest: Sizes) -> float:
    """Return what all sources and stores together could deliver in a step."""
    most_mw = float(sum(tie.import_mw.max() for tie in system.trades))
    for store in system.stores:
        most_mw += largest[store.energy_key] / system.step_hours / store.charge_efficiency
        if store.inflow_mw is not None:
            most_mw += store.inflow_mw.max()
    for site in system.sites:
        if site.profile.any():  # its size may be infinite
            most_mw += largest[site.key] * site.profile.max()
    for plant in system.plants:
        if plant.max_output.any():
            most_mw += largest[plant.key] * plant.max_output.max()
    return most_mw


FAMILIES = (
    _size_limits,
    _land_limit,
    _durations,
    _adequacy_cuts,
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
BINARY_FAMILIES = (_exclusion, _no_loops)
