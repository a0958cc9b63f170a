"""The proofs, by hand and against simplex."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from pypsa_nm100.engines.highs import solve as highs
from pypsa_nm100.engines.interior.kernels import residual, rows_of
from pypsa_nm100.engines.lp.certificate import Certifier, proves_optimal
from pypsa_nm100.engines.lp.program import Program
from pypsa_nm100.engines.runtime.clock import Clock

INF = np.inf


def program(cost, lower, upper, rows, row_lower, row_upper):
    cost, lower, upper, row_lower, row_upper = (
        np.array(each, float) for each in (cost, lower, upper, row_lower, row_upper)
    )
    return Program(
        cost, lower, upper, sparse.csr_array(np.array(rows, float)), row_lower, row_upper
    )


def test_by_hand():
    """Least x + 3y with x + y >= 4 and x <= 3 is 6. The row's price is 3, and a negative one counts as none."""
    given = program([1, 3], [0, 0], [3, INF], [[1, 1]], [4], [INF])
    certifier, best = Certifier(given), np.array([3.0, 1])
    assert [
        certifier.lower_bound(best, np.array([price])) for price in (3, 2, 3.1, -1)
    ] == pytest.approx([6, 5, -INF, 0], abs=1e-12)
    assert [certifier.is_feasible(np.array(x)) for x in (best, [3, 0.999], [3.001, 1])] == [
        True,
        False,
        False,
    ]
    capped = Certifier(replace(given, upper=np.array([3, 0.5])))
    assert [each.proves_infeasible(np.ones(1)) for each in (capped, certifier)] == [True, False]


@pytest.mark.parametrize("room", [1e3, 1e6, 1e9, INF])
@pytest.mark.parametrize("shedding_price", [1, 1e9])
def test_a_thin_margin_is_charged_for_all_its_room_whatever_else_costs(room, shedding_price):
    """Buying at 50 to sell at 50.000001 earns 1e-6 on each unit of room."""
    cost = [50, -50.000001, 50 + shedding_price]
    given = program(cost, [0, 0, 0], [room, room, 1e9], [[1, -1, 1]], [0], [0])
    assert Certifier(given).lower_bound(np.zeros(3), np.array([50.0])) == pytest.approx(
        -1e-6 * room, rel=1e-6
    )


@pytest.mark.parametrize("stock", [0, 1e3, 1e6])
def test_a_large_stock_or_neighbour_excuses_no_broken_row(stock):
    given = program(
        [0, 0, 0], [0] * 3, [INF] * 3, [[1, 1, 0], [0, 0, 1]], [stock + 1, 1e12], [stock + 1, 1e12]
    )
    assert [
        Certifier(given).is_feasible(np.array([stock, 1 + off, 1e12])) for off in (0, 1e-6)
    ] == [True, False]


@pytest.mark.parametrize("output", [1e-3, 1e-7, 1e-11])
def test_no_ray_leans_on_a_stand_in_for_infinity(output):
    """However little a size gives, enough of it meets the demand."""
    given = program([1, 0], [0, 0], [INF, 0.5], [[output, 1]], [1], [1])
    assert not Certifier(given).proves_infeasible(np.ones(1))


def test_a_cost_below_its_bound_is_no_proof():
    assert [proves_optimal(100, bound) for bound in (100, 99.9, 100.1, -INF)] == [
        True,
        False,
        False,
        False,
    ]


@pytest.mark.parametrize("seed", range(30))
def test_no_duals_give_a_bound_above_the_optimum(seed):
    rng = np.random.default_rng(seed)
    rows = rng.normal(size=(5, 8)) * (rng.random((5, 8)) < 0.5) * 10 ** rng.uniform(-3, 3, 8)
    inside = rng.uniform(0, 1, 8)
    sides = rows @ inside
    upper = 1 + 10 ** rng.uniform(-2, 6, 8)
    given = program(
        rng.normal(size=8), np.zeros(8), upper, rows, sides - rng.choice([0, 1, INF], 5), sides
    )
    best, certifier = highs.solve(given, Clock(10)), Certifier(given)
    assert proves_optimal(best.objective, certifier.lower_bound(inside, best.duals))
    for error in 10.0 ** np.arange(-12, 1):
        duals = best.duals + error * rng.normal(size=5)
        assert certifier.lower_bound(inside, duals) <= best.objective + 1e-9 * abs(best.objective)
        assert not certifier.proves_infeasible(duals)


def test_highs_is_pressed_where_its_own_tolerance_hides_a_gain():
    """A margin of 5e-8 is within HiGHS's default tolerance, but on a room of 1e9 it earns 50."""
    given = program([1, -1 - 5e-8, 1], [0, 0, 1], [1e9, 1e9, 1], [[1, -1, 0]], [0], [0])
    assert highs.solve(given, Clock(10), {"presolve": "off"}).objective == pytest.approx(
        -49, rel=1e-6
    )


@pytest.mark.parametrize("output", [0.1, 52.00934231174716, 285.1, 854.9999999999999])
def test_a_long_row_of_equal_terms_is_summed_without_drift(output):
    """Added one by one, each of them is rounded the same way."""
    count = 200_000
    values, total = np.full(count, output), math.fsum([output] * count)
    given = program(np.zeros(count), np.zeros(count), values, [np.ones(count)], [total], [total])
    assert Certifier(given).is_feasible(values)
    assert not Certifier(given).is_feasible(values * (1 - 1e-11))

    left, magnitude = np.zeros(1), np.zeros(1)
    residual(np.array([total]), rows_of(given.matrix), values, left, magnitude)
    assert abs(left[0]) <= 4 * np.finfo(float).eps * total
