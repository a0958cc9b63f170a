"""Work that starts from a PyPSA network. PyPSA is slow to load, so each call imports it."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from pypsa_nm100.api.messages import warn
from pypsa_nm100.api.scenario import (
    PathLike,
    announced,
    as_document,
    as_library,
    solve_pathway_problem,
    solve_problem,
)
from pypsa_nm100.engines.driver.plan import check_takes_networks
from pypsa_nm100.engines.driver.run import solve_within_network
from pypsa_nm100.engines.runtime.options import Options
from pypsa_nm100.errors import InfeasibleError, InputError
from pypsa_nm100.model.problem import PathwayProblem, Problem
from pypsa_nm100.model.retirement import joined
from pypsa_nm100.network.names import META_KEY
from pypsa_nm100.report.provenance import label_network, provenance_of
from pypsa_nm100.report.result import Result
from pypsa_nm100.scenario.assemble import distinct

ExtraFunctionality = Callable[[Any, Any], None]
_READ_BACK = "Solved from a PyPSA network. Edits made to it are not in the scenario recorded here."
_WITH_EXTRA = "Solved with the user's `extra_functionality`, which is not saved with the network."
_EXTRA_IS_GONE = (
    "This network was last solved with `extra_functionality`, which is not in force now."
)
_CUTS_ONLY = (
    "This network has rows on its sizes that were fitted to `reliability`. They hold, but the risk "
    "is not simulated again, and an edit may change it. Check it with `nm100 adequacy`."
)
_AS_PLAIN_PYPSA = "As it is, it is solved as plain PyPSA would, without nm100's custom constraints."
_EDITED_PATHWAY = (
    "This pathway's network says more than a scenario can, so PyPSA's own model of it is solved, "
    "with nm100's custom constraints but no binaries. The report is that of any network."
)
_NO_LONGER_MYOPIC = (
    "That model has perfect foresight. In a myopic result's network, all but the last year's "
    "vintages are held to what was chosen, by their least and greatest sizes."
)
_NOT_RESTORED = (
    "With scenarios, periods, uneven weightings, snapshots that are not dates or PyPSA's own "
    "arguments, this network is solved as plain PyPSA would, without nm100's binaries or custom "
    "constraints."
)


def solve_network(
    network: Any, *, extra_functionality: ExtraFunctionality | None = None, **options: Any
) -> Result:
    """Solve a copy of any PyPSA network, and report on it.

    If nm100 built the network, its custom constraints are restored.

    Parameters
    ----------
    network : pypsa.Network, str or pathlib.Path
        The network, which is left as it is; or its .nc file, CSV folder or result folder.
    extra_functionality : callable, optional
        As in PyPSA, it is called with the network and its snapshots once the model is built.
    **options
        Those of `Scenario.solve`, and PyPSA's own for its model, such as `transmission_losses`.
        With any of PyPSA's, the network is solved as plain PyPSA would.

    Returns
    -------
    Result
        The solved copy is its `network`.

    Raises
    ------
    InputError
        If the network cannot be read, contradicts itself, or has no least cost.
    InfeasibleError
        If it has no solution. The message names the buses and times.
    TimeLimitError
        If none was found in time.

    Examples
    --------
    >>> import pypsa_nm100 as nm100
    >>> network = nm100.load_case("1.1", dataset="sample").changed({"horizon.hours": 48}).network()
    >>> network.generators.loc["pv1", "p_nom_min"] = 500
    >>> result = nm100.solve_network(network)
    >>> bool(result.sizes["sites.pv1.capacity_mw"] >= 500)
    True
    """
    from pypsa_nm100.network.library import copy_network, load_network

    if not isinstance(network, str | Path):
        return _solve_any(copy_network(network), extra_functionality, options, None)
    path = Path(network)
    is_csv_folder = (path / "network.csv").is_file()  # which may also hold an earlier result
    if (path / "network.nc").is_file() and not is_csv_folder:
        path = path / "network.nc"
    loaded = load_network(path)
    try:
        return _solve_any(loaded, extra_functionality, options, path)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def attach(
    network: Any,
    additions: PathLike | Mapping[str, Any],
    *,
    extra_functionality: ExtraFunctionality | None = None,
    data: PathLike | None = None,
    dataset: str | None = None,
    **options: Any,
) -> Result:
    """Add sites, plants and storage to a copy of your network, and size them with all it holds.

    Parameters
    ----------
    network : pypsa.Network
        It is left as it is. Its snapshots must be date-times of equal weight.
    additions : str, pathlib.Path or mapping
        A scenario without `demand`, `buses`, `lines` and `horizon`, which the network supplies.
    extra_functionality : callable, optional
        As for `solve_network`.
    data, dataset : optional
        As for `load_scenario`.
    **options
        Those of `Scenario.solve`.

    Returns
    -------
    Result
        The solved copy, with the additions, is its `network`.

    Raises
    ------
    InputError
        If the additions cannot be used, or take a name that the network has.
    InfeasibleError, TimeLimitError
        As for `Scenario.solve`.
    """
    from pypsa_nm100.network.library import copy_network
    from pypsa_nm100.scenario.attach import attach_to

    settings, network = Options.from_keywords(options), copy_network(network)
    origin = attach_to(network, as_document(additions), as_library(data, dataset))
    warn(origin.warnings + origin.assumed)
    network = label_network(network, origin)
    return _solve_built(network, extra_functionality, settings, read_back=False)


def add_custom_constraints(network: Any, snapshots: Any = None) -> None:
    """Add nm100's linear constraints to a model. Give this as PyPSA's `extra_functionality`.

    It adds no binaries, and nothing is audited. `solve_network` does both.

    Parameters
    ----------
    network : pypsa.Network
        One that nm100 built, and that holds its model.
    snapshots : optional
        PyPSA passes these. They are not used.

    Raises
    ------
    InputError
        If nm100 did not build the network.
    """
    from pypsa_nm100.network.constraints import add_constraints
    from pypsa_nm100.network.pathways import expressions, reading
    from pypsa_nm100.network.reading.read import to_system

    if reading.is_pathway(network):
        expressions.add_constraints(network, reading.PathwayReader(network).draft)
    else:
        add_constraints(network, to_system(network))


def _solve_any(
    network: Any, extra: ExtraFunctionality | None, keywords: dict[str, Any], path: Path | None
) -> Result:
    """Solve in place: with nm100's constraints if it can have them, and else as PyPSA would."""
    from pypsa_nm100.engines.any_network.accounts import audit_model, model_costs
    from pypsa_nm100.engines.any_network.solve import model_arguments, solution_of
    from pypsa_nm100.network.attributes import is_plain
    from pypsa_nm100.network.generic.bounds import check_bounds, check_size
    from pypsa_nm100.network.generic.tables import Tables
    from pypsa_nm100.network.library import solved_steps
    from pypsa_nm100.network.pathways.reading import is_pathway
    from pypsa_nm100.report.any_network.making import solved_result, solver_facts
    from pypsa_nm100.report.any_network.origin import origin_of

    for_model = {key: keywords.pop(key) for key in model_arguments(network) & keywords.keys()}
    options = Options.from_keywords(keywords)
    check_size(network)
    check_bounds(network)
    is_built_by_nm100 = "system" in network.meta.get(META_KEY, {})
    if is_built_by_nm100 and is_plain(network) and not for_model:
        return _solve_built(network, extra, options)

    cautions = [_NOT_RESTORED] if is_built_by_nm100 else []
    users_extra = extra
    if is_pathway(network) and for_model:
        cautions = [_NOT_RESTORED]
    elif is_pathway(network):
        restored = _restored_pathway(network, extra)
        if restored.problem:
            warn(restored.cautions)
            return solve_pathway_problem(restored.problem, options)
        extra, cautions = restored.extra, restored.cautions
    check_takes_networks(options)
    warn(cautions)
    has_lost_its_risk = "risk_preference" in network.meta and not network.has_risk_preference
    if network.has_scenarios and has_lost_its_risk:
        network.set_risk_preference(**network.meta["risk_preference"])
    outcome, seconds, size = solution_of(network, options, extra, **for_model)
    warn(outcome.notes)
    audit = audit_model(network, options.own_solver).require(outcome.engine)
    notes = list(outcome.notes)
    if users_extra is not None:
        notes.append(_WITH_EXTRA)
    tables = Tables(network, solved_steps(network))
    origin = origin_of(tables, path, cautions, notes)
    facts = solver_facts(network.objective, outcome.bound, outcome.engine, seconds, size, audit)
    return announced(solved_result(tables, origin, facts, model_costs(network)), origin.warnings)


