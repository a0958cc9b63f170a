"""Cut a program's steps into chains, and decide which columns and rows go into the arrow.

A row may stay in a chain only if all its columns, sizes aside, are of that chain and near in time.
A short row that breaks this, such as a store's that leads from the last step to the first, is
mended by moving its state into the arrow. A long one, such as a cap, joins the arrow whole.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pypsa_nm100.engines.interior.kernels import Matrix, rows_of, scalar_kernel
from pypsa_nm100.engines.lp.program import NO_STEP, Program
from pypsa_nm100.model.arrays import Index, Mask

# Rows that reach back no more than this many steps may stay in the chain.
_MOST_BAND_STEPS = 24
# A family with no more such rows than this only wraps round the horizon.
_FEW_ROWS = 4
# A row with more entries in steps than this is a long one.
_MOST_SHORT_ENTRIES = 12
# With fewer columns or steps for each, a further chain gains less than its thread costs.
_LEAST_CHAIN_COLUMNS = 5_000
_LEAST_CHAIN_STEPS = 4
# Work is handed to the threads one by one, each in the time that this many columns take. So the
# best number of threads is the root of the columns over this.
_HANDOVER_COLUMNS = 1_250
# A thread may have this share more steps than its due, to save a cut.
_NEAR_SHARE = 0.1


class Chains(NamedTuple):
    """Where each column and row goes. The step of those in the arrow is `NO_STEP`.

    `edges` has each chain's first step, and last the number of steps. For each row,
    `entries_in_steps` counts its columns outside the arrow, and `links_steps` says whether they
    are of more than one step. A row whose columns have all moved to the arrow has its former step
    as its `cut_step`. `thread_starts` is as in `Stages`.
    """

    edges: Index
    column_step: Index
    row_step: Index
    entries_in_steps: Index
    links_steps: Mask
    cut_step: Index
    thread_starts: list[int]

    @property
    def steps(self) -> int:
        """The number of steps in all."""
        return int(self.edges[-1])


class _Spans(NamedTuple):
    """Each row's first and last step, or `NO_STEP`, and its number of entries in steps."""

    first: Index
    last: Index
    entries: Index


def cut_into_chains(program: Program, most_threads: int) -> Chains:
    """Cut the horizon into a stretch for each thread, and wherever a period begins."""
    assert program.step is not None and program.family is not None
    step = program.step.astype(np.intp)
    steps = int(step.max(initial=0)) + 1
    edges, thread_starts = _edges(step, steps, program.period_starts, most_threads)
    chain_of = np.repeat(np.arange(len(edges) - 1), np.diff(edges))

    first, last, entries = _spans(program, step)
    is_near = (last - first > 1) & (last - first <= _MOST_BAND_STEPS)
    recurs = np.bincount(program.family, is_near)[program.family] > _FEW_ROWS
    is_banded = (last - first <= 1) | (is_near & recurs)
    wraps = ~is_banded & (entries <= _MOST_SHORT_ENTRIES)
    crosses = is_banded & (chain_of[first] != chain_of[last])

    # A row that wraps gives up its latest columns, and one that crosses those of the earlier chain.
    picked = np.flatnonzero(wraps | crosses)
    of_picked = program.matrix[picked].tocoo()
    rows, columns = picked[of_picked.row], of_picked.col
    is_latest = step[columns] == last[rows]
    is_of_earlier_chain = chain_of[step[columns]] < chain_of[last[rows]]
    step[columns[np.where(wraps[rows], is_latest, is_of_earlier_chain)]] = NO_STEP

    former_step = last
    first, last, entries = _spans(program, step)
    spans_horizon = ((last - first > 1) & ~is_banded) | (chain_of[first] != chain_of[last])
    row_step = np.where(spans_horizon, NO_STEP, last)
    cut_step = np.where(entries == 0, former_step, NO_STEP)
    return Chains(edges, step, row_step, entries, last > first, cut_step, thread_starts)


def _edges(
    step: Index, steps: int, period_starts: Sequence[int], most_threads: int
) -> tuple[Index, list[int]]:
    """Return each chain's first step and then `steps`, and each thread's first chain likewise."""
    columns_before = np.append(0, np.cumsum(np.bincount(step[step != NO_STEP], minlength=steps)))
    columns = int(columns_before[-1])
    most_chains = min(columns // _LEAST_CHAIN_COLUMNS, steps // _LEAST_CHAIN_STEPS)
    worth_a_thread = math.ceil(math.sqrt(columns / _HANDOVER_COLUMNS))
    threads = max(1, min(most_threads, most_chains, worth_a_thread))

    edges = [0]
    for start in period_starts:
        before = columns_before[min(start, steps)]
        if min(before - columns_before[edges[-1]], columns - before) >= _LEAST_CHAIN_COLUMNS:
            edges.append(start)
    # Threads get equal numbers of columns. Where one would start near a period, it starts there.
    thread_edges = [0, steps]
    for thread in range(1, threads):
        start = int(np.searchsorted(columns_before, thread * columns / threads))
        nearest = min(edges, key=lambda edge: abs(edge - start))
        is_near = abs(nearest - start) <= _NEAR_SHARE * steps / threads
        thread_edges.append(nearest if is_near else start)
    all_edges = np.union1d(edges, thread_edges)
    return all_edges, np.searchsorted(all_edges, np.unique(thread_edges)).tolist()


def _spans(program: Program, step: Index) -> _Spans:
    first, last, entries = np.zeros((3, len(program.row_lower)), dtype=np.intp)
    _find_spans(rows_of(program.matrix), step, first, last, entries)
    return _Spans(first, last, entries)


@scalar_kernel
def _find_spans(matrix: Matrix, step: Index, first: Index, last: Index, entries: Index) -> None:
    start, column, _ = matrix
    for i in range(len(start) - 1):
        earliest, latest, count = NO_STEP, NO_STEP, 0
        for p in range(start[i], start[i + 1]):
            at = step[column[p]]
            if at != NO_STEP:
                earliest = min(earliest, at) if count else at
                latest = max(latest, at)
                count += 1
        first[i], last[i], entries[i] = earliest, latest, count
