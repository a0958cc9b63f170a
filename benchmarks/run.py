"""The benchmarks behind docs/performance.md. Run `python benchmarks/run.py [GROUP ...]` on an idle machine.

They use the best data set present: run `nm100 fetch` first, or set NM100_DATA.
"""

import argparse
import json
import tempfile
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from unittest import mock

import files
import numpy as np
import pandas as pd
import pathways
import problems
import risk
import wide
from measure import (
    HIPO,
    Timed,
    beside,
    command,
    line,
    plain_pypsa,
    seconds_of,
    solve,
    unpack,
    versus,
)

import pypsa_nm100 as nm100
from pypsa_nm100.inputs.datasets import choose_dataset
from pypsa_nm100.inputs.reader import read_file

QUICK_PATHS = {
    "Arrow's CSV reader": "tables.splitting._regular_rows",
    "Arrow's ISO parser": "reader.from_iso",
}


def one_bus():
    case = nm100.load_case("2.5")
    # Builds are timed on both sides of the long run, as the machine's speed drifts.
    builds = [command("build", "--case", "2.5")[0] for _ in range(4)]
    plain = plain_pypsa(case)
    builds += [command("build", "--case", "2.5")[0] for _ in range(3)]
    line("Case 2.5, plain PyPSA", plain.seconds, "the yardstick for this table")
    versus("Case 2.5, `cuts`", solve(case, 15), plain)
    versus("`nm100 build --case 2.5`", sorted(builds)[3], plain)
    many = sorted(command("sweep", "--cases", "all")[0]._replace(peak_gb=None) for _ in range(3))[1]
    versus("`nm100 sweep --cases all`", many, plain, False)
    costs = [",".join(f"{cost:.3f}" for cost in np.linspace(0.5, 2, count)) for count in (20, 10)]
    vary = ["--vary", f"storage.energy_cost={costs[0]}", "--vary", f"sites.wind1.cost={costs[1]}"]
    versus(
        "`nm100 sweep`, 200 variants",
        command("sweep", "--case", "2.5", *vary)[0]._replace(peak_gb=None),
        plain,
        False,
    )
    versus(
        "`nm100 ranges`, all eight sizes",
        command("ranges", "--case", "2.5")[0]._replace(peak_gb=None),
        plain,
    )
    versus("100 candidate sites, four years, `cuts`", solve(problems.hundred_sites()), plain, False)
    four, forty = solve(problems.years_of_case(4), 9), solve(problems.years_of_case(40), 5)
    line(
        "Forty years, `cuts`",
        forty.seconds,
        f"{forty.seconds / four.seconds:.1f} times as long as four",
    )


def priced():
    case = problems.hourly_prices()
    ours, plain = solve(case, 3), plain_pypsa(case, time_limit=240)
    line(
        "Case 2.2 with hourly prices, plain PyPSA",
        plain.seconds,
        "" if plain.objective else "stopped at its cap",
    )
    versus("The same, `cuts`", ours, plain)


def curtailment():
    for share in (0.8, 0.5):
        summary = problems.limited_curtailment(share).solve().summary
        remark = f"cost {summary['objective']:,.2f}, proven gap {summary['gap']:.0e}"
        line(f"Case 1.1, curtailment up to {share:.0%}, `branch`", summary["solve_seconds"], remark)


def network():
    year, priced = problems.four_buses(), problems.four_buses(priced=True)
    beside(
        "Four buses with prices, one year",
        solve(priced, 3),
        "HiPO",
        plain_pypsa(priced, time_limit=200, **HIPO),
    )
    ours, (process, summary) = solve(year, 3), command("build", problems.NETWORK)
    line("Four buses, one year, no prices", ours.seconds)
    line(
        "Four buses, four years",
        summary["solve_seconds"],
        f"the whole `build` peaks at {process.peak_gb:.1f} GB",
    )
    line("Ten buses, one year", solve(problems.ten_buses()).seconds)


def grid_week():
    ours = solve(week := problems.grid_study("2020-07-19", 168), 3)
    beside(
        "Grid study, July week",
        ours,
        "plain PyPSA",
        plain_pypsa(week, time_limit=250 * ours.seconds),
    )


def grid_year():
    ours, (process, summary) = (
        solve(july := problems.grid_study("2020-07-01", 744), 3),
        command("build", "--case", "rts", "--set", "plants.*.outage_rate=0"),
    )
    remark = f"{summary['solve_seconds'] / ours.seconds:.1f} times July; the whole `build` takes {process.seconds:.0f} s"
    line(
        "Grid study, 8,784 hours",
        summary["solve_seconds"],
        f"{remark} and {process.peak_gb:.1f} GB",
    )
    beside(
        "Grid study, July", ours, "HiPO", plain_pypsa(july, time_limit=70 * ours.seconds, **HIPO)
    )


def seasonal():
    """Against the `windows` engine of the first release, taken from this repository's history."""
    ours, stores = solve(problems.seasonal_store(), 3), json.dumps(problems.SEASONAL_STORES)
    with tempfile.TemporaryDirectory() as folder:
        _, old = command(
            "build",
            "--case",
            "1.5",
            "--set",
            f"storage={stores}",
            checkout=unpack("9bb4b5e", folder),
        )
    beside(
        "Case 1.5 with a seasonal store",
        ours,
        "`windows` at 9bb4b5e",
        Timed(old["solve_seconds"], old["objective"]),
    )


