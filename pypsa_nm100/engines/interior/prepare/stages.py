"""A program sorted into chains of steps, tied together by an arrow.

The arrow's columns are the sizes and the states at which chains are cut. Its rows span the horizon.
An inequality between one step's column and one arrow column is a bound, and any other gets a slack.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from pypsa_nm100.engines.interior.form import CONSTANT, NO_BOUND, Stages
from pypsa_nm100.engines.interior.kernels import Indices, scalar_kernel
from pypsa_nm100.engines.interior.prepare import scaling
from pypsa_nm100.engines.lp.program import Program
from pypsa_nm100.model.arrays import Array, Index, Mask

_BAND_STEPS = 24  # rows that recur and reach no further back than this stay in the chain
_WRAP_ENTRIES = 12  # a longer row that spans the horizon joins the arrow whole
_TILE_ROWS = 16_000  # columns are grouped within stretches of time whose rows fit the cache
_LEAST_CHAIN_COLUMNS = 5_000
_UNIT_SHARE = 0.5  # of one step's demand; as measured, a start of this size takes the fewest iterations


class _Twins(NamedTuple):
    """Two rows that are one equation. The `kept` row is `ratio` times the `dropped` one."""

    kept: int
    dropped: int
    ratio: float


class Staging:
    """`stages` is the sorted program, and `restore` takes its solution back."""

    def __init__(self, program: Program, most_chains: int) -> None:
        assert program.step is not None and program.family is not None
        self._program, self._family = program, program.family
        self._row_of = np.repeat(np.arange(len(program.row_lower), dtype=np.int32), np.diff(program.matrix.indptr))
        self._step = program.step.astype(np.intp)
        self._steps = int(self._step.max(initial=0)) + 1
        self._cut(max(1, min(most_chains, int((self._step >= 0).sum()) // _LEAST_CHAIN_COLUMNS, self._steps // 4)))
        self._find_bounds()
        self._find_twins()
        self.stages = self._sort()

    def _spans(self) -> tuple[Index, Index, Index]:
        """For each row its first and last step, and its number of entries in steps."""
        matrix = self._program.matrix
        spans = np.zeros((3, matrix.shape[0]), dtype=np.intp)
        _find_spans(matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), self._step, spans)
        first, last, count = spans
        return first, last, count

    def _cut(self, chains: int) -> None:
        """Move into the arrow the states that wrap around, and those that join one chain to the next."""
        first, last, count = self._spans()
        near = (last - first > 1) & (last - first <= _BAND_STEPS)
        banded = (last - first <= 1) | (near & (np.bincount(self._family, near)[self._family] > 4))
        self._edges = np.arange(chains + 1) * self._steps // chains
        chain_of = np.repeat(np.arange(chains), np.diff(self._edges))
        wraps = ~banded & (count <= _WRAP_ENTRIES)
        crossing = banded & (chain_of[first] != chain_of[last])
        indices = self._program.matrix.indices
        at = np.flatnonzero((wraps | crossing)[self._row_of])
        rows, columns = self._row_of[at], indices[at]
        steps = self._step[columns]
        moved = np.where(wraps[rows], steps == last[rows], chain_of[steps] < chain_of[last[rows]])
        self._step[columns[moved]] = -1
        first, self._last, self._count = self._spans()
        apart = (self._last - first > 1) & ~banded | (chain_of[first] != chain_of[self._last])
        self._when, self._reaches = np.where(apart, -1, self._last), self._last > first

    def _find_bounds(self) -> None:
        program, matrix = self._program, self._program.matrix
        self._limit = np.array([program.lower, program.upper])
        self._slope, self._partner = np.zeros_like(self._limit), np.where(np.isinf(self._limit), NO_BOUND, CONSTANT)
        self._source, self._entry = np.full(self._limit.shape, -1), np.ones_like(self._limit)
        one_sided = np.isinf(program.row_lower) != np.isinf(program.row_upper)
        rows = np.flatnonzero(one_sided & (self._count == 1) & (np.diff(matrix.indptr) == 2))
        at = matrix.indptr[rows]
        swapped = self._step[matrix.indices[at]] < 0
        own, other = at + swapped, at + ~swapped
        column, size, entry = matrix.indices[own], matrix.indices[other], matrix.data[own]
        above = np.isinf(program.row_upper[rows])
        side, slope = (above != (entry > 0)).astype(np.intp), matrix.data[other] / entry
        limit = np.where(above, program.row_lower[rows], program.row_upper[rows]) / entry
        # It can take the place of a constant bound only if it is never the looser.
        sign = 1 - 2 * side
        loosest = limit - slope * np.where(sign * slope > 0, program.upper[size], program.lower[size])
        usable = np.flatnonzero(sign * loosest >= sign * self._limit[side, column])
        self._source[side[usable], column[usable]] = rows[usable]
        used = usable[self._source[side[usable], column[usable]] == rows[usable]]
        place = side[used], column[used]
        self._limit[place], self._slope[place], self._partner[place] = limit[used], slope[used], size[used]
        self._entry[place] = entry[used]
        # Two bounds that coincide, as on a store's last state, leave no interior. They are one equation.
        same = [np.isclose(low, high, rtol=1e-12, atol=0) for low, high in (self._limit, self._slope)]
        self._pinched = np.flatnonzero(
            (self._partner[0] >= 0) & (self._partner[0] == self._partner[1]) & same[0] & same[1]
        )
        self._partner[:, self._pinched], self._slope[:, self._pinched] = NO_BOUND, 0.0
        self._is_row = np.ones(len(one_sided), dtype=bool)
        self._is_row[rows[used]] = False
        self._is_row[self._source[0, self._pinched]] = True

    def _find_twins(self) -> None:
        """Two opposed rows on the same two columns of the arrow may coincide too, and then only one is kept."""
        program, matrix = self._program, self._program.matrix
        one_sided = np.isinf(program.row_lower) != np.isinf(program.row_upper)
        seen: dict[tuple[int, int, float, float, bool], int] = {}
        self._twins: list[_Twins] = []
        for row in np.flatnonzero(one_sided & (self._count == 0) & (np.diff(matrix.indptr) == 2)).tolist():
            own = slice(matrix.indptr[row], matrix.indptr[row + 1])
            (first, entry), (second, other_entry) = sorted(zip(matrix.indices[own], matrix.data[own], strict=True))
            above = bool(np.isinf(program.row_upper[row]))
            side = program.row_lower[row] if above else program.row_upper[row]
            line, is_floor = (first, second, other_entry / entry, side / entry), above == (entry > 0)
            if (twin := seen.pop((*line, not is_floor), None)) is None:
                seen[*line, is_floor] = row
            else:
                self._twins.append(_Twins(twin, row, matrix[twin, first] / entry))
                self._is_row[row] = False

    def _scales(self, matrix: sparse.csr_array, rows: Index) -> tuple[float, Array]:
        """The unit of the values, and each column's scale in that unit."""
        program = self._program
        at_rest = matrix @ np.clip(0.0, program.lower, program.upper)
        needs = np.maximum(program.row_lower[rows] - at_rest, at_rest - program.row_upper[rows]).clip(0)
        typical = scaling.typical_entries(matrix)
        unit = scaling.value_unit(needs / typical, self._when[rows], self._steps) or _typical_bound(self._limit)
        local = self._when[rows] >= 0
        scale = scaling.column_scales(matrix, needs / unit, typical, self._family[rows], local)
        # A size is as large as the largest column that it bounds.
        sized = self._partner >= 0
        needed = (scale / np.abs(self._slope).clip(1))[sized]
        scale[self._partner[sized]] = 0.0
        np.maximum.at(scale, self._partner[sized], needed)
        return _UNIT_SHARE * unit, scaling.rounded(scale)

    def _sort(self) -> Stages:
        program, rows = self._program, np.flatnonzero(self._is_row)
        low, high, when = program.row_lower[rows], program.row_upper[rows], self._when[rows]
        matrix = program.matrix[rows]
        value_unit, scale = self._scales(matrix, rows)
        self._scale = scale
        matrix.data = matrix.data * scale[matrix.indices]
        pinching = np.isin(rows, [*self._source[0, self._pinched], *(twins.kept for twins in self._twins)])
        slack = np.flatnonzero((low != high) & ~pinching)
        # A long row is scaled by its length, so that its slack is of a size with the other columns.
        squares = sparse.csr_array((matrix.data**2, matrix.indices, matrix.indptr), matrix.shape)
        norm = np.sqrt(squares @ np.ones(matrix.shape[1])).clip(1e-100)
        sides = np.where(np.isfinite(low), low, high) / norm
        sides[slack] = 0.0
        slacks = sparse.csr_array((-norm[slack], (slack, np.arange(len(slack)))), (len(rows), len(slack)))
        matrix = sparse.hstack([matrix, slacks], format="csr")
        matrix.data /= np.repeat(norm, np.diff(matrix.indptr))
        ends = np.array([low[slack], high[slack]]) / norm[slack]
        step, limit = np.append(self._step, when[slack]), np.hstack([self._limit / scale, ends])
        partner = np.hstack([self._partner, np.where(np.isinf(ends), NO_BOUND, CONSTANT)])
        slope = np.hstack([self._slope * scale[self._partner.clip(0)] / scale, np.zeros_like(ends)])
        cost = np.append(program.cost * scale, np.zeros(len(slack)))

        chain_of = np.append(np.repeat(np.arange(len(self._edges) - 1), np.diff(self._edges)), len(self._edges) - 1)
        tile_steps = max(1, _TILE_ROWS * self._steps // max(1, len(rows)))
        tile = np.append(
            np.cumsum((np.arange(self._steps) - self._edges[chain_of[:-1]]) % tile_steps == 0), self._steps + 1
        )
        number = np.append(np.cumsum(step < 0) - 1, [NO_BOUND, CONSTANT])
        arrow_of = number[partner]
        kinds = int((step < 0).sum()) + 2
        self._columns = np.argsort((tile[step] * kinds + arrow_of[0] + 2) * kinds + arrow_of[1] + 2, kind="stable")
        self._columns[step[self._columns] < 0] = np.flatnonzero(step < 0)
        family = np.unique(self._family[rows], return_inverse=True)[1]
        rank = _ranks(matrix, step >= 0, family, when, self._reaches[rows])
        order = np.argsort(when % (self._steps + 1) * np.int64(len(rank)) + rank[family], kind="stable")
        self._rows, self._norm = rows[order], norm[order]
        matrix = matrix[order]
        place = np.empty(len(step), dtype=matrix.indices.dtype)
        place[self._columns] = np.arange(len(step))
        matrix = sparse.csr_array((matrix.data, place[matrix.indices], matrix.indptr), matrix.shape)
        matrix.sort_indices()

        cost_unit = _cost_unit(cost, step, self._steps)
        columns, chains = self._columns, np.arange(len(self._edges))
        limit = np.where(partner == NO_BOUND, 0.0, limit)
        return Stages(
            cost=cost[columns] / cost_unit,
            matrix=matrix,
            sides=sides[order] / value_unit,
            slope=slope.take(columns, axis=1),
            limit=limit.take(columns, axis=1) / value_unit,
            arrow_of=arrow_of.take(columns, axis=1),
            tile=tile[step[columns]],
            column_starts=np.searchsorted(chain_of[step[columns]], chains),
            row_starts=np.searchsorted(chain_of[when[order]], chains),
            steps=self._steps,
            value_unit=value_unit,
            cost_unit=cost_unit,
            offset=program.offset / (value_unit * cost_unit),
        )

    def values(self, x: Array) -> Array:
        """The program's values, from those of the stages."""
        values = np.empty(len(x))
        values[self._columns] = x * self.stages.value_unit
        values = values[: len(self._scale)] * self._scale
        # Scaling must not leave a value a rounding error away from its bound.
        for bound in (self._program.lower, self._program.upper):
            np.copyto(values, bound, where=np.abs(values - bound) <= 1e-15 * np.abs(values))
        return values

    def duals(self, y: Array, z: Array) -> Array:
        """The program's row duals, from those of the stages and the duals of their bounds."""
        bound_duals, duals = np.empty(z.shape), np.zeros(len(self._is_row))
        bound_duals[:, self._columns] = z * self.stages.cost_unit
        bound_duals = bound_duals[:, : len(self._scale)] / self._scale
        duals[self._rows] = y * self.stages.cost_unit / self._norm
        pressure = duals[self._source[0, self._pinched]] * self._entry[0, self._pinched]
        bound_duals[:, self._pinched] = pressure.clip(0), (-pressure).clip(0)
        for side, sign in enumerate((1, -1)):
            at = np.flatnonzero(self._source[side] >= 0)
            duals[self._source[side, at]] = sign * bound_duals[side, at] / self._entry[side, at]
        for kept, dropped, ratio in self._twins:
            presses_on = self._program.row_lower if duals[kept] > 0 else self._program.row_upper
            if np.isinf(presses_on[kept]):
                duals[kept], duals[dropped] = 0.0, ratio * duals[kept]
        return duals


@scalar_kernel
def _find_spans(ptr: Indices, index: Indices, step: Index, spans: Index) -> None:
    """For each row its first and last step, or -1 if it has none, and its number of entries in steps."""
    for i in range(len(ptr) - 1):
        first, last, count = -1, -1, 0
        for p in range(ptr[i], ptr[i + 1]):
            at = step[index[p]]
            if at >= 0:
                first = min(first, at) if count else at
                last = max(last, at)
                count += 1
        spans[0, i], spans[1, i], spans[2, i] = first, last, count


def _ranks(matrix: sparse.csr_array, timed: Mask, family: Index, when: Index, reaches: Mask) -> Index:
    """Minimum degree on the graph of row families, with those that reach another step at the end."""
    count = int(family.max(initial=0)) + 1
    stride = max(1, int(when.max(initial=0)) // 24) | 1
    some = np.flatnonzero((when >= 0) & (when % stride == 0))
    members = sparse.csr_array((np.ones(len(some)), (family[some], np.arange(len(some)))), (count, len(some)))
    touched = members @ abs(matrix[some][:, timed])
    last = np.bincount(family, reaches, count) > 0
    graph = (touched[~last] @ touched[~last].T).tocsc()
    graph.data[:] = 1.0
    rank = np.empty(count, dtype=np.intp)
    rank[last] = np.arange(graph.shape[0], count)
    if graph.shape[0]:
        dominant = (graph + count * sparse.eye_array(graph.shape[0])).tocsc()
        rank[~last] = splu(dominant, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}).perm_c
    return rank


def _typical_bound(limit: Array) -> float:
    finite = np.abs(limit[np.isfinite(limit) & (limit != 0)])
    return float(np.median(finite)) if len(finite) else 1.0


def _cost_unit(cost: Array, step: Index, steps: int) -> float:
    """About the price of one step's energy. Medians, because some costs are there only to be prohibitive."""
    running, capital = (np.abs(cost[(cost != 0) & chosen]) for chosen in (step >= 0, step < 0))
    typical = [float(np.median(costs)) / count for costs, count in ((running, 1), (capital, steps)) if len(costs)]
    return max(typical, default=1.0)
