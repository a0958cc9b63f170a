"""PyPSA's own tests of optimisation, with `nm100.optimize` in place of `Network.optimize`.

    pip download --no-deps --no-binary pypsa pypsa==1.4.0 && tar xf pypsa-1.4.0.tar.gz
    python benchmarks/pypsa_tests.py pypsa-1.4.0 [--engine interior] [-- PYTEST'S ARGUMENTS]

It lists the tests that fail, and then runs those with PyPSA's own method, to tell which are nm100's doing.
This file is also the pytest plugin that makes the swap.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import urllib.request
from pathlib import Path
from xml.etree import ElementTree

# They solve a network only to have something to draw or to save, or they need packages of their own.
OTHER_TOPICS = re.compile(r"plot|docs|examples|cloudpath|_io\b|against_|optional")
SOLVES = re.compile(r"\.optimize\(|\.optimize\.(optimize_|solve_model)")


def pytest_configure(config):
    import pypsa
    import pytest
    import xarray
    from pypsa.optimization.optimize import OptimizationAccessor

    import pypsa_nm100 as nm100

    # The examples come with the source. A test that would download anything else is skipped.
    pypsa.options.general.allow_network_requests = False
    urllib.request.urlopen = lambda *_, **__: pytest.skip("It needs a download.")
    examples = Path(os.environ["NM100_PYPSA_SOURCE"], "examples", "networks")
    files = {path.stem.replace("-", "_"): path for path in examples.glob("*/*.nc")}

    def load_example(name):
        # PyPSA leaves a file open after reading it, and netCDF can crash on opening it a second time.
        with xarray.open_dataset(files[name]) as dataset:
            network = pypsa.Network()
            network.import_from_netcdf(dataset.load())
        return network

    pypsa.examples._load_example = load_example
    if not (engine := os.environ.get("NM100_TEST_ENGINE")):
        return

    def optimize(accessor, *arguments, **keywords):
        # `--engine interior` applies wherever the test leaves the choice of solver open.
        chooses = keywords.get("solver_name", "highs") != "highs" or keywords.get("solver_options")
        return nm100.optimize(
            accessor._n, *arguments, **keywords, engine="auto" if chooses else engine
        )

    OptimizationAccessor.__call__ = optimize


def run(source, folder, targets, engine, pytest_arguments):
    """The number of tests that passed, and the names of those that did not."""
    environment = os.environ | {"NM100_PYPSA_SOURCE": str(source), "NM100_TEST_ENGINE": engine}
    environment["PYTHONPATH"] = str(Path(__file__).parent)
    report = folder / "report.xml"
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-p",
        Path(__file__).stem,
        "-q",
        "-n",
        "auto",
        f"--junitxml={report}",
    ]
    # PyPSA's settings make errors of what later versions of pandas and pytest deprecate.
    command += ["-W", "default::DeprecationWarning", "-W", "default::pytest.PytestWarning"]
    subprocess.run([*command, *pytest_arguments, *targets], cwd=folder, env=environment)
    passed, failed = 0, []
    for case in ElementTree.parse(report).iter("testcase"):
        if case.find("failure") is not None or case.find("error") is not None:
            package, module, *classes = case.get("classname").split(".")
            failed.append("::".join([f"{package}/{module}.py", *classes, case.get("name")]))
        elif case.find("skipped") is None:
            passed += 1
    return passed, failed


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("source", type=Path, help="PyPSA's unpacked source package")
    parser.add_argument("--engine", default="auto", choices=["auto", "interior"])
    parser.add_argument("pytest_arguments", nargs="*")
    given = parser.parse_intermixed_args()
    source = given.source.resolve()
    with tempfile.TemporaryDirectory() as name:
        # A copy without the package beside it, so that the installed PyPSA is the one under test.
        folder = Path(name)
        shutil.copytree(source / "test", folder / "test")
        shutil.copy(source / "pyproject.toml", folder)
        files = [
            path
            for path in sorted(folder.glob("test/test_*.py"))
            if SOLVES.search(path.read_text("utf-8"))
        ]
        targets = [f"test/{path.name}" for path in files if not OTHER_TOPICS.search(path.stem)]
        passed, failed = run(source, folder, targets, given.engine, given.pytest_arguments)
        anyway = run(source, folder, failed, "", ["--tb=no"])[1] if failed else []
    ours = [test for test in failed if test not in anyway]
    print(
        f"\n{passed} passed. {len(anyway)} fail with PyPSA's own method too. {len(ours)} fail only with nm100's:"
    )
    print(*ours, sep="\n")


if __name__ == "__main__":
    main()