def plants():
    case = problems.plants_and_a_cap()
    ours = solve(case, 3)
    if not case.solve().summary["metrics"]["co2_shadow_price_per_t"]:
        raise SystemExit("The cap does not bind")
    beside(
        "Case 2.5 with two plants and a cap",
        ours,
        "plain PyPSA",
        plain_pypsa(case, time_limit=100 * ours.seconds),
    )


def scigrid():
    if not (path := problems.scigrid_path()):
        print("Skipped: the data folder has no pypsa/scigrid-de.nc.")
        return
    runs = [(command("solve", path)[1], plain_pypsa(path)) for _ in range(3)]
    ours = sorted(Timed(summary["solve_seconds"], summary["objective"]) for summary, _ in runs)[1]
    beside("`scigrid-de`", ours, "plain PyPSA", sorted(theirs for _, theirs in runs)[1])


def methods():
    """Which HiGHS method the `pypsa` engine should use."""
    choices = {
        "defaults": {},
        "Devex": {"simplex_dual_edge_weight_strategy": 1},
        "HiPO": {"solver": "hipo"},
    }
    scenarios = {
        "Case 1.2 with a price": nm100.load_case("1.2").changed({"trade.price": 3e-3}),
        "Four buses with a price, 2,000 h": nm100.load_scenario(problems.NETWORK).changed(
            {"horizon.hours": 2000, "trade.price": 3e-3, "trade.above_demand_mw": None}
        ),
    }
    for problem, scenario in scenarios.items():
        for name, options in choices.items():
            plain = plain_pypsa(scenario, time_limit=60, **options)
            line(
                f"{problem}, {name}", plain.seconds, "" if plain.objective else "stopped at its cap"
            )


def reading():
    times, rng = (
        pd.date_range("2019", periods=8760, freq="h", name="time"),
        np.random.default_rng(0),
    )
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{i}.csv") for i in range(40)]
        for path in paths:
            pd.DataFrame(rng.uniform(0.5, 1, (8760, 1)).round(4), times, ["output"]).to_csv(path)

        def ours(count):
            sites = [
                {"name": path.stem, "kind": "wind", "profile": {"file": path}}
                for path in paths[:count]
            ]
            return nm100.load_scenario(
                {"demand": {"file": paths[0], "unit": "MW"}, "sites": sites}
            ).data_line

        def parse(without=None):
            with mock.patch(without, return_value=None) if without else nullcontext():
                return [read_file(path) for path in paths[:10]]

        jobs = (
            lambda: ours(10),
            lambda: ours(40),
            lambda: [pd.read_csv(p, parse_dates=["time"]) for p in paths[:10]],
        )
        jobs += (
            parse,
            *(partial(parse, f"pypsa_nm100.inputs.{name}") for name in QUICK_PATHS.values()),
        )
        # Taken in turn, so that a slow moment of the machine falls on all.
        ten, forty, theirs, quick, *general = np.median(
            [[seconds_of(job) for job in jobs] for _ in range(21)], axis=0
        )
    line(
        "Reading ten site-years",
        ten,
        f"{ten / theirs:.1f} times `pandas.read_csv` with date parsing",
    )
    line("Reading forty", forty, f"{forty / ten:.1f} times ten")
    for name, seconds in zip(QUICK_PATHS, general, strict=True):
        line(
            f"Parsing ten without {name}",
            seconds,
            f"{seconds / quick:.1f} times as long as with it",
        )


def outputs():
    with tempfile.TemporaryDirectory() as folder:
        page, result = Path(folder, "report.html"), nm100.load_case("2.5").solve()
        seconds = seconds_of(lambda: result.write_report(page))
        line(
            "Metrics, figures and report for four years",
            seconds,
            f"{page.stat().st_size / 1e6:.1f} MB",
        )
        page, result = Path(folder, "report.html"), nm100.load_case("rts").solve()
        seconds = seconds_of(lambda: result.write_report(page))
        share = seconds / result.summary["solve_seconds"]
        line(
            "The same for the grid study's year",
            seconds,
            f"{page.stat().st_size / 1e6:.1f} MB; {share:.1%} of its solve",
        )
    line("`nm100 reproduce`", command("reproduce")[0].seconds)
    line("`nm100 curve --case 2.1`", command("curve", "--case", "2.1")[0].seconds)


def compare():
    process, summary = command("compare", "--case", "2.5")
    line("`nm100 compare --case 2.5`", process.seconds, f"verdict: {summary['verdict']}")


GROUPS = {
    group.__name__: group
    for group in (
        *(one_bus, priced, curtailment, plants, seasonal, network, grid_week, grid_year, scigrid),
        *(wide.wide, wide.wide_year, wide.widest, wide.choice),
        *(pathways.pathway, pathways.pathway_in_pypsa, pathways.ten_periods),
        *(risk.sample_years, risk.grid_samples, risk.standard),
        *(methods, reading, files.tables, outputs, compare),
    )
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"any of {', '.join(GROUPS)}; default: all")
    print(f"Data set: {choose_dataset().name}")
    for name in parser.parse_args().groups or GROUPS:
        print(f"\n{name}\n\n| What | Time | Result |\n|---|---|---|")
        GROUPS[name]()
