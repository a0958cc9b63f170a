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
from pypsa_nm100.report.pages.page import Section, write_page


def proof(summary: Mapping[str, Any]) -> str:
    if summary["status"] == "optimal":
        return f"proven by the {summary['engine']} engine, and audited"
    return f"audited; at most {100 * summary['gap']:.3g}% above the optimum"


def _facts(summary: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]) -> list[tuple[str, str, str]]:
    total, found = tables["buses"].sum(numeric_only=True), summary["metrics"]
    facts = [
        ("Solar", f"{show(total.solar_mw)} MW", ""),
        ("Wind", f"{show(total.wind_mw)} MW", ""),
        ("Storage", f"{show(total.storage_mwh)} MWh", f"{show(total.storage_mw)} MW"),
        (
            f"Cost ({summary['cost_unit']})",
            show(summary["objective"]),
            f"{show(found['cost_per_mwh_served'])} per MWh served",
        ),
        ("Status", summary["status"].capitalize(), proof(summary)),
        ("Curtailed", f"{found['curtailed_fraction']:.0%}", "of generation"),
        ("Land", f"{show(found['land_km2'])} km²", ""),
    ]
    if found["co2_t"]:
        facts.append(("Clean", f"{found['clean_fraction']:.1%}", f"{show(found['co2_t'])} t of CO2"))
    if one_bus := summary.get("one_bus_objective"):
        extra = summary["objective"] - one_bus
        facts.append(("Over one bus", f"{extra / abs(one_bus):+.2%}", f"{show(extra)} more than {show(one_bus)}"))
    if found["unserved_mwh"] > 0:
        facts.append(("Left to backup", f"{found['unserved_mwh'] / found['demand_mwh']:.2%}", "of demand"))
    return facts


def write_report(
    path: Path,
    origin: Provenance,
    summary: Mapping[str, Any],
    tables: Mapping[str, pd.DataFrame],
    figures: Mapping[str, Chart],
) -> None:
    def charts(*names: str) -> list[Chart]:
        return [figures[name] for name in names if name in figures]

    found, horizon = summary["metrics"], summary["horizon"]
    energy = pd.DataFrame([{key: value for key, value in found.items() if key.endswith("_mwh") and value}])
    others = [
        {"component": kind, "name": name, "size": size}
        for kind, sizes in summary["other_components"].items()
        for name, size in sizes.items()
    ]
    networked = len(tables["buses"]) > 1
    inputs = {
        "Scenario": json.dumps(origin.scenario, indent=2, ensure_ascii=False),
        "Warnings, and notes on reading the data": "\n".join(origin.warnings + origin.notes),
        "Repairs": json.dumps(origin.repairs, indent=2) if origin.repairs else "",
        "Checksums (SHA-256)": "\n".join(f"{digest}  {name}" for name, digest in origin.input_checksums.items()),
        "The audit's largest violations": json.dumps(summary["audit"]["largest_violations"], indent=2),
        "Versions": json.dumps(summary["versions"], indent=2),
    }
    sections = [
        Section(
            "Sizes",
            [],
            charts("sizes", "land"),
            [tables["sites"], tables["plants"], tables["storage"], pd.DataFrame(others)],
            narrow=True,
        ),
        Section(
            "The grid",
            [
                "Loading and congested hours are those of one optimal dispatch. In its binding hours, a line's rating "
                "adds to the cost."
            ],
            charts("map", "sizes_by_bus", "congestion") * networked,
            [tables["lines"], tables["buses"]] * networked,
            narrow=True,
        ),
        Section(
            "The whole horizon",
            ["Drag to zoom in; double-click to zoom out."],
            charts("horizon"),
            [energy, tables["trade"]],
        ),
        Section("Week by week", [], charts("winter_week", "summer_week")),
        Section(
            "Why the system is this size",
            [
                "These spells of weather set the sizes. The last column is what one more MW of demand, all "
                "through the spell, would add to the cost."
            ],
            charts("binding_spell", "second_binding_spell"),
            [tables["binding_spells"].head(15)],
        ),
        Section("Storage", [], charts("state_of_energy", "storage_flow")),
        Section(
            "Generation",
            [f"Generation alone covers demand in {found['generation_covers_fraction']:.0%} of the hours."],
            charts("firm_capacity", "capacity_factors"),
            narrow=True,
        ),
        Section("Sites", [], charts("map") * (not networked)),
        Section("Cost by component", [f"In {summary['cost_unit']}, over the horizon."], tables=[tables["costs"]]),
        Section(
            "Inputs",
            [
                f"{horizon['steps']:,} steps of {horizon['step_hours']:g} h, from {horizon['start']} to "
                f"{horizon['end']}."
            ],
            folded=inputs,
        ),
    ]
    write_page(path, origin.name, origin, _facts(summary, tables), sections)
