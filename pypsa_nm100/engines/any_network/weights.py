"""What to have least of, among the optima of a PyPSA model."""

from __future__ import annotations

import numpy as np

from pypsa_nm100.engines.linear.tidy import runs_both_ways
from pypsa_nm100.engines.lp.program import Program
from pypsa_nm100.model.arrays import Array, Index
from pypsa_nm100.network.library import Network

# A flow this many times the peak demand may be going in a circle, or be bought only to be sold.
_EXCESSIVE = 10.0
# Every flow that runs only one way has a little weight, or tidying the others would let it drift.
_ANY_FLOW = 0.01


def free_sizes(network: Network, column_labels: Index, program: Program, values: Array) -> Index:
    """Find the columns of the sizes that cost nothing, and are above their least."""
    names = [name for name in network.model.variables if name.endswith("_nom")]
    sizes = _columns(network, column_labels, names)
    sizes = sizes[program.cost[sizes] == 0]
    if len(sizes):
        sizes = sizes[values[sizes] > program.column_bounds[0][sizes]]
    return np.asarray(sizes)


def tidying_weights(
    network: Network,
    column_labels: Index,
    program: Program,
    values: Array,
    sizes: Index,
    flows_too: bool,
) -> Array:
    """Weigh each column, a flow with the sign of its direction. All are zero if all is tidy.

    `sizes` are the free sizes. Flows call for tidying only with `flows_too`.
    """
    weights = np.zeros(len(values))
    if not (flows_too or len(sizes)):
        return weights
    flows = _columns(network, column_labels, ["Generator-p", "Link-p"])
    loads = network.get_switchable_as_dense("Load", "p_set").to_numpy(dtype=float)
    peak_mw = float(np.nansum(np.abs(loads), axis=1).max(initial=0.0)) or np.inf
    excessive = flows[np.abs(values[flows]) > _EXCESSIVE * peak_mw]
    forward, backward = np.searchsorted(column_labels, _opposed_labels(network))
    if len(sizes) or len(excessive) or runs_both_ways(values, forward, backward):
        lower, upper = program.column_bounds
        weights[flows[upper[flows] <= 0]] = -_ANY_FLOW
        weights[flows[lower[flows] >= 0]] = _ANY_FLOW
        weights[forward] = weights[backward] = 1.0
        weights[excessive] = np.sign(values[excessive])
        weights[sizes] = len(network.snapshots)  # a size counts as much as a flow in every step
    return weights


def _columns(network: Network, column_labels: Index, names: list[str]) -> Index:
    variables = network.model.variables
    labels = [variables[name].labels.values.ravel() for name in names if name in variables]
    joined = np.concatenate([np.zeros(0, dtype=int), *labels])
    return np.searchsorted(column_labels, joined[joined >= 0])


def _opposed_labels(network: Network) -> Index:
    """Return two rows of labels that should not both run: a storage unit's, or facing links'."""
    variables, pairs = network.model.variables, [np.zeros((2, 0), dtype=int)]
    if "StorageUnit-p_store" in variables:
        flows = [
            variables[f"StorageUnit-p_{way}"].labels.values.ravel() for way in ("store", "dispatch")
        ]
        pairs.append(np.array(flows))
    if "Link-p" in variables:
        labels = variables["Link-p"].labels
        links = network.c["Link"].static.reset_index().drop_duplicates("name")
        is_one_way = links.name.isin(labels.indexes["name"]) & (links.p_min_pu >= 0)
        links = links.loc[is_one_way, ["name", "bus0", "bus1"]]
        facing = links.merge(links, left_on=["bus0", "bus1"], right_on=["bus1", "bus0"])
        facing = facing[facing.name_x < facing.name_y]  # each pair once
        forward = labels.sel(name=list(facing.name_x)).values.ravel()
        backward = labels.sel(name=list(facing.name_y)).values.ravel()
        pairs.append(np.array([forward, backward]))
    both = np.hstack(pairs)
    return both[:, (both >= 0).all(axis=0)]
