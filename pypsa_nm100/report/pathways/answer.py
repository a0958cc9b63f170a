"""A pathway in a few sentences: what to build and retire, what it costs, and what it emits."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from pypsa_nm100.errors import listed
from pypsa_nm100.model.solution import OPTIMAL_GAP
from pypsa_nm100.model.system import HOURS_PER_YEAR
from pypsa_nm100.report.formats import show
from pypsa_nm100.report.outline.of_pathway import PathwayOutline
from pypsa_nm100.report.pages.answer import (
    amount,
    amounts_by_kind,
    cost_of_standard,
    in_words,
    with_currency,
)

# Less than this share of the largest year's tonnes is a solver's noise.
_NOISE_SHARE = 1e-9


def answer(outline: PathwayOutline, summary: Mapping[str, Any]) -> list[str]:
    """Word a pathway. `summary` is the content of summary.json."""
    sentences = [*_what_to_build(outline), *_cost(outline, summary), *_emissions(outline)]
    if "cost_without_standard" in summary:
        sentences.append(
            "Each year's risk of losing load is an estimate, set against its standard."
        )
        sentences.append(cost_of_standard(outline.outlines[0], summary))
    return sentences


def _what_to_build(outline: PathwayOutline) -> list[str]:
    table, noise_mw = outline.by_kind, outline.outlines[0].noise_mw
    supply = table[table.role == "supply"].groupby("kind")
    stores, lines = table[table.role == "storage"], table[table.role == "line"]
    built = amounts_by_kind(supply.added_mw.sum(), noise_mw)
    if stores.added_mwh.sum() + stores.added_mw.sum() > noise_mw:
        built.append(
            f"{amount(stores.added_mwh.sum(), 'MWh')} of storage ({amount(stores.added_mw.sum())})"
        )
    if lines.added_mw.sum() > noise_mw:
        built.append(f"{amount(lines.added_mw.sum())} on lines")
    first, last = outline.pathway.years[0], outline.pathway.years[-1]
    when = f"From {first} to {last}" if last > first else f"In {first}"
    sentences = [f"{when}, build {listed(built)}." if built else f"{when}, nothing new is built."]
    if retired := amounts_by_kind(supply.retired_mw.sum(), noise_mw):
        sentences.append(f"Retire {listed(retired)}.")
    return sentences


def _cost(outline: PathwayOutline, summary: Mapping[str, Any]) -> list[str]:
    def money(figure: str) -> str:
        return with_currency(figure, outline.outlines[0])

    pathway, per_mwh = outline.pathway, outline.years.set_index("year").cost_per_mwh_served.dropna()
    sentences = [
        f"Through {pathway.last_year} it costs {money(in_words(summary['objective']))}, as a "
        f"present value in {pathway.years[0]}."
    ]
    if len(per_mwh):
        ends = per_mwh.iloc[[0, -1]].groupby("year").first()
        parts = [f"{money(show(cost))} in {year}" for year, cost in ends.items()]
        sentences.append(f"A MWh costs {listed(parts)}.")
    if any(size.existing for size in pathway.systems[0].capacities.values()):
        sentences.append("What exists is not paid for again, beyond any cost of keeping it.")
    hours = min(system.hours for system in pathway.systems)
    if hours < HOURS_PER_YEAR:
        sentences.append(f"A year's figures are scaled up from only {hours:,.0f} hours.")
    if outline.solution.is_myopic:
        sentence = "Each year was sized knowing only the past"
        saved = summary["objective"] - summary["lower_bound"]
        if summary["lower_bound"] > 0 and "cost_without_standard" not in summary:
            is_noticeable = saved > OPTIMAL_GAP * summary["objective"]
            most = f"up to {money(in_words(saved))}" if is_noticeable else "nothing"
            sentence += f"; perfect foresight would save {most}"
        sentences.append(f"{sentence}.")
    return sentences


def _emissions(outline: PathwayOutline) -> list[str]:
    tonnes = outline.years.set_index("year").co2_t_per_year
    if not tonnes.any():
        return ["Nothing in it emits."]
    tonnes = tonnes.where(tonnes.abs() > _NOISE_SHARE * tonnes.abs().max(), 0.0)
    ends = tonnes.iloc[[0, -1]].groupby("year").first()
    parts = [f"{in_words(each)} t in {year}" for year, each in ends.items()]
    sentences = [f"It emits {listed(parts)}: {in_words(outline.total_co2_t)} t of CO2 in all."]
    if price := outline.solution.budget_price_per_t:
        figure = with_currency(show(price), outline.outlines[0])
        sentences.append(f"The budget binds: its last tonne costs {figure}, as a present value.")
    return sentences
