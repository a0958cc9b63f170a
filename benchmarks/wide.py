"""The benchmarks on networks in which every bus may build everything. `run.py` runs them.

Each side solves the same file in a new process, so nm100's time includes loading its compiled loops.
"""

import tempfile
from contextlib import contextmanager
from pathlib import Path

import problems
from measure import HIPO, beside, drop_in, line, plain_pypsa, unpack
from wide_networks import wide_network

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
