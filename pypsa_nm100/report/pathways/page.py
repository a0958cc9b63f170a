"""What report.html says about a pathway. Each year has a page of its own behind the first."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from pypsa_nm100.model.problem import Provenance
from pypsa_nm100.report.charts.chart import Chart
from pypsa_nm100.report.formats import show
from pypsa_nm100.report.outline.of_pathway import PathwayOutline
from pypsa_nm100.report.pages.answer import in_words
from pypsa_nm100.report.pages.page import Fact, Page, write_page
from pypsa_nm100.report.pages.result_page import Contents, inputs_section, proof, section_of
from pypsa_nm100.report.pages.risk import FIGURES as RISKS
from pypsa_nm100.report.pages.risk import figure, limit
from pypsa_nm100.report.pathways.answer import answer

_OF_COST = ["years_stood_for", "cost_per_mwh_served", "cost_per_year", "present_value"]
_OF_EMISSIONS = {
    "co2_t_per_year": "CO2 (t a year)",
    "max_t_per_year": "Cap (t a year)",
    "co2_shadow_price_per_t": "Price of the last tonne",
    "clean_fraction": "Clean (%)",
    "clean_target": "Clean target (%)",
    "clean_shadow_price_per_mwh": "Price of the last clean MWh",
    "renewable_fraction": "Renewable (%)",
    "renewable_target": "Renewable target (%)",
    "renewable_shadow_price_per_mwh": "Price of the last renewable MWh",
}


def write_report(
    path: Path,
    origin: Provenance,
    summary: Mapping[str, Any],
    outline: PathwayOutline,
    figures: Mapping[str, Chart],
    years: Sequence[Page],
) -> None:
    """Write the file. `summary` is the content of summary.json."""
    tables = _tables(outline, summary)
    sections = [section_of(contents, figures, tables) for contents in _contents(outline)]
    sections.append(inputs_section(origin, summary))
    facts, lead = _facts(outline, summary), answer(outline, summary)
    write_page(path, origin.name, origin, facts, sections, lead, more_pages=years)


def schedule(outline: PathwayOutline) -> pd.DataFrame:
    """Tabulate, with a column for each year, what is added and what is retired of each kind."""
    table, noise_mw, rows = outline.by_kind, outline.outlines[0].noise_mw, []
    changes = {"added": "Add", "planned": "Comes as planned", "retired": "Retire"}
    for change, words in changes.items():
        for kind, of_kind in table.groupby("kind", sort=False):
            for unit in ("MW", "MWh"):
                amounts = (
                    of_kind.groupby("year").sum(numeric_only=True).get(f"{change}_{unit.lower()}")
                )
                if amounts is not None and amounts.max() > noise_mw:
                    amounts = amounts.where(amounts > noise_mw, 0.0).rename(str)
                    rows.append({"change": words, "kind": kind, "unit": unit, **amounts})
    return pd.DataFrame(rows)


def _facts(outline: PathwayOutline, summary: Mapping[str, Any]) -> list[Fact]:
    pathway, unit = outline.pathway, summary["cost_unit"]
    span = f"{pathway.years[0]} to {pathway.last_year}"
    rate = f"{span}, discounted at {100 * pathway.discount_rate:.3g}%"
    facts = [Fact(f"Present value ({unit})", in_words(summary["objective"]), rate)]
    if (per_mwh := outline.levelised_cost_per_mwh) is not None:
        facts.append(Fact("Levelised cost", show(per_mwh), f"{unit} per MWh served"))
    if outline.years.co2_t_per_year.any():
        if summary["max_total_t"] is not None:
            span += f"; the budget is {in_words(summary['max_total_t'])}"
        facts.append(Fact("CO2 (t)", in_words(outline.total_co2_t), span))
    return [*facts, Fact("Status", summary["status"].capitalize(), proof(summary))]


def _contents(outline: PathwayOutline) -> list[Contents]:
    """Lay out the page, from the top."""
    first_year, unit = outline.pathway.years[0], outline.cost_unit
    return [
        Contents(
            "What to build and retire",
            figures=["capacity", "changes", "storage", "lines"],
            tables=["by_kind", "items"],
            text="What is retired includes what has come to the end of its life.",
            narrow=True,
        ),
        Contents("Energy", figures=["energy_mix", "shares"], narrow=True),
        Contents(
            "Emissions",
            figures=["emissions", "budget", "last_tonne", "last_mwh"],
            tables=["emissions"],
            text=(
                "A price is what a limit's last unit adds to the cost, undiscounted. That "
                "of a tonne is for the cap and the budget, and leaves out the shares."
            ),
            narrow=True,
        ),
        Contents(
            "What it costs",
            figures=["cost_per_mwh", "costs"],
            tables=["cost_by_year", "cost_by_kind"],
            text=(
                f"In {unit}. A year pays the annuities of all that the pathway has built and that "
                "still stands. A present value is for all the years stood for, discounted to "
                f"{first_year}; those of each table add up to the pathway's."
            ),
            narrow=True,
        ),
        Contents(
            "The risk of losing load",
            figures=[],
            tables=["risk"],
            text="Estimates with their standard errors, on samples that the sizing did not see.",
        ),
    ]


def _tables(outline: PathwayOutline, summary: Mapping[str, Any]) -> dict[str, pd.DataFrame]:
    years, items, noise_mw = outline.years, outline.items, outline.outlines[0].noise_mw
    changes = items.filter(regex="added|retired|planned")
    changed = items[changes.max(axis=1) > noise_mw].drop(columns=["role", "output_mwh_per_year"])
    emissions = years[["year", *_OF_EMISSIONS]].dropna(axis=1, how="all")
    for share in ("clean", "renewable"):
        if f"{share}_target" not in emissions:
            emissions = emissions.drop(columns=f"{share}_shadow_price_per_mwh", errors="ignore")
    emissions[list(emissions.filter(regex="fraction|target"))] *= 100
    by_kind = outline.costs.pivot_table(
        "present_value", "kind", "part", aggfunc="sum", fill_value=0.0
    )
    by_kind["in_all"] = by_kind.sum(axis=1)
    by_kind = by_kind[by_kind.any(axis=1)].add_prefix("present_value_")
    return {
        "by_kind": schedule(outline),
        "items": changed.loc[:, changed.astype(bool).any()],
        "emissions": emissions.rename(columns=_OF_EMISSIONS),
        "cost_by_year": years[["year", *_OF_COST]],
        "cost_by_kind": by_kind.reset_index(),
        "risk": _risks(summary),
    }


def _risks(summary: Mapping[str, Any]) -> pd.DataFrame:
    rows = []
    for year, found in summary["years"].items():
        for name in found.get("standard", {}):
            row = {
                "year": int(year),
                "risk": figure(found["reliability"], name),
                "limit": limit(found["standard"], name),
                "unit": RISKS[name][1],
                "samples": f"{found['samples']:,}",
            }
            rows.append(row)
    return pd.DataFrame(rows)
