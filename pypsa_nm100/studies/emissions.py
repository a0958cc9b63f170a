"""What each further step towards no emissions costs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from pypsa_nm100.engines.driver.diagnose import solve_or_explain
from pypsa_nm100.engines.runtime.options import Options, progress
from pypsa_nm100.errors import InputError
from pypsa_nm100.model.solution import co2_t
from pypsa_nm100.model.system import HOURS_PER_YEAR, System
from pypsa_nm100.studies.findings import Findings
from pypsa_nm100.studies.run import run_row

CLEAN, CAP = "clean_fraction", "max_t_per_year"
_CLEAN_TARGETS = (0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99, 1.0)
_NUDGE = 0.01  # of the share that may still emit
_CAP_SHARES = (1.0, 0.75, 0.5, 0.25, 0.1, 0.05, 0.01, 0.0)  # of what is emitted with no cap


def emissions_curve(
    system: System, key: str, targets: Sequence[float] | None, options: Options
) -> Findings:
    """From the loosest target to the strictest. The scenario's other rules stay in force."""
    if not system.emits:
        raise InputError(
            f"Nothing emits, so there is no curve of {key}. Give a plant or a tie a `co2_t_per_mwh`."
        )
    targets = _default_targets(system, key, options) if targets is None else targets
    least, most = (0, 1) if key == CLEAN else (-1e12 if _removes_co2(system) else 0, 1e12)
    if not targets or not all(least <= target <= most for target in targets):
        wanted = (
            "shares from 0 to 1, such as 0.8,0.9,1"
            if key == CLEAN
            else "tonnes a year, such as 2e6,1e6,0"
        )
        raise InputError(f"Give the targets for emissions.{key} as {wanted}.")
    rows = []
    for target in sorted(set(targets), reverse=key == CAP):
        progress.info("Sizing for emissions.%s = %g", key, target)
        row = run_row(_with_target(system, key, target), options)
        price = (
            row.get("co2_shadow_price_per_t")
            if key == CAP
            else _next_tonne(system, target, row, options)
        )
        emits = row.get("clean_fraction", 1) < 1 - 1e-7
        rows.append(
            {f"emissions.{key}": target} | row | {"cost_of_next_t": price if emits else None}
        )
    table = pd.DataFrame(rows).astype({"objective": float, "cost_of_next_t": float})
    if "co2_t" in table:
        avoided_t = -table.co2_t.diff()
        table["cost_per_t_avoided"] = table.objective.diff() / avoided_t.where(
            avoided_t > 1e-6 * table.co2_t.max()
        )
    failed = int(table.objective.isna().sum())
    return Findings(table, {"runs": len(table), "failed": failed, "varied": [f"emissions.{key}"]})


def _removes_co2(system: System) -> bool:
    return any(plant.co2_t_per_mwh < 0 for plant in system.plants)


def _with_target(system: System, key: str, target: float) -> System:
    return replace(system, emissions=replace(system.emissions, **{key: target}))


def _default_targets(system: System, key: str, options: Options) -> list[float]:
    own = getattr(system.emissions, key)
    stated = [] if own in (None, math.inf) else [own]
    if key == CLEAN:
        return [*_CLEAN_TARGETS, *stated]
    progress.info("Sizing with no cap")
    free = solve_or_explain(_with_target(system, CAP, math.inf), options)
    t_per_year = co2_t(system, free.dispatch) * HOURS_PER_YEAR / system.hours
    return [*(float(f"{share * t_per_year:.3g}") for share in _CAP_SHARES), *stated]


def _next_tonne(
    system: System, share: float, row: dict[str, Any], options: Options
) -> float | None:
    """From a slightly cleaner design. A share's shadow price is for a MWh, and does not say whose MWh would go."""
    if row["objective"] is None or share == 1:
        return None
    if row["clean_fraction"] > share + 1e-6:
        return 0.0
    cleaner = run_row(_with_target(system, CLEAN, share + _NUDGE * (1 - share)), options)
    if (
        cleaner["objective"] is None
        or (avoided_t := row["co2_t"] - cleaner["co2_t"]) <= 1e-6 * row["co2_t"]
    ):
        return None
    return float(max(0.0, cleaner["objective"] - row["objective"]) / avoided_t)
