"""Our counterparts of the paper's Figures 1 to 10, and the page that sets them beside its tables."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from pypsa_nm100.model.problem import Provenance
from pypsa_nm100.model.solution import Solution
from pypsa_nm100.model.system import System
from pypsa_nm100.palette import COLOURS
from pypsa_nm100.report.charts import maps, totals
from pypsa_nm100.report.charts.chart import Chart
from pypsa_nm100.report.charts.plot import Trace
from pypsa_nm100.report.charts.timeline import lines, weeks
from pypsa_nm100.report.metrics import tables as metrics
from pypsa_nm100.report.outline.of_system import outline_of
from pypsa_nm100.report.outline.outline import Outline
from pypsa_nm100.report.pages.page import Section
from pypsa_nm100.report.study import Study
from pypsa_nm100.studies import reproduce
from pypsa_nm100.studies.findings import Findings

_HIGH_DEMAND_MW = 2100


def _sizes(title: str, table: pd.DataFrame) -> Chart:
    columns = {
        "Storage energy": "storage_gwh",
        "Storage power": "storage_gw",
        "Solar": "solar_gw",
        "Wind": "wind_gw",
    }
    traces = [
        Trace(
            name,
            list(table.index),
            table[column],
            COLOURS[column.split("_")[0]],
            "bar",
            faint=column == "storage_gw",
        )
        for name, column in columns.items()
    ]
    return Chart(title, "Case", "Size (GW, or GWh for energy)", traces)


def _charts(solved: reproduce.Solved, mine: pd.DataFrame) -> dict[str, Chart]:
    system, solution = solved["2.9"]
    year = system.select(system.years == 2018)
    high = year.demand_mw > _HIGH_DEMAND_MW
    demand = [
        Trace("Demand", year.time, year.demand_mw, COLOURS["other"], width=0.6),
        Trace(
            f"Above {_HIGH_DEMAND_MW:,} MW",
            year.time[high],
            year.demand_mw[high],
            COLOURS["backup"],
            "marker",
            sizes=3.0,
        ),
    ]
    ends = mine[mine.index.str.endswith((".1", ".2"))]
    land = [
        Trace(kind.capitalize(), list(ends.index), ends[f"{kind}_km2"], COLOURS[kind], "bar")
        for kind in ("solar", "wind")
    ]
    costs = [
        Trace(name, list(mine.index), values, COLOURS[colour], "bar")
        for name, values, colour in (
            ("Ours", mine.objective, "line"),
            ("Paper", reproduce.published().objective, "curtailed"),
        )
    ]
    outline = _outline(system, solution)
    found = {
        "2": maps.built(outline),
        "3a": lines.every_step(outline),
        "8": totals.firm_capacity(outline),
    }
    found |= {
        "3b": lines.storage_lines(outline, state=False),
        "3c": lines.storage_lines(outline, state=True),
    }
    found |= {"4": weeks.week("winter", outline), "5": weeks.week("summer", outline)}
    found = {
        number: chart and replace(chart, title=f"{chart.title} (Case 2.9)")
        for number, chart in found.items()
    }
    found["1"] = Chart("Demand in 2018", outline.time_label, "Power (MW)", demand)
    found["6"] = _sizes("Sizes in all cases", mine)
    found["7"] = _sizes("Sizes without and with trade", ends)
    for letter, case in zip("abcd", "1234", strict=True):
        chart = totals.capacity_factors(_outline(*solved[f"{case}.1"]))
        found[f"9{letter}"] = chart and replace(chart, title=f"{chart.title} (Case {case}.1)")
    found["10"] = Chart("Land without and with trade", "Case", "Land (km²)", land, stacked=True)
    numbers = sorted(found, key=lambda number: (int(number.rstrip("abcd")), number))
    charts = {
        f"figure{n}": replace(chart, title=f"Figure {n}. {chart.title}")
        for n in numbers
        if (chart := found[n])
    }
    return {
        "objectives": Chart(
            "Objective (4), ours and from the paper's Table 5",
            "Case",
            "Cost (weighted MW and MWh)",
            costs,
        )
    } | charts


def _compact(table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """One cell for ours, the paper's and the difference."""

    def cell(ours: float, paper: float) -> str:
        form = ",.0f" if max(ours, paper) >= 200 else ".2f"
        return f"{ours:{form}} / {paper:{form}}\n({np.round(ours - paper, 2) + 0.0:+{form}})"

    return table[["case"]].assign(
        **{name: list(map(cell, table[name], table[f"{name}_paper"])) for name in columns}
    )


def reproduction(solved: reproduce.Solved, origin: Provenance) -> Study:
    mine = reproduce.ours(solved)
    tables, checked = reproduce.side_by_side(mine), reproduce.check_findings(solved, mine)
    charts, meaning = _charts(solved, mine), reproduce.WHAT_IT_SHOWS[origin.dataset]
    legend = ["Each cell is ours / the paper's (difference)."]
    sections = [
        Section("Our results beside the paper's", [meaning], [charts["objectives"]]),
        Section(
            "The paper's findings",
            ["Most are stated loosely, so each row gives the test that we apply."],
            tables=[checked],
        ),
        *(
            Section(
                f"Table {name[5]}: {name[7:]}",
                legend,
                tables=[_compact(table, reproduce.TABLES[name])],
            )
            for name, table in tables.items()
        ),
        Section("Figures", charts=list(charts.values())[1:]),
    ]
    summary = {"cases": len(mine), "proven_optimal": int((mine.status == "optimal").sum())}
    summary |= {"findings": len(checked), "findings_that_hold": int(checked.holds.sum())}
    findings = Findings(
        mine.reset_index(), summary | {"what_it_shows": meaning}, tables | {"findings": checked}
    )
    return Study(
        "reproduction",
        findings,
        replace(origin, name="Copp et al. 2022", scenario={}),
        charts,
        sections,
    )


def _outline(system: System, solution: Solution) -> Outline:
    return outline_of(system, solution, Provenance.cost_unit, metrics.tables(system, solution))
