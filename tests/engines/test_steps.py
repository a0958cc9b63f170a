"""The lengths of the interior engine's steps, and its way out when the last ones fail."""

import math

import pytest
from scipy import sparse
from systems import objective, random_system, solve
from tiers import quick_and_slow

import pypsa_nm100 as nm100
from pypsa_nm100.engines.interior.newton import weakening
from pypsa_nm100.engines.interior.newton.iterate import Iteration
from pypsa_nm100.engines.interior.newton.lengths import Falls, longest_steps, move_for
from pypsa_nm100.engines.interior.solve import load
from pypsa_nm100.engines.lp.certificate import Certifier
from pypsa_nm100.engines.lp.program import absolute


def calls_of(name, monkeypatch):
    """Record the arguments of each call of one of `Iteration`'s methods."""
    load()
    calls, method = [], getattr(Iteration, name)

    def recording(iteration, *arguments):
        calls.append(arguments)
        return method(iteration, *arguments)

    monkeypatch.setattr(Iteration, name, recording)
    return calls


def test_one_bound_among_many_stops_a_plain_step_but_not_one_that_overshoots():
    # Of 10,000 products of 1, a full step takes 11 times itself off one s, and no z is in the way.
    chains = [Falls(11.0, 0.5, 10.0**4, 0.0, 0.0, 0.0, 0.0), Falls(0.3, 0.2, *[0.0] * 5)]
    plain, overshooting = (longest_steps(chains, 10_000.0, each) for each in (False, True))
    assert plain[:2] == pytest.approx((1 / 11, 1))
    assert overshooting[:2] == pytest.approx((1 / 2, 1))
    assert move_for(plain, error=1.0, overshoots=False).primal * 11 < 1
    assert move_for(overshooting, error=1.0, overshoots=True).kept_share == pytest.approx(0.5)


@pytest.mark.parametrize("seed", quick_and_slow(range(4), 1))
@pytest.mark.parametrize(
    ("check", "refusal", "per_gap"),
    [
        ("is_feasible", False, weakening.STRONG_PER_GAP),
        ("lower_bound", -math.inf, weakening.WEAK_PER_GAP),
    ],
)
def test_last_steps_that_fail_are_taken_again_with_no_new_start(
    seed, check, refusal, per_gap, monkeypatch
):
    system = random_system(seed, buses=3, stores=2)
    expected = objective(system, "native")
    begun, gone_back = calls_of("begin", monkeypatch), calls_of("go_back", monkeypatch)
    real = getattr(Certifier, check)
    monkeypatch.setattr(Certifier, check, lambda *given: real(*given) if gone_back else refusal)
    found = solve(system, "interior")
    assert (found.engine, found.objective) == ("interior", pytest.approx(expected, rel=1e-6))
    assert gone_back[0][1] == per_gap
    assert all(start.is_quick for (start,) in begun)


def test_absolute_values_stay_in_their_columns_when_the_matrix_is_sorted():
    matrix = sparse.csr_array(([-5.0, 2.0], [1, 0], [0, 2]), shape=(1, 2))
    magnitudes = absolute(matrix)
    matrix.sort_indices()
    assert magnitudes.toarray().tolist() == [[2.0, 5.0]]


@pytest.mark.slow
def test_a_quarter_of_the_grid_study_needs_no_second_start(shared, monkeypatch):
    """Its optimum is all but degenerate, so rounding can leave a residual in the rows."""
    begun = calls_of("begin", monkeypatch)
    quarter = {"horizon.start": "2020-04-01", "horizon.hours": 2208}
    result = nm100.load_case("rts", data=shared / "data").changed(quarter).solve()
    assert result.status == "optimal"
    assert all(start.is_quick for (start,) in begun)
