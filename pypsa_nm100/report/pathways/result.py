"""A `Result` for a pathway, and one for each of its years."""

from __future__ import annotations

from dataclasses import asdict, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from pypsa_nm100.atomic import staged
from pypsa_nm100.model.pathways.audit import audit_pathway
from pypsa_nm100.model.pathways.solution import PathwaySolution, as_built
from pypsa_nm100.model.problem import PathwayProblem, Problem
from pypsa_nm100.model.traps import dispatch_traps
from pypsa_nm100.report.charts.chart import Chart
from pypsa_nm100.report.charts.pathways import FIGURES
from pypsa_nm100.report.formats import plain
from pypsa_nm100.report.outline.of_pathway import PathwayOutline
from pypsa_nm100.report.pages.page import Page
from pypsa_nm100.report.pages.result_page import page_of
from pypsa_nm100.report.pathways.answer import answer
from pypsa_nm100.report.pathways.page import write_report
from pypsa_nm100.report.provenance import label_network, versions
from pypsa_nm100.report.result import SIZE_GROUPS, Result, summary_head

# Of a year's own summary, these keys go into the pathway's. The rest are the same for all years.
_KEYS_OF_A_YEAR = (
    "status",
    "years_stood_for",
    "cost_per_year",
    "present_value",
    "objective",
    "lower_bound",
    *SIZE_GROUPS,
    "standard",
    "reliability",
    "samples",
    "seed",
    "cost_without_standard",
    "horizon",
    "has_prices",
    "metrics",
)


