"""Figures of risk in words, each with its unit and its error."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from pypsa_nm100.report.pages.page import Fact

# Each figure of `reliability`: its label, its unit, and the factor that gives that unit.
FIGURES = {
    "loss_days_per_year": ("Days with a loss", "days a year", 1.0),
    "loss_hours_per_year": ("Hours of loss", "hours a year", 1.0),
    "loss_events_per_year": ("Events", "events a year", 1.0),
    "unserved_mwh_per_year": ("Unserved energy", "MWh a year", 1.0),
    "unserved_fraction": ("Unserved share", "ppm of the demand", 1e6),
}


def with_error(mean: float, error: float | None) -> str:
    """Write a figure and its standard error, both to two digits of the error."""
    if error is None or not error > 0:
        return f"{mean:,.0f}" if mean >= 1000 else f"{mean:.4g}"
    decimals = max(0, 1 - math.floor(math.log10(max(error, 1e-6 * mean))))
    return f"{mean:,.{decimals}f} ± {error:,.{decimals}f}"


def figure(reliability: Mapping[str, Any], name: str) -> str:
    """Write one figure without its unit. Where no loss was seen, that is its bound."""
    found, factor = reliability[name], FIGURES[name][2]
    if found.get("upper_bound"):
        return f"under {with_error(factor * found['upper_bound'], None)}"
    return with_error(factor * found["mean"], factor * (found["standard_error"] or 0.0))


def with_unit(reliability: Mapping[str, Any], name: str) -> str:
    """Write one figure with its unit."""
    return f"{figure(reliability, name)} {FIGURES[name][1]}"


def limit(standard: Mapping[str, float], name: str) -> str:
    """Write a standard's limit on a figure, in that figure's unit."""
    return f"{FIGURES[name][2] * standard[name]:,g}"


def risk_facts(
    reliability: Mapping[str, Any], standard: Mapping[str, float] | None = None
) -> list[Fact]:
    """Make a tile of each figure, or of each that a `standard` limits."""
    facts = []
    for name, (label, unit, _) in FIGURES.items():
        if standard is None:
            facts.append(Fact(label, figure(reliability, name), unit))
        elif name in standard:
            facts.append(
                Fact(
                    label,
                    figure(reliability, name),
                    f"{unit}; the limit is {limit(standard, name)}",
                )
            )
    return facts
