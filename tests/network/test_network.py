import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa
import pytest
from systems import (
    day_and_night,
    random_system,
    seeded_scenario,
    series,
    with_curtailment_rules,
    with_prices,
)
from tiers import quick_and_slow

import pypsa_nm100 as nm100
from pypsa_nm100.network.build import to_network
from pypsa_nm100.network.library import load_network, quiet, save_network
from pypsa_nm100.network.reading.edits import says_only
from pypsa_nm100.network.reading.read import to_system


@pytest.mark.parametrize("seed", quick_and_slow(range(4), 2))
def test_system_survives_the_file(seed, tmp_path):
    system = random_system(seed, buses=1 + seed, stores=1 + seed % 2)
    system = (
        with_curtailment_rules(with_prices(system, seed), seed, cost=True) if seed % 2 else system
    )
    save_network(to_network(system), tmp_path / "n.nc")
    network = load_network(tmp_path / "n.nc")
    back = to_system(network)
    assert says_only(network, back)
    assert back.profiles == pytest.approx(system.profiles)
    for ours, theirs in zip(system.capacities.items(), back.capacities.items(), strict=True):
        assert (ours[0], ours[1].cost, ours[1].lower) == (
            theirs[0],
            pytest.approx(theirs[1].cost),
            pytest.approx(theirs[1].lower),
        )


def test_saved_network_works_in_plain_pypsa(tmp_path):
    changes = {
        "storage.retention_per_hour": 0.99,
        "sites.sun.existing_mw": 20,
        "trade": {"import_mw": 9, "price": 0.01},
    }
    result = nm100.load_scenario(seeded_scenario(1)).changed(changes).solve()
    result.save("out")
    code = """
import sys, pypsa
pypsa.options.general.allow_network_requests = False
n = pypsa.Network("out/network.nc")
supply, stored = n.statistics().loc[("Generator", "solar"), "Supply"], n.objective
priced = float(n.buses_t.marginal_price["grid"].abs().sum())
n.optimize()
print("\\n", n.objective, stored, supply, int(priced > 0), int("pypsa_nm100" in sys.modules))
"""
    printed = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout
    expected = [
        result.objective,
        result.objective,
        result.dispatch["sites.sun.output_mw"].sum(),
        1,
        0,
    ]
    assert list(map(float, printed.split()[-5:])) == pytest.approx(expected, rel=1e-6)


def test_solve_takes_in_edits_and_restores_custom_constraints(cli):
    scenario = nm100.load_scenario(day_and_night()).changed({"storage.duration_hours": 2})
    scenario.save_network("unsolved")
    network = load_network(Path("unsolved/network.nc"))
    assert not network.is_solved
    network.generators.loc["sun", ["p_nom_extendable", "p_nom"]] = False, 30.0
    network.stores.loc["battery", "capital_cost"] = 2.0
    save_network(network, "edited.nc")
    assert cli("solve", "edited.nc", "--out", "out").exit_code == 0
    result = nm100.load_result("out")
    assert (result.objective, result.summary["engine"]) == (
        pytest.approx(2 * 25 + 0.5 * 12.5),
        "cuts",
    )


@quiet()
def test_solve_honours_components_that_the_user_added():
    """Gas at 1.5 per MW and 1 per MWh, up to 4 MW, takes 4 of the 10 MW at night. By day it saves what it costs."""
    network = nm100.load_scenario(day_and_night()).network()
    network.add(
        "Generator",
        "gas",
        bus="grid",
        p_nom_extendable=True,
        p_nom_max=4,
        capital_cost=1.5,
        marginal_cost=1,
    )
    result = nm100.solve_network(network)
    assert result.objective == pytest.approx(17.5 + 6 + 0.5 * 7.5 + 4 * 2.5)
    assert result.summary["other_components"] == {"Generator": {"gas": pytest.approx(4)}}
    assert not network.is_solved
    result.save("out")
    assert nm100.load_result("out").dispatch["other_mw"].iloc[1] == pytest.approx(4)


