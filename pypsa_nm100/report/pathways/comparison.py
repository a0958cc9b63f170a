"""What several pathways show beside each other."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import pandas as pd

from pypsa_nm100.report.charts.chart import Chart
from pypsa_nm100.report.charts.plot import Trace
from pypsa_nm100.report.charts.studies import LINE_COLOURS, stacked_by_kind
from pypsa_nm100.report.pathways.result import PathwayResult


def headline(summary: Mapping[str, Any]) -> dict[str, Any]:
    """Pick a pathway's main figures, beyond its status and its present value."""
    return {
        "objective_is": f"the present value of {summary['first_year']} to {summary['last_year']}",
        "foresight": summary["foresight"],
        "levelised_cost_per_mwh": summary["metrics"]["levelised_cost_per_mwh"],
        "total_co2_t": summary["metrics"]["total_co2_t"],
    }


def cautions(results: Mapping[str, PathwayResult]) -> list[str]:
    """Warn if the present values do not mean the same."""
    keys = ("first_year", "last_year", "discount_rate")
    terms = {tuple(result.summary[key] for key in keys) for result in results.values()}
    if len(terms) == 1:
        return []
    return ["The pathways differ in their years or discount rates, so compare the costs by year."]


def by_year(results: Mapping[str, PathwayResult]) -> pd.DataFrame:
    """Tabulate each pathway's years."""
    columns = ["year", "cost_per_year", "cost_per_mwh_served", "co2_t_per_year", "present_value"]
    tables = {name: result.metrics["years"][columns] for name, result in results.items()}
    return pd.concat(tables, names=["result"]).reset_index("result").reset_index(drop=True)


def charts(results: Mapping[str, PathwayResult], unit: str) -> dict[str, Chart]:
    """Draw what stands in each year, and each pathway's costs and emissions over time."""
    capacity_mw, added_mw, cost = {}, {}, {}
    outlines = {name: result._by_year for name, result in results.items()}
    for year in sorted({year for result in results.values() for year in result.years}):
        for name, outline in outlines.items():
            table = outline.by_kind[
                (outline.by_kind.role != "line") & (outline.by_kind.year == year)
            ]
            if len(table):
                capacity_mw[f"{year} {name}"] = table.groupby("kind").capacity_mw.sum()
    for name, outline in outlines.items():
        added_mw[name] = (
            outline.by_kind[outline.by_kind.role != "line"].groupby("kind").added_mw.sum()
        )
        cost[name] = outline.costs.groupby("kind").present_value.sum()

    def over_time(title: str, y_label: str, column: str) -> Chart:
        traces = [
            Trace(name, each.years.year, each.years[column], colour, "line_and_markers", width=2)
            for (name, each), colour in zip(outlines.items(), cycle(LINE_COLOURS))
        ]
        return Chart(title, "Year", y_label, traces)

    return {
        "capacity": stacked_by_kind("Capacity in each year", "Rating (MW)", capacity_mw),
        "added": stacked_by_kind("Added in all years", "Added (MW)", added_mw),
        "costs": stacked_by_kind("Costs by part", f"Present value ({unit})", cost),
        "cost_per_mwh": over_time("Cost per MWh served", f"{unit} per MWh", "cost_per_mwh_served"),
        "emissions": over_time("Emissions", "CO2 (t a year)", "co2_t_per_year"),
    }
