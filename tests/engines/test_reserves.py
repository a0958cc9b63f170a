"""Derated plants, reserves and reservoirs: by hand, in every engine, and through a saved network."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa
import pytest
from systems import objective, random_system, series, solve, with_plants, with_reserves_and_inflow
from tiers import quick_and_slow

import pypsa_nm100 as nm100
from pypsa_nm100.model.audit import audit
from pypsa_nm100.network.build import to_network
from pypsa_nm100.network.library import quiet
from pypsa_nm100.network.reading.edits import says_only
from pypsa_nm100.network.reading.read import to_system

ENGINES = ["interior", "pypsa", "native"]


def seeded(seed):
    system = random_system(seed, 24, buses=1 + seed % 3, stores=1 + seed % 2)
    return with_reserves_and_inflow(with_plants(system, seed), seed)


def town(**keys):
    gas = {"name": "gas", "cost": 10, "variable_cost": 2}
    return {"demand": series([100, 60]), "plants": [gas], "storage": []} | keys


def dam(**keys):
    sizes = {"existing_energy_mwh": 100, "max_energy_mwh": 100}
    sizes |= {"existing_power_mw": 80, "max_power_mw": 80}
    rest = {"name": "dam", "can_charge": False, "boundary_soe": 0, "inflow": series([250, 0])}
    return sizes | rest | keys


@pytest.mark.parametrize("seed", quick_and_slow(range(30), 5))
def test_the_engines_agree(seed):
    system = seeded(seed)
    expected = objective(system, "native")
    for engine in ENGINES[: 2 if seed % 4 == 0 or seed > 7 else 1]:
        found = objective(system, engine)
        assert found == (None if expected is None else pytest.approx(expected, rel=1e-6))


@pytest.mark.parametrize("seed", quick_and_slow(range(8), 1))
def test_a_network_says_all_of_it(seed):
    system = seeded(seed)
    network = to_network(system)
    read = to_system(network)
    assert says_only(network, read)
    assert objective(read, "native") == pytest.approx(objective(system, "native"))
    for ours, theirs in zip(read.plants, system.plants, strict=True):
        assert ours.availability == pytest.approx(theirs.availability)
        assert ours.outages.rate == pytest.approx(theirs.outages.rate)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_derated_plant_holds_the_reserve_and_sets_its_price(engine):
    """The peak needs 100 + 10 + 10 MW of a plant that gives 0.96 x 0.8 of its size."""
    keys = town(reserves={"demand_fraction": 0.1, "min_mw": 10})
    keys["plants"][0] |= {"availability": 0.96, "outage_rate": 0.2}
    result = nm100.load_scenario(keys).solve(engine=engine)
    assert result.objective == pytest.approx(10 * 120 / 0.768 + 2 * 160)
    assert result.dispatch.reserve_price_per_mw_hour.tolist() == pytest.approx([10 / 0.768, 0])
    assert result.dispatch.reserve_required_mw.tolist() == pytest.approx([20, 16])
    assert result.dispatch.reserve_mw.tolist() == pytest.approx([20, 60])
    assert result.summary["metrics"]["reserve_price_per_mw_hour"] == pytest.approx(5 / 0.768)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_stores_reserve_needs_power_and_usable_energy(engine):
    """20 MW for 3 h at an efficiency of 0.8 is 75 MWh, which must lie above a quarter of the size."""
    store = {"energy_cost": 1, "power_cost": 1, "min_soe": 0.25, "boundary_soe": 1}
    store |= {"charge_efficiency": 1, "discharge_efficiency": 0.8}
    keys = {
        "demand": series([50, 50]),
        "sites": [{"name": "sun", "kind": "solar", "profile": series([1, 1]), "cost": 100}],
        "storage": [store],
        "reserves": {"sites_fraction": 0.4, "hours": 3},
    }
    result = nm100.load_scenario(keys).solve(engine=engine)
    assert result.sizes.tolist() == pytest.approx([50, 100, 20])


@pytest.mark.parametrize("engine", ENGINES)
def test_what_does_not_fit_is_spilled(engine):
    """Of 250 MWh, 80 are used at once and 60 kept for later. Gas gives the first hour's other 20."""
    result = nm100.load_scenario(town(storage=[dam()])).solve(engine=engine)
    assert result.objective == pytest.approx(20 * 12)
    assert result.dispatch["storage.dam.spill_mw"].tolist() == pytest.approx([110, 0])
    metrics = result.summary["metrics"]
    assert (metrics["inflow_mwh"], metrics["spilled_mwh"]) == pytest.approx((250, 110))
    assert metrics["storage_losses_mwh"] == pytest.approx(0, abs=1e-6)


