"""How much solar, wind and storage it takes to meet demand in every hour.

    import pypsa_nm100 as nm100

    result = nm100.load_case("2.5").solve()

The names in `__all__` are the public API. All else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pypsa_nm100.errors import InfeasibleError, InputError, Nm100Error, TimeLimitError

if TYPE_CHECKING:
    from pypsa_nm100.api.adequacy import adequacy
    from pypsa_nm100.api.data import fetch, init, inspect, write_case
    from pypsa_nm100.api.networks import add_custom_constraints, attach, solve_network
    from pypsa_nm100.api.optimize import optimize
    from pypsa_nm100.api.scenario import Scenario, list_cases, load_case, load_scenario
    from pypsa_nm100.api.studies import (
        compare,
        curve,
        leave_one_year_out,
        ranges,
        reproduce,
        side_by_side,
        stochastic,
        stress,
        supply_curve,
        sweep,
        sweep_cases,
    )
    from pypsa_nm100.report.charts.chart import Chart
    from pypsa_nm100.report.opening import load_result
    from pypsa_nm100.report.result import Result
    from pypsa_nm100.report.study import Study

__all__ = [
    "Chart",
    "InfeasibleError",
    "InputError",
    "Nm100Error",
    "Result",
    "Scenario",
    "Study",
    "TimeLimitError",
    "add_custom_constraints",
    "adequacy",
    "attach",
    "compare",
    "curve",
    "fetch",
    "init",
    "inspect",
    "leave_one_year_out",
    "list_cases",
    "load_case",
    "load_result",
    "load_scenario",
    "optimize",
    "ranges",
    "reproduce",
    "side_by_side",
    "solve_network",
    "stochastic",
    "stress",
    "supply_curve",
    "sweep",
    "sweep_cases",
    "write_case",
]

# The modules that define those names, the quickest to load first.
_HOMES = (
    "api.optimize",
    "api.scenario",
    "report.result",
    "report.opening",
    "api.data",
    "api.networks",
    "report.charts.chart",
    "report.study",
    "api.adequacy",
    "api.studies",
)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        """Load a name on first use, so that `--help` and a sweep's workers start quickly."""
        if name in __all__:
            for home in _HOMES:
                module = import_module(f"{__name__}.{home}")
                if hasattr(module, name):
                    return getattr(module, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
