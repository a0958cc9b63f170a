"""Reductions that leave a program with an interior, and the way back to its values and duals."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pypsa_nm100.engines.interior.form import Unsuited
from pypsa_nm100.engines.interior.kernels import Indices, scalar_kernel
from pypsa_nm100.engines.lp.free_sizes import least_values
from pypsa_nm100.engines.lp.program import Program, part_of, spread
from pypsa_nm100.model.arrays import Array

_ROUNDING = 16 * np.finfo(float).eps
_MOST_ROUNDS, _TOLERANCE = 6, 1e-9


class Restore(NamedTuple):
    """The way back from a reduced program.

    `duals` takes the row duals, and the share of the costs that they answer to: 1, or 0 for a ray.
    """

    values: Callable[[Array], Array]
    duals: Callable[[Array, float], Array]


def presolve(program: Program) -> tuple[Program, Restore]:
    """The smaller program, and the way from its values and row duals to those of the one given."""
    steps: list[Restore] = []
    for _ in range(_MOST_ROUNDS):
        before = len(steps)
        for reduce in (_rows_to_bounds, _drop_free_sizes, _force, _substitute):
            if found := reduce(program):
                program = found[0]
                steps.append(found[1])
        if len(steps) == before:
            break

    def restore_values(values: Array) -> Array:
        for step in reversed(steps):
            values = step.values(values)
        return values

    def restore_duals(duals: Array, cost_share: float) -> Array:
        for step in reversed(steps):
            duals = step.duals(duals, cost_share)
        return duals

    return program, Restore(restore_values, restore_duals)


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
    room = _TOLERANCE + 1e-15 * np.minimum(np.abs(lower), np.abs(upper)).clip(max=1e30)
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

    def restore_duals(kept_duals: Array, cost_share: float) -> Array:
        duals = spread(kept_duals, kept_rows)
        if not len(rows):
            return duals
        reduced = (cost_share * cost - duals @ matrix)[column]
        # What is only rounding error would be charged for a distant bound's whole room.
        terms = (cost_share * np.abs(cost) + np.abs(duals) @ abs(matrix))[column]
        reduced[np.abs(reduced) <= _ROUNDING * terms] = 0.0
        # Each column's reduced cost goes to one row that gave the bound on which it presses.
        pressed = np.flatnonzero(np.where(reduced > 0, least == lower[column], most == upper[column]))
        pressed = pressed[np.isfinite(np.where(reduced > 0, least, most)[pressed])]
        owner = np.full(len(cost), -1)
        owner[column[pressed]] = pressed
        owner = owner[owner >= 0]
        duals[rows[owner]] = reduced[owner] / entry[owner]
        return duals

    restore = Restore(lambda kept_values: spread(kept_values, kept, values), restore_duals)
    return part_of(replace(program, lower=lower, upper=upper), kept_rows, kept, values), restore


def _drop_free_sizes(program: Program) -> tuple[Program, Restore] | None:
    """A size that costs nothing, and whose growth breaks no row, is as large as it may be.

    With no greatest size its rows hold nothing, and go. It comes back as the least that will do.
    """
    assert program.step is not None
    costless = np.flatnonzero((program.step < 0) & (program.cost == 0))
    if not len(costless):
        return None
    entries = program.matrix[:, costless].tocoo()
    limits = np.where(entries.data > 0, program.row_upper[entries.row], program.row_lower[entries.row])
    harmless = np.bincount(entries.col, np.isfinite(limits), len(costless)) == 0
    if not harmless.any():
        return None
    sizes, unlimited = costless[harmless], np.isinf(program.upper)
    kept_rows, kept = np.ones(len(program.row_lower), dtype=bool), np.ones(len(program.cost), dtype=bool)
    kept_rows[entries.row[(harmless & unlimited[costless])[entries.col]]] = False
    kept[sizes] = False
    largest = np.where(unlimited, program.lower.clip(0), program.upper)
    # Those with no greatest size come first, so that they take up what the others could not.
    sizes = sizes[np.argsort(~unlimited[sizes], kind="stable")]
    restore = Restore(
        lambda kept_values: least_values(program, spread(kept_values, kept, largest), sizes),
        lambda kept_duals, _: spread(kept_duals, kept_rows),
    )
    return part_of(program, kept_rows, kept, largest), restore


def _force(program: Program) -> tuple[Program, Restore] | None:
    """A row that only its columns' bounds can meet, such as a cap of zero, fixes them all."""
    matrix, lower, upper = program.matrix, program.lower, program.upper
    if not matrix.nnz:
        return None
    least, most = np.zeros((2, matrix.shape[0]))
    _activity_range(
        matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data, lower, upper, least, most
    )
    over, under = least - program.row_upper, program.row_lower - most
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

    def restore_duals(kept_duals: Array, cost_share: float) -> Array:
        duals = spread(kept_duals, ~forcing)
        reduced = cost_share * program.cost - duals @ matrix
        # The least price at which none of the row's columns wants to leave its bound.
        duals[forcing] = sign[forcing] * np.minimum.reduceat(
            reduced[block.indices] / block.data, block.indptr[:-1]
        ).clip(max=0)
        return duals

    restore = Restore(lambda kept_values: spread(kept_values, kept, values), restore_duals)
    return part_of(program, ~forcing, kept, values), restore


@scalar_kernel
def _activity_range(
    ptr: Indices, index: Indices, value: Array, lower: Array, upper: Array, least: Array, most: Array
) -> None:
    """Add to `least` and `most` what each row can come to within its columns' bounds."""
    for i in range(len(least)):
        for p in range(ptr[i], ptr[i + 1]):
            at_lower, at_upper = value[p] * lower[index[p]], value[p] * upper[index[p]]
            least[i] += min(at_lower, at_upper)
            most[i] += max(at_lower, at_upper)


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

    def restore_values(kept_values: Array) -> Array:
        values = spread(kept_values, kept)
        values[free] = (sides - defining @ values) / pivot
        return values

    def restore_duals(kept_duals: Array, cost_share: float) -> Array:
        duals = spread(kept_duals, kept_rows)
        duals[row] = cost_share * price - ratio * duals[other]
        return duals

    return part_of(mixed, kept_rows, kept, np.zeros(len(kept))), Restore(restore_values, restore_duals)
