"""The charts of a simulation of outages, each from one of its tables."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pypsa_nm100.palette import COLOURS, colour_of
from pypsa_nm100.report.charts.chart import Chart
from pypsa_nm100.report.charts.plot import WARM, Trace

_MOST_BUSES = 20
_HOURS, _MWH = "loss_hours_per_year", "unserved_mwh_per_year"
# The worst event's supplies, from the bottom of the stack.
_LAYERS = {
    "plants_mw": ("Plants that are up", colour_of("gas")),
    "imports_mw": ("Imports", COLOURS["trade"]),
    "sites_mw": ("Sites", COLOURS["wind"]),
    "discharge_mw": ("Discharge", COLOURS["storage"]),
    "unserved_mw": ("Unserved", COLOURS["backup"]),
}


def risk_charts(
    tables: Mapping[str, pd.DataFrame], summary: Mapping[str, Any], step_hours: float
) -> dict[str, Chart]:
    """Draw those that have something to show. There is always the first."""
    by_month = tables["by_month"]
    charts = {"chart": _bars("By month", by_month.month, by_month, _HOURS, "Hours of loss a year")}
    if "worst_event" not in summary:
        return charts
    by_hour, by_year = tables["by_hour"], tables["by_year"]
    charts["by_hour"] = _bars(
        "By hour of the day", by_hour.hour, by_hour, _HOURS, "Hours of loss a year"
    )
    charts["by_month_and_hour"] = _by_month_and_hour(tables["by_month_and_hour"])
    if len(by_year) > 1:
        charts["by_year"] = _bars(
            "By weather year", by_year.year, by_year, "unserved_mwh", "Unserved energy (MWh)"
        )
    if "by_bus" in tables:
        by_bus = tables["by_bus"]
        worst = by_bus[by_bus[_MWH] > 0].nlargest(_MOST_BUSES, _MWH)
        charts["by_bus"] = _bars(
            "The buses that lose the most", worst.bus, worst, _MWH, "Unserved MWh a year"
        )
    charts["event_lengths"] = _tail(
        "Events that last at least so long", tables["event_lengths"], "Hours"
    )
    charts["event_sizes"] = _tail("Events that lose at least so much", tables["event_sizes"], "MWh")
    charts["worst_event"] = _worst_event(tables["worst_event"], summary["worst_event"], step_hours)
    return charts


def _bars(title: str, labels: Any, table: pd.DataFrame, column: str, unit: str) -> Chart:
    names, errors = [str(label) for label in labels], table[f"{column}_error"].fillna(0.0)
    return Chart(
        title, "", unit, [Trace("", names, table[column], COLOURS["backup"], "bar", errors=errors)]
    )


def _by_month_and_hour(table: pd.DataFrame) -> Chart:
    months, hours = list(table.month.unique()), table.hour.unique()
    values = table[_HOURS].to_numpy().reshape(len(months), len(hours)).T
    limits = (0.0, float(values.max()))
    trace = Trace("Hours a year", months, hours + 0.5, WARM, "heat", values=values, limits=limits)
    return Chart("Hours of loss, by month and hour", "", "Hour of the day", [trace])


def _tail(title: str, table: pd.DataFrame, unit: str) -> Chart:
    levels = [f"{level:,.10g}" for level in table.iloc[:, 0]]
    errors = table.events_per_year_error.fillna(0.0)
    trace = Trace(
        "", levels, table.events_per_year, COLOURS["backup"], "line_and_markers", errors=errors
    )
    return Chart(title, unit, "Events a year", [trace], log_y=True)


def _worst_event(table: pd.DataFrame, event: Mapping[str, Any], step_hours: float) -> Chart:
    starts = table.time.to_numpy().astype("datetime64[s]")
    step = np.timedelta64(round(3600 * step_hours), "s")
    # An area runs from one point to the next, so the last step needs a point at its end.
    edges = np.append(starts, starts[-1] + step)
    traces = [
        Trace(name, edges, np.append(table[column], table[column].iloc[-1]), colour, "area")
        for column, (name, colour) in _LAYERS.items()
        if table[column].any()
    ]
    traces.append(Trace("Demand", starts + step / 2, table.demand_mw, COLOURS["demand"]))
    title = f"What could supply the demand, around {event['start']}"
    return Chart(title, "", "Power (MW)", traces)
