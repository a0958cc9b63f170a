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
from pypsa_nm100.inputs.services.open_meteo import open_meteo

UNITS = {
    "radiation": "W/m²",
    "irradiance": "W/m²",
    "2m": "°C",
    "pressure": "hPa",
    "10m": "m/s",
    "100m": "m/s",
}
OFFSETS = {"GMT": 0, "Asia/Kolkata": 19800, "America/St_Johns": -12600, "Asia/Tokyo": 32400}


def weather(name, utc, longitude):
    """Sunlight is the mean of the hour before its stamp, and the wind holds at its stamp."""
    if UNITS[name.split("_")[-1]] == "W/m²":
        solar_hour = utc.hour.to_numpy() - 0.5 + longitude / 15
        sun = np.round(800 * np.cos(2 * np.pi * (solar_hour - 12) / 24).clip(0))
        return 0.1 * sun if "diffuse" in name else sun
    if name == "wind_speed_100m":
        return 6 + utc.day_of_year % 5 + utc.hour / 8
    return {"temperature_2m": 15, "surface_pressure": 830, "wind_speed_10m": 5}[name]


class Archive:
    def __init__(self):
        self.now, self.weights, self.refusals, self.queries, self.null_from = (
            0.0,
            Counter(),
            0,
            [],
            "2200",
        )
        self.breaks_at = []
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
        # The server reads its hours by an offset that is cut to whole ones, but states the true one.
        offset = OFFSETS[query["timezone"]]
        utc = times - pd.Timedelta(hours=int(offset / 3600))
        values = {name: weather(name, utc, float(query["longitude"])) for name in names}
        table = pd.DataFrame(values, times, dtype=object)
        table[times >= self.null_from] = None
        hourly = {"time": np.datetime_as_string(times.to_numpy(), "m").tolist()} | table.to_dict(
            "list"
        )
        place = {name: float(query[name]) for name in ("latitude", "longitude")}
        units = {name: UNITS[name.split("_")[-1]] for name in names}
        place |= {"utc_offset_seconds": offset, "elevation": 1700}
        text = json.dumps(place | {"hourly_units": units, "hourly": hourly})
        if self.breaks_at:  # the status has gone out, so the fault is only words in the stream
            text = text[: self.breaks_at.pop(0)] + "Unexpected error while streaming data: timeout"
        return 200, text


@pytest.fixture
def archive(monkeypatch):
    archive = Archive()
    monkeypatch.setattr(
        download, "time", SimpleNamespace(sleep=archive.sleep, monotonic=lambda: archive.now)
    )
    with serving(archive, monkeypatch, "open_meteo"):
        yield archive


def scenario(years=None, **horizon):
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
            "horizon": horizon or {"years": list(years)},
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
    assert (done.exit_code, "non-commercial" in done.stderr) == (0, False)  # it is our own server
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
    assert "key-0123" not in caplog.text + str(caught.value)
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


@pytest.mark.parametrize(
    ("url", "key", "is_told"),
    [("", "", True), ("", "paid", False), ("http://127.0.0.1/v1/archive", "", False)],
)
def test_only_the_free_service_has_its_terms_told(monkeypatch, url, key, is_told):
    monkeypatch.setenv("NM100_OPEN_METEO_URL", url)
    monkeypatch.setenv("OPEN_METEO_API_KEY", key)
    assert ("non-commercial" in str(open_meteo(35, -105, 2020).terms)) == is_told


def test_a_fault_in_mid_stream_is_tried_again(archive):
    archive.breaks_at = [0, 20_000]
    assert (len(nm100.fetch(scenario([2019, 2020]))), len(archive.queries)) == (2, 4)
    archive.breaks_at = [0] * 4
    with pytest.raises(nm100.Nm100Error, match=r"4 tries.*while streaming"):
        nm100.fetch(scenario([2018]))


def test_a_year_that_has_not_ended_is_kept_while_it_covers_the_horizon(archive):
    archive.null_from = "2020-06-01"
    week, later = (scenario(start=f"2020-{m}-02", end=f"2020-{m}-09") for m in ("01", "07"))
    assert [len(nm100.fetch(each)) for each in (week, week, later)] == [1, 0, 1]
    series([5, 6, 7], "2020-03-01").to_csv("load.csv", index_label="time")
    of_demand = week.changed({"horizon": {}, "sites.w.weather.years": [2020]})
    assert nm100.fetch(of_demand) == []


def saved(names, timezone="GMT"):
    query = {"start_date": "2021-06-01", "end_date": "2021-06-04", "latitude": 20, "longitude": 0}
    _, text = Archive()("", query | {"hourly": ",".join(names), "timezone": timezone})
    Path("w.json").write_text(text)


@pytest.mark.parametrize(
    ("names", "start"),
    [
        (["global_tilted_irradiance"], "05-31T23"),
        (["direct_radiation", "wind_speed_100m"], "05-31T23"),
        (["wind_speed_100m"], "06-01T00"),
        (["wind_speed_100m", "shortwave_radiation"], "06-01T00"),
    ],
)
def test_each_column_of_a_saved_reply_keeps_its_own_time(names, start):
    saved(names)
    assert nm100.inspect("w.json", names[0])["start"] == f"2021-{start}:00:00+00:00"


@pytest.mark.parametrize("timezone", OFFSETS)
def test_output_is_the_same_on_any_clock_and_beside_any_columns(timezone):
    def output_mw(names, zone):
        saved(names, zone)
        site = {"name": "w", "kind": "wind", "weather": {"file": "w.json"}}
        keys = {"timezone": "UTC", "demand": series([1] * 24, "2021-06-02"), "sites": [site]}
        return nm100.load_scenario(keys)._problem.system.sites[0].profile

    beside_sun = output_mw(["shortwave_radiation", "wind_speed_100m"], timezone)
    assert beside_sun == pytest.approx(output_mw(["wind_speed_100m"], "GMT"))
