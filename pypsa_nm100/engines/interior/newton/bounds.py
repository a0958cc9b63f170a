"""Compiled loops over the columns and their bounds, fused so that each array is read once.

Side 0 is the lower bound and side 1 the upper. With `sign` 1 and -1 for them, a bound reads

    slack = sign * (x + slope * arrow[k] - limit) >= 0,

and has a dual z >= 0. Columns come in runs that share each side's k. A row of `runs` holds the first
column, the end, k for each side, and whether the run only carries an arrow column's own bounds.
"""

from typing import NamedTuple

import numpy as np

from pypsa_nm100.engines.interior.form import NO_BOUND
from pypsa_nm100.engines.interior.kernels import Indices, kernel
from pypsa_nm100.engines.interior.newton.regularisation import ROUNDING, Regularisation, column_damping
from pypsa_nm100.model.arrays import Array

AFFINE, CENTRE, CORRECT, REFINE = range(4)


class Vector(NamedTuple):
    """A point or a direction. `x` ends with the arrow's columns, and `y` with its rows."""

    x: Array
    y: Array
    slack: Array
    z: Array


@kernel
def weigh(
    runs: Indices, slope: Array, limit: Array, point: Vector, regularisation: Regularisation, dual_left: Array,
    terms: Array, weights: Array, lags: Array, schur: Array, first: Vector, force: Array,
) -> tuple[float, float, float, float, float]:  # fmt: skip
    """Eliminate the bounds from the Newton system, and begin the first direction.

    `dual_left` comes as c - A'y, and `terms` as the same sum in absolute values. `weights` takes how
    the column follows each side's arrow column, and 1 over its curvature. `lags` takes how far it falls
    behind each bound as that moves. Returns the sum of slack * z, the bounds' part of the dual objective,
    the summed residuals of the bounds and of the columns' duals, and what the latter are worth.
    """
    x, _, slack, z = point
    _, _, d_slack, d_z = first
    width = slack.shape[1]
    products = objective = off_bounds = off_duals = worth = 0.0
    for run in range(len(runs)):
        begin, end, pinned = np.uint64(runs[run, 0]), np.uint64(runs[run, 1]), runs[run, 4]
        for j in range(begin, end):
            force[j] = -dual_left[j]
        for side in range(2):
            k, sign = runs[run, 2 + side], 1.0 - 2 * side
            if k == NO_BOUND:
                continue
            size, pull = x[width + k] if k >= 0 else 0.0, 0.0
            for j in range(begin, end):
                s, dual = slack[side, j], z[side, j]
                residual = s - sign * (x[j] + slope[side, j] * size - limit[side, j])
                residual = residual if abs(residual) > ROUNDING * s else 0.0
                dz = dual * (residual - s) / s
                d_slack[side, j], d_z[side, j] = -residual, dz
                force[j] += sign * (dual + dz)
                dual_left[j] -= sign * dual
                products += s * dual
                objective += sign * limit[side, j] * dual
                pull += slope[side, j] * dual
                off_bounds += abs(residual)
            if k >= 0:
                dual_left[width + k] -= sign * pull
        own_low = own_high = mixed = 0.0
        for j in range(begin, end):
            proximal = 1e100 if pinned else column_damping(regularisation, terms[j], x[j])
            low, high = z[0, j] / slack[0, j], z[1, j] / slack[1, j]
            inverse = 1 / (low + high + proximal)
            follows_low, follows_high = low * slope[0, j] * inverse, high * slope[1, j] * inverse
            weights[0, j], weights[1, j], weights[2, j] = follows_low, follows_high, inverse
            # Each lag is the slope less what follows, and each term below a like difference.
            # They are written as products because the differences would cancel.
            lags[0, j] = slope[0, j] * (high + proximal) * inverse
            lags[1, j] = slope[1, j] * (low + proximal) * inverse
            own_low += follows_low * slope[0, j] * (high + proximal)
            own_high += follows_high * slope[1, j] * (low + proximal)
            mixed -= follows_low * high * slope[1, j]
            off_dual = 0.0 if pinned else max(0.0, abs(dual_left[j]) - ROUNDING * terms[j])
            off_duals += off_dual
            worth += off_dual * abs(x[j])
        low_k, high_k = runs[run, 2], runs[run, 3]
        if low_k >= 0:
            schur[low_k, low_k] += own_low
        if high_k >= 0:
            schur[high_k, high_k] += own_high
        if low_k >= 0 and high_k >= 0:
            schur[low_k, high_k] += mixed
            schur[high_k, low_k] += mixed
    return products, objective, off_bounds, off_duals, worth


