"""The `windows` engine: exact sizing of several buses or stores, with no cost by the MWh.

It works on the matrix of the PyPSA model. Keeping only the rows of a few hard spells gives a
relaxation, so a lower bound and trial sizes. The whole horizon is then run with those sizes, a few
days at a time, with slack in every balance. No slack used proves the sizes optimal; otherwise the
spells that needed it are added.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import ndimage, sparse

from pypsa_nm100.engines import cleaning
from pypsa_nm100.engines.highs import solver as highs
from pypsa_nm100.engines.options import Clock, Options, progress
from pypsa_nm100.engines.program import Outcome, Program
from pypsa_nm100.engines.pypsa_model.binaries import read_solution
from pypsa_nm100.engines.pypsa_model.network_model import NetworkModel
from pypsa_nm100.errors import InfeasibleError
from pypsa_nm100.model.solution import Solution
from pypsa_nm100.model.system import Array, Index, Mask, System
from pypsa_nm100.network.build import to_network
from pypsa_nm100.network.library import quiet
from pypsa_nm100.network.names import pairs
from pypsa_nm100.network.results import read_prices

_PAD_HOURS, _CHUNK_HOURS, _LOOK_AHEAD_HOURS = 12, 336, 24
_SPELLS_A_ROUND = 6
_HIPO_FROM_ROWS = 5_000
# The dispatch's preferences, per MWh: never be short, end full, avoid losses and imports, charge early.
_SHORT, _END_FULL, _THROUGHPUT, _IMPORT, _EARLY = 1e4, 1.0, 1e-2, 2e-3, 1e-5


@quiet()
def solve(system: System, options: Options, clock: Clock, start: Solution | None = None) -> Solution | None:
    """`start` is the one-bus answer. Returns None if the optimum of the LP has no clean dispatch."""
    progress.info("Building the PyPSA model")
    model = NetworkModel(to_network(system), system)
    timeline = _Timeline(model)
    hard = np.zeros(system.steps, dtype=bool)
    hard[[0, -1, int(system.demand_mw.argmax())]] = True
    if start is not None and start.prices is not None:
        hard |= start.prices[0] > 0
    pad = timeline.steps_in(_PAD_HOURS)
    hard = _widen(hard, pad)
    relaxation = _Relaxation(timeline)
    while True:
        outcome = relaxation.solve(hard, clock)
        if outcome.status == "infeasible":
            raise InfeasibleError("No design meets the demand.")
        if outcome.status != "solved" or outcome.values is None:
            raise clock.expired()
        values, short_mwh, tight = outcome.values, np.zeros(1), hard
        if not hard.all():
            values, short_mwh, tight = timeline.operate(outcome.values, hard, clock)
        progress.info(
            "Bound %.8g from %d steps; %.4g MWh short over the horizon", outcome.bound, hard.sum(), short_mwh.sum()
        )
        if not short_mwh.any():
            break
        grown = hard | _widen(_worst_spells(tight, short_mwh, pad), pad)
        # A shortfall inside known spells comes from the state they were entered with: look further out.
        while grown.sum() == hard.sum():
            pad *= 2
            grown = hard | _widen(tight, pad)
        hard = grown if 2 * grown.sum() < system.steps else np.ones_like(hard)
    seconds = clock.elapsed_seconds
    if (found := _clean(model, replace(outcome, values=values))) is None:
        # Energy was burnt in a store or a line. With the whole horizon in view, that may be avoidable.
        values, short_mwh, _ = timeline.operate(outcome.values, np.ones_like(hard), clock)
        found = None if short_mwh.any() else _clean(model, replace(outcome, values=values))
    return found and replace(found, solve_seconds=seconds, model_size=relaxation.size)


def _clean(model: NetworkModel, outcome: Outcome) -> Solution | None:
    model.hand_back(outcome)
    raw, both_ways_mw = read_solution(model, "windows")
    raw = replace(raw, lower_bound=outcome.bound, prices=read_prices(model.network, model.system))
    return cleaning.by_rule(model.system, raw) or cleaning.netted(model.system, raw, both_ways_mw)


def _widen(steps: Mask, by: int) -> Mask:
    return np.asarray(ndimage.maximum_filter1d(steps, 2 * by + 1))


def _worst_spells(tight: Mask, short_mwh: Array, pad: int) -> Mask:
    spells, count = ndimage.label(_widen(tight, pad))
    shortfalls = np.bincount(spells, short_mwh, count + 1)[1:]
    return np.asarray(tight & np.isin(spells, 1 + np.argsort(-shortfalls)[:_SPELLS_A_ROUND]))


def _steps_of(container: Any, labels: Index, snapshots: Any) -> Index:
    """The step that each variable or row belongs to, or -1."""
    steps = np.full(int(labels.max()) + 1, -1)
    for name in container:
        found = container[name].labels
        if "snapshot" in found.dims:
            table = found.transpose("snapshot", ...).to_numpy().reshape(found.sizes["snapshot"], -1)
            at = np.broadcast_to(snapshots.get_indexer(found.indexes["snapshot"])[:, None], table.shape)
            kept = (table >= 0) & (table < len(steps))
            steps[table[kept]] = at[kept]
    return steps[labels]


def _singletons_as_bounds(program: Program, columns: Mask) -> tuple[Program, Mask]:
    """Turn rows with one entry among `columns` into bounds. Also returns which rows remain."""
    matrix = program.matrix
    counts = np.diff(matrix.indptr)
    rows = np.flatnonzero(counts == 1)
    rows = rows[columns[matrix.indices[matrix.indptr[rows]]]]
    at, entry = matrix.indices[matrix.indptr[rows]], matrix.data[matrix.indptr[rows]]
    ends = np.sort([program.row_lower[rows] / entry, program.row_upper[rows] / entry], axis=0)
    lower, upper = program.lower.copy(), program.upper.copy()
    np.maximum.at(lower, at, ends[0])
    np.minimum.at(upper, at, ends[1])
    remaining = counts > 0
    remaining[rows] = False
    return replace(program, lower=np.minimum(lower, upper), upper=upper), remaining


class _Timeline:
    """The model's rows and columns by step, and the run of the whole horizon with sizes fixed."""

    def __init__(self, model: NetworkModel) -> None:
        self.system, linopy = model.system, model.model
        self.program = program = model.program()
        program.matrix.eliminate_zeros()
        self.column_step = _steps_of(linopy.variables, model.column_labels, model.network.snapshots)
        self.row_step = _steps_of(linopy.constraints, model.row_labels, model.network.snapshots)
        balances = [linopy.constraints[n].labels.to_numpy().ravel() for n in linopy.constraints if "nodal_b" in n]
        self.is_balance = np.isin(model.row_labels, np.concatenate(balances))
        self.preference = np.zeros(len(program.cost))
        self.is_state = np.zeros(len(program.cost), dtype=bool)
        links = {link: _THROUGHPUT for pair in pairs(self.system) for link in (pair.forward, pair.backward)}
        for link, cost in (links | {trade.name: _IMPORT for trade in self.system.trades}).items():
            self.preference[model.columns(linopy["Link-p"].labels.sel(name=link))] = cost
        if self.system.stores:
            self.is_state[model.columns(linopy["Store-e"].labels).ravel()] = True
        self.preference[self.is_state] = -_EARLY
        # The last state is also the first, so like the sizes it is chosen by the relaxation.
        self.column_step[self.is_state & (self.column_step == self.system.steps - 1)] = -1
        self._solver = highs.new_solver(highs.DEVEX)
        self._bases: dict[tuple[int, ...], Any] = {}

    def steps_in(self, hours: float) -> int:
        return max(1, round(hours / self.system.step_hours))

    def operate(self, design: Array, hard: Mask, clock: Clock) -> tuple[Array, Array, Mask]:
        """Returns all variables' values, the slack used in each step, and the steps that caused it."""
        steps, fixed = self.system.steps, self.column_step < 0
        values = np.where(fixed, design, 0.0)
        shift = self.program.matrix @ values
        matrix = sparse.csr_array(self.program.matrix @ sparse.diags_array((~fixed).astype(float)))
        matrix.eliminate_zeros()
        program = replace(
            self.program,
            matrix=matrix,
            row_lower=self.program.row_lower - shift,
            row_upper=self.program.row_upper - shift,
        )
        program, remaining = _singletons_as_bounds(program, ~fixed)
        rows, columns = np.flatnonzero(remaining), np.flatnonzero(~fixed)
        rows = rows[np.argsort(self.row_step[rows], kind="stable")]
        columns = columns[np.argsort(self.column_step[columns], kind="stable")]
        row_starts = np.searchsorted(self.row_step[rows], np.arange(steps + 1))
        column_starts = np.searchsorted(self.column_step[columns], np.arange(steps + 1))
        ordered = matrix[rows][:, columns]
        settled = np.zeros(len(columns))
        short_mwh, tight = np.zeros(steps), np.zeros(steps, dtype=bool)
        noise_mw = 1e-8 * max(1.0, float(self.system.demand_mw.max()))
        first = 0
        while first < steps:
            # A chunk never ends inside a hard spell, which can only be met with foresight.
            last = min(steps, first + self.steps_in(_CHUNK_HOURS))
            last += int(np.append(hard[last:], False).argmin())
            ahead = min(steps, last + self.steps_in(_LOOK_AHEAD_HOURS))
            last = steps if ahead == steps else last
            across, down = (slice(column_starts[first], column_starts[ahead]), slice(*row_starts[[first, ahead]]))
            carried = ordered[down] @ settled
            outcome = self._run_chunk(program, ordered[down, across], rows[down], columns[across], carried, clock)
            balances = rows[down][self.is_balance[rows[down]]]
            if outcome.values is None or outcome.duals is None:
                clock.check()
                short_mwh[first], tight[first:ahead] = np.inf, True
                break
            kept = column_starts[last] - column_starts[first]
            settled[column_starts[first] : column_starts[last]] = outcome.values[:kept]
            slack_mw, at = outcome.values[len(outcome.values) - len(balances) :], self.row_step[balances]
            short = (slack_mw > noise_mw) & (at < last)
            if short.any():
                np.add.at(short_mwh, at[short], slack_mw[short] * self.system.step_hours)
                tight[at[outcome.duals[self.is_balance[rows[down]]] > _SHORT / 100]] = True
            first = last
        values[columns] = settled
        return values, short_mwh, tight

    def _run_chunk(
        self, program: Program, block: Any, rows: Index, columns: Index, carried: Array, clock: Clock
    ) -> Outcome:
        slack = sparse.eye_array(len(rows), format="csc")[:, self.is_balance[rows]]
        cost, steps = self.preference[columns], self.column_step[columns]
        cost[self.is_state[columns] & (steps == steps[-1])] = -_END_FULL
        chunk = Program(
            cost=np.append(cost, np.full(slack.shape[1], _SHORT)),
            lower=np.append(program.lower[columns], np.zeros(slack.shape[1])),
            upper=np.append(program.upper[columns], np.full(slack.shape[1], np.inf)),
            matrix=sparse.hstack([block, slack], format="csr"),
            row_lower=program.row_lower[rows] - carried,
            row_upper=program.row_upper[rows] - carried,
        )
        solver = highs.reload(self._solver, chunk)
        # Start from these days in the last round, or else from the last days of the same length.
        alike = chunk.matrix.shape
        same = (int(steps[0]), *alike)
        if basis := self._bases.get(same) or self._bases.get(alike):
            solver.setBasis(basis)
        outcome = highs.run(solver, clock)
        self._bases[same] = self._bases[alike] = solver.getBasis()
        return outcome


