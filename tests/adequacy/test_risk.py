"""`nm100 adequacy` against published figures, exact convolutions and cases worked by hand."""

import itertools
import json
import os
import signal
import subprocess
import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from systems import series

import pypsa_nm100 as nm100

HOURS, DAYS, EVENTS = "loss_hours_per_year", "loss_days_per_year", "loss_events_per_year"
MWH = "unserved_mwh_per_year"
RTS_YEAR = 8760 / 8736
BATTERY = {"existing_power_mw": 200, "existing_energy_mwh": 800, "boundary_soe": 1}
BATTERY |= {"charge_efficiency": 0.85**0.5, "discharge_efficiency": 0.85**0.5}
EXTRA_UNIT = {"name": "extra", "existing_mw": 400, "outage_rate": 0.12, "repair_hours": 150}


def rts79(*more_plants, copies=1, **changes):
    case = nm100.load_case("rts79")
    plants = [
        plant | {"name": f"{plant['name']}-{copy}"}
        for copy in range(copies)
        for plant in case._document.content["plants"]
    ]
    return case.changed({"plants": [*plants, *more_plants], "demand.scale": copies} | changes)


def check(study, name, expected, its_error=0.0):
    found = study.summary["reliability"][name]
    assert found["standard_error"] < 0.06 * expected
    assert abs(found["mean"] - expected) < 3.5 * np.hypot(found["standard_error"], its_error)


def small(**keys):
    """Loses 30 MW if one of two units is out in an hour of high demand, and more if both are."""
    plant = {
        "name": "gas",
        "existing_mw": 100,
        "unit_mw": 50,
        "outage_rate": 0.05,
        "repair_hours": 6,
    }
    return nm100.load_scenario(
        {"demand": series([40, 80] * 48), "plants": [plant], "storage": []} | keys
    )


@pytest.mark.parametrize(
    ("scenario", "expected"),
    [
        (
            rts79,
            {
                HOURS: (9.394175, 0),
                MWH: (1176.298, 0),
                DAYS: (1.587, 0.004),
                EVENTS: (1.910, 0.005),
            },
        ),
        (
            lambda: rts79(storage=[BATTERY]),
            {
                HOURS: (3.251, 0.014),
                MWH: (596.2, 3.3),
                DAYS: (0.475, 0.002),
                EVENTS: (0.513, 0.002),
            },
        ),
        (lambda: rts79(EXTRA_UNIT), {HOURS: (1.400352, 0), MWH: (167.280, 0)}),
        (lambda: rts79(copies=3), {HOURS: (0.138914, 0), MWH: (24.260, 0)}),
    ],
    ids=["as published", "with a battery", "with one more unit", "three times"],
)
def test_rts79_has_its_known_risk(scenario, expected):
    study = nm100.adequacy(scenario(), samples=100_000)
    for name, (value, error) in expected.items():
        check(study, name, RTS_YEAR * value, error)


def test_rts79_at_its_daily_peaks_has_the_published_days():
    demand_mw = nm100.load_case("rts79")._problem.system.demand_mw
    assert (demand_mw.sum(), demand_mw.max()) == pytest.approx((15_297_074.7, 2850), abs=0.1)
    peaks = series(demand_mw.reshape(-1, 24).max(axis=1).repeat(24), "2018-01-01")
    check(nm100.adequacy(rts79(demand=peaks), samples=50_000), HOURS, RTS_YEAR * 24 * 1.36886)


def test_the_credit_of_a_unit_is_the_convolutions_and_of_firm_capacity_its_size():
    scenario = rts79(EXTRA_UNIT, {"name": "sure", "existing_mw": 1e-3})
    found = nm100.adequacy(scenario, samples=30_000, credit="extra").summary["credits"]["extra"]
    assert abs(found["elcc_mw"] - 247.97) < 3 * found["standard_error"] < 12
    scenario = small().changed(
        {"plants": [*small()._document.content["plants"], {"name": "sure", "existing_mw": 7}]}
    )
    found = nm100.adequacy(scenario, samples=500, credit=["sure"]).summary["credits"]["sure"]
    assert (found["elcc_mw"], found["standard_error"]) == pytest.approx((7, 0), abs=0.002)


