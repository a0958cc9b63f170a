"""The command that simulates outages."""

from __future__ import annotations

import textwrap
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import pypsa_nm100 as nm100
from pypsa_nm100.cli.console import out_folder, run_study, say
from pypsa_nm100.cli.flags import (
    Case,
    Data,
    Dataset,
    DesignYear,
    Figures,
    Hours,
    MemoryGb,
    Out,
    Set,
    Threads,
    scenario_of,
)
from pypsa_nm100.errors import InputError


def adequacy(
    paths: Annotated[
        list[Path] | None,
        Argument(
            metavar="[RESULT_DIR] [SCENARIO]",
            help="A result, on its own weather or a scenario's. A scenario alone is what exists.",
            show_default=False,
        ),
    ] = None,
    samples: Annotated[
        int | None, Option(help="Passes over the horizon. Default: until the errors are small.")
    ] = None,
    seed: Annotated[int, Option(help="The same seed gives the same outages.")] = 0,
    credit: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Find this item's capacity credit, its ELCC. Repeatable."),
    ] = None,
    year: DesignYear = None,
    case: Case = None,
    changes: Set = None,
    hours: Hours = None,
    out: Out = None,
    figures: Figures = None,
    data: Data = None,
    dataset: Dataset = None,
    threads: Threads = None,
    memory_gb: MemoryGb = None,
) -> None:
    """Simulate outages, to find how often load is lost: when, where and why.

    Example: nm100 adequacy --case rts79
    """
    files = list(paths or [])
    result = files.pop(0) if files and files[0].is_dir() else None
    if files and not files[0].exists():
        raise InputError(f"{files[0]}: no such result folder or scenario file.")
    if files and files[0].suffix == ".nc":
        raise InputError(f"{files[0]}: give the folder of its result, and not the network.")
    if len(files) + (case is not None) > 1 or not (result or files or case):
        raise InputError(
            "Give a result folder, a scenario, or a result folder and then a scenario, as in "
            "`nm100 adequacy --case rts79`."
        )
    if files or case:
        scenario = scenario_of(files[0] if files else None, case, changes, hours, data, dataset)
        what = [result, scenario] if result else [scenario]
        name = result.resolve().name if result else scenario.name
    elif changes or hours is not None:
        raise InputError("--set and --hours change a scenario. Name one after the result folder.")
    else:
        assert result is not None
        what, name = [result], result.resolve().name
    settings: dict[str, Any] = {
        "samples": samples,
        "seed": seed,
        "threads": threads,
        "memory_gb": memory_gb,
    }
    make = partial(nm100.adequacy, *what, credit=credit or [], year=year, **settings)
    run_study(
        make, out_folder(out, f"{name}-{year}" if year else name, "adequacy"), figures, _shown
    )


def _shown(study: Any) -> Any:
    """Print the answer, and return the table of figures to go under it."""
    import pandas as pd

    from pypsa_nm100.report.pages.risk import risk_facts, with_error

    summary = study.summary
    say(textwrap.fill(summary["answer"], 100, break_on_hyphens=False) + "\n")
    rows = [tuple(fact) for fact in risk_facts(summary["reliability"])]
    for name, found in summary.get("credits", {}).items():
        value = (
            "-"
            if found["elcc_mw"] is None
            else with_error(found["elcc_mw"], found["standard_error"])
        )
        rows.append((f"Credit of {name}", value, f"MW, of {with_error(found['size_mw'], None)}"))
    heading = f"{summary['samples']:,} samples, seed {summary['seed']}"
    return pd.DataFrame(rows, columns=[heading, "mean ± standard error", "unit"])
