"""Scenarios: load one, change it, and solve it."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from pypsa_nm100.atomic import staged
from pypsa_nm100.engines.driver.diagnose import solve_or_explain
from pypsa_nm100.engines.runtime.options import Options, progress
from pypsa_nm100.errors import InputError
from pypsa_nm100.model.problem import Problem
from pypsa_nm100.report.result import Result, label_network
from pypsa_nm100.scenario.assemble import assemble
from pypsa_nm100.scenario.cases import CASES, case_document, describe_case
from pypsa_nm100.scenario.document import Document, read_document
from pypsa_nm100.scenario.sources import Library
from pypsa_nm100.studies.one_bus import one_bus_objective

PathLike = str | Path
log = logging.getLogger("pypsa_nm100")


class Scenario:
    """A question to answer. Get one from `load_scenario` or `load_case`. Its data is read when first needed."""

    def __init__(self, document: Document, library: Library) -> None:
        self._document, self._library = document, library

    def __repr__(self) -> str:
        return f"<Scenario {self._document.label}>"

    @cached_property
    def _problem(self) -> Problem:
        progress.info("Reading the data")
        problem = assemble(self._document, self._library)
        for warning in problem.provenance.warnings + problem.provenance.assumed:
            log.warning("%s", warning)
        return problem

    @property
    def name(self) -> str:
        return self._document.name

    @property
    def data_line(self) -> str:
        """Which data set the scenario uses, in words."""
        return self._problem.provenance.data_line

    def changed(self, changes: Mapping[str, Any]) -> Scenario:
        """A copy with dotted keys set, as in `{"storage.energy_cost": 2, "sites.pv1.max_mw": 1000}`."""
        return Scenario(self._document.changed(changes), self._library)

    def network(self) -> Any:
        """The unsolved `pypsa.Network`."""
        from pypsa_nm100.network.build import to_network

        return label_network(to_network(self._problem.system), self._problem.provenance)

    def save_network(self, folder: PathLike) -> None:
        """Write the unsolved network to `folder`/network.nc. A result in that folder is never overwritten."""
        if (Path(folder) / "summary.json").exists():
            raise InputError(
                f"{folder}: it holds a result, which an unsolved network would spoil. Choose another --out."
            )
        network = self.network()
        from pypsa_nm100.network.library import save_network

        with staged(Path(folder)) as scratch:
            save_network(network, scratch / "network.nc")

    def solve(self, **options: Any) -> Result:
        """Size the system.

        Options, here and in every study:
        engine: `auto`, `cuts`, `branch`, `interior`, `pypsa` or `native`.
        time_limit_seconds: after this the best design so far is returned, with its bound. By default a
            search stops after 600 s, and the interior point when it is done.
        gap: a search over binaries may stop once the cost is proven within this share of the optimum.
        solver, solver_options: any solver that linopy supports, for the `pypsa` engine.
        all_binaries: put a binary in every step, not only where one is needed.
        mps_path: where the `native` engine writes its model.
        """
        settings = Options.from_keywords(options)
        return solve_problem(self._problem, settings)


def solve_problem(problem: Problem, options: Options, network: Any = None) -> Result:
    solution = solve_or_explain(problem.system, options)
    for note in solution.notes:
        log.warning("%s", note)
    one_bus = None
    if len(problem.system.buses) > 1:
        one_bus = one_bus_objective(problem.system, options, solution.solve_seconds)
    return announced(Result(problem, solution, network, one_bus), problem.provenance.warnings)


def announced(result: Result, said_before: list[str]) -> Result:
    """The result, once its new warnings have been logged."""
    for warning in result.warnings:
        if warning not in said_before:
            log.warning("%s", warning)
    return result


def as_document(source: PathLike | Mapping[str, Any]) -> Document:
    return (
        Document(dict(source)).changed({})
        if isinstance(source, Mapping)
        else read_document(Path(source))
    )


def as_library(data: PathLike | None, dataset: str | None) -> Library:
    return Library(None if data is None else Path(data), dataset)


def load_scenario(
    source: PathLike | Mapping[str, Any],
    *,
    data: PathLike | None = None,
    dataset: str | None = None,
) -> Scenario:
    """From a YAML file, or from a dictionary of the same keys, in which pandas tables may stand for files.

    `data` is the folder of downloaded data, and `dataset` the set to use if not the best one there.
    """
    return Scenario(as_document(source), as_library(data, dataset))


def load_case(case: str, *, data: PathLike | None = None, dataset: str | None = None) -> Scenario:
    """One of the paper's cases, from "1.1" to "4.9"; the example "utility"; or the grid study, "rts"."""
    library = as_library(data, dataset)
    return Scenario(case_document(str(case), library.data), library)


def list_cases() -> pd.DataFrame:
    return pd.DataFrame(map(describe_case, CASES))
