"""Why a network has no solution: the buses, dates and MW short, or the rows that cannot hold.

It solves an elastic program, in which some rows may give way at a cost, and nothing else costs.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from pypsa_nm100.engines.any_network.linopy_model import LinopyModel
from pypsa_nm100.engines.lp.program import NO_STEP, Program
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.engines.runtime.options import Options, progress
from pypsa_nm100.errors import InfeasibleError, Nm100Error
from pypsa_nm100.model.arrays import Array, Index
from pypsa_nm100.model.spells import runs
from pypsa_nm100.network.generic.bounds import check_bounds
from pypsa_nm100.network.library import Network

_MOST_SECONDS = 120.0
_MOST_NAMED = 6
# Leaving demand unserved costs 1. All else is dearer, so that a shortfall shows where it is felt.
_SURPLUS_COST = 10.0
_NO_DEMAND_COST = 1e3
# A row that joins columns costs 1 to break. A bound is dearer, so that the blame falls on the row.
_BOUND_COST = 10.0
# A row has given way, or binds, from this share of the most that any row gave.
_NOISE_SHARE = 1e-6


class _Elastic(NamedTuple):
    """What had to be added to each row for it to hold, and the rows' duals if there are any."""

    added: Array
    duals: Array | None


def explain_network(network: Network, options: Options, spent_seconds: float) -> InfeasibleError:
    """Make the error for a network that holds an infeasible model.

    Bounds that contradict each other raise an `InputError` instead.
    """
    check_bounds(network, only_sizes=False)
    progress.info("No solution exists; finding out why")
    clock = Clock(options.left_for_a_side_job(spent_seconds, _MOST_SECONDS), options.machine)
    model = LinopyModel(network)
    program = replace(model.program(), integer=None)
    try:
        lines = _broken_balances(model, program, clock) or _broken_rows(model, program, clock)
    except Nm100Error:
        lines = []
    if not lines:
        lines = [
            "Look at its whole-number choices, such as commitment, "
            "or raise --time-limit to search further."
        ]
    heading = "No solution meets all of this network's constraints."
    return InfeasibleError("\n".join([heading, *lines]))


def _solve_elastic(
    model: LinopyModel,
    program: Program,
    rows: Index,
    up_cost: Array,
    down_cost: Array,
    clock: Clock,
) -> _Elastic | None:
    """Find the cheapest amounts to add to these rows, or take from them, for all rows to hold."""
    assert program.step is not None
    height, width, count = len(program.row_lower), len(program.cost), len(rows)
    adding = sparse.csr_array((np.ones(count), (rows, np.arange(count))), (height, count))
    entries = program.matrix[rows].tocoo()
    step = np.full(count, NO_STEP)
    np.maximum.at(step, entries.row, program.step[entries.col])
    elastic = replace(
        program,
        cost=np.concatenate([np.zeros(width), up_cost, down_cost]),
        lower=np.append(program.lower, np.zeros(2 * count)),
        upper=np.append(program.upper, np.full(2 * count, np.inf)),
        matrix=sparse.hstack([program.matrix, adding, -adding], format="csr"),
        step=np.concatenate([program.step, step, step]),
    )
    outcome = model.run(elastic, Options(), clock)
    if outcome.status != "solved" or outcome.values is None:
        return None
    up, down = outcome.values[width:].reshape(2, count)
    added = np.zeros(height)
    added[rows] = up - down
    noise = _NOISE_SHARE * np.abs(added).max(initial=1e-3)
    return _Elastic(np.where(np.abs(added) > noise, added, 0.0), outcome.duals)


def _broken_balances(model: LinopyModel, program: Program, clock: Clock) -> list[str]:
    """Let only the buses' balances give way."""
    names = _balance_names(model)
    rows = _rows_of(model, names)
    short_cost = np.where(program.row_lower[rows] > 0, 1.0, _NO_DEMAND_COST)
    surplus_cost = np.full(len(rows), _SURPLUS_COST)
    found = _solve_elastic(model, program, rows, short_cost, surplus_cost, clock)
    if found is None or not found.added.any():
        return []
    spells = [spell for name in names for spell in _spells(model, name, found.added)]
    lines = [line for _, line in sorted(spells, reverse=True)[:_MOST_NAMED]]
    if len(spells) > _MOST_NAMED:
        lines.append(f"  and {len(spells) - _MOST_NAMED:,} smaller spells")
    cure = "Add supply, storage or lines there"
    binding = [] if found.duals is None else _binding_limits(model, found.duals)
    if binding:
        cure += f", or relax {', '.join(binding[:_MOST_NAMED])}"
    return ["Even with all that may be built:", *lines, f"{cure}."]


