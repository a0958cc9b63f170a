"""Networks that nm100 did not write."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa
import pytest
from networks import random_network
from systems import day_and_night
from tiers import quick_and_slow

import pypsa_nm100 as nm100
from pypsa_nm100.engines.any_network.accounts import audit_model
from pypsa_nm100.engines.any_network.linopy_model import LinopyModel
from pypsa_nm100.engines.highs import solver as highs
from pypsa_nm100.engines.runtime.clock import Clock
from pypsa_nm100.network.library import load_network, quiet


@quiet()
def town():
    """Coal gives 5 MW, and 4 MW for three hours, up to the cap of 17 t. Gas gives the rest and sets the price."""
    n = pypsa.Network()
    n.set_snapshots(["morning", "=night"])
    n.snapshot_weightings.loc["=night"] = 3.0
    n.add("Carrier", ["coal", "gas"], co2_emissions=[1, 0])
    n.add("Bus", "town")
    n.add("Load", "homes", bus="town", p_set=[10, 7])
    n.add("Generator", "coal", bus="town", carrier="coal", p_nom=5, marginal_cost=[1, 2])
    n.add("Generator", "gas", bus="town", carrier="gas", p_nom=20, marginal_cost=6)
    n.add("GlobalConstraint", "cap", carrier_attribute="co2_emissions", sense="<=", constant=17)
    return n


@quiet()
def test_a_csv_folder_by_hand(cli):
    town().export_to_csv_folder("town")
    assert cli("solve", "town", "--engine", "interior", "--out", "out").exit_code == 0
    result = nm100.load_result("out")
    network, summary = result.network, json.loads(Path("out/summary.json").read_text())
    assert (summary["objective"], summary["status"], summary["engine"]) == (
        pytest.approx(5 + 24 + 14 * 6),
        "optimal",
        "interior",
    )
    assert network.generators_t.p.to_numpy() == pytest.approx(np.array([[5, 5], [4, 3]]))
    assert network.buses_t.marginal_price.town.tolist() == pytest.approx([6, 6])
    assert (network.global_constraints.mu["cap"], summary["metrics"]["co2_t"]) == pytest.approx(
        (-4, 17)
    )
    assert result.metrics["costs"].cost.sum() == pytest.approx(summary["objective"])
    assert pd.read_csv("out/dispatch.csv").time.tolist() == ["morning", "'=night"]


@quiet()
def test_optimize_solves_in_place_with_the_users_constraints():
    def half(n, snapshots):
        n.model.add_constraints(
            n.model["Generator-p"].sel(name="coal", snapshot=snapshots) <= 2.5, name="half"
        )

    network = town()
    assert nm100.optimize(
        network,
        extra_functionality=half,
        solver_name="highs",
        log_to_console=False,
        engine="interior",
    ) == ("ok", "optimal")
    assert network.objective == pytest.approx(2.5 * 7 + 6 * (7.5 + 3 * 4.5))
    network.model["Generator-p"].solution = network.model["Generator-p"].solution + 0.1
    assert set(audit_model(network).failed) == {"Bus-nodal_balance", "half"}


@pytest.mark.parametrize("seed", quick_and_slow([1, 2, 3, 7, 9], 1))
def test_random_networks_get_highs_verdict_and_optimum(seed):
    network = random_network(seed, steps=12)
    status, condition = nm100.optimize(network, engine="interior")
    theirs = highs.run(highs.load(LinopyModel(network).program()), Clock(60))
    assert condition == theirs.status.replace("solved", "optimal")
    if status == "ok":
        assert network.objective == pytest.approx(theirs.objective, rel=1e-6)
        units = network.storage_units_t
        assert not (units.p_store * units.p_dispatch).to_numpy().any()


@pytest.mark.parametrize("seed", quick_and_slow([14, 15], 1), ids=["scenarios", "periods"])
def test_scenarios_and_periods_get_a_result_folder(seed):
    result = nm100.solve_network(random_network(seed, steps=6), engine="interior")
    theirs = highs.run(highs.load(LinopyModel(result.network).program()), Clock(60))
    assert result.objective == pytest.approx(theirs.objective, rel=1e-6)
    result.save("out")
    again = nm100.load_result("out")
    assert (again.objective, again.summary["engine"], again.answer) == (
        result.objective,
        "interior",
        result.answer,
    )
    supplied = result.by_kind.set_index("kind").output_mwh[["wind", "gas"]].sum()
    assert (
        0
        < supplied
        <= result.summary["metrics"]["generation_mwh"] + result.summary["metrics"]["plants_mwh"]
    )


@pytest.mark.parametrize(
    ("key", "value", "cost"),
    [("committable", True, 113), ("marginal_cost_quadratic", 0.01, 113.73)],
)
def test_integer_and_quadratic_models_go_to_highs(key, value, cost):
    network = town()
    network.generators.loc["coal", key] = value
    result = nm100.solve_network(network, engine="interior")
    assert (result.objective, result.summary["engine"], result.status) == (
        pytest.approx(cost),
        "pypsa",
        "optimal",
    )


@pytest.mark.parametrize(
    ("name", "cost", "engine"),
    [("ac-dc-meshed", -3_474_256.04055, "pypsa"), ("scigrid-de", 6_684_817.3236, "interior")],
)
def test_real_networks(name, cost, engine, shared):
    result = nm100.solve_network(shared / "data" / "pypsa" / f"{name}.nc")
    assert (result.objective, result.status, result.summary["engine"]) == (
        pytest.approx(cost, rel=1e-7),
        "optimal",
        engine,
    )


@quiet()
def test_a_shortfall_names_the_bus_the_dates_and_the_power():
    network = nm100.load_scenario(day_and_night()).network()
    network.add("Bus", "island")
    network.add("Load", "huts", bus="island", p_set=10)
    network.add("Generator", "diesel", bus="island", p_nom=4)
    with pytest.raises(
        nm100.InfeasibleError,
        match="bus 'island', 2020-01-01 00:00 to 2020-01-01 01:00: up to 6 MW short",
    ):
        nm100.solve_network(network)


@pytest.mark.parametrize(
    ("changes", "error", "words"),
    [
        (
            {"p_nom": 0.0},
            nm100.InfeasibleError,
            r"(?s)bus 'town'.*5 MW short.*global constraint cap",
        ),
        (
            {"p_nom_extendable": True, "p_nom_max": -5.0},
            nm100.InputError,
            "Generator 'gas' has p_nom_max -5",
        ),
        ({"p_min_pu": 0.5, "p_max_pu": 0.2}, nm100.InputError, "'gas' has p_min_pu above p_max_pu"),
        ({"e_sum_min": 1000.0}, nm100.InfeasibleError, "Generator-e_sum_min, gas: off by 920"),
        ({"bus": "nowhere"}, nm100.InputError, "gas"),
    ],
)
def test_what_cannot_hold_is_named(changes, error, words):
    network = town()
    network.generators.loc["gas", list(changes)] = list(changes.values())
    with pytest.raises(error, match=words):
        nm100.solve_network(network)


def test_a_damaged_folder_gets_a_message():
    Path("broken").mkdir()
    Path("broken/buses.csv").write_bytes(b"\xff\x00")
    with pytest.raises(nm100.InputError, match="not a PyPSA network in CSV form"):
        load_network(Path("broken"))


@quiet()
def test_a_csv_folder_outranks_an_earlier_result_in_it():
    (network := town()).export_to_csv_folder("town")
    nm100.solve_network("town").save("town")
    network.generators.loc["gas", "marginal_cost"] = 7
    network.export_to_csv_folder("town")
    assert nm100.solve_network("town").objective == pytest.approx(29 + 14 * 7)


@quiet()
def test_integer_models_get_their_own_verdicts_and_no_stale_prices():
    nm100.optimize(network := town())
    network.generators.loc["coal", "committable"] = True
    assert (nm100.optimize(network)[1], network.buses_t.marginal_price.town.tolist()) == (
        "optimal",
        [0, 0],
    )
    network.add("Generator", "gift", bus="town", p_nom_extendable=True, capital_cost=-1)
    assert (nm100.optimize(network), network.model.status) == (("warning", "unbounded"), "warning")
    network.generators.loc["gas", "marginal_cost_quadratic"] = 1.0
    with pytest.raises(nm100.InputError, match="integers and quadratic"):
        nm100.optimize(network)


@quiet()
def test_pypsas_own_arguments():
    assert nm100.optimize(town(), None, False, sanitize_zeros=True, engine="interior") == (
        "ok",
        "optimal",
    )
    assert nm100.optimize(town(), solver_options={"time_limit": 1e-9}) == ("warning", "time_limit")
    (network := town()).generators.loc["coal", ["committable", "p_min_pu"]] = [True, 0.9]
    relaxed, whole = (
        nm100.solve_network(network, linearized_unit_commitment=flag).objective
        for flag in (True, False)
    )
    assert (relaxed, whole > relaxed + 1) == (pytest.approx(113), True)


@quiet()
def test_the_users_own_constraint_is_named():
    def budget(n, _):
        n.model.add_constraints(
            n.model["Generator-p"].sel(name="gas").sum() <= 1, name="gas-budget"
        )

    with pytest.raises(nm100.InfeasibleError, match=r"relax.* gas-budget"):
        nm100.solve_network(town(), extra_functionality=budget)


@quiet()
def test_a_store_of_fuel_emits_what_the_cap_counts():
    (network := town()).remove("Generator", "coal")
    network.add("Bus", "mine", carrier="coal")
    network.add("Store", "heap", bus="mine", carrier="coal", e_nom=100, e_initial=100)
    network.add(
        "Link", "boiler", bus0="mine", bus1="town", p_nom=50, efficiency=0.5, marginal_cost=1
    )
    assert "It emits 17 t" in nm100.solve_network(network).answer


@quiet()
def test_periods_and_retirement_in_the_answer():
    network = pypsa.Network()
    network.investment_periods = [2020, 2030]
    network.investment_period_weightings["objective"] = 10.0
    network.add("Bus", "town")
    network.add("Load", "homes", bus="town", p_set=10)
    network.add("Generator", "gas", bus="town", p_nom=30, marginal_cost=50)
    assert nm100.solve_network(network).summary["metrics"]["cost_per_mwh_served"] == pytest.approx(
        50
    )
    network.generators.loc["gas", ["p_nom_extendable", "capital_cost"]] = [True, 1.0]
    assert (
        "30 MW of generation that exists. Of that, 20 MW is retired."
        in nm100.solve_network(network).answer
    )
