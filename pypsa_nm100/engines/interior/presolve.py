"""Reductions that leave a program with an interior, and the way back to its values and duals."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from pypsa_nm100.engines.program import Program
from pypsa_nm100.model.system import Array, Mask

Restore = Callable[[Array, Array], tuple[Array, Array]]
_MOST_ROUNDS, _TOLERANCE = 6, 1e-9


class Unsuited(Exception):
    """The method cannot settle this program. The message says why."""


def presolve(program: Program) -> tuple[Program, Restore]:
    """The smaller program, and a function from its values and row duals to those of the one given."""
    steps: list[Restore] = []
    for _ in range(_MOST_ROUNDS):
        before = len(steps)
        for reduce in (_rows_to_bounds, _force, _substitute):
            if found := reduce(program):
                program = found[0]
                steps.append(found[1])
        if len(steps) == before:
            break

    def restore(values: Array, duals: Array) -> tuple[Array, Array]:
        for step in reversed(steps):
            values, duals = step(values, duals)
        return values, duals

    return program, restore


def spread(values: Array, kept: Mask, others: Array | float = 0.0) -> Array:
    whole = np.array(np.broadcast_to(others, len(kept)), dtype=float)
    whole[kept] = values
    return whole


def part_of(program: Program, rows: Mask, columns: Mask, values: Array) -> Program:
    """The other columns are held at `values`."""
    assert program.step is not None and program.family is not None
    matrix = program.matrix if rows.all() else program.matrix[rows]
    held = np.where(columns, 0.0, values)
    used = matrix @ held
    return Program(
        *(program.cost[columns], program.lower[columns], program.upper[columns]),
        matrix if columns.all() else matrix[:, columns],
        *(program.row_lower[rows] - used, program.row_upper[rows] - used),
        offset=program.offset + float(program.cost @ held),
        step=program.step[columns],
        family=program.family[rows],
    )


def _rows_to_bounds(program: Program) -> tuple[Program, Restore] | None:
    """Rows of one entry become bounds. Fixed and unused columns go, and so do rows that hold nothing."""
    matrix, cost, lower, upper = program.matrix, program.cost, program.lower.copy(), program.upper.copy()
    counts = np.diff(matrix.indptr)
    rows = np.flatnonzero(counts == 1)
    column, entry = matrix.indices[matrix.indptr[rows]], matrix.data[matrix.indptr[rows]]
    ends = program.row_lower[rows] / entry, program.row_upper[rows] / entry
    least, most = np.where(entry > 0, *ends), np.where(entry < 0, *ends)
    np.maximum.at(lower, column, least)
    np.minimum.at(upper, column, most)
    room = _TOLERANCE * (1 + np.minimum(np.abs(lower), np.abs(upper)).clip(max=1e12))
    empty = counts == 0
    if (lower - upper > 100 * room).any() or (np.maximum(program.row_lower, -program.row_upper)[empty] > 1e-7).any():
        raise Unsuited("some bounds cannot be met")
    kept_rows = (counts > 1) & (np.isfinite(program.row_lower) | np.isfinite(program.row_upper))
    unused = np.bincount(matrix.indices, minlength=len(cost)) == 0
    values = np.where(cost > 0, lower, np.where(cost < 0, upper, np.clip(0.0, lower, upper)))
    kept = (upper - lower > room) & ~unused
    if kept.all() and kept_rows.all():
        return None
    if not np.isfinite(values[~kept]).all():
        raise Unsuited("the cost may have no least value")

    def restore(kept_values: Array, kept_duals: Array) -> tuple[Array, Array]:
        duals = spread(kept_duals, kept_rows)
        reduced = (cost - duals @ matrix)[column]
        # Each column's reduced cost goes to one row that gave the bound on which it presses.
        pressed = np.flatnonzero(np.where(reduced > 0, least == lower[column], most == upper[column]))
        pressed = pressed[np.isfinite(np.where(reduced > 0, least, most)[pressed])]
        owner = np.full(len(cost), -1)
        owner[column[pressed]] = pressed
        owner = owner[owner >= 0]
        duals[rows[owner]] = reduced[owner] / entry[owner]
        return spread(kept_values, kept, values), duals

    return part_of(replace(program, lower=lower, upper=upper), kept_rows, kept, values), restore


def _force(program: Program) -> tuple[Program, Restore] | None:
    """A row that only its columns' bounds can meet, such as a cap of zero, fixes them all."""
    matrix, lower, upper = program.matrix, program.lower, program.upper
    if not matrix.nnz:
        return None
    # From the middle of each range, with what is unbounded put far away.
    low, high = np.maximum(lower, -1e30), np.minimum(upper, 1e30)
    rising = sparse.csr_array((matrix.data.clip(0), matrix.indices, matrix.indptr), matrix.shape)
    falling = sparse.csr_array((matrix.data - rising.data, matrix.indices, matrix.indptr), matrix.shape)
    over, under = rising @ low + falling @ high - program.row_upper, program.row_lower - rising @ high - falling @ low
    sign = np.where(np.abs(over) <= _TOLERANCE, 1.0, np.where(np.abs(under) <= _TOLERANCE, -1.0, 0.0))
    forcing = (sign != 0) & (np.diff(matrix.indptr) > 0)
    if not forcing.any():
        return None
    block = (sparse.diags_array(sign[forcing]) @ matrix[forcing]).tocsr()
    values, kept = np.zeros(len(lower)), np.ones(len(lower), dtype=bool)
    wanted = np.where(block.data > 0, lower[block.indices], upper[block.indices])
    values[block.indices], kept[block.indices] = wanted, False
    if (values[block.indices] != wanted).any():
        raise Unsuited("some bounds cannot be met")

    def restore(kept_values: Array, kept_duals: Array) -> tuple[Array, Array]:
        duals = spread(kept_duals, ~forcing)
        reduced = program.cost - duals @ matrix
        # The least price at which none of the row's columns wants to leave its bound.
        duals[forcing] = sign[forcing] * np.minimum.reduceat(
            reduced[block.indices] / block.data, block.indptr[:-1]
        ).clip(max=0)
        return spread(kept_values, kept, values), duals

    return part_of(program, ~forcing, kept, values), restore


