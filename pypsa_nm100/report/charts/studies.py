"""The charts of the studies, each from its study's table."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pypsa_nm100.model.components import SizeKey
from pypsa_nm100.model.system import System
from pypsa_nm100.palette import COLOURS, colour_of, colours_of
from pypsa_nm100.report.charts.chart import Chart
from pypsa_nm100.report.charts.plot import Trace
from pypsa_nm100.report.formats import label

# Colours for lines that stand for no technology.
LINE_COLOURS = [
    COLOURS[name]
    for name in ("line", "backup", "other", "trade", "demand", "storage", "solar", "wind")
]
# A solver may leave this much where nothing is added.
_NOISE_MW = 1e-6


def bars(
    title: str, labels: pd.Series, heights: pd.Series, unit: str, colour: str = "line"
) -> Chart:
    """Draw one bar for each label. `colour` is a key of `COLOURS`."""
    names = [str(each) for each in labels]
    return Chart(title, "", unit, [Trace("", names, heights, COLOURS[colour], "bar")])


def stacked_by_kind(title: str, y_label: str, by_bar: dict[str, pd.Series]) -> Chart:
    """Draw a bar for each series, with its kinds stacked."""
    table = pd.DataFrame(by_bar).fillna(0.0)
    colours = colours_of(table.index)
    traces = [
        Trace(label(kind), list(by_bar), row.to_numpy(), colours[kind], "bar")
        for kind, row in table.iterrows()
        if row.any()
    ]
    return Chart(title, "", y_label, traces, stacked=True)


def sweep(table: pd.DataFrame, keys: list[str], unit: str) -> Chart:
    """Draw the cost along the last key, with a line for each combination of the others.

    If that key is no number, or the lines would be too many, each run gets a bar.
    """
    *others, last = keys
    groups = table.groupby(others, sort=False, dropna=False) if others else [((), table)]
    is_number = pd.api.types.is_any_real_numeric_dtype(table[last])
    if not is_number or len(groups) > len(LINE_COLOURS):
        labels = table[keys].map(str).agg(", ".join, axis=1)
        return bars(f"Cost by {', '.join(keys)}", labels, table.objective, f"Cost ({unit})")
    traces = []
    for (values, rows), colour in zip(groups, LINE_COLOURS, strict=False):
        name = ", ".join(f"{key}={value}" for key, value in zip(others, values, strict=True))
        rows = rows.sort_values(last)
        traces.append(Trace(name, rows[last], rows.objective, colour, "line_and_markers"))
    return Chart(f"Cost by {last}", last, f"Cost ({unit})", traces)


def supply_curve(table: pd.DataFrame, unit: str) -> Chart:
    """Draw the cost against the share of the demand that is met."""
    trace = _curve(100 * table.target_fraction, table.objective)
    x_label = "Share of demand met without backup (%)"
    return Chart("The cost of the last few per cent", x_label, f"Cost ({unit})", [trace])


def emissions_curve(table: pd.DataFrame, system: System, unit: str) -> dict[str, Chart]:
    """Draw the cost, the price of the next tonne and the additions, against the first column."""
    solved = table[table.objective.notna()]
    target = table.columns[0]
    if "clean" in target:
        x, x_label = 100 * solved[target], "Clean share of demand (%)"
        names = [f"{value:.4g}%" for value in x]
    else:
        x, x_label = solved[target], "Cap (t a year)"
        names = [f"{value:,.0f}" for value in x]
    cost = _curve(x, solved.objective)
    charts = {"chart": Chart("The cost of each target", x_label, f"Cost ({unit})", [cost])}
    if solved.empty:
        return charts

    price = _curve(x, solved.cost_of_next_t)
    charts["next_tonne"] = Chart("The cost of the next tonne", x_label, f"{unit} per t", [price])
    added_mw: dict[str, Any] = {}
    for key, kind in _kinds(system).items():
        of_this_size_mw = (solved[str(key)] - system.capacities[key].existing).clip(lower=0)
        added_mw[kind] = added_mw.get(kind, 0.0) + of_this_size_mw
    traces = [
        Trace(kind, names, mw, colour_of(kind), "bar")
        for kind, mw in added_mw.items()
        if mw.max() > _NOISE_MW
    ]
    charts["sizes"] = Chart("What to add", x_label, "Rating (MW)", traces, stacked=True)
    return charts


def ranges(table: pd.DataFrame, system: System, slack: float) -> Chart:
    """Draw how small and how large each size can be. A size with no end has no upper bar."""
    kinds = _kinds(system)
    names = [_size_name(key) for key in system.capacities]
    colours = [colour_of(kinds.get(key, "storage")) for key in system.capacities]
    widths = table.most.replace(np.inf, np.nan) - table.least
    traces = [
        Trace("Needed in every design", names, table.least, colours, "bar"),
        Trace("Range", names, widths, colours, "bar", faint=True),
        Trace("Optimum", names, table.optimal, COLOURS["demand"], "marker", sizes=8.0),
    ]
    title = f"Sizes within {100 * slack:g}% of the least cost"
    return Chart(title, "", "Size (MW, or MWh for energy)", traces, stacked=True)


def _curve(x: pd.Series, y: pd.Series) -> Trace:
    return Trace("", x, y, COLOURS["line"], "line_and_markers", width=2)


def _kinds(system: System) -> dict[SizeKey, str]:
    """Name the kind of each size that is in MW."""
    kinds: dict[SizeKey, str] = {site.key: site.kind for site in system.sites}
    kinds |= {plant.key: plant.kind for plant in system.plants}
    kinds |= {store.power_key: "storage" for store in system.stores}
    kinds |= {line.key: "line" for line in system.lines}
    return kinds


def _size_name(key: SizeKey) -> str:
    """Name a size. A store has several, so it says which, as in "battery energy"."""
    if key.group != "storage":
        return key.name
    *words, _unit = key.field.split("_")
    return " ".join([key.name, *words])
