"""A result by kind of technology."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pypsa_nm100.model.arrays import Array
from pypsa_nm100.palette import colours_of

HOUR = np.timedelta64(3600, "s")
DAY = 24 * HOUR
# The kind of all that a PyPSA network leaves unserved.
SHEDDING = "load shedding"
# The columns of the table of assets, each with its value where an asset has none.
_BLANK_ASSET: dict[str, Any] = {
    "name": "",
    "kind": "",
    "role": "",
    "bus": "",
    "to_bus": "",
    "existing_mw": 0.0,
    "retired_mw": 0.0,
    "capacity_mw": 0.0,
    "existing_mwh": 0.0,
    "capacity_mwh": 0.0,
    "output_mwh": 0.0,
    "land_km2": 0.0,
    "congested_hours": 0.0,
    "longitude": np.nan,
    "latitude": np.nan,
}
# Over a longer time, a line through every step is a block of ink.
_LONG_HORIZON = 45 * DAY
# With longer steps, the hour of the day means nothing.
_LONGEST_STEP_IN_A_DAY = 12 * HOUR
# A power below this share of the peak demand is a solver's noise.
_NOISE_SHARE = 1e-6
# What never runs then counts as steady.
_LEAST_MEAN_MW = 1e-9
# A longer unit of cost is a description, such as "weighted MW and MWh".
_MOST_CURRENCY_LETTERS = 9


def unsteadiness(power_mw: Array) -> float:
    """Rate a series by its spread over its mean. The steadiest lies at the bottom of a stack."""
    return float(power_mw.std() / (power_mw.mean() + _LEAST_MEAN_MW))


def asset_table(rows: list[dict[str, Any]] | pd.DataFrame) -> pd.DataFrame:
    """Fill in the columns that the rows lack, and work out what is added and what is retired."""
    table = pd.DataFrame(rows).reindex(columns=list(_BLANK_ASSET))
    for column, blank in _BLANK_ASSET.items():
        table[column] = table[column].astype(type(blank)).fillna(blank)
    # PyPSA may shrink what it may extend.
    shrunk_mw = (table.existing_mw - table.capacity_mw).clip(lower=0)
    table["retired_mw"] += shrunk_mw
    table["existing_mw"] -= shrunk_mw
    table["added_mw"] = table.capacity_mw - table.existing_mw
    return table


@dataclass(frozen=True, eq=False)
class Outline:
    """All that the figures and the page show. A series has a value a step, summed over the buses.

    Attributes
    ----------
    time
        Each step's start; or its number, where the steps are not rising dates.
    hours
        What each step stands for.
    assets
        From `asset_table`. A `role` is supply, storage or line. `existing_mw` is what is kept.
    buses
        `longitude`, `latitude` and `mean_price`, by name.
    costs
        A `cost` for each `kind` and `part`, which is building, keeping or running.
    supply_mw, use_mw
        What meets the demand, and what else takes power, by kind.
    storage_mw, soe_mwh
        Discharge less charge, and the state of energy.
    co2_t
        The emissions in each step, by emitter.
    price
        The mean over the buses, weighted by their demand.
    spells
        The runs of steps that size the system, dearest first.
    available_mw
        What the weather gives before curtailment, by kind.
    tables
        The metrics of a scenario's design. A network's outline has none.
    """

    time: Any
    hours: Array
    time_label: str
    cost_unit: str
    assets: pd.DataFrame
    buses: pd.DataFrame
    costs: pd.DataFrame
    demand_mw: Array
    supply_mw: dict[str, Array]
    use_mw: dict[str, Array]
    curtailed_mw: Array
    plants_mw: Array
    storage_mw: Array
    soe_mwh: Array
    co2_t: dict[str, Array]
    price: Array | None
    spells: list[slice] = field(default_factory=list)
    available_mw: dict[str, Array] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    @property
    def is_dated(self) -> bool:
        """Whether `time` holds dates, and not numbers."""
        return bool(np.issubdtype(self.time.dtype, np.datetime64))

    @cached_property
    def step(self) -> Any:
        """The median distance between steps. Of two in the middle, it is the shorter."""
        if len(self.time) == 1:
            return HOUR if self.is_dated else np.int64(1)
        distances = np.sort(np.diff(self.time))
        return distances[(len(distances) - 1) // 2]

    @property
    def is_long(self) -> bool:
        """Whether it is better shown by months and heat maps than step by step."""
        if not self.is_dated or self.step > _LONGEST_STEP_IN_A_DAY:
            return False
        return bool(len(self.time) * self.step > _LONG_HORIZON)

    @property
    def has_short_cost_unit(self) -> bool:
        """Whether the unit of the costs can stand after a figure, as "USD" can."""
        return len(self.cost_unit) <= _MOST_CURRENCY_LETTERS

    @cached_property
    def colours(self) -> dict[str, str]:
        """The colour of each kind."""
        return colours_of([*self.assets.kind, *self.supply_mw, *self.use_mw, *self.costs.kind])

    @cached_property
    def noise_mw(self) -> float:
        """The power up to which a figure is as good as zero."""
        return _NOISE_SHARE * float(np.abs(self.demand_mw).max())

    @cached_property
    def by_kind(self) -> pd.DataFrame:
        """The assets' totals: supply, then storage, then lines, and in each the largest first."""
        totals = ["existing_mw", "added_mw", "capacity_mw", "capacity_mwh", "output_mwh"]
        groups = self.assets.groupby(["role", "kind"], sort=False)
        table = groups[totals].sum().assign(count=groups.size()).reset_index()
        table = table.sort_values(["role", "capacity_mw"], ascending=False)
        return table[["kind", "count", *totals]].reset_index(drop=True)

    def role(self, *roles: str) -> pd.DataFrame:
        """Pick the assets that have one of these roles."""
        return self.assets[self.assets.role.isin(roles)]

    def span(self, steps: slice) -> tuple[Any, Any]:
        """Return the start of a run's first step and the end of its last."""
        times = self.time[steps]
        return times[0], times[-1] + self.step
