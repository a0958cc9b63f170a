"""A result in a few sentences: what to build, what it costs, how clean it is, and why."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd

from pypsa_nm100.errors import listed
from pypsa_nm100.model.problem import WEIGHTS_UNIT
from pypsa_nm100.model.solution import NEGLIGIBLE_COST, OPTIMAL_GAP
from pypsa_nm100.model.spells import stamp
from pypsa_nm100.model.totals import fraction
from pypsa_nm100.report.formats import show
from pypsa_nm100.report.outline.outline import SHEDDING, Outline
from pypsa_nm100.report.pages.risk import limit, with_unit

# A sentence that names more things is hard to read.
_MOST_NAMED = 5
_MEAN_HOURS_A_YEAR = 8766
# A plain year is 6 hours below the mean, and a leap year 18 above.
_WHOLE_YEAR_WITHIN_HOURS = 30
# A shadow price is a solver's noise below this share of the cost per MWh.
_PRICE_NOISE_SHARE = 1e-7
# `show` writes anything smaller as 0.
_LEAST_PRICE = 1e-9


def answer(outline: Outline, summary: Mapping[str, Any]) -> list[str]:
    """Word a result. `summary` is the content of summary.json."""
    return [
        _what_to_build(outline),
        _cost(outline, summary),
        _emissions(outline, summary["metrics"]) + _unserved(outline, summary["metrics"]),
        *_standard(outline, summary),
        *_reasons(outline, summary),
    ]


def in_words(value: float) -> str:
    """Write a large number in millions or billions."""
    if abs(value) >= 1e9:
        return f"{value / 1e9:,.4g} billion"
    if abs(value) >= 1e6:
        return f"{value / 1e6:,.4g} million"
    return show(value)


def clean_without_backup(outline: Outline, metrics: Mapping[str, Any]) -> str | None:
    """Word the clean share with backup left out, or return None if no backup runs."""
    share = metrics.get("clean_fraction_without_backup")
    if share is None or metrics.get("unserved_mwh", 0) <= outline.noise_mw:
        return None
    return f"{share:.1%} without backup"


def amount(value: float, unit: str = "MW") -> str:
    """Write MW or MWh, and at the scale of a house kW or kWh."""
    if 0 < value < 1:
        return f"{show(1000 * value)} {unit.replace('M', 'k')}"
    return f"{show(value)} {unit}"


def amounts_by_kind(mw_by_kind: pd.Series, noise_mw: float) -> list[str]:
    """Word the largest few, and the rest together."""
    mw_by_kind = mw_by_kind[mw_by_kind > noise_mw].sort_values(ascending=False)
    parts = [f"{amount(mw)} of {kind}" for kind, mw in mw_by_kind[:_MOST_NAMED].items()]
    if len(mw_by_kind) > _MOST_NAMED:
        parts.append(f"{amount(mw_by_kind[_MOST_NAMED:].sum())} of other kinds")
    return parts


def _plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}s" if count > 1 else f"{count} {noun}"


def _what_to_build(outline: Outline) -> str:
    parts = _additions(outline)
    text = f"Build {listed(parts)}" if parts else "Nothing new is built"
    supply = outline.role("supply")
    retired_mw = supply.retired_mw.sum()
    before_mw = supply.existing_mw.sum() + retired_mw
    if before_mw > 0:
        text += f", beside the {amount(before_mw)} of generation that exists"
    if retired_mw > outline.noise_mw:
        text += f". Of that, {amount(retired_mw)} is retired"
    return f"{text}."


def _additions(outline: Outline) -> list[str]:
    parts = amounts_by_kind(outline.role("supply").groupby("kind").added_mw.sum(), outline.noise_mw)

    stores = outline.role("storage")
    energy_mwh = float((stores.capacity_mwh - stores.existing_mwh).clip(lower=0).sum())
    power_mw = float(stores.added_mw.sum())
    if power_mw > outline.noise_mw:
        parts.append(f"{amount(energy_mwh, 'MWh')} of storage ({amount(power_mw)})")
    elif energy_mwh > outline.noise_mw:
        parts.append(f"{amount(energy_mwh, 'MWh')} of storage")

    lines = outline.role("line")
    upgraded = lines[lines.added_mw > outline.noise_mw]
    if len(upgraded):
        parts.append(f"{amount(upgraded.added_mw.sum())} on {_plural(len(upgraded), 'line')}")
    return parts


def with_currency(figure: str, outline: Outline) -> str:
    """Add the unit of the costs to a figure, if that is a currency's name."""
    if outline.has_short_cost_unit and outline.cost_unit != "money":
        return f"{figure} {outline.cost_unit}"
    return figure


def _duration(hours: float) -> str:
    years = round(hours / _MEAN_HOURS_A_YEAR)
    if years and abs(hours / years - _MEAN_HOURS_A_YEAR) < _WHOLE_YEAR_WITHIN_HOURS:
        return _plural(years, "year")
    return f"{hours:,.0f} hours"


