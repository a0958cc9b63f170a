"""What is right by PyPSA's rules in a solved network, but probably not what its author meant.

Each check returns a list with its warning, or an empty one.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from pypsa_nm100.errors import quoted_list
from pypsa_nm100.model.arrays import Mask
from pypsa_nm100.model.loops import in_a_loop
from pypsa_nm100.network.library import Network

# A flow below this share of the largest on any link is a solver's noise.
_NOISE_SHARE = 1e-6
# An interior point leaves a little on every flow, so burning counts from this share of the largest.
_BURNING_SHARE = 1e-4
_MOST_NAMED = 8


def network_traps(network: Network) -> list[str]:
    """Return a warning for each trap that the solved network falls into."""
    return [*energy_from_nothing(network), *_links_burn(network), *_units_burn(network)]


def energy_from_nothing(network: Network) -> list[str]:
    """Warn if a lossy link runs backwards. PyPSA then delivers more than the link takes."""
    flows_mw = network.c["Link"].dynamic["p0"]
    noise_mw = _NOISE_SHARE * np.abs(flows_mw.fillna(0).to_numpy()).max(initial=0.0)
    delivered_mw = -flows_mw.loc[:, (flows_mw < -noise_mw).any()]
    if delivered_mw.empty:
        return []
    taken_mw = network.c["Link"].dynamic["p1"].reindex_like(delivered_mw)
    made_mw = (delivered_mw - taken_mw).where((delivered_mw > 0) & (taken_mw > 0), 0.0)
    made_mw = made_mw.loc[:, (made_mw > _NOISE_SHARE * delivered_mw.abs()).any()]
    if made_mw.empty:
        return []
    names = quoted_list(made_mw.columns.get_level_values(-1).unique())
    return [
        f"Link {names} runs backwards with an efficiency below 1, and so makes energy: up to "
        f"{made_mw.max().max():,.4g} MW more comes out than goes in. "
        "Use one link for each direction."
    ]


def _links_burn(network: Network) -> list[str]:
    """Warn if lossy links take power round a loop, as a store's two links do when both run."""
    links = network.c["Link"]
    taken_mw = links.dynamic["p0"].fillna(0.0)
    if taken_mw.empty:
        return []
    lost_mw = taken_mw + links.dynamic["p1"].reindex_like(taken_mw).fillna(0.0)
    # A link with more ports may turn what it loses into something else, such as heat.
    further_buses = links.static[[f"bus{port}" for port in links.additional_ports]].fillna("")
    has_two_ports = (further_buses == "").all(axis=1).reindex(taken_mw.columns)
    is_lossy = (lost_mw > _NOISE_SHARE * taken_mw.abs()) & has_two_ports
    if not is_lossy.to_numpy().any():
        return []
    noise_mw = _BURNING_SHARE * float(taken_mw.abs().to_numpy().max())
    is_looping = _links_in_loops(network, taken_mw * has_two_ports, noise_mw)
    burnt_mw = lost_mw.where(is_lossy & is_looping, 0.0)
    if not burnt_mw.to_numpy().any():
        return []
    return [
        f"Power goes round a loop through link {_names(burnt_mw)}, whose losses burn up to "
        f"{_most_mw(burnt_mw):,.4g} MW. That gets rid of a surplus. If it is not meant, give the "
        "links a `marginal_cost`, or allow curtailment."
    ]


def _links_in_loops(network: Network, link_mw: pd.DataFrame, noise_mw: float) -> Mask:
    """Mark the flows in `link_mw` that are part of a loop, which lines may help to close."""
    tables = {"Link": link_mw}
    for component in ("Line", "Transformer"):
        tables[component] = network.c[component].dynamic["p0"].fillna(0.0)
    flows_mw, ends = [], []
    for component, table in tables.items():
        flows_mw.append(table.where(table.abs() > noise_mw, 0.0).to_numpy(dtype=float).T)
        buses = network.c[component].static.loc[table.columns, ["bus0", "bus1"]]
        if network.has_scenarios and len(buses):  # each scenario has buses of its own
            buses = buses.add(" " + buses.index.get_level_values("scenario").astype(str), axis=0)
        ends.append(buses.to_numpy(dtype=object))
    bus_numbers, _ = pd.factorize(np.vstack(ends).ravel())
    start, end = bus_numbers.reshape(-1, 2).T
    return in_a_loop(start, end, np.vstack(flows_mw))[: len(link_mw.columns)].T


def _units_burn(network: Network) -> list[str]:
    """Warn if a lossy storage unit charges and discharges at once."""
    units = network.c["StorageUnit"]
    charge_mw = units.dynamic["p_store"].fillna(0.0)
    if charge_mw.empty:
        return []
    discharge_mw = units.dynamic["p_dispatch"].reindex_like(charge_mw).fillna(0.0)
    both_mw = np.minimum(charge_mw, discharge_mw)
    round_trip = units.static.efficiency_store * units.static.efficiency_dispatch
    is_lossy = (round_trip < 1).reindex(charge_mw.columns)
    noise_mw = _BURNING_SHARE * max(charge_mw.to_numpy().max(), 1.0)
    both_mw = both_mw.where((both_mw > noise_mw) & is_lossy, 0.0)
    if not both_mw.to_numpy().any():
        return []
    return [
        f"Storage unit {_names(both_mw)} charges and discharges at once, at up to "
        f"{_most_mw(both_mw):,.4g} MW, and its losses burn a surplus. If that is not meant, give "
        "it a `marginal_cost`, or allow curtailment."
    ]


def _names(table_mw: pd.DataFrame) -> str:
    """Name the columns that are not all zero."""
    return quoted_list(table_mw.columns[table_mw.any()].get_level_values(-1).unique(), _MOST_NAMED)


def _most_mw(table_mw: pd.DataFrame) -> float:
    """Return the greatest sum over the components, in any snapshot and scenario."""
    if table_mw.columns.nlevels == 1:
        return float(table_mw.sum(axis=1).max())
    return float(table_mw.T.groupby(level="scenario").sum().to_numpy().max())
