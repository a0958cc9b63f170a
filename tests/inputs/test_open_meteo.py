"""Against a stand-in that keeps Open-Meteo's published limits, on a clock of its own."""

import json
import logging
import shutil
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from serving import serving
from systems import series

import pypsa_nm100 as nm100
from pypsa_nm100.inputs.services import download

UNITS = {
    "radiation": "W/m²",
    "irradiance": "W/m²",
    "2m": "°C",
    "pressure": "hPa",
    "10m": "m/s",
    "100m": "m/s",
}


class Archive:
    def __init__(self):
        self.now, self.weights, self.refusals, self.queries, self.null_from = (
            0.0,
            Counter(),
            0,
            [],
            "2200",
        )
        self.limits = {"Minutely": (60, 600), "Hourly": (3600, 5000), "Daily": (86400, 10_000)}

    def sleep(self, seconds):
        self.now += seconds

    def __call__(self, _, query):
        self.queries.append(query)
        if query.get("apikey", "paid-key-0123") != "paid-key-0123":
            return 400, json.dumps(
                {"error": True, "reason": f"The API key {query['apikey']} is invalid"}
            )
        times = pd.date_range(query["start_date"], query["end_date"] + " 23:00", freq="h")
        names = query["hourly"].split(",")
        spent = [
            (name, self.now // seconds)
            for name, (seconds, _) in self.limits.items()
            if "apikey" not in query
        ]
        for name, _ in [each for each in spent if self.weights[each] >= self.limits[each[0]][1]]:
            self.refusals += 1
            return 429, json.dumps({"error": True, "reason": f"{name} API request limit exceeded."})
        self.weights.update(dict.fromkeys(spent, len(names) / 10 * len(times) / 24 / 14))
        solar_hour = times.hour.to_numpy() - 0.5 + float(query["longitude"]) / 15
        sun = np.round(800 * np.cos(2 * np.pi * (solar_hour - 12) / 24).clip(0))
        values = [sun, sun, 0.1 * sun, 15, 830, 5, 6 + times.day_of_year % 5]
        table = pd.DataFrame(dict(zip(names, values, strict=True)), times, dtype=object)
        table[times >= self.null_from] = None
        hourly = {"time": np.datetime_as_string(times.to_numpy(), "m").tolist()} | table.to_dict(
            "list"
        )
        place = {name: float(query[name]) for name in ("latitude", "longitude")}
        units = {name: UNITS[name.split("_")[-1]] for name in names}
        return 200, json.dumps(
            place
            | {"utc_offset_seconds": 0, "elevation": 1700, "hourly_units": units, "hourly": hourly}
        )


@pytest.fixture
def archive(monkeypatch):
    archive = Archive()
    monkeypatch.setattr(
        download, "time", SimpleNamespace(sleep=archive.sleep, monotonic=lambda: archive.now)
    )
    with serving(archive, monkeypatch, "open_meteo"):
        yield archive


def scenario(years):
    site = {
        "name": "w",
        "kind": "wind",
        "latitude": 35,
        "longitude": -105,
        "weather": {"service": "open_meteo"},
    }
    return nm100.load_scenario(
        {
            "timezone": "UTC-7",
            "horizon": {"years": list(years)},
            "demand": {"file": "load.csv"},
            "sites": [site],
        }
    )


def test_a_load_file_and_two_commands_give_a_design(archive, cli):
    series(100 + np.arange(240) % 24, "2021-05-01").rename("load_mw").to_csv(
        "load.csv", index_label="time"
    )
    places = ["--site", "solar:35.05,-106.54", "--site", "wind:34.69,-104.06"]
    assert cli("init", "load.csv", *places, "--timezone", "UTC-7").exit_code == 0
    done = cli("fetch", "scenario.yaml", "--build", "--out", "out")
    assert (done.exit_code, "non-commercial" in done.stderr) == (0, True)
    assert {
        (query["models"], query["timezone"], query["start_date"]) for query in archive.queries
    } == {("era5", "GMT", "2020-12-31")}
    assert 'href="https://open-meteo.com' in Path("out/report.html").read_text(encoding="utf-8")
    assert json.loads(Path("out/summary.json").read_text())["warnings"] == []


def test_the_pace_stays_under_the_minutes_limit(archive):
    assert (len(nm100.fetch(scenario(range(1985, 2021)))), archive.refusals) == (36, 0)


def test_a_full_minute_is_waited_out(archive):
    archive.weights["Minutely", 0] = 600
    assert (len(nm100.fetch(scenario([2020]))), archive.refusals) == (1, 1)


@pytest.mark.parametrize(
    ("limit", "when"), [("Hourly", "next full hour"), ("Daily", "midnight UTC")]
)
def test_a_longer_limit_stops_the_fetch_and_the_next_resumes(archive, limit, when):
    archive.weights[limit, 0] = archive.limits[limit][1] - 30
    with pytest.raises(nm100.Nm100Error, match=when):
        nm100.fetch(scenario(range(2018, 2021)))
    archive.now += 86400
    assert [path.stem[-4:] for path in nm100.fetch(scenario(range(2018, 2021)))] == ["2020"]


def test_nulls_are_never_cached_as_complete(archive):
    archive.null_from = "2020-12-27"
    assert [len(nm100.fetch(scenario([2020]))) for _ in range(2)] == [1, 1]
    archive.null_from = "2200"
    assert [len(nm100.fetch(scenario([2020]))) for _ in range(2)] == [1, 0]


def test_a_paid_key_is_sent_and_never_shown(archive, monkeypatch, caplog):
    caplog.set_level(logging.DEBUG)
    monkeypatch.setenv("OPEN_METEO_API_KEY", "wrong-key-0123")
    with pytest.raises(nm100.InputError, match="Check your key") as caught:
        nm100.fetch(scenario([2020]))
    monkeypatch.setenv("OPEN_METEO_API_KEY", "paid-key-0123")
    nm100.fetch(scenario([2019, 2020]))
    assert ("key-0123" in caplog.text + str(caught.value), "non-commercial" in caplog.text) == (
        False,
        False,
    )
    assert archive.now == 0


def test_years_before_the_record_are_refused():
    with pytest.raises(nm100.InputError, match="from 1940"):
        nm100.fetch(scenario([1939]))


def test_the_papers_cases_run_on_era5(archive, shared):
    for folder in ("demand", "tmy3"):
        shutil.copytree(shared / "data" / folder, Path("cache") / folder)
    assert len(nm100.fetch("era5")) == 24
    result = nm100.load_case("2.5", dataset="era5").solve()
    assert (result.summary["dataset"], len(result.dispatch)) == ("era5", 35040)
