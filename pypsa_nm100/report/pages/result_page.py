"""What report.html says about one result."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from pypsa_nm100.model.problem import Provenance
from pypsa_nm100.report.charts.chart import Chart
from pypsa_nm100.report.formats import show
from pypsa_nm100.report.outline.outline import Outline
from pypsa_nm100.report.pages.answer import answer, money, without_backup
from pypsa_nm100.report.pages.page import Section, write_page

_FOLD_FROM_ROWS = 13


def proof(summary: Mapping[str, Any]) -> str:
    if summary["status"] == "optimal":
        return f"proven by the {summary['engine']} engine, and audited"
    return "audited" + (
        f"; at most {100 * summary['gap']:.3g}% above the optimum"
        if summary["gap"] is not None
        else ""
    )


def _facts(outline: Outline, summary: Mapping[str, Any]) -> list[tuple[str, str, str]]:
    found = summary["metrics"]
    facts = [
        (
            f"Cost ({summary['cost_unit']})",
            money(summary["objective"]),
            f"{show(found['cost_per_mwh_served'])} per MWh served",
        )
    ]
    if outline.co2_t and found["clean_fraction"] is not None:
        remark = f"{money(found['co2_t'])} t of CO2{without_backup(outline, found, '; ')}"
        facts.append(("Clean", f"{found['clean_fraction']:.1%}", remark))
    facts.append(("Curtailed", f"{found['curtailed_fraction']:.0%}", "of what the weather gives"))
    if found.get("land_km2"):
        facts.append(("Land", f"{show(found['land_km2'])} km²", ""))
    if one_bus := summary.get("one_bus_objective"):
        extra = summary["objective"] - one_bus
        facts.append(
            ("Over one bus", f"{extra / abs(one_bus):+.2%}", f"the grid adds {money(extra)}")
        )
    return [*facts, ("Status", summary["status"].capitalize(), proof(summary))]


def write_report(
    path: Path,
    origin: Provenance,
    summary: Mapping[str, Any],
    outline: Outline,
    tables: Mapping[str, pd.DataFrame],
    figures: Mapping[str, Chart],
) -> None:
    def section(title: str, text: str, names: str, *shown: str, narrow: bool = False) -> Section:
        """Long tables are folded away."""
        listed = {name: every[name] for name in shown if name in every and len(every[name])}
        long = {
            name: table
            for name, table in listed.items()
            if len(table) >= _FOLD_FROM_ROWS and name != "by_kind"
        }
        charts = [figures[name] for name in names.split() if name in figures]
        return Section(
            title,
            [text] * bool(text),
            charts,
            [listed[n] for n in listed if n not in long],
            narrow,
            folded_tables=long,
        )

    found, horizon, networked = summary["metrics"], summary["horizon"], len(outline.buses) > 1
    totals = {
        key: value
        for key, value in found.items()
        if key.endswith("_mwh") and "_per_" not in key and value
    }
    others = [
        (kind, name, size)
        for kind, sizes in summary["other_components"].items()
        for name, size in sizes.items()
    ]
    every = {
        **tables,
        "by_kind": outline.by_kind.loc[:, outline.by_kind.astype(bool).any()],
        "energy": pd.DataFrame([totals]),
    }
    every |= (
        {"your_components": pd.DataFrame(others, columns=["component", "name", "size"])}
        if "sites" in tables
        else {}
    )
    inputs = {
        "Scenario": json.dumps(origin.scenario, indent=2, ensure_ascii=False)
        if origin.scenario
        else "",
        "Warnings and notes": "\n".join(summary["warnings"] + summary["notes"]),
        "Repairs": json.dumps(origin.repairs, indent=2) if origin.repairs else "",
        "Checksums (SHA-256)": "\n".join(
            f"{digest}  {name}" for name, digest in origin.input_checksums.items()
        ),
        "The audit's largest violations": json.dumps(
            summary["audit"]["largest_violations"], indent=2
        ),
        "Versions": json.dumps(summary["versions"], indent=2),
    }
    covered = found.get("generation_covers_fraction")
    sections = [
        section(
            "What to build",
            "",
            "capacity sizes",
            "by_kind",
            "sites",
            "plants",
            "generators",
            "storage",
            "your_components",
            narrow=True,
        ),
        section(
            "What it costs",
            f"In {summary['cost_unit']}, over the horizon.",
            "costs price_duration",
            "costs",
            narrow=True,
        ),
        section(
            "The grid",
            "Point at a mark for its figures. Congested hours are those of one optimal dispatch.",
            "map price_map sizes_by_bus congestion" * networked,
            *("lines", "buses") * networked,
            narrow=True,
        ),
        section(
            "Energy and emissions",
            "Drag to zoom in; double-click to zoom out.",
            "horizon emissions",
            "energy",
            "trade",
        ),
        section("Week by week", "", "winter_week summer_week"),
        section(
            "Why the system is this size",
            "These spells of weather set the sizes. The last column is what one more MW of demand, all through the "
            "spell, would add to the cost.",
            "binding_spell second_binding_spell",
            "binding_spells",
        ),
        section("Hour by hour", "", "state_of_energy storage_flow curtailment plants_output price"),
        section(
            "Sites",
            ""
            if covered is None
            else f"The sites alone cover the demand in {covered:.0%} of the hours.",
            "firm_capacity capacity_factors land" + " map" * (not networked),
            narrow=True,
        ),
        Section(
            "Inputs",
            [f"{horizon['steps']:,} steps, from {horizon['start']} to {horizon['end']}."],
            folded=inputs,
        ),
    ]
    write_page(
        path, origin.name, origin, _facts(outline, summary), sections, answer(outline, summary)
    )
