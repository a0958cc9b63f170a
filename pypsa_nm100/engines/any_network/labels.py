"""linopy's labels, which number the members of a model's variables and constraints.

A `container` is `model.variables` or `model.constraints`. A member that is masked out has the
label -1.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pypsa_nm100.engines.lp.program import NO_STEP
from pypsa_nm100.model.arrays import Array, Index
from pypsa_nm100.network.library import Network, model_snapshots


class Places(NamedTuple):
    """By label, each member's step and family, as `Program` has them."""

    step: Index
    family: Index


def places_of(container: Any) -> Places:
    """Find each label's step, with scenarios one after another in time, and its family.

    A family is all the members of one variable or constraint that differ only in time.
    """
    steps = np.full(label_count(container), NO_STEP)
    families = np.zeros(len(steps), dtype=np.intp)
    known_indexes: dict[str, Any] = {}
    families_so_far = 0
    for _, item in container.items():
        labels = item.labels
        time_dims = []
        if "snapshot" in labels.dims:
            time_dims = [dim for dim in ("scenario", "snapshot") if dim in labels.dims]
        step_of_row = _steps(labels, time_dims, known_indexes)
        if labels.size:
            table = labels.transpose(*time_dims, ...).values.reshape(len(step_of_row), -1)
            rows, members = np.nonzero(table >= 0)
            steps[table[rows, members]] = step_of_row[rows]
            families[table[rows, members]] = families_so_far + members
            families_so_far += table.shape[1]
    return Places(steps, families)


def period_starts(network: Network) -> tuple[int, ...]:
    """Find the steps at which a further investment period or scenario begins."""
    snapshots = model_snapshots(network)
    starts = np.zeros(1, dtype=np.intp)
    if "period" in snapshots.names:
        starts = np.flatnonzero(~snapshots.get_level_values("period").duplicated())
    scenarios = len(network.scenarios) if network.has_scenarios else 1
    in_all = np.add.outer(len(snapshots) * np.arange(scenarios), starts).ravel()
    return tuple(in_all[1:].tolist())


def label_count(container: Any) -> int:
    """Return one more than the highest label."""
    return max((int(item.range[1]) for _, item in container.items()), default=0)


def by_label(values: Array, labels: Index, container: Any) -> Array:
    """Put each value at its label, with NaN at the labels that have none."""
    found = np.full(label_count(container), np.nan)
    found[labels] = values
    return found


def _steps(labels: Any, time_dims: list[str], known_indexes: dict[str, Any]) -> Index:
    """Return the step of each combination of the `time_dims`, or with none, one `NO_STEP`."""
    if not time_dims:
        return np.array([NO_STEP])
    steps = np.zeros(1, dtype=np.intp)
    for dim in time_dims:
        # The first to have a dimension is one of PyPSA's own, and has all of it.
        whole = known_indexes.setdefault(dim, labels.indexes[dim])
        if whole.is_unique:
            places = whole.get_indexer(labels.indexes[dim])
        else:
            places = np.arange(labels.sizes[dim])
        steps = np.add.outer(steps * len(whole), places).ravel()
    return steps
