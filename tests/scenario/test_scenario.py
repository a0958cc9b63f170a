import math
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
from systems import PVLIB_TMY3, day_and_night, seeded_scenario, series

import pypsa_nm100 as nm100
from pypsa_nm100.bundled import bundled
from pypsa_nm100.power import paper, solar, wind


def system_of(scenario, **changes):
    return nm100.load_scenario(scenario).changed(changes)._problem.system


def refusal(text):
    Path("s.yaml").write_text(text)
    with pytest.raises(nm100.InputError) as caught:
        nm100.load_scenario("s.yaml").solve()
    return str(caught.value)


def test_all_errors_come_together_with_lines_and_suggestions():
    message = refusal(
        "demand: {file: a.csv}\nsites:\n  - {name: a, kind: solar, profile: {file: a.csv}, cost: -1}\n"
        "storage:\n  - {round_trip_efficiency: 1.2, enrgy_cost: 1, min_soe: .nan}\ntrade: {price: true}\n"
    )
    assert "s.yaml, line 3: sites[0].cost: found -1" in message
    assert "line 5: storage[0].round_trip_efficiency: found 1.2" in message
    assert "Did you mean 'energy_cost'?" in message
    assert len(message.splitlines()) == 5


SITE = "sites: [{name: s, kind: wind, bus: a, profile: {file: a.csv}}]\n"
BUSES = "buses: [{name: a}, {name: north, demand: {file: a.csv}}]\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            SITE + BUSES + "lines: [{name: l, from: a, to: nort, cost: 1}]",
            "no bus 'nort'. Did you mean 'north'",
        ),
        (
            SITE + BUSES + "lines: [{name: l, from: a, to: a}]",
            "line 'l' goes from bus 'a' to itself",
        ),
        (SITE + BUSES, "bus 'north' has demand, but its island"),
        (SITE + BUSES + "storage: [{name: s, bus: a}]", "'s' is used twice"),
        (
            SITE + BUSES + "storage: [{bus: a, energy_cost: {fixed_per_year: 1}}]",
            "other costs are in money",
        ),
        ("a: 1\na: 2", "line 2: not valid YAML"),
        ("- 1", "not a scenario"),
        ("format: 2", "Upgrade nm100"),
        ("timezone: America/Denvr", "America/Denver"),
        ("a: " + "[" * 5000, "limit of 20 levels"),
        ("a: &a [*a]", "limit"),
        (
            "a0: &a0 [1,1,1,1]\n"
            + "".join(f"a{i + 1}: &a{i + 1} [*a{i},*a{i},*a{i},*a{i}]\n" for i in range(15)),
            "limit",
        ),
        ("s: &s {}\nsites: [" + "*s," * 1001 + "]", "limit of 1,000"),
    ],
    ids=range(13),
)
def test_bad_scenarios_are_named(text, message):
    assert message in refusal(text)


def test_exponents_are_numbers_and_paths_are_relative_to_the_file():
    Path("in").mkdir()
    Path("in/a.csv").write_text("time,load,sun\n2020-01-01T00:00,10,1\n2020-01-01T01:00,10,1.01\n")
    Path("in/s.yaml").write_text(
        "demand: {file: a.csv, column: load}\nsites: [{name: no, kind: solar, profile: {file: a.csv, column: "
        "sun}, cost: 1e-5}]"
    )
    result = nm100.load_scenario("in/s.yaml").solve()
    assert result.objective == pytest.approx(1e-4)
    assert result.dispatch["sites.no.generation_mw"].tolist() == pytest.approx([10, 10.1])
    assert "above 1" in result.summary["warnings"][0]


