"""The choice between the interior engine and HiGHS, and the limit on memory."""

from types import SimpleNamespace

import numpy as np
import psutil
import pypsa
import pytest
from networks import storing_towns
from systems import random_system, solve

import pypsa_nm100 as nm100
from pypsa_nm100.engines.any_network import memory
from pypsa_nm100.engines.highs import estimate
from pypsa_nm100.engines.interior.newton.iterate import Iteration
from pypsa_nm100.engines.runtime.machine import Machine, TooLarge


@pytest.mark.parametrize(
    ("highs_seconds", "engine"), [(1.0, "pypsa"), (300, "interior"), (1e6, "interior")]
)
def test_auto_takes_the_engine_that_is_estimated_to_be_faster(highs_seconds, engine, monkeypatch):
    system = random_system(1, buses=3, stores=2)
    monkeypatch.setattr(Iteration, "seconds", 10.0)
    monkeypatch.setattr(estimate, "seconds_needed", lambda _: highs_seconds)
    chosen, insisted = solve(system), solve(system, "interior")
    assert (chosen.engine, insisted.engine) == (engine, "interior")
    assert chosen.objective == pytest.approx(insisted.objective, rel=1e-6)


def test_highs_takes_what_only_it_has_the_memory_for(monkeypatch):
    system = random_system(1, buses=3, stores=2)
    monkeypatch.setattr(Iteration, "bytes", 1e15)
    assert "it needs less memory" in " ".join(solve(system).notes)
    with pytest.raises(TooLarge, match=r"needs about 1,000,00\d\.\d GB .* only .* GB is free"):
        solve(system, "interior")


def test_the_limit_counts_what_the_process_already_holds():
    held_gb = psutil.Process().memory_info().rss / 1e9
    machine = Machine(memory_gb=held_gb + 1)
    assert machine.has_room_for(0.9e9)
    assert not machine.has_room_for(1.1e9)


@pytest.mark.parametrize(("limit", "fits"), [("1000000\n", False), ("max\n", True)])
def test_a_containers_limit_counts(limit, fits, tmp_path, monkeypatch):
    (tmp_path / "memory.max").write_text(limit)
    files = (tmp_path / "absent", tmp_path / "memory.max")
    monkeypatch.setattr("pypsa_nm100.engines.runtime.machine._LIMIT_FILES", files)
    assert Machine().has_room_for(1e6) == fits


@pytest.mark.parametrize("solver", [nm100.optimize, nm100.solve_network])
def test_a_network_that_cannot_fit_is_refused_before_its_model_is_built(solver, monkeypatch):
    network = storing_towns(24)
    monkeypatch.setattr("linopy.Model.add_variables", lambda *_, **__: pytest.fail("it was built"))
    with pytest.raises(nm100.InputError, match=r"needs about \d\.\d GB .* the limit is 0.01 GB"):
        solver(network, memory_gb=0.01)


@pytest.mark.parametrize("engine", ["interior", "pypsa", "native"])
def test_the_command_says_how_much_memory_it_needs_and_writes_nothing(engine, cli, tmp_path):
    words = ["build", "--case", "1.1", "--hours", 48, "--engine", engine, "--out", "out"]
    run = cli(*words, "--memory-gb", 0.01)
    assert run.exit_code == 2
    assert "GB of memory" in run.output
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("buses", "stores", "columns", "method"),
    [
        (50, 10, 1000, {}),
        (2, 1, 100_000, estimate.DEVEX),  # one town, and its store's own bus
        (3, 1, 100_000, estimate.HIPO),
        (1, 2, 100_000, estimate.HIPO),
    ],
)
def test_highs_gets_its_fastest_method(buses, stores, columns, method):
    assert estimate.fastest_method_for(buses, stores, columns) == method


@pytest.mark.parametrize(("lifetime", "times"), [(5, 1), (15, 1.5), (np.inf, 2)])
def test_the_early_estimate_counts_each_period_in_which_a_component_stands(lifetime, times):
    """Two periods have 10 steps each, and one generator is built in each, or both in the first."""
    network = pypsa.Network(snapshots=range(10))
    network.investment_periods = [2030, 2040]
    network.add("Bus", "town")
    years = [2030, 2030 if np.isinf(lifetime) else 2040]
    network.add("Generator", ["old", "new"], bus="town", build_year=years, lifetime=lifetime)
    asked = []
    memory.check_memory(network, SimpleNamespace(check_memory=asked.append))
    assert asked == [20 * times * memory._BYTES_PER_COLUMN]
