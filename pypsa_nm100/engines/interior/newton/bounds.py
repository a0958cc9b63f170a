"""The bounds' part of the Newton system in `iterate`: eliminating them, and getting them back.

A bound of column j follows the size k, or is constant. Rows (3) and (4) of the system give

    ds = sign * (dx[j] + slope * dx[k]) - r_s
    dz = (target - s * z - z * ds) / s.

Put into row (2), they leave, for each column with the weights w = z / s of its two bounds,

    theta = 1 / (w_lower + w_upper + rho)
    dx[j] = theta * (force + (A' dy)[j]) - sum over both sides of follows * dx[k]
    follows = w * slope * theta,

where `force` gathers the right sides. So a column follows each of its sizes in part, and falls
behind the bound itself by `lag = slope - follows`.

The loops are fused so that each array is read once. They go through the columns in *runs* that
share both sizes, so that the inner loops have no branches and run as vectors.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pypsa_nm100.engines.interior.form import LOWER, NO_BOUND, THETA, UPPER
from pypsa_nm100.engines.interior.kernels import Indices, kernel
from pypsa_nm100.engines.interior.newton.regularisation import (
    RESIDUAL_ROUNDING,
    Regularisation,
    column_rho,
)
from pypsa_nm100.model.arrays import Array

# The fields of each row of `runs`. The sizes of the lower and the upper bound stand side by side.
RUN_BEGIN, RUN_END, RUN_SIZE, RUN_IS_CARRIER = 0, 1, 2, 4
# What a solve aims at: products s * z of zero, products on the target, fewer outliers among the
# products, or only less rounding error.
PREDICTOR, CORRECTOR, CENTRALITY, REFINEMENT = range(4)
# A centrality corrector leaves alone the products between these multiples of the target.
_LEAST_PRODUCT = 0.1
_MOST_PRODUCT = 10.0
# It raises none by more than this multiple, or a few outliers would bend the whole direction.
_MOST_PUSH = 100.0
# A carrier only holds the bounds of one of the arrow's columns. This proximal term keeps it at 0.
_IMMOVABLE = 1e100


class Vector(NamedTuple):
    """A point or a direction of one chain.

    `x` ends with the arrow's columns, and `y` with its rows. `s` and `z` have a row for each side.
    """

    x: Array
    y: Array
    s: Array
    z: Array


@kernel
def eliminate(
    runs: Indices,
    slope: Array,
    limit: Array,
    point: Vector,
    regularisation: Regularisation,
    r_c: Array,
    magnitude: Array,
    weights: Array,
    lag: Array,
    curvature: Array,
    predictor: Vector,
    force: Array,
) -> tuple[float, float, float, float, float]:
    """Set `weights` and `lag`, and start the predictor and its `force`.

    `curvature` gets what each run adds to the arrow's system: for its lower size, for its upper
    size, and between the two.
    `r_c` comes as c - A'y, with the `magnitude` of its terms, and has the bounds' duals taken off.
    Returns five sums: of s * z; of the bounds' part of the dual objective; of |r_s|; of |r_c|;
    and of |r_c * x|, which is what those residuals are worth.
    """
    x, _, slack, dual = point
    _, _, ds, dz = predictor
    width = slack.shape[1]
    complementarity = objective = bound_residual = dual_residual = residual_worth = 0.0
    for run in range(len(runs)):
        begin, end = np.uint64(runs[run, RUN_BEGIN]), np.uint64(runs[run, RUN_END])
        is_carrier = runs[run, RUN_IS_CARRIER]
        for j in range(begin, end):
            force[j] = -r_c[j]
        for side in range(2):
            k, sign = runs[run, RUN_SIZE + side], 1.0 - 2 * side
            if k == NO_BOUND:
                continue
            size = x[width + k] if k >= 0 else 0.0
            on_size = 0.0
            for j in range(begin, end):
                s, z = slack[side, j], dual[side, j]
                r_s = s - sign * (x[j] + slope[side, j] * size - limit[side, j])
                r_s = r_s if abs(r_s) > RESIDUAL_ROUNDING * s else 0.0
                first_dz = z * (r_s - s) / s
                ds[side, j], dz[side, j] = -r_s, first_dz
                force[j] += sign * (z + first_dz)
                r_c[j] -= sign * z
                complementarity += s * z
                objective += sign * limit[side, j] * z
                on_size += slope[side, j] * z
                bound_residual += abs(r_s)
            if k >= 0:
                r_c[width + k] -= sign * on_size

        of_lower = of_upper = of_both = 0.0
        for j in range(begin, end):
            rho = _IMMOVABLE if is_carrier else column_rho(regularisation, magnitude[j], x[j])
            w_lower, w_upper = dual[LOWER, j] / slack[LOWER, j], dual[UPPER, j] / slack[UPPER, j]
            theta = 1 / (w_lower + w_upper + rho)
            follows_lower = w_lower * slope[LOWER, j] * theta
            follows_upper = w_upper * slope[UPPER, j] * theta
            weights[LOWER, j], weights[UPPER, j] = follows_lower, follows_upper
            weights[THETA, j] = theta
            # Each of these is a difference. It is written as a product, which does not cancel.
            lag[LOWER, j] = slope[LOWER, j] * (w_upper + rho) * theta
            lag[UPPER, j] = slope[UPPER, j] * (w_lower + rho) * theta
            of_lower += follows_lower * slope[LOWER, j] * (w_upper + rho)
            of_upper += follows_upper * slope[UPPER, j] * (w_lower + rho)
            of_both -= follows_lower * w_upper * slope[UPPER, j]
            error = 0.0 if is_carrier else max(0.0, abs(r_c[j]) - RESIDUAL_ROUNDING * magnitude[j])
            dual_residual += error
            residual_worth += error * abs(x[j])
        curvature[run, 0], curvature[run, 1], curvature[run, 2] = of_lower, of_upper, of_both
    return complementarity, objective, bound_residual, dual_residual, residual_worth


@kernel
def reduce_right_side(
    runs: Indices,
    slope: Array,
    point: Vector,
    weights: Array,
    base: Vector,
    new: Vector,
    aim: int,
    target: float,
    primal_step: float,
    dual_step: float,
    force: Array,
    arrow_side: Array,
) -> None:
    """Start `new` as the direction `base`, plus what it takes to push the products towards `aim`.

    The products are judged after steps of these lengths along `base`. Their pull on the sizes is
    added to `arrow_side`. `force` ends as theta times itself, the change in x before dy is known.
    """
    _, _, slack, dual = point
    base_dx, _, base_ds, base_dz = base
    dx, _, _, dz = new
    # Factors of 0 or 1 in place of branches, so that the loop runs as vectors.
    is_corrector, is_centrality = 1.0 * (aim == CORRECTOR), 1.0 * (aim == CENTRALITY)
    least, most = _LEAST_PRODUCT * target, _MOST_PRODUCT * target
    most_push = _MOST_PUSH * target
    for run in range(len(runs)):
        begin, end = np.uint64(runs[run, RUN_BEGIN]), np.uint64(runs[run, RUN_END])
        if aim != PREDICTOR:  # `eliminate` has left the predictor's
            for j in range(begin, end):
                force[j] = 0.0
        for side in range(2):
            k, sign = runs[run, RUN_SIZE + side], 1.0 - 2 * side
            if k == NO_BOUND:
                continue
            for j in range(begin, end):
                s = slack[side, j]
                moved_s, moved_z = primal_step * base_ds[side, j], dual_step * base_dz[side, j]
                product = (s + moved_s) * (dual[side, j] + moved_z)
                by_mehrotra = target - moved_s * moved_z
                to_range = min(max(product, least), most) - product
                by_gondzio = min(max(to_range, -most), most_push)
                push = (is_corrector * by_mehrotra + is_centrality * by_gondzio) / s
                dz[side, j] = base_dz[side, j] + push
                force[j] += sign * push
            if k >= 0:
                on_size = 0.0
                for j in range(begin, end):
                    on_size += slope[side, j] * dz[side, j]
                arrow_side[k] += sign * on_size
        for side in range(2):
            k = runs[run, RUN_SIZE + side]
            if k >= 0:
                on_size = 0.0
                for j in range(begin, end):
                    on_size += weights[side, j] * force[j]
                arrow_side[k] -= on_size
        for j in range(begin, end):
            force[j] *= weights[THETA, j]
            dx[j] = base_dx[j] + force[j]


@kernel
def substitute_back(
    runs: Indices,
    point: Vector,
    weights: Array,
    lag: Array,
    base: Vector,
    new: Vector,
    change: Array,
    work: Array,
    arrow_change: Array,
) -> tuple[float, ...]:
    """Finish dx, ds and dz of `new`, now that the changes in y and in the arrow are known.

    `change` is the `force` that `reduce_right_side` left. `work` comes as minus A' times the change
    in y. Returns the fields of `lengths.Falls`.
    """
    _, _, slack, dual = point
    base_dx, _, base_ds, _ = base
    dx, _, new_ds, new_dz = new
    # Positive floats order as their bits do, and only a maximum of integers runs as vectors.
    s_bits = z_bits = np.int64(0)
    excess_of_s = excess_of_z = ds_z = s_dz = ds_dz = 0.0
    for run in range(len(runs)):
        begin, end = np.uint64(runs[run, RUN_BEGIN]), np.uint64(runs[run, RUN_END])
        for j in range(begin, end):
            change[j] -= weights[THETA, j] * work[j]
            dx[j] = base_dx[j] + change[j]
        for side in range(2):
            other_side, sign = 1 - side, 1.0 - 2 * side
            k, other_k = runs[run, RUN_SIZE + side], runs[run, RUN_SIZE + other_side]
            if k == NO_BOUND:
                continue
            # From here `work` holds how far each column moves against this bound.
            for j in range(begin, end):
                work[j] = change[j]
            if k >= 0:
                growth = arrow_change[k]
                for j in range(begin, end):
                    work[j] += lag[side, j] * growth
                    dx[j] -= weights[side, j] * growth
            if other_k >= 0:
                growth = arrow_change[other_k]
                for j in range(begin, end):
                    work[j] -= weights[other_side, j] * growth
            for j in range(begin, end):
                s, z, moved = slack[side, j], dual[side, j], sign * work[j]
                ds = base_ds[side, j] + moved
                dz = new_dz[side, j] - z / s * moved
                new_ds[side, j], new_dz[side, j] = ds, dz
                s_fall, z_fall = -ds / s, -dz / z
                s_bits = max(s_bits, np.float64(s_fall).view(np.int64))
                z_bits = max(z_bits, np.float64(z_fall).view(np.int64))
                excess_of_s += s * z * max(s_fall - 1, 0.0) ** 4
                excess_of_z += s * z * max(z_fall - 1, 0.0) ** 4
                ds_z += ds * z
                s_dz += s * dz
                ds_dz += ds * dz
    largest_of_s = np.int64(s_bits).view(np.float64)
    largest_of_z = np.int64(z_bits).view(np.float64)
    return largest_of_s, largest_of_z, excess_of_s, excess_of_z, ds_z, s_dz, ds_dz


@kernel
def advance(values: Array, step: float, direction: Array, floor: float) -> None:
    """Move `values` along a direction. With a `floor`, none falls below that share of itself."""
    for j in range(len(values)):
        moved = values[j] + step * direction[j]
        values[j] = max(moved, floor * values[j]) if floor else moved