def test_money_is_annualised_and_existing_plants_are_free():
    """1,000 at 10% over 2 years is 576.19 a year. Two hours of that, on the 6 MW added, and 20 MWh at 3."""
    site = {
        "name": "w",
        "kind": "wind",
        "profile": series([1, 1]),
        "existing_mw": 4,
        "variable_cost": 3,
    }
    site["cost"] = {"overnight": 1000, "lifetime_years": 2, "fixed_per_year": 23.81}
    result = nm100.load_scenario(day_and_night(sites=[site], storage=[], discount_rate=0.1)).solve()
    assert result.objective == pytest.approx(6 * 600 * 2 / 8760 + 60, rel=1e-7)
    assert result.summary["metrics"]["cost_per_mwh_served"] == pytest.approx(result.objective / 20)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"trade": {"import_mw": 4, "export_mw": 0}}, 13.5 + 6 + 3.75),
        ({"trade": {"import_fraction": 0.4, "export_mw": 0}}, 13.5 + 6 + 3.75),
        ({"trade": {"import_mw": 4, "above_demand_mw": 10}}, 38.75),
        (
            {"trade": {"import_mw": series([0, 4]), "export_mw": 0, "price": series([9, 0.5])}},
            17.5 + 6 + 3.75 + 2,
        ),
        ({"trade": {"import_mw": 0, "export_fraction": 0.25, "price": 2}}, 30 + 16.25 - 15),
        ({"storage.max_soe": series([0.5, 1])}, 22.5 + 20 + 6.25),
        ({"storage.retention_per_hour": 0.5}, 35 + 20 + 12.5),
        ({"storage.charge_power_cost": 2}, 22.5 + 10 + 5 + 25),
        ({"sites.sun.min_mw": 30, "curtailment.cost": 2}, 30 + 16.25 + 15),
        ({"supply.target_fraction": 0.75}, 16.25 + 5 + 3.125),
        ({"supply.backup_price": 2}, 10 + 20),
    ],
)
def test_each_term_by_hand(changes, expected):
    assert nm100.load_scenario(day_and_night()).changed(changes).solve(
        engine="native"
    ).objective == pytest.approx(expected)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"sites.sun.max_mw": 15},
            ["6.0 MWh short", "2020-01-01 01:00 to 2020-01-01 02:00", "sites' max_mw"],
        ),
        ({"land.max_km2": 15 * 0.040468564}, ["6.0 MWh short", "land.max_km2"]),
        ({"storage.max_energy_mwh": 7}, ["3.0 MWh short", "max_energy_mwh"]),
        (
            {"sites.sun.min_mw": 30, "curtailment.max_mw": 1},
            ["6.5 MWh in surplus", "2020-01-01 00:00", "curtailment.max_mw"],
        ),
    ],
)
def test_infeasibility_in_the_planners_terms(changes, words):
    with pytest.raises(nm100.InfeasibleError) as caught:
        nm100.load_scenario(day_and_night()).changed(changes).solve(time_limit_seconds=20)
    assert [word for word in words if word not in str(caught.value)] == []


def test_same_design_in_utc_and_on_the_local_clock():
    scenario = seeded_scenario(2, start="2021-11-05")
    utc = scenario["demand"].tz_localize("UTC")
    for site in scenario["sites"]:
        site["profile"] = site["profile"].tz_localize("UTC")
    wall = utc.tz_convert("America/Denver").tz_localize(None)
    forms = [utc, utc.tz_convert("America/Denver"), {"file": wall, "timezone": "America/Denver"}]
    assert (
        len(
            {
                nm100.load_scenario(scenario | {"demand": demand}).solve().objective
                for demand in forms
            }
        )
        == 1
    )
    with pytest.raises(nm100.InputError, match="`timezone`"):
        nm100.load_scenario(scenario).solve()


def test_faults_are_reported_and_repaired_only_on_request():
    scenario = seeded_scenario(1)
    demand = scenario["demand"].copy()
    demand.iloc[30], demand.iloc[50:55] = 900, np.nan
    faulty = pd.concat([demand, demand.iloc[[3]] + 1])
    for repair, message in (
        ({}, "duplicate times at 2020-12-30 03:00"),
        ({"duplicates": "first"}, "gap.*2021-01-01 02:00 for 5 h"),
    ):
        with pytest.raises(nm100.InputError, match=message):
            system_of(scenario, demand={"file": faulty, "repair": repair})
    repair = {"duplicates": "first", "max_gap_hours": 5}
    kept = nm100.load_scenario(scenario | {"demand": {"file": faulty, "repair": repair}}).solve()
    assert kept.dispatch.demand_mw.max() == 900
    assert any("spikes at 2020-12-31 06:00" in warning for warning in kept.summary["warnings"])
    mended = nm100.load_scenario(
        scenario | {"demand": {"file": faulty, "repair": repair | {"spikes": True}}}
    ).solve()
    assert [each["kind"] for each in mended.summary["repairs"]] == ["duplicates", "spikes", "gaps"]
    assert mended.dispatch.demand_mw.iloc[[3, 30, 52]].tolist() == pytest.approx(
        [demand.iloc[3], demand.iloc[[29, 31]].mean(), demand.iloc[28]]
    )


