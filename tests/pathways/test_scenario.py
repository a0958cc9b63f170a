"""A pathway's keys: values by year, inline and from a table, and each error with its year."""

from pathlib import Path

import pandas as pd
import pytest
from random_pathways import town
from systems import series

import pypsa_nm100 as nm100

YEARS = [2030, 2035, 2040, 2045]


def systems(by_year, **changes):
    scenario = town(pathway={"years": YEARS, "by_year": by_year}, **changes)
    return scenario._pathway_problem.pathway.systems


def test_numbers_are_interpolated_and_held_outside_their_years():
    found = systems({"demand.scale": {2034: 1, 2044: 2}})
    assert [each.demand_mw[0] for each in found] == pytest.approx([100, 110, 160, 200])


def test_what_exists_and_what_is_no_number_holds_from_its_year():
    found = systems(
        {
            "plants.coal.existing_mw": {2034: 60, 2044: 0},
            "emissions.max_t_per_year": {2030: None, 2039: 600, 2045: 0},
            "demand": {2040: series([7, 7, 7])},
        }
    )
    assert [each.plants[0].capacity.existing for each in found] == [100, 60, 60, 0]
    caps = [each.emissions.max_t_per_year for each in found]
    assert caps == pytest.approx([float("inf"), float("inf"), 500, 0])
    assert [each.steps for each in found] == [2, 2, 3, 3]


def test_a_column_that_is_named_for_a_year_is_not_interpolated():
    pd.DataFrame({"2030": series([1, 1]), "2040": series([3, 3])}).to_csv(
        "load.csv", index_label="time"
    )
    found = systems({"demand.column": {2030: 2030, 2040: 2040}}, demand={"file": "load.csv"})
    assert [each.demand_mw[0] for each in found] == [1, 1, 3, 3]


def test_one_item_overrules_all_whatever_their_order():
    found = systems({"plants.coal.variable_cost": {2030: 7}, "plants.*.variable_cost": {2030: 3}})
    assert [plant.variable_cost[0] for plant in found[0].plants] == [7, 3]


@pytest.mark.parametrize(
    "text",
    [
        "key,2030,2040,2045\ndemand.scale,1,,2.5\nemissions.clean_fraction,0.5,0.8,\n",
        "Our plan\n\nUnit;Key;2030;2040;2045;Notes\n-;demand.scale;1;;2,5;a guess\n"
        "Targets\n%;emissions.clean_fraction;50%;80 %\n",
        "\ufeff\t2045\t2040\t2030\r\ndemand.scale\t2.5\t\t1\r\nemissions.clean_fraction\t\t0.8\t0.5\r\n",
    ],
)
def test_a_table_gives_the_same_as_keys_inline(text):
    Path("plan.csv").write_text(text, encoding="utf-8")
    found = systems({"table": "plan.csv"})
    assert [each.demand_mw[0] for each in found] == pytest.approx([100, 150, 200, 250])
    assert [each.emissions.clean_fraction for each in found] == pytest.approx([0.5, 0.65, 0.8, 0.8])


def test_one_years_value_can_be_set_over_a_table():
    table = pd.DataFrame({"key": ["demand.scale"], 2030: [1], 2045: [4]})
    found = systems({"table": table}, **{"pathway.by_year.demand.scale.2040": 1})
    assert [each.demand_mw[0] for each in found] == pytest.approx([100, 100, 100, 400])


def test_a_change_that_the_years_overrule_gets_a_warning():
    scenario = town(**{"pathway.by_year": {"demand.scale": {2030: 1}}}).changed(
        {"demand.scale": 0.5}
    )
    assert "'demand.scale' was set, but" in scenario.solve().warnings[0]
    freed = scenario.changed({"pathway.by_year.demand.scale": None}).solve()
    assert (freed.objective, freed.warnings) == (pytest.approx(20 * 50 * 87_600), [])


