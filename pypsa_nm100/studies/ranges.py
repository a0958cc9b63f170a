"""Near-optimal ranges: how small and how large each size can be at a little more cost."""

from __future__ import annotations

import math
from collections.abc import Callable

import pandas as pd

from pypsa_nm100.engines.driver.plan import pick
from pypsa_nm100.engines.driver.run import solve_for_extreme
from pypsa_nm100.engines.one_bus import cuts
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.engines.runtime.options import Extreme, Options, Unbounded, progress
from pypsa_nm100.errors import InputError
from pypsa_nm100.model.audit import require_audit
from pypsa_nm100.model.components import SizeKey
from pypsa_nm100.model.retirement import may_retire
from pypsa_nm100.model.solution import Solution
from pypsa_nm100.model.system import System
from pypsa_nm100.studies.findings import Findings, size_columns
from pypsa_nm100.studies.run import sized

# With no slack at all, rounding could make the optimum itself too dear.
_LEAST_SLACK = 1e-9


def ranges(system: System, slack: float, options: Options) -> Findings:
    """Find each size's extremes. The time limit is for the optimum, and again for all of those."""
    if not 0 <= slack < math.inf:
        raise InputError(f"The slack is {slack:g}. Give a share of the optimal cost, such as 0.05.")
    system, best = sized(system, options)
    max_cost = best.objective + max(slack, _LEAST_SLACK) * abs(best.objective)
    clock = options.start_clock()
    find = _finder(system, max_cost, options, clock)
    rows, designs = [], []
    for key, optimal in best.sizes.items():
        progress.info("Finding the range of %s", key)
        row = {"size": str(key), "least": math.nan, "optimal": optimal, "most": math.inf}
        rows.append(row)
        if system.capacities[key].is_decided:
            row["least"] = row["most"] = optimal
            continue
        for end, sign in (("least", 1), ("most", -1)):
            try:
                found = find(key, sign)
            except Unbounded:
                continue
            if found.engine != "interior":
                clock.check()  # an extreme cut short is not an extreme
            require_audit(system, found)
            row[end] = found.sizes[key]
            design = {"size": str(key), "end": end, "objective": found.objective}
            designs.append(design | size_columns(found.sizes))
    summary = {
        "status": best.status,
        "objective": best.objective,
        "slack": slack,
        "max_cost": max_cost,
    }
    return Findings(pd.DataFrame(rows), summary, {"designs": pd.DataFrame(designs)})


def _finder(
    system: System, max_cost: float, options: Options, clock: Clock
) -> Callable[[SizeKey, int], Solution]:
    """Make a function from a size and a sign to the design at that extreme."""
    if pick(system, options) == "cuts" and not may_retire(system):
        return cuts.extreme_finder(system, max_cost, clock)
    return lambda key, sign: solve_for_extreme(system, options, clock, Extreme(key, sign, max_cost))
