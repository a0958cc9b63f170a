"""Work that starts from a PyPSA network. PyPSA is slow to load, so each function imports it when called."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pypsa_nm100.api.scenario import (
    PathLike,
    announced,
    as_document,
    as_library,
    log,
    solve_problem,
)
from pypsa_nm100.engines.driver.plan import check_takes_networks
from pypsa_nm100.engines.driver.run import solve_within_network
from pypsa_nm100.engines.runtime.options import Options
from pypsa_nm100.errors import InfeasibleError, InputError
from pypsa_nm100.model.problem import Problem
from pypsa_nm100.network.names import META_KEY
from pypsa_nm100.report.result import Result, label_network, provenance_of

ExtraFunctionality = Callable[[Any, Any], None]
_READ_BACK = "Solved from a PyPSA network. Edits made to it are not in the scenario recorded here."
_WITH_EXTRA = "Solved with the user's `extra_functionality`, which is not saved with the network."
_NOT_RESTORED = (
    "With scenarios, periods, uneven weightings, snapshots that are not dates or PyPSA's own arguments, this network "
    "is solved as plain PyPSA would, without nm100's binaries or custom constraints."
)


def _warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        log.warning("%s", warning)


def solve_network(
    network: Any, *, extra_functionality: ExtraFunctionality | None = None, **options: Any
) -> Result:
    """Solve any PyPSA network, or its .nc file or CSV folder. If nm100 built it, its custom constraints are restored.

    The network given is left as it is; the solved copy is `Result.network`. With PyPSA's own arguments for its
    model, such as `transmission_losses`, it is solved as plain PyPSA would.
    """
    from pypsa_nm100.network.library import copy_network, load_network

    if not isinstance(network, str | Path):
        return _solve_any(copy_network(network), extra_functionality, options, None)
    # A CSV folder may also hold an earlier result.
    path = Path(network)
    path = (
        path / "network.nc"
        if (path / "network.nc").is_file() and not (path / "network.csv").is_file()
        else path
    )
    loaded = load_network(path)
    try:
        return _solve_any(loaded, extra_functionality, options, path)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _solve_any(
    network: Any, extra: ExtraFunctionality | None, given: dict[str, Any], path: Path | None
) -> Result:
    from pypsa_nm100.engines.any_network import solve as foreign
    from pypsa_nm100.engines.any_network.accounts import audit_model, model_costs
    from pypsa_nm100.network.attributes import is_plain
    from pypsa_nm100.network.generic.bounds import check_bounds, check_size
    from pypsa_nm100.network.generic.tables import Tables
    from pypsa_nm100.network.library import solved_steps
    from pypsa_nm100.report.network_result import origin_of, solved_result, solver_facts

    for_model = {key: given.pop(key) for key in foreign.model_arguments(network) & given.keys()}
    options = Options.from_keywords(given)
    check_size(network)
    check_bounds(network)
    built = "system" in network.meta.get(META_KEY, {})
    if built and is_plain(network) and not for_model:
        return _solve(network, extra, options)
    check_takes_networks(options)
    if built:
        log.warning(_NOT_RESTORED)
    if (
        network.has_scenarios
        and not network.has_risk_preference
        and "risk_preference" in network.meta
    ):
        network.set_risk_preference(**network.meta["risk_preference"])
    outcome, seconds, size = foreign.solution_of(network, options, extra, **for_model)
    _warn(outcome.notes)
    audit = audit_model(network, options.own_solver).require(outcome.engine)
    tables = Tables(network, solved_steps(network))
    origin = origin_of(
        tables,
        path,
        [_NOT_RESTORED] * built,
        [*outcome.notes, *[_WITH_EXTRA] * (extra is not None)],
    )
    facts = solver_facts(network.objective, outcome.bound, outcome.engine, seconds, size, audit)
    return announced(solved_result(tables, origin, facts, model_costs(network)), origin.warnings)


def _solve(
    network: Any, extra: ExtraFunctionality | None, options: Options, read_back: bool = True
) -> Result:
    from pypsa_nm100.network.reading.edits import check_values, restate, says_only, taken_over
    from pypsa_nm100.network.reading.read import to_system

    system = to_system(network)
    check_values(system)
    restate(network, system)
    origin = provenance_of(network)
    warnings = [
        f"'{name}' was rewired, or given physics that a scenario cannot state. PyPSA solves it as components of "
        "your own, without nm100's binaries, custom constraints or audit."
        for name in taken_over(network, system)
    ]
    if _WITH_EXTRA in origin.notes and extra is None:
        warnings.append(
            "This network was last solved with `extra_functionality`, which is not in force now."
        )
    _warn(warnings)
    notes = [note for note in origin.notes if note not in (_READ_BACK, _WITH_EXTRA)]
    notes += [_READ_BACK] * read_back + [_WITH_EXTRA] * (extra is not None)
    problem = Problem(
        system,
        replace(origin, notes=notes, warnings=list(dict.fromkeys(origin.warnings + warnings))),
    )
    if extra is None and says_only(network, system):
        return solve_problem(problem, options, network)
    began = time.perf_counter()
    try:
        solution = solve_within_network(network, system, options, extra)
    except InfeasibleError as error:
        from pypsa_nm100.engines.any_network.shortfall import explain_network

        raise explain_network(network, options, time.perf_counter() - began) from error
    _warn(solution.notes)
    return announced(Result(problem, solution, network), problem.provenance.warnings)


def attach(
    network: Any,
    additions: PathLike | Mapping[str, Any],
    *,
    extra_functionality: ExtraFunctionality | None = None,
    data: PathLike | None = None,
    dataset: str | None = None,
    **options: Any,
) -> Result:
    """Add sites and storage to a copy of your own PyPSA network, and size them together with all it holds.

    `additions` is a scenario without `demand`, `buses`, `lines` and `horizon`, which the network supplies.
    """
    from pypsa_nm100.network.library import copy_network
    from pypsa_nm100.scenario.attach import attach_to

    settings, network = Options.from_keywords(options), copy_network(network)
    origin = attach_to(network, as_document(additions), as_library(data, dataset))
    _warn(origin.warnings + origin.assumed)
    return _solve(label_network(network, origin), extra_functionality, settings, read_back=False)


def add_custom_constraints(network: Any, snapshots: Any = None) -> None:
    """nm100's linear custom constraints, for `network.optimize(extra_functionality=...)`. No binaries."""
    from pypsa_nm100.network.constraints import add_constraints
    from pypsa_nm100.network.reading.read import to_system

    add_constraints(network, to_system(network))