def test_a_store_that_cannot_charge_does_not():
    keys = town(demand=series([0, 100]), storage=[dam(inflow=series([10, 0]))])
    assert nm100.load_scenario(keys).solve().objective == pytest.approx(90 * 12)
    pumped = keys | {
        "storage": [dam(inflow=series([10, 0]), can_charge=True, round_trip_efficiency=1)]
    }
    assert nm100.load_scenario(pumped).solve().objective == pytest.approx(45 * 10 + 90 * 2)


def test_a_saved_result_keeps_them_and_plain_pypsa_sees_the_inflow():
    keys = town(storage=[dam(outage_rate=0.1, unit_mw=40)], reserves={"min_mw": 30})
    result = nm100.load_scenario(keys).solve()
    result.save("out")
    opened = nm100.load_result("out")
    pd.testing.assert_frame_equal(opened.dispatch, result.dispatch)
    assert opened.summary["metrics"]["spilled_mwh"] == pytest.approx(110)
    assert opened.dispatch.reserve_price_per_mw_hour.max() > 0
    assert nm100.solve_network("out").objective == pytest.approx(result.objective)
    assert "Price of reserve" in Path("out/report.html").read_text(encoding="utf-8")
    with quiet():
        network = pypsa.Network("out/network.nc")
        network.optimize(extra_functionality=nm100.add_custom_constraints, log_to_console=False)
        assert network.objective == pytest.approx(result.objective)
        network.optimize(log_to_console=False)
    assert network.objective == pytest.approx(20 * 12)


def test_the_audit_sees_each_fault():
    system = nm100.load_scenario(town(storage=[dam()], reserves={"min_mw": 30}))._problem.system
    solution = solve(system)
    more = replace(system, reserves=replace(system.reserves, min_mw=31))
    assert audit(more, solution).failed == ("reserve_mw",)
    dry = replace(system, stores=(replace(system.stores[0], inflow_mw=np.array([50.0, 0.0])),))
    assert audit(dry, solution).failed == ("spill_mw", "soe_balance_mwh")
    charging = replace(solution.dispatch, charge_mw=np.ones((1, 2)))
    assert "rating_mw" in audit(system, replace(solution, dispatch=charging)).failed


def test_reserve_that_cannot_be_held_is_named():
    keys = town(plants=[{"name": "gas", "existing_mw": 110}], reserves={"min_mw": 25})
    with pytest.raises(nm100.InfeasibleError, match=r"(?s)`reserves`.* 15\.0 MWh short"):
        nm100.load_scenario(keys).solve()


def test_stress_sheds_no_load_to_hold_reserve():
    design = nm100.load_scenario(town()).solve()
    study = nm100.stress(design, nm100.load_scenario(town(reserves={"min_mw": 25})))
    assert study.summary["unserved_mwh"] == 0


def test_the_keys_work_in_tables():
    series([250.0, 0.0]).rename("river (MW)").rename_axis("time").to_csv("river.csv")
    Path("plants.csv").write_text(
        "name,cost,variable_cost,Outage rate,Repair (h),Unit (MW)\ngas,10,2,20%,50,30\n"
    )
    Path("storage.csv").write_text(
        "name,existing_energy_mwh,max_energy_mwh,existing_power_mw,max_power_mw,boundary_soe,"
        "can_charge,inflow.file\ndam,100,100,80,80,0,FALSE,river.csv\n"
    )
    scenario = nm100.load_scenario(
        town(plants={"table": "plants.csv"}, storage={"table": "storage.csv"})
    )
    assert scenario.solve().objective == pytest.approx(10 * 20 / 0.8 + 2 * 20)
    outages = scenario._problem.system.plants[0].outages
    assert (outages.repair_hours, outages.unit_mw) == (50, 30)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"plants.gas.outage_rate": 5}, r"plants\[0\].outage_rate: .*for 5%, write 0\.05"),
        ({"plants.gas.outage_rate": series([5, 6])}, r"as 5 at 2020-01-01 00:00.*`scale: 0\.01`"),
        ({"plants.gas.outage_rate": -0.1}, "greater than or equal to 0"),
        (
            {"plants.gas.outage_rate": 0.1, "plants.gas.repair_hours": 0.5},
            "shorter than a step of 1 h",
        ),
        ({"plants.gas.unit_mw": 0}, r"unit_mw: .*greater than"),
        ({"reserves.demand_fraction": 3}, r"reserves\.demand_fraction"),
        ({"storage": [dam(charge_power_cost=1)]}, "cannot charge"),
        ({"storage": [dam(inflow=series([5, -1]))]}, "at least 0"),
        ({"reliability": {}}, "give a limit"),
    ],
)
def test_bad_values_name_their_cure(changes, message):
    with pytest.raises(nm100.InputError, match=message):
        nm100.load_scenario(town()).changed(changes).solve()
