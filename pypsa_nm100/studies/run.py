"""One run of a sweep, as a worker does it. It needs only its arguments, so no shared disk."""

from __future__ import annotations

import re
from typing import Any

from pypsa_nm100.engines.driver.diagnose import solve_or_explain
from pypsa_nm100.engines.runtime.options import Options
from pypsa_nm100.errors import InfeasibleError, InputError, Nm100Error, TimeLimitError
from pypsa_nm100.model.system import System
from pypsa_nm100.model.totals import totals

_TOTALS = ("generation_mwh", "curtailed_fraction", "land_km2", "unserved_mwh")
_EMISSIONS: tuple[str, ...] = ("demand_mwh", "cost_per_mwh_served", "co2_t", "clean_fraction")
_EMISSIONS += ("co2_shadow_price_per_t", "clean_shadow_price_per_mwh")
_FAILURES: dict[type, str] = {
    InputError: "bad_input",
    InfeasibleError: "infeasible",
    TimeLimitError: "time_limit",
}


def failure_row(error: BaseException) -> dict[str, Any]:
    reason = str(error) if isinstance(error, Nm100Error) else f"{type(error).__name__}: {error}"
    return {
        "status": _FAILURES.get(type(error), "error"),
        "objective": None,
        "reason": re.sub(r"(?<![.:])\n\s*", "; ", reason).replace("\n  ", " ").replace("\n", " "),
    }


def run_row(system: System, options: Options) -> dict[str, Any]:
    """No timings are kept, so the row is the same wherever it ran."""
    try:
        solution = solve_or_explain(system, options)
    except Nm100Error as error:
        return failure_row(error)
    found, shown = totals(system, solution), _TOTALS + _EMISSIONS * system.emits
    return (
        {key: getattr(solution, key) for key in ("status", "objective", "lower_bound", "engine")}
        | {str(key): size for key, size in solution.sizes.items()}
        | {key: found[key] for key in shown}
    )