class _Restored(NamedTuple):
    """A network's pathway, if it says no more than that. Or else what to add to PyPSA's model."""

    problem: PathwayProblem | None
    extra: ExtraFunctionality | None
    cautions: list[str]


def _restored_pathway(network: Any, extra: ExtraFunctionality | None) -> _Restored:
    from pypsa_nm100.network.pathways.expressions import add_constraints
    from pypsa_nm100.network.pathways.reading import PathwayReader, Unreadable

    try:
        reader = PathwayReader(network)
    except Unreadable as error:
        return _Restored(None, extra, [f"{error} {_AS_PLAIN_PYPSA}"])
    cautions = [_CUTS_ONLY] if any(each.adequacy_cuts for each in reader.pathway.systems) else []
    if extra is None and reader.says_only_this():
        origin = provenance_of(network)
        notes, warnings = [*origin.notes, _READ_BACK], origin.warnings + cautions
        origin = replace(origin, notes=distinct(notes), warnings=distinct(warnings))
        return _Restored(PathwayProblem(reader.pathway, origin), None, cautions)

    def with_custom_constraints(solved: Any, snapshots: Any) -> None:
        add_constraints(solved, reader.draft)
        if extra:
            extra(solved, snapshots)

    cautions.append(_EDITED_PATHWAY)
    if reader.pathway.is_myopic:
        cautions.append(_NO_LONGER_MYOPIC)
    return _Restored(None, with_custom_constraints, cautions)


