"""`optimize`, in the place of PyPSA's method. PyPSA is slow to load, so the call imports it."""

from __future__ import annotations

import logging
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from pypsa_nm100.api.messages import log, warn
from pypsa_nm100.process import seldom_collecting_garbage

_OWN_KEYWORDS = ("engine", "time_limit_seconds", "gap", "memory_gb")
_PERIODS_ARE_ON = (
    "The network has investment periods, so nm100 turns `multi_investment_periods` on. "
    "`Network.optimize` leaves it off, and finds another objective. Give the keyword to choose."
)


def optimize(
    network: Any,
    snapshots: Any = None,
    multi_investment_periods: bool | None = None,
    transmission_losses: bool | int | dict[str, Any] = False,
    linearized_unit_commitment: bool = False,
    model_kwargs: Mapping[str, Any] | None = None,
    extra_functionality: Callable[[Any, Any], None] | None = None,
    assign_all_duals: bool = False,
    solver_name: str | None = None,
    solver_options: Mapping[str, Any] | None = None,
    log_to_console: bool | None = None,
    compute_infeasibilities: bool = False,
    include_objective_constant: bool | None = None,
    committable_big_m: float | None = None,
    meshed_thresholds: Sequence[int] | None = None,
    piecewise_options: list[Any] | None = None,
    cycle_basis_method: str = "bfs-refined",
    **arguments: Any,
) -> tuple[str, str]:
    """Solve a PyPSA network in place, as `Network.optimize` does.

    Like PyPSA, it adds none of nm100's own constraints. docs/pypsa.md says where the two differ.

    Parameters
    ----------
    network : pypsa.Network
        It gets the results and the prices.
    snapshots, transmission_losses, linearized_unit_commitment, model_kwargs
        As in PyPSA.
    multi_investment_periods : bool, optional
        As in PyPSA, but by default it is on if the network has periods, with a warning.
    extra_functionality, assign_all_duals, solver_name, solver_options, log_to_console
        As in PyPSA. With another solver, or options for its method, linopy does the solving.
    compute_infeasibilities, include_objective_constant, committable_big_m, meshed_thresholds
        As in PyPSA.
    piecewise_options, cycle_basis_method
        As in PyPSA.
    **arguments
        `engine`, `time_limit_seconds`, `gap`, `threads` and `memory_gb`, as for `Scenario.solve`.
        All others go to linopy's `solve`, as in PyPSA.

    Returns
    -------
    status : str
        "ok" if the network holds a solution, and else "warning".
    condition : str
        Such as "optimal", "infeasible", "unbounded" or "time_limit".

    Raises
    ------
    InputError
        Where PyPSA raises an error. It is also of the class that PyPSA raises.

    Examples
    --------
    >>> import pypsa
    >>> import pypsa_nm100 as nm100
    >>> network = pypsa.Network()
    >>> _ = network.add("Bus", "town")
    >>> _ = network.add("Load", "homes", bus="town", p_set=80)
    >>> _ = network.add("Generator", ["gas", "oil"], bus="town", p_nom=50, marginal_cost=[2, 7])
    >>> nm100.optimize(network, log_to_console=False, include_objective_constant=False)
    ('ok', 'optimal')
    >>> round(network.objective)
    310
    """
    import linopy

    from pypsa_nm100.engines.any_network import drop_in
    from pypsa_nm100.engines.driver.plan import check_takes_networks
    from pypsa_nm100.network.generic.traps import network_traps
    from pypsa_nm100.network.library import (
        keeping_warning_filters,
        model_snapshots,
        optimize_defaults,
    )

    defaults = optimize_defaults()
    own = {key: arguments.pop(key) for key in _OWN_KEYWORDS if key in arguments}
    settings = arguments | dict(
        defaults.solver_options if solver_options is None else solver_options
    )
    log_to_console = defaults.log_to_console if log_to_console is None else log_to_console
    if log_to_console is not None:
        settings["log_to_console"] = log_to_console
    options = drop_in.options_of(solver_name or defaults.solver_name, settings, own)
    check_takes_networks(options)
    if multi_investment_periods is None:
        multi_investment_periods = network.has_periods
        if multi_investment_periods:
            log.warning(_PERIODS_ARE_ON)
    for_model = {
        "snapshots": snapshots,
        "multi_investment_periods": multi_investment_periods,
        "transmission_losses": transmission_losses,
        "linearized_unit_commitment": linearized_unit_commitment,
        "include_objective_constant": include_objective_constant,
        "committable_big_m": committable_big_m,
        "meshed_thresholds": meshed_thresholds,
        "piecewise_options": piecewise_options,
        "cycle_basis_method": cycle_basis_method,
        **(defaults.model_kwargs if model_kwargs is None else model_kwargs),
    }
    clock = options.start_clock()
    with keeping_warning_filters(), seldom_collecting_garbage():
        drop_in.build(network, options.machine, for_model)
        if extra_functionality:
            extra_functionality(network, model_snapshots(network))
        if "time_limit_seconds" not in own:  # a solver's own limit starts when the solver does
            clock = options.start_clock()
        status, condition = drop_in.DropIn(network, options, settings, "gap" in own, clock).solve(
            assign_all_duals
        )
        if status == "ok":
            warn(network_traps(network))
    can_name_rows = "gurobi" in linopy.available_solvers and network.model.solver_model is not None
    if condition == "infeasible" and compute_infeasibilities and can_name_rows:
        logging.getLogger("pypsa.optimization.optimize").info(
            network.model.format_infeasibilities()
        )
    return status, condition
