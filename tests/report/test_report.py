import csv
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from systems import day_and_night, random_system, seeded_scenario, series, solve, with_prices

import pypsa_nm100 as nm100
from pypsa_nm100.model.totals import land_km2, totals
from pypsa_nm100.report.charts.timeline.lines import over_time
from pypsa_nm100.studies.reproduce import published


def test_metrics_by_hand():
    """30 MW of sun: 10 serve demand, 12.5 charge, 2 are exported and 5.5 curtailed."""
    changes = {"sites.sun.min_mw": 30, "trade": {"import_mw": 0, "export_mw": 2}}
    result = nm100.load_scenario(day_and_night()).changed(changes).solve()
    found, tables = result.summary["metrics"], result.metrics
    expected = {
        "generation_mwh": 30,
        "curtailed_fraction": 5.5 / 30,
        "export_mwh": 2,
        "storage_losses_mwh": 2.5,
    }
    expected |= {"generation_covers_fraction": 0.5, "land_km2": 300 * 0.0040468564224}
    assert {key: found[key] for key in expected} == pytest.approx(expected)
    assert tables["capacity_factors"].iloc[0, 2:].tolist() == pytest.approx([0.5, 24.5 / 60])
    assert tables["storage"].full_cycles[0] == pytest.approx(1)
    assert tables["costs"].cost.tolist() == pytest.approx([30, 10, 6.25])
    firm = tables["firm_capacity"].set_index("percent_of_hours")
    assert firm.loc[[50, 51], ["both_mw", "with_storage_mw"]].to_numpy() == pytest.approx(
        np.array([[30, 17.5], [0, 10]])
    )
    # One more MW at night needs 1 MWh and 1.25 MW more of storage; the sun is there already.
    (spell,) = found["binding_spells"]
    assert (spell["start"], spell["cost_of_one_more_mw"]) == (
        "2020-01-01 01:00",
        pytest.approx(1.625),
    )


def test_dispatch_charges_early_and_imports_only_what_is_needed():
    changes = {
        "demand": series([10, 10, 10, 10]),
        "sites.sun.profile": series([1, 1, 0, 0]),
        "sites.sun.min_mw": 40,
    }
    changes |= {
        "storage.max_energy_mwh": 12,
        "storage.existing_energy_mwh": 12,
        "storage.existing_power_mw": 20,
    }
    dispatch = (
        nm100.load_scenario(day_and_night(trade={"import_mw": 6, "export_mw": 0}))
        .changed(changes)
        .solve()
        .dispatch
    )
    assert dispatch.charge_mw.tolist() == pytest.approx([15, 0, 0, 0])
    assert dispatch.trade_mw.tolist() == pytest.approx([0, 0, 2, 6])


@pytest.mark.parametrize("seed", [0, 2, 6])
def test_energy_balance_closes(seed):
    system = with_prices(random_system(seed, buses=3, stores=2), seed)
    t = totals(system, solve(system, "native"))
    supplied = t["generation_mwh"] - t["curtailed_mwh"] + t["import_mwh"] + t["unserved_mwh"]
    assert supplied == pytest.approx(
        t["demand_mwh"] + t["export_mwh"] + t["storage_losses_mwh"] + t["line_losses_mwh"]
    )


def test_land_gives_table_6_from_table_5(sample_result):
    system = sample_result._system
    for _, row in published().dropna().iterrows():
        sizes = {site.key: 1000 * row[f"{site.name}_gw"] for site in system.sites}
        # Three sizes, each rounded to 10 MW, and an area rounded to 1 km² or to four figures.
        assert land_km2(system, sizes, "solar") == pytest.approx(
            row.solar_km2, abs=15 * 0.0405 + 0.5
        )
        assert land_km2(system, sizes, "wind") == pytest.approx(
            row.wind_km2, abs=15 * 0.2024 + (5 if row.wind_km2 > 9999 else 0.5)
        )


