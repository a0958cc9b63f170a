"""An independent check of a pathway: each year, the vintages, the budget and the present value.

Which vintages stand, and what they pay, is worked out here again from the periods' own figures.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from pypsa_nm100.model.audit import TOLERANCE, Audit, audit
from pypsa_nm100.model.components import SizeKey
from pypsa_nm100.model.pathways.pathway import Pathway
from pypsa_nm100.model.pathways.solution import PathwaySolution, as_built
from pypsa_nm100.model.system import HOURS_PER_YEAR


class _Findings:
    """The largest violation of each check so far, and the checks that have failed."""

    def __init__(self) -> None:
        self.violations: dict[str, float] = {}
        self.failed: dict[str, None] = {}

    def record(self, name: str, violation: float, has_failed: bool) -> None:
        """Take in one check's outcome."""
        self.violations[name] = float(np.max([self.violations.get(name, 0.0), violation]))
        if has_failed:
            self.failed[name] = None

    def check(self, name: str, excess: Any, scale: float) -> None:
        """Fail if any `excess` is above `TOLERANCE` times `scale`."""
        worst = float(np.max(excess, initial=0.0))
        self.record(name, worst, has_failed=not worst <= TOLERANCE * scale)  # NaN fails


def audit_pathway(pathway: Pathway, solution: PathwaySolution) -> Audit:
    """Check every year against its system, and the years against each other."""
    findings = _Findings()
    for number, year in enumerate(solution.years):
        of_year = audit(as_built(pathway, solution.choices, number), year)
        for name, violation in of_year.violations.items():
            findings.record(name, violation, name in of_year.failed)
    peak_mw = max(1.0, *(float(np.abs(system.demand_mw).max()) for system in pathway.systems))
    for_sizes_per_year = np.zeros(len(pathway.periods))
    for key in pathway.keys:
        for_sizes_per_year += _check_size(pathway, solution, key, peak_mw, findings)
    _check_budget(pathway, solution, peak_mw, findings)
    _check_costs(pathway, solution, for_sizes_per_year, findings)
    return Audit(findings.violations, tuple(findings.failed))


def require_pathway_audit(pathway: Pathway, solution: PathwaySolution) -> PathwaySolution:
    """Return the solution, with no bound above its cost, or raise an error if it fails."""
    audit_pathway(pathway, solution).require(solution.engine)
    return replace(solution, lower_bound=min(solution.lower_bound, solution.objective))


def _check_size(
    pathway: Pathway, solution: PathwaySolution, key: SizeKey, peak_mw: float, findings: _Findings
) -> Any:
    """Check one size through all periods, and return what it costs a year in each."""
    stated = [system.capacities[key] for system in pathway.systems]

    def by_period(name: str) -> Any:
        return np.array([getattr(size, name) for size in stated])

    years, existing = np.array(pathway.years), by_period("existing")
    built = np.array([year.sizes[key] for year in solution.years])
    added = np.array([of_period[key] for of_period in solution.choices.added])
    kept = np.array([of_period[key] for of_period in solution.choices.kept])
    ages = years[:, None] - years  # with a row for each period, and a column for each vintage
    stands = (ages >= 0) & (ages < by_period("lifetime_years"))

    scale = max(peak_mw, float(built.max()))
    findings.check("vintages", np.abs(built - kept - stands @ added), scale)
    findings.check("added", [-added, added - by_period("most_added")], scale)
    findings.check("kept", [existing - by_period("retirable") - kept, kept - existing], scale)
    findings.check("stays_retired", np.diff(kept) - np.diff(existing).clip(0), scale)
    findings.check(
        "size_limits", [by_period("minimum") - built, built - by_period("maximum")], scale
    )

    in_years = np.array([system.hours for system in pathway.systems]) / HOURS_PER_YEAR
    return (stands @ (added * by_period("cost") / in_years)) + kept * by_period(
        "keep_cost"
    ) / in_years


def _check_budget(
    pathway: Pathway, solution: PathwaySolution, peak_mw: float, findings: _Findings
) -> None:
    if not np.isfinite(pathway.max_total_t):
        return
    tonnes, scale = 0.0, 0.0
    for period, year in zip(pathway.periods, solution.years, strict=True):
        rates = [plant.co2_t_per_mwh for plant in period.system.plants]
        rates += [tie.co2_t_per_mwh for tie in period.system.trades]
        supply_mw = np.concatenate([year.dispatch.plant_mw, year.dispatch.trade_mw.clip(0)])
        of_period = float(rates @ supply_mw.mean(axis=1)) * HOURS_PER_YEAR * period.length_years
        tonnes += of_period
        scale += max(abs(of_period), peak_mw * period.horizons)
    findings.check("co2_budget_t", tonnes - pathway.max_total_t, scale)


def _check_costs(
    pathway: Pathway, solution: PathwaySolution, for_sizes_per_year: Any, findings: _Findings
) -> None:
    """Check each year's cost of sizes, and that the years, discounted, give the objective."""
    present_value, scale = 0.0, 1.0
    for number, (period, year) in enumerate(zip(pathway.periods, solution.years, strict=True)):
        per_year = HOURS_PER_YEAR / period.system.hours
        added = solution.choices.added[number]
        charged = sum(size.cost * added[key] for key, size in period.system.capacities.items())
        charged = per_year * (charged + sum(year.standing_costs.values()))
        due = for_sizes_per_year[number]
        findings.check("vintage_costs", abs(charged - due), max(1.0, due))
        for calendar_year in range(period.year, period.year + period.length_years):
            factor = (1 + pathway.discount_rate) ** (pathway.periods[0].year - calendar_year)
            present_value += factor * per_year * year.objective
            scale += factor * (due + abs(per_year * year.objective - due))
    findings.check("present_value", abs(present_value - solution.objective), scale)
    findings.check("bound_above_objective", solution.lower_bound - solution.objective, scale)
