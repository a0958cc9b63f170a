"""`nm100.optimize` beside `Network.optimize`. `benchmarks/pypsa_tests.py` runs PyPSA's own tests on it."""

import gc
import inspect
import json
import logging
import os
import pickle
import subprocess
import sys
from pathlib import Path

import linopy
import pypsa
import pytest

import pypsa_nm100 as nm100
from pypsa_nm100.engines.interior.solve import load

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")
ENGINES = ["auto", "interior"]


def town():
    n = pypsa.Network()
    n.set_snapshots(range(2))
    n.add("Carrier", "AC")
    n.add("Bus", "town")
    n.add("Load", "homes", bus="town", p_set=[40, 70])
    n.add("Generator", ["cheap", "dear"], bus="town", p_nom=[50, 100], marginal_cost=[2, 7])
    return n


def test_it_takes_pypsas_arguments_in_pypsas_order():
    ours, theirs = (
        list(inspect.signature(f).parameters.values()) for f in (nm100.optimize, town().optimize)
    )
    assert [each.name for each in ours[1:-1]] == [each.name for each in theirs[:-1]]
    differing = [
        a.name
        for a, b in zip(ours[1:-1], theirs, strict=False)
        if (a.default, a.kind) != (b.default, b.kind)
    ]
    assert differing == ["multi_investment_periods"]


@pytest.mark.parametrize("engine", ENGINES)
def test_pypsas_warnings_reach_the_user(engine, caplog):
    n = town()
    n.generators_t.p_max_pu["misspelt"] = 0.5
    with pytest.warns(FutureWarning, match="include_objective_constant"):
        assert nm100.optimize(n, engine=engine) == ("ok", "optimal")
    assert ("misspelt" in caplog.text, n.objective) == (True, pytest.approx(320))


def stranded(n):
    n.add("Bus", "island")
    n.add("Load", "huts", bus="island", p_set=1)


@pytest.mark.parametrize(
    ("spoil", "arguments"),
    [
        (stranded, {}),
        (lambda n: n.add("Generator", "lost", bus="nowhere"), {}),
        (lambda n: None, {"transmission_losses": {"mode": "guess"}}),
        (lambda n: None, {"solver_name": "nosuch"}),
    ],
)
def test_errors_are_pypsas_and_nm100s_at_once(spoil, arguments):
    spoil(n := town())
    with pytest.raises((ValueError, AssertionError)) as theirs:
        n.optimize(**arguments)
    with pytest.raises(theirs.type) as ours:
        nm100.optimize(n, **arguments)
    assert isinstance(ours.value, nm100.InputError)
    assert (ours.type.__name__, str(theirs.value) in str(ours.value)) == (
        theirs.type.__name__,
        True,
    )
    assert type(pickle.loads(pickle.dumps(ours.value))) is ours.type


def test_pypsas_options_and_linopys_keywords_reach_the_solver(monkeypatch):
    seen, solve = {}, linopy.Model.solve

    def spy(model, solver_name, **settings):
        seen.update(settings, solver_name=solver_name)
        return solve(model, solver_name, **settings)

    monkeypatch.setattr(linopy.Model, "solve", spy)
    defaults = {
        "solver_name": "scip",
        "solver_options": {"limits/gap": 0.1},
        "model_kwargs": {"solver_dir": "."},
    }
    with pypsa.option_context(
        *(item for key, value in defaults.items() for item in (f"params.optimize.{key}", value))
    ):
        nm100.optimize(n := town(), io_api="lp", env="licence", time_limit_seconds=50)
    assert 0 < seen.pop("limits/time") <= 50
    assert seen == {"solver_name": "scip", "limits/gap": 0.1, "io_api": "lp", "env": "licence"}
    assert (n.model.solver_name, str(n.model.solver_dir), n.objective) == (
        "scip",
        ".",
        pytest.approx(320),
    )


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    "arguments", [{"log_fn": "solver.log"}, {"solver_options": {"log_file": "solver.log"}}]
)
def test_the_log_file_is_written(engine, arguments, capfd):
    nm100.optimize(town(), engine=engine, log_to_console=False, **arguments)
    log = Path("solver.log").read_text()
    assert ("3.2000000000e+02" in log, "iteration 1" in log) == (True, engine == "interior")
    assert "Objective" not in capfd.readouterr().out


