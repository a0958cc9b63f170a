"""The figures of a pathway, by name. Each gives None where it has nothing to show."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from pypsa_nm100.palette import COLOURS
from pypsa_nm100.report.charts.chart import Chart
from pypsa_nm100.report.charts.plot import Trace
from pypsa_nm100.report.charts.totals import PART_COLOURS
from pypsa_nm100.report.formats import label
from pypsa_nm100.report.outline.of_pathway import PathwayOutline

# A figure below this share of its chart's largest is a solver's noise.
_NOISE_SHARE = 1e-7
_SHARE_COLOURS = {"renewable": COLOURS["storage"], "clean": COLOURS["line"]}


def _names(outline: PathwayOutline) -> list[str]:
    return [str(year) for year in outline.pathway.years]


def _bars(
    outline: PathwayOutline, table: pd.DataFrame, column: str, by: str = "kind", factor: float = 1.0
) -> list[Trace]:
    """Make a trace of bars for each kind, or each part, that has anything to show."""
    totals = table.pivot_table(column, by, "year", aggfunc="sum", sort=False)
    totals = totals.reindex(columns=outline.pathway.years).fillna(0.0)
    colours = outline.colours if by == "kind" else PART_COLOURS
    noise = _NOISE_SHARE * np.abs(totals.to_numpy()).max(initial=0.0)
    return [
        Trace(label(name), _names(outline), factor * row.to_numpy(), colours[name], "bar")
        for name, row in totals.iterrows()
        if row.abs().max() > noise
    ]


def _stacked(title: str, y_label: str, traces: list[Trace]) -> Chart | None:
    return Chart(title, "", y_label, traces, stacked=True) if traces else None


def _limits(outline: PathwayOutline, name: str, values: pd.Series, colour: str) -> list[Trace]:
    """Mark a limit in the years that have one."""
    if values.isna().all():
        return []
    return [Trace(name, _names(outline), values.to_numpy(), colour, "marker", sizes=11.0)]


def _without_lines(outline: PathwayOutline) -> pd.DataFrame:
    """Leave out the lines, which in a large grid add up to far more than its plants."""
    return outline.by_kind[outline.by_kind.role != "line"]


def capacity(outline: PathwayOutline) -> Chart | None:
    """Draw all that stands in each year."""
    return _stacked(
        "Capacity", "Rating (MW)", _bars(outline, _without_lines(outline), "capacity_mw")
    )


def changes(outline: PathwayOutline) -> Chart | None:
    """Draw what comes above zero, and what goes below it."""
    table = _without_lines(outline)
    noise_mw = outline.outlines[0].noise_mw
    coming = table.assign(mw=table.added_mw + table.planned_mw)
    traces = _bars(outline, coming[coming.mw > noise_mw], "mw")
    named = {trace.name for trace in traces}
    for trace in _bars(outline, table[table.retired_mw > noise_mw], "retired_mw", factor=-1.0):
        name = "" if trace.name in named else trace.name  # one entry in the legend is enough
        traces.append(
            Trace(name, trace.x, trace.y, trace.colour, "bar", hover_name=f"{trace.name}, retired")
        )
    return _stacked("Added, and retired below zero", "Rating (MW)", traces)


def storage(outline: PathwayOutline) -> Chart | None:
    """Draw the stores' energy in each year."""
    table = outline.by_kind[outline.by_kind.role == "storage"]
    whole, new = table.capacity_mwh.to_numpy(), table.added_mwh.to_numpy()
    if not (whole > outline.outlines[0].noise_mw).any():
        return None
    names, colour = _names(outline), COLOURS["storage"]
    traces = [
        Trace("", names, whole - new, colour, "bar", faint=True, hover_name="From before"),
        Trace("", names, new, colour, "bar", hover_name="New"),
    ]
    return _stacked("Storage: from before (pale) and new", "Energy (MWh)", traces)


def lines(outline: PathwayOutline) -> Chart | None:
    """Draw what is added to the lines in each year."""
    table = outline.by_kind[outline.by_kind.role == "line"]
    if not (table.added_mw > outline.outlines[0].noise_mw).any():
        return None
    return _stacked("Added to the lines", "Rating (MW)", _bars(outline, table, "added_mw"))


