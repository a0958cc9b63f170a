"""What a result says of a network that nm100 did not write: its costs, emissions, shedding and traps."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa
import pytest
from tiers import quick_and_slow

import pypsa_nm100 as nm100
from pypsa_nm100.engines.any_network import accounts
from pypsa_nm100.network.library import quiet


@pytest.fixture(autouse=True)
def silent():
    with quiet():
        yield


def town(load_mw=10):
    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2030", periods=2, freq="h"))
    n.add("Carrier", ["oil", "gas"], co2_emissions=[1, 0.5])
    n.add("Bus", "town")
    n.add("Load", "homes", bus="town", p_set=load_mw)
    return n


def costs(result):
    return result.metrics["costs"].set_index(["part", "kind"]).cost.to_dict()


def test_periods_weigh_costs_once_and_tonnes_as_the_cap_does():
    """Oil is the cheaper by 4 and the dirtier by 0.5 t. A cap of 160 t leaves it 20 MWh, in the dearer period."""
    n = town()
    n.investment_periods = [2030, 2040]
    n.investment_period_weightings[["objective", "years"]] = [[6.0, 4.0], [2.0, 8.0]]
    n.add("Generator", "oil", bus="town", carrier="oil", p_nom=50, marginal_cost=1)
    n.add(
        "Generator",
        "gas",
        bus="town",
        carrier="gas",
        p_nom=4,
        p_nom_extendable=True,
        capital_cost=3,
        marginal_cost=5,
    )
    n.add("GlobalConstraint", "cap", sense="<=", constant=160)
    nm100.solve_network(n).save("out")
    result = nm100.load_result("out")
    expected = {
        ("building", "gas"): 8 * 3 * 6,
        ("running", "gas"): 2 * 5 * 20,
        ("running", "oil"): 6 * 20,
    }
    assert (costs(result), result.objective) == (pytest.approx(expected), pytest.approx(464))
    assert "emits 160 t" in result.answer


def commitment(n):
    n.generators.loc["gas", ["committable", "start_up_cost", "stand_by_cost", "up_time_before"]] = [
        True,
        30.0,
        2.0,
        0,
    ]


def quadratic(n):
    n.generators.loc["gas", "marginal_cost_quadratic"] = 0.1


def risk(n):
    n.set_scenarios({"low": 0.5, "high": 0.5})
    n.set_risk_preference(alpha=0.5, omega=0.25)


def fee(n, _):
    n.model.objective += 2 * n.model.add_variables(3, 3, name="fee")


@pytest.mark.parametrize(
    ("change", "arguments", "expected"),
    [
        (commitment, {}, {("running", "gas"): 134}),
        (quadratic, {}, {("running", "gas"): 120}),
        (risk, {}, {("running", "gas"): 75, ("running", "risk (CVaR)"): 25}),
        (
            lambda n: None,
            {"extra_functionality": fee},
            {("running", "gas"): 100, ("building", "fee"): 6},
        ),
    ],
)
def test_every_kind_of_cost_is_in_the_table(change, arguments, expected):
    n = town()
    n.add("Generator", "gas", bus="town", carrier="gas", p_nom=20, marginal_cost=5)
    change(n)
    result = nm100.solve_network(n, **arguments)
    assert (costs(result), result.objective) == (
        pytest.approx(expected),
        pytest.approx(sum(expected.values())),
    )


def test_the_audit_refuses_a_table_that_does_not_add_up(monkeypatch):
    n = town()
    n.add("Generator", "gas", bus="town", p_nom=20, marginal_cost=5)
    nm100.solve_network(n).save("out")
    summary = json.loads(Path("out/summary.json").read_text())
    summary["metrics"]["costs"][0]["cost"] += 1
    Path("out/summary.json").write_text(json.dumps(summary))
    with pytest.raises(nm100.InputError, match="no longer agree"):
        nm100.load_result("out")
    model_costs = accounts.model_costs
    monkeypatch.setattr(
        accounts, "model_costs", lambda network: model_costs(network).eval("cost = 1.001 * cost")
    )
    with pytest.raises(nm100.Nm100Error, match=r"cost_table by 0\.1"):
        nm100.solve_network(n)


@pytest.mark.parametrize(
    "add",
    [
        lambda n: n.optimize.add_load_shedding(marginal_cost=9),
        lambda n: n.add("Generator", "last resort", bus="town", p_nom=1e9, marginal_cost=9e3),
        lambda n: n.add("Generator", "VOLL", bus="town", p_nom_extendable=True, marginal_cost=9e3),
    ],
    ids=["PyPSA's own", "by its price", "by its name"],
)
def test_load_shedding_is_shown_as_shedding(add, cli):
    n = town(load_mw=[10, 25])
    n.add("Generator", "gas", bus="town", carrier="gas", p_nom=20, marginal_cost=5)
    add(n)
    n.export_to_netcdf("town.nc")
    printed = " ".join(cli("solve", "town.nc", "--out", "out").stdout.split())
    assert "Nothing new is built, beside the 20 MW of generation that exists." in printed
    assert "Load shedding leaves 5 MWh unserved, 14.29% of the demand." in printed
    assert "1,000,000,000" not in printed
    result = nm100.load_result("out")
    assert costs(result) == pytest.approx(
        {("running", "gas"): 150, ("running", "load shedding"): 45_000}
    )
    assert [
        result.summary["metrics"][key] for key in ("plants_mwh", "unserved_mwh")
    ] == pytest.approx([30, 5])


def test_a_supply_without_a_limit_is_no_capacity_and_an_idle_cap_does_not_bind():
    n = town()
    n.add("Generator", "gas", bus="town", carrier="gas", p_nom=1e9, marginal_cost=5)
    n.add("Generator", "oil", bus="town", carrier="oil", p_nom=6, marginal_cost=6)
    n.add("GlobalConstraint", "cap", sense="<=", constant=50)
    result = nm100.solve_network(n, engine="interior")
    assert "beside the 6 MW of generation that exists" in result.answer
    assert ("binds" in result.answer, result.summary["shadow_prices"]) == (False, {"cap": 0})
    assert result.summary["metrics"]["unserved_mwh"] == 0


@pytest.mark.parametrize(
    ("ends", "efficiency", "warned"), [("ab", 0.8, False), ("ba", 1, False), ("ba", 0.8, True)]
)
def test_a_lossy_link_that_runs_backwards_is_named(ends, efficiency, warned, caplog):
    n = town()
    n.add("Bus", "works")
    n.add("Generator", "gas", bus="works", p_nom=20, marginal_cost=5)
    start, end = ({"a": "works", "b": "town"}[letter] for letter in ends)
    n.add("Link", "cable", bus0=start, bus1=end, p_nom=20, p_min_pu=-1, efficiency=efficiency)
    warnings = nm100.solve_network(n).summary["warnings"]
    assert ["'cable'" in warning and "up to 2 MW" in warning for warning in warnings] == [
        True
    ] * warned
    assert ("'cable'" in caplog.text) == warned


def gas_town(load_mw=10, **gas):
    n = town(load_mw)
    n.add(
        "Generator",
        "gas",
        **{"bus": "town", "carrier": "gas", "p_nom": 20, "marginal_cost": 5} | gas,
    )
    return n


def reopened_totals(n, **arguments):
    """Tonnes, cost per MWh and hours, which must be the same when the result is opened again."""
    result = nm100.solve_network(n, **arguments)
    result.save("out")
    again = nm100.load_result("out")
    assert again.answer == result.answer
    found = again.summary["metrics"]
    return [found["co2_t"], found["cost_per_mwh_served"], again.summary["horizon"]["steps"]]


@pytest.mark.parametrize(
    ("table", "name", "column", "value", "tonnes"),
    [("generators", "gas", "efficiency", 0.25, 25), ("carriers", "gas", "co2_emissions", 1.5, 20)],
)
def test_each_scenario_emits_at_its_own_rates(table, name, column, value, tonnes):
    n = gas_town()
    n.set_scenarios({"usual": 0.5, "dirty": 0.5})
    getattr(n, table).loc[("dirty", name), column] = value
    assert reopened_totals(n) == pytest.approx([tonnes, 5, 2])


def test_periods_that_are_turned_off_weigh_nothing():
    n = gas_town()
    n.investment_periods = [2030, 2040]
    n.investment_period_weightings[["objective", "years"]] = 10.0
    assert reopened_totals(n, multi_investment_periods=False) == pytest.approx([20, 5, 4])
    assert reopened_totals(n) == pytest.approx([200, 5, 4])


def test_only_the_snapshots_that_were_solved_count():
    n = gas_town(load_mw=[10, 4])
    n.optimize(
        log_to_console=False, include_objective_constant=False
    )  # which leaves results in both
    assert reopened_totals(n, snapshots=n.snapshots[1:]) == pytest.approx([2, 5, 1])


def test_the_cost_per_mwh_weighs_energy_as_the_objective_does():
    n = gas_town()
    n.snapshot_weightings["objective"] = 3.0
    assert reopened_totals(n) == pytest.approx([10, 5, 2])


def test_an_efficiency_that_is_a_curve_sets_the_tonnes():
    """At half its size the plant burns 4 MWh for each that it makes."""
    n = gas_town(efficiency={0.0: 0.0, 0.5: 0.25, 1.0: 0.4})
    assert reopened_totals(n) == pytest.approx([40, 5, 2])


@pytest.mark.parametrize(("efficiency", "clean"), [(0.4, None), (1, 0.5)])
def test_a_fuel_is_not_counted_as_power_in_the_clean_share(efficiency, clean):
    n = town()
    n.add("Bus", "well")
    n.add(
        "Generator",
        ["gas", "sun"],
        bus=["well", "town"],
        carrier=["gas", ""],
        p_nom=[99, 5],
        marginal_cost=[5, 0],
    )
    n.add("Link", "plant", bus0="well", bus1="town", p_nom=99, efficiency=efficiency)
    assert nm100.solve_network(n).summary["metrics"]["clean_fraction"] == clean


@pytest.mark.parametrize(
    ("name", "keys", "shed_mwh"),
    [
        ("slack", {"p_nom": 999_999, "marginal_cost": 1e4}, 5),
        ("slack", {"p_nom": 9, "marginal_cost": 1e9}, 5),
        ("peaker", {"p_nom": 9, "marginal_cost": 1e4}, 0),
        ("peaker", {"p_nom": 1e6, "marginal_cost": 1e4, "carrier": "oil"}, 0),
        ("shed roof PV", {"p_nom": 9, "marginal_cost": 0.01}, 0),
        ("shed roof PV", {"p_nom_extendable": True, "capital_cost": 90, "marginal_cost": 6}, 0),
    ],
)
def test_shedding_is_told_from_a_real_plant(name, keys, shed_mwh):
    n = gas_town(load_mw=[10, 25])
    n.add("Generator", name, bus="town", **keys)
    assert nm100.solve_network(n).summary["metrics"]["unserved_mwh"] == pytest.approx(shed_mwh)


def ring(n):
    n.add("Bus", ["east", "west"])
    n.add(
        "Link",
        ["a", "b"],
        bus0=["town", "east"],
        bus1=["east", "west"],
        p_nom=99,
        efficiency=[0.5, 1],
    )
    n.add("Line", "c", bus0="town", bus1="west", s_nom=99, x=1)


def ring_in_scenarios(n):
    ring(n)
    n.set_scenarios({"low": 0.5, "high": 0.5})


def unit(n):
    n.add("StorageUnit", "a", bus="town", p_nom=99, max_hours=0, efficiency_store=0.5)


@pytest.mark.parametrize("engine", quick_and_slow(["interior", "auto"], 1))
@pytest.mark.parametrize(
    ("add", "words"),
    [
        (ring, "link 'a', whose losses burn up to 2 MW"),
        (ring_in_scenarios, "link 'a', whose losses burn up to 2 MW"),
        (unit, "'a' charges and discharges at once, at up to 2 MW"),
    ],
)
def test_a_surplus_that_is_burnt_is_named(add, words, engine, caplog):
    for least, warned in ((0.5, False), (0.6, True)):
        n = gas_town(p_min_pu=least)
        add(n)
        assert [words in warning for warning in nm100.solve_network(n, engine=engine).warnings] == [
            True
        ] * warned
    caplog.clear()
    nm100.optimize(n, engine=engine)
    assert words in caplog.text


@pytest.mark.parametrize("capital_cost", [0, 3])
def test_a_credit_for_what_is_retired_is_named_only_if_there_is_one(capital_cost):
    n = gas_town(p_nom_extendable=True, capital_cost=capital_cost)
    assert ("PyPSA's credit" in nm100.solve_network(n).answer) == bool(capital_cost)


@pytest.mark.parametrize("reactance", [1e-4, 0.2, 50])
def test_the_audit_judges_a_loop_by_its_flows_whatever_the_scale_of_its_row(reactance):
    n = town()
    n.add("Bus", "plant")
    n.add("Generator", "gas", bus="plant", p_nom=20, marginal_cost=1)
    n.add("Line", ["a", "b"], bus0="plant", bus1="town", x=reactance, s_nom=20)
    n.optimize()
    flow = n.model.variables["Line-s"]
    exact = flow.solution.copy()
    for circling_mw, failed in ((3e-9, ()), (1e-4, ("Kirchhoff-Voltage-Law",))):
        flow.solution = exact + circling_mw * np.array([1, -1])
        assert accounts.audit_model(n).failed == failed
