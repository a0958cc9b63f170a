"""The result tables of any solved PyPSA network, with scenarios averaged by their probabilities."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pypsa_nm100.network.library import Network, quiet
from pypsa_nm100.network.names import NOMINAL


class Tables:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.hours = network.snapshot_weightings.generators.to_numpy(dtype=float)
        # For each snapshot, the years that its period stands for. PyPSA's limits on emissions count these.
        self.years, self.period_starts = np.ones(len(self.hours)), np.zeros(1, dtype=np.intp)
        if network.has_periods:
            periods = network.snapshots.get_level_values(0)
            self.years = network.investment_period_weightings.years[periods].to_numpy(dtype=float)
            self.period_starts = np.flatnonzero(~periods.duplicated())
        self._odds = network.scenario_weightings.weight if network.has_scenarios else None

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
            return pd.DataFrame(index=self.network.snapshots, dtype=float)
        inputs = component.defaults.status[attribute] != "Output"
        table = self.network.get_switchable_as_dense(kind, attribute) if inputs else component.dynamic[attribute]
        if self._odds is not None and len(table.columns):
            table = table.reindex(columns=component.static.index).fillna(0.0)
            table = sum(odds * table[scenario] for scenario, odds in self._odds.items())
        return table.reindex(columns=names, fill_value=0.0).fillna(0.0)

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
