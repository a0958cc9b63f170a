"""One chart for each study, from its table."""

from __future__ import annotations

import itertools
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from pypsa_nm100.model.components import SizeKey
from pypsa_nm100.model.system import System
from pypsa_nm100.palette import COLOURS, colour_of
from pypsa_nm100.report.charts.chart import Chart
from pypsa_nm100.report.charts.plot import Trace

_SERIES = [
    COLOURS[name]
    for name in ("line", "backup", "other", "trade", "demand", "storage", "solar", "wind")
]


def bars(
    title: str, labels: pd.Series, heights: pd.Series, unit: str, colour: str = "line"
) -> Chart:
    return Chart(
        title,
        "",
        unit,
        [Trace("", [str(label) for label in labels], heights, COLOURS[colour], "bar")],
    )


def sweep(table: pd.DataFrame, keys: list[str], unit: str) -> Chart:
    """The last key along the axis, and one line for each combination of the others."""
    *others, last = keys
    groups = table.groupby(others, sort=False, dropna=False) if others else [((), table)]
    if table[last].dtype.kind not in "iuf" or len(groups) > len(_SERIES):
        labels = table[keys].map(str).agg(", ".join, axis=1)
        return bars(f"Cost by {', '.join(keys)}", labels, table.objective, f"Cost ({unit})")
    traces = []
    for (values, rows), colour in zip(groups, itertools.cycle(_SERIES)):
        name = ", ".join(f"{key}={value}" for key, value in zip(others, values, strict=True))
        rows = rows.sort_values(last)
        traces.append(Trace(name, rows[last], rows.objective, colour, "points"))
    return Chart(f"Cost by {last}", last, f"Cost ({unit})", traces)


def supply_curve(table: pd.DataFrame, unit: str) -> Chart:
    trace = Trace(
        "", 100 * table.target_fraction, table.objective, COLOURS["line"], "points", width=2
    )
    return Chart(
        "The cost of the last few per cent",
        "Share of demand met without backup (%)",
        f"Cost ({unit})",
        [trace],
    )


def _kinds(system: System) -> dict[SizeKey, str]:
    """The kind of each rating in MW."""
    kinds = {item.key: item.kind for group in (system.sites, system.plants) for item in group}
    return (
        kinds
        | {store.power_key: "storage" for store in system.stores}
        | {line.key: "line" for line in system.lines}
    )


def emissions_curve(table: pd.DataFrame, system: System, unit: str) -> dict[str, Chart]:
    solved, clean = table[table.objective.notna()], "clean" in table.columns[0]
    at = solved.iloc[:, 0] * (100 if clean else 1)
    axis = "Clean share of demand (%)" if clean else "Cap (t a year)"

    def line(title: str, column: str, label: str) -> Chart:
        return Chart(
            title, axis, label, [Trace("", at, solved[column], COLOURS["line"], "points", width=2)]
        )

    charts = {"chart": line("The cost of each target", "objective", f"Cost ({unit})")}
    if len(solved):
        next_tonne = line("The cost of the next tonne", "cost_of_next_t", f"{unit} per t")
        added: dict[str, Any] = defaultdict(float)
        for key, kind in _kinds(system).items():
            added[kind] += solved[str(key)] - system.capacities[key].existing
        labels = [f"{value:.4g}%" if clean else f"{value:,.0f}" for value in at]
        traces = [
            Trace(kind, labels, mw, colour_of(kind), "bar")
            for kind, mw in added.items()
            if mw.max() > 1e-6
        ]
        charts |= {
            "next_tonne": next_tonne,
            "sizes": Chart("What to add", axis, "Rating (MW)", traces, stacked=True),
        }
    return charts


def ranges(table: pd.DataFrame, system: System, slack: float) -> Chart:
    kinds = _kinds(system)
    keys = list(system.capacities)
    labels = [
        key.name
        if key.group != "storage"
        else f"{key.name} {key.field.rpartition('_')[0].replace('_', ' ')}"
        for key in keys
    ]
    colours = [colour_of(kinds.get(key, "storage")) for key in keys]
    traces = [
        Trace("Needed in every design", labels, table.least, colours, "bar"),
        Trace(
            "Range",
            labels,
            table.most.replace(np.inf, np.nan) - table.least,
            colours,
            "bar",
            faint=True,
        ),
        Trace("Optimum", labels, table.optimal, COLOURS["demand"], "marker", sizes=8.0),
    ]
    return Chart(
        f"Sizes within {100 * slack:g}% of the least cost",
        "",
        "Size (MW, or MWh for energy)",
        traces,
        stacked=True,
    )