def test_the_credits_of_a_site_a_store_and_a_line_by_hand():
    """Only the town has demand, which is short by 25 MW in the second hour, and the first is safe."""
    keys = {
        "buses": [{"name": "town", "demand": series([10, 100])}, {"name": "hill"}],
        "plants": [
            {"name": "gas", "bus": "town", "existing_mw": 50},
            {"name": "far", "bus": "hill", "existing_mw": 99},
        ],
        "sites": [
            {
                "name": "sun",
                "kind": "solar",
                "bus": "town",
                "existing_mw": 20,
                "profile": series([1, 0.5]),
            }
        ],
        "storage": [
            {"bus": "town", "existing_power_mw": 20, "existing_energy_mwh": 6, "boundary_soe": 1}
        ],
        "lines": [{"name": "wire", "from": "hill", "to": "town", "existing_mw": 10, "losses": 0.1}],
    }
    study = nm100.adequacy(nm100.load_scenario(keys), credit=["sun", "battery", "wire"])
    assert study.summary["reliability"][MWH] == pytest.approx(
        {"mean": 25 * 4380, "standard_error": 0}
    )
    credits = {name: found["elcc_mw"] for name, found in study.summary["credits"].items()}
    assert credits == pytest.approx({"sun": 10, "battery": 6, "wire": 9}, abs=0.005)


@pytest.mark.parametrize("losses", [0, 0.2])
def test_two_areas_with_a_tie_that_fails_match_a_convolution(losses):
    rng = np.random.default_rng(0)
    demand_mw = {"a": rng.uniform(40, 130, 240), "b": rng.uniform(30, 110, 240)}
    fleets = {"a": (3, 50, 0.08), "b": (4, 30, 0.05), "tie": (2, 20, 0.15)}
    specs = {
        name: {
            "name": f"{name}1",
            "existing_mw": count * mw,
            "unit_mw": mw,
            "outage_rate": rate,
            "repair_hours": 10,
        }
        for name, (count, mw, rate) in fleets.items()
    }
    keys = {
        "buses": [{"name": name, "demand": series(mw)} for name, mw in demand_mw.items()],
        "plants": [specs[name] | {"bus": name} for name in demand_mw],
        "lines": [specs["tie"] | {"from": "a", "to": "b", "losses": losses}],
    }
    hours, mwh = 0.0, np.zeros(2)
    for states in itertools.product([0, 1], repeat=9):
        a, b, tie = np.split(np.array(states), [3, 7])
        chance = np.prod(
            [
                np.where(up, 1 - rate, rate).prod()
                for up, (*_, rate) in zip((a, b, tie), fleets.values(), strict=True)
            ]
        )
        spare_mw = np.array([50 * a.sum() - demand_mw["a"], 30 * b.sum() - demand_mw["b"]])
        help_mw = (1 - losses) * spare_mw[::-1].clip(0, 20 * tie.sum())
        short_mw = (-spare_mw - help_mw).clip(0)
        hours += chance * 8760 * short_mw.any(axis=0).mean()
        mwh += chance * 8760 * short_mw.mean(axis=1)
    study = nm100.adequacy(nm100.load_scenario(keys), samples=20_000)
    check(study, HOURS, hours)
    check(study, MWH, mwh.sum())
    by_bus = study.tables["by_bus"]
    assert (abs(by_bus[MWH] - mwh) < 3.5 * by_bus[f"{MWH}_error"]).all()


@pytest.mark.parametrize(
    ("rating_mw", "lost_mw"), [(100, [0, 10, 20]), (25, [0, 0, 35]), (35, [0, 5, 25])]
)
def test_the_buses_that_import_share_a_shortage_as_far_as_the_lines_allow(rating_mw, lost_mw):
    """The first bus has 60 MW to spare, for 30 MW next to it and 60 MW beyond that."""
    keys = {
        "buses": [
            {"name": name, "demand": series([mw] * 4)}
            for name, mw in (("a", 40), ("b", 30), ("c", 60))
        ],
        "plants": [{"name": "gas", "bus": "a", "existing_mw": 100}],
        "lines": [
            {"name": "near", "from": "a", "to": "b", "existing_mw": 100},
            {"name": "far", "from": "b", "to": "c", "existing_mw": rating_mw},
        ],
    }
    by_bus = nm100.adequacy(nm100.load_scenario(keys)).tables["by_bus"]
    assert (by_bus[MWH] / 8760).tolist() == pytest.approx(lost_mw)