def _spells(model: LinopyModel, name: str, added: Array) -> Iterator[tuple[float, str]]:
    """Yield the MWh and a line of text for each spell in which one of these balances gave way."""
    snapshots = model.network.snapshots
    hours = model.network.snapshot_weightings.generators.to_numpy()
    by_bus = _labelled(model, name, added).transpose(..., "snapshot")
    first_solved = snapshots.get_indexer(by_bus.indexes["snapshot"][:1]).clip(0)[0]
    for place in np.argwhere(by_bus.values.any(axis=-1)):
        labels = {dim: by_bus.indexes[dim][i] for dim, i in zip(by_bus.dims, place, strict=False)}
        where = f"bus '{labels.pop('name')}'"
        where += "".join(f" in {dim} '{label}'" for dim, label in labels.items())
        for sign, word in ((1, "short"), (-1, "in surplus")):
            mw = np.pad(sign * by_bus.values[tuple(place)], (first_solved, 0))
            for steps in runs(mw > 0):
                start, end = _when(snapshots[steps.start]), _when(snapshots[steps.stop - 1])
                when = start if start == end else f"{start} to {end}"
                mwh, peak_mw = float(mw[steps] @ hours[steps]), mw[steps].max()
                yield mwh, f"  {where}, {when}: up to {peak_mw:,.6g} MW {word}, {mwh:,.1f} MWh"


def _binding_limits(model: LinopyModel, duals: Array) -> list[str]:
    """Name the global constraints, and the user's own, that add to the shortfall."""
    # PyPSA names its own rows after a component, or after Kirchhoff.
    physics = {*model.network.all_components, "Kirchhoff", "nm100"} - {"GlobalConstraint"}
    return [
        name.replace("GlobalConstraint-", "the global constraint ")
        for name in model.model.constraints
        if name.partition("-")[0] not in physics
        and (np.abs(duals[_rows_of(model, [name])]) > _NOISE_SHARE).any()
    ]


def _broken_rows(model: LinopyModel, program: Program, clock: Clock) -> list[str]:
    """Let every row give way, and the balances for nothing."""
    balances = _balance_names(model)
    cost = np.where(np.diff(program.matrix.indptr) > 1, 1.0, _BOUND_COST)
    cost[_rows_of(model, balances)] = 0.0
    found = _solve_elastic(model, program, np.arange(len(cost)), cost, cost, clock)
    if found is None:
        return []
    lines = []
    for name in model.model.constraints:
        off_by = np.abs(_labelled(model, name, found.added))
        if name not in balances and off_by.any():
            worst = np.unravel_index(off_by.values.argmax(), off_by.shape)
            labels = [off_by.indexes[dim][i] for dim, i in zip(off_by.dims, worst, strict=True)]
            where = ", ".join([name, *map(_when, labels)])
            lines.append(f"  {where}: off by {float(off_by.max()):,.4g}")
    if not lines:
        return []
    return ["Whatever the supply, these cannot hold:", *lines[:_MOST_NAMED], "Relax them."]


def _balance_names(model: LinopyModel) -> list[str]:
    return [name for name in model.model.constraints if name.endswith("nodal_balance")]


def _labelled(model: LinopyModel, name: str, values: Array) -> Any:
    """Pick one constraint's values out of those of all rows, in its own dimensions."""
    labels = model.model.constraints[name].labels
    rows = model.row_labels.searchsorted(labels.values).clip(max=len(values) - 1)
    return labels.copy(data=np.where(labels.values >= 0, values[rows], 0.0))


def _rows_of(model: LinopyModel, names: list[str]) -> Index:
    is_chosen = np.zeros(len(model.row_labels), dtype=bool)
    for name in names:
        first, end = model.row_labels.searchsorted(model.model.constraints[name].range)
        is_chosen[first:end] = True
    return np.flatnonzero(is_chosen)


def _when(label: Any) -> str:
    if isinstance(label, tuple):
        return " ".join(map(_when, label))
    return f"{label:%Y-%m-%d %H:%M}" if isinstance(label, pd.Timestamp) else str(label)
