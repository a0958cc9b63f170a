"""Commands that make one design."""

from __future__ import annotations

import logging
import textwrap
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import pypsa_nm100 as nm100
from pypsa_nm100.cli.console import out_folder, run_study, say, say_data, say_table
from pypsa_nm100.cli.flags import Figures, Out, expands, scenario_of, solve_options
from pypsa_nm100.errors import plain_list

_MOST_SIZES = 20  # beyond this, totals by kind
Mps = Annotated[
    Path | None, Option(metavar="FILE.mps", help="Write the native engine's MILP to this file.")
]


def _say_sizes(result: Any) -> None:
    """Print each size, or totals by kind if there are many, or if some are only load shedding."""
    summary = result.summary
    is_any_network = "model" in summary
    if len(result.sizes) > _MOST_SIZES or (is_any_network and "unserved_mw" in result.dispatch):
        say_table(result.by_kind)
        return
    say_table(result.sizes.rename_axis(summary["name"]).reset_index())
    if not is_any_network:
        for component, sizes in summary["other_components"].items():
            named = plain_list(f"{name} {size:,.1f}" for name, size in sizes.items())
            say(f"Your own {component}s: {named}")


def _say_years(result: Any) -> None:
    """Print what a pathway adds and retires, and what each year costs and emits."""
    from pypsa_nm100.report.pathways.page import schedule

    changes = schedule(result._by_year)
    if len(changes):
        say_table(changes)
        say("")
    columns = ["year", "cost_per_year", "cost_per_mwh_served", "co2_t_per_year", "present_value"]
    say_table(result.metrics["years"][columns])


def finish(result: Any, folder: Path) -> None:
    """Print a result, and write its folder."""
    from pypsa_nm100.report.pages.result_page import proof

    summary = result.summary
    if result.years:
        _say_years(result)
    else:
        _say_sizes(result)
    say("\n" + textwrap.fill(result.answer, 100, break_on_hyphens=False))
    unit = summary["cost_unit"] + (
        f", present value in {min(result.years)}" if result.years else ""
    )
    say(f"\nObjective: {result.objective:.10g} ({unit})")
    if summary.get("one_bus_objective") is not None:
        say(f"On one bus: {summary['one_bus_objective']:.10g}")
    say(f"Status: {result.status} ({proof(summary)}), in {summary['solve_seconds']:.2f} s")
    say_data(summary)
    logging.getLogger("pypsa_nm100.progress").info("Writing the result folder")
    result.save(folder)
    say(f"Wrote {folder}. Open {folder / 'report.html'}")


@expands(scenario=scenario_of, options=solve_options)
def build(
    scenario: Any,
    options: Any,
    out: Out = None,
    no_solve: Annotated[
        bool, Option("--no-solve", help="Write only the unsolved network.")
    ] = False,
    mps: Mps = None,
) -> None:
    """Build the PyPSA network, size it, and write the result folder.

    Example: nm100 build --case 2.5
    """
    if no_solve:
        folder = out_folder(out, scenario.name, "unsolved")
        scenario.save_network(folder)
        say(scenario.data_line)
        say(f"Wrote {folder / 'network.nc'}, unsolved.")
    else:
        folder = out_folder(out, scenario.name)
        finish(scenario.solve(mps_path=mps, **options), folder)


@expands(options=solve_options)
def solve(
    network: Annotated[
        Path, Argument(metavar="NETWORK.nc", help="Any PyPSA network: a .nc file or a CSV folder.")
    ],
    options: Any,
    out: Out = None,
    mps: Mps = None,
) -> None:
    """Solve any PyPSA network. If `build` wrote it, its custom constraints are restored.

    Example: nm100 solve edited.nc --out results/edited
    """
    name = network.resolve().parent.name if network.name == "network.nc" else network.resolve().stem
    folder = out_folder(out, name, "solved")
    finish(nm100.solve_network(network, mps_path=mps, **options), folder)


def report(
    folders: Annotated[
        list[Path], Argument(metavar="DIR...", help="A result folder, or several to compare.")
    ],
    out: Annotated[
        Path | None,
        Option(
            metavar="DIR", help="Where to write. Default: the result folder, or one under results/."
        ),
    ] = None,
    figures: Figures = None,
) -> None:
    """Rebuild report.html from a result folder, or set several results side by side.

    Example: nm100 report results/case-2.5 results/case-2.1 --figures png
    """
    if len(folders) > 1:
        folder = out_folder(out, "-vs-".join(each.resolve().name for each in folders))
        run_study(lambda: nm100.side_by_side(folders), folder, figures, lambda study: study.table)
        return
    result, out = nm100.load_result(folders[0]), out or folders[0]
    if figures:
        for name, chart in result.figures.items():
            chart.save(out / "figures" / f"{name}.{figures}")
    result.write_report(out / "report.html")
    say_data(result.summary)
    say(f"Wrote {out / 'report.html'}" + (f" and {out / 'figures'}" if figures else ""))


def cases() -> None:
    """List the paper's 36 cases."""
    say_table(nm100.list_cases())
