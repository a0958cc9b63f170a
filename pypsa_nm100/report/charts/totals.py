"""Figures of totals over the horizon. Of many components, they show kinds or the largest few."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pypsa_nm100.palette import COLOURS
from pypsa_nm100.report.charts.chart import Chart
from pypsa_nm100.report.charts.plot import Trace
from pypsa_nm100.report.formats import label
from pypsa_nm100.report.outline.outline import Outline

# As many names fit under the bars of a narrow figure.
_MOST_BARS = 16
# With more sites times years than this, each site gets one bar for its mean.
_MOST_YEARLY_BARS = 30
# A cost below this share of the largest is a solver's noise.
_NOISE_SHARE = 1e-9
PART_COLOURS = {
    "building": COLOURS["line"],
    "keeping": COLOURS["other"],
    "running": COLOURS["solar"],
}


def sizes(outline: Outline) -> Chart | None:
    """Draw each asset's rating. Of many assets, draw what is added, or else leave out the lines."""
    assets = outline.assets
    has_energy_only = (assets.capacity_mw <= 0) & (assets.capacity_mwh != 0)
    assets = assets[~has_energy_only]
    if len(assets) > _MOST_BARS:
        added = assets[assets.added_mw > outline.noise_mw]
        if len(added):
            return _by_name(outline, "Additions", "Added (MW)", added, "added_mw")
        assets = assets[assets.role != "line"]
    return _by_name(outline, "Ratings", "Rating (MW)", assets, "capacity_mw")


def capacity(outline: Outline) -> Chart | None:
    """Draw what exists and what is new, for each kind."""
    table = outline.by_kind[outline.by_kind.capacity_mw > 0]
    is_line = table.kind.isin(outline.role("line").kind)
    # The lines of a large grid add up to far more than its plants, and would flatten them.
    if table["count"][is_line].sum() > _MOST_BARS:
        table = table[~is_line]
    table = _largest(table, "capacity_mw")
    if table.empty:
        return None
    names = [label(kind) for kind in table.kind]
    colours = [outline.colours[kind] for kind in table.kind]
    existing_mw = table.capacity_mw - table.added_mw
    traces = [
        Trace("", names, existing_mw, colours, "bar", faint=True, hover_name="Existing"),
        Trace("", names, table.added_mw, colours, "bar", hover_name="New"),
    ]
    return Chart("Existing (pale) and new capacity", "", "Rating (MW)", traces, stacked=True)


def costs(outline: Outline) -> Chart | None:
    """Draw what each kind costs to build and to run."""
    magnitude = outline.costs.cost.abs()
    paid = outline.costs[magnitude > _NOISE_SHARE * magnitude.max()]
    table = paid.pivot_table(values="cost", index="kind", columns="part", fill_value=0.0)
    if table.empty:
        return None
    table = table.loc[table.abs().sum(axis=1).nlargest(_MOST_BARS).index]
    names = [label(kind) for kind in table.index]
    traces = []
    for part, colour in PART_COLOURS.items():
        if part in table:
            traces.append(Trace(label(part), names, table[part], colour, "bar"))
    title = "Costs by part" if len(traces) > 1 else f"Costs of {table.columns[0]}"
    return Chart(title, "", f"Cost ({outline.cost_unit})", traces, stacked=True)


def land(outline: Outline) -> Chart | None:
    """Draw the area that each site takes."""
    sites = outline.tables.get("sites", pd.DataFrame())
    if sites.empty:
        return None
    assets = outline.assets[outline.assets.name.isin(sites.site)]
    return _by_name(outline, "Land by site", "Land (km²)", assets, "land_km2")


def congestion(outline: Outline) -> Chart | None:
    """Draw for how long each line is full."""
    title, lines = "Hours at the line's rating", outline.role("line")
    return _by_name(outline, title, "Congested time (h)", lines, "congested_hours")


def sizes_by_bus(outline: Outline) -> Chart | None:
    """Draw the ratings at each bus of a grid, stacked by kind."""
    assets = outline.role("supply", "storage")
    if len(outline.buses) < 2 or assets.empty:
        return None
    table = assets.pivot_table(
        values="capacity_mw", index="bus", columns="kind", aggfunc="sum", fill_value=0.0, sort=False
    )
    totals = table.sum(axis=1).to_frame("total")
    shown = table.loc[_largest(totals, "total").index]
    traces = [
        Trace(label(kind), list(shown.index), shown[kind], outline.colours[kind], "bar")
        for kind in shown
        if shown[kind].any()
    ]
    title = "Ratings by bus"
    if len(shown) < len(table):
        title += f": the top {len(shown)} of {len(outline.buses):,}"
    return Chart(title, "", "Rating (MW)", traces, stacked=True) if traces else None


def firm_capacity(outline: Outline) -> Chart | None:
    """Draw the power that is reached in each share of the hours."""
    table = outline.tables.get("firm_capacity")
    if table is None:
        return None
    percent = table.percent_of_hours
    traces = [
        Trace("Solar", percent, table.solar_mw, COLOURS["solar"], width=2),
        Trace("Wind", percent, table.wind_mw, COLOURS["wind"], width=2),
        Trace("All sites", percent, table.both_mw, COLOURS["other"], width=2),
        Trace("With storage", percent, table.with_storage_mw, COLOURS["storage"], width=2),
        Trace("Demand", percent, table.demand_mw, COLOURS["demand"], width=2, dashed=True),
    ]
    return Chart("Firm capacity", "Share of hours (%)", "Power reached or exceeded (MW)", traces)


def capacity_factors(outline: Outline) -> Chart | None:
    """Draw the largest sites' factors in each year, after and before curtailment."""
    table = outline.tables.get("capacity_factors", pd.DataFrame())
    if table.empty:
        return None
    sites = outline.assets[outline.assets.name.isin(table.site)]
    kinds = _largest(sites, "capacity_mw").set_index("name").kind
    table = table[table.site.isin(kinds.index)].astype({"after_curtailment": float})
    if len(table) > _MOST_YEARLY_BARS or table.year.nunique() == 1:
        table = table.groupby("site", sort=False).mean().reset_index()
        names = list(table.site)
    else:
        names = [f"{site} {year}" for site, year in zip(table.site, table.year, strict=True)]
    colours = [outline.colours[kinds[site]] for site in table.site]
    used = 100 * table.after_curtailment.fillna(0)
    unused = np.maximum(100 * table.before_curtailment - used, 0)
    traces = [
        Trace("", names, used, colours, "bar", hover_name="After curtailment"),
        Trace("", names, unused, colours, "bar", faint=True, hover_name="Curtailed, or not built"),
    ]
    title = "Capacity factors; pale is curtailed or not built"
    return Chart(title, "", "Capacity factor (%)", traces, stacked=True)


def _largest(table: pd.DataFrame, column: str) -> pd.DataFrame:
    """Keep all rows in their order, or of very many the largest."""
    if len(table) <= _MOST_BARS:
        return table
    return table[table[column] > 0].nlargest(_MOST_BARS, column)


def _by_name(
    outline: Outline, title: str, y_label: str, assets: pd.DataFrame, column: str
) -> Chart | None:
    """Draw a bar for each asset. Each kind is a trace, so that it gets an entry in the legend."""
    shown = _largest(assets, column)
    if shown.empty:
        return None
    traces = []
    for kind in shown.kind.unique():
        heights = shown[column].where(shown.kind == kind)
        traces.append(Trace(label(kind), list(shown.name), heights, outline.colours[kind], "bar"))
    if len(shown) < len(assets):
        title += f": the top {len(shown)} of {len(assets):,}"
    return Chart(title, "", y_label, traces, stacked=True)
