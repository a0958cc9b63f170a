"""What a network's design would cost if the grid were free."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pypsa_nm100.engines.driver.plan import pick
from pypsa_nm100.engines.driver.run import solve_system
from pypsa_nm100.engines.runtime.options import Options, progress
from pypsa_nm100.errors import Nm100Error
from pypsa_nm100.model.components import Store
from pypsa_nm100.model.system import System

_MOST_SECONDS = 120.0


def one_bus_objective(system: System, options: Options, spent_seconds: float) -> float | None:
    """None if it is not proven in a short time."""
    merged = system.on_one_bus()
    if merged.curtailment.free:
        stores = merged.stores
        merged = replace(
            merged,
            stores=tuple(
                s for i, s in enumerate(stores) if not any(_redundant(s, t) for t in stores[:i])
            ),
        )
    brief = Options(time_limit_seconds=options.left_for_a_side_job(spent_seconds, _MOST_SECONDS))
    progress.info("Solving on one bus for comparison, with %s", pick(merged, brief))
    try:
        solution = solve_system(merged, brief)
    except Nm100Error:
        return None
    return solution.objective if solution.status == "optimal" else None


def _redundant(store: Store, other: Store) -> bool:
    """On one bus, a twin of a store with no limits on its size adds nothing."""
    sizes = [size for size in (store.energy, store.power, store.charge_power) if size]
    same = all(
        np.array_equal(value, vars(other)[key])
        for key, value in vars(store).items()
        if key != "name"
    )
    return same and all(size.lower == 0 and size.maximum == math.inf for size in sizes)
