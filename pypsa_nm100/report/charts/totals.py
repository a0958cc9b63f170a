"""Figures of totals over the horizon. Many components are grouped by kind, or cut to the largest few."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pypsa_nm100.palette import COLOURS
from pypsa_nm100.report.charts.chart import Chart
from pypsa_nm100.report.charts.plot import Trace
from pypsa_nm100.report.formats import label
from pypsa_nm100.report.outline.outline import Outline

MOST_BARS = 16


def largest(table: pd.DataFrame, column: str, most: int = MOST_BARS) -> pd.DataFrame:
    """All rows in their order, or of very many the largest."""
    return table if len(table) <= most else table[table[column] > 0].nlargest(most, column)


def _by_name(
    outline: Outline, title: str, unit: str, assets: pd.DataFrame, column: str
) -> Chart | None:
    shown = largest(assets, column)
    traces = [
        Trace(
            label(kind),
            list(shown.name),
            shown[column].where(shown.kind == kind),
            outline.colours[kind],
            "bar",
        )
        for kind in shown.kind.unique()
    ]
    title += f": the top {len(shown)} of {len(assets):,}" * (len(shown) < len(assets))
    return Chart(title, "", unit, traces, stacked=True) if len(shown) else None


def sizes(outline: Outline) -> Chart | None:
    assets = outline.assets[outline.assets.capacity_mw.gt(0) | outline.assets.capacity_mwh.eq(0)]
    if len(assets) > MOST_BARS and assets.added_mw.max() > outline.noise_mw:
        return _by_name(
            outline,
            "Additions",
            "Added (MW)",
            assets[assets.added_mw > outline.noise_mw],
            "added_mw",
        )
    assets = assets if len(assets) <= MOST_BARS else assets[assets.role != "line"]
    return _by_name(outline, "Ratings", "Rating (MW)", assets, "capacity_mw")


def capacity(outline: Outline) -> Chart | None:
    table = outline.by_kind[outline.by_kind.capacity_mw > 0]
    lines = table.kind.isin(outline.role("line").kind)
    # The lines of a large grid add up to far more than its plants, and would flatten them.
    table = largest(
        table[~lines] if table["count"][lines].sum() > MOST_BARS else table, "capacity_mw"
    )
    names, colours = (
        [label(kind) for kind in table.kind],
        [outline.colours[kind] for kind in table.kind],
    )
    kept = Trace(
        "",
        names,
        table.capacity_mw - table.added_mw,
        colours,
        "bar",
        faint=True,
        hover_name="Existing",
    )
    traces = [kept, Trace("", names, table.added_mw, colours, "bar", hover_name="New")]
    return (
        Chart("Existing (pale) and new capacity", "", "Rating (MW)", traces, stacked=True)
        if len(table)
        else None
    )


def costs(outline: Outline) -> Chart | None:
    paid = outline.costs[outline.costs.cost.abs() > 1e-9 * outline.costs.cost.abs().max()]
    table = paid.pivot_table("cost", "kind", "part", fill_value=0.0)
    if table.empty:
        return None
    table = table.loc[table.abs().sum(axis=1).nlargest(MOST_BARS).index]
    traces = [
        Trace(label(part), [label(kind) for kind in table.index], table[part], colour, "bar")
        for part, colour in (("building", COLOURS["line"]), ("running", COLOURS["solar"]))
        if part in table
    ]
    title = "Costs by part" if len(traces) > 1 else f"Costs of {table.columns[0]}"
    return Chart(title, "", f"Cost ({outline.cost_unit})", traces, stacked=True)


def land(outline: Outline) -> Chart | None:
    sites = outline.assets[
        outline.assets.name.isin(outline.tables.get("sites", {}).get("site", []))
    ]
    return _by_name(outline, "Land by site", "Land (km²)", sites, "land_km2")


def congestion(outline: Outline) -> Chart | None:
    return _by_name(
        outline,
        "Hours at the line's rating",
        "Congested time (h)",
        outline.role("line"),
        "congested_hours",
    )


def sizes_by_bus(outline: Outline) -> Chart | None:
    if len(outline.buses) < 2 or not len(assets := outline.role("supply", "storage")):
        return None
    table = assets.pivot_table("capacity_mw", "bus", "kind", "sum", fill_value=0.0, sort=False)
    shown = table.loc[largest(table.sum(axis=1).to_frame("total"), "total").index]
    traces = [
        Trace(label(k), list(shown.index), shown[k], outline.colours[k], "bar")
        for k in shown
        if shown[k].any()
    ]
    title = "Ratings by bus" + f": the top {len(shown)} of {len(outline.buses):,}" * (
        len(shown) < len(table)
    )
    return Chart(title, "", "Rating (MW)", traces, stacked=True) if traces else None


def firm_capacity(outline: Outline) -> Chart | None:
    if (table := outline.tables.get("firm_capacity")) is None:
        return None
    curves = [("Solar", "solar", "solar"), ("Wind", "wind", "wind"), ("All sites", "both", "other")]
    curves += [("With storage", "with_storage", "storage"), ("Demand", "demand", "demand")]
    traces = [
        Trace(
            name,
            table.percent_of_hours,
            table[f"{column}_mw"],
            COLOURS[kind],
            width=2,
            dashed=kind == "demand",
        )
        for name, column, kind in curves
    ]
    return Chart("Firm capacity", "Share of hours (%)", "Power reached or exceeded (MW)", traces)


def capacity_factors(outline: Outline) -> Chart | None:
    if not len(table := outline.tables.get("capacity_factors", pd.DataFrame())):
        return None
    sites = largest(outline.assets[outline.assets.name.isin(table.site)], "capacity_mw").set_index(
        "name"
    )
    table = table[table.site.isin(sites.index)].astype({"after_curtailment": float})
    if len(table) > 30 or table.year.nunique() == 1:
        table = table.groupby("site", sort=False).mean().assign(year="").reset_index()
    names = [f"{site} {year}".strip() for site, year in zip(table.site, table.year, strict=True)]
    colours, used = (
        [outline.colours[sites.kind[site]] for site in table.site],
        100 * table.after_curtailment.fillna(0),
    )
    traces = [Trace("", names, used, colours, "bar", hover_name="After curtailment")]
    rest = np.maximum(100 * table.before_curtailment - used, 0)
    traces.append(
        Trace("", names, rest, colours, "bar", faint=True, hover_name="Curtailed, or not built")
    )
    return Chart(
        "Capacity factors; pale is curtailed or not built",
        "",
        "Capacity factor (%)",
        traces,
        stacked=True,
    )
