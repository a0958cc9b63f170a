"""Each solve of docs/performance.md, beside an earlier commit's, in one run.

    python benchmarks/against_release.py COMMIT [WORD ...]

One process for each side solves in turn, so that a slow moment of the machine falls on both. With
words, only the problems whose names hold one of them are run.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from functools import cache, partial
from pathlib import Path

import files
import problems
from measure import command, seconds_of, unpack

import pypsa_nm100 as nm100

# How to make each problem, and how often each side solves it.
PROBLEMS = {
    "Grid study, July week": (lambda: problems.grid_study("2020-07-19", 168), 11),
    "Grid study, July": (lambda: problems.grid_study("2020-07-01", 744), 5),
    "Grid study, 8,784 hours": (problems.grid_study, 2),
    "Four buses with prices, one year": (lambda: problems.four_buses(priced=True), 7),
    "Four buses, one year, no prices": (problems.four_buses, 7),
    "Four buses, four years": (lambda: nm100.load_scenario(problems.NETWORK), 3),
    "Ten buses, one year": (problems.ten_buses, 7),
    "Case 1.5 with a seasonal store": (problems.seasonal_store, 11),
    "Case 2.5 with two plants and a cap": (problems.plants_and_a_cap, 25),
    "`scigrid-de`": (problems.scigrid_path, 5),
    "Case 2.5, `cuts`": (lambda: nm100.load_case("2.5"), 31),
    "100 candidate sites, `cuts`": (problems.hundred_sites, 9),
    "Forty years, `cuts`": (lambda: problems.years_of_case(40), 9),
    "Case 2.2 with hourly prices, `cuts`": (problems.hourly_prices, 9),
    "Curtailment up to 80%, `branch`": (lambda: problems.limited_curtailment(0.8), 21),
    "Curtailment up to 50%, `branch`": (lambda: problems.limited_curtailment(0.5), 3),
}
READINGS = {f"Reading a year with {name}": style for name, style in files.SERIES.items()}
COMMANDS = {"`nm100 build --case 2.5`": ("build", "--case", "2.5")}


def serve():
    """Solve each problem, or read each file, named on standard input. Print time and objective."""
    made = cache(lambda name: PROBLEMS[name][0]())
    for line in sys.stdin:
        if line.strip().endswith(".csv"):
            seconds = seconds_of(partial(nm100.inspect, line.strip()))
            print(json.dumps([seconds, None]), flush=True)
            continue
        problem = made(line.strip())
        result = nm100.solve_network(problem) if isinstance(problem, Path) else problem.solve()
        print(json.dumps([result.summary["solve_seconds"], result.objective]), flush=True)


def worker(checkout):
    words = [sys.executable, __file__, "--serve"]
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    return subprocess.Popen(
        words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=environment
    )


def ask(process, name):
    print(name, file=process.stdin, flush=True)
    return json.loads(process.stdout.readline())


def show(name, pairs):
    """`pairs` holds this checkout's time and the earlier one's, for each turn."""
    ours, theirs = (statistics.median(times) for times in zip(*pairs, strict=True))
    ratio = statistics.median(now / before for now, before in pairs)
    print(f"| {name} | {ours:.3g} s | {theirs:.3g} s | {ratio:.2f} |", flush=True)


def main(commit, words):
    def chosen(names):
        return [name for name in names if not words or any(word in name for word in words)]

    print(f"| Solve | Now | At {commit} | Ratio |\n|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        checkouts = [Path(__file__).parents[1], unpack(commit, folder)]
        with worker(checkouts[0]) as now, worker(checkouts[1]) as before:
            for name in chosen(PROBLEMS):
                if "scigrid" in name and not problems.scigrid_path():
                    continue
                turns = [(ask(now, name), ask(before, name)) for _ in range(PROBLEMS[name][1])]
                (_, objective), (_, earlier) = turns[0]
                if abs(objective / earlier - 1) > 1e-6:
                    raise SystemExit(f"{name}: {objective} differs from the earlier {earlier}")
                show(name, [(ours[0], theirs[0]) for ours, theirs in turns])
            for name in chosen(READINGS):
                path = files.write_series(Path(folder, "series.csv"), **READINGS[name])
                show(name, [(ask(now, path)[0], ask(before, path)[0]) for _ in range(101)])
        for name in chosen(COMMANDS):
            show(
                name,
                [
                    [command(*COMMANDS[name], checkout=each)[0].seconds for each in checkouts]
                    for _ in range(5)
                ],
            )


if __name__ == "__main__":
    if sys.argv[1:] == ["--serve"]:
        serve()
    elif sys.argv[1:]:
        main(sys.argv[1], sys.argv[2:])
    else:
        raise SystemExit(__doc__)
