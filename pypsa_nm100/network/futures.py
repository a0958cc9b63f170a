"""Several futures of one system as one PyPSA network with scenarios."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pypsa_nm100.model.arrays import Array
from pypsa_nm100.model.solution import Solution
from pypsa_nm100.model.system import System
from pypsa_nm100.network.build import grid_parts, own_parts, to_network
from pypsa_nm100.network.library import Network, mark_solved, quiet
from pypsa_nm100.network.names import nominals, part
from pypsa_nm100.network.results import result_series


def _set_series(network: Network, tables: Mapping[Any, dict[tuple[str, str], Array]]) -> None:
    for (component, attribute), columns in tables.items():
        table = pd.DataFrame(columns, index=network.snapshots)
        network.c[component].dynamic[attribute] = table.rename_axis(columns=["scenario", "name"])


@quiet()
def to_stochastic_network(
    futures: Mapping[str, System], probabilities: Array, risk_weight: float, risk_level: float
) -> Network:
    """PyPSA's scenarios share one snapshot index, so all futures take the first one's dates."""
    network = to_network(next(iter(futures.values())))
    network.set_scenarios(dict(zip(futures, probabilities.tolist(), strict=True)))
    if risk_weight:
        network.set_risk_preference(alpha=risk_level, omega=risk_weight)
        network.meta["risk_preference"] = {"alpha": risk_level, "omega": risk_weight}  # PyPSA does not save it
    tables: dict[Any, dict[tuple[str, str], Array]] = defaultdict(dict)
    for future, system in futures.items():
        for component, name, values in grid_parts(system) + own_parts(system):
            for attribute, value in values.items():
                if attribute in ("constant", "capital_cost"):  # limits and curtailment charges follow the weather
                    network.c[component].static.at[(future, name), attribute] = value
                if not isinstance(value, np.ndarray):
                    continue
                if attribute.endswith("_pu") and values.get("p_nom") and not values.get("p_nom_extendable"):
                    # Ratings may not differ between scenarios, so the per-unit limits carry the difference.
                    value = value * values["p_nom"] / network.c[component].static.at[(future, name), "p_nom"]
                tables[component, attribute][future, name] = value
    _set_series(network, tables)
    return network


@quiet()
def write_futures(network: Network, futures: Mapping[str, System], solutions: list[Solution], objective: float) -> None:
    """Fill the result tables from each future's audited dispatch."""
    first = next(iter(futures.values()))
    plain = to_network(first)
    for component in ("Generator", "Link"):
        network.c[component].static["p_nom_opt"] = network.c[component].static.p_nom
    tables: dict[Any, dict[tuple[str, str], Array]] = defaultdict(dict)
    for (future, system), solution in zip(futures.items(), solutions, strict=True):
        for key, at in nominals(system).items():
            size = solution.sizes[key] / at.factor
            network.c[at.component].static.loc[(future, at.name), f"{at.attribute}_opt"] = size
        found = result_series(plain, system, solution)
        found["Load", "p"] = {part(bus.name, "demand"): bus.demand_mw for bus in system.buses if bus.demand_mw.any()}
        found.pop(("Bus", "marginal_price"), None)  # prices with the sizes fixed are not the two-stage ones
        for table, columns in found.items():
            tables[table] |= {(future, name): values for name, values in columns.items()}
    _set_series(network, tables)
    mark_solved(network, objective, 0.0)
