"""A network that is PyPSA's alone, solved as `Network.optimize` would."""

from __future__ import annotations

import inspect
from typing import Any, NamedTuple

import linopy
import numpy as np

from pypsa_nm100.engines.highs import solver as highs
from pypsa_nm100.engines.options import Clock, Options, progress
from pypsa_nm100.engines.program import Outcome
from pypsa_nm100.engines.pypsa_model.linopy_model import ExtraFunctionality, LinopyModel, create_model
from pypsa_nm100.engines.pypsa_model.shortfall import explain_network
from pypsa_nm100.errors import InputError
from pypsa_nm100.model.audit import TOLERANCE, Audit
from pypsa_nm100.model.solution import ModelSize
from pypsa_nm100.network.library import Network, model_snapshots, quiet

_HIPO_FROM_COLUMNS = 100_000
# Arguments of PyPSA's and linopy's that say how a model reaches the solver, and not what it is.
HANDLING = {"log_to_console", "compute_infeasibilities", *inspect.signature(linopy.Model.solve).parameters}


class Solved(NamedTuple):
    outcome: Outcome
    seconds: float
    size: ModelSize


@quiet()
def optimise(
    network: Network,
    options: Options,
    extra: ExtraFunctionality | None = None,
    all_duals: bool = False,
    **arguments: Any,
) -> Solved:
    """In place. `arguments` are for PyPSA's `create_model`."""
    clock = Clock(options.time_limit_seconds)
    progress.info("Building the PyPSA model")
    try:
        network.consistency_check(strict=["unknown_buses", "maintenance", "phase_shift_bounds"])
    except ValueError as error:
        raise InputError(f"PyPSA finds the network inconsistent: {error}") from error
    create_model(network, **{"multi_investment_periods": network.has_periods} | arguments, consistency_check=False)
    model = network.model
    if extra:
        extra(network, model_snapshots(network))
    method = dict(highs.HIPO) if model.nvars > _HIPO_FROM_COLUMNS and not options.solver_options else {}
    outcome = LinopyModel(network, method, all_duals).solve(options, clock)
    whole = sum(
        int((variables[name].labels >= 0).sum()) for variables in (model.binaries, model.integers) for name in variables
    )
    return Solved(outcome, clock.elapsed_seconds, ModelSize(int(model.ncons), int(model.nvars), whole))


def solution_of(network: Network, options: Options, extra: ExtraFunctionality | None, **arguments: Any) -> Solved:
    """As `optimise`, with an error that says why if there is no solution."""
    solved = optimise(network, options, extra, **arguments)
    if solved.outcome.status == "infeasible":
        raise explain_network(network, options)
    if solved.outcome.status == "unbounded":
        raise InputError("The cost has no least value. Give a maximum to whatever earns more than it costs.")
    if solved.outcome.values is None:
        raise Clock(options.time_limit_seconds).expired()
    return solved


def model_arguments(network: Network) -> set[str]:
    return set(inspect.signature(network.optimize.create_model).parameters) - {"kwargs", "consistency_check"}


def audit_model(network: Network) -> Audit:
    """The solution that the model holds, against each of its rows, by PyPSA's names for them."""
    model = network.model
    found = model.matrices
    values = found.sol * found.var_scaling
    rows, sizes = found.A @ values, abs(found.A) @ np.abs(values)
    excess = np.where(
        found.sense == "<", rows - found.b, np.where(found.sense == ">", found.b - rows, np.abs(rows - found.b))
    )
    # A row is measured against its own terms, or against the largest demand if that is more.
    balances = [constraint.range for name, constraint in model.constraints.items() if "nodal_balance" in name]
    peak = max(
        (np.abs(found.b[slice(*found.clabels.searchsorted(span))]).max(initial=1.0) for span in balances), default=1.0
    )
    broken = ~(excess <= TOLERANCE * np.maximum(sizes, peak))
    violations, failed = {}, []
    for name, constraint in model.constraints.items():
        own = slice(*found.clabels.searchsorted(constraint.range))
        violations[name] = float(excess[own].max(initial=0.0)) + 0.0
        failed += [name] * bool(broken[own].any())
    return Audit(violations, tuple(failed))
