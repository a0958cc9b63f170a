"""Timing helpers. Every ratio compares two times from one run on one machine."""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from loky import cpu_count

# Left to itself, HiGHS takes half of the cores.
HIPO = {"solver": "hipo", "run_crossover": "off", "threads": cpu_count()}

# Run in a process that never imports nm100. Only `optimize` is timed.
_PLAIN = """
import json, sys, time, pypsa
pypsa.options.general.allow_network_requests = False
network = pypsa.Network(sys.argv[1])
start = time.perf_counter()
options = json.loads(sys.argv[2])
_, condition = network.optimize(solver_options=options, multi_investment_periods=network.has_periods)
print("\\n", json.dumps([time.perf_counter() - start, network.objective if condition == "optimal" else None]))
"""
# The same for `nm100.optimize`, with the process's peak memory.
_DROP_IN = """
import json, sys, time, pypsa, pypsa_nm100
pypsa.options.general.allow_network_requests = False
network = pypsa.Network(sys.argv[1])
start = time.perf_counter()
_, condition = pypsa_nm100.optimize(network, **json.loads(sys.argv[2]))
seconds = time.perf_counter() - start
peak_kb = next(int(line.split()[1]) for line in open("/proc/self/status") if "VmHWM" in line)
print("\\n", json.dumps([seconds, network.objective if condition == "optimal" else None, peak_kb * 1024 / 1e9]))
"""
# A child's peak memory starts at its parent's, so a small process launches the command.
_LAUNCH = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], capture_output=True, check=True)
print([time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss])
"""


class Timed(NamedTuple):
    seconds: float
    objective: float | None = None
    peak_gb: float | None = None


def plain_pypsa(problem, **solver_options):
    """Of a scenario or a network's file. The objective is None if the run hit its `time_limit`."""
    with tempfile.TemporaryDirectory() as folder:
        if not isinstance(problem, Path):
            problem.save_network(folder)
            problem = Path(folder, "network.nc")
        return _timed_script(_PLAIN, problem, solver_options)


def drop_in(path, checkout=None, **options):
    """`nm100.optimize` on a network's file, in a new process, and perhaps of another checkout."""
    return _timed_script(_DROP_IN, path, options, checkout)


def _timed_script(script, path, options, checkout=None):
    command = [sys.executable, "-c", script, path, json.dumps(options)]
    printed = subprocess.run(
        command, capture_output=True, text=True, check=True, cwd=checkout
    ).stdout
    return Timed(*json.loads(printed.splitlines()[-1]))


def command(*words, checkout=None):
    """A whole nm100 process, perhaps of another checkout, with the summary that it wrote."""
    with tempfile.TemporaryDirectory() as folder:
        words = [sys.executable, "-m", "pypsa_nm100", *map(str, words), "--out", folder]
        seconds, peak_kb = json.loads(
            subprocess.check_output([sys.executable, "-c", _LAUNCH, *words], cwd=checkout)
        )
        summary = json.loads(Path(folder, "summary.json").read_text())
    return Timed(seconds, summary.get("objective"), peak_kb * 1024 / 1e9), summary


def unpack(commit, folder):
    """The project as it was at a commit of this repository, in `folder`."""
    archive = subprocess.check_output(["git", "archive", commit], cwd=Path(__file__).parents[1])
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    return Path(folder)


def solve(scenario, repeats=1, **options):
    """The median time from arrays in memory to sizes."""
    results = [scenario.solve(**options) for _ in range(repeats)]
    if results[0].status != "optimal":
        raise SystemExit(f"{scenario} was not solved to optimality")
    return Timed(
        statistics.median(result.summary["solve_seconds"] for result in results),
        results[0].objective,
    )


def seconds_of(job):
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def line(what, seconds, remark=""):
    print(f"| {what} | {seconds:.3g} s | {remark} |", flush=True)


def versus(what, ours, theirs, same_problem=True):
    """A table row with the ratio, after checking that both found the same optimum."""
    if same_problem and theirs.objective and abs(ours.objective / theirs.objective - 1) > 1e-6:
        raise SystemExit(f"{what}: {ours.objective} differs from the peer's {theirs.objective}")
    ratio = theirs.seconds / ours.seconds
    memory = f"; {ours.peak_gb:.2f} GB" if ours.peak_gb else ""
    line(
        what,
        ours.seconds,
        f"{'' if theirs.objective else 'more than '}{ratio:,.{0 if ratio > 20 else 1}f} times faster{memory}",
    )


def beside(what, ours, peer, theirs):
    line(f"{what}, {peer}", theirs.seconds, "" if theirs.objective else "stopped at its cap")
    versus("The same, nm100", ours, theirs)
