"""What every part of a system is built from: the horizon, the series on it, and the costs."""

from __future__ import annotations

import hashlib
import math
from typing import Any

import numpy as np

from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.times import zones
from pypsa_nm100.inputs.timeseries.align import Horizon
from pypsa_nm100.model.arrays import Array, Mask
from pypsa_nm100.model.spells import stamp
from pypsa_nm100.scenario.parts.sizes import Sizer
from pypsa_nm100.scenario.schema.source import Source
from pypsa_nm100.scenario.sources import Sources

# The name of the bus of a scenario that lists none.
ONLY_BUS = "grid"


class Context:
    """A scenario on its horizon.

    Attributes
    ----------
    only_bus : str
        Where a part stands if it names no bus.
    year : int
        Says what has retired, and what may be added yet. It is the horizon's first, unless given.
    horizon_key : tuple
        Tells this horizon from others, in the keys of what the library remembers.
    """

    def __init__(
        self, sources: Sources, horizon: Horizon, only_bus: str, year: int | None = None
    ) -> None:
        self.sources = sources
        self.scenario = sources.scenario
        self.horizon = horizon
        self.only_bus = only_bus
        self.steps = len(horizon.starts)
        self.step_hours = float(horizon.step / zones.HOUR)
        self.year = year or int(horizon.local[0].astype("datetime64[Y]").astype(int)) + 1970
        self.sizer = Sizer(self.scenario, self.steps, self.step_hours, self.year)
        starts_digest = hashlib.sha256(horizon.starts.tobytes()).digest()
        self.horizon_key = (starts_digest, self.step_hours, horizon.utc_offset_hours)

    def warn(self, message: str) -> None:
        """Add a warning to the scenario's log."""
        self.sources.log.warnings.append(message)

    def first_time(self, marked: Mask) -> str:
        """Write the time of the first marked step, for a message."""
        return stamp(self.horizon.local[marked][0])

    def read(
        self, source: Source, power: bool, is_demand: bool = False, is_price: bool = False
    ) -> Array:
        """Give a source's value in each step, in MW if it is `power`."""

        def unscaled() -> Array:
            series = self.sources.column(source, power, is_price)
            return self.sources.lay(source, series, self.horizon, is_demand)

        # Sources that differ only in their factors are read once. But whether there is a scale
        # at all decides if a price of fuel is refused.
        without_factors = source.model_dump_json(exclude={"scale", "share"})
        use = (type(source), len(self.scenario.buses) > 1, power, is_demand, source.scale == 1)
        key = (self.horizon_key, without_factors, use, is_price)
        return self.sources.remembered(key, unscaled) * source.scale

    def varying(self, spec: Any, key: str, lowest: float = 0.0, highest: float = math.inf) -> Array:
        """Give the value in each step of a key that takes a number or a source."""
        value = getattr(spec, key)
        if not isinstance(value, Source):
            return np.full(self.steps, float(value))  # the schema has checked its range
        is_power = key.endswith("_mw") or key == "inflow"
        values = self.read(value, is_power, is_price=key == "price")
        outside = (values < lowest) | (values > highest)
        if outside.any():
            allowed = f"from {lowest:g} to {highest:g}"
            if math.isinf(highest):
                allowed = f"at least {lowest:g}"
            may_be_percent = highest == 1 and values.min() >= 0 and values.max() <= 100
            cure = " If it is in per cent, add `scale: 0.01`." if may_be_percent else ""
            raise InputError(
                f"{', '.join(value.file or [])} gives `{key}` as {values[outside][0]:g} at "
                f"{self.first_time(outside)}. It must be {allowed}.{cure}"
            )
        return values
