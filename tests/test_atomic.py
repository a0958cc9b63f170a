"""A folder is replaced whole or not at all."""

import subprocess
import sys
from pathlib import Path

import pytest

from pypsa_nm100 import InputError
from pypsa_nm100.atomic import staged

NAMES, MOVES = ("dispatch.csv", "network.nc", "summary.json"), 6
KILLED = """
import os, pathlib, sys, types
sys.modules["pypsa_nm100"] = package = types.ModuleType("pypsa_nm100")  # spares the slow imports
package.__path__ = [sys.argv[2]]
from pypsa_nm100.atomic import staged
moves, replace = iter(range(99)), pathlib.Path.replace
pathlib.Path.replace = lambda *paths: os._exit(9) if next(moves) == int(sys.argv[1]) else replace(*paths)
with staged(pathlib.Path("out")) as scratch:
    for name in sys.argv[3:]:
        (scratch / name).write_text("new")
"""


def write(text, names=NAMES):
    with staged(Path("out")) as scratch:
        for name in names:
            (scratch / name).write_text(text)


def contents():
    return {path.name: path.read_text() for path in Path("out").iterdir()}


@pytest.mark.parametrize("failing", range(MOVES))
@pytest.mark.parametrize("error", [PermissionError("locked"), OSError("No space left on device")])
def test_any_move_may_fail(monkeypatch, failing, error):
    write("old")
    moves, replace = iter(range(99)), Path.replace

    def unreliable(source, target):
        if next(moves) == failing:
            raise error
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", unreliable)
    with pytest.raises(InputError, match="Close its files, free space"):
        write("new")
    assert contents() == dict.fromkeys(NAMES, "old")


@pytest.mark.parametrize("fatal", range(MOVES))
def test_the_next_run_undoes_a_killed_one(fatal):
    write("old")
    package = Path(sys.modules["pypsa_nm100"].__file__).parent
    assert (
        subprocess.run(
            [sys.executable, "-c", KILLED, str(fatal), package, *NAMES], check=False
        ).returncode
        == 9
    )
    assert (
        fatal == 0 or not Path("out/summary.json").exists()
    )  # so that a mixed folder never looks like a result
    write("other", ["notes.txt"])
    assert contents() == dict.fromkeys(NAMES, "old") | {"notes.txt": "other"}


def test_a_living_runs_files_are_left_alone():
    with staged(Path("out")) as scratch:
        (scratch / "slow.csv").write_text("slow")
        write("quick", ["quick.csv"])
    assert contents() == {"slow.csv": "slow", "quick.csv": "quick"}