def test_the_log_has_only_the_users_own_problem():
    load.cache_clear()
    nm100.optimize(town(), engine="interior", log_fn="solver.log")
    assert Path("solver.log").read_text().count("Interior point, iteration 0:") == 1


def test_the_garbage_collector_is_left_as_it_was():
    before = gc.get_threshold()
    with pytest.raises(ZeroDivisionError):
        nm100.optimize(town(), extra_functionality=lambda *_: 1 / 0)
    assert gc.get_threshold() == before


def test_files_that_only_linopy_can_write_are_written(monkeypatch):
    monkeypatch.setattr("pypsa_nm100.engines.any_network.drop_in.INTERIOR_FROM_COLUMNS", 0)
    nm100.optimize(town(), problem_fn="town.lp", keep_files=True)
    assert "min" in Path("town.lp").read_text()


@pytest.mark.parametrize(
    "given", [{}, {"multi_investment_periods": False}, {"multi_investment_periods": True}]
)
def test_periods_are_on_by_default_with_a_warning(given, caplog):
    n = town()
    n.investment_periods = [2030, 2040]
    n.investment_period_weightings["objective"] = 3.0
    nm100.optimize(n, **given)
    assert n.objective == pytest.approx(
        640 * (3 if given.get("multi_investment_periods", True) else 1)
    )
    warnings = [record.message for record in caplog.records if record.levelno == logging.WARNING]
    assert any("Give the keyword" in message for message in warnings) == (not given)


@pytest.mark.parametrize(("engine", "factor"), [("pypsa", 1e-3), ("interior", 1e3)])
def test_a_scaled_objective_has_its_bound_in_the_users_unit(engine, factor):
    def scale(n, _):
        n.model.objective.scaling = factor

    result = nm100.solve_network(town(), engine=engine, extra_functionality=scale)
    assert (result.status, result.objective, result.lower_bound) == (
        "optimal",
        pytest.approx(320),
        pytest.approx(320),
    )


def test_a_gap_that_the_user_gave_the_solver_is_in_the_bound():
    (n := town()).generators.loc["cheap", "committable"] = True
    result = nm100.solve_network(n, solver="scip", solver_options={"limits/gap": 0.25})
    assert (result.status, result.lower_bound) == (
        "feasible",
        pytest.approx(0.75 * result.objective),
    )


def test_a_wrong_keyword_is_named():
    with pytest.raises(
        nm100.InputError, match=r"'time_limit'\. Did you mean 'time_limit_seconds'"
    ) as raised:
        nm100.solve_network(town(), time_limit=5)
    assert isinstance(raised.value, TypeError)


THREADS = """
import json, logging, os, threading, warnings
import pypsa, threadpoolctl
import pypsa_nm100 as nm100
from pypsa_nm100.engines.interior.newton import iterate
from test_drop_in import town

def state():
    loggers = [logging.getLogger(name) for name in ("", "pypsa", "linopy")]
    return repr([
        [each["num_threads"] for each in threadpoolctl.threadpool_info()],
        [(logger.level, logger.handlers) for logger in loggers],
        pypsa.options.general.allow_network_requests, warnings.filters, os.fstat(1).st_ino,
    ])

nm100.solve_network(town(), engine="interior")
networks, before, begin = [town(), town(), town()], state(), iterate.Iteration.begin
# Each solve starts inside the one before, and ends after it.
inside, done = ([threading.Event() for _ in networks] for _ in range(2))

def wait(iteration, start):
    number = int(threading.current_thread().name)
    inside[number].set()
    assert inside[-1].wait(60) and (number == 0 or done[number - 1].wait(60))
    begin(iteration, start)

def work(number):
    (nm100.optimize if number == 1 else nm100.solve_network)(networks[number], engine="interior")
    done[number].set()

iterate.Iteration.begin = wait
for number in range(3):
    threading.Thread(target=work, args=(number,), name=str(number)).start()
    assert inside[number].wait(60)
assert done[-1].wait(60)
print(json.dumps([before, state()]))
"""


@pytest.mark.slow
def test_threads_that_overlap_leave_the_process_as_it_was():
    environment = os.environ | {
        "OPENBLAS_NUM_THREADS": "2",
        "PYTHONPATH": str(Path(__file__).parent),
    }
    ran = subprocess.run(
        [sys.executable, "-c", THREADS], env=environment, capture_output=True, text=True, check=True
    )
    before, after = json.loads(ran.stdout.splitlines()[-1])
    assert after == before