def test_long_series_keep_their_peaks_and_troughs():
    system = random_system(0, steps=200_001)
    times, values = over_time(system.time, system.time[1] - system.time[0], system.demand_mw)
    assert len(times) == len(values) <= 50_002
    assert (np.nanmin(values), np.nanmax(values)) == (
        system.demand_mw.min(),
        system.demand_mw.max(),
    )


@pytest.mark.parametrize(
    ("ending", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_figures_save_without_a_browser(ending, start):
    result = nm100.load_scenario(seeded_scenario(1)).changed({"sites.sun.name": r"$\oops$"}).solve()
    for name in result.figures if ending == "png" else ["sizes"]:
        result.figure(name).save(f"{name}.{ending}")
        assert Path(f"{name}.{ending}").read_bytes().startswith(start)
        assert result.figure(name).to_plotly().data


def test_result_folder_round_trip(sample_result, cli):
    sample_result.save("out")
    report = Path("out/report.html")
    before = report.read_text()
    assert len(before.encode()) < 10e6
    assert "SYNTHETIC" in before[:6000]
    report.unlink()
    assert cli("report", "out").exit_code == 0
    assert (
        report.read_text().split("<script>")[0].split("<h2>Inputs")[0]
        == before.split("<h2>Inputs")[0]
    )
    table = pd.read_csv("out/dispatch.csv")
    assert list(table)[:8] == [
        "time",
        "demand_mw",
        "generation_mw",
        "curtailed_mw",
        "trade_mw",
        "charge_mw",
        "discharge_mw",
        "soe_mwh",
    ]
    assert (len(table), table.time[0]) == (35040, "2016-01-01T00:00:00-07:00")
    assert not ((table.charge_mw > 0) & (table.discharge_mw > 0)).any()


def test_a_failed_save_leaves_the_earlier_result_whole(monkeypatch):
    scenario = nm100.load_scenario(day_and_night())
    scenario.solve().save("out")
    before = {path: path.read_bytes() for path in Path("out").iterdir()}

    def full_disk(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr("pypsa_nm100.report.result.write_json", full_disk)
    for folder in ("out", "new"):
        with pytest.raises(nm100.InputError, match="No space left"):
            scenario.changed({"sites.sun.cost": 5}).solve().save(folder)
    assert ({path: path.read_bytes() for path in Path("out").iterdir()}, Path("new").exists()) == (
        before,
        False,
    )


NAMES = ["<b>x</b>", "=1+1", "</script><img src=x onerror=alert(1)>"]


def hostile():
    scenario = seeded_scenario(1)
    places = {"latitude": 35, "longitude": -106}
    sites = [
        site | places | {"name": name, "bus": "@a"}
        for site, name in zip(scenario["sites"], NAMES, strict=False)
    ]
    buses = [
        {"name": "@a"},
        {"name": NAMES[0], "demand": {"share": 1}, "latitude": 34, "longitude": -105},
    ]
    lines = [{"name": "+l", "from": "@a", "to": NAMES[0], "cost": 0.1}]
    return scenario | {
        "name": NAMES[2],
        "sites": sites,
        "buses": buses,
        "lines": lines,
        "storage": [{"name": NAMES[2], "bus": "@a"}],
    }


def test_names_stay_text_in_csv_files():
    scenario = nm100.load_scenario(seeded_scenario(1)).changed(
        {"sites.sun.name": "=1+1", "sites.breeze.name": 'a,"b/../c'}
    )
    scenario.solve().save("out")
    nm100.sweep(scenario, {"name": ["=2+2", "@x"]}, out="out/sweep", workers=1)
    cells = [
        cell
        for path in Path("out").rglob("*.csv")
        for row in csv.reader(path.read_text().splitlines())
        for cell in row
    ]
    assert {"sites.=1+1.output_mw", 'sites.a,"b/../c.output_mw', "'=2+2"} <= set(cells)
    assert not [cell for cell in cells if cell.startswith(("=", "@", "+"))]
    assert "=1+1" in nm100.load_result("out").summary["sites"]


@pytest.fixture
def browser(tmp_path):
    if not shutil.which("chromedriver"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Chromium and chromedriver")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    flags = (
        "headless disable-gpu disable-quic no-first-run disable-background-networking "
        "disable-component-update disable-sync"
    )
    for flag in [*flags.split(), f"user-data-dir={tmp_path / 'profile'}"] + ["no-sandbox"] * (
        os.geteuid() == 0
    ):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver


def test_report_draws_offline_in_a_browser(browser, sample_result, tmp_path):
    from selenium.webdriver.support.wait import WebDriverWait

    for result in (sample_result, nm100.load_scenario(hostile()).solve(engine="native")):
        result.write_report(page := tmp_path / f"{id(result)}.html")
        browser.get(page.as_uri())
        WebDriverWait(browser, 90).until(
            lambda _: browser.execute_script("return document.body.dataset.drawn")
        )
        marks = browser.execute_script(
            "return [...document.querySelectorAll('.chart')]"
            ".map(c => c.querySelectorAll('.trace path[d], .hm image').length)"
        )
        assert len(marks) == len(result.figures)
        assert min(marks) > 0
        assert browser.get_log("browser") == []
        events = [
            json.loads(entry["message"])["message"] for entry in browser.get_log("performance")
        ]
        sent = [e["params"] for e in events if e["method"] == "Network.requestWillBeSent"]
        asked = {each["request"]["url"] for each in sent if each["documentURL"] == page.as_uri()}
        # Heat maps are images that the page draws for itself.
        assert {url for url in asked if not url.startswith("data:")} == {page.as_uri()}
    assert browser.execute_script("return document.querySelectorAll('b, img').length") == 0
    ticks = browser.execute_script(
        "return [...document.querySelectorAll('.xtick text')].map(t => t.textContent)"
    )
    assert set(NAMES) <= set(ticks)
    sort = """const heading = [...document.querySelectorAll('th.number')].find(h => h.textContent.startsWith('Cost'));
        heading.click();
        return [...heading.closest('table').tBodies[0].rows].map(row => row.cells[heading.cellIndex].textContent)"""
    falling, rising = (
        [float(cell.replace(",", "")) for cell in browser.execute_script(sort)] for _ in range(2)
    )
    assert falling[::-1] == rising == sorted(rising) != falling


def test_line_metrics_by_hand():
    scenario = {
        "buses": [{"name": "town", "demand": series([5, 10])}, {"name": "hill"}],
        "sites": [{"name": "wind", "kind": "wind", "bus": "hill", "profile": series([1, 1])}],
        "lines": [{"name": "tie", "from": "hill", "to": "town", "cost": 0.5}],
    }
    result = nm100.load_scenario(scenario).solve()
    row = result.metrics["lines"].iloc[0]
    assert (
        row.capacity_mw,
        row.mean_loading,
        row.congested_hours,
        row.binding_hours,
    ) == pytest.approx((10, 0.75, 1, 1))
    assert (result.objective, result.summary["one_bus_objective"]) == pytest.approx((15, 10))


def test_a_study_replaces_all_of_an_earlier_one_and_nothing_else():
    scenario = nm100.load_scenario(seeded_scenario(0))
    nm100.side_by_side({"one": scenario.solve(), "two": scenario.solve()}).save(
        "out", figures="svg"
    )
    Path("out/notes.csv").write_text("mine")
    study = nm100.stress(scenario.solve(), scenario)
    study.save("out")
    study.save("fresh")
    used, fresh = ({path.name for path in Path(name).iterdir()} for name in ("out", "fresh"))
    assert used == fresh | {"notes.csv"}
    with pytest.raises(nm100.InputError, match="it is of the study 'stress test'"):
        nm100.load_result("out")
