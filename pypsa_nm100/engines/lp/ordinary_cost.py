"""The part of a cost that prohibitive prices have no share in.

Load shedding at 1e9 can be all but a millionth of the objective. An error that is small beside
the objective may then be as large as every real cost, so precision is judged on these alone.
"""

from __future__ import annotations

import numpy as np

from pypsa_nm100.engines.lp.program import NO_STEP, Program
from pypsa_nm100.model.arrays import Array

# A running cost this many times the least one is prohibitive. No dear price can raise that limit.
_PROHIBITIVE_TIMES = 1e4


def ordinary_costs(program: Program) -> Array:
    """Return each column's absolute cost, or zero where that is a prohibitive running cost."""
    assert program.step is not None
    costs = np.abs(program.cost)
    is_running = (program.step != NO_STEP) & (costs > 0)
    least = costs[is_running].min(initial=np.inf)
    return np.where(is_running & (costs > _PROHIBITIVE_TIMES * least), 0.0, costs)
