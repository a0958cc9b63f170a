"""What report.html says about one result."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from pypsa_nm100.model.problem import Provenance
from pypsa_nm100.report.charts.chart import Chart
from pypsa_nm100.report.formats import show
from pypsa_nm100.report.outline.outline import Outline
from pypsa_nm100.report.pages.answer import answer, clean_without_backup, in_words
from pypsa_nm100.report.pages.page import Fact, Page, Section, write_page
from pypsa_nm100.report.pages.risk import risk_facts

# A longer table would push the next section off the screen, and is folded away.
_MOST_OPEN_ROWS = 12


class Contents(NamedTuple):
    """What a section shows, by the names of its figures and tables. A result may lack any."""

    title: str
    figures: Sequence[str]
    tables: Sequence[str] = ()
    text: str = ""
    narrow: bool = False


def write_report(
    path: Path,
    origin: Provenance,
    summary: Mapping[str, Any],
    outline: Outline,
    metrics: Mapping[str, pd.DataFrame],
    figures: Mapping[str, Chart],
) -> None:
    """Write the page of one result. `summary` is the content of summary.json."""
    page = page_of(summary, outline, metrics, figures)
    sections = [*page.sections, inputs_section(origin, summary)]
    write_page(path, origin.name, origin, page.facts, sections, page.lead)


def page_of(
    summary: Mapping[str, Any],
    outline: Outline,
    metrics: Mapping[str, pd.DataFrame],
    figures: Mapping[str, Chart],
) -> Page:
    """Lay out all that is said of a design, but for its inputs."""
    tables = _tables(summary, outline, metrics)
    sections = [section_of(contents, figures, tables) for contents in _contents(summary, outline)]
    return Page("", answer(outline, summary), _facts(outline, summary), sections)


def proof(summary: Mapping[str, Any]) -> str:
    """Say in a few words what stands behind a result's status."""
    is_myopic = summary.get("foresight") == "myopic"
    if summary["status"] == "optimal" and "year" in summary:
        within = "given the years before" if is_myopic else "as part of the pathway"
        return f"{within}; proven by the {summary['engine']} engine, and audited"
    if summary["status"] == "optimal":
        return f"proven by the {summary['engine']} engine, and audited"
    if summary["status"] == "estimated" and "years" in summary:
        return "audited; risk and cost are estimates, from samples of outages"
    if summary["status"] == "estimated":
        return f"audited; risk and cost are estimates, from {summary['samples']:,} samples"
    if is_myopic and {year["status"] for year in summary.get("years", {}).values()} == {"optimal"}:
        return "audited; optimal only year by year, each given the years before"
    if summary["gap"] is None:
        return "audited"
    return f"audited; at most {100 * summary['gap']:.3g}% above the optimum"


def _facts(outline: Outline, summary: Mapping[str, Any]) -> list[Fact]:
    metrics = summary["metrics"]
    per_mwh = f"{show(metrics['cost_per_mwh_served'])} per MWh served"
    facts = [Fact(f"Cost ({summary['cost_unit']})", in_words(summary["objective"]), per_mwh)]
    if outline.co2_t and metrics["clean_fraction"] is not None:
        remark = f"{in_words(metrics['co2_t'])} t of CO2"
        if without_backup := clean_without_backup(outline, metrics):
            remark += f"; {without_backup}"
        facts.append(Fact("Clean", f"{metrics['clean_fraction']:.1%}", remark))
    if metrics.get("renewable_fraction") is not None:
        facts.append(Fact("Renewable", f"{metrics['renewable_fraction']:.1%}", "of the demand"))
    if "reliability" in summary:
        facts += risk_facts(summary["reliability"], summary["standard"])
    curtailed = f"{metrics['curtailed_fraction']:.0%}"
    facts.append(Fact("Curtailed", curtailed, "of what the weather gives"))
    if metrics.get("reserve_price_per_mw_hour") is not None:
        remark = f"per MW and hour; at most {show(metrics['highest_reserve_price_per_mw_hour'])}"
        facts.append(Fact("Price of reserve", show(metrics["reserve_price_per_mw_hour"]), remark))
    if metrics.get("inflow_mwh"):
        remark = f"{metrics['spilled_mwh'] / metrics['inflow_mwh']:.0%} of the inflow"
        facts.append(Fact("Spilled", f"{in_words(metrics['spilled_mwh'])} MWh", remark))
    if metrics.get("land_km2"):
        facts.append(Fact("Land", f"{show(metrics['land_km2'])} km²"))
    if one_bus := summary.get("one_bus_objective"):
        extra = summary["objective"] - one_bus
        remark = f"the grid adds {in_words(extra)}"
        facts.append(Fact("Over one bus", f"{extra / abs(one_bus):+.2%}", remark))
    facts.append(Fact("Status", summary["status"].capitalize(), proof(summary)))
    return facts


