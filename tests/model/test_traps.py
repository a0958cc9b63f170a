"""Ordinary models that must get their design, and traps that must get their warning."""

import html
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from systems import objective, random_system, series, solve
from tiers import quick_and_slow

import pypsa_nm100 as nm100
from pypsa_nm100.model.audit import audit
from pypsa_nm100.model.components import Capacity, Curtailment, Line
from pypsa_nm100.network.library import quiet

GAS = {"name": "gas", "kind": "gas", "existing_mw": 50, "variable_cost": 4, "co2_t_per_mwh": 0.5}
SUN = {"name": "sun", "kind": "solar", "profile": series([1, 1, 0, 0])}
ENGINES = ["auto", "pypsa", "native"]


def scenario(**keys):
    return nm100.load_scenario({"demand": series([10] * 4), "storage": [], "plants": [GAS]} | keys)


def grid(lines, **keys):
    """The town has all the demand. Each line is its two buses and its keys."""
    names = dict.fromkeys(bus for start, end, _ in lines for bus in (start, end))
    buses = [
        {"name": name} | ({"demand": {"share": 1}} if name == "town" else {}) for name in names
    ]
    lines = [
        {"name": f"line{i}", "from": a, "to": b, "existing_mw": 500} | own
        for i, (a, b, own) in enumerate(lines)
    ]
    return scenario(buses=buses, lines=lines, **keys)


def two_plants():
    return [GAS | {"bus": "works"}, GAS | {"name": "peaker", "bus": "town", "variable_cost": 9}]


FULL = {
    "existing_energy_mwh": 20,
    "max_energy_mwh": 20,
    "existing_power_mw": 20,
    "max_power_mw": 20,
}
FULL |= {"round_trip_efficiency": 0.5, "boundary_soe": "cyclic"}
CLEAN = {"clean_fraction": 1}
AC = {"reactance": 0.2}
# Each has the scenario with the trap, the same without it, and words of the warning.
TRAPS = {
    "no rate, but its kind emits": (
        lambda rate: scenario(
            plants=[
                GAS | {"kind": "unit"},
                {"name": "b", "kind": "Unit", "existing_mw": 20} | rate,
            ],
            emissions=CLEAN,
        ),
        [{}, {"co2_t_per_mwh": 0}],
        "Plant 'b' has no `co2_t_per_mwh`",
    ),
    "no rate, but a fossil kind": (
        lambda kind: scenario(
            plants=[GAS, {"name": "b", "kind": kind, "existing_mw": 20}],
            emissions={"max_t_per_year": 0},
        ),
        ["Hard_Coal", "biogas"],
        "Plant 'b' has no `co2_t_per_mwh`",
    ),
    "no rate, but a fossil name": (
        lambda name: scenario(
            plants=[GAS, {"name": name, "kind": "unit", "existing_mw": 20}], emissions=CLEAN
        ),
        ["OldGasUnit2", "Boiler"],
        "Plant 'OldGasUnit2' has no `co2_t_per_mwh`",
    ),
    "imports with no rate": (
        lambda tie: scenario(trade={"price": 5} | tie, emissions=CLEAN),
        [{}, {"co2_t_per_mwh": 0}],
        "Tie 'trade' has no `co2_t_per_mwh`",
    ),
    "backup meets the clean share": (
        lambda share: scenario(supply={"backup_price": 20}, emissions={"clean_fraction": share}),
        [0.5, 0],
        "Without backup, 0.0% of the demand",
    ),
    "what exists grows": (
        lambda limit: scenario(sites=[SUN | {"existing_mw": 2} | limit]),
        [{}, {"max_mw": 2}],
        "set `max_mw` to what exists",
    ),
    "an unbuilt line blocks": (
        lambda cost: grid(
            [("works", "town", AC), ("works", "town", AC | {"existing_mw": 0, "cost": cost})],
            plants=two_plants(),
        ),
        [1e3, 1e-3],
        "AC line 'line1' is not built",
    ),
    "stores burn a surplus": (
        lambda least: scenario(
            plants=[GAS | {"min_output": least}], storage=[FULL | {"name": name} for name in "ab"]
        ),
        [0.22, 0.2],
        "One store charges from another",
    ),
    "a code for a missing price": (
        lambda odd: scenario(trade={"price": series([5, odd, 5, 5])}),
        [-999, -99],
        "-999 is a common code for a missing value",
    ),
    "a loop through an AC line burns": (
        lambda least: grid(
            [("works", "town", AC), ("town", "works", {"losses": 0.1})],
            plants=[GAS | {"bus": "works", "min_output": least}],
        ),
        [0.24, 0.22],
        "Power goes round a loop through line 'line1', whose losses burn 8.0 MWh",
    ),
}


