"""How a plant, store, line or tie fails, from its section of the scenario."""

from __future__ import annotations

from pypsa_nm100.errors import InputError
from pypsa_nm100.model.components import Outages
from pypsa_nm100.scenario.parts.context import Context
from pypsa_nm100.scenario.schema.parts import LineSpec, PlantSpec, StorageSpec, TradeSpec

# A repair of ten minutes, typed as 0.1666, is still one step of ten minutes.
_LEAST_SHARE_OF_A_STEP = 0.999


def build_outages(
    spec: PlantSpec | StorageSpec | TradeSpec | LineSpec, context: Context
) -> Outages | None:
    """Build an item's outages, or return None if it never fails."""
    rate = context.varying(spec, "outage_rate", highest=1)
    if not rate.any():
        return None
    if spec.repair_hours < _LEAST_SHARE_OF_A_STEP * context.step_hours:
        raise InputError(
            f"`repair_hours` is {spec.repair_hours:g}, which is shorter than a step of "
            f"{context.step_hours:g} h. Raise it, or set a shorter `horizon.step_minutes`."
        )
    if rate.min() == 1:
        context.warn(
            f"'{spec.name}' has an `outage_rate` of 1, so it is always out. For 1%, write 0.01."
        )
    return Outages(rate, max(float(spec.repair_hours), context.step_hours), spec.unit_mw)