class _Relaxation:
    """The sizing LP on the hard steps alone."""

    def __init__(self, timeline: _Timeline) -> None:
        self._timeline = timeline
        self._program, self._remaining = _singletons_as_bounds(timeline.program, timeline.column_step >= 0)
        # Rows that limit a state alone also hold just before a spell, so it starts no fuller than full.
        flows = (~timeline.is_state & (timeline.column_step >= 0)).astype(float)
        self._state_limits = (abs(self._program.matrix) @ flows == 0) & (timeline.row_step >= 0)

    def solve(self, hard: Mask, clock: Clock) -> Outcome:
        program, step = self._program, self._timeline.row_step
        wanted = np.append(hard, True)[step] | (self._state_limits & np.roll(hard, -1)[step])
        rows = np.flatnonzero(wanted & self._remaining)
        block = program.matrix[rows]
        columns = np.union1d(block.indices, np.flatnonzero(self._timeline.column_step < 0))
        part = Program(
            *(program.cost[columns], program.lower[columns], program.upper[columns]),
            *(block[:, columns], program.row_lower[rows], program.row_upper[rows]),
        )
        self.size = part.size
        outcome = highs.run(highs.load(part, highs.HIPO if len(rows) > _HIPO_FROM_ROWS else highs.DEVEX), clock)
        if outcome.values is None or outcome.duals is None:
            return outcome
        values, duals = np.clip(0.0, program.lower, program.upper), np.zeros(len(step))
        values[columns], duals[rows] = outcome.values, outcome.duals
        return replace(outcome, values=values, duals=duals)
