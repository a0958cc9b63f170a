"""The custom constraints of a pathway's network: those of a single year, for each period."""

from __future__ import annotations

from typing import Any

import xarray as xr

from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.components import SizeKey
from pypsa_nm100.network.constraints import add_rows_of
from pypsa_nm100.network.expressions import SystemInModel
from pypsa_nm100.network.library import Network
from pypsa_nm100.network.names import NOMINAL
from pypsa_nm100.network.pathways.build import steps_of
from pypsa_nm100.network.pathways.draft import PathwayDraft

# A variable that is always 1, by which a fixed size can stand in any row.
_ONE = "nm100_one"


def add_constraints(network: Network, draft: PathwayDraft) -> None:
    """Add the rows of every period to the model that the network holds. Each name has its year."""
    network.model.add_variables(1, 1, name=_ONE)
    for number in range(len(draft.years)):
        add_rows_of(_PeriodInModel(network, draft, number))


class _PeriodInModel(SystemInModel):
    """One period's place in the model. A size or a flow is the sum of its blocks'."""

    def __init__(self, network: Network, draft: PathwayDraft, number: int) -> None:
        super().__init__(network, draft.years[number].system)
        self._draft, self._number = draft, number
        self._year, self._steps = draft.pathway.years[number], steps_of(draft.pathway, number)
        labels = network.model["Generator-p"].labels.isel(name=0, drop=True)
        self._all_steps = xr.zeros_like(labels, dtype=float).drop_attrs()

    def grows(self, key: SizeKey) -> bool:
        return True

    def size(self, key: SizeKey) -> Any:
        return sum((size for _, size in self._blocks(key)), 0 * self.network.model[_ONE])

    def _blocks(self, key: SizeKey) -> list[tuple[str, Any]]:
        """Give the name and the size of each block that stands, as the network has it now."""
        model, found = self.network.model, []
        for _, component, name in self._draft.blocks[key]:
            row, nominal = self.network.c[component].static.loc[name], NOMINAL[component]
            if not (row.active and row.build_year <= self._year < row.build_year + row.lifetime):
                continue
            if row[f"{nominal}_extendable"]:
                found.append((name, 1 * model[f"{component}-{nominal}"].sel(name=name, drop=True)))
            else:
                found.append((name, row[nominal] * model[_ONE]))
        return found

    def total(self, variable: str, *names: str) -> Any:
        component, flows = variable.partition("-")[0], self.network.model[variable]
        stand_ins = [
            each for name in names for each in self._draft.stand_ins[self._number, component, name]
        ]
        active = flows.indexes["name"].intersection(stand_ins)
        return flows.isel(snapshot=self._steps).sel(name=active).sum("name")

    def by_step(self, values: Array) -> xr.DataArray:
        return self._all_steps.isel(snapshot=self._steps).copy(data=values)

    def generation(self) -> Any:
        profiles = self.network.get_switchable_as_dense("Generator", "p_max_pu").iloc[self._steps]
        total = self.network.model[_ONE] * self.by_step(0 * self.system.demand_mw)
        for site in self.system.sites:
            for name, size in self._blocks(site.key):
                total += size * self.by_step(profiles[name].to_numpy())
        return total

    def add_series(self, name: str) -> Any:
        is_own = self._all_steps.astype(bool)
        is_own[self._steps] = True
        name = f"{name}_{self._year}"
        variable = self.network.model.add_variables(self._all_steps, mask=is_own, name=name)
        return variable.isel(snapshot=self._steps)

    def add_row(self, row: Any, name: str) -> None:
        super().add_row(row, f"{name}-{self._year}")