def test_a_bus_with_no_supply_loses_all_its_demand():
    buses = [{"name": name, "demand": series([10] * 4)} for name in "ab"]
    keys = {"buses": buses, "plants": [{"name": "gas", "bus": "a", "existing_mw": 99}]}
    figures = nm100.adequacy(nm100.load_scenario(keys)).summary["reliability"]
    assert figures["unserved_fraction"]["mean"] == pytest.approx(0.5)


def test_the_errors_are_honest():
    one, both = 2 * 0.05 * 0.95, 0.05**2
    exact = {HOURS: 4380 * (one + 2 * both), MWH: 4380 * (30 * one + 120 * both)}
    scenario, within = small(), []
    for seed in range(150):
        figures = nm100.adequacy(scenario, samples=300, seed=seed, threads=1).summary["reliability"]
        within += [
            abs(figures[name]["mean"] - value) < 2 * figures[name]["standard_error"]
            for name, value in exact.items()
        ]
    assert 0.91 < np.mean(within) < 0.99


def test_the_answer_is_the_same_on_any_number_of_threads_and_differs_by_seed():
    first, second, other = (
        nm100.adequacy(rts79(storage=[BATTERY]), samples=9_000, seed=seed, threads=threads)
        for seed, threads in ((4, 1), (4, 5), (5, 1))
    )
    assert first.summary == second.summary
    for name, table in first.tables.items():
        pd.testing.assert_frame_equal(table, second.tables[name], check_exact=True)
    assert first.summary["reliability"] != other.summary["reliability"]


