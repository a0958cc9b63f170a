"""Our counterparts of the paper's Figures 1 to 10, on a page beside its tables."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from pypsa_nm100.model.arrays import without_negative_zero
from pypsa_nm100.model.problem import WEIGHTS_UNIT, Provenance
from pypsa_nm100.model.solution import Solution
from pypsa_nm100.model.system import System
from pypsa_nm100.palette import COLOURS
from pypsa_nm100.report.charts import maps, totals
from pypsa_nm100.report.charts.chart import Chart
from pypsa_nm100.report.charts.plot import Trace
from pypsa_nm100.report.charts.timeline import lines, weeks
from pypsa_nm100.report.metrics.tables import metric_tables
from pypsa_nm100.report.outline.of_system import outline_of
from pypsa_nm100.report.outline.outline import Outline
from pypsa_nm100.report.pages.page import Section
from pypsa_nm100.report.study import Study
from pypsa_nm100.studies import reproduce
from pypsa_nm100.studies.findings import Findings

# The paper's Figure 1 marks the hours above this.
_HIGH_DEMAND_MW = 2100
# From this size on, a figure in a table needs no decimals.
_WHOLE_FROM = 200


def reproduction(solved: reproduce.Solved, origin: Provenance) -> Study:
    """Set the 36 solved cases beside the paper's tables, findings and figures."""
    our_cases = reproduce.ours(solved)
    tables = reproduce.side_by_side(our_cases)
    checked = reproduce.check_findings(solved, our_cases)
    objectives, figures = _objectives(our_cases), _figures(solved, our_cases)
    meaning = reproduce.WHAT_IT_SHOWS[origin.dataset]

    findings_caption = "Most are stated loosely, so each row gives the test that we apply."
    table_caption = "Each cell is ours / the paper's (difference)."
    sections = [
        Section("Our results beside the paper's", [meaning], [objectives]),
        Section("The paper's findings", [findings_caption], tables=[checked]),
    ]
    for name, table in tables.items():
        number, subject = name.removeprefix("table").split("_")  # as in table5_sizes
        compact = _compact(table, reproduce.TABLES[name])
        sections.append(Section(f"Table {number}: {subject}", [table_caption], tables=[compact]))
    sections.append(Section("Figures", charts=list(figures.values())))

    summary = {
        "cases": len(our_cases),
        "proven_optimal": int((our_cases.status == "optimal").sum()),
        "findings": len(checked),
        "findings_that_hold": int(checked.holds.sum()),
        "what_it_shows": meaning,
    }
    findings = Findings(our_cases.reset_index(), summary, tables | {"findings": checked})
    origin = replace(origin, name="Copp et al. 2022", scenario={})
    return Study("reproduction", findings, origin, {"objectives": objectives} | figures, sections)


def _figures(solved: reproduce.Solved, our_cases: pd.DataFrame) -> dict[str, Chart]:
    """Draw the paper's figures, in its order and with its numbers."""
    system, solution = solved["2.9"]
    outline = _outline(system, solution)
    # Cases x.1 have no trade, and cases x.2 have it.
    without_and_with_trade = our_cases[our_cases.index.str.endswith((".1", ".2"))]
    by_number = {
        "1": _demand(system, outline.time_label),
        "2": _of_case("2.9", maps.built(outline)),
        "3a": _of_case("2.9", lines.every_step(outline)),
        "3b": _of_case("2.9", lines.storage_flow(outline)),
        "3c": _of_case("2.9", lines.state_of_energy(outline)),
        "4": _of_case("2.9", weeks.week("winter", outline)),
        "5": _of_case("2.9", weeks.week("summer", outline)),
        "6": _sizes("Sizes in all cases", our_cases),
        "7": _sizes("Sizes without and with trade", without_and_with_trade),
        "8": _of_case("2.9", totals.firm_capacity(outline)),
    }
    for number, case in {"9a": "1.1", "9b": "2.1", "9c": "3.1", "9d": "4.1"}.items():
        by_number[number] = _of_case(case, totals.capacity_factors(_outline(*solved[case])))
    by_number["10"] = _land(without_and_with_trade)
    figures = {}
    for number, chart in by_number.items():
        if chart:
            figures[f"figure{number}"] = replace(chart, title=f"Figure {number}. {chart.title}")
    return figures


def _outline(system: System, solution: Solution) -> Outline:
    return outline_of(system, solution, WEIGHTS_UNIT, metric_tables(system, solution))


def _of_case(case: str, chart: Chart | None) -> Chart | None:
    return replace(chart, title=f"{chart.title} (Case {case})") if chart else None


def _objectives(our_cases: pd.DataFrame) -> Chart:
    cases = list(our_cases.index)
    traces = [
        Trace("Ours", cases, our_cases.objective, COLOURS["line"], "bar"),
        Trace("Paper", cases, reproduce.published().objective, COLOURS["curtailed"], "bar"),
    ]
    title = "Objective (4), ours and from the paper's Table 5"
    return Chart(title, "Case", "Cost (weighted MW and MWh)", traces)


def _demand(system: System, time_label: str) -> Chart:
    year = system.select(system.years == 2018)
    is_high = year.demand_mw > _HIGH_DEMAND_MW
    line = Trace("Demand", year.time, year.demand_mw, COLOURS["other"], width=0.6)
    marks = Trace(
        f"Above {_HIGH_DEMAND_MW:,} MW",
        year.time[is_high],
        year.demand_mw[is_high],
        COLOURS["backup"],
        "marker",
        sizes=3.0,
    )
    return Chart("Demand in 2018", time_label, "Power (MW)", [line, marks])


def _sizes(title: str, table: pd.DataFrame) -> Chart:
    cases = list(table.index)
    traces = [
        Trace("Storage energy", cases, table.storage_gwh, COLOURS["storage"], "bar"),
        Trace("Storage power", cases, table.storage_gw, COLOURS["storage"], "bar", faint=True),
        Trace("Solar", cases, table.solar_gw, COLOURS["solar"], "bar"),
        Trace("Wind", cases, table.wind_gw, COLOURS["wind"], "bar"),
    ]
    return Chart(title, "Case", "Size (GW, or GWh for energy)", traces)


def _land(table: pd.DataFrame) -> Chart:
    cases = list(table.index)
    traces = [
        Trace("Solar", cases, table.solar_km2, COLOURS["solar"], "bar"),
        Trace("Wind", cases, table.wind_km2, COLOURS["wind"], "bar"),
    ]
    return Chart("Land without and with trade", "Case", "Land (km²)", traces, stacked=True)


def _compact(table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """Put our figure, the paper's and the difference in one cell."""
    compact = table[["case"]]
    for column in columns:
        pairs = zip(table[column], table[f"{column}_paper"], strict=True)
        compact[column] = [_cell(our_figure, paper) for our_figure, paper in pairs]
    return compact


def _cell(our_figure: float, paper: float) -> str:
    form = ",.0f" if max(our_figure, paper) >= _WHOLE_FROM else ".2f"
    difference = without_negative_zero(np.round(our_figure - paper, 2))
    return f"{our_figure:{form}} / {paper:{form}}\n({difference:+{form}})"
