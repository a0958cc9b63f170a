"""A design, and all the forms in which it can be seen or saved."""

from __future__ import annotations

from dataclasses import asdict, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from pypsa_nm100.atomic import staged
from pypsa_nm100.errors import InputError, suggest
from pypsa_nm100.model.audit import audit
from pypsa_nm100.model.pathways.solution import PathwaySolution
from pypsa_nm100.model.problem import Problem, Provenance
from pypsa_nm100.model.solution import Solution
from pypsa_nm100.model.spells import span, stamp
from pypsa_nm100.model.system import System
from pypsa_nm100.model.totals import totals
from pypsa_nm100.model.traps import dispatch_traps
from pypsa_nm100.report.charts.catalogue import FIGURES
from pypsa_nm100.report.charts.chart import FORMATS, Chart
from pypsa_nm100.report.charts.pathways import FIGURES as PATHWAY_FIGURES
from pypsa_nm100.report.formats import plain, write_dispatch, write_json
from pypsa_nm100.report.metrics.dispatch import dispatch_table
from pypsa_nm100.report.metrics.tables import changes_mw, metric_tables
from pypsa_nm100.report.outline.of_system import outline_of
from pypsa_nm100.report.outline.outline import Outline
from pypsa_nm100.report.pages.answer import answer
from pypsa_nm100.report.pages.result_page import write_report
from pypsa_nm100.report.provenance import RESULT_FORMAT, label_network, versions
from pypsa_nm100.studies.findings import size_columns

# An earlier release did not check these. Its results must still open, and get a warning instead.
CHECKS_NEWER_THAN_SOME_RESULTS = ("loop_mw",)
SIZE_GROUPS = ("sites", "plants", "storage", "lines")


class Result:
    """An audited design.

    Get one from `Scenario.solve`, `solve_network`, `attach` or `load_result`.

    Parameters
    ----------
    problem, solution, network, one_bus_objective, reopened
        Those functions supply them.

    Attributes
    ----------
    status : {"optimal", "feasible", "estimated"}
        It is "optimal" only if the bound proves that, to 1e-6. A design that was sized to a
        standard of reliability is "estimated", since its risk comes from samples.
    objective : float
        The cost over the horizon, in the unit that `summary["cost_unit"]` names. A pathway's is
        the present value of all its years, and its tables each start with a column `year`.
    lower_bound : float
        A cost that no design is below. It is minus infinity if nothing is known.

    Raises
    ------
    Nm100Error
        If the solution fails the audit.
    """

    def __init__(
        self,
        problem: Problem,
        solution: Solution,
        network: Any = None,
        one_bus_objective: float | None = None,
        *,
        reopened: bool = False,
    ) -> None:
        self._system = problem.system
        self._origin = problem.provenance
        self._solution = solution
        self._given_network = network
        self._one_bus_objective = one_bus_objective
        found = audit(problem.system, solution)
        if reopened:
            found = found.excusing(*CHECKS_NEWER_THAN_SOME_RESULTS)
        self._audit = found.require(solution.engine)
        self.status: str = solution.status
        self.objective: float = solution.objective
        self.lower_bound: float = solution.lower_bound

    def __repr__(self) -> str:
        head = f"{self._origin.name}: {self.status}, objective {self.objective:.10g}"
        return f"{head}\n{self._origin.data_line}\n{self.sizes.round(3).to_string()}"

    @property
    def years(self) -> dict[int, Result]:
        """For a pathway, the result of each of its years. Any other result has none."""
        return {}

    @cached_property
    def warnings(self) -> list[str]:
        """What may not be as meant: in the inputs, and then in the design."""
        return [*self._origin.warnings, *self._traps()]

    @property
    def sizes(self) -> pd.Series:
        """The sizes in MW and MWh, by keys such as `sites.pv1.capacity_mw`."""
        return pd.Series(size_columns(self._solution.sizes), name="size")

    @cached_property
    def dispatch(self) -> pd.DataFrame:
        """The table of dispatch.csv, with a row for each step."""
        return dispatch_table(self._system, self._solution)

    @cached_property
    def metrics(self) -> dict[str, pd.DataFrame]:
        """The tables of metrics, by name."""
        return metric_tables(self._system, self._solution)

    @property
    def answer(self) -> str:
        """What to build, what it costs, how clean it is and what decides it, in a few sentences."""
        return " ".join(answer(self._outline, self.summary))

    @property
    def by_kind(self) -> pd.DataFrame:
        """Existing and added capacity, and output, for each kind of technology."""
        return self._outline.by_kind

    @cached_property
    def figures(self) -> dict[str, Chart]:
        """The figures that apply to this result, by name."""
        found = {}
        for name, draw in FIGURES.items():
            if chart := draw(self._outline):
                found[name] = replace(chart, note=self._origin.data_line)
        return found

    def figure(self, name: str) -> Chart:
        """Get one of the `figures`.

        Parameters
        ----------
        name : str
            Such as "capacity" or "winter_week".

        Returns
        -------
        Chart
            It draws itself in a notebook.

        Raises
        ------
        InputError
            If this result has no such figure.
        """
        if name not in self.figures:
            raise InputError(f"This result has no figure '{name}'. {suggest(name, self.figures)}")
        return self.figures[name]

    @cached_property
    def network(self) -> Any:
        """The solved `pypsa.Network`."""
        from pypsa_nm100.network.build import to_network
        from pypsa_nm100.network.results import write_solution

        network = to_network(self._system) if self._given_network is None else self._given_network
        write_solution(network, self._system, self._solution)
        return label_network(network, self._origin)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        system, solution, origin = self._system, self._solution, self._origin
        summary = {
            **summary_head(origin, solution),
            **_sizes_by_group(system, solution),
            "other_components": self._other_components(),
            "other_cost": solution.other_cost,
            "one_bus_objective": self._one_bus_objective,
            **({"standing_costs": solution.standing_costs} if solution.standing_costs else {}),
            **(asdict(solution.judgement) if solution.judgement else {}),
            "horizon": _horizon(system),
            "audit": {"passed": self._audit.passed, "largest_violations": self._audit.violations},
            "model_size": asdict(solution.model_size),
            "has_prices": solution.prices is not None,
            "warnings": self.warnings,
            "repairs": origin.repairs,
            "input_checksums": origin.input_checksums,
            "notes": [*origin.notes, *solution.notes],
            "versions": versions(),
            "metrics": totals(system, solution) | self.metrics,
        }
        return dict(plain(summary))

    def write_report(self, path: str | Path) -> None:
        """Write the report alone, as one HTML file that works offline.

        Parameters
        ----------
        path : str or pathlib.Path
            The file to write.

        Raises
        ------
        InputError
            If it cannot be written.
        """
        path, origin = Path(path), replace(self._origin, warnings=self.warnings)
        with staged(path.parent) as scratch:
            write_report(
                scratch / path.name, origin, self.summary, self._outline, self.metrics, self.figures
            )

    def save(self, folder: str | Path) -> None:
        """Write the result folder: summary.json, dispatch.csv, network.nc and report.html.

        Parameters
        ----------
        folder : str or pathlib.Path
            It is made if need be. An earlier result in it is replaced, and other files stay.

        Raises
        ------
        InputError
            If it cannot be written. An earlier result there then stays whole.
        """
        from pypsa_nm100.network.library import save_network

        old_figures: tuple[str, ...] = ()
        if Path(folder, "summary.json").exists():
            names = {*FIGURES, *PATHWAY_FIGURES}
            old_figures = tuple(f"figures/{name}{ending}" for name in names for ending in FORMATS)
        with staged(Path(folder), replaces=old_figures) as scratch:
            save_network(self.network, scratch / "network.nc")
            write_dispatch(self.dispatch, scratch / "dispatch.csv")
            write_json(self.summary, scratch / "summary.json")
            self.write_report(scratch / "report.html")

    @cached_property
    def _outline(self) -> Outline:
        return outline_of(self._system, self._solution, self._origin.cost_unit, self.metrics)

    def _traps(self) -> list[str]:
        traps = dispatch_traps(self._system, self._solution)
        if self._given_network is None:
            return traps
        from pypsa_nm100.network.generic.traps import energy_from_nothing

        return traps + energy_from_nothing(self.network)

    def _other_components(self) -> dict[str, dict[str, float]]:
        if self._given_network is None:
            return {}
        from pypsa_nm100.network.reading.solved import other_sizes

        return other_sizes(self.network, self._system)