def energy_mix(outline: PathwayOutline) -> Chart | None:
    """Draw what each kind supplies, beside the demand."""
    traces = _bars(outline, outline.energy, "mwh_per_year", factor=1e-3)
    traces += _limits(outline, "Demand", outline.years.demand_mwh_per_year / 1e3, COLOURS["demand"])
    return _stacked("Energy mix, before losses and exports", "Energy (GWh a year)", traces)


def shares(outline: PathwayOutline) -> Chart | None:
    """Draw the renewable and the clean share, each with its targets."""
    table, traces = outline.years, []
    for share, colour in _SHARE_COLOURS.items():
        reached = 100 * table[f"{share}_fraction"]
        if reached.notna().any() and (share == "renewable" or table.co2_t_per_year.any()):
            traces.append(
                Trace(label(share), _names(outline), reached, colour, "line_and_markers", width=2)
            )
            traces += _limits(
                outline, f"{label(share)} target", 100 * table[f"{share}_target"], colour
            )
    return Chart("Shares of the demand", "", "Share (%)", traces) if traces else None


def emissions(outline: PathwayOutline) -> Chart | None:
    """Draw each year's emissions against its cap."""
    table = outline.years
    if not any(system.emits for system in outline.pathway.systems):
        return None
    traces = [Trace("Emitted", _names(outline), table.co2_t_per_year, COLOURS["other"], "bar")]
    traces += _limits(outline, "Cap", table.max_t_per_year, COLOURS["backup"])
    return Chart("Emissions", "", "CO2 (t a year)", traces)


def budget(outline: PathwayOutline) -> Chart | None:
    """Draw the emissions so far against the budget."""
    pathway, table = outline.pathway, outline.years
    if not np.isfinite(pathway.max_total_t):
        return None
    years = [*pathway.years, pathway.last_year + 1]
    so_far_t = np.append(0.0, np.cumsum(table.co2_t_per_year * table.years_stood_for))
    traces = [
        Trace("Emitted", years, so_far_t, COLOURS["other"], "line_and_markers", width=2),
        Trace(
            "Budget",
            years,
            np.full(len(years), pathway.max_total_t),
            COLOURS["backup"],
            dashed=True,
        ),
    ]
    return Chart("Emissions so far", "Start of the year", "CO2 (t)", traces)


def last_tonne(outline: PathwayOutline) -> Chart | None:
    """Draw the shadow price of the caps and the budget together."""
    prices = outline.years.co2_shadow_price_per_t
    if not (prices > 0).any():
        return None
    trace = Trace("", _names(outline), prices, COLOURS["backup"], "bar")
    return Chart(
        "The price of the last tonne", "", f"{outline.cost_unit} per t, in that year", [trace]
    )


def last_mwh(outline: PathwayOutline) -> Chart | None:
    """Draw the shadow price of each share that binds."""
    traces = []
    for share, colour in _SHARE_COLOURS.items():
        prices = outline.years[f"{share}_shadow_price_per_mwh"]
        if (prices > 0).any():
            traces.append(Trace(label(share), _names(outline), prices, colour, "bar"))
    if not traces:
        return None
    title = f"What the last {' and '.join(trace.name.lower() for trace in traces)} MWh costs more"
    return Chart(title, "", f"{outline.cost_unit} per MWh, in that year", traces)


def cost_per_mwh(outline: PathwayOutline) -> Chart | None:
    """Draw each year's cost for a MWh served, by part."""
    years = outline.years.set_index("year")
    served_mwh = outline.costs.year.map(years.demand_mwh_per_year - years.unserved_mwh_per_year)
    table = outline.costs.assign(
        per_mwh=outline.costs.cost_per_year / served_mwh.where(served_mwh > 0)
    )
    traces = _bars(outline, table, "per_mwh", by="part")
    return _stacked("Cost per MWh served", f"{outline.cost_unit} per MWh, in that year", traces)


def costs(outline: PathwayOutline) -> Chart | None:
    """Draw each year's cost, by kind."""
    traces = _bars(outline, outline.costs, "cost_per_year", factor=1e-6)
    return _stacked("Cost per year", f"Million {outline.cost_unit} a year", traces)


FIGURES: dict[str, Callable[[PathwayOutline], Chart | None]] = {
    "capacity": capacity,
    "changes": changes,
    "storage": storage,
    "lines": lines,
    "energy_mix": energy_mix,
    "shares": shares,
    "emissions": emissions,
    "budget": budget,
    "last_tonne": last_tonne,
    "last_mwh": last_mwh,
    "cost_per_mwh": cost_per_mwh,
    "costs": costs,
}