@pytest.mark.parametrize("name", TRAPS)
def test_each_trap_is_named_in_the_log_the_summary_and_the_report(name, caplog):
    make, (trapped, safe), words = TRAPS[name]
    assert make(safe).solve().warnings == []
    result = make(trapped).solve()
    result.write_report("report.html")
    top = html.unescape(Path("report.html").read_text(encoding="utf-8").partition("<section>")[0])
    assert [words in text for text in (caplog.text, " ".join(result.summary["warnings"]), top)] == [
        True
    ] * 3


def test_a_designs_warning_does_not_outlive_it_in_the_saved_network():
    make, (trapped, _), words = TRAPS["backup meets the clean share"]
    make(trapped).solve().save("out")
    network = nm100.load_result("out").network
    assert words in json.loads(Path("out/summary.json").read_text())["warnings"][0]
    network.global_constraints.loc["nm100-clean-share", "constant"] = 40.0
    assert nm100.solve_network(network).warnings == []


def test_the_clean_share_is_shown_without_backup_too():
    wind = {
        "name": "wind",
        "kind": "wind",
        "profile": series([1] * 4),
        "existing_mw": 2,
        "max_mw": 2,
    }
    result = scenario(
        sites=[wind], supply={"backup_price": 20}, emissions={"clean_fraction": 0.5}
    ).solve()
    assert "It is 50.0% clean, or 20.0% without backup" in result.answer


def test_a_share_is_never_below_zero():
    result = scenario(trade={"price": 9, "import_mw": 0, "export_mw": 30}).solve()
    assert (
        result.summary["metrics"]["clean_fraction"],
        result.summary["metrics"]["export_mwh"],
    ) == (0, pytest.approx(120))


def test_among_costs_in_money_what_exists_with_no_cost_stays_as_it_is():
    """The sun and the store give 4 MWh of the 40."""
    plants = [GAS | {"cost": {"fixed_per_year": 9e4}}]
    store = {"existing_energy_mwh": 5, "existing_power_mw": 1}
    result = scenario(plants=plants, sites=[SUN | {"existing_mw": 2}], storage=[store]).solve()
    assert (result.objective, result.sizes.tolist(), result.warnings) == (
        pytest.approx(144),
        [2, 50, 5, 1],
        [],
    )
    with pytest.raises(nm100.InputError, match="other costs are in money"):
        scenario(plants=plants, sites=[SUN | {"existing_mw": 2, "max_mw": 9}]).solve()


@pytest.mark.parametrize("given", [{"existing_power_mw": 1}, {"existing_energy_mwh": 4}])
def test_a_size_that_a_duration_ties_to_one_that_exists_exists_too(given):
    plants = [GAS | {"cost": {"fixed_per_year": 9e4}}]
    result = scenario(plants=plants, storage=[given | {"duration_hours": 4}]).solve()
    assert (result.objective, result.sizes.tolist()) == (
        pytest.approx(160),
        pytest.approx([50, 4, 1]),
    )
    assert result.answer.startswith("Nothing new is built")


@pytest.mark.parametrize("engine", ENGINES)
def test_an_outage_eases_the_least_output_as_far_as_the_ramp_needs(engine):
    coal = {
        "name": "coal",
        "existing_mw": 10,
        "variable_cost": 1,
        "min_output": 0.9,
        "ramp_per_hour": 0.4,
    }
    coal["availability"] = series([1, 1, 1, 0.1, 1, 1])
    result = scenario(demand=series([10] * 6), plants=[coal, GAS]).solve(engine=engine)
    assert result.dispatch["plants.coal.output_mw"].tolist() == pytest.approx([10, 9, 5, 1, 5, 9])


@pytest.mark.parametrize("engine", ENGINES)
def test_a_series_capacitor(engine):
    """The path of 0.5 - 0.4 takes two parts of the flow for one on the direct line, which is full at 2 MW."""
    lines = [
        ("works", "town", AC | {"existing_mw": 2}),
        ("works", "mid", {"reactance": 0.5}),
        ("mid", "town", {"reactance": -0.4}),
    ]
    assert grid(lines, plants=two_plants()).solve(engine=engine).objective == pytest.approx(
        4 * (6 * 4 + 4 * 9)
    )


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("rules", "removal_mw"),
    [({"max_t_per_year": 0}, 2), ({"max_t_per_year": -5 * 8760}, 4), ({"clean_fraction": 0.3}, 3)],
)
def test_a_plant_that_removes_co2(engine, rules, removal_mw):
    """It shares its kind with one that emits, and so would share its carrier in PyPSA."""
    removal = GAS | {"name": "capture", "variable_cost": 9, "co2_t_per_mwh": -2}
    result = scenario(plants=[GAS, removal], emissions=rules).solve(engine=engine)
    assert result.objective == pytest.approx(4 * (4 * 10 + 5 * removal_mw))
    assert result.summary["metrics"]["co2_t"] == pytest.approx(4 * (5 - 2.5 * removal_mw), abs=1e-6)
    assert result.summary["metrics"]["clean_fraction"] == pytest.approx(removal_mw / 10)
    if engine == "auto":
        with quiet():
            assert nm100.solve_network(result.network).objective == pytest.approx(result.objective)


