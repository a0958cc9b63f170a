"""A design, and the result folder that holds it."""

from __future__ import annotations

from dataclasses import asdict, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from pypsa_nm100.atomic import staged
from pypsa_nm100.errors import InputError, suggest
from pypsa_nm100.model.audit import audit
from pypsa_nm100.model.problem import Problem
from pypsa_nm100.model.solution import Solution
from pypsa_nm100.model.spells import span, stamp
from pypsa_nm100.model.totals import totals
from pypsa_nm100.model.traps import dispatch_traps
from pypsa_nm100.report import metrics
from pypsa_nm100.report.charts.catalogue import FIGURES
from pypsa_nm100.report.charts.chart import FORMATS, Chart
from pypsa_nm100.report.formats import plain, write_dispatch, write_json
from pypsa_nm100.report.outline.of_system import outline_of
from pypsa_nm100.report.outline.outline import Outline
from pypsa_nm100.report.pages.answer import answer
from pypsa_nm100.report.pages.result_page import write_report
from pypsa_nm100.report.provenance import RESULT_FORMAT, label_network, versions

# An earlier release did not check these, and its results must still open. They get a warning instead.
LATER_CHECKS = ("loop_mw",)
SIZE_GROUPS = ("sites", "plants", "storage", "lines")


class Result:
    """An audited design. Get one from `Scenario.solve`, `solve_network`, `attach` or `load_result`."""

    def __init__(
        self,
        problem: Problem,
        solution: Solution,
        network: Any = None,
        one_bus_objective: float | None = None,
        *,
        reopened: bool = False,
    ) -> None:
        self._system, self._origin, self._solution = problem.system, problem.provenance, solution
        found = audit(problem.system, solution)
        self._audit = (found.excusing(*LATER_CHECKS) if reopened else found).require(
            solution.engine
        )
        self._given_network, self._one_bus_objective = network, one_bus_objective
        self.status: str = solution.status
        self.objective: float = solution.objective
        self.lower_bound: float = solution.lower_bound

    def __repr__(self) -> str:
        head = f"{self._origin.name}: {self.status}, objective {self.objective:.10g}"
        return f"{head}\n{self._origin.data_line}\n{self.sizes.round(3).to_string()}"

    @cached_property
    def warnings(self) -> list[str]:
        """What may not be as meant: in the inputs, and then in the design."""
        return [*self._origin.warnings, *self._traps()]

    def _traps(self) -> list[str]:
        traps = dispatch_traps(self._system, self._solution)
        if self._given_network is None:
            return traps
        from pypsa_nm100.network.generic.traps import energy_from_nothing

        return traps + energy_from_nothing(self.network)

    @property
    def sizes(self) -> pd.Series:
        """In MW and MWh, by keys such as `sites.pv1.capacity_mw`."""
        return pd.Series(
            {str(key): size for key, size in self._solution.sizes.items()}, name="size"
        )

    @cached_property
    def dispatch(self) -> pd.DataFrame:
        """The table of dispatch.csv."""
        return metrics.dispatch_table(self._system, self._solution)

    @cached_property
    def metrics(self) -> dict[str, pd.DataFrame]:
        """The tables of metrics, by name."""
        return metrics.tables(self._system, self._solution)

    @cached_property
    def _outline(self) -> Outline:
        return outline_of(self._system, self._solution, self._origin.cost_unit, self.metrics)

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
        charts = {name: draw(self._outline) for name, draw in FIGURES.items()}
        return {
            name: replace(chart, note=self._origin.data_line)
            for name, chart in charts.items()
            if chart
        }

    def figure(self, name: str) -> Chart:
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
        sizes: dict[str, dict[str, dict[str, float]]] = {group: {} for group in SIZE_GROUPS}
        for key, size in solution.sizes.items():
            sizes[key.group].setdefault(key.name, {})[key.field] = size
        for plant, plant_mw in zip(system.plants, solution.dispatch.plant_mw, strict=True):
            sizes["plants"][plant.name]["energy_mwh"] = float(plant_mw.sum()) * system.step_hours
        others = {}
        if self._given_network is not None:
            from pypsa_nm100.network.reading.solved import other_sizes

            others = other_sizes(self.network, system)
        start, end = map(stamp, span(system, slice(0, system.steps)))
        summary: dict[str, Any] = plain(
            {"format": RESULT_FORMAT, "name": origin.name}
            | {
                key: getattr(solution, key)
                for key in ("status", "objective", "lower_bound", "gap", "engine", "solve_seconds")
            }
            | {
                "cost_unit": origin.cost_unit,
                "dataset": origin.dataset,
                "dataset_note": origin.dataset_note,
            }
            | sizes
            | {
                "other_components": others,
                "other_cost": solution.other_cost,
                "one_bus_objective": self._one_bus_objective,
            }
            | {
                "horizon": {
                    "start": start,
                    "end": end,
                    "steps": system.steps,
                    "step_hours": system.step_hours,
                    "utc_offset_hours": system.utc_offset_hours,
                }
            }
            | {
                "audit": {
                    "passed": self._audit.passed,
                    "largest_violations": self._audit.violations,
                }
            }
            | {"model_size": asdict(solution.model_size), "has_prices": solution.prices is not None}
            | {"warnings": self.warnings}
            | {key: getattr(origin, key) for key in ("repairs", "input_checksums")}
            | {"notes": [*origin.notes, *solution.notes]}
            | {"versions": versions(), "metrics": totals(system, solution) | self.metrics}
        )
        return summary

    def write_report(self, path: str | Path) -> None:
        """Write report.html alone."""
        with staged(Path(path).parent) as scratch:
            origin = replace(self._origin, warnings=self.warnings)
            write_report(
                scratch / Path(path).name,
                origin,
                self.summary,
                self._outline,
                self.metrics,
                self.figures,
            )

    def save(self, folder: str | Path) -> None:
        """Write the result folder. If that fails, an earlier result there stays whole."""
        from pypsa_nm100.network.library import save_network

        stale = tuple(f"figures/{name}{ending}" for name in FIGURES for ending in FORMATS)
        with staged(
            Path(folder), stale if Path(folder, "summary.json").exists() else ()
        ) as scratch:
            save_network(self.network, scratch / "network.nc")
            write_dispatch(self.dispatch, scratch / "dispatch.csv")
            write_json(self.summary, scratch / "summary.json")
            self.write_report(scratch / "report.html")
