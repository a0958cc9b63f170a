"""Pathways against answers by hand, Switch's, a single year's, and each other engine's."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from random_pathways import random_pathway, town
from systems import series
from tiers import quick_and_slow

import pypsa_nm100 as nm100
from pypsa_nm100.engines.driver.pathway import solve_pathway
from pypsa_nm100.engines.runtime.options import Options
from pypsa_nm100.model.pathways.audit import audit_pathway
from pypsa_nm100.model.pathways.solution import Choices
from pypsa_nm100.network.pathways.results import solved_network

# In the town, a MW of coal costs 87,600 a year to run, and one of steam 200,000 to have.
COAL, STEAM = 87_600, 200_000
CLEAN_BY_2040 = {"pathway.by_year": {"emissions.clean_fraction": {2030: 0.25, 2040: 1}}}


def by_year(result, name, field, group="plants"):
    return [year[group][name][field] for year in result.summary["years"].values()]


def optimum(pathway, engine="auto"):
    try:
        return solve_pathway(pathway, Options(engine))
    except nm100.InfeasibleError:
        return None


@pytest.mark.parametrize("engine", quick_and_slow(["auto", "native", "pypsa"], 2))
def test_each_vintage_pays_its_own_annuity_while_it_stands(engine):
    """Steam of 2030 lasts 20 years, and is built again in 2050 at a quarter of the price."""
    by_year_keys = {
        "emissions.clean_fraction": {2030: 0.25, 2040: 1},
        "plants.steam.cost.overnight": {2030: 4e6, 2040: 2e6, 2050: 1e6},
        "plants.steam.cost.discount_rate": {2030: 0},
    }
    pathway = {"years": [2030, 2040, 2050], "last_year": 2054, "by_year": by_year_keys}
    result = town(pathway=pathway, discount_rate=0.05).solve(engine=engine)
    per_year = [
        25 * STEAM + 75 * COAL,
        25 * STEAM + 75 * STEAM / 2,
        75 * STEAM / 2 + 25 * STEAM / 4,
    ]
    present_value = np.repeat(per_year, [10, 10, 5]) @ 1.05 ** -np.arange(25)
    assert (result.status, result.objective) == ("optimal", pytest.approx(present_value))
    assert [year["cost_per_year"] for year in result.summary["years"].values()] == pytest.approx(
        per_year
    )
    assert by_year(result, "steam", "added_mw") == pytest.approx([25, 75, 25])
    assert by_year(result, "steam", "retired_mw") == pytest.approx([0, 0, 25], abs=1e-6)
    for table in (result.metrics["costs"], result.metrics["years"]):
        assert table.present_value.sum() == pytest.approx(present_value)


def test_with_foresight_it_builds_ahead_of_a_limit_on_what_is_added():
    limited = town(**CLEAN_BY_2040, **{"plants.steam.max_added_mw": 60})
    assert by_year(limited.solve(), "steam", "added_mw") == pytest.approx([40, 60])
    with pytest.raises(
        nm100.InfeasibleError, match=r"(?s)fails is 2040.*steam.*perfect`, a pathway"
    ):
        limited.changed({"pathway.foresight": "myopic"}).solve()


@pytest.mark.parametrize(
    ("foresight", "kept_mw", "per_year"),
    [
        ("perfect", [100, 100], [100 * 50_000 + 50 * COAL, 100 * (50_000 + COAL)]),
        ("myopic", [50, 50], [50 * (50_000 + COAL), 50 * (50_000 + COAL + 2 * STEAM)]),
    ],
)
def test_what_is_retired_stays_retired(foresight, kept_mw, per_year):
    changes = {
        "plants.coal.keep_cost": {"fixed_per_year": 50_000},
        "plants.steam.cost.overnight": 8e6,
        "pathway.by_year": {"demand.scale": {2030: 0.5, 2040: 1}},
        "pathway.foresight": foresight,
    }
    result = town(**changes).solve()
    assert by_year(result, "coal", "capacity_mw") == pytest.approx(kept_mw)
    assert by_year(result, "coal", "retired_mw") == pytest.approx([100 - kept_mw[0], 0], abs=1e-6)
    assert result.objective == pytest.approx(10 * sum(per_year))
    assert result.lower_bound == pytest.approx(10 * (200 * 50_000 + 150 * COAL))
    assert result.status == ("optimal" if foresight == "perfect" else "feasible")
    assert [year.status for year in result.years.values()] == ["optimal", "optimal"]


@pytest.mark.parametrize("engine", ["auto", "native"])
def test_a_budget_is_spent_early_and_its_price_rises_with_the_discount_rate(engine):
    """It allows 150 MW of coal for ten years, so steam gives 50 MW from 2040."""
    changes = {"pathway.max_total_t": 150 * 87_600, "plants.steam.cost.discount_rate": 0}
    result = town(**changes, discount_rate=0.05).solve(engine=engine)
    assert by_year(result, "steam", "added_mw") == pytest.approx([0, 50], abs=1e-6)
    assert result.summary["metrics"]["total_co2_t"] == pytest.approx(150 * 87_600)
    per_t = (STEAM - COAL) / 8760
    assert list(result.metrics["years"].co2_shadow_price_per_t) == pytest.approx(
        [per_t / 1.05**10, per_t]
    )
    assert result.years[2040].network.buses_t.marginal_price.mean().item() == pytest.approx(
        10 + per_t
    )


@pytest.mark.parametrize(
    ("key", "none", "some", "price"),
    [
        ("emissions.max_t_per_year", 0, 876, "co2_shadow_price_per_t"),
        ("emissions.clean_fraction", 1, 0.999, "clean_shadow_price_per_mwh"),
    ],
)
@pytest.mark.parametrize("foresight", ["perfect", "myopic"])
def test_a_limit_of_nothing_has_the_price_of_its_first_unit(key, none, some, price, foresight):
    """A peaker that is too dear to build would pay the most for a tonne, but cannot use one."""
    peaker = {"cost": {"fixed_per_year": 1e7}, "co2_t_per_mwh": 0.1}
    plants = [*town()._document.content["plants"], {"name": "peaker"} | peaker]

    def solved(limit):
        by_year = {key: {2030: None, 2040: limit}}
        pathway = {"years": [2030, 2040], "by_year": by_year, "foresight": foresight}
        return town(plants=plants, pathway=pathway).solve()

    result, by_hand = solved(none), (STEAM - COAL) / 8760
    assert result.metrics["years"][price].iloc[-1] == pytest.approx(by_hand, rel=1e-5)
    assert (result.objective - solved(some).objective) / 8760 == pytest.approx(by_hand, rel=1e-3)


def test_in_a_large_program_too_a_cap_of_nothing_has_that_price():
    scenario = nm100.load_case("transition", dataset="sample").changed({"horizon.hours": 168})
    result = scenario.solve()
    eased = scenario.changed({"pathway.by_year.emissions.max_t_per_year.2050": 10}).solve()
    last = result.metrics["years"].iloc[-1]
    saved = (result.objective - eased.objective) * last.cost_per_year / last.present_value
    assert last.co2_shadow_price_per_t == pytest.approx(saved / 10, rel=1e-3)


@pytest.mark.parametrize("engine", quick_and_slow(["auto", "native", "pypsa"], 2))
def test_a_greatest_size_below_what_exists_phases_it_out(engine):
    changes = {
        "plants.coal.keep_cost": {"fixed_per_year": 1000},
        "pathway.by_year": {"plants.coal.max_mw": {2030: None, 2040: 30}},
    }
    result = town(**changes).solve(engine=engine)
    assert result.objective == pytest.approx(10 * (130 * (COAL + 1000) + 70 * STEAM))
    alone = town(**changes).in_year(2040).solve(engine=engine)
    assert alone.summary["plants"]["coal"]["retired_mw"] == pytest.approx(70)


def test_a_myopic_year_may_spend_all_that_is_left_of_the_budget():
    result = town(**{"pathway.max_total_t": 120 * 87_600, "pathway.foresight": "myopic"}).solve()
    assert by_year(result, "steam", "added_mw") == pytest.approx([0, 80], abs=1e-6)
    assert "saves none" in result.warnings[0]


@pytest.mark.parametrize("hours", quick_and_slow([168, 8760], 1))
def test_a_pathway_of_one_year_equals_the_plain_scenario(hours):
    changes = {"horizon.hours": hours, "plants.peakers.keep_cost": {"fixed_per_year": 40_000}}
    plain = nm100.load_case("utility", dataset="sample").changed(changes)
    alone, result = plain.solve(), plain.changed({"pathway.years": [2030]}).solve()
    assert result.status == "optimal"
    assert result.objective == pytest.approx(alone.objective * 8760 / hours, rel=1e-6)
    assert result.years[2030].sizes.to_dict() == pytest.approx(alone.sizes.to_dict(), abs=0.1)


@pytest.mark.parametrize("seed", quick_and_slow(range(40), 5))
def test_interior_and_the_native_model_agree_and_myopia_is_never_cheaper(seed):
    pathway = random_pathway(seed, wasteful=seed % 5 == 4)
    fast, native = optimum(pathway), optimum(pathway, "native")
    myopic = optimum(replace(pathway, is_myopic=True))
    if native is None:
        assert (fast, myopic) == (None, None)
        return
    assert (fast.status, native.status) == ("optimal", "optimal")
    assert fast.objective == pytest.approx(native.objective, rel=1e-6)
    assert myopic is None or myopic.objective >= native.objective * (1 - 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "is_myopic"), [(0, False), (5, True), (6, False), (11, False)])
def test_plain_pypsa_finds_the_same_optimum_on_the_network(seed, is_myopic):
    pathway = replace(random_pathway(seed, plain=True), is_myopic=is_myopic)
    solution = optimum(pathway)
    network = solved_network(pathway, solution)
    network.optimize(multi_investment_periods=True, include_objective_constant=False)
    assert network.objective == pytest.approx(solution.objective, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [4, 8, 13])
def test_pypsa_with_the_custom_constraints_agrees(seed):
    pathway = random_pathway(seed, wasteful=seed == 4)
    found = optimum(pathway, "pypsa")
    assert (found.engine, found.status) == ("pypsa", "optimal")
    assert found.lower_bound == pytest.approx(optimum(pathway, "native").objective, rel=1e-6)


def test_an_lp_that_burns_energy_is_not_taken_for_the_optimum():
    """10 MW must go somewhere in each step. A store could burn it, but only an export may."""
    changes = {
        "plants.coal": {"existing_mw": 110, "min_output": 1},
        "storage": [
            {"existing_energy_mwh": 1, "existing_power_mw": 100, "round_trip_efficiency": 0.5}
        ],
        "trade": {"import_mw": 0, "export_mw": 50, "price": -1},
    }
    result = town(**changes).solve()
    assert result.status == "optimal"
    assert result.objective == pytest.approx(20 * 8760 * (10 - 0.5 / 2 * 1), rel=1e-6)


@pytest.mark.parametrize(
    ("check", "part", "number", "change"),
    [
        ("vintages", "added", 0, 1.0),
        ("added", "added", 1, 20.0),
        ("kept", "kept", 0, 1.0),
        ("stays_retired", "kept", 0, -1.0),
    ],
)
def test_the_audit_finds_choices_that_break_the_rules(check, part, number, change):
    pathway = town(**CLEAN_BY_2040, **{"plants.steam.max_added_mw": 80})._pathway_problem.pathway
    solution = optimum(pathway)
    choices = Choices(*([dict(sizes) for sizes in each] for each in solution.choices))
    getattr(choices, part)[number][pathway.keys[part == "added"]] += change
    assert check in audit_pathway(pathway, replace(solution, choices=choices)).failed


def test_the_audit_finds_a_wrong_present_value_and_a_broken_budget():
    pathway = town()._pathway_problem.pathway
    solution = optimum(pathway)
    assert audit_pathway(replace(pathway, discount_rate=0.01), solution).failed == (
        "present_value",
    )
    assert audit_pathway(replace(pathway, max_total_t=1.7e7), solution).failed == ("co2_budget_t",)


def switch_toy(folder, caps_t):
    """Switch's case as a scenario. A year is 8 steps, and one of twice the weight is two of them."""
    plants = pd.read_csv(folder / "plants.csv", index_col="name")
    vintages = pd.read_csv(folder / "vintages.csv")
    steps = pd.read_csv(folder / "steps.csv")
    steps["repeats"] = (steps.hours_per_year / 1095.75).round().astype(int)
    steps = steps.loc[steps.index.repeat(steps.repeats)]
    years = {year: steps[steps.period == year] for year in (2017, 2027)}
    weights = {year: each.hours_per_year / each.repeats / 1095 for year, each in years.items()}
    items, rows = [], {}
    for name, plant in plants.iterrows():
        own = vintages[vintages.name == name]
        old, new = own[own.existing_mw.notna()], own[own.existing_mw.isna()].set_index("build_year")
        item = {"name": name, "bus": plant.bus, "existing_mw": 0}
        item["co2_t_per_mwh"] = plant.co2_t_per_mwh * 1095.7485 / 1095
        if plant.flat_output:
            item["ramp_per_hour"] = 0
        if plant.max_mw > 0:
            item["max_mw"] = plant.max_mw
        if len(new):
            item["first_year"] = int(new.index.min())
            costs = {
                year: {"overnight": row.overnight_per_mw, "fixed_per_year": row.fixed_per_mw_year}
                | {"lifetime_years": plant.lifetime_years, "discount_rate": 0.07}
                for year, row in new.iterrows()
            }
            item["cost"], rows[f"plants.{name}.cost"] = costs[item["first_year"]], costs
        for year, each in years.items():
            standing_mw = old.existing_mw[old.build_year + plant.lifetime_years > year].sum()
            profile = each[name] if plant.has_profile else np.ones(8)
            values = {
                "existing_mw": standing_mw,
                "availability": series(plant.availability * profile),
                "variable_cost": series(plant[f"variable_cost_{year}"] * weights[year]),
            }
            for key, value in values.items():
                rows.setdefault(f"plants.{name}.{key}", {})[year] = value
        items.append(item)
    buses = ("North", "Central", "South")
    for bus in buses:
        demands = {year: series(each[f"demand_{bus}"] / 0.947) for year, each in years.items()}
        rows[f"buses.{bus}.demand"] = demands
    if caps_t:
        rows["emissions.max_t_per_year"] = dict(zip(years, caps_t, strict=True))
    lines = [
        {"name": start, "from": start, "to": end, "existing_mw": mw, "losses": losses}
        | {
            "cost": {
                "overnight": 1000 * km,
                "fixed_per_year": 30 * km,
                "lifetime_years": 20,
                "discount_rate": 0.07,
            }
        }
        for start, end, mw, km, losses in (
            ("North", "Central", 3, 100, 0.04),
            ("Central", "South", 6, 200, 0.06),
        )
    ]
    keys = {"discount_rate": 0.05, "buses": [{"name": bus} for bus in buses], "lines": lines}
    return keys | {"plants": items, "pathway": {"years": list(years), "by_year": rows}}


@pytest.mark.parametrize(
    ("caps_t", "total"), [((), 66_388_499.46), ((55_000, 15_000), 71_197_081.16)]
)
def test_switchs_optima(shared, caps_t, total):
    result = nm100.load_scenario(switch_toy(shared / "data" / "switch_toy", caps_t)).solve()
    # Switch discounts to 2014.
    assert (result.status, result.objective / 1.05**3) == (
        "optimal",
        pytest.approx(total, rel=1e-6),
    )
