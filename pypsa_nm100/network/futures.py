"""Several futures of one system as one PyPSA network with scenarios."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd

from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.retirement import in_parts, parted
from pypsa_nm100.model.solution import Solution
from pypsa_nm100.model.system import System
from pypsa_nm100.network.build import drafted, to_network
from pypsa_nm100.network.library import Network, mark_solved, quiet
from pypsa_nm100.network.names import helper_name, nominals
from pypsa_nm100.network.results import result_series

# By component and attribute, the series of each future and name.
_Series = dict[tuple[str, str], dict[tuple[str, str], Array]]
# Limits on emissions follow the demand, and charges for curtailment the weather.
_STATIC_BY_FUTURE = ("constant", "capital_cost")


@quiet()
def to_stochastic_network(
    futures: Mapping[str, System], probabilities: Array, risk_weight: float, risk_level: float
) -> Network:
    """Build the unsolved network. Scenarios share snapshots, so all take the first's dates."""
    network = to_network(next(iter(futures.values())))
    network.set_scenarios(dict(zip(futures, probabilities.tolist(), strict=True)))
    if risk_weight:
        network.set_risk_preference(alpha=risk_level, omega=risk_weight)
        # PyPSA does not save it.
        network.meta["risk_preference"] = {"alpha": risk_level, "omega": risk_weight}
    tables: _Series = defaultdict(dict)
    for future, system in futures.items():
        draft = drafted(system)
        for component, name, values in draft.grid + draft.own:
            static = network.c[component].static
            has_fixed_rating = values.get("p_nom") and not values.get("p_nom_extendable")
            for attribute, value in values.items():
                if attribute in _STATIC_BY_FUTURE:
                    static.at[(future, name), attribute] = value
                if not isinstance(value, np.ndarray):
                    continue
                if attribute.endswith("_pu") and has_fixed_rating:
                    # Ratings may not differ by scenario, so the limits per unit make up for it.
                    value = value * values["p_nom"] / static.at[(future, name), "p_nom"]
                tables[component, attribute][future, name] = value
    _set_series(network, tables)
    return network


@quiet()
def write_futures(
    network: Network, futures: Mapping[str, System], solutions: list[Solution], objective: float
) -> None:
    """Fill the result tables from each future's audited dispatch."""
    without_scenarios = to_network(next(iter(futures.values())))
    for component in ("Generator", "Link"):
        network.c[component].static["p_nom_opt"] = network.c[component].static.p_nom
    tables: _Series = defaultdict(dict)
    for (future, whole), of_whole in zip(futures.items(), solutions, strict=True):
        system, solution = in_parts(whole), parted(whole, of_whole)
        for key, place in nominals(system).items():
            static = network.c[place.component].static
            nominal = solution.sizes[key] / place.factor
            static.loc[(future, place.name), f"{place.attribute}_opt"] = nominal
        found = result_series(without_scenarios, system, solution)
        loaded = [bus for bus in system.buses if bus.demand_mw.any()]
        found["Load", "p"] = {helper_name(bus.name, "demand"): bus.demand_mw for bus in loaded}
        # Prices with the sizes fixed are not those of the two-stage problem.
        found.pop(("Bus", "marginal_price"), None)
        for table, columns in found.items():
            tables[table] |= {(future, name): values for name, values in columns.items()}
    _set_series(network, tables)
    mark_solved(network, objective, 0.0)


def _set_series(network: Network, tables: _Series) -> None:
    for (component, attribute), columns in tables.items():
        table = pd.DataFrame(columns, index=network.snapshots)
        network.c[component].dynamic[attribute] = table.rename_axis(columns=["scenario", "name"])
