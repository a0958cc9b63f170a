"""What HiGHS would need for a linear program: which of its methods, how long and how much memory.

The figures are fitted to networks of 1 to 288 buses and 1 to 365 steps, with and without stores.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from pypsa_nm100.engines.lp.program import NO_STEP, Program
from pypsa_nm100.model.system import System

HIPO: Mapping[str, Any] = {"solver": "hipo"}
DEVEX: Mapping[str, Any] = {"simplex_dual_edge_weight_strategy": 1}
# From this size HiPO is faster than simplex.
_HIPO_FROM_COLUMNS = 4000
_HIPO_FROM_BUS_STEPS = 1000

# HiPO takes this many seconds, times these powers of the columns and the steps.
_HIPO_SECONDS = 6e-6
_POWER_OF_COLUMNS = 1.235
_POWER_OF_STEPS = 0.47
_HIPO_BYTES_PER_COLUMN = 4000
_SIMPLEX_BYTES_PER_COLUMN = 1000


def fastest_method(system: System) -> dict[str, Any]:
    """Choose HiGHS's options for a system's LP.

    On one bus with one store HiPO stalls, and simplex starts over.
    """
    is_coupled = len(system.buses) > 1 or len(system.stores) > 1
    is_large = system.steps * len(system.buses) > _HIPO_FROM_BUS_STEPS
    return dict(HIPO if is_coupled and is_large else DEVEX)


def fastest_method_for(buses: int, stores: int, columns: int) -> dict[str, Any]:
    """Make the same choice for a PyPSA network, in which a store may have a bus of its own."""
    if columns < _HIPO_FROM_COLUMNS:
        return {}
    is_coupled = buses > 1 + stores or stores > 1
    return dict(HIPO if is_coupled else DEVEX)


def seconds_needed(program: Program) -> float:
    """Estimate the time of HiGHS's fastest method, to within a factor of about two."""
    assert program.step is not None
    steps = np.count_nonzero(np.bincount(program.step[program.step != NO_STEP]))
    return float(_HIPO_SECONDS * len(program.cost) ** _POWER_OF_COLUMNS * steps**_POWER_OF_STEPS)


def bytes_needed(program: Program, options: Mapping[str, Any]) -> float:
    """Estimate the memory that HiGHS claims with these options."""
    is_hipo = options.get("solver") == "hipo"
    return len(program.cost) * (_HIPO_BYTES_PER_COLUMN if is_hipo else _SIMPLEX_BYTES_PER_COLUMN)
