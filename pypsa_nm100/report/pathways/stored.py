"""A pathway's solution, from the network and the summary in its folder."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from pypsa_nm100.model.pathways.solution import PathwaySolution, sizes_of, standing_costs
from pypsa_nm100.model.problem import PathwayProblem
from pypsa_nm100.model.solution import ModelSize, ShadowPrices, Solution
from pypsa_nm100.network.pathways.reading import PathwayReader
from pypsa_nm100.report.provenance import provenance_of, stored_bound, stored_judgement


def stored_pathway(network: Any, summary: dict[str, Any]) -> tuple[PathwayProblem, PathwaySolution]:
    """Read both. The sizes and the dispatch are the network's, and the costs the summary's."""
    reader, origin = PathwayReader(network), provenance_of(network)
    pathway, choices, years = reader.pathway, reader.choices(), []
    for number, year in enumerate(pathway.years):
        stored, solved = summary["years"][str(year)], reader.solved_year(number)
        solution = Solution(
            sizes=sizes_of(pathway, choices, number),
            dispatch=solved.dispatch,
            objective=stored["objective"],
            lower_bound=stored_bound(stored),
            engine=summary["engine"],
            prices=solved.prices if stored["has_prices"] else None,
            shadow_prices=replace(
                _shadow_prices(stored["metrics"]), reserve_per_mw_hour=solved.reserve_prices
            ),
            judgement=stored_judgement(stored),
            standing_costs=standing_costs(pathway, choices, number),
        )
        years.append(solution)
    whole = PathwaySolution(
        choices=choices,
        years=years,
        objective=summary["objective"],
        lower_bound=stored_bound(summary),
        engine=summary["engine"],
        is_myopic=summary["foresight"] == "myopic",
        solve_seconds=summary["solve_seconds"],
        model_size=ModelSize(**summary["model_size"]),
        budget_price_per_t=summary["metrics"]["budget_shadow_price_per_t"],
        cost_without_standard=summary.get("cost_without_standard"),
        notes=tuple(note for note in summary["notes"] if note not in origin.notes),
    )
    return PathwayProblem(pathway, origin), whole


def _shadow_prices(metrics: dict[str, Any]) -> ShadowPrices:
    return ShadowPrices(
        co2_per_t=metrics["co2_shadow_price_per_t"] or 0.0,
        emitting_per_mwh=metrics["clean_shadow_price_per_mwh"] or 0.0,
        non_renewable_per_mwh=metrics.get("renewable_shadow_price_per_mwh") or 0.0,
    )
