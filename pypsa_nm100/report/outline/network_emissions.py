"""A PyPSA network's emissions, counted as its limits count them."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pypsa_nm100.model.arrays import Array
from pypsa_nm100.network.generic.tables import Tables


def _emitted_t(tables: Tables) -> pd.DataFrame:
    """A column for each generator or store whose carrier has a rate."""
    rates = tables.co2_rates("Generator")
    burnt_t = (tables.fuel_mw() * rates).loc[:, rates != 0].mul(tables.hours * tables.years, axis=0)
    return pd.concat([burnt_t, pd.DataFrame(_drawn_down_t(tables), tables.snapshots)], axis=1)


def _drawn_down_t(tables: Tables) -> dict[str, Array]:
    """PyPSA also counts the fall in a store of fuel, and the rise in one of CO2, unless it is cyclic."""
    found = {}
    for kind, state, cyclic in (
        ("Store", "e", "e_cyclic"),
        ("StorageUnit", "state_of_charge", "cyclic_state_of_charge"),
    ):
        table = tables.static(kind)
        rates = tables.co2_rates(kind)
        for name in table.index[(rates != 0) & ~table[cyclic]]:
            levels = tables.series(kind, state)[name].to_numpy()
            before = np.append(table[f"{state}_initial"][name], levels[:-1])
            if table[f"{state}_initial_per_period"][name]:
                before[tables.period_starts] = before[0]
            found[f"{name} ({kind})"] = rates[name] * (before - levels) * tables.years
    return found
