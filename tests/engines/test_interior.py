import logging
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from networks import random_network
from scipy import sparse
from systems import (
    objective,
    random_system,
    solve,
    with_curtailment_rules,
    with_plants,
    with_prices,
)
from tiers import quick_and_slow

import pypsa_nm100 as nm100
from pypsa_nm100.engines.any_network.linopy_model import LinopyModel
from pypsa_nm100.engines.highs import solver as highs
from pypsa_nm100.engines.interior.form import Unsuited
from pypsa_nm100.engines.interior.newton import iterate
from pypsa_nm100.engines.interior.prepare import chains
from pypsa_nm100.engines.interior.solve import Interior
from pypsa_nm100.engines.lp.elastic import elastic
from pypsa_nm100.engines.lp.program import Program
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.network.library import quiet


def mixed_system(seed, steps=30):
    system = random_system(seed, steps, buses=1 + seed % 4, stores=seed % 3)
    system = with_prices(system, seed) if seed % 5 else system
    system = replace(
        system, trades=tuple(replace(tie, price=np.abs(tie.price)) for tie in system.trades)
    )
    return with_plants(system, seed) if seed % 2 else system


@pytest.mark.parametrize("seed", range(60))
def test_systems_get_the_native_optimum_and_no_dust(seed, monkeypatch):
    monkeypatch.setattr(chains, "_LEAST_CHAIN_COLUMNS", 50 if seed % 4 < 2 else 5000)
    system = mixed_system(seed)
    if (expected := objective(system, "native")) is None:
        assert objective(system, "interior") is None
        return
    found = solve(system, "interior")
    assert (found.status, found.objective) == ("optimal", pytest.approx(expected, rel=1e-6))
    assert found.engine == "interior" or system.may_waste
    values = np.abs(
        np.concatenate(
            [list(found.sizes.values()), *found.dispatch.charge_mw, *found.dispatch.plant_mw]
        )
    )
    assert not ((values > 1e-11) & (values < 1e-6)).any()
    assert not (found.dispatch.charge_mw * found.dispatch.discharge_mw).any()


@pytest.mark.parametrize("seed", [0, 2])
def test_binaries_follow_the_relaxation_where_it_burns_energy(seed):
    system = with_curtailment_rules(
        with_prices(random_system(seed, steps=20), seed), seed, cost=True
    )
    assert objective(system, "interior") == pytest.approx(objective(system, "native"), rel=1e-6)


def random_program(seed):
    """Any structure: ranged and forcing rows, free and fixed columns, and steps that mean nothing."""
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(3, 30, 2)
    matrix = sparse.csr_array(
        rng.integers(-2, 3, (rows, columns)) * (rng.random((rows, columns)) < 2.5 / columns),
        dtype=float,
    )
    inside = rng.integers(-3, 4, columns).astype(float)

    def around(centre):
        return (centre + sign * rng.choice([0, 1, 2, np.inf], len(centre)) for sign in (-1, 1))

    cost, steps = rng.integers(-1, 3, columns).astype(float), rng.integers(-1, 4, columns)
    return Program(
        cost,
        *around(inside),
        matrix,
        *around(matrix @ inside + (seed % 10 == 0)),
        step=steps,
        family=np.arange(rows),
    )


def test_any_program_gets_highs_verdict_or_is_passed_on():
    verdicts = []
    for program in map(random_program, range(400)):
        theirs = highs.run(highs.load(program), Clock(10))
        try:
            ours = Interior(program, Clock(None)).solve()
        except Unsuited:
            verdicts.append((theirs.status, False))
            continue
        assert (ours.status, ours.objective) == (
            theirs.status,
            pytest.approx(theirs.objective, abs=1e-6),
        )
        verdicts.append((theirs.status, True))
    assert verdicts.count(("solved", False)) < 0.05 * verdicts.count(("solved", True))


@pytest.mark.parametrize("fault", ["wrong answer", "crash"])
def test_highs_takes_over_from_any_failure(fault, monkeypatch):
    system = mixed_system(6)
    expected, point = solve(system, "interior").objective, iterate.Iteration.point

    def spoilt(self):
        x, y, z = point(self)
        return iterate.Point(1.01 * x, 0.9 * y, z) if fault == "wrong answer" else x[len(x)]

    monkeypatch.setattr(iterate.Iteration, "point", spoilt)
    found = solve(system, "interior")
    assert (found.engine, found.status, found.objective) == (
        "pypsa",
        "optimal",
        pytest.approx(expected, rel=1e-6),
    )
    assert "HiGHS took over" in found.notes[0]


def test_progress_shows_the_gap_and_the_time_limit_stops_it(caplog):
    caplog.set_level(logging.INFO, "pypsa_nm100")
    solve(mixed_system(6))
    assert "gap" in caplog.text
    with pytest.raises(nm100.TimeLimitError):
        solve(mixed_system(6), time_limit_seconds=1e-9)


def test_the_default_limit_does_not_stop_it(monkeypatch):
    monkeypatch.setattr("pypsa_nm100.engines.runtime.clock.DEFAULT_SECONDS", 1e-9)
    assert solve(mixed_system(6)).status == "optimal"


def test_compiled_code_runs_where_no_cache_can_be_written():
    package = shutil.copytree(
        Path(nm100.__file__).parent, "pypsa_nm100", ignore=shutil.ignore_patterns("__pycache__")
    )
    for blocked in (Path(package, "engines/interior/newton/__pycache__"), Path("home")):
        blocked.touch()
    environment = {
        key: value
        for key, value in os.environ.items()
        if key not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")
    }
    code = "import numpy; from pypsa_nm100.engines.interior.newton.bounds import advance as a\n"
    code += "a(x := numpy.ones(1), 2., x + 1, 0.); print(x)"
    ran = subprocess.run(
        [sys.executable, "-c", code],
        env=environment | {"HOME": str(Path("home").resolve())},
        capture_output=True,
        text=True,
    )
    assert (ran.stdout, ran.stderr) == ("[5.]\n", "")
    assert not [
        path
        for path in Path(package).rglob("*.py")
        if "njit(" in path.read_text() and path.name != "compiled.py"
    ]


@pytest.mark.parametrize("seed", quick_and_slow([17, 0, 21, 36, 37, 1, 2, 3], 2))
def test_the_least_shortfall_is_zero_only_where_simplex_finds_a_point(seed):
    network = random_network(seed)
    with quiet():
        network.optimize.create_model(multi_investment_periods=network.has_periods)
    program = LinopyModel(network).program()
    verdict = highs.run(highs.load(program, {"solver": "simplex"}), Clock(60)).status
    shortfall = highs.run(highs.load(elastic(program), {"solver": "simplex"}), Clock(60)).objective
    assert (shortfall > 1e-6) == (verdict == "infeasible")
    assert Interior(program, Clock(60)).solve().status == verdict  # 17 needs the shortfall's duals
