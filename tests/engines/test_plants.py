from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from systems import objective, random_system, series, solve, with_plants, with_prices
from tiers import quick_and_slow

import pypsa_nm100 as nm100
from pypsa_nm100.engines.highs import solver as highs
from pypsa_nm100.engines.native.milp import relaxation_of
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.model.audit import audit
from pypsa_nm100.model.components import Emissions
from pypsa_nm100.network.build import to_network
from pypsa_nm100.network.library import load_network, quiet, save_network
from pypsa_nm100.network.reading.edits import says_only
from pypsa_nm100.network.reading.read import to_system

PER_YEAR = 8760 / 2


def utility(**changes):
    """10 MW by day and by night. Gas at 0.2 meets both for 4 and 10 t. Sun costs 1 a MWh, and 4 through the store."""
    return nm100.load_scenario(
        {
            "demand": series([10, 10]),
            "sites": [{"name": "sun", "kind": "SOLAR", "profile": series([1, 0])}],
            "plants": [
                {
                    "name": "gas",
                    "kind": "gas",
                    "existing_mw": 10,
                    "variable_cost": 0.2,
                    "co2_t_per_mwh": 0.5,
                }
            ],
            "storage": [{"round_trip_efficiency": 0.5, "boundary_soe": 0}],
        }
    ).changed({key.replace("__", "."): value for key, value in changes.items()})


@pytest.mark.parametrize("engine", ["auto", "native"])
@pytest.mark.parametrize(
    ("changes", "cost", "co2_t", "shadow"),
    [
        ({}, 4, 10, 0),
        ({"emissions__max_t_per_year": 7 * PER_YEAR}, 6 + 14 * 0.2, 7, 0.8 / 0.5),
        ({"emissions__clean_fraction": 0.3}, 6 + 14 * 0.2, 7, 0),
        ({"emissions__price_per_t": 2}, 10 + 10 * 1.2, 5, 0),
        ({"plants__gas__max_capacity_factor": 0.6}, 8 + 12 * 0.2, 6, 0),
        ({"plants__gas__availability": series([0.4, 1])}, 6 + 14 * 0.2, 7, 0),
        ({"plants__gas__variable_cost": series([3, 0.2])}, 10 + 2, 5, 0),
        ({"emissions__price_per_t": 2, "plants__gas__min_output": 0.3}, 7 + 13 * 1.2, 6.5, 0),
        ({"emissions__price_per_t": 2, "plants__gas__ramp_per_hour": 0.6}, 6 + 14 * 1.2, 7, 0),
        ({"plants__gas__existing_mw": 4, "plants__gas__cost": 0.5}, 3 + 4, 10, 0),
        # Exports at a profit, by day, earn no credit. The night's imports emit.
        (
            {
                "plants": [],
                "trade": {"price": 1.5, "export_mw": 5, "co2_t_per_mwh": 0.4},
                "emissions__price_per_t": 1,
            },
            15 - 5 * 1.5 + 10 * 1.9,
            4,
            0,
        ),
    ],
)
def test_each_key_by_hand(changes, cost, co2_t, shadow, engine):
    result = utility(**changes).solve(engine=engine)
    found = result.summary["metrics"]
    assert (result.objective, found["co2_t"], found["co2_shadow_price_per_t"]) == pytest.approx(
        (cost, co2_t, shadow)
    )


def planted(seed):
    system = random_system(seed, steps=24, buses=1 + seed % 3, stores=1 + seed % 2)
    return with_plants(with_prices(system, seed), seed)


@pytest.mark.parametrize("seed", quick_and_slow(range(4), 1))
@quiet()
def test_engines_and_plain_pypsa_agree(seed):
    system = planted(seed)
    # Plain PyPSA is not told what only custom constraints can say.
    system = replace(
        system,
        plants=tuple(
            p if p.capacity.fixed else replace(p, max_capacity_factor=None) for p in system.plants
        ),
        stores=tuple(replace(store, duration_hours=None) for store in system.stores),
        trades=tuple(replace(tie, price=np.abs(tie.price)) for tie in system.trades),
        max_land_km2=np.inf,
    )
    expected = pytest.approx(objective(system, "native"), rel=1e-6)
    assert objective(system, "auto" if seed % 2 else "pypsa") == expected
    save_network(to_network(system), Path("n.nc"))
    network = load_network(Path("n.nc"))
    assert says_only(network, back := to_system(network))
    assert objective(back, "native") == expected
    network.optimize(log_to_console=False, io_api="direct")
    assert network.objective == expected


