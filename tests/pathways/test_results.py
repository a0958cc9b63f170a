"""A pathway's folder, its network, and the commands and studies that take one."""

import json
from pathlib import Path

import pandas as pd
import pytest
from random_pathways import town
from systems import series
from tiers import quick_and_slow

import pypsa_nm100 as nm100

WEEK = {"horizon.hours": 72, "pathway.years": [2030, 2040, 2045]}


@pytest.fixture(scope="module")
def result():
    return nm100.load_case("transition", dataset="sample").changed(WEEK).solve()


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    result.save(found := tmp_path_factory.mktemp("transition"))
    return found


def test_the_folder_has_each_year_and_opens_as_it_was(result, folder):
    summary = json.loads((folder / "summary.json").read_text())
    assert list(summary["years"]) == ["2030", "2040", "2045"]
    present_values = [
        row["present_value"]
        for year in summary["years"].values()
        for row in year["metrics"]["costs"]
    ]
    assert sum(present_values) == pytest.approx(summary["objective"])
    assert summary["years"]["2045"]["metrics"]["co2_t"] == pytest.approx(0, abs=1e-3)
    dispatch = pd.read_csv(folder / "dispatch.csv")
    assert (list(dispatch.columns[:2]), len(dispatch)) == (["year", "time"], 3 * 72)
    assert (folder / "report.html").read_text(encoding="utf-8").count("<article") == 4

    stored = nm100.load_result(folder)
    assert (stored.status, stored.answer) == ("optimal", result.answer)
    pd.testing.assert_frame_equal(stored.metrics["years"], result.metrics["years"], atol=1e-6)
    pd.testing.assert_frame_equal(stored.dispatch, result.dispatch, atol=1e-6)


def test_what_stands_follows_from_what_is_added_and_retired(result):
    for _, item in result.metrics["items"].groupby("name"):
        change_mw = (item.added_mw + item.planned_mw - item.retired_mw).to_numpy()
        assert item.capacity_mw.diff().to_numpy()[1:] == pytest.approx(change_mw[1:], abs=1e-6)


def test_the_network_gives_the_same_optimum_again(result, folder):
    again = nm100.solve_network(folder)
    assert (again.objective, list(again.years)) == (
        pytest.approx(result.objective),
        [2030, 2040, 2045],
    )


@pytest.mark.slow
def test_plain_pypsa_has_the_same_optimum_costs_and_prices(result, folder):
    network = nm100.load_result(folder).network
    present_values = network.statistics.capex().sum() + network.statistics.opex().sum()
    assert list(present_values) == pytest.approx(list(result.metrics["years"].present_value))
    ours = network.global_constraints.mu["nm100-renewable-share-2030"]
    network.optimize(multi_investment_periods=True, include_objective_constant=False)
    assert network.objective == pytest.approx(result.objective, rel=1e-6)
    assert network.global_constraints.mu["nm100-renewable-share-2030"] == pytest.approx(
        ours, rel=1e-4
    )


@pytest.mark.parametrize("edit", quick_and_slow(["cost", "load", "carrier", "removal"], 1))
def test_an_edit_to_the_network_counts(edit):
    """A quarter of the demand, and then all, must come from steam at 200,000 a MW and year."""
    clean = {"pathway.by_year": {"emissions.clean_fraction": {2030: 0.25, 2040: 1}}}
    network = town(**clean).network()
    if edit == "cost":
        network.generators.loc["steam: 2040", "capital_cost"] = 100_000
        per_decade = 50 * 200_000 + 75 * 87_600 + 75 * 100_000
    elif edit == "load":
        network.loads["p_set"] = 110.0
        per_decade = (35 + 110) * 200_000 + 75 * 87_600
    elif edit == "carrier":
        network.carriers.loc["coal", "emitting_2030"] = 0.0
        per_decade = 100 * (87_600 + 200_000)
    else:
        network.remove("Generator", "steam: 2040")
        per_decade = 200 * 200_000
    assert nm100.solve_network(network).objective == pytest.approx(10 * per_decade)


@pytest.mark.slow
def test_a_myopic_result_is_solved_again_as_one():
    changes = {
        "plants.coal.keep_cost": {"fixed_per_year": 50_000},
        "plants.steam.cost.overnight": 8e6,
        "pathway.by_year": {"demand.scale": {2030: 0.5, 2040: 1}},
        "pathway.foresight": "myopic",
    }
    (result := town(**changes).solve()).save("out")
    for again in (nm100.load_result("out"), nm100.solve_network("out")):
        assert (again.status, again.objective) == ("feasible", pytest.approx(result.objective))
        assert "perfect foresight would save up to 106.2 million" in again.answer