def _substitute(program: Program) -> tuple[Program, Restore] | None:
    """A free column in one or two rows goes, with an equation that defines it."""
    assert program.step is not None
    matrix, equal = program.matrix, program.row_lower == program.row_upper
    free = np.flatnonzero(np.isinf(program.lower) & np.isinf(program.upper) & (program.step >= 0))
    if not len(free):
        return None
    columns = matrix[:, free].tocsc()
    counts = np.diff(columns.indptr)
    short = (counts > 0) & (counts <= 2)
    free, first, second = free[short], columns.indptr[:-1][short], columns.indptr[1:][short] - 1
    uses = np.bincount(columns.indices[np.union1d(first, second)], minlength=len(equal))
    usable = equal & (uses == 1)
    first, second = np.where(usable[columns.indices[first]], [first, second], [second, first])
    row, other = columns.indices[first], columns.indices[second]
    chosen = usable[row] & equal[other] & (np.abs(columns.data[second]) < 1e6 * np.abs(columns.data[first]))
    if not chosen.any():
        return None
    free, row, other, pivot = free[chosen], row[chosen], other[chosen], columns.data[first[chosen]]
    ratio, price = columns.data[second[chosen]] / pivot * (row != other), program.cost[free] / pivot
    mix = sparse.eye_array(len(equal), format="csr") - sparse.csr_array((ratio, (other, row)), (len(equal),) * 2)
    defining, sides = matrix[row], program.row_lower[row]
    shift = np.bincount(other, ratio * sides, len(equal))
    mixed = replace(
        program,
        cost=program.cost - price @ defining,
        matrix=(mix @ matrix).tocsr(),
        row_lower=program.row_lower - shift,
        row_upper=program.row_upper - shift,
        offset=program.offset + float(price @ sides),
    )
    kept_rows, kept = np.ones(len(equal), dtype=bool), np.ones(len(program.cost), dtype=bool)
    kept_rows[row] = kept[free] = False

    def restore(kept_values: Array, kept_duals: Array) -> tuple[Array, Array]:
        values, duals = spread(kept_values, kept), spread(kept_duals, kept_rows)
        values[free], duals[row] = (sides - defining @ values) / pivot, price - ratio * duals[other]
        return values, duals

    return part_of(mixed, kept_rows, kept, np.zeros(len(kept))), restore