@pytest.mark.parametrize(
    ("key", "value", "is_overruled"),
    [
        ("plants.*.cost.overnight", 1, True),
        ("plants.1.cost.overnight", 1, True),
        ("plants.steam.cost", {"overnight": 1, "lifetime_years": 5}, True),
        ("storage.energy_cost.fixed_per_year", 1, True),
        ("plants.steam.cost.lifetime_years", 5, False),
        ("plants.coal.variable_cost", 5, False),
        ("demand", series([5, 5]), False),
    ],
)
def test_a_change_is_overruled_however_its_key_is_spelled(key, value, is_overruled):
    by_year = {
        "plants.steam.cost.overnight": {2030: 4e6},
        "storage.battery.energy_cost.fixed_per_year": {2030: 9},
        "demand.scale": {2030: 1},
    }
    money = {"fixed_per_year": 9}
    keys = town(
        storage={"energy_cost": money, "power_cost": money},
        **{"pathway.by_year": by_year, "plants.coal.cost": {"overnight": 9e6, "lifetime_years": 9}},
    )._document.content | {"demand": series([1, 1])}
    warnings = nm100.load_scenario(keys).changed({key: value})._pathway_problem.provenance.warnings
    assert any(f"'{key}' was set, but" in each for each in warnings) == is_overruled


@pytest.mark.parametrize(
    ("key", "unit", "cell", "value"),
    [
        ("plants.steam.cost.overnight", "$/kW", "4000", 4e6),
        ("plants.steam.cost.overnight", "USD/MW", "4000", 4000),
        ("plants.steam.cost.fixed_per_year", "$/kW-yr", "30", 30_000),
        ("plants.steam.cost.lifetime_years", "years", "30", 30),
        ("plants.coal.variable_cost", "cents/kWh", "3", 30),
        ("plants.coal.existing_mw", "GW", "0.2", 200),
        ("plants.coal.co2_t_per_mwh", "kg/MWh", "900", 0.9),
        ("emissions.max_t_per_year", "kt", "600", 6e5),
        ("emissions.max_t_per_year", "Mt CO2/yr", "2", 2e6),
        ("emissions.price_per_t", "$/tCO2", "20", 20),
        ("emissions.clean_fraction", "%", "80", 0.8),
        ("emissions.clean_fraction", "%", "0.8", None),
        ("emissions.max_t_per_year", "short tons", "600", None),
        ("emissions.max_t_per_year", "MT", "600", None),
        ("emissions.price_per_t", "$/short ton", "20", None),
        ("plants.steam.cost.overnight", "M$", "4", None),
        ("plants.coal.variable_cost", "$/MMBtu", "3", None),
        ("demand.scale", "GWh", "900", None),
    ],
)
def test_a_unit_beside_a_row_is_converted_or_refused(key, unit, cell, value):
    for text in (f"key,unit,2030\n{key},{unit},{cell}\n", f"key,2030,Units\n{key},{cell},{unit}\n"):
        Path("plan.csv").write_text(text, encoding="utf-8")
        scenario = town(**{"pathway.by_year": {"table": "plan.csv"}})
        if value is None:
            with pytest.raises(nm100.InputError, match=f"row 2, {key}: its unit"):
                scenario.solve()
        else:
            rows = scenario._pathway_problem.provenance.scenario["pathway"]["by_year"]
            assert rows[key]["2030"] == pytest.approx(value)


@pytest.mark.parametrize("row", [{2030: 1, 2040: "2"}, pd.Series({2030: 1, 2035: None, 2040: 2})])
def test_numbers_in_quotes_or_in_a_series_are_interpolated(row):
    found = systems({"demand.scale": row})
    assert [each.demand_mw[0] for each in found] == pytest.approx([100, 150, 200, 200])


def test_a_date_by_year_is_saved():
    start = series([1, 1]).index[0].date()
    town(**{"pathway.by_year": {"horizon.start": {2030: start}}}).solve().save("out")
    assert nm100.load_result("out").status == "optimal"


@pytest.mark.parametrize(
    ("year", "words"), [(2036, "through 2039"), (2045, "through 2049"), (2040, "")]
)
def test_a_retirement_that_is_put_off_gets_a_warning(year, words):
    warnings = town(**{"plants.coal.retire_year": year}).solve().warnings
    assert [words in each for each in warnings] == [True] * bool(words)


