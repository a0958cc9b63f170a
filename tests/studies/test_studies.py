import json
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from systems import DirectLP, day_and_night, seeded_scenario

import pypsa_nm100 as nm100
from pypsa_nm100.network.library import load_network, quiet
from pypsa_nm100.studies import compare, sweep

YEARS = (slice(0, 48), slice(48, 96))


@pytest.mark.parametrize("seed", range(5))
def test_stress_matches_a_direct_lp(seed):
    own, other = nm100.load_scenario(seeded_scenario(seed)), seeded_scenario(seed + 50)
    design = own.solve()
    assert nm100.stress(design, own).summary["unserved_mwh"] == 0
    assert nm100.stress(design, own, scale=0.99).summary["unserved_hours"] > 0
    lp = DirectLP.of(other)
    lp.bounds[:4] = [(0.9 * size, 0.9 * size) for size in design.sizes]
    study = nm100.stress(design, nm100.load_scenario(other), scale=0.9)
    assert study.summary["unserved_mwh"] == pytest.approx(lp.least(lp.shed[0]), rel=1e-6)
    assert study.table.unserved_mwh.sum() == pytest.approx(
        study.tables["events"].unserved_mwh.sum()
    )


def test_leave_one_year_out_matches_direct_lps():
    scenario = seeded_scenario(3)
    table = nm100.leave_one_year_out(nm100.load_scenario(scenario)).table
    for (_, row), held_out, rest in zip(table.iterrows(), YEARS, YEARS[::-1], strict=True):
        sizing, testing = (DirectLP.of(scenario, [(part, 1)]) for part in (rest, held_out))
        assert row.objective == pytest.approx(sizing.least(sizing.capital, (sizing.shed[0], 0)))
        testing.bounds[:4] = [(size, size) for size in row.filter(like=".")]
        assert row.unserved_mwh == pytest.approx(testing.least(testing.shed[0]), abs=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_supply_curve_matches_a_direct_lp(seed):
    lp = DirectLP.of(scenario := seeded_scenario(seed))
    table = nm100.supply_curve(nm100.load_scenario(scenario)).table
    expected = [
        lp.least(lp.capital, (lp.shed[0], (1 - t) * scenario["demand"].sum()))
        for t in table.target_fraction
    ]
    assert table.objective.tolist() == pytest.approx(expected, rel=1e-6)
    assert set(table.engine) == {"cuts"}


@pytest.mark.parametrize(
    ("engine", "duration"),
    [("cuts", None), ("cuts", 5), pytest.param("pypsa", 5, marks=pytest.mark.slow)],
)
def test_ranges_match_a_direct_lp(engine, duration):
    lp = DirectLP.of(scenario := seeded_scenario(4))
    lp.equal += [(lp.shed[0], 0)] + ([(lp.row({2: 1, 3: -duration}), 0)] if duration else [])
    cap = (lp.capital, 1.1 * lp.least(lp.capital))
    table = nm100.ranges(
        nm100.load_scenario(scenario).changed({"storage.duration_hours": duration}),
        0.1,
        engine=engine,
    ).table
    assert table.least.tolist() == pytest.approx(
        [lp.least(lp.row({i: 1}), cap) for i in range(4)], rel=1e-6, abs=1e-6
    )
    assert table.most.tolist() == pytest.approx(
        [-lp.least(lp.row({i: -1}), cap) for i in range(4)], rel=1e-6
    )


def test_a_free_size_has_no_upper_end():
    table = nm100.ranges(
        nm100.load_scenario(day_and_night()).changed({"storage.power_cost": 0})
    ).table
    assert (table.least.iloc[-1], table.most.iloc[-1]) == (pytest.approx(12.5), np.inf)


@pytest.mark.parametrize(
    ("engine", "risk"),
    [("cuts", 0), ("cuts", 0.6), pytest.param("pypsa", 0.6, marks=pytest.mark.slow)],
)
def test_stochastic_matches_a_direct_lp(engine, risk):
    scenario, price, level = seeded_scenario(6), 1.5, 0.7
    odds = [year * growth for growth in (0.8, 0.2) for year in (0.4, 0.6)]
    lp = DirectLP.of(scenario, [(part, growth) for growth in (1, 1.3) for part in YEARS])
    cost = lp.capital / 2 + risk * lp.row({lp.spare: 1})
    for i, (chance, shed) in enumerate(zip(odds, lp.shed, strict=True), start=1):
        cost += (1 - risk) * chance * price * shed + risk * chance / (1 - level) * lp.row(
            {lp.spare + i: 1}
        )
        lp.below.append((price * shed - lp.row({lp.spare: 1, lp.spare + i: 1}), 0))
    study = nm100.stochastic(
        nm100.load_scenario(scenario),
        unserved_price=price,
        years={2020: 0.4, 2021: 0.6},
        growth={1: 0.8, 1.3: 0.2},
        risk_weight=risk,
        risk_level=level,
        engine=engine,
    )
    assert (study.summary["objective"], study.summary["status"]) == (
        pytest.approx(lp.least(cost), rel=1e-6),
        "optimal",
    )
    assert (study.table.objective.iloc[1:] >= study.summary["objective"] * (1 - 1e-9)).all()
    assert study.table.expected_unserved_mwh[0] > 0
    if engine == "cuts" and risk:
        study.save("out")
        with quiet():
            network = load_network(Path("out/network.nc"))
            assert network.statistics().notna().any().any()
            network.set_risk_preference(**network.meta["risk_preference"])
            network.optimize(log_to_console=False)
        assert network.objective == pytest.approx(study.summary["objective"], rel=1e-6)


def test_compare_tells_agreement_from_contradiction(cli, monkeypatch):
    def rows(*results):
        return [
            dict(zip(("status", "objective", "lower_bound"), result, strict=True))
            for result in results
        ]

    exact = ("optimal", 100, 100)
    assert compare.verdict(rows(exact, ("optimal", 100.001, 100.001))) == "disagree"
    assert compare.verdict(rows(exact, ("infeasible", None, None))) == "disagree"
    assert compare.verdict(rows(exact, ("feasible", 105, 99))) == "undecided"
    done = cli("compare", "--case", "1.5", "--hours", 48)
    assert (done.exit_code, "agree to 1e-6" in done.stdout) == (0, True)
    assert pd.read_csv("results/case-1.5-compare/results.csv").engine.tolist() == [
        "cuts",
        "pypsa",
        "native",
    ]
    answers = iter(rows(exact, exact, ("optimal", 90, 90)))
    monkeypatch.setattr(compare, "_row", lambda *_: next(answers) | {"solve_seconds": 1.0})
    assert cli("compare", "--case", "1.5", "--hours", 48).exit_code == 1


def test_a_failed_run_is_a_row_with_its_reason():
    table = nm100.sweep(
        nm100.load_scenario(day_and_night()), {"sites.sun.max_mw": [50, 15, -1]}, workers=1
    ).table
    assert table.status.tolist() == ["optimal", "infeasible", "bad_input"]
    assert (table.objective[0], "6.0 MWh short" in table.reason[1]) == (pytest.approx(38.75), True)
    with pytest.raises(nm100.InputError, match="Did you mean 'energy_cost'"):
        nm100.sweep(nm100.load_scenario(day_and_night()), {"storage.energycost": [1]})


def test_an_interrupted_sweep_neither_repeats_nor_loses_a_run(monkeypatch):
    scenario, vary = nm100.load_scenario(day_and_night()), {"sites.sun.cost": [1, 2, 3, 4, 5]}
    solved, run_row = [], sweep.run_row

    def counted(system, options):
        if len(solved) == 3 and not Path("resumed").exists():
            raise KeyboardInterrupt
        solved.append(system.sites[0].capacity.cost)
        return run_row(system, options)

    monkeypatch.setattr(sweep, "run_row", counted)
    with pytest.raises(KeyboardInterrupt):
        nm100.sweep(scenario, vary, out="out", workers=1)
    Path("resumed").touch()
    with Path("out/runs.jsonl").open("a") as journal:
        journal.write('\n["cut sho')
    study = nm100.sweep(scenario, vary, out="out", workers=1)
    assert solved == [1, 2, 3, 4, 5]
    assert study.table.objective.tolist() == pytest.approx([22.5 * cost + 16.25 for cost in solved])
    nm100.sweep(scenario.changed({"demand.scale": 2}), vary, out="out", workers=1)
    assert len(solved) == 10


@pytest.mark.slow
def test_dask_gives_the_local_table_even_when_a_worker_is_killed(tmp_path):
    from distributed import Client, LocalCluster

    scenario = nm100.load_case("1.1")
    vary = {"storage.energy_cost": list(np.linspace(0.5, 2, 10)), "sites.pv1.cost": [0.5, 1, 2]}
    local = nm100.sweep(scenario, vary, workers=2).table
    (elsewhere := tmp_path / "workers").mkdir()
    settings = {
        "n_workers": 0,
        "host": "127.0.0.1",
        "scheduler_port": 0,
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(**settings) as cluster, Client(cluster) as client:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--host", "127.0.0.1"]
        workers = [
            subprocess.Popen(command, cwd=elsewhere, stderr=subprocess.DEVNULL) for _ in range(2)
        ]
        done_at_kill = []

        def kill_one():
            journal, deadline = tmp_path / "out" / "runs.jsonl", time.monotonic() + 100
            while (
                not (journal.exists() and journal.read_text().count("\n") >= 4)
                and time.monotonic() < deadline
            ):
                time.sleep(0.005)
            workers[0].kill()
            done_at_kill.append(journal.read_text().count("\n"))

        try:
            client.wait_for_workers(2, timeout=100)
            (killer := threading.Thread(target=kill_one)).start()
            remote = nm100.sweep(
                scenario, vary, out="out", scheduler=cluster.scheduler_address
            ).table
            killer.join()
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert done_at_kill[0] < len(local)
    pd.testing.assert_frame_equal(remote, local)


def test_reproduce_reports_what_fails_as_well_as_what_holds(shared, cli):
    assert cli("reproduce", "--data", shared / "data", "--out", "out").exit_code == 0
    sizes = pd.read_csv("out/table5_sizes.csv", dtype={"case": str}).set_index("case")
    assert sizes.loc["2.5", ["objective", "objective_paper"]].tolist() == pytest.approx(
        [40469.28581, 57600]
    )
    holds = pd.read_csv("out/findings.csv").set_index("finding").holds
    assert holds["Trade cuts the sizes significantly"]
    assert not holds["Wind varies more from year to year"]
    assert json.loads(Path("out/summary.json").read_text())["proven_optimal"] == 36
    page = Path("out/report.html").read_text()
    assert all(f"<figcaption>Figure {number}" in page for number in range(1, 11))