@pytest.mark.parametrize("seed", quick_and_slow(range(3), 1))
def test_a_forced_surplus_is_not_burnt_in_a_store(seed):
    system = with_plants(random_system(seed, steps=12), seed, must_run=True)
    system = replace(
        system,
        trades=(),
        stores=(replace(system.stores[0], boundary_soe=None, duration_hours=None),),
    )
    exact = objective(system, "native")
    assert objective(system, "auto") == (exact and pytest.approx(exact, rel=1e-6))


def test_by_hand_the_relaxation_would_burn_it():
    """2 MW too many in each hour. An LP burns them; a real store must take 4 MW and then 2 MW more back out."""
    must = utility(plants__gas__existing_mw=12, plants__gas__min_output=1)
    assert (
        highs.run(highs.load(relaxation_of(must._problem.system).program()), Clock(60)).status
        == "solved"
    )
    with pytest.raises(
        nm100.InfeasibleError, match=r"(?s)must give \(gas\).*in surplus.*2020-01-01.*min_output"
    ):
        must.solve()


@pytest.mark.parametrize("engine", ["auto", "native"])
def test_the_shadow_price_is_what_a_looser_cap_saves(engine):
    system = planted(1)
    tight, loose = (
        solve(replace(system, emissions=Emissions(cap)), engine) for cap in (9000, 9009)
    )
    saved = (tight.objective - loose.objective) / (9 * system.hours / 8760)
    assert saved > 0.01
    assert tight.shadow_prices.co2_per_t == pytest.approx(saved, rel=1e-2)


@pytest.mark.parametrize(
    ("check", "plant", "rules"),
    [
        ("plant_mw", {"availability": np.array([1, 0.9])}, {}),
        ("plant_mw", {"min_output": np.array([0.5, 0])}, {}),
        ("ramp_mw", {"ramp_per_hour": 0.5}, {}),
        ("mean_plant_mw", {"max_capacity_factor": 0.6}, {}),
        ("co2_t", {}, {"max_t_per_year": 6.9 * PER_YEAR}),
        ("clean_mwh", {}, {"clean_fraction": 0.31}),
        ("objective", {}, {"price_per_t": 1}),
    ],
)
def test_the_audit_catches_each_broken_limit(check, plant, rules):
    system = utility(emissions__clean_fraction=0.3)._problem.system
    solution = solve(system, "native")
    tighter = replace(
        system, plants=(replace(system.plants[0], **plant),), emissions=Emissions(**rules)
    )
    assert audit(tighter, solution).failed == (check,)


def test_results_hold_plants_and_come_back(cli):
    utility(emissions__max_t_per_year=7 * PER_YEAR).solve().save("out")
    for result in (nm100.load_result("out"), nm100.solve_network("out")):
        assert result.summary["plants"] == {
            "gas": {"capacity_mw": 10, "energy_mwh": pytest.approx(14)}
        }
        assert result.summary["metrics"]["co2_shadow_price_per_t"] == pytest.approx(1.6)
        assert result.summary["metrics"]["clean_fraction"] == pytest.approx(0.3)
        assert result.dispatch[["plants_mw", "generation_mw"]].to_numpy() == pytest.approx(
            np.array([[4, 6], [10, 0]])
        )
    assert result.network.generators.carrier["gas"] == "gas"
    # Held fixed, 6 MW of sun and 14 MWh of gas under the cap leave 10 of 30 MWh unserved.
    more = utility(emissions__max_t_per_year=7 * PER_YEAR, demand__scale=1.5)
    assert nm100.stress("out", more).summary["unserved_mwh"] == pytest.approx(10)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"emissions__max_t_per_year": 0, "storage": []},
            "cleanest design allowed emits 21,900 t a year",
        ),
        ({"emissions__clean_fraction": 0.9, "storage": []}, "is 50.00% clean"),
        ({"plants__gas__existing_mw": 7, "storage": []}, "the plants' max_mw"),
    ],
)
def test_infeasibility_names_the_limit(changes, words):
    with pytest.raises(nm100.InfeasibleError, match=words):
        utility(**changes).solve()


