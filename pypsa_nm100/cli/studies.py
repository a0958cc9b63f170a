"""Commands that run a study."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import pypsa_nm100 as nm100
from pypsa_nm100.cli import flags
from pypsa_nm100.cli.console import out_folder, run_study, say, say_table
from pypsa_nm100.cli.designs import Mps
from pypsa_nm100.cli.flags import (
    Case,
    Data,
    Dataset,
    DesignYear,
    Figures,
    File,
    Hours,
    Out,
    Set,
    expands,
    scenario_of,
    solve_options,
)
from pypsa_nm100.errors import InputError

_EXIT_OF = {"bad_input": 2, "infeasible": 3, "time_limit": 4}
# What `compare` says, and exits with.
_VERDICTS = {
    "agree": ("The engines agree to 1e-6.", 0),
    "disagree": ("The engines DISAGREE.", 1),
    "undecided": (
        "Undecided: no bound is contradicted, but not every engine proved its answer.",
        4,
    ),
}


def _brief(study: Any) -> Any:
    """Return the table without its many columns of sizes, which are in the file."""
    varied = study.summary.get("varied", [])
    minor = ["dataset", "lower_bound", "demand_mwh"]
    if "cost_of_next_t" in study.table:
        minor += [
            "engine",
            "generation_mwh",
            "land_km2",
            "unserved_mwh",
            *study.table.filter(like="shadow_price"),
        ]
    hidden = [name for name in study.table if ("." in name and name not in varied) or name in minor]
    return study.table.drop(columns=hidden).dropna(axis=1, how="all")


def _exit_if_all_failed(study: Any) -> None:
    failed, runs = study.summary["failed"], study.summary["runs"]
    if failed:
        say(f"Warning: {failed} of {runs} runs failed; see `reason`.", error=True)
    if failed == runs:
        raise Exit(_EXIT_OF.get(study.table.status[0], 1))


@expands(options=solve_options)
def sweep(
    options: Any,
    file: File = None,
    case: Case = None,
    cases: Annotated[
        str | None, Option(help="The paper's cases: all, or a list such as 1,2.5.")
    ] = None,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=A,B,C",
            help="A scenario key and its values. Repeat it for every combination.",
        ),
    ] = None,
    workers: Annotated[
        int | None, Option(help="Local processes. Default: one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    changes: Set = None,
    hours: Hours = None,
    out: Out = None,
    figures: Figures = None,
    data: Data = None,
    dataset: Dataset = None,
) -> None:
    """Solve many variants into one results.csv. Run it again to resume.

    Example: nm100 sweep --case 2.5 --vary storage.energy_cost=0.5,1,2
    """
    if bool(cases) == bool(vary) or (cases and (file or case)):
        raise InputError("Give either --cases all, or a scenario with --vary KEY=A,B,C.")
    scenario = None if cases else scenario_of(file, case, changes, hours, data, dataset)
    folder = out_folder(out, scenario.name if scenario else "cases", "sweep")
    options = options | {"out": folder, "workers": workers, "scheduler": scheduler}

    def make() -> Any:
        if scenario:
            return nm100.sweep(scenario, flags.assignments(vary, "--vary", "[{}]"), **options)
        return nm100.sweep_cases(
            str(cases),
            changes=flags.changes_of(changes, hours),
            data=data,
            dataset=dataset,
            **options,
        )

    _exit_if_all_failed(run_study(make, folder, figures, _brief))


@expands(scenario=scenario_of, options=solve_options)
def compare(
    scenario: Any, options: Any, mps: Mps = None, out: Out = None, figures: Figures = None
) -> None:
    """Set the PyPSA model beside the native MILP and the fast engine.

    Exit status: 0 they agree, 1 they disagree, 4 one ran out of time.

    Example: nm100 compare --case 1.1 --hours 168
    """

    def turned(study: Any) -> Any:
        table = study.table.set_index("engine")
        for name in table.columns.intersection(["objective", "lower_bound"]):
            table[name] = table[name].map("{:.10g}".format, na_action="ignore")
        return table.T.rename_axis("engine").reset_index()

    folder = out_folder(out, scenario.name, "compare")
    make = partial(nm100.compare, scenario, mps_path=mps, **options)
    verdict = run_study(make, folder, figures, turned).summary["verdict"]
    words, exit_status = _VERDICTS[verdict]
    say(words)
    raise Exit(exit_status)


@expands(options=solve_options)
def stress(
    options: Any,
    paths: Annotated[
        list[Path] | None,
        Argument(
            metavar="RESULT_DIR OTHER.yaml",
            help="A result folder, then the scenario to try it on (or --case).",
            show_default=False,
        ),
    ] = None,
    leave_one_year_out: Annotated[
        bool,
        Option(
            "--leave-one-year-out",
            help="Take only a scenario: size on all years but one, and test on that one.",
        ),
    ] = False,
    scale: Annotated[float, Option(help="Multiply every size of the design.")] = 1.0,
    year: DesignYear = None,
    case: Case = None,
    changes: Set = None,
    hours: Hours = None,
    out: Out = None,
    figures: Figures = None,
    data: Data = None,
    dataset: Dataset = None,
) -> None:
    """Hold a design fixed on other weather or demand, and find the least unserved energy.

    Example: nm100 stress results/case-1.1 --case 2.1
    """
    paths = paths or []
    result_folders = 0 if leave_one_year_out else 1
    scenario_files = 1 if case is None else 0
    if len(paths) != result_folders + scenario_files or (leave_one_year_out and scale != 1):
        raise InputError(
            "Give a result folder and a scenario; "
            "or --leave-one-year-out and a scenario, with no --scale."
        )
    scenario = scenario_of(None if case else paths[-1], case, changes, hours, data, dataset)

    def make() -> Any:
        if leave_one_year_out:
            return nm100.leave_one_year_out(scenario.in_year(year) if year else scenario, **options)
        return nm100.stress(paths[0], scenario, scale=scale, year=year, **options)

    name = f"{scenario.name}-{year}" if year else scenario.name
    folder = out_folder(out, name, "left-out" if leave_one_year_out else "stress")
    summary = run_study(make, folder, figures, _brief).summary
    unserved = f"{summary['unserved_mwh']:,.1f} MWh in {summary['unserved_hours']:g} hours"
    say(f"Unserved: {unserved} ({summary['status']}).")


@expands(scenario=scenario_of, options=solve_options)
def curve(
    scenario: Any,
    options: Any,
    targets: Annotated[
        str | None,
        Option(help="Shares such as 0.8,0.9,1, or tonnes a year for the cap. Default: eight."),
    ] = None,
    walk: Annotated[
        str | None,
        Option(
            metavar="KEY",
            help="emissions.clean_fraction, emissions.max_t_per_year or supply.target_fraction. "
            "Default: the scenario's own limit on emissions, or supply if nothing emits.",
        ),
    ] = None,
    out: Out = None,
    figures: Figures = None,
) -> None:
    """Draw what the last few per cent cost: of clean energy, of emissions, or of demand met.

    Example: nm100 curve --case utility
    """
    given = None if targets is None else flags.numbers(targets, "--targets")
    folder = out_folder(out, scenario.name, "curve")
    make = partial(nm100.curve, scenario, given, walk=walk, **options)
    _exit_if_all_failed(run_study(make, folder, figures, _brief))


@expands(scenario=scenario_of, options=solve_options)
def ranges(
    scenario: Any,
    options: Any,
    slack: Annotated[
        float, Option(help="The share by which the cost may exceed the optimum.")
    ] = 0.05,
    out: Out = None,
    figures: Figures = None,
) -> None:
    """Find the least and the most of each size at nearly the optimal cost.

    Example: nm100 ranges --case 2.5 --slack 0.05
    """
    folder = out_folder(out, scenario.name, "ranges")
    run_study(partial(nm100.ranges, scenario, slack, **options), folder, figures, _brief)


@expands(scenario=scenario_of, options=solve_options)
def stochastic(
    scenario: Any,
    options: Any,
    unserved_price: Annotated[
        float, Option(help="The cost of one MWh unserved.", show_default=False)
    ],
    years: Annotated[
        str | None,
        Option(
            help="Years with probabilities, as in 2016:0.7,2017:0.3. Default: all, equally likely."
        ),
    ] = None,
    growth: Annotated[
        str | None, Option(help="Demand factors with probabilities, as in 1:0.5,1.2:0.5.")
    ] = None,
    risk_weight: Annotated[
        float, Option(help="The weight, 0 to 1, on the worst outcomes (CVaR).")
    ] = 0.0,
    risk_level: Annotated[
        float, Option(help="Outcomes beyond this quantile are the worst ones.")
    ] = 0.9,
    out: Out = None,
    figures: Figures = None,
) -> None:
    """Size one design for several weather years and rates of growth.

    Example: nm100 stochastic --case 2.1 --unserved-price 0.5 --growth 1:0.7,1.2:0.3
    """
    by_year = flags.odds(years, "--years")
    make = partial(
        nm100.stochastic,
        scenario,
        unserved_price=unserved_price,
        years={int(year): odds for year, odds in by_year.items()} if by_year else None,
        growth=flags.odds(growth, "--growth"),
        risk_weight=risk_weight,
        risk_level=risk_level,
        **options,
    )
    study = run_study(make, out_folder(out, scenario.name, "stochastic"), figures, _brief)
    say(f"The design for all futures is {study.summary['status']}:")
    sizes = study.table.filter(like=".").iloc[0]  # only the sizes' columns have dots
    say_table(sizes.rename_axis("size").rename("value").reset_index())


@expands(options=solve_options)
def reproduce(
    options: Any,
    out: Out = None,
    figures: Figures = None,
    data: Data = None,
    dataset: Dataset = None,
) -> None:
    """Solve all 36 cases, and set them beside the paper's tables, figures and findings.

    Example: nm100 reproduce --figures png
    """

    def shown(study: Any) -> Any:
        table = study.tables["table5_sizes"]
        say_table(
            table[["case", "objective", "objective_paper", "storage_gwh", "storage_gwh_paper"]],
            exact=(),
        )
        say("")
        return study.tables["findings"][["where", "holds", "finding", "ours"]]

    make = partial(nm100.reproduce, data=data, dataset=dataset, **options)
    study = run_study(make, out_folder(out, "reproduce"), figures, shown)
    say(study.summary["what_it_shows"])
