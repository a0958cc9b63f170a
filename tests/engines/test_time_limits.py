"""When time runs out, or an engine gives up, the best design in hand is kept."""

import time
from dataclasses import replace

import numpy as np
import pytest
from systems import random_system, solve

import pypsa_nm100 as nm100
from pypsa_nm100.engines.highs import solve as highs
from pypsa_nm100.engines.highs.solver import mip_options
from pypsa_nm100.engines.interior.newton import iterate
from pypsa_nm100.engines.lp.certificate import Certifier
from pypsa_nm100.engines.lp.program import Outcome
from pypsa_nm100.engines.native.milp import add_binaries, largest_sizes, relaxation_of
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.engines.runtime.options import Options

SYSTEM = random_system(6, steps=30, buses=3)


def test_the_interior_engine_returns_the_design_it_has_when_time_is_up(monkeypatch):
    best, measure, clock = solve(SYSTEM, "native").objective, iterate.Iteration.measure, Clock(600)

    def slow(self):
        errors = measure(self)
        if errors.worst < 1e-2:
            clock.limit_seconds = 0.0
        return errors

    solve(SYSTEM, "interior")  # so that the engine is loaded
    monkeypatch.setattr(iterate.Iteration, "measure", slow)
    monkeypatch.setattr(Options, "start_clock", lambda _: clock)
    found = solve(SYSTEM, "interior")
    assert (found.status, found.engine, found.prices) == ("feasible", "interior", None)
    assert found.lower_bound <= best < found.objective < 1.01 * best


@pytest.mark.parametrize("verdict", ["stopped", "infeasible"])
def test_an_answer_without_a_proof_outlasts_a_fallback_that_finds_none(verdict, monkeypatch):
    best = solve(SYSTEM, "interior").objective
    monkeypatch.setattr(Certifier, "lower_bound", lambda *_: 0.5 * best)
    monkeypatch.setattr(highs, "solve", lambda *_: Outcome(verdict))
    found = solve(SYSTEM, "interior")
    assert (found.status, found.objective, found.lower_bound) == (
        "feasible",
        pytest.approx(best),
        0.5 * best,
    )
    assert "could not prove" in found.notes[0]


def test_highs_in_a_process_of_its_own_gives_the_same_answers_and_errors(monkeypatch):
    model = relaxation_of(SYSTEM)
    add_binaries(model.models[0], largest_sizes(SYSTEM, 1e4))
    milp, options = model.program(), mip_options(1e-7)
    expected = highs.solve(milp, Clock(60), options).objective
    monkeypatch.setattr(highs, "_APART_FROM_ENTRIES", 0)
    monkeypatch.setattr(highs, "_here", None)  # in this process
    assert highs.solve(milp, Clock(60), options).objective == pytest.approx(expected)
    with pytest.raises(nm100.InputError, match="no option nonsense"):
        highs.solve(milp, Clock(60), {"nonsense": 1})


class _Hangs:
    """Keeps whoever unpickles it busy, as HiGHS is in a phase that never looks at the clock."""

    def __reduce__(self):
        return time.sleep, (3600,)


def test_highs_is_ended_if_it_ignores_the_limit(monkeypatch):
    monkeypatch.setattr(highs, "_APART_FROM_ENTRIES", 0)
    monkeypatch.setattr(highs, "_GRACE_SECONDS", 0.1)
    program = replace(relaxation_of(SYSTEM).program(), step=_Hangs())
    found = highs.solve(program, Clock(0.5))
    assert (found.status, found.values, found.bound) == ("stopped", None, -np.inf)


def test_a_job_on_the_side_gets_only_what_the_solve_left():
    assert [
        Options(time_limit_seconds=100).left_for_a_side_job(spent, 50) for spent in (10, 70, 130)
    ] == [50, 30, 2]
    assert Options().left_for_a_side_job(700, 50) == 50