def test_a_unit_that_is_planned_after_the_retire_year_gets_a_warning():
    by_year = {"plants.coal.existing_mw": {2040: 150}}
    result = town(**{"plants.coal.retire_year": 2040, "pathway.by_year": by_year}).solve()
    assert result.objective == pytest.approx(10 * 100 * (87_600 + 200_000))
    assert "More of 'coal' is planned to exist in 2040" in result.warnings[0]


def test_a_site_with_no_cost_may_come_and_go():
    sun = {"name": "sun", "kind": "solar", "profile": series([1, 1])}
    by_year = {"sites.sun.existing_mw": {2035: 30, 2045: 0}}
    result = town(sites=[sun], pathway={"years": YEARS, "by_year": by_year}).solve()
    assert result.objective == pytest.approx(5 * 87_600 * (100 + 70 + 70 + 100))
    of_sun = result.metrics["items"].query("name == 'sun'")
    assert (list(of_sun.planned_mw), list(of_sun.retired_mw)) == ([0, 30, 0, 0], [0, 0, 0, 30])


def test_an_ac_line_that_is_not_there_yet_holds_no_angle():
    lines = [
        {"name": name, "from": "a", "to": "b", "existing_mw": 50, "reactance": 1} for name in "xy"
    ]
    changes = {
        "buses": [{"name": "a"}, {"name": "b", "demand": {"share": 1}}],
        "lines": lines,
        "plants.coal.bus": "a",
        "plants.steam.bus": "b",
        "plants.steam.cost": {"fixed_per_year": 200_000, "lifetime_years": 10},
        "pathway.by_year": {"lines.y.existing_mw": {2030: 0, 2040: 50}},
    }
    assert town(**changes).solve().objective == pytest.approx(10 * (150 * 87_600 + 50 * 200_000))