@pytest.mark.parametrize("engine", ["auto", "native"])
def test_removing_co2_is_no_reason_to_burn_energy_in_a_store(engine):
    """The plant earns 1 for each MWh. The store can only lose 5 MWh in each of two cycles."""
    removal = {"name": "capture", "existing_mw": 50, "variable_cost": 1, "co2_t_per_mwh": -1}
    store = FULL | {"existing_power_mw": 10, "max_power_mw": 10}
    result = scenario(plants=[removal], storage=[store], emissions={"price_per_t": 2}).solve(
        engine=engine
    )
    assert result.objective == pytest.approx(-40 - 10)


LOSSY = {"losses": 0.1}
LOOPS = {
    "a ring": [("town", "east", LOSSY), ("east", "west", LOSSY), ("west", "town", LOSSY)],
    "a ring with one lossy line": [
        ("town", "east", {}),
        ("west", "east", LOSSY),
        ("west", "town", {}),
    ],
    "parallel lines": [("town", "east", LOSSY), ("town", "east", LOSSY)],
}


@pytest.mark.parametrize("engine", ["auto", "native"])
@pytest.mark.parametrize("name", quick_and_slow(LOOPS, 1))
def test_a_surplus_is_not_burnt_around_a_loop(name, engine):
    sun = SUN | {"bus": "town", "existing_mw": 16, "max_mw": 16}
    result = grid(
        LOOPS[name], plants=[GAS | {"bus": "town"}], sites=[sun], curtailment={"cost": 3}
    ).solve(engine=engine)
    assert (result.status, result.objective) == ("optimal", pytest.approx(2 * 6 * 3 + 2 * 10 * 4))
    assert result.summary["metrics"]["line_losses_mwh"] == pytest.approx(0, abs=1e-6)


def test_a_forced_surplus_that_only_a_loop_could_take_has_no_design():
    must_run = grid(LOOPS["parallel lines"], plants=[GAS | {"bus": "east", "min_output": 0.3}])
    for engine in ("pypsa", "native"):
        assert objective(must_run._problem.system, engine) is None


@pytest.mark.parametrize("engine", ["auto", "native"])
def test_a_free_lossy_line_may_carry_more_round_an_ac_loop_than_all_supply(engine):
    """Of 50 MW that must run, 40 are burnt, by 400 MW round the loop. Only that takes the surplus."""
    lines = [("works", "town", AC), ("town", "works", LOSSY | {"existing_mw": 0, "cost": 0})]
    result = grid(lines, plants=[GAS | {"bus": "works", "min_output": 1}]).solve(engine=engine)
    assert result.objective == pytest.approx(4 * 50 * 4)


def test_the_audit_sees_a_loop():
    system = grid(LOOPS["a ring"], plants=[GAS | {"bus": "town"}])._problem.system
    solution = solve(system)
    flow_mw = np.outer([10, 9, 8.1], [0, 1, 0, 0])
    plant_mw = solution.dispatch.plant_mw + np.array([0, 2.71, 0, 0])
    circling = replace(solution.dispatch, flow_mw=flow_mw, plant_mw=plant_mw)
    assert audit(
        system, replace(solution, dispatch=circling, objective=solution.objective + 4 * 2.71)
    ).failed == ("loop_mw",)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_engines_agree_on_meshes_of_lossy_links(seed):
    rng, system = np.random.default_rng(seed), random_system(seed, steps=4, buses=3, stores=0)
    ends = [("b0", "b1"), ("b1", "b2"), ("b2", "b0"), ("b1", "b0")]
    lines = [
        Line(f"l{i}", *pair, Capacity(0, 300, 0, 300), rng.choice([1, 0.9, 0.8]))
        for i, pair in enumerate(ends)
    ]
    sites = [
        replace(site, capacity=Capacity(0, 300, 0, 300), profile=site.profile + 0.2)
        for site in system.sites
    ]
    system = replace(system, lines=tuple(lines), sites=tuple(sites), max_land_km2=np.inf)
    system = replace(system, curtailment=Curtailment(cost=np.ones(4)))
    assert objective(system, "auto") == pytest.approx(objective(system, "native"), rel=1e-6)
