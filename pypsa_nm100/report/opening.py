"""Open a result folder again, and check that its files still agree."""

from __future__ import annotations

import json
import math
from pathlib import Path
from typing import Any

from pypsa_nm100 import limits
from pypsa_nm100.atomic import recover
from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.tables.files import decode, read_bytes
from pypsa_nm100.model.audit import audit
from pypsa_nm100.model.components import SizeKey, Sizes
from pypsa_nm100.model.problem import Problem
from pypsa_nm100.model.solution import ModelSize, Solution
from pypsa_nm100.report.provenance import RESULT_FORMAT, provenance_of
from pypsa_nm100.report.result import LATER_CHECKS, SIZE_GROUPS, Result


def sizes_in(summary: dict[str, Any]) -> Sizes:
    return {
        SizeKey(group, name, field): float(size)
        for group in SIZE_GROUPS
        for name, item in (summary.get(group, {}) if group == "plants" else summary[group]).items()
        for field, size in item.items()
        if (group, field) != ("plants", "energy_mwh")
    }


def read_summary(folder: Path) -> tuple[dict[str, Any], Sizes]:
    recover(folder)
    path = folder / "summary.json"
    if not path.is_file():
        raise InputError(
            f"{folder}: no summary.json, so this is not a result folder. Give the --out of a build."
        )
    try:
        summary = json.loads(decode(path, read_bytes(path, limits.DATA_FILE_BYTES)))
        if summary["format"] > RESULT_FORMAT:
            raise InputError(
                f"{path}: format {summary['format']} is from a later nm100. Upgrade nm100."
            )
        sizes = sizes_in(summary)
        if not all(-1e-6 <= size <= limits.MAGNITUDE for size in sizes.values()):
            raise ValueError("a size is out of range")
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(
            f"{path}: not the summary of a design ({error}). Give the --out of a build."
        ) from error
    return summary, {key: max(0.0, size) for key, size in sizes.items()}


def load_result(folder: str | Path) -> Result:
    """Open a result folder."""
    summary, _ = read_summary(folder := Path(folder))
    from pypsa_nm100.network.library import load_network
    from pypsa_nm100.network.reading.read import to_system
    from pypsa_nm100.network.reading.solved import (
        read_dispatch,
        read_prices,
        read_shadow_prices,
        read_sizes,
    )

    network = load_network(folder / "network.nc")
    if summary.get("model") == "pypsa":
        from pypsa_nm100.report.network_result import reopened

        return reopened(network, summary, folder)
    system = to_system(network)
    try:
        solution = Solution(
            sizes=read_sizes(network, system),
            dispatch=read_dispatch(network, system),
            prices=read_prices(network, system) if summary["has_prices"] else None,
            notes=tuple(
                note for note in summary["notes"] if note not in provenance_of(network).notes
            ),
            shadow_prices=read_shadow_prices(network),
            model_size=ModelSize(**summary["model_size"]),
            lower_bound=-math.inf if summary["lower_bound"] is None else summary["lower_bound"],
            **{key: summary[key] for key in ("objective", "engine", "solve_seconds", "other_cost")},
        )
    except (KeyError, TypeError) as error:
        raise InputError(
            f"{folder / 'summary.json'}: it lacks {error}. Build the result again."
        ) from error
    if failed := audit(system, solution).excusing(*LATER_CHECKS).failed:
        raise InputError(
            f"{folder}: its files were changed, and no longer pass the audit ({', '.join(failed)}). "
            "Run `nm100 solve` on its network.nc."
        )
    problem = Problem(system, provenance_of(network))
    return Result(problem, solution, network, summary.get("one_bus_objective"), reopened=True)