def test_a_changed_summary_no_longer_passes_the_audit():
    town().solve().save("out")
    summary = json.loads(Path("out/summary.json").read_text())
    summary["objective"] *= 0.99
    Path("out/summary.json").write_text(json.dumps(summary))
    with pytest.raises(nm100.InputError, match="present_value"):
        nm100.load_result("out")


def test_stress_and_adequacy_take_a_year(cli):
    scenario = town(**{"pathway.by_year": {"demand.scale": {2030: 1.2, 2040: 1.5}}})
    result, peak = scenario.solve(), town(pathway=None, demand=series([160, 160]))
    unserved = [
        nm100.stress(result, peak, year=year).summary["unserved_mwh"] for year in (2030, None)
    ]
    assert unserved == pytest.approx([80, 20])
    assert nm100.stress(result, scenario, year=2030).summary["unserved_mwh"] == 0
    shares = [
        nm100.adequacy(what, year=year).summary["reliability"]["unserved_fraction"]["mean"]
        for what, year in ((result, 2030), (scenario, 2030), (scenario, None))
    ]
    assert shares == pytest.approx([0, 20 / 120, 50 / 150], abs=1e-7)
    with pytest.raises(nm100.InputError, match=r"no year 2035\. Choose from: 2030, 2040"):
        nm100.adequacy(result, year=2035)


def test_studies_of_one_year_ask_for_it(cli):
    flags = ["--case", "transition", "--hours", 48]
    refused = cli("curve", *flags)
    assert (refused.exit_code, "--year" in refused.stderr) == (2, True)
    assert cli("curve", *flags, "--year", 2035, "--targets", 0.9).exit_code == 0


def test_a_sweep_varies_one_years_value():
    study = nm100.sweep(town(), {"pathway.by_year.demand.scale.2040": [0.5, 1.5]}, workers=1)
    assert list(study.table.objective) == pytest.approx(
        [20 * 50 * 87_600, 20 * (100 * 87_600 + 50 * 200_000)]
    )
    assert list(study.table["years.2040.plants.steam.capacity_mw"]) == pytest.approx([0, 50])


def test_pathways_stand_side_by_side_and_so_does_a_last_year(result):
    other = nm100.load_case("transition", dataset="sample").changed(
        WEEK | {"pathway.foresight": "myopic"}
    )
    study = nm100.side_by_side({"perfect": result, "myopic": other.solve()})
    assert study.table.objective.is_monotonic_increasing
    assert list(study.tables["inputs"].input) == ["pathway.foresight"]
    study.save("both", figures="svg")
    assert Path("both/cost_per_mwh.svg").is_file()
    mixed = nm100.side_by_side({"all": result, "one": result.years[2045]})
    assert (mixed.table.objective.nunique(), "last year" in mixed.summary["warnings"][0]) == (
        1,
        True,
    )


@pytest.mark.parametrize("foresight", quick_and_slow(["perfect", "myopic"], 1))
def test_each_year_meets_its_own_standard(foresight):
    """Coal is out 10% of the time, so steam must cover all but 10 times the share allowed."""
    changes = {
        "demand": series([100] * 240),
        "plants.coal.outage_rate": 0.1,
        "plants.coal.repair_hours": 2,
        "pathway.foresight": foresight,
        "pathway.years": [2030, 2035, 2040],
        "pathway.by_year": {
            "reliability.max_unserved_fraction": {2030: 0.06, 2035: 0.08, 2040: 0.02}
        },
    }
    result = town(**changes).solve()
    steam_mw = [year["plants"]["steam"]["capacity_mw"] for year in result.summary["years"].values()]
    assert steam_mw == pytest.approx([40, 40, 80], abs=2)
    table = result.metrics["years"]
    assert (
        table.unserved_fraction <= [0.06, 0.08, 0.02]
    ).all() and table.unserved_fraction_error.all()
    assert result.status == "estimated"
    assert result.summary["cost_without_standard"] == pytest.approx(
        15 * (90 * 87_600 + 10 * 200_000)
    )


@pytest.mark.slow
def test_the_commands_from_a_scenario_file_to_a_comparison(cli):
    assert cli("init", "--case", "transition").exit_code == 0
    flags = ["scenario.yaml", "--hours", 48]
    assert "present value in 2030" in cli("build", *flags, "--out", "a").stdout
    myopic = cli("build", *flags, "--set", "pathway.foresight=myopic", "--out", "b")
    assert "optimal only year by year" in myopic.stdout
    for words in (
        ["report", "a", "--figures", "png"],
        ["report", "a", "b"],
        ["adequacy", "a", "--year", 2040],
        ["stress", "a", *flags, "--year", 2040],
        ["compare", *flags],
    ):
        assert cli(*words).exit_code == 0