@pytest.mark.parametrize(("night_mw", "feasible"), [(10.9, False), (11.1, True)])
def test_a_surplus_that_no_store_could_return(night_mw, feasible):
    """Of the day's 2 MWh too many, 1 comes back, for which the night must have room."""
    scenario = utility(plants__gas__min_output=1, demand=series([8, night_mw]))
    if feasible:
        assert scenario.solve().status == "optimal"
        return
    with pytest.raises(
        nm100.InfeasibleError, match=r"must give \(gas\)[^$]*No store could give it back.*2.0 MWh"
    ):
        scenario.solve()
    with pytest.raises(nm100.InfeasibleError):
        solve(scenario._problem.system, "native")


def test_stress_says_when_the_design_overrules_the_scenario(caplog):
    nm100.stress(utility().solve(), utility(plants__gas__existing_mw=0))
    assert "plants.gas.capacity_mw is more than this scenario allows" in caplog.text


def test_the_curve_by_hand():
    """The first half is sun by day, at 0.8 more for each 0.5 t. The rest goes through the store, at 3.8 more."""
    table = nm100.curve(utility(), [0.25, 0.75, 1], engine="native").table
    assert table.objective.tolist() == pytest.approx([4 + 5 * 0.8, 12 + 5 * 3.8, 50])
    assert table.cost_of_next_t.tolist() == pytest.approx([1.6, 7.6, np.nan], nan_ok=True)
    capped = nm100.curve(
        utility(), [2 * PER_YEAR, 7 * PER_YEAR], walk="max_t_per_year", engine="native"
    )
    assert capped.table.cost_of_next_t.tolist() == pytest.approx([1.6, 7.6])
    assert capped.table.cost_per_t_avoided[1] == pytest.approx((2 * 1.6 + 3 * 7.6) / 5)
    assert set(capped.charts) == {"chart", "next_tonne", "sizes"}


def test_the_next_tonne_is_that_of_the_plant_that_gives_way():
    """Sun at 1 a MWh pushes out gas, which saves 0.4 and 0.25 t. The coal is cheaper, and runs on."""
    plants = [{"name": "coal", "existing_mw": 2, "variable_cost": 0.1, "co2_t_per_mwh": 1}]
    plants += [{"name": "gas", "existing_mw": 8, "variable_cost": 0.4, "co2_t_per_mwh": 0.25}]
    sites = [{"name": "sun", "kind": "solar", "profile": series([0.5, 0.5])}]
    scenario = nm100.load_scenario(
        {"demand": series([10, 10]), "plants": plants, "sites": sites, "storage": []}
    )
    assert nm100.curve(scenario, [0.5]).table.cost_of_next_t[0] == pytest.approx(0.6 / 0.25, 1e-4)


@pytest.mark.parametrize(
    ("key", "duration", "discharge"), [("duration_hours", 4, 3.2), ("discharge_hours", 5, 4)]
)
def test_time_at_full_power(key, duration, discharge):
    store = {"charge_efficiency": 1, "discharge_efficiency": 0.8, "boundary_soe": 0, key: 4}
    table = utility(plants=[], storage=[store]).solve().metrics["storage"]
    assert table[["duration_hours", "discharge_hours"]].iloc[0].tolist() == pytest.approx(
        [duration, discharge]
    )


@pytest.mark.parametrize("engine", ["auto", "pypsa", "native"])
def test_a_system_in_which_nothing_has_a_cost(engine):
    scenario = {
        "demand": series([3.0, 5.0]),
        "plants": [{"name": "hydro", "existing_mw": 5}],
        "storage": [],
    }
    result = nm100.load_scenario(scenario).solve(engine=engine)
    assert (result.summary["status"], result.summary["objective"]) == ("optimal", 0)