@kernel
def aim(
    runs: Indices, slope: Array, point: Vector, weights: Array, base: Vector, new: Vector,
    mode: int, target: float, primal_step: float, dual_step: float, force: Array, arrow: Array,
) -> None:  # fmt: skip
    """Begin `new` as `base` plus a push on the products of slack and z. `force` ends as the change in x."""
    _, _, slack, z = point
    base_x, _, d_slack, d_z = base
    new_x, _, _, new_z = new
    for run in range(len(runs)):
        begin, end = np.uint64(runs[run, 0]), np.uint64(runs[run, 1])
        if mode != AFFINE:
            for j in range(begin, end):
                force[j] = 0.0
        for side in range(2):
            k, sign, pull = runs[run, 2 + side], 1.0 - 2 * side, 0.0
            if k == NO_BOUND:
                continue
            centre, correct = 1.0 * (mode == CENTRE), 1.0 * (mode == CORRECT)
            for j in range(begin, end):
                s, ds, dz = slack[side, j], primal_step * d_slack[side, j], dual_step * d_z[side, j]
                product = (s + ds) * (z[side, j] + dz)
                outlier = max(min(max(product, 0.1 * target), 10 * target) - product, -10 * target)
                push = (centre * (target - ds * dz) + correct * outlier) / s
                new_z[side, j] = d_z[side, j] + push
                force[j] += sign * push
            if k >= 0:
                for j in range(begin, end):
                    pull += slope[side, j] * new_z[side, j]
                arrow[k] += sign * pull
        for side in range(2):
            k, pull = runs[run, 2 + side], 0.0
            if k >= 0:
                for j in range(begin, end):
                    pull += weights[side, j] * force[j]
                arrow[k] -= pull
        for j in range(begin, end):
            force[j] *= weights[2, j]
            new_x[j] = base_x[j] + force[j]


@kernel
def follow(
    runs: Indices, point: Vector, weights: Array, lags: Array, base: Vector, new: Vector,
    change: Array, priced: Array, arrow: Array,
) -> tuple[float, float, float, float, float]:  # fmt: skip
    """Finish `new`, given the change in the arrow and `priced`, which is minus A' times the change in y.

    Returns 1 over the longest primal and dual steps, and the sums of ds * z, s * dz and ds * dz.
    """
    _, _, slack, z = point
    base_x, _, d_slack, _ = base
    new_x, _, new_slack, new_z = new
    primal = dual = np.int64(0)
    by_z = by_slack = both = 0.0
    for run in range(len(runs)):
        begin, end = np.uint64(runs[run, 0]), np.uint64(runs[run, 1])
        for j in range(begin, end):
            change[j] -= weights[2, j] * priced[j]
            new_x[j] = base_x[j] + change[j]
        for side in range(2):
            k, other_k, sign = runs[run, 2 + side], runs[run, 3 - side], 1.0 - 2 * side
            if k == NO_BOUND:
                continue
            # `priced` is spent, so it holds the column's move against this bound.
            for j in range(begin, end):
                priced[j] = change[j]
            if k >= 0:
                size = arrow[k]
                for j in range(begin, end):
                    priced[j] += lags[side, j] * size
                    new_x[j] -= weights[side, j] * size
            if other_k >= 0:
                size = arrow[other_k]
                for j in range(begin, end):
                    priced[j] -= weights[1 - side, j] * size
            for j in range(begin, end):
                moved = sign * priced[j]
                dz = new_z[side, j] - z[side, j] / slack[side, j] * moved
                ds = d_slack[side, j] + moved
                new_slack[side, j], new_z[side, j] = ds, dz
                # Positive floats order as their bits do, and a maximum of integers runs as vectors.
                primal = max(primal, np.float64(-ds / slack[side, j]).view(np.int64))
                dual = max(dual, np.float64(-dz / z[side, j]).view(np.int64))
                by_z += ds * z[side, j]
                by_slack += slack[side, j] * dz
                both += ds * dz
    return np.int64(primal).view(np.float64), np.int64(dual).view(np.float64), by_z, by_slack, both


@kernel
def advance(values: Array, step: float, direction: Array, floor: float) -> None:
    """With a `floor`, no value falls below that share of itself."""
    for j in range(len(values)):
        moved = values[j] + step * direction[j]
        values[j] = max(moved, floor * values[j]) if floor else moved
