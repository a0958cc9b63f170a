"""Tidying an optimum in which most values are what an interior point leaves of a zero."""

import numpy as np
import pytest
from scipy import sparse

from pypsa_nm100.engines.interior.solve import converged_values, load
from pypsa_nm100.engines.linear.tidy import tidied
from pypsa_nm100.engines.lp.program import Outcome, Program
from pypsa_nm100.engines.runtime.clock import Clock

STEPS, IDLE_PLANTS = 20, 10


def in_each_step(cost, lower, upper, entries, right_sides, offset=0.0):
    sides = np.tile(right_sides, STEPS)
    return Program(
        *(np.tile(np.array(each, dtype=float), STEPS) for each in (cost, lower, upper)),
        matrix=sparse.csr_array(np.kron(np.eye(STEPS), entries)),
        row_lower=sides,
        row_upper=sides,
        offset=offset,
        step=np.repeat(np.arange(STEPS), len(cost)),
        family=np.tile(range(len(entries)), STEPS),
    )


def solve(program):
    load()
    return converged_values(program, Clock(None))


@pytest.mark.parametrize("noise", [0.0, 1e-16, 1e-13, 1e-10, 1e-8])
def test_idle_plants_are_held_whatever_is_left_of_their_zeros(noise):
    """A cheap plant meets 200 MW, while 50 MW go to an empty bus and back."""
    program = in_each_step(
        cost=[1, 0, 0] + [5] * IDLE_PLANTS,
        lower=[0] * (3 + IDLE_PLANTS),
        upper=[300] * (3 + IDLE_PLANTS),
        entries=[[1, -1, 1] + [1] * IDLE_PLANTS, [0, 1, -1] + [0] * IDLE_PLANTS],
        right_sides=[200.0, 0.0],
    )
    values = np.tile([200 - IDLE_PLANTS * noise, 50, 50] + [noise] * IDLE_PLANTS, STEPS)
    optimum = Outcome(
        "solved", values, np.ones(2 * STEPS), program.objective(values), 200.0 * STEPS
    )
    weights = np.tile([0.0, 1, 1] + [0] * IDLE_PLANTS, STEPS)
    widths = []

    def recording(changes):
        widths.append(len(changes.cost))
        return solve(changes)

    assert weights @ tidied(program, optimum, weights, recording).values < 1e-6
    assert widths == [3 * STEPS]


@pytest.mark.parametrize("noise", [0.0, 1e-16, 1e-13, 1e-10, 1e-8])
def test_a_rounding_error_in_the_rows_does_not_set_the_unit(noise):
    """Two flows that must stay equal can each fall by 50, beside a far larger weight."""
    program = in_each_step([1, 1], [-50, -50], [250, 250], [[1, -1]], [noise], offset=1e7)
    assert solve(program) == pytest.approx(-50)