def test_other_steps_and_several_files():
    series([10, 20], "2020-01-01 00:00").to_csv("load_a.csv")
    series([20, 30], "2020-01-01 01:00").to_csv("load_b.csv")
    quarters = series(np.arange(12) / 12, freq="15min")
    system = system_of(
        day_and_night(demand={"file": "load_*.csv"}), **{"sites.sun.profile": quarters}
    )
    assert system.demand_mw.tolist() == [10, 20, 30]
    assert system.profiles[0] == pytest.approx(np.array([1.5, 5.5, 9.5]) / 12)
    energy = {"file": series([5, 5, 10, 10], freq="30min"), "unit": "MWh"}
    system = system_of(day_and_night(demand=energy))
    assert (system.step_hours, system.demand_mw.tolist(), system.profiles[0].tolist()) == (
        0.5,
        [10, 10, 20, 20],
        [1, 1, 0, 0],
    )


def test_another_year_is_laid_on_by_the_calendar_only_when_asked():
    year = series(np.arange(8760) / 8760, "2013")
    scenario = day_and_night(demand=series(np.ones(8784 + 24), "2020"))
    with pytest.raises(nm100.InputError, match="align: calendar"):
        system_of(scenario, **{"sites.sun.profile": year})
    hours = (
        system_of(scenario, **{"sites.sun.profile": {"file": year, "align": "calendar"}}).profiles[
            0
        ]
        * 8760
    )
    assert hours[[0, 58 * 24, 59 * 24, 60 * 24, 8783, 8784]] == pytest.approx(
        [0, 58 * 24, 58 * 24, 59 * 24, 8759, 0]
    )


def test_paper_models_by_hand():
    assert paper.solar_output(np.array([500.0])) == pytest.approx([0.45])
    assert paper.hub_speed_m_s(np.array([5.0]), 2) == pytest.approx([5 * 1.6 ** (1 / 7)])
    assert paper.hub_speed_m_s(np.array([5.0]), 10) == pytest.approx([5 * 0.32 ** (1 / 7)])
    at_five = 6 / math.pi * 0.5 * 1.2 * 5027 * 125 / 2e6
    assert paper.wind_output(np.array([3.9, 5, 10, 25, 25.1])) == pytest.approx(
        [0, at_five, 1, 1, 0]
    )


@pytest.mark.filterwarnings("ignore")
def test_solar_plant_agrees_with_pvlibs_model_chain():
    weather, meta = pvlib.iotools.read_tmy3(PVLIB_TMY3, coerce_year=2001)
    weather = weather[["ghi", "dni", "dhi", "temp_air", "wind_speed"]].shift(freq="-30min")
    plant = pvlib.pvsystem.PVSystem(
        surface_tilt=30,
        albedo=0.2,
        module_parameters={"pdc0": 1.3, "gamma_pdc": -0.0037},
        inverter_parameters={"pdc0": 1 / 0.96},
        temperature_model_parameters={"u0": 25, "u1": 6.84},
    )
    chain = pvlib.modelchain.ModelChain(
        plant,
        pvlib.location.Location.from_tmy(meta),
        aoi_model="physical",
        spectral_model="no_loss",
        losses_model="pvwatts",
    )
    theirs = chain.run_model(weather).results.ac.fillna(0).to_numpy()
    site = {
        "name": "s",
        "kind": "solar",
        "weather": {"file": PVLIB_TMY3},
        "solar": {"tilt_deg": 30},
    }
    scenario = day_and_night(demand=series(np.ones(8760), "2019"), sites=[site], timezone="UTC-5")
    fixed = system_of(scenario).profiles[0]
    assert fixed.mean() == pytest.approx(theirs.mean(), rel=0.005)
    assert np.quantile(np.abs(fixed - theirs), 0.99) < 0.01
    assert (
        1.05
        < system_of(scenario, **{"sites.s.solar": {"tracking": "single_axis"}}).profiles.mean()
        / fixed.mean()
        < 1.3
    )
    settings = {
        "tracking": "fixed",
        "tilt_deg": 30,
        "azimuth_deg": None,
        "dc_ac_ratio": 1.3,
        "losses": 0.14,
        "temperature_coefficient_per_c": -0.0037,
    }
    only_ghi = {
        name: weather[name].to_numpy(dtype=float) for name in ("ghi", "temp_air", "wind_speed")
    }
    split = solar.solar_output(
        weather.index.tz_convert(None).to_numpy(),
        only_ghi,
        meta["latitude"],
        meta["longitude"],
        **settings,
    )
    assert split.mean() == pytest.approx(fixed.mean(), rel=0.03)