@quiet()
def test_attach_keeps_the_users_components_and_constraints():
    """The user's rule lets coal give 4 MWh, all best used at night. The line's 20 MW do not bind."""
    network = pypsa.Network()
    network.set_snapshots(pd.date_range("2020", periods=2, freq="h"))
    network.add("Bus", ["town", "desert"])
    network.add("Line", "wire", bus0="desert", bus1="town", x=0.1, s_nom=20)
    network.add("Load", "homes", bus="town", p_set=10)
    network.add("Generator", "coal", bus="town", p_nom=50, marginal_cost=0.1)

    def coal_cap(n, snapshots):
        n.model.add_constraints(n.model["Generator-p"].sel(name="coal").sum() <= 4, name="coal-cap")

    additions = {
        "sites": [{"name": "sun", "kind": "solar", "bus": "desert", "profile": series([1, 0])}],
        "storage": [{"bus": "town", "round_trip_efficiency": 0.8, "boundary_soe": 0}],
    }
    result = nm100.attach(network, additions, extra_functionality=coal_cap)
    assert (result.objective, result.status) == (pytest.approx(17.5 + 6 + 3.75 + 0.4), "optimal")
    assert result.network.lines_t.p0["wire"].tolist() == pytest.approx([17.5, 0])
    assert list(network.generators.index) == ["coal"]
    additions["sites"][0]["bus"] = "dessert"
    with pytest.raises(nm100.InputError, match="Did you mean 'desert'"):
        nm100.attach(network, additions)


@quiet()
def test_custom_constraints_in_the_users_own_optimize():
    network = nm100.load_scenario(day_and_night()).changed({"storage.duration_hours": 2}).network()
    network.optimize(extra_functionality=nm100.add_custom_constraints, log_to_console=False)
    assert network.objective == pytest.approx(22.5 + 25 + 6.25)
    assert {"nm100-initial_soe-battery", "nm100-final_soe-battery"} <= set(
        network.model.constraints
    )


def test_unusable_edits_are_named():
    network = nm100.load_scenario(day_and_night()).network()
    network.generators_t.p_max_pu.iloc[0, 0] = np.nan
    with pytest.raises(nm100.InputError, match="p_max_pu of 'sun'"):
        nm100.solve_network(network)


EDITS = {
    "standing loss by the hour": lambda n: n.stores_t.standing_loss.insert(0, "battery", 0.05),
    "not cyclic": lambda n: n.stores.update(pd.DataFrame({"e_cyclic": False}, ["battery"])),
    "a third port": lambda n: n.add(
        "Link", "battery: charge", bus0="battery: terminal", bus1="battery: energy", bus2="grid",
        efficiency=0.85, efficiency2=-0.3, p_nom=np.inf, overwrite=True,
    ),
    "a plant behind the inverter": lambda n: n.add("Generator", "dc", bus="battery: terminal", p_nom=30),
    "a tie that may grow": lambda n: n.links.update(
        pd.DataFrame({"p_nom_extendable": True, "capital_cost": 5.0}, ["trade"])
    ),
}  # fmt: skip


@pytest.mark.parametrize("edit", quick_and_slow(EDITS, 1))
@quiet()
def test_rewired_components_are_solved_as_pypsa_would(edit):
    network = nm100.load_scenario(
        seeded_scenario(1, steps=24) | {"trade": {"import_mw": 9}}
    ).network()
    EDITS[edit](network)
    result = nm100.solve_network(network)
    network.optimize(log_to_console=False)
    assert result.objective == pytest.approx(network.objective)
    assert "was rewired" in result.summary["warnings"][0]


@quiet()
def test_an_edited_profile_carries_its_curtailment_cost_along():
    scenario = nm100.load_scenario(seeded_scenario(1, steps=24)).changed({"curtailment.cost": 0.05})
    network = scenario.network()
    network.generators_t.p_max_pu["breeze"] *= 0.8
    same = scenario.changed({"sites.breeze.profile.scale": 0.8})
    edited = nm100.solve_network(network, engine="native")
    assert edited.objective == pytest.approx(same.solve(engine="native").objective)
    assert nm100.solve_network(edited.network, engine="native").objective == pytest.approx(
        edited.objective
    )


@quiet()
def test_what_a_later_run_leaves_out_is_said():
    scenario = nm100.load_scenario(day_and_night())
    network = scenario.network()
    network.add("Generator", "gas", bus="grid", p_nom=4)
    result = nm100.solve_network(network, extra_functionality=lambda n, snapshots: None)
    assert "leaves them out" in nm100.stress(result, scenario).summary["warnings"][0]
    result.network.remove("Generator", "gas")
    assert "not in force now" in nm100.solve_network(result.network).summary["warnings"][0]
