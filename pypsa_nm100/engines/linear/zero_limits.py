"""The price of a limit that allows nothing at all, such as a cap of no tonnes.

Any dual that is high enough proves such an optimum, so a solver's may be too high. The least is
what the first unit would save. An LP of small moves finds it. In a large program only the sizes and
what the limit holds at zero may move, and all else keeps its price. That is exact if those prices
are the only ones that prove the optimum, and else it errs upward.
"""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pypsa_nm100.engines.highs import solver
from pypsa_nm100.engines.lp.program import NO_STEP, Program, absolute
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.errors import Nm100Error
from pypsa_nm100.model.arrays import Array, Index

# Moves are in kW, so that one kW in one step stands far above HiGHS's tolerance.
_KW_PER_MW = 1e3
# What rounding leaves of a zero cost must not pay without end.
_MOST_MOVE_KW = 1e4
_MOST_COLUMNS_ALL_MOVING = 3_000
_LEAST_SECONDS = 2.0


def with_least_prices(
    program: Program, values: Array, duals: Array, limit_rows: Iterable[int | None], clock: Clock
) -> Array:
    """Lower the dual of each of these rows that holds all its columns at zero."""
    rows = [row for row in limit_rows if row is not None and _allows_nothing(program, row)]
    if not any(duals[rows]):
        return duals
    assert program.step is not None
    may_move = (program.step == NO_STEP) | (len(values) <= _MOST_COLUMNS_ALL_MOVING)
    for row in rows:
        may_move[_columns_of(program, row)] = True
    is_kept = absolute(program.matrix) @ (~may_move).astype(float) == 0
    cost = program.cost - program.matrix.T @ np.where(is_kept, 0.0, duals)
    priced, lowered = replace(program, cost=cost), duals.copy()
    clock = clock.with_at_least(_LEAST_SECONDS)
    for row in rows:
        others = np.setdiff1d(np.flatnonzero(is_kept), [row])
        moves = _moves(priced, values, np.append(row, others), np.flatnonzero(may_move))
        moves.row_upper[0] = program.matrix[[row]].max()
        with suppress(Nm100Error):
            found = solver.run(solver.load(_trimmed(moves), {"solver": "simplex"}), clock)
            if found.status == "solved" and found.duals is not None:
                lowered[row] = found.duals[0]
    return lowered


def _columns_of(program: Program, row: int) -> Index:
    return np.asarray(program.matrix[[row]].nonzero()[1], dtype=np.intp)


def _allows_nothing(program: Program, row: int) -> bool:
    if program.row_upper[row] != 0:
        return False
    columns = _columns_of(program, row)
    is_from_zero = (program.column_bounds[0][columns] == 0).all()
    return bool(len(columns) and is_from_zero and program.matrix[[row]].min() >= 0)


def _moves(program: Program, values: Array, rows: Index, columns: Index) -> Program:
    """Write the LP of small moves away from the values. To stay is always allowed."""
    matrix = program.matrix[rows]
    used, at = matrix @ values, values[columns]
    return Program(
        cost=program.cost[columns],
        lower=(_KW_PER_MW * (program.lower[columns] - at)).clip(-_MOST_MOVE_KW, 0),
        upper=(_KW_PER_MW * (program.upper[columns] - at)).clip(0, _MOST_MOVE_KW),
        matrix=matrix[:, columns],
        row_lower=np.minimum(_KW_PER_MW * (program.row_lower[rows] - used), 0),
        row_upper=np.maximum(_KW_PER_MW * (program.row_upper[rows] - used), 0),
    )


def _trimmed(moves: Program) -> Program:
    """Drop the moves that only do harm, and the rows but the first that cannot bind.

    HiGHS would find them too, but takes ten times as long.
    """
    has_upper, has_lower = np.isfinite(moves.row_upper), np.isfinite(moves.row_lower)
    makes_room = (moves.matrix < 0).T @ has_upper | (moves.matrix > 0).T @ has_lower
    columns = makes_room | (moves.cost < 0) | (moves.lower < 0)
    matrix, lower, upper = moves.matrix[:, columns], moves.lower[columns], moves.upper[columns]
    middle, reach = matrix @ (upper + lower) / 2, absolute(matrix) @ (upper - lower) / 2
    rows = (middle + reach > moves.row_upper) | (middle - reach < moves.row_lower)
    rows[0] = True
    row_lower, row_upper = moves.row_lower[rows], moves.row_upper[rows]
    return Program(moves.cost[columns], lower, upper, matrix[rows], row_lower, row_upper)