class YearResult(Result):
    """One year of a pathway. All that stands from earlier years counts as existing.

    Its objective is all that is paid over its horizon, with the annuities of those years.
    """

    def __init__(self, problem: PathwayProblem, solution: PathwaySolution, number: int) -> None:
        pathway, own = problem.pathway, solution.years[number]
        self._period, self._weight = pathway.periods[number], pathway.weight(number)
        self._is_myopic, self._gap = solution.is_myopic, own.gap
        origin = replace(problem.provenance, name=f"{problem.provenance.name}-{self._period.year}")
        super().__init__(Problem(as_built(pathway, solution.choices, number), origin), own)
        if not (own.judgement or solution.is_myopic):  # it has no proof but the pathway's
            self.status = "optimal" if solution.status == "optimal" else "feasible"
            self._gap = solution.gap

    @cached_property
    def metrics(self) -> dict[str, pd.DataFrame]:
        """The tables of metrics. The costs are also given per year, and as present values."""
        tables = super().metrics
        costs = tables["costs"].assign(
            cost_per_year=self._period.horizons_per_year * tables["costs"].cost,
            present_value=self._weight * tables["costs"].cost,
        )
        return tables | {"costs": costs}

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json for this year alone."""
        summary = super().summary
        for key, size in self._system.capacities.items():
            rating, _, unit = key.field.rpartition("_")
            start = "charge_" if rating == "charge_power" else ""
            item = summary[key.group][key.name]
            item[f"{start}added_{unit}"] = max(0.0, self._solution.sizes[key] - size.existing)
            item[f"{start}retired_{unit}"] = size.retired
        more = {
            "status": self.status,
            "gap": self._gap,
            "year": self._period.year,
            "foresight": "myopic" if self._is_myopic else "perfect",
            "years_stood_for": self._period.length_years,
            "cost_per_year": self._period.horizons_per_year * self.objective,
            "present_value": self._weight * self.objective,
            "standing_costs": self._solution.standing_costs,
        }
        return summary | dict(plain(more))

    def _traps(self) -> list[str]:
        return dispatch_traps(self._system, self._solution, is_of_pathway=True)

    def _page(self) -> Page:
        page = page_of(self.summary, self._outline, self.metrics, self.figures)
        return page._replace(
            name=str(self._period.year), lead=[f"{self._period.year}:", *page.lead]
        )


class PathwayResult(Result):
    """An audited pathway. It has no single `System`, so it replaces all that would read one."""

    def __init__(self, problem: PathwayProblem, solution: PathwaySolution) -> None:
        self._pathway, self._origin, self._found = problem.pathway, problem.provenance, solution
        self._audit = audit_pathway(problem.pathway, solution).require(solution.engine)
        self._years = {
            year: YearResult(problem, solution, number)
            for number, year in enumerate(problem.pathway.years)
        }
        self.status = solution.status
        self.objective = solution.objective
        self.lower_bound = solution.lower_bound

    def __repr__(self) -> str:
        head = f"{self._origin.name}: {self.status}, present value {self.objective:.10g}"
        sizes = pd.DataFrame({year: result.sizes for year, result in self._years.items()})
        return f"{head}\n{self._origin.data_line}\n{sizes.round(3).to_string()}"

    @property
    def years(self) -> dict[int, Result]:
        """The result of each of its years."""
        return dict(self._years)

    @property
    def sizes(self) -> pd.Series:
        """All that stands, by keys such as `years.2030.sites.pv1.capacity_mw`."""
        return pd.concat(
            each.sizes.add_prefix(f"years.{year}.") for year, each in self._years.items()
        )

    @cached_property
    def dispatch(self) -> pd.DataFrame:
        """The table of dispatch.csv, by year and time. A series that a year lacks is 0 in it."""
        tables = {year: result.dispatch for year, result in self._years.items()}
        return pd.concat(tables, names=["year", "time"]).fillna(0.0)

    @cached_property
    def metrics(self) -> dict[str, pd.DataFrame]:
        """The tables of metrics, by name."""
        outline = self._by_year
        return {
            "years": outline.years,
            "items": outline.items.drop(columns="role"),
            "energy": outline.energy,
            "costs": outline.costs,
        }

    @property
    def answer(self) -> str:
        """What to build and retire, what it costs and what it emits, in a few sentences."""
        return " ".join(answer(self._by_year, self.summary))

    @property
    def by_kind(self) -> pd.DataFrame:
        """What stands, is added and is retired, for each year and kind of technology."""
        return self._by_year.by_kind.drop(columns="role")

    @cached_property
    def figures(self) -> dict[str, Chart]:
        """The figures that apply to the pathway as a whole, by name."""
        charts = {name: draw(self._by_year) for name, draw in FIGURES.items()}
        return {
            name: replace(each, note=self._origin.data_line)
            for name, each in charts.items()
            if each
        }

    @cached_property
    def network(self) -> Any:
        """The solved `pypsa.Network`, with investment periods."""
        from pypsa_nm100.network.pathways.results import solved_network

        return label_network(solved_network(self._pathway, self._found), self._origin)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        pathway, solution, origin, outline = self._pathway, self._found, self._origin, self._by_year
        summary = {
            **summary_head(origin, solution),
            "foresight": "myopic" if solution.is_myopic else "perfect",
            "discount_rate": pathway.discount_rate,
            "first_year": pathway.years[0],
            "last_year": pathway.last_year,
            "max_total_t": pathway.max_total_t,
            "horizon": self._years[pathway.years[0]].summary["horizon"],
            "audit": {"passed": self._audit.passed, "largest_violations": self._audit.violations},
            "model_size": asdict(solution.model_size),
            "warnings": self.warnings,
            "repairs": origin.repairs,
            "input_checksums": origin.input_checksums,
            "notes": [*origin.notes, *solution.notes],
            "versions": versions(),
            "metrics": {
                "total_co2_t": outline.total_co2_t,
                "budget_shadow_price_per_t": solution.budget_price_per_t,
                "levelised_cost_per_mwh": outline.levelised_cost_per_mwh,
                **self.metrics,
            },
        }
        if solution.cost_without_standard is not None:
            summary["cost_without_standard"] = solution.cost_without_standard
        years = {
            str(year): {key: each.summary[key] for key in _KEYS_OF_A_YEAR if key in each.summary}
            for year, each in self._years.items()
        }
        return dict(plain(summary)) | {"years": years}

    def write_report(self, path: str | Path) -> None:
        """Write the report alone, with each year's page, as one HTML file that works offline."""
        path, origin = Path(path), replace(self._origin, warnings=self.warnings)
        pages = [result._page() for result in self._years.values()]
        with staged(path.parent) as scratch:
            write_report(
                scratch / path.name, origin, self.summary, self._by_year, self.figures, pages
            )

    @cached_property
    def _by_year(self) -> PathwayOutline:
        outlines = [result._outline for result in self._years.values()]
        return PathwayOutline(self._pathway, self._found, outlines)

    def _traps(self) -> list[str]:
        return [
            f"In {year}: {trap}" for year, each in self._years.items() for trap in each._traps()
        ]
