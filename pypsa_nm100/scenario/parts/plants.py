"""A plant whose output is chosen, from its section of the scenario."""

from __future__ import annotations

import numpy as np

from pypsa_nm100.errors import InputError
from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.components import Plant
from pypsa_nm100.scenario.parts.context import Context
from pypsa_nm100.scenario.parts.outages import build_outages
from pypsa_nm100.scenario.schema.parts import PlantSpec

# Shares of a size that differ by less are the same, but for rounding.
_SHARE_TOLERANCE = 1e-9
_MEAN_SHARE_TOLERANCE = 1e-12


def build_plant(spec: PlantSpec, context: Context) -> Plant:
    """Build a plant. Without a cost, it stays as it is."""
    availability = context.varying(spec, "availability", highest=1)
    outages = build_outages(spec, context)
    derated = availability * (1 - outages.rate) if outages else availability
    min_output = _feasible_min_output(spec, context, derated)
    return Plant(
        name=spec.name,
        kind=spec.kind,
        bus=spec.bus or context.only_bus,
        capacity=context.sizer.capacity(
            spec, spec.cost, spec.existing_mw, spec.min_mw, spec.max_mw
        ),
        variable_cost=context.varying(spec, "variable_cost"),
        availability=availability,
        min_output=min_output,
        co2_t_per_mwh=float(spec.co2_t_per_mwh),
        ramp_per_hour=spec.ramp_per_hour,
        max_capacity_factor=spec.max_capacity_factor,
        outages=outages,
        renewable=spec.is_renewable,
    )


def _feasible_min_output(spec: PlantSpec, context: Context, availability: Array) -> Array:
    """Lower the least output, with a warning, where an outage or the ramps to it forbid it."""
    least = context.varying(spec, "min_output", highest=1)
    unavailable = least > availability
    if unavailable.any():
        limit = "`availability`, less `outage_rate`," if spec.outage_rate else "`availability`"
        context.warn(
            f"Plant '{spec.name}': `min_output` is above {limit} in {unavailable.sum():,} "
            f"steps, from {context.first_time(unavailable)}. There it gives all that is available."
        )
        least = np.minimum(least, availability)

    if spec.ramp_per_hour is not None:
        reachable = _within_ramp(availability, spec.ramp_per_hour * context.step_hours)
        unreachable = least > reachable + _SHARE_TOLERANCE
        if unreachable.any():
            context.warn(
                f"Plant '{spec.name}': it must ramp to and from a low `availability`, so "
                f"`min_output` is eased in {unreachable.sum():,} steps, from "
                f"{context.first_time(unreachable)}."
            )
            least = np.where(unreachable, reachable, least)

    most_factor = spec.max_capacity_factor
    if most_factor is not None and least.mean() > most_factor + _MEAN_SHARE_TOLERANCE:
        raise InputError(
            f"`min_output` makes a capacity factor of {least.mean():.4g}, above "
            "`max_capacity_factor`. Relax one."
        )
    return least


def _within_ramp(availability: Array, ramp_per_step: float) -> Array:
    """Find the most that a plant can give in each step, and be within its availability in all.

    In step t, that is the least over all steps s of availability[s] + ramp * |t - s|.
    """
    rise = min(ramp_per_step, 1.0) * np.arange(len(availability))
    from_earlier_steps = np.minimum.accumulate(availability - rise) + rise
    from_later_steps = np.flip(np.minimum.accumulate(np.flip(availability + rise))) - rise
    most = np.minimum(from_earlier_steps, from_later_steps)
    return np.asarray(most.round(10).clip(0))  # adding and taking away the rise leaves noise
