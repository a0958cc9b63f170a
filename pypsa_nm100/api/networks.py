"""Work that starts from a PyPSA network. PyPSA is slow to load, so each function imports it when called."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pypsa_nm100.api.scenario import PathLike, as_document, as_library, log, solve_problem
from pypsa_nm100.engines.choose import solve_within_network
from pypsa_nm100.engines.options import Options
from pypsa_nm100.errors import InfeasibleError, InputError
from pypsa_nm100.model.problem import Problem
from pypsa_nm100.report.result import Result, label_network, provenance_of

ExtraFunctionality = Callable[[Any, Any], None]
_READ_BACK = "Solved from a PyPSA network. Edits made to it are not in the scenario recorded here."
_WITH_EXTRA = "Solved with the user's `extra_functionality`, which is not saved with the network."


def solve_network(network: Any, *, extra_functionality: ExtraFunctionality | None = None, **options: Any) -> Result:
    """Solve a network that nm100 built, or its file, with the user's edits and the custom constraints.

    The network given is left as it is; the solved copy is `Result.network`.
    """
    from pypsa_nm100.network.library import copy_network, load_network

    settings = Options(**options)
    if not isinstance(network, str | Path):
        return _solve(copy_network(network), extra_functionality, settings)
    path = Path(network)
    loaded = load_network(path / "network.nc" if path.is_dir() else path)
    try:
        return _solve(loaded, extra_functionality, settings)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _solve(network: Any, extra: ExtraFunctionality | None, options: Options, read_back: bool = True) -> Result:
    from pypsa_nm100.network.edits import check_values, restate, says_only, taken_over
    from pypsa_nm100.network.read import to_system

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
        warnings.append("This network was last solved with `extra_functionality`, which is not in force now.")
    for warning in warnings:
        log.warning("%s", warning)
    notes = [note for note in origin.notes if note not in (_READ_BACK, _WITH_EXTRA)]
    notes += [_READ_BACK] * read_back + [_WITH_EXTRA] * (extra is not None)
    problem = Problem(system, replace(origin, notes=notes, warnings=list(dict.fromkeys(origin.warnings + warnings))))
    if extra is None and says_only(network, system):
        return solve_problem(problem, options, network)
    try:
        return Result(problem, solve_within_network(network, system, options, extra), network)
    except InfeasibleError as error:
        raise InfeasibleError(
            "No design meets the demand within this network's limits. To see when and by how much, add a dear "
            "generator at each bus with demand and solve again."
        ) from error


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
    from pypsa_nm100.network.attach import attach_to
    from pypsa_nm100.network.library import copy_network

    settings, network = Options(**options), copy_network(network)
    origin = attach_to(network, as_document(additions), as_library(data, dataset))
    for warning in origin.warnings:
        log.warning("%s", warning)
    return _solve(label_network(network, origin), extra_functionality, settings, read_back=False)


def add_custom_constraints(network: Any, snapshots: Any = None) -> None:
    """nm100's linear custom constraints, for `network.optimize(extra_functionality=...)`. No binaries."""
    from pypsa_nm100.network.constraints import add_constraints
    from pypsa_nm100.network.read import to_system

    add_constraints(network, to_system(network))
