"""Open a result folder again, and audit the solution in its network."""

from __future__ import annotations

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from pypsa_nm100 import limits
from pypsa_nm100.atomic import recover
from pypsa_nm100.errors import InputError
from pypsa_nm100.inputs.tables.files import decode, read_bytes
from pypsa_nm100.model.audit import Audit, audit
from pypsa_nm100.model.components import SizeKey, Sizes
from pypsa_nm100.model.pathways.audit import audit_pathway
from pypsa_nm100.model.problem import Problem
from pypsa_nm100.model.retirement import joined
from pypsa_nm100.model.solution import ModelSize, Solution
from pypsa_nm100.report.provenance import (
    RESULT_FORMAT,
    provenance_of,
    stored_bound,
    stored_judgement,
)
from pypsa_nm100.report.result import CHECKS_NEWER_THAN_SOME_RESULTS, SIZE_GROUPS, Result

# A solver may leave a size this far below zero.
_SIZE_TOLERANCE = 1e-6
# An item's other fields, such as a plant's energy, are no sizes.
_SIZE_FIELDS = dict.fromkeys(SIZE_GROUPS, ("capacity_mw",)) | {
    "storage": ("energy_mwh", "power_mw", "charge_power_mw")
}


def load_result(folder: str | Path) -> Result:
    """Open a result folder, and audit it again.

    Parameters
    ----------
    folder : str or pathlib.Path
        One that `Result.save` or the command line wrote, in this release or an earlier one.

    Returns
    -------
    Result
        The same as when it was saved.

    Raises
    ------
    InputError
        If it is no result folder, is from a later release, or no longer passes the audit.
    """
    folder = Path(folder)
    summary = read_summary(folder)
    from pypsa_nm100.network.library import load_network
    from pypsa_nm100.network.reading.read import to_system
    from pypsa_nm100.network.reading.retirement import rejoined

    network = load_network(folder / "network.nc")
    if summary.get("model") == "pypsa":
        from pypsa_nm100.report.any_network.making import reopened

        return reopened(network, summary, folder)
    if "years" in summary:
        return _pathway_result(network, summary, folder)
    parts, origin = to_system(network), provenance_of(network)
    problem = Problem(rejoined(network, parts), origin)
    try:
        of_parts = _stored_solution(network, Problem(parts, origin), summary)
    except (KeyError, TypeError) as error:
        raise _lacking(folder, error) from error
    solution = replace(joined(problem.system, of_parts), objective=of_parts.objective)
    _require_passed(
        folder, audit(problem.system, solution).excusing(*CHECKS_NEWER_THAN_SOME_RESULTS)
    )
    return Result(problem, solution, network, summary.get("one_bus_objective"), reopened=True)


def _pathway_result(network: Any, summary: dict[str, Any], folder: Path) -> Result:
    from pypsa_nm100.report.pathways.result import PathwayResult
    from pypsa_nm100.report.pathways.stored import stored_pathway

    try:
        problem, solution = stored_pathway(network, summary)
    except (KeyError, TypeError) as error:
        raise _lacking(folder, error) from error
    _require_passed(folder, audit_pathway(problem.pathway, solution))
    return PathwayResult(problem, solution)


def _lacking(folder: Path, error: Exception) -> InputError:
    return InputError(f"{folder / 'summary.json'}: it lacks {error}. Build the result again.")


def _require_passed(folder: Path, found: Audit) -> None:
    if found.failed:
        raise InputError(
            f"{folder}: its files were changed, and no longer pass the audit "
            f"({', '.join(found.failed)}). Run `nm100 solve` on its network.nc."
        )


def read_summary(folder: Path) -> dict[str, Any]:
    """Read a result folder's summary.json and check the sizes in it, without loading PyPSA."""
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
        if "study" in summary:
            raise ValueError(f"it is of the study '{summary['study']}'")
        designs = summary["years"].values() if "years" in summary else [summary]
        sizes = [size for design in designs for size in sizes_in(design).values()]
        if not all(-_SIZE_TOLERANCE <= size <= limits.MAGNITUDE for size in sizes):
            raise ValueError("a size is out of range")
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(
            f"{path}: not the summary of a design ({error}). Give the --out of a build."
        ) from error
    return dict(summary)


def sizes_in(summary: dict[str, Any]) -> Sizes:
    """Pick the sizes out of a summary."""
    summary = {"plants": {}} | summary  # the first release had none
    sizes = {}
    for group in SIZE_GROUPS:
        for name, item in summary[group].items():
            for quantity, size in item.items():
                if quantity in _SIZE_FIELDS[group]:
                    sizes[SizeKey(group, name, quantity)] = float(size)
    return sizes


def _stored_solution(network: Any, problem: Problem, summary: dict[str, Any]) -> Solution:
    from pypsa_nm100.network.reading import solved

    system = problem.system
    return Solution(
        sizes=solved.read_sizes(network, system),
        dispatch=solved.read_dispatch(network, system),
        objective=summary["objective"],
        lower_bound=stored_bound(summary),
        engine=summary["engine"],
        solve_seconds=summary["solve_seconds"],
        prices=solved.read_prices(network, system) if summary["has_prices"] else None,
        model_size=ModelSize(**summary["model_size"]),
        other_cost=summary["other_cost"],
        shadow_prices=solved.read_shadow_prices(network),
        notes=tuple(note for note in summary["notes"] if note not in problem.provenance.notes),
        judgement=stored_judgement(summary),
        standing_costs=summary.get("standing_costs", {}),
    )
