"""A store, from its section of the scenario."""

from __future__ import annotations

from dataclasses import replace

from pypsa_nm100.errors import InputError
from pypsa_nm100.model.components import Capacity, Store
from pypsa_nm100.scenario.parts.context import Context
from pypsa_nm100.scenario.parts.outages import build_outages
from pypsa_nm100.scenario.schema.costs import StoreSizes, store_sizes
from pypsa_nm100.scenario.schema.parts import StorageSpec

# Limits on energy and power may fit a duration only to within rounding.
_RELATIVE_TOLERANCE = 1e-9


def build_store(spec: StorageSpec, context: Context) -> Store:
    """Build a store. A round-trip efficiency is applied on charging, as in the paper."""
    min_soe = context.varying(spec, "min_soe", highest=1)
    max_soe = context.varying(spec, "max_soe", highest=1)
    crossed = min_soe > max_soe
    if crossed.any():
        raise InputError(
            f"`min_soe` is above `max_soe` at {context.first_time(crossed)}. Lower it."
        )
    boundary = None if spec.boundary_soe == "cyclic" else spec.boundary_soe
    if boundary is not None and not min_soe[-1] <= boundary <= max_soe[-1]:
        raise InputError(
            f"`boundary_soe` is {boundary:g}, outside the last step's limits of {min_soe[-1]:g} to "
            f"{max_soe[-1]:g}. Move it inside, or make it `cyclic`."
        )

    sizes, sizer = store_sizes(spec), context.sizer
    charge_power = None
    if spec.charge_power_cost is not None:
        power = sizes.power
        charge_power = sizer.capacity(
            spec, spec.charge_power_cost, power.existing, power.least, power.most
        )
    inflow_mw = context.varying(spec, "inflow")
    if not (spec.can_charge or inflow_mw.any()):
        context.warn(
            f"Store '{spec.name}' cannot charge and has no `inflow`. It must end as full as it "
            "starts, so in sizing it gives no energy. Give it an `inflow`."
        )
    store = Store(
        name=spec.name,
        bus=spec.bus or context.only_bus,
        energy=sizer.of_site_or_store(sizes.energy),
        power=sizer.of_site_or_store(sizes.power),
        charge_power=charge_power,
        min_soe=min_soe,
        max_soe=max_soe,
        charge_efficiency=spec.charge_efficiency or spec.round_trip_efficiency,
        discharge_efficiency=spec.discharge_efficiency or 1.0,
        retention_per_hour=float(spec.retention_per_hour),
        boundary_soe=boundary,
        duration_hours=spec.duration_hours,
        variable_cost=spec.variable_cost,
        inflow_mw=inflow_mw if inflow_mw.any() else None,
        can_charge=spec.can_charge,
        outages=build_outages(spec, context),
    )
    if spec.discharge_hours and store.delivered_share:
        store = replace(store, duration_hours=spec.discharge_hours / store.delivered_share)
    hours = store.duration_hours
    if hours:
        store = _with_tied_sizes(store, hours, sizes, context)
        if not _energy_that_fits(store, hours).is_possible:
            key = "duration_hours" if spec.duration_hours else "discharge_hours"
            raise InputError(f"no size fits `{key}` and the limits on energy and power; relax one.")
    return store


def _with_tied_sizes(store: Store, hours: float, sizes: StoreSizes, context: Context) -> Store:
    """Let a size exist already, if the duration ties it to one that exists and stays."""
    if context.sizer.follows(sizes.energy):
        return replace(store, energy=_existing_at_least(store.energy, hours * store.power.existing))
    if context.sizer.follows(sizes.power):
        return replace(store, power=_existing_at_least(store.power, store.energy.existing / hours))
    return store


def _existing_at_least(size: Capacity, existing: float) -> Capacity:
    return replace(size, existing=max(size.existing, min(existing, size.maximum)))


def _energy_that_fits(store: Store, hours: float) -> Capacity:
    """Narrow the bounds on energy by those on power."""
    least_mwh = max(store.energy.lower, hours * store.power.lower)
    most_mwh = min(store.energy.maximum, hours * store.power.maximum)
    return replace(store.energy, minimum=least_mwh, maximum=most_mwh * (1 + _RELATIVE_TOLERANCE))
