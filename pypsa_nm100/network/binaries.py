"""The rows that need binaries, which stop a network's model from burning energy.

They are added only in some `steps`. Each has a big M from `limits_mw`: a flow in each step that
no optimum passes.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from pypsa_nm100.model.arrays import Array, Index
from pypsa_nm100.model.components import Line
from pypsa_nm100.model.system import System
from pypsa_nm100.network.expressions import by_snapshot, line_flows, opposed_flows, size_of
from pypsa_nm100.network.library import Network
from pypsa_nm100.network.names import Pair, pairs


class Added(NamedTuple):
    """The names of a new variable and of its rows, so that they can be removed again."""

    variable: str
    rows: list[str]


def add_shared_ratings(network: Network, system: System) -> None:
    """Add what (3c) to (3h) imply without a binary: both directions together fit one rating."""
    for pair in pairs(system):
        if pair.forward_rating == pair.backward_rating:
            forward, backward = opposed_flows(network, pair)
            row = forward + backward - size_of(network, system, pair.forward_rating) <= 0
            network.model.add_constraints(row, name=f"nm100-shared_rating-{pair.name}")


def add_exclusion(
    network: Network, pair: Pair, steps: Index, limits_mw: Mapping[str, Array]
) -> Added:
    """Add (3e) to (3h): a binary of 1 allows charging or forward flow, and 0 the other way."""
    model = network.model
    # PyPSA takes a variable with a hyphen in its name for a component's.
    name = f"nm100_forward_{pair.name}_{len(model.binaries)}".replace("-", "_")
    is_forward = model.add_variables(binary=True, coords=[network.snapshots[steps]], name=name)
    forward, backward = (flow.isel(snapshot=steps) for flow in opposed_flows(network, pair))
    most_forward = by_snapshot(network, limits_mw[pair.forward]).isel(snapshot=steps)
    most_backward = by_snapshot(network, limits_mw[pair.backward]).isel(snapshot=steps)
    rows = {
        f"nm100-exclusion_forward-{pair.name}": forward - is_forward * most_forward <= 0,
        f"nm100-exclusion_backward-{pair.name}": (
            backward + is_forward * most_backward <= most_backward
        ),
    }
    return _add_rows(model, name, rows)


def add_no_loops(
    network: Network,
    system: System,
    lines: Sequence[Line],
    steps: Index,
    limits_mw: Mapping[str, Array],
) -> list[Added]:
    """Give the buses an order in each step, and let `lines` run only from earlier to later."""
    model, snapshots = network.model, network.snapshots[steps]
    buses = pd.Index([bus.name for bus in system.buses], name="ordered_bus")
    count = len(buses)
    place = model.add_variables(0, count - 1, coords=[snapshots, buses], name="nm100_place")
    added = []
    for number, line in enumerate(lines):
        name = f"nm100_line_forward_{number}"
        is_forward = model.add_variables(binary=True, coords=[snapshots], name=name)
        forward, backward = (flow.isel(snapshot=steps) for flow in line_flows(network, line))
        most = by_snapshot(network, limits_mw[line.name]).isel(snapshot=steps)
        start = place.sel(ordered_bus=line.from_bus, drop=True)
        end = place.sel(ordered_bus=line.to_bus, drop=True)
        rows = {
            f"nm100-loop_forward-{line.name}": forward - is_forward * most <= 0,
            f"nm100-loop_backward-{line.name}": backward + is_forward * most <= most,
            f"nm100-order_forward-{line.name}": end - start - count * is_forward >= 1 - count,
            f"nm100-order_backward-{line.name}": end - start - count * is_forward <= -1,
        }
        added.append(_add_rows(model, name, rows))
    return [*added, Added(place.name, [])]


def _add_rows(model: Any, variable: str, rows: Mapping[str, Any]) -> Added:
    for name, row in rows.items():
        model.add_constraints(row, name=name)
    return Added(variable, list(rows))
