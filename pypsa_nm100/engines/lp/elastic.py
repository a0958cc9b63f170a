"""A program that is always feasible, and whose least cost is zero only if another one is."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from pypsa_nm100.engines.lp.program import NO_STEP, Program


def elastic(program: Program) -> Program:
    """Drop the costs, and let each row that is broken with all columns at rest fall short, at 1.

    The rows stay as they are. So if the least cost is above zero, their duals are a ray that proves
    `program` infeasible.
    """
    assert program.step is not None
    matrix = program.matrix
    at_rest = matrix @ np.clip(0.0, *program.column_bounds)
    needs = at_rest.clip(program.row_lower, program.row_upper) - at_rest
    rows = np.flatnonzero((needs != 0) & (np.diff(matrix.indptr) > 1))
    count = len(rows)
    shortfalls = sparse.csr_array(
        (np.sign(needs[rows]), (rows, np.arange(count))), (len(needs), count)
    )
    entries = matrix[rows].tocoo()
    last_step = np.full(count, NO_STEP)
    np.maximum.at(last_step, entries.row, program.step[entries.col])
    return Program(
        cost=np.append(np.zeros(len(program.cost)), np.ones(count)),
        lower=np.append(program.lower, np.zeros(count)),
        upper=np.append(program.upper, np.full(count, np.inf)),
        matrix=sparse.hstack([matrix, shortfalls], format="csr"),
        row_lower=program.row_lower,
        row_upper=program.row_upper,
        step=np.append(program.step, last_step),
        family=program.family,
        period_starts=program.period_starts,
    )
