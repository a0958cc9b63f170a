"""The result tables of any solved PyPSA network, with scenarios averaged by their probabilities."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from copy import copy
from typing import TypeVar

import numpy as np
import pandas as pd

from pypsa_nm100.network.library import Network, quiet, weighs_periods
from pypsa_nm100.network.names import NOMINAL

Table = TypeVar("Table", pd.DataFrame, pd.Series)


class Tables:
    """`steps` are the places of the snapshots that were solved, if not all were.

    For each of these, `hours` weighs its energy, `years` its emissions, and `cost_weights` its running cost.
    """

    def __init__(self, network: Network, steps: Sequence[int] | None = None) -> None:
        self.network, self.steps = network, steps
        self._rows = slice(None) if steps is None else list(steps)
        self.snapshots = network.snapshots[self._rows]
        weightings = network.snapshot_weightings.iloc[self._rows]
        self.hours = weightings.generators.to_numpy(dtype=float)
        self.cost_weights = weightings.objective.to_numpy(dtype=float)
        self.years, self.period_starts = np.ones(len(self.hours)), np.zeros(1, dtype=np.intp)
        self.by_period = weighs_periods(network)
        if self.by_period:
            periods = self.snapshots.get_level_values(0)
            self.years = network.investment_period_weightings.years[periods].to_numpy(dtype=float)
            self.cost_weights = self.cost_weights * network.investment_period_weightings.objective[periods].to_numpy()
            self.period_starts = np.flatnonzero(~periods.duplicated())
        self._odds = network.scenario_weightings.weight if network.has_scenarios else None

    def mean_of(self, compute: Callable[[Tables], Table]) -> Table:
        """The mean of what `compute` gives for each scenario alone. A product of means is not that."""
        if self._odds is None:
            return compute(self)
        parts = []
        for scenario, odds in self._odds.items():
            alone = copy(self)
            alone._odds = pd.Series({scenario: 1.0})
            parts.append(odds * compute(alone))
        total = parts[0]
        for part in parts[1:]:
            total = total.add(part, fill_value=0.0)
        return total

    def static(self, kind: str) -> pd.DataFrame:
        """The active components."""
        table = self.network.c[kind].static
        table = table if self._odds is None or table.empty else table.xs(self._odds.index[0], level="scenario")
        return table[table.active] if "active" in table else table

    def varies(self, kind: str, attribute: str) -> pd.Index:
        return self.network.c[kind].dynamic[attribute].columns.get_level_values(-1)

    @quiet()
    def series(self, kind: str, attribute: str) -> pd.DataFrame:
        """A column for each active component."""
        component, names = self.network.c[kind], self.static(kind).index
        if not len(names):
            return pd.DataFrame(index=self.snapshots, dtype=float)
        inputs = component.defaults.status[attribute] != "Output"
        table = self.network.get_switchable_as_dense(kind, attribute) if inputs else component.dynamic[attribute]
        if self._odds is not None and len(table.columns):
            table = table.reindex(columns=component.static.index).fillna(0.0)
            table = sum(odds * table[scenario] for scenario, odds in self._odds.items())
        return table.iloc[self._rows].reindex(columns=names, fill_value=0.0).fillna(0.0)

    def fuel_mw(self) -> pd.DataFrame:
        """What each generator burns. Its efficiency may be a curve over its output, with straight pieces of fuel."""
        generators, output_mw = self.static("Generator"), self.series("Generator", "p")
        fuel_mw = output_mw / self.series("Generator", "efficiency")
        curves = self.network.c["Generator"].piecewise["efficiency"]
        for name in generators.index.intersection(curves.columns.get_level_values(0)):
            curve = curves[name].dropna()
            at_mw = curve.p_pu * generators.p_nom[name]
            fuel_mw[name] = np.interp(output_mw[name], at_mw, (at_mw / curve.efficiency).fillna(0.0))
        return fuel_mw

    def sizes(self) -> dict[str, pd.Series]:
        """By component class."""
        found = {kind: self.static(kind)[f"{size}_opt"] for kind, size in NOMINAL.items()}
        return {kind: sizes[np.isfinite(sizes)] for kind, sizes in found.items() if len(sizes)}

    @quiet()
    def costs(self) -> pd.DataFrame:
        """PyPSA's own accounts, for a network without its model: a `part`, `component`, `name` and `cost` a row."""
        statistics, rows = self.network.statistics, []
        accounts = {"building": statistics.expanded_capex(groupby=False), "running": statistics.opex(groupby=False)}
        for part, table in accounts.items():
            if isinstance(table, pd.DataFrame):  # a column for each period, which holds its weight already
                table = table.sum(axis=1)
            if len(table) and self._odds is not None:
                table = table * table.index.get_level_values("scenario").map(self._odds)
            rows += [(part, labels[0], labels[-1], cost) for labels, cost in table.items()]
        return pd.DataFrame(rows, columns=["part", "component", "name", "cost"])
