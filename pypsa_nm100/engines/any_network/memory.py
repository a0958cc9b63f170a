"""Refuse a network that cannot fit in memory, before PyPSA spends minutes on its model."""

from __future__ import annotations

from collections.abc import Sized

from pypsa_nm100.engines.runtime.machine import Machine
from pypsa_nm100.network.library import Network

# The variables that PyPSA gives a component in each snapshot.
_COLUMNS_PER_STEP = {
    "Generator": 1,
    "Line": 1,
    "Transformer": 1,
    "Link": 1,
    "Process": 1,
    "Store": 2,
    "StorageUnit": 3,
}
# For linopy's model and the leanest solve of it. The solver makes a closer estimate later.
_BYTES_PER_COLUMN = 1_200


def check_memory(network: Network, machine: Machine, snapshots: Sized | None = None) -> None:
    """Raise `TooLarge` if a solve over the `snapshots`, or over all of them, would not fit."""
    steps = len(snapshots) if isinstance(snapshots, Sized) else len(network.snapshots)
    columns = 0.0
    for component, count in _COLUMNS_PER_STEP.items():
        columns += count * steps * _mean_number_active(network, component)
    machine.check_memory(_BYTES_PER_COLUMN * columns)


def _mean_number_active(network: Network, component: str) -> float:
    """Count those that stand in an average period. With scenarios, each has a row for each."""
    table = network.c[component].static
    table = table[table["active"]]
    if not network.has_periods:
        return len(table)
    last_year = table["build_year"] + table["lifetime"]
    stand = [((table["build_year"] <= year) & (year < last_year)).sum() for year in network.periods]
    return float(sum(stand)) / len(stand)