def _contents(summary: Mapping[str, Any], outline: Outline) -> list[Contents]:
    """Lay out the page, from the top."""
    building = Contents(
        "What to build",
        figures=["capacity", "sizes"],
        tables=["by_kind", "sites", "plants", "generators", "storage", "your_components"],
        narrow=True,
    )
    for_a_year = "; per year; and as a present value, for all the years that this one stands for"
    if "year" not in summary:
        for_a_year = ""
    costs = Contents(
        "What it costs",
        figures=["costs", "price_duration"],
        tables=["costs"],
        text=f"In {summary['cost_unit']}, over the horizon{for_a_year}.",
        narrow=True,
    )
    grid = Contents(
        "The grid",
        figures=["map", "price_map", "sizes_by_bus", "congestion"],
        tables=["lines", "buses"],
        text="Point at a mark for its figures. Congested hours are those of one optimal dispatch.",
        narrow=True,
    )
    energy = Contents(
        "Energy and emissions",
        figures=["horizon", "emissions"],
        tables=["energy", "trade"],
        text="Drag to zoom in; double-click to zoom out.",
    )
    weeks = Contents("Week by week", figures=["winter_week", "summer_week"])
    spells = Contents(
        "Why the system is this size",
        figures=["binding_spell", "second_binding_spell"],
        tables=["binding_spells"],
        text=(
            "These spells of weather set the sizes. The last column is what one more MW of demand, "
            "all through the spell, would add to the cost."
        ),
    )
    hours = Contents(
        "Hour by hour",
        figures=["state_of_energy", "storage_flow", "curtailment", "plants_output", "price"],
    )
    covered = summary["metrics"].get("generation_covers_fraction")
    coverage = ""
    if covered is not None:
        coverage = f"The sites alone cover the demand in {covered:.0%} of the hours."
    of_sites = ["firm_capacity", "capacity_factors", "land"]
    if len(outline.buses) > 1:
        sites = Contents("Sites", figures=of_sites, text=coverage, narrow=True)
        return [building, costs, grid, energy, weeks, spells, hours, sites]
    sites = Contents("Sites", figures=[*of_sites, "map"], text=coverage, narrow=True)
    return [building, costs, energy, weeks, spells, hours, sites]


def section_of(
    contents: Contents, figures: Mapping[str, Chart], tables: Mapping[str, pd.DataFrame]
) -> Section:
    """Fill a section with those of its figures and tables that there are."""
    shown, folded = [], {}
    for name in contents.tables:
        if name not in tables or not len(tables[name]):
            continue
        if len(tables[name]) <= _MOST_OPEN_ROWS or name == "by_kind":  # that one is the answer
            shown.append(tables[name])
        else:
            folded[name] = tables[name]
    return Section(
        contents.title,
        texts=[contents.text] if contents.text else [],
        charts=[figures[name] for name in contents.figures if name in figures],
        tables=shown,
        narrow=contents.narrow,
        folded_tables=folded,
    )


def _tables(
    summary: Mapping[str, Any], outline: Outline, metrics: Mapping[str, pd.DataFrame]
) -> dict[str, pd.DataFrame]:
    """Add to the metrics the tables that only the page has."""
    tables = dict(metrics)
    is_in_use = outline.by_kind.astype(bool).any()
    tables["by_kind"] = outline.by_kind.loc[:, is_in_use]
    energies = {}
    for key, value in summary["metrics"].items():
        if key.endswith("_mwh") and "_per_" not in key and value:
            energies[key] = value
    tables["energy"] = pd.DataFrame([energies])
    # In a network that no scenario made, every component is the user's, and is listed already.
    if summary.get("model") != "pypsa":
        rows = []
        for component, sizes in summary["other_components"].items():
            rows += [(component, name, size) for name, size in sizes.items()]
        tables["your_components"] = pd.DataFrame(rows, columns=["component", "name", "size"])
    return tables


def inputs_section(origin: Provenance, summary: Mapping[str, Any]) -> Section:
    """Fold away what the result was made from. The page leaves out any empty text."""
    scenario = json.dumps(origin.scenario, indent=2, ensure_ascii=False) if origin.scenario else ""
    checksums = [f"{digest}  {name}" for name, digest in origin.input_checksums.items()]
    violations = summary["audit"]["largest_violations"]
    folded = {
        "Scenario": scenario,
        "Warnings and notes": "\n".join(summary["warnings"] + summary["notes"]),
        "Repairs": json.dumps(origin.repairs, indent=2) if origin.repairs else "",
        "Checksums (SHA-256)": "\n".join(checksums),
        "The audit's largest violations": json.dumps(violations, indent=2),
        "Versions": json.dumps(summary["versions"], indent=2),
    }
    horizon = summary["horizon"]
    text = f"{horizon['steps']:,} steps, from {horizon['start']} to {horizon['end']}."
    return Section("Inputs", [text], folded=folded)
