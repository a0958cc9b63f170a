"""Buses that give power, as the equivalents in IEEE 300 do."""

import numpy as np
import pytest
from systems import series

import pypsa_nm100 as nm100


def grid(town, hill, line_mw=50, **keys):
    return nm100.load_scenario(
        {
            "buses": [{"name": "town", "demand": town}, {"name": "hill", "demand": hill}],
            "lines": [
                {
                    "name": "wire",
                    "from": "hill",
                    "to": "town",
                    "existing_mw": line_mw,
                    "reactance": -0.1,
                }
            ],
            "plants": [{"name": "gas", "bus": "town", "existing_mw": 200, "variable_cost": 10}],
            **keys,
        }
    )


@pytest.mark.parametrize("engine", ["auto", "interior", "pypsa", "native"])
@pytest.mark.parametrize(
    "keys", [{}, {"supply": {"backup_price": 500}}, {"reserves": {"demand_fraction": 0.1}}]
)
def test_what_a_bus_gives_the_plants_need_not(engine, keys):
    result = grid(series([100, 120]), series([-30, 5]), **keys).solve(engine=engine)
    assert result.objective == pytest.approx(10 * (70 + 125))
    assert "which the grid must take" in result.warnings[0]


def test_a_negative_share_is_saved_and_solved_again_by_pypsa():
    grid({"share": 1.25}, {"share": -0.25}, demand=series([80, 160])).solve().save("out")
    network = nm100.load_result("out").network
    assert network.lines_t.p0["wire"].tolist() == pytest.approx([20, 40])
    network.optimize(log_to_console=False, include_objective_constant=True)
    assert [network.objective, nm100.solve_network("out").objective] == pytest.approx([2400] * 2)


def test_it_counts_against_outages_too():
    """The plant is out a tenth of the time, and then the town lacks 100 - 30 MW."""
    scenario = grid(series([100] * 48), series([-30] * 48)).changed({"plants.gas.outage_rate": 0.1})
    figures = nm100.adequacy(scenario, samples=4000).summary["reliability"]
    assert figures["unserved_mwh_per_year"]["mean"] == pytest.approx(
        70 * figures["loss_hours_per_year"]["mean"]
    )


def test_power_that_cannot_leave_its_bus_has_no_design():
    with pytest.raises(nm100.InfeasibleError, match="hill"):
        grid(series([100, 100]), series([-30, -30]), line_mw=20).solve()


def test_the_total_may_not_be_negative():
    with pytest.raises(nm100.InputError, match="all buses together is negative in 1 steps"):
        grid(series([100, 20]), series([-30, -30])).solve()


def test_a_repair_still_mends_a_few_negative_values():
    hill = {"file": series(np.where(np.arange(48) == 9, -5, 10)), "repair": {"spikes": True}}
    assert grid(series([100] * 48), hill).solve().objective == pytest.approx(48 * 1100)