def summary_head(origin: Provenance, solution: Solution | PathwaySolution) -> dict[str, Any]:
    """Give the fields with which the summary of a single result and of a pathway both begin."""
    return {
        "format": RESULT_FORMAT,
        "name": origin.name,
        "status": solution.status,
        "objective": solution.objective,
        "lower_bound": solution.lower_bound,
        "gap": solution.gap,
        "engine": solution.engine,
        "solve_seconds": solution.solve_seconds,
        "cost_unit": origin.cost_unit,
        "dataset": origin.dataset,
        "dataset_note": origin.dataset_note,
    }


def _sizes_by_group(system: System, solution: Solution) -> dict[str, Any]:
    """Nest the sizes by group and name.

    A plant also gets the energy that it made. If anything retires or may, all sites and plants get
    what is added and what is retired.
    """
    groups: dict[str, Any] = {group: {} for group in SIZE_GROUPS}
    for key, size in solution.sizes.items():
        groups[key.group].setdefault(key.name, {})[key.field] = size
    for plant, plant_mw in zip(system.plants, solution.dispatch.plant_mw, strict=True):
        groups["plants"][plant.name]["energy_mwh"] = float(plant_mw.sum()) * system.step_hours
    if system.has_retirement:
        for key, capacity in system.capacities.items():
            if key.group in ("sites", "plants"):
                groups[key.group][key.name] |= changes_mw(capacity, solution.sizes[key])
    return groups


def _horizon(system: System) -> dict[str, Any]:
    start, end = span(system, slice(0, system.steps))
    return {
        "start": stamp(start),
        "end": stamp(end),
        "steps": system.steps,
        "step_hours": system.step_hours,
        "utc_offset_hours": system.utc_offset_hours,
    }
