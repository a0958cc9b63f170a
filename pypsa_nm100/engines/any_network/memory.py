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
    columns = 0
    for component, count in _COLUMNS_PER_STEP.items():
        # With scenarios, a component has a row for each.
        columns += count * steps * int(network.c[component].static["active"].sum())
    if network.has_periods:  # each component may be there in only one of them
        columns //= len(network.periods)
    machine.check_memory(_BYTES_PER_COLUMN * columns)
