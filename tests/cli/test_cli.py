import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from typer.main import get_command

from pypsa_nm100.cli.main import app

GOOD = "time,demand_mw,sun\n2020-01-01T00:00,10,1\n2020-01-01T01:00,10,0\n2020-01-01T02:00,10,1\n2020-01-01T03:00,10,1\n"
SCENARIO = """name: ../../x
demand: {file: a.csv, column: demand_mw}
sites: [{name: sun, kind: solar, profile: {file: a.csv, column: sun}}]
"""


@pytest.fixture(autouse=True)
def files(isolated):
    Path("a.csv").write_text(GOOD)
    Path("gap.csv").write_text(GOOD.replace("02:00,10", "02:00,"))
    Path("s.yaml").write_text(SCENARIO)


def test_build_then_stress(cli):
    done = cli("build", "s.yaml")
    assert (done.exit_code, "sites.sun.capacity_mw" in done.stdout) == (0, True)
    assert {path.name for path in Path("results/x").iterdir()} == {
        "network.nc",
        "summary.json",
        "dispatch.csv",
        "report.html",
    }
    summary = json.loads(Path("results/x/summary.json").read_text())
    assert (summary["format"], summary["status"], list(summary["input_checksums"])) == (
        1,
        "optimal",
        ["a.csv"],
    )
    assert (
        cli("stress", "results/x", "s.yaml", "--set", "demand.scale=2", "--out", "tried").exit_code
        == 0
    )
    assert json.loads(Path("tried/summary.json").read_text())["unserved_mwh"] > 10
    for words in (("stress", "results/x", "s.yaml"), ("build", "s.yaml", "--no-solve")):
        assert cli(*words, "--out", "results/x").exit_code == 2
    assert json.loads(Path("results/x/summary.json").read_text()) == summary


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("build --case 5.1", 2, "no case '5.1'"),
        ("build", 2, "Give either"),
        ("build s.yml", 2, "Did you mean 's.yaml'"),
        ("build --case 1.1 --data nowhere", 2, "nm100 fetch"),
        ("build s.yaml --set demand.file=b.csv", 2, "b.csv: no such file"),
        ("build s.yaml --set demand.file=gap.csv", 2, "gap.csv, column 'demand_mw': a gap"),
        ("build s.yaml --set sites.sun.cost=-1", 2, "sites[0].cost"),
        ("build s.yaml --set storage.round_trip_efficiency=1.1", 2, "round_trip_efficiency"),
        ("build s.yaml --engine cut", 2, "Did you mean 'cuts'"),
        ("build s.yaml --solver nosuch", 2, "no solver 'nosuch'"),
        ("build s.yaml --time-limit 0", 2, "time limit"),
        ("build s.yaml --set sites.sun.max_mw=5", 3, "short"),
        ("build s.yaml --time-limit 1e-9", 4, "time limit"),
        ("solve a.csv", 2, "not a PyPSA network"),
        ("sweep s.yaml", 2, "--vary"),
        ("sweep --cases 1.1,7", 2, "no case '7'"),
        ("stress nowhere s.yaml", 2, "not a result folder"),
        ("stress --leave-one-year-out s.yaml", 2, "two or more"),
        ("stochastic --case 1.1 --unserved-price 1 --growth 1:0.5,2:0.6", 2, "add up to 1.1"),
    ],
)
def test_failures_give_a_message_and_write_nothing(cli, words, status, message):
    done = cli(*words.split(), "--out", "out")
    assert (done.exit_code, done.stdout, Path("out").exists()) == (status, "", False)
    assert message in done.stderr


def test_sweep_of_cases_names_its_data(cli):
    done = cli("sweep", "--cases", "1.1,1.2", "--workers", 1, "--out", "out")
    table = pd.read_csv("out/results.csv")
    assert (table.case.tolist(), set(table.status), set(table.dataset)) == (
        [1.1, 1.2],
        {"optimal"},
        {"sample"},
    )
    assert "SYNTHETIC" in done.stdout
    assert "nm100 fetch" in done.stdout


def test_inspect_prints_json(cli):
    found = json.loads(
        cli(
            "inspect", "gap.csv", "--column", "demand_mw", "--timezone", "America/Denver", "--json"
        ).stdout
    )
    assert (found["rows"], found["step_minutes"], found["start"]) == (
        4,
        60,
        "2020-01-01T07:00:00+00:00",
    )
    assert {name: (each["mean"], each["missing"]) for name, each in found["series"].items()} == {
        "demand_mw": (10, 1)
    }
    assert "4 rows" in cli("inspect", "a.csv").stdout


def test_every_command_and_flag_has_help(cli):
    for name, command in get_command(app).commands.items():
        assert cli(name, "--help").exit_code == 0
        assert command.help
        assert [parameter.name for parameter in command.params if not parameter.help] == []
    assert len(cli("cases").stdout.splitlines()) == 37


def test_a_real_process_fakes_no_module():
    program = """
from pypsa_nm100.cli.main import app
app(["build", "--case", "1.1", "--hours", "48", "--out", "out"], standalone_mode=False)
import pypsa, scipy.stats.qmc, xarray
assert pypsa.optimization.mga.Halton is scipy.stats.qmc.Halton
assert xarray.DataArray([1.0, 2.0]).chunk().sum().compute() == 3
"""
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
