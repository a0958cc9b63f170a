"""Proofs, checked on a program as it was given. Nothing here is shared with the iterations."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pypsa_nm100.engines.program import Program
from pypsa_nm100.model.system import Array

_PRIMAL_TOLERANCE, _DUAL_TOLERANCE = 1e-8, 1e-7
_FAR, _BEYOND_REASON = 1e3, 1e6  # in multiples of a typical value


class Units(NamedTuple):
    """A typical value and a typical cost, which set the scale of the tolerances."""

    value: float
    cost: float


def is_feasible(program: Program, values: Array, units: Units) -> bool:
    rows, sizes = program.matrix @ values, abs(program.matrix) @ (np.abs(values) + 0.1 * units.value)
    off_rows = np.maximum(program.row_lower - rows, rows - program.row_upper) - _PRIMAL_TOLERANCE * sizes
    off_bounds = np.maximum(program.lower - values, values - program.upper) - _PRIMAL_TOLERANCE * units.value
    return bool((off_rows <= 1e-7 * (sizes == 0)).all() and (off_bounds <= 0).all())


def lower_bound(program: Program, values: Array, duals: Array, units: Units) -> float:
    """The dual objective, or minus infinity if the duals are not feasible.

    It is the cost less each multiplier times the room to the bound on which it presses. A multiplier that
    presses on no bound, or on one as good as infinite, must be within tolerance of zero, and is charged too.
    """
    magnitudes = abs(program.matrix)
    reach = np.abs(values) + units.value
    terms = units.cost + np.abs(program.cost) + np.abs(duals) @ magnitudes
    row_reach = magnitudes @ reach
    bound = float(program.cost @ values) + program.offset
    for multiplier, at, low, high, near, scale in (
        (program.cost - duals @ program.matrix, values, program.lower, program.upper, reach, terms),
        (duals, program.matrix @ values, program.row_lower, program.row_upper, row_reach, None),
    ):
        room = np.where(multiplier > 0, at - low, high - at)
        far = room > _FAR * near
        allowed = scale[far] if scale is not None else units.cost * units.value / near[far].clip(1e-300)
        if not (np.abs(multiplier[far]) <= _DUAL_TOLERANCE * allowed).all():
            return -np.inf
        bound -= float(np.abs(multiplier) @ np.where(far, near, room))
    return bound


def proves_infeasible(program: Program, ray: Array, units: Units) -> bool:
    """Farkas: whether these multiples of the rows add up to one that no values within their bounds can meet."""
    sides = np.where(ray > 0, program.row_lower, program.row_upper)
    ray = np.where(np.isfinite(sides), ray, 0.0)
    needed = ray * np.where(np.isfinite(sides), sides, 0.0)
    combined, most = ray @ program.matrix, _BEYOND_REASON * units.value
    ends = np.nan_to_num(np.where(combined > 0, program.upper, program.lower), posinf=most, neginf=-most)
    return bool(
        needed.sum() - combined @ ends > 1e-7 * (np.abs(needed).sum() + units.value * np.abs(ray).max(initial=0))
    )
