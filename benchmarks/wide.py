"""The benchmarks on networks in which every bus may build everything. `run.py` runs them.

Each side solves the same file in a new process, so nm100's time includes loading its compiled loops.
"""

import statistics
import tempfile
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import problems
from measure import HIPO, beside, drop_in, line, plain_pypsa, seconds_of, unpack
from scipy import sparse
from wide_networks import wide_network

from pypsa_nm100.engines.compact.model import build
from pypsa_nm100.engines.interior.solve import Interior, load
from pypsa_nm100.engines.lp.program import NO_STEP
from pypsa_nm100.engines.runtime.clock import Clock

MADE = {
    "24 buses, a month": {"areas": "1", "hours": 744},
    "The same with heat": {"areas": "1", "hours": 744, "heat": True},
    "73 buses, two weeks": {"areas": "123", "hours": 336},
}
PYPSA_EUR = ("pypsa-eur-37.nc", "pypsa-eur-france-50.nc")
# Many sizes and few steps, where HiGHS can be the faster.
SHORT = {
    "24 buses, 8 steps": {"areas": "1", "hours": 24},
    "146 buses, 4 steps": {"areas": "123", "copies": 2, "hours": 12},
    "146 buses, 24 steps, no stores": {"areas": "123", "copies": 2, "hours": 72, "stores": False},
    "876 buses, 1 step, no stores": {"areas": "123", "copies": 12, "hours": 3, "stores": False},
}
CAPS_T_PER_YEAR = (6e6, 5e6, 4e6, 3e6, 2e6)


@contextmanager
def saved(**arguments):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "network.nc")
        wide_network(**arguments).export_to_netcdf(path)
        yield path


def networks():
    for name, arguments in MADE.items():
        with saved(**arguments) as path:
            yield name, path
    for name in PYPSA_EUR:
        if (path := problems.DATA / "pypsa" / name).is_file():
            yield f"`{name}`", path
        else:
            print(f"Skipped: the data folder has no pypsa/{name}.")


def median_of(path, repeats=3, **options):
    return sorted(drop_in(path, **options) for _ in range(repeats))[repeats // 2]


def wide():
    for name, path in networks():
        # nm100 is timed on both sides of the long run, as the machine's speed drifts.
        runs = [drop_in(path) for _ in range(3)]
        theirs = plain_pypsa(path, time_limit=18 * sorted(runs)[1].seconds, **HIPO)
        runs += [drop_in(path) for _ in range(2)]
        beside(name, sorted(runs)[2], "HiPO", theirs)


def wide_year():
    with saved(areas="1") as path:
        ours = drop_in(path)
        beside(
            "24 buses, a year",
            ours,
            "HiPO",
            plain_pypsa(path, time_limit=30 * ours.seconds, **HIPO),
        )


def widest():
    """73 buses over a year, against 24 buses by the last release that had no dense blocks."""
    with saved(areas="1") as path, tempfile.TemporaryDirectory() as folder:
        old = unpack("1d7b09f", folder)
        drop_in(path, checkout=old, engine="interior", time_limit_seconds=1)  # to compile
        yardstick = drop_in(path, checkout=old, engine="interior")
    line("24 buses, a year, at 1d7b09f", yardstick.seconds, f"{yardstick.peak_gb:.1f} GB")
    with saved(areas="123") as path:
        ours = drop_in(path)
    remark = f"{ours.seconds / yardstick.seconds:.1f} times as long; {ours.peak_gb:.1f} GB"
    line("73 buses, a year", ours.seconds, f"{remark}; cost {ours.objective:,.0f}")


def choice():
    """`auto` against the faster of the two engines that it chooses between."""

    def compare(name, path):
        auto = median_of(path)
        limit = {"time_limit_seconds": 1.5 * auto.seconds}
        finished = {}
        for engine in ("interior", "pypsa"):
            run = drop_in(path, engine=engine, **limit)
            if run.objective:  # one that was stopped is slower than `auto`, and needs no median
                finished[engine] = median_of(path, engine=engine).seconds
        if not finished:
            raise SystemExit(f"{name}: neither engine finished in 1.5 times the time of `auto`")
        best = min(finished, key=finished.get)
        line(name, auto.seconds, f"{auto.seconds / finished[best]:.2f} times `{best}`")

    for name, path in networks():
        compare(name, path)
    for name, arguments in SHORT.items():
        with saved(**arguments) as path:
            compare(name, path)


def _july(cap_t_per_year):
    """The LP of the grid study's July under a cap, and the columns of its sizes."""
    july = problems.grid_study("2020-07-01", 744)
    system = july.changed({"emissions.max_t_per_year": cap_t_per_year})._problem.system
    design, (operation,) = build([system])
    design.add_costs(operation.costs)
    return design.program(), np.array(list(design.size.values()))


def _in_sequence(programs, size_columns):
    """One LP of all periods, in which no size is smaller than in the period before."""
    count, steps, width = len(programs), programs[0].step.max() + 1, len(programs[0].cost)
    sizes = sparse.eye_array(width, format="csr")[size_columns]
    growth = sparse.kron(np.diff(np.eye(count), axis=0), sizes, format="csr")
    growth.eliminate_zeros()
    rows = growth.shape[0]

    def joined(field, *more):
        return np.concatenate([getattr(program, field) for program in programs] + list(more))

    step = joined("step")
    step = np.where(step == NO_STEP, NO_STEP, step + np.repeat(np.arange(count) * steps, width))
    own_rows = sparse.block_diag([program.matrix for program in programs])
    return replace(
        programs[0],
        cost=joined("cost"),
        lower=joined("lower"),
        upper=joined("upper"),
        matrix=sparse.vstack([own_rows, growth], format="csr"),
        row_lower=joined("row_lower", np.zeros(rows)),
        row_upper=joined("row_upper", np.full(rows, np.inf)),
        offset=sum(program.offset for program in programs),
        step=step,
        family=joined("family", np.full(rows, programs[0].family.max() + 1)),
        period_starts=tuple(range(steps, count * steps, steps)),
    )


def periods():
    """Five Julys of the grid study under a falling cap, together and each alone."""

    def solve(program):
        if Interior(program, Clock(None)).solve().status != "solved":
            raise SystemExit("A period was not solved to optimality")

    load()
    programs, size_columns = zip(*map(_july, CAPS_T_PER_YEAR), strict=True)
    together = _in_sequence(programs, size_columns[0])
    turns = [
        (seconds_of(lambda: solve(together)), seconds_of(lambda: list(map(solve, programs))))
        for _ in range(3)
    ]
    joint, alone = (statistics.median(times) for times in zip(*turns, strict=True))
    line(
        "Five periods of the grid study's July", joint, f"{joint / alone:.2f} times the five alone"
    )
