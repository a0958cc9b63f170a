"""A network that is PyPSA's alone, solved for a result folder."""

from __future__ import annotations

import inspect
from typing import Any, NamedTuple

from pypsa_nm100.engines.any_network.linopy_model import (
    ExtraFunctionality,
    LinopyModel,
    create_model,
)
from pypsa_nm100.engines.any_network.shortfall import explain_network
from pypsa_nm100.engines.highs.estimate import fastest_method_for
from pypsa_nm100.engines.lp.program import Outcome
from pypsa_nm100.engines.runtime.options import Options, progress
from pypsa_nm100.errors import InputError
from pypsa_nm100.model.solution import ModelSize
from pypsa_nm100.network.library import STRICT_CHECKS, Network, model_snapshots, quiet


class Attempt(NamedTuple):
    """How a solve ended, with how long it took and how large its model was."""

    outcome: Outcome
    seconds: float
    size: ModelSize


@quiet()
def optimise(
    network: Network, options: Options, extra: ExtraFunctionality | None = None, **arguments: Any
) -> Attempt:
    """Solve a network in place. `arguments` are for PyPSA's `create_model`."""
    clock = options.start_clock()
    progress.info("Building the PyPSA model")
    try:
        network.consistency_check(strict=STRICT_CHECKS)
    except ValueError as error:
        raise InputError(f"PyPSA finds the network inconsistent: {error}") from error
    arguments.setdefault("multi_investment_periods", network.has_periods)
    create_model(network, options.machine, **arguments, consistency_check=False)
    model = network.model
    if extra:
        extra(network, model_snapshots(network))
    method = {} if options.solver_options else highs_method(network)
    outcome = LinopyModel(network, method).solve(options, clock)
    integers = model.binaries.nvars + model.integers.nvars
    size = ModelSize(int(model.ncons), int(model.nvars), int(integers))
    return Attempt(outcome, clock.elapsed_seconds, size)


def highs_method(network: Network) -> dict[str, Any]:
    """Choose HiGHS's options for the LP that a network holds."""
    stores = len(network.stores) + len(network.storage_units)
    return fastest_method_for(len(network.buses), stores, network.model.nvars)


def solution_of(
    network: Network, options: Options, extra: ExtraFunctionality | None, **arguments: Any
) -> Attempt:
    """Solve as `optimise` does, and raise an error that says why if there is no solution."""
    solved = optimise(network, options, extra, **arguments)
    if solved.outcome.status == "infeasible":
        raise explain_network(network, options, solved.seconds)
    if solved.outcome.status == "unbounded":
        raise InputError(
            "The cost has no least value. Give a maximum to whatever earns more than it costs."
        )
    if solved.outcome.values is None:
        raise options.start_clock().expired()
    return solved


def model_arguments(network: Network) -> set[str]:
    """Name the keywords that PyPSA takes for building a model."""
    parameters = inspect.signature(network.optimize.create_model).parameters
    return set(parameters) - {"kwargs", "consistency_check"}
