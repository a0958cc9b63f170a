"""A result by kind of technology."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pypsa_nm100.model.arrays import Array
from pypsa_nm100.palette import colours_of

ASSET_COLUMNS: dict[str, Any] = {"name": "", "kind": "", "role": "", "bus": "", "to_bus": ""}
ASSET_COLUMNS |= dict.fromkeys(
    ("existing_mw", "capacity_mw", "existing_mwh", "capacity_mwh", "output_mwh"), 0.0
)
ASSET_COLUMNS |= dict.fromkeys(("land_km2", "congested_hours"), 0.0) | dict.fromkeys(
    ("longitude", "latitude"), np.nan
)
SHEDDING = "load shedding"  # the kind of all that a PyPSA network leaves unserved
_LONG_HOURS = 45 * 24


def asset_table(rows: Any) -> pd.DataFrame:
    table = pd.DataFrame(rows).reindex(columns=list(ASSET_COLUMNS))
    table = pd.DataFrame(
        {
            name: table[name].astype(type(blank)).fillna(blank)
            for name, blank in ASSET_COLUMNS.items()
        }
    )
    table["retired_mw"] = (table.existing_mw - table.capacity_mw).clip(
        lower=0
    )  # PyPSA may shrink what can grow
    table["existing_mw"] -= table.retired_mw
    return table.assign(added_mw=table.capacity_mw - table.existing_mw)


@dataclass(frozen=True, eq=False)
class Outline:
    """Series have one value a step, summed over all buses.

    time: each step's start; or its number, where the steps are not rising dates.
    assets: `ASSET_COLUMNS` with `added_mw`, and `retired_mw`, which `existing_mw` leaves out.
        A `role` is supply, storage or line.
    buses: `longitude`, `latitude` and `mean_price`, by name.
    supply_mw, use_mw: what meets the demand, by kind, and what else takes power.
    co2_t: by emitter. costs: `part`, `kind` and `cost`. price: the mean over the buses, weighted by their demand.
    spells: the runs of steps that size the system, dearest first.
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
    def dated(self) -> bool:
        return bool(self.time.dtype.kind == "M")

    @cached_property
    def step(self) -> Any:
        """The usual distance between steps."""
        one = np.timedelta64(3600, "s") if self.dated else np.int64(1)
        return np.sort(np.diff(self.time))[(len(self.time) - 2) // 2] if len(self.time) > 1 else one

    @property
    def long(self) -> bool:
        """Whether lines through every step would be a block of ink."""
        return (
            self.dated
            and self.step <= np.timedelta64(12, "h")
            and len(self.time) * self.step > np.timedelta64(_LONG_HOURS, "h")
        )

    @cached_property
    def colours(self) -> dict[str, str]:
        return colours_of([*self.assets.kind, *self.supply_mw, *self.use_mw, *self.costs.kind])

    @cached_property
    def noise_mw(self) -> float:
        return 1e-6 * float(np.abs(self.demand_mw).max())

    def role(self, *roles: str) -> pd.DataFrame:
        return self.assets[self.assets.role.isin(roles)]

    def span(self, steps: slice) -> tuple[Any, Any]:
        return self.time[steps][0], self.time[steps][-1] + self.step

    @cached_property
    def by_kind(self) -> pd.DataFrame:
        """Totals, with supply first and the largest first."""
        totals = ["existing_mw", "added_mw", "capacity_mw", "capacity_mwh", "output_mwh"]
        groups = self.assets.groupby(["role", "kind"], sort=False)
        table = groups[totals].sum().assign(count=groups.size()).reset_index()
        return table.sort_values(["role", "capacity_mw"], ascending=False)[
            ["kind", "count", *totals]
        ].reset_index(drop=True)
