"""Scenarios: load one, change it, and solve it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import Any

import pandas as pd

from pypsa_nm100.api.messages import warn
from pypsa_nm100.atomic import staged
from pypsa_nm100.engines.driver.pathway import with_bound_of_foresight
from pypsa_nm100.engines.runtime.options import Options, progress
from pypsa_nm100.errors import InputError
from pypsa_nm100.model.problem import PathwayProblem, Problem
from pypsa_nm100.report.provenance import label_network
from pypsa_nm100.report.result import Result
from pypsa_nm100.scenario.assemble import assemble
from pypsa_nm100.scenario.cases import CASES, case_document, describe_case
from pypsa_nm100.scenario.document import Document, read_document
from pypsa_nm100.scenario.pathways.assemble import assemble_pathway, year_alone
from pypsa_nm100.scenario.pathways.by_year import Schedule, has_pathway
from pypsa_nm100.scenario.schema.fields import FIRST_PLAN_YEAR, LAST_PLAN_YEAR
from pypsa_nm100.scenario.sources import Library
from pypsa_nm100.studies.one_bus import one_bus_objective
from pypsa_nm100.studies.run import sized, sized_pathway

PathLike = str | Path
_KNOWS_NO_STANDARD = (
    "An unsolved network knows nothing of `reliability`. The result's network does."
)


class Scenario:
    """A question to answer: the demand, what may be built, and the rules.

    Get one from `load_scenario` or `load_case`. It never changes, and reads its data only when that
    is first needed.

    Parameters
    ----------
    document, library
        Its keys, and where its data is. Those two functions supply them.
    """

    def __init__(self, document: Document, library: Library) -> None:
        self._document = document
        self._library = library

    def __repr__(self) -> str:
        return f"<Scenario {self._document.label}>"

    @cached_property
    def _problem(self) -> Problem:
        if self._is_pathway:
            raise InputError(
                f"{self._document.label}: it has a `pathway`, but this takes a single year. Choose "
                "one with --year, or in Python with `Scenario.in_year`."
            )
        progress.info("Reading the data")
        problem = assemble(self._document, self._library)
        warn(problem.provenance.warnings + problem.provenance.assumed)
        return problem

    @property
    def _is_pathway(self) -> bool:
        return has_pathway(self._document)

    @cached_property
    def _pathway_problem(self) -> PathwayProblem:
        progress.info("Reading the data")
        problem = assemble_pathway(self._document, self._library)
        warn(problem.provenance.warnings + problem.provenance.assumed)
        return problem

    @property
    def name(self) -> str:
        """What its results are called."""
        return self._document.name

    @property
    def data_line(self) -> str:
        """Which data set it uses, in words."""
        return (self._pathway_problem if self._is_pathway else self._problem).provenance.data_line

    @property
    def years(self) -> list[int]:
        """The years of its `pathway`. Without one there are none."""
        return list(Schedule(self._document).spec.years) if self._is_pathway else []

    def in_year(self, year: int) -> Scenario:
        """Make the scenario of one year of its pathway, alone.

        Parameters
        ----------
        year : int
            Any year. The keys under `pathway.by_year` get their values for it.

        Returns
        -------
        Scenario
            It has no `pathway`, so nothing stands in it from earlier years.

        Raises
        ------
        InputError
            If this scenario has no `pathway`, or that cannot be used.
        """
        if not self._is_pathway:
            raise InputError(
                f"{self._document.label}: it has no `pathway`, so no year {year} to choose. Leave "
                "out --year, or add `pathway`."
            )
        if not (isinstance(year, Integral) and FIRST_PLAN_YEAR <= year <= LAST_PLAN_YEAR):
            raise InputError(f"The year is {year!r}. Give one such as {self.years[-1]}.")
        return Scenario(year_alone(self._document, int(year)), self._library)

    def changed(self, changes: Mapping[str, Any]) -> Scenario:
        """Make a copy with some keys set.

        Parameters
        ----------
        changes : mapping
            New values by dotted key, in the key's own unit. An item of a list goes by its name, as
            in `sites.pv1.max_mw`.

        Returns
        -------
        Scenario
            The copy. Its values are checked when it is used.

        Raises
        ------
        InputError
            If a key names an item that the scenario does not have.
        """
        return Scenario(self._document.changed(changes), self._library)

    def network(self) -> Any:
        """Build the scenario as a PyPSA network, without solving it.

        Returns
        -------
        pypsa.Network
            A new one on each call. `solve_network` solves it with nm100's constraints. That of a
            pathway has investment periods.

        Raises
        ------
        InputError
            If the scenario or its data cannot be used.
        """
        from pypsa_nm100.network.build import to_network

        if self._is_pathway:
            return _pathway_network(self._pathway_problem)
        if self._problem.system.standard:
            warn([_KNOWS_NO_STANDARD])
        return label_network(to_network(self._problem.system), self._problem.provenance)

    def save_network(self, folder: PathLike) -> None:
        """Write the unsolved network to a file.

        Parameters
        ----------
        folder : str or pathlib.Path
            Where to put `network.nc`. It is made if need be.

        Raises
        ------
        InputError
            If the scenario cannot be used, or the folder cannot be written or holds a result.
        """
        if (Path(folder) / "summary.json").exists():
            raise InputError(
                f"{folder}: it holds a result, which an unsolved network would spoil. "
                "Choose another --out."
            )
        network = self.network()
        from pypsa_nm100.network.library import save_network

        with staged(Path(folder)) as scratch:
            save_network(network, scratch / "network.nc")

    def solve(self, **options: Any) -> Result:
        """Find the cheapest sizes that meet the demand, with their dispatch.

        Parameters
        ----------
        **options
            Any of those below. Every other function that solves takes them too.

        Returns
        -------
        Result
            It has passed the audit. Its status is `optimal` only if that is proven. With
            `reliability` it is `estimated`. With a `pathway`, its `years` has each year's result.

        Other Parameters
        ----------------
        engine : {"auto", "cuts", "branch", "interior", "pypsa", "native"}, default "auto"
            "auto" takes the fastest that is exact.
        time_limit_seconds : float, optional
            After this, the best design so far is returned with its bound. By default a search
            stops after 600 s, and the interior point when it is done.
        gap : float, default 1e-7
            A search over binaries may stop once its cost is proven to within this share.
        solver : str, default "highs"
            Any solver that linopy supports, for the `pypsa` engine.
        solver_options : mapping, optional
            That solver's own settings.
        all_binaries : bool, default False
            Put a binary in every step, and not only where one is needed.
        mps_path : str or pathlib.Path, optional
            Where the `native` engine writes its model.
        threads : int, optional
            The most to use. By default there is one for each core.
        memory_gb : float, optional
            Refuse a problem for which the process would need more. By default, what is free.

        Raises
        ------
        InputError
            If the scenario, its data or an option cannot be used.
        InfeasibleError
            If no design exists.
        TimeLimitError
            If none was found in time.

        Examples
        --------
        Ten MW by day and by night, from sun that shines by day and a store that loses a fifth:

        >>> import pandas as pd
        >>> import pypsa_nm100 as nm100
        >>> steps = pd.date_range("2030-06-01 06:00", periods=2, freq="12h")
        >>> sun = {"name": "mesa", "kind": "solar", "profile": pd.Series([1.0, 0.0], steps)}
        >>> store = {"round_trip_efficiency": 0.8, "boundary_soe": 0}
        >>> keys = {"demand": pd.Series(10.0, steps), "sites": [sun], "storage": [store]}
        >>> result = nm100.load_scenario(keys).solve()
        >>> result.status, result.sizes.round(1).tolist()
        ('optimal', [22.5, 120.0, 12.5])
        """
        settings = Options.from_keywords(options)
        if self._is_pathway:
            return solve_pathway_problem(self._pathway_problem, settings)
        return solve_problem(self._problem, settings)


def load_scenario(
    source: PathLike | Mapping[str, Any],
    *,
    data: PathLike | None = None,
    dataset: str | None = None,
) -> Scenario:
    """Read a scenario from a file or a dictionary.

    Parameters
    ----------
    source : str, pathlib.Path or mapping
        A YAML file, or a dictionary with the same keys. In that, a pandas Series or DataFrame may
        stand for a file.
    data : str or pathlib.Path, optional
        The folder of downloaded data. By default it is `NM100_DATA`, or else the user's cache.
    dataset : {"nsrdb", "era5", "public", "sample"}, optional
        The data set for sources that name one. By default it is the best that is there.

    Returns
    -------
    Scenario
        Its keys are checked, and its data is read, when it is first used.

    Raises
    ------
    InputError
        If the file is missing, or is not YAML.
    """
    return Scenario(as_document(source), as_library(data, dataset))


def load_case(case: str, *, data: PathLike | None = None, dataset: str | None = None) -> Scenario:
    """Get a scenario that comes with nm100.

    Parameters
    ----------
    case : str
        One of the paper's, from "1.1" to "4.9"; the examples "utility" and "transition"; the test
        system for adequacy, "rts79"; or the grid study, "rts".
    data, dataset : optional
        As for `load_scenario`.

    Returns
    -------
    Scenario
        With no data fetched, the paper's cases run on the synthetic `sample` set.

    Raises
    ------
    InputError
        If there is no such case, or the grid study's files have not been fetched.

    Examples
    --------
    >>> import pypsa_nm100 as nm100
    >>> scenario = nm100.load_case("1.1", dataset="sample")
    >>> scenario.changed({"storage.energy_cost": 2}).solve().status
    'optimal'
    """
    library = as_library(data, dataset)
    return Scenario(case_document(str(case), library.data), library)


def list_cases() -> pd.DataFrame:
    """Describe the paper's 36 cases.

    Returns
    -------
    pandas.DataFrame
        A row for each, with the name that `load_case` takes.
    """
    return pd.DataFrame(map(describe_case, CASES))


def solve_problem(problem: Problem, options: Options, network: Any = None) -> Result:
    """Solve a problem whose data has been read. `network`, if given, gets the solution."""
    system, solution = sized(problem.system, options)
    problem = replace(problem, system=system)
    warn(solution.notes)
    one_bus = None
    if len(system.buses) > 1 and not (system.standard or system.adequacy_cuts):
        one_bus = one_bus_objective(system, options, solution.solve_seconds)
    return announced(Result(problem, solution, network, one_bus), problem.provenance.warnings)


def solve_pathway_problem(problem: PathwayProblem, options: Options) -> Result:
    """Solve a pathway whose data has been read."""
    from pypsa_nm100.report.pathways.result import PathwayResult

    pathway, solution = sized_pathway(problem.pathway, options)
    if solution.is_myopic:
        solution = with_bound_of_foresight(problem.pathway, solution, options)
    warn(solution.notes)
    result = PathwayResult(replace(problem, pathway=pathway), solution)
    return announced(result, problem.provenance.warnings)


def _pathway_network(problem: PathwayProblem) -> Any:
    from pypsa_nm100.network.pathways.build import to_network
    from pypsa_nm100.network.pathways.draft import PathwayDraft

    if any(system.standard for system in problem.pathway.systems):
        warn([_KNOWS_NO_STANDARD])
    if problem.pathway.is_myopic:
        warn(["Plain PyPSA solves this network with perfect foresight. `nm100 solve` is myopic."])
    return label_network(to_network(PathwayDraft(problem.pathway)), problem.provenance)


def announced(result: Result, said_before: list[str]) -> Result:
    """Log a result's new warnings, and return it."""
    warn(warning for warning in result.warnings if warning not in said_before)
    return result


def as_document(source: PathLike | Mapping[str, Any]) -> Document:
    """Read a scenario's keys from a file, or copy them from a dictionary."""
    if isinstance(source, Mapping):
        return Document(dict(source)).changed({})
    return read_document(Path(source))


def as_library(data: PathLike | None, dataset: str | None) -> Library:
    """Take the public arguments `data` and `dataset`."""
    return Library(None if data is None else Path(data), dataset)
