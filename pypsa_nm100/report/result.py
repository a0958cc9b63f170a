"""A design, and the result folder that holds it."""

from __future__ import annotations

import json
import math
import platform
from dataclasses import asdict, replace
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from pypsa_nm100 import limits
from pypsa_nm100.atomic import recover, staged
from pypsa_nm100.errors import InputError, suggest
from pypsa_nm100.inputs.tables.files import decode, read_bytes
from pypsa_nm100.model.audit import audit
from pypsa_nm100.model.components import SizeKey, Sizes
from pypsa_nm100.model.problem import Problem, Provenance
from pypsa_nm100.model.solution import ModelSize, Solution
from pypsa_nm100.model.spells import span, stamp
from pypsa_nm100.model.totals import totals
from pypsa_nm100.model.traps import dispatch_traps
from pypsa_nm100.network.names import META_KEY
from pypsa_nm100.report import metrics
from pypsa_nm100.report.charts.catalogue import FIGURES
from pypsa_nm100.report.charts.chart import FORMATS, Chart
from pypsa_nm100.report.formats import plain, write_dispatch, write_json
from pypsa_nm100.report.outline.of_system import outline_of
from pypsa_nm100.report.outline.outline import Outline
from pypsa_nm100.report.pages.answer import answer
from pypsa_nm100.report.pages.result_page import write_report

RESULT_FORMAT = 1
# An earlier release did not check these, and its results must still open. They get a warning instead.
_LATER_CHECKS = ("loop_mw",)
_GROUPS = ("sites", "plants", "storage", "lines")


def versions() -> dict[str, str]:
    names = (
        "pypsa-nm100",
        "pypsa",
        "linopy",
        "highspy",
        "numpy",
        "pandas",
        "pvlib",
        "windpowerlib",
    )
    return {"python": platform.python_version()} | {name: version(name) for name in names}


def label_network(network: Any, origin: Provenance) -> Any:
    """Put the scenario and the data set into the network's metadata."""
    network.name = origin.name
    network.meta = network.meta | {META_KEY: network.meta.get(META_KEY, {}) | plain(asdict(origin))}
    return network


def provenance_of(network: Any) -> Provenance:
    meta = {"name": "network"} | network.meta.get(META_KEY, {})
    return Provenance(**{key: meta[key] for key in Provenance.__annotations__ if key in meta})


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
        self._audit = (found.excusing(*_LATER_CHECKS) if reopened else found).require(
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
        sizes: dict[str, dict[str, dict[str, float]]] = {group: {} for group in _GROUPS}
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


def sizes_in(summary: dict[str, Any]) -> Sizes:
    return {
        SizeKey(group, name, field): float(size)
        for group in _GROUPS
        for name, item in (summary.get(group, {}) if group == "plants" else summary[group]).items()
        for field, size in item.items()
        if (group, field) != ("plants", "energy_mwh")
    }


def read_summary(folder: Path) -> tuple[dict[str, Any], Sizes]:
    recover(folder)
    path = folder / "summary.json"
    if not path.is_file():
        raise InputError(
            f"{folder}: no summary.json, so this is not a result folder. Give the --out of a build."
        )
    try:
        summary = json.loads(decode(path, read_bytes(path, limits.DATA_FILE_BYTES)))
        if summary["format"] > RESULT_FORMAT:
            raise InputError(
                f"{path}: format {summary['format']} is from a later nm100. Upgrade nm100."
            )
        sizes = sizes_in(summary)
        if not all(-1e-6 <= size <= limits.MAGNITUDE for size in sizes.values()):
            raise ValueError("a size is out of range")
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(
            f"{path}: not the summary of a design ({error}). Give the --out of a build."
        ) from error
    return summary, {key: max(0.0, size) for key, size in sizes.items()}


def load_result(folder: str | Path) -> Result:
    """Open a result folder."""
    summary, _ = read_summary(folder := Path(folder))
    from pypsa_nm100.network.library import load_network
    from pypsa_nm100.network.reading.read import to_system
    from pypsa_nm100.network.reading.solved import (
        read_dispatch,
        read_prices,
        read_shadow_prices,
        read_sizes,
    )

    network = load_network(folder / "network.nc")
    if summary.get("model") == "pypsa":
        from pypsa_nm100.report.network_result import reopened

        return reopened(network, summary, folder)
    system = to_system(network)
    try:
        solution = Solution(
            sizes=read_sizes(network, system),
            dispatch=read_dispatch(network, system),
            prices=read_prices(network, system) if summary["has_prices"] else None,
            notes=tuple(
                note for note in summary["notes"] if note not in provenance_of(network).notes
            ),
            shadow_prices=read_shadow_prices(network),
            model_size=ModelSize(**summary["model_size"]),
            lower_bound=-math.inf if summary["lower_bound"] is None else summary["lower_bound"],
            **{key: summary[key] for key in ("objective", "engine", "solve_seconds", "other_cost")},
        )
    except (KeyError, TypeError) as error:
        raise InputError(
            f"{folder / 'summary.json'}: it lacks {error}. Build the result again."
        ) from error
    if failed := audit(system, solution).excusing(*_LATER_CHECKS).failed:
        raise InputError(
            f"{folder}: its files were changed, and no longer pass the audit ({', '.join(failed)}). "
            "Run `nm100 solve` on its network.nc."
        )
    problem = Problem(system, provenance_of(network))
    return Result(problem, solution, network, summary.get("one_bus_objective"), reopened=True)