def _cost(outline: Outline, summary: Mapping[str, Any]) -> str:
    duration = _duration(float(outline.hours.sum()))
    if outline.cost_unit == WEIGHTS_UNIT:
        return f"It costs {show(summary['objective'])} in {outline.cost_unit}, over {duration}."
    text = f"It costs {with_currency(in_words(summary['objective']), outline)} over {duration}"
    per_mwh = summary["metrics"]["cost_per_mwh_served"]
    if per_mwh is not None:
        text += f", or {with_currency(show(per_mwh), outline)} per MWh"
    building = outline.costs[outline.costs.part == "building"]
    if outline.assets.retired_mw.sum() > outline.noise_mw and (building.cost < 0).any():
        return f"{text}. That is after PyPSA's credit for the capital cost of what is retired."
    if "standing_costs" in summary:
        return f"{text}. That includes the annuities of all that the pathway has built by then."
    if (outline.costs.part == "keeping").any():
        return f"{text}. What exists pays only its cost of keeping."
    if outline.assets.existing_mw.any():
        return f"{text}. What exists is not paid for again."
    return f"{text}."


def _emissions(outline: Outline, metrics: Mapping[str, Any]) -> str:
    if not outline.co2_t:
        if outline.plants_mw.any() or metrics.get("other_supply_mwh"):
            return "No plant has an emission rate."
        if metrics.get("import_mwh"):
            return "Nothing in it emits, imports aside."
        return "Nothing in it emits."
    tonnes = f"{in_words(metrics['co2_t'])} t of CO2"
    if metrics["clean_fraction"] is None:
        return f"It emits {tonnes}."
    clean = f"{metrics['clean_fraction']:.1%} clean"
    if without_backup := clean_without_backup(outline, metrics):
        clean += f", or {without_backup}"
    return f"It is {clean}, and emits {tonnes}."


def _unserved(outline: Outline, metrics: Mapping[str, Any]) -> str:
    """Word what is not served, with a space before it, or return nothing."""
    unserved_mwh = metrics.get("unserved_mwh", 0)
    if unserved_mwh <= outline.noise_mw:
        return ""
    share = f"{fraction(unserved_mwh, metrics['demand_mwh']) or 0.0:.2%} of the demand"
    if SHEDDING in outline.supply_mw:
        return f" Load shedding leaves {amount(unserved_mwh, 'MWh')} unserved, {share}."
    return f" Backup serves {share}."


def _standard(outline: Outline, summary: Mapping[str, Any]) -> list[str]:
    """Word the risk beside the standard, and what the standard costs."""
    if "reliability" not in summary:
        return []
    risk = f"Its risk of losing load is estimated at {risk_and_limits(summary)}."
    # In one year of a pathway, the standard may as well lower the cost.
    return [risk] if "year" in summary else [risk, cost_of_standard(outline, summary)]


def risk_and_limits(summary: Mapping[str, Any]) -> str:
    """Word each figure that a standard limits."""
    figures, standard = summary["reliability"], summary["standard"]
    return "; and ".join(
        f"{with_unit(figures, name)}, against a limit of {limit(standard, name)}"
        for name in standard
    )


def cost_of_standard(outline: Outline, summary: Mapping[str, Any]) -> str:
    """Word what the standard adds to the objective."""
    plain = summary["cost_without_standard"]
    added = summary["objective"] - plain
    if added <= OPTIMAL_GAP * abs(summary["objective"]):
        return "The standard adds nothing to the cost."
    share = f", or {added / plain:.1%}" if plain > NEGLIGIBLE_COST else ""
    return f"The standard adds about {with_currency(in_words(added), outline)}{share}."


def _reasons(outline: Outline, summary: Mapping[str, Any]) -> list[str]:
    """Say what decides the design: limits and spells, or failing those, full lines."""
    reasons = _emission_limits(outline, summary) or _other_limit(summary)
    if outline.spells:
        start, end = outline.span(outline.spells[0])
        reasons.append(
            f"The weather and demand from {stamp(start)} to {stamp(end)} do the most to set its "
            "size."
        )
    return reasons or _full_lines(outline)


def _emission_limits(outline: Outline, summary: Mapping[str, Any]) -> list[str]:
    metrics = summary["metrics"]
    noise = max(_LEAST_PRICE, _PRICE_NOISE_SHARE * abs(metrics["cost_per_mwh_served"] or 0.0))
    per_t = metrics.get("co2_shadow_price_per_t") or 0
    reasons = []
    if per_t > noise:
        price = with_currency(show(per_t), outline)
        what = "A cap or the budget" if "year" in summary else "The cap on emissions"
        reasons.append(f"{what} binds: the next tonne would cost {price}.")
    for share in ("clean", "renewable"):
        per_mwh = metrics.get(f"{share}_shadow_price_per_mwh") or 0
        if per_mwh > noise:
            price = with_currency(show(per_mwh), outline)
            reasons.append(
                f"The {share} share binds: the next {share} MWh would cost {price} more."
            )
    return reasons


def _other_limit(summary: Mapping[str, Any]) -> list[str]:
    """Name the first of a network's own limits that binds."""
    for name, price in list(summary.get("shadow_prices", {}).items())[:_MOST_NAMED]:
        if abs(price or 0.0) >= _LEAST_PRICE:
            return [f"The limit '{name}' binds, at a shadow price of {show(abs(price))}."]
    return []


def _full_lines(outline: Outline) -> list[str]:
    lines = outline.role("line")
    full = lines[lines.congested_hours > 0]
    if full.empty:
        return []
    worst = full.loc[full.congested_hours.idxmax()]
    longest = f"'{worst['name']}' does for {show(worst.congested_hours)} h"
    return [f"{len(full):,} of {len(lines):,} lines reach their rating; {longest}."]
