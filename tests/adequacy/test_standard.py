"""Sizing to a standard: against known answers, against a search by brute force, and on new samples."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq
from systems import series
from tiers import quick_and_slow

import pypsa_nm100 as nm100
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.engines.simulation.fleet import Fleet
from pypsa_nm100.model.components import SizeKey
from pypsa_nm100.studies.standard.judge import Judge

STANDARDS = [
    {"max_loss_days_per_year": 2},
    {"max_loss_hours_per_year": 6},
    {"max_unserved_fraction": 1e-4},
    {"max_loss_days_per_year": 2, "max_loss_hours_per_year": 3},
]


def fortnight(standard, **keys):
    rng, hour = np.random.default_rng(0), np.arange(336)
    demand = 80 + 25 * np.sin(2 * np.pi * (hour - 12) / 24) + rng.uniform(0, 15, 336)
    sun = np.sin(2 * np.pi * (hour - 6) / 24).clip(0) * rng.uniform(0.4, 1, 336)
    gas = {
        "name": "gas",
        "existing_mw": 120,
        "unit_mw": 30,
        "outage_rate": 0.05,
        "repair_hours": 12,
    }
    return {
        "demand": series(demand),
        "plants": [
            gas | {"variable_cost": 0.01, "co2_t_per_mwh": 0.5},
            {"name": "peaker", "cost": 12, "variable_cost": 0.03, "co2_t_per_mwh": 0.7},
        ],
        "sites": [{"name": "sun", "kind": "solar", "profile": series(sun), "cost": 3}],
        "storage": [{"energy_cost": 0.6, "power_cost": 2, "boundary_soe": "cyclic"}],
        "reliability": standard,
    } | keys


def flat(standard, **firm):
    old = {"name": "old", "existing_mw": 120, "outage_rate": 0.05}
    return {
        "demand": series([100] * 240),
        "plants": [old, {"name": "new", "cost": 1} | firm],
        "storage": [],
        "reliability": standard,
    }


def on_new_samples(result, standard):
    figures = nm100.adequacy(result, samples=200_000, seed=77).summary["reliability"]
    return max(figures[key.removeprefix("max_")]["mean"] / limit for key, limit in standard.items())


def test_rts79_needs_174_mw_for_2_4_hours():
    result = (
        nm100.load_case("rts79")
        .changed({"reliability.max_loss_hours_per_year": 2.4 * 8760 / 8736})
        .solve()
    )
    assert result.sizes["plants.firm.capacity_mw"] == pytest.approx(174, rel=0.05)
    assert result.status == "estimated"
    assert (result.summary["cost_without_standard"], result.lower_bound) == pytest.approx((0, 0))


@pytest.mark.parametrize("standard", quick_and_slow(STANDARDS, 1), ids=str)
def test_a_design_with_a_store_lands_just_within_each_kind_of_standard(standard):
    result = nm100.load_scenario(fortnight(standard, emissions={"clean_fraction": 0.2})).solve()
    assert result.sizes["storage.battery.energy_mwh"] > 10
    assert 0.85 < on_new_samples(result, standard) < 1.05
    assert result.objective > result.summary["cost_without_standard"]
    assert result.summary["metrics"]["clean_fraction"] > 0.2 - 1e-6


@pytest.mark.parametrize("standard", quick_and_slow(STANDARDS[:3], 0), ids=str)
def test_no_search_over_the_sizes_finds_a_much_cheaper_design(standard):
    """Nothing costs by the MWh, so a design costs its sizes. For each store, the least firm MW is found."""
    keys = fortnight(standard, sites=[])
    keys["plants"] = [plant | {"variable_cost": 0} for plant in keys["plants"]]
    result = nm100.load_scenario(keys).solve()
    judge = Judge(Fleet(result._system), 5, 20_000, Clock(None))
    ours = result._solution.sizes
    reached = judge.trial(ours).ratio
    firm, energy, power = SizeKey("plants", "peaker", "capacity_mw"), *list(ours)[-2:]

    def cost(energy_mwh, power_mw):
        store = ours | {energy: energy_mwh, power: power_mw}

        def excess(firm_mw):
            return judge.trial(store | {firm: firm_mw}).ratio - reached

        firm_mw = brentq(excess, 0, 100, xtol=0.05) if excess(0) > 0 else 0
        return 12 * firm_mw + 0.6 * energy_mwh + 2 * power_mw

    factors = [(0, 0), (0.7, 0.7), (1.3, 1.3), (0.8, 1), (1.25, 1), (1, 0.8), (1, 1.25)]
    assert result.objective < 1.015 * min(
        cost(a * ours[energy], b * ours[power]) for a, b in factors
    )


@pytest.mark.parametrize(
    ("standard", "new_mw"),
    [
        ({"max_loss_hours_per_year": 2.4}, 100),
        ({"max_loss_days_per_year": 0.1}, 100),
        ({"max_unserved_fraction": 0.01}, 80),
    ],
)
def test_flat_demand_by_hand(standard, new_mw):
    """Hours and days jump to 0 at 100 MW. The unserved share is 5% of what the new plant lacks."""
    result = nm100.load_scenario(flat(standard | {"samples": 50_000})).solve()
    assert result.sizes["plants.new.capacity_mw"] == pytest.approx(new_mw, rel=0.01)


@pytest.mark.slow
def test_units_are_added_until_enough_stay_up():
    """Of five units of 50 MW, four are out 0.046% of the time; with the old plant too, 0.2 h a year."""
    keys = flat({"max_loss_hours_per_year": 0.5}, unit_mw=50, outage_rate=0.1)
    result = nm100.load_scenario(keys).solve()
    assert 200 < result.sizes["plants.new.capacity_mw"] < 305
    assert on_new_samples(result, keys["reliability"]) < 1.05


@pytest.mark.slow
def test_a_grid_builds_the_line_and_the_far_plant_together():
    keys = fortnight(STANDARDS[1], sites=[], storage=[])
    keys["plants"] = [
        keys["plants"][0] | {"bus": "town"},
        keys["plants"][1] | {"bus": "town"},
        {"name": "far", "bus": "hill", "cost": 3, "variable_cost": 0.03},
    ]
    keys["buses"] = [{"name": "town", "demand": {"share": 1}}, {"name": "hill"}]
    keys["lines"] = [
        {
            "name": "wire",
            "from": "hill",
            "to": "town",
            "cost": 2,
            "losses": 0.1,
            "outage_rate": 0.002,
        }
    ]
    result = nm100.load_scenario(keys).solve()
    assert result.sizes["plants.peaker.capacity_mw"] < 1
    assert result.sizes["lines.wire.capacity_mw"] == pytest.approx(
        result.sizes["plants.far.capacity_mw"], rel=0.03
    )
    assert 0.85 < on_new_samples(result, STANDARDS[1]) < 1.05


def test_a_standard_that_is_met_already_costs_nothing():
    result = nm100.load_scenario(flat({"max_loss_hours_per_year": 1000})).solve()
    assert (result.objective, result.status) == (0, "estimated")
    assert "The standard adds nothing" in result.answer


def test_with_no_outages_the_standard_is_about_foresight():
    """Sized with foresight, backup takes the peak. The simulation has no backup."""
    keys = {
        "demand": series([10, 10, 10, 30] * 6),
        "plants": [{"name": "gas", "cost": 10}],
        "storage": [],
    }
    keys |= {"supply": {"backup_price": 1}, "reliability": {"max_loss_hours_per_year": 1}}
    result = nm100.load_scenario(keys).solve()
    assert result.sizes.tolist() == pytest.approx([30], rel=1e-4)
    assert "nothing has an `outage_rate`" in result.warnings[0]


@pytest.mark.parametrize("limited_by", ["max_mw", "land"])
def test_a_standard_out_of_reach_exits_with_the_best_risk(limited_by):
    """With 50 MW more, 5% of half of the demand goes unserved."""
    keys = flat({"max_unserved_fraction": 0.001}, max_mw=50)
    if limited_by == "land":
        site = {
            "name": "new",
            "kind": "solar",
            "profile": series([1] * 240),
            "acres_per_mw": 247.105,
        }
        keys |= {"plants": keys["plants"][:1], "sites": [site], "land": {"max_km2": 50}}
    with pytest.raises(
        nm100.InfeasibleError, match=r"unserved_fraction: 0\.02\d* ± .*limit of 0\.001"
    ):
        nm100.load_scenario(keys).solve()


@pytest.mark.slow
def test_the_result_keeps_its_cuts_and_its_judgement():
    result = nm100.load_scenario(fortnight(STANDARDS[2] | {"samples": 5000})).solve()
    result.save("out")
    summary = json.loads(Path("out/summary.json").read_text())
    assert nm100.load_result("out").summary == summary
    again = nm100.adequacy("out", samples=summary["samples"], seed=summary["seed"]).summary
    assert again["reliability"]["unserved_fraction"] == pytest.approx(
        summary["reliability"]["unserved_fraction"]
    )
    assert "The standard adds about" in Path("out/report.html").read_text(encoding="utf-8")
    for engine in ("auto", "pypsa", "native"):
        solved = nm100.solve_network("out", engine=engine)
        assert solved.objective == pytest.approx(result.objective, rel=1e-6)
    assert "not simulated again" in solved.warnings[-1]


def test_a_sweep_meets_each_standard():
    scenario = nm100.load_scenario(flat({"max_unserved_fraction": 0.01}))
    table = nm100.sweep(
        scenario, {"reliability.max_unserved_fraction": [0.03, 0.01]}, workers=1
    ).table
    assert table.objective.tolist() == pytest.approx([40, 80], rel=0.04)
    assert set(table.status) == {"estimated"}
    assert (table.unserved_fraction <= [0.03, 0.01]).all()
    with pytest.raises(nm100.InputError, match="takes no `reliability`"):
        nm100.stochastic(scenario, unserved_price=1)


@pytest.mark.parametrize(
    ("candidate", "new_mw"),
    [
        ({"availability": 0.15}, 100 / 0.15),
        pytest.param({"outage_rate": 0.05, "unit_mw": 100}, 200, marks=pytest.mark.slow),
        pytest.param({"outage_rate": 0.05, "unit_mw": 600}, 600, marks=pytest.mark.slow),
    ],
)
def test_a_candidate_grows_as_far_as_it_must_and_no_further(candidate, new_mw):
    """Two units that can each carry the demand are out with the old plant for 1.1 h a year."""
    result = nm100.load_scenario(flat({"max_loss_hours_per_year": 3}, **candidate)).solve()
    assert result.sizes["plants.new.capacity_mw"] == pytest.approx(new_mw, rel=1e-4)
    counts_on_a_split = any("being 2 units of 300 MW" in warning for warning in result.warnings)
    assert counts_on_a_split == (new_mw == 600)


def test_samples_that_are_too_few_to_show_a_standard_are_named():
    result = nm100.load_scenario(flat({"max_loss_hours_per_year": 1e-4, "samples": 1000})).solve()
    assert "too few to show" in result.warnings[-1]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_size_that_the_lp_cannot_raise_does_not_put_the_standard_out_of_reach(seed):
    """The cheap plant must run, so it cannot exceed the least demand. Few samples make for misses."""
    keys = fortnight(
        {"max_loss_hours_per_year": 3, "samples": 2000, "seed": seed}, sites=[], storage=[]
    )
    keys["plants"].append({"name": "nuclear", "cost": 1, "min_output": 1})
    result = nm100.load_scenario(keys).solve()
    assert result.sizes["plants.nuclear.capacity_mw"] == pytest.approx(keys["demand"].min())
    assert result.summary["reliability"]["loss_hours_per_year"]["mean"] <= 3


@pytest.mark.parametrize("cost", [1, 1e-3, 1e6])
def test_where_only_the_standard_binds_no_rounding_is_shown_as_a_price(cost):
    changes = {"horizon.hours": 672, "plants.firm.cost": cost}
    standard = {"max_loss_hours_per_year": 0.5, "samples": 2000}
    result = nm100.load_case("rts79").changed(changes | {"reliability": standard}).solve()
    assert result.objective > 0
    assert not {"price", "price_duration", "binding_spell"} & set(result.figures)
    assert "set its size" not in result.answer
