"""Buses, lines, and ties to outside markets, from their sections of the scenario."""

from __future__ import annotations

import math

import numpy as np

from pypsa_nm100.errors import InputError
from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.components import Bus, Line, Trade
from pypsa_nm100.scenario.parts.context import Context
from pypsa_nm100.scenario.parts.outages import build_outages
from pypsa_nm100.scenario.schema.parts import BusSpec, LineSpec, TradeSpec

# A tie that is limited only by `export_fraction` still needs a rating. This one should not bind.
_EXPORT_TIMES_PEAK_DEMAND = 10
_ROUNDING_SHARE = 1e-12


def build_only_bus(context: Context) -> Bus:
    """Build the one bus of a scenario that lists none."""
    source = context.scenario.demand
    assert source is not None  # the schema's checks see to that
    return Bus(context.only_bus, context.read(source, power=True, is_demand=True))


def build_bus(spec: BusSpec, context: Context) -> Bus:
    """Build a bus, with its own demand or its share of the top-level one."""
    demand_mw = np.zeros(context.steps)
    if spec.demand:
        top_level = context.scenario.demand
        source = top_level if top_level and spec.demand.shared else spec.demand
        demand_mw = context.read(source, power=True, is_demand=True) * spec.demand.share
    return Bus(spec.name, demand_mw, spec.latitude, spec.longitude)


def check_total_demand(buses: tuple[Bus, ...], context: Context) -> None:
    """Refuse buses that together give more than they take. Every share is one of that total."""
    total_mw = sum(bus.demand_mw for bus in buses) + np.zeros(context.steps)
    rounding_mw = _ROUNDING_SHARE * sum(np.abs(bus.demand_mw) for bus in buses)
    is_negative = total_mw < -rounding_mw
    if is_negative.any():
        raise InputError(
            f"the demand of all buses together is negative in {is_negative.sum():,} steps, from "
            f"{context.first_time(is_negative)}. Give what a bus generates as a site or a plant."
        )


def build_line(spec: LineSpec, context: Context) -> Line:
    """Build a line. Without a cost, it stays as it is."""
    capacity = context.sizer.capacity(spec, spec.cost, spec.existing_mw, 0.0, spec.max_mw)
    # An AC line that is not there must not hold its buses at one angle.
    is_absent = not capacity.maximum and bool(spec.retire_year or spec.first_year)
    return Line(
        name=spec.name,
        from_bus=spec.from_bus,
        to_bus=spec.to,
        capacity=capacity,
        efficiency=1.0 - spec.losses,
        reactance=None if is_absent else spec.reactance,
        outages=build_outages(spec, context),
    )


def build_trade(spec: TradeSpec, context: Context, demand_mw: Array) -> Trade:
    """Build a tie. Its rules that depend on the total `demand_mw` become limits in each step."""
    import_mw, export_mw = context.varying(spec, "import_mw"), context.varying(spec, "export_mw")
    if spec.import_fraction is not None:  # the paper's (6b)
        share_mw = context.varying(spec, "import_fraction", highest=1) * demand_mw
        has_own_limit = "import_mw" in spec.model_fields_set
        import_mw = np.minimum(import_mw, share_mw) if has_own_limit else share_mw
    export_fraction = None
    if spec.export_fraction is not None:
        export_fraction = context.varying(spec, "export_fraction", highest=1)
        if "export_mw" not in spec.model_fields_set:
            export_mw = np.full(context.steps, _EXPORT_TIMES_PEAK_DEMAND * demand_mw.max())
    if spec.above_demand_mw is not None:
        may_trade = demand_mw > spec.above_demand_mw
        import_mw = np.where(may_trade, import_mw, 0.0)
        export_mw = np.where(may_trade, export_mw, 0.0)
    return Trade(
        name=spec.name,
        bus=spec.bus or context.only_bus,
        import_mw=import_mw,
        export_mw=export_mw,
        price=context.varying(spec, "price", lowest=-math.inf),
        export_fraction=export_fraction,
        co2_t_per_mwh=spec.co2_t_per_mwh,
        outages=build_outages(spec, context),
        renewable=spec.renewable,
    )
