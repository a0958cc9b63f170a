"""A result in a few sentences: what to build, what it costs, how clean it is, and what decides it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from pypsa_nm100.model.problem import Provenance
from pypsa_nm100.model.spells import stamp
from pypsa_nm100.model.totals import fraction
from pypsa_nm100.report.formats import show
from pypsa_nm100.report.outline.outline import SHEDDING, Outline

_MOST_NAMED = 5


def amount(value: float, unit: str = "MW") -> str:
    """At a house's scale too."""
    return f"{show(1000 * value)} k{unit[1:]}" if 0 < value < 1 else f"{show(value)} {unit}"


def money(value: float) -> str:
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if abs(value) >= size:
            return f"{value / size:,.4g} {word}"
    return show(value)


def _listed(parts: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(parts[:-1]), parts[-1])))


def answer(outline: Outline, summary: Mapping[str, Any]) -> list[str]:
    sentences = [
        _build(outline),
        _cost(outline, summary),
        _clean(outline, summary["metrics"]),
        *_why(outline, summary),
    ]
    return list(filter(None, sentences))


def _build(outline: Outline) -> str:
    added = outline.role("supply").groupby("kind").added_mw.sum().sort_values(ascending=False)
    added = added[added > outline.noise_mw]
    parts = [f"{amount(mw)} of {kind}" for kind, mw in added[:_MOST_NAMED].items()]
    parts += [f"{amount(added[_MOST_NAMED:].sum())} of other kinds"] * (len(added) > _MOST_NAMED)
    stores, lines = outline.role("storage"), outline.role("line")
    mwh, mw = (
        float((stores.capacity_mwh - stores.existing_mwh).clip(lower=0).sum()),
        float(stores.added_mw.sum()),
    )
    if max(mwh, mw) > outline.noise_mw:
        parts.append(
            f"{amount(mwh, 'MWh')} of storage" + f" ({amount(mw)})" * (mw > outline.noise_mw)
        )
    if len(lines := lines[lines.added_mw > outline.noise_mw]):
        parts.append(
            f"{amount(lines.added_mw.sum())} on {len(lines):,} line{'s' * (len(lines) > 1)}"
        )
    kept_mw, retired_mw = outline.role("supply")[["existing_mw", "retired_mw"]].sum()
    beside = f", beside the {amount(kept_mw + retired_mw)} of generation that exists" * (
        kept_mw + retired_mw > 0
    )
    beside += f". Of that, {amount(retired_mw)} is retired" * (retired_mw > outline.noise_mw)
    return f"Build {_listed(parts)}{beside}." if parts else f"Nothing new is built{beside}."


def _currency(outline: Outline) -> str:
    return f" {outline.cost_unit}" * (len(outline.cost_unit) < 10 and outline.cost_unit != "money")


def _cost(outline: Outline, summary: Mapping[str, Any]) -> str:
    hours, unit, per_mwh = (
        float(outline.hours.sum()),
        outline.cost_unit,
        summary["metrics"]["cost_per_mwh_served"],
    )
    years = round(hours / 8766)
    span = (
        f"{years} year{'s' * (years > 1)}"
        if years and abs(hours / years - 8766) < 30
        else f"{hours:,.0f} hours"
    )
    if unit == Provenance.cost_unit:
        return f"It costs {show(summary['objective'])} in {unit}, over {span}."
    named = _currency(outline)
    each = "" if per_mwh is None else f", or {show(per_mwh)}{named} per MWh"
    sunk = " What exists is not paid for again." * bool(outline.assets.existing_mw.any())
    if (
        outline.assets.retired_mw.sum() > outline.noise_mw
        and (outline.costs.query("part == 'building'").cost < 0).any()
    ):
        sunk = " That is after PyPSA's credit for the capital cost of what is retired."
    return f"It costs {money(summary['objective'])}{named} over {span}{each}.{sunk}"


def without_backup(outline: Outline, found: Mapping[str, Any], lead: str) -> str:
    """Words on the clean share with backup left out, after `lead`. They are empty if that changes nothing."""
    if (
        found.get("unserved_mwh", 0) <= outline.noise_mw
        or found.get("clean_fraction_without_backup") is None
    ):
        return ""
    return f"{lead}{found['clean_fraction_without_backup']:.1%} without backup"


def _unserved(outline: Outline, found: Mapping[str, Any]) -> str:
    if found.get("unserved_mwh", 0) <= outline.noise_mw:
        return ""
    part = fraction(found["unserved_mwh"], found["demand_mwh"]) or 0.0
    if SHEDDING in outline.supply_mw:
        return f" Load shedding leaves {amount(found['unserved_mwh'], 'MWh')} unserved, {part:.2%} of the demand."
    return f" Backup serves {part:.2%} of the demand."


def _clean(outline: Outline, found: Mapping[str, Any]) -> str:
    backup = _unserved(outline, found)
    if outline.co2_t and found["clean_fraction"] is None:
        return f"It emits {money(found['co2_t'])} t of CO2.{backup}"
    if not outline.co2_t:
        if outline.plants_mw.any() or found.get("other_supply_mwh"):
            return f"No plant has an emission rate.{backup}"
        return (
            "Nothing in it emits" + ", imports aside" * bool(found.get("import_mwh")) + f".{backup}"
        )
    clean = f"{found['clean_fraction']:.1%} clean{without_backup(outline, found, ', or ')}"
    return f"It is {clean}, and emits {money(found['co2_t'])} t of CO2.{backup}"


def _why(outline: Outline, summary: Mapping[str, Any]) -> list[str]:
    found, reasons = summary["metrics"], []
    least = max(1e-9, 1e-7 * abs(found["cost_per_mwh_served"] or 0.0))
    if (price := found.get("co2_shadow_price_per_t") or 0) > least:
        reasons.append(
            f"The cap on emissions binds: the next tonne would cost {show(price)}{_currency(outline)}."
        )
    if (price := found.get("clean_shadow_price_per_mwh") or 0) > least:
        reasons.append(
            f"The clean share binds: the next clean MWh would cost {show(price)}{_currency(outline)} more."
        )
    for name, price in list(summary.get("shadow_prices", {}).items())[:_MOST_NAMED]:
        if show(abs(price or 0.0)) != "0" and not reasons:
            reasons.append(f"The limit '{name}' binds, at a shadow price of {show(abs(price))}.")
    if outline.spells:
        start, end = map(stamp, outline.span(outline.spells[0]))
        reasons.append(f"The weather and demand from {start} to {end} do the most to set its size.")
    lines = outline.role("line")
    if not reasons and (full := lines[lines.congested_hours > 0]).size:
        worst = full.loc[full.congested_hours.idxmax()]
        longest = f"'{worst['name']}' does for {show(worst.congested_hours)} h"
        reasons.append(f"{len(full):,} of {len(lines):,} lines reach their rating; {longest}.")
    return reasons