def test_wind_plant_by_hand():
    """Speeds of 4 and 8 at 50 and 200 m give 6 at 100 m. An eighth of the density halves the speed."""
    weather = pd.DataFrame({"wind_speed_50m": series([4, 30]), "wind_speed_200m": series([8, 30])})
    site = {
        "name": "w",
        "kind": "wind",
        "weather": weather,
        "wind": {"power_curve": [[0, 0], [12, 3000], [25, 3000]], "losses": 0.1},
    }
    assert system_of(day_and_night(sites=[site])).profiles[0] == pytest.approx([0.45, 0])
    curve = wind.PowerCurve(np.array([0.0, 10]), np.array([0.0, 1]))
    assert wind.wind_output(np.array([8.0]), 1.225 / 8, curve, 0) == pytest.approx([0.4])
    assert wind.air_density_kg_m3(
        np.array([101325.0]), 100, np.array([15.0]), 100
    ) == pytest.approx([1.225], rel=1e-3)
    assert wind.wind_output(
        np.array([20.0]), 1.225, wind.library_curve("V90/2000"), 0
    ) == pytest.approx([1], abs=0.01)


def test_shipped_example_on_2012_weather(shared):
    result = nm100.load_scenario(bundled("scenarios") / "nm2012.yaml", data=shared / "data").solve()
    assert (result.status, result.summary["warnings"]) == ("optimal", [])
    assert result.metrics["capacity_factors"].before_curtailment.between(0.25, 0.5).all()
    assert "2012" in result.summary["dataset_note"]


@pytest.mark.parametrize(("value", "hours"), [(99_999, 1), (99_999, 5), (0, 5), (0, 24)])
def test_runs_of_bad_demand_are_reported_and_repaired(value, hours):
    clean = series(np.tile(1000 + 200 * np.sin(np.arange(24) / 24 * 2 * np.pi), 10))
    faulty = clean.mask(
        (clean.index >= clean.index[50]) & (clean.index < clean.index[50 + hours]), value
    )
    scenario = day_and_night(
        sites=[{"name": "w", "kind": "wind", "profile": clean / 2000}], demand=faulty
    )
    assert (
        "spikes at 2020-01-03 02:00" in nm100.load_scenario(scenario).solve().summary["warnings"][0]
    )
    assert system_of(scenario, **{"demand.repair.spikes": True}).demand_mw == pytest.approx(
        clean, abs=10
    )


def test_years_that_a_series_has_are_not_moved():
    profile = series(np.repeat([0.1, 0.2], 8760), "2017")
    scenario = day_and_night(demand=series(np.ones(2 * 8760), "2018"))
    laid = system_of(
        scenario, **{"sites.sun.profile": {"file": profile, "align": "calendar"}}
    ).profiles[0]
    assert set(laid[:8760]) == {0.2}


@pytest.mark.parametrize(
    ("heading", "per_m_s"),
    [
        ("wind_ms", 1),
        ("wind_mph", 2.23694),
        ("Wind speed (mph) at 100m", 2.23694),
        ("ws_knots", 1.94384),
        ("v km/h", 3.6),
    ],
)
def test_a_named_wind_column_is_converted(heading, per_m_s):
    weather = {"file": pd.DataFrame({heading: series([6, 3]) * per_m_s}), "column": heading}
    plant = {"power_curve": [[0, 0], [12, 1]], "losses": 0, "measured_height_m": 100}
    site = {"name": "w", "kind": "wind", "weather": weather, "wind": plant}
    assert system_of(day_and_night(sites=[site])).profiles[0] == pytest.approx(
        [0.5, 0.25], rel=1e-5
    )


@pytest.mark.parametrize(
    ("heading", "value"), [("price (EUR/MWh)", 50), ("price ($/kWh)", 0.05), ("ct/kWh", 5)]
)
def test_prices_are_per_mwh(heading, value):
    price = series([value] * 8, freq="15min").rename(heading)
    assert system_of(day_and_night(trade={"price": price})).trades[0].price == pytest.approx(
        [50, 50]
    )


def test_pandas_tables_keep_what_their_names_say():
    in_utc = series([10, 20], "2020-01-01 07:00").rename_axis("time_utc")
    for demand in (in_utc, in_utc.rename("mw").reset_index()):
        system = system_of(day_and_night(demand=demand, timezone="UTC-7"))
        assert (str(system.time[0]), system.demand_mw.tolist()) == ("2020-01-01T00:00:00", [10, 20])


def test_a_site_far_from_its_file_is_noticed():
    site = {"name": "s", "kind": "solar", "weather": {"file": PVLIB_TMY3}, "latitude": -36.1}
    found = nm100.load_scenario(
        day_and_night(sites=[site], timezone="UTC-5")
    )._problem.provenance.warnings
    assert "its file is for 36.1" in found[0]
