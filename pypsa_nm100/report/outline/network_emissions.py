"""A PyPSA network's emissions, counted as its limits count them."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pypsa_nm100.model.arrays import Array
from pypsa_nm100.network.generic.tables import Tables


def emitted_t(tables: Tables) -> pd.DataFrame:
    """Work out each step's tonnes, for each generator or store whose carrier has a rate."""
    rates = tables.co2_rates("Generator")
    t_per_hour = (tables.fuel_mw() * rates).loc[:, rates != 0]
    burnt_t = t_per_hour.mul(tables.hours * tables.years, axis=0)
    drawn_t = _drawn_down_t(tables, "Store", "e", "e_cyclic")
    drawn_t |= _drawn_down_t(tables, "StorageUnit", "state_of_charge", "cyclic_state_of_charge")
    return pd.concat([burnt_t, pd.DataFrame(drawn_t, tables.snapshots)], axis=1)


def _drawn_down_t(tables: Tables, component: str, state: str, cyclic: str) -> dict[str, Array]:
    """Count the fall in a store of fuel, and the rise in one of CO2, unless it is cyclic.

    `state` and `cyclic` are the names that this class of component has for those attributes.
    """
    stores, rates = tables.static(component), tables.co2_rates(component)
    found = {}
    for name in stores.index[(rates != 0) & ~stores[cyclic]]:
        initial = stores[f"{state}_initial"][name]
        after = tables.series(component, state)[name].to_numpy()
        before = np.append(initial, after[:-1])
        if stores[f"{state}_initial_per_period"][name]:
            before[tables.period_starts] = initial
        found[f"{name} ({component})"] = rates[name] * (before - after) * tables.years
    return found