@pytest.mark.slow
def test_memory_does_not_grow_with_the_samples():
    scenario, peaks = small(), []
    nm100.adequacy(scenario, samples=10)
    for samples in (100_000, 800_000):
        tracemalloc.start()
        nm100.adequacy(scenario, samples=samples, threads=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_days_events_and_every_table_by_hand():
    """Nothing fails. Load is lost from 23:00 on the last day of a year to 01:00, and again at 03:00."""
    demand = series([0, 0, 60, 70, 50, 0, 55, 0], "2020-12-31 21:00")
    study = nm100.adequacy(small(demand=demand, plants=[{"name": "gas", "existing_mw": 50}]))
    means = {name: found["mean"] for name, found in study.summary["reliability"].items()}
    year = 8760 / 8
    assert means == pytest.approx(
        {
            HOURS: 3 * year,
            DAYS: 2 * year,
            EVENTS: 2 * year,
            MWH: 35 * year,
            "unserved_fraction": 35 / 235,
        }
    )
    tables = study.tables
    assert tables["by_year"][["year", "unserved_mwh"]].to_numpy().tolist() == [
        [2020, 10],
        [2021, 25],
    ]
    assert tables["by_month"].set_index("month")[MWH][["Dec", "Jan"]].tolist() == [
        10 * year,
        25 * year,
    ]
    assert tables["by_hour"].set_index("hour")[MWH][[23, 0, 3]].tolist() == [
        10 * year,
        20 * year,
        5 * year,
    ]
    cell = tables["by_month_and_hour"].set_index(["month", "hour"])[MWH]
    assert (cell["Dec", 23], cell.sum()) == (10 * year, 35 * year)
    assert tables["event_lengths"].iloc[:, :2].to_numpy().tolist() == [[1, 2 * year], [2, year]]
    assert tables["event_sizes"].iloc[:, :2].to_numpy().tolist() == [
        [5, 2 * year],
        [10, year],
        [20, year],
    ]
    worst = study.summary["worst_event"]
    assert (worst["start"], worst["hours"], worst["unserved_mwh"]) == ("2020-12-31 23:00", 2, 30)
    assert "Nothing that stands has an `outage_rate`" in study.summary["warnings"][0]


def test_the_worst_event_adds_up_and_names_what_was_out():
    study = nm100.adequacy(rts79(storage=[BATTERY]), samples=2_000)
    steps, event = study.tables["worst_event"], study.summary["worst_event"]
    during = steps[(steps.time >= event["start"]) & (steps.time < event["end"])]
    assert during.unserved_mw.sum() == pytest.approx(event["unserved_mwh"])
    supplied = during.plants_mw + during.discharge_mw + during.unserved_mw
    assert supplied.tolist() == pytest.approx(during.demand_mw.tolist())
    assert (steps.plants_mw + steps.out_mw).tolist() == pytest.approx([3405] * len(steps))
    outages, first = study.tables["worst_event_outages"], during.iloc[0]
    out_then = outages[(outages.out_from <= first.time) & (outages.out_until > first.time)]
    assert out_then.unit_mw.sum() == pytest.approx(first.out_mw)
    assert set(out_then.name) == set(first.out.split(", "))


def test_with_no_loss_the_risk_has_a_bound(cli):
    study = nm100.adequacy(small().changed({"plants.gas.existing_mw": 1000}), samples=1_000)
    hours = study.summary["reliability"][HOURS]
    assert (hours["mean"], hours["upper_bound"]) == pytest.approx((0, 8760 * (1 - 0.05**0.001)))
    assert "under" in study.summary["answer"]
    study.save("out", figures="png")
    assert "95% confidence" in Path("out/report.html").read_text(encoding="utf-8")


def test_the_command_takes_a_case_a_result_and_a_result_on_another_scenario(cli):
    assert cli("init", "--case", "rts79", "--out", "rts.yaml").exit_code == 0
    run = cli(
        "adequacy",
        "rts.yaml",
        "--samples",
        3000,
        "--seed",
        2,
        "--credit",
        "U400",
        "--out",
        "a",
        "--figures",
        "svg",
    )
    assert (run.exit_code, "hours a year" in run.output, "Credit of U400" in run.output) == (
        0,
        True,
        True,
    )
    assert Path("a/by_month_and_hour.svg").is_file()
    assert (
        cli("build", "rts.yaml", "--set", "plants.firm.min_mw=174", "--out", "design").exit_code
        == 0
    )
    for words, out in (
        (["design"], "b"),
        (["design", "--case", "rts79", "--set", "demand.scale=1.1"], "c"),
    ):
        assert cli("adequacy", *words, "--samples", 3000, "--seed", 2, "--out", out).exit_code == 0
    summaries = [json.loads(Path(out, "summary.json").read_text()) for out in "abc"]
    assert {(each["samples"], each["seed"]) for each in summaries} == {(3000, 2)}
    exists, design, grown = (each["reliability"][HOURS]["mean"] for each in summaries)
    assert design == pytest.approx(2.4, rel=0.2)
    assert design < exists < grown


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "Give a result folder"),
        (["nowhere"], "no such result folder or scenario file"),
        (["."], "not a result folder"),
        ([".", "--set", "demand.scale=2"], "Name one after the result folder"),
        (["--case", "rts79", "--samples", 0], "whole number from 1"),
        (["--case", "rts79", "--seed", -1], "0 or more"),
        (["--case", "rts79", "--credit", "u400"], "Did you mean 'U400'"),
        (["--case", "rts79", "--set", "plants.U400.unit_mw=0.001"], "Raise its `unit_mw`"),
    ],
)
def test_bad_input_names_its_cure(cli, words, message):
    run = cli("adequacy", *words)
    assert (run.exit_code, message in run.output) == (2, True)


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
def test_it_shows_progress_and_ctrl_c_stops_it():
    command = [
        sys.executable,
        "-m",
        "pypsa_nm100",
        "adequacy",
        "--case",
        "rts79",
        "--samples",
        "1000000000",
    ]
    hears_it = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, preexec_fn=hears_it
    ) as process:
        try:
            assert any("Simulated" in line for line in process.stderr)
            time.sleep(0.1)
            process.send_signal(signal.SIGINT)
            assert process.wait(30) == 130
        finally:
            process.kill()
    assert not Path("results/rts79-adequacy/summary.json").exists()
