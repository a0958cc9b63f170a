"""Retirement in a single year: what is kept at a cost, what is gone, and what may be added."""

import numpy as np
import pytest
from systems import seeded_scenario, series
from tiers import quick_and_slow

import pypsa_nm100 as nm100

ENGINES = ["auto", "pypsa", "native"]


def town(**coal):
    """100 MW, and then 60. Coal costs 1 a MWh to run, and gas 6."""
    plants = [
        {"name": "coal", "existing_mw": 120, "variable_cost": 1} | coal,
        {"name": "gas", "existing_mw": 100, "variable_cost": 6},
    ]
    return nm100.load_scenario({"demand": series([100, 60]), "plants": plants, "storage": []})


def coal_of(result):
    coal = result.summary["plants"]["coal"]
    return [coal[name] for name in ("capacity_mw", "added_mw", "retired_mw")]


# By hand: each of the first 60 MW of coal saves 10 of gas, and each of the next 40 saves 5.
BY_HAND = [
    ({"keep_cost": 4}, [100, 0, 20], 400 + 160),
    ({"keep_cost": 7}, [60, 0, 60], 420 + 120 + 240),
    ({"keep_cost": 11}, [0, 0, 120], 960),
    ({"keep_cost": 11, "min_mw": 10}, [10, 0, 110], 110 + 20 + 840),
    ({"keep_cost": 2, "existing_mw": 30, "cost": 7}, [60, 30, 0], 60 + 210 + 120 + 240),
    ({"keep_cost": 7, "cost": 2, "max_added_mw": 45}, [60, 45, 105], 90 + 105 + 120 + 240),
    ({"keep_cost": 2, "existing_mw": 30, "cost": 3, "max_mw": 80}, [80, 50, 0], 210 + 140 + 120),
    ({"retire_year": 2020, "cost": 7, "max_added_mw": 50}, [50, 50, 120], 350 + 100 + 360),
    ({"retire_year": 2020, "cost": 1, "first_year": 2021}, [0, 0, 120], 960),
]


@pytest.mark.parametrize("engine", quick_and_slow(ENGINES, 1))
@pytest.mark.parametrize(("coal", "sizes", "cost"), BY_HAND)
def test_by_hand(coal, sizes, cost, engine):
    result = town(**coal).solve(engine=engine)
    assert (result.status, result.objective) == ("optimal", pytest.approx(cost))
    assert coal_of(result) == pytest.approx(sizes, abs=1e-5)
    assert result.metrics["costs"].cost.sum() == pytest.approx(cost)


@pytest.mark.parametrize("case", quick_and_slow(BY_HAND[5::-1] + BY_HAND[6:], 1))
def test_the_network_has_the_same_optimum_and_the_same_story(case):
    coal, sizes, cost = case
    town(**coal).solve().save("out")
    for result in (nm100.load_result("out"), nm100.solve_network("out")):
        assert result.objective == pytest.approx(cost)
        assert coal_of(result) == pytest.approx(sizes, abs=1e-5)
        assert not result.summary["other_components"]
    result.network.optimize(log_to_console=False, include_objective_constant=True)
    assert result.network.objective == pytest.approx(cost)


def test_twins_that_were_edited_apart_are_solved_apart():
    network = town(keep_cost=2, existing_mw=30, cost=7).network()
    network.generators.loc["coal: new", "marginal_cost"] = 6
    result = nm100.solve_network(network)
    assert result.objective == pytest.approx(60 + 60 + 6 * 100)
    assert set(result.summary["plants"]) == {"coal", "coal: new", "gas"}


def test_years_are_set_against_the_horizon_and_that_is_said():
    result = town(retire_year=2021).solve()
    assert result.objective == pytest.approx(160)
    assert "against the horizon's first year, 2020" in result.warnings[0]


def test_a_least_size_that_cannot_stand_is_refused():
    with pytest.raises(nm100.InputError, match=r"least size is 50.*only 0 stand in 2020"):
        town(retire_year=2015, min_mw=50).solve()


def test_ranges_are_those_of_the_whole_plant():
    """At 12 more than the least cost: 3 a MW below 60 MW, and 2 above."""
    study = nm100.ranges(town(keep_cost=2, existing_mw=30, cost=7), 12 / 630)
    assert study.table.iloc[0][["least", "most"]].tolist() == pytest.approx([56, 66], abs=1e-4)


def test_a_site_that_retires_is_not_rebuilt_at_the_default_weight():
    sun = {"name": "sun", "kind": "solar", "profile": series([1, 1]), "existing_mw": 50}
    result = town().changed({"sites": [sun | {"keep_cost": 3, "max_mw": 50}]}).solve()
    assert result.summary["sites"]["sun"]["retired_mw"] == pytest.approx(50)
    assert result.objective == pytest.approx(160)


def test_a_retired_ac_line_holds_no_angle():
    lines = [
        {"name": name, "from": "a", "to": "b", "existing_mw": 100, "reactance": 0.1}
        for name in ("old", "young")
    ]
    lines[0]["retire_year"] = 2010
    changes = {"buses": [{"name": "a"}, {"name": "b", "demand": {"share": 1}}], "lines": lines}
    result = town(bus="a").changed(changes | {"plants.gas.bus": "b"}).solve()
    assert result.objective == pytest.approx(160)


@pytest.mark.parametrize("seed", quick_and_slow(range(6), 1))
def test_it_equals_two_sites_written_apart_in_every_study(seed):
    rng = np.random.default_rng(seed)
    keys = seeded_scenario(seed, start="2020-03-01")
    sun, breeze = keys["sites"]
    keep_cost, old_mw, most_mw = rng.uniform([0.2, 50, 100], [2, 400, 500])
    whole = sun | {
        "cost": 1,
        "existing_mw": old_mw,
        "keep_cost": keep_cost,
        "max_added_mw": most_mw,
    }
    apart = [sun | {"max_mw": most_mw}, sun | {"name": "old", "cost": keep_cost, "max_mw": old_mw}]
    one, two = (nm100.load_scenario(keys | {"sites": [*own, breeze]}) for own in ([whole], apart))
    assert one.solve().objective == pytest.approx(two.solve().objective, rel=1e-6)
    costs = [
        nm100.stochastic(each, unserved_price=5, growth={1: 0.5, 1.2: 0.5}).summary["objective"]
        for each in (one, two)
    ]
    assert costs[0] == pytest.approx(costs[1], rel=1e-6)
