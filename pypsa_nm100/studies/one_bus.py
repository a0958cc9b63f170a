"""What a network's design would cost if the grid were free."""

from __future__ import annotations

import math
from dataclasses import fields, replace

import numpy as np

from pypsa_nm100.engines.driver.plan import pick
from pypsa_nm100.engines.driver.run import solve_system
from pypsa_nm100.engines.runtime.options import Options, plain_options, progress
from pypsa_nm100.errors import Nm100Error
from pypsa_nm100.model.components import Store
from pypsa_nm100.model.system import System

_MOST_SECONDS = 120.0


def one_bus_objective(system: System, options: Options, spent_seconds: float) -> float | None:
    """Return the least cost with all buses merged, or None if it is not proven in a short time."""
    merged = system.on_one_bus()
    if merged.curtailment.free:
        needed: list[Store] = []
        for store in merged.stores:
            if not any(_adds_nothing(store, other) for other in needed):
                needed.append(store)
        merged = replace(merged, stores=tuple(needed))
    brief = plain_options(
        options.machine, options.left_for_a_side_job(spent_seconds, _MOST_SECONDS)
    )
    progress.info("Solving on one bus for comparison, with %s", pick(merged, brief))
    try:
        solution = solve_system(merged, brief)
    except Nm100Error:
        return None
    return solution.objective if solution.status == "optimal" else None


def _adds_nothing(store: Store, other: Store) -> bool:
    """Tell whether it is the other store's twin, with no limits on its size."""
    if store.inflow_mw is not None:
        return False
    names = [each.name for each in fields(Store) if each.name not in ("name", "outages")]
    is_twin = all(np.array_equal(getattr(store, name), getattr(other, name)) for name in names)
    sizes = [size for size in (store.energy, store.power, store.charge_power) if size]
    return is_twin and all(size.lower == 0 and size.maximum == math.inf for size in sizes)
