"""What each further step towards no emissions costs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from pypsa_nm100 import limits
from pypsa_nm100.engines.driver.diagnose import solve_or_explain
from pypsa_nm100.engines.runtime.options import Options, progress
from pypsa_nm100.errors import InputError
from pypsa_nm100.model.solution import co2_t
from pypsa_nm100.model.system import HOURS_PER_YEAR, System
from pypsa_nm100.studies.findings import Findings
from pypsa_nm100.studies.run import run_row

# The two keys of `emissions` that a curve can walk.
CLEAN = "clean_fraction"
CAP = "max_t_per_year"
_CLEAN_TARGETS = (0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99, 1.0)
# The default caps, as shares of what is emitted with no cap.
_CAP_SHARES = (1.0, 0.75, 0.5, 0.25, 0.1, 0.05, 0.01, 0.0)
# To price the next tonne, a design gives up this share of what may still emit.
_NUDGE = 0.01
# A difference below this share is a solver's noise.
_NOISE_SHARE = 1e-6
# From this clean share, there is no next tonne to price.
_WHOLLY_CLEAN = 1 - 1e-7


def emissions_curve(
    system: System, key: str, targets: Sequence[float] | None, options: Options
) -> Findings:
    """Solve from the loosest target to the strictest. The scenario's other rules stay in force."""
    if not system.emits:
        raise InputError(
            f"Nothing emits, so there is no curve of {key}. "
            "Give a plant or a tie a `co2_t_per_mwh`."
        )
    if targets is None:
        targets = _default_targets(system, key, options)
    _check_targets(system, key, targets)
    rows = []
    for target in sorted(set(targets), reverse=key == CAP):
        progress.info("Sizing for emissions.%s = %g", key, target)
        row = run_row(_with_target(system, key, target), options)
        if row["objective"] is None or row["clean_fraction"] >= _WHOLLY_CLEAN:
            price = None
        elif key == CAP:
            price = row["co2_shadow_price_per_t"]
        else:
            price = _cost_of_next_tonne(system, target, row, options)
        rows.append({f"emissions.{key}": target, **row, "cost_of_next_t": price})
    table = pd.DataFrame(rows).astype({"objective": float, "cost_of_next_t": float})
    if "co2_t" in table:
        avoided_t = -table.co2_t.diff()
        avoided_t = avoided_t.where(avoided_t > _NOISE_SHARE * table.co2_t.max())
        table["cost_per_t_avoided"] = table.objective.diff() / avoided_t
    failed = int(table.objective.isna().sum())
    return Findings(table, {"runs": len(table), "failed": failed, "varied": [f"emissions.{key}"]})


def _check_targets(system: System, key: str, targets: Sequence[float]) -> None:
    if key == CLEAN:
        least, most, wanted = 0.0, 1.0, "shares from 0 to 1, such as 0.8,0.9,1"
    else:
        removes_co2 = any(plant.co2_t_per_mwh < 0 for plant in system.plants)
        least = -limits.MAGNITUDE if removes_co2 else 0.0
        most, wanted = limits.MAGNITUDE, "tonnes a year, such as 2e6,1e6,0"
    if not targets or not all(least <= target <= most for target in targets):
        raise InputError(f"Give the targets for emissions.{key} as {wanted}.")


def _with_target(system: System, key: str, target: float) -> System:
    return replace(system, emissions=replace(system.emissions, **{key: target}))


def _default_targets(system: System, key: str, options: Options) -> list[float]:
    own = getattr(system.emissions, key)
    stated = [] if own in (None, math.inf) else [own]
    if key == CLEAN:
        return [*_CLEAN_TARGETS, *stated]
    progress.info("Sizing with no cap")
    uncapped = solve_or_explain(_with_target(system, CAP, math.inf), options)
    t_per_year = co2_t(system, uncapped.dispatch) * HOURS_PER_YEAR / system.hours
    rounded = [float(f"{share * t_per_year:.3g}") for share in _CAP_SHARES]
    return [*rounded, *stated]


def _cost_of_next_tonne(
    system: System, share: float, row: dict[str, Any], options: Options
) -> float | None:
    """Compare with a slightly cleaner design.

    A clean share's shadow price is for a MWh, and does not say which plant's MWh would go.
    """
    if share == 1 or system.standard:  # sampling would blur so small a difference
        return None
    if row["clean_fraction"] > share + _NOISE_SHARE:  # the share does not bind
        return 0.0
    cleaner = run_row(_with_target(system, CLEAN, share + _NUDGE * (1 - share)), options)
    if cleaner["objective"] is None:
        return None
    avoided_t = row["co2_t"] - cleaner["co2_t"]
    if avoided_t <= _NOISE_SHARE * row["co2_t"]:
        return None
    return float(max(0.0, cleaner["objective"] - row["objective"]) / avoided_t)