def _solve_built(
    network: Any, extra: ExtraFunctionality | None, options: Options, read_back: bool = True
) -> Result:
    """Solve a network that has nm100's components. With `read_back`, it may have been edited."""
    from pypsa_nm100.network.reading.edits import check_values, restate, says_only, taken_over
    from pypsa_nm100.network.reading.read import to_system
    from pypsa_nm100.network.reading.retirement import rejoined

    system = to_system(network)
    check_values(system)
    restate(network, system)
    origin = provenance_of(network)
    cautions = [
        f"'{name}' was rewired, or given physics that a scenario cannot state. PyPSA solves it as "
        "components of your own, without nm100's binaries, custom constraints or audit."
        for name in taken_over(network, system)
    ]
    if _WITH_EXTRA in origin.notes and extra is None:
        cautions.append(_EXTRA_IS_GONE)
    if system.adequacy_cuts:
        cautions.append(_CUTS_ONLY)
    warn(cautions)
    notes = [note for note in origin.notes if note not in (_READ_BACK, _WITH_EXTRA)]
    if read_back:
        notes.append(_READ_BACK)
    if extra is not None:
        notes.append(_WITH_EXTRA)
    origin = replace(origin, notes=notes, warnings=list(dict.fromkeys(origin.warnings + cautions)))
    problem = Problem(rejoined(network, system), origin)

    if extra is None and says_only(network, system):
        return solve_problem(problem, options, network)
    began = time.perf_counter()
    try:
        solution = solve_within_network(network, system, options, extra)
    except InfeasibleError as error:
        from pypsa_nm100.engines.any_network.shortfall import explain_network

        raise explain_network(network, options, time.perf_counter() - began) from error
    warn(solution.notes)
    result = Result(problem, joined(problem.system, solution), network)
    return announced(result, origin.warnings)
