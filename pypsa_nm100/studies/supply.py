"""What each further share of the demand costs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pypsa_nm100.engines.runtime.options import Options, progress
from pypsa_nm100.errors import InputError
from pypsa_nm100.model.components import Backup
from pypsa_nm100.model.system import System
from pypsa_nm100.studies.findings import Findings
from pypsa_nm100.studies.run import run_row

TARGETS = (0.8, 0.85, 0.9, 0.95, 0.98, 0.99, 0.999, 1.0)


def supply_curve(
    system: System, targets: Sequence[float], backup_price: float, options: Options
) -> Findings:
    """Solve for each share of the demand, with the rest left to backup at its price."""
    if not targets or not all(0 <= target <= 1 for target in targets):
        raise InputError("Give supply targets as shares from 0 to 1, such as 0.8,0.9,1.")
    demand_mwh = float(system.demand_mw.sum()) * system.step_hours
    price = np.full(system.steps, float(backup_price))
    rows = []
    for target in sorted(set(targets)):
        progress.info("Sizing for %g%% of demand", 100 * target)
        backup = Backup(price, (1 - target) * demand_mwh) if target < 1 else None
        rows.append({"target_fraction": target} | run_row(replace(system, backup=backup), options))
    table = pd.DataFrame(rows).astype({"objective": float})
    return Findings(table, {"runs": len(table), "failed": int(table.objective.isna().sum())})
