"""Why a network has no solution: the buses, dates and MW short, or the constraints that cannot hold."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from pypsa_nm100.engines.any_network.linopy_model import LinopyModel
from pypsa_nm100.engines.lp.program import Outcome, Program
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.engines.runtime.options import Options, progress
from pypsa_nm100.errors import InfeasibleError, Nm100Error
from pypsa_nm100.model.arrays import Array, Index
from pypsa_nm100.model.spells import runs
from pypsa_nm100.network.generic.bounds import check_bounds
from pypsa_nm100.network.library import Network

_MOST_SECONDS, _MOST_NAMED = 120.0, 6
# Any other outlet is dearer than leaving demand unserved, so that a shortfall shows where it is felt.
_SURPLUS_COST, _NO_DEMAND_COST = 10.0, 1e3


def explain_network(network: Network, options: Options, spent_seconds: float) -> InfeasibleError:
    """For a network that holds its model. Bounds that contradict each other raise an `InputError` instead."""
    check_bounds(network, only_sizes=False)
    progress.info("No solution exists; finding out why")
    model, clock = LinopyModel(network), Clock(options.left_for_a_side_job(spent_seconds, _MOST_SECONDS))
    program = replace(model.program(), integer=None)
    try:
        found = _balances(model, program, clock) or _other_rows(model, program, clock)
    except Nm100Error:
        found = []
    general = ["Look at its whole-number choices, such as commitment, or raise --time-limit to search further."]
    return InfeasibleError("\n".join(["No solution meets all of this network's constraints.", *(found or general)]))


def _stretched(
    model: LinopyModel, program: Program, rows: Index, costs: Array, clock: Clock
) -> tuple[Array, Outcome] | None:
    """How far each row must give way, at the least. `costs` has a row for each direction."""
    assert program.step is not None
    count = len(rows)
    give = sparse.csr_array((np.ones(count), (rows, np.arange(count))), (len(program.row_lower), count))
    touched = program.matrix[rows].tocoo()
    step = np.full(count, -1)
    np.maximum.at(step, touched.row, program.step[touched.col])
    elastic = replace(
        program,
        cost=np.append(0 * program.cost, costs),
        lower=np.append(program.lower, np.zeros(2 * count)),
        upper=np.append(program.upper, np.full(2 * count, np.inf)),
        matrix=sparse.hstack([program.matrix, give, -give], format="csr"),
        step=np.concatenate([program.step, step, step]),
    )
    outcome = model.run(elastic, Options(), clock)
    if outcome.status != "solved" or outcome.values is None:
        return None
    moved = np.zeros(len(program.row_lower))
    moved[rows] = np.subtract(*outcome.values[len(program.cost) :].reshape(2, count))
    return np.where(np.abs(moved) > 1e-6 * np.abs(moved).max(initial=1e-3), moved, 0.0), outcome


def _by_row(model: LinopyModel, name: str, values: Array) -> Any:
    labels = model.model.constraints[name].labels
    at = model.row_labels.searchsorted(labels.values).clip(max=len(values) - 1)
    return labels.copy(data=np.where(labels.values >= 0, values[at], 0.0))


def _rows_of(model: LinopyModel, names: list[str]) -> Index:
    spans = [model.row_labels.searchsorted(model.model.constraints[name].range) for name in names]
    return np.concatenate([np.zeros(0, dtype=np.intp), *(np.arange(*span) for span in spans)])


def _balances(model: LinopyModel, program: Program, clock: Clock) -> list[str]:
    names = [name for name in model.model.constraints if name.endswith("nodal_balance")]
    rows = _rows_of(model, names)
    costs = np.array([np.where(program.row_lower[rows] > 0, 1.0, _NO_DEMAND_COST), np.full(len(rows), _SURPLUS_COST)])
    if not (found := _stretched(model, program, rows, costs, clock)) or not found[0].any():
        return []
    moved, outcome = found
    snapshots, hours = model.network.snapshots, model.network.snapshot_weightings.generators.to_numpy()
    spells = []
    for name in names:
        by_bus = _by_row(model, name, moved).transpose(..., "snapshot")
        for place in np.argwhere(by_bus.values.any(axis=-1)):
            at = {dim: by_bus.indexes[dim][i] for dim, i in zip(by_bus.dims, place, strict=False)}
            where = f"bus '{at.pop('name')}'" + "".join(f" in {dim} '{label}'" for dim, label in at.items())
            first = snapshots.get_indexer(by_bus.indexes["snapshot"][:1]).clip(0)[0]
            for sign, word in ((1, "short"), (-1, "in surplus")):
                mw = np.pad(sign * by_bus.values[tuple(place)], (first, 0))
                for steps in runs(mw > 0):
                    when = " to ".join(dict.fromkeys(_when(snapshots[i]) for i in (steps.start, steps.stop - 1)))
                    mwh = float(mw[steps] @ hours[steps])
                    spells.append((mwh, f"  {where}, {when}: up to {mw[steps].max():,.6g} MW {word}, {mwh:,.1f} MWh"))
    lines = [line for _, line in sorted(spells, reverse=True)[:_MOST_NAMED]]
    lines += [f"  and {len(spells) - _MOST_NAMED:,} smaller spells"] * (len(spells) > _MOST_NAMED)
    duals = np.zeros(len(moved)) if outcome.duals is None else np.abs(outcome.duals)
    # PyPSA names its own rows after a component, or after Kirchhoff.
    usual = {*model.network.all_components, "Kirchhoff", "nm100"} - {"GlobalConstraint"}
    limits = [name for name in model.model.constraints if name.partition("-")[0] not in usual]
    binding = [name for name in limits if duals[_rows_of(model, [name])].max(initial=0) > 1e-6]
    named = ", ".join(name.replace("GlobalConstraint-", "the global constraint ") for name in binding[:_MOST_NAMED])
    cure = "Add supply, storage or lines there" + f", or relax {named}" * bool(binding)
    return ["Even with all that may be built:", *lines, f"{cure}."]


def _other_rows(model: LinopyModel, program: Program, clock: Clock) -> list[str]:
    """Bounds are the dearer to break, so that the blame falls on the constraint that joins them."""
    rows = np.arange(len(program.row_lower))
    costs = np.tile(np.where(np.diff(program.matrix.indptr) > 1, 1.0, _SURPLUS_COST), (2, 1))
    costs[:, _rows_of(model, [name for name in model.model.constraints if name.endswith("nodal_balance")])] = 0.0
    if not (found := _stretched(model, program, rows, costs, clock)):
        return []
    lines = []
    for name in model.model.constraints:
        if not name.endswith("nodal_balance") and (moved := np.abs(_by_row(model, name, found[0]))).any():
            worst = np.unravel_index(moved.values.argmax(), moved.shape)
            where = "".join(f", {_when(moved.indexes[dim][i])}" for dim, i in zip(moved.dims, worst, strict=True))
            lines.append(f"  {name}{where}: off by {float(moved.max()):,.4g}")
    return ["Whatever the supply, these cannot hold:", *lines[:_MOST_NAMED], "Relax them."] if lines else []


def _when(label: Any) -> str:
    if isinstance(label, tuple):
        return " ".join(map(_when, label))
    return f"{label:%Y-%m-%d %H:%M}" if isinstance(label, pd.Timestamp) else str(label)
