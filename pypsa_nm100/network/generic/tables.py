"""The result tables of any solved PyPSA network, with scenarios averaged by their probabilities."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from copy import copy
from typing import TypeVar

import numpy as np
import pandas as pd

from pypsa_nm100.network.library import Network, quiet, weighs_periods
from pypsa_nm100.network.names import NOMINAL

Frame = TypeVar("Frame", pd.DataFrame, pd.Series)


class Tables:
    """Reads a network's components by class, such as "Generator".

    `steps` are the places of the snapshots that were solved, if not all were. For each of those,
    `hours` weighs its energy, `years` its emissions, and `cost_weights` its running cost.
    """

    def __init__(self, network: Network, steps: Sequence[int] | None = None) -> None:
        self.network = network
        self.steps = steps
        self._rows = slice(None) if steps is None else list(steps)
        self.snapshots = network.snapshots[self._rows]
        weightings = network.snapshot_weightings.iloc[self._rows]
        self.hours = weightings.generators.to_numpy(dtype=float)
        self.cost_weights = weightings.objective.to_numpy(dtype=float)
        self.years = np.ones(len(self.hours))
        self.period_starts = np.zeros(1, dtype=np.intp)
        self.by_period = weighs_periods(network)
        if self.by_period:
            periods = self.snapshots.get_level_values(0)
            of_periods = network.investment_period_weightings.loc[periods]
            self.years = of_periods.years.to_numpy(dtype=float)
            self.cost_weights = self.cost_weights * of_periods.objective.to_numpy()
            self.period_starts = np.flatnonzero(~periods.duplicated())
        self._probabilities = network.scenario_weightings.weight if network.has_scenarios else None

    def mean_of(self, compute: Callable[[Tables], Frame]) -> Frame:
        """Average what `compute` gives for each scenario alone. A product of means is not that."""
        if self._probabilities is None:
            return compute(self)
        parts = []
        for scenario, probability in self._probabilities.items():
            alone = copy(self)
            alone._probabilities = pd.Series({scenario: 1.0})
            parts.append(probability * compute(alone))
        total = parts[0]
        for part in parts[1:]:
            total = total.add(part, fill_value=0.0)
        return total

    def static(self, component: str) -> pd.DataFrame:
        """Return the table of the active components, as the first scenario has it."""
        table = self.network.c[component].static
        if self._probabilities is not None and not table.empty:
            table = table.xs(self._probabilities.index[0], level="scenario")
        return table[table.active] if "active" in table else table

    def varies(self, component: str, attribute: str) -> pd.Index:
        """Name the components for which an attribute is a series."""
        return self.network.c[component].dynamic[attribute].columns.get_level_values(-1)

    @quiet()
    def series(self, component: str, attribute: str) -> pd.DataFrame:
        """Return an input or a result, with a column for each active component."""
        tables, names = self.network.c[component], self.static(component).index
        if names.empty:
            return pd.DataFrame(index=self.snapshots, dtype=float)
        if tables.defaults.status[attribute] == "Output":
            table = tables.dynamic[attribute]
        else:
            table = self.network.get_switchable_as_dense(component, attribute)
        if self._probabilities is not None and len(table.columns):
            table = table.reindex(columns=tables.static.index).fillna(0.0)
            table = sum(share * table[scenario] for scenario, share in self._probabilities.items())
        return table.iloc[self._rows].reindex(columns=names, fill_value=0.0).fillna(0.0)

    def co2_rates(self, component: str) -> pd.Series:
        """Return the rate of each component's carrier, in tonnes per MWh of fuel."""
        of_carriers = self.static("Carrier").co2_emissions
        return self.static(component).carrier.map(of_carriers).astype(float).fillna(0.0)

    def fuel_mw(self) -> pd.DataFrame:
        """Work out what each generator burns. Its efficiency may be a curve over its output."""
        generators, output_mw = self.static("Generator"), self.series("Generator", "p")
        fuel_mw = output_mw / self.series("Generator", "efficiency")
        curves = self.network.c["Generator"].piecewise["efficiency"]
        for name in generators.index.intersection(curves.columns.get_level_values(0)):
            # PyPSA joins the curve's points with straight pieces of fuel, not of efficiency.
            curve = curves[name].dropna()
            points_mw = curve.p_pu * generators.p_nom[name]
            fuel_at_points_mw = (points_mw / curve.efficiency).fillna(0.0)
            fuel_mw[name] = np.interp(output_mw[name], points_mw, fuel_at_points_mw)
        return fuel_mw

    def sizes(self) -> dict[str, pd.Series]:
        """Return the finite sizes, for each class that has any components."""
        found = {}
        for component, size in NOMINAL.items():
            sizes = self.static(component)[f"{size}_opt"]
            if len(sizes):
                found[component] = sizes[np.isfinite(sizes)]
        return found

    @quiet()
    def costs(self) -> pd.DataFrame:
        """Return PyPSA's own accounts, with a `part`, `component`, `name` and `cost` in each row.

        They are for a network that no longer has its model.
        """
        statistics = self.network.statistics
        accounts = {
            "building": statistics.expanded_capex(groupby=False),
            "running": statistics.opex(groupby=False),
        }
        rows = []
        for part, table in accounts.items():
            if isinstance(table, pd.DataFrame):  # a column for each period, already weighted
                table = table.sum(axis=1)
            if len(table) and self._probabilities is not None:
                table = table * table.index.get_level_values("scenario").map(self._probabilities)
            for (component, *_, name), cost in table.items():
                rows.append((part, component, name, cost))
        return pd.DataFrame(rows, columns=["part", "component", "name", "cost"])