def test_an_ac_line_past_its_life_holds_no_angle():
    line = {"from": "a", "to": "b", "reactance": 1}
    life = {"fixed_per_year": 1, "lifetime_years": 10}
    changes = {
        "buses": [{"name": "a"}, {"name": "b", "demand": {"share": 1}}],
        "lines": [line | {"name": "x", "existing_mw": 50}, line | {"name": "y", "cost": life}],
        "plants.coal.bus": "a",
        "plants.steam.bus": "b",
        "plants.steam.cost": {"fixed_per_year": 200_000, "lifetime_years": 10},
        "pathway.by_year": {"lines.y.max_added_mw": {2030: 50, 2040: 0}},
    }
    by_hand = 10 * (150 * 87_600 + 50 * 200_000 + 50)
    assert town(**changes).solve().objective == pytest.approx(by_hand)
    changes["pathway.by_year"] = {"lines.y.cost.fixed_per_year": {2030: 1, 2040: 1e9}}
    assert "set its `max_added_mw` to 0" in town(**changes).solve().warnings[-1]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"pathway.years": []}, "pathway.years: it has too few items"),
        ({"pathway.by_year": {"timezone": {2040: "UTC-7"}}}, "given for 2040, but cannot change"),
        (
            {
                "demand": series([1, 1]).tz_localize("Etc/GMT+6"),
                "pathway.by_year": {"demand": {2040: series([1, 1]).tz_localize("Etc/GMT+7")}},
            },
            "series of 2040 are not on the clock",
        ),
        (
            {"pathway.by_year": {"demand.scale": {2030: 1, 2042: "abc"}}},
            r"scale: found 'abc'.*\(In 2042,",
        ),
        (
            {"pathway.by_year": {"emissions.clean_fraction": {2030: 0, 2060: 1.5}}},
            r"clean_fraction: found 1.5.*\(In 2060,",
        ),
        (
            {
                "storage": {
                    "energy_cost": {"fixed_per_year": 1},
                    "power_cost": {"fixed_per_year": 1},
                    "duration_hours": 4,
                    "existing_power_mw": 5,
                    "first_year": 2040,
                }
            },
            "in 2030 its energy and power cannot fit",
        ),
        ({"pathway.years": [2040, 2030]}, "pathway: in `years`, 2030 comes after 2040"),
        ({"pathway.last_year": 2039}, "`last_year` is 2039, before 2040"),
        ({"pathway.foresight": "none"}, "pathway.foresight: found 'none'"),
        (
            {"pathway.by_year": {"demand.scal": {2060: 1}}},
            "demand.scal: for 2060.*Did you mean 'scale'",
        ),
        ({"pathway.by_year": {"plants.gas.cost": {2030: 1}}}, "plants.gas.cost: for 2030.*no item"),
        ({"pathway.by_year": {"demand": {"scale": {2030: 1}}}}, "'scale' is no year"),
        ({"pathway.by_year": {"demand.scale": 1.2}}, "should be values by year"),
        ({"pathway.by_year": {"discount_rate": {2040: 0.1}}}, "given for 2040, but cannot change"),
        (
            {"pathway.by_year": {"plants.coal.kind": {2040: "gas"}}},
            "coal.kind is not the same in 2040",
        ),
        (
            {"pathway.by_year": {"emissions.clean_fraction": {2030: 0.5, 2040: 80}}},
            r"clean_fraction: found 80.*\(In 2040,",
        ),
        ({"plants.steam.cost": 3}, r"plants\[1\].cost: in 2030 this is the weight 3"),
        (
            {"pathway.by_year": {"plants.coal.keep_cost": {2030: 0, 2040: 5}}},
            "keep_cost: in 2040 .* weight 5",
        ),
        ({"storage": None}, "default store's costs are not in money"),
        ({"discount_rate": None}, "discount_rate: a pathway needs this"),
        (
            {"plants.coal.retire_year": 2025},
            "retire_year: 2025 is before .* 2030.*'coal' never stands",
        ),
        (
            {"plants.steam.min_mw": 5, "plants.steam.first_year": 2040},
            "in 2030 its least size is 5",
        ),
        ({"pathway.max_total_t": -1}, "a budget below 0"),
        (
            {"pathway.by_year": {"plants.coal.keep_cost": {2030: 0, 2040: None}}},
            "keep_cost: it has one before 2040",
        ),
    ],
)
def test_bad_input_names_the_key_and_the_year(changes, words):
    with pytest.raises(nm100.InputError, match=words):
        town(**changes).solve()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("key,2030,20400\ndemand.scale,1,2\n", "column '20400': this is no year"),
        ("key,2030,2040\n", "it has no values"),
        ("key,2030\ndemand.scale,lots\n", "row 2, demand.scale in 2030: 'lots'"),
        ("key,2030\ndemand.scale,1\ndemand.scale,2\n", "row 3: 'demand.scale' is there twice"),
        ("year,demand.scale\n2030,1\n2040,2\n", "a row for each key"),
    ],
)
def test_a_bad_table_names_the_place(text, words):
    Path("plan.csv").write_text(text, encoding="utf-8")
    with pytest.raises(nm100.InputError, match=words):
        systems({"table": "plan.csv"})


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"plants.coal.retire_year": 2035, "plants.steam.max_added_mw": 40},
            r"fails is 2035.*40\.0 MWh short.*hold plants.steam.capacity_mw to 80.*'coal' has retired",
        ),
        (
            {
                "pathway.by_year": {
                    "demand.scale": {2030: 2, 2035: 1},
                    "plants.steam.max_mw": {2030: None, 2040: 50},
                }
            },
            "fails is 2040.*a design of its own, but none that follows",
        ),
        (
            {"plants.steam.first_year": 2040, "pathway.max_total_t": 7.5 * 876_000},
            "fails is 2035.*emits 8,760,000 t, and has spent the budget in 2037",
        ),
        (
            {
                "plants.steam.max_mw": 50,
                "plants.coal.retire_year": 2045,
                "pathway.max_total_t": 876_000,
            },
            "fails is 2030.*2045 fails too",
        ),
        (
            {
                "plants.coal.min_output": 0.9,
                "storage": {
                    "energy_cost": {"fixed_per_year": 1},
                    "power_cost": {"fixed_per_year": 1},
                },
                "demand": series([100] * 48),
                "pathway.by_year": {"demand.scale": {2035: 1, 2040: 0.5}},
            },
            "fails is 2040.*No store could give it back",
        ),
    ],
)
def test_with_no_pathway_the_first_year_that_fails_is_named(changes, words):
    with pytest.raises(nm100.InfeasibleError, match=f"(?s){words}"):
        town(**{"pathway.years": YEARS} | changes).solve()
